"""Connect zones, against closed forms, shapely and networkx."""

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, Polygon, box

import logitflow
from support import SAMPLE, data, links, london, od

CRS, EAST, NORTH = "EPSG:32631", 500_000, 200_000  # whose metres are within 0.04% of true ones here


def layer(shapes, **fields):
    return geopandas.GeoDataFrame(fields, geometry=geopandas.GeoSeries(shapes).translate(EAST, NORTH).values, crs=CRS)


def stops(**xy):
    return layer([Point(place) for place in xy.values()], station_id=list(xy))


def zones(*shapes):
    return layer(shapes, zone=range(1, len(shapes) + 1))


def walks(**options):
    return logitflow.connectzones(**options).output.set_index(["zone", "station"]).metres.to_dict()


@pytest.mark.parametrize("crs", [CRS, "EPSG:4326", "EPSG:3857", "+proj=utm +zone=31 +units=ft"])
def test_the_mean_walk_in_a_square_in_any_crs(crs):
    result = logitflow.connectzones(zones=zones(box(-500, -500, 500, 500)).to_crs(crs), stations=stops(A=(0, 0)))
    mean = 1000 * (2**0.5 + np.arcsinh(1)) / 6
    assert result.output[["metres", "time"]].to_numpy() == pytest.approx(np.array([[mean, mean / 80]]), rel=0.003)
    assert result.output.geometry[0].distance(Point(EAST, NORTH)) < 1
    assert not result.warnings


SHAPES = {
    "ring": Point(0, 0).buffer(600).difference(Point(100, 0).buffer(400)),
    "sliver": LineString([(-900, -700), (900, 800)]).buffer(3),
    "islands": MultiPolygon([box(0, 0, 20, 20), box(3000, 9000, 3030, 9020)]),
    "hook": shapely.force_3d(Polygon([(0, 0), (900, 0), (900, 100), (100, 100), (100, 700), (0, 700)])),
    "collection": shapely.GeometryCollection([box(0, 0, 400, 300), LineString([(0, 0), (9000, 0)])]),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_mean_walk_is_that_of_random_points(name):
    area = SHAPES[name].buffer(0)
    people = np.random.default_rng(0).uniform(area.bounds[:2], area.bounds[2:], (1_000_000, 2))
    people = people[shapely.contains_xy(area, *people.T)]
    mean = (4 * 242 + 6 * 9287) / 10 if name == "islands" else np.hypot(*(people - (200, 160)).T).mean()
    found = walks(zones=zones(SHAPES[name]), stations=stops(A=(200, 160)), max_walk=10_000)
    assert found == {(1, "A"): pytest.approx(mean, rel=0.02)}


def test_reach_the_stations_of_a_wide_zone_and_the_nearest_for_a_remote_one():
    stations = stops(near=(0, 790), far=(0, -810), corner=(12_990, 2990), kerb=(9970, 1500), beyond=(9800, 1500))
    result = logitflow.connectzones(
        zones=zones(Point(0, 0), Point(0, -5000)), stations=stations, walk_speed=6, max_walk=800
    )
    assert result.output[["zone", "station", "in_reach"]].to_numpy().tolist() == [[1, "near", 1], [2, "far", 0]]
    assert list(result.output.time) == pytest.approx([7.9, 41.9], rel=0.001)
    assert result.zones_out_of_reach == 1
    assert "no station is within 800 m of 1 zone: 2 (4,192 m)" in result.warnings[0]
    assert set(walks(zones=zones(box(10_000, 0, 13_000, 3000)), stations=stations)) == {(1, "corner"), (1, "kerb")}


def test_each_direction_branch_and_express_keeps_its_nearest_stop():
    places = {f"{side}{k}": (100 * k, y) for side, y in (("e", 20), ("w", 40), ("m", 700)) for k in range(-7, 8)}
    runs = {
        "bus": [[f"e{k}" for k in range(-7, 8)], [f"w{k}" for k in range(7, -8, -1)], ["e-2", "b", "e7"]],
        "express": [["e-7", "e-3", "e1", "e4", "e7"]],
        "metro": [["m-7", "m1", "m7"], ["m7", "m1", "m-7"]],
    }
    rows = [(a, b, 1, line) for line, ways in runs.items() for way in ways for a, b in zip(way, way[1:])]
    lines = links(rows, "line", direction=1)
    options = {"zones": zones(Point(10, 0)), "stations": stops(**places, b=(0, -500))}
    assert {station for _, station in walks(**options, lines=lines)} == {"e0", "w0", "e-2", "e1", "m1"}
    lines["board"] = lines.from_station != "w0"
    assert {station for _, station in walks(**options, lines=lines)} >= {"w0", "w1"}
    unknown = logitflow.connectzones(**options, max_stations=3)
    assert list(unknown.output.station) == ["e0", "w0", "e1"]
    assert "give LINES" in unknown.warnings[0]


def test_nobody_crosses_a_river_but_by_its_bridge():
    banks = [LineString([(x, -1000), (x, 3000)]) for x in (-50, 50)]
    bridge, scrap = LineString([(-50.4, 2000), (49.7, 2000)]), LineString([(-62, -5), (-62, 5)])
    options = {"zones": zones(Point(-60, 0)), "stations": stops(across=(60, 0), along=(-50, 600))}
    assert len(walks(**options)) == 2
    streets = layer([*banks, bridge, scrap]).to_crs("EPSG:4326")
    assert walks(**options, streets=streets) == {(1, "along"): pytest.approx(610, abs=1)}
    assert walks(**options, streets=streets, max_walk=5000)[1, "across"] == pytest.approx(4120, abs=4)
    assert walks(**options, streets=streets, max_walk=200) == {(1, "along"): pytest.approx(610, abs=1)}
    stranded = logitflow.connectzones(zones=options["zones"], stations=stops(across=(60, 0)), streets=layer(banks))
    assert "2 separate parts" in stranded.warnings[0]
    assert "no street leads to any station from 1 zone" in stranded.warnings[-1]


@pytest.mark.parametrize("seed", range(3))
def test_walks_along_random_streets(seed):
    random, grid = np.random.default_rng(seed), nx.grid_2d_graph(9, 9)
    xy = {node: 150 * np.array(node) + random.uniform(-40, 40, 2) for node in grid}
    grid.remove_edges_from([edge for edge in grid.edges if random.random() < 0.25])
    grid = grid.subgraph(max(nx.connected_components(grid), key=len))
    nodes = [list(grid)[k] for k in random.permutation(len(grid))]
    found = walks(
        zones=zones(*(Point(xy[node]) for node in nodes[:6])),
        stations=stops(**{f"s{k}": xy[node] for k, node in enumerate(nodes[6:26])}),
        streets=layer([LineString([xy[a], xy[b]]) for a, b in grid.edges]),
        max_stations=99,
    )
    expected = {
        (z, f"s{k}"): nx.dijkstra_path_length(grid, start, end, lambda a, b, _: np.hypot(*(xy[a] - xy[b])) / 0.9996)
        for z, start in enumerate(nodes[:6], 1)
        for k, end in enumerate(nodes[6:26])
    }
    assert found == pytest.approx({pair: metres for pair, metres in expected.items() if metres <= 800}, abs=0.1)


def test_bad_zones_are_named():
    stations = stops(A=(0, 0))
    with pytest.raises(logitflow.InputError, match=r"has no polygon or point in 2 rows \(zone 2, 3\)"):
        logitflow.connectzones(zones=zones(Point(0, 0), None, LineString([(0, 0), (1, 1)])), stations=stations)
    with pytest.raises(logitflow.InputError, match="must have polygons or points"):
        logitflow.connectzones(zones=pd.DataFrame({"zone": [1]}), stations=stations)
    with pytest.raises(logitflow.InputError, match="do not fit the layer's coordinate system"):
        logitflow.connectzones(zones=zones(Point(0, 0)).set_crs(4326, allow_override=True), stations=stations)
    with pytest.raises(logitflow.InputError, match="streets has no lines"):
        logitflow.connectzones(zones=zones(Point(0, 0)), stations=stations, streets=stations)
    with pytest.raises(logitflow.InputError, match="seem to be totals in 1 row"):
        logitflow.connectzones(zones=pd.DataFrame({"zone": [1, "Total"], "x": 3, "y": 2}), stations=stations)
    crowd = pd.DataFrame({"id": range(2300), "x": 1.0, "y": 1.0})
    with pytest.raises(logitflow.InputError, match="more than the limit of 5,000,000"):
        logitflow.connectzones(zones=crowd, stations=crowd)
    halves = logitflow.connectzones(zones=layer([box(0, 0, 9, 9), box(400, 0, 409, 9)], zone=[7, 7]), stations=stations)
    assert "parts of one zone" in halves.warnings[0]
    assert halves.output.metres.item() == pytest.approx(206, abs=4)


@pytest.mark.parametrize(("unit", "factor"), [("seconds", 1), ("seconds", 60), ("hours", 1), ("hours", 1 / 60)])
def test_the_walks_keep_their_minutes_beside_tables_in_another_unit(unit, factor):
    made = logitflow.connectzones(zones=zones(Point(0, 400), Point(5000, 80)), stations=stops(A=(0, 0), B=(5000, 0)))
    connectors = made.output.assign(time=made.output.time * factor)
    result = logitflow.dial(lines=links([("A", "B", 1)]), connectors=connectors, demand=od((1, 2, 1)), time_unit=unit)
    assert result.skims.walk.item() == pytest.approx(6, rel=0.001)


@pytest.mark.parametrize(
    ("names", "headway"),
    [(["walk"] * 2, 0), ([None] * 2, 0), (["Connector"] * 2, 1), (["p", "q"], 0), (["Z"] * 2, None)],
)
def test_connectors_among_the_lines_get_a_hint(names, headway):
    rows = [(1, 2, 5, "A", 6), (2, 3, 5, "A", 6), (101, 1, 4, names[0], headway), (3, 102, 4, names[1], headway)]
    lines = links(rows, "line", "headway").drop(columns=["headway"] * (headway is None))
    warnings = logitflow.dial(lines=lines, demand=od((101, 102, 1))).warnings
    assert "there seem to be connectors in 2 rows (rows 3, 4)" in warnings[-1]
    assert list(logitflow.checknetwork(lines=lines).output.problem) == ["connector"] * 2
    assert not logitflow.dial(lines=lines.drop(columns=lines.columns[3:]), demand=od((101, 102, 1))).warnings


@pytest.mark.parametrize("name", ["shuttle", "sample", "london", "bart.zip", "nyc_subway.zip", "sample-feed-1.zip"])
def test_real_lines_get_no_such_hint(name):
    if name == "shuttle":
        network = {"lines": links([(1, 2, 5, "A"), (2, 3, 5, "A"), (2, 4, 1, "S"), (3, 5, 1, "Air Connector")], "line")}
    elif name.endswith(".zip"):
        network = logitflow.importgtfs(input=data(f"gtfs/{name}"))
    else:
        network = london() if name == "london" else SAMPLE
    assert "connector" not in set(logitflow.checknetwork(network=network).output.problem)


def test_check_network_lists_what_is_wrong_with_connectors():
    connectors = pd.DataFrame({"zone": [1, 2, 3, 4], "station": ["A", "X", "B", "C"], "time": [1, 1, None, 1]})
    found = logitflow.checknetwork(
        stations=pd.DataFrame({"station_id": list("ABC")}),
        lines=links([("A", "B", 1)]),
        connectors=connectors,
        demand=od((1, 2, 1), (1, "A", 1)),
    ).output
    assert found[["problem", "station_id"]].to_numpy().tolist()[1:] == [
        ["unknown station", "X"],
        ["missing time", "B"],
        ["island", "C"],
        ["demand at unknown zone", "A"],
    ]


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_parts_are_their_union(seed):
    rng = np.random.default_rng(seed)
    discs = [Point(*rng.uniform(-300, 300, 2)).buffer(rng.uniform(200, 500)) for _ in range(3)]
    parts = [discs[0].difference(discs[0].centroid.buffer(150)), discs[1], discs[1].reverse(), discs[2].reverse()]
    stations = stops(A=(150, 0), B=(-400, 300))
    expected = walks(zones=zones(shapely.union_all(parts)), stations=stations, max_walk=5000)
    for given in (layer(parts, zone=[1] * 4), zones(MultiPolygon(parts))):
        assert walks(zones=given, stations=stations, max_walk=5000) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("name", SHAPES)
def test_polygons_as_text_are_read_like_a_layer(name, tmp_path):
    drawn, stations = zones(SHAPES[name]), stops(A=(200, 160))
    expected = pytest.approx(walks(zones=drawn, stations=stations), abs=0.2)
    degrees = drawn.to_crs(4326).geometry[0]
    tables = [
        pd.DataFrame({"zone": [1], "geometry": degrees.wkt, "x": degrees.centroid.x, "y": degrees.centroid.y}),
        pd.DataFrame({"zone": [1], "boundary": f"SRID=3857;{drawn.to_crs(3857).geometry[0].wkt}"}),
    ]
    for table in tables:
        table.to_csv(tmp_path / "zones.csv", index=False)
        assert walks(zones=table, stations=stations) == expected
        assert walks(zones=tmp_path / "zones.csv", stations=stations) == expected


def test_a_polygon_that_was_cut_short_is_named():
    table = pd.DataFrame({"zone": [1, 2], "wkt": [box(0, 0, 1, 1).wkt, box(0, 0, 1, 1).wkt[:-9]], "x": 0, "y": 0})
    with pytest.raises(logitflow.InputError, match=r'"wkt" is a damaged polygon in 1 row \(zone 2\)'):
        logitflow.connectzones(zones=table, stations=stops(A=(0, 0)))


@pytest.mark.parametrize(
    ("field", "kinds"),
    [
        ("highway", ["primary", "motorway_link; primary", "motorway"]),
        ("facility_type", ["arterial", "On-Ramp", "freeway"]),
        ("motorroad", [None, "yes", "yes"]),
    ],
)
def test_nobody_walks_onto_a_motorway(field, kinds):
    places = {"A": (0, 500), "B": (700, 500), "C": (100, 0), "D": (-100, 0)}
    shapes = [LineString([places[a], places[b]]) for a, b in ("AB", "BC", "CD")]
    roads = layer(shapes, from_station=list("ABC"), to_station=list("BCD"), time=1, **{field: kinds})
    given = {"zones": zones(Point(0, 0)), "stations": stops(**places), "lines": roads, "max_walk": 2000}
    assert walks(**given) == pytest.approx({(1, "A"): 500, (1, "B"): 860}, abs=1)
    assert walks(**given, streets=roads) == pytest.approx({(1, "A"): 500, (1, "B"): 1200}, abs=1)
    assert "only motorways" in logitflow.connectzones(**{**given, "lines": roads[2:]}).warnings[0]
