"""The route explorer, driven with pytest-qt."""

import pytest
from exploring import PATIENCE
from qgis import core as q
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt

from logitflow.common import palette
from logitflow.common.feedback import Feedback
from logitflow.common.figures import measure
from logitflow.host.client import WORKER


def test_two_clicks_show_the_routes_and_sliders_redraw_them(explorer):
    assert explorer.rule.currentText() == "double-pass"
    explorer.rule.setCurrentText("route-extension")
    explorer.test_click("Hospital")
    assert "destination" in explorer.status.text()
    explorer.test_click("Ropewalk")
    explorer.extension.slider.setValue(80)
    first = explorer.rows()
    assert first[0][2:] == ["1", "Blue > Green", "Cathedral"]
    assert sum(float(row[0][:-1]) for row in first) == pytest.approx(100, abs=0.5)
    assert [item for item in explorer.canvas.scene().items() if isinstance(item, QgsRubberBand)]
    for value in range(99, 9, -1):
        explorer.theta.slider.setValue(value)
    assert explorer.background.busy  # the slider did not wait
    assert float(explorer.rows()[0][0][:-1]) < float(first[0][0][:-1]) - 10
    explorer.extension.slider.setValue(0)
    assert [row[0] for row in explorer.rows()] == ["100.0%"]
    WORKER.stop()
    explorer.rule.setCurrentText("cycle-breaking")
    assert len(explorer.rows()) > 1


def test_a_strategy_is_told_in_a_riders_words(explorer):
    explorer.rule.setCurrentText("optimal-strategies")
    explorer.test_click("Elm Park")
    explorer.test_click("Hospital")
    assert explorer.rows() == [
        [
            "100%",
            "1",
            "At Elm Park, go to platform 3. Take the first of Red to Airport (50%) or Red to Lighthouse (50%). "
            "Change at Central.",
        ],
        ["100%", "2", "At Central, go to platform 6. Take Blue to Pinewood. Get off at Hospital."],
    ]
    explorer.rule.setCurrentText("markov")
    assert sum(float(row[0][:-1]) for row in explorer.rows()) == pytest.approx(100, abs=0.5)


def test_a_click_closes_a_segment_and_another_opens_it(explorer, run, city):
    explorer.pick_closure.click()
    explorer.test_click("Westgate", "Observatory")
    assert explorer.rows()
    closed = q.QgsVectorLayer(city["LINES"])
    closed.setSubsetString("link_id IN (1, 2)")
    full = run("scenario", **city, CLOSED=closed, OUTPUT="TEMPORARY_OUTPUT")
    assert f"loses {measure(-full['MINUTES_SAVED'] / 60)} hours and strands 0 trips" in explorer.status.text()
    colours = {i.symbol().color().name() for i in explorer.canvas.scene().items() if isinstance(i, QgsRubberBand)}
    assert {palette.GAIN, palette.LOSS, palette.CLOSED} <= colours
    explorer.pick_stations.click()
    explorer.test_click("Westgate")
    explorer.test_click("Observatory")
    detour = float(explorer.rows()[0][1])
    explorer.reopen.click()
    assert float(explorer.rows()[0][1]) == 5.3 < detour
    explorer.pick_closure.click()
    for _ in range(2):
        explorer.test_click("Westgate", "Observatory")
    assert not explorer.rows()
    assert "to close it" in explorer.status.text()


def table_layer(project, fields, *rows):
    layer = q.QgsVectorLayer(f"None?{fields}", "table", "memory")
    for row in rows:
        feature = q.QgsFeature(layer.fields())
        feature.setAttributes(list(row))
        layer.dataProvider().addFeature(feature)
    return project.addMapLayer(layer)


def test_the_explorer_takes_a_cost_model_and_zones(explorer, project, qtbot):
    ids = {f["name"]: f["station_id"] for f in project.mapLayersByName("stations")[0].getFeatures()}
    zones = [("north", ids["Hospital"], 3.0), ("south", ids["Ropewalk"], 4.0)]
    explorer.test_click("Hospital")
    explorer.test_click("Ropewalk")
    minutes = float(explorer.rows()[0][1])
    tables = {
        "connectors": table_layer(project, "field=zone:string&field=station:integer&field=time:double", *zones),
        "cost_model": table_layer(project, "field=term:string&field=value:double", ("theta", 50.0)),
    }
    for name, layer in tables.items():
        explorer.layers[name].setLayer(layer)
    explorer.load()
    qtbot.waitUntil(lambda: explorer.overlay is not None, timeout=PATIENCE)
    explorer.test_click("Hospital")
    explorer.test_click("Ropewalk")
    assert explorer.rows()[0][:2] == ["100.0%", f"{minutes + 7:.1f}"]
    assert (explorer.origin.currentText(), explorer.theta.isEnabled()) == ("north", False)
    assert explorer.transfer_weight.isEnabled()


def test_a_click_beside_a_segment_shows_its_passengers(explorer, qtbot, run, city):
    qtbot.mouseClick(explorer.pick_segment, Qt.MouseButton.LeftButton)
    explorer.test_click("Highfield", "Airport", down=4)
    rows = explorer.rows()
    flows = run("dial", **city, OUTPUT="TEMPORARY_OUTPUT", STATION_FLOWS="TEMPORARY_OUTPUT")["STATION_FLOWS"]
    exits = next(f["exits"] for f in flows.getFeatures() if f["name"] == "Airport")
    assert explorer.status.text().startswith(f"{exits:,.0f} trips ride from Highfield to Airport")
    assert [row[2:] for row in rows[:2]] == [["Airport", f"{exits:,.0f}"], ["", ""]]
    explorer.test_click("Highfield", "Airport", down=-4)
    assert explorer.rows()[0][0] == "Airport"


def test_the_map_is_dimmed_under_an_answer_and_only_then(explorer):
    def darkest():
        explorer.canvas.refresh()
        explorer.canvas.waitWhileRendering()
        x, y = explorer.pixel("Pinewood", "Reservoir").x(), explorer.pixel("Pinewood", "Reservoir").y()
        image = explorer.canvas.grab().toImage()
        return min(image.pixelColor(x + k, y).lightness() for k in range(-3, 4))

    explorer.canvas.setLayers([explorer.layers["lines"].currentLayer()])
    plain = darkest()
    explorer.test_click("Westgate")
    explorer.test_click("Eastgate")
    assert explorer.rows()
    assert darkest() > plain + 60
    explorer.test_click("Westgate")
    assert darkest() == plain


def test_it_says_what_it_waits_for(explorer, qtbot):
    explorer.test_click("Westgate")
    with WORKER.paused(Feedback()):
        explorer.test_click("Eastgate")
        qtbot.waitUntil(lambda: "Waiting for" in explorer.status.text())
    assert explorer.rows()
