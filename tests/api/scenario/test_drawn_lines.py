"""A drawing gives what the same scheme gives when it is built by hand in edited copies."""

import feeds
import geopandas
import numpy as np
import pandas as pd
import pytest
from drawings import CRS, PLACES, all_pairs, calls, drawn, minutes, points, rows, squares, stacked, town

import logitflow
from logitflow.spec.common import LOADING
from support import SAMPLE, links, od

pytestmark = pytest.mark.filterwarnings("ignore")
NEW = {"N": (8, 1), "M": (10, 1)}
TWO_KINDS = ("double-pass", "strategies")


def appraise(tables, **scheme):
    places = [*PLACES, *getattr(scheme.get("new_stations", scheme.get("scenario_stations")), "station_id", ())]
    return logitflow.scenario(**{"demand": all_pairs(sorted(set(places))), "theta": 0.4, **tables, **scheme})


def assert_same(ours, theirs):
    keys = ["from_station", "to_station", "line"]
    flows = [run.output.fillna({"line": ""}).groupby(keys).flow.sum().loc[lambda s: s > 1e-9] for run in (ours, theirs)]
    pd.testing.assert_series_equal(*flows, rtol=1e-4)
    for name in ("minutes_saved", "benefit", "trips_newly_served", "trips_stranded", "extra_vehicles"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-4, abs=1e-2, nan_ok=True), name
    assert ours.minutes_saved or ours.trips_newly_served


def by_hand(tables, new, lines, services=None, **more):
    copies = {"stations": stacked(tables["stations"], points(**new)), "lines": lines, "services": services, **more}
    kept = {name: table for name, table in copies.items() if name != "services" or name in tables}
    return {f"scenario_{name}": table for name, table in kept.items()}


def said(run):
    return "\n".join(run.warnings)


def journey(run, origin, destination, loading="double-pass"):
    """The minutes and transfers on the edited network."""
    return feeds.journey(
        run.scenario_network, origin, destination, "strategies" if loading == "strategies" else "allornothing"
    )


def stops_of(run, line):
    services = run.scenario_network["services"].sort_values("sequence", kind="stable")
    return sorted("".join(own.station) for _, own in services[services.line == line].groupby("service"))


@pytest.mark.parametrize("services", [True, False])
@pytest.mark.parametrize("loading", LOADING.options)
def test_a_new_line_an_extension_and_an_infill_stop_equal_those_built_by_hand(loading, services):
    tables, new = town(services), {**NEW, "K": (4, 3), "I": (2, -1)}
    lines = stacked(
        drawn("E", new["K"], "D", line="Gold", headway=4, speed=50, dwell=0.25),
        drawn("D", *NEW.values(), line="red", dwell=0.5),
    )
    ours = appraise(tables, new_lines=lines, new_stations=points(**new), loading=loading)
    edited = stacked(
        rows("Red", "ABCDNM", [3, 3, 3, minutes("D", NEW["N"]), minutes(*NEW.values())], 6),
        rows("Blue", "EBIF", [3, 1, 2], 10),
        rows("Gold", "EKD", [minutes("E", new["K"], 50), minutes(new["K"], "D", 50)], 4, 0.25),
    )
    patterns = stacked(calls("Red", "ABCDNM", 6), calls("Blue", "EBIF", 10), calls("Gold", "EKD", 4))
    theirs = appraise(tables, **by_hand(tables, new, edited, patterns), loading=loading)
    assert_same(ours, theirs)


@pytest.mark.parametrize("loading", TWO_KINDS)
@pytest.mark.parametrize(
    "odd",
    [
        lambda line: line.to_crs(4326),
        lambda line: line.to_crs(3857),
        lambda line: line.set_geometry(line.reverse()),
        lambda line: line.set_geometry(line.force_3d(7)),
        lambda line: line.set_geometry(drawn(parts=[[(4, 3), "D"], [(4, 3), "E"]]).geometry),
        lambda line: line.set_geometry(drawn("E", "E", (4, 3), (4, 3), (6.05, 0.05)).geometry),
        lambda line: stacked(*(line.set_geometry(drawn(*part).geometry) for part in (("E", (4, 3)), ((4, 3), "D")))),
    ],
    ids=["degrees", "mercator", "backwards", "heights", "parts", "careless", "features"],
)
def test_the_way_that_a_line_is_drawn_changes_nothing(odd, loading):
    line, stations = drawn("E", (4, 3), "D", line="Gold", headway=4), points(K=(4, 3))
    plain = appraise(town(), new_lines=line, new_stations=stations, loading=loading)
    assert_same(appraise(town(), new_lines=odd(line), new_stations=stations.to_crs(4326), loading=loading), plain)


def test_vertices_are_stations_unless_stations_are_given():
    line = drawn("E", (4, 3), (6, 3), "D", line="Gold", headway=4)
    assert list(appraise(town(), new_lines=line).scenario_network["stations"].name[6:]) == [
        "New station 1",
        "New station 2",
    ]
    run = appraise(town(), new_lines=line, new_stations=points(K=(5, 3.1)))
    assert stops_of(run, "Gold") == ["DKE", "EKD"]
    assert journey(run, "K", "D")[0] == pytest.approx(2 + minutes((5, 3.1), (6, 3)) + minutes((6, 3), "D"), abs=0.01)
    express = appraise(town(), new_lines=drawn("A", "D", line="Gold", headway=2, speed=90))
    assert stops_of(express, "Gold") == ["AD", "DA"]


@pytest.mark.parametrize("loading", TWO_KINDS)
@pytest.mark.parametrize("direction", [0, 1, -1])
def test_riders_stay_seated_round_a_loop(direction, loading):
    new, tables = {"K": (6, 3), "L": (4, 3)}, town()
    line = drawn("D", *new.values(), "C", "D", line="Ring", headway=5, dwell=0.5, direction=direction)
    ours = appraise(tables, new_lines=line, new_stations=points(**new), loading=loading)
    stops = "DKLCD"[:: direction or 1]
    times = [minutes(*({**PLACES, **new}[k] for k in hop)) for hop in zip(stops, stops[1:])]
    lines = stacked(tables["lines"], rows("Ring", stops, times, 5, both=not direction))
    patterns = stacked(tables["services"], calls("Ring", stops, 5, both=not direction, loop=True))
    assert_same(ours, appraise(tables, **by_hand(tables, new, lines, patterns), loading=loading))
    assert journey(ours, stops[-2] if direction < 0 else "L", "K" if direction >= 0 else "L", loading)[1] == 0


def test_a_line_that_crosses_itself_offers_no_seat_across_its_loop():
    new = {"K": (8, 0), "L": (10, 2), "M": (10, -2), "N": (8, -3)}
    line = drawn("D", *map(new.get, "KLMKN"), line="Gold", headway=2, direction=1)
    run = appraise(town(), new_lines=line, new_stations=points(**new))
    assert journey(run, "D", "N") == journey(run, "D", "N", "strategies")
    assert journey(run, "D", "N")[1] == 1


def test_branches_of_a_new_line_add_their_trains_on_the_trunk():
    lines = stacked(*(drawn("E", "A", end, line="Gold", headway=10) for end in ("F", (-2, -2))))
    edited = appraise(town(), new_lines=lines).scenario_network["lines"].query("line == 'Gold'")
    assert sorted(edited.headway) == [5, 5, 10, 10, 10, 10]


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        (
            {"new_lines": drawn("A", (0.05, 0), line="G", headway=5)},
            r'"G" \(row 1\) has only one stop, A Street.*Draw it longer',
        ),
        (
            {"new_lines": drawn("A", (0, 2), line="G", headway=5), "new_stations": points(K=(4, 0))},
            "only one stop.*SNAP_DISTANCE",
        ),
        ({"new_lines": drawn("A", "E", line="G")}, r'"G" \(row 1\) has no "headway". Give it'),
        ({"new_lines": drawn("A", "E", line="G", headway=0)}, r'"G" \(row 1\) has no "headway"'),
        ({"new_lines": drawn("A", "E", line="G", headway=5, speed=0)}, r'"speed" is 0 in 1 row'),
        (
            {"new_lines": drawn("C", (4, 3), line="Red", headway=5)},
            r'"Red" \(row 1\).*start at A Street, D Street.*name of its own',
        ),
        (
            {"new_lines": drawn(parts=[["A", "E"], ["F", "D"]], line="G", headway=5)},
            r'"G" \(row 1\) has a part.*Join the parts',
        ),
        ({"new_lines": drawn("A", "E", line="G", headway=5).iloc[:0]}, "Nothing is drawn"),
        ({"new_lines": drawn("A", "E", line="G", headway=5).set_geometry([None])}, "has no line on the map"),
        ({"new_lines": drawn("A", "E", line="G", headway=5).set_crs(4326, allow_override=True)}, "Set its CRS"),
        ({"new_stations": points(K=(9, 9))}, "no line runs within 150 m of K Street.*Move it"),
        ({"new_stations": points(A=(1, 0))}, "is an old station's"),
    ],
)
def test_a_faulty_drawing_is_named_with_its_cure(scheme, message):
    with pytest.raises(logitflow.InputError, match=message):
        appraise(town(), **scheme)


@pytest.mark.parametrize("loading", TWO_KINDS)
def test_only_the_services_that_end_there_are_extended_at_their_own_headways(loading):
    tables = town()
    tables["services"] = stacked(calls("Red", "ABCD", 15), calls("Red", "ABC", 10, "short"), calls("Blue", "EBF", 10))
    tables["lines"].loc[tables["lines"].from_station.eq("D") | tables["lines"].to_station.eq("D"), "headway"] = 15
    run = appraise(
        tables, new_lines=drawn((4, 3), "C", line="Red", headway=3), new_stations=points(K=(4, 3)), loading=loading
    )
    assert stops_of(run, "Red") == ["ABCD", "ABCK", "DCBA", "KCBA"]
    assert journey(run, "K", "A", loading) == (pytest.approx(5 + minutes("C", (4, 3)) + 7, abs=0.01), 0)
    assert "headway of 10 minutes, not at 3" in said(run)


def test_an_extension_may_go_on_from_another():
    lines = stacked(
        drawn(*NEW.values(), line="Red", speed=60), drawn("D", NEW["N"], line="Red"), drawn("A", "F", line="Red")
    )
    assert stops_of(appraise(town(), new_lines=lines, new_stations=points(**NEW)), "Red") == ["FABCDNM", "MNDCBAF"]


@pytest.mark.parametrize("loading", TWO_KINDS)
def test_drawings_combine_with_changes_and_closures(loading):
    tables, new = town(), {"N": NEW["N"], "I": (2, -1)}
    changes = pd.DataFrame({"action": ["multiply"], "line": "Red", "field": "headway", "value": 0.5})
    closed = tables["lines"].iloc[[7, 9]]
    ours = appraise(
        tables,
        new_lines=drawn("D", new["N"], line="Red", dwell=0.5),
        new_stations=points(**new),
        changes=changes,
        closed=closed,
        loading=loading,
    )
    lines = stacked(rows("Red", "ABCDN", [3, 3, 3, minutes("D", new["N"])], 3), rows("Blue", "EB", [3], 10))
    patterns = stacked(calls("Red", "ABCDN", 3), calls("Blue", "EB", 10))
    assert_same(ours, appraise(tables, **by_hand(tables, new, lines, patterns), loading=loading))


def test_an_express_passes_an_infill_stop_and_every_stopping_line_calls():
    tables = town()
    tables["lines"] = stacked(tables["lines"], rows("Red", "AD", [6], 12), rows("Grey", "BC", [4], 12, 1.0))
    tables["services"] = stacked(tables["services"], calls("Red", "AD", 12, "fast"), calls("Grey", "BC", 12))
    run = appraise(tables, new_stations=points(J=(3.5, 0.1), I=(2.5, 0)))
    assert (stops_of(run, "Red"), stops_of(run, "Grey")) == (["ABIJCD", "AD", "DA", "DCJIBA"], ["BIJC", "CJIB"])
    assert journey(run, "B", "C") == (3 + 3 + 2 * 0.5, 0)


def test_an_infill_stop_keeps_two_way_rows_their_sides_and_their_turns():
    lines = pd.DataFrame(
        {
            "link_id": [1, 2, 3, 4],
            "from_station": list("ABBE"),
            "to_station": list("BCEC"),
            "time_ab": [4.0, 3, 5, 5],
            "time_ba": [8.0, 3, 5, 5],
            "fixed_cost": [2.0, 0, 0, 0],
        }
    )
    turns = pd.DataFrame({"from_link": [1, 2], "to_link": [2, 1], "allowed": [0, 1], "time": [0, 1.5]})
    tables = {"stations": points(**PLACES), "lines": lines, "turns": turns}
    run = appraise(tables, new_stations=points(I=(0.5, 0)), loading="all-or-nothing")
    assert run.minutes_saved == pytest.approx(0, abs=1e-9) == run.benefit
    assert [journey(run, *pair)[0] for pair in ("AI", "IA", "IC", "CI")] == [1, 2, 3 + 5 + 5, 3 + 1.5 + 6]


def test_a_junction_on_a_copied_street_opens_no_way_round_its_ban():
    """From A, the run A-B-C-D is banned: that traffic takes the copy of B-C, from which it cannot go on."""
    lines = links(
        [(*"AB", 1), (*"BC", 2), (*"CD", 1), (*"BC", 2), (*"AD", 9), (*"EB", 1)], direction=1, link_id=range(1, 7)
    )
    turns = pd.DataFrame({"from_link": [1, 4, 6], "to_link": [2, 3, 4], "allowed": 0})
    tables = {
        "stations": points(**{**PLACES, "D": (6, 3)}),
        "lines": lines.assign(copy_of=[None] * 3 + [2] + [None] * 2),
        "turns": turns,
    }
    run = appraise(tables, new_stations=points(I=(3, 0)))
    assert [journey(run, *pair)[0] for pair in ("AD", "AI", "ID", "ED")] == [9, 2, 2, 4]
    assert run.scenario_network["lines"].copy_of.count() == 2


def _without_stations(tables):
    shapes = [drawn(a, b).geometry[0] for a, b in zip(tables["lines"].from_station, tables["lines"].to_station)]
    return {
        **tables,
        "stations": None,
        "lines": geopandas.GeoDataFrame(tables["lines"], geometry=shapes, crs=CRS).to_crs(4326),
    }


def _by_coordinates(tables):
    xy = tables["stations"].to_crs(4326).get_coordinates()
    return {**tables, "stations": pd.DataFrame({"stop_id": list(PLACES), "lon": xy.x, "lat": xy.y})}


def _two_way(tables):
    lines = tables["lines"].iloc[[0, 1, 2, 6, 7]].drop(columns="direction")
    return {**tables, "lines": lines.rename(columns={"from_station": "from", "line": "route", "time": "minutes"})}


@pytest.mark.parametrize("loading", TWO_KINDS)
@pytest.mark.parametrize("form", [_without_stations, _by_coordinates, _two_way])
def test_the_form_of_the_tables_changes_nothing_and_the_saved_network_gives_the_same(form, loading, tmp_path):
    lines = stacked(drawn("E", (4, 3), "D", line="Gold", headway=4, color="#ffaa00"), drawn("D", NEW["N"], line="Red"))
    scheme = {
        "new_lines": lines,
        "new_stations": points(K=(4, 3), N=NEW["N"], I=(2, -1), J=(2, -2)),
        "loading": loading,
    }
    run = appraise(form(town()), **scheme, scenario_network=tmp_path / "edited.gpkg")
    assert_same(run, appraise(town(), **scheme))
    assign = logitflow.strategies if loading == "strategies" else logitflow.dial
    again = assign(network=tmp_path / "edited.gpkg", demand=all_pairs(sorted("ABCDEFIJKN")), theta=0.4)
    assert again.output.flow.sum() == pytest.approx(run.output.flow.sum())


@pytest.mark.parametrize("loading", TWO_KINDS)
def test_a_drawn_capacity_is_that_of_a_vehicle_and_an_extension_keeps_its_lines(loading):
    tables = town()
    tables["services"]["capacity"] = 100.0
    tables["lines"]["capacity"] = 100 * 120 / tables["lines"].headway
    lines = stacked(drawn("E", "D", line="Gold", headway=4, capacity=50), drawn("D", NEW["N"], line="Red"))
    output = appraise(tables, new_lines=lines, new_stations=points(N=NEW["N"]), loading=loading, period=120).output
    new = output[output.status == "new"]
    assert sorted(new.flow / new.load_factor) == pytest.approx([50 * 30] * 2 + [100 * 20] * 2)


def test_a_cost_models_field_is_shared_by_pieces_and_kept_by_an_extension():
    tables = town(services=False)
    tables["lines"] = tables["lines"].assign(dwell=0.0, fare=np.where(tables["lines"].line == "Red", 2.0, 0.0))
    model = pd.DataFrame({"term": ["field:fare"], "value": [1.5]})
    run = appraise(
        tables,
        new_lines=drawn("D", NEW["N"], line="Red"),
        new_stations=points(N=NEW["N"], I=(1.5, 0)),
        cost_model=model,
    )
    fares = run.scenario_network["lines"].set_index(["from_station", "to_station"]).fare
    assert [fares[tuple(pair)] for pair in ("AI", "IB", "BI", "DN")] == pytest.approx([1.5, 0.5, 0.5, 2], rel=1e-4)
    assert run.benefit == pytest.approx(0, abs=1e-6)
    line = drawn("E", "D", line="Gold", headway=4)
    free, dear = (appraise(tables, new_lines=own, cost_model=model) for own in (line, line.assign(fare=4)))
    assert '"Gold" (row 1) has no "fare"' in said(free)
    assert free.benefit > dear.benefit > 0


@pytest.mark.parametrize("seed", range(6))
def test_any_line_through_the_town_equals_the_one_built_by_hand(seed):
    random, tables = np.random.default_rng(seed), town()
    new = {name: (random.uniform(7, 12), 3 * k - 3) for k, name in enumerate("KLM")}
    places, stops = (
        {**PLACES, **new},
        "".join(random.permutation([*random.choice(list("AEF"), 2, replace=False), *new])),
    )
    headway, speed, both, loading = random.uniform(2, 12), random.uniform(30, 90), bool(seed % 3), TWO_KINDS[seed % 2]
    line = drawn(*map(places.get, stops), line="Gold", headway=headway, speed=speed, dwell=0.5, direction=int(not both))
    ours = appraise(tables, new_lines=line, new_stations=points(**new), loading=loading, snap_distance=5)
    times = [minutes(places[a], places[b], speed) for a, b in zip(stops, stops[1:])]
    lines = stacked(tables["lines"], rows("Gold", stops, times, headway, both=both))
    patterns = stacked(tables["services"], calls("Gold", stops, headway, both=both))
    assert_same(ours, appraise(tables, **by_hand(tables, new, lines, patterns), loading=loading))


def test_a_new_station_gets_walks_to_those_nearby():
    run = appraise(town(), new_lines=drawn("E", (4.2, 0.2), line="Gold", headway=4), new_stations=points(K=(4.2, 0.2)))
    walks = run.scenario_network["transfers"]
    assert sorted(walks.station + walks.to_station) == ["CK", "KC"]
    assert list(walks.time) == pytest.approx([2 + 283 / 70] * 2, abs=0.01)


def test_times_stay_in_the_unit_of_the_tables():
    tables, line = town(), drawn("D", *NEW.values(), line="Gold", headway=4, dwell=0.5)
    stations = points(**NEW, I=(1, 0))
    plain = appraise(tables, new_lines=line, new_stations=stations, loading="strategies")
    for table in (tables["lines"], tables["services"], line):
        table[table.columns.intersection(["time", "headway", "dwell"])] *= 60
    assert_same(
        appraise(tables, new_lines=line, new_stations=stations, loading="strategies", time_unit="seconds"), plain
    )


def test_a_drawn_road_is_braesss_link():
    lines = pd.DataFrame(
        {"from_station": list("AEAF"), "to_station": list("EDFD"), "time": [1e-3, 45, 45, 1e-3], "direction": 1}
    )
    lines = lines.assign(alpha=[4e4, 0, 0, 4e4], beta=1.0, capacity=4000.0)
    link = drawn("E", "F", line="Bridge", speed=360, direction=1)
    options = {
        "stations": points(**PLACES),
        "lines": lines,
        "demand": od(("A", "D", 4000)),
        "loading": "user-equilibrium",
    }
    run = logitflow.scenario(**options, new_lines=link.assign(capacity=1e9))
    assert run.minutes_saved == pytest.approx(-4000 * (80 + 1 - 65), rel=1e-3)
    with pytest.raises(logitflow.InputError, match=r'"Bridge" .* has no "capacity"'):
        logitflow.scenario(**options, new_lines=link)


def _latitude(stop):
    return 40 + ord(stop) / 20


def _on_meridian(*stops, **fields):
    shape = geopandas.GeoSeries.from_wkt(
        [f"LINESTRING({', '.join(f'9 {_latitude(stop)}' for stop in stops)})"], crs=4326
    )
    return geopandas.GeoDataFrame({name: [value] for name, value in fields.items()}, geometry=shape)


def _stations(*stops):
    return geopandas.GeoDataFrame(
        {"station_id": list(stops)},
        geometry=geopandas.points_from_xy([9] * len(stops), [*map(_latitude, stops)]),
        crs=4326,
    )


def _both_ways(route, stops, every, back=None):
    """Ten minutes for each letter of the alphabet."""
    ways = ((route, stops), (back or route, stops[::-1]))
    return [
        feeds.trip(name, " ".join(f"{s}:{10 * abs(ord(s) - ord(way[0]))}" for s in way), every=every)
        for name, way in ways
    ]


@pytest.mark.parametrize("loading", ["all-or-nothing", "double-pass", "strategies", "optimal-strategies"])
@pytest.mark.parametrize("back", [None, "R back"])
def test_an_import_with_a_drawing_equals_the_import_of_the_changed_feed(tmp_path, loading, back):
    others = _both_ways("R", "AC", 20, back)
    before = feeds.imported(tmp_path / "a", [*_both_ways("R", "ACEF", 10, back), *others, *_both_ways("S", "EF", 15)])
    after = [*_both_ways("R", "ABCEFGH", 10, back), *_both_ways("R", "ABC", 20, back), *_both_ways("S", "EF", 15)]
    after = feeds.imported(tmp_path / "b", after).output
    speed = 6 * 5.555  # km in a twentieth of a degree
    options = {"network": before, "demand": all_pairs("ABCEFGH"), "loading": loading}
    ours = logitflow.scenario(
        **options, new_lines=_on_meridian(*"FGH", line="R", speed=speed), new_stations=_stations(*"BGH")
    )
    theirs = logitflow.scenario(
        **options, **{f"scenario_{name}": after[name] for name in ("stations", "lines", "services")}
    )
    pd.testing.assert_series_equal(
        *(run.output.groupby(["from_station", "to_station", "line"]).flow.sum() for run in (ours, theirs)), rtol=1e-3
    )
    assert ours.extra_vehicles == pytest.approx(theirs.extra_vehicles, rel=1e-3)
    for pair in ("AH", "HA", "BG", "GB"):
        assert journey(ours, *pair, loading) == pytest.approx(
            feeds.journey(after, *pair, "strategies" if loading == "strategies" else "allornothing"), abs=0.05
        )
    assert set(ours.scenario_network["lines"].route_type) == {3}


def test_an_infill_stop_on_twins_lets_nobody_ride_further_than_a_train_goes(tmp_path):
    trips = [feeds.trip("R", "A:0 C:5 E:10 F:15", every=10), feeds.trip("R", "B:0 C:5 E:10", every=10)]
    network = feeds.imported(tmp_path / "feed", trips, {"B": 43.2})
    run = logitflow.scenario(
        network=network, demand=all_pairs("ABCDEF"), new_stations=_stations("D"), loading="all-or-nothing"
    )
    assert [journey(run, *pair)[1] for pair in ("AF", "BE", "BF", "DF", "BD")] == [0, 0, 1, 0, 0]
    assert run.minutes_saved == pytest.approx(0, abs=1e-6)
    assert "delays nobody on R" in said(run)


@pytest.mark.parametrize("polygons", [True, False])
def test_zones_are_connected_as_connect_zones_would(polygons):
    tables = town()
    zones = squares(a=(0.2, 0.3), c=(4, -0.4), d=(6.3, 0.3), n=(8.2, 1.4), between=(8.6, 1), m=(10, 0.7), i=(2.3, -1.2))
    connect = {"zones": zones}
    tables["connectors"] = logitflow.connectzones(**connect, stations=tables["stations"], lines=tables["lines"]).output
    scheme = {"new_lines": drawn("D", *NEW.values(), line="Red"), "new_stations": points(**NEW, I=(2, -1))}
    run = logitflow.scenario(**tables, demand=all_pairs(zones.zone), zones=zones if polygons else None, **scheme)
    edited = run.scenario_network
    again = logitflow.connectzones(**connect, stations=edited["stations"], lines=edited["lines"]).output
    ours, theirs = (frame.set_index(["zone", "station"]).time.sort_index() for frame in (edited["connectors"], again))
    assert ours.to_dict() == pytest.approx(theirs.to_dict(), rel=1e-3 if polygons else 0.15)


def test_the_samples_district_is_served_by_its_extension():
    names = {"demand": "od", "connectors": "connectors", "zones": "zones", "new_lines": "line"}
    layers = {key: f"{SAMPLE}|layername=newlands_{name}" for key, name in names.items()}
    run = logitflow.scenario(network=SAMPLE, **layers)
    new = run.station_changes.query("status == 'new'")
    assert list(new.station_id) == [61, 62, 63]
    assert (new.entries > 100).all()
    assert run.trips_newly_served > 1000


@pytest.mark.parametrize("sign", [1, -1])
def test_an_extension_keeps_the_seats_that_next_link_gives_whatever_the_sign_of_the_ids(sign):
    tables = town(services=False)
    tables["lines"] = rows("Red", "ABCD", [3, 3, 3], 6, both=False)
    tables["lines"] = stacked(tables["lines"], rows("Blue", "DEF", [3, 3], 6, both=False))
    tables["lines"]["link_id"] = sign * np.arange(1, 6)
    tables["lines"]["next_link"] = [None, None, str(4 * sign), None, None]
    extension = drawn("D", NEW["N"], line="Red", direction=1)
    run = appraise(tables, new_lines=extension, new_stations=points(N=NEW["N"]))
    assert [journey(run, "A", end)[1] for end in "NF"] == [0, 0]


@pytest.mark.parametrize("by_route", [False, True])
def test_a_station_of_an_extension_is_no_infill_stop_on_the_line_that_it_extends(by_route):
    tables, hook = town(), (5, 0.1)
    tables["lines"]["route"] = tables["lines"].line.map({"Red": "1", "Blue": "2"})
    extension = drawn("D", (7, 2), (5, 2), hook, line="1" if by_route else "Red")
    run = appraise(tables, new_lines=extension, new_stations=points(N=hook))
    assert stops_of(run, "Red") == ["ABCDN", "NDCBA"]
