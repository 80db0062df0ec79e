"""Vehicles that run on as other trips, by headways and by the timetable; and the default day of a night."""

import pytest
from feeds import WEEK, hourly, imported, journey, rules, trip

import logitflow
from support import od

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")
BOTH = pytest.mark.parametrize("loading", ["allornothing", "strategies"])


@BOTH
@pytest.mark.parametrize("through", [1, 3, 6, 12])
def test_those_who_stay_seated_wait_for_a_vehicle_that_runs_on(tmp_path, through, loading):
    trips = [trip("X", "A:0 B:4 C:8", 15 * k, block_id=f"b{k}") for k in range(12)]
    trips += [trip("Y", "C:0 D:2", 15 * k + 9, block_id=f"b{k}") for k in range(0, 12, 12 // through)]
    network = imported(tmp_path, trips)
    assert journey(network, "A", "D", loading) == (90 / through + 11, 0)
    assert journey(network, "A", "C", loading) == (15.5, 0)


@BOTH
def test_a_branch_whose_vehicles_all_run_on_pays_no_further_wait(tmp_path, loading):
    trips = [*hourly("X", "A:0 B:4 C:8", block="b"), *hourly("X", "E:0 B:4 C:8", 30), *hourly("Y", "C:0 D:2", 9, "b")]
    network = imported(tmp_path, trips)
    assert journey(network, "A", "D", loading) == (41, 0)
    assert journey(network, "B", "D", loading) == (37, 0)


@BOTH
def test_vehicles_of_frequencies_go_round_their_block(tmp_path, loading):
    loop = imported(tmp_path / "loop", [trip("O", "A:0 B:3 C:6 D:9 A:12", every=15, block_id="b")])
    assert journey(loop, "D", "B", loading) == (7.5 + 3 + 3 + 3, 0)
    halves = [trip("X", "A:0 B:4 C:10", every=10, block_id="b"), trip("Y", "C:0 D:3 A:10", 10, every=10, block_id="b")]
    ring = imported(tmp_path / "ring", halves)
    assert journey(ring, "B", "D", loading) == (5 + 6 + 3, 0)
    assert journey(ring, "D", "B", loading) == (5 + 7 + 4, 0)


@BOTH
def test_each_part_of_a_train_that_splits_or_joins_has_its_own_layover(tmp_path, loading):
    first, second, third = hourly("X", "A:0 B:6"), hourly("Y", "B:0 C:5", 13), hourly("Z", "B:0 D:5", 9)
    links = rules(*(f",,4,,,,t{k},t{k + step}" for k in range(3) for step in (3, 6)))
    split = imported(tmp_path / "split", [*first, *second, *third], transfers=links)
    assert [journey(split, "A", end, loading) for end in "CD"] == [(30 + 18, 0), (30 + 14, 0)]
    links = rules(*(f",,4,,,,t{k + step},t{k + 3}" for k in range(3) for step in (0, 6)))
    joined = imported(tmp_path / "joined", [*first, *second, *hourly("Z", "D:0 B:7", 5)], transfers=links)
    assert [journey(joined, start, "C", loading) for start in "AD"] == [(30 + 18, 0), (30 + 13, 0)]


@BOTH
def test_two_routes_that_become_a_third_in_turn_keep_their_layovers(tmp_path, loading):
    trips = [*hourly("X", "A:0 B:6", block="x"), *hourly("Y", "B:0 C:5", 7, "x")]
    network = imported(tmp_path, [*trips, *hourly("Z", "D:0 B:6", 20, "z"), *hourly("Y", "B:0 C:5", 35, "z")])
    assert [journey(network, start, "C", loading) for start in "AD"] == [(30 + 12, 0), (30 + 20, 0)]


@pytest.mark.parametrize(
    ("start", "window", "days", "found"),
    [
        (17 * 60 + 40, ("00:30", "01:30"), "1,1,1,1,1,1,1,20240102,20240301", "Wednesday 2024-01-03"),
        (17 * 60 + 40, ("00:30", "01:30"), "0,0,0,0,0,1,0,20240101,20240301", "Sunday 2024-01-07"),
        (-6 * 60, ("24:30", "25:30"), "0,0,0,1,0,0,0,20240101,20240301", "Wednesday 2024-01-03"),
    ],
)
def test_the_default_day_of_a_night_is_beside_the_one_that_has_its_trips(tmp_path, start, window, days, found):
    options = dict(zip(("start_time", "end_time"), window))
    network = imported(tmp_path, [trip("N", "A:0 B:9", start)], options=options, calendar=f"{WEEK}W,{days}\n")
    assert journey(network, "A", "B") == (39, 0)
    assert found in network.report


def test_the_timetable_links_each_vehicle_to_its_own_next_run(tmp_path):
    trips = [trip("O", "A:0 B:8 C:16 A:24", every=15, block_id="b")]
    network = imported(tmp_path, trips, options={"timetable": True})
    calls = network.output["timetable"]
    assert calls.groupby("trip").next_trip.last()["t0@07:00:00"] == "t0@07:30:00"
    skims = logitflow.timetable(network=network, demand=od(("C", "B", 1)), rule="optimal").skims
    assert (skims.time[0], skims.transfers[0]) == (pytest.approx(7.5 + 8 + 6 + 8), 0)
