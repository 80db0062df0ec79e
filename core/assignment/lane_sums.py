"""`sums` for sixteen sets of arcs at once, where they share one order: of sixteen origins, or destinations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..jit import inlined, lane_kernel
from ..lanes import WIDTH, Lanes, bits, load, mask_of, maximum, minimum, rows, select, splat, store, total
from ..network.arrays import Demand
from ..network.fans import ALL_LANES, Fan, in_order, neighbours_together, spread
from ..network.graph import Graph
from ..parallel import map_blocks, once_a_thread, spans
from .blocks import SEARCH_WORK, block_size
from .method import LEAST, LOGSUM, SELECTED
from .sums import HIGH, LOW, Terms

BIT = np.int64(1) << np.arange(64, dtype=np.int64)


class Ledger(NamedTuple):
    """The pairs of a demand, where their results go, and scratch space that is all 0 between calls."""

    trips: np.ndarray  # [pair, layer]
    skims: np.ndarray  # [pair, column]
    served: np.ndarray  # [pair] whether it is dealt with
    flow: np.ndarray  # [arc, layer]
    weight: np.ndarray  # [node, lane] of the routes from the origin
    other: np.ndarray  # [node, lane] a measure's mean so far, or the trips that pass


class Bundle(NamedTuple):
    """Arcs in an order that suits every lane, and the pairs that use them. ``k`` counts arcs and ``q`` pairs."""

    arcs: np.ndarray  # [k]
    masks: np.ndarray  # [k] the lanes that keep it
    starts: np.ndarray  # [lane] the origin's node
    pair: np.ndarray  # [q]
    lane: np.ndarray  # [q]
    end: np.ndarray  # [q] the destination's node
    least: np.ndarray  # [q] its least cost

    @classmethod
    def sized(cls, arcs: int) -> Bundle:
        """With room for a pair in each lane."""
        by_lane = *np.empty((4, WIDTH), np.int64), np.empty(WIDTH)
        return cls._make([np.empty(arcs + 1, np.uint32), np.empty(arcs + 1, np.uint16), *by_lane])


# serve(fan, bundle) loads the pairs of up to sixteen origins, from a bundle of all their outward arcs.
Serve = Callable[[Fan, Bundle], None]
# A rule's way into lanes, given the graph, the costs, the destinations with neighbours together, the thread count and
# the feedback. For each of its turns it yields what makes a thread's `Serve`, and the feedback for the turn.
Turns = Iterator[tuple[Callable[[Terms, Ledger], Serve], Feedback]]
InLanes = Callable[[Graph, np.ndarray, np.ndarray, int, Feedback], Turns]


def lane_blocks(graph: Graph, count: int) -> list[list[tuple[int, int]]]:
    """0 to ``count`` in spans of `WIDTH`, and those in blocks of work."""
    groups = spans(count, WIDTH)
    size = block_size(len(groups), WIDTH * SEARCH_WORK * graph.arc_count)
    return [groups[low:high] for low, high in spans(len(groups), size)]


def load_in_lanes(
    graph: Graph,
    cost: np.ndarray,
    terms: Terms,
    demand: Demand,
    rule: InLanes,
    out: tuple[np.ndarray, np.ndarray],
    threads: int,
    feedback: Feedback,
) -> np.ndarray:
    """Add to the flows and fill the skims in ``out``. Returns the pairs that are left for `passes`."""
    g, served, trips = graph.arcs, np.zeros(len(demand), dtype=bool), np.ascontiguousarray(demand.trips)
    first = np.searchsorted(demand.origin, np.arange(graph.place_count + 1))
    leaves, arrives = first[1:] > first[:-1], np.zeros(graph.place_count, dtype=bool)
    arrives[demand.destination] = True
    places = neighbours_together(g, cost, np.flatnonzero(leaves | arrives))
    origins = places[leaves[places]]

    def space(serving: Callable[[Terms, Ledger], Serve]) -> tuple[np.ndarray, Fan, Serve, Bundle]:
        ledger = Ledger(trips, out[1], served, np.zeros_like(out[0]), rows(graph.node_count), rows(graph.node_count))
        fan, listed = Fan.sized(graph.node_count, graph.arc_count), Bundle.sized(WIDTH * graph.arc_count)
        return ledger.flow, fan, serving(terms, ledger), listed

    def work(
        own_space: Callable[[], tuple[np.ndarray, Fan, Serve, Bundle]], block: list[tuple[int, int]]
    ) -> np.ndarray:
        flow, fan, serve, (arcs, masks, *_) = own_space()
        flow.fill(0.0)
        for low, high in block:
            own, starts = origins[low:high], g.source[origins[low:high]]
            count, doubtful = spread(g.first, g.head, cost, starts, g.inner, fan)
            top = in_order(g.first, g.head, fan, count, ALL_LANES & ~doubtful, arcs, masks)
            sizes = (first[own + 1] - first[own]) * (doubtful >> np.arange(len(own)) & 1 == 0)
            pair = np.repeat(first[own] - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
            lane, end = np.repeat(np.arange(len(own)), sizes), g.sink.take(demand.destination.take(pair))
            bundle = Bundle(arcs[top:], masks[top:], starts, pair, lane, end, fan.label.take(end * WIDTH + lane))
            serve(fan._replace(scanned=fan.scanned[:count]), bundle)
        return flow.copy()

    blocks = lane_blocks(graph, len(origins))
    for serving, stage in rule(graph, cost, places[arrives[places]], threads, feedback):
        for flow in map_blocks(partial(work, once_a_thread(partial(space, serving))), blocks, threads, stage):
            np.add(out[0], flow, out=out[0])
    return np.flatnonzero(~served)


@lane_kernel
def sum_lanes(tail: np.ndarray, head: np.ndarray, terms: Terms, bundle: Bundle, ledger: Ledger) -> None:
    """Hwang eq. 2.3 and 2.4. Every arc's tail must be reached. A lane whose sums leave the safe range is not served."""
    arcs, masks, starts, pair, lane, end, least = bundle
    trips, skims, served, flow, weight, other = ledger
    factor, lowest, highest = terms.factor, splat(1.0), splat(1.0)
    for k in range(len(starts)):
        weight[starts[k], k] = 1.0
    for k in range(len(arcs)):  # eq. 2.3
        a, kept = arcs[k], mask_of(masks[k])
        w = load(weight, tail[a])
        lowest, highest = minimum(select(kept, w, 1.0), lowest), maximum(w, highest)
        store(weight, head[a], load(weight, head[a]) + select(kept, w * factor[a], 0.0))
    safe = bits((lowest > LOW) & (highest < HIGH))
    for q in range(len(pair)):
        if least[q] < np.inf and not LOW < weight[end[q], lane[q]] < HIGH:
            safe &= ~(1 << lane[q])
    for q in range(len(pair)):
        p, reached = pair[q], least[q] < np.inf
        served[p] = not reached or safe >> lane[q] & 1
        skims[p, LEAST] = least[q] if reached else np.nan
        logit = reached and served[p] and terms.theta > 0.0
        skims[p, LOGSUM] = -math.log(weight[end[q], lane[q]]) / terms.theta if logit else np.nan
        for column in range(SELECTED, skims.shape[1]):
            skims[p, column] = 0.0 if reached else np.nan
    for m in range(len(terms.columns) + trips.shape[1]):
        layer = m - len(terms.columns)
        if layer < 0:  # a mean
            for k in range(len(arcs)):
                a = arcs[k]
                share = _share(weight, tail[a], head[a], factor[a])
                so_far = load(other, tail[a]) + terms.measures[m, a]
                store(other, head[a], load(other, head[a]) + select(mask_of(masks[k]), share * so_far, 0.0))
        for q in range(len(pair)):
            if least[q] < np.inf and served[pair[q]]:
                j, k = end[q], lane[q]
                if layer < 0:
                    skims[pair[q], terms.columns[m]] = other[j, k]
                else:
                    other[j, k] = trips[pair[q], layer]
        for k in range(len(arcs) - 1 if layer >= 0 else -1, -1, -1):  # eq. 2.4
            a, kept = arcs[k], mask_of(masks[k] & safe)
            riders = select(kept, _share(weight, tail[a], head[a], factor[a]) * load(other, head[a]), 0.0)
            store(other, tail[a], load(other, tail[a]) + riders)
            flow[a, layer] += total(riders)
        _clear(head, arcs, starts, other)
    _clear(head, arcs, starts, weight)


@inlined
def _share(weight: np.ndarray, i: int, j: int, factor: float) -> Lanes:
    """Of those who reach j, by an arc from i. On a lone route it is exactly 1, so whole numbers stay whole."""
    return load(weight, i) * factor / maximum(load(weight, j), LOW)  # a dead end's weight may be 0


@lane_kernel
def _clear(head: np.ndarray, arcs: np.ndarray, starts: np.ndarray, values: np.ndarray) -> None:
    whole = len(arcs) > len(values)
    for k in range(len(values) if whole else len(arcs)):
        store(values, k if whole else np.int64(head[arcs[k]]), splat(0.0))
    for k in range(len(starts)):
        store(values, starts[k], splat(0.0))
