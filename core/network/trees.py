"""Least-cost searches from several nodes in one call, kept for the kernels that build on them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel
from .paths import GAVE_UP, Search, by_buckets, by_heap, sort_scans
from .ranks import rank_by_search, rank_by_tree

_CELLS = 2**17  # rows times nodes: enough to be worth a call, and little enough to stay in the cache


class Trees(NamedTuple):
    """A row for each search, as in `Search`."""

    label: np.ndarray  # [row, node]
    pred: np.ndarray  # [row, node]
    order: np.ndarray  # [row, position]
    rank: np.ndarray  # [row, node], if asked for
    reached: np.ndarray  # [row] the length of its order


def grow_trees(
    first: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    starts: np.ndarray,
    inner: int,
    ranked: bool,
) -> Iterator[tuple[int, int, Trees]]:
    """The trees of ``starts[low:high]``, a few at a time. Each overwrites the last.

    The general searches are called from here, so that they are compiled only for a network that needs them.
    """
    nodes = len(first) - 1
    rows, search = max(min(_CELLS // nodes, len(starts)), 1), Search.sized(nodes, len(head))
    trees = Trees._make([*(np.empty((rows, nodes), array.dtype) for array in search[:4]), np.empty(rows, np.int64)])
    unsettled = np.empty(rows, dtype=np.int64)
    for low in range(0, len(starts), rows):
        some = starts[low : low + rows]
        for row in unsettled[: _grow(first, tail, head, cost, some, inner, ranked, search, trees, unsettled)].tolist():
            own = Search(trees.label[row], trees.pred[row], trees.order[row], trees.rank[row], *search[4:])
            if trees.reached[row] == GAVE_UP:
                trees.reached[row] = by_heap(first, head, cost, some[row], inner, own)
            if ranked:
                rank_by_search(first, head, cost, some[row], trees.reached[row], inner, own)
        yield low, low + len(some), trees


@lean_kernel
def _grow(
    first: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    starts: np.ndarray,
    inner: int,
    ranked: bool,
    search: Search,
    trees: Trees,
    unsettled: np.ndarray,
) -> int:
    """By the quick ways alone. Lists the rows for which they fail, and returns their number."""
    _, _, _, _, zeros, key, item, later, scanned, bucket = search
    label, pred, order, rank, reached = trees
    failed = 0
    for row in range(len(starts)):
        own = Search(label[row], pred[row], order[row], rank[row], zeros, key, item, later, scanned, bucket)
        count = by_buckets(first, head, cost, starts[row], inner, own)
        reached[row] = count = GAVE_UP if count == GAVE_UP else sort_scans(count, own)
        if count == GAVE_UP or (ranked and not rank_by_tree(tail, head, cost, count, inner, own)):
            unsettled[failed] = row
            failed += 1
    return failed


@lean_kernel
def tree_arcs(inner: int, label: np.ndarray, pred: np.ndarray, order: np.ndarray, kept: np.ndarray) -> int:
    """List the arcs of a tree, from its root outwards. ``order`` is cut to the nodes reached."""
    count = len(order) - 1
    for k in range(count):
        kept[k] = pred[order[k + 1]]
    for j in range(inner, len(label)):
        if label[j] < np.inf:
            kept[count] = pred[j]
            count += 1
    return count
