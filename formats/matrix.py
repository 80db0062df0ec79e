"""Finding a matrix among the cells of a sheet or a text file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..spec.schema import match_columns, names_a_total, plain_name
from ..spec.tables import DEMAND
from .limits import MAX_MATRIX_ZONES, read_bytes
from .omx import read_omx
from .read import find_layer, is_workbook, layer_names
from .sheets import workbook
from .sheets.delimited import mark_by_separator, read_cells
from .sheets.grid import is_blank
from .values import Parsed, decimal_marks, parse_numbers

_TITLE_ROWS, _LABEL_COLUMNS = 30, 5  # how far in the matrix's corner may be


class Matrix(NamedTuple):
    cells: np.ndarray  # NaN where empty
    rows: Sequence[Any]  # ids
    columns: Sequence[Any]


def read_matrix(
    path: Path,
    sheet: str | None,
    lookup: str | None,
    encoding: str | None,
    key: Callable[[Any], str],
    feedback: Feedback,
) -> Matrix:
    """The trips in an OMX file, a sheet or a text file. ``key`` makes two spellings of one id equal."""
    if path.suffix.lower() not in (".omx", ".h5", ".hdf5"):
        return _read_grid(path, sheet, encoding, key, feedback)
    cells, rows, columns, name = read_omx(path, sheet, lookup)
    if ((cells < 0) | np.isinf(cells)).any():
        raise InputError(f'{path.name}: "{name}" has negative or infinite cells, so it does not hold trips.')
    return Matrix(cells, rows.tolist(), columns.tolist())


def _read_grid(
    path: Path, sheet: str | None, encoding: str | None, key: Callable[[Any], str], feedback: Feedback
) -> Matrix:
    grid, widths, decimal = _grid(path, sheet, encoding, feedback)
    if grid.shape[1] < 6 and len(match_columns(DEMAND.columns, map(str, grid[0]))) == len(DEMAND.columns):
        raise InputError(f"{path.name} is already a table of origin, destination and trips, and needs no import.")
    top, left = _corner(path, grid, key)
    header = grid[top]
    if is_blank(header[-1]) and not is_blank(header[left]) and key(header[left]) == key(grid[top + 1, left]):
        header = np.roll(header, 1)  # no corner cell, as R writes it
    body = grid[top + 1 :, left + 1 :]
    filled = ~np.frompyfunc(is_blank, 1, 1)(body).astype(bool)
    row_ids, column_ids = grid[top + 1 :, left], header[left + 1 :]
    known = {key(cell) for cell in column_ids} - {""}
    rows = np.flatnonzero(filled.any(axis=1) | np.array([key(cell) in known for cell in row_ids], dtype=bool))
    known = {key(cell) for cell in row_ids[rows]} - {""}
    columns = np.flatnonzero(filled.any(axis=0) | np.array([key(cell) in known for cell in column_ids], dtype=bool))
    remarks = [k for k in columns if key(column_ids[k]) not in known and _is_all_text(body[rows, k])]
    if remarks and len(remarks) < len(columns):
        feedback.info(f"{path.name}: columns of text are left out: {', '.join(map(str, column_ids[remarks]))}.")
        columns = np.setdiff1d(columns, remarks)
    if not filled.any() or max(len(rows), len(columns)) > MAX_MATRIX_ZONES:
        raise InputError(f"{path.name} must hold a matrix of 1 to {MAX_MATRIX_ZONES:,} zones.")

    texts = body[np.ix_(rows, columns)]
    values, faults = _numbers(texts.ravel(), decimal)
    for mask, problem, cure in [*faults, (np.isinf(values) | (values < 0), "is negative or infinite", "Correct it.")]:
        if mask.any():
            i, j = np.unravel_index(np.argmax(mask), texts.shape)
            raise InputError(
                f'{path.name}: "{texts[i, j]}" in row {top + 2 + rows[i]}, column {left + 2 + columns[j]} '
                f"{problem}. {cure}"
            )
    cells, row_ids, column_ids = values.reshape(texts.shape), row_ids[rows], column_ids[columns]
    unknown = {str(text).strip() for text in texts[np.isnan(cells)]} - {"", "-", "–", "—"}
    if unknown:
        feedback.warn(f"{path.name}: cells that hold {', '.join(sorted(unknown))} count as 0.")
    keep_columns = ~_totals(path, cells, "column", column_ids, row_ids, key, feedback)
    keep_rows = ~_totals(path, cells.T, "row", row_ids, column_ids, key, feedback)
    for ids, what in ((row_ids[keep_rows], "row"), (column_ids[keep_columns], "column")):
        keys = pd.Series([key(cell) for cell in ids], dtype=object)
        if (keys == "").any():
            raise InputError(f"{path.name}: a {what} of the matrix has numbers but no id.")
        exact = pd.Series([str(cell).strip() for cell in ids], dtype=object)
        if exact.duplicated().any():
            raise InputError(f'{path.name}: two {what}s have the id "{exact[exact.duplicated()].iloc[0]}".')
    matrix = Matrix(
        cells[np.ix_(keep_rows, keep_columns)], row_ids[keep_rows].tolist(), column_ids[keep_columns].tolist()
    )
    _check_ids(path, matrix, header[left], decimal, feedback)
    lines = top + 1 + rows[keep_rows]
    short = lines[widths[lines] < left + 2 + columns[keep_columns].max(initial=0)] + 1
    if len(short):
        feedback.warn(
            f"{path.name}: too few cells in {len(short):,} of the rows, first in row {short[0]}. The missing cells are "
            "taken to be the last ones, and count as 0. If one is missing from the middle, the trips after it go to "
            "the wrong zones."
        )
    return matrix


def _check_ids(path: Path, matrix: Matrix, corner: Any, decimal: str | None, feedback: Feedback) -> None:
    """A symmetric matrix without ids has equal numbers along its top and side, which must not be taken for ids."""
    first, down, across = (_numbers(cells, decimal).values for cells in ([corner], matrix.rows, matrix.columns))
    if np.isnan(down).any() or np.isnan(across).any() or not (len(down) and len(across)):
        return
    steps = np.concatenate([np.diff(down), np.diff(across)])
    whole, alike = not (np.append(down, across) % 1).any(), np.array_equal(down, across)
    symmetric = alike and np.array_equal(matrix.cells, matrix.cells.T, equal_nan=True)
    if np.isnan(first[0]):
        doubtful = symmetric and np.isnan(matrix.cells.diagonal()).all() and not (whole and (steps > 0).all())
    elif whole and ((steps == 1).all() if symmetric else alike or (steps > 0).all()):
        doubtful = True
    else:
        raise _no_ids(path)
    if doubtful:
        feedback.warn(
            f"{path.name}: the first row and column are taken as ids, though they could be trips. Check them."
        )


def _numbers(cells: Sequence[Any] | np.ndarray, decimal: str | None = None) -> Parsed:
    return parse_numbers(pd.Series(cells, dtype=object), decimal)


def _no_ids(path: Path) -> InputError:
    return InputError(
        f"{path.name}: the ids along the top and the side of the matrix were not found. Add them, with a word or "
        "nothing in the corner cell."
    )


def _is_all_text(cells: np.ndarray) -> bool:
    values, faults = _numbers(cells, ".")
    return bool(faults and np.isnan(values).all())


def _grid(
    path: Path, sheet: str | None, encoding: str | None, feedback: Feedback
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """The cells, how many of them each row has in the file, and the decimal mark."""
    rows: list[list[Any]]
    if is_workbook(path):
        names = layer_names(path)
        name = find_layer(path, names, sheet) if sheet else names[0]
        if len(names) > 1:
            feedback.info(f'{path.name} has the sheets {", ".join(names)}. Using "{name}"; SHEET chooses another.')
        rows, decimal = workbook.read_sheet(path, name), None
    else:
        rows, separator = read_cells(read_bytes(path), path.name, encoding)
        decimal = mark_by_separator(decimal_marks(cell for row in rows[:50] for cell in row), separator)
    width = max(map(len, rows), default=0)
    if len(rows) < 2 or width < 2 or len(rows) * width > 2 * MAX_MATRIX_ZONES**2:
        raise InputError(
            f"{path.name} holds no matrix with ids along its top and side, of at most {MAX_MATRIX_ZONES:,} zones."
        )
    grid = np.full((len(rows), width), "", dtype=object)
    for k, row in enumerate(rows):
        grid[k, : len(row)] = row
    return grid, np.array([len(row) for row in rows]), decimal


def _corner(path: Path, grid: np.ndarray, key: Callable[[Any], str]) -> tuple[int, int]:
    """The row of the column ids and the column of the row ids: the two that have the most ids in common."""
    sides = [[key(cell) for cell in column] for column in grid.T[: min(_LABEL_COLUMNS, grid.shape[1] - 1)]]
    best, corner = 0, (0, 0)
    for top, row in enumerate(grid[: min(_TITLE_ROWS, len(grid) - 1)]):
        keys = [key(cell) for cell in row]
        for left, side in enumerate(sides):
            across, down = [k for k in keys[left + 1 :] if k], [k for k in side[top + 1 :] if k]
            distinct = all(len(set(ids)) >= 0.9 * len(ids) for ids in (across, down))
            common = len(set(across) & set(down))
            if distinct and common > max(best, 1) and 2 * common >= min(len(across), len(down)):
                best, corner = common, (top, left)
    if best:
        return corner
    widths = [sum(not is_blank(cell) for cell in row) for row in grid[:_TITLE_ROWS]]
    top = next(k for k, width in enumerate(widths) if width >= max(widths) - 1 and (width > 1 or max(widths) < 2))
    if top == len(grid) - 1 or not np.isnan(_numbers([grid[top, 0]]).values[0]):
        raise _no_ids(path)
    return top, 0


def _totals(
    path: Path,
    cells: np.ndarray,
    what: str,
    ids: np.ndarray,
    other_ids: np.ndarray,
    key: Callable[[Any], str],
    feedback: Feedback,
) -> np.ndarray:
    """[column] whether it holds totals: it is named so, or is at an edge and adds up the others."""
    cells, others = np.nan_to_num(cells), {key(cell) for cell in other_ids}
    named = np.array([names_a_total(cell) or plain_name(cell) == "all" for cell in ids], dtype=bool)
    found = np.zeros(len(ids), dtype=bool)
    for k in [*np.flatnonzero(named), len(ids) - 1, 0] if len(ids) > 1 else ():
        rest = cells[:, ~named & ~found & (np.arange(len(ids)) != k)].sum(axis=1)
        rounding = 0.5 * len(ids) ** 0.5 * (cells[:, k] >= 100)
        adds_up = bool(np.all(np.abs(rest - cells[:, k]) <= 1e-3 * rest + rounding) and rest.any())
        edge = k in (0, len(ids) - 1)
        stranger = key(ids[k]) not in others or key(ids[k]) == ""
        if not found[k] and (
            (adds_up and (named[k] or stranger)) or (named[k] and edge and plain_name(ids[k]) != "all")
        ):
            found[k] = True
            message = f'{path.name}: "{ids[k]}" is left out as a totals {what}'
            if adds_up:
                feedback.info(f"{message}.")
            else:
                feedback.warn(f"{message}, but does not equal the sums of the cells.")
    return found
