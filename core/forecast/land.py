"""Where people live and work, and which stations they may use. Distances are in km."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...common.feedback import Feedback
from ..network.arrays import Network, offsets
from ..zones.connecting import Walks, nearest_of_each_line
from ..zones.streets import Spots, straight_walks

FEW_CELLS = 400  # zones are cut up while there are fewer, since a wide zone hides who lives near a stop
_SMALL = 0.15  # km: a cell whose points are this near its centre, on average, is not cut
_SHORTEST = 0.2  # km: the least distance between two cells, and from one to itself
_LOOKED_AT, _NEAREST, _OF_LINES = 64, 10, 16  # stations: searched, always kept, and kept as the nearest of a line
_SERVED = 3  # cells that may use a station, however many others are nearer to them


class Activity(NamedTuple):
    """Each array is indexed by zone, or by cell."""

    people: np.ndarray
    jobs: np.ndarray


class Reach(NamedTuple):
    """The stations that each cell may use."""

    first: np.ndarray  # [cell + 1] its first entry
    station: np.ndarray  # [entry]
    km: np.ndarray  # [entry] the mean over the cell's points

    @property
    def cell(self) -> np.ndarray:
        """[entry]"""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def nearest(self) -> np.ndarray:
        """[cell] km to the nearest."""
        km = np.full(len(self.first) - 1, np.inf)
        np.minimum.at(km, self.cell, self.km)
        return km


@dataclass(frozen=True)
class Land:
    """Cells: zones, parts of them, or groups of them."""

    first: np.ndarray  # [cell + 1] its first point
    points: np.ndarray  # [point, 2]

    def __len__(self) -> int:
        return len(self.first) - 1

    @cached_property
    def cell(self) -> np.ndarray:
        """[point]"""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    @cached_property
    def centres(self) -> np.ndarray:
        return np.add.reduceat(self.points, self.first[:-1]) / np.diff(self.first)[:, None]

    @cached_property
    def radius(self) -> np.ndarray:
        """[cell] the mean distance of its points from its centre."""
        return np.bincount(self.cell, np.hypot(*(self.points - self.centres[self.cell]).T)) / np.diff(self.first)

    @cached_property
    def distance(self) -> np.ndarray:
        """[cell, cell] between their people, roughly."""
        squares = cdist(self.centres, self.centres, "sqeuclidean") + np.add.outer(self.radius**2, self.radius**2)
        return np.maximum(np.sqrt(squares), _SHORTEST)

    def around(self, amounts: np.ndarray) -> np.ndarray:
        """[cell, column] how many are within about a km. A wide cell has those of a disc at its own density."""
        near = self.distance < 3
        close = np.zeros(self.distance.shape)
        close[near] = np.exp(-(self.distance[near] ** 2))
        return np.maximum(close @ amounts, amounts * np.minimum(0.44 / np.maximum(self.radius, 0.3) ** 2, 1)[:, None])

    def regrouped(self, cell: np.ndarray) -> Land:
        """With each point in another cell."""
        return Land(offsets(cell, cell.max() + 1), self.points[np.argsort(cell, kind="stable")])

    def cut_up(self, weight: np.ndarray) -> tuple[Land, np.ndarray]:
        """Smaller cells, where there are few; and [small cell] its old one. The wide and weighty are cut first."""
        cell = halved(self.points, self.cell, (weight / np.diff(self.first))[self.cell], FEW_CELLS, _SMALL)
        old = np.zeros(cell.max() + 1, dtype=np.int64)
        old[cell] = self.cell
        return self.regrouped(cell), old

    def far_groups(self, nearest: np.ndarray) -> np.ndarray:
        """[cell] its group: a square about as wide as the distance to the nearest station."""
        level = np.floor(np.log2(1.4 * np.clip(nearest, 0.01, 1000)))
        squares = np.column_stack([level, self.centres // 2 ** level[:, None]])
        return np.unique(squares, axis=0, return_inverse=True)[1].ravel()

    def choices(self, stations: np.ndarray, usable: np.ndarray, network: Network, busy: np.ndarray) -> np.ndarray:
        """[pair, 2] cells and the stations that they may use: the nearest few, and the nearest of each line.

        ``usable`` lists the stations to choose from. Each gets some of the ``busy`` cells, where anybody is.
        """
        ranks = list(range(1, min(_LOOKED_AT, len(usable)) + 1))
        km, found = cKDTree(stations[usable]).query(self.centres, ranks)
        walks = Walks(np.repeat(np.arange(len(self)), len(ranks)), usable[found.ravel()], km.ravel())
        kept = walks.shortest(_NEAREST).plus(nearest_of_each_line(walks, network).shortest(_OF_LINES))
        ranks = list(range(1, min(_SERVED, len(busy)) + 1))
        served = busy[cKDTree(self.centres[busy]).query(stations[usable], ranks)[1].ravel()]
        return np.column_stack([np.append(kept.zone, served), np.append(kept.station, np.repeat(usable, len(ranks)))])

    def reach(self, choices: np.ndarray, stations: np.ndarray) -> Reach:
        cell, station = np.divmod(np.unique(choices[:, 0] * len(stations) + choices[:, 1]), len(stations))
        km = straight_walks(Spots(self.first, self.points, stations), cell, station, Feedback())
        return Reach(offsets(cell, len(self)), station, km)


def halved(points: np.ndarray, group: np.ndarray, weight: np.ndarray, count: int, small: float = 0.0) -> np.ndarray:
    """[point] its group, after cutting the widest and weightiest in two until there are ``count``, or all are small."""
    if group.max() + 1 >= count:
        return group

    def need(rows: np.ndarray) -> float:
        radius = np.hypot(*(points[rows] - points[rows].mean(axis=0)).T).mean()
        return radius * weight[rows].sum() if radius > small + 1e-9 else 0.0

    members = [np.flatnonzero(group == k) for k in range(group.max() + 1)]
    needs, group = list(map(need, members)), group.copy()
    while len(members) < count and max(needs) > 0:
        k = int(np.argmax(needs))
        along = points[members[k], points[members[k]].std(axis=0).argmax()]
        members[k], other = np.array_split(members[k][np.argsort(along, kind="stable")], 2)
        group[other], needs[k] = len(members), need(members[k])
        members.append(other)
        needs.append(need(other))
    return group
