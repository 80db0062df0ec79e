"""Cutting a feed's shapes at the stations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..crs import EARTH_RADIUS
from ..planar import project
from .feed import Feed
from .lines import Line

_ASTRAY = 500.0  # metres; a station further than this from its shape is joined by straight lines
_MOST_CELLS = 20_000_000  # stations × vertices in one fit


def segment_paths(feed: Feed, lines: Sequence[Line], xy: np.ndarray) -> dict[tuple[int, int, int], np.ndarray]:
    """The vertices of each (line, start, end) that has a shape."""
    file = feed.read("shapes.txt", ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"), needed=False)
    wanted = np.array(sorted({name for line in lines for name in line.shapes if name}), dtype=object)
    file = file.take(file.positions("shape_id", wanted) >= 0)
    shape = file.positions("shape_id", wanted)
    order = np.lexsort((file.numbers("shape_pt_sequence", required=True), shape))
    points = np.column_stack([file.numbers(name, required=True) for name in ("shape_pt_lon", "shape_pt_lat")])
    file.refuse((np.abs(points) > 360).any(axis=1), "shape_pt_lon", "is not in degrees")
    shapes = dict(zip(wanted, np.split(points[order], np.searchsorted(shape[order], np.arange(1, len(wanted))))))
    paths: dict[Any, np.ndarray] = {}
    for k, line in enumerate(lines):
        for pattern, name in zip(line.patterns, line.shapes):
            stations, vertices = xy[list(pattern)], shapes.get(name, ())
            if 1 < len(vertices) < _MOST_CELLS / len(stations) and not np.isnan(stations).any():
                paths.update(
                    zip(((k, *ends) for ends in zip(pattern, pattern[1:])), _cut(np.asarray(vertices), stations))
                )
    return paths


def _cut(vertices: np.ndarray, stations: np.ndarray) -> list[np.ndarray]:
    scale = np.radians(EARTH_RADIUS) * np.array([np.cos(np.radians(stations[0, 1])), 1.0])
    edge, off = _fit(vertices * scale, stations * scale)
    if off.max() > _ASTRAY:  # some feeds give both directions one shape
        back_edge, back_off = _fit(vertices[::-1] * scale, stations * scale)
        if back_off.sum() < off.sum():
            vertices, edge, off = vertices[::-1], back_edge, back_off
    pieces = []
    for k in range(len(stations) - 1):
        between = vertices[edge[k] + 1 : edge[k + 1] + 1] if max(off[k], off[k + 1]) <= _ASTRAY else vertices[:0]
        piece = np.vstack([stations[k], between, stations[k + 1]])
        moves = (piece[1:-1] != piece[:-2]).any(axis=1) & (piece[1:-1] != piece[-1]).any(axis=1)
        pieces.append(piece[np.concatenate([[True], moves, [True]])])
    return pieces


def _fit(vertices: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each station's edge of the shape and distance from it, least in sum while keeping the stations' order."""
    _, distance = project(stations[:, None], vertices[:-1], vertices[1:])
    total = distance.copy()
    for k in range(1, len(stations)):
        total[k] += np.minimum.accumulate(total[k - 1])
    edge = np.full(len(stations) + 1, len(vertices))
    for k in range(len(stations) - 1, -1, -1):
        edge[k] = np.argmin(total[k, : edge[k + 1] + 1])
    return edge[:-1], distance[np.arange(len(stations)), edge[:-1]]
