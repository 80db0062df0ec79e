"""The outputs of a batch: a column of flows and a row of the summary for each demand."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.figures import measure, some, whole
from ...common.wording import listing
from ...formats.table import Table
from ...inputs.demand.batch import Layer
from ...inputs.demand.pairs import ASSIGNED
from ...inputs.run import Run
from ..report import page
from ..report.maps import flow_map
from ..report.plan import Plan
from .flows import Assignment, flow_table
from .report import segment_name


@dataclass
class _Outcome:
    name: str
    column: str
    error: str | None
    result: Assignment | None = None


class Batch:
    """``results`` are those of the layers that could be read, in their order."""

    def __init__(self, run: Run, layers: list[Layer], results: list[Assignment]) -> None:
        self.run = run
        self.layers = [
            _Outcome(layer.name, column, layer.error)
            for layer, column in zip(layers, flow_columns(layer.name for layer in layers))
        ]
        for layer, result in zip([layer for layer in self.layers if not layer.error], results):
            layer.result, result.reason = result, results[0].reason  # the layers share their pairs
            try:
                result.check(layer.name)
            except InputError as error:
                layer.error = str(error)
        for layer in self.layers:
            if layer.error:
                run.warn(f"{layer.name} failed, and is left out. {layer.error}")
        self.done = {layer.column: layer.result for layer in self.layers if layer.result and not layer.error}
        if not self.done:
            errors = "\n".join(f"{layer.name}: {layer.error}" for layer in self.layers[:10])
            raise InputError(f"No demand could be assigned.\n{errors}")
        self.totals = np.sum([result.totals for result in results], axis=0)

    def flows(self) -> Table:
        first = next(iter(self.done.values()))
        own = {column: result.flow for column, result in self.done.items()}
        columns = {"flow": np.sum(list(own.values()), axis=0), "cost": first.cost, **own}
        if first.study.selected is not None:
            columns.update({f"selected_{column}": result.selected_flow for column, result in self.done.items()})
        return flow_table(first.study.tables, columns, flow_fields=list(own))

    def stacked(self, table_of: Callable[[Assignment], Table]) -> Table:
        """One table of each demand, with a column that names it."""
        tables = [(layer.name, table_of(layer.result)) for layer in self.layers if layer.result]
        frame = pd.concat([table.frame.assign(layer=name) for name, table in tables], ignore_index=True)
        first = tables[0][1]
        shapes = None if first.geometry is None else np.concatenate([table.geometry for _, table in tables])
        return Table(frame, shapes, first.crs, first.name)

    def summary(self) -> Table:
        return Table(pd.DataFrame([_summary(layer) for layer in self.layers]), name="summary")

    def report(self) -> str:
        summary = self.summary().frame
        done = summary[summary.error.isna()]
        rows = [
            (
                row.layer,
                *map(whole, (row.trips_unassigned, row.highest_flow, row.transfers)),
                measure(row.mean_time),
                whole(row.trips_assigned),
            )
            for row in done.itertuples()
        ]
        header = ("Demand", "Not assigned", "Highest flow", "Transfers", "Mean minutes", "Trips assigned")
        name, busiest = done.layer[done.highest_flow.idxmax()], self.done[done.column[done.highest_flow.idxmax()]]
        tables, total = busiest.study.tables, np.sum([result.flow for result in self.done.values()], axis=0)
        return page.page(
            self.run,
            page.table(header, rows, bars=5),
            flow_map(Plan.of(tables), total, caption="The flows of all the demands together."),
            period=listing(done.layer, most=6),
            answer=(
                f"The highest flow is {whole(busiest.flow.max())}, in {name}, from "
                f"{segment_name(tables, int(busiest.flow.argmax()))}.",
                f"In all, {some(done.trips_assigned.sum(), 'trip')} of {some(len(done), 'demand')} were assigned.",
            ),
        )


def flow_columns(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """flow_NAME for each name, all different in any letter case."""
    used = set(taken)
    columns: list[str] = []
    for name in names:
        column = stem = "flow_" + re.sub(r"\W+", "_", name).strip("_")
        while column.lower() in used:
            column = f"{stem}_{len(columns) + 1}" if column == stem else column + "_"
        columns.append(column)
        used.add(column.lower())
    return columns


def _summary(layer: _Outcome) -> dict[str, Any]:
    figures = dict.fromkeys(
        ("trips_assigned", "trips_unassigned", "total_flow", "highest_flow", "transfers", "mean_time"), np.nan
    )
    result = layer.result
    if result:
        figures.update(trips_assigned=result.totals[ASSIGNED], trips_unassigned=result.totals[1:].sum())
    if result and not layer.error:
        changes = np.sum(result.arc_flow * result.study.graph.change)
        figures.update(
            total_flow=result.flow.sum(),
            highest_flow=result.flow.max(),
            transfers=changes,
            mean_time=result.mean_time,
        )
    return {"layer": layer.name, "column": None if layer.error else layer.column, **figures, "error": layer.error}
