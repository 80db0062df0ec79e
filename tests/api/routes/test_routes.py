"""Route sets, route-based logit, coverage and comparison."""

from itertools import islice

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import logitflow
import oracle
from logitflow.spec.algorithms.routes import METHOD
from support import SAMPLE, example, flows, links, od

BEIJING = {"theta": 20, "relative_theta": True, "transfer_weight": 1.86}
# Red and pink share B-C. Blue crosses at C and comes back to red at D.
METRO = links(
    [
        ("A", "B", 2, "red"),
        ("B", "C", 2, "red"),
        ("C", "D", 2, "red"),
        ("D", "E", 2, "red"),
        ("P", "B", 3, "pink"),
        ("B", "C", 2, "pink"),
        ("C", "Q", 3, "pink"),
        ("X", "C", 1, "blue"),
        ("C", "Y", 1, "blue"),
        ("Y", "D", 1, "blue"),
    ],
    "line",
)


def observed(*rows):
    return pd.DataFrame(
        [(r[0], r[-1], r, lines, 1) for r, lines in rows], columns=["origin", "destination", "route", "lines", "trips"]
    )


def test_sis_table_3():
    routes = logitflow.routesets(**example("beijing"), **BEIJING, method="enumeration").output
    assert routes.cost.tolist() == pytest.approx([102.98, 108.58, 109.90, 110.18, 111.40, 113.40], abs=0.011)
    assert routes.probability.tolist() == pytest.approx([0.4604, 0.1552, 0.1201, 0.1137, 0.0897, 0.0609], abs=2e-4)
    assert routes.transfers.tolist() == [2, 3, 2, 2, 2, 2]
    assert routes.iloc[0][["route", "lines"]].tolist() == ["PGY>FXM>XD>DD>YHG>LSQ>BY", "1>5>13"]
    assert list(routes.geometry[0].coords)[::6] == [(-12, 1), (3.5, 9)]


def test_aalvd_is_lowest_at_h_015():
    exact = logitflow.routelogit(**example("beijing"), **BEIJING, method="enumeration").output
    errors = {
        h: logitflow.compare(
            flows=logitflow.topological(**example("beijing"), **BEIJING, extension=h).output, reference=exact
        ).aalvd
        for h in (0.05, 0.10, 0.15, 0.20)
    }
    assert min(errors, key=errors.get) == 0.15
    assert errors[0.15] < 0.01


def test_the_grid_has_nine_routes_and_says_what_is_cut():
    whole = logitflow.routesets(**example("grid"))
    assert (whole.route_count, whole.probability_cut) == (9, 0)
    with pytest.warns(logitflow.LogitflowWarning, match="cut"):
        few = logitflow.routesets(**example("grid"), max_routes=3)
    assert few.probability_cut == pytest.approx(whole.output.probability[3:].sum())
    assert few.output.trips.sum() == pytest.approx(700)


@pytest.mark.parametrize("method", ["double-pass", "enumeration", "k-shortest"])
def test_astronomically_many_routes(method):
    lines = links([(k, k + 1, 1) for k in range(60) for _ in range(2)], direction=1)
    result = logitflow.routesets(lines=lines, demand=od((0, 60, 10)), method=method, max_routes=4)
    assert result.output.links.nunique() == 4
    assert result.probability_cut == pytest.approx(0 if method == "k-shortest" else 1, abs=1e-3)


def listed(result):
    return {
        pair: sorted(zip(rows.cost.round(6), rows.links))
        for pair, rows in result.output.groupby(["origin", "destination"])
    }


def expected(tables, routes_of):
    found = {
        (o, d): sorted((cost, ">".join(map(str, ids))) for cost, ids in routes_of(o, d))
        for o, d, _ in tables["od"].to_numpy(int)
    }
    return {pair: routes for pair, routes in found.items() if routes}


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("rule", METHOD.options[:5])
@pytest.mark.parametrize("seed", range(3))
def test_a_rules_routes_are_those_of_its_arcs(seed, rule, lines):
    tables = oracle.random_network(seed, lines)
    result = logitflow.routesets(network=tables, method=rule, max_routes=5000, extension=0.5, tolerance=0.5)
    assert listed(result) == expected(tables, lambda o, d: oracle.rule_routes(tables, rule, o, d, 0.5))
    assert result.probability_cut == 0


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_enumeration_is_every_loop_free_route(seed, lines):
    tables = oracle.random_network(seed, lines)
    heads = tables["lines"].to_station

    def loop_free(o, d):
        least = min((cost for cost, _ in oracle.rule_routes(tables, "single-pass", o, d)), default=0)
        walks = oracle.routes(*oracle.pair_graph(tables, o, d)[:3], 2.5 * least)
        return [(cost, ids) for cost, ids in walks if len({o, *heads[list(ids)]}) == len(ids) + 1]

    result = logitflow.routesets(network=tables, method="enumeration", extension=1.5, max_routes=5000)
    assert listed(result) == expected(tables, loop_free)


@pytest.mark.parametrize("seed", range(4))
def test_k_shortest_agrees_with_networkx(seed):
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(25, 70, seed=seed, directed=True)
    nx.set_edge_attributes(graph, {edge: random.uniform(1, 5) for edge in graph.edges}, "time")
    pairs = [(o, d, 1) for o in range(4) for d in range(20, 25) if nx.has_path(graph, o, d)]
    lines = links(list(graph.edges(data="time")), direction=1)
    routes = logitflow.routesets(lines=lines, demand=od(*pairs), method="k-shortest", max_routes=12).output
    assert routes.route.tolist() == [
        ">".join(map(str, p)) for o, d, _ in pairs for p in islice(nx.shortest_simple_paths(graph, o, d, "time"), 12)
    ]


@pytest.mark.parametrize("method", METHOD.options)
def test_every_method_gives_real_routes_that_read_back(method):
    options = {"network": SAMPLE, "theta": 0.3, "crowding_weight": 2}
    routes = logitflow.routesets(**options, method=method, max_routes=4, draws=5).output
    pairs = routes.groupby(["origin", "destination"])
    least = logitflow.dial(**options).skims.least_cost
    np.testing.assert_allclose(pairs.cost.min(), least)
    assert 1 < pairs["probability"].size().max() <= 4
    assert not routes.duplicated("links").any()
    generated = logitflow.routelogit(**options, method=method, max_routes=4, draws=5, select_links=[30]).output
    np.testing.assert_allclose(logitflow.routelogit(**options, routes=routes).output.flow, generated.flow)
    assert generated.selected_flow[29] == pytest.approx(generated.flow[29])


def test_link_elimination_and_penalty_find_the_detours():
    lines = links([(1, 2, 1), (2, 3, 1), (1, 4, 1), (4, 2, 1), (2, 5, 2), (5, 3, 1)], direction=1)
    for method in ("link-elimination", "link-penalty"):
        routes = logitflow.routesets(lines=lines, demand=od((1, 3, 1)), method=method).output.route
        assert {"1>2>3", "1>4>2>3"} < set(routes) <= {"1>2>3", "1>4>2>3", "1>2>5>3", "1>4>2>5>3"}


def test_path_size_discounts_overlap():
    lines = links([(1, 3, 10), (1, 2, 9), (2, 3, 1), (2, 3, 1)], direction=1)
    alone = [
        logitflow.routelogit(lines=lines, demand=od((1, 3, 1)), method="enumeration", path_size=size).output.flow[0]
        for size in (0, 1)
    ]
    assert alone == pytest.approx([1 / 3, 1 / (1 + 2 * 0.55)])


def test_a_pair_without_a_listed_route_is_reported():
    result = logitflow.routelogit(lines=METRO, routes=observed(("A>E", None)), demand=od(("A", "E", 5), ("E", "A", 2)))
    assert result.unassigned.to_numpy().tolist() == [["E", "A", 2, "no listed route"]]


@pytest.mark.parametrize(
    ("route", "lines", "ridden", "changes"),
    [
        ("A>B>C>D>E", None, "AB BC CD DE", ""),
        ("A>E", None, "AB BC CD DE", ""),
        ("A>C>D>E", None, "AB BC CY YD DE", "CD"),
        ("A>C>D>E", "red>blue>red", "AB BC CY YD DE", "CD"),
        ("P>B>C>D", "pink>pink>red", "PB BC CD", "C"),
        ("P>B>E", None, "PB BC CD DE", "B"),
        ("A>B>E", None, "AB BC CD DE", ""),
    ],
)
def test_both_forms_of_observed_routes(route, lines, ridden, changes):
    result = logitflow.routelogit(lines=METRO, routes=observed((route, lines)))
    assert {a + b for (a, b), flow in flows(result).items() if flow} == set(ridden.split())
    assert "".join(result.station_flows.query("transfers > 0").station_id) == changes


def test_routes_with_walks_and_odd_names_read_back():
    lines = links([("<b>", "B", 2, "red"), ("C", "D", 3, "blue")], "line")
    network = {"lines": lines, "transfers": pd.DataFrame({"station": ["B"], "to_station": ["C"], "time": 4})}
    demand = od(("<b>", "C", 1), ("<b>", "D", 2), ("B", "C", 4), ("B", "D", 8))
    routes = logitflow.routesets(**network, demand=demand).output
    assert routes.route.tolist() == ["<b\\>>B>C", "<b\\>>B>C>D", "B>C", "B>C>D"]
    for columns in (["links"], ["lines"], []):
        result = logitflow.routelogit(**network, routes=routes[["origin", "destination", "route", "trips", *columns]])
        assert result.skims.least_cost.tolist() == [6, 9, 4, 7]


def test_coverage_counts_as_hwang_does():
    seen = observed(
        ("A>E", None),
        ("A>C>D>E", None),
        ("B>C", None),
        ("P>C>X", None),
        ("A>Q", None),
        ("A>Z>E", None),
        ("A>B", "green"),
    )
    made = observed(
        ("A>B>C>D>E", "red"),
        ("B>C", "red"),
        ("B>C", "pink"),
        ("P>B>C>X", "pink>blue"),
        ("P>B>C>D>Y>C>X", "pink>red>blue"),
        ("E>A", "red"),
    )
    result = logitflow.coverage(lines=METRO, routes=seen, generated=made)
    table = result.output.set_index("transfers")[["observed", "both", "generated_only"]]
    assert table.T.to_dict("list") == {"0": [1, 1, 0], "1": [1, 1, 1], "0,2": [2, 1, 0], "Total": [4, 3, 1]}
    assert result.numbers == {"COINCIDENCE_RATE": 0.75, "EFFICIENT_COVERAGE": 0.75, "ROUTES_UNMATCHED": 3}
    assert result.unmatched.reason.tolist() == [
        "no single line leads from A to Q",
        'unknown station "Z"',
        'unknown line "green"',
    ]
    assert "Coincidence" in result.report


FLOWS = pd.DataFrame(
    {
        "link_id": [1, 1, 2, 3],
        "from_station": list("ABAB"),
        "to_station": list("BABC"),
        "line": list("rrgg"),
        "flow": [100.0, 40, 20, 0],
    }
)


def test_compare_measures():
    counts = pd.DataFrame({"from": list("ABBC"), "to": list("BACD"), "count": [100, 50, None, 7]})
    result = logitflow.compare(flows=FLOWS, reference=counts)
    assert result.output[["flow", "reference", "difference"]].to_numpy().tolist() == [[120, 100, 20], [40, 50, -10]]
    assert result.output.geh[0] == pytest.approx((2 * 400 / 220) ** 0.5)
    assert (result.r2, result.rmse, result.aalvd) == pytest.approx((1 - 500 / 1250, 250**0.5, 15))
    assert result.unmatched.reason.tolist() == ["only in the flows", "only in the reference"]
    assert "<svg" in result.report


def test_compare_by_link_id_two_way_counts_own_field_and_scenarios():
    def difference(reference, **options):
        return logitflow.compare(
            flows=FLOWS.assign(observed=1), reference=reference, **options
        ).output.difference.tolist()

    assert difference(pd.DataFrame({"link_id": ["1"], "volume": [130]})) == [10]
    assert difference(pd.DataFrame({"from": ["B"], "to": ["A"], "direction": [0], "count": [150]})) == [10]
    assert difference(None) == [99, 39, 19, -1]
    base = pd.concat([FLOWS[:2], FLOWS[3:].assign(to_station="D", flow=9)])
    assert difference(base, missing_as_zero=True) == [0, 0, 20, 0, -9]
    with pytest.raises(logitflow.InputError, match="No segment"):
        difference(pd.DataFrame({"link_id": [9], "count": [1]}))


def test_many_pairs_with_many_routes_each():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
    demand = od(*((o, d, 1) for o in range(16) for d in range(48, 64)))
    lines = links([(a, b, 1) for a, b in grid.edges])
    routes = logitflow.routesets(lines=lines, demand=demand, method="enumeration", extension=0, max_routes=2).output
    assert routes.query("origin == 0 and destination == 63").probability.tolist() == pytest.approx([1 / 3432] * 2)
    assert routes.trips.sum() == pytest.approx(256)
