"""The outputs of a scenario: the change in flows, the gains by origin, and the trips stranded."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...common.wording import counted, listing
from ...core.assignment.method import LOGSUM, clock_time
from ...core.equilibrium.progress import Convergence
from ...core.fit import geh
from ...core.network.arrays import NONE
from ...core.network.topology.platforms import hops_of
from ...formats import wkb
from ...formats.crs import transform
from ...formats.table import Table
from ...inputs.demand.pairs import ASSIGNED
from ...inputs.equilibrium.capacities import segment_capacities
from ...inputs.network.geometry import place_positions, point_shapes
from ...inputs.scenario.scheme import Scenario
from ..assignment.flows import Assignment, flow_table
from ..equilibrium.full_vehicles import Crowds

NOTICED = 0.1  # minutes: a trip that changes by less neither gains nor loses
_ROUNDING = 1e-10  # minutes
_SLIGHT = 1e-4  # of all gains and losses; a smaller loss to the rule is left to the report
_MOST_NAMES = 10_000  # kept in a map's style


@dataclass
class Filled:
    """One side's transit equilibrium."""

    name: str
    crowds: Crowds
    watch: Convergence

    def warn(self) -> None:
        run, gaps, rows = self.crowds.result.study.run, self.watch.gaps, self.crowds.over_capacity.frame
        if not self.watch.converged:
            run.warn(
                f"Not converged: the {self.name}'s gap is {gaps[-1]:.3g} after {counted(len(gaps), 'iteration')}, not "
                f"{self.watch.target:g}, so small gains and losses may be noise. Raise MAX_ITERATIONS."
            )
        if len(rows):
            places = listing((f"{o.name} on {o.line} ({o.over_capacity:,.0f})" for o in rows.itertuples()), most=3)
            riders = counted(round(self.crowds.total_over, 1), "rider")
            run.warn(
                f"The demand does not fit in the {self.name}: {riders} board vehicles that are full, at {places}. "
                "Their waits are the model's ceiling rather than a forecast, and so are the minutes saved."
            )


@dataclass
class Appraisal:
    """Arrays by pair follow the base's pairs."""

    base: Assignment
    new: Assignment
    scenario: Scenario
    spared: np.ndarray  # [pair] whether it is known that none of its routes got worse

    def _both(self, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.base.pairs.spread(before), self.new.pairs.spread(after)[self.scenario.pair]

    @cached_property
    def _served(self) -> tuple[np.ndarray, np.ndarray]:
        return self.base.reason == ASSIGNED, self.new.reason[self.scenario.pair] == ASSIGNED

    @cached_property
    def kept(self) -> np.ndarray:
        """[pair] the trips that are served in both."""
        return self.base.trips * (self._served[0] & self._served[1])

    @cached_property
    def stranded(self) -> np.ndarray:
        return self.base.trips * (self._served[0] & ~self._served[1])

    @cached_property
    def newly_served(self) -> np.ndarray:
        return self.base.trips * (~self._served[0] & self._served[1])

    def fall(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """[pair] by how much a skim falls for one trip; 0 unless the pair has trips that are served in both."""
        before, after = self._both(before, after)
        return np.where((self.kept > 0) & ~(np.abs(before - after) < _ROUNDING), before - after, 0.0)

    @cached_property
    def saving(self) -> np.ndarray:
        """[pair] minutes by the clock, for one trip."""
        return self.fall(clock_time(self.base.means), clock_time(self.new.means))

    @cached_property
    def gain(self) -> np.ndarray:
        """[pair] the fall of the logsum; NaN at θ 0, which has none."""
        return self.fall(self.base.loaded.skims[:, LOGSUM], self.new.loaded.skims[:, LOGSUM])

    @cached_property
    def lost_to_rule(self) -> np.ndarray:
        """[pair] the benefit that all its trips lose although none of their routes got worse."""
        return np.where(self.spared & (self.gain < -NOTICED / 10), -self.gain * self.kept, 0.0)

    @cached_property
    def place_names(self) -> np.ndarray:
        """For each number in the base's pairs."""
        known, unknown = self.new.study.tables.places, self.base.pairs.unknown
        new = [known.names[k] if k >= 0 else text for text in unknown for k in [known.index.find(text)]]
        return np.array([*self.base.study.tables.places.names, *new], dtype=object)

    def pair_name(self, pair: int) -> str:
        pairs = self.base.pairs
        return f"{self.place_names[pairs.origin[pair]]} to {self.place_names[pairs.destination[pair]]}"

    def warn(self) -> None:
        """Of what the totals leave out, or hold by no fault of the scenario."""
        run = self.base.study.run
        for values, least, message in (
            (self.stranded, 0.0, "The scenario strands {trips} ({pairs}). They are not in the minutes saved."),
            (
                self.lost_to_rule,
                _SLIGHT * self.kept @ np.abs(self.gain),
                "{trips} get worse although none of their routes does, only because the rule picks its routes anew "
                "({pairs}). That takes {total} from the benefit; lost_to_rule in PLACES says where.",
            ),
        ):
            worst = np.argsort(-values, kind="stable")[: np.count_nonzero(values)]
            if values.sum() > least:
                trips = counted(self.base.trips[worst].sum(), "trip")
                pairs = listing(map(self.pair_name, worst[:3]), len(worst))
                run.warn(message.format(trips=trips, pairs=pairs, total=counted(values.sum(), "minute")))
        if not (self.segments.status.notna().any() or self.segments.change.any() or self.saving.any()):
            run.warn("The scenario changes no flow and no time.")

    @cached_property
    def load_factors(self) -> list[np.ndarray]:
        """For the base and the scenario, by their own segments; NaN where no capacity is known."""
        factors = [side.flow / segment_capacities(side.study) for side in (self.base, self.new)]
        for side in (self.base, self.new):
            side.study.tables.columns.forgive(side.study.run, "There is no load factor there.")
        return factors

    @cached_property
    def gone(self) -> np.ndarray:
        """The base's segments that the scenario's lines lack."""
        return np.setdiff1d(np.arange(len(self.base.flow)), self.scenario.old_segment)

    @cached_property
    def segments(self) -> pd.DataFrame:
        """The scenario's segments, and then those that are `gone`."""
        old, none = self.scenario.old_segment, np.zeros(len(self.gone))
        base = np.append(np.append(self.base.flow, 0.0)[old], self.base.flow[self.gone])
        flow = np.append(self.new.flow, none)
        different = ~np.isclose(_values(self.new), _values(self.base)[old], rtol=1e-9).all(axis=1)
        kind = np.select([self.scenario.closure.cut, old == NONE, different], [1, 2, 3])
        status = np.array([None, "closed", "new", "changed"], dtype=object)[np.append(kind, none + 1).astype(int)]
        change = np.where(np.abs(flow - base) > 1e-9 * base, flow - base, 0.0)
        frame = pd.DataFrame({"base": base, "flow": flow, "change": change, "status": pd.Series(status, dtype=object)})
        before, after = self.load_factors
        if np.isnan(before).all() and np.isnan(after).all():
            return frame
        before = np.append(np.append(before, np.nan)[old], before[self.gone])
        return frame.assign(base_load_factor=before, load_factor=np.append(after, none + np.nan))

    def flows(self, comparison_fields: bool) -> Table:
        frame, count = self.segments, len(self.new.flow)
        if comparison_fields:
            sides = np.select([frame.status == "new", frame.status == "closed"], [1, 2])
            only_in = pd.Series(np.array([None, "flows", "reference"], dtype=object)[sides], dtype=object)
            fit = geh(frame.flow.to_numpy(), frame.base.to_numpy())
            frame = frame.assign(reference=frame.base, difference=frame.flow - frame.base, geh=fit, only_in=only_in)
        columns = {name: frame[name].to_numpy() for name in frame}
        table = flow_table(self.new.study.tables, {name: values[:count] for name, values in columns.items()})
        table.hints.update(self._name_hints())
        if not len(self.gone):
            return table
        tables, where = self.base.study.tables, np.zeros(len(self.base.flow), dtype=np.int64)
        where[self.gone] = count + np.arange(len(self.gone))
        rest = flow_table(tables, {name: values[where] for name, values in columns.items()})
        return _joined(table, rest.take(where[np.lexsort((tables.backward, tables.row))] > 0))

    def _name_hints(self) -> dict[str, Any]:
        """The names of the stations, those with most change first."""
        tables = self.new.study.tables
        stations, change = tables.stations, np.abs(self.segments.change.to_numpy()[: len(tables.row)])
        if stations.columns is None or not stations.columns.has("name") or len(stations) > _MOST_NAMES:
            return {}
        order = np.argsort(-np.bincount(tables.network.tail, change, len(stations)), kind="stable")
        return {"station_names": {stations.index.texts[k]: stations.names[k] for k in order}}

    @cached_property
    def origins(self) -> pd.DataFrame:
        """Indexed by the numbers in the base's pairs. It has the places where trips start on either side."""
        pairs = self.base.pairs
        by_pair = {
            "trips": self.kept,
            "minutes_saved": self.kept * self.saving,
            "benefit": self.kept * self.gain,
            "trips_gaining": self.kept * (self.saving >= NOTICED),
            "trips_losing": self.kept * (self.saving <= -NOTICED),
            "trips_stranded": self.stranded,
            "trips_newly_served": self.newly_served,
            "lost_to_rule": self.lost_to_rule,
        }
        sums = {name: np.bincount(pairs.origin, values, len(pairs.ids)) for name, values in by_pair.items()}
        frame = pd.DataFrame({"origin": pairs.ids, "name": self.place_names, **sums})
        frame.insert(4, "minutes_per_trip", frame.minutes_saved / frame.trips.where(frame.trips > 0))
        return frame[frame.trips + frame.trips_stranded + frame.trips_newly_served > 0]

    def places(self) -> Table:
        frame, (xy, crs) = self.origins, place_positions(self.base.study.tables)
        xy = np.concatenate([xy, np.full((len(self.base.pairs.unknown), 2), np.nan)])[frame.index]
        for row in np.flatnonzero(np.isnan(xy[:, 0])) if self.new.pairs is not self.base.pairs else ():
            place = self.new.pairs.stations.find(frame.origin.iloc[row])
            if place >= 0:
                xy[row] = transform(self._new_positions[0][[place]], self._new_positions[1], crs)[0]
        return Table(frame.reset_index(drop=True), point_shapes(xy), crs, "places")

    @cached_property
    def _new_positions(self) -> tuple[np.ndarray, str | None]:
        return place_positions(self.new.study.tables)

    def stranded_pairs(self) -> Table:
        pairs, rows = self.base.pairs, np.flatnonzero(self.stranded)
        ends = {"origin": pairs.origin[rows], "destination": pairs.destination[rows]}
        ids = {name: pairs.ids[places] for name, places in ends.items()}
        names = {f"{name}_name": self.place_names[places] for name, places in ends.items()}
        return Table(pd.DataFrame({**ids, "trips": self.stranded[rows], **names}), name="stranded")


def _values(side: Assignment) -> np.ndarray:
    """[segment, column] what makes a segment count as changed."""
    network = side.study.tables.network
    services = hops_of(network)
    on_hops = (
        np.bincount(services.segment, getattr(services.hops, f), network.segment_count) for f in ("time", "dwell")
    )
    crowded = any(costs.crowding.any() for costs in side.study.costs)
    room = np.nan_to_num(segment_capacities(side.study))
    fields = (network.fields.get(name, 0 * network.time) for name in _field_names(side))
    return np.column_stack([*on_hops, network.train_headway, network.fixed_cost, network.load * crowded, room, *fields])


def _field_names(side: Assignment) -> list[str]:
    network = side.study.tables.network
    return sorted({*network.fields, *(network.turns.fields if network.turns else ())})


def _joined(table: Table, rest: Table) -> Table:
    """The rows of both, with the fields and coordinate system of the first."""
    frame = pd.concat([table.frame, rest.frame[rest.frame.columns.intersection(table.frame.columns)]])
    crs, shapes = rest.crs if table.geometry is None else table.crs, None
    if table.geometry is not None or rest.geometry is not None:
        first, more = ([None] * len(t) if t.geometry is None else t.geometry for t in (table, rest))
        shapes = wkb.column([*first, *(wkb.line(transform(wkb.path(shape), rest.crs, crs)) for shape in more)])
    return Table(frame.reset_index(drop=True), shapes, crs, table.name, hints=table.hints)
