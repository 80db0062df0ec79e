"""Least costs from or to a node, and the order in which they put the others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import lean_kernel

EQUAL = 1e-9  # costs this close, relatively, are equal
UNREACHED = -1  # the rank of a node that the search did not reach
LAST = 2**31 - 1  # the rank of a node that only marks the end of a trip


class Search(NamedTuple):
    """The result of a search, and its scratch space. One thread reuses it for search after search."""

    label: np.ndarray  # [node] least cost
    pred: np.ndarray  # [node] the last arc of a least-cost route
    order: np.ndarray  # the nodes reached, nearest first
    rank: np.ndarray  # [node] equal for equal labels, and otherwise in their order
    zeros: np.ndarray  # [node] the fewest zero-cost arcs on a least-cost route
    heap_key: np.ndarray
    heap_item: np.ndarray

    @classmethod
    def sized(cls, nodes: int, arcs: int) -> Search:
        pred, order, rank, zeros = (np.zeros(nodes, dtype=kind) for kind in (np.uint32, np.uint32, np.int32, np.int32))
        room = nodes + arcs + 2
        return cls(np.empty(nodes), pred, order, rank, zeros, np.empty(room), np.empty(room, dtype=np.uint32))


@lean_kernel
def heap_push(keys: np.ndarray, items: np.ndarray, size: int, key: float, item: int) -> int:
    """Add to a binary heap that starts at index 1. Returns its new size."""
    at = size + 1
    while at > 1 and keys[at >> 1] > key:
        keys[at], items[at] = keys[at >> 1], items[at >> 1]
        at >>= 1
    keys[at], items[at] = key, item
    return size + 1


@lean_kernel
def heap_drop(keys: np.ndarray, items: np.ndarray, size: int) -> int:
    """Remove the top of the heap, ``items[1]``. Returns its new size."""
    key, item = keys[size], items[size]
    at, child = 1, 2
    while child < size:  # the slot at ``size`` still holds ``key``, so a last child needs no test
        child += int(keys[child + 1] < keys[child])
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child
    keys[at], items[at] = key, item
    return size - 1


@lean_kernel
def least_costs(first: np.ndarray, head: np.ndarray, cost: np.ndarray, start: int, inner: int, search: Search) -> int:
    """Dijkstra's algorithm. Fills ``label``, ``pred`` and ``order``, and returns the length of the order.

    Nodes from ``inner`` on get a label but no place in the order.
    """
    label, pred, order, keys, items = (search.label, search.pred, search.order, search.heap_key, search.heap_item)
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


@lean_kernel
def ranked_costs(first: np.ndarray, head: np.ndarray, cost: np.ndarray, start: int, inner: int, search: Search) -> int:
    """`least_costs`, and then ``rank``, so that "r(i) < r(j)" is an exact comparison of integers.

    Labels within `EQUAL` tie. An arc of zero cost counts as vanishingly small but positive, so ties are
    broken by the number of such arcs on the way.
    """
    count = least_costs(first, head, cost, start, inner, search)
    label, order, rank, zeros = search.label, search.order, search.rank, search.zeros
    keys, items = search.heap_key, search.heap_item
    for i in range(len(label)):
        rank[i] = UNREACHED if i < inner else LAST
        zeros[i] = LAST
    zeros[start] = 0
    done = 0
    while done < count:
        limit, end, size = label[order[done]] * (1.0 + EQUAL), done, 0
        while end < count and label[order[end]] <= limit:
            if zeros[order[end]] < LAST:
                size = heap_push(keys, items, size, float(zeros[order[end]]), order[end])
            end += 1
        tied, level = -1, 0
        while size:  # a second Dijkstra, on the count of zeros, among the nodes that tie
            i = items[1]
            size = heap_drop(keys, items, size)
            if rank[i] != UNREACHED:
                continue
            if zeros[i] != tied:
                tied, level = zeros[i], done
            rank[i], order[done] = level, i
            done += 1
            for a in range(first[i], first[i + 1]):
                j = head[a]
                if label[i] + cost[a] <= label[j] * (1.0 + EQUAL) and rank[j] == UNREACHED:
                    inside = int(label[j] <= limit)
                    if zeros[i] + inside < zeros[j]:
                        zeros[j] = zeros[i] + inside
                        if inside:
                            size = heap_push(keys, items, size, float(zeros[j]), j)
    return count
