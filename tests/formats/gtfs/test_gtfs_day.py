"""Import GTFS's TIMETABLE: the whole day's calls, and the transfer rules in its terms."""

import pandas as pd
import pytest
from feeds import hourly, imported, rules, trip, write

import logitflow
from support import data, od

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")
DAY = {"timetable": True}


def loads(network, *rows, start="6:55", end="7:00", **options):
    """The riders who board each trip."""
    result = logitflow.timetable(
        network=network, demand=od(*rows), start_time=start, end_time=end, rule="optimal", **options
    )
    return {
        trip: round(riders, 6) for trip, riders in result.trip_flows.groupby("trip").boardings.sum().items() if riders
    }


def test_the_calls(tmp_path):
    trips = [trip("X", "A1:0 B:4:b C:9:a D:12", block_id="b"), trip("Y", "D:0 E:5", 15, block_id="b")]
    trips += [
        trip("N", "F:0 G:20", 17 * 60 - 10),
        trip("Z", "A2:0 E:7", every=90),
        trip("S", "A1:0 H:1", service_id="no"),
    ]
    calls = imported(tmp_path, trips, options=DAY).output["timetable"]
    first = calls[calls.trip == "t0"].fillna("")
    assert first[["sequence", "station", "platform", "departure", "board", "alight", "next_trip"]].values.tolist() == [
        [1, "A", "A1", "07:00:00", 1, 1, ""],
        [2, "B", "B", "07:04:00", 0, 1, ""],
        [3, "C", "C", "07:09:00", 1, 0, ""],
        [4, "D", "D", "07:12:00", 1, 1, "t1"],
    ]
    assert calls.arrival[calls.line == "N"].tolist() == ["23:50:00", "24:10:00"]
    assert calls.arrival[(calls.line == "Z") & (calls.station == "E")].tolist() == [
        f"{time}:00" for time in ("05:07", "06:37", "08:07", "09:37", "11:07")
    ]
    assert calls.trip.nunique() == 8


def test_a_window_after_midnight_brings_in_the_night_before(tmp_path):
    trips = [trip("N", "A:0 B:20 C:30", 17 * 60 - 10), trip("X", "B:0 C:10"), trip("N", "A:0 B:20 C:30", 19 * 60)]
    night = imported(tmp_path, trips, options={**DAY, "start_time": "0:00", "end_time": "1:00"})
    assert loads(night, ("B", "C", 14), start="0:00", end="2:20") == {"t0@23:50:00-1d": 1, "t2@26:00:00-1d": 13}
    morning = imported(tmp_path, trips, options=DAY)
    assert loads(morning, ("B", "C", 14), start="24:00", end="26:20") == {"t0": 1, "t2": 13}
    result = logitflow.timetable(network=morning, demand=od(("B", "C", 1)), start_time="0:00", end_time="7:00")
    assert "For riders after midnight write 24:00" in result.warnings[0]


@pytest.mark.parametrize(
    ("stated", "caught"),
    [
        ([], "t3"),
        (["B,B,2,100"], "t2"),
        (["B,B,2,101"], "t3"),
        (["B,B,1"], "t1"),
        (["B,B,2,0,X,Y"], "t1"),
        (["B,B,1,,,,t0,t1", "B,B,2,900"], "t1"),
        (["B,B,1,,,,t5,t1"], "t3"),
        (["B,B,3,,,,t0,t3"], "t4"),
        (["B,B,3,,,,,t3", "B,B,2,0,,,t0,t3"], "t3"),
        (["B,B,2,600,,,t0", "B,B,2,0"], "t4"),
        (["B,B,3", "B,B,2,60,,,t0,t4"], "t4"),
    ],
)
def test_transfer_rules_hold_for_single_trips(tmp_path, stated, caught):
    trips = [trip("X", "A:0 B:10"), *(trip("Y", "B:0 C:5", start) for start in (10, 11 + 2 / 3, 16, 30))]
    network = imported(tmp_path, [*trips, trip("X", "A:0 B:10", -60)], options=DAY, transfers=rules(*stated))
    assert loads(network, ("A", "C", 9)) == {"t0": 9, caught: 9}


def test_a_rule_about_a_trip_of_frequencies_holds_for_all_its_runs(tmp_path):
    trips = [trip("X", "A:0 B:10", every=20), trip("Y", "B:0 C:5", every=10)]
    network = imported(tmp_path, trips, options=DAY, transfers=rules("B,B,1,,,,t0,t1"))
    assert loads(network, ("A", "C", 9)) == {"t0@07:00:00": 9, "t1@07:10:00": 9}


def test_a_rule_for_a_line_s_trips_in_the_window_does_not_spread_over_the_day(tmp_path):
    trips = [trip("X", "A:0 B:10", start) for start in (0, 300)] + [trip("Y", "B:0 C:5", s) for s in (10, 310, 330)]
    network = imported(tmp_path, trips, options=DAY, transfers=rules("B,B,1,,,,t0,t2"))
    assert loads(network, ("A", "C", 9), start="11:50", end="12:00") == {"t1": 9, "t4": 9}


def test_the_headways_are_the_same_with_a_timetable_beside_them(tmp_path):
    trips = [
        *hourly("X", "A:0 B:10"),
        *hourly("Y", "B:0 C:5", 12),
        trip("N", "D:0 E:9", 900),
        trip("N", "C:0 A:3", 920),
    ]
    files = {"places": {"D": 41, "C": 41.001}, "transfers": rules("B,B,3,,,,t0,t3", "C,C,2,60,Y,N", "B,B,1")}
    plain, timed = (imported(tmp_path, trips, options=options, **files) for options in ({}, DAY))
    assert timed.output["lines"].equals(plain.output["lines"])
    trips = od(("A", "C", 1), ("B", "C", 1))
    results = [logitflow.dial(network=network, demand=trips) for network in (plain, timed)]
    assert results[1].skims.equals(results[0].skims)
    assert results[1].warnings == results[0].warnings
    assert loads(timed, ("C", "E", 4), start="21:00", end="21:30") == {"t6": 4}  # by a walk to a stop of the night


def test_two_feeds_keep_their_trips_apart(tmp_path):
    feeds = [
        write(tmp_path / name, [own]) for name, own in (("a", trip("X", "A:0 B:5")), ("b", trip("X", "B:0 C:5", 9)))
    ]
    logitflow.importgtfs(input=feeds, output=tmp_path / "net.gpkg", **DAY)
    assert loads(tmp_path / "net.gpkg", ("A", "C", 2)) == {"a:t0": 2, "b:t0": 2}


def test_a_day_past_the_limit_is_refused(tmp_path):
    stops = " ".join(f"{chr(65 + k % 2)}:{k}" for k in range(400))
    with pytest.raises(logitflow.InputError, match="10,080,000 calls, more than a TIMETABLE's limit of 10,000,000"):
        imported(tmp_path, [trip("X", stops, every=1 / 60)], options=DAY)


def test_bart_s_day_has_every_row_of_its_feed():
    import zipfile

    path = data("gtfs/bart.zip")
    calls = logitflow.importgtfs(input=path, **DAY).output["timetable"]
    with zipfile.ZipFile(path) as feed:
        raw, trips = (pd.read_csv(feed.open(f"{name}.txt"), dtype=str) for name in ("stop_times", "trips"))
    services = trips.service_id[trips.trip_id.isin(calls.trip)]
    raw = raw[raw.trip_id.isin(trips.trip_id[trips.service_id.isin(services)])]
    raw = raw[(raw.stop_id != raw.stop_id.shift(-1)) | (raw.trip_id != raw.trip_id.shift(-1))]
    assert services.nunique() == 1
    assert set(zip(calls.trip, calls.departure)) == set(zip(raw.trip_id, raw.departure_time))
