"""The quick form of `passes`: plain sums, and no exponentials.

A node's weight is here the sum of exp(-θ × cost) over the routes to it. Such sums can underflow or overflow. The
kernels list the pairs for which they might, and leave those to `passes`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel
from ..network.graph import Graph
from .method import LEAST, LOGSUM, MEANS, SELECTED, Prices

LOW, HIGH = 1e-180, 1e100  # between these, a term that underflowed would have added nothing


class Batch(NamedTuple):
    """The sets of some pairs. The other arrays are indexed by these pairs, from 0."""

    label: np.ndarray  # [row, node] least costs from the origins
    row: np.ndarray  # its origin's row
    pick: np.ndarray  # its set
    arcs: np.ndarray  # of all sets, each in topological order
    start: np.ndarray  # [set + 1] its first position in ``arcs``


class Terms(NamedTuple):
    theta: float
    factor: np.ndarray  # [arc] exp(-θ × cost)
    measures: np.ndarray  # [measure, arc] those that are not 0 throughout
    columns: np.ndarray  # [measure] its column of the skims

    @classmethod
    def of(cls, prices: Prices) -> Terms:
        measures = np.ascontiguousarray(prices.measures.T)
        used = np.flatnonzero(measures.any(axis=1))
        return cls(prices.theta, np.exp(-prices.theta * prices.cost), measures[used], MEANS + used)


class Sums(NamedTuple):
    """Scratch space. ``k`` is a position among the kept arcs."""

    weight: np.ndarray  # [node] of the routes from the origin
    onward: np.ndarray  # [node] of the routes to the destination
    entering: np.ndarray  # [k] the weight of the routes that end with this arc
    share: np.ndarray  # of a pair's trips, on each arc that has some
    used: np.ndarray  # those arcs

    @classmethod
    def sized(cls, graph: Graph) -> Sums:
        room = graph.arc_count + 1
        return cls._make([*np.zeros((2, graph.node_count)), *np.empty((2, room)), np.empty(room, dtype=np.uint32)])


@lean_kernel
def sum_pairs(
    tail: np.ndarray,
    head: np.ndarray,
    terms: Terms,
    batch: Batch,
    ends: np.ndarray,
    trips: np.ndarray,
    w: Sums,
    flow: np.ndarray,
    skims: np.ndarray,
    left: np.ndarray,
) -> int:
    """For pairs with sets of their own; ``ends`` are nodes. Returns the number of pairs listed in ``left``."""
    weight, onward, entering, share, used = w
    factor, failed = terms.factor, 0
    for p in range(len(ends)):
        kept, end = batch.arcs[batch.start[p] : batch.start[p + 1]], ends[p]
        if len(kept) == 0:
            continue
        start, unsafe, count = tail[kept[0]], False, 0
        weight[start] = 1.0
        for k in range(len(kept)):
            a = kept[k]
            entering[k] = weight[tail[a]] * factor[a]
            weight[head[a]] += entering[k]
            unsafe |= not entering[k] < HIGH
        total, weight[start], onward[end] = weight[end], 0.0, 1.0
        for k in range(len(kept) - 1, -1, -1):
            a = kept[k]
            rest, weight[head[a]] = onward[head[a]], 0.0
            onward[tail[a]] += factor[a] * rest
            used[count], share[count] = a, entering[k] * rest
            count += rest != 0.0
            unsafe |= not rest < HIGH
        onward[end] = 0.0
        if unsafe or not total > LOW:
            for k in range(len(kept)):
                onward[tail[kept[k]]] = 0.0
            left[failed] = p
            failed += 1
            continue
        for k in range(count):
            share[k] /= total
            onward[tail[used[k]]] = 0.0
        for layer in range(trips.shape[1]):
            some = trips[p, layer]
            for k in range(count if some else 0):
                flow[used[k], layer] += some * share[k]
        skims[p, LEAST] = batch.label[batch.row[p], end]
        skims[p, LOGSUM] = -math.log(total) / terms.theta if terms.theta > 0.0 else np.nan
        for column in range(SELECTED, skims.shape[1]):
            skims[p, column] = 0.0
        for m in range(len(terms.columns)):
            mean = 0.0
            for k in range(count):
                mean += share[k] * terms.measures[m, used[k]]
            skims[p, terms.columns[m]] = mean
    return failed


@lean_kernel
def sum_trees(
    tail: np.ndarray,
    head: np.ndarray,
    terms: Terms,
    batch: Batch,
    ends: np.ndarray,
    trips: np.ndarray,
    w: Sums,
    flow: np.ndarray,
    skims: np.ndarray,
    left: np.ndarray,
) -> int:
    """As `sum_pairs`, where the pairs of an origin share a tree. Every weight is then 1, and no pair is left."""
    value, high = w.weight, 0
    while high < len(ends):
        low, pick, label = high, batch.pick[high], batch.label[batch.row[high]]
        while high < len(ends) and batch.pick[high] == pick:
            high += 1
        kept = batch.arcs[batch.start[pick] : batch.start[pick + 1]]
        if len(kept) == 0:
            continue
        for p in range(low, high):
            if label[ends[p]] < np.inf:
                skims[p, LEAST] = skims[p, LOGSUM] = label[ends[p]]
                for column in range(SELECTED, skims.shape[1]):
                    skims[p, column] = 0.0
        for m in range(len(terms.columns)):  # ``value`` is the measure so far
            value[tail[kept[0]]] = 0.0
            for k in range(len(kept)):
                value[head[kept[k]]] = value[tail[kept[k]]] + terms.measures[m, kept[k]]
            for p in range(low, high):
                if label[ends[p]] < np.inf:
                    skims[p, terms.columns[m]] = value[ends[p]]
        for layer in range(trips.shape[1]):  # and here the trips through a node
            for i in range(len(value)):
                value[i] = 0.0
            for p in range(low, high):
                value[ends[p]] = trips[p, layer]
            for k in range(len(kept) - 1, -1, -1):
                a = kept[k]
                value[tail[a]] += value[head[a]]
                flow[a, layer] += value[head[a]]
    return 0
