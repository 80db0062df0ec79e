"""How much a dialog shows. Run with -s to see the counts."""

from itertools import product

import pytest
from dialog_support import in_sight, open_advanced, put, widget_of
from qgis.PyQt.QtGui import QFont

from logitflow.spec.catalogue import ALGORITHMS
from logitflow.spec.kinds import Choice, Flag, Number, TableInput

MOST = {"dial": 25, "topological": 25}


def longest(dialog, spec, layer):
    """The most inputs on show under any choices, with all filled in that brings more of them."""
    deciding = [p for p in spec.inputs if any(p.name in other.when.names for other in spec.inputs)]
    filled = {TableInput: layer, Flag: True, Number: 1}
    put(dialog, **{p.name: filled[type(p)] for p in deciding if type(p) in filled})
    choices = {p.name: p.options for p in deciding if isinstance(p, Choice)}
    counts = []
    for words in product(*choices.values()):
        put(dialog, **dict(zip(choices, words)))
        counts.append(len({p.name for p in spec.inputs}.intersection(in_sight(dialog))))
    return max(counts)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_dialog_opens_whole_on_a_small_screen_and_stays_short(dialog_of, linden, name, qtbot):
    dialog, spec = dialog_of(name), ALGORITHMS[name]
    dialog.setFont(QFont("DejaVu Sans", 10))
    dialog.resize(1120, 691)  # as it opens on 1366 × 768
    qtbot.wait(1)
    first = in_sight(dialog)
    widgets = {key: widget_of(dialog, key) for key in first}
    assert [key for key, widget in widgets.items() if widget.visibleRegion().boundingRect() != widget.rect()] == []
    open_advanced(dialog)
    counts = len(first), len(in_sight(dialog)), longest(dialog, spec, linden[3])
    print(name, "as it opens, with Advanced, and at most:", *counts)
    assert counts[1] <= counts[2] <= MOST.get(name, 40)


@pytest.mark.parametrize("name", ["dial", "topological", "scenario"])
@pytest.mark.parametrize("kind", ["batch_of", "step_of"])
def test_a_batch_and_a_models_step_are_as_short(request, kind, linden, name):
    dialog = request.getfixturevalue(kind)(name)
    open_advanced(dialog)
    counts = len(in_sight(dialog)), longest(dialog, ALGORITHMS[name], linden[3])
    print(name, kind, "with Advanced, and at most:", *counts)
    assert 15 < max(counts) <= MOST.get(name, 40)


def test_a_scenario_is_in_view_at_once(dialog_of, linden):
    assert {"CHANGES", "CLOSED", "SCENARIO_LINES"} <= set(in_sight(dialog_of("scenario")))


def test_what_the_rule_ignores_is_out_of_sight(any_dialog_of, linden):
    dialog = any_dialog_of("criticality")
    open_advanced(dialog)
    for loading, own in {
        "all-or-nothing": set(),
        "tobin": {"THETA", "TOLERANCE"},
        "route-extension": {"THETA", "EXTENSION"},
        "optimal-strategies": {"SERVICES", "PLATFORM_TIME"},
    }.items():
        put(dialog, LOADING=loading)
        assert {"THETA", "TOLERANCE", "EXTENSION", "SERVICES", "PLATFORM_TIME"}.intersection(in_sight(dialog)) == own
