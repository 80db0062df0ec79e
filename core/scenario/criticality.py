"""What each of many closures costs, found by loading only the pairs that it touches.

A rule picks its arcs by least costs. A closure changes those only at nodes whose least-cost way from the origin, or
to the destination, took a closed arc. So any route that is lost, or that a rule judges anew, costs at least as much as
the cheapest route over a closed arc. Where that is far dearer than the pair's least cost, the pair is left as it was.
Strategies have a quicker way, in `strategy_closures`, for the closures that only drop arcs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.method import LEAST, LOGSUM, Loaded, Method, clock_time
from ..network.arrays import Demand, Network
from ..network.costs import Costs, Weights, price
from ..network.graph import CHANGES, Graph
from ..network.paths import Search, least_costs
from ..network.topology.platforms import hops_of
from ..parallel import map_blocks
from .closures import Closure
from .passing import may_add_moves
from .strategy_closures import BENEFIT, MINUTES, REDONE, ROUNDING, STRANDED, strategy_losses

NEGLIGIBLE = 14.0  # θ × detour beyond which a route has under a millionth of the best one's weight
_TIE = 1e-8  # relative


class Reach(NamedTuple):
    """A pair is touched if some route over a closed arc is within its limit."""

    cost: np.ndarray  # [arc] no more than what any pair pays
    back_cost: np.ndarray  # the same in the order of `Backward`
    limit: np.ndarray  # [pair]


@dataclass
class Closures:
    """The base case, against which closures are measured. Its pairs all have trips and a route."""

    loader: Loader
    classes: Sequence[Weights]
    trips: np.ndarray  # [pair]
    base: np.ndarray  # [pair, 2] the time by the clock, and the logsum
    reaches: list[Reach]
    build: Callable[[Network], Graph]  # for the closures that do more than drop arcs

    @classmethod
    def measured(
        cls, loader: Loader, classes: Sequence[Weights], feedback: Feedback, build: Callable[[Network], Graph]
    ) -> Closures:
        graph, demand = loader.graph, loader.demand
        served = ~np.isnan(loader.least_costs(graph.time, feedback.part(0, 0)))
        demand = demand.take(np.flatnonzero(served & (demand.trips[:, 0] > 0)))
        loader = replace(loader, demand=demand).without_trips()
        base, reaches, priced = np.zeros((len(demand), 2)), [], [price(graph, weights) for weights in classes]
        for costs in priced:
            loaded = loader.load_or_advise([costs], feedback, measures=_minutes(graph))
            base += costs.share * _times(loaded)
            limit = _limit(loader.method, costs.theta, loaded.skims[:, LEAST])
            reaches.append(Reach(costs.base, costs.base[graph.backward.arc], limit * (1 + _TIE)))
        if any(costs.crowding.any() for costs in priced):  # P is a least cost too, counted in segments
            count = (graph.segment >= 0).astype(float)
            reaches.append(Reach(count, count[graph.backward.arc], loader.least_costs(count, feedback.part(1, 1))))
        return cls(loader, classes, demand.trips[:, 0], base, reaches, build)

    def losses(self, stations: bool, members: Sequence[np.ndarray], threads: int, feedback: Feedback) -> np.ndarray:
        """[closure, column] Each of ``members`` lists segments to close together, or else holds one station."""
        network, quiet = self.loader.graph.network, feedback.part(0, 0)

        def closure(k: int) -> Closure:
            if stations:
                return Closure.of_station(network, members[k][0])
            return Closure.of_segments(np.bincount(members[k], minlength=network.segment_count) > 0)

        losses, closed = np.zeros((len(members), REDONE + 1)), self._mendable(map(closure, range(len(members))))
        others, share = [k for k in range(len(members)) if k not in closed], len(closed) / max(len(members), 1)
        if closed:
            losses[list(closed)] = self._mended(list(closed.values()), threads, feedback.part(0, share))
        if others:
            found = map_blocks(lambda k: self.loss(closure(k), quiet), others, threads, feedback.part(share, 1))
            losses[others] = list(found)
        return losses

    def _mendable(self, closures: Iterable[Closure]) -> dict[int, np.ndarray]:
        """By position, the arcs of those closures that suit `strategy_losses`: they only raise labels."""
        graph = self.loader.graph
        if not graph.platforms or self.loader.method.relative or any(c.crowding.any() for c in self._costs):
            return {}
        return {
            k: np.flatnonzero(closure.lost_arcs(graph))
            for k, closure in enumerate(closures)
            if not (self._reshapes(closure) or closure.dwell_saved(graph).any())
        }

    def _mended(self, closed: Sequence[np.ndarray], threads: int, feedback: Feedback) -> np.ndarray:
        count = len(self._costs)
        by_class = [
            strategy_losses(self.loader, costs, self.trips, closed, threads, feedback.part(k / count, (k + 1) / count))
            for k, costs in enumerate(self._costs)
        ]
        mean = sum(costs.share * own for costs, own in zip(self._costs, by_class))
        return np.where(np.isin(range(REDONE + 1), (MINUTES, BENEFIT)), mean, by_class[0])

    @cached_property
    def _costs(self) -> list[Costs]:
        return [price(self.loader.graph, weights) for weights in self.classes]

    @cached_property
    def _delicate(self) -> np.ndarray:
        """[station] whether the moves there depend on which segments run.

        Riders may turn back where a vehicle does not stop. And the way onto a platform bears the least of the walks to
        its lines, so if those differ or weigh differently, the loss of one offer moves the label there.
        """
        graph, g = self.loader.graph, self.loader.graph.arcs
        net = hops_of(graph.network).hops
        found = [net.tail[~net.stops.board], net.head[~net.stops.alight]]
        if graph.platforms:
            weights = (graph.on_arcs(own.on_segments(graph, "transfer")) for own in self.classes)
            odd = np.any([values != values[g.first[g.tail]] for values in (graph.transfer, *weights)], axis=0)
            found.append(g.station[g.tail[odd & (graph.boarding > 0)]])
        return np.bincount(np.concatenate(found), minlength=net.station_count) > 0

    def _beside(self, closure: Closure) -> np.ndarray:
        """[segment] those that share a delicate station with one that is cut."""
        net = self.loader.graph.network
        ends = np.append(net.tail[closure.cut], net.head[closure.cut])
        shared = self._delicate & (np.bincount(ends, minlength=net.station_count) > 0)
        return shared[net.tail] | shared[net.head]

    @cached_property
    def _adding(self) -> np.ndarray:
        return may_add_moves(self.loader.graph)

    def _reshapes(self, closure: Closure) -> bool:
        """Whether it does more to the graph than drop arcs."""
        stations = closure.stations(self.loader.graph.network)
        adds = stations.any() and self._adding[stations].any()
        return bool(adds or self._beside(closure).any())

    def loss(self, closure: Closure, feedback: Feedback) -> np.ndarray:
        """One row of `losses`."""
        touched, lost, graph = self.touched(closure), np.zeros(REDONE + 1), self.loader.graph
        demand = self.loader.demand.take(touched)
        if self._reshapes(closure):
            graph = Closure.of_segments(closure.cut).applied(self.build(closure.on(graph.network)))
        else:
            graph = closure.applied(graph, _of_other_places(graph, demand))
        cut_off = _cut_off(graph, demand)
        pairs = touched[~cut_off]
        lost[STRANDED], lost[REDONE] = self.trips[touched[cut_off]].sum(), len(pairs)
        if len(pairs):
            loader = replace(self.loader, graph=graph, demand=self.loader.demand.take(pairs), threads=1)
            loaded = loader.load([price(graph, own) for own in self.classes], feedback, measures=_minutes(graph))
            longer = _times(loaded) - self.base[pairs]
            longer[np.abs(longer) < ROUNDING] = 0.0
            lost[[MINUTES, BENEFIT]] = (self.trips[pairs, None] * longer).sum(axis=0)
        return lost

    def touched(self, closure: Closure) -> np.ndarray:
        """The pairs that the closure may change."""
        graph, demand = self.loader.graph, self.loader.demand
        g, back, nodes = graph.arcs, graph.backward, graph.node_count
        places, quicker = closure.lost_places(graph), closure.dwell_saved(graph) > 0
        touched = places[demand.origin] | places[demand.destination]
        arcs = np.flatnonzero(closure.lost_arcs(graph) | quicker | graph.on_arcs(self._beside(closure), False))
        search = Search.sized(nodes, graph.arc_count)
        for reach in self.reaches:
            cost, to_tail = np.where(quicker, 0.0, reach.cost), {}
            for tail in np.unique(g.tail[arcs]).tolist():
                least_costs(back.first, back.tail, reach.back_cost, tail, nodes, search)
                to_tail[tail] = search.label[g.source]
            for head in np.unique(g.head[arcs]).tolist():
                before = np.min([to_tail[g.tail[a]] + cost[a] for a in arcs[g.head[arcs] == head]], axis=0)
                least_costs(g.first, g.head, reach.cost, head, g.inner, search)
                over = before[demand.origin] + search.label[g.sink][demand.destination]
                touched |= (over <= reach.limit) & (over < np.inf)
        return np.flatnonzero(touched)


def _limit(method: Method, theta: float, least: np.ndarray) -> np.ndarray:
    """[pair] the cost beyond which the loss of a route changes nothing.

    Which arcs Li's steps cut depends on all that a rule admits, however dear.
    """
    if not method.loading.logit:
        return least
    if method.name == "route-extension":
        return least * (1.0 + method.extension)
    if method.name in ("cycle-breaking", "tobin") or theta == 0:
        return np.full(len(least), np.inf)
    return least + NEGLIGIBLE * (least if method.relative else 1.0) / theta


def _of_other_places(graph: Graph, demand: Demand) -> np.ndarray:
    """[arc] whether it only starts or ends trips that the demand does not have. Searches are quicker without."""
    g, unused = graph.arcs, np.arange(graph.node_count) >= graph.entry
    unused[g.source[demand.origin]] = unused[g.sink[demand.destination]] = False
    return unused[g.tail] | unused[g.head]


def _cut_off(graph: Graph, demand: Demand) -> np.ndarray:
    """[pair] whether it has no route. A pair that can go by one busy node has, so few need a search of their own."""
    g, back, search = graph.arcs, graph.backward, Search.sized(graph.node_count, graph.arc_count)
    cost, start, end = np.ones(graph.arc_count), g.source[demand.origin], g.sink[demand.destination]

    def unreached(node: int, forward: bool) -> np.ndarray:
        first, head = (g.first, g.head) if forward else (back.first, back.tail)
        least_costs(first, head, cost, node, graph.node_count, search)
        return search.label == np.inf

    hub = int(np.argmax(np.minimum(np.diff(g.first), np.diff(back.first))))
    stuck, cut_off = unreached(hub, False)[start], np.zeros(len(demand), dtype=bool)
    for doubted, own, other, forward in (
        (stuck, start, end, True),
        (unreached(hub, True)[end] & ~stuck, end, start, False),
    ):
        for node in np.unique(own[doubted]).tolist():
            pairs = np.flatnonzero(own == node)
            cut_off[pairs] = unreached(node, forward)[other[pairs]]
    return cut_off


def _minutes(graph: Graph) -> np.ndarray:
    """The measures that add up to the time by the clock. Only platforms need them apart."""
    return graph.measures()[:, :CHANGES] if graph.platforms else graph.time[:, None]


def _times(loaded: Loaded) -> np.ndarray:
    """[pair, 2] the time by the clock, and the logsum."""
    return np.column_stack([clock_time(loaded.means), loaded.skims[:, LOGSUM]])
