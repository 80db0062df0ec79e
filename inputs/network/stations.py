"""The stations table: ids, names, positions and centroids; and noticing stations that lie far from their lines."""

from __future__ import annotations

import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.errors import LogitflowError
from ...common.feedback import Feedback
from ...formats import wkb
from ...formats.crs import DEGREES, parse, transform
from ...spec.schema import plain_name
from ..columns import Columns, repeats
from ..labels import Index, Labels, label

_FAR_LENGTHS = 5  # stations this many times a line's length from it say nothing of its direction
_FAR_METRES = 1000  # anything nearer may be the drawing of a large station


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
    index, position = columns.indexed("station_id", filled=True)
    columns.fault(repeats(position), "station_id", "is a duplicate", "Give each station an id of its own.")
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


def far_from_stations(ends: np.ndarray, stations: np.ndarray) -> np.ndarray:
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
    far = far_from_stations(ends, np.stack([moved[start], moved[end]], axis=1))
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
