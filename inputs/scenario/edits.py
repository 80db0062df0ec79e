"""Changing and closing segments: in the lines, and in the services and turns that use them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from ...core.network.arrays import NONE
from ...core.network.costs import FIELD
from ...spec.schema import SIDES, plain_name
from ...spec.tables import LINES
from ..columns import Columns
from ..labels import label
from ..network.lines import NetworkTables
from ..network.services import ServiceTable
from ..network.sides import by_segment
from .draft import Draft
from .sheet import DURATIONS, Sheet

_ZERO_IF_EMPTY = (*DURATIONS, "fixed_cost", "load")
_MEASURES = (*_ZERO_IF_EMPTY, "capacity", "alpha", "beta", "length")


class Editor:
    """Edits a draft by the segments that it has at the start. Closing must come last, since it deletes some."""

    def __init__(self, draft: Draft, tables: NetworkTables | None = None) -> None:
        self.draft, self.tables = draft, tables or draft.tables
        self.row = self.tables.row  # [segment] its row now
        read = draft.base.tables.columns.fields  # with those that the costs and the classes name, as in field:toll
        named = [key.partition(":")[2] for key in read if ":" in key]
        self.fields = list(dict.fromkeys([*_MEASURES, *named]))  # those that can be changed
        self.signed = [name for name in named if FIELD + name in read and name not in _MEASURES]

    def field(self, name: str) -> tuple[str, int]:
        """Which of `fields` a user means, empty if none; and the side, as of time_ba, or else `NONE`."""
        stems = {alias: c.name for c in LINES.columns if c.name in self.fields for alias in c.aliases}
        known = {}
        for field in self.fields:
            own = self.draft["lines"].fields_of(field)
            known.update({text: (field, side if len(own) > 1 else NONE) for side, text in enumerate(own)})
            stems[field] = field
        for stem, field in stems.items():
            sided = {text: (field, k) for k, side in enumerate(SIDES) for text in (stem + side, side + stem)}
            known = {**sided, stem: (field, NONE), **known}
        known.update({field: (field, NONE) for field in self.fields})
        return {plain_name(text): meant for text, meant in known.items()}.get(
            plain_name(name.removeprefix(FIELD)), ("", NONE)
        )

    def values(self, field: str) -> np.ndarray:
        """[segment] as they are now; NaN where a capacity or the like is not given."""
        lines = self.draft["lines"]
        lines.fields_of(field)
        empty = 0.0 if field in _ZERO_IF_EMPTY else self.draft.run.get(field, np.nan) if field in _MEASURES else np.nan
        values = by_segment(lines.columns, self.row, self.tables.backward, partial(_read, field=field, empty=empty))
        lines.columns.forgive(self.draft.run, "Those are taken as empty.")
        return values

    def write(self, column: str, old: np.ndarray, new: np.ndarray) -> bool:
        """Both are by segment. A two-way row becomes two where its directions come to differ."""
        lines, backward = self.draft["lines"], self.tables.backward
        changed = (old != new) & (new == new)
        touched = np.isin(self.row, self.row[changed])
        if len(lines.fields_of(column)) > 1:
            for side in (0, 1):
                lines.put(self.row[touched & (backward == side)], column, new[touched & (backward == side)], side)
        elif changed.any():
            last = np.zeros(len(lines), dtype=new.dtype)
            last[self.row] = new
            self._split(touched & (last[self.row] != new))
            lines.put(self.row[changed], column, new[changed])
        return bool(changed.any())

    def _split(self, segments: np.ndarray) -> None:
        two_way = np.bincount(self.row)[self.row] == 2
        second = two_way & self.tables.backward & np.isin(self.row, self.row[segments])
        self.row = self.draft.one_way(self.row[segments])[self.row] + second

    def _calls(self, segments: np.ndarray, arriving: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The services' rows that leave onto some segments, or arrive by them; and the segment of each."""
        calls, services = self.tables.calls, self.tables.network.services
        if calls is None or services is None:
            return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        marked = segments[services.segment]
        return calls.row[(calls.arriving if arriving else calls.leaving) != NONE][marked], services.segment[marked]

    def _on_calls(self, field: str, rows: np.ndarray, new: np.ndarray) -> bool:
        sheet = self.draft["services"]
        changed = (_read(sheet.columns, field, np.nan)[rows] != new) & (new == new)
        sheet.put(rows[changed], field, new[changed])
        return bool(changed.any())

    def edit(self, field: str, segments: np.ndarray, value: float, *, multiply: bool) -> bool:
        """Set or multiply a field on the marked segments. Returns whether anything is different.

        A headway that is set is that of the track's services together, which keep their shares of it.
        """
        if field == "capacity":
            return self._edit_capacity(segments, value, multiply)
        network, old = self.tables.network, self.values(field)
        new = np.where(segments, old * value if multiply else value, old)
        different = self.write(field, old, new)
        if field == "headway" and network.line_count:  # the lines' capacity is that of all the period's trains
            room = self.values("capacity")
            self.write("capacity", room, room * np.divide(old, new, out=np.ones(len(old)), where=old > 0))
        rows, segment = self._calls(segments, arriving=field == "time")
        if len(rows) and field in DURATIONS:
            own, part = _read(self.draft["services"].columns, field, np.nan)[rows], np.ones(len(rows))
            if field == "headway":
                each = np.divide(1.0, own, out=np.zeros(len(own)), where=own > 0)
                part = np.where(own > 0, own * network.on_track(np.bincount(segment, each, len(old)))[segment], 1.0)
            different |= self._on_calls(field, rows, own * value if multiply else value * part)
        return different

    def _edit_capacity(self, segments: np.ndarray, value: float, multiply: bool) -> bool:
        """It is that of one vehicle where the run uses services, and else that of the period. The other follows."""
        run, old, headway = self.draft.run, self.values("capacity"), self.values("headway")
        usual = run.get("vehicle_capacity", np.nan)
        trains = run.get("period", np.nan) / np.where(headway > 0, headway, np.nan)
        room = np.where(np.isnan(old), usual * trains, old)
        rows, segment = self._calls(segments)
        by_vehicle = len(rows) > 0 and self.draft.base.platforms
        new = room * value if multiply else value * (trains if by_vehicle else 1.0)
        different = self.write("capacity", old, np.where(segments, new, old))
        if len(rows):
            own = _read(self.draft["services"].columns, "capacity", usual)[rows]
            each = own * value if multiply else np.full(len(rows), value) / (1.0 if by_vehicle else trains[segment])
            on_calls = self._on_calls("capacity", rows, each)
            return on_calls if by_vehicle else different
        return different

    def pass_by(self, leaving: np.ndarray, arriving: np.ndarray) -> None:
        """Vehicles no longer stop before the segments ``leaving``, nor after those ``arriving``."""
        stops, dwell = self.tables.network.stops, self.values("dwell")
        for column, old, shut in (("board", stops.board, leaving), ("alight", stops.alight, arriving)):
            if shut.any():
                self._split(shut)
                lines = self.draft["lines"]
                lines.put(self.row, column, old & ~shut)
            rows = self._calls(shut, arriving=column == "alight")[0]
            if len(rows):
                self.draft["services"].put(rows, column, 0)
        self.write("dwell", dwell, np.where(leaving, 0.0, dwell))
        rows = np.append(self._calls(leaving)[0], self._calls(arriving, True)[0])
        if len(rows) and self.draft["services"].columns.has("dwell"):
            self.draft["services"].set(rows, dwell=0.0)

    def close(self, segments: np.ndarray) -> None:
        """Delete the marked segments, the turns from and onto them, and the hops that run on them."""
        draft, tables, network = self.draft, self.tables, self.tables.network
        if not segments.any():
            return
        draft["stations"]  # they stay, though no line may be left at some
        if network.services is not None:
            cut_services(draft["services"], tables.match_services(draft["services"].columns), segments)
            segments = segments | (not draft.has("services"))  # nothing runs on the rest either
        if network.turns is not None and tables.turns is not None:
            left = ~(segments[network.turns.from_segment] | segments[network.turns.to_segment])
            draft["turns"].drop(np.setdiff1d(tables.turns.row, tables.turns.row[left]))
        self._split(segments & np.isin(self.row, self.row[~segments]))
        lines = draft["lines"]
        ids = lines.columns.labels("link_id").text()
        lines.drop(self.row[segments])
        gone = set(ids[self.row[segments]]) - set(ids[self.row[~segments]])
        rename_ids(lines, "next_link", dict.fromkeys(gone, ""), none="-")


def close_segments(draft: Draft, segments: np.ndarray) -> None:
    """Close the tracks of the marked segments of ``draft.tables``."""
    Editor(draft).close(draft.tables.network.on_track(segments))


def _read(columns: Columns, field: str, empty: float) -> np.ndarray:
    if field in DURATIONS:
        return columns.minutes(field, empty=empty)
    return columns.numbers(field, empty=empty, signed=True)


def cut_services(sheet: Sheet, table: ServiceTable, segments: np.ndarray) -> None:
    """Cut the services where they run on the marked segments. The first piece keeps the name."""
    cut = table.start[np.append(segments, False)[table.segment]]
    if not len(cut):
        return
    service, bounds, names = table.service, table.bounds, table.names.texts
    starts = np.union1d(bounds[:-1], cut + 1)
    piece = np.searchsorted(starts, np.arange(len(service)), side="right") - 1
    runs = np.bincount(piece) > 1
    titles, taken = [names[k] for k in service[starts]], set(names)
    later = np.flatnonzero(runs)[1:][np.diff(service[starts[runs]]) == 0]
    for k in later:
        titles[k] = next(title for n in range(2, len(taken) + 3) if (title := f"{titles[k]} ({n})") not in taken)
        taken.add(titles[k])
    renamed = np.isin(piece, later)
    sheet.set(table.row[renamed], service=np.array(titles, dtype=object)[piece[renamed]])
    if sheet.columns.has("next_service"):
        call, following = table.run_on
        shortened = np.isin(service, service[cut])
        last = bounds[service[call] + 1] - 1
        whole = shortened[call] & (following >= 0)
        onward = pd.Series(np.array(names, dtype=object)[following[whole]]).groupby(last[whole]).agg(">".join)
        sheet.set(table.row[shortened], next_service=None)
        sheet.set(table.row[onward.index.to_numpy(dtype=np.int64)], next_service=onward.to_numpy(dtype=object))
        rename_ids(sheet, "next_service", {names[k]: "" for k in service[np.intersect1d(cut, bounds)]})
    sheet.drop(table.row[~runs[piece]])


def rename_ids(sheet: Sheet, column: str, names: Mapping[str, str], none: str = "") -> None:
    """In a column of ids, or of lists like "4>7". An id is left out if its new name is empty.

    ``none`` stands for a list that has none left.
    """
    names = {old: new for old, new in names.items() if old and old != new}
    if not (names and sheet.columns.has(column)):
        return
    cells = sheet.columns.labels(column)

    def renamed(text: str) -> str:
        words = [text] if text in names else map(label, text.split(">"))
        return ">".join(filter(None, (names.get(word, word) for word in words))) or none

    new = cells._replace(texts=[text and renamed(text) for text in cells.texts]).text()
    changed = new != cells.text()
    sheet.put(changed, column, new[changed])
