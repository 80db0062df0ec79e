"""The quick forms of loading give what the general ones do, however the work is cut up."""

import numpy as np
import pandas as pd
import pytest

import logitflow
import oracle
from logitflow.core.assignment import lane_cycles, lane_sums
from logitflow.core.assignment import rule as rules
from logitflow.core.assignment.rules import double_pass
from logitflow.core.jit import uncompiled
from logitflow.core.network import trees
from logitflow.spec.common import RULES
from support import SAMPLE, links, od

MEANS = ["least_cost", "logsum", "time", "transfers", "ride", "wait", "walk", "length"]
IN_LANES = ["single-pass", "double-pass", "cycle-breaking"]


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


def city(seed, lines):
    """A synthetic grid with 90 stations, so several groups of lanes; whole minutes, some 0, so that ties are common."""
    random = np.random.default_rng(seed)
    runs = [[9 * y + x for x in range(9)] for y in range(10)] + [[9 * y + x for y in range(10)] for x in range(0, 9, 2)]
    rows = [(a, b, random.integers(seed % 2, 4), k) for k, run in enumerate(runs) for a, b in zip(run, run[1:])]
    table = links(rows, "line", link_id=range(1, len(rows) + 1), headway=random.choice([2, 4, 30], len(rows)))
    pairs = od(*((o, d, random.integers(1, 9)) for o in range(90) for d in range(90) if random.random() < 0.4))
    tables = {"lines": table if lines else table.drop(columns=["line", "headway"]), "od": pairs}
    if seed > 1:
        near = [(zone, (zone + step) % 90, random.integers(0, 6)) for zone in range(90) for step in (0, 1, 9)]
        tables["connectors"] = pd.DataFrame(near, columns=["zone", "station", "time"])
    return tables


@pytest.mark.parametrize("rule", IN_LANES)
@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_lanes_equal_the_general_passes_whoever_shares_them(rule, lines, seed, monkeypatch):
    network = city(seed, lines)
    whole = loaded(rule, network, threads=1)
    assert_same(whole, loaded(rule, network, select_links=[1]))
    one = loaded(rule, network, demand=network["od"].query("destination == 40"))
    np.testing.assert_allclose(one.skims[MEANS], whole.skims.query("destination == 40")[MEANS], rtol=1e-12)
    monkeypatch.setattr(lane_sums, "block_size", lambda *_: 1)
    monkeypatch.setattr(double_pass, "MAX_LABEL_BYTES", 1)  # two turns
    monkeypatch.setattr(lane_cycles, "_TURN", 1)
    parted = [loaded(rule, network, threads=threads) for threads in (1, 3)]
    assert_same(whole, parted[0])
    assert parted[0].output.flow.tolist() == parted[1].output.flow.tolist()


@pytest.mark.parametrize("rule", IN_LANES)
def test_lanes_give_the_same_as_plain_python(rule):
    network = city(2, True)
    network["od"] = network["od"].query("origin < 3 and destination < 20")
    with uncompiled():
        plain = loaded(rule, network, threads=1)
        assert len(plain.skims)
    assert_same(plain, loaded(rule, network))
