"""A network on the map in true metres, for lines and stations to be drawn on."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....common.errors import InputError
from ....formats import wkb
from ....formats.crs import local_metres, transform
from ...columns import Columns
from ...network.geometry import segment_shapes, station_positions
from ...network.lines import NetworkTables
from ...run import Run


class Ground:
    """It does not depend on what is drawn, so one serves any number of sketches."""

    def __init__(self, tables: NetworkTables, run: Run) -> None:
        self.tables = tables
        xy, crs = station_positions(tables)
        if np.isnan(xy).all():
            raise InputError(
                "Lines and stations can only be drawn on a network that is on the map. Give STATIONS with points, or "
                "with x and y columns."
            )
        self.crs = crs or tables.columns.table.crs
        self.metres = local_metres(xy, self.crs)
        self.stations = transform(xy, self.crs, self.metres)  # [station, 2]; NaN where unknown
        if self.metres is None:
            run.warn("The network has no coordinate system, so its units are taken as metres.")

    def placed(self, xy: np.ndarray, crs: str | None, columns: Columns, run: Run) -> np.ndarray:
        """Some coordinates of a drawn table, in metres."""
        if self.crs and not crs and len(xy):
            run.warn(f"{columns.name} has no coordinate system, so it is taken to have that of the network.")
        xy = transform(xy, crs or self.crs, self.metres)
        if not np.isfinite(xy).all():
            raise InputError(f"{columns.name}: some coordinates do not fit the layer's coordinate system. Set its CRS.")
        return xy

    def shapes(self, paths: list[np.ndarray], columns: Columns) -> np.ndarray | None:
        """Lines in metres, as geometry for a table; None if that has none."""
        if columns.table.geometry is None:
            return None
        xy = transform(np.vstack(paths), self.metres, columns.table.crs or self.crs)
        return wkb.lines(xy, np.array([len(path) for path in paths]))

    @cached_property
    def vertices(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of all segments in the direction of travel, and the segment of each."""
        shapes, crs = segment_shapes(self.tables)
        xy, sizes = wkb.vertices(np.full(len(self.tables.row), None) if shapes is None else shapes)
        return transform(xy, crs or self.crs, self.metres), np.repeat(np.arange(len(sizes)), sizes)

    def path(self, segment: int) -> np.ndarray:
        xy, owner = self.vertices
        return xy[slice(*np.searchsorted(owner, [segment, segment + 1]))]
