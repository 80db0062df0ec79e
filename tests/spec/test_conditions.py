"""What a dialog keeps out of sight has no effect on the run."""

import pandas as pd
import pytest

import logitflow
from logitflow.spec.catalogue import ALGORITHMS
from logitflow.spec.conditions import ALWAYS, NEVER, chosen, given
from logitflow.spec.kinds import Choice, Flag, Number
from support import links, od

ROWS = [(1, 2, 3, "a"), (2, 4, 3, "a"), (1, 3, 3.2, "b"), (3, 4, 3.1, "b"), (2, 3, 0.4, "c"), (4, 5, 2, "d")]
LINES = links(ROWS, "line", headway=[2, 2, 3, 3, 1, 4], load=50, capacity=400)
DEMAND = od((1, 4, 100), (1, 5, 40), (5, 2, 30))
OWN = {
    "skim": {},
    "batch": {"demands": [DEMAND]},
    "scenario": {"demand": DEMAND, "changes": pd.DataFrame({"action": ["close"], "line": "b"})},
}
CASES = [
    (name, choice, word)
    for name, choice in {
        "dial": "RULE",
        "topological": "RULE",
        "strategies": "RULE",
        "routesets": "METHOD",
        **dict.fromkeys(("batch", "skim", "scenario", "criticality"), "LOADING"),
    }.items()
    for word in ALGORITHMS[name].parameters[choice].options
]


def another(parameter):
    if isinstance(parameter, Choice):
        return next(word for word in parameter.options if word != parameter.default)
    return not parameter.default if isinstance(parameter, Flag) else min(2 * parameter.default + 1, parameter.maximum)


@pytest.mark.parametrize(("name", "choice", "word"), CASES)
def test_an_option_out_of_sight_changes_nothing(name, choice, word):
    spec = ALGORITHMS[name]
    values = {**{p.name: p.default for p in spec.inputs}, choice: word}
    settings = [p for p in spec.inputs if isinstance(p, (Number, Flag, Choice)) and p.default is not None]
    hidden = {p.keyword: another(p) for p in settings if p.when != NEVER and not p.when.holds(values)}
    hidden.pop("full_vehicles", None)  # it is refused
    arguments = {"lines": LINES, choice.lower(): word, **OWN.get(name, {"demand": DEMAND})}
    plain, changed = (getattr(logitflow, name)(**arguments, **more).output for more in ({}, hidden))
    pd.testing.assert_frame_equal(plain, changed, obj=str(hidden))


def test_conditions_combine():
    when = (chosen("RULE", "a", "b") & given("X")) | given("Y", "Z")
    cases = [{"RULE": "a", "X": 1}, {"X": 1}, {"RULE": "c", "Z": True}, {"RULE": "c", "X": 1}, {"RULE": "a", "X": 0}]
    assert [when.holds(values) for values in cases] == [True, True, True, False, False]
    assert (ALWAYS.holds({}), NEVER.holds({})) == (True, False)


def test_a_condition_names_a_parameter_that_exists():
    known = {name for spec in ALGORITHMS.values() for name in spec.parameters}
    assert {name for spec in ALGORITHMS.values() for p in spec.inputs for name in p.when.names} <= known
