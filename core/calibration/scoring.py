"""A whole calibration: a fit to all the data, and a second one that is scored on data that it did not see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..network.costs import Weights
from .choices import Choices
from .counted import SEGMENTS, Counted
from .estimate import Estimate, NotEstimable
from .least_squares import CountsProblem
from .likelihood import fit_best_loading, fit_likelihood
from .logratio import fit_log_ratio
from .tastes import fit_tastes

ROUTES = "routes"
_FEWEST_HELD_OUT = 3
_TOO_LITTLE = "There is no held-out score, because the rest of the data is too little."


@dataclass
class Scores:
    """Observed counts or route shares, beside the model's."""

    observed: np.ndarray
    before: np.ndarray
    after: np.ndarray
    unseen: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # positions held out
    held_out: np.ndarray = field(default_factory=lambda: np.zeros(0))  # the second fit's values there


class Holdout(NamedTuple):
    share: float
    seed: int

    def of(self, keys: np.ndarray) -> np.ndarray:
        """[item] whether the second fit leaves it out. Items with one key go together."""
        distinct, which = np.unique(keys, return_inverse=True)
        size = int(self.share * len(distinct))
        hidden = np.random.default_rng(self.seed).permutation(len(distinct)) < (size if size >= _FEWEST_HELD_OUT else 0)
        return hidden[which]


class RouteMethod(NamedTuple):
    name: str
    free_loading: bool  # whether the likelihood may pick the loading
    weighted: bool
    cobb_douglas: bool
    cells: int

    def fit(self, choices: Choices, start: Weights, terms: Sequence[str], feedback: Feedback) -> Estimate:
        if self.name == "log-ratio":
            return fit_log_ratio(choices, start, terms, self.weighted, feedback)
        if self.name == "tastes":
            return fit_tastes(choices, start, terms, self.cobb_douglas, self.cells, self.weighted, feedback)
        return fit_likelihood(choices, start, terms, feedback)


class Calibration(NamedTuple):
    method: str
    loading: str
    estimate: Estimate
    scores: dict[str, Scores]  # by `ROUTES` or the kind of count, the main one first
    data: Choices | Counted


def calibrate_to_routes(
    choices: Choices, method: RouteMethod, start: Weights, terms: Sequence[str], holdout: Holdout, feedback: Feedback
) -> Calibration:
    contested, likelihood = choices.contested, method.name == "likelihood"
    unseen = holdout.of(contested.routes.pair)
    stage = feedback.part(0.0, 0.6 if unseen.any() else 1.0)
    if likelihood and method.free_loading:
        choices, estimate = fit_best_loading(choices, start, terms, stage)
        feedback.info(f"Loading: {choices.loader.method.name}.")
    else:
        estimate = method.fit(choices, start, terms, stage)
    scores = Scores(contested.shares, contested.predicted([start]), contested.predicted(estimate.classes))
    if unseen.any():
        seen = choices if likelihood else contested
        seen = seen.take(~np.isin(seen.routes.pair, contested.routes.pair[unseen]))
        try:  # the likelihood has one maximum, so it may start near
            second = method.fit(seen, estimate.classes[0] if likelihood else start, terms, feedback.part(0.6, 1.0))
        except NotEstimable as error:
            feedback.info(f"{_TOO_LITTLE} {error}")
        else:
            scores.unseen, scores.held_out = np.flatnonzero(unseen), contested.take(unseen).predicted(second.classes)
    return Calibration(method.name, choices.loader.method.name, estimate, {ROUTES: scores}, choices)


def calibrate_to_counts(
    problem: CountsProblem, start: Weights, terms: Sequence[str], holdout: Holdout, feedback: Feedback
) -> Calibration:
    counted, quiet = problem.counted, feedback.part(0, 0)
    unseen, on_segments = np.zeros(len(counted.kind), dtype=bool), counted.kind == SEGMENTS
    unseen[on_segments] = holdout.of(np.flatnonzero(on_segments))
    unseen[~on_segments] = holdout.of(counted.item[~on_segments])  # a station's boardings would give its transfers away
    estimate = problem.fit(start, terms, feedback.part(0.0, 0.55 if unseen.any() else 1.0))
    before, after = (problem.flows(weights, quiet) for weights in (start, estimate.classes[0]))
    scores = {kind: Scores(counted.observed[rows], before[rows], after[rows]) for kind, rows in counted.kinds.items()}
    if unseen.any():
        try:
            second = replace(problem, counted=counted.take(~unseen)).fit(start, terms, feedback.part(0.55, 1.0))
        except NotEstimable as error:
            feedback.info(f"{_TOO_LITTLE} {error}")
        else:
            flows = problem.flows(second.classes[0], quiet)
            for kind, rows in counted.kinds.items():
                scores[kind].unseen, scores[kind].held_out = np.flatnonzero(unseen[rows]), flows[rows[unseen[rows]]]
    return Calibration("counts", problem.loader.method.name, estimate, scores, counted)
