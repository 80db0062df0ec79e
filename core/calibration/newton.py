"""The log likelihood of routes under the link-based logit, and Newton's method for its maximum.

A route's log probability is θ (logsum − its cost). So the gradient is the expected totals of the attributes less the
observed ones, the information is their covariance, and the log likelihood is concave.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.method import LOGSUM
from ..assignment.rules.markov import Divergence
from ..network.costs import FIELD, Weights, price
from .choices import Choices
from .estimate import (
    Estimate,
    coefficients_of,
    converging_start,
    design,
    identifiable,
    inverted,
    sums_walks,
    units_of,
    weights_of,
    with_ride_as_unit,
)
from .limits import allowed_minimum
from .markov_slopes import walk_moments

BEFORE = "log likelihood a trip, before"
_STEPS = 30
_HALVINGS = 20
_SOFTENINGS = 6  # of a start so sharp that every pair has one route
_NUDGE = 1e-5  # of θ, for the finite differences that give a rule's Hessian
_SETTLED = 1e-3  # a Newton step this small, relative to θ, is the last
_LEAST_GAIN = 1e-4  # if it also raises the log likelihood by less than this
_LONGEST = 3.0  # in one step a field's utility, at its usual size, moves by at most this, or by as much as it has


class _Point(NamedTuple):
    coefficients: np.ndarray
    value: float
    gradient: np.ndarray
    information: np.ndarray | None = None
    scores: np.ndarray | None = None  # [route, coefficient] the gradient of one trip's log probability


@dataclass
class _Likelihood:
    """Under a rule, the arcs are frozen at ``start``, and ``choices`` lie on them."""

    choices: Choices
    start: Weights
    terms: Sequence[str]
    feedback: Feedback

    def __post_init__(self) -> None:
        self.loader, graph = self.choices.as_demand(), self.choices.loader.graph
        self.plain, self.divided = design(graph, self.start, self.terms)
        self.units = units_of(graph, self.terms)
        self.attributes = self.choices.attributes(self.start, self.terms)
        self.observed = self.choices.routes.weight @ self.attributes

    def at(self, coefficients: np.ndarray) -> _Point:
        return self._over_walks(coefficients) if sums_walks(self.loader) else self._under_rule(coefficients)

    def _over_walks(self, coefficients: np.ndarray) -> _Point:
        loader, routes, count = self.loader, self.choices.routes, len(coefficients)
        log_sum, mean = np.zeros(len(loader.demand)), np.zeros((len(loader.demand), count))
        information = np.zeros((count, count))
        for pairs, divisor, demand, stage in loader.groups(bool(self.divided.any()), self.feedback.part(0, 0)):
            seen, x = np.flatnonzero(demand.trips[:, 0]), self.plain + self.divided / divisor
            found = walk_moments(loader, demand.take(seen), x, coefficients, stage)
            rows = np.arange(len(log_sum))[pairs][seen]
            log_sum[rows], mean[rows] = found.log_sum, found.mean
            information += found.covariance
        value = -routes.weight @ (self.attributes @ coefficients + log_sum[routes.pair])
        scores = mean[routes.pair] - self.attributes
        return _Point(coefficients, float(value), routes.weight @ scores, information, scores)

    def _under_rule(self, coefficients: np.ndarray) -> _Point:
        costs, frozen = (
            price(self.loader.graph, w) for w in (weights_of(self.start, self.terms, coefficients), self.start)
        )
        loaded = self.loader.load([costs], self.feedback.part(0, 0), frozen=[frozen])
        logsums = np.nansum(self.loader.demand.trips[:, 0] * loaded.skims[:, LOGSUM])
        expected = loaded.flow[:, 0] @ self.plain + loaded.flow[:, 1] @ self.divided
        value = float(coefficients[0] * logsums - coefficients @ self.observed)
        return _Point(coefficients, value, expected - self.observed)

    def information(self, point: _Point) -> np.ndarray:
        if point.information is not None:
            return point.information
        steps = _NUDGE * point.coefficients[0] / self.units
        rows = np.array([point.gradient - self.at(point.coefficients + nudge).gradient for nudge in np.diag(steps)])
        rows /= steps[:, None]
        return (rows + rows.T) / 2

    def noise(self, point: _Point) -> np.ndarray:
        """What rounding may leave on the diagonal of the information."""
        return 1e-8 * (np.abs(self.observed) + np.abs(point.gradient)) * self.units

    def first(self) -> tuple[_Point, np.ndarray]:
        """A point at which the sum converges and the routes have rivals; and its information."""
        terms, quiet = self.terms, self.feedback.part(0, 0)
        _, point = converging_start(self.loader, self.start, terms, lambda w: self.at(coefficients_of(w, terms)), quiet)
        information = self.information(point)
        with suppress(Divergence):
            for _ in range(_SOFTENINGS):
                varied = np.abs(point.gradient) > 1e-6 * np.abs(self.observed) + 1e-9 * self.units
                if not (varied & (np.diag(information) <= self.noise(point))).any():
                    break
                point = self.at(point.coefficients / 4)
                information = self.information(point)
        return point, information

    def better(self, point: _Point, step: np.ndarray) -> _Point | None:
        """A point along the step, at which the sum converges and the likelihood is higher."""
        here, fields = point.coefficients, np.array([False, *(term.startswith(FIELD) for term in self.terms)])
        room = np.maximum(_LONGEST / self.units, np.abs(here))
        length = max(1.0, -step[0] / (0.7 * here[0]), *(np.abs(step) / room)[fields])
        for halving in range(_HALVINGS):
            with suppress(Divergence):
                trial = self.at(here + step / length / 2**halving)
                if trial.value > point.value:
                    return trial
        return None


def maximise(choices: Choices, start: Weights, terms: Sequence[str], feedback: Feedback) -> Estimate:
    """Every step keeps to the values that `limits` allows, and to those at which the sum over walks converges."""
    problem = _Likelihood(choices, replace(start, theta=start.theta or 1.0), terms, feedback)
    point, information = problem.first()
    reason = "it is the same on all the routes open to each pair"
    kept, unidentified = identifiable(information, problem.noise(point), ["theta", *terms], reason)
    if unidentified:
        estimate = maximise(choices, start, [terms[k - 1] for k in kept[1:]], feedback)
        estimate.unidentified.update(unidentified)
        return estimate

    first_value, converged = point.value, False
    for done in range(_STEPS):
        feedback.step(1 - 0.7**done)
        here = point.coefficients
        if np.diag(information).min() <= 0:  # the likelihood has gone flat: the best θ is infinite
            break
        step = allowed_minimum(information, point.gradient + information @ here, problem.plain, terms) - here
        gain = point.gradient @ step - step @ information @ step / 2
        converged = bool(np.abs(step * problem.units).max() < _SETTLED * here[0])
        if converged and gain < _LEAST_GAIN:  # near divergence too the steps are short, but they gain much
            point = point._replace(coefficients=here + step, value=point.value + gain)
            break
        better = problem.better(point, step)
        if better is None:
            break
        point, information = better, problem.information(better)

    trips, covariance = choices.routes.weight, inverted(information)
    estimate = with_ride_as_unit(choices.loader.graph, start, terms, point.coefficients, covariance)
    if point.scores is not None:
        robust = np.sqrt(trips @ (point.scores @ covariance) ** 2)
        estimate.utilities = {t: u._replace(robust_error=e) for (t, u), e in zip(estimate.utilities.items(), robust)}
    estimate.converged, estimate.log_likelihood = converged, float(point.value)
    estimate.figures = {BEFORE: first_value / trips.sum(), "log likelihood a trip, after": point.value / trips.sum()}
    if not converged and point.value > -1e-3 * trips.sum():
        estimate.notes.append("Everyone took the cheapest route, so the data ask for an infinite θ.")
    return estimate
