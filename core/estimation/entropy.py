"""The trips x that minimise Σ (x ln(x / prior) − x) + Σ (assigned − counted)² / (2 × variance).

They are prior × exp(Σ share × λ), with one λ for each count. The λ minimise the dual
Σ x − Σ λ × counted + Σ λ² × variance / 2, whose slope costs one skim and one loading. The λ of gates that do not depend
on the routes are solved for at each step: being nearly exact, they would slow the search most.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...common.feedback import Feedback
from ..assignment.method import Loaded
from .counts import Counts
from .gates import Gates
from .shares import Shares

_CLOSE = 1e-3  # the error left in the counts' conditions, as a share of the counts: the root of the mean square
_CLOSE_EACH = 1e-2  # and in any one
_MEMORY = 50  # steps that L-BFGS remembers
_LEVEL, _TRIALS = 0.2, 12  # a line search ends at this share of its first slope, or after so many trials
_BOLDEST = 3.0  # the most that its first trial adds to the logarithm of any pair's trips


@dataclass
class Matrix:
    trips: np.ndarray  # [pair]
    loaded: Loaded
    assigned: np.ndarray  # [count]

    @classmethod
    def of(cls, shares: Shares, trips: np.ndarray, feedback: Feedback) -> Matrix:
        loaded = shares.load(trips, feedback)
        return cls(trips, loaded, shares.assigned(trips, loaded))


@dataclass
class Fitted:
    matrix: Matrix
    balanced: np.ndarray  # [pair] the trips before any routed count is heeded
    multipliers: np.ndarray  # [count] λ of the routed ones
    converged: bool


def fit_counts(
    shares: Shares, prior: np.ndarray, counts: Counts, most: int, feedback: Feedback, start: np.ndarray | None = None
) -> Fitted:
    """At most ``most`` iterations, each of a skim and a loading. ``start`` are the multipliers of a like fit."""
    variance = counts.variance(shares.routed)
    direct, routed = counts.fitted & ~shares.routed, counts.fitted & shares.routed
    gates = Gates(shares.loader.demand, shares.of_ends()[direct], counts.value[direct], variance[direct])
    with np.errstate(divide="ignore"):
        logs = np.log(prior)
    trips = balanced = gates.balance(logs, feedback)
    count, variance, size = counts.value * routed, np.where(routed, variance, 1.0), counts.spread(shares.routed)
    size = np.where(routed, size, 1.0)
    multipliers = np.zeros(len(counts)) if start is None else start * routed
    if multipliers.any():
        logs += shares.along(multipliers, feedback.part(0, 0))
        trips = gates.balance(logs, feedback)
    steps = _QuasiNewton()
    best: list[tuple[float, Fitted]] = []
    for iteration in range(most + 1):
        stage = feedback.part(1 - 0.85**iteration, 1 - 0.85 ** (iteration + 1))
        matrix = Matrix.of(shares, trips, stage.part(0, 0.5))
        pull = variance * multipliers - count
        slope = matrix.assigned * routed + pull
        close = slope @ (slope / size) <= _CLOSE**2 * size[routed].sum() and (np.abs(slope) <= _CLOSE_EACH * size).all()
        excess = slope @ (slope / variance)  # twice the most by which the trips can miss the least objective
        if not best or close or excess < best[0][0]:
            best = [(excess, Fitted(matrix, balanced, multipliers, bool(close) and gates.converged))]
        if close or iteration == most:
            break
        direction = steps.direction(multipliers, slope, matrix.assigned * routed + variance)
        along = shares.along(direction, stage.part(0.5, 1))
        line = direction @ slope, direction @ pull, direction @ (variance * direction)
        length, trips = _line_search(gates, logs, along, *line, stage)
        logs, multipliers = logs + length * along, multipliers + length * direction
    return best[0][1]


class _QuasiNewton:
    """The directions of L-BFGS. scipy's would load the network for each trial along a line, which needs no loading."""

    def __init__(self) -> None:
        self.changes: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)  # of the point, and of the slope
        self.last: tuple[np.ndarray, np.ndarray] | None = None

    def direction(self, point: np.ndarray, slope: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
        """``diagonal`` is roughly that of the Hessian."""
        if self.last is not None and (point - self.last[0]) @ (slope - self.last[1]) > 0:
            self.changes.append((point - self.last[0], slope - self.last[1]))
        self.last, direction, weights = (point, slope), -slope, []
        for s, y in reversed(self.changes):
            weights.append(s @ direction / (s @ y))
            direction = direction - weights[-1] * y
        direction = direction / diagonal
        if self.changes:
            s, y = self.changes[-1]
            direction *= s @ y / (y @ (y / diagonal))
        for (s, y), weight in zip(self.changes, reversed(weights)):
            direction += (weight - y @ direction / (s @ y)) * s
        return direction


def _line_search(
    gates: Gates, logs: np.ndarray, along: np.ndarray, first: float, pull: float, bend: float, feedback: Feedback
) -> tuple[float, np.ndarray]:
    """A step at which the dual is nearly level, and the trips there.

    At a step t its slope is Σ trips × along + pull + t × bend, which is ``first`` at 0.
    """
    low, at_low, high, at_high = 0.0, first, np.inf, np.inf
    length = _BOLDEST / max(along.max(initial=0.0), _BOLDEST)
    for trial in range(_TRIALS):
        trips = gates.balance(logs + length * along, feedback)
        slope = (trips * along).sum() + pull + length * bend
        if abs(slope) <= -_LEVEL * first or trial == _TRIALS - 1:
            break
        low, at_low, high, at_high = (length, slope, high, at_high) if slope < 0 else (low, at_low, length, slope)
        if high == np.inf:
            length *= first / min(first - slope, first / 4)
        else:
            length = low + (high - low) * float(np.clip(at_low / (at_low - at_high), 0.1, 0.9))
    return length, trips
