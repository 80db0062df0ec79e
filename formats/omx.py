"""Open Matrix files: HDF5, with matrices under /data and zone ids under /lookup."""

from __future__ import annotations

import re
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError, LogitflowError, require
from ..common.feedback import Feedback
from ..common.wording import listing
from .limits import MAX_MATRIX_ZONES, check_file
from .table import Table

_ROWS_AT_ONCE = 500  # between chances to cancel
_ENDS = ("origin", "destination")
_COUNTS = ("trips", "selected_trips", "prior")  # the fields that are 0 for a pair that is not listed
_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def read_omx(path: Path, matrix: str | None, lookup: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray, str]:
    """The cells, the ids of the rows and of the columns, and the matrix's name. Without ids, zones count from 1."""
    h5py = require("h5py", "Reading an OMX file")
    check_file(path)
    try:
        with h5py.File(path, "r") as file:
            name = _choose(path, _matrices(h5py, file["data"]), matrix, "matrices", "SHEET")
            data = _own(path, h5py, file["data"], name)
            if data.ndim != 2 or max(data.shape) > MAX_MATRIX_ZONES:
                raise InputError(f'{path.name}: "{name}" must be a matrix of at most {MAX_MATRIX_ZONES:,} zones.')
            cells = np.asarray(data[()], dtype=float)
            if "NA" in data.attrs:
                cells[cells == np.asarray(data.attrs["NA"], dtype=float)] = np.nan
            lookups = {key: _own(path, h5py, file["lookup"], key) for key in file.get("lookup", ())}
            ids = [_ids(path, lookups, lookup, axis, size) for axis, size in enumerate(cells.shape)]
    except LogitflowError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(f"{path.name} is not a readable OMX file ({error}).") from None
    return cells, ids[0], ids[1], name


def write_omx(path: Path, table: Table, feedback: Feedback) -> None:
    """One matrix for each numeric column of a table of pairs, and with a class column for each class, such as time_car.

    A pair that is not in the table has no trips, and unknown skims.
    """
    h5py, frame = require("h5py", "Writing an OMX file"), table.frame
    not_pairs = InputError(f"{path.name}: only a table with one row for each O-D pair can be written as OMX.")
    if not set(_ENDS) <= set(frame.columns):
        raise not_pairs
    frame = _without_strays(frame, path, feedback)
    codes, zones = _zones(frame, table.zones)
    size = len(zones)
    if not 0 < size <= MAX_MATRIX_ZONES:
        raise InputError(f"{path.name}: an OMX file takes 1 to {MAX_MATRIX_ZONES:,} zones, not {size:,}.")
    cell, cells = codes[: len(frame)] * size + codes[len(frame) :], np.zeros((size, size))
    classes = frame.groupby("class", dropna=False).indices if "class" in frame else {None: slice(None)}
    for rows in classes.values():
        cells.fill(0.0)
        cells.ravel()[cell[rows]] = 1.0
        if np.count_nonzero(cells) < len(cell[rows]):
            raise not_pairs
    fields = [name for name in frame.iloc[:0].select_dtypes("number") if name not in (*_ENDS, "class")]
    with h5py.File(path, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([size, size], dtype=np.int32)
        file.create_group("lookup")["zone"] = zones
        group = file.create_group("data")
        for done, (field, own) in enumerate(product(fields, classes)):
            cells.fill(0.0 if field in _COUNTS else np.nan)
            cells.ravel()[cell[classes[own]]] = frame[field].to_numpy(dtype=float, na_value=np.nan)[classes[own]]
            name = _matrix_name(field if own is None else f"{field}_{own}")
            while name in group:
                name += "_"
            packing = {"chunks": (1, size), "compression": "gzip", "compression_opts": 1, "shuffle": True}
            matrix = group.create_dataset(name, cells.shape, float, **packing)
            for row in range(0, size, _ROWS_AT_ONCE):
                feedback.step((done + row / size) / (len(fields) * len(classes)))
                matrix[row : row + _ROWS_AT_ONCE] = cells[row : row + _ROWS_AT_ONCE]


def _matrix_name(name: str) -> str:
    """HDF5 takes a slash for a folder, and a lone point for the folder itself."""
    return re.sub(r"[/\0]|^\.?$", "_", name)


def _without_strays(frame: pd.DataFrame, path: Path, feedback: Feedback) -> pd.DataFrame:
    """Skims among numbered zones, less the pairs with a text id that leads nowhere. Most readers want numbers."""
    if "least_cost" not in frame or all(frame[end].dtype.kind == "i" for end in _ENDS):
        return frame
    texts = [zone for zone in pd.concat([frame[end] for end in _ENDS]).unique() if not _NUMBER.fullmatch(str(zone))]
    stray = frame[list(_ENDS)].isin(texts).any(axis=1)
    if not stray.any() or stray.all() or frame["least_cost"][stray].notna().any():
        return frame
    feedback.warn(f"{path.name} leaves out {listing(texts)}, which no route serves, so that its zones are numbers.")
    return frame[~stray]


def _zones(frame: pd.DataFrame, others: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The position of each origin and then of each destination, and the ids in order: numbers if they all are."""
    ends = [frame[end] for end in _ENDS] + ([] if others is None else [pd.Series(others)])
    codes, distinct = pd.factorize(pd.concat(ends))
    if (codes < 0).any():
        raise InputError("A pair without an origin or a destination cannot be written as OMX.")
    texts = [str(zone) for zone in distinct]
    order = sorted(
        range(len(texts)), key=lambda k: (0, int(texts[k])) if _NUMBER.fullmatch(texts[k]) else (1, texts[k])
    )
    ids = np.array(texts, dtype=str)[order]
    ids = ids.astype(np.int64) if all(map(_NUMBER.fullmatch, texts)) else np.char.encode(ids, "utf-8")
    return np.argsort(order)[codes[: 2 * len(frame)]], ids


def _matrices(h5py: Any, group: Any) -> list[str]:
    """Also those in folders, where a name with a slash in it ends up."""
    found: list[str] = []
    group.visit(lambda name: found.append(name) if isinstance(group[name], h5py.Dataset) else None)
    return found + [name for name in group if not isinstance(group.get(name, getlink=True), h5py.HardLink)]


def _own(path: Path, h5py: Any, group: Any, name: str) -> Any:
    """A dataset, unless it points into other files."""
    if isinstance(group.get(name, getlink=True), h5py.ExternalLink) or group[name].external or group[name].is_virtual:
        raise InputError(f'{path.name}: "{name}" is stored in another file, which OMX does not allow.')
    return group[name]


def _choose(path: Path, names: list[str], wanted: str | None, plural: str, parameter: str) -> str:
    matches = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    matches = matches or [name for name in names if name.casefold() == _matrix_name(wanted or "").casefold()]
    if len(matches) != 1:
        raise InputError(f"{path.name} has these {plural}: {', '.join(names) or 'none'}. Choose one with {parameter}.")
    return matches[0]


def _ids(path: Path, lookups: dict[str, Any], wanted: str | None, axis: int, size: int) -> np.ndarray:
    fitting = [key for key, ids in lookups.items() if ids.shape == (size,) and ids.attrs.get("DIM", axis) == axis]
    if not fitting and wanted is None:
        return np.arange(1, size + 1)
    ids = lookups[_choose(path, fitting, wanted, "lists of zone ids", "LOOKUP")][()]
    return np.array([zone.decode() for zone in ids], dtype=object) if ids.dtype.kind in "SO" else ids
