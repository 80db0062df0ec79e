"""Importing GMNS. All but Lima is synthetic."""

from io import StringIO

import pandas as pd
import pytest

import logitflow
from logitflow.formats.read import layer_names
from road_files import least_costs, warned, write
from support import data, od


def test_lima():
    with pytest.warns(logitflow.LogitflowWarning, match="lengths are in feet"):
        network = logitflow.importgmns(input=data("gmns_lima")).output
    assert network["lines"].time[0] == pytest.approx(277 / 5280 / 25 * 60)
    result = logitflow.userequilibrium(network=network)
    assert result.trips_assigned + result.trips_unassigned == pd.read_csv(data("gmns_lima/demand.csv")).total.sum()
    assert set(result.unassigned.reason) == {"same station"}


def test_gmns_zones_lanes_and_undirected_links(tmp_path):
    files = {
        "node.csv": "node_id,x_coord,y_coord,zone_id,node_type\n1,0,0,2,centroid\n2,0.01,0,,\n3,0.02,0,1,centroid\n",
        "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,geometry\n"
        'a,1,2,false,1.2,60,900,2,"LINESTRING (0 0, 0.005 0.001, 0.01 0)"\nb,3,2,TRUE,,30,900,1,\n',
        "config.csv": "long_length,speed,crs\nkilometer,kph,4326\n",
        "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,5\n",
    }
    network = logitflow.importgmns(input=write(tmp_path, files) / "link.csv").output
    assert network["lines"][["direction", "capacity"]].to_numpy().tolist() == [[0, 1800], [1, 900]]
    assert network["lines"].time.tolist() == pytest.approx([1.2, 2.224], abs=1e-3)
    assert network["stations"].through.tolist() == [0, 1, 0]
    assert network["od"].to_numpy().tolist() == [[3, 1, 5]]


def imported(folder, links, nodes="node_id\n1\n2\n3\n4\n5\n", files=None, **options):
    """``links`` lacks the first three names of its header."""
    usual = {"node.csv": nodes, "config.csv": "long_length,speed\nkm,kph\n"}
    write(folder, {**usual, "link.csv": "link_id,from_node_id,to_node_id," + links, **(files or {})})
    return logitflow.importgmns(input=folder, **options)


@pytest.mark.parametrize(
    ("config", "minutes", "warns"),
    [
        ("mile,", 12, True),
        ("km,", 12, True),
        ("mile,km/h", 19.312, False),
        ("km,Miles per hour", 7.456, False),
        ("km,x", 12, True),
    ],
)
def test_the_unit_of_speed_is_stated_or_follows_that_of_length(tmp_path, config, minutes, warns):
    result = imported(
        tmp_path, "length,free_speed\na,1,2,8,40\n", files={"config.csv": f"long_length,speed\n{config}\n"}
    )
    assert result.output["lines"].time[0] == pytest.approx(minutes, abs=1e-3)
    assert warned(result, "SPEED_UNIT") == warns


@pytest.mark.parametrize("period", ["", "1"])
def test_delay_columns_win_where_they_are_filled(tmp_path, period):
    header = ",".join(f"VDF_{name}{period}" for name in ("fftt", "cap", "alpha", "beta"))
    links = (
        f"length,free_speed,capacity,lanes,{header},VDF_fftt2\na,1,2,1,60,900,2,3,200,0.5,3,9\nb,2,3,1,30,100,2,,,,,9\n"
    )
    result = imported(tmp_path, links)
    flows = logitflow.userequilibrium(network=result, demand=od((1, 3, 400))).output
    assert flows.congested_time.tolist() == pytest.approx([3 * (1 + 0.5 * 2**3), 2 * (1 + 0.15 * 2**4)])
    assert warned(result, "VDF_fftt2", "not used")


def test_blank_speeds_come_from_like_links(tmp_path):
    links = "length,free_speed,lanes,facility_type\na,1,2,1,60,1,x\nb,2,3,1,20,1,y\nc,3,4,1,,1,y\nd,1,4,1,,0,path\n"
    result = imported(tmp_path, links)
    assert result.output["lines"].time.tolist() == [1, 3, 3]
    assert warned(result, "link_id c", "median")
    assert warned(result, "link_id d", "left out")
    with pytest.raises(logitflow.InputError, match=r'"free_speed" is empty or 0 in 1 row \(link_id a\)'):
        imported(tmp_path, "length,free_speed\na,1,2,1,\n")


USES = {
    "use_definition.csv": "use,pce\nSOV,1\nHOV2,1\nTRUCK,2.5\nWALK,0\n",
    "use_group.csv": 'use_group,uses\nauto,"car, TRUCK"\ncar,"SOV, HOV2"\n',
}
SHARED = (
    'length,free_speed,allowed_uses,toll\na,1,2,6,60,,\nb,1,2,4,60,car,50\nc,1,2,2,60,"HOV2, walk",\nd,1,2,1,,WALK,\n'
)


def test_uses_and_tolls(tmp_path):
    cars = imported(tmp_path, SHARED, files=USES)
    assert cars.output["lines"].link_id.tolist() == ["a", "b"]
    assert warned(cars, "link_id c, d", "left out")
    assert warned(cars, "link_id b", "TOLL_WEIGHT")
    assert least_costs(imported(tmp_path, SHARED, toll_weight=0.03), (1, 2)) == [5.5]
    assert least_costs(imported(tmp_path, SHARED, uses="walk"), (1, 2)) == [12.5]
    every = imported(tmp_path, SHARED, uses="auto").output
    flags = every["lines"][["allowed_sov", "allowed_hov2", "allowed_truck"]]
    assert flags.to_numpy().tolist() == [[1, 1, 1], [1, 1, 0], [0, 1, 0]]
    assert every["classes"].to_numpy().tolist()[2:] == [["TRUCK", 2.5, "allowed_truck"]]
    with pytest.raises(logitflow.InputError, match="no link names tram"):
        imported(tmp_path, SHARED, uses="tram")


def test_movements_ban_what_they_leave_out_at_their_nodes(tmp_path):
    links = "directed,length,free_speed\na,1,2,0,1,60\nb,2,3,0,1,60\nc,2,4,0,1,60\nd,4,3,1,5,60\n"
    movements = (
        "mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n"
        "1,2,a,c,45,\n2,2,a,c,30,\n3,2,b,a,,\n4,2,a,b,,bus\n5,2,a,d,,\n"
    )
    files = {"movement.csv": movements, "link_tod.csv": "link_tod_id\n1\n"}
    result = imported(tmp_path, links, files=files, output=tmp_path / "net.gpkg")
    assert least_costs(tmp_path / "net.gpkg", (1, 3), (3, 1), (1, 4), (4, 2), (3, 4)) == [7.5, 2, 2.5, 1, None]
    assert warned(result, "do not meet", "(5)")
    assert warned(result, "no way on", "link_id c")
    assert warned(result, "link_tod.csv", "not read")


CHAIN = "directed,length,free_speed\na,1,2,0,1,60\nb,2,3,0,1,60\nc,3,4,0,1,60\nd,4,5,0,1,60\n"


def test_a_zone_with_several_nodes(tmp_path):
    nodes, trips = "node_id,zone_id\n1,2\n2,2\n3,\n4,1\n5,3\n", "o_zone_id,d_zone_id,volume\n1,2,10\n2,3,5\n1,4,2\n"
    result = imported(tmp_path, CHAIN, nodes, {"demand.csv": trips}, output=tmp_path / "net.gpkg")
    assert warned(result, "no zone 4", "2 trips")
    assigned = logitflow.allornothing(network=tmp_path / "net.gpkg")
    assert assigned.output.groupby("link_id").flow.sum().to_dict() == {"a": 0, "b": 15, "c": 15, "d": 5}
    assert assigned.trips_unassigned == 2


@pytest.mark.parametrize(("header", "ends"), [("o_zone_id,d_zone_id", [5, 2]), ("o_node_id,d_node_id", [1, 2])])
def test_the_header_tells_zones_from_nodes_and_a_centroid_stands_for_its_zone(tmp_path, header, ends):
    nodes = "node_id,zone_id,node_type\n1,2,\n2,2,centroid\n3,,\n4,,\n5,1,\n"
    layers = imported(tmp_path, CHAIN, nodes, {"demand.csv": f"{header},volume\n1,2,10\n"}).output
    assert layers["od"].to_numpy().tolist() == [[*ends, 10]]
    assert "connectors" not in layers


def test_nan_is_a_missing_value_in_every_field(tmp_path):
    def network(folder, missing):
        header = "directed,length,free_speed,lanes,allowed_uses,geometry_id,geometry\n"
        files = {
            "link.csv": "link_id,from_node_id,to_node_id," + header + "1,1,2,?,1,60,?,?,?,?\n2,2,3,1,1,60,1,auto,?,?\n",
            "node.csv": "node_id,x_coord,y_coord,zone_id,name\n1,0,0,7,?\n2,0,0.01,?,?\n3,0,0.02,8,C\n",
            "config.csv": "long_length,speed,crs\nkm,kph,?\n",
            "movement.csv": "mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n1,2,1,2,?,?\n",
            "demand.csv": "o_zone_id,d_zone_id,volume,use\n7,8,5,?\n",
        }
        folder.mkdir()
        return logitflow.importgmns(input=write(folder, {k: v.replace("?", missing) for k, v in files.items()})).output

    spelled, empty = network(tmp_path / "a", "NaN"), network(tmp_path / "b", "")
    assert len(spelled["lines"]) == 2
    assert spelled.keys() == empty.keys()
    for layer in spelled:
        pd.testing.assert_frame_equal(*(pd.read_csv(StringIO(made[layer].to_csv())) for made in (spelled, empty)))


def test_an_import_leaves_no_layer_of_the_network_before(tmp_path):
    target, links = tmp_path / "net.gpkg", "length,free_speed,allowed_uses\n1,1,2,1,60,sov\n"
    for name, files in (("first", {"use_definition.csv": "use,pce\nsov,1\n"}), ("second", {})):
        (tmp_path / name).mkdir()
        made = imported(tmp_path / name, links, files=files, output=target).output
        assert ("classes" in made) == bool(files)
        assert set(layer_names(target)) == set(made)
