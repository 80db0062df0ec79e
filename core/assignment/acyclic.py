"""Logit loading over the acyclic arcs of a rule: Dial's algorithm and its successors."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...common.feedback import Feedback
from ..jit import COMPILED, lean_kernel
from ..network.arrays import Demand
from ..network.graph import Arcs, Graph
from ..parallel import map_blocks
from .blocks import SEARCH_WORK, cut_by_key
from .lane_sums import load_in_lanes
from .method import LEAST, LOGSUM, MEANS, Job, Loaded, Method, Prices, pair_theta
from .passes import UNKNOWN, Passes, add_flows, backward, clear_trips, copy_means, forward
from .rule import Picker, pickers, rule_of
from .sums import Batch, Sums, Terms, sum_pairs, sum_trees


def load(job: Job) -> Loaded:
    return load_acyclic(job.graph, job.prices, job.demand, job.method, job.threads, job.feedback)


def load_acyclic(
    graph: Graph, prices: Prices, demand: Demand, method: Method, threads: int, feedback: Feedback
) -> Loaded:
    total = Loaded.zeros(graph, demand, prices, np.empty((len(demand), MEANS + prices.measures.shape[1])))
    rule, terms = rule_of(method), None if prices.relative or len(prices.selected) else Terms.of(prices)
    if terms is None or rule.in_lanes is None or not COMPILED:  # in plain Python, half-empty lanes do not pay
        _load_by_lists(graph, prices, terms, demand, method, total, threads, feedback)
        return total
    out = total.flow, total.skims
    left = load_in_lanes(graph, prices.rule_cost, terms, demand, rule.in_lanes, out, threads, feedback)
    if len(left):
        rest = total._replace(skims=total.skims[left])
        _load_by_lists(graph, prices, None, demand.take(left), method, rest, threads, feedback.part(1, 1))
        total.skims[left] = rest.skims
    return total


def _load_by_lists(
    graph: Graph,
    prices: Prices,
    terms: Terms | None,
    demand: Demand,
    method: Method,
    total: Loaded,
    threads: int,
    feedback: Feedback,
) -> None:
    for pairs, picker, stage in pickers(graph, method, prices.rule_cost, demand, threads, feedback):
        rule, skims = picker.rule, total.skims[pairs]
        part = Demand(demand.origin[pairs], demand.destination[pairs], demand.trips[pairs])
        each = 0.0 if rule.by_origin and not prices.relative else rule.effort * graph.arc_count
        blocks = cut_by_key(part.origin, SEARCH_WORK * graph.arc_count, each)
        for out in map_blocks(partial(_load_block, picker, prices, terms, part, skims), blocks, threads, stage):
            total.add_flows(out)
        if not isinstance(pairs, slice):
            total.skims[pairs] = skims


def _load_block(
    picker: Picker, prices: Prices, terms: Terms | None, demand: Demand, skims: np.ndarray, block: tuple[int, int]
) -> Loaded:
    """By `sums` if there are ``terms``, and by `passes` whatever that leaves, which is then compiled too."""
    graph, g, rows, by_origin = picker.graph, picker.graph.arcs, slice(*block), picker.rule.by_origin
    out, sums, passes = Loaded.zeros(graph, demand, prices, skims[rows]), Sums.sized(graph), None
    ends, trips = g.sink[demand.destination[rows]], demand.trips[rows]
    for pairs, batch in picker.batches(demand.origin[rows], demand.destination[rows]):
        own, left, given = out.skims[pairs], np.arange(len(batch.row)), (batch, ends[pairs], trips[pairs])
        own[:] = np.nan
        if terms is not None and (picker.rule.one_route or not by_origin):
            quick = sum_trees if picker.rule.one_route else sum_pairs
            left = left[: quick(g.tail, g.head, terms, *given, sums, out.flow, own, left)]
        if len(left):
            passes = passes or Passes.sized(graph, prices.measures.shape[1])
            _load_sets(g, prices, *given, left, by_origin and not prices.relative, passes, out._replace(skims=own))
    return out


@lean_kernel
def _load_sets(
    g: Arcs,
    prices: Prices,
    batch: Batch,
    ends: np.ndarray,
    trips: np.ndarray,
    pairs: np.ndarray,
    together: bool,
    w: Passes,
    out: Loaded,
) -> None:
    """The passes for the given pairs: ``together`` for those of an origin, or else for one trip of each."""
    high, known = 0, -1
    while high < len(pairs):
        low, p = high, pairs[high]
        high += 1
        while together and high < len(pairs) and batch.row[pairs[high]] == batch.row[p]:
            high += 1
        r, kept = batch.label[batch.row[p]], batch.arcs[batch.start[batch.pick[p]] : batch.start[batch.pick[p] + 1]]
        count = len(kept)
        if count == 0 or (not together and r[ends[p]] == np.inf):
            continue
        if batch.row[p] != known:
            for a in range(len(w.likelihood)):
                w.likelihood[a] = UNKNOWN
            known = batch.row[p]
        theta = pair_theta(prices.theta, prices.relative, r[ends[p]])
        logs = forward(g, prices, theta, r, g.tail[kept[0]], kept, count, w)
        for q in pairs[low:high]:
            end = ends[q]
            if r[end] < np.inf:
                out.skims[q, LEAST] = r[end]
                copy_means(w, end, out.skims[q])
                if theta > 0.0:
                    out.skims[q, LOGSUM] = r[end] - (w.weight[end] if logs else math.log(w.weight[end])) / theta
        for layer in range(trips.shape[1]):
            if together or layer == 0:  # every layer of one pair is a multiple of one trip
                clear_trips(g, kept, count, w)
                for q in pairs[low:high]:
                    w.through[ends[q]] = trips[q, layer] if together else 1.0
                backward(g, prices.selected, kept, count, w)
            if together or trips[p, layer] != 0.0:
                add_flows(kept, count, w, layer, 1.0 if together else trips[p, layer], out)
