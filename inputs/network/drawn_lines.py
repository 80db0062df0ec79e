"""Following one drawn line, in all its parts, from station to station. Coordinates are in metres."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...formats.planar import project

_TOUCHING = 0.5  # ends this close are one point
_NEARLY_ALL = 0.95
_SHARPEST = -0.2  # the cosine of the sharpest turn that a train takes at a junction


class Part(NamedTuple):
    xy: np.ndarray
    direction: int  # 1 as drawn, or 0 both ways
    feature: int


class Piece(NamedTuple):
    """A stretch of a part between two nodes. Nodes are stations, and from ``len(stations)`` on, junctions."""

    end: int
    xy: np.ndarray
    part: Part


class Trace(NamedTuple):
    start: int
    end: int
    xy: np.ndarray
    feature: int  # the one that it runs on the longest


def length_of(xy: np.ndarray) -> float:
    return float(np.hypot(*np.diff(xy, axis=0).T).sum())


def reaches(parts: Sequence[Part], stations: cKDTree, snap: float) -> np.ndarray:
    """[station] how near a line must come to stop there.

    Where nearly all lines were drawn exactly through their stations, one that merely passes near a station
    that lies on another line is an express or a crossing, and does not stop.
    """
    exact, near = (
        [k for part in parts for _, k in passes(part.xy, stations, np.full(stations.n, r))]
        for r in (min(_TOUCHING, snap), snap)
    )
    reach = np.full(stations.n, snap)
    if len(exact) >= _NEARLY_ALL * len(near):
        reach[exact] = min(_TOUCHING, snap)
    return reach


def trace(parts: Sequence[Part], stations: cKDTree, reach: np.ndarray, snap: float) -> list[Trace]:
    """Each way from a station to the next, along the shortest track between the two."""
    leaving = _pieces(parts, stations, reach, snap)
    best: dict[tuple[int, int], Trace] = {}
    for start in [node for node in leaving if node < stations.n]:
        for pieces in _to_stations(start, leaving, stations.n):
            end = pieces[-1].end
            xy = np.vstack([stations.data[start], np.vstack([piece.xy for piece in pieces])[1:-1], stations.data[end]])
            xy = xy[np.concatenate([[True], np.hypot(*np.diff(xy[:-1], axis=0).T) > 1e-6, [True]])]
            if end != start and ((start, end) not in best or length_of(xy) < length_of(best[start, end].xy)):
                best[start, end] = Trace(
                    start, end, xy, max(pieces, key=lambda piece: length_of(piece.xy)).part.feature
                )
    return list(best.values())


def passes(xy: np.ndarray, points: cKDTree, reach: np.ndarray) -> list[tuple[float, int]]:
    """Each time that a part comes within reach of a point: how many edges along it is nearest, and the point."""
    middles, radii = ((xy[:-1] + xy[1:]) / 2, np.hypot(*np.diff(xy, axis=0).T) / 2 + reach.max(initial=0.0) + 1e-6)
    near = points.query_ball_point(middles, radii)
    edge = np.repeat(np.arange(len(near)), [len(found) for found in near])
    point = np.array([k for found in near for k in found], dtype=np.int64)
    along, distance = project(points.data[point], xy[edge], xy[edge + 1])
    passes: list[tuple[float, float, int]] = []
    previous = (-1, -1)
    for k in np.lexsort((edge, point)):
        if distance[k] <= reach[point[k]] + 1e-6:
            found = (distance[k], edge[k] + along[k], int(point[k]))
            if (
                previous == (point[k], edge[k] - 1)
                and np.hypot(*(xy[edge[k]] - points.data[point[k]])) <= reach[point[k]] + 1e-6
            ):
                passes[-1] = min(passes[-1], found)
            else:
                passes.append(found)
            previous = (point[k], edge[k])
    return [(place, k) for _, place, k in passes]


def _pieces(parts: Sequence[Part], stations: cKDTree, reach: np.ndarray, snap: float) -> dict[int, list[Piece]]:
    """The pieces that leave each node. A loose end joins whatever part of the line passes near it."""
    ends = np.array([part.xy[k] for part in parts for k in (0, -1)])
    touching = cKDTree(ends).query_pairs(_TOUCHING, output_type="ndarray")
    junction = connected_components(coo_matrix((np.ones(len(touching)), touching.T), shape=(len(ends),) * 2))[1]
    distance, nearest = stations.query(ends)
    loose = np.flatnonzero((np.bincount(junction)[junction] == 1) & (distance > reach[nearest]))
    loose_tree = cKDTree(ends[loose].reshape(-1, 2))
    leaving = defaultdict(list)
    for number, part in enumerate(parts):
        own = [(0.0, stations.n + junction[2 * number]), (len(part.xy) - 1.0, stations.n + junction[2 * number + 1])]
        joins = [
            (place, stations.n + junction[loose[k]])
            for place, k in passes(part.xy, loose_tree, np.full(len(loose), snap))
        ]
        cuts = [own[0], *sorted({*passes(part.xy, stations, reach), *joins} - set(own)), own[1]]
        vertices = np.arange(len(part.xy))
        for (low, a), (high, b) in zip(cuts, cuts[1:]):
            places = np.concatenate([[low], vertices[(vertices > low) & (vertices < high)], [high]])
            xy = np.column_stack([np.interp(places, vertices, axis) for axis in part.xy.T])
            leaving[a].append(Piece(b, xy, part))
            if not part.direction:
                leaving[b].append(Piece(a, xy[::-1], part))
    return leaving


def _to_stations(start: int, leaving: dict[int, list[Piece]], stations: int) -> Iterator[list[Piece]]:
    """The runs of pieces from a station, through junctions only, to the next."""
    for first in leaving[start]:
        stack, seen = [[first]], {first.end}
        while stack:
            pieces = stack.pop()
            node = pieces[-1].end
            if node < stations:
                yield pieces
                continue
            onward = leaving.get(node, [])
            for piece in onward:
                if piece.end not in seen and not (len(onward) > 2 and _turns_back(pieces, piece)):
                    seen.add(piece.end)
                    stack.append([*pieces, piece])


def _turns_back(pieces: list[Piece], piece: Piece) -> bool:
    before, after = (np.diff(xy, axis=0) for xy in (np.vstack([p.xy for p in pieces]), piece.xy))
    before, after = (steps[np.hypot(*steps.T) > _TOUCHING] for steps in (before, after))
    return bool(
        len(before) and len(after) and before[-1] @ after[0] < _SHARPEST * np.hypot(*before[-1]) * np.hypot(*after[0])
    )
