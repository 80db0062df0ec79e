"""The arcs of routes that cost at most 1 + H times the least (Si eq. 12)."""

from __future__ import annotations

from ...jit import lean_kernel
from ...network.ranks import EQUAL
from ..cycles import Trip, without_cycles
from ..rule import Rule


@lean_kernel
def _admits(trip: Trip, i: int, j: int, cost: float) -> bool:
    return trip.r[i] + cost + trip.s[j] <= (1.0 + trip.slack) * trip.least * (1.0 + EQUAL)


RULE = Rule(without_cycles(_admits, lambda method: method.extension), target_costs=True, effort=1 / 4)
