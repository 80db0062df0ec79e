"""The forward and backward passes that every rule shares (Hwang eq. 2.2 to 2.4)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel
from ..network.graph import Arcs, Graph
from .method import MEANS, SELECTED, Loaded, Prices

UNKNOWN = -1.0  # a likelihood that is not yet worked out
_SAFE = 1e100  # weights within this factor of 1 lose nothing to overflow or underflow
_SAFE_EXPONENT = 230.0


class Passes(NamedTuple):
    """Scratch space. ``k`` is a position among the kept arcs."""

    likelihood: np.ndarray  # [arc] kept from pair to pair of one origin
    weight: np.ndarray  # [node] the sum of the weights of the arcs into it, or its logarithm
    share: np.ndarray  # [k] of the trips that reach the arc's head, those that come by it
    used: np.ndarray  # [node] the chance of having used a selected link so far
    through: np.ndarray  # [node] trips
    will_use: np.ndarray  # [node] those of them that use a selected link later
    carried: np.ndarray  # [k] trips
    carried_selected: np.ndarray  # [k]
    mean: np.ndarray  # [node, measure] so far

    @classmethod
    def sized(cls, graph: Graph, measures: int = 0) -> Passes:
        by_arc = ("likelihood", "share", "carried", "carried_selected")
        arrays = [np.zeros(graph.arc_count if f in by_arc else graph.node_count) for f in cls._fields[:-1]]
        return cls._make([*arrays, np.zeros((graph.node_count, measures))])


@lean_kernel
def forward(
    g: Arcs, prices: Prices, theta: float, r: np.ndarray, start: int, kept: np.ndarray, count: int, w: Passes
) -> bool:
    """Find each arc's share, and the means at each node. Returns whether ``weight`` holds logarithms."""
    weight, share, cost = w.weight, w.share, prices.cost
    for k in range(count):
        weight[g.head[kept[k]]] = 0.0
    weight[start] = 1.0
    logs = False
    for k in range(count):
        a = kept[k]
        i, j = g.tail[a], g.head[a]
        if w.likelihood[a] == UNKNOWN or prices.relative:  # eq. 2.2
            exponent = theta * (r[j] - (r[i] + cost[a]))
            w.likelihood[a] = 1.0 if exponent == 0.0 else math.exp(min(exponent, 3.0 * _SAFE_EXPONENT))
        if w.likelihood[a] > _SAFE or not 1.0 / _SAFE < weight[i] < _SAFE:
            logs = True
            break
        share[k] = weight[i] * w.likelihood[a]  # eq. 2.3
        weight[j] += share[k]
    if not logs:
        for k in range(count):
            total = weight[g.head[kept[k]]]
            if total < 1.0 / _SAFE:
                logs = True
                break
            share[k] /= total
    if logs:
        _forward_in_logs(g, cost, theta, r, start, kept, count, w)
    carry_means(g, prices, start, kept, count, w)
    return logs


@lean_kernel
def carry_means(g: Arcs, prices: Prices, start: int, kept: np.ndarray, count: int, w: Passes) -> None:
    """From the arcs' shares, the means at each node."""
    share, measures, selecting = w.share, w.mean.shape[1], len(prices.selected) > 0
    if not (measures or selecting):
        return
    for k in range(count + 1):
        j = g.head[kept[k]] if k < count else start
        w.used[j] = 0.0
        for m in range(measures):
            w.mean[j, m] = 0.0
    for k in range(count):
        a = kept[k]
        i, j = g.tail[a], g.head[a]
        for m in range(measures):
            w.mean[j, m] += share[k] * (w.mean[i, m] + prices.measures[a, m])
        if selecting:
            w.used[j] += share[k] * (1.0 if prices.selected[a] else w.used[i])


@lean_kernel
def copy_means(w: Passes, end: int, skim: np.ndarray) -> None:
    skim[SELECTED] = w.used[end]
    for m in range(w.mean.shape[1]):
        skim[MEANS + m] = w.mean[end, m]


@lean_kernel
def log_add(x: float, y: float) -> float:
    """ln(exp(x) + exp(y))."""
    high, low = max(x, y), min(x, y)
    return high if low == -np.inf else high + math.log1p(math.exp(low - high))


@lean_kernel
def _forward_in_logs(
    g: Arcs, cost: np.ndarray, theta: float, r: np.ndarray, start: int, kept: np.ndarray, count: int, w: Passes
) -> None:
    """The same shares, slower, for huge numbers of routes or huge detours."""
    for k in range(count):
        w.weight[g.head[kept[k]]] = -np.inf
    w.weight[start] = 0.0
    for k in range(count):
        a = kept[k]
        i, j = g.tail[a], g.head[a]
        w.share[k] = w.weight[i] + theta * (r[j] - (r[i] + cost[a]))
        w.weight[j] = log_add(w.weight[j], w.share[k])
    for k in range(count):
        w.share[k] = math.exp(w.share[k] - w.weight[g.head[kept[k]]]) if w.share[k] > -np.inf else 0.0


@lean_kernel
def clear_trips(g: Arcs, kept: np.ndarray, count: int, w: Passes) -> None:
    for k in range(count):
        j = g.head[kept[k]]
        w.through[j] = w.will_use[j] = 0.0


@lean_kernel
def backward(g: Arcs, selected: np.ndarray, kept: np.ndarray, count: int, w: Passes) -> None:
    """Eq. 2.4: carry the trips in ``through`` back to the origin."""
    selecting = len(selected) > 0
    for k in range(count - 1, -1, -1):
        a = kept[k]
        i, j = g.tail[a], g.head[a]
        trips = w.carried[k] = w.share[k] * w.through[j]
        w.through[i] += trips
        if selecting:
            later = trips if selected[a] else w.share[k] * w.will_use[j]
            w.will_use[i] += later
            w.carried_selected[k] = later + (trips - later) * w.used[i]


@lean_kernel
def add_flows(kept: np.ndarray, count: int, w: Passes, layer: int, factor: float, out: Loaded) -> None:
    for k in range(count):
        out.flow[kept[k], layer] += factor * w.carried[k]
    if len(out.selected_flow):
        for k in range(count):
            out.selected_flow[kept[k], layer] += factor * w.carried_selected[k]


@lean_kernel
def load_origin(
    g: Arcs,
    selected: np.ndarray,
    kept: np.ndarray,
    count: int,
    destination: np.ndarray,
    trips: np.ndarray,
    w: Passes,
    out: Loaded,
) -> None:
    """One backward pass for each layer of an origin's trips."""
    for layer in range(trips.shape[1]):
        clear_trips(g, kept, count, w)
        for p in range(len(destination)):
            w.through[g.sink[destination[p]]] = trips[p, layer]
        backward(g, selected, kept, count, w)
        add_flows(kept, count, w, layer, 1.0, out)
