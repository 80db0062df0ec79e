"""One table of a network, open to edits. It keeps the user's own fields and unit of time."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...formats import wkb
from ...formats.table import Table
from ...formats.units import MINUTES_PER_UNIT
from ...formats.values import parse_minutes, parse_numbers
from ...spec.schema import SIDES, side_of
from ..columns import Columns
from ..labels import Labels
from ..network.sides import sided_fields

DURATIONS = ("time", "headway", "dwell")


class Sheet:
    """``columns`` is its present state. An edit replaces that, and never writes into it, so a shallow copy is a fork.

    Columns go by their names in the schema, or else by those of the fields. Durations are given in minutes.
    """

    def __init__(self, columns: Columns) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(self.columns)

    def set(self, rows: Any, **values: Any) -> None:
        """``rows`` is a mask or positions. A column that the table lacks is made."""
        for column, value in values.items():
            self.put(rows, column, value)

    def put(self, rows: Any, column: str, values: Any, side: int | None = None) -> None:
        """Where the column has a field for each direction, ``side`` picks one: 1 for the way back."""
        rows = np.arange(len(self))[rows]
        if not len(rows):
            return
        values, frame = np.broadcast_to(values, len(rows)), self.columns.table.frame.copy(deep=False)
        fields = self.fields_of(column)
        unit = MINUTES_PER_UNIT[self.columns.time_unit] if column in DURATIONS else None
        for field in fields if side is None else [fields[-side]]:
            cells = frame[field] if field in frame else pd.Series(np.full(len(self), np.nan))
            frame[field] = _with(cells, rows, values, unit, self.columns.table.decimal)
        self._become(replace(self.columns.table, frame=frame), {column: fields[0]})

    def fields_of(self, column: str) -> tuple[str, ...]:
        """Its field, or that of each direction; or a name that is free for it."""
        columns = self.columns
        if not columns.has(column) and column not in (c.name for c in columns.parameter.schema.columns):
            self._become(columns.table)
            self.columns.find(column, column)
        if self.columns.has(column):
            return sided_fields(self.columns).get(column, (self.columns.fields[column],))
        taken = [str(field) for field in columns.table.frame]
        while column in map(str.lower, taken) or any(side_of(column, side, taken) for side in SIDES):
            column = f"scenario_{column}"
        return (column,)

    def add(self, values: Mapping[str, Any] | pd.DataFrame, geometry: Any = None, like: Any = None) -> np.ndarray:
        """New rows at the end, and their positions. What is not given is empty, or that of the rows ``like``."""
        given = {column: np.asarray(value) for column, value in values.items()}
        sized = [like, geometry, *(value for value in given.values() if value.ndim)]
        table, count = self.columns.table, len(next(value for value in sized if value is not None))
        rows = len(self) + np.arange(count)
        if not count:
            return rows
        order = np.append(np.arange(len(self)), rows if like is None else like)
        shapes = [None] * len(self) if table.geometry is None else list(table.geometry)
        shapes += [shapes[k] if k < len(self) else None for k in order[rows]] if geometry is None else list(geometry)
        numbers = np.arange(1, len(self) + 1) if table.row_numbers is None else table.row_numbers
        longer = replace(
            table,
            frame=table.frame.reindex(order).reset_index(drop=True),
            geometry=None if table.geometry is None and geometry is None else wkb.column(shapes),
            row_numbers=np.append(numbers, numbers.max(initial=0) + 1 + np.arange(count)),
        )
        self._become(longer)
        self.set(rows, **given)
        for field, kind in table.frame.dtypes.items():  # the empty cells made them floats
            cells = self.columns.table.frame[field]
            if kind.kind in "iu" and cells.dtype.kind == "f" and (cells % 1 == 0).all():
                self.columns.table.frame[field] = cells.astype(np.int64)
        return rows

    def forget(self, column: str) -> None:
        """Its field stays, but a value that is set goes into a new one."""
        self._become(self.columns.table)
        self.columns.fields.pop(column, None)

    def take(self, rows: np.ndarray) -> None:
        """Keep these rows, in this order. One may come twice."""
        self._become(self.columns.table.take(rows))

    def drop(self, rows: Any) -> None:
        kept = np.delete(np.arange(len(self)), rows)
        if len(kept) < len(self):
            self.take(kept)

    def _become(self, table: Table, fields: Mapping[str, str] | None = None) -> None:
        self.columns = copy(self.columns)
        self.columns.table, self.columns.fields = table, {**self.columns.fields, **(fields or {})}
        self.columns.emptied = not len(table)


def _with(cells: pd.Series, rows: np.ndarray, values: np.ndarray, unit: float | None, decimal: str | None) -> Any:
    """The cells with some replaced, as a column of one type: numbers if they can all be, or else text."""
    numbers = values.dtype.kind in "biuf"
    if numbers and unit:
        values = values / unit
    if numbers and (values.dtype.kind == "f" or pd.api.types.is_numeric_dtype(cells)):
        parsed = parse_minutes(cells, unit, decimal) if unit else parse_numbers(cells, decimal)
        if not parsed.faults:
            new = cells.to_numpy(dtype=float, na_value=np.nan, copy=True) if cells.dtype.kind in "biuf" else None
            new = parsed.values / (unit or 1.0) if new is None else new
            new[rows] = values
            whole = values.dtype.kind != "f" and (new % 1 == 0).all()
            return new.astype(np.int64) if whole else new
    texts = Labels.of(cells).text()
    texts[rows] = Labels.of((values.astype(np.int64) if values.dtype.kind == "b" else values).tolist()).text()
    return pd.Series([text or None for text in texts], dtype=object)
