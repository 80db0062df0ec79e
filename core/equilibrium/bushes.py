"""The bushes of all origins, and one iteration of bringing them to equilibrium.

An iteration has two parts. Bushes are regrown on all threads at fixed costs, and list their alternative
stretches. One thread then sweeps those short lists many times, which is far cheaper than labelling the
bushes again for each shift. Neither part depends on the number of threads.

A group is the traffic that sees one set of costs. Groups share the delays, and each has a bush for every origin.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Callable, TypeVar

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..assignment.blocks import SEARCH_WORK, block_size
from ..assignment.method import LEAST, LOGSUM, Loaded, Prices
from ..assignment.passes import Passes
from ..network.arrays import Demand, Network, run_starts
from ..network.graph import Graph
from ..network.paths import Search
from ..parallel import map_blocks, spans
from .bush import Alternatives, Labels
from .delay import Delay
from .forest import Forest, load_all, plant, regrow_all, spread_all
from .progress import relative_gap, total_cost
from .shift import Links, sweep

T = TypeVar("T")

MAX_ORIGIN_ARCS = 1_500_000_000  # origins × groups × arcs; each takes 12 bytes at most, and about 5 in practice
_ROUNDS, _SWEEPS = 4, 8  # each round takes up the pairs that earlier sweeps dropped
_TOLERANCE = 0.003  # of the mean excess cost of a trip
_WAVES = 32  # of planting
_STALL = 0.5  # of the last gap
_BOLDNESS = 0.01  # flatness × gap
_FLATTEST = 1e7
_EXCHANGE_ROUNDS, _MOST_ROUNDS = 2, 16
_CAUTION, _ATTEMPTS = 4, 7  # each failed exchange divides the boldness, until it starts afresh


@dataclass
class _Block:
    group: int
    forest: Forest
    pairs: Alternatives = field(default_factory=lambda: Alternatives.sized(1024, 4096))


class Bushes:
    """``base`` is [group, arc], the cost at free flow, and infinite where the arc is closed.

    ``trips`` are [group, pair], in the unit of the capacities. Those that cannot reach their destination are ignored.
    """

    def __init__(
        self,
        graph: Graph,
        demand: Demand,
        trips: np.ndarray,
        base: np.ndarray,
        delay: Delay,
        threads: int,
        feedback: Feedback,
    ) -> None:
        self.graph, self.demand, self.base, self.delay, self.threads = graph, demand, base, delay, threads
        first = run_starts(demand.origin)
        count = len(first) - 1
        if count * base.size > MAX_ORIGIN_ARCS:
            raise InputError(
                f"{count * len(base):,} origins, counted for each class, on {graph.arc_count:,} arcs are past the "
                f"limit of {MAX_ORIGIN_ARCS:,} for their product. Merge zones, or use METHOD frank-wolfe."
            )
        self.link = delay.track[graph.segment].astype(np.uint32)
        self.blocks = [
            _Block(group, Forest.sized(demand, first[low : high + 1], graph.node_count))
            for low, high in spans(count, block_size(count * len(base), SEARCH_WORK * graph.arc_count))
            for group in range(len(base))
        ]
        self.trips, self.arc_flow = trips, np.zeros(base.shape)
        self.flow = np.zeros(graph.network.segment_count)  # [segment] pooled by track
        self._plant(feedback)
        self._stalled, self._gap = False, np.inf
        self._failures = 0
        self._excess = 0.0  # the excess cost of the mean trip

    @property
    def cost(self) -> np.ndarray:
        """[group, arc] at the present flows."""
        return self._cost_at(self.flow)

    def set_trips(self, trips: np.ndarray, feedback: Feedback) -> None:
        """Carry other trips, in the same shares."""
        self.trips, self.arc_flow = trips, np.zeros(self.base.shape)
        self._add_flows(self.blocks, feedback)

    def regrow(self, feedback: Feedback) -> tuple[np.ndarray, float]:
        """Improve every bush's arcs; flows stay as they are. Returns [group, pair] least costs, and the gap."""
        cost = self.cost
        least = self._regrow(cost, feedback)
        gap, excess = relative_gap(self.arc_flow, cost, self.trips, least)
        self._stalled, self._gap = gap > _STALL * self._gap, gap
        self._excess = excess / max(float(self.trips.sum()), 1e-300)
        return least, gap

    def shift(self, feedback: Feedback) -> None:
        """Move flow along the alternatives of the last `regrow`."""
        self._sweep(feedback)
        # An empty link with an exponent under 1 looks cheapest, but is dear after a trickle. Every other stretch
        # would trade flow through that trickle alone, so they are also paired as if it had passed.
        trickle = self.delay.trickle()
        if (self.flow < trickle).any():
            self._regrow(self._cost_at(np.maximum(self.flow, trickle)), feedback)
            self._sweep(feedback)

    def load(self, group: int, prices: Prices, trips: np.ndarray, least: np.ndarray, feedback: Feedback) -> Loaded:
        """Any layers of trips, [pair, layer], in a group's shares: within an origin, routes mix in proportion."""
        graph, demand = self.graph, self.demand.with_trips(trips)
        total = Loaded.zeros(graph, demand, prices)

        def work(block: _Block) -> Loaded:
            out = Loaded.zeros(graph, demand, prices, total.skims)
            passes = Passes.sized(graph, prices.measures.shape[1])
            load_all(graph.arcs, prices, block.forest, trips, Labels.sized(graph), passes, out)
            return out

        for out in self._each(work, [block for block in self.blocks if block.group == group], feedback):
            total.add_flows(out)
        total.skims[:, LEAST] = total.skims[:, LOGSUM] = np.where(np.isfinite(least), least, np.nan)
        return total

    def _each(self, work: Callable[[_Block], T], blocks: list[_Block], feedback: Feedback) -> Iterator[T]:
        return map_blocks(work, blocks, self.threads, feedback)

    def _cost_at(self, flow: np.ndarray) -> np.ndarray:
        return self.base + self.graph.on_arcs(self.delay.at(flow))

    def _plant(self, feedback: Feedback) -> None:
        """In waves, each on the least-cost routes that those before it leave. That starts far nearer the end."""
        graph = self.graph
        for wave in range(_WAVES):
            blocks, cost = self.blocks[wave::_WAVES], self.cost

            def work(block: _Block, cost: np.ndarray = cost) -> None:
                plant(graph.arcs, cost[block.group], block.forest, Search.sized(graph.node_count, graph.arc_count))

            list(self._each(work, blocks, feedback))
            self._add_flows(blocks, feedback)

    def _add_flows(self, blocks: list[_Block], feedback: Feedback) -> None:
        graph, cost = self.graph, self.cost

        def work(block: _Block) -> np.ndarray:
            total = np.zeros(graph.arc_count)
            spread_all(graph.arcs, cost[block.group], block.forest, self.trips[block.group], Labels.sized(graph), total)
            return total

        for block, total in zip(blocks, self._each(work, blocks, feedback)):
            self.arc_flow[block.group] += total
        self.flow = self.delay.pooled(graph.on_segments(self.arc_flow.sum(axis=0)))

    def _regrow(self, cost: np.ndarray, feedback: Feedback) -> np.ndarray:
        graph, least = self.graph, np.empty(self.trips.shape)

        def work(block: _Block) -> None:
            labels, bush, group = Labels.sized(graph), 0, block.group
            block.pairs.listed[0] = 0
            while True:
                prices = cost[group], self.base[group], self.link, len(self.flow)
                bush, width = regrow_all(graph.arcs, *prices, bush, block.forest, labels, least[group], block.pairs)
                if bush == len(block.forest.size):
                    _cancel_shared(block.pairs, graph.network)
                    return
                if width > block.forest.arcs.shape[1]:
                    block.forest = block.forest.widened(width + width // 16)
                else:
                    block.pairs = block.pairs.enlarged()

        list(self._each(work, self.blocks, feedback))
        return least

    def _sweep(self, feedback: Feedback) -> None:
        self._rounds(_ROUNDS, self.delay, [block.pairs for block in self.blocks], feedback)
        self.set_trips(self.trips, feedback)
        if len(self.base) > 1 and self._stalled:
            self._exchange(feedback)
        for block in self.blocks:  # the lists shorten as the gap closes, so their memory is given back
            count = block.pairs.listed[0]
            block.pairs = Alternatives.sized(count + 1024, int(block.pairs.bounds[2 * count]) + 4096)

    def _exchange(self, feedback: Feedback) -> None:
        """Let groups whose costs hardly differ trade routes.

        Such a trade leaves the link flows alone, but each side's Newton step is as short as if it did not. So the
        steps are first taken under flatter delay functions through the present costs, which steepen by degrees.
        A trade that raises Beckmann's objective is undone, and the next is tried more gently and for longer.
        """
        flow, arc_flow, saved = self.flow, self.arc_flow, [block.forest.x.copy() for block in self.blocks]
        delay = self.delay.with_slopes(flow)[0]
        flatness = min(_BOLDNESS / _CAUTION**self._failures / max(self._gap, 1e-300), _FLATTEST)
        rounds = min(_EXCHANGE_ROUNDS * 2**self._failures, _MOST_ROUNDS)
        while flatness > 1.5:
            held = [_with_costs(block.pairs, delay * (1 - 1 / flatness)) for block in self.blocks]
            self._rounds(rounds, self.delay.weighted(np.full(len(flow), 1 / flatness)), held, feedback)
            flatness /= 2
        self._rounds(2 * rounds, self.delay, [block.pairs for block in self.blocks], feedback)
        self.set_trips(self.trips, feedback)
        congestion = self.delay.integral(self.flow) - self.delay.integral(flow)
        if congestion + total_cost(self.arc_flow - arc_flow, self.base) >= 0:
            self.flow, self.arc_flow, self._failures = flow, arc_flow, (self._failures + 1) % _ATTEMPTS
            for block, x in zip(self.blocks, saved):
                block.forest.x[:] = x

    def _rounds(self, rounds: int, delay: Delay, lists: list[Alternatives], feedback: Feedback) -> None:
        links = Links(np.append(self.flow, 0.0), *delay.with_slopes(self.flow))
        tolerance = _TOLERANCE * self._excess
        for _ in range(rounds):
            active = [np.arange(pairs.listed[0]) for pairs in lists]
            for _ in range(_SWEEPS):
                feedback.step()
                for k, (block, pairs) in enumerate(zip(self.blocks, lists)):
                    active[k] = active[k][: sweep(delay, links, block.forest.x, pairs, active[k], tolerance)]
        self.flow = links.flow[:-1]


def _cancel_shared(pairs: Alternatives, network: Network) -> None:
    """Where one stretch takes a street and the other its copy, a move leaves that street's flow alone."""
    if not network.twin.any():
        return
    bounds, none = pairs.bounds[: 2 * pairs.listed[0] + 1], network.segment_count
    steps = np.flatnonzero(np.append(network.on_track(network.twin), False)[pairs.link[: bounds[-1]]])
    pair, side = np.divmod(np.searchsorted(bounds, steps, "right") - 1, 2)
    which = np.unique(pair * none + pairs.link[steps], return_inverse=True)[1]
    pairs.link[steps[np.bincount(which, 2.0 * side - 1)[which] == 0]] = none


def _with_costs(pairs: Alternatives, cost: np.ndarray) -> Alternatives:
    """With a further fixed cost on each link."""
    bounds = pairs.bounds[: 2 * pairs.listed[0] + 1].astype(np.int64)
    sums = np.add.reduceat(cost[pairs.link[: bounds[-1]]], bounds[:-1]) if bounds[-1] else np.zeros(0)
    return pairs._replace(fixed=pairs.fixed[: pairs.listed[0]] + sums[::2] - sums[1::2])
