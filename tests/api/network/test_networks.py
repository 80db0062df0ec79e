"""Building networks from drawn lines, and checking them."""

import geopandas
import pandas as pd
import pytest
from shapely import LineString, MultiLineString, Point

import logitflow
from support import SAMPLE, links, london, od

X, Y = 500_000, 5_000_000  # on the central meridian of UTM zone 31


def stations(**places):
    points = [Point(X + x, Y + y) for x, y in places.values()]
    return geopandas.GeoDataFrame({"station_id": list(places)}, geometry=points, crs=32631)


def drawn(*parts, **columns):
    shape = MultiLineString([[(X + x, Y + y) for x, y in part] for part in parts])
    return geopandas.GeoDataFrame({"name": ["L"], **columns}, geometry=[shape], crs=32631)


def ends(output):
    return sorted(a + b for a, b in zip(output.from_station, output.to_station))


@pytest.mark.parametrize(
    ("station_crs", "line_crs"), [(32631, 32631), (4326, 3857), ("+proj=utm +zone=31 +units=us-ft +datum=WGS84", 4326)]
)
def test_metres_hold_in_any_crs(station_crs, line_crs):
    points = stations(A=(0, 0), B=(1000, 40), C=(3000, 0), Z=(2000, 60)).to_crs(station_crs)
    with pytest.warns(logitflow.LogitflowWarning, match=r"at 1 station \(Z\)"):
        result = logitflow.buildnetwork(
            stations=points, lines=drawn([(-200, 0), (3000, 0)], headway=[5]).to_crs(line_crs), speed=60
        )
    assert ends(result.output) == ["AB", "BC"]
    assert result.output.time.tolist() == pytest.approx([1, 2], rel=2e-3)
    assert result.output.headway.tolist() == [5, 5]
    assert result.unsnapped.metres.tolist() == pytest.approx([60], abs=0.2)


def test_a_drawn_oneway_field_is_respected_or_warned_of():
    options = {"stations": stations(A=(0, 0), B=(1000, 0)), "lines": drawn([(0, 0), (1000, 0)], oneway=["yes"])}
    with pytest.warns(logitflow.LogitflowWarning, match='"oneway" is set'):
        assert logitflow.buildnetwork(**options).output.direction.tolist() == [0]
    assert logitflow.buildnetwork(**options, direction_field="oneway").output.direction.tolist() == [1]


def test_a_one_way_loop_that_starts_between_stations():
    ring = drawn([(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)], direction=[1])
    output = logitflow.buildnetwork(stations=stations(A=(500, 0), B=(1000, 500), C=(0, 500)), lines=ring).output
    assert ends(output) == ["AB", "BC", "CA"]
    assert output["length"].sum() == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize(
    "parts",
    [
        ([(0, 0), (1000, 0)], [(2000, 500), (1000, 0)], [(1000, 0), (2000, -500)]),
        ([(0, 0), (1000, 0), (2000, 500)], [(2000, -500), (1010, -10)]),
    ],
)
def test_a_fork_between_stations(parts):
    output = logitflow.buildnetwork(
        stations=stations(A=(0, 0), B=(2000, 500), C=(2000, -500)), lines=drawn(*parts)
    ).output
    assert ends(output) == ["AB", "AC"]


def test_a_gap_between_parts_is_bridged():
    output = logitflow.buildnetwork(
        stations=stations(A=(0, 0), B=(2000, 0)), lines=drawn([(0, 0), (990, 0)], [(2000, 0), (1010, 0)])
    ).output
    assert ends(output) == ["AB"]


def test_londons_merged_lines_rebuild_london():
    network = london()
    merged = network["lines"].dissolve("line").line_merge().rename("geometry").reset_index().to_crs(27700)
    built = logitflow.buildnetwork(stations=network["stations"], lines=merged)

    def segments(lines):
        return {(frozenset(row[:2]), row[2]) for row in zip(lines.from_station, lines.to_station, lines.line)}

    assert segments(built.output) == segments(network["lines"])
    assert (built.segment_count, built.stations_unsnapped) == (len(segments(network["lines"])), 0)


def test_every_kind_of_problem_is_listed():
    points = stations(A=(0, 0), B=(1000, 0), C=(2000, 0), D=(3000, 0), E=(2010, 0), F=(2010, 900))
    rows = [
        ("A", "B", 2, 0),
        ("A", "B", 2, 0),
        ("B", "C", 0.1, 0),
        ("C", "D", None, 1),
        ("E", "F", 2, 0),
        ("A", "Q", 1, 0),
    ]
    shapes = [LineString([(X, Y), (X + 900, Y)]), *[None] * 5]
    lines = geopandas.GeoDataFrame(links(rows, "direction"), geometry=shapes, crs=32631)
    found = logitflow.checknetwork(
        stations=pd.concat([points, points[:1]]), lines=lines, demand=od(("A", "Z", 7))
    ).output
    assert sorted(zip(found.problem, found.station_id.fillna(found.link_id))) == [
        ("dead end", "D"),
        ("demand at unknown station", "Z"),
        ("duplicate segment", "2"),
        ("duplicate station", "A"),
        ("implausible speed", "3"),
        ("island", "E"),
        ("island", "F"),
        ("line misses its station", "1"),
        ("missing time", "4"),
        ("near miss", "C"),
        ("unknown station", "Q"),
    ]
    assert found.geometry.isna().sum() == 1


def test_sound_networks(tmp_path):
    assert logitflow.checknetwork(network=SAMPLE, output=tmp_path / "p.gpkg").problem_count == 0
    assert logitflow.checknetwork(network=london()).output.detail.tolist() == ["Nothing leaves Kensington (Olympia)."]
