"""What a network offers: where its stations are, and the cost between every two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.spatial import cKDTree

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.method import LEAST, Method
from ..network.arrays import NONE, Demand, Network
from ..network.costs import Costs
from ..network.graph import Graph
from ..parallel import spans
from ..zones.connecting import served

_PAIRS_AT_ONCE = 2_000_000
_LOITERING = 60.0  # minutes added where a trip would start or end by a walk, so that riders go to the other station
_SHORTEST_RIDE = 0.25  # km
_SAME_PLACE = 0.15  # km, or of the usual spacing if that is more, within which two stations are largely one choice
_STEEPEST = 300.0  # the largest exponent, so that no product of appeals underflows


@dataclass(frozen=True)
class Service:
    network: Network
    xy: np.ndarray  # [station, 2] km; NaN where unknown
    usable: np.ndarray  # the stations with a position, where something calls
    cost: np.ndarray  # [station, station] the least, in minutes; infinite where nobody would ride

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def hops(self) -> np.ndarray:
        """[segment] km in a straight line; NaN where unknown."""
        return np.hypot(*(self.xy[self.network.head] - self.xy[self.network.tail]).T)

    @cached_property
    def spacing(self) -> float:
        """The usual km from one stop to the next."""
        known = self.hops[self.hops > 0]
        return float(np.median(known)) if len(known) else 1.0

    def appeal(self, per_minute: float) -> np.ndarray:
        """[station, station] the weight of a ride in the logit choice of stations."""
        appeal = np.multiply(self.cost, -per_minute, dtype=float)
        np.exp(np.maximum(appeal, -_STEEPEST, out=appeal), out=appeal)
        appeal[np.isinf(self.cost)] = 0.0
        return appeal

    def shared_appeal(self, per_minute: float, spacing: float) -> np.ndarray:
        """`appeal`, but stations in one place share theirs, as overlapping routes do in a path-size logit.

        ``spacing`` is today's, in a scenario too.
        """
        appeal, xy, near = self.appeal(per_minute), self.xy[self.usable], _SAME_PLACE * max(spacing, 1.0)
        a, b = cKDTree(xy).query_pairs(2 * near, output_type="ndarray").T
        alike = np.exp(-((np.hypot(*(xy[a] - xy[b]).T) / near) ** 2))
        overlap = coo_matrix((alike, (self.usable[a], self.usable[b])), shape=appeal.shape)
        overlap = (overlap + overlap.T).tocsr()
        for side in (appeal, appeal.T) if len(a) else ():
            for low, high in spans(len(self), _PAIRS_AT_ONCE // len(self)):
                own = side[:, low:high]
                own *= ratio(own, own + overlap @ own)
        return appeal


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """0 where ``bottom`` is."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def measure_service(
    graph: Graph, classes: Sequence[Costs], xy: np.ndarray, threads: int, feedback: Feedback
) -> Service:
    """The cost is that of the best route or strategy, which unlike a logit's can only fall as service improves."""
    net, count = graph.network, len(xy)
    usable = np.flatnonzero(served(net) & ~np.isnan(xy).any(axis=1))
    method = Method("optimal-strategies" if graph.platforms else "all-or-nothing")
    classes = [replace(costs, base=costs.base + _LOITERING * _end_walks(graph)) for costs in classes]
    cost = np.full((count, count), np.inf, dtype=np.float32)
    for low, high in spans(len(usable), _PAIRS_AT_ONCE // max(len(usable), 1)):
        ends = (usable, usable[low:high]) if method.loading.by_destination else (usable[low:high], usable)
        origin, destination = (places.ravel() for places in np.meshgrid(*ends, indexing="ij"))
        origin, destination = origin[origin != destination], destination[origin != destination]
        loader = Loader(graph, Demand(origin, destination, np.empty((len(origin), 0))), method, threads=threads)
        least = loader.load(classes, feedback.part(low / len(usable), high / len(usable))).skims[:, LEAST]
        cost[origin, destination] = np.where(np.isnan(least), np.inf, least)
    a, b = usable[cKDTree(xy[usable]).query_pairs(_SHORTEST_RIDE, output_type="ndarray").T]
    cost[a, b] = cost[b, a] = np.inf
    return Service(net, xy, usable, cost)


def _end_walks(graph: Graph) -> np.ndarray:
    """[arc] whether it starts or ends a trip with a walk between two stations."""
    arcs = graph.arcs
    elsewhere = arcs.station[arcs.tail] != arcs.station[arcs.head]
    return ((arcs.tail >= graph.entry) | (arcs.head >= arcs.inner)) & np.where(
        graph.segment == NONE, elsewhere, arcs.via != NONE
    )
