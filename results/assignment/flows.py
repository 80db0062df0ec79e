"""The outputs that every assignment gives: flows, station flows, skims, unassigned trips and the report."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Callable

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...core.assignment.method import LEAST, SELECTED, Loaded, clock_time
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.columns import counted, listing
from ...inputs.demand.pairs import ASSIGNED, REASONS, UNKNOWN_STATION, Pairs
from ...inputs.network.geometry import point_shapes, segment_shapes, station_positions
from ...inputs.network.lines import NetworkTables
from ...inputs.network.sides import turned
from .movements import transfer_flows, turn_flows
from .skims import skim_columns

_ZONES_HINT = " If the ids are of zones, run Connect zones, and give its result as CONNECTORS."


def flow_table(tables: NetworkTables, columns: dict[str, np.ndarray], **hints: Any) -> Table:
    """One row for each directed segment, in the order of the input, with ``columns`` given by segment."""
    network, source = tables.network, tables.columns
    ids = tables.stations.index.values
    own = {
        "link_id": tables.link_ids[tables.row],
        "from_station": ids[network.tail],
        "to_station": ids[network.head],
        "line": tables.line_names,
        **columns,
    }
    order = np.lexsort((tables.backward, tables.row))
    used = [source.fields[name] for name in ("link_id", "from_station", "to_station", "line") if source.has(name)]
    carried = source.table.fields_to_carry(used, own).iloc[tables.row[order]].reset_index(drop=True)
    carried = turned(carried, tables.backward[order])
    if source.fields.get("direction") in carried.columns:
        carried[source.fields["direction"]] = 1  # each row is now one direction, drawn as it runs
    frame = pd.concat([pd.DataFrame({name: values[order] for name, values in own.items()}), carried], axis=1)
    shapes, crs = segment_shapes(tables)
    stations = tables.stations
    if shapes is not None and stations.columns is not None and stations.columns.has("name"):
        hints["station_names"] = dict(zip(stations.index.texts, stations.names))
    return Table(frame, None if shapes is None else shapes[order], crs, "flows", hints=hints)


def station_table(tables: NetworkTables, columns: dict[str, np.ndarray]) -> Table:
    """One point for each station, with ``columns`` given by station."""
    stations = tables.stations
    frame = pd.DataFrame({"station_id": stations.index.values, **columns})
    if stations.columns is not None and stations.columns.has("name"):
        frame["name"] = stations.names
    xy, crs = station_positions(tables)
    return Table(frame, point_shapes(xy), crs, "station_flows")


def balance_message(pairs: Pairs, reason: np.ndarray, layer: int = 0) -> str:
    """What was not assigned, and why."""
    trips, parts = pairs.trips[:, layer], []
    for code in range(1, len(REASONS)):
        rows = np.flatnonzero((reason == code) & (trips > 0))
        if len(rows):
            if code == UNKNOWN_STATION:
                ends = np.union1d(pairs.origin[rows], pairs.destination[rows])
                examples = listing(pairs.ids[ends[ends >= len(pairs.stations)]], most=3)
            else:
                first = (f"{pairs.ids[pairs.origin[p]]} to {pairs.ids[pairs.destination[p]]}" for p in rows[:3])
                examples = listing(first, len(rows))
            parts.append(f"{REASONS[code]}, {counted(trips[rows].sum(), 'trip')} ({examples})")
    return "; ".join(parts)


@dataclass
class Assignment:
    """One layer of a loaded demand."""

    study: Study
    pairs: Pairs
    loaded: Loaded
    cost: np.ndarray  # [segment]
    layer: int = 0
    extra: dict[str, np.ndarray] = field(default_factory=dict)  # further columns of the flows, by segment
    measure: Callable[[], Loaded] | None = None  # loads again with the study's measures, if ``loaded`` is without
    follow: Callable[[], Loaded] | None = None  # likewise, to find who boards what after each change

    @property
    def means(self) -> np.ndarray:
        """[pair of the demand, column of the study's measures]"""
        return (self.loaded if self.measure is None else self.measure()).means

    @property
    def mean_time(self) -> float:
        """The minutes of the mean trip."""
        if self.measure is None or self.study.graph.platforms:
            minutes = np.nansum(self.pairs.demand.trips[:, self.layer] * clock_time(self.means))
        else:
            minutes = self.arc_flow @ self.study.graph.time
        return float(minutes / self.totals[ASSIGNED])

    @cached_property
    def reason(self) -> np.ndarray:
        """[pair] why it is not assigned, as a position in `REASONS`."""
        return self.pairs.reasons(self.loaded.skims[:, LEAST])

    @property
    def trips(self) -> np.ndarray:
        return self.pairs.trips[:, self.layer]

    @cached_property
    def totals(self) -> np.ndarray:
        """The trips for each of `REASONS`."""
        lost = self.reason != ASSIGNED
        totals = np.bincount(self.reason[lost], self.trips[lost], len(REASONS)).astype(float)
        totals[ASSIGNED] = self.trips.sum(where=~lost)
        return totals

    @property
    def arc_flow(self) -> np.ndarray:
        return self.loaded.flow[:, self.layer]

    @cached_property
    def flow(self) -> np.ndarray:
        """[segment]"""
        return self.study.graph.on_segments(self.arc_flow)

    @property
    def selected_flow(self) -> np.ndarray:
        """[segment]"""
        return self.study.graph.on_segments(self.loaded.selected_flow[:, self.layer])

    def check(self, name: str) -> None:
        """Warn of trips that were not assigned, and stop if none was. ``name`` is the demand's."""
        assigned, lost = self.totals[ASSIGNED], self.totals[1:].sum()
        zoned, hint = self.study.tables.zones is not None, ""
        if self.totals[UNKNOWN_STATION] > 0:
            hint = " With CONNECTORS the ids are those of its zones." if zoned else _ZONES_HINT
        if assigned == 0:
            places = "zones" if zoned else "stations"
            why = balance_message(self.pairs, self.reason, self.layer) or "it has no trips"
            raise InputError(
                f"{name}: no trip can be assigned: {why}. Check that its ids are those of the {places} "
                f"({listing(self.pairs.stations.texts, most=3)}), and the directions of the lines.{hint}"
            )
        if lost > 0:
            self.study.run.warn(
                f"{name}: {counted(lost, 'trip')} of {assigned + lost:,.0f} could not be assigned: "
                f"{balance_message(self.pairs, self.reason, self.layer)}. The UNASSIGNED output lists them.{hint}"
            )

    def flows(self) -> Table:
        columns = {"flow": self.flow, "cost": self.cost}
        if self.study.selected is not None:
            columns["selected_flow"] = self.selected_flow
        return flow_table(self.study.tables, {**columns, **self.extra})

    @cached_property
    def at_stations(self) -> dict[str, np.ndarray]:
        """The columns of the station flows. A transfer on foot counts at the station where it starts."""
        graph, network = self.study.graph, self.study.graph.network
        demand = self.pairs.demand
        trips = demand.trips[:, self.layer] * (self.reason[self.pairs.routable] == ASSIGNED)

        def summed(station: np.ndarray, values: np.ndarray) -> np.ndarray:
            return np.bincount(station, values, network.station_count).astype(float)

        if network.connectors is None:
            entries, exits = summed(demand.origin, trips), summed(demand.destination, trips)
        else:
            gated, first = self.arc_flow * (graph.gate >= 0), graph.arcs.tail >= graph.entry
            entries, exits = (summed(np.maximum(graph.gate, 0), gated * end) for end in (first, ~first))
        boardings, alightings = entries, exits
        at_tail = graph.arcs.station[graph.arcs.tail]
        if network.line_count:
            boardings = summed(graph.on_arcs(network.tail), self.arc_flow * graph.boarding)
            alightings = summed(at_tail, self.arc_flow * graph.alighting)
        transfers = summed(at_tail, self.arc_flow * graph.change)
        return {
            "entries": entries,
            "exits": exits,
            "boardings": boardings,
            "alightings": alightings,
            "transfers": transfers,
        }

    def station_flows(self) -> Table:
        return station_table(self.study.tables, self.at_stations)

    def transfer_flows(self) -> Table:
        return transfer_flows(self.study, self.follow() if self.follow else self.loaded, self.layer)

    def turn_flows(self) -> Table:
        return turn_flows(self.study, self.follow() if self.follow else self.loaded, self.layer)

    @property
    def selected_trips(self) -> np.ndarray:
        """[pair]"""
        return self.pairs.spread(self.loaded.skims[:, SELECTED]) * self.trips

    def skims(self) -> Table:
        frame, columns = self._pair_columns(slice(None)), skim_columns(self.study, self.loaded.skims, self.means)
        frame.update({name: self.pairs.spread(values) for name, values in columns.items()})
        if self.study.selected is not None:
            frame["selected_trips"] = self.selected_trips
        return Table(pd.DataFrame(frame, copy=False), name="skims")

    def unassigned(self) -> Table:
        rows = np.flatnonzero((self.reason != ASSIGNED) & (self.trips > 0))
        reasons = np.array(REASONS, dtype=object)[self.reason[rows]]
        return Table(pd.DataFrame({**self._pair_columns(rows), "reason": reasons}), name="unassigned")

    def _pair_columns(self, rows: np.ndarray | slice) -> dict[str, np.ndarray]:
        pairs = self.pairs
        ends = {"origin": pairs.ids[pairs.origin[rows]], "destination": pairs.ids[pairs.destination[rows]]}
        return {**ends, "trips": self.trips[rows]}
