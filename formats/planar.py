"""Plane geometry on arrays."""

from __future__ import annotations

import numpy as np


def project(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far along each edge, from 0 to 1, its nearest point to each point is; and the distance to it."""
    x, y = (points[..., axis] - start[..., axis] for axis in range(2))
    dx, dy = (end[..., axis] - start[..., axis] for axis in range(2))
    along = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-18), 0.0, 1.0)
    return along, np.hypot(x - along * dx, y - along * dy)
