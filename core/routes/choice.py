"""Logit choice among listed routes, with a path-size term for their overlap."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..assignment.loader import Loader
from ..assignment.method import LEAST, LOGSUM, SELECTED, SMALLEST_COST, Loaded
from ..network.arrays import NONE
from ..network.costs import Costs
from ..network.graph import Graph
from .sets import Routes


def route_costs(loader: Loader, routes: Routes, costs: Costs) -> np.ndarray:
    """[route] its cost to a class. The routes' pairs are those of the loader's demand."""
    cost = routes.arcs.total(costs.base)
    return cost + routes.arcs.total(costs.crowding) / loader.divisor[routes.pair] if costs.crowding.any() else cost


def choice_shares(
    routes: Routes, cost: np.ndarray, theta: float, relative: bool, bonus: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """[route] its share of its pair, and its pair's logsum. Routes are sorted by pair; ``bonus`` adds to utility."""
    least = routes.least(cost)
    scale = theta / np.maximum(least, SMALLEST_COST) if relative else theta
    disutility = scale * (cost - least) - bonus
    best = routes.least(disutility)
    weight = np.exp(best - disutility)
    total = routes.by_pair(weight)
    return weight / total, least + (best - np.log(total)) / scale if theta > 0 else np.full(len(cost), np.nan)


def path_sizes(graph: Graph, routes: Routes) -> np.ndarray:
    """[route] Ben-Akiva and Bierlaire's path size: each track's part of its time, over the routes that share it."""
    segments = routes.arcs.mapped(graph.on_arcs(graph.network.track, NONE))
    segments = segments.where(segments.items >= 0)
    key = routes.pair[segments.owner] * graph.network.segment_count + segments.items
    _, which, sharing = np.unique(key, return_inverse=True, return_counts=True)
    time = graph.network.time[segments.items]
    whole, own = (np.bincount(segments.owner, values, len(routes)) for values in (time, time / sharing[which]))
    return np.divide(own, whole, out=np.ones(len(routes)), where=whole > 0)


def load_routes(
    loader: Loader,
    routes: Routes,
    classes: Sequence[Costs],
    path_size: float,
    selected: np.ndarray | None,
    measures: np.ndarray | None = None,
) -> Loaded:
    """Load the demand onto routes sorted by pair. The skims of a pair without any are NaN."""
    graph, pairs = loader.graph, len(loader.demand)
    bonus = path_size * np.log(path_sizes(graph, routes)) if path_size else 0.0
    share, least, logsum = (np.zeros(len(routes)) for _ in range(3))
    for costs in classes:
        cost = route_costs(loader, routes, costs)
        own_share, own_logsum = choice_shares(routes, cost, costs.theta, loader.method.relative, bonus)
        share += costs.share * own_share
        logsum += costs.share * own_logsum
        least += costs.share * routes.least(cost)
    uses = np.zeros(len(routes)) if selected is None else routes.arcs.total(graph.on_arcs(selected, False)) > 0
    prices = loader.prices(1.0, classes[0].base, selected, measures)
    out = Loaded.zeros(graph, loader.demand, prices)
    out.skims[routes.pair, LEAST], out.skims[routes.pair, LOGSUM] = least, logsum
    for column, values in enumerate((uses, *map(routes.arcs.total, prices.measures.T)), SELECTED):
        out.skims[routes.pair, column] = np.bincount(routes.pair, share * values, pairs)[routes.pair]
    trips = share * loader.demand.trips[routes.pair, 0]
    out.flow[:, 0] = np.bincount(routes.arcs.items, trips[routes.arcs.owner], graph.arc_count)
    if selected is not None:
        out.selected_flow[:, 0] = np.bincount(routes.arcs.items, (trips * uses)[routes.arcs.owner], graph.arc_count)
    return out
