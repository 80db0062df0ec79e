"""Trips from people and jobs.

Between a home and a workplace there are homes × workplaces × g(distance) × exp(-U) trips, where U is the disutility of
the best way: to a station, the ride, and on from another. So only a better way can add trips. They are shared among
the ways by a logit in U / μ. Trips back are the same with the ends exchanged.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ..jit import COMPILED, kernel
from ..parallel import spans
from .land import Activity, Land, Reach
from .service import Service, ratio

NO_WAY = 500.0  # the disutility from which on a pair of cells counts as having no way
_WALK = 0.8  # km: the scale of the extra pull of a station that can be walked to
_FROM_JOBS = 0.02  # a job starts as many trips as this many people, in the same direction
_TRACE = 1e-9  # of the mean cell's ends, by which any trips of an empty zone can be pinned to it
_DENSE_STATIONS = 150  # up to here plain matrices are quicker than sparse ones
_FARTHEST = 100.0  # the largest exponent of a station's distance


class Habits(NamedTuple):
    """The model's numbers."""

    per_minute: float  # β
    spread: float  # μ
    home_km: float  # beyond a walk, trips fall by e for each so many km from home to the station
    work_km: float
    home_walk: float  # next to a station there are 1 + this times as many as that alone would give
    work_walk: float
    visits: float  # a person draws as many trips as this many jobs
    home_density: float  # the power of the people within a km by which each counts
    work_density: float
    distance_power: float  # g = distance ^ this × exp(per_km × distance)
    per_km: float
    outbound: float  # the share of trips that run from home

    @property
    def of_ways(self) -> tuple[float, ...]:
        """Those on which the choice of stations depends."""
        return self[:6]


class Ends(NamedTuple):
    """[cell] how many trips each could make."""

    homes: np.ndarray
    workplaces: np.ndarray


@dataclass(frozen=True)
class Setting:
    """People and jobs by cell, and how densely they stand."""

    activity: Activity
    density: np.ndarray  # [cell, 2] of people and of jobs, over what the mean person or job has today

    @classmethod
    def of(cls, land: Land, activity: Activity, today: Activity | None = None) -> Setting:
        """Growth of the whole region is no gain in density."""
        amounts = np.column_stack([*activity, *(today or activity)])
        shares = ratio(amounts, amounts.sum(axis=0))
        around = land.around(shares)
        return cls(activity, 0.1 + ratio(around[:, :2], (around * shares).sum(axis=0)[2:]))

    def ends(self, habits: Habits, activity: Activity | None = None) -> Ends:
        """Of its own people and jobs, or of others at its densities."""
        people, jobs = activity or self.activity
        homes = (people + _FROM_JOBS * jobs) * self.density[:, 0] ** habits.home_density
        workplaces = jobs * self.density[:, 1] ** habits.work_density + habits.visits * people
        return Ends(homes + _TRACE * homes.mean(), workplaces + _TRACE * workplaces.mean())


def by_distance(land: Land, power: float, per_km: float) -> np.ndarray:
    """[cell, cell] g, which stands for all that does not depend on the network, such as the other ways to travel."""
    exponent = power * np.log(land.distance) + per_km * land.distance
    return np.exp(np.clip(exponent, -_FARTHEST, _FARTHEST, out=exponent), out=exponent)


@dataclass(frozen=True)
class Ways:
    """How trips in one direction get from cell to cell. Matrices of cells are by origin and then destination."""

    reach: Reach
    service: Service
    habits: Habits
    homeward: bool

    @property
    def share(self) -> float:
        return 1 - self.habits.outbound if self.homeward else self.habits.outbound

    @cached_property
    def _access(self) -> list[np.ndarray]:
        """[entry] the disutility of reaching the station, at the origin and at the destination."""
        h, km = self.habits, self.reach.km
        sides = (h.home_km, h.home_walk), (h.work_km, h.work_walk)
        access = [km / scale + np.log1p(walk) - np.log1p(walk * np.exp(-km / _WALK)) for scale, walk in sides]
        return access[::-1] if self.homeward else access

    @cached_property
    def best(self) -> np.ndarray:
        """[cell, cell] U, and at most `NO_WAY`."""
        first, station, _ = self.reach
        per_minute = np.float32(self.habits.per_minute)
        start, end = ((access / per_minute).astype(np.float32) for access in self._access)
        to_stations = np.ascontiguousarray(_least_sums(first, station, start, self.service.cost).T)
        minutes = _least_sums(first, station, end, to_stations).T
        return np.minimum(np.multiply(minutes, per_minute, dtype=float, order="C"), NO_WAY)

    @cached_property
    def ease(self) -> np.ndarray:
        """[cell, cell] exp(-U)."""
        return np.exp(-self.best) * (self.best < NO_WAY)

    @cached_property
    def pulls(self) -> list[Any]:
        """[cell, station] each station's weight in the logit, at the origin and at the destination."""
        reach, pulls = self.reach, []
        for access in self._access:
            least = np.full(len(reach.first) - 1, np.inf)
            np.minimum.at(least, reach.cell, access)
            pull = np.exp(-np.minimum((access - least[reach.cell]) / self.habits.spread, _FARTHEST))
            matrix = csr_matrix((pull, reach.station, reach.first), shape=(len(least), len(self.service)))
            pulls.append(matrix.toarray() if len(self.service) <= _DENSE_STATIONS else matrix)
        return pulls

    def pairs(self, ends: Ends) -> np.ndarray:
        """[cell, cell] homes × workplaces."""
        return np.outer(*(ends[::-1] if self.homeward else ends))


class Choice:
    """The logit by which the trips between two cells are shared among their ways."""

    def __init__(self, ways: Ways, appeal: np.ndarray) -> None:
        self.start, self.end = ways.pulls
        self.appeal = appeal  # [station, station]
        self.total = self.weight(appeal)

    def weight(self, appeal: np.ndarray) -> np.ndarray:
        """[cell, cell] the sum over all ways, if the rides had this appeal."""
        return (self.start @ appeal) @ self.end.T

    def add_to(self, between: np.ndarray, trips: np.ndarray) -> None:
        """Add some trips between cells to those ``between`` stations."""
        for rows, block in self._blocks(trips):
            between[rows] += block

    def entries(self, trips: np.ndarray) -> np.ndarray:
        """[station] of some trips between cells."""
        return np.concatenate([block.sum(axis=1) for _, block in self._blocks(trips)])

    def _blocks(self, trips: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """A few rows at a time, since a whole city's take hundreds of megabytes."""
        onward, start = np.ascontiguousarray(ratio(trips, self.total) @ self.end), self.start.T
        for low, high in spans(len(self.appeal), _DENSE_STATIONS):
            block = start[low:high] @ onward
            block *= self.appeal[low:high]
            yield slice(low, high), block


def both_ways(reach: Reach, service: Service, habits: Habits) -> list[Ways]:
    return [Ways(reach, service, habits, homeward) for homeward in (False, True)]


@kernel
def _least_sums(first: np.ndarray, station: np.ndarray, access: np.ndarray, onward: np.ndarray) -> np.ndarray:
    """[cell, column] the least, over the cell's stations, of the access plus the station's row of ``onward``."""
    least = np.full((len(first) - 1, onward.shape[1]), np.inf, dtype=np.float32)
    for cell in range(len(first) - 1):
        row = least[cell]
        for entry in range(first[cell], first[cell + 1]):
            own, added = onward[station[entry]], access[entry]
            if COMPILED:
                for column in range(len(row)):
                    row[column] = min(row[column], own[column] + added)
            else:
                np.minimum(row, own + added, row)
    return least
