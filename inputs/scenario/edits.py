"""Changing the values of a network that has been read, on its lines and on their services alike."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.network.arrays import NONE
from ...core.network.costs import FIELD
from ...core.scenario.closures import Closure
from ...spec.schema import SIDES, plain_name
from ...spec.tables import LINES
from ..assignment.study import Study
from ..equilibrium.capacities import hop_capacities
from ..network.lines import NetworkTables
from ..run import Run

DURATIONS = ("time", "headway", "dwell")
ON_SEGMENTS = (*DURATIONS, "fixed_cost", "load")


class Editor:
    """``tables`` is a copy that takes the changes, and ``closure`` gathers what is closed."""

    def __init__(self, tables: NetworkTables, run: Run) -> None:
        self.tables, self.run = replace(tables), run
        self.closure = Closure.of_segments(np.zeros(tables.network.segment_count, dtype=bool))

    @property
    def fields(self) -> list[str]:
        """Those that can be changed."""
        return list(dict.fromkeys([*ON_SEGMENTS, "capacity", *self.tables.network.fields]))

    def field(self, name: str) -> str:
        """Which of `fields` a user means, by its own name or that in the table; empty if none."""
        own = {field: column for column, field in self.tables.columns.fields.items() if column in self.fields}
        usual = {alias: c.name for c in LINES.columns if c.name in self.fields for alias in c.aliases}
        names = {**usual, **own, **{field: field for field in self.fields}}
        return {plain_name(key): field for key, field in names.items()}.get(plain_name(name.removeprefix(FIELD)), "")

    def edit(self, field: str, segments: np.ndarray, value: float, *, multiply: bool) -> bool:
        """Set or multiply a field on the marked segments. Returns whether anything is different.

        A headway that is set is that of all the line's services together, which keep their shares of it.
        """
        network, different = self.tables.network, []

        def edited(old: np.ndarray, marked: np.ndarray, to: Any = value) -> np.ndarray:
            new = np.where(marked, old * value if multiply else to, old)
            different.append(not np.array_equal(old, new, equal_nan=True))
            return new

        more: dict[str, Any] = {}
        if field in network.fields:
            more["fields"] = {**network.fields, field: edited(network.fields[field], segments)}
        if field in ON_SEGMENTS:
            more[field] = edited(getattr(network, field), segments)
        if field in ON_SEGMENTS and network.services is not None:
            hops, segment = network.services.hops, network.services.segment
            old, together = getattr(hops, field), network.train_headway[segment]
            part = np.divide(old, together, out=np.ones(len(old)), where=(old > 0) & (field == "headway"))
            on_hops: dict[str, Any] = {field: edited(old, segments[segment], value * part)}
            more["services"] = replace(network.services, hops=replace(hops, **on_hops))
        tables, calls = self.tables, self.tables.calls
        if field == "capacity" and calls is not None and network.services is not None:
            marked = (calls.leaving != NONE) & segments[network.services.segment[calls.leaving]]
            vehicle = np.where(np.isnan(calls.capacity), self.run.get("vehicle_capacity", np.nan), calls.capacity)
            tables.calls = calls._replace(capacity=edited(vehicle, marked))
        elif field == "capacity":
            self._write(field, edited(hop_capacities(Study(self.run, tables, [], None)), segments))
        elif field == "headway" and calls is None and network.line_count and tables.columns.has("capacity"):
            trains = np.divide(network.headway, more[field], out=np.ones(len(segments)), where=network.headway > 0)
            self._write("capacity", trains * line_capacities(tables))  # theirs is that of all the period's trains
        tables.network = replace(network, **more)
        return any(different)

    def _write(self, column: str, values: np.ndarray) -> None:
        """Into a copy of the lines table, for what is read from there later."""
        self.tables.columns.forgive(self.run, f"There is no {column} there.")
        tables, sides = self.tables, np.full((len(SIDES), len(self.tables.columns)), np.nan)
        sides[tables.backward.astype(int), tables.row] = values
        names = [f"scenario_{column}_{side}" for side in SIDES]
        columns = tables.columns = copy(tables.columns)
        columns.fields = {**columns.fields, column: names[0]}
        columns.table = replace(columns.table, frame=columns.table.frame.assign(**dict(zip(names, sides))))


def line_capacities(tables: NetworkTables) -> np.ndarray:
    """[segment] as the lines table has them. Its faults are left for whatever uses them to check."""
    return tables.by_segment(lambda columns: columns.numbers("capacity", empty=np.nan))
