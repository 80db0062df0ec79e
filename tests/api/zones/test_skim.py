"""Travel times between all places, against networkx and the slow restatement of strategies."""

import geopandas
import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import MultiPolygon, box

import logitflow
from logitflow.spec.common import LOADING
from oracle import random_network
from strategy_oracle import Strategies, random_services
from support import links

FARES = links([("A", "B", 4, 2, 1.5), ("B", "C", 6, 3, 2)], "length", "fare")
CONNECTORS = pd.DataFrame({"zone": [1, 2, 3], "station": ["A", "B", "C"], "time": [1, 1, 2]})


@pytest.mark.parametrize("loading", LOADING.options)
def test_every_pair_with_its_length_and_fare(loading, tmp_path):
    result = logitflow.skim(lines=FARES, skim_fields="fare", loading=loading, skims_omx=tmp_path / "s.omx")
    skims = result.output.set_index(["origin", "destination"])
    assert list(map("".join, skims.index)) == ["AB", "AC", "BA", "BC", "CA", "CB"]
    assert list(skims.loc["A", "C"][["time", "length", "fare"]]) == pytest.approx([10, 5, 3.5], rel=0.01)
    with h5py.File(tmp_path / "s.omx") as file:
        assert list(file["lookup/zone"]) == [b"A", b"B", b"C"]
        assert file["data/fare"][2, :2] == pytest.approx([3.5, 2], rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_zone_skims_are_the_shortest_paths_of_a_graph_built_by_hand(seed):
    random, lines = np.random.default_rng(seed), random_network(seed, True, zeros=False)["lines"]
    lines = lines[["from_station", "to_station", "line", "direction"]].assign(
        **{name: random.uniform(1, 9, len(lines)) for name in ("time", "length", "fare")}, headway=6.0
    )
    ids = np.union1d(lines.from_station, lines.to_station)
    rows = [(z, s, random.uniform(1, 9)) for z in range(6) for s in random.permutation(ids)[:2]]
    graph = nx.MultiDiGraph()
    for e in lines.itertuples():
        graph.add_edge(("on", e.Index), ("off", e.Index), ride=e.time, length=e.length, fare=e.fare)
        for f in lines.query(f"from_station == {e.to_station} and to_station != {e.from_station}").itertuples():
            change = {} if e.line == f.line else {"walk": 5, "wait": 3, "transfers": 1}
            graph.add_edge(("off", e.Index), ("on", f.Index), **change)
        for zone, station, time in rows:
            if station == e.from_station:
                graph.add_edge(("from", zone), ("on", e.Index), walk=time, wait=3)
            if station == e.to_station:
                graph.add_edge(("off", e.Index), ("to", zone), walk=time)
    graph.add_edges_from(
        (("from", a[0]), ("to", b[0]), {"walk": a[2] + b[2]}) for a in rows for b in rows if a[1] == b[1]
    )
    for *_, edge in graph.edges(data=True):
        edge["time"] = edge["least_cost"] = sum(edge.get(part, 0) for part in ("ride", "wait", "walk"))
    connectors = pd.DataFrame(rows, columns=["zone", "station", "time"])
    skims = logitflow.skim(lines=lines, connectors=connectors, skim_fields="fare").output
    assert len(skims) == 30
    columns = ["least_cost", "time", "ride", "wait", "walk", "transfers", "length", "fare"]
    paths = dict(nx.all_pairs_dijkstra_path(graph, weight="time"))
    for (origin, destination), found in skims.set_index(["origin", "destination"])[columns].iterrows():
        path = paths.get(("from", origin), {}).get(("to", destination), [])
        edges = [min(graph[a][b].values(), key=lambda edge: edge["time"]) for a, b in zip(path, path[1:])]
        expected = [sum(edge.get(name, 0) for edge in edges) if path else np.nan for name in columns]
        assert list(found) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(("loading", "theta"), [("strategies", 0.3), ("optimal-strategies", None)])
@pytest.mark.parametrize("seed", range(2))
def test_strategy_skims_are_those_of_the_restatement(seed, loading, theta):
    tables = random_services(seed)
    expected = Strategies(tables).assign(tables.pop("demand"), theta)[3]
    result = logitflow.skim(**tables, loading=loading, theta=theta)
    found = result.output.dropna(subset=["time"]).set_index(["origin", "destination"])
    assert result.pairs_unreachable == 42 - len(expected)
    columns = ["least_cost", "logsum", "ride", "wait", "walk", "transfers"]
    assert found[columns].to_numpy() == pytest.approx(np.array([expected[pair][:6] for pair in found.index]), abs=1e-5)


def test_jobs_within_the_cutoff_on_the_zones_own_shapes(tmp_path):
    shapes = [box(0, 0, 1, 1), MultiPolygon([box(1, 0, 2, 1)]), box(2, 0, 3, 1), box(2, 1, 3, 2), box(9, 9, 10, 10)]
    zones = geopandas.GeoDataFrame({"taz": [1, 2, 3, 3, 8], "Jobs": [1, 20, 100, 200, 5]}, geometry=shapes, crs=4326)
    result = logitflow.skim(
        lines=FARES, connectors=CONNECTORS, opportunities=zones, cutoff=9, access=tmp_path / "a.gpkg"
    )
    access = geopandas.read_file(tmp_path / "a.gpkg")
    assert access[["zone", "opportunities", "places"]].to_numpy().tolist() == [[1, 21, 2], [2, 321, 3], [3, 320, 2]]
    assert [shape.area for shape in access.geometry] == [1, 1, 2]
    assert "(taz 8). Nobody reaches their 5 opportunities" in result.warnings[0]
    with pytest.raises(logitflow.InputError, match="run Connect zones"):
        logitflow.skim(lines=FARES, opportunities=zones)


def test_one_way_streets_leave_pairs_without_a_route():
    result = logitflow.skim(lines=FARES.assign(direction=1), cutoff=6)
    assert result.numbers == {"PAIR_COUNT": 6, "PAIRS_UNREACHABLE": 3}
    assert "no route for 3 pairs of 6 (B to A, C to A, C to B)" in result.warnings[0]
    assert list(result.access.opportunities) == [2, 2, 1]


def test_too_many_places_are_refused():
    with pytest.raises(logitflow.InputError, match="7,100 stations make 50,402,900 pairs, more than the limit"):
        logitflow.skim(lines=links([(k, k + 1, 1) for k in range(7099)]))


@pytest.mark.parametrize("names", ["ABC", ["nan", 'a "b"', "c,d"], [1, 2, 3]])
def test_a_long_table_is_written_as_pandas_would(names, tmp_path, monkeypatch):
    monkeypatch.setattr("logitflow.formats.sheets.delimited._ROWS_AT_ONCE", 2)
    lines = links([(names[0], names[1], 1 / 3), (names[1], names[2], 1e-7)], direction=1)
    result = logitflow.skim(lines=lines, output=tmp_path / "s.csv")
    assert (tmp_path / "s.csv").read_bytes().decode() == result.output.to_csv(index=False)


@pytest.mark.parametrize("name", ["s.csv", "s.omx"])
def test_writing_can_be_cancelled(name, tmp_path):
    class Impatient(logitflow.Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done >= 0.95

    (tmp_path / name).write_bytes(b"earlier")
    with pytest.raises(logitflow.Cancelled):
        logitflow.skim(lines=FARES, output=tmp_path / name, feedback=Impatient())
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]
