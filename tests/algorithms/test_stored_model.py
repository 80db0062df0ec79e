"""The Processing models that releases saved run on what they stored."""

import json

import pytest
from qgis import core as q

from support import ROOT

STORED = ROOT / "tests" / "promises" / "stored"


def layer(name):
    return f"{STORED / 'network.gpkg'}|layername={name}"


def column(layer, field):
    return [feature[field] for feature in layer.getFeatures()]


def run(file, **values):
    """The outputs by their descriptions."""
    import processing

    model = q.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(file))
    assert model.validate() == (True, [])
    values.update(STATIONS=layer("stations"), TRANSFERS=layer("transfers"), DEMAND=layer("od"))
    outputs = {output.description(): output.name() for output in model.destinationParameterDefinitions()}
    results = processing.run(model, {**values, **dict.fromkeys(outputs.values(), "TEMPORARY_OUTPUT")})
    return {description: results[name] for description, name in outputs.items()}


def test_the_model_of_format_1_gives_the_stored_numbers():
    results = run(STORED / "model.model3", LINES=layer("lines"), COST_MODEL=str(STORED / "cost_model.csv"))
    stored = column(q.QgsVectorLayer(str(STORED / "flows.gpkg")), "flow")
    assert len(stored) == 16
    assert column(results["Flows"], "flow") == pytest.approx(stored)
    difference = json.loads((STORED / "numbers.json").read_text())["model"]["difference"]
    assert column(results["Gap"], "difference") == pytest.approx(difference)


def test_the_model_of_format_2_gives_the_stored_numbers():
    stored, base = STORED.parent / "format_2" / "stored", q.QgsVectorLayer(layer("lines"))
    fewer = base.materialize(q.QgsFeatureRequest().setFilterExpression("line != 'Green'"))
    results = run(stored / "base_against_scenario.model3", BASE=base, SCENARIO=fewer)
    difference = json.loads((stored / "numbers.json").read_text())["model"]["difference"]
    assert column(results["Change"], "difference") == pytest.approx(difference)
