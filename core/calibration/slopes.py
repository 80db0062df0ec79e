"""How Markov flows change with the costs: exactly, and for many directions from one factoring.

If θc changes by u, then M changes by −M∘u. Differentiating (I − M) z = e and (I − M)ᵀ y = trips / z gives
two more solves with the same factors, and the flow y M z follows by the product rule.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.feedback import Feedback
from ..assignment.blocks import cut_by_key
from ..assignment.factor import Pattern, analyse, solve_transposed
from ..assignment.loader import Loader
from ..assignment.rules.markov import Walks, factoring_work, label_walks, mark_live, sum_walks
from ..jit import lean_kernel
from ..network.arrays import Demand
from ..network.costs import Costs
from ..network.graph import Arcs, Backward
from ..network.paths import Search
from ..parallel import map_blocks


def markov_slopes(loader: Loader, costs: Costs, nudged: Sequence[Costs], feedback: Feedback) -> np.ndarray:
    """[arc, direction] the first-order change in flow from ``costs`` to each of ``nudged``."""
    graph, pattern = loader.graph, loader.graph.derived(analyse)
    total = np.zeros((graph.arc_count, len(nudged)))
    for _, divisor, demand, stage in loader.groups(any(c.crowding.any() for c in (costs, *nudged)), feedback):
        cost = costs.at(divisor)
        u = np.column_stack([other.theta * other.at(divisor) - costs.theta * cost for other in nudged])
        pairs = demand.take(np.argsort(demand.destination, kind="stable"))

        def work(
            block: tuple[int, int], cost: np.ndarray = cost, u: np.ndarray = u, pairs: Demand = pairs
        ) -> np.ndarray:
            rows, out = slice(*block), np.zeros_like(u)
            ends = pairs.origin[rows], pairs.destination[rows], pairs.trips[rows]
            scratch = Search.sized(graph.node_count, graph.arc_count), Walks.sized(graph, pattern)
            changes = np.empty((2, graph.node_count, u.shape[1]))
            _slopes(
                graph.arcs, graph.backward, pattern, costs.theta, cost, u, *ends, *scratch, changes[0], changes[1], out
            )
            return out

        blocks = cut_by_key(pairs.destination, factoring_work(graph, pattern) + len(nudged) * graph.arc_count)
        total += sum(map_blocks(work, blocks, loader.threads, stage))
    return total


@lean_kernel
def _slopes(
    g: Arcs,
    back: Backward,
    p: Pattern,
    theta: float,
    cost: np.ndarray,
    u: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
    trips: np.ndarray,
    s: Search,
    w: Walks,
    dz: np.ndarray,
    dy: np.ndarray,
    out: np.ndarray,
) -> None:
    directions, high = u.shape[1], 0
    while high < len(origin):
        low = high
        while high < len(origin) and destination[high] == destination[low]:
            high += 1
        reached = label_walks(g, back, cost, destination[low], s, w)
        if not (
            mark_live(g, origin[low:high], s, w) and sum_walks(g, p, theta, g.sink[destination[low]], s, reached, w)
        ):
            continue
        for i in range(len(w.y)):
            w.x[i] = w.y[i] = 0.0
            for k in range(directions):
                dz[i, k] = dy[i, k] = 0.0
        for pair in range(low, high):
            if w.live[g.source[origin[pair]]]:
                row = p.place[g.source[origin[pair]]]
                w.x[row] = w.y[row] = trips[pair, 0] / w.z[row]
        solve_transposed(p, w.lu, w.y)
        for a in range(len(cost)):
            if w.m[a]:
                i, j = p.place[g.tail[a]], p.place[g.head[a]]
                subtract_row(dz, i, w.m[a] * w.z[j], u, a)
                subtract_row(dy, j, w.m[a] * w.y[i], u, a)
        solve_many(p, w.lu, dz)
        for i in range(len(w.x)):
            if w.x[i]:
                subtract_row(dy, i, w.x[i] / w.z[i], dz, i)
        _solve_many_transposed(p, w.lu, dy)
        for a in range(len(cost)):
            if w.m[a]:
                i, j = p.place[g.tail[a]], p.place[g.head[a]]
                m, y, z = w.m[a], w.y[i], w.z[j]
                for k in range(directions):
                    out[a, k] += m * (dy[i, k] * z + y * (dz[j, k] - u[a, k] * z))


@lean_kernel
def subtract_row(x: np.ndarray, i: int, factor: float, other: np.ndarray, j: int) -> None:
    if factor != 0.0:
        for k in range(x.shape[1]):
            x[i, k] -= factor * other[j, k]


@lean_kernel
def solve_many(p: Pattern, lu: np.ndarray, x: np.ndarray) -> None:
    for i in range(len(x)):
        for e in range(p.first[i], p.diagonal[i]):
            subtract_row(x, i, lu[e], x, p.column[e])
    for i in range(len(x) - 1, -1, -1):
        for e in range(p.diagonal[i] + 1, p.first[i + 1]):
            subtract_row(x, i, lu[e], x, p.column[e])
        for k in range(x.shape[1]):
            x[i, k] /= lu[p.diagonal[i]]


@lean_kernel
def _solve_many_transposed(p: Pattern, lu: np.ndarray, x: np.ndarray) -> None:
    for i in range(len(x)):
        for k in range(x.shape[1]):
            x[i, k] /= lu[p.diagonal[i]]
        for e in range(p.diagonal[i] + 1, p.first[i + 1]):
            subtract_row(x, p.column[e], lu[e], x, i)
    for i in range(len(x) - 1, -1, -1):
        for e in range(p.first[i], p.diagonal[i]):
            subtract_row(x, p.column[e], lu[e], x, i)
