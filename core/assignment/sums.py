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
from .rule import Batch

_LOW, _HIGH = 1e-180, 1e100  # between these, a term that underflowed would have added nothing


class Terms(NamedTuple):
    theta: float
    one_route: bool  # every factor is 1, and the logsum is the least cost
    factor: np.ndarray  # [arc] exp(-θ × cost)
    measures: np.ndarray  # [measure, arc] those that are not 0 throughout
    columns: np.ndarray  # [measure] its column of the skims

    @classmethod
    def of(cls, prices: Prices, one_route: bool) -> Terms:
        factor = np.ones(len(prices.cost)) if one_route else np.exp(-prices.theta * prices.cost)
        measures = np.ascontiguousarray(prices.measures.T)
        used = np.flatnonzero(measures.any(axis=1))
        return cls(prices.theta, one_route, factor, measures[used], MEANS + used)


class Sums(NamedTuple):
    """Scratch space. ``k`` is a position among the kept arcs."""

    weight: np.ndarray  # [node] of the routes from the origin
    other: np.ndarray  # [node] of the routes onward, or of a measure
    entering: np.ndarray  # [k] the weight of the routes that end with this arc
    value: np.ndarray  # [k] its factor, or its share of a pair's trips
    near: np.ndarray  # [k] its tail, or the arc itself
    far: np.ndarray  # [k] its head

    @classmethod
    def sized(cls, graph: Graph) -> Sums:
        by_arc = 2, graph.arc_count + 1
        return cls._make([*np.zeros((2, graph.node_count)), *np.empty(by_arc), *np.empty(by_arc, dtype=np.uint32)])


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
    weight, onward, entering, share, used, _ = w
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
            unsafe |= not entering[k] < _HIGH
        total, weight[start], onward[end] = weight[end], 0.0, 1.0
        for k in range(len(kept) - 1, -1, -1):
            a = kept[k]
            rest, weight[head[a]] = onward[head[a]], 0.0
            onward[tail[a]] += factor[a] * rest
            used[count], share[count] = a, entering[k] * rest
            count += rest != 0.0
            unsafe |= not rest < _HIGH
        onward[end] = 0.0
        if unsafe or not total > _LOW:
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
def sum_origins(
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
    """As `sum_pairs`, where the pairs of an origin share a set: one pass each way serves them all."""
    weight, other, entering, factor, near, far = w
    failed = high = 0
    while high < len(ends):
        low, pick, label = high, batch.pick[high], batch.label[batch.row[high]]
        while high < len(ends) and batch.pick[high] == pick:
            high += 1
        kept = batch.arcs[batch.start[pick] : batch.start[pick + 1]]
        if len(kept) == 0:
            continue
        for i in range(len(weight)):
            weight[i] = 0.0
        weight[tail[kept[0]]], unsafe = 1.0, False
        for k in range(len(kept)):
            a = kept[k]
            i, j, own = tail[a], head[a], terms.factor[a]
            unsafe |= not _LOW < weight[i] < _HIGH
            near[k], far[k], factor[k], entering[k] = i, j, own, own * weight[i]
            weight[j] += entering[k]
        for p in range(low, high):
            unsafe |= label[ends[p]] < np.inf and not _LOW < weight[ends[p]] < _HIGH
        if unsafe:
            for p in range(low, high):
                left[failed] = p
                failed += 1
            continue
        for p in range(low, high):
            if label[ends[p]] < np.inf:
                skims[p, LEAST] = label[ends[p]]
                if terms.theta > 0.0:
                    skims[p, LOGSUM] = label[ends[p]] if terms.one_route else -math.log(weight[ends[p]]) / terms.theta
                for column in range(SELECTED, skims.shape[1]):
                    skims[p, column] = 0.0
        for m in range(len(terms.columns)):  # ``other`` is the measure's mean so far, times the weight
            for i in range(len(other)):
                other[i] = 0.0
            for k in range(len(kept)):
                other[far[k]] += factor[k] * other[near[k]] + entering[k] * terms.measures[m, kept[k]]
            for p in range(low, high):
                if label[ends[p]] < np.inf:
                    skims[p, terms.columns[m]] = other[ends[p]] / weight[ends[p]]
        for layer in range(trips.shape[1]):  # and here the trips through a node, divided by its weight
            for i in range(len(other)):
                other[i] = 0.0
            for p in range(low, high):
                if label[ends[p]] < np.inf:
                    other[ends[p]] = trips[p, layer] / weight[ends[p]]
            for k in range(len(kept) - 1, -1, -1):
                through = other[far[k]]
                other[near[k]] += factor[k] * through
                flow[kept[k], layer] += entering[k] * through
    return failed
