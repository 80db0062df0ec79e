"""From the cells of a text file or a sheet to a table: the header, the rows and their types."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...spec.schema import plain_name
from .. import wkb
from ..table import Table

SAMPLE_ROWS = 200  # the header is looked for among these
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})\n)+")
_SHAPE_NAMES = ("wkt", "geometry", "geom", "thegeom")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def find_header(rows: Sequence[Sequence[Any]], headers: Sequence[str]) -> tuple[int, int]:
    """The position of the header among the first rows, and how many of its names are expected ones."""
    expected = {plain_name(name) for name in headers}
    filled = [[cell for cell in row if not is_blank(cell)] for row in rows]
    widths = Counter(len(cells) for cells in filled if cells)
    if not widths:
        return -1, 0
    usual = max(widths, key=lambda width: (widths[width], width))
    wide = next(k for k, cells in enumerate(filled) if len(cells) >= usual)
    matches = [len({plain_name(cell) for cell in cells} & expected) for cells in filled[: wide + 10]]
    best = int(np.argmax(matches))
    # Later rows may hold a word like "a" or "total" by chance, so they must beat the first wide one clearly.
    position = best if matches[best] > matches[wide] and (matches[best] > 1 or best < wide) else wide
    return position, matches[position]


def to_table(header: Sequence[Any], columns: Sequence[pd.Series], first_row: int, name: str) -> Table:
    """``columns`` hold the cells under the header, whose first row is number ``first_row`` of the file."""
    tidy = [_tidied(cells) for cells in columns]
    filled = np.zeros(len(tidy[0]) if tidy else 0, dtype=bool)
    names, kept = [], []
    for position, cells in enumerate(tidy):
        present = cells.notna().to_numpy()
        filled |= present
        if position >= len(header) and present.any():
            raise too_many_cells(name, first_row + int(np.argmax(present)))
        title = header[position] if position < len(header) else None
        if not is_blank(title) or present.any():
            names.append(f"field_{position + 1}" if is_blank(title) else " ".join(str(title).split()))
            kept.append(_narrowed(cells) if cells.dtype == object else cells)
    frame = pd.DataFrame(dict(enumerate(kept)))
    frame.columns = names
    table = Table(frame, name=name, row_numbers=first_row + np.arange(len(frame)), untyped=True)
    if not filled.all():
        table = table.take(filled)
    for position in range(len(names)):
        cells = table.frame.iloc[:, position]
        if isinstance(cells.dtype, pd.Int64Dtype) and not cells.hasnans and names.count(names[position]) == 1:
            table.frame[names[position]] = cells.to_numpy(dtype=np.int64)
    return _with_geometry(table)


def too_many_cells(name: str, line: int) -> InputError:
    return InputError(
        f"{name}: line {line} has more cells than the header. Put quotes around text or numbers that hold "
        "the separator, or name the extra column."
    )


def _tidied(cells: pd.Series) -> pd.Series:
    """Without padding, with None for blanks, and as integers if all are plainly so."""
    codes, unique = pd.factorize(cells)
    distinct = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in unique.tolist()]
    present = [cell for cell in distinct if cell is not None]
    if all(isinstance(cell, str) and "\n" not in cell for cell in present) and _INTEGERS.fullmatch(
        "\n".join([*present, ""])
    ):
        numbers = np.array([0 if cell is None else int(cell) for cell in (*distinct, None)], dtype=np.int64)
        missing = np.array([cell is None for cell in (*distinct, None)])
        return pd.Series(pd.arrays.IntegerArray(numbers[codes], missing[codes]))
    return pd.Series(np.array([*distinct, None], dtype=object)[codes], dtype=object)


def _narrowed(cells: pd.Series) -> pd.Series:
    """A sheet's column of numbers as a numeric one."""
    if pd.api.types.infer_dtype(cells, skipna=True) not in ("floating", "integer", "mixed-integer-float"):
        return cells
    numbers = cells.astype(float)
    present = numbers.dropna()
    return numbers.astype("Int64") if ((present % 1 == 0) & (present.abs() < 2**53)).all() else numbers


def _with_geometry(table: Table) -> Table:
    """Take a column of well-known text as the geometry."""
    for position, name in enumerate(table.frame.columns):
        cells = table.frame.iloc[:, position]
        if plain_name(name) in _SHAPE_NAMES and cells.notna().any():
            shapes = wkb.column(wkb.from_text(cell) if isinstance(cell, str) else None for cell in cells)
            if (pd.isna(shapes) == cells.isna().to_numpy()).all():
                table.geometry, table.frame = shapes, table.frame.drop(columns=name)
                table.crs = wkb.crs_by_range(wkb.points(shapes))
                break
    return table
