"""Observed routes as choices: what each offers, and the share of its pair that it got."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..assignment.loader import Loader
from ..network.costs import Weights, price
from ..routes.choice import choice_shares, route_costs
from ..routes.sets import Routes
from .estimate import NotEstimable, design, identifiable


@dataclass
class Choices:
    """Routes sorted by the pairs of the loader's demand, weighted by their trips."""

    loader: Loader
    routes: Routes

    def take(self, mask: np.ndarray) -> Choices:
        return self if mask.all() else Choices(self.loader, self.routes.take(np.flatnonzero(mask)))

    @cached_property
    def contested(self) -> Choices:
        """Only the pairs with at least two routes."""
        return self.take(self.routes.by_pair(np.ones(len(self.routes))) > 1)

    def needing_alternatives(self, method: str) -> Choices:
        if not len(self.contested.routes):
            raise NotEstimable(
                f"Nothing can be estimated by {method}: no O-D pair has two observed routes, so there are no "
                "shares to compare. The likelihood method can use pairs with a single route."
            )
        return self.contested

    @property
    def shares(self) -> np.ndarray:
        return self.routes.weight / self.routes.by_pair(self.routes.weight)

    def attributes(self, start: Weights, terms: Sequence[str]) -> np.ndarray:
        """[route, 1 + term] the sums of `design` along each route."""
        plain, divided = design(self.loader.graph, start, terms)
        arcs, columns = self.routes.arcs, []
        for own, shared in zip(plain.T, divided.T):
            column = arcs.total(own) if own.any() else np.zeros(len(arcs))
            columns.append(
                column + arcs.total(shared) / self.loader.divisor[self.routes.pair] if shared.any() else column
            )
        return np.column_stack(columns)

    def centred(self, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """[route, column] less their pair's weighted mean."""
        total = self.routes.by_pair(weight)
        return np.column_stack([column - self.routes.by_pair(weight * column) / total for column in values.T])

    def identified(self, start: Weights, terms: Sequence[str]) -> tuple[list[str], dict[str, str]]:
        """The terms that the differences within pairs can tell apart; and for each of the others, why not."""
        x = self.attributes(start, terms)
        spread = self.centred(x, np.ones(len(x)))
        reason = "it is the same on all the observed routes of each pair"
        kept, unidentified = identifiable(spread.T @ spread, 1e-18 * np.sum(x**2, axis=0), ["theta", *terms], reason)
        return [terms[k - 1] for k in kept[1:]], unidentified

    def predicted(self, classes: Sequence[Weights]) -> np.ndarray:
        """[route] its share among its pair's observed routes, under a cost model."""
        total = np.zeros(len(self.routes))
        for weights in classes:
            cost = route_costs(self.loader, self.routes, price(self.loader.graph, weights))
            total += weights.share * choice_shares(self.routes, cost, weights.theta, False)[0]
        return total

    def as_demand(self) -> Loader:
        """A loader whose demand is these routes' trips. Its second layer is those over P."""
        loader = self.loader
        trips = np.bincount(self.routes.pair, self.routes.weight, len(loader.demand))
        layers = np.column_stack([trips, trips / loader.divisor])
        return replace(loader, demand=loader.demand.with_trips(layers))
