"""Sketch a line, with real mouse events."""

from types import SimpleNamespace

import pytest
from exploring import LEFT, PATIENCE
from qgis import core as q
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from logitflow.common.figures import measure, roughly, whole
from logitflow.host.client import WORKER

NEWLANDS = ((5.7, -8.1), (7.4, -8.3), (9.1, -8.3))


@pytest.fixture(autouse=True)
def _parent_for_dialogs(qapp, monkeypatch):
    monkeypatch.setattr("processing.tools.general.iface", SimpleNamespace(mainWindow=lambda: None))


@pytest.fixture
def sketching(explorer):
    """Without zones, and so without a forecast."""
    explorer.layers["zones"].setLayer(None)
    explorer.load()
    explorer.rows()
    press(explorer, explorer.pick_sketch)
    return explorer


def press(dock, button):
    QTest.mouseClick(button, LEFT)
    dock.rows()


def lay(dock, *places):
    for place in places:
        dock.test_click(place)
    return figures(dock)


def figures(dock, column=1):
    return {row[0]: row[column] for row in dock.rows()}


def names(dock):
    return [stop.name for stop in dock.sketcher.sketch.stops]


def in_full(dock, button):
    """Run the dialog that the button opens, as it opens."""
    press(dock, button)
    with dock.qtbot.waitSignal(dock.dialog.algorithmFinished, timeout=PATIENCE) as finished:
        dock.dialog.runButton().click()
    dock.qtbot.waitUntil(dock.dialog.runButton().isEnabled)
    assert finished.args[0]
    return finished.args[1]


def new_entries(results):
    layer = q.QgsProject.instance().mapLayer(results["STATION_CHANGES"])
    return {f["name"]: f["entries"] for f in layer.getFeatures() if f["status"] == "new"}


def test_stops_are_laid_dragged_removed_and_undone(sketching):
    first = lay(sketching, "Elm Park", "Larch Avenue", (-2.5, 6), "University")
    assert names(sketching) == ["", "", "New station 1", ""]
    assert "Add the line New line, every 6 minutes: Elm Park, Larch Avenue" in sketching.status.text()
    sketching.drag((-2.5, 6), (-4, 8))
    longer = figures(sketching)
    assert float(longer["Vehicles needed"]) > float(first["Vehicles needed"]) > 0
    sketching.test_click("Elm Park", "Larch Avenue")
    assert names(sketching) == ["", "New station 2", "", "New station 1", ""]
    sketching.test_click("Elm Park", "Larch Avenue", button=Qt.MouseButton.RightButton)
    assert figures(sketching) == longer
    sketching.drag((-4, 8), "Quarry")
    assert names(sketching) == [""] * 4
    for _ in range(3):
        press(sketching, sketching.sketcher.undo_button)
    assert figures(sketching) == longer
    QTest.keyClick(sketching.canvas, Qt.Key.Key_Backspace)
    assert figures(sketching) == first
    lay(sketching, "Elm Park")
    assert "Add the loop" in sketching.status.text()
    press(sketching, sketching.sketcher.clear_button)
    assert not sketching.rows()


def test_the_newest_change_wins_and_equals_the_full_appraisal(sketching):
    assert sketching.rule.currentText() == "strategies"
    first = lay(sketching, "Elm Park", "Larch Avenue", "University", "Science Park")
    WORKER.stop()
    for value in range(12, 5, -1):
        sketching.sketcher.headway.slider.setValue(value)
    assert sketching.background.busy  # the slider did not wait
    assert float(figures(sketching)["Vehicles needed"]) == pytest.approx(2 * float(first["Vehicles needed"]), abs=0.15)
    sketching.sketcher.speed.slider.setValue(50)
    live, full = figures(sketching), in_full(sketching, sketching.sketcher.appraise_button)
    assert live["Hours saved"] == str(measure(full["MINUTES_SAVED"] / 60)) != first["Hours saved"]
    assert live["Vehicles needed"] == f"{full['EXTRA_VEHICLES']:+.1f}"
    press(sketching, sketching.pick_sketch)
    for _ in range(2):  # a slider's moves are one step
        press(sketching, sketching.sketcher.undo_button)
    assert figures(sketching) == first


def test_eight_actions_appraise_an_extension(explorer, project):
    press(explorer, explorer.pick_sketch)
    demand = explorer.layers["demand"]
    demand.setLayer(project.mapLayersByName("newlands_od")[0])
    demand.activated.emit(demand.currentIndex())
    explorer.rows()
    live = lay(explorer, "Pier Head", *NEWLANDS)
    assert "Extend Blue from Pier Head" in explorer.status.text()
    assert not explorer.sketcher.headway.isEnabled()
    full = in_full(explorer, explorer.sketcher.appraise_button)
    assert live["Trips newly served"] == str(whole(full["TRIPS_NEWLY_SERVED"])) != "0"
    assert {f"Entries at {name}": str(whole(n)) for name, n in new_entries(full).items()}.items() < live.items()


def test_the_live_forecast_equals_the_full_one(explorer):
    press(explorer, explorer.pick_sketch)
    assert lay(explorer, "Pier Head", *NEWLANDS)["Entries at New station 2"] == "0"
    live, entries = figures(explorer, 2), new_entries(in_full(explorer, explorer.sketcher.forecast_button))
    assert [live[f"Entries at {name}"].split()[0] for name in entries] == [str(roughly(n)) for n in entries.values()]
    assert len(entries) == 3 < min(entries.values())


def test_zones_that_allow_no_forecast_leave_todays_figures(explorer):
    zones = explorer.layers["zones"].currentLayer()
    with q.edit(zones):
        zones.changeAttributeValue(1, zones.fields().indexOf("people"), -5)
    press(explorer, explorer.sources.read_button)
    press(explorer, explorer.pick_sketch)
    assert lay(explorer, "Elm Park", "University")["Hours saved"] != "0"
    assert "There is no forecast" in explorer.status.text()


def test_one_stop_beside_a_line_is_an_infill_stop(sketching):
    assert not lay(sketching, NEWLANDS[0])
    assert "lay stops" in sketching.status.text()
    press(sketching, sketching.sketcher.undo_button)
    sketching.test_click("Highfield", "Airport")
    assert float(figures(sketching)["Hours saved"]) < 0
    assert "infill stop on Red" in sketching.status.text()


def test_a_fault_is_told_and_leaves_no_old_figures(sketching, qtbot):
    assert lay(sketching, "Elm Park", "University")
    sketching.sketcher.name.lineEdit().selectAll()
    QTest.keyClicks(sketching.sketcher.name, "Red")
    QTest.keyClick(sketching.sketcher.name, Qt.Key.Key_Return)
    assert not sketching.rows()
    assert "name of its own" in sketching.status.text()


def test_a_sketch_is_saved_as_layers_and_opened_on_a_map_in_degrees(sketching, project, tmp_path, run, city):
    canvas, panel, path = sketching.canvas, sketching.sketcher, tmp_path / "idea.gpkg"
    canvas.setDestinationCrs(q.QgsCoordinateReferenceSystem("EPSG:4326"))
    lay(sketching, "Elm Park", "Larch Avenue", (-2.5, 6))
    panel.save(path)
    panel.speed.slider.setValue(60)
    live, sketch = lay(sketching, "University"), panel.named
    panel.save(path)
    (lines,), (stations,) = (project.mapLayersByName(f"idea new {kind}") for kind in ("lines", "stations"))
    city.update(SERVICES=sketching.layers["services"].currentLayer(), LOADING="strategies")
    full = run("scenario", **city, NEW_LINES=lines, NEW_STATIONS=stations, OUTPUT="TEMPORARY_OUTPUT")
    assert live["Hours saved"] == str(measure(full["MINUTES_SAVED"] / 60))
    press(sketching, panel.clear_button)
    panel.open_button.menu().aboutToShow.emit()
    entries = {action.text(): action for action in panel.open_button.menu().actions()}
    assert list(entries) == ["idea new lines", "newlands_line", "From a file…"]
    entries["idea new lines"].trigger()
    assert (figures(sketching), panel.sketch) == (live, sketch)
    entries["newlands_line"].trigger()
    assert names(sketching) == ["", "New station 1", "New station 2", "New station 3"]
