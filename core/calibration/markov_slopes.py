"""Exact derivatives of Markov loading, in many directions from one factoring a destination.

Flows: if θc changes by u, then M changes by −M∘u. Differentiating (I − M) z = e and (I − M)ᵀ y = trips / z gives two
more solves with the same factors, and the flow y M z follows by the product rule.

The likelihood: with utility −β·x on each arc, ln z is the log of the sum over walks. Its slope is minus the mean of a
walk's total x, and its curvature their covariance. z times the mean comes from one more solve for each attribute. The
second moments, summed over the origins, need only y.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.blocks import by_destination, cut_by_key
from ..assignment.factor import Pattern, analyse, solve_transposed
from ..assignment.loader import Loader
from ..assignment.rules.markov import Divergence, Walks, factoring_work, label_walks, mark_live, sum_walks
from ..jit import lean_kernel
from ..network.arrays import Demand, run_starts
from ..network.costs import Costs
from ..network.graph import Arcs, Backward
from ..network.paths import Search
from ..parallel import map_blocks


class Moments(NamedTuple):
    log_sum: np.ndarray  # [pair] ln Σ exp(−β·x) over its walks
    mean: np.ndarray  # [pair, attribute] of a walk's total
    covariance: np.ndarray  # [attribute, attribute] summed over all trips


class Block(NamedTuple):
    """The graph, some pairs sorted by destination, and scratch space."""

    g: Arcs
    back: Backward
    p: Pattern
    first: np.ndarray  # each destination's first pair, and then the number of pairs
    origin: np.ndarray
    destination: np.ndarray
    trips: np.ndarray
    s: Search
    w: Walks


def _sum_over_blocks(
    loader: Loader, demand: Demand, directions: int, work: Callable[[np.ndarray, Block], np.ndarray], feedback: Feedback
) -> np.ndarray | int:
    """``work`` gets each block, after the positions of its pairs in ``demand``."""
    graph, pattern, order = loader.graph, loader.graph.derived(analyse), by_destination(demand)

    def run(span: tuple[int, int]) -> np.ndarray:
        rows = order[slice(*span)]
        pairs = demand.take(rows)
        ends = run_starts(pairs.destination), pairs.origin, pairs.destination, pairs.trips
        scratch = Search.sized(graph.node_count, graph.arc_count), Walks.sized(graph, pattern)
        return work(rows, Block(graph.arcs, graph.backward, pattern, *ends, *scratch))

    spans = cut_by_key(demand.destination[order], factoring_work(graph, pattern) + directions * graph.arc_count)
    return sum(map_blocks(run, spans, loader.threads, feedback))


def walk_moments(loader: Loader, demand: Demand, x: np.ndarray, beta: np.ndarray, feedback: Feedback) -> Moments:
    """``x`` is [arc, attribute]. Raises `Divergence` if the sum is infinite."""
    count, cost = len(beta), np.maximum(x @ beta, 0.0)
    log_sum, mean = np.zeros(len(demand)), np.zeros((len(demand), count))

    def work(rows: np.ndarray, block: Block) -> np.ndarray:
        own_sum, own_mean, half = log_sum[rows], mean[rows], np.zeros((count, count))
        if not _moments(block, cost, x, np.empty((loader.graph.node_count, count)), own_sum, own_mean, half):
            raise Divergence(f"The sum over walks diverges at θ {beta[0]:g}.")
        log_sum[rows], mean[rows] = own_sum, own_mean
        return half + half.T - own_mean.T @ (own_mean * block.trips[:, :1])

    return Moments(log_sum, mean, np.zeros((count, count)) + _sum_over_blocks(loader, demand, count, work, feedback))


@lean_kernel
def _moments(
    block: Block,
    cost: np.ndarray,
    x: np.ndarray,
    dz: np.ndarray,
    log_sum: np.ndarray,
    mean: np.ndarray,
    half: np.ndarray,
) -> bool:
    """``half`` and its transpose add up to the second moments. Returns False if the sum diverges."""
    g, back, p, first, origin, destination, trips, s, w = block
    count = x.shape[1]
    for d in range(len(first) - 1):
        low, high = first[d], first[d + 1]
        reached = label_walks(g, back, cost, destination[low], s, w)
        if not mark_live(g, origin[low:high], s, w):
            continue
        if not sum_walks(g, p, 1.0, g.sink[destination[low]], s, reached, w):
            return False
        for i in range(len(w.y)):
            w.y[i] = 0.0
            for k in range(count):
                dz[i, k] = 0.0
        for a in range(len(cost)):
            _subtract_row(dz, p.place[g.tail[a]], -w.m[a] * w.z[p.place[g.head[a]]], x, a)
        _solve_many(p, w.lu, dz)
        for pair in range(low, high):
            start = g.source[origin[pair]]
            if w.live[start]:
                row = p.place[start]
                w.y[row] = trips[pair, 0] / w.z[row]
                log_sum[pair] = math.log(w.z[row]) + w.v[start] - s.label[start]
                for k in range(count):
                    mean[pair, k] = dz[row, k] / w.z[row]
        solve_transposed(p, w.lu, w.y)
        for a in range(len(cost)):
            arriving, j = w.y[p.place[g.tail[a]]] * w.m[a], p.place[g.head[a]]
            for k in range(count if arriving else 0):
                if x[a, k]:
                    for other in range(count):
                        half[k, other] += arriving * x[a, k] * (x[a, other] * w.z[j] / 2 + dz[j, other])
    return True


def markov_slopes(loader: Loader, costs: Costs, nudged: Sequence[Costs], feedback: Feedback) -> np.ndarray:
    """[arc, direction] the first-order change in flow from ``costs`` to each of ``nudged``."""
    total = np.zeros((loader.graph.arc_count, len(nudged)))

    def work(cost: np.ndarray, u: np.ndarray, _: np.ndarray, block: Block) -> np.ndarray:
        (dz, dy), out = np.empty((2, loader.graph.node_count, len(nudged))), np.zeros_like(u)
        _slopes(block, costs.theta, cost, u, dz, dy, out)
        return out

    for _, divisor, demand, stage in loader.groups(any(c.crowding.any() for c in (costs, *nudged)), feedback):
        cost = costs.at(divisor)
        u = np.column_stack([other.theta * other.at(divisor) - costs.theta * cost for other in nudged])
        total += _sum_over_blocks(loader, demand, len(nudged), partial(work, cost, u), stage)
    return total


@lean_kernel
def _slopes(
    block: Block, theta: float, cost: np.ndarray, u: np.ndarray, dz: np.ndarray, dy: np.ndarray, out: np.ndarray
) -> None:
    g, back, p, first, origin, destination, trips, s, w = block
    directions = u.shape[1]
    for d in range(len(first) - 1):
        low, high, end = first[d], first[d + 1], g.sink[destination[first[d]]]
        reached = label_walks(g, back, cost, destination[low], s, w)
        if not (mark_live(g, origin[low:high], s, w) and sum_walks(g, p, theta, end, s, reached, w)):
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
                _subtract_row(dz, i, w.m[a] * w.z[j], u, a)
                _subtract_row(dy, j, w.m[a] * w.y[i], u, a)
        _solve_many(p, w.lu, dz)
        for i in range(len(w.x)):
            if w.x[i]:
                _subtract_row(dy, i, w.x[i] / w.z[i], dz, i)
        _solve_many_transposed(p, w.lu, dy)
        for a in range(len(cost)):
            if w.m[a]:
                i, j = p.place[g.tail[a]], p.place[g.head[a]]
                m, y, z = w.m[a], w.y[i], w.z[j]
                for k in range(directions):
                    out[a, k] += m * (dy[i, k] * z + y * (dz[j, k] - u[a, k] * z))


@lean_kernel
def _subtract_row(x: np.ndarray, i: int, factor: float, other: np.ndarray, j: int) -> None:
    if factor != 0.0:
        for k in range(x.shape[1]):
            x[i, k] -= factor * other[j, k]


@lean_kernel
def _solve_many(p: Pattern, lu: np.ndarray, x: np.ndarray) -> None:
    for i in range(len(x)):
        for e in range(p.first[i], p.diagonal[i]):
            _subtract_row(x, i, lu[e], x, p.column[e])
    for i in range(len(x) - 1, -1, -1):
        for e in range(p.diagonal[i] + 1, p.first[i + 1]):
            _subtract_row(x, i, lu[e], x, p.column[e])
        for k in range(x.shape[1]):
            x[i, k] /= lu[p.diagonal[i]]


@lean_kernel
def _solve_many_transposed(p: Pattern, lu: np.ndarray, x: np.ndarray) -> None:
    for i in range(len(x)):
        for k in range(x.shape[1]):
            x[i, k] /= lu[p.diagonal[i]]
        for e in range(p.diagonal[i] + 1, p.first[i + 1]):
            _subtract_row(x, p.column[e], lu[e], x, i)
    for i in range(len(x) - 1, -1, -1):
        for e in range(p.first[i], p.diagonal[i]):
            _subtract_row(x, p.column[e], lu[e], x, i)
