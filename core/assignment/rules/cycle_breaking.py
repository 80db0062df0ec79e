"""Li's rule: every arc, but for those that would close a cycle."""

from __future__ import annotations

from ...jit import lean_kernel
from ..cycles import Trip, without_cycles
from ..lane_cycles import in_lanes
from ..rule import Rule


@lean_kernel
def _admits(trip: Trip, i: int, j: int, cost: float) -> bool:
    return True


RULE = Rule(without_cycles(_admits), in_lanes=in_lanes)
