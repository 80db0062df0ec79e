"""Strategies: riders choose a platform, and there take the first train that will do. One pass for each destination."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import lean_kernel
from ...network.graph import WAIT, WALK, Arcs, Backward, Graph
from ...parallel import map_blocks
from ..blocks import SEARCH_WORK, by_destination, cut_by_key
from ..method import LEAST, LOGSUM, MEANS, SELECTED, Job, Loaded, Prices, pair_theta
from .strategy_labels import Labels, Platforms, label, label_origins
from .strategy_shares import Split, split_riders


class Riders(NamedTuple):
    """Scratch space, by node."""

    trips: np.ndarray
    marked: np.ndarray  # those of them who have used a selected link
    will_use: np.ndarray  # the chance of using one from here on
    mean: np.ndarray  # [node, measure] from here on

    @classmethod
    def sized(cls, graph: Graph, measures: int) -> Riders:
        nodes = graph.node_count
        return cls(np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros((nodes, measures)))


def load(job: Job, boardings: np.ndarray | None = None, held: np.ndarray | None = None) -> Loaded:
    """``boardings`` gains the flow on each offer, by destination: it is indexed [place, arc − the first offer].

    ``held`` are the frequencies by which the labels pick the arcs, if other.
    """
    graph, prices, demand, waiting = job.graph, job.prices, job.demand, job.costs.waiting
    if not job.method.loading.logit:
        prices = prices._replace(theta=np.inf)
    if prices.measures.shape[1] > WALK and waiting.crossing:
        prices = prices._replace(measures=prices.measures.copy())
        prices.measures[:, WALK] += waiting.crossing * graph.crossing
    felt = waiting.frequency * waiting.appeal
    platforms = Platforms(graph.platforms.start, graph.platforms.stop, graph.entry, waiting.weight / 2, felt)
    ruling = platforms if held is None else platforms._replace(felt=held * waiting.appeal)
    fixed = (
        graph.arcs,
        graph.backward,
        ruling,
        platforms,
        prices,
        prices.rule_cost[graph.backward.arc],
        waiting.frequency,
    )
    order, total = by_destination(demand), Loaded.zeros(graph, demand, prices)

    tally = np.zeros((0, 0)) if boardings is None else boardings

    def work(block: tuple[int, int]) -> Loaded:
        out = Loaded.zeros(graph, demand, prices, total.skims)
        scratch = Labels.sized(graph), Split.sized(graph), Riders.sized(graph, prices.measures.shape[1])
        pairs = order[slice(*block)], demand.origin, demand.destination, demand.trips
        _load(*fixed, graph.first_onward, *pairs, *scratch, tally, out)
        return out

    each = SEARCH_WORK * graph.arc_count
    blocks = cut_by_key(demand.destination[order], each, each / 2 if prices.relative else 0)
    for out in map_blocks(work, blocks, job.threads, job.feedback):
        total.add_flows(out)
    return total


@lean_kernel
def _load(
    g: Arcs,
    back: Backward,
    ruling: Platforms,
    p: Platforms,
    prices: Prices,
    back_cost: np.ndarray,
    frequency: np.ndarray,
    first_onward: np.ndarray,
    pairs: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
    trips: np.ndarray,
    w: Labels,
    s: Split,
    r: Riders,
    boardings: np.ndarray,
    out: Loaded,
) -> None:
    """``pairs`` are sorted by destination. A θ relative to the pair's cost needs a split for each pair."""
    low, reached = 0, 0
    while low < len(pairs):
        d, high = destination[pairs[low]], low + 1
        while high < len(pairs) and destination[pairs[high]] == d and not prices.relative:
            high += 1
        if low == 0 or d != destination[pairs[low - 1]]:
            reached = label(g, back, ruling, prices.rule_cost, back_cost, g.sink[d], w)
        for k in range(low, high):
            w.starts[k - low] = g.source[origin[pairs[k]]]
        label_origins(g, p, prices.rule_cost, high - low, w)
        theta = pair_theta(prices.theta, prices.relative, w.u[w.starts[0]])
        count = split_riders(g, p, prices.cost, frequency, theta, reached, high - low, w, s)
        _look_ahead(g, prices, g.sink[d], s, count, r)
        _skim(pairs[low:high], theta, w, s, r, out.skims)
        for layer in range(trips.shape[1]):
            for n in range(len(r.trips)):
                r.trips[n] = r.marked[n] = 0.0
            for k in range(low, high):
                r.trips[w.starts[k - low]] = trips[pairs[k], layer]
            _spread(g, prices.selected, first_onward, s, count, r, layer, out)
            for k in range(count if len(boardings) else 0):
                if p.low <= g.tail[s.kept[k]] < p.high:
                    boardings[d, s.kept[k] - g.first[p.low]] += r.trips[g.tail[s.kept[k]]] * s.share[k]
        low = high


@lean_kernel
def _look_ahead(g: Arcs, prices: Prices, end: int, s: Split, count: int, r: Riders) -> None:
    """What lies ahead of each node: the means of the measures, and the chance of using a selected link."""
    measures, selecting, last = prices.measures.shape[1], len(prices.selected) > 0, -1
    r.will_use[end] = 0.0
    for m in range(measures):
        r.mean[end, m] = 0.0
    for k in range(count if measures or selecting else 0):
        a, share = s.kept[k], s.share[k]
        i, j = g.tail[a], g.head[a]
        for m in range(measures):
            r.mean[i, m] = (r.mean[i, m] if i == last else 0.0) + share * (prices.measures[a, m] + r.mean[j, m])
        if i != last:
            last, r.will_use[i] = i, 0.0
            if measures > WAIT:
                r.mean[i, WAIT] += s.wait[i]
        if selecting:
            r.will_use[i] += share * (1.0 if prices.selected[a] else r.will_use[j])


@lean_kernel
def _skim(pairs: np.ndarray, theta: float, w: Labels, s: Split, r: Riders, skims: np.ndarray) -> None:
    for k in range(len(pairs)):
        i, row = w.starts[k], pairs[k]
        if w.u[i] < np.inf:
            skims[row, LEAST], skims[row, SELECTED] = s.v[i] if theta == np.inf else w.u[i], r.will_use[i]
            if theta > 0.0:
                skims[row, LOGSUM] = s.v[i]
            for m in range(r.mean.shape[1]):
                skims[row, MEANS + m] = r.mean[i, m]


@lean_kernel
def _spread(
    g: Arcs, selected: np.ndarray, first_onward: np.ndarray, s: Split, count: int, r: Riders, layer: int, out: Loaded
) -> None:
    """Carry the trips at the origins to the destination."""
    for k in range(count - 1, -1, -1):
        a = s.kept[k]
        i, j = g.tail[a], g.head[a]
        trips = r.trips[i] * s.share[k]
        if trips == 0.0:
            continue
        r.trips[j] += trips
        out.flow[a, layer] += trips
        if first_onward[a] < first_onward[a + 1]:
            for offer in range(s.span[j, 0], s.span[j, 1]):
                out.onward[first_onward[a] + s.kept[offer] - g.first[j], layer] += trips * s.share[offer]
        if len(selected):
            marked = trips if selected[a] else r.marked[i] * s.share[k]
            r.marked[j] += marked
            out.selected_flow[a, layer] += marked + (trips - marked) * r.will_use[j]
