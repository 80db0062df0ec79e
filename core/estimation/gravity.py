"""A prior where there is none: exp(−β × logsum), balanced to the gates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Callable

import numpy as np
from scipy.optimize import brentq

from ...common.errors import InputError
from ...common.feedback import Feedback
from .counts import SEGMENT, Counts
from .entropy import Matrix
from .gates import Gates
from .shares import Shares

# The search is over the logarithm of β times the mean cost of all pairs.
USUAL = 3.0
_LOW, _HIGH = math.log(0.01), math.log(60.0)
_FIRST_STEP, _LONGEST_STEP, _CLOSE, _TRIALS = 0.2, 1.5, 0.01, 10
_FLOOD = 10.0  # without gates, β is not believed if it gives this many times the trips of the usual one
_TELLING = 1e-3  # the least share by which the flows must change with ln β, if counts are to fix it


@dataclass
class Gravity:
    trips: np.ndarray  # [pair]
    beta: float  # per minute
    source: str  # of β: "mean time", "counts" or "assumed"
    at_limit: bool = False


def gravity(
    shares: Shares,
    cost: np.ndarray,
    time: np.ndarray,
    riding: np.ndarray,
    counts: Counts,
    mean_time: float | None,
    near: Gravity | None,
    feedback: Feedback,
) -> Gravity:
    """The arrays are by pair. β gives ``mean_time``, or else the best fit to the counts on segments.

    A pair's trips are in proportion to its share of ``riding``, or short walks that no count sees would swamp the rest.
    """
    unit = float(np.average(np.abs(cost), weights=riding)) or 1.0
    relative = np.maximum(cost - cost[riding > 0].min(), 0.0) / unit
    variance = counts.variance(shares.routed)
    on_segments, at_gates = counts.fitted & (counts.kind == SEGMENT), counts.fitted & (counts.kind != SEGMENT)
    quiet = feedback.part(0, 0)
    with np.errstate(divide="ignore"):
        size = np.log(riding)
    flow = shares.load(np.exp(size - USUAL * relative), quiet).flow[:, 0] if shares.zoned and at_gates.any() else None
    gates = Gates(shares.loader.demand, shares.of_ends(flow)[at_gates], counts.value[at_gates], variance[at_gates])
    count, deviation = counts.value[on_segments], np.sqrt(variance[on_segments])
    levelled = bool(counts.value[at_gates].any())

    def trips_at(log_beta: float) -> np.ndarray:
        logs = size - math.exp(log_beta) * relative
        gates.mu = None
        return gates.balance(logs + math.log(gates.level(np.exp(logs))), quiet)

    @cache
    def against_counts(log_beta: float) -> tuple[np.ndarray, float]:
        """The errors in standard deviations, and the factor on the trips."""
        done = min(against_counts.cache_info().currsize / _TRIALS, 1.0)
        assigned = Matrix.of(shares, trips_at(log_beta), feedback.part(done, done)).assigned[on_segments]
        level = 1.0 if levelled or not assigned.any() else count.sum() / assigned.sum()
        return (level * assigned - count) / deviation, level

    found: float | None = None
    if mean_time is not None:
        found = _for_mean_time(trips_at, time, mean_time)
    elif on_segments.any():
        start = math.log(near.beta * unit if near else USUAL)
        found = _least_squares(lambda b: against_counts(b)[0], start, _TELLING * math.hypot(*count / deviation))
        if found is not None and not levelled:  # a steep β can flood short pairs that pass no count
            own, usual = (against_counts(b)[1] * trips_at(b).sum() for b in (found, math.log(USUAL)))
            found = None if found in (_LOW, _HIGH) or own > _FLOOD * usual else found
    source = "assumed" if found is None else "counts" if mean_time is None else "mean time"
    found = math.log(USUAL) if found is None else found
    level = 1.0 if levelled else against_counts(found)[1]
    return Gravity(level * trips_at(found), math.exp(found) / unit, source, found in (_LOW, _HIGH))


def _least_squares(errors: Callable[[float], np.ndarray], start: float, least_slope: float) -> float | None:
    """The ln β of the least errors, by secants; None if they do not depend on it. A trial costs a loading."""
    tried = [start, start + (_FIRST_STEP if start + _FIRST_STEP < _HIGH else -_FIRST_STEP)]
    while True:
        best = min(tried, key=lambda b: errors(b) @ errors(b))
        other = min((b for b in tried if b != best), key=lambda b: abs(b - best))
        slope = (errors(other) - errors(best)) / (other - best)
        if np.linalg.norm(slope) <= least_slope:
            return None if len(tried) == 2 else best
        step = np.clip(-(slope @ errors(best)) / (slope @ slope), -_LONGEST_STEP, _LONGEST_STEP)
        trial = float(np.clip(best + step, _LOW, _HIGH))
        if len(tried) == _TRIALS or min(abs(trial - b) for b in tried) < _CLOSE:
            return best
        tried.append(trial)


def _for_mean_time(trips_at: Callable[[float], np.ndarray], time: np.ndarray, wanted: float) -> float:
    @cache
    def mean(log_beta: float) -> float:
        trips = trips_at(log_beta)
        return float((trips * time).sum() / trips.sum()) if trips.any() else wanted

    usual = math.log(USUAL)
    if math.isclose(mean(usual), wanted, rel_tol=1e-6):
        return usual
    other = _HIGH if mean(usual) > wanted else _LOW
    if (mean(usual) - wanted) * (mean(other) - wanted) > 0:
        raise InputError(
            f"MEAN_TIME is {wanted:g} minutes, but with this network and these counts the mean trip takes between "
            f"{mean(_HIGH):.3g} and {mean(_LOW):.3g}. It runs from door to door, waits and walks included."
        )
    return float(brentq(lambda log_beta: mean(log_beta) - wanted, usual, other, xtol=1e-5))
