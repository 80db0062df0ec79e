"""Kernels on the bushes of a block of origins."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..assignment.method import Loaded, Prices
from ..assignment.passes import Passes, carry_means, copy_means, load_origin
from ..jit import lean_kernel
from ..network.arrays import Demand
from ..network.graph import Arcs
from ..network.paths import Search, least_costs
from ..network.trees import tree_arcs
from .bush import Alternatives, Labels, label_cheapest, list_alternatives, regrow, settle_labels, share_of, spread


class Forest(NamedTuple):
    """The rows of ``arcs`` and ``x`` are a little longer than the largest bush."""

    origin: np.ndarray  # [bush] place
    arcs: np.ndarray  # [bush, k]
    x: np.ndarray  # [bush, k] flow
    size: np.ndarray  # [bush] its number of arcs
    first: np.ndarray  # [bush + 1] its first pair
    destination: np.ndarray  # [pair] place

    @classmethod
    def sized(cls, demand: Demand, first: np.ndarray, nodes: int) -> Forest:
        shape = len(first) - 1, nodes + nodes // 4
        arcs, size = np.empty(shape, dtype=np.uint32), np.zeros(shape[0], dtype=np.int64)
        return cls(demand.origin[first[:-1]], arcs, np.zeros(shape), size, first, demand.destination)

    def widened(self, width: int) -> Forest:
        more = (0, 0), (0, width - self.arcs.shape[1])
        return self._replace(arcs=np.pad(self.arcs, more), x=np.pad(self.x, more))


@lean_kernel
def plant(g: Arcs, cost: np.ndarray, forest: Forest, r: Search) -> None:
    """Make each bush a tree of least-cost routes."""
    for b in range(len(forest.size)):
        reached = least_costs(g.first, g.head, cost, g.source[forest.origin[b]], g.inner, r)
        forest.size[b] = tree_arcs(g.inner, r.label, r.pred, r.order[:reached], forest.arcs[b])


@lean_kernel
def spread_all(g: Arcs, cost: np.ndarray, forest: Forest, trips: np.ndarray, w: Labels, total: np.ndarray) -> None:
    origin, arcs, x, size, first, destination = forest
    for b in range(len(size)):
        own = arcs[b, : size[b]]
        label_cheapest(g, cost, g.source[origin[b]], own, x[b], w)
        spread(g, own, x[b], destination[first[b] : first[b + 1]], trips[first[b] : first[b + 1]], w)
        for k in range(size[b]):
            total[own[k]] += x[b, k]


@lean_kernel
def regrow_all(
    g: Arcs,
    cost: np.ndarray,
    base: np.ndarray,
    link: np.ndarray,
    none: int,
    low: int,
    forest: Forest,
    w: Labels,
    least: np.ndarray,
    out: Alternatives,
) -> tuple[int, int]:
    """From bush ``low`` on. Stops at one that outgrows its row or fills ``out``, and returns it with its size."""
    origin, arcs, x, size, first, destination = forest
    for b in range(low, len(size)):
        start, listed = g.source[origin[b]], out.listed[0]
        label_cheapest(g, cost, start, arcs[b, : size[b]], x[b], w)
        grown = regrow(g, cost, start, arcs[b], x[b], size[b], w)
        if grown > arcs.shape[1]:
            return b, grown
        size[b] = grown
        if not list_alternatives(g, base, link, none, b, arcs[b, :grown], x[b], w, out):
            out.listed[0] = listed
            return b, grown
        settle_labels(g, cost, w)
        for p in range(first[b], first[b + 1]):
            least[p] = w.low[g.sink[destination[p]]]
    return len(size), 0


@lean_kernel
def load_all(
    g: Arcs, prices: Prices, forest: Forest, trips: np.ndarray, w: Labels, passes: Passes, out: Loaded
) -> None:
    origin, arcs, x, size, first, destination = forest
    for b in range(len(size)):
        start, own = g.source[origin[b]], arcs[b, : size[b]]
        label_cheapest(g, prices.cost, start, own, x[b], w)
        for k in range(size[b]):
            passes.share[k] = share_of(g, own, x[b], k, w)
        carry_means(g, prices, start, own, size[b], passes)
        for p in range(first[b], first[b + 1]):
            end = g.sink[destination[p]]
            if w.low[end] < np.inf:
                copy_means(passes, end, out.skims[p])
        low, high = first[b], first[b + 1]
        load_origin(g, prices.selected, own, size[b], destination[low:high], trips[low:high], passes, out)
