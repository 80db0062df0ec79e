"""Two routes to one answer agree, on every kind of network, between stations and zones, under every loading."""

import os
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from scenario_networks import network_of

import logitflow
from logitflow.spec.common import LOADING

ROADS = "user-equilibrium"
TABLES = ("stations", "lines", "transfers", "services", "connectors", "turns")
_LOADINGS = {
    "metro": LOADING.options,
    "services": ("strategies", "optimal-strategies", "double-pass"),
    "gtfs": ("strategies", "optimal-strategies", "double-pass", "route-extension"),
    "streets": ("all-or-nothing", "markov", "tobin", "cycle-breaking", ROADS),
    "osm": ("single-pass", "markov", ROADS),
}
_ALL = [(kind, loading) for kind, loadings in _LOADINGS.items() for loading in loadings]
_ROUNDS = int(os.environ.get("LOGITFLOW_ROUNDS", 1))  # set it higher for a longer search
CASES = [
    (*case, seed, bool((seed + seed // len(_ALL)) % 2)) for seed, case in zip(range(_ROUNDS * len(_ALL)), cycle(_ALL))
]


@pytest.fixture(params=CASES, ids=lambda case: "-".join(map(str, case)))
def case(request, tmp_path):
    kind, loading, seed, zones = request.param
    run, random = network_of(kind, seed, tmp_path, zones=zones)
    options = {"gap": 1e-12} if loading == ROADS else {"theta": 2.0} if loading == "markov" else {}
    return {**run, "loading": loading, **options}, random


def figures(result):
    names = ("minutes_saved", "benefit", "trips_stranded", "trips_newly_served", "extra_vehicles")
    return np.array([getattr(result, name) for name in names])


def by_track(flows, column="flow"):
    keys = [flows[name].astype(str) for name in ("from_station", "to_station", "line")]
    return flows.groupby(keys)[column].sum().loc[lambda flow: flow > 1e-3]


def assert_same(one, other):
    np.testing.assert_allclose(figures(one), figures(other), atol=1e-3)
    pd.testing.assert_series_equal(by_track(one.output), by_track(other.output), atol=1e-3)


def ids_of(lines):
    return lines.link_id.to_numpy() if "link_id" in lines else np.arange(1, len(lines) + 1)


def originals(lines):
    """The rows that are not an import's copies of streets."""
    return np.flatnonzero(lines.copy_of.isna()) if "copy_of" in lines else np.arange(len(lines))


def assigned(run):
    """By an algorithm that knows nothing of scenarios."""
    run = dict(run)
    if run["loading"] == ROADS:
        del run["loading"]
        return logitflow.userequilibrium(**run)
    return logitflow.batch(demands={"": run.pop("demand")}, **run)


def test_closing_a_row_is_deleting_it(case):
    run, random = case
    lines = run["lines"]
    rows = random.choice(originals(lines), 3, replace=False)
    ids = pd.DataFrame({"link_id": ids_of(lines)[rows]})
    closed = logitflow.scenario(**run, closed=ids)
    assert (closed.output.status == "closed").sum() >= 3
    assert_same(closed, logitflow.scenario(**run, changes=ids.assign(action="close")))
    assert_same(closed, logitflow.scenario(**run, scenario_lines=lines.drop(rows).sample(frac=1, random_state=0)))


def test_a_change_is_an_edited_copy(case):
    run, random = case
    lines, edited = run["lines"], run["lines"].copy()
    rows = random.choice(originals(lines), 2, replace=False)
    ids = ids_of(lines)[rows]
    edited.loc[rows[0], [name for name in lines if name.startswith("time")]] *= 0.4
    table = [{"action": "multiply", "link_id": ids[0], "field": "time", "value": 0.4}]
    if "line" in lines and lines.line.notna().all():
        edited.loc[lines.line == lines.line[rows[1]], "headway"] *= 1.7
        table.append({"action": "multiply", "line": lines.line[rows[1]], "field": "headway", "value": 1.7})
    else:
        edited["capacity"] = lines.capacity * np.where(lines.index == rows[1], 0.25, 1)
        table.append({"action": "multiply", "link_id": ids[1], "field": "capacity", "value": 0.25})
    changed = logitflow.scenario(**run, changes=pd.DataFrame(table))
    assert (changed.output.status == "changed").any()
    assert_same(changed, logitflow.scenario(**run, scenario_lines=edited))


def mixed_changes(run, random):
    lines = run["lines"]
    a, b = ids_of(lines)[random.choice(originals(lines), 2, replace=False)]
    rows = [
        {"action": "close", "link_id": a},
        {"action": "multiply", "link_id": b, "field": "time", "value": 0.3},
        {"action": "close", "station": random.choice(lines.from_station)},
    ]
    return pd.DataFrame(rows, dtype=object)


def test_the_saved_network_gives_the_same_flows_and_the_reverse_undoes_it(case, tmp_path):
    run, random = case
    there = logitflow.scenario(**run, changes=mixed_changes(run, random), scenario_network=tmp_path / "new.gpkg")
    saved = {**{name: value for name, value in run.items() if name not in TABLES}, "network": tmp_path / "new.gpkg"}
    pd.testing.assert_series_equal(by_track(assigned(saved).output), by_track(there.output), atol=1e-3)
    pd.testing.assert_series_equal(
        by_track(assigned(run).output), by_track(there.output, "base"), atol=1e-3, check_names=False
    )
    back = logitflow.scenario(**saved, **{f"scenario_{name}": run[name] for name in TABLES if name in run})
    np.testing.assert_allclose(figures(back)[[0, 1, 3, 2, 4]] * [-1, -1, 1, 1, -1], figures(there), atol=1e-3)


@pytest.mark.parametrize("close", ["segments", "stations"])
def test_a_ranking_is_a_full_run_for_each(case, close):
    run, random = case
    run = {name: value for name, value in run.items() if name != "gap"}
    run["loading"] = run["loading"].replace(ROADS, "double-pass")
    ranked = logitflow.criticality(**run, close=close).output
    column, key = ("link_id", "link_id") if close == "segments" else ("station", "station_id")
    ranked = ranked[ranked.minutes_lost.ne(0) | ranked.trips_stranded.ne(0)]
    for row in ranked.iloc[random.choice(len(ranked), 2, replace=False)].itertuples():
        full = logitflow.scenario(**run, changes=pd.DataFrame({"action": ["close"], column: getattr(row, key)}))
        assert [-row.minutes_lost, -row.benefit_lost, row.trips_stranded] == pytest.approx(figures(full)[:3], abs=0.02)
