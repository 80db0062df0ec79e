"""Routes, calibration and batches of a demand between zones."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from oracle import random_network
from support import links, od

LINES = links([(1, 2, 5, "A"), (2, 3, 5, "A"), (4, 3, 12, "B")], "line")
CONNECTORS = pd.DataFrame({"zone": [3, 3, 1, 2, 9], "station": [1, 4, 3, 3, 1], "time": [2, 1, 4, 1, 1]})


def routes(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "route"]).assign(trips=10)


def zoned_network(seed, lines):
    tables, random = random_network(seed, lines, zeros=False), np.random.default_rng(seed)
    tables["lines"]["time"] += random.random(len(tables["lines"]))
    ids = tables["stations"].station_id.to_numpy()
    rows = [(z, s, random.uniform(1, 4)) for z in range(5) for s in random.permutation(ids)[:2]]
    return {
        "stations": tables["stations"],
        "lines": tables["lines"],
        "transfers": pd.DataFrame({"station": [0, 3], "to_station": [3, 0], "time": [1.3, 1.4]}) if lines else None,
        "connectors": pd.DataFrame(rows, columns=["zone", "station", "time"]),
    }, od(*((a, b, 100) for a in range(5) for b in range(5) if a != b))


def test_listed_routes_start_and_end_at_zones():
    listed = routes(
        (3, 1, "1>3"), (3, 1, "4>3"), (1, 2, "3"), (9, 1, "4>3"), (3, 9, "1>3"), (3, 2, None), (4, 1, "4>3")
    )
    result = logitflow.routelogit(lines=LINES, connectors=CONNECTORS, routes=listed)
    assert result.unmatched.reason.tolist() == [
        "no connector joins zone 9 and station 4",
        "no connector joins zone 9 and station 3",
        "nothing is ridden, and no walk leads from zone 3 to zone 2",
        'unknown zone "4"',
    ]
    skims = result.skims.set_index(["origin", "destination"])
    assert skims.least_cost[[(3, 1), (1, 2)]].tolist() == [16, 5]
    assert result.output.query("from_station == 4").flow.item() == pytest.approx(20 / (1 + np.e))


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_generated_routes_are_read_back_as_they_were(seed, lines):
    network, demand = zoned_network(seed, lines)
    options = {"demand": demand, "method": "k-shortest", "max_routes": 4, "theta": 0.3}
    made = logitflow.routesets(**network, **options).output
    joined = set(zip(network["connectors"].zone, network["connectors"].station.astype(str)))
    for row in made.query("route != ''").itertuples():
        stations = row.route.split(">")
        assert {(row.origin, stations[0]), (row.destination, stations[-1])} <= joined
    listed = logitflow.routelogit(**network, **options, routes=made)
    assert listed.unmatched.empty
    assert list(listed.output.flow) == pytest.approx(list(logitflow.routelogit(**network, **options).output.flow))
    assert logitflow.coverage(**network, routes=made, generated=made).coincidence_rate == 1


def test_coverage_tells_pairs_with_the_same_stations_apart():
    seen, made = routes((3, 1, "1>2>3"), (3, 2, "1>2>3")), routes((3, 1, "1>2>3"), (3, 2, "4>3"))
    assert logitflow.coverage(lines=LINES, connectors=CONNECTORS, routes=seen, generated=made).coincidence_rate == 0.5


@pytest.mark.parametrize("method", ["log-ratio", "likelihood", "counts"])
def test_calibration_finds_the_theta_of_trips_between_zones(method):
    network, demand = zoned_network(1, lines=True)
    if method == "counts":
        flows = logitflow.dial(**network, demand=demand, theta=0.4).output
        network["lines"]["count"] = network["lines"].link_id.map(flows.groupby("link_id").flow.sum())
        data = {"demand": demand, "regularisation": 0}
    else:
        data = {"routes": logitflow.routesets(**network, demand=demand, theta=0.4, max_routes=500).output}
    model = logitflow.calibrate(**network, **data, method=method, loading="double-pass", terms="theta", holdout=0)
    assert model.output.set_index("term").value["theta"] == pytest.approx(0.4, rel=0.01)


def test_a_batch_of_demands_between_zones():
    demand = od((3, 1, 10), (1, 2, 4), (2, 9, 7)).assign(period=["am", "am", "pm"])
    result = logitflow.batch(lines=LINES, connectors=CONNECTORS, demands=[demand])
    assert result.skims.set_index(["origin", "destination"]).least_cost.to_dict() == {(1, 2): 5, (3, 1): 16, (2, 9): 12}


def test_a_demand_may_be_a_square_matrix(tmp_path):
    file, network = tmp_path / "od.csv", {"lines": LINES, "connectors": CONNECTORS}
    file.write_text("zone;1;3;Total\n1;0;2,5;2,5\n3;7;0;7\n")
    result = logitflow.dial(**network, demand=file)
    assert result.skims[["origin", "destination", "trips"]].to_numpy().tolist() == [[1, 3, 2.5], [3, 1, 7]]
    assert "rows are origins" in result.warnings[0]
    logitflow.importmatrix(input=file, output=tmp_path / "od.omx")
    assert logitflow.dial(**network, demand=tmp_path / "od.omx").trips_assigned == 9.5
    file.write_text("home,work,n\n1,3,2\n3,1,7\n")
    with pytest.raises(logitflow.InputError, match='there is no "origin" column'):
        logitflow.dial(**network, demand=file)
