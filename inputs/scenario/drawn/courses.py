"""The course of a drawn line: joining its parts, and finding its stops. Coordinates are in metres."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...network.drawn_lines import length_of, passes

TOUCHING = 0.5
_BACK_AGAIN = 0.95  # the cosine between two ends that leave a point the same way


class Course(NamedTuple):
    """A path and its stops. A place counts the edges from its start, so 1.5 is halfway along the second."""

    xy: np.ndarray
    places: list[float]
    stations: list[int]

    @property
    def is_loop(self) -> bool:
        """Whether it comes round to its start, rather than back the way that it left."""
        return self.stations[0] == self.stations[-1] and self.stations[1] != self.stations[-2]

    def turned(self) -> Course:
        return Course(self.xy[::-1], [len(self.xy) - 1 - place for place in self.places[::-1]], self.stations[::-1])

    def between(self, low: float, high: float) -> np.ndarray:
        """The vertices from one place to another."""
        vertices = np.arange(len(self.xy))
        places = np.concatenate([[low], vertices[(vertices > low) & (vertices < high)], [high]])
        return np.column_stack([np.interp(places, vertices, axis) for axis in self.xy.T])

    def hops(self, points: np.ndarray) -> list[np.ndarray]:
        """The path from each stop to the next, with its ends on their ``points``."""
        stops = list(zip(self.places, points[self.stations]))
        return [np.vstack([a, self.between(low, high)[1:-1], b]) for (low, a), (high, b) in zip(stops, stops[1:])]

    def overrun(self) -> float:
        """The metres that are drawn before the first stop or after the last, whichever are more."""
        if self.stations[0] == self.stations[-1]:
            return 0.0
        return max(
            length_of(self.between(*ends)) for ends in ((0, self.places[0]), (self.places[-1], len(self.xy) - 1))
        )


class Stops:
    """Where lines may stop. The new stations are numbered on from the old."""

    def __init__(self, old: np.ndarray, snap: float) -> None:
        """``old`` is NaN for a station that is not to be stopped at."""
        self.snap, self.old_count, self._usable = snap, len(old), np.flatnonzero(~np.isnan(old).any(axis=1))
        self._old, self.new = cKDTree(old[self._usable]), np.empty((0, 2))

    def open_at_vertices(self, xy: np.ndarray) -> int:
        """Open a station at each vertex that has none near. Gives how many were too near to a new one."""
        crowded, before = 0, len(self.new)
        for point in xy[self._old.query(xy)[0] > self.snap]:
            gaps = np.hypot(*(self.new - point).T)
            if gaps.min(initial=np.inf) > self.snap:
                self.new = np.vstack([self.new, point])
            else:
                crowded += bool(gaps.argmin() >= before and gaps.min() > TOUCHING)
        return crowded

    def along(self, xy: np.ndarray) -> Course:
        """It stops at each new station that it passes, and at each vertex's nearest old one unless a new is nearer."""
        new = cKDTree(self.new)
        gap, nearest = self._old.query(xy)
        nearest = np.where(gap <= np.minimum(self.snap, new.query(xy)[0]) + 1e-6, nearest, -1)
        found = [(place, self.old_count + k) for place, k in passes(xy, new, np.full(new.n, self.snap))]
        for k, vertices in groupby(range(len(xy)), nearest.__getitem__):
            if k >= 0:
                found.append((float(min(vertices, key=gap.__getitem__)), int(self._usable[k])))
        found.sort()
        closed = len(xy) > 3 and np.hypot(*(xy[0] - xy[-1])) <= min(self.snap, length_of(xy) / 10)
        if closed and found and found[0][1] != found[-1][1]:  # a loop whose drawing starts between two stops
            xy, found = np.vstack([xy, xy]), [*found, (found[0][0] + len(xy), found[0][1])]
        found = [next(same) for _, same in groupby(found, lambda stop: stop[1])]
        return Course(xy, [place for place, _ in found], [station for _, station in found])


def joined(parts: Sequence[np.ndarray], reach: float, one_way: bool) -> list[np.ndarray]:
    """The parts, strung together wherever the ends of just two meet. One-way parts are never turned."""
    ends = np.array([part[k] for part in parts for k in (0, -1)])
    inward = np.array([part[k] for part in parts for k in (1, -2)]) - ends
    inward /= np.hypot(*inward.T)[:, None]
    near = [
        [j for j in found if j // 2 != k // 2] for k, found in enumerate(cKDTree(ends).query_ball_point(ends, reach))
    ]
    mate = {k: own[0] for k, own in enumerate(near) if len(own) == 1 and near[own[0]] == [k]}
    mate = {k: j for k, j in mate.items() if inward[k] @ inward[j] < _BACK_AGAIN and not (one_way and k % 2 == j % 2)}
    left, strings = set(range(len(parts))), []

    def beyond(end: int) -> list[np.ndarray]:
        """The parts that follow on from an end, each pointing away from it."""
        found = []
        while end in mate and mate[end] // 2 in left:
            part, far = divmod(mate[end], 2)
            left.remove(part)
            found.append(parts[part][::-1] if far else parts[part])
            end = mate[end] ^ 1
        return found

    while left:
        first = min(left)
        left.remove(first)
        after, before = beyond(2 * first + 1), beyond(2 * first)
        strings.append(without_repeats(np.vstack([*(part[::-1] for part in before[::-1]), parts[first], *after])))
    return strings


def without_repeats(xy: np.ndarray) -> np.ndarray:
    return xy[np.append(True, np.hypot(*np.diff(xy, axis=0).T) > 1e-6)]
