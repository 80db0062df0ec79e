"""Least squares of assigned against counted flow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import csr_matrix, diags, vstack

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.rules.markov import Divergence
from ..network.costs import FIELD, Weights, price
from .counted import SEGMENTS, Counted
from .estimate import Estimate, Key, NotEstimable, converging_start, identifiable, sums_walks
from .limits import allowed, unit_of
from .markov_slopes import markov_slopes
from .strategy_slopes import has_strategy_slopes, strategy_slopes

# What counts as a modest change in each term. It scales the search, and the regularisation.
# θ is searched as its logarithm. A field's is in minutes for its usual size.
_MODEST = {"theta": 0.2, "ride": 0.15, "wait": 1.0, "transfer": 1.0, "boarding": 2.0, "crowding": 5.0, "platform": 2.0}
_MODEST_FIELD = 2.0
_RANGES = {"theta": (np.log(1e-3), np.log(100.0)), "ride": (0.1, np.inf)}
_NUDGE = 1e-5
_STRIDES = (0.3, 1.0, 3.0)  # of a modest change: the spans over which a slope is taken where flows move in steps
_HOPS = (3.0, 2.0, 1.0, 0.5, 0.25, 0.1, 0.05)  # likewise: the moves that are tried there, to get off a flat step
_NEAR = 0.01  # of a modest change: a value this near its least is tried at that
_TOTAL = 0.7  # the weight of the stations' total, against that of one station of mean size
_SETTLED = 2e-3  # the relative gain in the sum of squares under which the search ends


@dataclass
class CountsProblem:
    loader: Loader
    counted: Counted
    per_line: bool
    regularisation: float
    max_iterations: int

    def flows(self, weights: Weights, feedback: Feedback, frozen: Weights | None = None) -> np.ndarray:
        """[count] the model's value."""
        graph = self.loader.graph
        loaded = self.loader.load([price(graph, weights)], feedback, frozen=[price(graph, frozen)] if frozen else None)
        return self.counted.arcs @ loaded.flow[:, 0]

    def fit(self, start: Weights, terms: Sequence[str], feedback: Feedback) -> Estimate:
        loading, quiet = self.loader.method.loading, feedback.part(0, 0)
        theta = float(np.clip(start.theta or 1.0, *np.exp(_RANGES["theta"])))
        start = replace(start, theta=theta)
        start, flows = converging_start(self.loader, start, terms, lambda weights: self.flows(weights, quiet), quiet)
        names = ["theta", *terms] if loading.logit else list(terms)
        probe = _Search(self, start, [(term, None) for term in names])
        slopes = probe.slopes(probe.first, quiet) / probe.units
        floor = np.full(len(names), 1e-14 * np.sum(flows**2))
        kept, unidentified = identifiable(slopes.T @ slopes, floor, names, "no counted flow depends on it")
        lines = range(self.loader.graph.network.line_count if self.per_line else 0)
        keys = [probe.keys[k] for k in kept] + [(term, line) for term in ("ride", "boarding") for line in lines]
        if not keys:
            raise NotEstimable(
                f"Nothing can be estimated: LOADING {loading.name} has no θ, and no counted flow depends on another "
                "term. Take a LOADING with a θ, or name TERMS or ATTRIBUTES."
            )
        dropped = [term for term in unidentified if start.of(term) and term.startswith(FIELD)]
        if dropped:  # a value that was only a start must not stay
            estimate = self.fit(start.but(dict.fromkeys(dropped, 0.0)), [names[k] for k in kept[1:]], feedback)
        else:
            estimate = _Search(self, start, keys).run(flows, feedback)
        estimate.unidentified.update(unidentified)
        if not loading.logit:
            estimate.unidentified["theta"] = f"under LOADING {loading.name} it has no effect"
        return estimate


class _Search:
    """A point holds a value for each of ``keys``."""

    def __init__(self, problem: CountsProblem, start: Weights, keys: list[Key]) -> None:
        self.problem, self.start, self.keys, self.graph = problem, start, keys, problem.loader.graph
        terms = [term for term, _ in keys]
        self.fields = np.array([term.startswith(FIELD) for term in terms], dtype=bool)
        self.units = np.array([unit_of(self.graph, term) for term in terms])
        self.modest = np.array([_MODEST.get(term, _MODEST_FIELD) for term in terms]) / self.units
        ranges = [_RANGES.get(term, (-np.inf if term.startswith(FIELD) else 0.0, np.inf)) for term in terms]
        self.low, self.high = np.reshape(ranges, (-1, 2)).T
        self.first = self.point(start)
        self.calls = 0

    def point(self, weights: Weights) -> np.ndarray:
        values = [weights.by_line.get(key, weights.of(key[0])) for key in self.keys]  # type: ignore[arg-type]
        return np.array([np.log(value) if key[0] == "theta" else value for key, value in zip(self.keys, values)])

    def weights(self, point: np.ndarray) -> Weights:
        """Those at the point, or the nearest that make no cost negative."""
        values = [float(np.exp(value) if key[0] == "theta" else value) for key, value in zip(self.keys, point)]
        common = {term: value for (term, line), value in zip(self.keys, values) if line is None}
        by_line = {(term, line): value for (term, line), value in zip(self.keys, values) if line is not None}
        return allowed(self.graph, replace(self.start.but(common), by_line={**self.start.by_line, **by_line}))

    def run(self, first_flows: np.ndarray, feedback: Feedback) -> Estimate:
        problem, modest = self.problem, self.modest
        weigh, noise = _weighing(problem.counted, first_flows)
        # With terms for each line, counts alone would drive θ up without end: a sharper model can trace them closer.
        pull = np.diag(problem.regularisation * noise / modest)[: len(modest) if problem.per_line else 0]

        def beyond(point: np.ndarray) -> np.ndarray:
            """Past a field's limit the flows stand still, so this leads the search back."""
            return ((point - self.point(self.weights(point))) * noise / modest)[self.fields]

        def residuals(point: np.ndarray) -> np.ndarray:
            self.calls += 1
            try:
                flows = problem.flows(self.weights(point), feedback.part(*[1 - 0.9**self.calls] * 2))
            except Divergence:
                return np.full(weigh.shape[0] + len(pull) + self.fields.sum(), np.inf)
            misfit = weigh @ (flows - problem.counted.observed)
            return np.concatenate([misfit, pull @ (point - self.first), beyond(point)])

        def jacobian(point: np.ndarray) -> np.ndarray:
            stage = feedback.part(1 - 0.9**self.calls, 1 - 0.9 ** (self.calls + 1))
            steps = _NUDGE / self.units
            back = np.column_stack([beyond(point + nudge) - beyond(point) for nudge in np.diag(steps)]) / steps
            return np.vstack([weigh @ self.slopes(point, stage), pull, back])

        inside = np.clip(self.first, self.low + 0.1 * modest, self.high - 0.1 * modest)  # it crawls along a bound
        settings = {"ftol": _SETTLED, "xtol": 1e-4, "x_scale": modest, "max_nfev": problem.max_iterations}
        found = least_squares(residuals, inside, jacobian, (self.low, self.high), **settings)
        if not np.isfinite(found.cost):
            raise NotEstimable("The fit failed, because Markov loading diverges. Start from a larger THETA.")
        point, misfit = found.x, 2 * found.cost
        if not problem.loader.method.loading.logit:
            point, misfit = self._hopped(point, misfit, residuals)
        edge = np.where(point - self.low < _NEAR * modest, self.low, point)  # the search never quite reaches a bound
        if (edge != point).any() and np.sum(residuals(edge) ** 2) <= misfit + _SETTLED * noise**2:
            point = edge
        freedom = weigh.shape[0] + len(pull) - len(self.keys)
        variance = misfit / freedom if freedom > 0 else np.nan
        scaled, weights = found.jac * modest, self.weights(point)
        spread = np.sqrt(np.abs(np.diag(np.linalg.pinv(scaled.T @ scaled))) * variance) * modest
        errors = {key: e * (weights.theta if key[0] == "theta" else 1.0) for key, e in zip(self.keys, spread.tolist())}
        return Estimate([weights], errors, converged=found.status > 0)

    def _hopped(self, point: np.ndarray, misfit: float, residuals: Callable) -> tuple[np.ndarray, float]:
        """Move one term at a time while that lowers the sum of squares. The terms of single lines stay."""
        moves = [
            sign * move for move, (_, line) in zip(np.diag(self.modest), self.keys) if line is None for sign in (1, -1)
        ]
        for hop in _HOPS:
            for move in moves:
                for _ in range(self.problem.max_iterations):
                    trial = np.maximum(point + hop * move, self.low)
                    value = float(np.sum(residuals(trial) ** 2))
                    if not value < misfit:
                        break
                    point, misfit = trial, value
        return point, misfit

    def slopes(self, point: np.ndarray, feedback: Feedback) -> np.ndarray:
        """[count, key] the change in flow."""
        problem, here, count = self.problem, self.weights(point), len(self.keys)
        loading, steps = problem.loader.method.loading, _NUDGE / self.units
        nudged = [self.weights(point + nudge) for nudge in np.diag(steps)]
        if sums_walks(problem.loader) or has_strategy_slopes(problem.loader):
            exact = strategy_slopes if loading.platforms else markov_slopes
            costs = [price(self.graph, weights) for weights in (here, *nudged)]
            return problem.counted.arcs @ exact(problem.loader, costs[0], costs[1:], feedback) / steps
        base, slopes = problem.flows(here, feedback.part(0, 0)), np.zeros((len(problem.counted.observed), count))
        for k, (term, _) in enumerate(self.keys):
            stage = feedback.part(k / count, (k + 1) / count)
            # A rule's arcs are held, so that ties do not make steps. The wait at a platform is no arc's cost.
            if loading.logit and not (loading.platforms and term == "wait"):
                slopes[:, k] = (problem.flows(nudged[k], stage, here) - base) / steps[k]
            else:
                slopes[:, k] = self._secant(point, k, stage)
        return slopes

    def _secant(self, point: np.ndarray, k: int, feedback: Feedback) -> np.ndarray:
        """[count] the slope over the shortest stride that moves any flow."""
        for stride in _STRIDES:
            span = stride * self.modest * (np.arange(len(point)) == k)
            low, high = np.maximum(point - span, self.low), point + span
            below, above = (self.problem.flows(self.weights(end), feedback) for end in (low, high))
            if not np.allclose(above, below, rtol=1e-9):
                break
        return (above - below) / (high - low)[k]


def _weighing(counted: Counted, flows: np.ndarray) -> tuple[csr_matrix, float]:
    """[residual, count] how errors are weighed; and the size of a weighed error at the start.

    Each kind is measured against its own errors. A large station errs more, for reasons of its own such as long
    passages, so it is trusted less. All stations answer to one dislike of changing, so their total is a residual too.
    """
    kinds, weight = counted.kinds, np.ones(len(flows))
    noise = {kind: float(np.sqrt(np.mean((flows - counted.observed)[rows] ** 2))) for kind, rows in kinds.items()}
    first, totals = next(iter(noise.values())), []
    for kind, rows in kinds.items():
        if kind != SEGMENTS:
            scale, sizes = first / noise[kind] if first and noise[kind] else 1.0, counted.observed[rows]
            weight[rows] = scale * np.sqrt(2 / (1 + sizes / sizes.mean())) if sizes.any() else scale
            totals += [csr_matrix(_TOTAL * scale * (counted.kind == kind))] * (len(rows) > 1)
    return vstack([diags(weight), *totals], format="csr"), first
