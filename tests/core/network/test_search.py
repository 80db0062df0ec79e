"""The least-cost search and its ranks, on costs that suit its buckets and on costs that do not."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import logitflow
from logitflow.core.network.fans import ALL_LANES, Fan, in_order, spread
from logitflow.core.network.paths import Search, least_costs
from logitflow.core.network.ranks import UNREACHED
from logitflow.core.network.trees import grow_trees

NODES, ARCS = 300, 900
COSTS = {
    "even": lambda random: random.uniform(0.01, 3, ARCS),
    "over many orders of magnitude": lambda random: 10 ** random.uniform(-9, 9, ARCS),
    "some prohibitive": lambda random: np.where(random.random(ARCS) < 0.2, 1e300, random.uniform(1, 2, ARCS)),
    "half of them tiny": lambda random: random.random(ARCS) * random.choice([1e-11, 1e4], ARCS),
    "half of them zero": lambda random: random.integers(0, 2, ARCS) * random.random(ARCS),
    "all zero": lambda random: np.zeros(ARCS),
}


def random_arcs(random):
    tail, head = np.sort(random.integers(0, NODES, ARCS)), random.integers(0, NODES, ARCS)
    first = np.searchsorted(tail, np.arange(NODES + 1))
    return first.astype(np.uint32), tail.astype(np.uint32), head.astype(np.uint32)


def by_networkx(tail, head, cost, start):
    graph = nx.MultiDiGraph({start: {}})
    graph.add_weighted_edges_from(zip(tail.tolist(), head.tolist(), cost))
    return nx.single_source_dijkstra_path_length(graph, start)


@pytest.mark.parametrize("kind", COSTS)
def test_labels_equal_networkx_and_each_node_follows_its_predecessor(kind):
    search = Search.sized(NODES, ARCS)
    for seed in range(20):
        random = np.random.default_rng(seed)
        (first, tail, head), cost = random_arcs(random), COSTS[kind](random)
        start = int(tail[seed])
        count = least_costs(first, head, cost, start, NODES, search)
        order = search.order[:count].tolist()
        assert len(set(order)) == count
        assert {node: search.label[node] for node in order} == by_networkx(tail, head, cost, start)
        assert (np.diff(search.label[order]) >= 0).all()
        assert all(order.index(tail[search.pred[node]]) < order.index(node) for node in order[1:])


@pytest.mark.parametrize("share_of_zeros", [0, 0.01, 0.1, 0.6])
def test_ranks_and_fans_are_those_of_exact_costs_with_zero_made_tiny(share_of_zeros):
    fan = Fan.sized(NODES, ARCS)
    for seed in range(3):
        random = np.random.default_rng(seed)
        first, tail, head = random_arcs(random)
        tenths = random.integers(1, 6, ARCS) * (random.random(ARCS) >= share_of_zeros)
        starts = random.permutation(NODES)[: 16 - seed]
        ((_, _, trees),) = grow_trees(first, tail, head, tenths / 10, starts, NODES, True)
        count, doubtful = spread(first, head, tenths / 10, starts, NODES, fan)
        arcs, masks = np.empty(16 * ARCS + 1, np.uint32), np.empty(16 * ARCS + 1, np.uint16)
        top = in_order(first, head, fan, count, ALL_LANES, arcs, masks)
        assert not doubtful
        for k, start in enumerate(starts.tolist()):
            exact = by_networkx(tail, head, [int(t) * 10**8 or 1 for t in tenths], start)
            nodes, levels, rank = sorted(exact), sorted(set(exact.values())), trees.rank[k]
            assert np.flatnonzero(rank != UNREACHED).tolist() == nodes
            assert np.unique(rank[nodes], return_inverse=True)[1].tolist() == [levels.index(exact[n]) for n in nodes]
            assert (np.diff(rank[trees.order[k, : trees.reached[k]]]) >= 0).all()
            assert fan.label[:, k].tolist() == trees.label[k].tolist()
            own = arcs[top:][masks[top:] >> k & 1 == 1]
            assert sorted(own) == [a for a in range(ARCS) if tail[a] in exact and exact[tail[a]] < exact[head[a]]]
            last_in = dict(zip(head[own], range(len(own))))
            assert all(last_in.get(tail[a], -1) < position for position, a in enumerate(own))


@pytest.mark.parametrize("kind", COSTS)
def test_a_fan_agrees_with_ranks_in_every_lane_that_it_does_not_doubt(kind):
    fan, trusted = Fan.sized(NODES, ARCS), 0
    for seed in range(10):
        random = np.random.default_rng(seed)
        (first, tail, head), cost, starts = random_arcs(random), COSTS[kind](random), random.permutation(NODES)[:16]
        ((_, _, trees),) = grow_trees(first, tail, head, cost, starts, NODES, True)
        doubtful = spread(first, head, cost, starts, NODES, fan)[1]
        for k in (k for k in range(16) if not doubtful >> k & 1):
            rank, trusted = trees.rank[k], trusted + 1
            assert ((fan.outward >> k & 1) == ((rank[tail] > UNREACHED) & (rank[tail] < rank[head]))).all()
    assert trusted == 160 or kind not in ("even", "half of them zero")


@pytest.mark.parametrize("approach", [0, 400, 414, 415, 700, 740, 10_000])
def test_single_pass_is_the_same_on_both_sides_of_underflow(approach):
    lines = pd.DataFrame({"from_station": list("abb"), "to_station": list("bcc"), "time": [approach, 1, 2]})
    demand = pd.DataFrame({"origin": ["a"], "destination": ["c"], "trips": [100]})
    result = logitflow.dial(lines=lines.assign(direction=1), demand=demand, rule="single-pass")
    share = 1 / (1 + np.exp(-1))
    assert result.output.flow.tolist() == pytest.approx([100, 100 * share, 100 * (1 - share)], rel=1e-12)
    assert result.skims.logsum[0] == pytest.approx(approach + 1 + np.log(share), rel=1e-12)
    assert result.skims.time[0] == pytest.approx(approach + 2 - share, rel=1e-12)
