"""Every algorithm, in the order of the docs."""

from __future__ import annotations

from .algorithms import (
    assignment,
    calibration,
    combined,
    compare,
    equilibrium,
    estimation,
    forecast,
    gtfs,
    imports,
    maps,
    networks,
    routes,
    scenario,
    strategies,
    timetable,
    zones,
)
from .kinds import Algorithm

_FAMILIES = (
    assignment,
    strategies,
    timetable,
    equilibrium,
    combined,
    routes,
    calibration,
    estimation,
    scenario,
    forecast,
    compare,
    maps,
    networks,
    zones,
    gtfs,
    imports,
)

ALGORITHMS: dict[str, Algorithm] = {a.id: a for family in _FAMILIES for a in family.ALGORITHMS}
