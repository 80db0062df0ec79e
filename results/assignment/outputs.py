"""What every assignment gives back. Each table is made only if it is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.assignment.loader import Loader
from ...core.network.costs import Costs
from ...inputs.demand.pairs import ASSIGNED
from ...inputs.equilibrium.capacities import segment_capacities
from ...inputs.network.counts import track_counts
from .counts import questioned
from .flows import Assignment
from .report import assignment_report


def mean_segment_costs(loader: Loader, classes: Sequence[Costs]) -> np.ndarray:
    """[segment] the cost of riding it: the mean over classes, with crowding at the mean trip's 1 / P."""
    divisor = 1.0
    trips = loader.demand.trips.sum(axis=1) if any(costs.crowding.any() for costs in classes) else np.zeros(0)
    if trips.sum() > 0:
        divisor = 1 / np.average(1 / loader.divisor, weights=trips)
    return np.sum([costs.share * costs.of_segments(loader.graph, divisor) for costs in classes], axis=0)


def assignment_outputs(result: Assignment, sections: Sequence[str] = (), demand: str = "demand") -> dict[str, Any]:
    """Check the trip balance, and give the usual outputs. ``sections`` are added to the report."""
    run, tables = result.study.run, result.study.tables
    result.check(run.table(demand).name)
    room = segment_capacities(result.study)
    tables.columns.forgive(run, "There is no load factor there.")
    if not np.isnan(room).all() and (tables.network.line_count or "flow_capacity" not in result.extra):
        result.extra["load_factor"] = tables.network.on_track(result.flow) / room
    counts = track_counts(tables, run)
    if tables.columns.fields.get("count") and not run.has("count_field"):
        tables.columns.forgive(run, "The counts are left out of the report there.")  # nobody asked for them
    tables.columns.check()
    counted = ~np.isnan(counts)
    if counted.any():
        questioned(run, tables.by_track(result.flow)[counted], counts[counted], "the counts")
    run.info(f"Assigned {result.totals[ASSIGNED]:,.1f} of {result.totals.sum():,.1f} trips.")
    return {
        "output": result.flows,
        "station_flows": result.station_flows,
        "skims": result.skims,
        "skims_omx": result.skims,
        "transfer_flows": result.transfer_flows,
        "turn_flows": result.turn_flows,
        "unassigned": result.unassigned,
        "report": lambda: assignment_report(result, counts, sections),
        "trips_assigned": float(result.totals[ASSIGNED]),
        "trips_unassigned": float(result.totals[1:].sum()),
    }
