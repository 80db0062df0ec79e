"""The values that a fit may take: no weight below 0, and a field's only so far that no arc's cost is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from ..network.costs import FIELD, Weights, attribute, price
from ..network.graph import Graph

_MARGIN = 1e-9  # keeps a cost at its limit from being rounded below 0
_MOST_LIMITS = 200  # few arcs ever bind, so they are taken in one at a time


def unit_of(graph: Graph, term: str) -> float:
    """The usual size of a field where it is not 0, so that searches do not depend on its unit. 1 for other terms."""
    values = np.abs(attribute(graph, term)) if term.startswith(FIELD) else np.zeros(0)
    return float(values[values > 0].mean()) if values.any() else 1.0


def _roots(quadratic: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    scale = np.sqrt(np.maximum(np.diag(quadratic), 1e-300))
    values, vectors = np.linalg.eigh(quadratic / np.outer(scale, scale))
    return scale, vectors, np.sqrt(np.maximum(values, 1e-14 * values.max()))


def nonnegative_minimum(quadratic: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The x ≥ 0 that minimises x'Qx / 2 − b'x."""
    scale, vectors, root = _roots(quadratic)
    return nnls((vectors * root).T, vectors.T @ (linear / scale) / root, maxiter=100 * len(linear))[0] / scale


def allowed_minimum(quadratic: np.ndarray, linear: np.ndarray, plain: np.ndarray, terms: Sequence[str]) -> np.ndarray:
    """The same for coefficients of `design`, whose first part is ``plain``. It is solved by its dual."""
    signed = np.array([False, *(term.startswith(FIELD) for term in terms)])
    if not signed.any():
        return nonnegative_minimum(quadratic, linear)
    scale, vectors, root = _roots(quadratic)
    whiten = vectors / root / scale[:, None]  # Q⁻¹ = W W'
    limits = np.vstack([np.eye(len(linear))[~signed], plain[plain.any(axis=1)]]) @ whiten
    limits /= np.linalg.norm(limits, axis=1, keepdims=True)
    free = point = whiten.T @ linear
    binding: list[int] = []
    for _ in range(_MOST_LIMITS):
        slack = limits @ point
        if slack.min() >= -1e-12 * np.linalg.norm(free):
            break
        binding.append(int(slack.argmin()))
        point = free + limits[binding].T @ nnls(limits[binding].T, -free, maxiter=100 * len(binding))[0]
    return np.where(signed, whiten @ point, np.maximum(whiten @ point, 0.0))


def allowed(graph: Graph, weights: Weights) -> Weights:
    """``weights``, with the fields that make some cost negative drawn towards 0 until none is."""
    for _ in range(_MOST_LIMITS if weights.fields else 0):
        cost = price(graph, weights).base
        below = np.flatnonzero(cost < 0)
        if not len(below):
            return weights
        parts = {term: value * attribute(graph, term)[below] for term, value in weights.fields.items()}
        gain = sum(np.minimum(part, 0.0) for part in parts.values())
        keep = max(float(np.min(1 - cost[below] / gain)) - _MARGIN, 0.0)
        weights = weights.but({term: keep * weights.of(term) for term, part in parts.items() if part.min() < 0})
    return weights.but(dict.fromkeys(weights.fields, 0.0))


def at_limit(graph: Graph, weights: Weights, terms: Sequence[str]) -> list[str]:
    """The fields among ``terms`` that a slightly larger gain would make some cost negative by."""
    found = []
    for term in (term for term in terms if term.startswith(FIELD)):
        value, nudge = weights.of(term), 1e-6 / unit_of(graph, term)
        for moved in (1.001 * value - nudge, 1.001 * value + nudge):
            if term not in found and price(graph, weights.but({term: moved})).base.min() < 0:
                found.append(term)
    return found
