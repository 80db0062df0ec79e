"""Noticing stations that lie far from their lines, as when a layer has the wrong coordinate system."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...common.errors import LogitflowError
from ...common.feedback import Feedback
from ...formats import wkb
from ...formats.crs import DEGREES, parse, transform
from ..columns import Columns
from .stations import Stations

_FAR_LENGTHS = 5  # stations this many times a line's length from it say nothing of its direction
_FAR_METRES = 1000  # anything nearer may be the drawing of a large station


def far_apart(ends: np.ndarray, stations: np.ndarray) -> np.ndarray:
    """[line] whether it is far from its stations. Both arrays are [line, end, axis], in one coordinate system."""
    span = np.maximum(*(np.hypot(*(pair[:, 1] - pair[:, 0]).T) for pair in (ends, stations)))
    gaps = ends - stations
    return np.hypot(*(gaps[:, 0] + gaps[:, 1]).T) / 2 > _FAR_LENGTHS * span


def warn_of_misplaced_stations(
    columns: Columns, stations: Stations, start: np.ndarray, end: np.ndarray, feedback: Feedback
) -> None:
    """``start`` and ``end`` are the stations of each row of the lines table."""
    table, (xy, crs) = columns.table, stations.positions
    if table.geometry is None or np.isnan(xy).all():
        return
    try:
        moved = transform(xy, crs, table.crs)
    except LogitflowError:  # the lines can be drawn without the stations
        return
    ends = wkb.line_ends(table.geometry)[0]
    far = far_apart(ends, np.stack([moved[start], moved[end]], axis=1))
    far |= (np.isnan(moved) & ~np.isnan(xy)).any(axis=1)[start]  # they are outside the lines' coordinate system
    metres = np.full(len(far), np.nan)
    if far.any() and table.crs:
        with suppress(LogitflowError):
            here, there = transform(xy[start], crs or table.crs, DEGREES), transform(ends[:, 0], table.crs, DEGREES)
            metres = np.array(parse(DEGREES).get_geod().inv(*here.T.tolist(), *there.T.tolist())[2])
    far &= ~(metres < _FAR_METRES)
    if far.any():
        distance = f"{np.median(metres[far]) / 1000:,.0f} km" if np.isfinite(metres[far]).all() else "far"
        feedback.warn(
            f"{columns.name}: the stations lie {distance} from the lines in {columns.rows(far)}. Check the ids, and "
            "each layer's coordinate system. Those lines are taken to be drawn from their from_station."
        )
