"""Which trips an import counts, on which day and from which feeds, and what it says of the rest."""

import shutil
import zipfile

import pytest
from feeds import WEEK, hourly, imported, journey, trip, write

import logitflow
from logitflow.cli import main

BUS = hourly("Bus", "A:0 B:5 C:10")


def headways(result):
    lines = result.output["lines"].query("board == 1")
    return dict(zip(lines.from_station + lines.to_station, lines.headway))


@pytest.mark.parametrize(
    ("exact", "expected"), [(0, {"BC": 180 / 2.5, "CD": 180 / 6.5}), (1, {"BC": 180 / 2, "CD": 180 / 6})]
)
def test_frequencies_count_where_the_vehicle_is(tmp_path, exact, expected):
    periods = "trip_id,start_time,end_time,headway_secs,exact_times\n" + f"t0,5:00:00,7:00:00,600,{exact}\n" * 2
    result = imported(tmp_path, [trip("R", "A:0 B:25 C:65 D:70")], frequencies=periods)
    assert headways(result) == pytest.approx(expected, abs=1e-3)


def test_riders_stay_aboard_past_the_window_but_nobody_boards_there(tmp_path):
    result = imported(tmp_path, [trip("R", "A:0 B:20 C:30", 170)])
    assert headways(result) == {"AB": 180}
    assert journey(result, "A", "C") == (90 + 30, 0)


def test_a_trip_listed_twice_counts_once(tmp_path):
    same_id = [{**own, "trip_id": f"t{k}"} for k, own in enumerate(BUS)]
    for copies in (BUS, same_id, hourly("Bus'", "A:0 B:5 C:10")):
        assert headways(imported(tmp_path, BUS + copies)) == {"AB": 60, "BC": 60}


def test_routes_that_differ_only_in_their_id_are_one_line(tmp_path):
    result = imported(tmp_path, BUS + hourly("Bus'", "A:0 B:5 C:10", 30) + hourly("Tram", "C:0 D:5"))
    assert result.output["lines"].line.tolist() == ["Bus", "Bus", "Tram"]
    assert headways(result)["AB"] == 30


@pytest.mark.parametrize(
    ("calls", "change", "message"),
    [
        ("A:0 ?:5 C:10", None, 'stop_id" is not in stops.txt (line 12: "?")'),
        ("A:9 B:5 C:10", None, "runs backwards"),
        ("A:0 B:5 C:10", ("stop_times", "t3,7:35:00", "t3,soon"), "is not a time"),
        ("A:0 B:5 C:10", ("stop_times", "t3,7:40:00,7:40:00", "t3,,"), "first or last stop"),
        ("A:0 B:5 C:10", ("stop_times", "7:35:00,B,1", "7:35:00,B,0"), "is repeated"),
        ("A:0 B:5 C:10", ("stop_times", "7:35:00,B,1", "7:35:00,B,x"), "is not a number"),
        ("A:0 B:5 C:10", ("trips", "t3,Bus", "t3,Car"), "is not in routes.txt"),
        ("A:0 B:5 C:10", ("trips", "t3,Bus,W", "t3,Bus,V"), "is in no calendar"),
        ("A:0 B:5 C:10", ("frequencies", "secs", "secs\nt3,6:00:00,9:00:00,0"), "headway_secs"),
        ("A:0", None, "fewer than two"),
    ],
)
def test_a_bad_trip_is_left_out_and_named(tmp_path, calls, change, message):
    write(tmp_path, [*BUS, trip("Bus", calls, 30)])
    if change:
        path = tmp_path / f"{change[0]}.txt"
        path.write_text(path.read_text().replace(*change[1:]))
    result = logitflow.importgtfs(input=tmp_path)
    assert headways(result) == {"AB": 60, "BC": 60}
    [warning] = result.warnings
    assert message in warning
    assert warning.endswith("1 trip is left out: t3.")


def test_a_bad_trip_beyond_the_window_is_named_too(tmp_path):
    assert imported(tmp_path, [*BUS, trip("Bus", "A:0 ?:5", 600)]).warnings[0].endswith("left out: t3.")


def test_a_feed_that_loses_most_of_the_window_is_refused(tmp_path):
    evening = [trip("Bus", "A:0 B:5", 600 + k) for k in range(20)]
    with pytest.raises(logitflow.InputError, match=r"3 of the 4 trips.*stop_id"):
        imported(tmp_path, [BUS[0], *hourly("Bus", "A:0 ?:5"), *evening])


def test_on_demand_trips_are_no_damage(tmp_path):
    path = write(tmp_path, [BUS[0], *hourly("Flex", "C:0 D:0", 1)]) / "stop_times.txt"
    header, *rows = filter(None, path.read_text().splitlines())
    rows = [row if row.startswith("t0") else f"{row[:3]},,{row[-7:]},8:00:00" for row in rows]
    path.write_text("\n".join([header + ",start_pickup_drop_off_window", *rows]))
    result = logitflow.importgtfs(input=tmp_path)
    assert set(headways(result)) == {"AB", "BC"}
    assert "on-demand service has no timetable. 3 trips" in result.warnings[0]


def test_the_default_day_has_all_routes(tmp_path):
    calendar = (
        WEEK + "W,1,1,1,1,1,1,0,20240101,20241231\nF,0,0,0,0,1,0,0,20240301,20240331\nS,0,0,0,0,0,1,0,20240101,20240229"
    )
    ferry, owl = trip("Ferry", "C:0 D:9", service_id="F"), trip("Owl", "C:0 E:9", 1000, service_id="S")
    result = imported(tmp_path, [*BUS, ferry, owl], calendar=calendar)
    assert result.warnings == [
        "Some routes do not run in the time window on Friday 2024-03-01. 1 route is left out: Owl."
    ]
    result = imported(tmp_path, [*BUS, ferry], calendar=calendar, options={"date": "2024-06-04"})
    assert "left out: Ferry" in result.warnings[0]
    result = imported(tmp_path, [*BUS, {**ferry, "service_id": "S"}], calendar=calendar)
    assert "CD" in headways(result)
    assert "Saturday" in result.warnings[0]


def test_stops_at_0_0_have_no_position(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,a,48,9\nB,x,0,0\nC,x,0.0,0\nD,d,48.1,9\nE,e,480,9"
    result = imported(tmp_path, hourly("R", "A:0 D:3 B:5 C:9 E:12"), stops=stops)
    assert result.output["stations"].geometry.isna().tolist() == [False, True, True, False, True]
    assert result.output["lines"]["length"].notna().tolist() == [True, False, False, False]
    assert result.output["transfers"].empty
    assert "B, C, E" in result.warnings[-1]


def test_several_feeds(tmp_path):
    (tmp_path / "city").mkdir()
    bus = write(tmp_path / "city" / "bus", BUS, {"C": 50})
    rail = write(tmp_path / "rail", hourly("Bus", "D:0 A:8"), {"D": 50 + 70 / 111_195, "A": 51})
    packed = shutil.make_archive(tmp_path / "city" / "rail", "zip", rail)
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for path in (*bus.iterdir(), *rail.iterdir()):
            archive.write(path, f"{path.parent.name}/{path.name}")
    assert main(["importgtfs", "--input", str(bus), packed, "--output", str(tmp_path / "net.gpkg"), "--quiet"]) == 0
    assert journey(tmp_path / "net.gpkg", "bus:A", "rail:A") == (40 + 3 + 38, 1)
    for given in ([bus, packed, bus / "stops.txt"], tmp_path / "city", tmp_path / "both.zip"):
        result = logitflow.importgtfs(input=given)
        assert result.output["stations"].station_id.tolist() == ["bus:A", "B", "C", "rail:A", "D"]
        assert result.output["lines"].line.tolist() == ["Bus (bus)", "Bus (bus)", "Bus (rail)"]
    assert journey(result, "bus:B", "D") == (35 + 3, 0)
    assert journey(result, "A", "B") is None  # two feeds have an A


def test_feeds_with_no_day_in_common_are_both_kept(tmp_path):
    old = write(tmp_path / "old", hourly("Tram", "D:0 E:8"), calendar=WEEK + "W,1,1,1,1,1,0,0,20200101,20201231")
    result = logitflow.importgtfs(input=write(tmp_path / "new", BUS), more_feeds=[old])
    assert set(headways(result)) == {"AB", "BC", "DE"}
    assert "It does not run on" in result.warnings[0]


def test_the_report(tmp_path):
    report = imported(
        tmp_path, [*hourly("<b", "A:0 B:5"), trip("Owl", "A:0 C:5", 900), trip("<b", "A:0 ?:1", 9)]
    ).report
    assert '<td>&lt;b</td><td class="n">60</td>' in report
    for row in ("<td>1 route</td>", "<td>Owl</td>", "<td>1 trip</td>", "<td>t4</td>"):
        assert row in report


def test_check_network_takes_twins_for_no_fault(tmp_path):
    both_ways = ("A:0 B:3 C:6", "B:0 C:3 D:6", "D:0 C:3 B:6 A:9")
    result = imported(tmp_path, [trip("R", calls, every=10) for calls in both_ways])
    assert (result.output["lines"].board == 0).any()
    assert logitflow.checknetwork(network=result).problem_count == 0
