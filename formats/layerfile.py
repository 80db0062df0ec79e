"""A text file or a sheet that is open in QGIS, and that the engine reads for itself."""

from __future__ import annotations

import os
from dataclasses import dataclass

from . import wkb
from .table import Table
from .values import parse_numbers


@dataclass
class LayerFile(os.PathLike):
    source: str
    name: str  # the layer's name; empty for a bare path
    fields: list[str]  # as QGIS shows them, which in another encoding may be garbled
    crs: str | None
    xy: list[str]  # the fields that the user made the layer's points from

    def __fspath__(self) -> str:
        return self.source

    def as_shown(self, table: Table) -> Table:
        """The table with the layer's name and points, and answering to QGIS's names for its fields."""
        names = list(table.frame.columns)
        if len(names) == len(self.fields):
            table.aliases = {shown: name for shown, name in zip(self.fields, names) if shown not in names}
        axes = [table.aliases.get(field, field) for field in self.xy]
        if len(axes) == 2 and all(names.count(axis) == 1 for axis in axes):
            x, y = (parse_numbers(table.frame[axis], table.decimal).values for axis in axes)
            table.geometry, table.crs = wkb.column(map(wkb.point, x, y)), self.crs
        table.name = self.name or table.name
        return table
