"""The tables of a comparison: the differences, and the segments that only one side has."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.fit import geh
from ...formats import wkb
from ...formats.crs import transform
from ...formats.table import Table
from ...inputs.assignment.compared_flows import Side

IDS = ("link_id", "from_station", "to_station", "line")


def difference_table(flows: Side, reference: Side, missing_as_zero: bool) -> Table:
    """The matched segments; with ``missing_as_zero`` the others too, and ``only_in`` names their side."""
    rows = flows.rows((reference.first >= 0) | missing_as_zero)
    closed = reference.rows((flows.first < 0) & missing_as_zero)
    keys = np.concatenate([flows.key[rows], reference.key[closed]])
    values, against = flows.total[keys], reference.total[keys]
    frame = pd.concat([_ids(flows, rows), *([_ids(reference, closed)] if len(closed) else [])], ignore_index=True)
    frame = frame.assign(flow=values, reference=against, difference=values - against, geh=geh(values, against))
    if missing_as_zero:
        sides = np.array([None, "flows", "reference"], dtype=object)
        frame["only_in"] = sides[(reference.first[keys] < 0) + 2 * (flows.first[keys] < 0)]
    if flows.columns.has("line"):  # a sum over several lines is of no one line
        lines = flows.columns.labels("line").text()
        several = lines[flows.first[flows.key]] != lines
        if several.any():
            frame["line"] = frame["line"].astype(object).where(~np.isin(keys, flows.key[several]), None)
    return _on_the_map(frame, "difference", flows, rows, reference, closed)


def unmatched_table(flows: Side, reference: Side) -> Table:
    extra, missing = flows.rows(reference.first < 0), reference.rows(flows.first < 0)
    parts = [
        _ids(side, rows).assign(value=side.total[side.key[rows]], reason=f"only in the {name}")
        for side, rows, name in ((flows, extra, "flows"), (reference, missing, "reference"))
    ]
    return _on_the_map(pd.concat(parts, ignore_index=True), "unmatched", flows, extra, reference, missing)


def _ids(side: Side, rows: np.ndarray) -> pd.DataFrame:
    cells = {name: side.columns.cells(name).iloc[rows].to_numpy() for name in IDS if side.columns.has(name)}
    return pd.DataFrame(cells, index=range(len(rows)))


def _on_the_map(
    frame: pd.DataFrame, name: str, flows: Side, rows: np.ndarray, reference: Side, other_rows: np.ndarray
) -> Table:
    """``frame`` holds ``rows`` of the flows, and then ``other_rows`` of the reference."""
    mine, theirs, shapes = flows.columns.table, reference.columns.table, None
    if mine.geometry is not None:
        others = [None] * len(other_rows) if theirs.geometry is None else theirs.geometry[other_rows]
        moved = (wkb.line(transform(wkb.path(shape), theirs.crs, mine.crs)) for shape in others)
        shapes = wkb.column([*mine.geometry[rows], *moved])
    return Table(frame, shapes, mine.crs, name, hints={"reference": reference.title})
