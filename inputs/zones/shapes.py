"""Where the rows of a table of zones are: its geometry, a column of well-known text, or x and y."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...formats import wkb
from ..columns import Columns

_POLYGON = re.compile(r"\s*(?:SRID=([0-9]+);)?\s*(?:GEOMETRYCOLLECTION.*?)?(?:MULTI)?POLYGON\s*[ZM]*\s*\(", re.I)


class Shapes(NamedTuple):
    polygons: list[list[list[np.ndarray]]]  # [row][polygon][ring]
    points: list[list[np.ndarray]]  # [row][point] [1, 2]; only where the row has no polygon
    crs: str | None


def read_shapes(columns: Columns) -> Shapes:
    """Polygons come before points, in whichever form each is given. Faults are noted in ``columns``."""
    table = columns.table
    if table.geometry is not None:
        polygons = [[one for one in wkb.polygons(shape) if _known(one)] for shape in table.geometry]
        points = [[xy for xy in wkb.parts(shape) if len(xy) == 1 and _known([xy])] for shape in table.geometry]
    else:
        xy = np.column_stack([columns.numbers(axis, empty=np.nan, signed=True) for axis in "xy"])
        polygons, points = [[] for _ in xy], [[] if np.isnan(row).any() else [row[None]] for row in xy]
    crs, in_text = table.crs, None if any(polygons) else _in_text(columns)
    if in_text:
        polygons, crs = in_text[0], in_text[1] or crs
    points = [[] if drawn else own for drawn, own in zip(polygons, points)]
    if not crs and (in_text or table.geometry is None):
        runs = [xy for own in (*(one for own in polygons for one in own), *points) for xy in own]
        crs = wkb.crs_by_range(np.vstack([np.empty((0, 2)), *runs]))
    return Shapes(polygons, points, crs)


def _known(runs: list[np.ndarray]) -> bool:
    return not any(np.isnan(xy).any() for xy in runs)


def _in_text(columns: Columns) -> tuple[list[list[list[np.ndarray]]], str | None] | None:
    """The polygons of the first field that holds some as text, and the system that it names, if any."""
    for field, cells in columns.table.frame.select_dtypes(exclude="number").items():
        texts = [cell if isinstance(cell, str) else "" for cell in cells]
        starts = list(map(_POLYGON.match, texts))
        if any(starts):
            found = [wkb.polygons_from_text(text) if start else [] for text, start in zip(texts, starts)]
            damaged = np.array([bool(start) and not own for start, own in zip(starts, found)])
            cure = "A spreadsheet cuts long text short: export the zones again, or give them as a layer."
            columns.fault(damaged, field, "is a damaged polygon", cure)
            return found, next((f"EPSG:{start[1]}" for start in starts if start and start[1]), None)
    return None
