"""What each of many closures costs, found by loading only the pairs that it touches.

A rule picks its arcs by least costs. A closure changes those only at nodes whose least-cost way from the origin, or
to the destination, took a closed arc. So any route that is lost, or that a rule judges anew, costs at least as much as
the cheapest route over a closed arc. Where that is far dearer than the pair's least cost, the pair is left as it was.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.method import LEAST, LOGSUM, Loaded, Method, clock_time
from ..network.arrays import Demand
from ..network.costs import Weights, price
from ..network.graph import CHANGES, Graph
from ..network.paths import Search, least_costs
from ..parallel import map_blocks
from .closures import Closure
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

    @classmethod
    def measured(cls, loader: Loader, classes: Sequence[Weights], feedback: Feedback) -> Closures:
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
        return cls(loader, classes, demand.trips[:, 0], base, reaches)

    def losses(self, stations: bool, members: Sequence[np.ndarray], threads: int, feedback: Feedback) -> np.ndarray:
        """[closure, column] Each of ``members`` lists segments to close together, or else holds one station."""
        graph, losses = self.loader.graph, np.zeros((len(members), REDONE + 1))

        def closure(member: np.ndarray) -> Closure:
            if stations:
                return Closure.of_station(graph.network, member[0])
            return Closure.of_segments(np.bincount(member, minlength=graph.network.segment_count) > 0)

        priced, closed = [price(graph, weights) for weights in self.classes], {}
        if graph.platforms and not self.loader.method.relative and not any(costs.crowding.any() for costs in priced):
            closures = enumerate(map(closure, members))  # one that saves a dwell also lowers labels
            closed = {k: np.flatnonzero(c.lost_arcs(graph)) for k, c in closures if not c.dwell_saved(graph).any()}
        share, logit = len(closed) / max(len(members), 1), self.loader.method.loading.logit
        for k, costs in enumerate(priced if closed else ()):
            stage = feedback.part(share * k / len(priced), share * (k + 1) / len(priced))
            own = strategy_losses(self.loader, costs, self.trips, list(closed.values()), threads, stage)
            own[:, [MINUTES, BENEFIT]] *= costs.share, costs.share if costs.theta > 0 or not logit else np.nan
            own[:, [STRANDED, REDONE]] *= k == 0
            losses[list(closed)] += own
        others, quiet = [k for k in range(len(members)) if k not in closed], feedback.part(0, 0)
        found = map_blocks(lambda k: self.loss(closure(members[k]), quiet), others, threads, feedback.part(share, 1))
        for k, lost in zip(others, found):
            losses[k] = lost
        return losses

    def loss(self, closure: Closure, feedback: Feedback) -> np.ndarray:
        """One row of `losses`."""
        touched, lost = self.touched(closure), np.zeros(REDONE + 1)
        demand = self.loader.demand.take(touched)
        graph = closure.applied(self.loader.graph, _of_other_places(self.loader.graph, demand))
        cut_off = _cut_off(graph, demand)
        pairs = touched[~cut_off]
        lost[STRANDED], lost[REDONE] = self.trips[touched[cut_off]].sum(), len(pairs)
        if len(pairs):
            loader = replace(self.loader, graph=graph, demand=self.loader.demand.take(pairs), threads=1)
            loaded = loader.load([price(graph, own) for own in self.classes], feedback, measures=_minutes(graph))
            longer = _times(loaded) - self.base[pairs]
            lost[[MINUTES, BENEFIT]] = (self.trips[pairs, None] * np.where(np.abs(longer) < ROUNDING, 0.0, longer)).sum(
                0
            )
        return lost

    def touched(self, closure: Closure) -> np.ndarray:
        """The pairs that the closure may change."""
        graph, demand = self.loader.graph, self.loader.demand
        g, back, nodes = graph.arcs, graph.backward, graph.node_count
        places, quicker = closure.lost_places(graph), closure.dwell_saved(graph) > 0
        touched = places[demand.origin] | places[demand.destination]
        arcs = np.flatnonzero(closure.lost_arcs(graph) | quicker)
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
