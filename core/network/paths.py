"""Least costs from or to a node."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel
from .heap import heap_drop, heap_push

_BUCKETS = 1024  # in a ring; a power of two
_BUCKETS_PER_ARC = 16.0  # across the cost of a usual arc
_SAMPLE = 32  # arcs, to judge what a usual one costs
_PATIENCE = 16  # idle steps for each node and arc, before a heap is the better choice
GAVE_UP = -1


class Search(NamedTuple):
    """The result of a search, and its scratch space. One thread reuses it for search after search."""

    label: np.ndarray  # [node] least cost
    pred: np.ndarray  # [node] the last arc of a least-cost route
    order: np.ndarray  # the nodes reached, nearest first
    rank: np.ndarray  # [node] equal for equal labels, and otherwise in their order
    zeros: np.ndarray  # [node] the fewest zero-cost arcs on a least-cost route
    key: np.ndarray  # [entry] of a heap or a bucket; there is no entry 0
    item: np.ndarray  # [entry] node
    later: np.ndarray  # [entry] the next in its bucket, or 0
    scanned: np.ndarray  # entries, in the order taken
    bucket: np.ndarray  # its first entry, or 0

    @classmethod
    def sized(cls, nodes: int, arcs: int) -> Search:
        pred, order, rank, zeros = (np.zeros(nodes, dtype=kind) for kind in (np.uint32, np.uint32, np.int32, np.int32))
        room = nodes + arcs + 2
        queue = (np.empty(size, dtype=np.uint32) for size in (room, room, room, _BUCKETS))
        return cls(np.empty(nodes), pred, order, rank, zeros, np.empty(room), *queue)


@lean_kernel
def least_costs(first: np.ndarray, head: np.ndarray, cost: np.ndarray, start: int, inner: int, search: Search) -> int:
    """Fills ``label``, ``pred`` and ``order``, and returns the length of the order.

    Nodes from ``inner`` on get a label but no place in the order.
    """
    scans = by_buckets(first, head, cost, start, inner, search)
    count = GAVE_UP if scans == GAVE_UP else sort_scans(scans, search)
    return by_heap(first, head, cost, start, inner, search) if count == GAVE_UP else count


@lean_kernel
def by_buckets(first: np.ndarray, head: np.ndarray, cost: np.ndarray, start: int, inner: int, search: Search) -> int:
    """Scan nodes in the rough order of their labels, and again if a label falls. Returns the number of scans.

    This is about twice as fast as a heap, unless costs differ by orders of magnitude. Then it gives up.
    """
    label, pred, key, item, later, bucket = (
        search.label,
        search.pred,
        search.key,
        search.item,
        search.later,
        search.bucket,
    )
    for n in range(len(label)):
        label[n] = np.inf
    for n in range(_BUCKETS):
        bucket[n] = 0
    label[start], key[1], item[1], later[1], bucket[0] = 0.0, 0.0, start, 0, 1
    scale, steps = _BUCKETS_PER_ARC / _usual_cost(cost), _PATIENCE * len(key)
    used, taken, scans, now = 1, 0, 0, 0
    while taken < used:
        slot, next_lap = now & (_BUCKETS - 1), 0
        while bucket[slot]:
            entry = bucket[slot]
            here, i, bucket[slot] = key[entry], item[entry], later[entry]
            if here > label[i]:
                taken += 1
            elif here * scale >= now + 1:
                later[entry], next_lap, steps = next_lap, entry, steps - 1
            elif used + first[i + 1] - first[i] >= len(key):
                return GAVE_UP
            else:
                search.scanned[scans], scans, taken = entry, scans + 1, taken + 1
                for a in range(first[i], first[i + 1]):
                    j, there = head[a], here + cost[a]
                    if there < label[j]:
                        label[j], pred[j] = there, a
                        if j < inner:
                            used, into = used + 1, int(min(there * scale, 1e18)) & (_BUCKETS - 1)
                            key[used], item[used], later[used], bucket[into] = there, j, bucket[into], used
        bucket[slot], now = next_lap, now + 1
        if now > steps:
            return GAVE_UP
    return scans


@lean_kernel
def _usual_cost(cost: np.ndarray) -> float:
    """The geometric mean of some positive costs, which a few prohibitive ones hardly move."""
    total, count = 0.0, 0
    for a in range(0, len(cost), len(cost) // _SAMPLE + 1):
        if 1e-12 < cost[a] < np.inf:
            total, count = total + math.log(cost[a]), count + 1
    return math.exp(total / max(count, 1))


@lean_kernel
def sort_scans(scans: int, search: Search) -> int:
    """Put each node's last scan in ``order``. The sort is stable, so a node follows its predecessor."""
    label, key, scanned, starts = search.label, search.key, search.scanned, search.later
    count = 0
    for k in range(scans):
        entry = scanned[k]
        scanned[count] = search.item[entry]
        count += int(key[entry] == label[search.item[entry]])
    last = min(2 * count, len(starts) - 2)  # a counting sort into narrow bins leaves little to mend
    scale = last / max(label[scanned[count - 1]], 1e-12)
    for k in range(last + 2):
        starts[k] = 0
    bins, total = search.item, 0
    for k in range(count):
        bins[k] = int(min(label[scanned[k]] * scale, last))
        starts[bins[k]] += 1
    for k in range(last + 1):
        starts[k], total = total, total + starts[k]
    for k in range(count):
        at = starts[bins[k]]
        key[at], search.order[at], starts[bins[k]] = label[scanned[k]], scanned[k], at + 1
    return count if mend_order(key, search.order, count, _PATIENCE * len(key)) else GAVE_UP


@lean_kernel
def mend_order(key: np.ndarray, order: np.ndarray, count: int, steps: int) -> bool:
    """An insertion sort of both arrays by ``key``. Returns False if it needs more than so many steps."""
    for k in range(1, count):
        if key[k] < key[k - 1]:
            here, node, at = key[k], order[k], k
            while at and key[at - 1] > here:
                key[at], order[at], at = key[at - 1], order[at - 1], at - 1
            key[at], order[at], steps = here, node, steps - (k - at)
            if steps < 0:
                return False
    return True


@lean_kernel
def by_heap(first: np.ndarray, head: np.ndarray, cost: np.ndarray, start: int, inner: int, search: Search) -> int:
    """Dijkstra's algorithm."""
    label, pred, order, keys, items = (search.label, search.pred, search.order, search.key, search.item)
    for i in range(len(label)):
        label[i] = np.inf
    label[start] = 0.0
    size, count = heap_push(keys, items, 0, 0.0, start), 0
    while size:
        here, i = keys[1], items[1]
        size = heap_drop(keys, items, size)
        if here > label[i]:
            continue
        order[count] = i
        count += 1
        for a in range(first[i], first[i + 1]):
            j, there = head[a], here + cost[a]
            if there < label[j]:
                label[j], pred[j] = there, a
                if j < inner:
                    size = heap_push(keys, items, size, there, j)
    return count
