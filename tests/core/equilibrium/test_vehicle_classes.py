"""User equilibrium with classes of vehicles. All but Sioux Falls is synthetic."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import logitflow
from support import data, links, od, street_grid


def by_class(**demands):
    return pd.concat([table.assign(**{"class": name}) for name, table in demands.items()], ignore_index=True)


def test_classes_that_differ_only_in_pce_give_the_single_class_optimum():
    network = logitflow.importtntp(input=data("tntp/SiouxFalls_net.tntp")).output
    trips = network["od"].trips
    share = np.random.default_rng(0).uniform(0, 1, len(trips)).round(1)
    demand = by_class(
        car=network["od"].assign(trips=share * trips), lorry=network["od"].assign(trips=(1 - share) * trips / 2.5)
    )
    classes = pd.DataFrame({"class": ["lorry", "car"], "pce": [2.5, None]})
    result = logitflow.userequilibrium(network=network, demand=demand, classes=classes, gap=1e-10)
    flows, published = result.output, pd.read_csv(data("tntp/SiouxFalls_flow.tntp"), sep=r"\s+")
    assert result.gap <= 1e-10
    assert result.objective == pytest.approx(4_231_335.287, rel=1e-9)
    np.testing.assert_allclose(flows.flow_car + 2.5 * flows.flow_lorry, published.Volume, atol=0.01)
    np.testing.assert_allclose(flows.pce_flow, published.Volume, atol=0.01)
    np.testing.assert_allclose(flows.flow, flows.flow_car + flows.flow_lorry)
    assert result.trips_assigned == pytest.approx(demand.trips.sum())


CLASSES = pd.DataFrame(
    [("car", 1, "toll", None), ("lorry", 2.5, "lorry_toll", "lorries"), ("van", 1.5, None, None)],
    columns=["class", "pce", "cost_field", "allowed_field"],
)


@pytest.mark.parametrize(("method", "gap"), [("bush", 1e-10), ("frank-wolfe", 2e-3)])
@pytest.mark.parametrize("seed", range(5))
def test_each_class_meets_wardrops_conditions(seed, method, gap):
    lines, trips, random = street_grid(seed)
    size = len(lines)
    lines = lines.assign(
        toll=random.choice([0, 0, 1.5], size), lorry_toll=random.uniform(0, 2, size), lorries=random.random(size) > 0.25
    )
    demand = by_class(
        **{name: trips.sample(frac=0.4, random_state=seed + k) for k, name in enumerate(CLASSES["class"])}
    )
    options = {"method": method, "gap": gap, "select_links": [3], "max_iterations": 300}
    result = logitflow.userequilibrium(lines=lines, demand=demand, classes=CLASSES, **options)
    assert result.converged
    flows = result.output
    cars = flows.flow_car + 2.5 * flows.flow_lorry + 1.5 * flows.flow_van
    time = lines.time * (1 + 0.15 * (cars / lines.capacity) ** 4)
    np.testing.assert_allclose(flows.congested_time, time)
    assert not flows.flow_lorry[~lines.lorries].any()
    costs = {"car": time + lines.toll, "lorry": (time + lines.lorry_toll)[lines.lorries], "van": time}
    lost, most = 0, cars @ (time + 2)
    for name, cost in costs.items():
        graph = nx.from_pandas_edgelist(
            lines.assign(weight=cost).dropna(), "from_station", "to_station", "weight", nx.DiGraph
        )
        least = dict(nx.all_pairs_dijkstra_path_length(graph))
        own = demand[demand["class"] == name].sort_values(["origin", "destination"])
        right = np.array([least.get(a, {}).get(b, np.nan) for a, b in zip(own.origin, own.destination)])
        skims, flow = result.skims[result.skims["class"] == name], flows[f"flow_{name}"]
        np.testing.assert_allclose(skims.least_cost, right)
        assert (flow * cost).sum() == pytest.approx(np.nansum(own.trips * right), abs=gap * most)
        assert method != "bush" or (skims.trips * skims.time).sum() == pytest.approx(flow @ time)
        made = own[~np.isnan(right)]
        arriving = np.bincount(lines.to_station, flow, 20) - np.bincount(lines.from_station, flow, 20)
        ending = np.bincount(made.destination, made.trips, 20) - np.bincount(made.origin, made.trips, 20)
        np.testing.assert_allclose(arriving, ending, atol=1e-7)
        lost += own.trips.sum() - made.trips.sum()
    assert [result.trips_unassigned, result.unassigned.trips.sum()] == pytest.approx([lost, lost])
    assert result.station_flows.entries.sum() == pytest.approx(demand.trips.sum() - lost)
    assert result.skims.selected_trips.sum() == pytest.approx(flows.flow[2])


@pytest.mark.parametrize("toll", [1e-2, 1e-4])
def test_classes_whose_costs_hardly_differ_still_converge(toll):
    lines, trips, random = street_grid(0)
    lines = lines.assign(toll=toll * random.random(len(lines)), lorry_toll=toll * lines.time, lorries=1)
    demand = by_class(**dict.fromkeys(CLASSES["class"], trips.assign(trips=trips.trips / 4)))
    assert logitflow.userequilibrium(
        lines=lines, demand=demand, classes=CLASSES, gap=1e-10, max_iterations=60
    ).converged


ROADS = links([(1, 2, 10, 3, 1), (1, 2, 10, 0, 0), (2, 3, 1, 0, 0)], "toll", "lorries", direction=1)
ROADS = ROADS.assign(capacity=1000, alpha=1, beta=1, lorry_toll=0)


def test_two_roads_in_closed_form_with_every_output(tmp_path):
    demand = by_class(car=od((1, 2, 1000)), lorry=od((1, 2, 80), (1, 3, 7)))
    files = {"skims_omx": tmp_path / "s.omx", "skims": tmp_path / "s.csv"}
    result = logitflow.userequilibrium(lines=ROADS, demand=demand, classes=CLASSES, gap=1e-12, **files)
    # 10 + (x + 200) / 100 + 3 = 10 + (1000 − x) / 100
    assert result.output.flow_car.tolist() == pytest.approx([250, 750, 0])
    assert result.output.flow_lorry.tolist() == pytest.approx([80, 0, 0])
    assert result.unassigned.to_numpy().tolist() == [[1, 3, "lorry", 7, "unreachable"]]
    assert any("class lorry" in warning for warning in result.warnings)
    assert logitflow.importmatrix(input=tmp_path / "s.omx", sheet="least_cost_car").trips == pytest.approx(17.5)
    assert "lorry" in result.report
    assert "count as cars" in logitflow.userequilibrium(lines=ROADS, demand=demand).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"class": ["car", "car", "van"]}, r'"class" is repeated in 2 rows'),
        ({"class": ["bus", "lorry", "van"]}, r'"class" is not one of CLASSES in 1 row \(row 1\): "car"'),
        ({"pce": [1, 0, 1]}, r'"pce" is 0 in 1 row \(class lorry\)'),
        ({"cost_field": ["fee", None, None]}, r'is not a field of the lines in 1 row \(class car\): "fee"'),
        ({"allowed_field": ["toll", None, None]}, r'lines: "toll" is neither 1 nor 0'),
    ],
)
def test_bad_classes(changes, message):
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.userequilibrium(lines=ROADS, demand=by_class(car=od((1, 2, 1))), classes=CLASSES.assign(**changes))
