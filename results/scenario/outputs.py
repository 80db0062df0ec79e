"""Every output of an appraisal."""

from __future__ import annotations

from typing import Any

from .appraisal import Appraisal
from .report import scenario_report


def appraisal_outputs(result: Appraisal) -> dict[str, Any]:
    run = result.base.study.run
    return {
        "output": lambda: result.flows(run.get("comparison_fields", False)),
        "places": lambda: result.placed(result.origins),
        "stranded": result.stranded_pairs,
        "report": lambda: scenario_report(result),
        "station_changes": result.station_changes,
        "scenario_network": result.scenario.draft.layers,
        "minutes_saved": result.minutes_saved,
        "benefit": result.benefit,
        "trips_stranded": result.stranded.sum(),
        "trips_newly_served": result.newly_served.sum(),
        "extra_vehicles": result.price.increase("vehicles"),
        "extra_vehicle_km": result.price.increase("vehicle_km"),
        "converged": all(side.watch.converged for side in result.solved),
    }
