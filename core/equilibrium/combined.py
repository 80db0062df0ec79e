"""Destination, mode and route choice as one equilibrium (Park 2002)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix
from scipy.special import xlogy

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..assignment.acyclic import load_acyclic
from ..assignment.method import ALL_OR_NOTHING, LEAST
from .balancing import Balancer
from .progress import Convergence, relative_gap
from .user import Roads, best_step

_TINY = 1e-300


@dataclass
class Market:
    """One class of passengers or cargo. Arrays of its modes are [mode, origin, destination]."""

    theta: float
    productions: np.ndarray  # [zone]
    attractions: np.ndarray  # [zone]
    fixed: np.ndarray  # ξ, less θ × time for rail; −∞ where the mode is not available
    on_road: np.ndarray  # [mode] bool
    vehicles: np.ndarray  # [mode] for each trip

    @cached_property
    def balancer(self) -> Balancer:
        return Balancer(self.productions, self.attractions)

    @cached_property
    def weight(self) -> float:
        """Its weight in eq. 5a, where the road's term is in vehicles: the mean of its road modes' vehicles."""
        return float(self.vehicles[self.on_road].mean()) if self.on_road.any() else 1.0

    @property
    def has_objective(self) -> bool:
        return bool(np.allclose(self.vehicles[self.on_road], self.weight, rtol=1e-12, atol=0) and self.weight > 0)

    def utility(self, road_time: np.ndarray) -> np.ndarray:
        return self.fixed - self.on_road[:, None, None] * (self.theta * road_time)

    def choose(self, road_time: np.ndarray, feedback: Feedback) -> np.ndarray:
        """The trips that these times call for (eq. 8)."""
        utility = self.utility(road_time)
        best = utility.max(axis=0)
        weights = np.exp(utility - np.where(best > -np.inf, best, 0.0))
        total = np.maximum(weights.sum(axis=0), 1.0)
        return weights * (self.balancer.balance(best + np.log(total), feedback) / total)

    def entropy_slope(self, trips: np.ndarray, direction: np.ndarray) -> float:
        """The derivative of its own terms of eq. 5a."""
        moving = direction != 0
        marginal = np.log(np.maximum(trips[moving], _TINY)) - self.fixed[moving]
        return self.weight / self.theta * float(np.sum(direction[moving] * marginal))

    def transport(self, trips: np.ndarray, road_time: np.ndarray) -> np.ndarray:
        """Eq. 12 and 13: each pair's cheapest mode at the margin, and a transportation problem over the pairs."""
        marginal = np.log(np.maximum(trips, _TINY)) - self.utility(road_time)
        mode, cost = marginal.argmin(axis=0), marginal.min(axis=0)
        i, j = np.nonzero(np.isfinite(cost) & np.outer(self.productions > 0, self.attractions > 0))
        target, zones, pairs = np.zeros_like(trips), len(cost), np.arange(len(i))
        if len(pairs):
            sums = coo_matrix(
                (np.ones(2 * len(i)), (np.concatenate([i, zones + j]), np.tile(pairs, 2))), shape=(2 * zones, len(i))
            )
            unit = self.productions.sum() / zones
            found = linprog(
                cost[i, j], A_eq=sums, b_eq=np.concatenate([self.productions, self.attractions]) / unit, method="highs"
            )
            if not found.success:
                raise InputError(f"The transportation problem failed: {found.message}")
            target[mode[i, j], i, j] = np.maximum(found.x, 0.0) * unit
        return target


class Solution(NamedTuple):
    trips: list[np.ndarray]  # by market
    road_time: np.ndarray  # [origin, destination]; 0 where there is no road
    arc_flow: np.ndarray  # [arc, road mode] vehicles, markets and their modes in order
    residual: float  # Σ |trips called for − trips| / Σ trips, of the worst class
    road_gap: float


@dataclass
class Combined:
    """The roads' demand lists the pairs of zones that have a road route; ``cell`` is their place in a matrix."""

    roads: Roads
    cell: tuple[np.ndarray, np.ndarray]
    markets: Sequence[Market]

    def objective(self, solution: Solution) -> float:
        """Eq. 5a; NaN where it does not describe the equilibrium."""
        if not all(market.has_objective for market in self.markets):
            return np.nan
        own = (
            market.weight / market.theta * np.sum(xlogy(g, g) - g * np.where(g > 0, market.fixed, 0.0))
            for market, g in zip(self.markets, solution.trips)
        )
        return self.roads.beckmann(solution.arc_flow.sum(axis=1, keepdims=True)) + float(sum(own))

    def by_evans(self, watch: Convergence) -> Solution:
        """Evans's step in the trips, carried on the bushes' routes, and then one bush iteration on the roads."""
        roads = self.roads
        trips = self._choose(roads.loader.least_costs(roads.base, watch.quiet), watch.quiet)
        bushes = roads.bushes(self._vehicles(trips).sum(axis=1)[None], watch.quiet)
        while True:
            (least,), road_gap = bushes.regrow(watch.quiet)
            wanted = self._choose(least, watch.quiet)
            residual = _residual(trips, wanted)
            prices = roads.prices(bushes.flow)
            if watch.finished(max(road_gap, residual)):
                flows = bushes.load(0, prices, self._vehicles(trips), least, watch.quiet).flow
                return Solution(trips, self._matrix(least), flows, residual, road_gap)
            moves = [new - old for new, old in zip(wanted, trips)]
            moved = self._vehicles(moves).sum(axis=1, keepdims=True)
            direction = bushes.load(0, prices, moved, least, watch.quiet).flow.T
            road_slope = roads.slope_along(bushes.arc_flow, direction)
            # The slope of eq. 5a, less its value at ``wanted`` under today's times, which is 0. That avoids
            # cancellation, and still gives a sensible step where there is no objective.
            pull = sum(
                m.weight / m.theta * float(np.sum(move * np.log((new + _TINY) / (old + _TINY))))
                for m, move, new, old in zip(self.markets, moves, wanted, trips)
            )
            step = best_step(lambda step: road_slope(step) - road_slope(0.0) - (1 - step) * pull)  # noqa: B023
            trips = [old + step * move for old, move in zip(trips, moves)]
            bushes.set_trips(self._vehicles(trips).sum(axis=1)[None], watch.quiet)
            bushes.shift(watch.quiet)

    def by_frank_wolfe(self, watch: Convergence) -> Solution:
        """The paper's §3. It starts from the trips at free flow, since ln 0 has no value."""
        roads, loader, graph = self.roads, self.roads.loader, self.roads.loader.graph

        def on_least_routes(trips: Sequence[np.ndarray], flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            demand = loader.demand.with_trips(self._vehicles(trips))
            loaded = load_acyclic(graph, roads.prices(flow), demand, ALL_OR_NOTHING, loader.threads, watch.quiet)
            return loaded.flow, loaded.skims[:, LEAST]

        trips = self._choose(loader.least_costs(roads.base, watch.quiet), watch.quiet)
        flows, _ = on_least_routes(trips, np.zeros(graph.network.segment_count))
        while True:
            arc_flow = flows.sum(axis=1)
            flow = graph.on_segments(arc_flow)
            cost = roads.prices(flow).cost
            least = loader.least_costs(cost, watch.quiet)
            road_gap, _ = relative_gap(arc_flow, cost, self._vehicles(trips).sum(axis=1), least)
            residual = _residual(trips, self._choose(least, watch.quiet))
            if watch.finished(max(road_gap, residual)):
                return Solution(trips, self._matrix(least), flows, residual, road_gap)
            targets = [market.transport(g, self._matrix(least)) for market, g in zip(self.markets, trips)]
            direction = on_least_routes(targets, flow)[0] - flows
            step = self._line_search(trips, targets, arc_flow, direction.sum(axis=1))
            trips = [g + step * (target - g) for g, target in zip(trips, targets)]
            flows = flows + step * direction

    def _line_search(
        self, trips: list[np.ndarray], targets: list[np.ndarray], arc_flow: np.ndarray, direction: np.ndarray
    ) -> float:
        road_slope = self.roads.slope_along(arc_flow[None], direction[None])
        moves = [(market, g, target - g) for market, g, target in zip(self.markets, trips, targets)]
        return best_step(
            lambda step: road_slope(step) + sum(m.entropy_slope(g + step * move, move) for m, g, move in moves)
        )

    def _matrix(self, by_pair: np.ndarray) -> np.ndarray:
        matrix = np.zeros(self.markets[0].fixed.shape[1:])
        matrix[self.cell] = by_pair
        return matrix

    def _choose(self, least: np.ndarray, feedback: Feedback) -> list[np.ndarray]:
        return [market.choose(self._matrix(least), feedback) for market in self.markets]

    def _vehicles(self, trips: Sequence[np.ndarray]) -> np.ndarray:
        """[pair, road mode]"""
        columns = [
            m.vehicles[k] * g[k][self.cell] for m, g in zip(self.markets, trips) for k in np.flatnonzero(m.on_road)
        ]
        return np.column_stack(columns) if columns else np.zeros((len(self.cell[0]), 0))


def _residual(trips: Sequence[np.ndarray], wanted: Sequence[np.ndarray]) -> float:
    return max(float(np.abs(new - old).sum() / old.sum()) if old.any() else 0.0 for old, new in zip(trips, wanted))
