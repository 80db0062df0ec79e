"""Timetable assignment against closed forms, its outputs, and London's loads."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from timetables import calls, random_case, with_clocks

import logitflow
from support import data, london, od, r2

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")
TWO = calls("t1 R A@7:10 B@7:20", "t2 R A@7:40 B@7:50")
FAST_AND_SLOW = calls("slow S A@7:30 B@7:50", "fast F A@7:34 B@7:48")


def assign(timetable, *rows, start="7:00", end="7:30", **options):
    return logitflow.timetable(timetable=timetable, demand=od(*rows), start_time=start, end_time=end, **options)


def boardings(result):
    return result.trip_flows.groupby("trip").boardings.sum().to_dict()


def model(*rows):
    return pd.DataFrame(rows, columns=["class", "share", "term", "line", "value"])


def test_each_train_takes_those_who_have_appeared_and_the_rest_are_listed():
    result = assign(TWO, ("A", "B", 100), ("B", "A", 3), ("A", "A", 2), ("A", "Q", 1), end="7:50")
    assert boardings(result) == pytest.approx({"t1": 20, "t2": 60})
    skim = result.skims.set_index(["origin", "destination"]).loc["A", "B"]
    assert [skim.wait, skim.ride, skim.time, skim.served] == pytest.approx([12.5, 10, 22.5, 0.8])
    assert dict(zip(result.unassigned.reason, result.unassigned.trips)) == pytest.approx(
        {"after the last departure": 20, "unreachable": 3, "same station": 2, "unknown station": 1}
    )
    assert (result.trips_assigned, result.trips_unassigned) == pytest.approx((80, 26))
    assert "after the last departure, 20 trips (A to B)" in result.warnings[0]


@pytest.mark.parametrize(
    ("timetable", "pair", "reason"),
    [(TWO, "PQ", "unknown station"), (TWO, "AA", "same station"), (TWO.assign(alight=0), "AB", "after the last")],
)
def test_nobody_to_assign(timetable, pair, reason):
    with pytest.raises(logitflow.InputError, match=f"no trip can be assigned: {reason}"):
        assign(timetable, (*pair, 1))


def test_everybody_walks():
    walk = pd.DataFrame({"station": ["B"], "to_station": ["A"], "time": [16]})
    result = assign(TWO, ("B", "A", 4), transfers=walk)
    assert (result.skims.walk[0], result.output.flow.sum(), len(result.transfer_flows)) == (16, 0, 0)
    assert "Every trip is made on foot" in result.report


@pytest.mark.parametrize("theta", [0, 0.3, 1e300])
def test_two_trains_split_by_logit(theta):
    result = assign(FAST_AND_SLOW, ("A", "B", 1), theta=theta)
    assert boardings(result)["fast"] == pytest.approx(1 / (1 + math.exp(-2 * theta)))


def test_a_cost_model_weighs_lines_fields_and_classes():
    fares = FAST_AND_SLOW.assign(fare=[0, 0, 3, 0])
    rows = [
        ("rich", 0.25, "field:fare", None, 0.5),
        ("poor", 0.75, "field:fare", None, 2),
        (None, None, "ride", "S", 1.1),
    ]
    result = assign(fares, ("A", "B", 1), cost_model=model(*rows, (None, None, "boarding", "F", 1)), skim_fields="fare")
    fast = sum(share / (1 + math.exp(4 + 14 + 1 + 3 * value - 22)) for _, share, _, _, value in rows[:2])
    assert boardings(result)["fast"] == pytest.approx(fast)
    assert result.skims.fare[0] == pytest.approx(3 * fast)
    with pytest.raises(logitflow.InputError, match=r"cost negative in 1 row \(row 3\)"):
        assign(fares, ("A", "B", 1), cost_model=model((None, None, "field:fare", None, -9)))


def test_those_who_would_wait_too_long_walk():
    walk = pd.DataFrame({"station": ["A"], "to_station": ["B"], "time": [16]})
    result = assign(TWO, ("A", "B", 40), end="7:40", transfers=walk, rule="optimal")
    assert boardings(result) == pytest.approx({"t1": 6, "t2": 6})
    assert result.skims.time[0] == pytest.approx((12 * 13 + 28 * 16) / 40)
    by_logit = assign(TWO[:2], ("A", "B", 10), end="7:10", transfers=walk, theta=0.5)
    assert boardings(by_logit)["t1"] == pytest.approx(2 * math.log((1 + math.exp(3)) / (1 + math.exp(-2))))


def test_zones_at_no_distance_are_their_stations():
    case = with_clocks(random_case(4))
    del case["transfers"]
    ids = case["stations"].station_id
    zoned = logitflow.timetable(**case, connectors=pd.DataFrame({"zone": ids, "station": ids, "time": 0}))
    plain = logitflow.timetable(**case)
    for output in ("trip_flows", "skims", "station_flows"):
        pd.testing.assert_frame_equal(getattr(zoned, output), getattr(plain, output))


def test_a_day_in_hourly_rows_is_the_sum_of_its_hours():
    trips = [f"a{h} R A@{h}:20 B@{h}:50" for h in range(5, 25)] + [f"b{h} S B@{h}:05 C@{h}:15" for h in range(5, 26)]
    demand = pd.DataFrame([("A", "C", h + 1, h, h + 1) for h in range(24)], columns=[*od().columns, "start", "end"])
    day = logitflow.timetable(timetable=calls(*trips), demand=demand)
    assert [boardings(day)[f"a{h}"] for h in range(6, 24)] == pytest.approx([h + 1 / 3 for h in range(6, 24)])
    assert day.unassigned[["start", "trips"]].values.tolist() == [["00:00:00", 1], ["01:00:00", 2]]
    assert "opens a window with no departures in 4 rows (rows 1, 2, 3, 4)" in day.warnings[0]
    assert "MAX_TRIP" in day.warnings[-1]
    one = assign(calls(*trips), ("A", "C", 300), start="0:00", end="24:00", max_trip=600)
    even = logitflow.timetable(timetable=calls(*trips), demand=demand.assign(trips=12.5), max_trip=600)
    pd.testing.assert_frame_equal(even.trip_flows, one.trip_flows)
    pd.testing.assert_frame_equal(even.skims, one.skims)


def test_outputs_and_report():
    timetable = calls(
        "r1 <b>Red A@7:30 B@7:40-7:41 C@7:50",
        "g1 Green B@7:44 D@7:50",
        "g2 Green B@8:14 D@8:20 >y1",
        "y1 Gold D@8:25 E@8:30",
    ).assign(capacity=[50, *[None] * 8])
    stations = pd.DataFrame({"station_id": list("ABCDE"), "x": 9.0, "y": 40 + np.arange(5) / 100})
    result = assign(timetable, ("A", "C", 20), ("A", "E", 40), stations=stations)
    hops = result.trip_flows.set_index(["trip", "sequence"])
    assert hops.loc[
        "r1", ["departure", "arrival", "boardings", "alightings", "flow", "load_factor"]
    ].values.tolist() == [
        ["07:30:00", "07:40:00", 60, 40, 60, 1.2],
        ["07:41:00", "07:50:00", 0, 20, 20, 0.4],
    ]
    assert hops.loc["y1", ["boardings", "alightings", "flow"]].values.tolist() == [[0, 40, 40]]
    assert result.output.set_index("to_station").flow.to_dict() == {"B": 60, "C": 20, "D": 40, "E": 40}
    assert result.transfer_flows.values.tolist() == [["B", "<b>Red", "Green", 40]]
    assert result.station_flows.set_index("station_id").loc["B", ["boardings", "transfers"]].tolist() == [40, 40]
    assert result.skims.length.tolist() == pytest.approx([2.22, 4.44], abs=0.01)
    assert "Vehicles do not fill up here" in result.warnings[0]
    text = " ".join(re.sub("<[^>]+>", " ", result.report).split())
    assert "the 07:30 from A to B on &lt;b&gt;Red, with 60 riders: 120% of its capacity" in text
    assert "61.7 minutes a trip" in text
    assert "Green to D in 07:40, out 07:44 1 29 40" in text
    assert "07:30 60 47 60 120%" in text
    assert result.report.count('aria-label="Time-distance diagram"') == 3


def test_skim_averages_times_and_access_over_the_window():
    jobs = pd.DataFrame({"zone": ["A", "B"], "jobs": [1, 100]})
    result = logitflow.skim(timetable=TWO, start_time="7:00", end_time="7:40", opportunities=jobs, cutoff=25)
    assert result.output.time.tolist() == pytest.approx([22.5, np.nan], nan_ok=True)
    assert result.access.opportunities.tolist() == pytest.approx([1 + 100 * (10 + 15) / 40, 100])
    assert result.pairs_unreachable == 1
    network = {"timetable": TWO, "lines": pd.DataFrame({"from": ["A"], "to": ["B"], "time": [7]})}
    assert logitflow.skim(network=network).output.time[0] == 7
    assert logitflow.skim(network=network, end_time="7:40").output.time[0] == pytest.approx(22.5)
    with pytest.raises(logitflow.InputError, match="LINES is required, or else TIMETABLE"):
        logitflow.skim()


def test_it_reports_progress_and_can_be_cancelled(tmp_path):
    class Stop(logitflow.Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0.3

    line = calls("t R " + " ".join(f"{k}@{7 + k // 60}:{k % 60:02}" for k in range(1, 100)))
    with pytest.raises(logitflow.Cancelled):
        assign(line, *((1, k, 1) for k in range(2, 100)), feedback=(stop := Stop()), output=tmp_path / "flows.csv")
    assert stop.done < 0.6
    assert not list(tmp_path.iterdir())


def test_london():
    real = london()
    network = logitflow.importgtfs(input=data("london/services_gtfs.zip"), timetable=True)
    keys = ["line", "from_station", "to_station"]
    observed = real["lines"].astype(dict.fromkeys(keys, str)).groupby(keys)["observed"].sum()
    for rule in ("logit", "optimal"):
        options = {"start_time": "07:30", "end_time": "08:30", "transfer_time": 2, "rule": rule}
        flow = logitflow.timetable(network=network, demand=real["od"], **options).output.groupby(keys).flow.sum()
        assert r2(flow.reindex(observed.index, fill_value=0), observed) > 0.988
