"""The recursive logit's likelihood, with its exact first and second derivatives from one factoring a destination.

With utility −β·x on each arc, ln z is the log of the sum over walks. Its slope is minus the mean of a walk's total x,
and its curvature their covariance. z times the mean comes from one more solve for each attribute. The second moments,
summed over the origins, need only y = (I − M)⁻ᵀ (trips / z).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.blocks import by_destination, cut_by_key
from ..assignment.factor import Pattern, analyse, solve_transposed
from ..assignment.rules.markov import Divergence, Walks, factoring_work, label_walks, mark_live, sum_walks
from ..jit import lean_kernel
from ..network.arrays import Demand
from ..network.graph import Arcs, Backward, Graph
from ..network.paths import Search
from ..parallel import map_blocks
from .slopes import solve_many, subtract_row


class Moments(NamedTuple):
    log_sum: np.ndarray  # [pair] ln Σ exp(−β·x) over its walks
    mean: np.ndarray  # [pair, attribute] of a walk's total
    covariance: np.ndarray  # [attribute, attribute] summed over all trips


def walk_moments(
    graph: Graph, demand: Demand, x: np.ndarray, beta: np.ndarray, threads: int, feedback: Feedback
) -> Moments:
    """``x`` is [arc, attribute]. Raises `Divergence` if the sum is infinite."""
    pattern, order, count = graph.derived(analyse), by_destination(demand), len(beta)
    pairs, cost = demand.take(order), np.maximum(x @ beta, 0.0)
    log_sum, mean = np.zeros(len(pairs)), np.zeros((len(pairs), count))

    def work(block: tuple[int, int]) -> np.ndarray:
        rows, second = slice(*block), np.zeros((count, count))
        ends = pairs.origin[rows], pairs.destination[rows], pairs.trips[rows]
        scratch = Search.sized(graph.node_count, graph.arc_count), Walks.sized(graph, pattern)
        out = np.empty((graph.node_count, count)), log_sum[rows], mean[rows], second
        if not _moments(graph.arcs, graph.backward, pattern, cost, x, *ends, *scratch, *out):
            raise Divergence(f"The sum over walks diverges at θ {beta[0]:g}.")
        return second + second.T - mean[rows].T @ (mean[rows] * pairs.trips[rows, :1])

    blocks = cut_by_key(pairs.destination, factoring_work(graph, pattern))
    covariance = sum(map_blocks(work, blocks, threads, feedback), np.zeros((count, count)))
    back = np.argsort(order)
    return Moments(log_sum[back], mean[back], covariance)


@lean_kernel
def _moments(
    g: Arcs,
    back: Backward,
    p: Pattern,
    cost: np.ndarray,
    x: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
    trips: np.ndarray,
    s: Search,
    w: Walks,
    dz: np.ndarray,
    log_sum: np.ndarray,
    mean: np.ndarray,
    half: np.ndarray,
) -> bool:
    """``half`` and its transpose add up to the second moments. Returns False if the sum diverges."""
    count, high = x.shape[1], 0
    while high < len(origin):
        low = high
        while high < len(origin) and destination[high] == destination[low]:
            high += 1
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
            subtract_row(dz, p.place[g.tail[a]], -w.m[a] * w.z[p.place[g.head[a]]], x, a)
        solve_many(p, w.lu, dz)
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
