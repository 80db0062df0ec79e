"""The everyday loop through Processing's real dialogs: run, save, edit, run again."""

import shutil

import pytest
from dialog_support import PATIENCE, add, chosen, in_memory, log_of, named, saved
from pixels import cross_section, labels_at, labels_on, legend
from qgis import core as q
from qgis.PyQt import QtWidgets as w
from qgis.PyQt.QtCore import QMetaObject, QTimer

from logitflow.maps import styles
from support import SAMPLE, data, write_feed


def drawn():
    return q.QgsProject.instance().layerTreeRoot().layerOrder()


def draw(layer, start, end, **values):
    """Add a segment as the digitising tool does, and leave it unsaved."""
    layer.startEditing()
    fields = {layer.fields().indexOf(name): value for name, value in values.items()}
    feature = q.QgsVectorLayerUtils.createFeature(layer, q.QgsGeometry.fromPolylineXY([start, end]), fields)
    feature["fid"] = layer.dataProvider().defaultValueClause(0)
    assert feature["fid"] == "Autogenerate"
    assert layer.addFeature(feature)


def test_london_saved_edited_and_run_again(dialog_of, press_run, tmp_path):
    path = shutil.copyfile(data("london/london.gpkg"), tmp_path / "london.gpkg")
    _, lines, stations = add(path, "od", "lines", "stations")
    at = {feature["name"]: feature for feature in stations.getFeatures()}
    start, end = at["King's Cross St. Pancras"], at["Farringdon"]
    points = start.geometry().asPoint(), end.geometry().asPoint()
    ends = {"from_station": start["station_id"], "to_station": end["station_id"]}

    def check(scale=10_000):
        """The bands of one shared track are as wide as the legend says, and side by side."""
        flows = named("flows")
        rows = [f for f in flows.getFeatures() if all(f[name] == value for name, value in ends.items())]
        entries = legend(flows, scale)
        label = next(label for label in entries if label[0].isdigit())
        unit = entries[label].width() / float(label.split()[0].replace(",", ""))
        expected = [
            (entries[f["line"]].color().name(), f["flow"] * unit) for f in sorted(rows, key=lambda f: f["line"])
        ]
        bands = cross_section(flows, *points, scale=scale, side="right", within=sum(x for _, x in expected) + 2)
        # On a slant, a band can lose three pixels to smoothing.
        assert [(colour, pytest.approx(width.expected, abs=0.3)) for colour, width in bands] == expected
        return dict(expected), {k: s.color().name() for k, s in entries.items()}

    dialog = dialog_of("dial", OUTPUT=saved(tmp_path / "flows.gpkg"))
    assert press_run(dialog)["TRIPS_ASSIGNED"] == 1_257_933
    before, colours = check()
    assert len(before) == 3
    assert min(before.values()) > 1
    whole, close = labels_at(named("flows"), 250_000), labels_at(named("flows"), 15_000, points[0])
    assert {"Stratford", "Waterloo"} <= whole
    assert "Upney" not in whole
    assert not any(t[0].isdigit() for t in whole)
    assert "Angel" in close
    assert any(text[0].isdigit() for text in close)

    lines.startEditing()
    lines.deleteFeatures([f.id() for f in lines.getFeatures("line = 'Waterloo & City'")])
    draw(lines, *points, **ends, line="Aaron Express", time=0.1, headway=0.1, direction=1)
    press_run(dialog)
    after, new_colours = check()
    assert len(after) == 4
    assert {name for name in colours if colours[name] != new_colours.get(name) and name[0].isalpha()} == {
        "Waterloo & City"
    }
    (unsaved,) = named("flows").getFeatures("line = 'Aaron Express'")

    assert lines.commitChanges()
    named("flows").setSubsetString("line <> 'Circle'")
    press_run(dialog)
    assert len(check()[0]) == 3
    (stored,) = named("flows").getFeatures("line = 'Aaron Express'")
    assert stored["flow"] == pytest.approx(unsaved["flow"])


@pytest.mark.parametrize("file", ["f.gpkg", "f.shp", "f.geojson", "f.sqlite", "f.fgb"])
def test_every_format_loads_styled_and_is_refreshed(dialog_of, press_run, linden, tmp_path, file):
    totals = []
    for demand in linden[:2]:
        press_run(dialog_of("dial", DEMAND=demand, OUTPUT=saved(tmp_path / file)))
        assert "Red" in legend(named("f"))
        totals.append((sum(f["flow"] for f in named("f").getFeatures()), list(legend(named("f")))))
    assert totals[0][0] < totals[1][0]
    assert totals[0][1] != totals[1][1]


def test_periods_are_offered_under_styles_whenever_the_file_is_opened(dialog_of, press_run, linden, project, tmp_path):
    press_run(dialog_of("batch", DEMANDS=[layer.id() for layer in linden[:2]], OUTPUT=saved(tmp_path / "p.gpkg")))
    for layer in (named("p"), project.addMapLayer(q.QgsVectorLayer(str(tmp_path / "p.gpkg"), "again"))):
        assert sorted(layer.styleManager().styles()) == ["flow_od", "flow_od_late"]
        for name in ("flow_od", "flow_od_late"):
            layer.styleManager().setCurrentStyle(name)
            assert f"{name}, each way" in [item.label() for item in layer.renderer().legendSymbolItems()]
    press_run(dialog_of("dial", OUTPUT=saved(tmp_path / "p.gpkg")))
    assert len(named("p").styleManager().styles()) == 1
    assert "flow" in named("p").fields().names()


@pytest.mark.parametrize(
    ("outputs", "names"),
    [(("am.gpkg", "late.shp"), ["am", "late"]), (("TEMPORARY_OUTPUT",) * 2, ["Flows", "Flows (od_late)"])],
)
def test_batch_results_are_styled_and_named_apart(linden, tmp_path, outputs, names, qtbot):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(q.QgsApplication.processingRegistry().createAlgorithmById("logitflow:dial"))
    dialog.show()  # a hidden one deletes itself when it has run
    panel = dialog.mainWidget()
    panel.addRow(2 - panel.batchRowCount())
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, (demand, output) in enumerate(zip(("od", "od_late"), outputs)):
        wrappers = {wrapper.parameterDefinition().name(): wrapper for wrapper in panel.wrappers[row] if wrapper}
        for key, source in (("LINES", "lines"), ("DEMAND", demand)):
            wrappers[key].setParameterValue(source, panel.context_generator.processingContext())
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        cell.setValue(str(tmp_path / output) if "." in output else output)
    dialog.runAlgorithm()
    qtbot.waitUntil(lambda: "Batch execution completed" in log_of(dialog), timeout=PATIENCE)
    assert all("Red" in legend(named(name)) for name in names)
    dialog.deleteLater()
    qtbot.wait(10)


def test_the_models_are_filled_in_and_load_styled(dialog_of, press_run, linden, project, qtbot, tmp_path):
    _, demand, transfers, lines, stations = linden
    dialog = dialog_of("Calibrate, assign and compare with counts")
    assert chosen(dialog, "STATIONS", "LINES", "TRANSFERS", "DEMAND", "COUNT_FIELD") == [
        *(stations, lines, transfers, demand),
        "observed",
    ]
    assert chosen(dialog_of("GTFS to flow map"), "DEMAND") == [demand]
    (scenario,) = add(tmp_path / "city.gpkg", "lines_scenario")
    dialog = dialog_of("Base against scenario")
    assert chosen(dialog, "STATIONS", "BASE", "SCENARIO") == [stations, lines, scenario]
    outputs = {p.description(): p.name() for p in dialog.algorithm().destinationParameterDefinitions()}
    dialog.setParameters({outputs["Change"]: saved(tmp_path / "change.gpkg")})
    press_run(dialog)
    assert {"new", "more than the reference"} <= set(legend(named("change")))
    assert "Hours saved, by origin" in legend(named("Gains by origin"))
    qtbot.waitUntil(lambda: drawn()[:2] == [named("Gains by origin"), named("change")])
    assert legend(named("Base flows"))["Red"].color() == legend(named("Scenario flows"))["Red"].color()


def test_the_selected_segments_are_closed_and_never_the_whole_layer(dialog_of, press_run, linden, project, qtbot):
    lines = linden[3]
    assert chosen(dialog_of("scenario"), "LINES", "CLOSED", "SCENARIO_LINES", "CHANGES") == [lines, None, None, None]
    lines.selectByExpression("link_id IN (1, 2)")
    with pytest.raises(q.QgsProcessingException, match="Selected features only"):
        q.QgsApplication.processingRegistry().createAlgorithmById("logitflow:scenario").run(
            {"LINES": lines, "DEMAND": linden[1], "CLOSED": lines, "OUTPUT": "memory:"},
            q.QgsProcessingContext(),
            q.QgsProcessingFeedback(),
            catchExceptions=False,
        )
    press_run(dialog_of("scenario", CLOSED=q.QgsProcessingFeatureSourceDefinition(lines.id(), True)))
    change = named("Change in flows")
    assert [f["link_id"] for f in change.getFeatures() if f["status"] == "closed"] == [1, 2]
    assert {"closed", "more trips", "fewer trips"} <= set(legend(change))
    assert "Hours lost, by origin" in legend(named("Gains by origin"))
    qtbot.waitUntil(lambda: drawn()[:3] == [named("Change at stations"), named("Gains by origin"), change])


def test_compare_shows_its_reference_and_the_one_sided_segments(dialog_of, press_run, run, city, project):
    for name, lines in (("base", city["LINES"]), ("scenario", f"{SAMPLE}|layername=lines_scenario")):
        flows = run("dial", LINES=lines, DEMAND=city["DEMAND"], OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
        project.addMapLayer(flows).setName(name)
    dialog = dialog_of("compare", FLOWS=named("scenario"), REFERENCE=named("base"))
    press_run(dialog)
    assert 'Comparing "flow" of scenario with "flow" of base.' in log_of(dialog)
    assert named("Difference").renderer().legendSymbolItems()[0].label() == 'Reference: "flow" of base'
    unmatched = named("Unmatched segments")
    assert {f["line"] for f in unmatched.getFeatures() if f.geometry().length()} == {"Orbital"}
    assert list(legend(unmatched)) == ["only in the flows"]


def test_a_cancel_is_not_a_failure(dialog_of, press_run, linden, qtbot, project):
    def cancel():
        qtbot.waitUntil(lambda: "rows" in log_of(dialog), timeout=PATIENCE)
        dialog.cancelButton().click()

    dialog = dialog_of("probit", DRAWS=1_000_000)
    press_run(dialog, cancel)
    assert "Cancelled." in log_of(dialog)
    assert not project.mapLayersByName("Flows")
    dialog.setParameters({"TIME_FIELD": "color"})
    with pytest.raises(AssertionError, match="Execution failed"):
        press_run(dialog)


def test_unsaved_edits_in_every_input_give_what_saving_them_gives(dialog_of, press_run, linden, qtbot):
    from qgis.gui import QgsMapCanvas

    from logitflow.ui.explorer import Explorer

    layers = linden[1:]
    demand, transfers, lines, stations = layers
    first = next(stations.getFeatures())
    here, there, key = first.geometry().asPoint(), q.QgsPointXY(0, 0), first["station_id"]
    draw(lines, here, there, from_station=key, to_station=999, line="New", time="2.5", direction=0)
    new = {
        stations: {"station_id": 999, "name": "Newtown"},
        demand: {"origin": 999, "destination": 30, "trips": 50},
        transfers: {"station": key, "time": 9},
    }
    for layer, values in new.items():
        layer.startEditing()
        feature = q.QgsFeature(layer.fields())
        for name, value in {"fid": "Autogenerate", **values}.items():
            feature[name] = value
        if layer.isSpatial():
            feature.setGeometry(q.QgsGeometry.fromPointXY(there))
        assert layer.addFeature(feature)
    for layer, field in ((demand, "trips"), (transfers, "time"), (lines, "time")):
        assert layer.deleteFeature(3)
        assert layer.changeAttributeValue(5, layer.fields().indexOf(field), "12")

    canvas = QgsMapCanvas()
    explorer = Explorer(canvas)
    explorer.start()
    qtbot.waitUntil(lambda: not explorer.background.busy, timeout=PATIENCE)
    assert "Newtown" in explorer.overlay.network["names"]
    explorer.close()

    def flows():
        results = press_run(dialog_of("dial"))
        layer = q.QgsProject.instance().mapLayer(results["OUTPUT"])
        return {(f["link_id"], f["from_station"]): f["flow"] for f in layer.getFeatures()}

    unsaved = flows()
    assert [flow for (_, start), flow in unsaved.items() if start == 999] == pytest.approx([50])
    assert all(layer.commitChanges() for layer in layers)
    assert flows() == pytest.approx(unsaved)


def test_unsaved_edits_of_a_text_file_count_and_bad_ones_are_named(run, city, project, linden, tmp_path):
    (tmp_path / "od.csv").write_text("origin,destination,trips\n1,2,5\n1,3,7\n")
    demand = project.addMapLayer(q.QgsVectorLayer(str(tmp_path / "od.csv")))
    demand.startEditing()
    demand.deleteFeature(1)
    values = {"DEMAND": demand.source(), "OUTPUT": "TEMPORARY_OUTPUT"}
    assert run("dial", LINES=city["LINES"], **values)["TRIPS_ASSIGNED"] == 7
    lines = linden[3]
    lines.startEditing()
    lines.changeAttributeValue(4, lines.fields().indexOf("time"), "soon")
    with pytest.raises(q.QgsProcessingException, match=r'"time" is not a number.*4'):
        run("dial", LINES=lines, **values)


def test_a_result_beside_its_inputs_while_they_are_edited(dialog_of, press_run, linden, tmp_path):
    lines, totals = linden[3], []
    beside = f"ogr:dbname='{tmp_path / 'city.gpkg'}' table=\"peak\" (geom)"
    for gone in ([], [1, 2]):
        lines.startEditing()
        lines.deleteFeatures(gone)
        press_run(dialog_of("dial", OUTPUT=saved(beside)))
        assert "Red" in legend(named("peak"))
        totals.append(len(list(named("peak").getFeatures())))
    assert totals == [142, 140]
    assert lines.commitChanges()
    assert len(list(lines.getFeatures())) == 140


def test_an_import_opens_styled_once_however_often_it_runs(dialog_of, press_run, tmp_path):
    for _ in range(2):
        press_run(dialog_of("importgtfs", INPUT=str(write_feed(tmp_path / "f.zip")), OUTPUT=str(tmp_path / "n.gpkg")))
        assert named("n lines").renderer().type() == "RuleRenderer"
        assert named("n stations").labelsEnabled()
        assert list(named("n lines").getFeatures())


def test_several_feeds_make_one_network(dialog_of, press_run, tmp_path):
    first, _, _ = (str(write_feed(tmp_path / f"{name}.zip")) for name in "abc")
    dialog = dialog_of("importgtfs", INPUT=first, OUTPUT=str(tmp_path / "n.gpkg"), REPORT=str(tmp_path / "n.html"))

    def pick():
        (chooser,) = (shown for shown in w.QApplication.topLevelWidgets() if isinstance(shown, w.QFileDialog))
        chooser.setDirectory(str(tmp_path))
        chooser.findChild(w.QLineEdit, "fileNameEdit").setText('"b.zip" "c.zip"')
        QMetaObject.invokeMethod(chooser, "accept")

    dialog.mainWidget().wrappers["MORE_FEEDS"].wrappedWidget().findChild(w.QToolButton).click()
    (add_files,) = (button for button in dialog.findChildren(w.QPushButton) if button.text().startswith("Add File"))
    QTimer.singleShot(0, pick)
    add_files.click()
    add_files.parent().button(w.QDialogButtonBox.StandardButton.Ok).click()
    assert press_run(dialog)["STATION_COUNT"] == 15
    assert {call["line"] for call in named("n services").getFeatures()} == {"Red (a)", "Red (b)", "Red (c)"}
    assert "Red (c)" in (tmp_path / "n.html").read_text(encoding="utf-8")


def test_a_cancelled_model_is_not_a_failure(dialog_of, press_run, linden):
    dialog = dialog_of("Calibrate, assign and compare with counts")
    dialog.findChild(w.QTextEdit, "txtLog").textChanged.connect(
        lambda: dialog.feedback and "rows" in log_of(dialog) and dialog.feedback.cancel()
    )  # QGIS 3.22 runs a model on its own thread, so the cancel must come from within
    press_run(dialog)
    assert "The run was stopped" in log_of(dialog)


@pytest.mark.parametrize("demand", ["origin,destination,trips\n1,2,10\n", ",1,2\n1,0,10\n2,0,0\n"])
def test_a_feed_zones_and_a_matrix_give_a_map_in_one_dialog(dialog_of, press_run, project, tmp_path, demand):
    zones = project.addMapLayer(q.QgsVectorLayer("Polygon?crs=EPSG:3857&field=district:integer", "wards", "memory"))
    for number, (x, y) in enumerate([(0, 0), (7792, 2226)], 1):  # around Alpha and North
        feature = q.QgsFeature(zones.fields())
        feature.setGeometry(q.QgsGeometry.fromRect(q.QgsRectangle(x - 200, y - 200, x + 200, y + 200)))
        feature["district"] = number
        zones.dataProvider().addFeature(feature)
    (tmp_path / "od.csv").write_text(demand)
    files = {"FEED": str(write_feed(tmp_path / "feed.zip")), "DEMAND": str(tmp_path / "od.csv")}
    press_run(dialog_of("GTFS and zones to flow map", **files, ZONES=zones.id(), ZONES_ZONE_FIELD="district"))
    ridden = {(f["from_station"], f["to_station"]): f["flow"] for f in named("Flows").getFeatures() if f["flow"]}
    assert ridden == pytest.approx({("A", "B"): 10, ("B", "J"): 10, ("J", "N"): 10})
    assert "Red" in legend(named("Flows"))
    assert named("Connectors").featureCount() == 2


def test_a_demand_is_estimated_from_the_layers_that_the_dialog_finds(dialog_of, press_run, linden, tmp_path):
    dialog = dialog_of("estimatedemand", OUTPUT=saved(tmp_path / "estimate.gpkg"))
    assert chosen(dialog, "LINES", "DEMAND") == [named("lines"), named("od")]
    results = press_run(dialog)
    assert results["R2"] > results["R2_BEFORE"]
    assert "Counts cannot determine a matrix" in log_of(dialog)
    assert sum(f["trips"] for f in named("estimate").getFeatures()) == pytest.approx(
        results["TRIPS_ASSIGNED"] + results["TRIPS_UNASSIGNED"]
    )
    wrappers = dialog.mainWidget().wrappers
    assert wrappers["MEAN_TIME"].parameterValue() is wrappers["GATE_TRUST"].parameterValue() is None


def test_calibration_fits_a_field_to_routes_given_as_links(dialog_of, press_run, project):
    rows = [(1, 1, 2, 10, 0), (2, 1, 2, 11, 0), (3, 1, 2, 10, 20)]
    lines = in_memory(project, "streets", "link_id:integer from:integer to:integer time:double stairs:integer", rows)
    rows = [(1, 2, "1", 400), (1, 2, "2", 200), (1, 2, "3", 100)]
    routes = in_memory(project, "gps", "origin:integer destination:integer links:string trips:double", rows)
    results = press_run(
        dialog_of("calibrate", LINES=lines.id(), ROUTES=routes.id(), ATTRIBUTES="stairs", METHOD="likelihood")
    )
    model = project.mapLayer(results["OUTPUT"])
    assert {row["term"]: round(row["value"], 3) for row in model.getFeatures()} == {
        "theta": 0.693,
        "ride": 1,
        "transfer": 1,
        "field:stairs": 0.1,
    }
    assert results["LOG_LIKELIHOOD"] == pytest.approx(-668.99, abs=0.01)  # shares of 4, 2 and 1 in 7


def test_a_models_map_leaves_the_names_to_a_labelled_stations_layer(dialog_of, press_run, linden, tmp_path, qtbot):
    styles.apply(linden[-1], "nodes", {})
    add(tmp_path / "city.gpkg", "lines_scenario")
    press_run(dialog_of("Base against scenario"))
    qtbot.wait(10)
    names = [text for text in labels_on([linden[-1], named("Change")], 60_000) if text[0].isalpha()]
    assert len(names) == len(set(names)) > 10
