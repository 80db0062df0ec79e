"""The share of each pair's trips that each count sees. It is applied by loading, and never stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.method import Loaded
from ..network.arrays import positions
from ..network.costs import Costs
from .counts import ENTRY, EXIT, SEGMENT, Counts


class Shares:
    """Every pair of the loader's demand has a route. ``row`` gives each segment's row of the lines table.

    An *end* is a place as an origin, or the number of places plus a place as a destination.
    """

    def __init__(self, loader: Loader, classes: Sequence[Costs], counts: Counts, row: np.ndarray) -> None:
        self.loader, self.classes, self.passes = loader, classes, 0
        graph = loader.graph
        self.zoned = graph.network.connectors is not None
        self.routed = (counts.kind == SEGMENT) | self.zoned  # [count] whether it depends on the routes
        self._starts = graph.arcs.tail >= graph.entry
        gates = {ENTRY: np.where(self._starts, graph.gate, -1), EXIT: np.where(self._starts, -1, graph.gate)}
        self._on_arcs = _seen(counts, {SEGMENT: graph.on_arcs(row[graph.network.track], -1), **gates})
        places, none = np.arange(graph.place_count), np.full(graph.place_count, -1)
        ends = {ENTRY: np.concatenate([places, none]), EXIT: np.concatenate([none, places])}
        self._on_ends = _seen(counts, ends) * float(not self.zoned)

    def load(self, trips: np.ndarray, feedback: Feedback) -> Loaded:
        return self._loader(trips[:, None]).load(self.classes, feedback)

    def assigned(self, trips: np.ndarray, loaded: Loaded) -> np.ndarray:
        """[count] Σ share × trips, given their loading."""
        demand, places = self.loader.demand, self.loader.graph.place_count
        ends = np.concatenate([np.bincount(end, trips, places) for end in (demand.origin, demand.destination)])
        return self._on_arcs @ loaded.flow[:, 0] + self._on_ends @ ends

    def along(self, values: np.ndarray, feedback: Feedback) -> np.ndarray:
        """[pair] Σ share × value, over the routed counts."""
        if not values.any():
            return np.zeros(len(self.loader.demand))
        loader = self._loader(np.empty((len(self.loader.demand), 0)))
        return loader.load(self.classes, feedback, measures=(self._on_arcs.T @ values)[:, None]).means[:, 0]

    def of_ends(self, flow: np.ndarray | None = None) -> csr_matrix:
        """[count, end] the share of an end's trips that pass a gate. For zones, it is that of some flow by arc."""
        if flow is None or not self.zoned:
            return self._on_ends
        graph = self.loader.graph
        arcs, ends = graph.arcs, 2 * graph.place_count
        end = np.full(graph.node_count, -1)
        end[np.concatenate([arcs.source, arcs.sink])] = np.arange(ends)
        arc = np.concatenate([np.flatnonzero(end[node] >= 0) for node in (arcs.tail, arcs.head)])
        at = np.concatenate([end[node][end[node] >= 0] for node in (arcs.tail, arcs.head)])
        share = flow[arc] / np.maximum(np.bincount(at, flow[arc], ends)[at], np.finfo(float).tiny)
        return self._on_arcs @ csr_matrix((share, (arc, at)), (graph.arc_count, ends))

    def _loader(self, trips: np.ndarray) -> Loader:
        self.passes += 1
        loader = replace(self.loader, demand=self.loader.demand.with_trips(trips))
        if any(costs.crowding.any() for costs in self.classes):
            loader.divisor = self.loader.divisor  # it costs a search, and does not depend on the trips
        return loader


def _seen(counts: Counts, sites: dict[int, np.ndarray]) -> csr_matrix:
    """[count, item] 1 where the item is at the count's site. ``sites`` gives each item's site for some kinds."""
    found = []
    for kind, site in sites.items():
        own = np.flatnonzero(counts.kind == kind)
        at = positions(counts.site[own], site)
        found.append((own[at[at >= 0]], np.flatnonzero(at >= 0)))
    count, item = map(np.concatenate, zip(*found))
    return csr_matrix((np.ones(len(count)), (count, item)), (len(counts), len(site)))
