"""What every report promises: its opening, its map, honest figures and load profiles that a train could make."""

import datetime
import re
from xml.etree import ElementTree

import pandas as pd
import pytest

import logitflow
from logitflow.common import palette
from support import REGION, SAMPLE, data, links, od, street_grid, write_feed

ROUTES = f"{SAMPLE}|layername=observed_routes"
RUNS = {
    "dial": lambda _: logitflow.dial(network=SAMPLE),
    "batch": lambda _: logitflow.batch(network=SAMPLE, demands=[f"{SAMPLE}|layername=od_late"]),
    "roads": lambda _: logitflow.userequilibrium(lines=street_grid(1)[0], demand=street_grid(1)[1]),
    "combined": lambda _: logitflow.combined(network=REGION),
    "compare": lambda _: logitflow.compare(
        flows=links([("A", "B", 1, 5), ("B", "C", 1, 9)], "flow"),
        reference=links([("A", "B", 1, 6), ("B", "C", 1, 7), ("C", "D", 1, 2)], "observed"),
        missing_as_zero=True,
    ),
    "calibrate": lambda _: logitflow.calibrate(network=SAMPLE, routes=ROUTES, holdout=0),
    "coverage": lambda _: logitflow.coverage(network=SAMPLE, routes=ROUTES, generated=ROUTES),
    "estimate": lambda _: logitflow.estimatedemand(network=SAMPLE, holdout=0),
    "gtfs": lambda folder: logitflow.importgtfs(input=write_feed(folder / "feed.zip")),
    "closures": lambda _: logitflow.criticality(network=SAMPLE, close="stations"),
    "scenario": lambda _: logitflow.scenario(network=SAMPLE, scenario_lines=f"{SAMPLE}|layername=lines_scenario"),
}


def maps_of(report):
    return [ElementTree.fromstring(svg) for svg in re.findall(r'<svg class="map".*?</svg>', report, re.DOTALL)]


def profiles_of(report):
    return re.findall(r"<h4>(.*?)</h4>", report)


@pytest.mark.parametrize("name", RUNS)
def test_a_report_opens_with_title_date_period_and_answer_and_has_a_map(name, tmp_path):
    report = RUNS[name](tmp_path).report
    opening = rf"<body><header><h1>[^<]+</h1><p>[^<]*{datetime.date.today().year} · Period: [^<]+</p></header>\s*"
    assert re.search(opening + r'(<p class="warning">[^<]+</p>\s*)*<p class="answer">[^<]*\d', report)
    assert maps_of(report)[0].findall("g/path")
    assert "size:A4" in report
    assert not re.search(r"<script|<link|<img|url\(|https?://|\bnan\b|>-0<", report)


def test_a_maps_bands_are_as_wide_as_their_flows_both_ways():
    stations = pd.DataFrame({"station_id": list("ABC"), "x": [500_000, 503_000, 503_000], "y": [0, 0, 2000]})
    lines = links([("A", "B", 1, "R", "#aa0000"), ("B", "C", 1, "S", "#0000aa")], "line", "color")
    report = logitflow.dial(stations=stations, lines=lines, demand=od(("A", "B", 200), ("C", "A", 100))).report
    widths = {path.get("stroke"): float(path.get("stroke-width", 0)) for path in maps_of(report)[0].iter("path")}
    assert widths["#aa0000"] == pytest.approx(3 * widths["#0000aa"], rel=0.02)


def test_the_trips_of_selected_links_come_first():
    lines = links([("A", "B", 1), ("B", "C", 1)], link_id=[1, 2])
    report = logitflow.dial(lines=lines, demand=od(("A", "B", 300), ("B", "C", 100)), select_links=[2]).report
    assert '"answer">The selected links carry 100 trips, which is 25% of all.' in report
    assert [path.get("stroke") for path in maps_of(report)[0].iter("path")] == [palette.PALE, palette.FLOW]


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ({}, "200% of its capacity in 60 minutes (the default)"),
        ({"period": 240}, "50% of its capacity in 240 minutes."),
    ],
)
def test_the_period_stands_beside_a_load_factor(given, text):
    lines = links([("A", "B", 1, "R", 10)], "line", "headway")
    assert text in logitflow.strategies(lines=lines, demand=od(("A", "B", 1200)), vehicle_capacity=100, **given).report


@pytest.mark.parametrize(("trips", "scored"), [(100, True), (20, False)])
def test_counts_of_another_period_are_questioned_and_not_scored(trips, scored):
    lines = links([("A", "B", 1, 110), ("B", "C", 1, 190)], "observed", direction=1)
    result = logitflow.dial(lines=lines, demand=od(("A", "C", trips), ("B", "C", trips)))
    for report in (result.report, logitflow.compare(flows=result.output, reference=lines).report):
        assert ("</b>R²" in report) == scored != ("Are both of the same period" in report)


def test_a_profile_never_runs_up_one_branch_and_down_the_other():
    """Most riders go from one arm of the Y to the other, and would have to change."""
    stations = pd.DataFrame({"station_id": list("TJLR"), "x": [0, 0, -300, 400], "y": [-1000, 0, 1000, 1000]})
    lines = links([("T", "J", 1), ("J", "L", 1), ("J", "R", 1)], line="Y")
    demand = od(("L", "R", 500), ("R", "L", 400), ("T", "L", 20), ("L", "T", 20))
    report = logitflow.dial(stations=stations, lines=lines, demand=demand).report
    assert sorted(profiles_of(report)) == ["J to R", "L to T", "R to J", "T to L"]


def test_no_profile_of_london_has_both_central_branches():
    charts = logitflow.dial(network=data("london/london.gpkg")).report.split("<h4>")[1:]
    assert any("From Angel" in chart for chart in charts)
    assert not any("From Angel" in chart and "From Goodge Street" in chart for chart in charts)
