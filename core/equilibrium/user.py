"""User equilibrium: nobody can lower their cost by changing route."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...common.feedback import Feedback
from ..assignment.acyclic import load_acyclic
from ..assignment.loader import Loader
from ..assignment.method import ALL_OR_NOTHING, LEAST, MEANS, SELECTED, Loaded, Prices
from ..network.arrays import Demand
from ..network.graph import CHANGES
from .bushes import Bushes
from .delay import Delay
from .progress import Convergence, relative_gap, total_cost


class Vehicles(NamedTuple):
    """Classes that share the congestion."""

    pce: np.ndarray  # [class] how many cars one counts as
    extra: np.ndarray  # [class, segment] minutes added to the cost; infinite where it is closed


def summed_flow(groups: list[Loaded]) -> np.ndarray:
    """[arc, class]"""
    return np.sum([loaded.flow for loaded in groups], axis=0)


def best_step(slope: Callable[[float], float]) -> float:
    """The step from 0 to 1 that minimises a convex function, given its derivative."""
    if slope(1.0) <= 0:
        return 1.0
    return float(brentq(slope, 0.0, 1.0, xtol=1e-14, disp=False)) if slope(0.0) < 0 else 0.0


@dataclass
class Roads:
    """``base`` is each arc's cost at free flow, and ``delay`` is in minutes by the clock.

    Each layer of the loader's trips is a class of vehicles. Classes with equal costs form a group, and share routes.
    """

    loader: Loader
    base: np.ndarray
    delay: Delay
    ride_weight: np.ndarray  # [segment]
    selected: np.ndarray | None = None
    measures: np.ndarray | None = None
    vehicles: Vehicles | None = None

    def __post_init__(self) -> None:
        graph = self.loader.graph
        self.costly = self.delay.weighted(self.ride_weight)
        cars = Vehicles(np.ones(1), np.zeros((1, graph.network.segment_count)))
        self.pce, extra = self.vehicles or cars
        keys = [row.tobytes() for row in extra]
        leaders, self.group = np.unique([keys.index(key) for key in keys], return_inverse=True)  # [class]
        self.bases = np.array([self.base + graph.on_arcs(extra[k]) for k in leaders])  # [group, arc]
        self._units = self.pce * (self.group == np.arange(len(leaders))[:, None])  # [group, class] cars for a vehicle

    def prices(self, flow: np.ndarray, group: int = 0) -> Prices:
        graph = self.loader.graph
        measures = graph.delayed(self.measures, self.delay.at(flow))
        return self.loader.prices(1.0, self.bases[group] + graph.on_arcs(self.costly.at(flow)), self.selected, measures)

    def beckmann(self, arc_flow: np.ndarray) -> float:
        """``arc_flow`` is [arc, class]."""
        cars = self._in_cars(arc_flow)
        return total_cost(cars, self.bases) + self.costly.integral(self._on_segments(cars))

    def slope_along(self, cars: np.ndarray, direction: np.ndarray) -> Callable[[float], float]:
        """The derivative of Beckmann's objective, by the step along ``direction``. Both are [group, arc]."""
        flow, change = self._on_segments(cars), self._on_segments(direction)
        fixed = total_cost(direction, self.bases)
        return lambda step: fixed + float(np.sum(self.costly.at(flow + step * change) * change))

    def bushes(self, trips: np.ndarray, feedback: Feedback) -> Bushes:
        """``trips`` are [group, pair]."""
        loader = self.loader
        return Bushes(loader.graph, loader.demand, trips, self.bases, self.costly, loader.threads, feedback)

    def by_bushes(self, watch: Convergence) -> list[Loaded]:
        """By group, with a layer for every class."""
        bushes = self.bushes(self._in_cars(self.loader.demand.trips), watch.quiet)
        while True:
            least, gap = bushes.regrow(watch.quiet)
            if watch.finished(gap):
                return [
                    bushes.load(group, self.prices(bushes.flow, group), demand.trips, least[group], watch.quiet)
                    for group, demand in enumerate(self._demands())
                ]
            bushes.shift(watch.quiet)

    def by_frank_wolfe(self, watch: Convergence) -> list[Loaded]:
        """The skims' time is that of the least-cost route at the end; their shares are averaged like the flows."""
        loader, graph = self.loader, self.loader.graph
        demands, trips = self._demands(), self._in_cars(loader.demand.trips)

        def all_or_nothing(flow: np.ndarray) -> tuple[list[Loaded], np.ndarray]:
            prices = [self.prices(flow, group) for group in range(len(demands))]
            loaded = [
                load_acyclic(graph, *own, ALL_OR_NOTHING, loader.threads, watch.quiet) for own in zip(prices, demands)
            ]
            return loaded, np.array([own.cost for own in prices])

        now, _ = all_or_nothing(np.zeros(graph.network.segment_count))
        while True:
            cars = self._in_cars(summed_flow(now))
            targets, cost = all_or_nothing(self._on_segments(cars))
            least = np.array([target.skims[:, LEAST] for target in targets])
            if watch.finished(relative_gap(cars, cost, trips, least)[0]):
                averaged = [SELECTED, *range(MEANS + CHANGES, now[0].skims.shape[1])]
                for loaded, target in zip(now, targets):
                    target.skims[:, averaged] = loaded.skims[:, averaged]
                return [loaded._replace(skims=target.skims) for loaded, target in zip(now, targets)]
            step = best_step(self.slope_along(cars, self._in_cars(summed_flow(targets)) - cars))
            now = [Loaded(*(old + step * (new - old) for old, new in zip(*both))) for both in zip(now, targets)]

    def _demands(self) -> list[Demand]:
        demand = self.loader.demand
        if len(self.bases) == 1:
            return [demand]
        return [demand.with_trips(demand.trips * (units > 0)) for units in self._units]

    def _in_cars(self, by_class: np.ndarray) -> np.ndarray:
        """[group, item] from [item, class]."""
        return np.einsum("gc,ic->gi", self._units, by_class, order="C")

    def _on_segments(self, cars: np.ndarray) -> np.ndarray:
        return self.loader.graph.on_segments(cars.sum(axis=0))
