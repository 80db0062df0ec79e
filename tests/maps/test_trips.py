"""The loads by vehicle, as the Temporal Controller shows them."""

import pandas as pd
import pytest
from qgis import core as q
from qgis.PyQt.QtCore import QDate, QDateTime, QSize, Qt, QTime
from timetables import calls

from logitflow.maps.styles import trips
from support import od


def at(minutes):
    return QDateTime(QDate(2000, 1, 1), QTime(0, 0), Qt.TimeSpec.UTC).addSecs(round(60 * minutes))


def painted(layer, minute):
    """The columns that have paint on the middle row, of a map with one pixel for each 10 m from x = 0."""
    settings = q.QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(400, 100))
    settings.setExtent(q.QgsRectangle(0, -500, 4000, 500))
    settings.setIsTemporal(True)
    settings.setTemporalRange(q.QgsDateTimeRange(at(minute - 0.5), at(minute + 0.5), True, False))
    context = q.QgsExpressionContext()
    context.appendScope(q.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = q.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return [x for x in range(400) if image.pixelColor(x, 50).lightness() < 200]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_each_train_moves_and_is_as_large_as_its_load(run, project, tmp_path, suffix):
    calls("t1 Red A@23:40 B@23:50", "t2 Red A@24:20 B@24:30").to_csv(tmp_path / "calls.csv", index=False)
    pd.DataFrame({"id": ["A", "B"], "x": [1000, 3000], "y": 0}).to_csv(tmp_path / "stations.csv", index=False)
    od(("A", "B", 500)).to_csv(tmp_path / "od.csv", index=False)
    tables = {"TIMETABLE": "calls", "STATIONS": "stations", "DEMAND": "od"}
    values = {name: str(tmp_path / f"{file}.csv") for name, file in tables.items()}
    path = str(tmp_path / f"loads.{suffix}")
    run("timetable", **values, START_TIME="23:30", END_TIME="24:20", OUTPUT="TEMPORARY_OUTPUT", TRIP_FLOWS=path)
    layer = q.QgsVectorLayer(path, "loads", "ogr")
    trips.switch_on(layer)
    assert layer.temporalProperties().isActive()
    first, second = painted(layer, 23 * 60 + 42.5), painted(layer, 24 * 60 + 27.5)
    assert [sum(own) / len(own) for own in (first, second)] == pytest.approx([150, 250], abs=1.5)
    assert len(second) / len(first) == pytest.approx(2, abs=0.25)
    assert not painted(layer, 24 * 60)


def test_the_project_s_time_is_that_of_the_demand(project):
    trips.ready_to_play({"minutes": [420, 1500.5]})
    assert project.timeSettings().temporalRange() == q.QgsDateTimeRange(at(420), at(1501))
