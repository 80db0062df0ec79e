"""The mean walk from the points of a zone to a station: straight, or along streets."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ...common.feedback import Feedback
from ..jit import lean_kernel
from ..network.arrays import expand, run_starts
from ..network.heap import heap_drop, heap_push
from ..parallel import map_blocks, spans

_PAIRS_AT_ONCE = 10_000
_STATIONS_AT_ONCE = 16
_LEAST_SHARE = 1 / 3  # of a zone's points must have a way to the station; a few may have found the far bank


class Spots(NamedTuple):
    """Where people are, and the stations. Coordinates are in metres."""

    first: np.ndarray  # [zone + 1] its first point
    points: np.ndarray  # [point, 2]
    stations: np.ndarray  # [station, 2]

    @property
    def centres(self) -> np.ndarray:
        """[zone, 2]"""
        return np.add.reduceat(self.points, self.first[:-1]) / np.diff(self.first)[:, None]


class Streets(NamedTuple):
    """Arcs both ways, sorted by tail; and where the points and then the stations of some `Spots` join them."""

    first: np.ndarray  # [node + 1] its first arc
    head: np.ndarray  # [arc] node
    length: np.ndarray  # [arc] metres
    part: np.ndarray  # [node] the same for nodes with a way between them
    node: np.ndarray  # [spot]
    offset: np.ndarray  # [spot] metres from its node


class Scratch(NamedTuple):
    label: np.ndarray  # [node] metres
    reached: np.ndarray  # [node] the station whose search set the label
    wanted: np.ndarray  # [node] the station whose search must settle it
    keys: np.ndarray
    items: np.ndarray

    @classmethod
    def sized(cls, nodes: int, arcs: int) -> Scratch:
        reached, wanted = np.full((2, nodes), -1, dtype=np.int32)
        return cls(np.empty(nodes), reached, wanted, np.empty(arcs + 3), np.empty(arcs + 3, dtype=np.uint32))


def straight_walks(spots: Spots, zone: np.ndarray, station: np.ndarray, feedback: Feedback) -> np.ndarray:
    """[pair] metres."""
    sizes, metres = np.diff(spots.first)[zone], np.zeros(len(zone))
    for low, high in spans(len(zone), _PAIRS_AT_ONCE):
        feedback.step(low / len(zone))
        pair, point = expand(spots.first[zone[low:high]], sizes[low:high])
        metres[low:high] = np.bincount(pair, np.hypot(*(spots.points[point] - spots.stations[station[low + pair]]).T))
    return metres / sizes


def street_walks(
    spots: Spots, streets: Streets, zone: np.ndarray, station: np.ndarray, feedback: Feedback
) -> np.ndarray:
    """[pair] metres; infinite where no street leads there."""
    order, metres = np.argsort(station, kind="stable"), np.zeros(len(zone))
    starts = run_starts(station[order])

    def work(block: tuple[int, int]) -> None:
        scratch = Scratch.sized(len(streets.part), len(streets.head))
        for k in range(*block):
            pairs = order[starts[k] : starts[k + 1]]
            _search(spots, streets, station[pairs[0]], zone[pairs], scratch)
            _means(spots, streets, station[pairs[0]], pairs, zone, scratch.label, metres)

    for _ in map_blocks(work, spans(len(starts) - 1, _STATIONS_AT_ONCE), 0, feedback):
        pass
    return metres


def nearest_by_street(spots: Spots, streets: Streets) -> np.ndarray:
    """[point] the station that the streets lead to soonest, or -1."""
    count, (at_points, at_stations) = len(streets.part), np.split(streets.node, [len(spots.points)])
    graph = csr_matrix((streets.length, streets.head, streets.first), shape=(count, count))
    source = dijkstra(graph, indices=at_stations, min_only=True, return_predecessors=True)[2][at_points]
    station = np.full(count + 1, -1)
    station[at_stations] = np.arange(len(at_stations))
    return station[np.maximum(source, -1)]


@lean_kernel
def _search(spots: Spots, g: Streets, station: int, zones: np.ndarray, w: Scratch) -> None:
    """Dijkstra's algorithm from a station, until it has settled every point of the zones that it can reach."""
    start, left = g.node[len(spots.points) + station], 0
    for zone in zones:
        for point in range(spots.first[zone], spots.first[zone + 1]):
            i = g.node[point]
            if g.part[i] == g.part[start] and w.wanted[i] != station:
                w.wanted[i], left = station, left + 1
    w.label[start], w.reached[start] = 0.0, station
    size = heap_push(w.keys, w.items, 0, 0.0, start)
    while size and left:
        here, i = w.keys[1], w.items[1]
        size = heap_drop(w.keys, w.items, size)
        if here > w.label[i]:
            continue
        left -= int(w.wanted[i] == station)
        for a in range(g.first[i], g.first[i + 1]):
            j, there = g.head[a], here + g.length[a]
            if w.reached[j] != station or there < w.label[j]:
                w.label[j], w.reached[j] = there, station
                size = heap_push(w.keys, w.items, size, there, j)


@lean_kernel
def _means(
    spots: Spots, g: Streets, station: int, pairs: np.ndarray, zone: np.ndarray, label: np.ndarray, metres: np.ndarray
) -> None:
    end, x, y = len(spots.points) + station, spots.stations[station, 0], spots.stations[station, 1]
    for pair in pairs:
        low, high, total, count = spots.first[zone[pair]], spots.first[zone[pair] + 1], 0.0, 0
        for point in range(low, high):
            straight = math.hypot(spots.points[point, 0] - x, spots.points[point, 1] - y)
            aside = g.offset[point] + g.offset[end]
            if straight <= aside:  # nearer to each other than to the streets
                total, count = total + straight, count + 1
            elif g.part[g.node[point]] == g.part[g.node[end]]:
                total, count = total + aside + label[g.node[point]], count + 1
        metres[pair] = total / count if count >= _LEAST_SHARE * (high - low) else np.inf
