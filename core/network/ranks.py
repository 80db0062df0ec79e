"""The order in which least costs put the nodes, with ties and zero costs settled.

Ranks make "r(i) < r(j)" an exact comparison of integers. Labels within `EQUAL` tie. An arc of zero cost counts as
vanishingly small but positive, so ties are broken by the number of such arcs on the way.
"""

from __future__ import annotations

import numpy as np

from ..jit import lean_kernel
from .heap import heap_drop, heap_push
from .paths import Search, mend_order

EQUAL = 1e-9  # costs this close, relatively, are equal
UNREACHED = -1  # the rank of a node that the search did not reach
LAST = 2**31 - 1  # the rank of a node that only marks the end of a trip


@lean_kernel
def rank_by_tree(tail: np.ndarray, head: np.ndarray, cost: np.ndarray, count: int, inner: int, search: Search) -> bool:
    """The quick way, which counts zeros along ``pred``. Returns False if an equal route has fewer."""
    label, order, rank, zeros, key = search.label, search.order, search.rank, search.zeros, search.key
    for n in range(len(label)):
        rank[n], zeros[n] = UNREACHED if n < inner else LAST, 0
    rank[order[0]], key[0], limit, level, most = 0, 0.0, 0.0, 0, 0
    for k in range(1, count):
        j = order[k]
        if label[j] > limit:
            limit, level = label[j] * (1.0 + EQUAL), k
        i = tail[search.pred[j]]
        passed = int(zeros[i]) + int(int(rank[i]) == level)  # in plain Python, numpy's small integers are slow
        rank[j], zeros[j], key[k], most = level, passed, level + passed / count, max(most, passed)
    if most == 0:
        return True
    for a in range(len(head)):  # leaving early also keeps this from being vectorised, which is slower
        i, j = tail[a], head[a]
        if int(zeros[i]) + int(rank[i] == rank[j]) < int(zeros[j]) and label[i] + cost[a] <= label[j] * (1.0 + EQUAL):
            return False
    mend_order(key, order, count, count * count)
    level = 0
    for k in range(1, count):
        level = level if key[k] == key[k - 1] else k
        rank[order[k]] = level
    return True


@lean_kernel
def rank_by_search(
    first: np.ndarray, head: np.ndarray, cost: np.ndarray, start: int, count: int, inner: int, search: Search
) -> None:
    label, order, rank, zeros = search.label, search.order, search.rank, search.zeros
    keys, items = search.key, search.item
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
