"""The short cuts of Rank closures, against loading every pair again."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from strategy_oracle import random_services
from support import links, od

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")

CLASSES = pd.DataFrame(
    [("a", 0.3, "theta", 0.05), ("a", 0.3, "platform", 2), ("b", 0.7, "theta", 4), ("b", 0.7, "wait", 2)],
    columns=["class", "share", "term", "value"],
)


def grid(seed, side=5):
    """Lines along the streets of a grid, with whole minutes so that routes tie, and with a spur."""
    random, at = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    rows = [
        (a, b, random.integers(0, 5), f"L{k}", 2 + 2 * (k % 4))
        for k, stops in enumerate([*at, *at.T, [0, side * side]])
        for a, b in zip(stops, stops[1:])
    ]
    pairs = [(a, b, random.integers(1, 99)) for a in range(side * side + 1) for b in at.flat if random.random() < 0.3]
    return {"lines": links(rows, "line", "headway", direction=0), "demand": od(*pairs)}


def agrees(tables, rows, **options):
    ranked = logitflow.criticality(**tables, **options).output
    for row in rows:
        full = logitflow.scenario(**tables, **options, closed=tables["lines"].iloc[[row]])
        found = ranked[["minutes_lost", "benefit_lost", "trips_stranded"]].iloc[row].tolist()
        assert found == pytest.approx([-full.minutes_saved, -full.benefit, full.trips_stranded], abs=1e-4)
    return ranked


@pytest.mark.parametrize(
    "options", [{"loading": "optimal-strategies"}, {"theta": 0.02}, {"theta": 300}, {"cost_model": CLASSES}]
)
def test_strategies_with_ties_and_two_groups_of_destinations(options):
    ranked = agrees(grid(1), [0, 7, 13, 22, 31, 40], **{"loading": "strategies", **options})
    assert ranked.trips_stranded[40] > 0 < ranked.minutes_lost[7]


@pytest.mark.parametrize("loading", ["strategies", "optimal-strategies"])
@pytest.mark.parametrize("seed", range(2))
def test_strategies_with_services_and_zones(seed, loading):
    tables = random_services(seed + 2)
    if seed:
        walks = [(zone, (zone + k) % 7, 1.0 + 5 * k) for zone in range(7) for k in range(1 + zone % 2)]
        tables["connectors"] = pd.DataFrame(walks, columns=["zone", "station", "time"])
    agrees(tables, range(0, len(tables["lines"]), 3), loading=loading, theta=0.4)


@pytest.mark.parametrize("loading", ["cycle-breaking", "tobin", "route-extension"])
def test_a_closure_far_from_a_pairs_routes_can_change_which_cycles_are_cut(loading):
    agrees(grid(2), range(0, 40, 4), loading=loading, theta=8, extension=0.6, transfer_time=0)


def test_the_threads_change_nothing():
    one, two = (logitflow.criticality(**grid(3), loading="strategies", threads=n).output for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
