"""Appraise a scenario in its real dialog, where a planner once got a figure without its reason."""

from pathlib import Path

import pytest
from dialog_support import add, in_memory, log_of, named
from qgis import core as q

from support import write_feed


@pytest.fixture
def appraise(dialog_of, press_run, tmp_path):
    """The results, the log before the headline, and the report above it."""

    def appraise(**layers):
        values = {name: value.id() if isinstance(value, q.QgsVectorLayer) else value for name, value in layers.items()}
        dialog = dialog_of("scenario", REPORT=str(tmp_path / "report.html"), **values)
        results = press_run(dialog)
        report = Path(results["REPORT"]).read_text(encoding="utf-8")
        return results, log_of(dialog).rpartition("The scenario ")[0], report.partition('<p class="answer">')[0]

    return appraise


def test_a_line_to_stations_without_trips_says_so_first(appraise, linden, tmp_path):
    (drawn,) = add(tmp_path / "city.gpkg", "newlands_line")
    results, log, opening = appraise(LINES=linden[3], NEW_LINES=drawn, SCENARIO_NETWORK=str(tmp_path / "new.gpkg"))
    for text in (log, opening):
        assert "3 new stations" in text
        assert "no trips for them, and there are no connectors" in text
        assert "does not use" not in text
    assert results["EXTRA_VEHICLES"] > 0
    assert sum(station["status"] == "new" for station in named("Change at stations").getFeatures()) == 3
    assert add(tmp_path / "new.gpkg", "stations")[0].featureCount() == linden[4].featureCount() + 3


def test_zones_that_come_into_reach_are_newly_served(appraise, linden, tmp_path):
    drawn, demand, connectors = add(tmp_path / "city.gpkg", "newlands_line", "newlands_od", "newlands_connectors")
    results, log, _ = appraise(LINES=linden[3], NEW_LINES=drawn, DEMAND=demand, CONNECTORS=connectors)
    assert results["TRIPS_NEWLY_SERVED"] > 1000
    assert abs(results["MINUTES_SAVED"]) < 60
    assert "count as newly served" in log


def test_a_new_line_runs_under_strategies_and_the_period_is_stated(appraise, linden, tmp_path):
    services, lines = add(tmp_path / "city.gpkg", "services", "lines_scenario")
    tables = {"LINES": linden[3], "SERVICES": services, "SCENARIO_LINES": lines}
    by_platform, _, opening = appraise(**tables, LOADING="strategies")
    assert "made within 60 minutes" in opening
    by_line, log, opening = appraise(**tables, LOADING="double-pass")
    assert "services are not used" in log
    assert "services are not used" in opening
    assert by_platform["MINUTES_SAVED"] == pytest.approx(by_line["MINUTES_SAVED"], rel=0.05)


def test_calls_added_to_an_imported_service(appraise, dialog_of, press_run, project, tmp_path):
    press_run(dialog_of("importgtfs", INPUT=str(write_feed(tmp_path / "f.zip")), OUTPUT=str(tmp_path / "n.gpkg")))
    base = {name.upper(): named(f"n {name}") for name in ("stations", "lines", "transfers", "services")}
    last = max((c for c in base["SERVICES"].getFeatures() if c["station"] == "N"), key=lambda call: call["sequence"])
    call = {"service": last["service"], "line": last["line"], "sequence": last["sequence"] + 1, "station": "Z"}
    rows = {
        "STATIONS": {"station_id": "Z"},
        "LINES": {"from_station": "N", "to_station": "Z", "line": last["line"], "time": 3, "direction": 1},
        "SERVICES": call,
    }
    copies = {}
    for name, row in rows.items():
        copy = copies[f"SCENARIO_{name}"] = project.addMapLayer(base[name].materialize(q.QgsFeatureRequest()))
        feature = q.QgsFeature(copy.fields())
        for field, value in row.items():
            feature[field] = value
        assert copy.dataProvider().addFeature(feature)
    trips = [("A", "N", 1), ("N", "Z", 40)]
    demand = in_memory(project, "trips", "origin:string destination:string trips:double", trips)
    results, log, _ = appraise(**base, **copies, DEMAND=demand, LOADING="strategies")
    assert results["TRIPS_NEWLY_SERVED"] == 40
    assert "could not be assigned" not in log
    assert sum(row["change"] for row in named("Change in flows").getFeatures()) == pytest.approx(40)


def test_braesss_paradox(appraise, project):
    rows = [(1, 2, 1e-6, 1e7), (2, 4, 50, 0.02), (1, 3, 50, 0.02), (3, 4, 1e-6, 1e7), (2, 3, 10, 0.1)]
    fields = "from:integer to:integer time:double alpha:double beta:double capacity:double direction:integer"
    base, new = (in_memory(project, f"roads {n}", fields, [(*row, 1, 1, 1) for row in rows[:n]]) for n in (4, 5))
    demand = in_memory(project, "trips", "origin:integer destination:integer trips:double", [(1, 4, 6)])
    results, _, opening = appraise(LINES=base, SCENARIO_LINES=new, DEMAND=demand, LOADING="user-equilibrium")
    assert results["MINUTES_SAVED"] == pytest.approx(-54, abs=0.01)
    assert '<p class="warning">' not in opening
