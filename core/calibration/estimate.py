"""What the estimators share: the form of their answer, and the tests of what data can identify."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Callable, NamedTuple, Optional, TypeVar

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.rules.markov import Divergence
from ..network.costs import FIELD, Weights, attribute, price
from ..network.graph import Graph
from .limits import allowed, unit_of

T = TypeVar("T")
Key = tuple[str, Optional[int]]  # a term, and the line that it holds on


class NotEstimable(InputError):
    """The data say nothing about θ, without which no weight has a meaning."""


class Utility(NamedTuple):
    """A term as route choice studies give it: β = −θ × its value."""

    beta: float
    error: float
    robust_error: float = np.nan  # holds even if the model is not the true one


@dataclass
class Estimate:
    classes: list[Weights]
    errors: dict[Key, float]  # the standard error of each fitted term; NaN if it has none
    unidentified: dict[str, str] = field(default_factory=dict)  # term -> why
    converged: bool = True
    notes: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)  # the method's own measures, for the report
    utilities: dict[str, Utility] = field(default_factory=dict)  # by term, from routes
    log_likelihood: float = np.nan


def design(graph: Graph, start: Weights, terms: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """[arc, 1 + term] what θ, and θ times each fitted weight, multiply; and the part that is divided by P.

    The first column is the cost of all that is held fixed.
    """
    fixed = price(graph, start.but(dict.fromkeys(terms, 0.0)))
    plain, divided = [fixed.base], [fixed.crowding]
    for term in terms:
        values, none = attribute(graph, term), np.zeros(graph.arc_count)
        plain.append(none if term == "crowding" else values)
        divided.append(values if term == "crowding" else none)
    return np.column_stack(plain), np.column_stack(divided)


def coefficients_of(weights: Weights, terms: Sequence[str]) -> np.ndarray:
    return weights.theta * np.array([1.0, *map(weights.of, terms)])


def weights_of(start: Weights, terms: Sequence[str], coefficients: np.ndarray) -> Weights:
    values = dict(zip(terms, (coefficients[1:] / coefficients[0]).tolist()))
    return start.but({"theta": float(coefficients[0]), **values})


def units_of(graph: Graph, terms: Sequence[str]) -> np.ndarray:
    """[1 + term] what makes the coefficients of `design` comparable."""
    return np.array([1.0, *(unit_of(graph, term) for term in terms)])


def inverted(information: np.ndarray) -> np.ndarray:
    """The pseudo-inverse, whatever the units of the columns."""
    scale = np.sqrt(np.where(np.diag(information) > 0, np.diag(information), 1.0))
    return np.linalg.pinv(information / np.outer(scale, scale)) / np.outer(scale, scale)


def with_ride_as_unit(
    graph: Graph, start: Weights, terms: Sequence[str], coefficients: np.ndarray, covariance: np.ndarray
) -> Estimate:
    """θ and the weights, from θ times each. Their standard errors come by the delta method."""
    theta = coefficients[0]
    if not theta > 1e-9:
        raise NotEstimable(
            "θ cannot be estimated: in these data, quicker routes are no likelier than slower ones. Check the "
            "times and the routes."
        )
    change = np.eye(len(coefficients)) / theta
    change[:, 0] = [1.0, *(-coefficients[1:] / theta**2)]
    errors = np.sqrt(np.abs(np.diag(change @ covariance @ change.T)))
    names, own = ("theta", *terms), np.sqrt(np.abs(np.diag(covariance)))
    return Estimate(
        [allowed(graph, weights_of(start, terms, coefficients))],
        {(term, None): e for term, e in zip(names, errors)},
        utilities={term: Utility(-float(b), float(e)) for term, b, e in zip(names, coefficients, own)},
    )


def identifiable(
    information: np.ndarray, floor: np.ndarray, names: Sequence[str], constant: str
) -> tuple[list[int], dict[str, str]]:
    """The columns of an information matrix that add something to those before; and why the other terms do not.

    A diagonal under ``floor`` is rounding noise, for which ``constant`` is the reason.
    """
    kept: list[int] = []
    reasons = {}
    scale = np.sqrt(np.maximum(np.diag(information), 1e-300))
    for k, term in enumerate(names):
        if information[k, k] <= floor[k]:
            reasons[term] = constant
            continue
        shared = information[kept, k] / scale[kept] / scale[k]
        among = information[np.ix_(kept, kept)] / np.outer(scale[kept], scale[kept])
        parts = np.linalg.solve(among, shared) if kept else shared
        if 1 - shared @ parts < 1e-5:
            alike = ["the time" if names[j] == "theta" else names[j] for j, p in zip(kept, parts) if abs(p) > 0.01]
            reasons[term] = f"the data cannot tell its effect from that of {' and '.join(alike)}, which includes it"
        else:
            kept.append(k)
    if "theta" in reasons:
        raise NotEstimable(f"θ cannot be estimated: {reasons['theta']}.")
    return kept, reasons


def sums_walks(loader: Loader) -> bool:
    """Whether every walk is a route, so that no arcs are picked and the sum can diverge."""
    return loader.method.loading.module == "markov"


def converging_start(
    loader: Loader, start: Weights, terms: Sequence[str], attempt: Callable[[Weights], T], feedback: Feedback
) -> tuple[Weights, T]:
    """``start``, or weights like it at which ``attempt`` does not diverge; and what it gave.

    Fields get a cost first. Where links are short and turning is free, θ alone would have to be huge.
    """
    with suppress(Divergence):
        return start, attempt(start)
    graph, signs = loader.graph, {}
    for term in (term for term in terms if term.startswith(FIELD) and not start.of(term)):
        values = attribute(graph, term)
        signs[term] = float(values.min() >= 0) - float(values.max() <= 0)
    minute = 1 / (start.theta or 1.0)
    start = start.but({term: sign * minute / unit_of(graph, term) for term, sign in signs.items()})
    start = loader.converging(start, feedback)
    return start, attempt(start)
