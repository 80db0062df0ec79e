"""Step 1 of a strategy: each node's least expected cost to a destination (Spiess and Florian 1989).

Each lane is a destination. There is no queue: the nodes are swept in a fixed order until no label falls, so a lane's
labels owe nothing to its neighbours, to the last bit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import inlined, lane_kernel
from ...lanes import Lanes, any_of, load, mask_of, maximum, minimum, select, splat, store
from ...network.graph import Graph

# An arc of zero cost adds this share to a label, and this much to a label of 0.
_TINY, _TINIEST = 1e-11, 1e-200


class Layout(NamedTuple):
    """What the sweeps need of a graph."""

    first: np.ndarray  # [node + 1] its first arc
    head: np.ndarray  # [arc]
    first_tail: np.ndarray  # [node + 1] its first entry of the next
    tails: np.ndarray  # those of the arcs into each node
    station: np.ndarray  # [node]
    inner_stop: np.ndarray  # [node] where its arcs into sinks start. With zones they are many, and most lead elsewhere
    sweep: np.ndarray  # the nodes in the order of a round, less those that only start or end trips
    low: int  # the first platform
    high: int  # the node after the last
    entry: int  # the first node that only starts trips


def layout_of(graph: Graph) -> Layout:
    g, back, platforms = graph.arcs, graph.backward, graph.platforms
    stop = g.first[:-1] + np.bincount(g.tail[g.head < g.inner], minlength=graph.node_count)
    sweep = np.append(_against_the_services(graph), platforms) if platforms else _there_and_back(graph.entry)
    nodes = stop.astype(np.uint32), sweep.astype(np.uint32)
    return Layout(
        g.first, g.head, back.first, back.tail, g.station, *nodes, platforms.start, platforms.stop, graph.entry
    )


def _against_the_services(graph: Graph) -> list[int]:
    """The nodes aboard, each after the one that it runs on to, so that one round carries a label the whole way back."""
    g, aboard = graph.arcs, graph.platforms.start
    staying, runs_on = (g.tail < aboard) & (g.head < aboard), np.arange(aboard)
    runs_on[g.tail[staying]] = g.head[staying]
    following, order = runs_on.tolist(), []
    for node in range(aboard):
        run = []
        while following[node] >= 0:
            run.append(node)
            following[node], node = -1, following[node]
        order += run[::-1]
    return order


def _there_and_back(count: int) -> np.ndarray:
    return np.append(np.arange(count), np.arange(count)[::-1])


class Terms(NamedTuple):
    """What riders pay. The arrays are indexed by arc."""

    cost: np.ndarray  # infinite if it is closed
    felt: np.ndarray  # the frequency of an offer, as riders weigh it; infinite where there is no wait
    half_wait: float  # half the weight of waiting
    slight: float  # a cost above this is more than a tiny share of any label

    @classmethod
    def of(cls, cost: np.ndarray, felt: np.ndarray, wait_weight: float) -> Terms:
        alone = cost + wait_weight / felt
        return cls(cost, felt, wait_weight / 2, 2 * _TINY * float(alone.sum(where=alone < np.inf)) + _TINIEST)


class Labels(NamedTuple):
    u: np.ndarray  # [node, lane]
    stop: np.ndarray  # [node] where the arcs stop that may lead to these destinations
    stale: np.ndarray  # [node] whether the label at a head has fallen since its own was worked out
    arrived: np.ndarray  # [station] the lanes whose destination it is


@lane_kernel
def clear(g: Layout, ends: np.ndarray, w: Labels) -> None:
    """``ends`` has each lane's sink."""
    for i in range(len(w.stop)):
        store(w.u, i, np.inf)
        w.stop[i], w.stale[i], w.arrived[g.station[i]] = g.inner_stop[i], False, 0
    for k in range(len(ends)):
        w.u[ends[k], k] = 0.0
        w.arrived[g.station[ends[k]]] |= 1 << k
        for e in range(g.first_tail[ends[k]], g.first_tail[ends[k] + 1]):
            w.stop[g.tails[e]], w.stale[g.tails[e]] = g.first[g.tails[e] + 1], True


@lane_kernel
def label(g: Layout, t: Terms, w: Labels) -> None:
    """Lower the labels that are stale, and all that follow from them."""
    falling = True
    while falling:
        falling = False
        for i in g.sweep:
            if not w.stale[i]:
                continue
            w.stale[i] = False
            u = before = load(w.u, i)
            low, high, waits = g.first[i], w.stop[i], g.low <= i < g.high
            for a in range(low, high):
                c = _by_way_of(load(w.u, g.head[a]), t.cost[a], t.slight)
                u = minimum(c + t.half_wait / t.felt[a] if waits else c, u)
            if waits and high > low + 1:
                u = _waiting_for_several(g.head, t, w.u, low, high, u)
            if waits and w.arrived[g.station[i]]:  # nobody waits for a train at the destination
                u = select(mask_of(w.arrived[g.station[i]]), np.inf, u)
            if any_of(u < before):
                store(w.u, i, u)
                falling = True
                for e in range(g.first_tail[i], g.first_tail[i + 1]):
                    w.stale[g.tails[e]] = True


@inlined
def _by_way_of(u: Lanes, cost: float, slight: float) -> Lanes:
    """The cost of an arc and of all that follows, which is always more than the label ``u`` at its head."""
    return u + cost if cost > slight else maximum(u + cost, u * (1.0 + _TINY) + _TINIEST)


@inlined
def _waiting_for_several(head: np.ndarray, t: Terms, labels: np.ndarray, low: int, high: int, u: Lanes) -> Lanes:
    """u = (wait / 2 + Σ f c) / Σ f over the offers with c < u. From above, it falls to that in a step or two."""
    while True:
        f, fc = splat(0.0), splat(t.half_wait)
        for a in range(low, high):
            if t.felt[a] < np.inf:
                c = _by_way_of(load(labels, head[a]), t.cost[a], t.slight)
                attractive = c < u
                f, fc = select(attractive, f + t.felt[a], f), select(attractive, fc + t.felt[a] * c, fc)
        lower = fc / f
        if not any_of(lower < u):
            return u
        u = minimum(lower, u)
