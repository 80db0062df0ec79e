"""Sparse LU factors of I − M, where M has an entry for each arc.

One pattern serves every destination. I − M is an M-matrix exactly when the sum over walks converges; it
then needs no pivoting, and all its pivots are positive. So the factoring is also the test of convergence.
SuperLU would redo its analysis for each destination, and hold the GIL.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import kernel, lean_kernel
from ..network.arrays import offsets
from ..network.graph import Graph
from ..network.heap import heap_drop, heap_push

FACTORED, DIVERGES, OVERFLOWS = range(3)
_SMALLEST_PIVOT = 1e-9  # below this the mean walk is over a billion loops long


class Pattern(NamedTuple):
    """Where the factors have entries. Rows and columns are nodes in the order of elimination."""

    place: np.ndarray  # [node] its row
    first: np.ndarray  # [row + 1] entry
    diagonal: np.ndarray  # [row] entry
    column: np.ndarray  # [entry]
    entry: np.ndarray  # [arc] entry


def analyse(graph: Graph) -> Pattern:
    from scipy.sparse import csc_matrix, identity
    from scipy.sparse.linalg import splu

    n, tail, head = graph.node_count, graph.arcs.tail.astype(np.int64), graph.arcs.head.astype(np.int64)
    dominant = csc_matrix((np.ones(len(tail)), (tail, head)), shape=(n, n)) + (len(tail) + 1.0) * identity(n)
    options = {"SymmetricMode": True}
    place = splu(dominant.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).perm_c.astype(np.int64)
    rows, columns = place[tail], place[head]
    first, diagonal, column = _fill(offsets(rows, n), columns[np.argsort(rows, kind="stable")])
    keys = np.repeat(np.arange(n), np.diff(first)) * n + column
    entry = np.searchsorted(keys, rows * n + columns)
    return Pattern(*(values.astype(np.uint32) for values in (place, first, diagonal, column, entry)))


@kernel
def _fill(row_first: np.ndarray, row_column: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's columns, sorted: its own, and those that eliminating earlier rows brings in."""
    n = len(row_first) - 1
    first, diagonal = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    column, last_in = np.empty(4 * n, np.int64), np.full(n, -1)
    keys, items = np.empty(n + 2), np.empty(n + 2, np.uint32)
    count = 0
    for i in range(n):
        if count + n > len(column):
            column = np.concatenate((column, column))
        size = heap_push(keys, items, 0, float(i), i)
        last_in[i] = i
        joining = row_column[row_first[i] : row_first[i + 1]]
        while size:
            for j in joining:
                if last_in[j] != i:
                    last_in[j] = i
                    size = heap_push(keys, items, size, float(j), j)
            k = items[1]
            size = heap_drop(keys, items, size)
            if k == i:
                diagonal[i] = count
            column[count] = k
            count += 1
            joining = column[diagonal[k] + 1 : first[k + 1]] if k < i else column[:0]
        first[i + 1] = count
    return first, diagonal, column[:count]


@lean_kernel
def factor(p: Pattern, m: np.ndarray, lu: np.ndarray, row: np.ndarray) -> int:
    """Factor I − M into ``lu``. ``m`` is indexed by arc, and ``row`` is scratch space."""
    for e in range(len(lu)):
        lu[e] = 0.0
    for a in range(len(m)):
        lu[p.entry[a]] -= m[a]
    for i in range(len(p.diagonal)):
        for e in range(p.first[i], p.first[i + 1]):
            row[p.column[e]] = lu[e]
        row[i] += 1.0
        for e in range(p.first[i], p.diagonal[i]):
            k = p.column[e]
            if row[k] != 0.0:
                multiple = row[k] = row[k] / lu[p.diagonal[k]]
                for u in range(p.diagonal[k] + 1, p.first[k + 1]):
                    row[p.column[u]] -= multiple * lu[u]
        if not row[i] > _SMALLEST_PIVOT:
            return DIVERGES if row[i] > -np.inf else OVERFLOWS
        for e in range(p.first[i], p.first[i + 1]):
            lu[e] = row[p.column[e]]
    return FACTORED


@lean_kernel
def solve(p: Pattern, lu: np.ndarray, x: np.ndarray) -> None:
    """x becomes (I − M)⁻¹ x. It is indexed by row."""
    for i in range(len(x)):
        total = x[i]
        for e in range(p.first[i], p.diagonal[i]):
            total -= lu[e] * x[p.column[e]]
        x[i] = total
    for i in range(len(x) - 1, -1, -1):
        total = x[i]
        for e in range(p.diagonal[i] + 1, p.first[i + 1]):
            total -= lu[e] * x[p.column[e]]
        x[i] = total / lu[p.diagonal[i]]


@lean_kernel
def solve_transposed(p: Pattern, lu: np.ndarray, x: np.ndarray) -> None:
    """x becomes (I − M)⁻ᵀ x."""
    for i in range(len(x)):
        if x[i] != 0.0:
            value = x[i] = x[i] / lu[p.diagonal[i]]
            for e in range(p.diagonal[i] + 1, p.first[i + 1]):
                x[p.column[e]] -= lu[e] * value
    for i in range(len(x) - 1, -1, -1):
        value = x[i]
        if value != 0.0:
            for e in range(p.first[i], p.diagonal[i]):
                x[p.column[e]] -= lu[e] * value
