"""Counts on segments and at stations, each as a sum of the flows on some arcs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ..network.graph import Graph

SEGMENTS = "segments"
AT_STATIONS = ("boardings", "transfers")


@dataclass(frozen=True)
class Counted:
    """Arrays are indexed by count."""

    arcs: csr_matrix  # [count, arc]
    observed: np.ndarray
    kind: np.ndarray  # `SEGMENTS`, or one of `AT_STATIONS`
    item: np.ndarray  # its row of the lines table, or its station

    @classmethod
    def of(cls, graph: Graph, row: np.ndarray, counts: Mapping[str, np.ndarray]) -> Counted:
        """``counts`` are by kind, NaN where there is none. ``row`` gives each segment's place in its kind's."""
        places = {
            SEGMENTS: (graph.on_arcs(row), graph.segment >= 0),
            "boardings": (graph.on_arcs(graph.network.tail), graph.boarding > 0),
            "transfers": (graph.arcs.station[graph.arcs.tail], graph.change > 0),
        }
        parts = []
        for kind, values in counts.items():
            place, arcs = places[kind][0], np.flatnonzero(places[kind][1])
            # The network's order, so that the order of the rows does not decide which are held out.
            items = row[np.sort(np.unique(row, return_index=True)[1])] if kind == SEGMENTS else np.arange(len(values))
            items = items[~np.isnan(values[items])]
            matrix = csr_matrix((np.ones(len(arcs)), (place[arcs], arcs)), shape=(len(values), graph.arc_count))
            parts.append((matrix[items], values[items], np.full(len(items), kind, dtype=object), items))
        matrices, *columns = zip(*parts)
        return cls(vstack(matrices, format="csr"), *map(np.concatenate, columns))

    @property
    def kinds(self) -> dict[str, np.ndarray]:
        """The positions of the counts of each kind that has any."""
        return {kind: np.flatnonzero(self.kind == kind) for kind in dict.fromkeys(self.kind)}

    def take(self, mask: np.ndarray) -> Counted:
        rows = np.flatnonzero(mask)
        return Counted(self.arcs[rows], self.observed[rows], self.kind[rows], self.item[rows])
