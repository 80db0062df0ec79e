"""A binary heap in two arrays, for kernels."""

from __future__ import annotations

import numpy as np

from ..jit import lean_kernel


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
