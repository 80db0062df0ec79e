"""Inputs that would change a result without a word: bans, the settings of a fit, the period, and stray counts."""

import pandas as pd
import pytest

import logitflow
from road_files import warned
from support import links, od

STREETS = links([(1, 2, 1), (2, 3, 1), (2, 4, 3), (4, 3, 3)], direction=1, link_id=list("abcd"))
LINES = links([("A", "B", 4, "R"), ("B", "C", 4, "G"), ("A", "C", 17, "S")], "line", headway=4, direction=1)
TRIPS = od(("A", "C", 1000))


@pytest.mark.parametrize(
    ("more", "minutes", "warns"),
    [
        ({"Banned": "yes"}, 7, False),
        ({"prohibited": 1, "time": 0.5}, 7, False),
        ({"prohibited": 0, "time": 0.5}, 2.5, False),
        ({}, 2, True),
        ({"prohibited": None}, 2, True),
        ({"time": None, "type": "no_left_turn"}, 2, True),
    ],
)
def test_a_list_of_bans(more, minutes, warns):
    turns = pd.DataFrame([{"from_link": "a", "to_link": "b", **more}])
    result = logitflow.allornothing(lines=STREETS, turns=turns, demand=od((1, 3, 1)))
    assert result.skims.time[0] == minutes
    assert bool(warned(result, "bans nothing", "row 1")) == warns


@pytest.fixture(scope="module")
def fitted():
    flows = logitflow.markov(lines=LINES, demand=TRIPS, theta=0.2, transfer_time=3).output.flow
    result = logitflow.calibrate(lines=LINES.assign(count=flows), demand=TRIPS, transfer_time=3, terms=["theta"])
    return result.output, flows


def test_a_cost_model_brings_the_transfer_time_of_its_fit(fitted):
    model, flows = fitted
    for given in ({}, {"transfer_time": 3}, {"transfer_time": 5}):  # a dialog always sends its default
        result = logitflow.markov(lines=LINES, demand=TRIPS, cost_model=model, **given)
        assert result.output.flow.tolist() == pytest.approx(flows.tolist(), rel=1e-3)
        assert bool(result.warnings) == (given == {"transfer_time": 5})
    own = logitflow.markov(lines=LINES, demand=TRIPS, cost_model=model, transfer_time=7)
    assert own.output.flow[0] == pytest.approx(500)
    assert warned(own, "fitted at TRANSFER_TIME 3", "has 7")


def test_a_cost_model_brings_its_crowding_offset():
    model = pd.DataFrame({"term": ["crowding"], "value": 20, "crowding_offset": 1})
    given = {"lines": LINES.assign(load=[100, 100, 2]), "demand": TRIPS}
    right = logitflow.dial(**given, crowding_weight=20, crowding_offset=1).output.flow
    assert logitflow.dial(**given, cost_model=model).output.flow.tolist() == right.tolist()


def test_a_cost_model_under_another_kind_of_choice(fitted):
    given = {"lines": LINES, "demand": TRIPS, "cost_model": fitted[0]}
    assert warned(logitflow.strategies(**given), "fitted under LOADING markov")
    assert warned(logitflow.dial(**given, relative_theta=True), "RELATIVE_THETA")


def test_a_weight_that_the_data_put_at_nothing_is_0():
    lines = pd.concat([LINES, LINES.replace({"A": "D", "B": "E", "C": "F", 17: 14})], ignore_index=True)
    given = {
        "lines": lines.assign(load=[9, 9, 300, 200, 200, 5], capacity=900),
        "demand": od(*TRIPS.values, ("D", "F", 1000)),
    }
    given["lines"]["count"] = [560, 560, 440, 490, 490, 510]  # the fuller lines are the more popular
    model = logitflow.calibrate(**given, terms=["crowding"], theta=0.2).output
    assert model.set_index("term").value["crowding"] == 0
    stored = model.assign(value=model.value.replace(0, 1e-14))
    assert logitflow.userequilibrium(**given, cost_model=stored).converged


def test_an_assumed_period_is_warned_of_where_it_decides_a_figure():
    given = {"lines": LINES, "demand": TRIPS}
    assert warned(logitflow.transitequilibrium(**given, vehicle_capacity=500), "PERIOD is not given", "60 minutes")
    assert warned(logitflow.stochasticequilibrium(**given, crowding_weight=1), "PERIOD is not given")
    assert not logitflow.stochasticequilibrium(**given, crowding_weight=1, period=60).warnings
    assert not logitflow.strategies(**given).warnings
    assert not logitflow.transitequilibrium(lines=LINES.assign(capacity=5000), demand=TRIPS).warnings


def test_counts_of_another_period_are_questioned():
    flows = logitflow.dial(lines=LINES, demand=TRIPS).output
    for factor in (1.1, 3):
        lines = LINES.assign(count=factor * flows.flow)
        results = [logitflow.compare(flows=flows, reference=lines), logitflow.calibrate(lines=lines, demand=TRIPS)]
        assert [bool(warned(result, "same period")) for result in results] == [factor == 3] * 2
    assert not logitflow.compare(flows=flows, reference=flows.assign(flow=3 * flows.flow)).warnings
