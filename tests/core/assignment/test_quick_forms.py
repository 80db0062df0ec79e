"""The quick forms of loading give what the general ones do, however the work is cut up."""

import numpy as np
import pandas as pd
import pytest

import logitflow
import oracle
from logitflow.core.assignment import rule as rules
from logitflow.core.network import trees
from logitflow.spec.common import RULES
from support import SAMPLE

MEANS = ["least_cost", "logsum", "time", "transfers", "ride", "wait", "walk", "length"]


def loaded(rule, network, **options):
    """Selecting a link leaves every pair to the general passes."""
    function = logitflow.topological if rule in ("route-extension", "cycle-breaking") else logitflow.dial
    return function(network=network, rule=rule, **options)


def assert_same(one, other):
    np.testing.assert_allclose(one.output.flow, other.output.flow, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(one.skims[MEANS], other.skims[MEANS], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("theta", [0, 0.3, 15, 1000])  # at 15, the sums underflow for the longer trips only
def test_plain_sums_equal_the_general_passes(rule, theta):
    for network in (str(SAMPLE), oracle.random_network(3, False), oracle.random_network(4, True)):
        assert_same(loaded(rule, network, theta=theta), loaded(rule, network, theta=theta, select_links=[1]))


@pytest.mark.parametrize("rule", ["single-pass", "double-pass", "cycle-breaking"])
def test_small_batches_change_nothing(rule, monkeypatch):
    usual, routes = loaded(rule, str(SAMPLE)), logitflow.routesets(network=str(SAMPLE), method=rule).output
    monkeypatch.setattr(rules, "_ROOM", 1)
    monkeypatch.setattr(rules, "_ROOM_PER_ARC", 1)
    monkeypatch.setattr(trees, "_CELLS", 1000)
    assert_same(usual, loaded(rule, str(SAMPLE)))
    pd.testing.assert_frame_equal(routes, logitflow.routesets(network=str(SAMPLE), method=rule).output)


def test_double_pass_with_several_groups_of_destinations_is_a_logit_over_its_routes():
    tables = oracle.random_network(0, lines=False, stations=70)
    tables["od"] = pd.DataFrame(
        [(o, d, 1.0 + d) for o in (1, 40) for d in range(70) if d != o], columns=tables["od"].columns
    )
    flow, *_ = oracle.logit_flows(tables, lambda o, d: oracle.rule_routes(tables, "double-pass", o, d), 0.5)
    np.testing.assert_allclose(logitflow.dial(network=tables, theta=0.5).output.flow, flow, atol=1e-9)
