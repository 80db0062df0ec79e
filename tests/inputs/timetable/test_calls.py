"""Timetables and windows as people write them, and what is wrong with some."""

import datetime as dt

import pandas as pd
import pytest
from timetables import calls

import logitflow
from logitflow.inputs.timetable import calls as reader
from support import od

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")
GOOD = calls("t1 R A@7:10 B@7:20-7:21 C@7:30", "t2 R C@7:40 A@7:50")
NIGHT = ["19:30:00", "23:45:30", "24:15:00"]


def departures(timetable):
    result = logitflow.timetable(timetable=timetable, demand=od(("A", "C", 1)), start_time="7 pm", end_time="19h30")
    return [*result.trip_flows.departure, result.trip_flows.arrival.iloc[-1]]


def night(times):
    return pd.DataFrame({"Train": 7, "Route": "N", "Order": [1, 2, 3], "Stop": list("ABC"), "Time": times})


@pytest.mark.parametrize(
    "times",
    [
        NIGHT,
        ["7:30 PM", " 11:45:30 p.m. ", "24:15"],
        ["19h30", "２３:４５:３０", "1 day, 0:15:00"],
        [19.5 / 24, (23 + 45.5 / 60) / 24, 24.25 / 24],
        [dt.time(19, 30), dt.time(23, 45, 30), dt.datetime(1900, 1, 1, 0, 15)],
        pd.to_timedelta(NIGHT),
        pd.Timestamp("2031-12-31") + pd.to_timedelta(NIGHT),
    ],
)
@pytest.mark.parametrize("suffix", ["", ".csv"])
def test_clock_times(tmp_path, times, suffix):
    if suffix:
        night(times).to_csv(tmp_path / "calls.csv", index=False)
    assert departures(tmp_path / "calls.csv" if suffix else night(times)) == NIGHT


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm:ss", "h:mm AM/PM", "General"])
def test_a_spreadsheet_s_times(tmp_path, shown):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    frame = night(pd.to_timedelta(NIGHT) / pd.Timedelta(days=1))
    for row in [list(frame.columns), *frame.values.tolist()]:
        book.active.append(row)
    for cell in book.active["E"]:
        cell.number_format = shown
    book.save(tmp_path / "calls.xlsx")
    assert departures(tmp_path / "calls.xlsx") == NIGHT


def changed(row, **cells):
    frame = GOOD.astype(object)
    frame.loc[row, list(cells)] = list(cells.values())
    return frame


@pytest.mark.parametrize(
    ("timetable", "message"),
    [
        (changed(2, arrival="7:20"), r'"arrival" runs backwards from the call before in 1 row \(row 3\). See trip t1'),
        (changed(1, departure="7:19"), r'"departure" runs backwards from the arrival in 1 row \(row 2\)'),
        (changed(2, sequence=2), r'"sequence" is repeated within a trip in 2 rows \(rows 2, 3\)'),
        (changed(4, trip="t3"), r'"trip" has only one call in 2 rows \(rows 4, 5\)'),
        (changed(1, arrival=None, departure="-"), r'"arrival" is empty in 1 row \(row 2\)'),
        (changed(1, arrival="7:75"), r'"arrival" is not a time of day in 1 row \(row 2\): "7:75"'),
        (changed(1, arrival=440), "is not a time of day"),
        (changed(4, departure="999:00"), "up to 14 days on"),
        (changed(4, next_trip="t1"), r'"next_trip" leaves before its own trip has arrived in 1 row \(row 5\)'),
        (calls("a R A@7:10 C@7:10 >b", "b R C@7:10 A@7:10 >a"), "leads back to its own trip in 4 rows"),
        (GOOD.assign(capacity=[9, 0, 9, 9, 9]), r'"capacity" is 0 in 1 row \(row 2\)'),
        (GOOD.assign(board=0), "Nobody may board anywhere"),
        (GOOD[:0], "has no rows"),
    ],
)
def test_a_wrong_timetable(timetable, message):
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.timetable(timetable=timetable, demand=od(("A", "C", 1)))


@pytest.mark.parametrize(
    ("windows", "options", "message"),
    [
        ({}, {"start_time": "2:00", "end_time": "3:00"}, "no departures .* 02:00 to 03:00.* first leaves at 07:10"),
        ({}, {"start_time": "11:00"}, "in that order"),
        ({}, {"end_time": "soon"}, "not 07:00 and soon"),
        ({"start": "9:00", "end": "9:30"}, {}, r"no departures in 2 rows \(rows 1, 2\).* last at 07:40"),
        ({"start": "7:00", "end": ["8:00", "7:00"]}, {}, r'"end" is not after the start in 1 row \(row 2\)'),
        ({"start": "7:00", "end": [None, "8:00"]}, {}, r'"end" is empty in 1 row \(row 1\)'),
        ({"start": "7:00"}, {}, 'no "end" column'),
        ({}, {"stations": pd.DataFrame({"id": ["A", "C"]})}, r'"station" is an unknown station in 1 row \(row 2\)'),
    ],
)
def test_a_wrong_window_or_station(windows, options, message):
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.timetable(timetable=GOOD, demand=od(("A", "C", 1), ("B", "C", 1)).assign(**windows), **options)


def test_the_limits(monkeypatch):
    monkeypatch.setattr("logitflow.core.timetable.options.MAX_HOPS", 2)
    with pytest.raises(logitflow.InputError, match="3 departures, more than the limit of 2"):
        logitflow.timetable(timetable=GOOD, demand=od(("A", "C", 1)))
    monkeypatch.setattr(reader, "MAX_CALLS", 4)
    with pytest.raises(logitflow.InputError, match="5 rows, more than the limit of 4"):
        logitflow.timetable(timetable=GOOD, demand=od(("A", "C", 1)))


def test_headways_pass_over_rules_about_trips_with_a_warning():
    lines = pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "line": ["R", "S"], "time": 1})
    rules = pd.DataFrame({"station": ["B"], "time": [0], "from_trip": ["t1"]})
    result = logitflow.dial(lines=lines, transfers=rules, demand=od(("A", "C", 1)))
    assert result.skims.time[0] == 7
    assert "Only a timetable uses those rows" in result.warnings[0]
