"""Loading on seeded random networks, against listed routes."""

import os
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import logitflow
import oracle
from logitflow.core.assignment import blocks
from support import SAMPLE, london

RULES = ["double-pass", "single-pass", "tobin", "route-extension", "cycle-breaking"]
METHODS = [*RULES, "markov", "allornothing", "probit"]


def assign(method, **options):
    if method in RULES:
        return (logitflow.dial if method in RULES[:3] else logitflow.topological)(rule=method, **options)
    return getattr(logitflow, method)(**options, **({"draws": 6} if method == "probit" else {}))


def check_against(result, expected):
    flow, chosen, logsums = expected
    np.testing.assert_allclose(result.output.flow, flow, atol=1e-6)
    np.testing.assert_allclose(result.output.selected_flow, chosen, atol=1e-6)
    skims = result.skims.dropna(subset=["least_cost"]).set_index(["origin", "destination"])
    assert skims.logsum.to_dict() == pytest.approx(logsums, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(12))
def test_each_rule_is_a_logit_over_its_routes(seed, rule, lines):
    tables = oracle.random_network(seed, lines)
    theta, relative = [(0.7, False), (0.0, False), (4.0, True)][seed // 4]
    slack = {"route-extension": {"extension": 0.6}, "tobin": {"tolerance": 0.6}}.get(rule, {})
    result = assign(
        rule, network=tables, theta=theta, relative_theta=relative, transfer_time=2, select_links=[1, 4], **slack
    )
    listed = lambda o, d: oracle.rule_routes(tables, rule, o, d, 0.6, walk=2)  # noqa: E731
    check_against(result, oracle.logit_flows(tables, listed, theta, relative, [1, 4]))


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_markov_is_the_sum_over_walks(seed, lines):
    tables = oracle.random_network(seed, lines, stations=5, zeros=False)
    tables["lines"]["time"] += 1

    def walks(o, d):
        arcs, start, end, station = oracle.pair_graph(tables, o, d)
        arcs = [a for a in arcs if station[a[0]] != d or a[1] == oracle.END]
        least = min((cost for cost, _ in oracle.rule_routes(tables, "single-pass", o, d)), default=0)
        return oracle.routes(arcs, start, end, least + 14)

    check_against(
        logitflow.markov(network=tables, theta=2, select_links=[1, 4]),
        oracle.logit_flows(tables, walks, 2, False, [1, 4]),
    )


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_markov_is_full_enumeration_without_cycles(seed, relative):
    tables = oracle.random_network(seed, lines=False, zeros=False)
    ends = np.sort(tables["lines"][["from_station", "to_station"]].to_numpy())
    tables["lines"][["from_station", "to_station"]] = ends
    every = lambda o, d: oracle.routes(*oracle.pair_graph(tables, o, d)[:3])  # noqa: E731
    result = logitflow.markov(network=tables, theta=0.05, relative_theta=relative, select_links=[2])
    check_against(result, oracle.logit_flows(tables, every, 0.05, relative, [2]))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", [0, 2])
def test_crowding_and_classes(seed, rule):
    tables = oracle.random_network(seed, lines=True)
    term = np.log(np.maximum(tables["lines"].load.to_numpy(), 1))

    def listed(crowding, weight):
        def routes(o, d):
            arcs, start, end, _ = oracle.pair_graph(tables, o, d)
            graph = nx.DiGraph([arc[:2] for arc in arcs])
            if start not in graph or end not in graph or not nx.has_path(graph, start, end):
                return []
            divisor = nx.shortest_path_length(graph, start, end) - 1 + 10
            extra = np.round(crowding * term / divisor * 2**36) / 2**36  # so that sums are exact
            return oracle.rule_routes(tables, rule, o, d, 0.1 if rule == "tobin" else 0.15, weight=weight, extra=extra)

        return routes

    model = pd.DataFrame(
        [(None, None, "theta", 0.4), ("a", 0.25, "crowding", 8), ("b", 0.75, "transfer", 2), ("b", None, "theta", 0.9)],
        columns=["class", "share", "term", "value"],
    )
    expected = (
        0.25 * oracle.logit_flows(tables, listed(8, 1), 0.4)[0]
        + 0.75 * oracle.logit_flows(tables, listed(3, 2), 0.9)[0]
    )
    result = assign(rule, network=tables, cost_model=model, crowding_weight=3)
    np.testing.assert_allclose(result.output.flow, expected, atol=1e-6)


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_flow_is_conserved_and_row_order_changes_nothing(seed, method, lines):
    tables = oracle.random_network(seed, lines, stations=9, zeros=method != "markov")
    options = {"theta": 2, "crowding_weight": seed, "select_links": [3]}
    result = assign(method, network=tables, **options)
    flow, stations = result.output, result.station_flows.set_index("station_id")
    arriving, leaving = (
        flow.groupby(end).flow.sum().reindex(stations.index, fill_value=0) for end in ("to_station", "from_station")
    )
    np.testing.assert_allclose(arriving + stations.entries, leaving + stations.exits, atol=1e-8)
    np.testing.assert_allclose(stations.boardings, stations.entries + stations.transfers, atol=1e-8)
    np.testing.assert_allclose(stations.alightings, stations.exits + stations.transfers, atol=1e-8)
    assert result.trips_assigned + result.trips_unassigned == tables["od"].trips.sum()
    assert (result.skims.trips * result.skims.transfers).sum() == pytest.approx(stations.transfers.sum())
    assert flow.selected_flow[3] == pytest.approx(flow.flow[3])

    shuffled = assign(method, network={k: t.sample(frac=1, random_state=seed) for k, t in tables.items()}, **options)
    pd.testing.assert_frame_equal(shuffled.output.sort_values("link_id", ignore_index=True), flow, check_exact=True)
    pd.testing.assert_frame_equal(shuffled.skims, result.skims, check_exact=True)


@pytest.mark.parametrize("method", METHODS)
def test_thread_count_changes_no_bit(method):
    network = london()
    one, five = (assign(method, network=network, threads=threads) for threads in (1, 5))
    assert one.output.flow.equals(five.output.flow)
    assert one.skims.equals(five.skims)


def test_destinations_taken_in_turns_give_the_same(monkeypatch):
    tables = oracle.random_network(4, lines=True)
    whole = logitflow.topological(network=tables)
    monkeypatch.setattr(blocks, "MAX_LABEL_BYTES", 1000)
    in_turns = logitflow.topological(network=tables)
    np.testing.assert_allclose(in_turns.output.flow, whole.output.flow)
    pd.testing.assert_frame_equal(in_turns.skims, whole.skims)


PLAIN = """
import pickle, sys
sys.modules["numba"] = None
import logitflow
class Log(logitflow.Feedback):
    lines = []
    info = lines.append
calls = pickle.load(sys.stdin.buffer)
flows = [getattr(logitflow, name)(**options, feedback=Log()).output.flow.tolist() for name, options in calls]
pickle.dump((flows, Log.lines), sys.stdout.buffer)
"""


def test_plain_python_gives_the_same_and_says_how_to_be_fast():
    tables = {"network": oracle.random_network(1, lines=True), "select_links": [2]}
    calls = [("dial", {**tables, "rule": rule}) for rule in RULES[:3]] + [
        ("topological", {**tables, "rule": r}) for r in RULES[3:]
    ]
    calls += [("markov", tables), ("probit", {**tables, "draws": 3}), ("dial", {"network": str(SAMPLE)})]
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", PLAIN]
    done = subprocess.run(command, input=pickle.dumps(calls), stdout=subprocess.PIPE, check=True, cwd=os.sep)
    plain, log = pickle.loads(done.stdout)
    for (name, options), flow in zip(calls, plain):
        np.testing.assert_allclose(flow, getattr(logitflow, name)(**options).output.flow, atol=1e-8)
    assert any("pip install numba" in line for line in log)


def test_cancel_stops_the_run_and_writes_nothing(tmp_path):
    class Impatient(logitflow.Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0.3

    feedback = Impatient()
    with pytest.raises(logitflow.Cancelled):
        logitflow.topological(network=london(), rule="cycle-breaking", output=tmp_path / "f.csv", feedback=feedback)
    assert feedback.done < 0.5
    assert not list(tmp_path.iterdir())
