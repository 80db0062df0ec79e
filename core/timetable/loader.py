"""Loading a demand on a timetable, or measuring its trips, sixteen destinations at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from .. import lanes
from ..network.arrays import NONE, Network, expand, offsets, pair_key, run_starts
from ..network.costs import FIELD, Weights
from ..parallel import map_blocks, once_a_thread, spans, thread_count
from .ends import Ends, Walks
from .hops import Hops
from .options import Options
from .starts import IN_TIME, LOGSUM, MEASURES, RIDDEN, SERVED, Boarded, Origins, Tree, Windows, set_out
from .sweeps import CHANGES, RIDE, WAIT, WALK, Steps, Values, sweep_back, sweep_forward

_MEMORY = 1.5e9  # bytes for all threads' arrays, unless one alone needs more
_WINDOWS_AT_ONCE = 256
_SHARPEST = 1e7  # a larger θ would only tell rounding errors apart


class Requests(NamedTuple):
    """Trips between two different places, which appear evenly over a window. No two have all four in common."""

    origin: np.ndarray  # [request]
    destination: np.ndarray
    start: np.ndarray
    end: np.ndarray
    trips: np.ndarray


@dataclass
class Loaded:
    served: np.ndarray  # [request] the share that arrives
    started: np.ndarray  # [hop] the riders whose first it is
    option_flow: np.ndarray  # [option]
    entry_flow: np.ndarray  # [entry]
    exit_flow: np.ndarray  # [exit]
    first_minutes: float = 0.0  # that all trips spend before they board, or on foot


class _Block(NamedTuple):
    """What sixteen destinations add to a result."""

    requests: np.ndarray
    sums: np.ndarray  # [its request, sum] as shares of the window
    flows: list[tuple[np.ndarray, np.ndarray]]  # the positions and values of what `Loaded` has by hop, option, ...


@dataclass
class Loader:
    network: Network
    hops: Hops
    options: Options
    ends: Ends
    requests: Requests
    classes: Sequence[Weights]
    fields: Mapping[str, np.ndarray]  # [call] those that the classes weigh, for the hop that leaves it
    optimal: bool
    penalty: float  # the cost of a change
    horizon: float  # as in `Origins`
    threads: int = 0

    def load(self, feedback: Feedback) -> Loaded:
        sizes = (self.hops, self.options.target, self.ends.entries.place, self.ends.exits.place)
        totals = started, option_flow, entry_flow, exit_flow = [np.zeros(len(each)) for each in sizes]
        loaded = Loaded(np.zeros(len(self.requests.trips)), started, option_flow, entry_flow, exit_flow)
        for weights, block in self._blocks(np.empty((len(self.hops), 0)), np.inf, feedback):
            trips, sums = weights.share * self.requests.trips[block.requests], block.sums
            loaded.served[block.requests] += weights.share * sums[:, SERVED]
            loaded.first_minutes += float(trips @ (sums[:, MEASURES + WAIT] + sums[:, MEASURES + WALK]))
            for total, (at, flow) in zip(totals, block.flows):
                total[at] += weights.share * flow
        return loaded

    def measure(self, summed: Sequence[np.ndarray], cutoff: float, feedback: Feedback) -> np.ndarray:
        """[request, sum] what `starts` lists, over all who appear. ``summed`` are further measures, by hop."""
        amounts = np.zeros((len(self.hops), CHANGES + 1 + len(summed)))
        amounts[:, RIDE] = self.hops.arrival - self.hops.departure
        for column, values in enumerate(summed, CHANGES + 1):
            amounts[:, column] = values
        sums = np.zeros((len(self.requests.trips), MEASURES + amounts.shape[1]))
        for weights, block in self._blocks(amounts, cutoff, feedback):
            if not self.optimal:
                block.sums[:, LOGSUM] /= _theta(weights) or np.nan
            sums[block.requests] += weights.share * block.sums
        return sums

    def ride_cost(self, weights: Weights) -> np.ndarray:
        """[hop]"""
        hops = self.hops
        cost = self._weight(weights, "ride")[hops.slot] * (hops.arrival - hops.departure)
        for term in weights.field_terms:
            cost += self._weight(weights, term)[hops.slot] * self.fields[term[len(FIELD) :]][hops.call]
        return cost

    def _weight(self, weights: Weights, term: str) -> np.ndarray:
        """[slot]"""
        lines = range(max(self.network.line_count, 1))
        return np.array([weights.by_line.get((term, line), weights.of(term)) for line in lines])[self.hops.tail.line]

    def _steps(self, weights: Weights) -> Steps:
        hops, options, links = self.hops, self.options, self.options.links
        ride, transfer, boarding = (self._weight(weights, t)[links.to_slot] for t in ("ride", "transfer", "boarding"))
        change, off, on = links.from_slot != NONE, hops.head.take(links.from_slot), hops.tail.take(links.to_slot)
        crossing = (off.station == on.station) & (off.platform != on.platform)
        base = change * (self.penalty + boarding + transfer * weights.platform * crossing)
        of_hops = (hops.departure, hops.arrival, hops.slot, self.ride_cost(weights))
        of_options = (options.knot_first, options.knot_last, options.first, options.target, options.link)
        of_links = (change, links.walk, base, np.where(change, transfer, ride))
        return Steps(*of_hops, *of_options, *of_links, 1.0 if self.optimal else _theta(weights), self.optimal)

    def _origins(self, weights: Weights, cutoff: float) -> Origins:
        hops, entries = self.hops, self.ends.entries
        transfer, boarding = (self._weight(weights, term)[entries.other] for term in ("transfer", "boarding"))
        cost, station = entries.access + transfer * entries.between + boarding, hops.tail.station[entries.other]
        of_entries = (offsets(entries.place, self._places), entries.other, station, entries.minutes, cost)
        numbers = map(float, (weights.wait, self.horizon, cutoff))
        return Origins(*of_entries, hops.slot_first, hops.by_slot, *numbers)

    @property
    def _places(self) -> int:
        connectors = self.network.connectors
        return self.network.station_count if connectors is None else int(connectors.zone.max()) + 1

    @cached_property
    def _groups(self) -> list[np.ndarray]:
        """The requests of each sixteen destinations."""
        destination = self.requests.destination
        group = (np.cumsum(np.bincount(destination) > 0) - 1)[destination] // lanes.WIDTH
        return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]) if len(group) else []

    def _blocks(self, amounts: np.ndarray, cutoff: float, feedback: Feedback) -> Iterator[tuple[Weights, _Block]]:
        measures = amounts.shape[1]
        sweeper = once_a_thread(lambda: _Sweeper(self, measures))
        each = 8 * (lanes.WIDTH * len(self.hops) * (2 + (measures or 1)) + len(self.options.target) * (not measures))
        threads = min(thread_count(self.threads), max(int(_MEMORY // max(each, 1)), 1))
        for k, weights in enumerate(self.classes):
            priced = _Priced(weights, self._steps(weights), self._origins(weights, cutoff), amounts)

            def work(group: np.ndarray, priced: _Priced = priced) -> _Block:
                return sweeper().sweep(priced, group)

            stage = feedback.part(k / len(self.classes), (k + 1) / len(self.classes))
            for block in map_blocks(work, self._groups, threads, stage):
                yield weights, block


class _Priced(NamedTuple):
    weights: Weights
    steps: Steps
    origins: Origins
    amounts: np.ndarray


class _Sweeper:
    """One thread's arrays, and its work on a group of requests."""

    def __init__(self, loader: Loader, measures: int) -> None:
        self.loader, self.loading = loader, not measures
        hops, slots, entries = len(loader.hops), len(loader.hops.board), loader.ends.entries
        most = int(np.diff(loader.options.first).max(initial=0))
        u, nodes = lanes.rows(hops), 2 * int(np.bincount(entries.place).max(initial=1))
        v = u if loader.optimal else lanes.rows(hops)
        by_lane = map(lanes.rows, (hops * self.loading, hops * measures, slots, slots, slots, most))
        self.values = Values._make([u, v, *by_lane, np.zeros(most, np.int64), np.zeros(most)])
        by_node = (np.zeros(nodes, np.int64), np.zeros(nodes), np.zeros(nodes, np.int64))
        self.tree = Tree._make([*map(lanes.rows, [nodes] * 6), *by_node])
        self.boarded = Boarded(np.zeros(hops), np.zeros(len(entries.place)))
        self.option_flow = np.zeros(len(loader.options.target) * self.loading)
        self.knotted = np.flatnonzero(loader.options.knot_first != NONE)

    def sweep(self, priced: _Priced, group: np.ndarray) -> _Block:
        values, exits = self.values, self.loader.ends.exits
        destinations = np.unique(self.loader.requests.destination[group])
        first, last = (np.searchsorted(exits.place, destinations, side) for side in ("left", "right"))
        lane, used = expand(first, last - first)
        cells = exits.other[used], lane
        values.exit_cost.fill(np.inf)
        values.exit_cost[cells] = exits.access[used] + priced.weights.transfer * exits.between[used]
        values.exit_walk[cells] = exits.access[used] + exits.between[used]
        values.exit_flow[cells] = 0.0
        values.u[self.knotted] = np.inf
        sweep_back(priced.steps, values, priced.amounts)
        group, sums = self._set_out(priced, group, destinations)
        if not self.loading:
            return _Block(group, sums, [])
        sweep_forward(priced.steps, values, self.option_flow)
        flows = map(_taken, (self.boarded.hop, self.option_flow, self.boarded.entry))
        return _Block(group, sums, [*flows, (used, values.exit_flow[cells])])

    def _set_out(self, priced: _Priced, group: np.ndarray, destinations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The group in order of windows, and the sums of each of its requests."""
        requests = self.loader.requests
        group = group[np.lexsort((requests.end[group], requests.start[group], requests.origin[group]))]
        origin, destination, start, end, trips = (column[group] for column in requests)
        new = np.append(True, (np.diff(origin) != 0) | (np.diff(start) != 0) | (np.diff(end) != 0))
        window, lane = np.cumsum(new) - 1, np.searchsorted(destinations, destination)
        first, size = run_starts(window), MEASURES + max(priced.amounts.shape[1], CHANGES + 1)
        access, between = _walks_between(self.loader.ends.on_foot, origin, destination)
        walk_cost = access + priced.weights.transfer * between
        station = lanes.rows(1, NONE)
        if self.loader.network.connectors is None:
            station[0, : len(destinations)] = destinations

        sums = np.empty((len(group), size))
        for a, b in spans(len(first) - 1, _WINDOWS_AT_ONCE):
            own, heads = slice(first[a], first[b]), first[a:b]
            by_lane = lanes.rows(b - a), lanes.rows(b - a, np.inf), lanes.rows((b - a) * size)
            windows = Windows(origin[heads], start[heads], end[heads], *by_lane, station)
            cells, span = (window[own] - a, lane[own]), end[own] - start[own]
            windows.rate[cells], windows.on_foot[cells] = trips[own] / span, walk_cost[own]
            set_out(priced.steps, self.values, priced.origins, windows, self.tree, self.boarded)
            sums[own] = windows.sums.reshape(b - a, size, -1)[cells[0], :, cells[1]] / span[:, None]
        walkers, minutes = sums[:, SERVED] - sums[:, RIDDEN], np.nan_to_num(access + between, posinf=0.0)
        sums[:, MEASURES + WALK] += walkers * minutes
        sums[:, IN_TIME] += walkers * (minutes <= priced.origins.cutoff)
        return group, sums


def _theta(weights: Weights) -> float:
    return min(float(weights.theta), _SHARPEST)


def _walks_between(walks: Walks, origin: np.ndarray, destination: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The minutes along connectors, infinite if there is no walk, and those between stations."""
    keys, wanted = pair_key(walks.place, walks.other), pair_key(origin, destination)
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, walks.access[at], np.inf), walks.between[at]


def _taken(flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Empty an array. Gives the positions and values of what it held."""
    at = np.flatnonzero(flow > 0)
    held, flow[at] = flow[at], 0.0
    return at, held
