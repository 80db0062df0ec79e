"""Zones that can be walked between, under every method, with riding among the choices."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from logitflow.spec.algorithms.routes import ROUTE_SETS
from logitflow.spec.loadings import LOADINGS
from support import links, od

TRIPS = od(("n", "s", 100))
LOGIT = [name for name, loading in LOADINGS.items() if loading.logit]
WIDE = {"theta": 1, "extension": 1, "tolerance": 1}


def network(lined, *walks):
    """The ride from B to C takes 2 minutes, wait included."""
    lines = links([("B", "C", 1.5, "R"), ("A", "D", 60, "G")], "line", headway=1, capacity=1e9, direction=1)
    lines = lines if lined else lines[["from_station", "to_station", "capacity", "direction"]].assign(time=[2, 60])
    return {"lines": lines, "connectors": pd.DataFrame(walks, columns=["zone", "station", "time"])}


# In both, walking by A is a minute quicker than riding. In the second, A is the nearest station of both zones.
CONNECTORS = [
    (("n", "A", 3), ("s", "A", 3), ("n", "B", 2.5), ("s", "C", 2.5)),
    (("n", "A", 3), ("s", "A", 3.6), ("n", "B", 3.1), ("s", "C", 3.7)),
]
RIDERS = [100 / (1 + np.exp(1)), 100 / (1 + np.exp(2.2))]


@pytest.mark.parametrize("lined", [True, False])
@pytest.mark.parametrize("case", [0, 1])
def test_every_logit_method_splits_them_alike(lined, case):
    given = {**network(lined, *CONNECTORS[case]), "demand": TRIPS, **WIDE}
    for loading in LOGIT:
        flows = logitflow.stochasticequilibrium(**given, loading=loading, period=60).output
        assert flows.flow.sum() == pytest.approx(RIDERS[case]), loading
    for method in ROUTE_SETS.parameters["METHOD"].options:
        routes = logitflow.routesets(**given, method=method).output
        flows = logitflow.routelogit(**given, routes=routes).output
        assert flows.flow.sum() == pytest.approx(RIDERS[case]), method


@pytest.mark.parametrize("loading", [name for name in LOADINGS if name != "probit"])
def test_every_loading_serves_them(loading):
    given = {**network(True, *CONNECTORS[1]), "loading": loading}
    skims = logitflow.skim(**given).output.set_index(["origin", "destination"])
    assert skims.least_cost["n", "s"] == pytest.approx(6.6)
    assert logitflow.batch(**given, demands=[TRIPS]).trips_unassigned == 0


@pytest.mark.parametrize("case", [0, 1])
def test_riding_is_a_choice_under_the_other_algorithms(case):
    given = {**network(True, *CONNECTORS[case]), "demand": TRIPS}
    assert logitflow.transitequilibrium(**given, theta=1, period=60).output.flow.sum() == pytest.approx(RIDERS[case])
    if case == 0:  # only segments are misjudged, and in the other case even a free ride would be slower
        assert 0 < logitflow.probit(**given, variance=30, draws=60).output.flow.sum() < 50
    closures = logitflow.criticality(**given, theta=1).output.set_index("from_station")
    assert closures.benefit_lost["B"] == pytest.approx(-100 * np.log(1 - RIDERS[case] / 100))
    assert closures.trips_stranded.sum() == 0
    quicker = pd.DataFrame({"action": ["set"], "line": "R", "field": "time", "value": 0.5})
    riders = logitflow.scenario(**given, theta=1, changes=quicker).output.flow.sum()
    assert riders == pytest.approx(100 / (1 + (100 / RIDERS[case] - 1) / np.e))
    counted = {**given, "lines": given["lines"].assign(count=[RIDERS[case], None])}
    model = logitflow.calibrate(**counted, terms=["theta"], theta=0.5).output
    assert model.set_index("term").value["theta"] == pytest.approx(1, rel=1e-2)
    routes = logitflow.routesets(**given).output
    assert logitflow.coverage(**network(True, *CONNECTORS[case]), routes=routes, generated=routes).coincidence_rate == 1


@pytest.mark.parametrize("method", ["bush", "frank-wolfe"])
def test_drivers_walk_once_the_road_is_as_slow(method):
    given = network(False, ("n", "A", 5), ("s", "A", 5), ("n", "B", 3), ("s", "C", 3))
    given["lines"] = given["lines"].assign(capacity=40, alpha=1, beta=1)
    flows = logitflow.userequilibrium(**given, demand=TRIPS, method=method, gap=1e-8).output
    assert flows.flow.sum() == pytest.approx(40)  # 3 + 2 × (1 + 40 / 40) + 3 minutes, against 10 on foot


@pytest.mark.parametrize("method", ["likelihood", "log-ratio"])
def test_calibration_compares_the_walk_with_the_ride(method):
    routes = pd.DataFrame({"origin": "n", "destination": "s", "route": ["", "B>C"], "trips": [90, 10]})
    model = logitflow.calibrate(**network(True, *CONNECTORS[1]), routes=routes, method=method, terms=["theta"]).output
    assert model.set_index("term").value["theta"] == pytest.approx(np.log(9) / 2.2, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_listed_routes_read_back_as_they_were_loaded(seed):
    """Walks between stations make several walks all the way, and several ways to one departure."""
    random, stations = np.random.default_rng(seed), list("ABCDE")
    hops = [(*pair, random.uniform(1, 3), line) for line in "RG" for pair in pairwise(random.permutation(stations))]
    walks = [(a, b, random.uniform(0.5, 3)) for a in stations for b in stations if a != b and random.random() < 0.3]
    given = {
        "lines": links(hops, "line", headway=2),
        "transfers": pd.DataFrame(walks, columns=["station", "to_station", "time"]),
        "transfer_weight": 2,
        "theta": 0.3,
    }
    places = stations
    if seed % 3:
        places = list("xyz")
        connectors = [(z, s, random.uniform(1, 6)) for z in places for s in random.choice(stations, 3, replace=False)]
        given["connectors"] = pd.DataFrame(connectors, columns=["zone", "station", "time"])
    given["demand"] = od(*((a, b, 10) for a in places for b in places if a != b))
    routes = logitflow.routesets(**given, max_routes=1000).output
    listed, loaded = logitflow.routelogit(**given, routes=routes), logitflow.dial(**given)
    np.testing.assert_allclose(listed.output.flow, loaded.output.flow, atol=1e-9)
    np.testing.assert_allclose(listed.station_flows.entries, loaded.station_flows.entries, atol=1e-9)


def pairwise(stations):
    return zip(stations, stations[1:])


@pytest.mark.parametrize("options", [{}, {"mean_time": 24}, {"loading": "strategies"}, {"loading": "all-or-nothing"}])
def test_an_estimate_is_not_swamped_by_walks_that_nobody_counts(options):
    walks = [("w1", "P", 2), ("w2", "P", 2), ("w3", "P", 2), ("e", "Q", 2)]
    result = logitflow.estimatedemand(
        lines=links([("P", "Q", 17)], line="L", headway=6),
        connectors=pd.DataFrame(walks, columns=["zone", "station", "time"]),
        station_counts=pd.DataFrame({"station_id": ["P", "Q"], "entries": [60, 30], "exits": [30, 60]}),
        **options,
    )
    trips = result.output.set_index(["origin", "destination"]).trips
    assert (trips.sum(), trips["w2", "e"], trips["e", "w3"]) == pytest.approx((90, 20, 10), rel=0.01)
