"""The change in flows: each segment of the scenario, and then those that only the base has."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.fit import geh
from ...core.network.arrays import NONE
from ...core.network.topology.platforms import hops_of
from ...formats import wkb
from ...formats.crs import transform
from ...formats.table import Table
from ...inputs.equilibrium.capacities import segment_capacities
from ...inputs.network.lines import NetworkTables
from ...inputs.scenario.scheme import Scenario
from ..assignment.flows import Assignment, flow_table


@dataclass
class Segments:
    base: Assignment
    new: Assignment
    scenario: Scenario

    @cached_property
    def old(self) -> np.ndarray:
        """[segment of the scenario] the base's that it is, or is a piece of; or `NONE`."""
        return np.maximum(self.scenario.old_segment, self.scenario.cut_from)

    @cached_property
    def gone(self) -> np.ndarray:
        """The base's segments that the scenario lacks."""
        return np.setdiff1d(np.arange(len(self.base.flow)), self.old)

    @cached_property
    def load_factors(self) -> list[np.ndarray]:
        """For the base and the scenario, by their own segments; NaN where no capacity is known."""
        return [_load_factor(side) for side in (self.base, self.new)]

    def _both(self, before: np.ndarray, after: np.ndarray, missing: float = np.nan) -> tuple[np.ndarray, np.ndarray]:
        old = np.append(self.old, self.gone)
        return np.append(before, missing)[old], np.append(after, np.full(len(self.gone), missing))

    @cached_property
    def frame(self) -> pd.DataFrame:
        old, (base, flow) = self.old, self._both(self.base.flow, self.new.flow, 0.0)
        fields = sorted({name for side in (self.base, self.new) for name in side.study.tables.network.fields})
        different = ~np.isclose(_values(self.new, fields), _values(self.base, fields)[old], rtol=1e-9).all(axis=1)
        different |= self.scenario.cut_from != NONE
        kind = np.append(np.select([old == NONE, different], [2, 3]), np.ones(len(self.gone), dtype=int))
        status = np.array([None, "closed", "new", "changed"], dtype=object)[kind]
        change = np.where(np.abs(flow - base) > 1e-9 * base, flow - base, 0.0)
        columns = {"base": base, "flow": flow, "change": change, "status": pd.Series(status, dtype=object)}
        if not all(np.isnan(factors).all() for factors in self.load_factors):
            columns["base_load_factor"], columns["load_factor"] = self._both(self.load_factors[0], self.load_factors[1])
        for name in (name for name in self.new.extra if name != "flow_capacity"):
            missing = np.nan if name == "congested_time" else 0.0
            columns[f"base_{name}"], columns[name] = self._both(self.base.extra[name], self.new.extra[name], missing)
        return pd.DataFrame(columns)

    def table(self, comparison_fields: bool = False) -> Table:
        """In the order of the scenario's lines. Closed rows keep their places, unless the lines are a copy."""
        frame, count = self.frame, len(self.new.flow)
        if comparison_fields:
            sides = np.select([frame.status == "new", frame.status == "closed"], [1, 2])
            only_in = pd.Series(np.array([None, "flows", "reference"], dtype=object)[sides], dtype=object)
            fit = geh(frame.flow.to_numpy(), frame.base.to_numpy())
            frame = frame.assign(reference=frame.base, difference=frame.flow - frame.base, geh=fit, only_in=only_in)
        columns = {name: frame[name].to_numpy() for name in frame}
        before, after = self.base.study.tables, self.new.study.tables
        table = flow_table(after, {name: values[:count] for name, values in columns.items()})
        if not len(self.gone):
            return table
        where = np.zeros(len(before.row), dtype=np.int64)
        where[self.gone] = count + np.arange(len(self.gone))
        rest = flow_table(before, {name: values[where] for name, values in columns.items()})
        closed = np.isin(_listed(before), self.gone)
        table = _joined(table, rest.take(closed))
        if after.columns.fields.get("direction") in table.frame:
            table.frame[after.columns.fields["direction"]] = 1
        if "lines" in self.scenario.draft.copied:
            return table
        place = np.append(np.argsort(_listed(before)), len(where))[self.old[_listed(after)]]
        return table.take(np.argsort(np.append(place, np.flatnonzero(closed)), kind="stable"))


def _listed(tables: NetworkTables) -> np.ndarray:
    """The segments in the order of a table of flows."""
    return np.lexsort((tables.backward, tables.row))


def _load_factor(side: Assignment) -> np.ndarray:
    if "flow_capacity" in side.extra:
        return side.extra["flow_capacity"]
    study = side.study
    factor = study.tables.network.on_track(side.flow) / segment_capacities(study)
    study.tables.columns.forgive(study.run, "There is no load factor there.")
    return factor


def _values(side: Assignment, fields: list[str]) -> np.ndarray:
    """[segment, column] what makes a segment count as changed."""
    network = side.study.tables.network
    hops, segment = hops_of(network).hops, hops_of(network).segment
    by_hop = hops.time, hops.dwell, hops.stops.board, hops.stops.alight
    crowded = any(costs.crowding.any() for costs in side.study.costs)
    return np.column_stack(
        [
            *(np.bincount(segment, values, network.segment_count) for values in by_hop),
            network.train_headway,
            network.fixed_cost,
            network.load * crowded,
            np.nan_to_num(segment_capacities(side.study)),
            *(network.fields.get(name, 0 * network.time) for name in fields),
        ]
    )


def _joined(table: Table, rest: Table) -> Table:
    """The rows of both, with the fields and coordinate system of the first."""
    more = rest.frame[rest.frame.columns.intersection(table.frame.columns)]
    frame = pd.concat([table.frame, more]) if len(table) else more.reindex(columns=table.frame.columns)
    crs, shapes = rest.crs if table.geometry is None else table.crs, None
    if table.geometry is not None or rest.geometry is not None:
        first, last = ([None] * len(t) if t.geometry is None else t.geometry for t in (table, rest))
        shapes = wkb.column([*first, *(wkb.line(transform(wkb.path(shape), rest.crs, crs)) for shape in last)])
    return Table(frame.reset_index(drop=True), shapes, crs, table.name, hints=table.hints)
