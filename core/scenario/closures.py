"""Closing segments and stations of a graph that is already built."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..network.arrays import NONE, Network, offsets
from ..network.graph import Graph
from ..network.topology.platforms import hops_of


@dataclass(frozen=True)
class Closure:
    """Each array marks segments."""

    cut: np.ndarray  # nothing runs on it
    no_boarding: np.ndarray  # vehicles enter it without a stop
    no_alighting: np.ndarray  # and leave it without one

    @classmethod
    def of_segments(cls, cut: np.ndarray) -> Closure:
        return cls(cut, np.zeros_like(cut), np.zeros_like(cut))

    @classmethod
    def of_station(cls, network: Network, station: int) -> Closure:
        """Vehicles pass it without stopping."""
        return cls(np.zeros(network.segment_count, dtype=bool), network.tail == station, network.head == station)

    def stations(self, network: Network) -> np.ndarray:
        """[station] whether some vehicles no longer stop there."""
        ends = np.append(network.tail[self.no_boarding], network.head[self.no_alighting])
        return np.bincount(ends, minlength=network.station_count) > 0

    def lost_arcs(self, graph: Graph) -> np.ndarray:
        """[arc]"""
        lost, aboard = graph.on_arcs(self.cut, False), len(graph.hop_segment)
        if not (self.no_boarding.any() or self.no_alighting.any()):
            return lost
        if not aboard:
            return lost | np.append(self.stations(graph.network), False)[graph.gate]
        on_foot = ~_staying(graph)
        ridden = np.append(self.no_alighting[graph.hop_segment], False)[np.minimum(graph.arcs.tail, aboard)]
        return lost | (on_foot & (ridden | graph.on_arcs(self.no_boarding, False)))

    def lost_places(self, graph: Graph) -> np.ndarray:
        """[place] those that no trip can start or end at, though they keep their arcs for the routes that cross."""
        if len(graph.hop_segment) or graph.network.connectors is not None:
            return np.zeros(graph.place_count, dtype=bool)
        return self.stations(graph.network)

    def dwell_saved(self, graph: Graph) -> np.ndarray:
        """[arc] minutes."""
        saved, network = np.zeros(graph.arc_count), graph.network
        if network.line_count and self.no_boarding.any():
            passing = _staying(graph) & graph.on_arcs(self.no_boarding, False)
            saved[passing] = (hops_of(network).hops if graph.platforms else network).dwell[graph.arcs.head[passing]]
        return saved

    def on(self, network: Network) -> Network:
        """The network to build a graph of, from which the arcs that are cut must still be dropped."""
        stops, services = network.stops, network.services
        if services is not None:
            of_hops = Closure(*(values[services.segment] for values in (self.cut, self.no_boarding, self.no_alighting)))
            services = replace(services, hops=of_hops.on(services.hops))
        board, alight = stops.board & ~(self.cut | self.no_boarding), stops.alight & ~(self.cut | self.no_alighting)
        stops, dwell = replace(stops, board=board, alight=alight), np.where(self.no_boarding, 0.0, network.dwell)
        return replace(network, dwell=dwell, stops=stops, services=services, cut=self.cut)

    def applied(self, graph: Graph, unneeded: np.ndarray | bool = False) -> Graph:
        """The graph with the same nodes, less the arcs that are closed or marked as ``unneeded``."""
        kept, old, places = np.flatnonzero(~(self.lost_arcs(graph) | unneeded)), graph.arcs, self.lost_places(graph)
        if places.any():  # their trips get two nodes that no arc touches
            old = old._replace(
                station=np.append(old.station, np.zeros(2, dtype=old.station.dtype)),
                source=np.where(places, graph.node_count, old.source),
                sink=np.where(places, graph.node_count + 1, old.sink),
                inner=graph.node_count + 2,
            )
        tail = old.tail[kept]
        first = offsets(tail, len(old.station)).astype(old.first.dtype)
        arcs = old._replace(first=first, tail=tail, head=old.head[kept], via=old.via[kept])
        values = {f.name: getattr(graph, f.name) for f in fields(graph) if f.name != "hop_segment"}
        values["ride"] = np.maximum(graph.ride - self.dwell_saved(graph), 0.0)
        by_arc: dict[str, Any] = {name: v[kept] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(graph, arcs=arcs, entry=graph.entry + arcs.inner - graph.arcs.inner, **by_arc)


def _staying(graph: Graph) -> np.ndarray:
    """[arc] whether it leads from one segment onto the next without leaving the vehicle."""
    aboard = graph.arcs.tail < len(graph.hop_segment)
    return aboard & (graph.segment >= 0) & (graph.boarding == 0) & (graph.arcs.via == NONE)
