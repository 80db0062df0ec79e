import csv
import io
import zipfile
from collections import defaultdict
from itertools import permutations

import numpy as np
import pytest

import logitflow
from support import data, flows, london, od, r2, write_feed


def imported(tmp_path, files=None, **options):
    return logitflow.importgtfs(input=write_feed(tmp_path / "feed.zip", files), **options).output


def by_ends(network, column):
    return network["lines"].groupby(["from_station", "to_station"])[column].max()


def test_branches_share_the_trunks_wait(tmp_path):
    network = imported(tmp_path)
    assert sorted(network["stations"].station_id) == list("ABJNS")  # J's platforms are merged
    assert network["lines"].line.nunique() == 1
    assert network["services"].service.nunique() == 4
    assert set(network["services"].query("station == 'J'").platform) == {"J1", "J2"}
    assert set(network["lines"].color) == {"#ff0000"}
    headway = by_ends(network, "headway")
    assert [headway["A", "B"], headway["J", "N"]] == [5, 10]
    skims = logitflow.allornothing(network=network, demand=od(("A", "J", 1), ("A", "S", 1), ("N", "S", 1))).skims
    assert skims.transfers.tolist() == [0, 0, 1]
    assert skims.least_cost.tolist() == [2.5 + 2 + 3, 2.5 + 2 + 3 + 1 + 4, 5 + 4 + 2 + 5 + 4]


def test_blank_times_are_spread_by_distance_and_shapes_are_cut(tmp_path):
    network = imported(tmp_path)
    time = by_ends(network, "time")
    assert [time["A", "B"], time["B", "J"]] == pytest.approx([2, 3], abs=1e-3)
    shape = network["lines"].query("from_station == 'J' and to_station == 'N'").geometry.iloc[0]
    assert list(shape.coords) == [(0.05, 0), (0.05, 0.02), (0.07, 0.02)]


NIGHT = {
    "calendar.txt": None,
    "calendar_dates.txt": "service_id,date,exception_type\nW,20240105,1\n",
    "frequencies.txt": None,
    "trips.txt": "route_id,service_id,trip_id\nR,W,local1\nR,W,local2\nR,W,fast\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
    + "".join(
        f"local{k},24:{k}{m}:00,24:{k}{m}:00,{s},{m},,\n" for k in (1, 2) for m, s in ((4, "J1"), (0, "A"), (2, "B"))
    )
    + "fast,24:30:00,24:30:00,A,1,,\nfast,24:31:00,24:31:00,B,2,1,1\nfast,24:33:00,24:33:00,J1,3,,\n",
}


@pytest.mark.parametrize(
    "when",
    [{"start_time": "24:00", "end_time": "25:00"}, {"date": "2024-01-06", "start_time": "00:00", "end_time": "01:00"}],
)
def test_past_midnight_expresses_and_dates_alone(tmp_path, when):
    network = imported(tmp_path, NIGHT, **when)
    assert by_ends(network, "headway").to_dict() == {("A", "B"): 30, ("A", "J"): 60, ("B", "J"): 30}
    assert network["services"].service.nunique() == 2


def test_a_forbidden_transfer_between_platforms_and_a_walk(tmp_path):
    rules = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nJ,J,3,\nN,S,2,600\n"
    network = imported(tmp_path, {"transfers.txt": rules})
    assert network["transfers"][["station", "to_station", "allowed"]].to_numpy().tolist() == [
        ["J", "J", 0],
        ["N", "S", 1],
    ]
    assert logitflow.dial(network=network, demand=od(("N", "S", 1))).skims.least_cost[0] == 10


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({}, {"date": "2030-01-01"}, "Nothing runs.*2024-01-01"),
        ({}, {"route_types": "bus"}, "The feed has: 1"),
        ({"stop_times.txt": None}, {}, "holds no GTFS feed"),
        ({}, {"more_feeds": [3]}, "MORE_FEEDS must be a path"),
        ({"transfers.txt": "Transfers\nfrom_stop_id,to_stop_id,transfer_type\nJ,J,3"}, {}, "transfers.txt needs"),
        ({}, {"start_time": "soon"}, "START_TIME"),
        ({"stops.txt": None}, {}, "stops.txt is missing"),
        ({"routes.txt": "route_id\nR\n"}, {}, "routes.txt needs.*route_type"),
        (
            {"frequencies.txt": "trip_id,start_time,end_time,headway_secs\nn,6:00,x,60\ns,6:00,x,60\nnb,6:00,x,60\n"},
            {},
            r'"end_time" is not a time.*lines 2',
        ),
        ({"../outside.txt": "x"}, {}, "outside its folder"),
        ({"shapes.txt": "0" * 80 * 2**20}, {}, "more than 300 times"),
    ],
    ids=range(11),
)
def test_faults(tmp_path, files, options, message):
    with pytest.raises(logitflow.InputError, match=message):
        imported(tmp_path, files, **options)


def test_a_folder_is_as_good_as_a_zip(tmp_path):
    zipfile.ZipFile(data("gtfs/sample-feed-1.zip")).extractall(tmp_path)
    lines = [
        logitflow.importgtfs(input=source).output["lines"]
        for source in (tmp_path, tmp_path / "stops.txt", data("gtfs/sample-feed-1.zip"))
    ]
    assert lines[0].equals(lines[1])
    assert lines[0].equals(lines[2])


def test_bart(tmp_path):
    logitflow.importgtfs(input=data("gtfs/bart.zip"), output=tmp_path / "bart.gpkg")
    demand = logitflow.importmatrix(
        input=data("bart/Ridership_October2017.xlsx"), aliases=data("bart/codes.csv"), rows_are_destinations=True
    ).output
    assert demand.set_index(["origin", "destination"]).trips["DELN", "RICH"] == 125
    result = logitflow.dial(network=tmp_path / "bart.gpkg", demand=demand)
    assert result.trips_assigned + result.trips_unassigned == pytest.approx(426_492.1, abs=0.05)
    assert set(result.unassigned.reason) == {"same station"}
    assert set(flows(result).nlargest(2).index) == {("EMBR", "WOAK"), ("WOAK", "EMBR")}


@pytest.mark.parametrize(
    ("feed", "options", "stations"),
    [("nyc_subway", {}, 400), ("cdmx", {"route_types": "metro"}, 195), ("cdmx", {}, 5688)],
)
def test_real_feeds_import_and_assign(feed, options, stations):
    result = logitflow.importgtfs(input=data(f"gtfs/{feed}.zip"), **options)
    assert result.station_count == stations
    some = np.random.default_rng(0).choice(result.output["stations"].station_id, 40, replace=False)
    assigned = logitflow.dial(network=result, demand=od(*((a, b, 1) for a, b in permutations(some, 2))))
    assert assigned.trips_assigned > 0.9 * 40 * 39
    assert 20 < assigned.skims.time.mean() < 150


def count_by_hand(path, date, weekday):
    """The minutes of each ride that leaves from 07:00 to 10:00, by route and pair of stops."""

    def rows(name):
        return csv.DictReader(io.TextIOWrapper(zipfile.ZipFile(path).open(name), "utf-8-sig"))

    def minutes(text):
        hour, minute, second = map(int, text.split(":"))
        return hour * 60 + minute + second / 60

    running = {
        r["service_id"] for r in rows("calendar.txt") if r[weekday] == "1" and r["start_date"] <= date <= r["end_date"]
    }
    assert all(r["date"] != date for r in rows("calendar_dates.txt"))
    route = {r["trip_id"]: r["route_id"] for r in rows("trips.txt") if r["service_id"] in running}
    calls = defaultdict(list)
    for r in rows("stop_times.txt"):
        if r["trip_id"] in route and (r["pickup_type"], r["drop_off_type"]) != ("1", "1"):
            calls[r["trip_id"]].append(r)
    rides = defaultdict(list)
    for trip, own in calls.items():
        own.sort(key=lambda r: int(r["stop_sequence"]))
        for a, b in zip(own, own[1:]):
            if 420 <= minutes(a["departure_time"]) < 600 and a["pickup_type"] != "1":
                time = minutes(b["arrival_time"]) - minutes(a["departure_time"])
                rides[route[trip], a["stop_id"], b["stop_id"]].append(time)
    return rides


@pytest.mark.parametrize(("feed", "letters"), [("bart", 4), ("nyc_subway", 3)])
def test_ride_times_and_headways_equal_a_count_from_the_raw_feed(feed, letters):
    path, expected = data(f"gtfs/{feed}.zip"), defaultdict(list)
    for (route, a, b), times in count_by_hand(path, "20180710", "tuesday").items():
        if a[:letters] != b[:letters]:  # a station's id starts those of its platforms
            expected[route, a[:letters], b[:letters]] += times
    network = logitflow.importgtfs(input=path, date="2018-07-10").output
    lines, calls = network["lines"].query("board == 1"), network["services"]
    hops = calls.assign(headway=calls.headway.shift(), board=calls.board.shift()).query("sequence > 1 and board == 1")
    hops = hops.merge(lines[["link_id", "route_id", "from_station", "to_station"]].astype({"link_id": "Int64"}))
    hops = hops.assign(trains=180 / hops.headway, minutes=hops.time * 180 / hops.headway)
    keys = ["route_id", "from_station", "to_station"]
    sums, lines = hops.groupby(keys)[["trains", "minutes"]].sum(), lines.set_index(keys)
    assert len(expected) > 200
    assert sums.trains.to_dict() == pytest.approx({k: len(own) for k, own in expected.items()}, rel=1e-4)
    assert sums.minutes.to_dict() == pytest.approx({k: sum(own) for k, own in expected.items()}, rel=1e-4)
    assert lines.headway.to_dict() == pytest.approx({k: 180 / len(own) for k, own in expected.items()}, rel=1e-4)
    assert lines.time.to_dict() == pytest.approx({k: np.mean(own) for k, own in expected.items()}, rel=1e-4)


def test_london():
    real, network = london(), logitflow.importgtfs(input=data("london/services_gtfs.zip"))
    keys = ["line", "from_station", "to_station"]
    observed = real["lines"].astype(dict.fromkeys(keys, str)).groupby(keys)["observed"].sum()
    output = logitflow.strategies(network=network, demand=real["od"]).output
    flow = output.groupby(["route", *keys[1:]]).flow.sum()
    assert r2(flow.reindex(observed.index, fill_value=0), observed) > 0.985
    skims = logitflow.dial(network=network, demand=real["od"], theta=0.3).skims
    assert (skims.trips * skims.transfers).sum() < 1_000_000
