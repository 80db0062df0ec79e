"""What the worker does for QGIS: plain columns in, plain columns out."""

from __future__ import annotations

from importlib import import_module
from typing import Any, Callable

import numpy as np
import pandas as pd

from ..common.feedback import Feedback
from ..core.compiling import announced
from ..formats import wkb
from ..formats.layerfile import LayerFile
from ..formats.table import Table
from ..spec.catalogue import ALGORITHMS
from . import explorer, sketch
from .ahead import prepare
from .warmup import warm_up


def from_plain(value: Any) -> Any:
    """An argument from QGIS, with its layers as tables."""
    if isinstance(value, list):
        return [from_plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "file" in value:
        return LayerFile(value["file"], value["name"], value["fields"], value["crs"], value["xy"])
    columns = {
        name: cells if isinstance(cells, np.ndarray) else pd.Series(cells, dtype=object)
        for name, cells in zip(value["names"], value["columns"])
    }
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(value["rows"])))
    for name, kind in zip(value["names"], value["kinds"]):
        if kind in ("integer", "flag") and frame[name].dtype == object:
            frame[name] = frame[name].astype("Int64" if kind == "integer" else "boolean")
    geometry = None if value["geometry"] is None else wkb.column(value["geometry"])
    return Table(frame, geometry, value["crs"], value["name"], value["rows"])


def to_plain(value: Any) -> Any:
    """An output for QGIS, with its tables as columns."""
    if isinstance(value, dict):
        return {name: to_plain(item) for name, item in value.items()}
    if not isinstance(value, Table):
        return value
    kinds, columns = [], []
    for _, cells in value.frame.items():
        kind = {"i": "integer", "u": "integer", "f": "real", "b": "flag"}.get(cells.dtype.kind, "text")
        kinds.append(kind)
        if kind != "text" and isinstance(cells.dtype, np.dtype):
            columns.append(cells.to_numpy())
        else:
            columns.append([None if gone else cell for cell, gone in zip(cells.tolist(), cells.isna().tolist())])
    return {
        "names": list(value.frame.columns),
        "kinds": kinds,
        "columns": columns,
        "geometry": None if value.geometry is None else value.geometry.tolist(),
        "crs": value.crs,
        "hints": value.hints,
    }


def run_algorithm(feedback: Feedback, name: str, arguments: dict[str, Any], wanted: list[str]) -> dict[str, Any]:
    """Run an algorithm, and give its numbers and the outputs ``wanted``."""
    function = getattr(import_module(f"..api.{ALGORITHMS[name].module}", __package__), name)
    result = function(feedback=feedback, _wanted=wanted, **{key: from_plain(value) for key, value in arguments.items()})
    return {"numbers": result.numbers, "outputs": {key: to_plain(result.raw(key)) for key in wanted}}


def open_explorer(feedback: Feedback, key: str, tables: dict[str, Any]) -> dict[str, Any]:
    return explorer.open_network(feedback, key, {name: from_plain(table) for name, table in tables.items()})


def _announcing(request: Callable[..., Any]) -> Callable[..., Any]:
    def answer(feedback: Feedback, **arguments: Any) -> Any:
        with announced(feedback):
            return request(feedback, **arguments)

    return answer


REQUESTS: dict[str, Callable[..., Any]] = {
    "run": _announcing(run_algorithm),
    "warm_up": warm_up,
    "prepare": _announcing(prepare),
    "explore_open": _announcing(open_explorer),
    "explore_pair": _announcing(explorer.pair),
    "explore_segment": _announcing(explorer.segment),
    "explore_closure": _announcing(explorer.closure),
    "explore_board": _announcing(sketch.board),
    "explore_sketch": _announcing(sketch.appraised),
    "explore_forecast": _announcing(sketch.forecast),
}
