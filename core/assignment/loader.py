"""Loading a demand by any method, for every class of passengers and every crowding divisor."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module

import numpy as np

from ...common.feedback import Feedback
from ...spec.loadings import LOADINGS
from ..network.arrays import Demand, run_starts
from ..network.costs import Costs, Weights, price
from ..network.graph import Graph
from . import acyclic
from .method import ALL_OR_NOTHING, LEAST, Job, Loaded, Method, Prices
from .rules.markov import Divergence

_NOTHING_SELECTED = np.zeros(0, dtype=bool)
_DOUBLINGS = 24  # of θ, in search of one at which Markov loading converges


@dataclass
class Loader:
    """A graph and a demand, ready to be loaded at one set of costs after another."""

    graph: Graph
    demand: Demand
    method: Method = field(default_factory=Method)
    crowding_offset: float = 10.0
    threads: int = 0
    onward: bool = True  # whether to find who boards what after each change to a platform

    @cached_property
    def divisor(self) -> np.ndarray:
        """[pair] P of Hwang eq. 3.6: the least number of segments, plus the offset."""
        segments = self.least_costs((self.graph.segment >= 0).astype(float), Feedback())
        return np.maximum(np.nan_to_num(segments) + self.crowding_offset, 1.0)

    @cached_property
    def _by_divisor(self) -> list[tuple[np.ndarray | slice, float, Demand]]:
        order = np.argsort(self.divisor, kind="stable")
        starts = run_starts(self.divisor[order])
        groups = [order[low:high] for low, high in zip(starts, starts[1:])]
        return [(pairs, float(self.divisor[pairs[0]]), self.demand.take(pairs)) for pairs in groups]

    def groups(self, crowded: bool, feedback: Feedback) -> Iterator[tuple[np.ndarray | slice, float, Demand, Feedback]]:
        """The sets of pairs that see the same costs: their positions, P, demand and share of the progress."""
        groups = self._by_divisor if crowded else [(slice(None), 1.0, self.demand)]
        for k, group in enumerate(groups):
            yield (*group, feedback.part(k / len(groups), (k + 1) / len(groups)))

    def prices(
        self, theta: float, cost: np.ndarray, selected: np.ndarray | None = None, measures: np.ndarray | None = None
    ) -> Prices:
        """What the kernels take. Rules without a θ get 1, which makes their logsum the least cost."""
        logit = self.method.name not in LOADINGS or self.method.loading.logit
        chosen = _NOTHING_SELECTED if selected is None else self.graph.on_arcs(selected, False)
        measures = np.empty((self.graph.arc_count, 0)) if measures is None else np.ascontiguousarray(measures)
        return Prices(
            float(theta) if logit else 1.0, bool(self.method.relative and logit), cost, cost, measures, chosen
        )

    def without_trips(self) -> Loader:
        """For skims alone, which is quicker."""
        return replace(self, demand=self.demand.with_trips(np.empty((len(self.demand), 0))), onward=False)

    def least_costs(self, cost: np.ndarray, feedback: Feedback) -> np.ndarray:
        """[pair] the least cost; NaN where there is no route."""
        prices = self.prices(1.0, cost)._replace(theta=1.0, relative=False)
        pairs = self.without_trips().demand
        return acyclic.load_acyclic(self.graph, prices, pairs, ALL_OR_NOTHING, self.threads, feedback).skims[:, LEAST]

    def load(
        self,
        classes: Sequence[Costs],
        feedback: Feedback,
        *,
        selected: np.ndarray | None = None,
        frozen: Sequence[Costs] | None = None,
        measures: np.ndarray | None = None,
    ) -> Loaded:
        """The flows of all classes, and the means of their skims.

        ``selected`` marks segments. ``frozen`` are the costs by which a logit rule picks its arcs, if other.
        ``measures`` are as from `Graph.measures`; without them no means are worked out.
        """
        total = None
        for k, costs in enumerate(classes):
            stage = feedback.part(k / len(classes), (k + 1) / len(classes))
            held = frozen[k] if frozen and self.method.loading.logit else costs
            loaded = self._load_class(costs, held, selected, measures, stage)
            if len(classes) == 1:
                return loaded
            if total is None:
                total = Loaded(*(np.zeros_like(values) for values in loaded))
            total.add_flows(loaded, costs.share)
            total.skims[:] += costs.share * loaded.skims
        if total is None:
            raise ValueError("there must be at least one class")
        return total

    def load_or_advise(
        self,
        classes: Sequence[Costs],
        feedback: Feedback,
        selected: np.ndarray | None = None,
        measures: np.ndarray | None = None,
    ) -> Loaded:
        """`load`; but if Markov loading diverges, the error names a θ that works."""
        try:
            return self.load(classes, feedback, selected=selected, measures=measures)
        except Divergence as error:
            theta = self._working_theta(classes, feedback)
            raise Divergence(
                f"{error} Loops are so cheap that they outweigh all other routes. θ {theta:g} works; or use a "
                "rule without loops."
            ) from None

    def _load_class(
        self, costs: Costs, frozen: Costs, selected: np.ndarray | None, measures: np.ndarray | None, feedback: Feedback
    ) -> Loaded:
        loading = self.method.loading
        load = acyclic.load if loading.acyclic else import_module(f".rules.{loading.module}", __package__).load
        crowded = bool(costs.crowding.any() or frozen.crowding.any())
        prices = self.prices(costs.theta, costs.base, selected, measures)

        def load_group(divisor: float, demand: Demand, stage: Feedback) -> Loaded:
            own = prices._replace(cost=costs.at(divisor), rule_cost=frozen.at(divisor))
            return load(Job(self.graph, demand, self.method, costs, divisor, own, self.threads, stage, self.onward))

        if not crowded:
            return load_group(1.0, self.demand, feedback)
        total = Loaded.zeros(self.graph, self.demand, prices, onward=self.onward)
        for pairs, divisor, demand, stage in self.groups(crowded, feedback):
            loaded = load_group(divisor, demand, stage)
            total.add_flows(loaded)
            total.skims[pairs] = loaded.skims
        return total

    def converging(self, weights: Weights, feedback: Feedback) -> Weights:
        """``weights``, with θ raised if Markov loading needs that."""
        costs = [price(self.graph, weights)]
        if self.method.name != "markov" or self._converges(costs, weights.theta, feedback):
            return weights
        return replace(weights, theta=self._working_theta(costs, feedback))

    def _converges(self, classes: Sequence[Costs], least_theta: float, feedback: Feedback) -> bool:
        try:
            self.load([replace(c, theta=max(c.theta, least_theta)) for c in classes], feedback.part(0, 0))
        except Divergence:
            return False
        return True

    def _working_theta(self, classes: Sequence[Costs], feedback: Feedback) -> float:
        """A round θ, above the classes' lowest, at which Markov loading converges."""
        theta = max(min(costs.theta for costs in classes), 1e-3)
        for _ in range(_DOUBLINGS):
            digit = 10.0 ** math.floor(math.log10(2 * theta))
            theta = float(f"{math.ceil(2 * theta / digit - 1e-9) * digit:.1g}")
            if self._converges(classes, theta, feedback):
                return theta
        raise Divergence(
            "The sum over walks diverges. No θ works, because the network has a loop that costs nothing. Give "
            "its segments a time, mark centroids with through = 0, or use a rule without loops."
        )
