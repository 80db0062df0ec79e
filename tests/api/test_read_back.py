"""Whatever is written to a file gives the same answer when it is read back. All inputs are synthetic and seeded."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from feeds import trip, write

import logitflow
from support import links, od

FORMATS = ("csv", "tsv", "xlsx", "gpkg")
# Ids that a format might take for a number, a formula, a missing value, a separator or a step of a route.
AWKWARD = ["007", "1.10", "1e3", "=A1", "-x", "NA", "null", "a,b", 'say "x"', "a;b", "a>b", "서울", "True", "12:30"]


def ids(random, count, plain):
    return random.choice(900, count, replace=False).tolist() if plain else random.choice(AWKWARD, count, False).tolist()


def city(seed):
    """Three lines on seven stations; by the seed, with awkward ids, and with zones."""
    random = np.random.default_rng(seed)
    stations, names = ids(random, 7, seed % 3 == 2), ids(random, 3, seed % 3 == 2)
    runs = [[stations[k] for k in random.permutation(7)] for _ in names]
    rows = [(a, b, random.uniform(1, 5), name) for name, run in zip(names, runs) for a, b in zip(run, run[1:])]
    xy = geopandas.points_from_xy(*random.uniform(0, 3000, (2, 7)), crs=32631)
    given = {
        "stations": geopandas.GeoDataFrame({"station_id": stations}, geometry=xy),
        "lines": links(rows, "line", headway=random.integers(2, 12, len(rows))),
        "theta": 0.4,
    }
    places = stations
    if seed % 2:
        places = ids(random, 4, seed % 3 == 2)
        walks = [(zone, stations[k], random.uniform(1, 6)) for zone in places for k in random.permutation(7)[:2]]
        given["connectors"] = pd.DataFrame(walks, columns=["zone", "station", "time"])
    given["demand"] = od(*((a, b, random.uniform(1, 50)) for a in places for b in places if a != b))
    return given


def assert_same_flows(found, right):
    keys = ["from_station", "to_station", "line"]
    assert found[keys].astype(str).to_numpy().tolist() == right[keys].astype(str).to_numpy().tolist()
    assert right.flow.sum() > 0
    np.testing.assert_allclose(found.flow, right.flow, rtol=1e-9, atol=1e-9)


@pytest.fixture(params=[0, 1, 5])
def given(request):
    return city(request.param)


@pytest.mark.parametrize("kind", [*FORMATS, "geojson", "fgb"])
def test_flows_are_the_lines_again(given, kind, tmp_path):
    path = tmp_path / f"flows.{kind}"
    right = logitflow.dial(**given, output=path).output
    assert_same_flows(logitflow.dial(**{**given, "lines": path}).output, right)
    assert logitflow.compare(flows=right, reference=path, reference_field="flow").rmse == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("kind", [*FORMATS, "omx"])
def test_skims_are_the_demand_again(given, kind, tmp_path):
    path = tmp_path / f"skims.{kind}"
    right = logitflow.dial(**given, skims=path).output
    demand = f"{path}|layername=trips" if kind == "omx" else path
    assert_same_flows(logitflow.dial(**{**given, "demand": demand}).output, right)


@pytest.mark.parametrize("kind", FORMATS)
def test_routes_load_as_their_rule(given, kind, tmp_path):
    path = tmp_path / f"routes.{kind}"
    logitflow.routesets(**given, max_routes=10_000, output=path)
    assert_same_flows(logitflow.routelogit(**given, routes=path).output, logitflow.dial(**given).output)


@pytest.mark.parametrize("kind", FORMATS)
def test_an_estimate_loads_as_it_was_fitted(given, kind, tmp_path):
    path, flows = tmp_path / f"od.{kind}", logitflow.dial(**given).output
    counts = flows.groupby("link_id").flow.sum().to_numpy() * 1.2
    counted = {**given, "lines": given["lines"].assign(count=counts)}
    right = logitflow.estimatedemand(**counted, holdout=0, output=path).flows
    assert_same_flows(logitflow.dial(**{**given, "demand": path}).output, right)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_cost_model_is_the_same_from_its_file(given, kind, tmp_path):
    path, flows = tmp_path / f"model.{kind}", logitflow.dial(**given, transfer_weight=2).output
    counted = {**given, "lines": given["lines"].assign(count=flows.groupby("link_id").flow.sum().to_numpy())}
    options = {"loading": "double-pass", "per_line": True, "transfer_time": 3, "holdout": 0, "max_iterations": 2}
    model = logitflow.calibrate(**counted, **options, output=path).output
    right = logitflow.dial(**given, cost_model=model, transfer_time=3).output
    assert_same_flows(logitflow.dial(**given, cost_model=path).output, right)


@pytest.mark.parametrize("kind", FORMATS)
def test_connectors_are_the_same_from_their_file(given, kind, tmp_path):
    path, names = tmp_path / f"connectors.{kind}", given["demand"].origin.unique()[:4]
    zones = geopandas.GeoDataFrame({"zone": names}, geometry=given["stations"].buffer(700)[:4])
    made = logitflow.connectzones(zones=zones, stations=given["stations"], lines=given["lines"], output=path).output
    right = logitflow.dial(**{**given, "connectors": made}).output
    assert_same_flows(logitflow.dial(**{**given, "connectors": path}).output, right)


@pytest.mark.parametrize("seed", range(2))
def test_an_imported_timetable_is_the_same_from_its_file(seed, tmp_path):
    random, path = np.random.default_rng(seed), tmp_path / "network.gpkg"
    stops = ["A", "B1", "B2", "C", "D", "E", "F"]
    patterns = [dict.fromkeys(random.permutation(stops[:2] + stops[3:] if k % 2 else stops[2:])[:4]) for k in range(6)]
    calls = [" ".join(f"{stop}:{4 * k}" for k, stop in enumerate(pattern)) for pattern in patterns]
    trips = [trip(("007", "1.10")[k % 2], text, every=int(random.integers(4, 20))) for k, text in enumerate(calls)]
    made = logitflow.importgtfs(input=write(tmp_path / "feed", trips), output=path)
    demand = od(*((a, b, 10) for a in "ABCDEF" for b in "ABCDEF" if a != b))
    for assign in (logitflow.dial, logitflow.strategies):
        right = assign(network=made, demand=demand, output=tmp_path / "flows.csv").output
        assert_same_flows(assign(network=path, demand=demand).output, right)
        assert_same_flows(assign(network=path, lines=tmp_path / "flows.csv", demand=demand).output, right)


@pytest.mark.parametrize("seed", range(2))
def test_imported_streets_are_the_same_from_their_file(seed, tmp_path):
    """A grid of 3 × 3 junctions, with turns banned at a junction and by way of a street."""
    random, path = np.random.default_rng(seed), tmp_path / "network.gpkg"
    streets = [(k, k + step) for k in range(1, 10) for step in (1, 3) if k + step < 10 and (step == 3 or k % 3)]
    xy = random.uniform(0, 0.003, (10, 2)) + [(k // 3 / 100, k % 3 / 100) for k in range(-1, 9)]
    text = [f'<node id="{k}" lon="{xy[k, 0]}" lat="{xy[k, 1]}"/>' for k in range(1, 10)]
    text += [f'<way id="{a}{b}"><nd ref="{a}"/><nd ref="{b}"/><tag k="highway" v="road"/></way>' for a, b in streets]
    for k, (start, via, end) in enumerate([(45, 'node" ref="5', 58), (12, 'way" ref="25', 56)]):
        members = f'<member role="from" type="way" ref="{start}"/><member role="via" type="{via}"/>'
        tags = '<tag k="type" v="restriction"/><tag k="restriction" v="no_left_turn"/>'
        text.append(f'<relation id="{k}">{members}<member role="to" type="way" ref="{end}"/>{tags}</relation>')
    (tmp_path / "streets.osm").write_text(f"<osm>{''.join(text)}</osm>")
    made = logitflow.importosm(input=tmp_path / "streets.osm", output=path)
    assert made.output["lines"].copy_of.notna().any()
    nodes = made.output["stations"].station_id
    options = {"demand": od(*((a, b, random.uniform(50, 300)) for a in nodes for b in nodes if a != b)), "gap": 1e-9}
    right = logitflow.userequilibrium(network=made, **options, output=tmp_path / "flows.csv").output
    assert_same_flows(logitflow.userequilibrium(network=path, **options).output, right)
    assert_same_flows(logitflow.userequilibrium(network=path, lines=tmp_path / "flows.csv", **options).output, right)
