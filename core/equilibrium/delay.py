"""Delay functions: the time that flow adds to a link."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel

_LEAST_RATIO = 1e-12  # where an exponent under 1 is differentiated, since its slope at 0 is infinite
_TRICKLE = 0.01  # of capacity


class Delay(NamedTuple):
    """Each array is indexed by segment, with one more entry, of no delay, for arcs that ride none.

    BPR adds scale × v^power, where v is flow / capacity. Spiess's conical function adds
    scale × (1 + √(power² (1 − v)² + b²) − power (1 − v) − b), with b = (2 power − 1) / (2 power − 2).
    Flows are given by segment. All the segments of a track bear the delay of their sum, by the terms of the first.
    """

    conical: bool
    scale: np.ndarray  # minutes; 0 where flow changes nothing
    power: np.ndarray
    per_capacity: np.ndarray  # 1 / capacity
    track: np.ndarray  # as in `Network`

    @classmethod
    def of(cls, conical: bool, scale: np.ndarray, power: np.ndarray, capacity: np.ndarray, track: np.ndarray) -> Delay:
        own = track == np.arange(len(track))
        per_capacity = np.divide(1.0, capacity, out=np.zeros(len(scale)), where=own & (capacity > 0))
        scale, power, track = scale * own, np.where(scale > 0, power, 4.0), np.append(track, len(track))
        return cls(conical, np.append(scale, 0.0), np.append(power, 4.0), np.append(per_capacity, 0.0), track)

    def pooled(self, flow: np.ndarray) -> np.ndarray:
        """[segment] with each track's flow on the segment that stands for it."""
        return np.bincount(self.track[:-1], flow, len(flow))

    def weighted(self, weight: np.ndarray) -> Delay:
        """The delay as a cost, given the weight of a minute on each segment."""
        return self._replace(scale=self.scale * np.append(weight, 0.0))

    def at(self, flow: np.ndarray) -> np.ndarray:
        """[segment] the delay."""
        return self.with_slopes(flow)[0][:-1]

    def with_slopes(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The delay and its derivative, each with the extra entry."""
        delay, slope = np.zeros(len(self.scale)), np.zeros(len(self.scale))
        _evaluate(self, self.pooled(flow), delay, slope)
        return delay[self.track], slope[self.track]

    def trickle(self) -> np.ndarray:
        """[segment] a small flow that takes an exponent under 1 past its steepest part; −∞ for other links."""
        concave = (self.power > 0) & (self.power < 1) & (self.per_capacity > 0)
        return np.divide(_TRICKLE, self.per_capacity, out=np.full(len(concave), -np.inf), where=concave)[:-1]

    def integral(self, flow: np.ndarray) -> float:
        """The delay's part of Beckmann's objective."""
        scale, power, per_capacity = self.scale[:-1], self.power[:-1], self.per_capacity[:-1]
        flow = self.pooled(flow)
        v = np.maximum(flow, 0.0) * per_capacity
        if not self.conical:
            return float(np.sum(scale * flow * v**power / (power + 1)))
        b = (2 * power - 1) / (2 * power - 2)

        def primitive(w: np.ndarray) -> np.ndarray:  # of √(w² + b²) + w, with w = power (v − 1)
            return (w * np.hypot(w, b) + b**2 * np.arcsinh(w / b) + w**2) / 2

        area = (1 - b) * v + (primitive(power * (v - 1)) - primitive(-power)) / power
        return float(np.sum(scale * np.divide(area, per_capacity, out=np.zeros(len(v)), where=per_capacity > 0)))


@lean_kernel
def delay_and_slope(d: Delay, link: int, flow: float) -> tuple[float, float]:
    scale, power = d.scale[link], d.power[link]
    if scale == 0.0:
        return 0.0, 0.0
    v = max(flow, 0.0) * d.per_capacity[link]
    if d.conical:
        b, w = (2.0 * power - 1.0) / (2.0 * power - 2.0), power * (v - 1.0)
        root = math.sqrt(w * w + b * b)
        return scale * max(1.0 + root + w - b, 0.0), scale * power * d.per_capacity[link] * (w / root + 1.0)
    if power == 4.0:
        return scale * v * v * v * v, 4.0 * scale * v * v * v * d.per_capacity[link]
    lower = max(v, _LEAST_RATIO) ** (power - 1.0)
    return scale * (lower * v if power else 1.0), power * scale * lower * d.per_capacity[link]


@lean_kernel
def _evaluate(d: Delay, flow: np.ndarray, delay: np.ndarray, slope: np.ndarray) -> None:
    for link in range(len(flow)):
        delay[link], slope[link] = delay_and_slope(d, link, flow[link])
