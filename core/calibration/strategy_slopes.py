"""How the flows of logit strategies change with the costs: exactly, and for many directions from one labelling.

The kept arcs are held. The change in each V is carried outwards from the destination, as V itself is, and the change
in trips back from the origins. A share is in proportion to exp(−θ (c − V)), at a platform at most 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.blocks import SEARCH_WORK, by_destination, cut_by_key
from ..assignment.loader import Loader
from ..assignment.rules.strategy_labels import Labels, Platforms, label, label_origins
from ..assignment.rules.strategy_shares import Split, split_riders
from ..jit import lean_kernel
from ..network.arrays import Demand
from ..network.costs import Costs
from ..network.graph import Arcs, Backward, Graph
from ..network.ranks import EQUAL
from ..parallel import map_blocks


class Directions(NamedTuple):
    cost: np.ndarray  # [arc, direction]
    theta: np.ndarray  # [direction]
    half_wait: np.ndarray  # [direction]


class Changes(NamedTuple):
    """Scratch space."""

    trips: np.ndarray  # [node] the trips themselves
    of_v: np.ndarray  # [node, direction]
    of_trips: np.ndarray  # [node, direction]
    of_liking: np.ndarray  # [kept arc, direction] in the logarithm of what its share is in proportion to
    of_total: np.ndarray  # [node, direction] in the logarithm of their sum

    @classmethod
    def sized(cls, graph: Graph, count: int) -> Changes:
        nodes = graph.node_count
        return cls(np.empty(nodes), *(np.empty((size, count)) for size in (nodes, nodes, graph.arc_count, nodes)))


def has_strategy_slopes(loader: Loader) -> bool:
    """Offers without a wait follow a rule of their own, which is left to differences."""
    graph, loading = loader.graph, loader.method.loading
    return loading.platforms and loading.logit and bool(np.isfinite(graph.frequency[graph.boarding > 0]).all())


def strategy_slopes(loader: Loader, costs: Costs, nudged: Sequence[Costs], feedback: Feedback) -> np.ndarray:
    """[arc, direction] the first-order change in flow from ``costs`` to each of ``nudged``."""
    graph, waiting = loader.graph, costs.waiting
    platforms = Platforms(
        graph.platforms.start, graph.platforms.stop, graph.entry, waiting.weight / 2, waiting.frequency
    )
    theta = np.array([other.theta - costs.theta for other in nudged])
    half_wait = np.array([other.waiting.weight - waiting.weight for other in nudged]) / 2
    total = np.zeros((graph.arc_count, len(nudged)))
    for _, divisor, demand, stage in loader.groups(any(c.crowding.any() for c in (costs, *nudged)), feedback):
        cost, order = costs.at(divisor), by_destination(demand)
        directions = Directions(np.column_stack([other.at(divisor) - cost for other in nudged]), theta, half_wait)
        fixed = graph.arcs, graph.backward, platforms, costs.theta, cost, cost[graph.backward.arc], directions

        def work(
            block: tuple[int, int], fixed: tuple = fixed, order: np.ndarray = order, demand: Demand = demand
        ) -> np.ndarray:
            out = np.zeros((graph.arc_count, len(nudged)))
            pairs = order[slice(*block)], demand.origin, demand.destination, demand.trips
            scratch = Labels.sized(graph), Split.sized(graph), Changes.sized(graph, len(nudged))
            _slopes(*fixed, *pairs, *scratch, out)  # type: ignore[call-arg]
            return out

        blocks = cut_by_key(demand.destination[order], SEARCH_WORK * graph.arc_count)
        total += sum(map_blocks(work, blocks, loader.threads, stage))
    return total


@lean_kernel
def _slopes(
    g: Arcs,
    back: Backward,
    p: Platforms,
    theta: float,
    cost: np.ndarray,
    back_cost: np.ndarray,
    d: Directions,
    pairs: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
    trips: np.ndarray,
    w: Labels,
    s: Split,
    c: Changes,
    out: np.ndarray,
) -> None:
    directions, high = len(d.theta), 0
    while high < len(pairs):
        low = high
        while high < len(pairs) and destination[pairs[high]] == destination[pairs[low]]:
            high += 1
        reached = label(g, back, p, cost, back_cost, g.sink[destination[pairs[low]]], w)
        for k in range(low, high):
            w.starts[k - low] = g.source[origin[pairs[k]]]
        label_origins(g, p, cost, high - low, w)
        count = split_riders(g, p, cost, p.felt, theta, reached, high - low, w, s)
        for i in range(len(c.trips)):
            c.trips[i] = 0.0
            for m in range(directions):
                c.of_v[i, m] = c.of_trips[i, m] = c.of_total[i, m] = 0.0
        stop = 0
        while stop < count:
            start = stop
            while stop < count and g.tail[s.kept[stop]] == g.tail[s.kept[start]]:
                stop += 1
            _at_node(g, p, theta, cost, d, s, start, stop, c)
        for k in range(low, high):
            c.trips[g.source[origin[pairs[k]]]] = trips[pairs[k], 0]
        for k in range(count - 1, -1, -1):
            a, share = s.kept[k], s.share[k]
            i, j = g.tail[a], g.head[a]
            here = c.trips[i]
            c.trips[j] += here * share
            for m in range(directions if here else 0):
                change = share * (c.of_trips[i, m] + here * (c.of_liking[k, m] - c.of_total[i, m]))
                c.of_trips[j, m] += change
                out[a, m] += change


@lean_kernel
def _at_node(
    g: Arcs, p: Platforms, theta: float, cost: np.ndarray, d: Directions, s: Split, start: int, stop: int, c: Changes
) -> None:
    """The changes at the node whose kept arcs are ``start`` to ``stop``."""
    i, directions = g.tail[s.kept[start]], len(d.theta)
    waits, frequency, tie = p.low <= i < p.high, 0.0, EQUAL * (1.0 + abs(s.v[i]))
    for k in range(start, stop):
        a = s.kept[k]
        j = g.head[a]
        excess = cost[a] + s.v[j] - s.v[i]
        weight = p.felt[a] * (excess <= tie) if waits else s.share[k]
        frequency += weight
        spread = 0.0 if waits else weight * excess / theta
        for m in range(directions):
            c.of_liking[k, m] = d.cost[a, m] + c.of_v[j, m]
            c.of_v[i, m] += weight * c.of_liking[k, m] + spread * d.theta[m]
    for m in range(directions if waits else 0):
        c.of_v[i, m] = (c.of_v[i, m] + d.half_wait[m]) / frequency
    for k in range(start, stop):
        a, share = s.kept[k], s.share[k]
        excess = cost[a] + s.v[g.head[a]] - s.v[i]
        moves = 0.0 if waits and excess <= tie else 1.0
        for m in range(directions):
            c.of_liking[k, m] = -moves * (theta * (c.of_liking[k, m] - c.of_v[i, m]) + d.theta[m] * excess)
            c.of_total[i, m] += share * c.of_liking[k, m]
