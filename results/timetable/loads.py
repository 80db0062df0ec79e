"""A loaded timetable: the riders on each vehicle, segment and station."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.figures import OVERLOAD
from ...common.wording import counted, listing
from ...core.network.arrays import NONE
from ...core.timetable.loader import Loaded, Loader
from ...formats.clock import clock_texts
from ...formats.table import Table
from ...inputs.network.geometry import segment_shapes
from ...inputs.timetable.demand import TimedDemand
from ...inputs.timetable.study import TimetableStudy
from ..assignment.flows import flow_table, station_table
from ..report.plan import Plan

NO_FILLING = "Vehicles do not fill up here: everyone boards the one that they want, whatever its load."


class Moves(NamedTuple):
    """The options that someone takes."""

    off: np.ndarray  # [move] a hop
    on: np.ndarray
    walk: np.ndarray
    flow: np.ndarray


@dataclass
class Loads:
    """Arrays by call describe the hop that leaves it."""

    study: TimetableStudy
    demand: TimedDemand
    loader: Loader
    loaded: Loaded
    capacity: np.ndarray  # [call] NaN where unknown

    @cached_property
    def _moves(self) -> tuple[Moves, Moves]:
        options, taken = self.loader.options, np.flatnonzero(self.loaded.option_flow)
        link = options.link[taken]
        every = options.hop_of(taken), options.target[taken], options.links.walk[link], self.loaded.option_flow[taken]
        change = options.links.from_slot[link] != NONE
        return Moves(*(values[change] for values in every)), Moves(*(values[~change] for values in every))

    @property
    def changes(self) -> Moves:
        return self._moves[0]

    @property
    def stays(self) -> Moves:
        return self._moves[1]

    def _by_call(self, hop: np.ndarray | slice, riders: np.ndarray) -> np.ndarray:
        return np.bincount(self.loader.hops.call[hop], riders, len(self.capacity)).astype(float)

    @cached_property
    def boardings(self) -> np.ndarray:
        """[call]"""
        return self._by_call(slice(None), self.loaded.started) + self._by_call(self.changes.on, self.changes.flow)

    @cached_property
    def flow(self) -> np.ndarray:
        """[call]"""
        return self.boardings + self._by_call(self.stays.on, self.stays.flow)

    @cached_property
    def alightings(self) -> np.ndarray:
        """[call] at the hop's far end."""
        off = self.flow - self._by_call(self.stays.off, self.stays.flow)
        return np.where(off > 1e-12 * self.flow, off, 0.0)  # less is rounding

    @cached_property
    def load_factor(self) -> np.ndarray | None:
        """[call] None if no capacity is known."""
        return None if np.isnan(self.capacity).all() else self.flow / self.capacity

    @cached_property
    def overloaded(self) -> list[str]:
        """The trips whose load exceeds their capacity."""
        if self.load_factor is None:
            return []
        table = self.study.table
        return [table.trips.texts[trip] for trip in np.unique(table.calls.trip[self.load_factor > OVERLOAD])]

    def tell_of_overloads(self) -> None:
        if not self.overloaded:
            self.study.run.info(NO_FILLING)
            return
        trips = f"{counted(len(self.overloaded), 'vehicle')} (trip {listing(self.overloaded, most=3)})"
        self.study.run.warn(f"The load exceeds the capacity on {trips}. {NO_FILLING}")

    @cached_property
    def shown(self) -> np.ndarray:
        """The calls that hops leave, of the trips that run at any time that the run looks at."""
        calls = self.study.table.calls
        start, end = self.demand.span
        running = (calls.arrival[calls.first[1:] - 1] >= start) & (
            calls.departure[calls.first[:-1]] <= end + self.loader.horizon
        )
        return calls.leaving[running[calls.trip[calls.leaving]]]

    def by_segment(self, values: np.ndarray) -> np.ndarray:
        """[segment] the sum of a value given by call."""
        return np.bincount(self.study.segment[self.shown], values[self.shown], self.study.tables.network.segment_count)

    def highest(self, values: np.ndarray) -> np.ndarray:
        """[segment] the largest of a value given by call; NaN if it has none."""
        found = np.full(self.study.tables.network.segment_count, np.nan)
        np.fmax.at(found, self.study.segment[self.shown], values[self.shown])
        return found

    @cached_property
    def minutes(self) -> float:
        """Those of all trips together, from door to door."""
        hops, loaded = self.loader.hops, self.loaded
        between = sum(moves.flow @ (hops.departure[moves.on] - hops.arrival[moves.off]) for moves in self._moves)
        aboard = self.flow[hops.call] @ (hops.arrival - hops.departure)
        return float(loaded.first_minutes + aboard + between + loaded.exit_flow @ self.loader.ends.exits.minutes)

    @cached_property
    def plan(self) -> Plan:
        return Plan.of(self.study.tables)

    def flows(self) -> Table:
        hops, network = self.loader.hops, self.study.tables.network
        cost = sum(weights.share * self.loader.ride_cost(weights) for weights in self.study.classes)
        vehicles, costs = (np.bincount(self.study.segment[hops.call], w, network.segment_count) for w in (None, cost))
        columns = {"flow": self.by_segment(self.flow), "cost": costs / np.where(vehicles > 0, vehicles, np.nan)}
        columns["fullest"] = np.nan_to_num(self.highest(self.flow))
        if self.load_factor is not None:
            columns["load_factor"] = self.highest(self.load_factor)
        table = flow_table(self.study.tables, columns)
        table.frame = table.frame.drop(columns="link_id")  # its numbers would be taken for those of the lines
        return table

    def trip_flows(self) -> Table:
        table, tables, call = self.study.table, self.study.tables, self.shown
        calls, ids, sequence = table.calls, table.stations.index.values, table.sequence[call]
        columns = {
            "trip": table.trips.values[calls.trip[call]],
            "line": table.lines.values[calls.line[call]],
            "sequence": sequence if (sequence % 1).any() else sequence.astype(np.int64),
            "from_station": ids[calls.station[call]],
            "to_station": ids[calls.station[call + 1]],
            "departure": clock_texts(calls.departure[call]),
            "arrival": clock_texts(calls.arrival[call + 1]),
            "boardings": self.boardings[call],
            "alightings": self.alightings[call],
            "flow": self.flow[call],
        }
        if self.load_factor is not None:
            columns["load_factor"] = self.load_factor[call]
        columns.update(minute=calls.departure[call], next_minute=calls.departure[call + 1])
        colours = np.array([self.plan.colours[line] for line in self.plan.line], dtype=object)
        columns["color"] = colours[self.study.segment[call]]
        shapes, crs = segment_shapes(tables)
        shapes = None if shapes is None else shapes[self.study.segment[call]]
        return Table(pd.DataFrame(columns, copy=False), shapes, crs, "trip_flows", hints={"minutes": self.busy_span})

    @cached_property
    def busy_span(self) -> list[float]:
        """From the demand's start until all but a thousandth of the riders have arrived."""
        hops, (start, end) = self.loader.hops, self.demand.span
        order = np.argsort(hops.arrival, kind="stable")
        arrived = np.cumsum(self.alightings[hops.call[order]])
        if not arrived[-1:].any():
            return [start, end]
        return [start, float(max(end, hops.arrival[order[np.searchsorted(arrived, 0.999 * arrived[-1])]]))]

    @cached_property
    def at_stations(self) -> dict[str, np.ndarray]:
        """The columns of the station flows. A transfer on foot counts at the station where it starts."""
        station, call, loaded = self.study.table.calls.station, self.loader.hops.call, self.loaded
        network, ends, requests = self.study.tables.network, self.loader.ends, self.loader.requests
        if network.connectors is None:
            trips = requests.trips * loaded.served
            entries, exits = (requests.origin, trips), (requests.destination, trips)
        else:
            entries, exits = (ends.entries.gate, loaded.entry_flow), (ends.exits.gate, loaded.exit_flow)
        columns = {
            "entries": entries,
            "exits": exits,
            "boardings": (station[call], self.boardings[call]),
            "alightings": (station[call + 1], self.alightings[call]),
            "transfers": (station[call[self.changes.off] + 1], self.changes.flow),
        }
        return {name: np.bincount(*own, network.station_count).astype(float) for name, own in columns.items()}

    def station_flows(self) -> Table:
        return station_table(self.study.tables, self.at_stations)

    def transfer_flows(self) -> Table:
        table, call = self.study.table, self.loader.hops.call
        calls, off, on = table.calls, call[self.changes.off], call[self.changes.on]
        keys = {"station": calls.station[off + 1], "from_line": calls.line[off], "to_line": calls.line[on]}
        frame = pd.DataFrame({**keys, "trips": self.changes.flow}).groupby(list(keys), as_index=False).sum()
        named = zip(keys, (table.stations.index, table.lines, table.lines))
        return Table(frame.assign(**{key: index.values[frame[key]] for key, index in named}), name="transfer_flows")
