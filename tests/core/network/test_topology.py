"""Zones, turns, summed fields and the parts of a trip, under every loading."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import logitflow
from oracle import random_network
from strategy_oracle import random_services
from support import flows, links, od

ASSIGNMENTS = {
    "double-pass": (logitflow.dial, {}),
    "single-pass": (logitflow.dial, {"rule": "single-pass"}),
    "route-extension": (logitflow.topological, {}),
    "cycle-breaking": (logitflow.topological, {"rule": "cycle-breaking"}),
    "markov": (logitflow.markov, {"theta": 2}),
    "all-or-nothing": (logitflow.allornothing, {}),
    "probit": (logitflow.probit, {"draws": 4}),
    "strategies": (logitflow.strategies, {}),
    "routes": (logitflow.routelogit, {}),
    "user": (logitflow.userequilibrium, {"alpha": 0}),
    "frank-wolfe": (logitflow.userequilibrium, {"alpha": 0, "method": "frank-wolfe"}),
    "stochastic": (logitflow.stochasticequilibrium, {"alpha": 0}),
}


def network(seed, lines):
    """Real-valued times, so that no tie is broken by the numbering of nodes; and a walk."""
    tables, random = random_network(seed, lines, zeros=False), np.random.default_rng(seed)
    tables["lines"]["time"] += random.random(len(tables["lines"]))
    tables["lines"]["fare"] = 3 * tables["lines"].time
    tables["demand"] = tables.pop("od")
    return {**tables, "transfers": pd.DataFrame({"station": [0, 3], "to_station": [3, 0], "time": [4.3, 4.4]})}


@pytest.mark.parametrize("name", ASSIGNMENTS)
@pytest.mark.parametrize("lines", [False, True])
def test_one_zone_for_each_station_adds_two_connectors(name, lines):
    (assign, options), tables = ASSIGNMENTS[name], network(3, lines)
    plain = assign(**tables, **options)
    stations = tables["stations"].station_id
    zone = (stations + 2) % len(stations)  # the same numbers, but not the same places
    demand = tables["demand"].assign(
        origin=lambda t: zone[t.origin].values, destination=lambda t: zone[t.destination].values
    )
    connectors = pd.DataFrame({"zone": zone, "station": stations, "time": 4})
    if name == "route-extension":  # its H is a share of the whole cost
        options = {"extension": 0}
        plain = assign(**tables, **options)
    zoned = assign(**{**tables, "demand": demand}, **options, connectors=connectors)
    skims = zoned.skims.set_index(["origin", "destination"]).loc[zip(demand.origin, demand.destination)]
    assert skims.least_cost.to_numpy() == pytest.approx(plain.skims.least_cost + 8, nan_ok=True)
    # Dial's rules judge a first step by the cost that is left, which a connector adds to.
    if name not in ("double-pass", "stochastic", *(() if lines else ("single-pass", "routes", "strategies"))):
        assert zoned.output.flow.to_numpy() == pytest.approx(plain.output.flow)
        for column, more in {"time": 8, "walk": 8, "transfers": 0, "wait": 0}.items():
            assert skims[column].to_numpy() == pytest.approx(plain.skims[column] + more, nan_ok=True)


@pytest.mark.parametrize("seed", range(4))
def test_zones_take_the_best_of_their_connectors(seed):
    tables, random = random_services(seed), np.random.default_rng(seed)
    by_station = logitflow.strategies(**tables, rule="optimal", transfer_weight=2).skims
    between = {(s, s): 0.0 for s in range(7)} | by_station.set_index(["origin", "destination"]).least_cost.to_dict()
    rows = [(f"z{z}", s, random.uniform(1, 9)) for z in range(5) for s in random.permutation(7)[:2]]
    connectors = pd.DataFrame(rows, columns=["zone", "station", "time"])
    demand = od(*((f"z{a}", f"z{b}", 1) for a in range(5) for b in range(5) if a != b))
    tables = {**tables, "demand": demand, "connectors": connectors}
    result = logitflow.strategies(**tables, rule="optimal", transfer_weight=2)
    for skim in result.skims.itertuples():
        ways = [
            start[2] + between[start[1], end[1]] + end[2]
            for start in rows
            for end in rows
            if (start[0], end[0]) == (skim.origin, skim.destination)
        ]
        assert skim.least_cost <= np.nanmin([*ways, np.inf]) + 1e-7 or np.isnan(ways).all()  # a strategy may mix exits
    riders = result.station_flows
    assert riders.entries.sum() == pytest.approx(riders.exits.sum())
    assert riders.entries.sum() == pytest.approx(riders.boardings.sum() - riders.transfers.sum())


def test_no_route_crosses_a_zone_and_neighbours_walk():
    lines = links([(1, 2, 5, "A"), (3, 4, 5, "B")], "line")
    connectors = pd.DataFrame({"zone": [1, 2, 2, 3, 4], "station": [1, 2, 3, 4, 4], "time": [1, 1, 1, 2, 3]})
    result = logitflow.dial(lines=lines, connectors=connectors, demand=od((1, 3, 1), (3, 4, 1), (1, 2, 1), (1, 9, 1)))
    skims = result.skims.set_index(["origin", "destination"])
    assert skims.time.fillna(-1).to_dict() == {(1, 2): 7, (1, 3): -1, (1, 9): -1, (3, 4): 5}
    assert result.station_flows.boardings.sum() == 1
    assert "With CONNECTORS the ids are those of its zones" in result.warnings[0]


def test_unknown_ids_get_a_hint_about_zones():
    with pytest.raises(logitflow.InputError, match="If the ids are of zones, run Connect zones"):
        logitflow.dial(lines=links([(1, 2, 5)]), demand=od((101, 102, 1)))


@pytest.mark.parametrize("name", ASSIGNMENTS)
@pytest.mark.parametrize("lines", [False, True])
def test_the_skims_add_up_to_the_flows(name, lines):
    (assign, options), tables = ASSIGNMENTS[name], network(4, lines)
    tables["lines"]["length"] = np.arange(len(tables["lines"])) + 0.5
    result = assign(**tables, **options, skim_fields="fare")
    skims, output = result.skims, result.output
    for column in ("fare", "length"):
        assert (skims[column] * skims.trips).sum() == pytest.approx((output[column] * output.flow).sum())
    assert (skims.transfers * skims.trips).sum() == pytest.approx(result.transfer_flows.trips.sum())
    assert (skims.wait.max() > 0) == lines


def test_the_parts_of_a_trip():
    lines = links([(1, 2, 10, "A", 6), (2, 3, 7, "B", 8)], "line", "headway")
    result = logitflow.dial(lines=lines, demand=od((1, 3, 5)), transfer_time=2, transfer_weight=3)
    assert result.skims.iloc[0][["ride", "wait", "walk", "time", "least_cost"]].tolist() == [17, 7, 2, 26, 38]
    assert result.transfer_flows.to_numpy().tolist() == [[2, "A", "B", 5]]


@pytest.mark.parametrize("name", ASSIGNMENTS)
@pytest.mark.parametrize("seed", range(2))
def test_turns_give_the_least_costs_of_the_links_joined_by_hand(name, seed):
    (assign, options), random = ASSIGNMENTS[name], np.random.default_rng(seed)
    tables = random_network(seed, False, zeros=False)
    lines = pd.concat([tables["lines"], links([(2, 2, 1)], direction=1, link_id=99)])
    rows = list(lines.itertuples())
    meeting = [(e, f) for e in rows for f in rows if e.to_station == f.from_station]
    listed = {(e.link_id, f.link_id): random.choice([0.0, 1.5, np.inf]) for e, f in meeting if random.random() < 0.5}
    graph = nx.DiGraph()
    for e, f in meeting:
        penalty = listed.get((e.link_id, f.link_id), np.inf if f.to_station == e.from_station else 0)
        if penalty < np.inf:
            graph.add_edge(e.link_id, f.link_id, weight=penalty + f.time)
    for e in rows:
        graph.add_weighted_edges_from(
            [(("from", e.from_station), e.link_id, e.time), (e.link_id, ("to", e.to_station), 0)]
        )
    turns = pd.DataFrame([(*key, t if t < np.inf else 0, t < np.inf) for key, t in listed.items()])
    turns.columns = ["from_link", "to_link", "time", "allowed"]
    result = assign(lines=lines, turns=turns, demand=tables["od"], **options)
    least = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = [least.get(("from", s.origin), {}).get(("to", s.destination), np.nan) for s in result.skims.itertuples()]
    assert list(result.skims.least_cost) == pytest.approx(expected, nan_ok=True)
    made = result.turn_flows.query("flow > 0")
    assert all(graph.has_edge(*turn) for turn in zip(made.from_link, made.to_link))
    assert made.flow.sum() == pytest.approx(result.output.flow.sum() - result.trips_assigned)


def test_a_turn_holds_at_its_node_and_bad_ones_are_named():
    lines, demand = links([(1, 2, 1), (2, 3, 1), (2, 4, 1)], link_id=[12, 23, 24]), od((1, 4, 1))
    turns = pd.DataFrame({"from_link": [12, 23], "to_link": [24, 23], "allowed": [0, 1], "node": [None, 3], "time": 2})
    assert logitflow.dial(lines=lines, turns=turns, demand=demand).skims.time[0] == 6
    assert (
        "is not a link_id"
        in logitflow.dial(lines=lines, turns=turns.assign(from_link=[7, 23]), demand=demand).warnings[0]
    )
    for bad, message in (
        (turns.assign(node=1), r"does not start .* \(rows 1, 2\)"),
        (pd.concat([turns] * 2), "repeats a turn"),
    ):
        with pytest.raises(logitflow.InputError, match=message):
            logitflow.dial(lines=lines, turns=bad, demand=demand)


def test_a_banned_turn_removes_one_offer_from_a_platform():
    lines = links([(1, 2, 1, "A"), (2, 3, 1, "B"), (2, 3, 1, "C")], "line", headway=10, direction=1)
    turns = pd.DataFrame({"from_link": [1], "to_link": [2], "allowed": [0]})
    result = logitflow.strategies(lines=lines, turns=turns, demand=od((1, 3, 10), (2, 3, 4)))
    assert list(result.output.flow) == pytest.approx([10, 2, 12])
    assert list(result.skims.wait) == pytest.approx([10, 2.5])


@pytest.mark.parametrize("name", ["double-pass", "markov", "strategies", "routes", "stochastic"])
def test_a_field_term_costs_its_value_times_the_field(name):
    assign, options = ASSIGNMENTS[name]
    lines = links([(1, 2, 5, 0), (1, 2, 5, 2), (2, 3, 1, 0)], "stairs", direction=1, link_id=[1, 2, 3])
    turns = pd.DataFrame({"from_link": [1], "to_link": [3], "left": [1]})
    model = pd.DataFrame({"term": ["theta", "field:Stairs", "field:left"], "value": [1, -0.25, 0.3]})
    result = assign(lines=lines, turns=turns, cost_model=model, demand=od((1, 3, 1)), **options)
    assert result.skims.least_cost[0] == pytest.approx(5.5)
    assert flows(result)[2, 3] == pytest.approx(1)
    if name != "routes":
        assert result.output.flow[0] == pytest.approx(1 / (1 + np.exp(0.8)))


@pytest.mark.parametrize(
    ("term", "value", "message"),
    [
        ("field:fare", 1, 'The cost model names the field "fare", which is not there'),
        ("field:stairs", -3, r"cost negative in 1 row \(row 2\)"),
        ("wait", -1, "is negative"),
    ],
)
def test_bad_field_terms(term, value, message):
    lines, model = links([(1, 2, 5, 0), (1, 2, 5, 2)], "stairs"), pd.DataFrame({"term": [term], "value": [value]})
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.dial(lines=lines, cost_model=model, demand=od((1, 2, 1)))
