"""Scaling a matrix to its margins: the A(i) and B(j) of a doubly constrained gravity model."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.special import logsumexp

from ...common.errors import InputError
from ...common.feedback import Feedback

_CLOSE = 1e-10  # the relative error left in any margin
_SCALINGS = 500
_NEWTON_STEPS = 300
_UNITS = 10**9  # the total, in the whole units that a maximum flow needs


def shortfall(open_: np.ndarray, productions: np.ndarray, attractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Origins that together produce more than all the destinations open to them attract; and those destinations.

    Both are empty if the margins can be met. They are the two sides of a minimum cut.
    """
    n, total = len(productions), productions.sum()
    supply, room = np.floor(productions / total * _UNITS), np.ceil(attractions / total * _UNITS)
    i, j = np.nonzero(open_)
    zones = np.arange(n)
    tails = np.concatenate([np.full(n, 2 * n), i, n + zones]).astype(np.int32)
    heads = np.concatenate([zones, n + j, np.full(n, 2 * n + 1)]).astype(np.int32)
    capacity = np.concatenate([supply, np.full(len(i), _UNITS), room]).astype(np.int32)
    graph = coo_matrix((capacity, (tails, heads)), shape=(2 * n + 2, 2 * n + 2)).tocsr()
    found = maximum_flow(graph, 2 * n, 2 * n + 1)
    if found.flow_value == supply.sum():
        return zones[:0], zones[:0]
    flow = found.flow if hasattr(found, "flow") else found.residual  # its name before scipy 1.9
    reached = np.sort(breadth_first_order((graph - flow) > 0, 2 * n, return_predecessors=False))
    return reached[reached < n], reached[(reached >= n) & (reached < 2 * n)] - n


class Balancer:
    """Remembers its factors, which are a good start for the next matrix."""

    def __init__(self, productions: np.ndarray, attractions: np.ndarray) -> None:
        self.rows, self.columns = productions > 0, attractions > 0
        self.productions, self.attractions = productions[self.rows], attractions[self.columns]
        self.b: np.ndarray | None = None

    def balance(self, utility: np.ndarray, feedback: Feedback) -> np.ndarray:
        """exp(utility(i, j) + a(i) + b(j)), with a and b such that the margins hold."""
        trips = np.zeros_like(utility)
        if len(self.productions):
            inner = utility[np.ix_(self.rows, self.columns)]
            b = -(inner - inner.max(axis=1, keepdims=True)).max(axis=0) if self.b is None else self.b
            self.b = self._furness(inner, b)
            found = self._rows_fitted(inner, self.b)
            if np.abs(found.sum(axis=0) / self.attractions - 1).max() > 10 * _CLOSE:
                self.b = self._newton(inner, self.b, feedback)
                found = self._rows_fitted(inner, self.b)
            trips[np.ix_(self.rows, self.columns)] = found
        return trips

    def _rows_fitted(self, utility: np.ndarray, b: np.ndarray) -> np.ndarray:
        weights = utility + b
        weights = np.exp(weights - weights.max(axis=1, keepdims=True))
        return weights * (self.productions / weights.sum(axis=1))[:, None]

    def _furness(self, utility: np.ndarray, b: np.ndarray) -> np.ndarray:
        seed, factor = self._rows_fitted(utility, b), np.ones(len(b))
        with np.errstate(all="ignore"):
            for _ in range(_SCALINGS):
                # einsum, since a threaded BLAS would make the last bits depend on the thread count
                rows = self.productions / np.einsum("ij,j->i", seed, factor)
                better = self.attractions / np.einsum("ij,i->j", seed, rows)
                if not (np.isfinite(better).all() and better.min() > 0):
                    break
                factor, change = better, np.abs(better / factor - 1).max()
                if change < _CLOSE:
                    break
        return b + np.log(factor)

    def _newton(self, utility: np.ndarray, b: np.ndarray, feedback: Feedback) -> np.ndarray:
        """Damped Newton on the dual, for a sharp θ or tight margins, under which scaling crawls."""

        def dual(b: np.ndarray) -> float:
            return float(self.productions @ logsumexp(utility + b, axis=1) - self.attractions @ b)

        damping, value = 1e-2, dual(b)
        for _ in range(_NEWTON_STEPS):
            feedback.step()
            trips = self._rows_fitted(utility, b)
            totals = trips.sum(axis=0)
            if np.abs(totals / self.attractions - 1).max() < _CLOSE:
                return b
            hessian = np.diag(totals + damping * self.attractions) - trips.T @ (trips / self.productions[:, None])
            trial = b + np.linalg.solve(hessian, self.attractions - totals)
            if dual(trial) <= value + 1e-13 * (abs(value) + self.attractions @ np.abs(b)):
                b, value, damping = trial, dual(trial), max(damping / 5, 1e-12)
            else:
                damping *= 8
        if np.abs(totals / self.attractions - 1).max() < 1e-7:
            return b
        raise InputError("The productions and attractions could not be balanced. Check that theta is per minute.")
