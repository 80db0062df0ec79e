"""The ends of routes: the connectors that carry them over to the graph with zones, and walks all the way."""

from __future__ import annotations

import numpy as np

from ..network.arrays import NONE, matches, pair_key, positions
from ..network.graph import Graph
from .sets import Ragged

FITS, NO_WAY_IN, NO_WAY_OUT, NO_WALK = range(4)


def on_foot(graph: Graph) -> np.ndarray:
    """[arc] whether it is a whole trip, on which nothing is ridden."""
    return (graph.arcs.tail >= graph.entry) & (graph.arcs.head >= graph.arcs.inner) & (graph.segment == NONE)


def walks_that_take(graph: Graph, minutes: np.ndarray, origin: np.ndarray, destination: np.ndarray) -> Ragged:
    """For each route, the one arc on foot between its places that takes these minutes; or none."""
    g, walks = graph.arcs, np.flatnonzero(graph.segment == NONE)
    ends = pair_key(g.tail[walks], g.head[walks]), pair_key(g.source[origin], g.sink[destination])
    keys = np.unique(np.concatenate(ends), return_inverse=True)[1]
    route, k = matches(keys[: len(walks)], keys[len(walks) :])
    fits = np.isclose(graph.time[walks[k]], minutes[route], rtol=1e-6)
    route, first = np.unique(route[fits], return_index=True)
    return Ragged.of_sizes(np.bincount(route, minlength=len(minutes)), walks[k[fits][first]])


def between_zones(
    plain: Graph, zoned: Graph, arcs: Ragged, origin: np.ndarray, destination: np.ndarray
) -> tuple[Ragged, np.ndarray]:
    """Routes on ``plain`` as routes between these zones; and for each, `FITS` or what is missing.

    A route without arcs is a walk all the way. Where the zone has a shorter walk to the same departure, or from the
    same arrival, the route takes that one, since the graph has no other.
    """
    old, new = plain.arcs, zoned.arcs
    inside = np.full(plain.arc_count, NONE)
    inside[(old.tail < plain.entry) & (old.head < plain.entry)] = np.flatnonzero(
        (new.tail < zoned.entry) & (new.head < zoned.entry)
    )
    source, sink = new.source[origin], new.sink[destination]
    has_ends = old.inner < plain.node_count  # or else the stations are nodes themselves
    rides = arcs.sizes > int(has_ends)
    first, last = arcs.items[arcs.start[:-1][rides]], arcs.items[arcs.start[1:][rides] - 1]
    way_in, way_out = _arc(zoned, source, sink), np.full(len(arcs), NONE)
    way_in[rides] = _arc(zoned, source[rides], old.head[first], plain.segment[first], old.station[old.tail[first]])
    alighted = (old.tail if has_ends else old.head)[last]
    way_out[rides] = _arc(zoned, alighted, sink[rides], NONE, old.station[old.head[last]])

    fault = np.select([~rides & (way_in < 0), way_in < 0, rides & (way_out < 0)], [NO_WALK, NO_WAY_IN, NO_WAY_OUT])
    between = arcs.mapped(inside)
    between.items[arcs.start[:-1][arcs.sizes > 0]] = NONE
    whole = between.framed(way_in, way_out)
    return whole.where((whole.items != NONE) & (fault == FITS)[whole.owner]), fault


def _arc(
    graph: Graph, tail: np.ndarray, head: np.ndarray, segment: np.ndarray | int = NONE, gate: np.ndarray | int = NONE
) -> np.ndarray:
    """A zone's first or last arc between these nodes: that by the gate, or else the quickest, or else `NONE`."""
    g = graph.arcs
    ends = np.flatnonzero((g.tail >= graph.entry) | (g.head >= graph.entry))
    ends = ends[np.argsort(graph.walk[ends], kind="stable")]
    known = (g.tail[ends], g.head[ends], graph.segment[ends], graph.gate[ends])
    key, found = np.zeros(len(ends) + len(tail), dtype=np.int64), np.full(len(tail), NONE)
    for depth, (mine, wanted) in enumerate(zip(known, np.broadcast_arrays(tail, head, segment, gate))):
        values = np.concatenate([mine, wanted]).astype(np.int64) + 1
        key = np.unique(pair_key(key, values), return_inverse=True)[1]
        if depth >= 2:
            distinct, quickest = np.unique(key[: len(ends)], return_index=True)
            at = positions(distinct, key[len(ends) :])
            found[at != NONE] = ends[quickest[at[at != NONE]]]
    return found
