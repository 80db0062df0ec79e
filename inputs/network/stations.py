"""The stations table: ids, names, positions and centroids."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...formats import wkb
from ...spec.schema import plain_name
from ..columns import Columns
from ..labels import Index, Labels, label


@dataclass
class Stations:
    """Arrays are indexed by a station's position in ``index``."""

    index: Index
    columns: Columns | None = None  # None where the stations are known only from the lines
    row: np.ndarray | None = None  # its row of ``columns``

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def through(self) -> np.ndarray:
        if self.columns is None:
            return np.ones(len(self), dtype=bool)
        return self.columns.flags("through", empty=True)[self.row]

    @cached_property
    def names(self) -> np.ndarray:
        """What to call each in a report: its name, or else its id."""
        ids = np.array(self.index.texts, dtype=object)
        if self.columns is None:
            return ids
        names = self.columns.labels("name").text()[self.row]
        return np.where(names == "", ids, names)

    @cached_property
    def positions(self) -> tuple[np.ndarray, str | None]:
        """[station, 2] x and y, NaN where unknown; and their coordinate system."""
        columns = self.columns
        if columns is not None and columns.table.geometry is not None:
            return wkb.points(columns.table.geometry)[self.row], columns.table.crs
        if columns is None or not (columns.has("x") and columns.has("y")):
            return np.full((len(self), 2), np.nan), None
        xy = np.column_stack([columns.numbers(axis, empty=np.nan, signed=True) for axis in "xy"])
        return xy[self.row], columns.table.crs or wkb.crs_by_range(xy)


def read_stations(columns: Columns) -> Stations:
    """Faults are noted in ``columns``, for the caller to check."""
    ids = columns.labels("station_id", filled=True)
    index = Index(filter(None, ids.texts), ids.numeric)
    position = index.locate(ids)
    repeated = (np.bincount(position + 1)[position + 1] > 1) & (position >= 0)
    columns.fault(repeated, "station_id", "is a duplicate", "Give each station an id of its own.")
    row = np.zeros(len(index), dtype=np.int64)
    row[position[position >= 0]] = np.flatnonzero(position >= 0)
    if columns.has("other_ids"):
        lists = columns.labels("other_ids").text()[row]
        index.also_known_as(
            (other, k) for k, text in enumerate(lists) for other in map(label, text.split(">")) if other
        )
    stations = Stations(index, columns, row)
    _ = stations.through, stations.positions  # reading them finds their faults
    return stations


def index_of(*columns: Labels) -> tuple[Index, list[str]]:
    """The ids in some columns, and the spellings left out because they differ from one only in letter case."""
    spellings: dict[str, list[str]] = {}
    for text in sorted({text for labels in columns for text in labels.texts if text}):
        spellings.setdefault(unicodedata.normalize("NFKC", text).casefold(), []).append(text)
    merged = [" = ".join(same) for same in spellings.values() if len(same) > 1]
    return Index((same[0] for same in spellings.values()), all(labels.numeric for labels in columns)), merged


def lookalikes(index: Index) -> list[str]:
    """Names that differ only in punctuation or spaces, and may be one name mistyped."""
    spellings: dict[str, list[str]] = {}
    for text in index.texts:
        if not text[-1:].isdigit():  # 1.1 and 11 are no typo
            spellings.setdefault(plain_name(text), []).append(f'"{text}"')
    return [" and ".join(alike) for alike in spellings.values() if len(alike) > 1]
