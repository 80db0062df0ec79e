"""Cutting a feed's shapes at the stations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..crs import EARTH_RADIUS
from ..planar import project
from .feed import Feed, Omissions
from .places import Stops
from .services import Service

_ASTRAY = 500.0  # metres; a station further than this from its shape is joined by straight lines
_MOST_CELLS = 20_000_000  # stations × vertices in one fit


def segment_paths(
    feed: Feed, services: Sequence[Service], stops: Stops, omissions: Omissions
) -> dict[tuple[int, int, int], np.ndarray]:
    """The vertices of each (route, start, end) that has a shape."""
    file = feed.read("shapes.txt", ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"), needed=False)
    wanted = np.array(sorted({service.shape for service in services if service.shape}), dtype=object)
    file = file.take(file.positions("shape_id", wanted) >= 0)
    shape, sequence = file.positions("shape_id", wanted), file.numbers("shape_pt_sequence", required=True)
    points = np.column_stack([file.numbers(name, required=True) for name in ("shape_pt_lon", "shape_pt_lat")])
    file.fault((np.abs(points) > 360).any(axis=1), "shape_pt_lon", "is not in degrees")
    order = np.lexsort((sequence, shape))
    order = order[file.sound(omissions)[order]]
    shapes = dict(zip(wanted, np.split(points[order], np.searchsorted(shape[order], np.arange(1, len(wanted))))))
    paths: dict[tuple[int, int, int], np.ndarray] = {}
    for service in services:
        pattern = stops.station[service.stop].tolist()
        keys = [(service.line.route, start, end) for start, end in zip(pattern, pattern[1:])]
        placed = np.flatnonzero(~np.isnan(stops.xy[pattern, 0])).tolist()
        vertices = shapes.get(service.shape, ())
        if len(placed) > 1 and 1 < len(vertices) < _MOST_CELLS / len(placed) and not all(k in paths for k in keys):
            for k, after, piece in zip(placed, placed[1:], _cut(np.asarray(vertices), stops.xy[pattern][placed])):
                if after == k + 1:
                    paths.setdefault(keys[k], piece)
    return paths


def _cut(vertices: np.ndarray, stations: np.ndarray) -> list[np.ndarray]:
    scale = np.radians(EARTH_RADIUS) * np.array([np.cos(np.radians(stations[0, 1])), 1.0])
    edge, off = _fit(vertices * scale, stations * scale)
    if off.max() > _ASTRAY:  # some feeds give both directions one shape
        back_edge, back_off = _fit(vertices[::-1] * scale, stations * scale)
        if back_off.sum() < off.sum():
            vertices, edge, off = vertices[::-1], back_edge, back_off
    near = np.maximum(off[:-1], off[1:]) <= _ASTRAY
    owner = np.searchsorted(edge, np.arange(len(vertices))) - 1  # [vertex] the station before it
    between = np.flatnonzero(np.append(near, False)[owner])
    owner, points = owner[between], vertices[between]
    first = np.diff(owner, prepend=-1) > 0
    before = np.where(first[:, None], stations[owner], np.roll(points, 1, axis=0))
    moves = (points != before).any(axis=1) & (points != stations[owner + 1]).any(axis=1)
    places = np.searchsorted(owner[moves], np.arange(len(stations)))
    path = np.insert(points[moves], places, stations, axis=0)
    bounds = (places + np.arange(len(stations))).tolist()
    return [path[start : end + 1] for start, end in zip(bounds, bounds[1:])]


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
