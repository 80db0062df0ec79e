"""What an appraisal says beside its hours: the price, the stations, the riders, and what stands above the headline."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import logitflow
from road_files import warned
from support import SAMPLE, links, od

STATIONS = pd.DataFrame({"station_id": list("ABCD"), "name": ["Ash", "Birch", "Cedar", "Date"], "x": range(4), "y": 0})
RED = links([("A", "B", 4, 2.0), ("B", "C", 6, 3.0)], "length", line="Red", headway=10, dwell=1)
GREEN = links([("A", "C", 5, 4.0), ("C", "D", 3, 1.0)], "length", line="Green", headway=4, dwell=0.5)
TOWN = {"stations": STATIONS, "lines": RED, "demand": od(("A", "C", 120), ("B", "C", 30)), "theta": 50}
BOTH = pd.concat([RED, GREEN])


def text(report):
    return html.unescape(re.sub(r"\s*(<[^>]*>\s*)+", " ", report.partition("<body>")[2]))


def above_the_headline(result):
    return text(result.report.partition('<p class="answer">')[0])


@pytest.mark.parametrize("loading", ["double-pass", "strategies"])
def test_the_price_of_a_new_line(loading):
    result = logitflow.scenario(**TOWN, scenario_lines=BOTH, loading=loading, layover=0.2)
    vehicles = 2 * (5 + 0.5 + 3) * 1.2 / 4
    assert (result.extra_vehicles, result.extra_vehicle_km) == pytest.approx((vehicles, 2 * 5 * 15))
    assert result.minutes_saved == pytest.approx(120 * (16 - 7))
    assert "Green 0 5.1 +5.1 0 150 +150 Red 2.6 2.6 0 60 60 0" in text(result.report)
    assert f"For each, it saves {18 / vehicles:.1f} hours" in result.report


def test_the_price_goes_by_the_services_under_any_loading():
    calls = [("long", k, stop, 10) for k, stop in enumerate("ABC")] + [("short", k, s, 20) for k, s in enumerate("AB")]
    services = pd.DataFrame(calls, columns=["service", "sequence", "station", "headway"]).assign(line="Red")
    table = pd.DataFrame({"action": ["multiply"], "field": "headway", "value": 0.5})
    run = {**TOWN, "lines": RED.assign(direction=1), "services": services}
    for loading in ("double-pass", "strategies"):
        result = logitflow.scenario(**run, changes=table, loading=loading)
        assert result.extra_vehicles == pytest.approx(1.15 * (11 / 10 + 4 / 20))
        assert result.extra_vehicle_km == pytest.approx(5 * 6 + 2 * 3)
        assert ("The services are not used" in above_the_headline(result)) == (loading == "double-pass")


def test_a_price_that_cannot_be_known_is_not_given_as_zero():
    result = logitflow.scenario(**TOWN, scenario_lines=pd.concat([RED, GREEN.assign(headway=None)]))
    assert result.numbers["EXTRA_VEHICLES"] is None
    assert "Headways are missing on Green" in result.report
    untimed = RED.assign(headway=None)
    assert (
        logitflow.scenario(**{**TOWN, "lines": untimed}, scenario_lines=pd.concat([untimed, GREEN])).extra_vehicles > 0
    )


def test_new_stations_their_entries_and_where_the_riders_came_from():
    demand = od(("A", "C", 120), ("B", "C", 30), ("D", "A", 45), ("A", "Nowhere", 2))
    result = logitflow.scenario(**{**TOWN, "demand": demand}, scenario_lines=BOTH, title="Green <line>")
    stations = result.station_changes.set_index("station_id")
    assert stations.status.fillna("").tolist() == ["", "", "", "new"]
    assert stations[["base", "entries"]].to_numpy().tolist() == [[120, 120], [30, 30], [0, 0], [0, 45]]
    assert stations.geometry.x.tolist() == [0, 1, 2, 3]
    words = text(result.report)
    assert words.startswith(" Green <line> ")
    assert "Add a line, every 4 minutes: Ash – Cedar, Cedar – Date on Green." in words
    assert "carry 165 trips. 45 of them had no route before" in words
    assert "Red 120 0 -120 Green 0 120 +120" in words
    assert "Load profiles" in words
    assert "<summary>Red" not in result.report
    assert result.trips_newly_served == 45
    (account,) = result.warnings  # the newly served are not also among those that could not be assigned
    assert "2 trips of 197 could not be assigned in the base or in the scenario: unknown station" in account


def test_a_station_that_is_passed_is_closed():
    result = logitflow.scenario(**TOWN, changes=pd.DataFrame({"action": ["close"], "station": "Birch"}))
    assert result.station_changes.query("status == 'closed'")[["name", "base", "entries"]].to_numpy().tolist() == [
        ["Birch", 30, 0]
    ]


def test_what_bears_on_the_headline_comes_first_in_the_report_and_the_log():
    class Log(logitflow.Feedback):
        lines = []  # noqa: RUF012
        info = warn = lines.append

    spur = pd.concat([RED, GREEN[1:]])
    result = logitflow.scenario(**TOWN, scenario_lines=spur, vehicle_capacity=100, platform_time=2, feedback=Log())
    assert result.minutes_saved == 0
    for words in (
        "Nobody starts or ends a trip at 1 new station (Date)",
        "The demand has no trips for it, and there are no connectors",
        "Nobody rides Cedar – Date on Green",
        "does not use PLATFORM_TIME",
        "PERIOD is not given",
    ):
        assert words in above_the_headline(result)
        assert any(words in line for line in Log.lines[:-1])
    assert Log.lines[-1] == "The scenario saves no time, and strands no trips."


def test_a_new_station_without_connectors_says_so():
    connectors = pd.DataFrame({"zone": [1, 2], "station": ["A", "C"], "time": 3})
    result = logitflow.scenario(**{**TOWN, "demand": od((1, 2, 5))}, connectors=connectors, scenario_lines=BOTH)
    assert warned(result, "1 new station (Date)", "no connectors")


def test_a_change_that_the_loading_cannot_see_says_so():
    roads, table = links([(1, 2, 5)], capacity=100), pd.DataFrame({"action": ["set"], "field": "capacity", "value": 50})
    for way in ({"changes": table}, {"scenario_lines": roads.assign(capacity=50)}):
        assert warned(logitflow.scenario(lines=roads, demand=od((1, 2, 90)), **way), "capacity", "user-equilibrium")


def test_the_samples_report_has_no_odd_figures():
    result = logitflow.scenario(
        network=SAMPLE, scenario_lines=f"{SAMPLE}|layername=lines_scenario", loading="strategies"
    )
    assert result.minutes_saved > 60 * 2000
    words = text(result.report).partition(" Settings ")[0]
    assert not re.search(r"-0(?![.\d])|\.\d (boardings|trips)|\.\d\d%|\bnan\b", words)
    assert np.isclose(result.station_changes.entries.sum(), result.station_changes.base.sum())


def test_segments_without_a_load_cannot_flatter_a_scenario_unsaid():
    run = {**TOWN, "lines": RED.assign(load=200), "crowding_weight": 3}
    assert warned(logitflow.scenario(**run, scenario_lines=RED), "no load for Ash – Birch, Birch – Cedar")
    assert not warned(logitflow.scenario(**run, scenario_lines=BOTH.assign(load=200)), "no load")


def test_a_copy_may_lose_its_lines():
    result = logitflow.scenario(**{**TOWN, "lines": BOTH}, scenario_lines=BOTH[["from_station", "to_station", "time"]])
    assert set(result.output.status) == {"changed"}
    assert 'has no "line"' in above_the_headline(result)
