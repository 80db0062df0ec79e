"""Cutting routes where they first reach their destination, as Markov loading ends its walks."""

from __future__ import annotations

import numpy as np

from ..network.arrays import NONE, positions
from ..network.graph import Graph
from .sets import Ragged


def until_first_arrival(graph: Graph, arcs: Ragged, destination: np.ndarray) -> tuple[Ragged, np.ndarray]:
    """The routes' arcs, and [route] whether it was cut. One that cannot end where it is cut is left empty."""
    g, owner = graph.arcs, arcs.owner
    sink = g.sink[destination][owner]
    tail, home = g.tail[arcs.items].astype(np.int64), g.station[sink]
    keys, arc = np.unique((g.tail.astype(np.int64) << 32) + g.head, return_index=True)
    ending = np.append(arc, NONE)[positions(keys, (tail << 32) + sink)]
    can_end = (tail == sink) | (ending != NONE)
    at_home = (g.station[tail] == home) & (tail < graph.entry)
    barred = (g.via[arcs.items] == home) | (at_home & can_end & (g.head[arcs.items] != sink))
    cut, first = np.unique(owner[barred], return_index=True)
    at, stop = np.flatnonzero(barred)[first], arcs.start[1:].copy()
    stop[cut] = np.where(can_end[at], at + (tail[at] != sink[at]), arcs.start[cut])
    items = arcs.items.copy()
    items[at] = ending[at]
    return Ragged(arcs.start, items).where(np.arange(len(items)) < stop[owner]), np.isin(np.arange(len(arcs)), cut)
