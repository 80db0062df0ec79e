"""Tobin's rule: the arcs whose detour is at most δ times the pair's least cost (Hwang eq. 2.6)."""

from __future__ import annotations

from ...jit import lean_kernel
from ...network.ranks import EQUAL
from ..cycles import Trip, without_cycles
from ..rule import Rule


@lean_kernel
def _admits(trip: Trip, i: int, j: int, cost: float) -> bool:
    short = trip.r[i] + cost <= (trip.r[j] + trip.slack * trip.least) * (1.0 + EQUAL)
    return ((j >= trip.inner) & (cost <= 0.0)) | (short & (trip.r_rank[i] <= trip.r_rank[j]))


RULE = Rule(without_cycles(_admits, lambda method: method.tolerance))
