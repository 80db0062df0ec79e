"""Fewer pairs that stand for the same trips."""

import numpy as np
import pytest

from logitflow.core.forecast import thinning

COUNT = 300
SAME = np.arange(COUNT)


@pytest.fixture
def trips(monkeypatch):
    monkeypatch.setattr(thinning, "MOST_PAIRS", 20_000)
    return np.random.default_rng(0).lognormal(0, 2, (COUNT, COUNT))


def thinned(trips, least, given=None, old=SAME):
    origin, destination, values = thinning.thinned(trips, given, old, least)
    found = np.zeros(trips.shape)
    found[origin, destination] = values
    return found


def test_the_totals_and_the_pattern_are_kept(trips):
    least = trips.sum() / thinning.MOST_PAIRS
    found = thinned(trips, least)
    assert np.count_nonzero(found) < thinning.MOST_PAIRS
    assert found.sum(axis=1) == pytest.approx(trips.sum(axis=1), rel=1e-12)
    assert found.sum(axis=0) == pytest.approx(trips.sum(axis=0), rel=1e-6)
    assert (found == trips)[trips >= least].all()
    assert found[:100, 200:].sum() == pytest.approx(trips[:100, 200:].sum(), rel=0.03)


def test_a_given_table_stays_whole(trips):
    given = trips * (np.random.default_rng(1).random(trips.shape) < 0.3)
    assert (thinned(trips, 30.0, given) == trips)[given > 0].all()
    assert np.array_equal(thinned(given, 30.0, given), given)


def test_a_scenario_draws_the_lots_of_its_base(trips):
    more = np.pad(1.01 * trips, (1, 0), constant_values=1.0)
    before, after = thinned(trips, 30.0) > 0, thinned(more, 30.0, old=np.append(-1, SAME))[1:, 1:] > 0
    assert np.count_nonzero(before != after) < 0.02 * before.sum()
