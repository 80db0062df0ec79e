"""From a matrix to a table of pairs, under the network's ids."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.staging import split_source
from ...formats.limits import MAX_MATRIX_ZONES, read_bytes
from ...formats.matrix import Matrix, read_matrix
from ...formats.read import TEXT_EXTENSIONS, is_workbook
from ...formats.table import Table
from ..columns import Columns, counted, listing
from ..labels import Index, label, loose
from ..run import Run


def read_matrix_pairs(run: Run) -> Table:
    """The origin, destination and trips of each cell that has any."""
    path, named = split_source(run["input"])
    matrix = read_matrix(path, run.get("sheet", named), run["lookup"], run["encoding"], _key, run)
    return _pairs(run, path, matrix)


class _HeldBack(Feedback):
    """Keeps messages until the file proves to be a matrix."""

    def __init__(self) -> None:
        self.infos: list[str] = []
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        self.infos.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)


def demand_table(run: Run) -> Columns:
    """The run's DEMAND. A file without its columns may be a matrix, with the same ids along its top and side."""
    try:
        return run.table("demand")
    except InputError:
        if not isinstance(run["demand"], (str, os.PathLike)):
            raise
        (path, sheet), held = split_source(run["demand"]), _HeldBack()
        matrix = _square(path, sheet, run.get("encoding"), held)
        if matrix is None:
            raise
    for message in held.infos:
        run.info(message)
    for message in held.warnings:
        run.warn(message)
    run.warn(f"{path.name} is read as a matrix whose rows are origins. If they are not, use Import O-D matrix.")
    run.values["demand"] = _pairs(run, path, matrix)
    return run.table("demand")


def _square(path: Path, sheet: str | None, encoding: str | None, feedback: Feedback) -> Matrix | None:
    if path.suffix.lower() == ".omx":
        return read_matrix(path, sheet, None, encoding, _key, feedback)
    if not is_workbook(path) and path.suffix.lower() not in TEXT_EXTENSIONS:
        return None
    try:
        if not is_workbook(path) and read_bytes(path).count(b"\n") > 2 * MAX_MATRIX_ZONES:  # a long list of pairs
            return None
        matrix = read_matrix(path, sheet, None, encoding, _key, feedback)
    except InputError:
        return None
    return matrix if len(matrix.rows) > 1 and set(map(_key, matrix.rows)) == set(map(_key, matrix.columns)) else None


def _pairs(run: Run, path: Path, matrix: Matrix) -> Table:
    lone = {_key(cell) for cell in matrix.rows} ^ {_key(cell) for cell in matrix.columns}
    if lone:
        run.warn(
            f"{path.name}: {listing(sorted(lone))} is the id of a row or of a column, but not of both. Check that "
            "it is a zone."
        )
    texts = _renamed(run, [*matrix.rows, *matrix.columns])
    index = Index(texts, numeric=all(text == loose(text) for text in texts))
    position = np.array([index.find(text) for text in texts], dtype=np.int64)
    i, j = np.nonzero(matrix.cells > 0)
    ends = [position[i], position[len(matrix.rows) + j]][:: -1 if run.get("rows_are_destinations") else 1]
    frame = pd.DataFrame({"origin": ends[0], "destination": ends[1], "trips": matrix.cells[i, j]})
    frame = frame.groupby(["origin", "destination"], as_index=False).sum()
    frame = frame.assign(origin=index.values[frame.origin], destination=index.values[frame.destination])
    run.info(
        f"{path.name}: {len(matrix.rows):,} × {len(matrix.columns):,} zones, {frame.trips.sum():,.1f} trips in "
        f"{counted(len(frame), 'pair')}."
    )
    return Table(frame, name=path.name, zones=index.values)


def _key(cell: Any) -> str:
    return loose(label(cell))


def _renamed(run: Run, ids: Sequence[Any]) -> list[str]:
    texts = [label(cell) for cell in ids]
    if not run.has("aliases"):
        return texts
    columns = run.table("aliases")
    old, new = (columns.labels(name, filled=True).text() for name in ("alias", "station_id"))
    doubtful = pd.Series(new).groupby(old).transform("nunique").to_numpy() > 1
    columns.fault(doubtful, "alias", "stands for several stations", "Keep one row for each.", show=True)
    columns.check()
    index, names = Index(old), dict(zip(old, new))
    found = [index.find(text) for text in texts]
    missing = sorted({text for text, k in zip(texts, found) if k < 0} - set(new))
    if missing:
        run.warn(f"{columns.name} has no alias for {listing(missing)}. Those ids are kept as they are.")
    return [text if k < 0 else names[index.texts[k]] for text, k in zip(texts, found)]
