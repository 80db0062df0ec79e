"""The one reader behind every table input."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ..common.errors import InputError
from ..common.staging import split_source
from . import vector
from .limits import check_file, read_bytes
from .sheets import workbook
from .sheets.delimited import read_delimited
from .table import Table
from .tntp.files import read_tntp_table

TEXT_EXTENSIONS = (".csv", ".tsv", ".txt", ".tab", ".dat", "")
TABLE_EXTENSIONS = (".csv", ".tsv", ".gpkg", ".dbf", *workbook.EXTENSIONS)


def layer_names(path: Path) -> list[str]:
    """The layers of a GIS file, or the sheets of a workbook."""
    check_file(path)
    return workbook.sheet_names(path) if is_workbook(path) else vector.layer_names(path)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in workbook.EXTENSIONS


def find_layer(path: Path, names: Sequence[str], wanted: str) -> str:
    """The layer or sheet called ``wanted``, in any letter case."""
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise InputError(f'{path.name} has no layer or sheet "{wanted}". It has: {", ".join(names)}.')


def read_table(
    source: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    layer: str | None = None,
    headers: Sequence[str] = (),
) -> Table:
    """Read a table from a file, or from ``file|layername=name``.

    ``layer`` is taken where the file has several and the source names none. ``headers`` are names that
    the header row is likely to hold.
    """
    path, named = split_source(source)
    if path.suffix.lower() in TEXT_EXTENSIONS:
        return read_delimited(read_bytes(path), path.name, encoding, headers)
    if path.suffix.lower() == ".tntp":
        return read_tntp_table(path)
    names = layer_names(path)
    if named or (layer and layer in (name.casefold() for name in names)):
        named = find_layer(path, names, str(named or layer))
    if is_workbook(path):
        return workbook.read_workbook(path, named, headers)
    if named is None and len(names) != 1:
        raise InputError(
            f"{path.name} has these layers: {', '.join(names) or 'none'}. "
            f"Choose one, as in '{path.name}|layername={names[0] if names else layer}'."
        )
    return vector.read_layer(path, named or names[0], encoding)
