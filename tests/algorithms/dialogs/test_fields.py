"""A table's fields are chosen behind it, in all three dialogs, and what is stored keeps them."""

import pytest
from dialog_support import PATIENCE, fields_button, in_memory, in_sight, log_of, named, put, widget_of, wrappers_of
from qgis import core as q
from qgis.PyQt import QtWidgets as w

from support import ROOT

Source = q.QgsProcessingModelChildParameterSource


@pytest.fixture
def roads(project):
    """Two parallel roads, whose times are in fields of no usual name: the first is quick by day, the other by night."""
    in_memory(project, "od", "origin:integer destination:integer trips:double", [(1, 2, 10)])
    fields = "from:integer to:integer direction:integer day:double night:double"
    return in_memory(project, "lines", fields, [(1, 2, 1, 3, 9), (1, 2, 1, 8, 4)])


def flows(layer):
    return [feature["flow"] for feature in layer.getFeatures()]


def fields_in_sight(dialog):
    return [name for name in in_sight(dialog) if name.endswith("_FIELD")]


def test_the_button_shows_what_was_recognised(dialog_of, linden):
    dialog = dialog_of("dial")
    assert fields_in_sight(dialog) == []
    fields_button(dialog, "LINES").click()
    shown = {name: widget_of(dialog, name).lineEdit().placeholderText() for name in fields_in_sight(dialog)}
    assert (shown["TIME_FIELD"], shown["COUNT_FIELD"], shown["BOARD_FIELD"]) == ("time", "observed", "not found")
    assert "TRIPS_FIELD" not in shown
    assert dialog.createProcessingParameters()["COUNT_FIELD"] is None


def test_a_missing_column_comes_forward(any_dialog_of, roads):
    dialog = any_dialog_of("allornothing")
    put(dialog, LINES=roads)
    assert fields_in_sight(dialog) == ["TIME_FIELD"]
    assert "⚠" in fields_button(dialog, "LINES").text()
    widget_of(dialog, "TIME_FIELD").findChild(w.QLineEdit).setText("night")
    assert "⚠" not in fields_button(dialog, "LINES").text()
    assert fields_in_sight(dialog) == ["TIME_FIELD"]


def test_a_doubtful_column_comes_forward(dialog_of, linden, project):
    demand = in_memory(project, "survey", "origin:integer destination:integer passengers:double journeys:double")
    dialog = dialog_of("dial", DEMAND=demand.id())
    assert fields_in_sight(dialog) == ["TRIPS_FIELD"]
    assert "⚠ Which field holds trips: passengers or journeys?" in [x.text() for x in dialog.findChildren(w.QLabel)]


def test_trouble_in_an_advanced_table_opens_that_part(dialog_of, linden, project):
    turns = in_memory(project, "bans", "from_link:integer onto:integer")
    assert fields_in_sight(dialog_of("dial", TURNS=turns.id())) == ["TURNS_TO_LINK_FIELD"]


def test_a_chosen_field_is_used_and_comes_back_from_the_history(dialog_of, press_run, roads, project):
    dialog = dialog_of("allornothing", LINES=roads.id())
    box = widget_of(dialog, "TIME_FIELD")
    box.setCurrentIndex(box.findText("night"))
    put(dialog, DIRECTION_FIELD="-", CROWDING_OFFSET=3)
    assert flows(project.mapLayer(press_run(dialog)["OUTPUT"])) == [0, 0, 10, 0]
    command = dialog.algorithm().asPythonCommand(dialog.createProcessingParameters(), q.QgsProcessingContext())
    stored = eval(command.partition(", ")[2][:-1])
    again = dialog_of("allornothing", **{**stored, "LINES": roads.id()}).createProcessingParameters()
    assert (again["TIME_FIELD"], again["DIRECTION_FIELD"], again["CROWDING_OFFSET"]) == ("night", "-", 3)


def test_a_field_of_another_layer_is_forgotten(dialog_of, roads, linden):
    dialog = dialog_of("dial", LINES=roads.id(), TIME_FIELD="night")
    put(dialog, LINES=linden[3])
    assert dialog.createProcessingParameters()["TIME_FIELD"] is None


def test_a_batch_chooses_any_field_for_each_row_and_saves_it(batch_of, roads, tmp_path, qtbot, monkeypatch):
    import processing

    files = {"LINES": str(tmp_path / "lines.gpkg"), "DEMAND": str(tmp_path / "od.gpkg")}  # a saved batch needs files
    for layer, file in zip((roads, named("od")), files.values()):
        processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": file})
    dialog = batch_of("allornothing")
    panel = dialog.mainWidget()
    panel.addRow(1)
    for row, field in enumerate(("day", "night")):
        put(dialog, row, **files)
        menu = fields_button(dialog, "LINES", row).menu()
        menu.aboutToShow.emit()
        (times,) = (action.menu() for action in menu.actions() if "time:" in action.text())
        next(action for action in times.actions() if action.text() == field).trigger()
        for output in dialog.algorithm().destinationParameterDefinitions():
            cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[output.name()])
            cell.setValue(str(tmp_path / f"{field}_{output.name()}.{output.defaultFileExtension()}"))
    monkeypatch.setattr(w.QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "rows"), ""))
    panel.save()
    (saved,) = tmp_path.glob("rows.*")  # its ending depends on QGIS's version
    monkeypatch.setattr(w.QFileDialog, "getOpenFileName", lambda *_: (str(saved), ""))
    dialog = batch_of("allornothing")
    dialog.mainWidget().load()
    dialog.runAlgorithm()
    qtbot.waitUntil(lambda: "Batch execution completed" in log_of(dialog), timeout=PATIENCE)
    found = [flows(q.QgsVectorLayer(str(tmp_path / f"{field}_OUTPUT.gpkg"))) for field in ("day", "night")]
    assert found == [[10, 0], [0, 10]], log_of(dialog)


def test_a_models_step_takes_a_field_from_the_models_own_input(step_of, roads):
    import processing

    model = q.QgsProcessingModelAlgorithm()
    for definition in (
        q.QgsProcessingParameterFeatureSource("roads", "Roads", [q.QgsProcessing.SourceType.TypeVector]),
        q.QgsProcessingParameterField("when", "When", None, "roads"),
    ):
        model.addModelParameter(definition, q.QgsProcessingModelParameter(definition.name()))
    dialog = step_of("allornothing", model)
    put(dialog, DEMAND=named("od"))
    wrappers = wrappers_of(dialog)
    wrappers["LINES"].setWidgetValue(Source.fromModelParameter("roads"))
    fields_button(dialog, "LINES").click()
    assert {"TIME_FIELD", "NEXT_LINK_FIELD"} <= set(in_sight(dialog))
    wrappers["TIME_FIELD"].setWidgetValue(Source.fromModelParameter("when"))
    wrappers["OUTPUT"].setToModelOutput("flows")
    child = model.addChildAlgorithm(dialog.createAlgorithm())
    model.updateDestinationParameters()
    assert "TIME_FIELD" in in_sight(step_of("allornothing", model, child))
    (output,) = (definition.name() for definition in model.destinationParameterDefinitions())
    results = processing.run(model, {"roads": roads, "when": "night", output: "TEMPORARY_OUTPUT"})
    assert flows(results[output]) == [0, 10]


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "promises").rglob("*.model3")), ids=lambda path: path.name)
def test_editing_a_step_of_a_stored_model_loses_nothing(step_of, linden, path):
    model = q.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    for key, child in model.childAlgorithms().items():
        if child.algorithmId().startswith("logitflow:"):
            edited = step_of(child.algorithmId().partition(":")[2], model, key).createAlgorithm().parameterSources()
            for name, sources in child.parameterSources().items():
                assert [x.toVariant() for x in edited[name]] == [x.toVariant() for x in sources], name
