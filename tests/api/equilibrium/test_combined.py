"""The combined model, checked from its outputs."""

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import logitflow
from support import REGION, links

ROADS = links([(1, 2, 10, 60), (2, 3, 12, 60), (1, 3, 25, 80)], "capacity", length=[10, 12, 20])
RAIL = links([("a", "c", 18)], length=22)
ZONES = pd.DataFrame(
    {
        "zone": [1, 2, 3],
        "rail_station": ["a", None, "c"],
        "class": "p",
        "productions": [100, 60, 80],
        "attractions": [70, 80, 90],
    }
)
MODES = pd.DataFrame(
    {
        "class": "p",
        "mode": ["car", "train"],
        "network": ["road", "rail"],
        "theta": 0.1,
        "constant": [0.5, 0],
        "per_km": [-0.02, -0.01],
    }
)
TINY = {"lines": ROADS, "rail": RAIL, "zones": ZONES, "modes": MODES}


def region():
    return {name: geopandas.read_file(REGION, layer=name) for name in geopandas.list_layers(REGION).name}


@pytest.mark.parametrize("vehicles", [{}, {"auto": 0.7, "bus": 0.05, "truck": 2.5}])
def test_the_outputs_are_an_equilibrium(vehicles):
    tables = region()
    modes = tables["modes"] = tables["modes"].assign(vehicles_per_trip=tables["modes"]["mode"].map(vehicles).fillna(1))
    result = logitflow.combined(network=tables, gap=1e-9)
    assert result.converged
    assert result.residual <= 1e-9
    assert np.isnan(result.objective) == bool(vehicles)
    trips, zones = result.mode_trips, tables["zones"].set_index(["class", "zone"]).sort_index()
    np.testing.assert_allclose(trips.groupby(["class", "origin"]).trips.sum(), zones.productions, rtol=1e-6)
    np.testing.assert_allclose(trips.groupby(["class", "destination"]).trips.sum(), zones.attractions, rtol=1e-6)

    bands = pd.merge_asof(
        trips.sort_values("distance"),
        modes.astype({"from_km": float}).sort_values("from_km"),
        left_on="distance",
        right_on="from_km",
        by=["class", "mode"],
    )
    bands["weight"] = np.exp(
        bands.constant + bands.band_constant + bands.per_km * bands.distance - bands.theta * bands.time
    )
    pairs = bands.groupby(["class", "origin", "destination"])
    np.testing.assert_allclose(
        bands.trips / pairs.trips.transform("sum"), bands.weight / pairs.weight.transform("sum"), atol=1e-4
    )

    roads, by_road = result.output, bands[bands.network == "road"]
    np.testing.assert_allclose(roads.flow_auto + roads.flow_bus + roads.flow_truck, roads.flow)
    roads["weight"] = roads.time * (1 + 0.15 * (roads.flow / roads.capacity) ** 4)
    least = dict(
        nx.shortest_path_length(
            nx.from_pandas_edgelist(roads, "from_station", "to_station", "weight", nx.MultiDiGraph), weight="weight"
        )
    )
    np.testing.assert_allclose(by_road.time, [least[o][d] for o, d in zip(by_road.origin, by_road.destination)])
    assert abs(1 - (by_road.trips * by_road.vehicles_per_trip) @ by_road.time / (roads.flow @ roads.weight)) <= 1e-9
    by_rail, rail = bands[bands.network == "rail"], result.rail_flows
    assert rail.flow @ rail.time == pytest.approx(by_rail.trips @ by_rail.time)
    np.testing.assert_allclose(rail.flow_train + rail.flow_freight_train, rail.flow)


def optimum():
    """Eq. 5a over the flows of every road route and the rail trips, by SLSQP."""
    graph = nx.from_pandas_edgelist(ROADS, "from_station", "to_station", True).to_directed()
    edges, pairs = list(graph.edges), [(o, d) for o in (1, 2, 3) for d in (1, 2, 3) if o != d]
    routes = [path for o, d in pairs for path in nx.all_simple_paths(graph, o, d)]
    uses = np.array([[edge in zip(path, path[1:]) for path in routes] for edge in edges], dtype=float)
    serves = np.array([[(path[0], path[-1]) == pair for path in routes] for pair in pairs], dtype=float)
    time, capacity = (np.array([graph.edges[edge][name] for edge in edges]) for name in ("time", "capacity"))
    xi = np.array([0.5 - 0.02 * nx.shortest_path_length(graph, o, d, "length") for o, d in pairs] + [-0.22] * 2)
    ends = np.array([*pairs, (1, 3), (3, 1)])

    def trips(x):
        return np.concatenate([serves @ x[:-2], x[-2:]])

    def objective(x):
        flow, g = uses @ x[:-2], trips(x)
        return (time @ (flow + 0.03 * flow**5 / capacity**4) + 18 * x[-2:].sum() + g @ (np.log(g) - xi) / 0.1) / 100

    def margins(x):
        sums = [np.bincount(ends[:, k] - 1, trips(x)) for k in (0, 1)]
        return np.concatenate([sums[0] - ZONES.productions, (sums[1] - ZONES.attractions)[:2]])

    size = len(routes) + 2
    found = minimize(
        objective,
        np.full(size, 15.0),
        method="SLSQP",
        bounds=[(1e-9, None)] * size,
        constraints={"type": "eq", "fun": margins},
        options={"ftol": 1e-13, "maxiter": 900},
    )
    return 100 * found.fun, trips(found.x)


@pytest.mark.parametrize(("method", "gap", "close"), [("evans", 1e-10, 1e-3), ("frank-wolfe", 2e-4, 0.1)])
def test_both_methods_agree_with_a_general_optimiser(method, gap, close):
    objective, trips = optimum()
    result = logitflow.combined(**TINY, method=method, gap=gap)
    assert result.objective == pytest.approx(objective, rel=close / 1000)
    np.testing.assert_allclose(result.mode_trips.trips, trips, atol=close)


@pytest.mark.parametrize("theta", [0.05, 3])
def test_one_free_road_mode_is_the_gravity_model(theta):
    tables = region()
    zones = tables["zones"].query("`class` == 'cargo'").drop(columns="class")
    modes = pd.DataFrame({"mode": ["car"], "network": "road", "theta": theta / 10})
    trips = logitflow.combined(lines=tables["lines"], zones=zones, modes=modes, alpha=0).mode_trips
    time = trips.pivot(index="origin", columns="destination", values="time").fillna(np.inf).to_numpy()
    matrix = np.exp(-theta / 10 * time)
    for _ in range(40_000 if theta > 1 else 500):
        matrix *= (zones.productions.to_numpy() / matrix.sum(axis=1))[:, None]
        matrix *= zones.attractions.to_numpy() / matrix.sum(axis=0)
    np.testing.assert_allclose(trips.trips, matrix[np.isfinite(time)], atol=1e-3)


def test_the_scenarios_move_the_shares_as_in_the_paper():
    def rail_share(result):
        trips = result.mode_trips
        return (
            trips[trips["mode"].str.contains("train")].groupby("class").trips.sum() / trips.groupby("class").trips.sum()
        )

    base = logitflow.combined(network=REGION)
    road = logitflow.combined(network=REGION, lines=f"{REGION}|layername=lines_new_road", baseline=base.mode_trips)
    rail = logitflow.combined(network=REGION, rail=f"{REGION}|layername=rail_new_railway")
    assert (rail_share(road) < rail_share(base)).all()
    assert (rail_share(rail) > rail_share(base)).all()
    for part in ("Baseline", "Mean speed by road", "Cargo by truck", "Rail links", "Convergence"):
        assert part in road.report


def test_unequal_totals_are_scaled_and_a_zone_without_rail_has_none():
    with pytest.warns(logitflow.LogitflowWarning, match="add up to 240 and the attractions to 480"):
        trips = logitflow.combined(**{**TINY, "zones": ZONES.assign(attractions=2 * ZONES.attractions)}).mode_trips
    assert trips.groupby("destination").trips.sum().tolist() == pytest.approx([70, 80, 90])
    assert set(trips.query("mode == 'train'").origin) == {1, 3}


def test_margins_that_can_only_just_be_met():
    zones = ZONES.assign(productions=[100, 50, 50], attractions=[100, 50, 50])
    trips = logitflow.combined(**{**TINY, "zones": zones}).mode_trips
    assert trips.groupby(["origin", "destination"]).trips.sum().tolist() == pytest.approx(
        [50, 50, 50, 0, 50, 0], abs=1e-5
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"zones": ZONES.assign(productions=[200, 20, 20])},
            r"cannot be met. Zone 1 produces 200 trips.*\(2, 3\) attract only 170",
        ),
        (
            {"lines": ROADS.assign(direction=1), "rail": None},
            "zone 3 has productions but reaches no.*zone 1 has attractions",
        ),
        ({"zones": ZONES.assign(zone=[1, 2, 9])}, r'"zone" is not a node of the road network in 1 row \(zone 9\)'),
        ({"modes": MODES.assign(theta=[0.1, 0.2])}, '"theta" differs within one class'),
        ({"lines": ROADS.drop(columns="length")}, 'no "length" column, which the cost per km of car needs'),
    ],
)
def test_faults_name_the_zones(change, message):
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.combined(**{**TINY, **change})
