"""Whether given routes are among those of a loading rule."""

from __future__ import annotations

import numpy as np

from ...common.feedback import Feedback
from ..assignment.blocks import SEARCH_WORK, cut_by_key
from ..assignment.loader import Loader
from ..assignment.rule import Batch, pickers
from ..jit import lean_kernel
from ..network.costs import Costs
from .sets import Routes


def within_rule(loader: Loader, routes: Routes, costs: Costs, feedback: Feedback) -> np.ndarray:
    """[route] whether the loader's rule keeps all its arcs. Routes are sorted by pair."""
    graph, inside = loader.graph, np.zeros(len(routes), dtype=bool)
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
