"""The many demands of a batch: files, a folder, or the periods of one table."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.staging import split_source
from ...formats.read import TABLE_EXTENSIONS
from ...formats.table import Table
from ..columns import Columns
from ..labels import Index
from ..run import Run
from .pairs import Pairs, read_pairs

MAX_LAYERS = 1000


@dataclass
class Layer:
    """One demand, or why it could not be used."""

    name: str
    pairs: Pairs | None = None
    error: str | None = None


def read_layers(run: Run, stations: Index) -> list[Layer]:
    sources, layers = list(_sources(run)), []
    if not sources:
        raise InputError("Give some DEMANDS, or a FOLDER with tables in it.")
    for done, (name, source) in enumerate(sources):
        run.step(0.2 * done / len(sources))
        try:
            parts = _periods(run, run.read("demands", source), name, len(sources) > 1)
        except InputError as error:
            parts = []
            layers.append(Layer(name, error=str(error)))
        if max(len(layers) + len(parts), len(sources)) > MAX_LAYERS:
            raise InputError(f"There are more than {MAX_LAYERS:,} demands, which is the limit. Check PERIOD_FIELD.")
        for part, columns in parts:
            try:
                layers.append(Layer(part, read_pairs(columns, stations, run)))
            except InputError as error:
                layers.append(Layer(part, error=str(error)))
    return layers


def _sources(run: Run) -> Iterator[tuple[str, Any]]:
    """Each demand's name and source. From Python, a dict gives the names."""
    given = run.get("demands", [])
    if isinstance(given, Mapping):
        yield from ((str(name), source) for name, source in given.items())
        given = []
    sources = list(given) if isinstance(given, (list, tuple)) else [given]
    if run.has("folder"):
        sources.append(run["folder"])
    for number, source in enumerate(sources, 1):
        if not isinstance(source, (str, os.PathLike)):
            yield getattr(source, "name", "") if isinstance(source, Table) else f"od_{number}", source
        elif os.path.isdir(source):
            yield from ((file.stem, file) for file in _tables_in(Path(source)))
        else:
            path, layer = split_source(source)
            yield layer or path.stem, source


def _tables_in(folder: Path) -> list[Path]:
    """Without hidden files and locks, and with od_2 before od_10."""
    files = (file for file in folder.iterdir() if file.suffix.lower() in TABLE_EXTENSIONS and file.name[0] not in ".~")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(12), file.name))


def _periods(run: Run, columns: Columns, name: str, among_others: bool) -> list[tuple[str, Columns]]:
    if not columns.has("period") or not len(columns):
        return [(name, columns)]
    index, position = columns.indexed("period", filled=True)
    columns.check()
    return [
        (f"{name} {text}" if among_others else text, run.read("demands", columns.table.take(position == k)))
        for k, text in enumerate(index.texts[: MAX_LAYERS + 1])
    ]
