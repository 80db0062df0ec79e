"""Maximum likelihood of the link-based logit, which needs no list of alternatives: which routes and terms it takes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.feedback import Feedback
from ...common.wording import counted
from ..assignment.rules.markov import Divergence
from ..network.costs import FIELD, Weights, attribute
from ..routes.membership import until_first_arrival, within_rule
from .choices import Choices
from .estimate import Estimate, NotEstimable, sums_walks
from .limits import unit_of
from .newton import BEFORE, maximise

_REFREEZES = 10
_MOSTLY, _NEARLY_ALL = 0.99, 0.999
_PROHIBITIVE = 1e4  # minutes


def fit_best_loading(
    choices: Choices, start: Weights, terms: Sequence[str], feedback: Feedback
) -> tuple[Choices, Estimate]:
    """Fit under Markov loading, as ``choices`` has it; or under double-pass, if the routes keep to that rule.

    Routes that nobody ever takes make Markov loading overstate θ, whereas a rule is true to any routes in it.
    """
    loader = choices.loader
    narrow = Choices(replace(loader, method=replace(loader.method, name="double-pass")), choices.routes)

    def share_inside(estimate: Estimate) -> float:
        inside = within_rule(narrow.loader, narrow.routes, estimate.classes[0], feedback.part(0.5, 0.5))
        return float(np.average(inside, weights=narrow.routes.weight))

    try:
        wide = fit_likelihood(choices, start, terms, feedback.part(0.0, 0.5))
    except Divergence:
        return narrow, fit_likelihood(narrow, start, terms, feedback)
    if wide.converged and share_inside(wide) >= _MOSTLY:
        with suppress(NotEstimable):
            estimate = fit_likelihood(narrow, wide.classes[0], terms, feedback.part(0.5, 1.0))
            same_terms = estimate.errors.keys() == wide.errors.keys()
            if estimate.converged and same_terms and share_inside(estimate) >= _NEARLY_ALL:
                estimate.figures[BEFORE] = wide.figures[BEFORE]
                return narrow, estimate
    return choices, wide


def fit_likelihood(choices: Choices, start: Weights, terms: Sequence[str], feedback: Feedback) -> Estimate:
    """What every observed route shuns is best fitted by an infinite cost, so the rest is fitted with it closed."""
    choices, notes = _as_walks(choices) if sums_walks(choices.loader) else (choices, [])
    graph, closed = choices.loader.graph, {}
    for term in (term for term in terms if term.startswith(FIELD)):
        values = attribute(graph, term)
        if values.any() and not values[choices.routes.arcs.items].any() and values.min() * values.max() == 0:
            closed[term] = np.sign(values.sum()) * _PROHIBITIVE / unit_of(graph, term)
    fit = maximise if sums_walks(choices.loader) else _fit_under_rule
    estimate = fit(choices, start.but(closed), [term for term in terms if term not in closed], feedback)
    reason = "no observed route has any, so the other terms were fitted as if such links and turns were closed"
    estimate.unidentified.update(dict.fromkeys(closed, reason))
    estimate.notes += notes
    return estimate


def _as_walks(choices: Choices) -> tuple[Choices, list[str]]:
    """A walk ends on first reaching its destination. What a route does after that says nothing about this model."""
    routes = choices.routes
    arcs, cut = until_first_arrival(choices.loader.graph, routes.arcs, choices.loader.demand.destination[routes.pair])
    if not cut.any():
        return choices, []
    lost, notes = arcs.sizes == 0, []
    if lost.all():
        raise NotEstimable("Nothing can be estimated: every route walks to its destination, and rides on from there.")
    for which, fate in ((cut & ~lost, "The likelihood takes them as far as that"), (lost, "They were left out")):
        if which.any():
            trips = counted(routes.weight[which].sum(), "trip")
            notes.append(f"The routes of {trips} reach their destination before their end. {fate}.")
    return Choices(choices.loader, replace(routes, arcs=arcs)).take(~lost), notes


def _fit_under_rule(choices: Choices, start: Weights, terms: Sequence[str], feedback: Feedback) -> Estimate:
    """A rule's arcs depend on the weights, so they are frozen, fitted to, and picked again until they settle."""
    unidentified: dict[str, str] = {}
    before: dict[str, float] = {}
    for _ in range(_REFREEZES):
        inside = within_rule(choices.loader, choices.routes, start, feedback.part(0.5, 0.5))
        if not inside.any():
            raise NotEstimable("Nothing can be estimated: this LOADING rules out every observed route. Use markov.")
        estimate = maximise(choices.take(inside), start, terms, feedback)
        unidentified.update(estimate.unidentified)
        estimate.figures[BEFORE] = before.setdefault(BEFORE, estimate.figures[BEFORE])
        terms = [term for term in terms if term not in unidentified]
        fitted = estimate.classes[0]
        moves = [
            abs(fitted.of(t) - start.of(t)) / max(estimate.errors[t, None], 0.005 * abs(fitted.of(t))) for t in terms
        ]
        start = fitted
        if max(moves, default=0.0) < 1:
            break
    else:
        estimate.converged = False
    estimate.unidentified = unidentified
    if not inside.all():
        trips = choices.routes.weight
        estimate.notes.append(
            f"{trips[~inside].sum():,.0f} of {trips.sum():,.0f} trips took routes that {choices.loader.method.name} "
            "rules out, and were left out. LOADING markov can use them."
        )
    return estimate
