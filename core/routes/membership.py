"""Whether given routes are among those of a loading: on the arcs of its rule, or walks that end on first arrival."""

from __future__ import annotations

import numpy as np

from ...common.feedback import Feedback
from ..assignment.blocks import SEARCH_WORK, cut_by_key
from ..assignment.loader import Loader
from ..assignment.rule import Batch, pickers
from ..jit import lean_kernel
from ..network.arrays import NONE, pair_key, positions
from ..network.costs import Weights, price
from ..network.graph import Graph
from .sets import Ragged, Routes


def within_rule(loader: Loader, routes: Routes, weights: Weights, feedback: Feedback) -> np.ndarray:
    """[route] whether the loader's rule keeps all its arcs. Routes are sorted by pair."""
    graph, costs, inside = loader.graph, price(loader.graph, weights), np.zeros(len(routes), dtype=bool)
    for pairs, divisor, _, stage in loader.groups(bool(costs.crowding.any()), feedback):
        own = np.intersect1d(routes.pair, np.arange(len(loader.demand))[pairs])
        first, stop = (np.searchsorted(routes.pair, own, side) for side in ("left", "right"))
        ends = loader.demand.take(own)
        for turn, picker, _ in pickers(graph, loader.method, costs.at(divisor), ends, loader.threads, stage):
            chosen = np.arange(len(own))[turn]
            for block in cut_by_key(ends.origin[chosen], SEARCH_WORK * graph.arc_count, graph.arc_count):
                stage.step()
                rows = chosen[slice(*block)]
                for part, batch in picker.batches(ends.origin[rows], ends.destination[rows]):
                    listed = first[rows[part]], stop[rows[part]], routes.arcs.start, routes.arcs.items
                    _check(batch, *listed, np.full(graph.arc_count, -1), inside)
    return inside


@lean_kernel
def _check(
    batch: Batch,
    first: np.ndarray,
    stop: np.ndarray,
    start: np.ndarray,
    arcs: np.ndarray,
    marks: np.ndarray,
    inside: np.ndarray,
) -> None:
    """A pair's routes run from ``first`` to before ``stop``."""
    for p in range(len(first)):
        pick = batch.pick[p]
        if p == 0 or pick != batch.pick[p - 1]:
            for k in range(batch.start[pick], batch.start[pick + 1]):
                marks[batch.arcs[k]] = pick
        for route in range(first[p], stop[p]):
            inside[route] = True
            for step in range(start[route], start[route + 1]):
                inside[route] &= marks[arcs[step]] == pick


def until_first_arrival(graph: Graph, arcs: Ragged, destination: np.ndarray) -> tuple[Ragged, np.ndarray]:
    """The routes' arcs, and [route] whether it was cut. One that cannot end where it is cut is left empty."""
    g, owner = graph.arcs, arcs.owner
    sink = g.sink[destination][owner]
    tail, home = g.tail[arcs.items].astype(np.int64), g.station[sink]
    keys, arc = np.unique(pair_key(g.tail, g.head), return_index=True)
    ending = np.append(arc, NONE)[positions(keys, pair_key(tail, sink))]
    can_end = (tail == sink) | (ending != NONE)
    at_home = (g.station[tail] == home) & (tail < graph.entry)
    barred = (g.via[arcs.items] == home) | (at_home & can_end & (g.head[arcs.items] != sink))
    cut, first = np.unique(owner[barred], return_index=True)
    at, stop = np.flatnonzero(barred)[first], arcs.start[1:].copy()
    stop[cut] = np.where(can_end[at], at + (tail[at] != sink[at]), arcs.start[cut])
    items = arcs.items.copy()
    items[at] = ending[at]
    return Ragged(arcs.start, items).where(np.arange(len(items)) < stop[owner]), np.isin(np.arange(len(arcs)), cut)
