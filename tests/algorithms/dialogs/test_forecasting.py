"""Forecast ridership and its model, through their real dialogs."""

import shutil

import pytest
from dialog_support import add, chosen, named
from pixels import legend
from qgis import core as q

from support import SAMPLE, write_feed


def test_the_samples_new_line_is_forecast_and_then_today_alone(dialog_of, press_run, project, tmp_path):
    path = shutil.copyfile(SAMPLE, tmp_path / "city.gpkg")
    line, zones, od, *_ = add(path, "newlands_line", "newlands_zones", "od", "transfers", "lines", "stations")
    dialog = dialog_of("forecast", NEW_LINES=line.id(), ZONES=zones.id())
    assert chosen(dialog, "DEMAND", "SCENARIO_ZONES", "STATION_COUNTS") == [od, None, None]
    results = press_run(dialog)
    stations = project.mapLayer(results["STATION_CHANGES"])
    new = list(stations.getFeatures("status = 'new'"))
    assert len(new) == 3
    assert all(0 < f["low"] < f["entries"] < f["high"] for f in new)
    assert results["NEW_TRIPS"] > 0
    assert "new station" in legend(stations)

    results = press_run(dialog_of("forecast"))
    assert results["NEW_TRIPS"] == 0
    assert "Red" in legend(project.mapLayer(results["OUTPUT"]))


def test_a_feed_people_and_jobs_give_a_map_in_one_dialog(dialog_of, press_run, project, tmp_path):
    fields = "field=id:integer&field=residents:integer&field=workers:integer"
    zones = project.addMapLayer(q.QgsVectorLayer(f"Polygon?crs=EPSG:3857&{fields}", "wards", "memory"))
    for (x, y), values in {(0, 0): [1, 0, 900], (7792, 2226): [2, 900, 0]}.items():  # around Alpha and North
        feature = q.QgsFeature(zones.fields())
        feature.setGeometry(q.QgsGeometry.fromRect(q.QgsRectangle(x - 200, y - 200, x + 200, y + 200)))
        feature.setAttributes(values)
        zones.dataProvider().addFeature(feature)
    known = {"ZONES": zones.id(), "ZONES_JOBS_FIELD": "workers", "TOTAL_TRIPS": 500}
    press_run(dialog_of("GTFS, people and jobs to flow map", FEED=str(write_feed(tmp_path / "feed.zip")), **known))
    flows = {(f["from_station"], f["to_station"]): f["flow"] for f in named("Flows").getFeatures()}
    assert flows["N", "J"] == pytest.approx(250, rel=0.1)
    assert sum(f["entries"] for f in named("Station flows").getFeatures()) == pytest.approx(500)
    assert "Red" in legend(named("Flows"))
