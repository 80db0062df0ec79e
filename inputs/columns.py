"""Reading the columns of one input table, and naming the rows that are wrong."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.wording import counted, listing
from ..formats.table import Table
from ..formats.units import MINUTES_PER_UNIT
from ..formats.values import Parsed, parse_minutes, parse_numbers
from ..spec.kinds import TableInput
from ..spec.schema import NO_FIELD, Column, match_columns, names_a_total
from .labels import Index, Labels, label

_TRUE, _FALSE = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")


class Columns:
    """A table whose fields are matched to the columns of its schema.

    The reading methods gather faults rather than raise, so that `check` can report them all at once.
    """

    emptied = False  # whether a scenario has deleted every row, which is then no fault

    def __init__(
        self, table: Table, parameter: TableInput, chosen: Mapping[str, Any], time_unit: str = "minutes"
    ) -> None:
        self.table = table
        self.parameter = parameter
        self.time_unit = time_unit
        role = parameter.keyword
        self.name = role if table.name.lower() in ("", role) else f"{role} ({table.name})"
        self.fields: dict[str, str] = {}  # column of the schema -> field of the table
        self._faults: list[str] = []
        self._ones: set[str] = set()  # the columns in which each row counts as 1
        self._match(chosen)
        self.check()

    def __len__(self) -> int:
        return len(self.table)

    def has(self, column: str) -> bool:
        return column in self.fields

    def find(self, column: str, name: str) -> bool:
        """Take the field ``name``, which the schema does not know, as a further column. False if there is none."""
        found = Column(self.table.aliases.get(name, name), "", two_sided=True).candidates(self.table.frame.columns)
        if found:
            self.fields[column] = found[0]
        return bool(found)

    def cells(self, column: str) -> pd.Series:
        return self.table.frame[self.fields[column]]

    def labels(self, column: str, *, filled: bool = False) -> Labels:
        """A column of ids, all blank if it is absent. With ``filled``, a blank is a fault."""
        if not self.has(column):
            return Labels(np.zeros(len(self), dtype=np.int64), [""], False)
        labels = Labels.of(self.cells(column))
        if filled:
            self.fault(labels.blank, column, "is empty", "Fill it in, or filter those rows out.")
        return labels

    def indexed(self, column: str, *, filled: bool = False) -> tuple[Index, np.ndarray]:
        """The distinct ids of a column, and [row] the position of its own among them; -1 for a blank."""
        ids = self.labels(column, filled=filled)
        index = Index(filter(None, ids.texts), ids.numeric)
        return index, index.locate(ids)

    def numbers(self, column: str, *, empty: float | None = None, signed: bool = False) -> np.ndarray:
        """A column of finite numbers, not negative unless ``signed``.

        ``empty`` stands for empty cells, and for all if the column is absent. If None, they are faults.
        """
        if column in self._ones:
            return np.ones(len(self))
        if not self.has(column):
            return np.full(len(self), np.nan if empty is None else empty)
        return self._checked(column, parse_numbers(self.cells(column), self.table.decimal), empty, signed)

    def minutes(self, column: str, *, empty: float | None = None) -> np.ndarray:
        """Like `numbers`, for durations in the run's time unit."""
        if not self.has(column):
            return self.numbers(column, empty=empty)
        parsed = parse_minutes(self.cells(column), MINUTES_PER_UNIT[self.time_unit], self.table.decimal)
        return self._checked(column, parsed, empty, signed=False)

    def flags(self, column: str, *, empty: bool) -> np.ndarray:
        """A column of 1 and 0, true and false, or yes and no."""
        labels = self.labels(column)
        words = np.array([text.lower() for text in labels.texts])
        odd = ~np.isin(words, (*_TRUE, *_FALSE, ""))
        self.fault(odd[labels.codes], column, "is neither 1 nor 0", "Use 1 for yes and 0 for no.", show=True)
        return np.where(words == "", empty, np.isin(words, _TRUE))[labels.codes]

    def rows(self, mask: np.ndarray) -> str:
        """Name some rows: "3 rows (link_id 17, 52, 90)"."""
        rows = np.flatnonzero(mask)
        first, key = rows[:5], self.parameter.schema.key
        names = [label(value) for value in self.cells(key).iloc[first]] if self.has(key) else [""]
        if all(names):
            word = self.fields[key]
        else:
            numbers = self.table.row_numbers
            names = list(first + 1 if numbers is None else numbers[first])
            word = "row" if len(rows) == 1 else "rows"
        return f"{counted(len(rows), 'row')} ({word} {listing(names, len(rows))})"

    def describe(self, mask: np.ndarray, column: str, problem: str, cure: str, *, show: bool = False) -> str:
        """A message about the masked rows of a column. ``show`` adds the values found there."""
        values = ""
        if show:
            values = ": " + listing(f'"{label(value)}"' for value in self.cells(column)[mask].unique())
        field = self.fields.get(column, column)
        return f'{self.name}: "{field}" {problem} in {self.rows(mask)}{values}. {cure}'.rstrip()

    def fault(self, mask: np.ndarray, column: str, problem: str, cure: str, *, show: bool = False) -> None:
        """Note a fault in the masked rows, if there are any, for `check` to report."""
        if mask.any():
            totals = self._totals_among(mask)
            if totals.any():
                advice = f"There seem to be totals in {self.rows(totals)}. Delete each totals row."
                cure = advice if (totals == mask).all() else f"{cure} {advice}"
            self._faults.append(self.describe(mask, column, problem, cure, show=show))

    def warn(self, to: Feedback, mask: np.ndarray, column: str, problem: str, cure: str, *, show: bool = False) -> None:
        """Warn of the masked rows, if there are any."""
        if mask.any():
            to.warn(self.describe(mask, column, problem, cure, show=show))

    def missing(self, column: str, purpose: str = "") -> str:
        """The message for a column that is needed but was not found."""
        parameter = self.parameter.field_name(self.parameter.schema[column])
        counting = f" If each row counts as one, set {parameter} to {NO_FIELD}."
        return (
            f'{self.name}: there is no "{column}" column{purpose and ", which " + purpose + " needs"}. '
            f"{self._found()} Rename one, or choose it with {parameter}."
            f"{counting if self.parameter.schema[column].one_per_row else ''}"
        )

    def check(self) -> None:
        """Raise every fault noted so far."""
        if self._faults:
            faults, self._faults = self._faults, []
            raise InputError("\n".join(dict.fromkeys(faults)))

    def forgive(self, feedback: Feedback, consequence: str) -> None:
        """Turn the faults noted so far into warnings."""
        while self._faults:
            feedback.warn(f"{self._faults.pop(0)} {consequence}")

    def _checked(self, column: str, parsed: Parsed, empty: float | None, signed: bool) -> np.ndarray:
        values = parsed.values
        blank = np.isnan(values)
        for mask, problem, cure in parsed.faults:
            self.fault(mask, column, problem, cure, show=True)
            blank &= ~mask
        self.fault(np.isinf(values), column, "is infinite", "Give a number, or filter those rows out.")
        negative = np.zeros(len(values), dtype=bool) if signed else values < 0
        if empty is None:
            problem = "is empty" if signed else "is empty or negative"
            self.fault(blank | negative, column, problem, "Fill it in, or filter those rows out.")
        else:
            self.fault(negative, column, "is negative", "Correct it, or filter those rows out.")
            values[blank] = empty
        return values

    def _totals_among(self, mask: np.ndarray) -> np.ndarray:
        """[row] whether it is one of the last few masked rows, and holds a word such as "Total" or the others' sum."""
        totals = np.zeros(len(self), dtype=bool)
        for row in np.flatnonzero(mask)[-20:]:
            totals[row] = any(isinstance(cell, str) and names_a_total(cell) for cell in self.table.frame.iloc[row])
        if len(self) > 2 and mask[-1] and self.has("trips"):
            trips = parse_numbers(self.cells("trips"), self.table.decimal).values
            totals[-1] |= trips[-1] > 0 and np.isclose(trips[-1], np.nansum(trips[:-1]))
        return totals

    def _found(self) -> str:
        return f"The columns found are: {listing(self.table.frame.columns, most=40) or 'none'}."

    def _match(self, chosen: Mapping[str, Any]) -> None:
        """The fields that the user named, and then the others by their names."""
        fields, columns = list(self.table.frame.columns), self.parameter.schema.columns
        named = {c.name: chosen.get(self.parameter.field_name(c).lower()) for c in columns}
        found = {
            column: Column(self.table.aliases.get(name, name), "").candidates(fields)
            for column, name in named.items()
            if name and name != NO_FIELD
        }
        taken = {field for candidates in found.values() for field in candidates}
        found.update(match_columns((c for c in columns if not named[c.name]), (f for f in fields if f not in taken)))
        for column in columns:
            candidates = found.get(column.name)
            if candidates and (len(candidates) > 1 or fields.count(candidates[0]) > 1):
                self._faults.append(
                    f'{self.name}: more than one column could be "{column.name}". {self._found()} Rename all but one.'
                )
            elif candidates:
                self.fields[column.name] = candidates[0]
            elif named[column.name] not in (None, NO_FIELD):
                parameter = self.parameter.field_name(column)
                self._faults.append(
                    f'{self.name}: {parameter} is "{named[column.name]}", which is not there. {self._found()}'
                )
            elif named[column.name] == NO_FIELD and column.one_per_row:
                self._ones.add(column.name)
            elif column.required and not found.get(column.unless):
                instead = f' A "{column.unless}" column will do instead.' if column.unless else ""
                self._faults.append(self.missing(column.name) + instead)


def repeats(position: np.ndarray) -> np.ndarray:
    """[row] whether another row has the same position. -1 is none."""
    return (position >= 0) & (np.bincount(position + 1)[position + 1] > 1)


def check_all(*tables: Columns | None) -> None:
    """Raise the faults of several tables together."""
    messages = []
    for columns in (table for table in tables if table is not None):
        try:
            columns.check()
        except InputError as error:
            messages.append(str(error))
    if messages:
        raise InputError("\n".join(messages))
