"""Steps 2 and 3 of a strategy: how riders split at each node, worked out from the destination outwards.

Only arcs that lead to a lower label are kept, so the order of the labels is one in which every head has its value V
before its tail needs it. θ is infinite under the optimal rule.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...jit import lean_kernel
from ...network.graph import Arcs, Graph
from ...network.ranks import EQUAL
from .strategy_labels import TIE, Labels, Platforms, attractive


class Split(NamedTuple):
    """The arcs that carry riders to one destination, in rising order of their tails' labels."""

    kept: np.ndarray  # [k] arc
    share: np.ndarray  # [k] of those at its tail
    span: np.ndarray  # [node, 2] where a platform's kept arcs start and stop
    v: np.ndarray  # [node]
    wait: np.ndarray  # [node] a platform's mean wait by the clock

    @classmethod
    def sized(cls, graph: Graph) -> Split:
        nodes, arcs = graph.node_count, graph.arc_count + 1
        span = np.zeros((nodes, 2), np.uint32)
        return cls(np.empty(arcs, np.uint32), np.empty(arcs), span, np.zeros(nodes), np.zeros(nodes))


@lean_kernel
def split_riders(
    g: Arcs,
    p: Platforms,
    cost: np.ndarray,
    frequency: np.ndarray,
    theta: float,
    reached: int,
    starts: int,
    w: Labels,
    s: Split,
) -> int:
    """Split at the first ``reached`` nodes of the order, and then at so many ``starts``. Returns the arcs kept."""
    u, v, kept, share, head = w.u, s.v, s.kept, s.share, g.head
    v[w.order[0]], count = 0.0, 0
    for position in range(1, reached + starts):
        i = w.order[position] if position < reached else w.starts[position - reached]
        if p.low <= i < p.high:
            count = _board(g, p, cost, frequency, theta, i, w, s, count)
        elif position < reached or (i >= p.entry and u[i] < np.inf):
            low, below = count, u[i] * (1.0 - TIE) if position < reached else np.inf
            for a in range(g.first[i], w.span[i, 0]):
                kept[count] = a
                count += int(u[head[a]] < below)
            for a in range(w.span[i, 1], w.span[i, 2]):
                kept[count] = a
                count += 1
            if count == low + 1:
                v[i], share[low] = cost[kept[low]] + v[head[kept[low]]], 1.0
            else:
                count = _choose(head, cost, theta, i, low, count, kept, share, v)
    return count


@lean_kernel
def _choose(
    head: np.ndarray,
    cost: np.ndarray,
    theta: float,
    i: int,
    low: int,
    high: int,
    kept: np.ndarray,
    share: np.ndarray,
    v: np.ndarray,
) -> int:
    """Aboard and at the origin: logit in cost + V over the arcs ``low`` to ``high``. Returns where those used stop."""
    least, count, total = np.inf, low, 0.0
    for k in range(low, high):
        share[k] = cost[kept[k]] + v[head[kept[k]]]
        least = min(least, share[k])
    for k in range(low, high):
        weight = _liking(theta, share[k], least) if share[k] < np.inf else 0.0
        kept[count], share[count] = kept[k], weight
        count, total = count + int(weight > 0.0), total + weight
    for k in range(low, count):
        share[k] /= total
    v[i] = least - math.log(total) / theta if 0.0 < theta < np.inf and total > 1.0 else least
    return count


@lean_kernel
def _liking(theta: float, c: float, v: float) -> float:
    """min(1, exp(−θ (c − V))), where the optimal rule lets ties pass."""
    if theta == np.inf:
        return 1.0 if c <= v * (1.0 + EQUAL) else 0.0
    return 1.0 if c <= v else math.exp(theta * (v - c))


@lean_kernel
def _board(
    g: Arcs,
    p: Platforms,
    cost: np.ndarray,
    frequency: np.ndarray,
    theta: float,
    i: int,
    w: Labels,
    s: Split,
    count: int,
) -> int:
    """At a platform: an offer's share is in proportion to f × min(1, exp(−θ (c − V))). Returns the new count.

    Offers without a wait are choices of their own, each against waiting for the rest.
    """
    low, high, below, offer = g.first[i], g.first[i + 1], w.u[i] * (1.0 - TIE), w.offer
    s.span[i, 0], found = count, count
    for a in range(low, high):
        s.kept[found] = a
        found += int(w.u[g.head[a]] < below and cost[a] < np.inf)
    if found == count + 1:  # the usual case, which needs none of the rest
        a = s.kept[count]
        s.v[i], s.wait[i] = (
            cost[a] + s.v[g.head[a]] + p.half_wait / p.felt[a],
            0.5 / frequency[a] * (p.felt[a] < np.inf),
        )
        s.share[count], s.span[i, 1] = 1.0, found
        return found
    at_once, floor = np.inf, np.inf
    for a in range(low, high):
        offer[a] = cost[a] + s.v[g.head[a]] if w.u[g.head[a]] < below else np.inf
        floor = min(floor, offer[a])
        if p.felt[a] == np.inf:
            at_once = min(at_once, offer[a])
    for a in range(low, high):  # a logsum can be negative, and ties are judged by ratio
        offer[a] += w.u[i] - floor
    f, fc, worst = attractive(low, high, offer, p)
    shift = floor - w.u[i]
    waiting, at_once = fc / f if f > 0.0 else np.inf, at_once - shift
    v = min(waiting, at_once)
    first, felt, real, total = count, 0.0, 0.0, 0.0
    for a in range(low, high):
        if offer[a] < np.inf:
            if p.felt[a] == np.inf:
                weight = _liking(theta, offer[a], v)
                total += weight
            else:
                weight = 1.0 * (offer[a] <= worst) if theta == np.inf else _liking(theta, offer[a], waiting)
                felt, real, weight = felt + weight * p.felt[a], real + weight * frequency[a], weight * p.felt[a]
            s.kept[count], s.share[count] = a, weight
            count += int(weight > 0.0)
    waits = _liking(theta, waiting, v) if f > 0.0 else 0.0
    total += waits
    for k in range(first, count):
        s.share[k] *= (1.0 if p.felt[s.kept[k]] == np.inf else waits / felt) / total
    s.v[i], s.wait[i] = v + shift, 0.5 / real * waits / total if f > 0.0 else 0.0
    s.span[i, 1] = count
    return count
