"""Lanes against numpy, compiled and plain."""

import numpy as np
import pytest

from logitflow.core import lanes as ln
from logitflow.core.jit import inlined, lane_kernel, uncompiled

EDGES = [0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, 1e308, -1e308, 5e-324, 1e-310, 709.7, 709.9, -707.9, -1e5, 2.0, 0.5]


@inlined
def both(x, y):
    return ln.minimum(x, y), ln.maximum(x, 0.25)


@lane_kernel
def everything(given, narrow, whole, out, numbers):
    x, y = ln.load(given, 0), ln.load(given, np.uint32(1))
    low, high = both(x, y)
    below = x < y
    ln.store(out, 0, (x + y) * 2 - 1.5 / y + x * numbers[0])
    ln.store(out, 1, -abs(x))
    ln.store(out, 2, low)
    ln.store(out, 3, high)
    ln.store(out, 4, ln.select(below & ~(x >= 0.0) | (y == 3), x, 7))
    ln.store(out, 5, ln.select(ln.mask_of(ln.bits(below ^ (x != y))), 1.0, ln.splat(0)))
    ln.store(out, 6, ln.load(narrow, 0) + ln.load(whole, 0))
    ln.store(narrow, 1, x)
    ln.store(whole, 1, y)
    numbers[0], numbers[1], numbers[2], numbers[3] = ln.total(x), ln.least(x), ln.lane(x, 5), ln.bits(x >= 0)
    numbers[4], numbers[5], numbers[6] = ln.any_of(x > 99), ln.all_of(x <= 99), ln.lowest_bit(np.uint64(1 << 40))


@lane_kernel
def exp_and_log(given, exps, logs):
    for row in range(len(given)):
        ln.store(exps, row, ln.exp(ln.load(given, row)))
        ln.store(logs, row, ln.log(ln.load(given, row)))


@pytest.fixture(params=["compiled", "plain"])
def _either_way(request):
    if request.param == "compiled":
        yield
    else:
        with uncompiled():
            yield


@pytest.mark.usefixtures("_either_way")
def test_every_operation_is_numpys():
    rng = np.random.default_rng(0)
    given, narrow, whole = ln.rows(2), ln.rows(2, 0.5, np.float32), ln.rows(2, -3, np.int32)
    x, y = given[:] = rng.integers(-8, 8, 16) / 2, rng.integers(1, 4, 16)
    out, numbers = ln.rows(7), np.full(7, 3.0)
    everything(given, narrow, whole, out, numbers)
    picked = np.where((x < y) & (x < 0) | (y == 3), x, 7)
    expected = (x + y) * 2 - 1.5 / y + x * 3, -abs(x), np.minimum(x, y), np.maximum(x, 0.25), picked, x > y, [-2.5] * 16
    np.testing.assert_array_equal(out, expected)
    np.testing.assert_array_equal([narrow[1], whole[1]], given)
    assert list(numbers) == [x.sum(), x.min(), x[5], sum(2**k for k in range(16) if x[k] >= 0), 0, 1, 40]
    assert given.ctypes.data % 64 == 0


def test_exp_and_log_are_right_to_the_last_digits_whatever_the_neighbours():
    rng = np.random.default_rng(1)
    spread = [rng.uniform(-708, 709, 8000), 10 ** rng.uniform(-320, 308, 8000), rng.normal(1, 0.2, 8000)]
    given = np.concatenate([EDGES, [np.nan] * 16, *spread, 1 + rng.normal(0, 1e-9, 160)]).reshape(-1, 16)
    exps, logs, again = np.empty((3, *given.shape))
    exp_and_log(given, exps, logs)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(exps, np.exp(given), rtol=7e-16)
        np.testing.assert_allclose(logs, np.log(given), rtol=7e-16)
    assert (exps[0, 0], logs[0, 2]) == (1.0, 0.0)
    order = rng.permutation(given.size)
    exp_and_log(given.ravel()[order].reshape(-1, 16), again, logs)
    np.testing.assert_array_equal(again.ravel(), exps.ravel()[order])
