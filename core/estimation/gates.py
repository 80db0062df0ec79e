"""Balancing a matrix to gate counts, which needs no loading.

Furness's scaling cannot weigh counts that disagree, so this is Newton's method on the dual of the whole problem.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ...common.feedback import Feedback
from ..network.arrays import Demand, offsets

_CLOSE = 1e-8  # the error left in a gate's condition, as a share of its count
_ROUGH = 0.02  # the same for each Newton step, as a share of the error before it
_SCALINGS, _STEPS, _INNER_STEPS, _HALVINGS = 3, 60, 150, 50
_LARGEST_EXPONENT = 300.0


class Gates:
    """``shares`` is [gate, end], as from `Shares.of_ends`. A count without variance is a 0, and closes its ends.

    It remembers its multipliers μ, which are a good start for the next matrix.
    """

    def __init__(self, demand: Demand, shares: csr_matrix, count: np.ndarray, variance: np.ndarray) -> None:
        self.places = shares.shape[1] // 2
        self.origin, self.destination = demand.origin, demand.destination
        self._matrix = csr_matrix(
            (np.zeros(len(demand)), demand.destination, offsets(demand.origin, self.places)), (self.places,) * 2
        )
        self._closed = self._on_pairs(shares.T @ (variance == 0).astype(float)) > 0
        self.shares, self.count, self.variance = shares[variance > 0], count[variance > 0], variance[variance > 0]
        self._back = self.shares.T.tocsr()
        self.mu: np.ndarray | None = None
        self.converged = True

    def balance(self, logs: np.ndarray, feedback: Feedback) -> np.ndarray:
        """[pair] exp(logs + Σ share × μ) at the best μ."""
        logs = np.where(self._closed, -np.inf, logs)
        mu = self._scaled(logs) if self.mu is None else self.mu
        trips, value = self._dual(logs, mu)
        for _ in range(_STEPS):
            feedback.step()
            ends = self._ends(trips)
            slope = self.shares @ ends - self.count + self.variance * mu
            self.converged = bool((np.abs(slope) <= _CLOSE * (self.count + self.variance)).all())
            if self.converged:
                break
            step = self._newton_step(ends, slope)
            rounding = 1e-14 * (trips.sum() + np.abs(mu) @ self.count)
            for _ in range(_HALVINGS):
                new_trips, new_value = self._dual(logs, mu + step)
                if new_value <= value + 0.1 * (slope @ step) + rounding:
                    break
                step /= 2
            else:
                break
            mu, trips, value = mu + step, new_trips, new_value
        self.mu = mu
        return trips

    def level(self, trips: np.ndarray) -> float:
        """The factor at which the gates together see as many of these trips as they counted; 1 if they see none."""
        seen = self.shares @ self._ends(np.where(self._closed, 0.0, trips))
        return float(self.count[seen > 0].sum() / seen.sum()) if self.count[seen > 0].any() else 1.0

    def _on_pairs(self, by_end: np.ndarray) -> np.ndarray:
        return by_end[: self.places][self.origin] + by_end[self.places :][self.destination]

    def _ends(self, trips: np.ndarray) -> np.ndarray:
        """[end] the trips, which `_crossed` then multiplies by."""
        self._matrix.data = trips
        return self._crossed(np.ones(2 * self.places))

    def _crossed(self, by_end: np.ndarray) -> np.ndarray:
        """[end] the sum over its trips of the value at their other end."""
        return np.concatenate([self._matrix @ by_end[self.places :], self._matrix.T @ by_end[: self.places]])

    def _dual(self, logs: np.ndarray, mu: np.ndarray) -> tuple[np.ndarray, float]:
        trips = np.exp(np.minimum(logs + self._on_pairs(self._back @ mu), _LARGEST_EXPONENT))
        return trips, float(trips.sum() + mu @ (self.variance * mu / 2 - self.count))

    def _scaled(self, logs: np.ndarray) -> np.ndarray:
        """A start near enough for Newton's method: each gate makes up half of its error, as a trip passes two."""
        mu = np.zeros(len(self.count))
        for _ in range(_SCALINGS if len(mu) else 0):
            seen = self.shares @ self._ends(self._dual(logs, mu)[0])
            known = (seen > 0) & (self.count > 0)
            mu[known] += (np.log(self.count[known]) - np.log(seen[known])) / 2
        return mu

    def _newton_step(self, ends: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """By conjugate gradients. scipy's takes its tolerance by a name that differs between our versions."""
        diagonal = self.shares @ ends + self.variance
        step, rest = np.zeros(len(slope)), -slope
        direction = rest / diagonal
        size = first = rest @ direction
        for _ in range(_INNER_STEPS):
            by_end = self._back @ direction
            bent = self.shares @ (ends * by_end + self._crossed(by_end)) + self.variance * direction
            length = size / (direction @ bent)
            step, rest = step + length * direction, rest - length * bent
            size, before = rest @ (rest / diagonal), size
            if size <= _ROUGH**2 * first:
                break
            direction = rest / diagonal + size / before * direction
        return step
