"""Spreadsheets: xlsx, xls and ods in, and xlsx out."""

from __future__ import annotations

import datetime
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import InputError, LogitflowError, require
from ..limits import MAX_WORKBOOK_BYTES, check_zip
from ..table import Table
from .grid import SAMPLE_ROWS, find_header, to_table

EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MAX_ROWS = 1_048_575
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as book:
        return list(book.sheet_names)


def filled_sheets(path: Path) -> list[str]:
    """The sheets that hold anything; none if the file is no workbook."""
    try:
        with _opened(path) as book:
            return [name for name in book.sheet_names if book.get_sheet_by_name(name).height]
    except InputError:
        return []


def read_sheet(path: Path, sheet: str) -> list[list[Any]]:
    """Every row of a sheet from A1. Cells are text or numbers; times become hh:mm:ss."""
    with _opened(path) as book:
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    return [[cell if type(cell) in (str, float, int) else _plain(cell) for cell in row] for row in rows]


def read_workbook(path: Path, sheet: str | None, headers: Sequence[str]) -> Table:
    """Without ``sheet``, the one whose header has the most expected names."""
    sheets = {name: read_sheet(path, name) for name in ([sheet] if sheet else sheet_names(path))}
    found = {name: find_header(rows[:SAMPLE_ROWS], headers) for name, rows in sheets.items()}
    scores = {name: matches for name, (position, matches) in found.items() if position >= 0}
    if not scores:
        raise InputError(f"{path.name} is empty." if sheet is None else f'{path.name}: "{sheet}" is empty.')
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{path.name} has several sheets that could be meant: {', '.join(best)}. "
            f"Choose one, as in '{path.name}|layername={best[0]}'."
        )
    rows, position = sheets[best[0]], found[best[0]][0]
    body = rows[position + 1 :]
    columns = [pd.Series([row[k] for row in body], dtype=object) for k in range(len(rows[position]))]
    header = [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in rows[position]]
    return to_table(header, columns, position + 2, path.name if len(sheets) == 1 and not sheet else best[0])


def write_workbook(path: Path, sheet: str, frame: pd.DataFrame) -> None:
    """Text is stored as text, so that a station named =1+1 is never a formula."""
    if len(frame) > _MAX_ROWS:
        raise InputError(f"{path.name}: {len(frame):,} rows do not fit in a sheet. Use .csv or .gpkg.")
    book = require("openpyxl", "Writing a spreadsheet").Workbook(write_only=True)
    page = book.create_sheet(re.sub(r"[\\/*?:\[\]]", "_", sheet)[:31])
    make_cell = require("openpyxl.cell", "Writing a spreadsheet").WriteOnlyCell

    def cell(value: Any) -> Any:
        if pd.isna(value) is True:
            return None
        if isinstance(value, (int, float)):
            return value
        text = make_cell(page, _CONTROL.sub(" ", str(value)))
        text.data_type = "s"
        return text

    for row in (frame.columns, *frame.astype(object).to_numpy()):
        page.append([cell(value) for value in row])
    book.save(path)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    calamine = require("python_calamine", "Reading a spreadsheet", "python-calamine")
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                check_zip(archive, path.name, MAX_WORKBOOK_BYTES)
                if archive.testzip():
                    raise zipfile.BadZipFile("a part fails its checksum")
        with path.open("rb") as file:  # by content, since the extension is often wrong
            yield calamine.CalamineWorkbook.from_filelike(file)
    except (LogitflowError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the reader is written in Rust, whose panics are not Exceptions
        raise InputError(f"{path.name} is not a readable spreadsheet ({error}).") from None


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    return int(cell) if isinstance(cell, bool) else str(cell)
