"""Step 1 of a strategy: each node's least expected cost to a destination (Spiess and Florian 1989).

At a platform with offers c and frequencies f it is u = (wait / 2 + Σ f c) / Σ f, over the offers with c < u. An offer's
head has a label below c, so Dijkstra's order of nodes still holds, and there is no need to queue the arcs.

The queue is a ring of narrow buckets. Only the bucket in hand, and labels beyond the ring, go through a heap.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import lean_kernel
from ...network.graph import Arcs, Backward, Graph
from ...network.heap import heap_drop, heap_push
from ...network.ranks import EQUAL

# An arc of zero cost adds this share to a label, and this much to a label of 0. Labels closer than `TIE` are equal.
_TINY, _TINIEST = 1e-11, 1e-200
TIE = 1e-13
_BARRED = -1.0
_BUCKETS = 4096  # a power of two
_NODES_PER_BUCKET, _USUAL_ARCS = 2.0, 20.0  # if the labels span so many usual arcs


class Platforms(NamedTuple):
    """Which nodes are platforms, and what waiting there costs."""

    low: int  # the first platform
    high: int  # the node after the last
    entry: int  # the first node that only starts trips
    half_wait: float  # half the weight of waiting
    felt: np.ndarray  # [arc] the frequency of an offer, as riders weigh it; infinite where there is no wait


class Labels(NamedTuple):
    """The labels to one destination, and scratch space. The first seven arrays are indexed by node."""

    u: np.ndarray
    done: np.ndarray
    f: np.ndarray  # Σ f over a platform's attractive offers
    fc: np.ndarray  # wait / 2 + Σ f c
    worst: np.ndarray  # their largest c
    span: np.ndarray  # [node, 3] where its arcs into sinks start; and where those into this one start and stop
    order: np.ndarray  # the nodes reached, nearest first
    starts: np.ndarray  # the nodes where the trips in hand start
    offer: np.ndarray  # [arc] c, at the platform in hand
    keys: np.ndarray  # of the heap, like the next
    items: np.ndarray
    bucket: np.ndarray  # its first entry, or 0
    entry: np.ndarray  # [entry, 2] its node, and the next in its bucket
    key: np.ndarray  # [entry]
    scale: float  # buckets a minute

    @classmethod
    def sized(cls, graph: Graph) -> Labels:
        nodes, room = graph.node_count, graph.arc_count + 3
        (u, f, fc, worst), (offer, keys, key) = np.empty((4, nodes)), np.empty((3, room))
        order, starts, items, bucket, entry = (
            np.zeros(size, np.uint32) for size in (nodes, nodes, room, _BUCKETS, (room, 2))
        )
        span, scale = graph.derived(_layout)
        done = np.empty(nodes, np.bool_)
        return cls(u, done, f, fc, worst, span.copy(), order, starts, offer, keys, items, bucket, entry, key, scale)


def _layout(graph: Graph) -> tuple[np.ndarray, float]:
    """A node's arcs into sinks come last. With zones they are many, and all but one lead elsewhere."""
    arcs, span = graph.arcs, np.zeros((graph.node_count, 3), np.uint32)
    span[:, 0] = arcs.first[:-1] + np.bincount(arcs.tail[arcs.head < arcs.inner], minlength=graph.node_count)
    usual = float(np.median(graph.ride[graph.ride > 0])) if graph.ride.any() else 1.0
    return span, min(graph.entry / _NODES_PER_BUCKET, _BUCKETS) / (_USUAL_ARCS * usual)


@lean_kernel
def label(g: Arcs, back: Backward, p: Platforms, cost: np.ndarray, back_cost: np.ndarray, end: int, w: Labels) -> int:
    """Fill ``u``, ``span`` and ``order``, without the nodes that only start trips. Returns the length of the order."""
    u, done, keys, items, bucket, entry, key = w.u, w.done, w.keys, w.items, w.bucket, w.entry, w.key
    _clear(g, back, p, end, w)
    size, count = heap_push(keys, items, 0, 0.0, end), 0
    now, used, queued = 0.0, 0, 0  # the bucket in hand; the entries made, and those still in the ring
    while size or queued:
        if size == 0 or keys[1] * w.scale >= now + 1.0:
            if queued:
                now += 1.0
                slot = int(now) & (_BUCKETS - 1)
                k, bucket[slot] = bucket[slot], 0
                while k:
                    if key[k] == u[entry[k, 0]]:
                        size = heap_push(keys, items, size, key[k], entry[k, 0])
                    k, queued = entry[k, 1], queued - 1
                continue
            now = np.floor(keys[1] * w.scale)
        j = items[1]
        size = heap_drop(keys, items, size)
        if done[j]:
            continue
        done[j], w.order[count], here = True, j, u[j]
        count += 1
        least = here * (1.0 + _TINY) + _TINIEST
        for e in range(back.first[j], back.first[j + 1]):
            i, c = back.tail[e], max(here + back_cost[e], least)
            if i >= p.entry:
                break
            if c >= u[i]:
                continue
            if p.low <= i < p.high and p.felt[back.arc[e]] < np.inf:
                f = p.felt[back.arc[e]]
                w.f[i], w.fc[i], w.worst[i] = w.f[i] + f, w.fc[i] + f * c, max(w.worst[i], c)
                if w.worst[i] > c and w.worst[i] * w.f[i] > w.fc[i]:
                    _drop_offers(g, p, cost, i, w)
                c = max(w.fc[i] / w.f[i], c)
                if c >= u[i]:
                    continue
            u[i], place = c, c * w.scale
            if now + 1.0 <= place < min(now + _BUCKETS, 1e15):
                slot, used, queued = int(place) & (_BUCKETS - 1), used + 1, queued + 1
                key[used], entry[used, 0], entry[used, 1], bucket[slot] = c, i, bucket[slot], used
            else:
                size = heap_push(keys, items, size, c, i)
    for n in range(p.low, p.high):
        if u[n] == _BARRED:
            u[n] = np.inf
    return count


@lean_kernel
def label_origins(g: Arcs, p: Platforms, cost: np.ndarray, count: int, w: Labels) -> None:
    """Those of the first ``count`` of ``starts`` that `label` leaves out."""
    for k in range(count):
        i, least = w.starts[k], np.inf
        if i >= p.entry:
            for a in range(g.first[i], w.span[i, 0]):
                least = min(least, cost[a] + w.u[g.head[a]])
            for a in range(w.span[i, 1], w.span[i, 2]):
                least = min(least, cost[a])
            w.u[i] = least


@lean_kernel
def _clear(g: Arcs, back: Backward, p: Platforms, end: int, w: Labels) -> None:
    for n in range(len(w.u)):
        w.u[n], w.done[n], w.span[n, 1], w.span[n, 2] = np.inf, False, 0, 0
    for n in range(p.low, p.high):
        w.f[n], w.fc[n], w.worst[n] = 0.0, p.half_wait, 0.0
        if g.station[n] == g.station[end]:  # nobody waits for a train at the destination
            w.u[n] = _BARRED
    w.u[end] = 0.0
    for e in range(back.first[end], back.first[end + 1] if end >= g.inner else 0):
        i, a = back.tail[e], back.arc[e]
        w.span[i, 1], w.span[i, 2] = w.span[i, 1] if w.span[i, 2] else a, a + 1


@lean_kernel
def _drop_offers(g: Arcs, p: Platforms, cost: np.ndarray, i: int, w: Labels) -> None:
    """A better offer has made some earlier ones unattractive."""
    for a in range(g.first[i], g.first[i + 1]):
        there = w.u[g.head[a]]
        w.offer[a] = max(there + cost[a], there * (1.0 + _TINY) + _TINIEST) if w.done[g.head[a]] else np.inf
    w.f[i], w.fc[i], w.worst[i] = attractive(g.first[i], g.first[i + 1], w.offer, p)


@lean_kernel
def attractive(low: int, high: int, offer: np.ndarray, p: Platforms) -> tuple[float, float, float]:
    """Σ f, wait / 2 + Σ f c and the largest c, over the attractive ones of the offers ``low`` to ``high`` with a wait.

    All are taken, and then those dropped that cost as much as waiting for the set, until none is left to drop.
    """
    best = np.inf
    for a in range(low, high):
        if p.felt[a] < np.inf:
            best = min(best, offer[a])
    limit = np.inf
    while True:
        f, fc, worst = 0.0, p.half_wait, 0.0
        for a in range(low, high):
            if offer[a] < limit and p.felt[a] < np.inf:
                f, fc, worst = f + p.felt[a], fc + p.felt[a] * offer[a], max(worst, offer[a])
        if f == 0.0:
            return f, fc, worst
        limit = max(fc / f * (1.0 - EQUAL), best * (1.0 + EQUAL) + _TINIEST)
        if worst < limit:
            return f, fc, worst
