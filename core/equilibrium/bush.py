"""Kernels on one origin's bush: an acyclic set of arcs that carries all its trips (Dial's Algorithm B).

A bush is a list of arcs in topological order, with a flow for each. ``k`` is a position in that list.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel
from ..network.graph import Arcs, Graph

NO_ARC = -1
_TRACE = 1e-13  # a share of a node's inflow under this is rounding, and is dropped
_GAIN = 1 - 1e-14  # an arc must improve on a label by more than rounding to join a bush


class Labels(NamedTuple):
    """Scratch space, indexed by node unless noted."""

    low: np.ndarray  # L: the least cost within the bush
    high: np.ndarray  # U: the greatest
    low_arc: np.ndarray  # k of the last arc of the cheapest route
    main_arc: np.ndarray  # k of the arc that brings the most flow
    inflow: np.ndarray
    through: np.ndarray
    place: np.ndarray  # in the topological order
    waiting: np.ndarray
    order: np.ndarray  # nodes
    flow: np.ndarray  # [arc] the origin's flow; negative for arcs outside the bush

    @classmethod
    def sized(cls, graph: Graph) -> Labels:
        low, high, inflow, through = np.zeros((4, graph.node_count))
        low_arc, main_arc, place, waiting = np.zeros((4, graph.node_count), dtype=np.int32)
        order, flow = np.zeros(graph.node_count, dtype=np.uint32), np.full(graph.arc_count, -1.0)
        return cls(low, high, low_arc, main_arc, inflow, through, place, waiting, order, flow)


class Alternatives(NamedTuple):
    """Pairs of stretches of a bush that part at one node and meet at another. Flow moves between the two."""

    listed: np.ndarray  # its one entry is the number of pairs
    bush: np.ndarray  # [pair]
    bounds: np.ndarray  # [2 × pair + 1] steps: a pair's two stretches lie between three bounds
    fixed: np.ndarray  # [pair] the first stretch's cost at free flow, less the second's
    k: np.ndarray  # [step]
    link: np.ndarray  # [step] the segment whose delay it bears

    @classmethod
    def sized(cls, pairs: int, steps: int) -> Alternatives:
        bush, k, link = (np.empty(size, dtype=np.uint32) for size in (pairs, steps, steps))
        return cls(
            np.zeros(1, dtype=np.int64), bush, np.zeros(2 * pairs + 1, dtype=np.uint32), np.empty(pairs), k, link
        )

    def enlarged(self) -> Alternatives:
        larger = Alternatives.sized(2 * len(self.bush), 2 * len(self.k))
        for old, new in zip(self, larger):
            new[: len(old)] = old
        return larger


@lean_kernel
def label_cheapest(g: Arcs, cost: np.ndarray, start: int, arcs: np.ndarray, x: np.ndarray, w: Labels) -> None:
    """Fill ``low``, ``low_arc`` and ``inflow``."""
    for i in range(len(w.low)):
        w.low[i], w.inflow[i] = np.inf, 0.0
    w.low[start] = 0.0
    for k in range(len(arcs)):
        a = arcs[k]
        j, there = g.head[a], w.low[g.tail[a]] + cost[a]
        w.inflow[j] += x[k]
        if there < w.low[j]:
            w.low[j], w.low_arc[j] = there, k


@lean_kernel
def share_of(g: Arcs, arcs: np.ndarray, x: np.ndarray, k: int, w: Labels) -> float:
    """Of the trips that reach an arc's head, those that come by it. Where none do, the cheapest arc has all."""
    j = g.head[arcs[k]]
    if w.inflow[j] > 0.0:
        return x[k] / w.inflow[j] if x[k] > _TRACE * w.inflow[j] else 0.0
    return 1.0 if w.low_arc[j] == k else 0.0


@lean_kernel
def spread(g: Arcs, arcs: np.ndarray, x: np.ndarray, destination: np.ndarray, trips: np.ndarray, w: Labels) -> None:
    """Set the flows to carry ``trips`` in the bush's present shares. This also clears rounding from them."""
    for i in range(len(w.through)):
        w.through[i] = 0.0
    for p in range(len(destination)):
        w.through[g.sink[destination[p]]] = trips[p]
    for k in range(len(arcs) - 1, -1, -1):
        x[k] = w.through[g.head[arcs[k]]] * share_of(g, arcs, x, k, w)
        w.through[g.tail[arcs[k]]] += x[k]


@lean_kernel
def regrow(g: Arcs, cost: np.ndarray, start: int, arcs: np.ndarray, x: np.ndarray, size: int, w: Labels) -> int:
    """Drop unused arcs, add short cuts, and sort again. `label_cheapest` comes first. Returns the new size.

    If that is more than ``arcs`` holds, the bush is left as it was.
    A new arc must climb in U, the greatest cost from the origin, which no cycle can do all the way round.
    """
    for i in range(len(w.high)):
        w.high[i], w.waiting[i] = -np.inf, 0
    w.high[start] = 0.0
    for k in range(size):
        a = arcs[k]
        j = g.head[a]
        if x[k] > 0.0 or w.low_arc[j] == k:
            w.flow[a] = x[k]
            w.waiting[j] += 1
            w.high[j] = max(w.high[j], w.high[g.tail[a]] + cost[a])
    for a in range(len(cost)):
        i, j = g.tail[a], g.head[a]
        if w.low[i] + cost[a] < w.low[j] * _GAIN and w.high[i] < w.high[j] and w.flow[a] < 0.0:
            w.flow[a] = 0.0
            w.waiting[j] += 1
    size = 0
    for i in range(len(w.waiting)):
        size += w.waiting[i]
    if size > len(arcs):
        for a in range(len(cost)):
            w.flow[a] = -1.0
        return size

    for i in range(len(w.high)):
        w.low[i], w.inflow[i] = np.inf, 0.0
    w.low[start], w.order[0] = 0.0, start
    size, found, place = 0, 1, 0
    while place < found:
        i = w.order[place]
        w.place[i] = place
        place += 1
        for a in range(g.first[i], g.first[i + 1]):
            if w.flow[a] >= 0.0:
                j = g.head[a]
                arcs[size], x[size], w.flow[a] = a, w.flow[a], -1.0
                if w.low[i] + cost[a] < w.low[j]:
                    w.low[j], w.low_arc[j] = w.low[i] + cost[a], size
                if x[size] > w.inflow[j] and (w.inflow[i] > 0.0 or i == start):
                    w.inflow[j], w.main_arc[j] = x[size], size
                size += 1
                w.waiting[j] -= 1
                if w.waiting[j] == 0:
                    w.order[found] = j
                    found += 1
    for place in range(found, len(w.order)):
        w.order[place] = start
    return size


@lean_kernel
def settle_labels(g: Arcs, cost: np.ndarray, w: Labels) -> None:
    """After `regrow`, turn ``low`` into least costs on the whole graph.

    The bush's order is nearly right, so a few passes along it are quicker than Dijkstra's heap.
    """
    for i in range(len(w.waiting)):
        w.waiting[i] = 1
    again = True
    while again:
        again = False
        for place in range(len(w.order)):
            i = w.order[place]
            if w.waiting[i]:
                w.waiting[i] = 0
                for a in range(g.first[i], g.first[i + 1]):
                    j = g.head[a]
                    if w.low[i] + cost[a] < w.low[j]:
                        w.low[j], w.waiting[j] = w.low[i] + cost[a], 1
                        again = again or w.place[j] < place


@lean_kernel
def list_alternatives(
    g: Arcs,
    base: np.ndarray,
    link: np.ndarray,
    none: int,
    bush: int,
    arcs: np.ndarray,
    x: np.ndarray,
    w: Labels,
    out: Alternatives,
) -> bool:
    """After `regrow`: pair each used arc that is not the cheapest into its node with the one that is.

    The first is traced back along the heaviest arcs and the second along the cheapest, until they meet. (Dial
    takes the dearest route, whose thinnest arc often lets only a trickle move.)
    ``none`` is the link without delay. Returns False if ``out`` is full.
    """
    for k in range(len(arcs)):
        j = g.head[arcs[k]]
        if x[k] == 0.0 or w.low_arc[j] == k or (w.inflow[g.tail[arcs[k]]] == 0.0 and w.place[g.tail[arcs[k]]]):
            continue
        dear, cheap, steps = g.tail[arcs[k]], g.tail[arcs[w.low_arc[j]]], 2
        while dear != cheap:
            steps += 1
            if w.place[dear] > w.place[cheap]:
                dear = g.tail[arcs[w.main_arc[dear]]]
            else:
                cheap = g.tail[arcs[w.low_arc[cheap]]]
        pair = out.listed[0]
        at = first = np.int64(out.bounds[2 * pair])
        if pair == len(out.bush) or at + steps > len(out.k):
            return False
        fixed = 0.0
        for side in range(2):
            step = w.low_arc[j] if side else k
            while step != NO_ARC:
                a = arcs[step]
                out.k[at], out.link[at] = step, link[a]
                fixed += -base[a] if side else base[a]
                at += 1
                i = g.tail[a]
                step = NO_ARC if i == dear else w.low_arc[i] if side else w.main_arc[i]
            out.bounds[2 * pair + 1 + side] = at
        if out.link[first] == out.link[out.bounds[2 * pair + 1]]:  # two ways onto one segment leave its flow alone
            out.link[first] = out.link[out.bounds[2 * pair + 1]] = none
        out.bush[pair], out.fixed[pair], out.listed[0] = bush, fixed, pair + 1
    return True
