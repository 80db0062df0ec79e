"""Coordinate systems."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..common.errors import InputError, require

DEGREES = "EPSG:4326"
EARTH_RADIUS = 6_371_008.8  # metres


def parse(crs: str) -> Any:
    pyproj = require("pyproj", "Working with coordinate systems")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f'"{crs[:60]}" is not a known coordinate system. Give a code such as EPSG:27700.') from None


def transform(xy: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
    """[row, 2] in another system. Coordinates without one are taken to be in the other already."""
    if not source or not target or source == target or len(xy) == 0:
        return xy
    moved = np.column_stack(_transformer(source, target).transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    return np.where(np.isfinite(moved), moved, np.nan)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    pyproj = require("pyproj", "Combining layers in different coordinate systems")
    try:
        return pyproj.Transformer.from_crs(parse(source), parse(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError("The layers' coordinate systems cannot be converted. Set each layer's CRS.") from None


def local_metres(xy: np.ndarray, crs: str | None) -> str | None:
    """A system in true metres around these points, whatever the units and distortion of ``crs``."""
    if not crs or not np.isfinite(xy).any():
        return None
    longitude, latitude = transform(np.nanmedian(xy, axis=0)[None], crs, DEGREES)[0]
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise InputError("The coordinates do not fit the layer's coordinate system. Set its CRS.")
    return f"+proj=aeqd +lat_0={latitude:.6f} +lon_0={longitude:.6f} +datum=WGS84 +units=m"


def great_circle(a: Any, b: Any) -> np.ndarray:
    """Metres between rows of longitude and latitude."""
    a, b = np.radians(a), np.radians(b)
    half = np.sin((b - a) / 2) ** 2
    h = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(h, 1.0)))


def path_lengths(paths: Sequence[np.ndarray], crs: str | None) -> np.ndarray:
    """Metres along each run of vertices; NaN without vertices or a coordinate system."""
    sizes = np.array([len(path) for path in paths], dtype=np.int64)
    return run_lengths(np.concatenate([np.empty((0, 2)), *paths]), sizes, crs)


def run_lengths(xy: np.ndarray, sizes: np.ndarray, crs: str | None) -> np.ndarray:
    """`path_lengths` for runs of so many rows of ``xy``."""
    if not crs or not sizes.any():
        return np.full(len(sizes), np.nan)
    xy, owner = transform(xy, crs, DEGREES), np.repeat(np.arange(len(sizes)), sizes)
    steps = np.where(owner[1:] == owner[:-1], great_circle(xy[:-1], xy[1:]), 0.0)
    return np.where(sizes > 1, np.bincount(owner[1:], steps, len(sizes)), np.nan)
