"""Least costs from sixteen nodes at once, and the arcs that lead away from each: its fan.

The routes from nodes that lie close together soon merge. One search then settles all lanes in little over one scan of
each node. The order of nodes is that of `ranks`, but told arc by arc, with no sorting.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import inlined, lane_kernel
from ..lanes import WIDTH, any_of, bits, least, load, minimum, rows, select, splat, store
from .graph import Arcs
from .heap import heap_drop, heap_push
from .ranks import EQUAL

ALL_LANES = 2**WIDTH - 1
_ROUNDING = 1e-12  # labels this close, relatively, differ by rounding alone
_TINY = 1e-300  # so that "x < y × (1 + EQUAL) + _TINY" holds for two zeros, and not for two infinities
_PATIENCE = 4 * WIDTH  # scans of each node, before single searches are the better choice
_EAGER = 0.8  # how far a node is queued by its least label, rather than by the least that has just fallen


class Fan(NamedTuple):
    """The result of a search, and its scratch space. Lane k is bit k."""

    label: np.ndarray  # [node, lane] least cost
    outward: np.ndarray  # [arc] the lanes in which r(i) < r(j)
    tight: np.ndarray  # [arc] the lanes in which it lies on a least-cost route
    scanned: np.ndarray  # [node] the nodes reached, roughly nearest first
    zeros: np.ndarray  # [node, lane] the fewest zero-cost arcs on a least-cost route
    queued: np.ndarray  # [node] its key in the heap, or infinity
    todo: np.ndarray  # [node] the lanes in which it is yet to be listed
    keys: np.ndarray  # the heap
    items: np.ndarray

    @classmethod
    def sized(cls, nodes: int, arcs: int) -> Fan:
        room = 4 * (nodes + arcs + WIDTH)
        results = rows(nodes), *np.empty((2, arcs), np.uint16), np.empty(nodes, np.uint32)
        scratch = rows(nodes, dtype=np.float32), np.empty(nodes), np.empty(nodes, np.uint16)
        return cls._make([*results, *scratch, np.empty(room), np.empty(room, np.uint32)])


@lane_kernel
def spread(
    first: np.ndarray, head: np.ndarray, cost: np.ndarray, starts: np.ndarray, inner: int, fan: Fan
) -> tuple[int, int]:
    """Search from ``starts``. Returns the number of nodes scanned, and the lanes that must be left to `ranks`.

    Those are the lanes with two labels about `EQUAL` apart, where it matters what else they tie with. Nodes from
    ``inner`` on are not scanned, and every arc onto them is outward.
    """
    label, outward, tight, scanned, zeros, queued, todo, keys, items = fan
    for i in range(len(queued)):
        store(label, i, splat(np.inf))
        queued[i], todo[i] = np.inf, 0
    size, count, scans = 0, 0, 0
    for k in range(len(starts)):
        label[starts[k], k] = zeros[starts[k], k] = queued[starts[k]] = 0.0
        size = heap_push(keys, items, size, 0.0, starts[k])
    while size:
        key, i = keys[1], items[1]
        size = heap_drop(keys, items, size)
        if key != queued[i]:
            continue
        if scans > _PATIENCE * len(queued) or size + first[i + 1] - first[i] >= len(keys):
            return 0, ALL_LANES
        if not todo[i]:
            scanned[count], todo[i], count = i, ALL_LANES, count + 1
        queued[i], scans = np.inf, scans + 1
        r, z = load(label, i), load(zeros, i)
        for a in range(first[i], first[i + 1]):
            j, there = head[a], r + cost[a]
            before = load(label, j)
            level = there < before * (1.0 + EQUAL) + _TINY
            if any_of(level):
                more, known = z + (0.0 if cost[a] else 1.0), load(zeros, j)
                better = (there * (1.0 + EQUAL) < before) | (level & (more < known))
                changed, now = better | (there < before), minimum(there, before)
                store(label, j, now)
                store(zeros, j, select(better, more, known))
                key = _EAGER * least(now) + (1.0 - _EAGER) * least(select(changed, now, np.inf))
                if j < inner and key < queued[j]:
                    queued[j], size = key, heap_push(keys, items, size, key, j)
    doubtful = 0
    for i in range(len(queued)):
        r, z = load(label, i), load(zeros, i)
        tie, reached = r * (1.0 + EQUAL), bits(r < np.inf) if i < inner else 0
        for a in range(first[i], first[i + 1]):
            j = head[a]
            far = load(label, j)
            gap, limit = abs(far - r), far * (1.0 + EQUAL)
            outward[a], tight[a] = bits(tie < far) if j < inner else reached, bits(r + cost[a] < limit + _TINY)
            close = gap <= r * (4.0 * EQUAL)
            if j < inner and bits(close) & reached:
                outward[a] |= bits(close & (z < load(zeros, j))) & reached
                negligible = (r * (8.0 * EQUAL) > cost[a]) & (splat(cost[a]) > 0.0)
                doubtful |= bits(close & ((gap > r * _ROUNDING) | negligible)) & reached
            outward[a] &= reached
    return count, doubtful


@inlined
def nearer(fan: Fan, i: int, j: int) -> tuple[int, int]:
    """The lanes in which r(i) < r(j), for any two nodes that were scanned, and those that must be left to `ranks`."""
    r, far = load(fan.label, i), load(fan.label, j)
    gap = abs(far - r)
    close = gap <= r * (4.0 * EQUAL)
    fewer_zeros = load(fan.zeros, i) < load(fan.zeros, j)
    return bits((r * (1.0 + EQUAL) < far) | (close & fewer_zeros)), bits(close & (gap > r * _ROUNDING))


@lane_kernel
def in_order(
    first: np.ndarray, head: np.ndarray, fan: Fan, count: int, lanes: int, arcs: np.ndarray, masks: np.ndarray
) -> int:
    """List the outward arcs of ``lanes`` so that, in each lane, every arc into a node comes before the arcs out of it.

    An arc is listed again, for other lanes, where their orders differ. The list fills ``arcs`` and ``masks`` from the
    end, which takes up to `WIDTH` places for each arc, and its start is returned. ``count`` nodes were scanned.
    """
    outward, todo, stack, top = fan.outward, fan.todo, fan.items, len(arcs)
    for k in range(count - 1, -1, -1):  # depth first, but the nodes further out are nearly always done
        stack[0], stack[1], depth = fan.scanned[k], todo[fan.scanned[k]] & lanes, 2
        while depth and stack[1]:
            i, own, listed = stack[depth - 2], stack[depth - 1], top
            for a in range(first[i], first[i + 1]):
                mask = outward[a] & own
                if mask & todo[head[a]]:
                    stack[depth], stack[depth + 1], depth = head[a], mask & todo[head[a]], depth + 2
                    break
                arcs[listed - 1], masks[listed - 1] = a, mask
                listed -= int(mask != 0)
            else:
                todo[i], top, depth = todo[i] ^ own, listed, depth - 2
    return top


def neighbours_together(g: Arcs, cost: np.ndarray, places: np.ndarray) -> np.ndarray:
    """``places`` in an order in which each `WIDTH` lie close together, as seen from a few of them."""
    if len(places) <= 2 * WIDTH:
        return places
    fan, landmarks = Fan.sized(len(g.station), len(g.head)), places[np.linspace(0, len(places) - 1, 7).astype(int)]
    spread(g.first, g.head, cost, g.source[landmarks], g.inner, fan)
    seen = fan.label[g.sink[places], : len(landmarks)]
    seen[np.searchsorted(places, landmarks), np.arange(len(landmarks))] = 0.0
    seen = np.minimum(seen, 2 * np.quantile(seen[seen < np.inf], 0.95))
    order, parts = np.arange(len(places)), [(0, len(places))]
    for low, high in parts:
        own = seen[order[low:high]]
        order[low:high] = order[low:high][np.argsort(own[:, own.var(axis=0).argmax()], kind="stable")]
        step = WIDTH if high - low <= 4 * WIDTH else 4 * WIDTH  # so that four groups in a row are close too
        middle = low + -(-(high - low) // (2 * step)) * step
        parts += [part for part in ((low, middle), (middle, high)) if part[1] - part[0] > WIDTH]
    return places[order]
