"""Route sets by every method (Hwang §2.4)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.rule import RULES
from ..assignment.rules.probit import perceived_costs
from ..network.arrays import NONE, Demand, pair_key, positions, run_starts
from ..network.costs import Costs, attribute
from ..network.graph import Graph
from .choice import choice_shares, route_costs
from .listing import CHEAPEST, ELIMINATION, PENALTY, Wanted, rule_routes, searched_routes
from .sets import Ragged, Routes
from .zoned import on_foot

MAX_ENUMERATED = 10_000  # routes of a pair that are counted beyond those kept, to tell how much is cut
_LABELS = 5
_TIE_BREAK = 1e-4  # the part of the true cost in each label, so that its ties are settled sensibly


@dataclass(frozen=True)
class Generation:
    """The loader's method names the generator, and holds H, δ and the settings of the simulation."""

    loader: Loader
    most: int
    penalty: float = 0.3

    def generate(self, classes: Sequence[Costs], feedback: Feedback) -> tuple[Routes, bool]:
        """Each pair's likeliest routes, likeliest first, with their probabilities before any was cut.

        The flag says that an enumeration was itself cut short, so that the probabilities are too high.
        """
        loader, parts, short = self.loader, [], False
        for k, costs in enumerate(classes):
            share = feedback.part(k / len(classes), (k + 1) / len(classes))
            for pairs, divisor, demand, stage in loader.groups(bool(costs.crowding.any()), share):
                found, unfinished = self._list(costs, divisor, demand, stage)
                pair = np.arange(len(loader.demand))[pairs][found.pair]
                parts.append(Routes(pair, found.arcs, costs.share * found.weight))
                short |= unfinished
            parts = [Routes.join(parts).merged()]
        routes = parts[0]
        if loader.method.name not in (*RULES, "enumeration"):
            shares = (
                c.share * choice_shares(routes, route_costs(loader, routes, c), c.theta, loader.method.relative)[0]
                for c in classes
            )
            routes = replace(routes, weight=np.sum(list(shares), axis=0))
        cost = np.sum([c.share * route_costs(loader, routes, c) for c in classes], axis=0)
        return _first_of_each(routes, np.lexsort((cost, -routes.weight, routes.pair)), self.most), short

    def _list(self, costs: Costs, divisor: float, demand: Demand, feedback: Feedback) -> tuple[Routes, bool]:
        loader, name, cost = replace(self.loader, demand=demand), self.loader.method.name, costs.at(divisor)
        if name in RULES:
            return rule_routes(loader, loader.prices(costs.theta, cost), self.most, feedback), False
        if name == "enumeration":
            return self._enumerate(loader, costs.theta, cost, feedback)
        if name == "k-shortest":
            return searched_routes(loader, cost, Wanted(CHEAPEST, self.most), feedback), False
        # The others vary the costs of segments, and would never get past a walk all the way, which has none.
        walks = on_foot(loader.graph)
        rides = self._vary(loader, np.where(walks, np.inf, cost), costs.of_segments(loader.graph, divisor), feedback)
        return Routes.join([rides, _walks(loader, np.flatnonzero(walks))]), False

    def _vary(self, loader: Loader, cost: np.ndarray, segment_cost: np.ndarray, feedback: Feedback) -> Routes:
        name = loader.method.name
        if name == "labelling":
            return _best_under_each(loader, cost, _labels(loader.graph, cost), _LABELS, feedback)
        if name == "simulation":
            draws = perceived_costs(loader.graph, cost, segment_cost, loader.method)
            return _best_under_each(loader, cost, draws, loader.method.draws, feedback)
        kind = PENALTY if name == "link-penalty" else ELIMINATION
        wanted = Wanted(kind, self.most, penalty=np.concatenate([[0.0], self.penalty * segment_cost]))
        return searched_routes(loader, cost, wanted, feedback)

    def _enumerate(self, loader: Loader, theta: float, cost: np.ndarray, feedback: Feedback) -> tuple[Routes, bool]:
        wanted, unfinished = Wanted(CHEAPEST, self.most + MAX_ENUMERATED, 1 + loader.method.extension), []

        def likeliest(routes: Routes) -> Routes:
            unfinished.append(np.bincount(routes.pair, minlength=1).max() >= wanted.most)
            shares, _ = choice_shares(routes, routes.weight, theta, loader.method.relative)
            return _first_of_each(replace(routes, weight=shares), np.arange(len(routes)), self.most)

        return searched_routes(loader, cost, wanted, feedback, likeliest), any(unfinished)


def _walks(loader: Loader, arcs: np.ndarray) -> Routes:
    """Those of these arcs that are a route of some pair."""
    g, demand = loader.graph.arcs, loader.demand
    pairs = pair_key(g.source[demand.origin], g.sink[demand.destination])
    pair = positions(pairs, pair_key(g.tail[arcs], g.head[arcs]))
    arcs, pair = arcs[pair != NONE], pair[pair != NONE]
    return Routes(pair, Ragged(np.arange(len(arcs) + 1), arcs), np.zeros(len(arcs)))


def _best_under_each(
    loader: Loader, cost: np.ndarray, others: Iterator[np.ndarray], count: int, feedback: Feedback
) -> Routes:
    """The least-cost routes under the true costs, and under each of ``count`` others."""
    found: list[Routes] = []
    for k, variant in enumerate(chain([cost], others)):
        found.append(
            searched_routes(loader, variant, Wanted(CHEAPEST, 1), feedback.part(k / (count + 1), (k + 1) / (count + 1)))
        )
        found = [Routes.join(found).merged()] if len(found) > 8 else found
    return Routes.join(found)


def _first_of_each(routes: Routes, order: np.ndarray, most: int) -> Routes:
    """The first routes of each pair, in an order that keeps pairs together."""
    starts = run_starts(routes.pair[order])
    return routes.take(order[np.arange(len(order)) - np.repeat(starts[:-1], np.diff(starts)) < most])


def _labels(graph: Graph, cost: np.ndarray) -> Iterator[np.ndarray]:
    """Least time, fewest transfers, least time at transfers, fewest stops and least crowding."""
    for label in (graph.time, graph.change, graph.transfer, graph.segment >= 0, attribute(graph, "crowding")):
        yield label + _TIE_BREAK * cost
