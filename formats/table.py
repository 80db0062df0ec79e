"""The table that passes between files, QGIS and the algorithms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import require
from .values import typed


@dataclass
class Table:
    """Attributes and, optionally, geometry.

    Geometry is WKB, so that the main job runs where geopandas and shapely are not installed.
    """

    frame: pd.DataFrame  # indexed 0, 1, 2, ...
    geometry: np.ndarray | None = None  # [row] WKB bytes or None
    crs: str | None = None  # an authority code or WKT
    name: str = ""  # the layer or file, for messages
    row_numbers: np.ndarray | None = None  # [row] its line in the file, where that is not row + 1
    decimal: str | None = None  # the decimal mark of numbers held as text, where the file reveals it
    untyped: bool = False  # from a text file or a sheet, where a column of text may be one of numbers
    encoding: str = ""
    aliases: dict[str, str] = field(default_factory=dict)  # a field as QGIS shows it -> as read here
    hints: dict[str, Any] = field(default_factory=dict)  # plain values for the map, such as "flow_field"
    zones: np.ndarray | None = None  # of a table of pairs: ids that its matrix has, even if no pair does

    def __len__(self) -> int:
        return len(self.frame)

    def take(self, rows: np.ndarray) -> Table:
        """The given rows, by position or mask. Messages still name them as in the whole table."""
        numbers = np.arange(1, len(self) + 1) if self.row_numbers is None else self.row_numbers
        return replace(
            self,
            frame=self.frame.iloc[rows].reset_index(drop=True),
            geometry=None if self.geometry is None else self.geometry[rows],
            row_numbers=numbers[rows],
        )

    def fields_to_carry(self, without: Iterable[str], beside: Iterable[str]) -> pd.DataFrame:
        """The fields for an output to carry over, less some, and renamed where they clash with ``beside``."""
        skipped = {"fid", *without}
        taken = {"fid", "geom", "geometry", *(name.lower() for name in beside)}
        carried = {}
        for name, cells in self.frame.items():
            if name not in skipped:
                while name.lower() in taken:
                    name = f"input_{name}"
                taken.add(name.lower())
                carried[name] = typed(cells, self.decimal) if self.untyped else cells
        return pd.DataFrame(carried, index=self.frame.index)

    @classmethod
    def from_pandas(cls, frame: pd.DataFrame) -> Table:
        """From a DataFrame or GeoDataFrame, which is left as it is."""
        shapes = np.array([dtype.name == "geometry" for dtype in frame.dtypes], dtype=bool)
        geometry = crs = None
        active = getattr(frame, "active_geometry_name", None)
        plain = pd.DataFrame(frame).copy(deep=False)  # geopandas is slow to take columns
        if shapes.any():
            names = list(plain.columns[shapes])
            array = plain[active if active in names else names[0]].array
            geometry = np.asarray(require("geopandas", "Reading geometry").array.to_wkb(array), dtype=object)
            crs = array.crs.srs if array.crs is not None else None
            for name in names:
                del plain[name]
        named = [name for name in plain.index.names if name is not None and name not in plain.columns]
        if named:
            plain = plain.reset_index(level=named)
        plain.index = pd.RangeIndex(len(plain))
        if not all(type(name) is str for name in plain.columns):
            plain.columns = [str(name) for name in plain.columns]
        return cls(plain, geometry, crs)

    def to_pandas(self) -> pd.DataFrame:
        """A GeoDataFrame if there is geometry; without geopandas, a DataFrame with a column of WKB."""
        if self.geometry is None:
            return self.frame
        try:
            import geopandas
        except ImportError:
            return self.frame.assign(geometry=self.geometry)
        shapes = geopandas.array.from_wkb(self.geometry, crs=self.crs)
        return geopandas.GeoDataFrame(self.frame.assign(geometry=shapes), geometry="geometry")
