"""The combined model of destination, mode and route."""

from __future__ import annotations

from ..inputs.assignment.study import Study
from ..inputs.equilibrium.delays import read_delay
from ..inputs.equilibrium.region import read_region
from ..inputs.run import Run
from ..results.assignment.flows import flow_table
from ..results.equilibrium.combined import mode_trips, rail_flows, road_flows, road_turns
from ..results.equilibrium.combined_report import combined_report, read_baseline
from ..results.equilibrium.congestion import congestion_columns, convergence_outputs, convergence_section
from ..spec.algorithms.combined import COMBINED
from .equilibrium import watch_for
from .function import Outputs, algorithm


@algorithm(COMBINED)
def combined(run: Run) -> Outputs:
    study = Study.read(run)
    baseline = read_baseline(run.table("baseline")) if run.has("baseline") else None
    delay, capacity = read_delay(run, study.tables)
    region = read_region(study)

    model, watch = region.problem(delay), watch_for(run)
    solution = model.by_evans(watch) if run["method"] == "evans" else model.by_frank_wolfe(watch)

    by_mode, objective = road_flows(region, solution), model.objective(solution)
    flow = by_mode["flow"]
    columns = {"flow": flow, "cost": region.road.costs.segment + delay.at(flow)}
    columns.update({**congestion_columns(study.tables, delay, capacity, flow), **by_mode})
    return {
        "output": lambda: flow_table(study.tables, columns),
        "rail_flows": lambda: rail_flows(region, solution),
        "turn_flows": lambda: road_turns(study, solution),
        "mode_trips": lambda: mode_trips(region, solution),
        "report": lambda: combined_report(
            run, region, mode_trips(region, solution).frame, baseline, convergence_section(watch, objective)
        ),
        "trips_assigned": float(sum(trips.sum() for trips in solution.trips)),
        "trips_unassigned": 0.0,
        "residual": solution.residual,
        "road_gap": solution.road_gap,
        **convergence_outputs(run, watch, objective),
    }
