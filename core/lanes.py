"""Sixteen numbers side by side, so that a kernel can serve sixteen destinations in one sweep.

Compiled, `Lanes` and `Mask` are vectors in the registers of whatever CPU there is; see `lane_code`. Otherwise they are
rows of numpy, and the bodies below run. They take ``+ - * /``, ``-x``, ``abs`` and the six comparisons, with a plain
number on either side. Masks take ``& | ^ ~``. There is no ``+=``, which on a numpy row would change its aliases too.

Only `total`, `least`, `any_of`, `all_of`, `bits` and `tally` look across lanes.
"""

from __future__ import annotations

from typing import Any, Union

import numpy as np

from .jit import COMPILED

WIDTH = 16
Lanes = np.ndarray
Mask = np.ndarray
Number = Union[Lanes, float]  # a plain number stands for itself in every lane

_BITS = 1 << np.arange(WIDTH)
_CACHE_LINE = 64


def rows(count: int, fill: float = 0.0, dtype: Any = np.float64) -> np.ndarray:
    """A [row, lane] array that starts on a cache line. For Python to call, not kernels."""
    size = count * WIDTH * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    array = room[start : start + size].view(dtype).reshape(count, WIDTH)
    if fill:
        array.fill(fill)
    return array


def load(array: np.ndarray, row: Any) -> Lanes:
    """A row of a C-ordered [row, lane] array of float64, float32 or int32. Rows count from 0, never from the end."""
    return array[row].astype(np.float64)


def store(array: np.ndarray, row: Any, x: Number) -> None:
    array[row] = x


def splat(number: float) -> Lanes:
    return np.full(WIDTH, number, np.float64)


def lane(x: Lanes, index: Any) -> float:
    return x[index]


def minimum(x: Number, y: Number) -> Lanes:
    """A NaN in ``x`` is passed over. ``y`` must have none."""
    return np.fmin(x, y)


def maximum(x: Number, y: Number) -> Lanes:
    """A NaN in ``x`` is passed over. ``y`` must have none."""
    return np.fmax(x, y)


def select(mask: Mask, then: Number, otherwise: Number) -> Lanes:
    """What is not selected may be infinite or NaN."""
    return np.where(mask, then, otherwise).astype(np.float64, copy=False)


def exp(x: Lanes) -> Lanes:
    """Compiled, it is 0 below −708, where numpy's is under 4e-308."""
    return np.exp(x)


def log(x: Lanes) -> Lanes:
    return np.log(x)


def total(x: Lanes) -> float:
    return np.add.reduce(x)


def least(x: Lanes) -> float:
    """``x`` must have no NaN."""
    return np.minimum.reduce(x)


def any_of(mask: Mask) -> bool:
    return b"\1" in mask.tobytes()  # a fifth of the time of numpy's any


def all_of(mask: Mask) -> bool:
    return b"\0" not in mask.tobytes()


def bits(mask: Mask) -> int:
    """Lane k is bit k, so that it fits an array of uint16."""
    return int(_BITS.dot(mask))


def mask_of(number: Any) -> Mask:
    """The reverse of `bits`."""
    return _BITS & int(number) != 0


def tally(array: np.ndarray, row: Any, number: Any, step: int) -> int:
    """Add ``step`` to a row of int32 in the lanes of ``number``. Returns the lanes that are then 0. Both are `bits`."""
    array[row] += step * mask_of(number)
    return bits(array[row] == 0)


def lowest_bit(number: Any) -> int:
    """The position of the lowest bit that is set in an integer other than 0."""
    return (int(number) & -int(number)).bit_length() - 1


if COMPILED:
    from . import lane_code

    lane_code.teach_numba(globals(), WIDTH)
