"""Hwang eq. 3.11: non-negative least squares on the log ratios of route shares.

Summing the squared errors over every two routes of a pair equals summing squared deviations from the
pair's mean, times its number of routes. So the work grows with the routes, not with their square.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.feedback import Feedback
from ..network.costs import Weights
from ..routes.choice import choice_shares
from .choices import Choices
from .estimate import Estimate, design, inverted, units_of, with_ride_as_unit
from .limits import allowed_minimum

_ROUNDS = 100
_SETTLED = 1e-6
_FEW_TRIPS = 3.0  # routes expected to have fewer trips than this count for little
_MANY_PAIRS = 30  # from here on, standard errors allow each pair its own variance


def fit_log_ratio(
    choices: Choices, start: Weights, terms: Sequence[str], weighted: bool, feedback: Feedback
) -> Estimate:
    choices = choices.needing_alternatives("log-ratio")
    terms, unidentified = choices.identified(start, terms)
    graph, routes, x = choices.loader.graph, choices.routes, choices.attributes(start, terms)
    weight = routes.by_pair(np.ones(len(routes)))
    plain, units = design(graph, start, terms)[0], units_of(graph, terms)
    data = np.column_stack([x, -np.log(routes.weight)])
    coefficients, converged = np.zeros(x.shape[1]), not weighted
    for done in range(_ROUNDS if weighted else 1):
        feedback.step(done / _ROUNDS)
        if done:
            weight = _precision(
                routes.weight, choice_shares(routes, x @ coefficients, 1.0, False)[0] * routes.by_pair(routes.weight)
            )
        centred = choices.centred(data, weight)
        moments = centred.T @ (centred * weight[:, None])
        before, coefficients = coefficients, allowed_minimum(moments[:-1, :-1], moments[:-1, -1], plain, terms)
        if done and np.abs((coefficients - before) * units).max() <= _SETTLED * (coefficients * units).max():
            converged = True
            break

    residual = centred[:, -1] - centred[:, :-1] @ coefficients
    inverse, pairs = inverted(moments[:-1, :-1]), len(np.unique(routes.pair))
    if pairs >= _MANY_PAIRS:
        scores = np.column_stack([np.bincount(routes.pair, weight * residual * column) for column in centred.T[:-1]])
        covariance = inverse @ scores.T @ scores @ inverse * pairs / (pairs - 1)
    else:
        freedom = len(routes) - pairs - len(coefficients)
        covariance = inverse * (weight @ residual**2 / freedom if freedom > 0 else np.nan)
    estimate = with_ride_as_unit(graph, start, terms, coefficients, covariance)
    estimate.unidentified, estimate.converged = unidentified, converged
    return estimate


def _precision(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """How much to trust the logarithm of each count.

    The logarithmic mean of seen and expected makes weight × error equal their difference, whose mean is 0.
    A rare route is in the data only when it was lucky, which would flatten θ, so rare routes are faded out.
    """
    expected = np.maximum(expected, 1e-12 * seen)
    ratio = np.log(seen / expected)
    mean = expected * np.divide(np.expm1(ratio), ratio, out=np.ones(len(ratio)), where=ratio != 0)
    few = min(_FEW_TRIPS, expected.max() / 10)
    return mean * expected**3 / (expected**3 + few**3)
