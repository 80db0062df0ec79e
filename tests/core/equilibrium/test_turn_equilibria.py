"""Equilibria with turns equal those of the same synthetic network expanded by hand."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from support import street_grid


def with_turns(seed):
    """Lines, trips, a turns table, and the expanded lines and stations, in which a turn is a link of its own."""
    lines, trips, random = street_grid(seed)
    moves = lines.merge(lines, left_on="to_station", right_on="from_station", suffixes=("", "_on"))
    moves = moves.assign(listed=random.random(len(moves)) < 0.6, allowed=random.random(len(moves)) > 0.2)
    moves["delay"] = random.uniform(0, 2, len(moves)) * moves.listed
    turns = moves[moves.listed][["link_id", "link_id_on", "delay", "allowed"]]
    moves = moves[np.where(moves.listed, moves.allowed, moves.to_station_on != moves.from_station)]
    start, end = 1000 + lines.link_id, 2000 + lines.link_id
    parts = [
        (2000 + moves.link_id, 1000 + moves.link_id_on, moves.delay),
        (lines.from_station, start, 0.0),
        (end, lines.to_station, 0.0),
    ]
    free = [
        pd.DataFrame({"from_station": a, "to_station": b, "time": t, "alpha": 0, "direction": 1}) for a, b, t in parts
    ]
    expanded = pd.concat([lines.assign(from_station=start, to_station=end), *free], ignore_index=True)
    ids = np.union1d(expanded.from_station, expanded.to_station)
    by_hand = {
        "lines": expanded.drop(columns="link_id"),
        "stations": pd.DataFrame({"station_id": ids, "through": ids >= 1000}),
    }
    return lines, trips, turns.set_axis(["from_link", "to_link", "time", "allowed"], axis=1), by_hand


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("function", "options"), [("userequilibrium", {}), ("stochasticequilibrium", {"loading": "markov", "theta": 1.5})]
)
def test_flows_and_costs(seed, function, options):
    lines, trips, turns, by_hand = with_turns(seed)
    if options:  # Markov's walks end where they first reach their destination, and the expanded network's do not
        trips, onward = trips[trips.destination == 7], 1000 + lines.link_id[lines.from_station == 7]
        by_hand["lines"] = by_hand["lines"][~by_hand["lines"].to_station.isin(onward)]
        trips = trips.assign(trips=8 * trips.trips)
    ours, right = (
        getattr(logitflow, function)(**tables, demand=trips, gap=1e-11, **options)
        for tables in ({"lines": lines, "turns": turns}, by_hand)
    )
    assert ours.converged
    np.testing.assert_allclose(ours.output.flow, right.output.flow[: len(lines)], atol=1e-3)
    np.testing.assert_allclose(ours.skims.least_cost, right.skims.least_cost, rtol=1e-6)
    assert ours.objective == pytest.approx(right.objective, rel=1e-9)
    made = ours.turn_flows.merge(turns, on=["from_link", "to_link"])
    assert not made.flow[~made.allowed].any()
    assert made.flow @ made.time == pytest.approx(
        right.output.flow[len(lines) :] @ right.output.time[len(lines) :], rel=1e-5
    )


def test_classes():
    lines, trips, turns, by_hand = with_turns(4)
    toll = pd.Series(np.arange(len(lines)) % 3)
    classes = pd.DataFrame({"class": ["car", "lorry"], "pce": [1, 2], "cost_field": [None, "toll"]})
    options = {
        "demand": trips.assign(**{"class": np.resize(classes["class"], len(trips))}),
        "classes": classes,
        "gap": 1e-10,
    }
    ours = logitflow.userequilibrium(lines=lines.assign(toll=toll), turns=turns, **options)
    right = logitflow.userequilibrium(network=by_hand, lines=by_hand["lines"].assign(toll=toll), **options)
    assert ours.converged
    np.testing.assert_allclose(ours.output.pce_flow, right.output.pce_flow[: len(lines)], atol=0.01)
    made = ours.turn_flows
    np.testing.assert_allclose(made.flow_car + made.flow_lorry, made.flow)


def test_the_combined_model():
    lines, _, turns, by_hand = with_turns(1)
    zones = pd.DataFrame({"zone": [0, 3, 9, 12, 19], "productions": [300, 500, 200, 400, 600], "attractions": 400})
    modes = pd.DataFrame({"mode": ["car"], "network": "road", "theta": 0.1})
    ours, right, free = (
        logitflow.combined(**tables, zones=zones, modes=modes, gap=1e-9)
        for tables in ({"lines": lines, "turns": turns}, by_hand, {"lines": lines})
    )
    np.testing.assert_allclose(ours.output.flow, right.output.flow[: len(lines)], atol=0.01)
    np.testing.assert_allclose(ours.mode_trips[["trips", "time"]], right.mode_trips[["trips", "time"]], rtol=1e-5)
    assert ours.objective > free.objective + 1
    assert ours.turn_flows.flow.sum() == pytest.approx(ours.output.flow.sum() - 2000)
