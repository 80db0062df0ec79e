"""Plane geometry on arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.network.arrays import expand

_POINTS, _STEP = 89, 55  # a Fibonacci lattice
_BANDS = 128  # of height, to tell how an area is spread


def project(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far along each edge, from 0 to 1, its nearest point to each point is; and the distance to it."""
    x, y = (points[..., axis] - start[..., axis] for axis in range(2))
    dx, dy = (end[..., axis] - start[..., axis] for axis in range(2))
    along = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-18), 0.0, 1.0)
    return along, np.hypot(x - along * dx, y - along * dy)


def edges_of(runs: Sequence[np.ndarray]) -> np.ndarray:
    """[edge, its end, 2] along some runs of vertices."""
    xy, owner = np.concatenate(runs), np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    return np.stack([xy[:-1], xy[1:]], axis=1)[owner[:-1] == owner[1:]]


def outline_of(rings: Sequence[np.ndarray], holes: Sequence[bool]) -> np.ndarray:
    """The edges of some polygons' rings, turned so that the inside is always on their left."""
    turned = []
    for ring, hole in zip(rings, holes):
        x, y = (ring - ring[0]).T
        turned.append(ring[::-1] if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == hole else ring)
    return edges_of(turned) if turned else np.empty((0, 2, 2))


def spread(outline: np.ndarray) -> np.ndarray:
    """[point, 2] a lattice in which each point stands for an equal share of the area. Empty if there is none.

    ``outline`` is as from `outline_of`. Ground that several polygons cover counts once.
    """
    heights = np.sort(outline[:, 0, 1])
    at_vertices = heights[np.linspace(0, len(heights) - 1, _BANDS).astype(int)]  # so that no island is missed
    bounds = np.union1d(np.linspace(heights[0], heights[-1], _BANDS), at_vertices)
    row, left, right = _chords(outline, (bounds[1:] + bounds[:-1]) / 2)
    area = np.append(0.0, np.cumsum(np.bincount(row, right - left, len(bounds) - 1) * np.diff(bounds)))
    if area[-1] < 1e-6:
        return np.empty((0, 2))
    k = np.arange(_POINTS)
    y = np.interp((k + 0.5) / _POINTS * area[-1], area, bounds)
    row, left, right = _chords(outline, y)
    reached, width = np.cumsum(right - left), np.bincount(row, right - left, _POINTS)
    along = (np.cumsum(width) - width * (_STEP * k % _POINTS + 0.5) / _POINTS)[width > 0]
    chord = np.minimum(np.searchsorted(reached, along), len(reached) - 1)
    return np.column_stack([right[chord] - (reached[chord] - along), y[width > 0]])


def contains(outline: np.ndarray, points: np.ndarray) -> np.ndarray:
    """[point] whether it is inside."""
    order = np.argsort(points[:, 1])
    row, left, right = _chords(outline, points[order, 1])
    x, inside = points[order[row], 0], np.zeros(len(points), dtype=bool)
    inside[order[row[(left <= x) & (x <= right)]]] = True
    return inside


def _chords(outline: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stretches inside an outline at rising heights: for each, which height, and its two x."""
    low, high = np.searchsorted(heights, np.sort(outline[:, :, 1], axis=1)).T
    edge, row = expand(low, high - low)
    (x0, y0), (x1, y1) = outline[edge].transpose(1, 2, 0)
    x = x0 + (heights[row] - y0) / (y1 - y0) * (x1 - x0)
    order = np.lexsort((x, row))
    inside = np.cumsum(np.where(y1 < y0, 1, -1)[order]) != 0  # by the winding number, so that overlaps are no holes
    starts, ends = order[inside & ~np.roll(inside, 1)], order[~inside & np.roll(inside, 1)]
    return row[starts], x[starts], x[ends]
