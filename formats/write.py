"""Tables and reports to files, in the format that each extension names."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Union

from ..common.databases import NETWORK_LAYERS, drop_layers
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.staging import Staging, check_alone, check_folder, split_source
from .omx import write_omx
from .sheets.delimited import write_delimited
from .sheets.workbook import filled_sheets, write_workbook
from .table import Table
from .vector import DRIVERS, write_layer

Content = Union[Table, "dict[str, Table]", str]  # a table, the layers of a GeoPackage, or an HTML page

EXTENSIONS = {
    "table": (*DRIVERS, ".csv", ".tsv", ".xlsx", ".omx"),
    "package": (".gpkg",),
    "report": (".html", ".htm"),
    "matrix": (".omx",),
}


def check_destination(destination: str | os.PathLike[str], kind: str) -> None:
    """Refuse, before any work, a place where this kind of output cannot be written."""
    path, layer = split_source(destination)
    if layer and kind != "table":
        raise InputError(f"A {kind} is a whole file: leave |layername= out.")
    if path.suffix.lower() not in EXTENSIONS[kind]:
        raise InputError(f"Cannot write a {kind} as {path.name}. Use one of {', '.join(EXTENSIONS[kind])}.")
    check_folder(path)
    if path.suffix.lower() == ".xlsx" and path.exists():
        check_alone(path, layer, filled_sheets(path))


def write_all(outputs: Sequence[tuple[str | os.PathLike[str], Content]], feedback: Feedback | None = None) -> None:
    """Write each content to its destination: all of them, or none.

    A table replaces one layer of a GeoPackage and keeps the others. A set of layers replaces its network.
    """
    feedback = feedback or Feedback()
    try:
        with Staging() as staging:
            for done, (destination, content) in enumerate(outputs):
                path, layer = split_source(destination)
                staged = staging.stage(path)
                if isinstance(content, str):
                    staged.write_text(content, encoding="utf-8")
                    continue
                if isinstance(content, dict):
                    drop_layers(staged, NETWORK_LAYERS)
                for name, table in (content if isinstance(content, dict) else {layer or path.stem: content}).items():
                    _write_table(staged, name, table, feedback.part(done / len(outputs), (done + 1) / len(outputs)))
            feedback.step()
    except OSError as error:
        raise InputError(f"The outputs could not be written: {error}") from None


def _write_table(path: Path, layer: str, table: Table, feedback: Feedback) -> None:
    extension = path.suffix.lower()
    if extension in (".csv", ".tsv"):
        write_delimited(path, table.frame, "," if extension == ".csv" else "\t", feedback)
    elif extension == ".xlsx":
        write_workbook(path, layer, table.frame)
    elif extension == ".omx":
        write_omx(path, table, feedback)
    else:
        drop_layers(path, [layer])
        write_layer(path, layer, table)
