"""CSV and its relatives."""

from __future__ import annotations

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.formulas import MARK, guarded, unguarded
from ..encoding import decode
from ..table import Table
from ..values import DOUBTFUL, decimal_marks
from .grid import SAMPLE_ROWS, find_header, is_blank, to_table, too_many_cells

_SEPARATORS = (",", ";", "\t", "|")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # Excel's first line
_GUARDED = re.compile(rf"{MARK}[^\w]")  # a quick sign that some cell may be
_SPARE_COLUMNS = 4  # for rows that end in a few more separators than the first ones do
_LONG = 1_000_000  # characters, from which a file is worth trying as bare numbers
_ROWS_AT_ONCE = 20_000  # between chances to cancel
_UNQUOTED = re.compile(r'[^,\t"\r\n]+')
_LONGEST_CELL = 2**31 - 1  # a shape can be long, and under the wrong separator a whole line is one cell


def read_delimited(data: bytes, name: str, encoding: str | None, headers: Sequence[str]) -> Table:
    text, encoding = _text(data, name, encoding)
    separator, sample = _separator(text, name, headers)
    position, _ = find_header([row for row, _ in sample], headers)
    header, line = sample[position]
    body = "".join(text.split("\n", line)[line:])
    width = max(len(row) for row, _ in sample[position:]) + _SPARE_COLUMNS
    table = _bare_numbers(header, body, separator, line, name) if len(body) > _LONG else None
    if table is None:
        table = _any_cells(header, body, separator, width, line, name)
    table.decimal = _decimal_mark(table, separator)
    table.encoding = encoding
    return table


def _any_cells(header: list[str], body: str, separator: str, width: int, line: int, name: str) -> Table:
    try:
        # The first row sets the width. Without it, pandas would take surplus cells for an index.
        source = io.BytesIO((separator * (width - 1) + "\n" + body).encode())
        cells = pd.read_csv(
            source,
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        surplus = re.search(r"in line (\d+)", str(error))
        if surplus:
            raise too_many_cells(name, int(surplus[1]) - 1 + line) from None
        start = re.search(r"starting at row (\d+)", str(error))
        where = f" on line {int(start[1]) + line}" if start else ""
        raise InputError(f"{name}: a quote is opened{where} and never closed. Is the file cut short?") from None
    if _GUARDED.search(body) or _GUARDED.search(separator.join(header)):
        header, cells = [unguarded(cell) for cell in header], cells.apply(lambda column: column.map(unguarded))
    return to_table(header, [cells[column].iloc[1:] for column in cells.columns], line + 1, name)


def _bare_numbers(header: list[str], body: str, separator: str, line: int, name: str) -> Table | None:
    """What `_any_cells` gives, but sooner, if every cell is an unsigned number without leading zeros. Else None."""
    data, names = (body.removesuffix("\n") + "\n").encode(), [" ".join(unguarded(title).split()) for title in header]
    if data.translate(None, f"0123456789.eE-\n{separator}".encode()) or len({*names, ""}) <= len(names):
        return None
    letters = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    starts = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))[:-2] + 1
    first, second = ((letters[starts + k] - ord("0")) for k in range(2))  # over 9 for any other sign
    if len(starts) != data.count(b"\n") * len(names) or (first > 9).any() or ((first == 0) & (second <= 9)).any():
        return None
    options = {"sep": separator, "header": None, "na_filter": False, "low_memory": False}
    try:
        frame = pd.read_csv(io.BytesIO(data), **options)
    except pd.errors.ParserError:
        return None
    if frame.shape[1] != len(names):
        return None
    texts = [k for k, cells in frame.items() if cells.dtype != np.int64 or cells.max() >= 10**18]
    if texts:  # 1.10 may be an id, and 1.234 a thousand
        frame[texts] = pd.read_csv(io.BytesIO(data), usecols=texts, dtype=object, **options)
    frame.columns = names
    return Table(frame, name=name, row_numbers=line + 1 + np.arange(len(frame)), untyped=True)


def read_cells(data: bytes, name: str, encoding: str | None) -> tuple[list[list[str]], str]:
    """Every row as it is, and the file's separator."""
    text, _ = _text(data, name, encoding)
    separator, _ = _separator(text, name, ())
    rows = [row for row, _ in _rows(text, separator, name, None)]
    return [list(map(unguarded, row)) for row in rows] if _GUARDED.search(text) else rows, separator


def write_delimited(path: Path, frame: pd.DataFrame, separator: str, feedback: Feedback) -> None:
    """Text that starts like a formula is marked as text."""
    frame = frame.copy(deep=False)
    for name, cells in frame.items():
        if cells.dtype.kind == "O" and any(guarded(cell) is not cell for cell in cells.unique()):
            frame[name] = cells.astype(object).map(guarded)
    with path.open("w", encoding="utf-8", newline="") as file:
        frame.iloc[:0].to_csv(file, index=False, sep=separator, header=[guarded(name) for name in frame.columns])
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            feedback.step(start / len(frame))
            rows = frame.iloc[start : start + _ROWS_AT_ONCE]
            texts = [_plain_texts(cells) for _, cells in rows.items()]
            if len(texts) > 1 and all(texts):  # the same text as from pandas, in under half the time
                file.write(os.linesep.join(map(separator.join, zip(*texts))) + os.linesep)
            else:
                rows.to_csv(file, index=False, sep=separator, header=False)


def _plain_texts(cells: pd.Series) -> list[str]:
    """Each cell as text; none unless all are ordinary numbers, or words that need no quotes."""
    if cells.dtype in ("float64", "int64"):
        texts = list(map(repr, cells.tolist()))
        return ["" if text == "nan" else text for text in texts] if cells.hasnans else texts
    plain = all(isinstance(cell, str) and _UNQUOTED.fullmatch(cell) for cell in cells.unique())
    return cells.tolist() if plain else []


def _text(data: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    text, encoding = decode(data, name, encoding)
    text = text.rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{name} is not a text file, or it is damaged.")
    return text, encoding


def _rows(text: str, separator: str, name: str, most: int | None) -> list[tuple[list[str], int]]:
    """Rows, each with the number of its last line."""
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    csv.field_size_limit(_LONGEST_CELL)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return [(row, reader.line_num) for row in islice(reader, most)]
    except csv.Error as error:
        raise InputError(f"{name} cannot be read near line {reader.line_num}: {error}.") from None


def _separator(text: str, name: str, headers: Sequence[str]) -> tuple[str, list[tuple[list[str], int]]]:
    """The separator that gives the most expected names, and failing that the most regular rows."""
    declared = _DECLARED.match(text)
    trials = []
    for separator in [declared[1]] if declared and declared[1] in _SEPARATORS else _SEPARATORS:
        sample = _rows(text, separator, name, SAMPLE_ROWS)
        if declared:
            sample[0] = ([], 1)
        rows = [row for row, _ in sample]
        position, matches = find_header(rows, headers)
        if position >= 0:
            widths = Counter(len(row) for row in rows[position:] if not all(map(is_blank, row)))
            width = len(rows[position])
            regular = widths[width] if width > 1 else 0
            trials.append(((width > 1, matches, regular, width), separator, sample))
    if not trials:
        raise InputError(f"{name} is empty.")
    return max(trials, key=lambda trial: trial[0])[1:]


def _decimal_mark(table: Table, separator: str) -> str | None:
    columns = [cells for _, cells in table.frame.iloc[:2000].items() if cells.dtype == object]
    marks = decimal_marks(cell for cells in columns for cell in cells.unique())
    return mark_by_separator(marks, separator)


def mark_by_separator(marks: set[str], separator: str) -> str | None:
    """The decimal mark of a file, from those seen in it. Files with decimal commas use another separator."""
    if len(marks) == 1:
        return next(iter(marks))
    return "." if separator == "," and not marks else DOUBTFUL
