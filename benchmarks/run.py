"""Run the benchmarks and print the docs' tables: python benchmarks/run.py [NAME ...]."""

from __future__ import annotations

import sys
import warnings

import accuracy
import calibration
import closures
import demand
import forecasts
import gtfs_import
import roads
import sketching
import speed
import strategies
import surfaces
import timetable
import zones
from measure import markdown

TIMINGS = (
    speed.metro,
    strategies.strategies,
    strategies.full_vehicles,
    speed.regional,
    speed.lanes,
    speed.calibration,
    calibration.recursive_logit,
    speed.equilibrium,
    roads.classes,
    roads.turns,
    roads.regional_equilibrium,
    speed.stochastic,
    speed.batch,
    closures.closures,
    closures.explorer_click,
    gtfs_import.gtfs,
    zones.zones,
    timetable.timetable,
    timetable.timetable_zones,
    demand.demand_cost,
    sketching.sketch_answer,
    forecasts.forecast_cost,
    surfaces.whole_runs,
    surfaces.in_qgis,
)
TABLES = (
    accuracy.methods,
    accuracy.recovery,
    accuracy.tastes,
    accuracy.counts,
    calibration.loads_and_transfers,
    calibration.cross_validation,
    accuracy.equilibria,
    demand.demand_accuracy,
    forecasts.openings,
)

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cases = {case.__name__: case for case in (*TIMINGS, *TABLES)}
    if not set(sys.argv[1:]) <= set(cases):
        sys.exit(f"Choose among: {', '.join(cases)}")
    for name in sys.argv[1:] or cases:
        found = cases[name]()
        table = found if isinstance(found, str) else markdown(("Work", "Logitflow", "Against", "Ratio"), list(found))
        print(f"\n## {name}\n\n{table}", flush=True)
