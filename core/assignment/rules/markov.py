"""Logit over every walk that ends on first reaching the destination (Bell 1995, Akamatsu 1996).

With M(i, j) = exp(−θ c), the sum over the walks from each node is z = (I − M)⁻¹ e(destination). An arc
carries y(i) M(i, j) z(j), where y = (I − M)⁻ᵀ (trips / z). M is scaled by a potential v, so that z stays
near 1 however large the costs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....common.errors import InputError
from ...jit import lean_kernel
from ...network.graph import Arcs, Backward, Graph
from ...network.paths import Search, least_costs
from ...parallel import map_blocks
from ..blocks import SEARCH_WORK, by_destination, cut_by_key
from ..factor import FACTORED, OVERFLOWS, Pattern, analyse, factor, solve, solve_transposed
from ..method import LEAST, LOGSUM, MEANS, SELECTED, Job, Loaded, Prices, pair_theta
from ..passes import log_add

_LARGEST_SUM = 1e150
_LARGEST_EXPONENT = 700.0
_RESCALINGS = 100


class Divergence(InputError):
    """The sum over walks is infinite at this θ."""


class Walks(NamedTuple):
    """Scratch space for one destination. Vectors are indexed by the factors' rows, except ``v`` and ``live``."""

    cost: np.ndarray  # [arc] infinite where barred
    m: np.ndarray  # [arc]
    m_avoiding: np.ndarray  # [arc] without the selected links; likewise the other "avoiding" arrays
    back_cost: np.ndarray  # [arc] in the order of `Backward`
    lu: np.ndarray  # [entry]
    lu_avoiding: np.ndarray
    v: np.ndarray  # [node]
    live: np.ndarray  # [node] 1 if an origin reaches it
    z: np.ndarray
    z_avoiding: np.ndarray
    y: np.ndarray
    x: np.ndarray

    @classmethod
    def sized(cls, graph: Graph, pattern: Pattern) -> Walks:
        sizes = [graph.arc_count] * 4 + [len(pattern.column)] * 2 + [graph.node_count] * 6
        return cls(*map(np.zeros, sizes))


def factoring_work(graph: Graph, pattern: Pattern) -> float:
    """The work for one destination, in visits to arcs."""
    entries = float(len(pattern.column))
    return SEARCH_WORK * graph.arc_count + entries * (4 + entries / graph.node_count)


def load(job: Job) -> Loaded:
    """Raises `Divergence` if θ is too small."""
    graph, prices, pattern, order = job.graph, job.prices, job.graph.derived(analyse), by_destination(job.demand)
    demand = job.demand.take(order)
    total = Loaded.zeros(graph, demand, prices)

    def work(block: tuple[int, int]) -> Loaded:
        rows = slice(*block)
        out = Loaded.zeros(graph, demand, prices, total.skims[rows])
        scratch = Search.sized(graph.node_count, graph.arc_count), Walks.sized(graph, pattern)
        ends = demand.origin[rows], demand.destination[rows], demand.trips[rows]
        if not _load(graph.arcs, graph.backward, pattern, prices, *ends, *scratch, out):
            raise Divergence(f"The sum over walks diverges at θ {prices.theta:g}.")
        return out

    factoring = factoring_work(graph, pattern)
    blocks = cut_by_key(demand.destination, factoring, factoring if prices.relative else 0)
    for out in map_blocks(work, blocks, job.threads, job.feedback):
        total.add_flows(out)
    total.skims[order] = total.skims.copy()
    return total


@lean_kernel
def _load(
    g: Arcs,
    back: Backward,
    p: Pattern,
    prices: Prices,
    origin: np.ndarray,
    destination: np.ndarray,
    trips: np.ndarray,
    s: Search,
    w: Walks,
    out: Loaded,
) -> bool:
    """Pairs are sorted by destination. Returns False if the sum diverges."""
    low, reached = 0, 0
    while low < len(origin):
        d, high = destination[low], low + 1
        while high < len(origin) and destination[high] == d and not prices.relative:
            high += 1
        if low == 0 or d != destination[low - 1]:
            reached = label_walks(g, back, prices.cost, d, s, w)
        if mark_live(g, origin[low:high], s, w):
            theta = pair_theta(prices.theta, prices.relative, s.label[g.source[origin[low]]])
            if not sum_walks(g, p, theta, g.sink[d], s, reached, w):
                return False
            if len(prices.selected):
                for a in range(len(w.m)):
                    w.m_avoiding[a] = 0.0 if prices.selected[a] else w.m[a]
                _sums(p, w.m_avoiding, g.sink[d], w.lu_avoiding, w.z_avoiding)
            _skim(g, p, prices, theta, origin[low:high], s, w, out.skims[low:high])
            for layer in range(trips.shape[1]):
                _spread(g, p, origin[low:high], trips[low:high], layer, w, out)
        low = high
    return True


@lean_kernel
def label_walks(g: Arcs, back: Backward, cost: np.ndarray, destination: int, s: Search, w: Walks) -> int:
    """Bar the arcs out of the destination, and find the least costs to it."""
    end = g.sink[destination]
    home = g.station[end]
    for a in range(len(cost)):
        w.cost[a] = np.inf if g.via[a] == home else cost[a]
    for e in range(back.first[end], back.first[end + 1] + 1):  # from where the trip can end, and from the end itself
        i = back.tail[e] if e < back.first[end + 1] else end
        if g.station[i] == home and back.first[i] < back.first[i + 1]:  # another zone with that home may still ride
            for a in range(g.first[i], g.first[i + 1]):
                w.cost[a] = cost[a] if g.head[a] == end else np.inf
    for e in range(len(cost)):
        w.back_cost[e] = w.cost[back.arc[e]]
    return least_costs(back.first, back.tail, w.back_cost, end, len(g.station), s)


@lean_kernel
def mark_live(g: Arcs, origins: np.ndarray, s: Search, w: Walks) -> int:
    """Mark the nodes on some walk from an origin to the destination: loops elsewhere must not count."""
    stack, top, count = s.item, 0, 0
    for i in range(len(w.live)):
        w.live[i] = 0.0
    for k in range(len(origins)):
        start = g.source[origins[k]]
        if s.label[start] < np.inf:
            w.live[start], stack[top] = 1.0, start
            top += 1
    while top:
        top -= 1
        count += 1
        i = stack[top]
        for a in range(g.first[i], g.first[i + 1]):
            j = g.head[a]
            if w.live[j] == 0.0 and w.cost[a] + s.label[j] < np.inf:
                w.live[j], stack[top] = 1.0, j
                top += 1
    return count


@lean_kernel
def sum_walks(g: Arcs, p: Pattern, theta: float, end: int, s: Search, reached: int, w: Walks) -> bool:
    """Fill m, lu and z. The potential is the least cost, plus ``v`` where the routes are too many for that."""
    for i in range(len(w.v)):
        w.v[i] = 0.0
    for _ in range(_RESCALINGS):
        for a in range(len(w.m)):
            w.m[a] = math.exp(min(_exponent(g, a, theta, s, w) - w.v[g.tail[a]], _LARGEST_EXPONENT))
        outcome = _sums(p, w.m, end, w.lu, w.z)
        if outcome != OVERFLOWS:
            return outcome == FACTORED
        for position in range(1, reached):
            i, total = s.order[position], -np.inf
            for a in range(g.first[i], g.first[i + 1]):
                total = log_add(total, _exponent(g, a, theta, s, w))
            w.v[i] = max(total, 0.0)
    return False


@lean_kernel
def _exponent(g: Arcs, a: int, theta: float, s: Search, w: Walks) -> float:
    i, j = g.tail[a], g.head[a]
    onward = w.cost[a] + s.label[j]
    if w.live[i] == 0.0 or onward == np.inf:
        return -np.inf
    return w.v[j] - theta * (onward - s.label[i])


@lean_kernel
def _sums(p: Pattern, m: np.ndarray, end: int, lu: np.ndarray, z: np.ndarray) -> int:
    outcome = factor(p, m, lu, z)
    if outcome != FACTORED:
        return outcome
    for i in range(len(z)):
        z[i] = 0.0
    z[p.place[end]] = 1.0
    solve(p, lu, z)
    for i in range(len(z)):
        if not z[i] < _LARGEST_SUM:
            return OVERFLOWS
    return FACTORED


@lean_kernel
def _skim(
    g: Arcs, p: Pattern, prices: Prices, theta: float, origins: np.ndarray, s: Search, w: Walks, skims: np.ndarray
) -> None:
    for m in range(prices.measures.shape[1]):
        for i in range(len(w.x)):
            w.x[i] = 0.0
        for a in range(len(w.m)):
            if w.m[a]:
                w.x[p.place[g.tail[a]]] += w.m[a] * prices.measures[a, m] * w.z[p.place[g.head[a]]]
        solve(p, w.lu, w.x)
        for k in range(len(origins)):
            start = g.source[origins[k]]
            if w.live[start]:
                skims[k, MEANS + m] = w.x[p.place[start]] / w.z[p.place[start]]
    for k in range(len(origins)):
        start = g.source[origins[k]]
        if w.live[start]:
            z = w.z[p.place[start]]
            skims[k, LEAST] = s.label[start]
            if theta > 0.0:
                skims[k, LOGSUM] = s.label[start] - (math.log(z) + w.v[start]) / theta
            avoiding = w.z_avoiding[p.place[start]] if len(prices.selected) else z
            skims[k, SELECTED] = max(1.0 - avoiding / z, 0.0)


@lean_kernel
def _spread(g: Arcs, p: Pattern, origins: np.ndarray, trips: np.ndarray, layer: int, w: Walks, out: Loaded) -> None:
    """Add one layer's flows. Those of the selected trips are all flows less those that avoid the links."""
    for i in range(len(w.y)):
        w.y[i] = w.x[i] = 0.0
    for k in range(len(origins)):
        start = g.source[origins[k]]
        if w.live[start]:
            row = p.place[start]
            w.y[row] = w.x[row] = trips[k, layer] / w.z[row]
    solve_transposed(p, w.lu, w.y)
    selecting = len(out.selected_flow) > 0
    if selecting:
        solve_transposed(p, w.lu_avoiding, w.x)
    for a in range(len(w.m)):
        i, j = p.place[g.tail[a]], p.place[g.head[a]]
        flow = w.y[i] * w.m[a] * w.z[j]
        out.flow[a, layer] += flow
        if selecting:
            out.selected_flow[a, layer] += max(flow - w.x[i] * w.m_avoiding[a] * w.z_avoiding[j], 0.0)
