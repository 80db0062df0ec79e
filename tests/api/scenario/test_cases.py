"""Where a scenario meets ids, directions, parallel links, walks, twins and zones. Each value is worked out by hand."""

import pandas as pd
import pytest
from feeds import hourly, imported

import logitflow
from logitflow.formats.table import Table
from logitflow.formats.write import write_all
from road_files import warned
from support import links, od


def change(**row):
    return pd.DataFrame([row])


@pytest.mark.parametrize("suffix", ["csv", "gpkg"])
def test_a_ban_stays_on_its_turn_when_an_earlier_row_is_deleted(tmp_path, suffix):
    roads = links([(9, 1, 1), (1, 2, 2), (2, 3, 2), (2, 4, 5), (4, 3, 5)])
    files = {}
    for name, table in (("lines", roads), ("scenario_lines", roads[1:])):
        files[name] = tmp_path / f"{name}.{suffix}"
        write_all([(files[name], Table.from_pandas(table))], logitflow.Feedback())
    turns = pd.DataFrame({"from_link": [2], "to_link": 3, "allowed": 0})
    result = logitflow.scenario(**files, turns=turns, demand=od((1, 3, 40)), scenario_network=tmp_path / "new.gpkg")
    assert result.minutes_saved == 0
    assert logitflow.dial(network=tmp_path / "new.gpkg", demand=od((1, 3, 40))).skims.time[0] == 12


@pytest.mark.parametrize(("field", "saved"), [("time_ab", 30 * 4), ("BA_time", 7 * 1), ("time", 30 * 4 + 7 * 1)])
def test_a_change_to_one_side_leaves_the_other(field, saved):
    road = pd.DataFrame({"from_station": ["P"], "to_station": "Q", "time_ab": 9, "time_ba": 6})
    table = change(action="set", field=field, value=5)
    assert logitflow.scenario(
        lines=road, demand=od(("P", "Q", 30), ("Q", "P", 7)), changes=table
    ).minutes_saved == pytest.approx(saved)


def test_on_roads_a_change_touches_no_bypass_and_no_link_but_the_one_named():
    roads = links([(1, 2, 30), (1, 3, 2), (3, 2, 2), (2, 4, 3), (2, 4, 8)], link_id=list("abcde"))
    run = {"lines": roads, "demand": od((1, 4, 10)), "loading": "all-or-nothing"}
    result = logitflow.scenario(**run, changes=change(action="close", station=1, to_station=2))
    assert set(result.output.query("status == 'closed'").link_id) == {"a"}
    assert logitflow.scenario(**run, changes=change(action="close", link_id="d")).minutes_saved == pytest.approx(-50)
    both = logitflow.scenario(**run, changes=change(action="close", station=2, to_station=4))
    assert both.trips_stranded == 10
    assert warned(both, "Parallel links", "d, e")


def test_the_changed_rows_show_their_new_values_in_the_users_own_fields():
    lines = links([(1, 2, 300, "L")], "line", every=480, cap=900)
    table = change(action="multiply", line="L", field="headway", value=0.25)
    result = logitflow.scenario(
        lines=lines, demand=od((1, 2, 9)), changes=table, headway_field="every", time_unit="seconds"
    )
    assert result.output[["every", "cap"]].drop_duplicates().to_numpy().tolist() == [[120, 3600]]
    assert not [name for name in result.output if name.startswith("scenario")]
    assert result.minutes_saved == pytest.approx(9 * 3)


@pytest.mark.parametrize("loading", ["double-pass", "optimal-strategies"])
def test_riders_go_through_a_closed_station_and_walk_back(loading):
    walks = pd.DataFrame({"station": [2, 3], "to_station": [3, 2], "time": 6})
    run = {"lines": links([(1, 2, 4), (2, 3, 1)], line="L", headway=6), "transfers": walks, "loading": loading}
    run["demand"] = od((1, 2, 5), (2, 1, 8))
    result = logitflow.scenario(**run, changes=change(action="close", station=2))
    assert (result.minutes_saved, result.trips_stranded) == pytest.approx((-13 * 7, 0))
    ranked = logitflow.criticality(**run, close="stations").output.set_index("station_id")
    assert ranked.loc[2, ["minutes_lost", "trips_stranded"]].tolist() == pytest.approx([13 * 7, 0])


def test_riders_go_through_a_closed_junction_and_ride_back():
    lines = links([(1, 2, 4, "L"), (2, 3, 1, "L"), (3, 2, 1, "M"), (2, 4, 5, "M")], "line", direction=1)
    result = logitflow.scenario(lines=lines, demand=od((1, 4, 10)), changes=change(action="close", station=2))
    assert (result.minutes_saved, result.trips_stranded) == pytest.approx((-20, 0))


def test_a_link_is_ranked_with_its_own_way_back_only():
    roads = links([(1, 2, 3), (1, 2, 7), (2, 1, 7), (2, 1, 3)], direction=1)
    found = logitflow.criticality(lines=roads, demand=od((1, 2, 10), (2, 1, 1)), both_ways=True, theta=50).output
    assert found.minutes_lost.tolist() == pytest.approx([44, 0, 0, 44])


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    """Riders from F can only go as far as R, so they ride a twin of Q to R."""
    trips = [*hourly("T", "P:0 Q:10 R:20 S:30"), *hourly("T", "F:0 Q:10 R:20", 30)]
    return imported(tmp_path_factory.mktemp("feed"), trips).output


@pytest.mark.parametrize("loading", ["double-pass", "strategies"])
def test_closing_a_row_closes_its_twins(feed, loading):
    run = {"network": feed, "demand": od(("P", "R", 5), ("F", "R", 25), ("P", "Q", 3)), "loading": loading}
    trunk = feed["lines"].query("from_station == 'Q'").link_id
    assert len(trunk) == 2
    for link in trunk:
        assert logitflow.scenario(**run, closed=pd.DataFrame({"link_id": [link]})).trips_stranded == 30
    assert logitflow.criticality(**run).output.query("from_station == 'Q'").trips_stranded.tolist() == [30, 30]


def test_a_call_without_a_headway_takes_that_of_its_service():
    calls = pd.DataFrame(
        {"service": "s", "line": "L", "sequence": range(3), "station": range(3), "headway": [12, None, None]}
    )
    result = logitflow.strategies(lines=links([(0, 1, 4), (1, 2, 4)], line="L"), services=calls, demand=od((1, 2, 1)))
    assert result.skims.time[0] == pytest.approx(6 + 4)
    assert warned(result, '"headway" is empty', "nearest call")


def extended(services):
    """A line from 1 to 2, and in the scenario on to 3."""
    lines = links([(1, 2, 4), (2, 3, 2)], line="L", headway=10)
    calls = pd.DataFrame(services, columns=["service", "sequence", "station", "board"]).assign(line="L", headway=10)
    run = {"lines": lines[:1], "scenario_lines": lines, "services": calls[calls.station != 3], "loading": "strategies"}
    return logitflow.scenario(**run, scenario_services=calls, demand=od((1, 2, 1), (2, 3, 1)))


def test_an_imports_last_call_may_be_boarded_once_the_service_runs_on():
    out, back = [("out", 1, 1, 1), ("out", 2, 2, 0), ("out", 3, 3, 0)], [("back", 0, 3, 1), ("back", 1, 2, 1)]
    result = extended([*out, *back, ("back", 2, 1, 0)])
    assert result.output.query("from_station == 2").flow.tolist() == pytest.approx([0, 1])
    assert not warned(result, "Nobody can board")
    assert warned(extended([*out, *back, ("back", 2, 1, 1)]), "Nobody can board 2 to 3 on L")


def test_a_new_line_without_services_runs_at_its_own_headway():
    old = links([(1, 2, 20)], line="Old", headway=10, direction=1)
    calls = pd.DataFrame({"service": "s", "line": "Old", "sequence": [1, 2], "station": [1, 2], "headway": 10})
    lines = pd.concat([old, links([(1, 2, 6)], line="New", headway=8, direction=1)])
    run = {"lines": old, "services": calls, "demand": od((1, 2, 3)), "scenario_lines": lines}
    assert logitflow.scenario(**run, loading="optimal-strategies").minutes_saved == pytest.approx(3 * (25 - 10))


def test_walks_that_are_out_of_reach_earn_nothing():
    old = links([(1, 2, 10)], line="L", headway=10)
    new = pd.concat([old, links([(2, 3, 5)], line="L", headway=10)]).assign(headway=6)
    names = ["zone", "station", "time", "in_reach"]
    same = [("town", 1, 2, 1), ("mill", 2, 2, 1), ("farm", 2, 40, 0)]
    before = pd.DataFrame([*same, ("port", 2, 200, 0), ("isle", 2, 300, 0)], columns=names)
    after = pd.DataFrame([*same, ("port", 3, 4, 1), ("isle", 3, 100, 0)], columns=names)
    demand = od(("town", "mill", 1), ("town", "farm", 10), ("port", "town", 100), ("town", "isle", 1000))
    there = logitflow.scenario(
        lines=old, connectors=before, demand=demand, scenario_lines=new, scenario_connectors=after
    )
    assert (there.minutes_saved, there.benefit, there.trips_newly_served) == pytest.approx((22, 22, 100))
    assert warned(there, "100 trips (port to town) count as newly served")
    assert warned(there, "1,000 trips (town to isle) have no station in reach")
    back = logitflow.scenario(
        lines=new, connectors=after, demand=demand, scenario_lines=old, scenario_connectors=before
    )
    assert (back.minutes_saved, back.trips_stranded) == pytest.approx((-22, 100))


@pytest.mark.parametrize("loading", ["double-pass", "strategies"])
def test_a_renamed_line_of_an_import_keeps_its_riders(feed, loading):
    run = {"network": feed, "demand": od(("P", "S", 5)), "loading": loading}
    result = logitflow.scenario(**run, scenario_lines=feed["lines"].assign(line="U"))
    assert (result.minutes_saved, result.trips_stranded) == pytest.approx((0, 0), abs=1e-3)


def test_edited_services_that_the_loading_ignores_are_named(feed):
    result = logitflow.scenario(lines=feed["lines"], demand=od(("P", "S", 5)), scenario_services=feed["services"])
    assert warned(result, "does not use SCENARIO_SERVICES")


def test_zones_go_by_their_names():
    stations = pd.DataFrame({"station_id": [1, 2], "x": [500_000, 505_000], "y": 0})
    zones = pd.DataFrame({"zone": [7, 8], "name": ["Harbour", "Heath"], "x": [500_100, 505_100], "y": 0})
    connectors = logitflow.connectzones(zones=zones, stations=stations).output
    run = {"lines": links([(1, 2, 9)]), "connectors": connectors, "demand": od((7, 8, 60))}
    result = logitflow.scenario(**run, changes=change(action="set", field="time", value=4))
    assert "Most time is saved from Harbour (5 hours)" in result.report
