"""From a prior, or from none, to an estimate and its score on held-out counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.feedback import Feedback
from .counts import SEGMENT, Counts
from .entropy import Fitted, Matrix, fit_counts
from .gravity import Gravity, gravity
from .shares import Shares

_FEWEST_HELD_OUT = 3


@dataclass
class Estimate:
    prior: Matrix  # as the fit started from it
    fitted: Fitted
    unseen: np.ndarray  # [count] whether no trip of the prior passes it
    gravity: Gravity | None = None
    factor: float = 1.0  # by which the prior was scaled


@dataclass
class Problem:
    """The arrays are indexed by pair of the shares."""

    shares: Shares
    prior: np.ndarray | None
    cost: np.ndarray
    time: np.ndarray
    riding: np.ndarray  # the share of its trips that any count could see
    mean_time: float | None
    scale_prior: bool
    max_iterations: int

    def estimate(self, counts: Counts, feedback: Feedback, like: Estimate | None = None) -> Estimate:
        """``like`` is an estimate from much the same counts, to start near."""
        shares, model, factor, trips = self.shares, None, 1.0, self.prior
        if trips is None:
            near = None if like is None else like.gravity
            stage = feedback.part(0, 0.25)
            model = gravity(shares, self.cost, self.time, self.riding, counts, self.mean_time, near, stage)
            trips = model.trips
        prior = Matrix.of(shares, trips, feedback.part(0, 0))
        unseen = prior.assigned <= 0
        counts = counts.without(unseen)
        if self.scale_prior and model is None and counts.value[counts.fitted].any():
            factor = float(counts.value[counts.fitted].sum() / prior.assigned[counts.fitted].sum())
            prior = Matrix.of(shares, factor * trips, feedback.part(0, 0))
        start = None if like is None else like.fitted.multipliers
        stage = feedback.part(0.25 if model else 0, 1)
        fitted = fit_counts(shares, prior.trips, counts, self.max_iterations, stage, start)
        return Estimate(prior, fitted, unseen, model, factor)

    def with_holdout(
        self, counts: Counts, share: float, seed: int, feedback: Feedback
    ) -> tuple[Estimate, np.ndarray, np.ndarray]:
        """The estimate from all counts; the positions of some; and what a fit without those assigns to them."""
        among = np.flatnonzero(counts.fitted & (counts.kind == SEGMENT))
        among = among if len(among) or (counts.kind == SEGMENT).any() else np.flatnonzero(counts.fitted)
        hidden = np.sort(np.random.default_rng(seed).permutation(among)[: int(share * len(among))])
        rest = counts.without(np.isin(np.arange(len(counts)), hidden))
        if len(hidden) < _FEWEST_HELD_OUT or not rest.value[rest.fitted].any():
            return self.estimate(counts, feedback), hidden[:0], np.zeros(0)
        second = self.estimate(rest, feedback.part(0, 0.5))
        return self.estimate(counts, feedback.part(0.5, 1), second), hidden, second.fitted.matrix.assigned[hidden]
