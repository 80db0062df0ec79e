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
    agrees(tables, [0, 2, 6, 11, 15, 16, 20], loading=loading, theta=0.4)


def test_strategies_where_lines_weigh_a_change_differently():
    model = pd.DataFrame({"term": "transfer", "line": ["A", "B"], "value": [3.0, 0.5]})
    agrees(random_services(3, rules=False), range(0, 24, 3), loading="strategies", theta=0.4, cost_model=model)


@pytest.mark.parametrize("loading", ["cycle-breaking", "tobin", "route-extension"])
def test_a_closure_far_from_a_pairs_routes_can_change_which_cycles_are_cut(loading):
    agrees(grid(2), range(0, 40, 4), loading=loading, theta=8, extension=0.6, transfer_time=0)


def test_the_threads_change_nothing():
    one, two = (logitflow.criticality(**grid(3), loading="strategies", threads=n).output for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("loading", ["double-pass", "strategies"])
def test_riders_pass_a_closed_station_and_walk_back(loading):
    lines = links([("A", "B", 3), ("B", "C", 2)], line="L", headway=4, direction=0)
    walks = pd.DataFrame({"station": ["B", "C"], "to_station": ["C", "B"], "time": 7})
    options = {"lines": lines, "transfers": walks, "demand": od(("A", "B", 10)), "theta": 30, "loading": loading}
    ranked = logitflow.criticality(**options, close="stations").output.set_index("station_id")
    assert ranked.loc["B", ["minutes_lost", "trips_stranded"]].tolist() == pytest.approx([90, 0])


@pytest.mark.parametrize("loading", ["double-pass", "strategies"])
def test_nobody_turns_back_beyond_a_passed_stop_once_the_way_through_it_is_closed(loading):
    rows = [("A", "B", 2, "L", 0), ("B", "C", 2, "L", 1), ("C", "B", 2, "M", 1), ("D", "B", 2, "N", 1)]
    lines = links([*rows, ("A", "D", 30, "N", 1), ("B", "E", 9, "M", 1)], "line", "alight", headway=4, direction=1)
    agrees({"lines": lines, "demand": od(("A", "B", 10), ("D", "E", 7), ("A", "E", 3))}, range(6), loading=loading)
