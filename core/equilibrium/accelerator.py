"""A quasi-Newton step rule for the fixed point flow = loading(cost(flow))."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

_MEMORY = 30
_FIRST_STEP = 0.5
_OVERSHOOT = 0.7  # of the slope at the start of a step; a slope this steep the other way calls for a retreat
_RETREATS = 3
_REACH = 2.0


class Point(NamedTuple):
    state: np.ndarray  # the flows on arcs
    change: np.ndarray  # their loading, less themselves
    flow: np.ndarray  # ``state`` summed by track
    residual: np.ndarray  # ``change`` summed by track


class Accelerator:
    """L-BFGS, with inner products weighted by how fast each segment's cost rises.

    In that metric the residual is the downhill gradient of Sheffi and Powell's objective, so the objective
    itself is never needed. Each step is a blend of earlier loadings, and so conserves flow.
    """

    def __init__(self) -> None:
        self.moves: deque[Point] = deque(maxlen=_MEMORY)  # differences between points
        self.last: Point | None = None
        self.retreats = 0

    def next(self, point: Point, slope: np.ndarray) -> np.ndarray:
        """The next state."""
        metric = slope + 1e-6 * slope.mean() if slope.any() else np.ones(len(slope))

        def dot(a: np.ndarray, b: np.ndarray) -> float:
            return float(np.sum(a * metric * b))

        if self.last is not None:
            move = Point(*(new - old for new, old in zip(point, self.last)))
            before, after = dot(move.flow, self.last.residual), dot(move.flow, point.residual)
            if before > 0 and after < -_OVERSHOOT * before and self.retreats < _RETREATS:
                self.retreats += 1
                return self.last.state + move.state * max(before / (before - after), 0.1)
            self.moves.append(move)
        self.last, self.retreats = point, 0

        moves = [(move, -dot(move.flow, move.residual)) for move in self.moves]
        moves = [(move, curvature) for move, curvature in moves if curvature > 0]
        step, summed, shares = point.change.copy(), point.residual.copy(), []
        for move, curvature in reversed(moves):
            shares.append(dot(move.flow, summed) / curvature)
            step += shares[-1] * move.change
            summed += shares[-1] * move.residual
        length = min(moves[-1][1] / dot(moves[-1][0].residual, moves[-1][0].residual), 1.0) if moves else _FIRST_STEP
        step, summed = length * step, length * summed
        for (move, curvature), share in zip(moves, reversed(shares)):
            correction = share + dot(move.residual, summed) / curvature
            step += correction * move.state
            summed += correction * move.flow
        # The loading is a feasible flow, so a step much longer than the way there is wild.
        return point.state + step * min(_REACH * np.abs(point.residual).sum() / max(np.abs(summed).sum(), 1e-300), 1.0)
