"""Importing OpenStreetMap. All but central London is synthetic."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import logitflow
from road_files import least_costs, warned, write
from support import data, od


def test_central_london():
    network = logitflow.importosm(input=data("osm/central_london.osm")).output
    lines = network["lines"]
    ends = set(zip(lines.from_station, lines.to_station))
    assert 0.2 < np.mean([(b, a) not in ends for a, b in ends]) < 0.9
    assert (60 * lines["length"] / lines.time).between(9, 65).all()
    demand = od(*((a, b, 20) for a, b in permutations(network["stations"].station_id[::8], 2)))
    assert logitflow.userequilibrium(network=network, demand=demand).trips_unassigned == 0


# A synthetic square with a one-way side, and a spur off each corner.
NODES = {
    k + 1: (0.002 * (k % 4 in (1, 2)) + 0.0005 * (k > 3), 0.002 * (k % 4 > 1) + 0.0005 * (k > 3)) for k in range(8)
}
WAYS = [
    ([1, 2], {"oneway": "yes", "maxspeed": "20 mph", "lanes": "2"}),
    ([2, 3, 4, 1], {}),
    *(([k, k + 4], {}) for k in (1, 2, 3, 4)),
]


@pytest.fixture
def server():
    """A stand-in for Overpass and Nominatim, on this machine."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            ring = [[-0.01, -0.01], [0.01, -0.01], [0.01, 0.01], [-0.01, 0.01], [-0.01, -0.01]]
            place = {
                "boundingbox": ["-0.01", "0.01", "-0.01", "0.01"],
                "lat": "0",
                "lon": "0",
                "display_name": "Square",
                "importance": 1,
            }
            self.answer(
                [{**place, "geojson": {"type": "Polygon", "coordinates": [ring]}}] if "Square" in self.path else []
            )

        def do_POST(self):
            query = self.rfile.read(int(self.headers["Content-Length"]))
            nodes = [{"type": "node", "id": k, "lon": x, "lat": y} for k, (x, y) in NODES.items()]
            ways = [
                {"type": "way", "id": k, "nodes": refs, "tags": {"highway": "primary", **tags}}
                for k, (refs, tags) in enumerate(WAYS, 1)
            ]
            members = [("from", "way", 3), ("via", "node", 1), ("to", "way", 1)]
            ban = {
                "type": "relation",
                "id": 1,
                "members": [dict(zip(("role", "type", "ref"), member)) for member in members],
                "tags": {"type": "restriction", "restriction": "no_left_turn"},
            }
            self.answer({"elements": [*nodes, *ways, *[ban] * (b"restriction" in query)]})

        def answer(self, content):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(content).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        yield dict.fromkeys(("overpass_url", "nominatim_url"), f"http://127.0.0.1:{mock.server_port}")
        mock.shutdown()


@pytest.mark.parametrize("where", [{"place": "Square"}, {"extent": "-0.01,-0.01,0.01,0.01"}])
def test_downloads(server, where, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    layers = logitflow.importosm(**where, **server).output
    lines = layers["lines"].set_index(["from_station", "to_station"])
    banned = layers["turns"].query("allowed == 0")[["from_link", "to_link"]]
    assert banned.to_numpy().tolist() == [[lines.link_id[5, 1], lines.link_id[1, 2]]]
    assert (2, 1) not in lines.index
    assert lines.loc[(1, 2), ["time", "capacity"]].tolist() == pytest.approx([0.2224 / 32.19 * 60, 2400], rel=1e-2)
    assert lines.loc[(2, 3), ["time", "capacity"]].tolist() == pytest.approx([0.2224 / 50 * 60, 1200], rel=1e-2)
    assert not list(tmp_path.iterdir())


def test_failed_downloads(server):
    with pytest.raises(logitflow.InputError, match="no streets for Nowhere"):
        logitflow.importosm(place="Nowhere", **server)
    with pytest.raises(logitflow.InputError, match="over the limit"):
        logitflow.importosm(extent=(0, 0, 10, 10), **server)


KM = 1 / 111.195  # in degrees


def imported(folder, nodes, ways, relations=(), node_tags=None, **options):
    """Nodes are at (x, y) km. Ways are numbered from 1, and are primary roads at 60 km/h unless they say otherwise."""

    def tagged(tags):
        return "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items() if v is not None)

    parts = [
        f'<node id="{k}" lon="{x * KM}" lat="{y * KM}">{tagged((node_tags or {}).get(k, {}))}</node>'
        for k, (x, y) in nodes.items()
    ]
    for k, (refs, tags) in enumerate(ways, 1):
        steps = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        parts.append(f'<way id="{k}">{steps}{tagged({"highway": "primary", "maxspeed": "60", **tags})}</way>')
    for k, (source, via, target, tags) in enumerate(relations, 1):
        vias = [("via", "way", way) for way in via] if isinstance(via, list) else [("via", "node", via)]
        members = [("from", "way", source), *vias, ("to", "way", target)]
        listed = "".join(f'<member role="{role}" type="{kind}" ref="{ref}"/>' for role, kind, ref in members)
        parts.append(f'<relation id="{k}">{listed}{tagged({"type": "restriction", **tags})}</relation>')
    write(folder, {"x.osm": f"<osm>{''.join(parts)}</osm>"})
    return logitflow.importosm(input=folder / "x.osm", **{"largest_part": False, **options})


USUAL = (1, 1200)  # minutes and capacity


@pytest.mark.parametrize(
    ("traffic", "tags", "forward", "backward"),
    [
        ("drive", "highway=motorway", (1, 4000), None),
        ("drive", "highway=motorway oneway=no", (1, 4000), (1, 4000)),
        ("drive", "junction=circular", USUAL, None),
        ("drive", "oneway=-1 lanes=2", None, (1, 2400)),
        ("drive", "oneway:motor_vehicle=yes", USUAL, None),
        ("drive", "lanes=5 lanes:backward=3", (1, 2400), (1, 3600)),
        ("drive", "lanes=5 lanes:both_ways=1 lanes:bus:forward=1", USUAL, (1, 2400)),
        ("drive", "oneway=yes lanes=4 bus:lanes=designated|||", (1, 3600), None),
        ("drive", "oneway=yes lanes=2 psv:lanes=|designated motor_vehicle:lanes=yes|yes", (1, 2400), None),
        ("drive", "oneway=yes lanes=2 bicycle:lanes=no|designated|no", (1, 2400), None),
        ("drive", "oneway=yes lanes=3 lanes:psv=1 psv:lanes=||designated busway=lane", (1, 2400), None),
        ("drive", "oneway=-1 lanes=3 lanes:psv:forward=1", None, (1, 2400)),
        ("drive", "oneway=yes lanes=4 busway:left=opposite_lane busway:right=lane", (1, 2400), None),
        ("drive", "lanes=6 access:lanes:backward=yes|yes|no", (1, 3600), (1, 2400)),
        ("drive", "lanes=4 busway=lane", USUAL, USUAL),
        ("drive", "lanes=4 busway:left=lane", (1, 2400), USUAL),
        ("drive", "lanes=4 busway:left=lane driving_side=left", USUAL, (1, 2400)),
        ("drive", "highway=motorway maxspeed=none", (0.462, 4000), None),
        ("drive", "maxheight=5'6&quot;", None, None),
        ("drive", "maxweight:forward=1.5 maxweight=7.5", None, USUAL),
        ("drive", "smoothness=impassable", None, None),
        ("walk", "highway=platform maxheight=1.7", (12.5, 600), (12.5, 600)),
        ("drive", "maxspeed:backward=20", USUAL, (3, 1200)),
        ("drive", "maxspeed=GB:nsl_dual oneway=yes", (0.533, 1200), None),
        ("drive", "maxspeed=DE:zone30 maxspeed:forward=DE:rural", (0.6, 1200), (2, 1200)),
        ("drive", "maxspeed=none", (1.2, 1200), (1.2, 1200)),
        ("drive", "access=private motor_vehicle=permissive", USUAL, USUAL),
        ("drive", "vehicle=no motorcar:backward=yes", None, USUAL),
        ("drive", "access=yes motor_vehicle=agricultural;forestry", None, None),
        ("bike", "vehicle=no", None, None),
        ("bike", "motor_vehicle=no oneway=yes oneway:bicycle=no", (4, 1200), (4, 1200)),
        ("bike", "highway=footway bicycle=yes oneway=yes", (4, 600), None),
        ("walk", "vehicle=no oneway=yes", (12.5, 1200), (12.5, 1200)),
        ("walk", "motorroad=yes", None, None),
    ],
)
def test_tags(tmp_path, traffic, tags, forward, backward):
    ways = [([1, 2], dict(tag.split("=") for tag in tags.split())), ([3, 4], {})]
    nodes = {1: (0, 0), 2: (1, 0), 3: (0, 1), 4: (1, 1)}
    lines = imported(tmp_path, nodes, ways, network_type=traffic).output["lines"]
    found = {row.from_station: (round(row.time, 3), row.capacity) for row in lines.itertuples()}
    assert (found.get(1), found.get(2)) == (forward, backward)


def test_barriers_and_warnings(tmp_path):
    nodes = {k: (k, 0) for k in range(1, 8)}
    odd = {"maxspeed": "fast", "toll": "yes", "motor_vehicle:conditional": "no @ (Sa)", "access": "destination"}
    ways = [([1, 2, 3], odd), ([3, 4, 5, 6, 7], {}), ([1, 7], {"highway": None, "route": "ferry"})]
    barriers = {2: {"barrier": "bollard", "motorcar": "yes"}, 3: {"barrier": "gate"}, 5: {"barrier": "bollard"}}
    result = imported(tmp_path, nodes, ways, node_tags=barriers)
    assert least_costs(result, (1, 4), (1, 7)) == [3.4, None]
    assert all(warned(result, word) for word in ("not understood", "tolls", "some times", "some trips", "ferries"))
    assert least_costs(imported(tmp_path, nodes, ways, node_tags=barriers, network_type="bike"), (1, 7)) == [24]


@pytest.mark.parametrize(
    ("tags", "by_car", "on_foot"),
    [
        ({"barrier": "log"}, False, True),
        ({"barrier": "lift_gate", "locked": "yes", "access": "permissive"}, False, False),
        ({"barrier": "gate", "locked": "yes", "foot": "yes"}, False, True),
        ({"barrier": "height_restrictor", "maxheight": "1.6 m"}, False, True),
        ({"barrier": "something_new"}, True, True),
    ],
)
def test_what_cuts_a_street(tmp_path, tags, by_car, on_foot):
    nodes, ways = {k: (k, 0) for k in range(1, 6)}, [([1, 2, 3, 4, 5], {})]
    for traffic, open_ in (("drive", by_car), ("walk", on_foot)):
        result = imported(tmp_path, nodes, ways, node_tags={3: tags}, network_type=traffic)
        assert (least_costs(result, (1, 5), (1, 2))[0] is not None) == open_
        assert bool(warned(result, "unknown kind")) == (tags["barrier"] == "something_new")


def test_barriers_that_leave_no_street_are_named(tmp_path):
    with pytest.raises(logitflow.InputError, match=r"Barriers cut the streets at 1 node \(2\)"):
        imported(tmp_path, {k: (k, 0) for k in (1, 2, 3)}, [([1, 2, 3], {})], node_tags={2: {"barrier": "debris"}})


def test_limits_that_cars_meet_are_kept_for_lorries(tmp_path):
    ways = [([1, 2], {"maxweight": "7500 kg"}), ([2, 3], {"maxweight": "20 st", "maxwidth": "narrow"})]
    nodes, bridge = {k: (k, 0) for k in range(1, 4)}, {2: {"maxheight": "12'6&quot;"}}
    result = imported(tmp_path, nodes, ways, node_tags=bridge)
    assert result.output["lines"][["max_height", "max_weight"]].to_numpy().tolist() == [[3.81, 7.5]] * 2
    assert warned(result, "2 links", "CLASSES")
    assert warned(result, "not understood", "1 way (2)")


def test_walkers_go_round_a_square(tmp_path):
    nodes = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (2, 1), 5: (1, 1), 6: (3, 1)}
    paths, edge = [([1, 2], {"highway": "footway"}), ([4, 6], {"highway": "corridor"})], [2, 3, 4, 5, 2]
    square = imported(tmp_path, nodes, [*paths, (edge, {"highway": "pedestrian", "area": "yes"})], network_type="walk")
    assert least_costs(square, (1, 6)) == [pytest.approx(50, abs=0.02)]
    imported(tmp_path, nodes, [*paths, (edge, {"highway": None})], network_type="walk")
    tags = '<tag k="type" v="multipolygon"/><tag k="highway" v="pedestrian"/>'
    relation = f'<relation id="1"><member type="way" ref="3" role="outer"/>{tags}</relation></osm>'
    write(tmp_path, {"y.osm": (tmp_path / "x.osm").read_text().replace("</osm>", relation)})
    square = logitflow.importosm(input=tmp_path / "y.osm", network_type="walk")
    assert least_costs(square, (1, 6)) == [pytest.approx(50, abs=0.02)]


# A crossing at 2, whose arms run west to 1, north to 3 and east to 4. A street of 2 km joins 4 to 3.
CROSSING = {1: (-1, 0), 2: (0, 0), 3: (0, 1), 4: (1, 0), 5: (1, 1), 7: (0, 2), 8: (2, 0)}
ARMS = [([1, 2], {}), ([2, 3], {}), ([2, 4], {}), ([4, 5, 3], {}), ([3, 7], {}), ([4, 8], {})]


@pytest.mark.parametrize(
    ("target", "tags", "minutes", "warning"),
    [
        (2, {"restriction": "no_left_turn"}, 4, None),
        (3, {"restriction": "only_straight_on"}, 4, None),
        (2, {"restriction:motorcar": "no_left_turn", "except": "psv;bicycle"}, 4, None),
        (2, {"restriction": "no_left_turn", "except": "psv; motorcar"}, 2, None),
        (2, {"restriction:hgv": "no_left_turn"}, 2, None),
        (2, {"restriction:conditional": "no_left_turn @ (07:00-09:00)"}, 2, "some times"),
        (2, {"restriction": "no_left_turn", "restriction:conditional": "none @ (Su)"}, 4, "Only the exception"),
        (99, {"restriction": "only_straight_on"}, 2, "missing"),
        (5, {"restriction": "no_left_turn"}, 2, "missing"),
    ],
)
def test_restrictions_at_a_node(tmp_path, target, tags, minutes, warning):
    result = imported(tmp_path, CROSSING, ARMS, [(1, 2, target, tags)], output=tmp_path / "net.gpkg")
    assert least_costs(tmp_path / "net.gpkg", (1, 3), (3, 1), (1, 4)) == [minutes, 2, 2]
    assert warned(result, warning) if warning else not result.warnings


@pytest.mark.parametrize("seed", range(6))
def test_restrictions_by_way_of_streets_against_a_search_over_walks(tmp_path, seed):
    random = np.random.default_rng(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4), 1, label_attribute="xy")
    grid.add_edges_from([(1, 13), (4, 14), (9, 15), (12, 16)])  # dead ends, so that the corners are junctions
    nodes = {**dict(grid.nodes(data="xy")), 13: (-1, 0), 14: (-1, 3), 15: (3, 0), 16: (3, 3)}
    edges = list(grid.edges)
    way = {ends: k for k, edge in enumerate(edges, 1) for ends in (edge, edge[::-1])}
    speed = random.integers(30, 90, len(edges))
    rules, relations = [], []
    while len(rules) < 8:
        walk = [int(random.integers(1, 13))]
        for _ in range(random.integers(2, 5)):
            walk.append(int(random.choice(list(grid[walk[-1]]))))
        if len(set(walk)) == len(walk):
            ways, rule = [way[ends] for ends in zip(walk, walk[1:])], random.choice(["no", "no", "only"])
            rules.append((rule, tuple(walk)))
            relations.append((ways[0], ways[1:-1] or walk[1], ways[-1], {"restriction": f"{rule}_left_turn"}))

    def is_legal(walk):
        if len(walk) > 2 and walk[-1] == walk[-3] and grid.degree[walk[-2]] > 1:
            return False
        for rule, named in rules:
            strays = (walk[-n - 1 : -1] == named[:n] and walk[-1] != named[n] for n in range(2, len(named)))
            if walk[-len(named) :] == named if rule == "no" else any(strays):
                return False
        return True

    walks, open_ = nx.DiGraph(), [(node,) for node in nodes]  # a node of this graph is a walk's last four nodes
    while open_:
        walk = open_.pop()
        walks.add_edge(walk, walk[-1], weight=0)
        for longer in filter(is_legal, ((*walk, node) for node in grid[walk[-1]])):
            open_ += [longer[-4:]] * (longer[-4:] not in walks)
            walks.add_edge(walk, longer[-4:], weight=60 / speed[way[longer[-2:]] - 1])
    right = {node: nx.single_source_dijkstra_path_length(walks, (node,)) for node in nodes}
    result = imported(tmp_path, nodes, [(edge, {"maxspeed": s}) for edge, s in zip(edges, speed)], relations)
    pairs = list(permutations(nodes, 2))
    found = [np.nan if cost is None else cost for cost in least_costs(result, *pairs)]
    np.testing.assert_allclose(found, [right[a].get(b, np.nan) for a, b in pairs], atol=2e-3)
    assert result.output["lines"].copy_of.notna().any()
    assert not result.warnings
