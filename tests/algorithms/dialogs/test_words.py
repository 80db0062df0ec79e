"""What QGIS says: labels, errors, a cancel, the toolbox and the menu."""

import os
import re
import subprocess
import sys
import zipfile

import pytest
from dialog_support import PATIENCE, in_memory, log_of, widget_of
from qgis import core as q
from qgis.PyQt import QtWidgets as w
from qgis.PyQt.QtCore import QUrl

from logitflow.algorithms.wording import in_labels
from logitflow.spec.catalogue import ALGORITHMS
from logitflow.spec.kinds import Choice
from support import ROOT

Source = q.QgsProcessingModelChildParameterSource
NAME = re.compile(r"\b[A-Z]{2,}_[A-Z_]+\b")
PLAIN = {"TIME_UNIT", "LENGTH_UNIT", "SPEED_UNIT", "SIDE", "CLOSE", "NETWORK_TYPE"}  # their options need no gloss


def ours():
    return q.QgsApplication.processingRegistry().providerById("logitflow").algorithms()


def test_labels_and_help_are_in_a_planners_words():
    for algorithm in ours():
        labels = [definition.description() for definition in algorithm.parameterDefinitions()]
        assert [x for x in labels if re.search(r"\b(alpha|beta|theta)\b|field field", x, re.IGNORECASE)] == []
        texts = [algorithm.shortHelpString(), *(definition.help() for definition in algorithm.parameterDefinitions())]
        own = {definition.name() for definition in algorithm.parameterDefinitions()}
        assert own.isdisjoint(NAME.findall(" ".join(texts)))


def test_help_points_only_at_pages_in_the_zip(tmp_path):
    plugin = subprocess.check_output([sys.executable, ROOT / "scripts" / "build_zip.py", tmp_path], text=True).strip()
    pages = {os.path.relpath(QUrl(a.helpUrl()).toLocalFile(), ROOT) for a in ours() if a.helpUrl()}
    for algorithm in ours():
        texts = [algorithm.shortHelpString(), *(definition.help() for definition in algorithm.parameterDefinitions())]
        pages.update(re.findall(r"[\w/]+\.md\b", " ".join(texts)))
    assert pages
    assert {f"logitflow/{page}" for page in pages} <= set(zipfile.ZipFile(plugin).namelist())


def test_every_option_has_a_gloss(dialog_of, linden):
    for spec in ALGORITHMS.values():
        for choice in (p for p in spec.inputs if isinstance(p, Choice) and p.name not in PLAIN):
            assert set(choice.options) <= set(choice.glosses), (spec.id, choice.name)
    dialog = dialog_of("dial")
    assert widget_of(dialog, "RULE").currentText() == "double-pass: routes that never turn back"
    assert dialog.createProcessingParameters()["RULE"] == "double-pass"


def test_errors_name_the_labels_and_leave_the_users_text_alone(run, city, project):
    jobs = in_memory(project, "jobs", "place:integer THETA:double", [(1, 5)])
    with pytest.raises(q.QgsProcessingException, match="“Opportunities > Fields > opportunities”") as raised:
        run("skim", LINES=city["LINES"], OPPORTUNITIES=jobs, ACCESS="TEMPORARY_OUTPUT")
    assert not NAME.search(str(raised.value))
    assert "THETA" in str(raised.value)
    with pytest.raises(q.QgsProcessingException, match="“Routes that count” must be one of"):
        run("dial", **city, RULE="triple", OUTPUT="TEMPORARY_OUTPUT")


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Give SCENARIO_SERVICES too.", "Give “Scenario: edited services” too."),
        ("scenario_lines (scenario_lines): no.", "Scenario: edited lines (scenario_lines): no."),
        ("demand has no rows, unlike new_lines.", "O-D demand has no rows, unlike “Scenario: new lines”."),
        ("lines: the demand is in 2 rows (link_id LINES, 4) of /LINES/new_lines.csv.", None),
        ('"THETA" is not a number. roads has: DEMAND, new_lines.', None),
    ],
)
def test_what_is_reworded(said, shown):
    assert in_labels(ALGORITHMS["scenario"], said) == (shown or said)


def own_model(city, **values):
    """A user's model: a long run, and then a step of QGIS's own that needs its flows."""
    model = q.QgsProcessingModelAlgorithm("Mine")
    first, second = map(q.QgsProcessingModelChildAlgorithm, ("logitflow:probit", "native:centroids"))
    for name, value in {**city, **values}.items():
        first.addParameterSources(name, [Source.fromStaticValue(value)])
    second.addParameterSources("INPUT", [Source.fromChildOutput(model.addChildAlgorithm(first), "OUTPUT")])
    model.addChildAlgorithm(second)
    model.setProvider(q.QgsApplication.processingRegistry().providerById("model"))
    return model


@pytest.mark.parametrize("cancelled", [True, False])
def test_a_users_own_model_fails_only_if_it_does(opened, city, qtbot, cancelled):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    model = own_model(city, DRAWS=1_000_000, TIME_FIELD="time" if cancelled else "color")
    dialog = opened(AlgorithmDialog(model))
    dialog.findChild(w.QTextEdit, "txtLog").textChanged.connect(
        lambda: cancelled and dialog.feedback and "rows" in log_of(dialog) and dialog.feedback.cancel()
    )  # QGIS 3.22 may run a model on its own thread, so the cancel must come from within
    dialog.runButton().click()
    qtbot.waitUntil(dialog.runButton().isEnabled, timeout=PATIENCE)
    log = log_of(dialog)
    assert ("The run was stopped" in log, "Execution failed" in log) == (cancelled, not cancelled), log


def test_the_toolbox_leads_with_the_main_methods_and_ends_with_those_for_comparison():
    groups = {}
    for algorithm in ours():
        groups.setdefault(algorithm.group(), set()).add(algorithm.name())
    assert groups[min(groups)] == {"dial", "topological", "strategies", "calibrate"}
    (comparison,) = (names for group, names in groups.items() if "comparison" in group)
    assert {"allornothing", "markov", "probit", "routelogit"} <= comparison
