"""Fitting the model's numbers to today's trips, from what is usual elsewhere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Callable, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import csr_matrix

from ...common.feedback import Feedback
from .land import halved
from .model import Habits

FOLDS = 5
_DISTRICTS = 80  # among which the pattern of trips is compared
_END_ERROR, _PAIR_ERROR = 0.15, 0.25  # of the logarithm of a place's trips, and of a pair's
_MOST_ENDS, _MOST_PAIRS = 200, 400  # more errors than this count no more, since they are far from independent
_STEP = 0.02  # of a number's doubt, for its slope
_ROUNDS = 8
_MANY_PLACES = 1500
_TOLD = 0.7  # a number counts as fitted if the trips leave less than this share of the doubt about it

Model = Callable[[Habits], np.ndarray]  # gives `Seen.figures`, up to a factor


class Belief(NamedTuple):
    """What is thought of a number before the trips are seen."""

    usual: float
    doubt: float  # its standard deviation; of its logarithm, if it must be positive. 0 if it is not fitted
    least: float
    most: float

    def value(self, z: float) -> float:
        return float(self.usual * np.exp(z * self.doubt) if self.least > 0 else self.usual + z * self.doubt)

    def z(self, value: float) -> float:
        return float(np.log(value / self.usual) if self.least > 0 else value - self.usual) / self.doubt


def beliefs(spacing: float) -> dict[str, Belief]:
    """For each of the `Habits`. The more km of ``spacing`` between stops, the further people come to them."""
    return {
        "per_minute": Belief(0.04, 0.4, 0.015, 0.3),
        "spread": Belief(0.3, 0.8, 0.04, 1.0),
        "home_km": Belief(float(np.clip(1.7 * spacing, 0.8, 8.0)), 1.0, 0.1, 30.0),
        "work_km": Belief(float(np.clip(0.6 * spacing, 0.8, 2.0)), 1.0, 0.1, 30.0),
        "home_walk": Belief(1.0, 1.5, 0.01, 50.0),
        "work_walk": Belief(1.0, 1.5, 0.01, 50.0),
        "visits": Belief(0.1, 1.0, 0.001, 5.0),
        "home_density": Belief(0.0, 0.3, -0.7, 0.7),
        "work_density": Belief(0.2, 0.3, -0.7, 0.7),
        "distance_power": Belief(0.5, 0.7, -2.0, 3.0),
        "per_km": Belief(0.0, 0.03, -0.5, 0.1),
        "outbound": Belief(0.5, 0.25, 0.0, 1.0),
    }


@dataclass(frozen=True)
class Seen:
    """Today's trips at places, which are stations or zones. NaN is not known."""

    xy: np.ndarray  # [place, 2]
    starts: np.ndarray  # [place]
    ends: np.ndarray  # [place]
    between: np.ndarray | None  # [place, place]

    @cached_property
    def district(self) -> np.ndarray:
        """[place]"""
        xy, count = np.nan_to_num(self.xy), len(self.xy)
        if count <= _DISTRICTS:
            return np.arange(count)
        return halved(xy, np.zeros(count, dtype=np.int64), np.ones(count), _DISTRICTS)

    def figures(self, trips: np.ndarray) -> np.ndarray:
        """What is compared: the trips that start at each place, those that end there, and those between districts."""
        return np.concatenate([trips.sum(axis=1), trips.sum(axis=0), self._pattern(trips)])

    def _pattern(self, trips: np.ndarray | None) -> np.ndarray:
        if trips is None or self.between is None:
            return np.zeros(0)
        member = csr_matrix((np.isfinite(self.starts) * 1.0, (self.district, np.arange(len(self.xy)))))
        return (member @ (member @ trips).T).T.ravel()

    @cached_property
    def real(self) -> np.ndarray:
        """As `figures`."""
        return np.concatenate([self.starts, self.ends, self._pattern(self.between)])

    @cached_property
    def fold(self) -> np.ndarray:
        """[2, figure] the folds whose places it tells of. Those with counts are dealt out in turn."""
        counted = np.bincount(self.district, np.isfinite(self.starts) | np.isfinite(self.ends)) > 0
        fold = np.cumsum(counted) % FOLDS
        pairs = np.reshape(np.meshgrid(fold, fold), (2, -1))[:, : len(self.real) - 2 * len(self.xy)]
        return np.hstack([np.tile(fold[self.district], (2, 2)), pairs])

    def errors(self, figures: np.ndarray) -> np.ndarray:
        """[figure] in standard deviations; 0 where nothing is known.

        Small places count by their difference and large ones by their ratio. An outlier such as an airport is damped.
        """
        errors, count = np.zeros(len(figures)), 2 * len(self.xy)
        ends, pairs = (rows[np.isfinite(self.real[rows])] for rows in np.split(np.arange(len(figures)), [count]))
        for rows, small, usual, most in ((ends, 0.5, _END_ERROR, _MOST_ENDS), (pairs, 1.0, _PAIR_ERROR, _MOST_PAIRS)):
            if self.real[rows].any():
                floor = small * self.real[rows].mean()
                error = np.log((figures[rows] + floor) / (self.real[rows] + floor)) / usual
                if rows is ends:  # a place's starts and ends are much the same evidence
                    error /= (1 + error**2 / 16) ** 0.25 * np.sqrt(len(rows) / len(np.unique(rows % len(self.xy))))
                errors[rows] = error * min(np.sqrt(most / len(rows)), 1.0)
        return errors


class Fit(NamedTuple):
    habits: Habits
    fitted: frozenset[str]  # the others were assumed: the trips tell too little about them
    figures: np.ndarray | None = None  # the model's, as `Seen.figures`
    left_out: np.ndarray | None = None  # the same for starts and ends, each from a fit without its place


def usual_habits(believed: dict[str, Belief]) -> Fit:
    return Fit(Habits(**{name: belief.usual for name, belief in believed.items()}), frozenset())


def fit_habits(model: Model, seen: Seen, believed: dict[str, Belief], feedback: Feedback) -> Fit:
    """The likeliest numbers, by Gauss-Newton steps."""
    search = _Search(model, seen, believed, feedback)
    start = np.clip(0.0, search.low + _STEP, search.high - _STEP)
    errors, slopes, bounds = _shifted(search.errors), _shifted(search.slopes), (search.low + 1, search.high + 1)
    best = least_squares(errors, start + 1, slopes, bounds, ftol=5e-3, max_nfev=_ROUNDS)
    z = best.x - 1
    fit = Fit(search.habits(z), _told(list(search.free), best.jac, best.fun), search.figures(z))
    if len(np.unique(seen.fold[0, search.counted])) < FOLDS:
        return fit
    left_out = np.zeros(2 * len(seen.xy))
    for fold in range(FOLDS):
        kept = np.append((seen.fold != fold).all(axis=0), np.ones(len(z), dtype=bool))
        own = np.flatnonzero(seen.fold[0, : len(left_out)] == fold)
        left_out[own] = search.figures(search.refitted(z, best.fun, best.jac, kept))[own]
    return fit._replace(left_out=left_out)


class _Search:
    """The unknowns z are each number's distance from its usual value, in doubts; and last the logarithm of a factor."""

    def __init__(self, model: Model, seen: Seen, believed: dict[str, Belief], feedback: Feedback) -> None:
        self.seen, self.usual, self.feedback = seen, usual_habits(believed).habits, feedback
        self.free = {name: belief for name, belief in believed.items() if belief.doubt}
        self.model = lru_cache(maxsize=len(self.free) + 2)(model)
        self.low, self.high = np.array([*((b.z(b.least), b.z(b.most)) for b in self.free.values()), (-5.0, 5.0)]).T
        self.counted = np.flatnonzero(np.isfinite(seen.real[: 2 * len(seen.xy)]))
        self._last: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None  # z, its errors and their slopes

    def habits(self, z: np.ndarray) -> Habits:
        return self.usual._replace(**{name: belief.value(value) for (name, belief), value in zip(self.free.items(), z)})

    def figures(self, z: np.ndarray) -> np.ndarray:
        runs = self.model.cache_info().misses
        self.feedback.step(runs / (runs + 2 * len(z)))
        found = self.model(self.habits(z))
        return found * (np.exp(z[-1]) * self.seen.real[self.counted].sum() / (found[self.counted].sum() or 1.0))

    def errors(self, z: np.ndarray) -> np.ndarray:
        return np.append(self.seen.errors(self.figures(z)), z)

    def slopes(self, z: np.ndarray) -> np.ndarray:
        """[error, unknown]. Where each run takes seconds, they are measured once and then corrected (Broyden)."""
        here = self.errors(z)
        if self._last is not None and len(self.seen.xy) > _MANY_PLACES:
            before, errors, slopes = self._last
            step = z - before
            slopes = slopes + np.outer(here - errors - slopes @ step, step / (step @ step or 1.0))
        else:  # the last numbers first, since the model keeps its choice of stations until one of the first changes
            steps = np.diag(np.where(z + _STEP > self.high, -_STEP, _STEP))
            slopes = np.column_stack([(self.errors(z + step) - here) / step.sum() for step in steps[::-1]][::-1])
        self._last = z, here, slopes
        return slopes

    def refitted(self, z: np.ndarray, errors: np.ndarray, slopes: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """Two more steps from the whole fit, on the errors that are ``kept``."""

        def stepped(z: np.ndarray, errors: np.ndarray) -> np.ndarray:
            return np.clip(z - np.linalg.lstsq(slopes[kept], errors[kept], rcond=None)[0], self.low, self.high)

        first = stepped(z, errors)
        return stepped(first, self.errors(first))


def _shifted(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """scipy sizes its first step by the starting point, which must therefore not be near 0."""
    return lambda x: function(x - 1)


def _told(names: list[str], slopes: np.ndarray, errors: np.ndarray) -> frozenset[str]:
    """The numbers that the trips tell something about. The worse the fit, the less they tell."""
    own, errors = slopes[: -slopes.shape[1]], errors[: -slopes.shape[1]]
    misfit = max(errors @ errors / np.clip(np.count_nonzero(errors), 1, _MOST_PAIRS), 1.0)
    doubt = np.sqrt(np.diag(np.linalg.inv(own.T @ own / misfit + np.eye(slopes.shape[1]))))
    return frozenset(name for name, left in zip(names, doubt) if left < _TOLD)
