"""User equilibrium, stochastic user equilibrium, and the combined model of destination, mode and route."""

from __future__ import annotations

import numpy as np

from ..common.errors import InputError
from ..core.assignment.method import LEAST
from ..core.equilibrium.delay import Delay
from ..core.equilibrium.progress import Convergence
from ..core.equilibrium.stochastic import Congestion
from ..core.equilibrium.user import Roads, summed_flow
from ..inputs.assignment.study import Study
from ..inputs.demand.period import read_period
from ..inputs.equilibrium.delays import read_delay
from ..inputs.equilibrium.region import read_region
from ..inputs.equilibrium.vehicle_classes import read_vehicle_classes
from ..inputs.run import Run
from ..results.assignment.flows import Assignment, flow_table
from ..results.assignment.outputs import assignment_outputs, mean_segment_costs
from ..results.equilibrium.combined import mode_trips, rail_flows, road_flows, road_turns
from ..results.equilibrium.combined_report import combined_report, read_baseline
from ..results.equilibrium.congestion import congestion_columns, convergence_outputs, convergence_section
from ..results.equilibrium.vehicle_classes import AllClasses
from ..spec.algorithms import equilibrium as spec
from ..spec.algorithms.combined import COMBINED
from .function import Outputs, algorithm


@algorithm(spec.USER)
def userequilibrium(run: Run) -> Outputs:
    watch = watch_for(run)
    result, objective = congest_roads(Study.read(run), watch)
    return _outputs(result, watch, objective, *([result.section()] if isinstance(result, AllClasses) else []))


def congest_roads(study: Study, watch: Convergence) -> tuple[Assignment, float]:
    """The user equilibrium, and Beckmann's objective there."""
    run = study.run
    if len(study.classes) > 1 or study.costs[0].crowding.any():
        raise InputError(
            "User equilibrium takes one taste class and no crowding weight. For those, use stochasticequilibrium; "
            "for classes of vehicles, CLASSES."
        )
    delay, capacity = read_delay(run, study.tables)
    costs, ride = study.costs[0], study.classes[0].on_segments(study.graph, "ride")
    classes = read_vehicle_classes(study)
    loader = study.loader("all-or-nothing", (classes or study).pairs.demand)
    roads = Roads(
        loader, costs.base, delay, ride, study.selected, study.measures, classes.vehicles if classes else None
    )
    groups = roads.by_bushes(watch) if run["method"] == "bush" else roads.by_frank_wolfe(watch)

    arc_flow = summed_flow(groups)
    cars = study.graph.on_segments(arc_flow @ roads.pce)
    cost, extra = costs.segment + roads.costly.at(cars), congestion_columns(study.tables, delay, capacity, cars)
    if classes is None:
        return Assignment(study, study.pairs, groups[0], cost, extra=extra), roads.beckmann(arc_flow)
    return AllClasses(study, classes, [groups[group] for group in roads.group], cost, extra), roads.beckmann(arc_flow)


@algorithm(spec.STOCHASTIC)
def stochasticequilibrium(run: Run) -> Outputs:
    study = Study.read(run, needs_loads=False)
    tables, network = study.tables, study.tables.network
    crowded = any(weights.on_segments(study.graph, "crowding").any() for weights in study.classes)
    if crowded and not network.train_headway.any():
        raise InputError(f"{tables.columns.name}: crowding needs headways, to turn a flow into a load per train.")
    if tables.columns.has("capacity") or not (network.line_count or crowded):
        delay, capacity = read_delay(run, tables)
    else:
        capacity = np.full(network.segment_count, np.nan)
        delay = Delay.of(False, np.zeros(network.segment_count), capacity, capacity, network.track)
        if not crowded:
            run.warn("No cost depends on flow, so this is a plain loading. Set CROWDING_WEIGHT, or give capacities.")
    per_train = network.train_headway / read_period(run) if network.train_headway.any() else network.train_headway
    problem = Congestion(
        study.loader(run["loading"]),
        study.classes,
        delay,
        per_train / run["uncrowded_load"],
        study.selected,
        study.measures,
    )
    watch = watch_for(run)
    loaded = problem.solve(watch, averaging=run["step"] == "successive-averages")
    flow = study.graph.on_segments(loaded.flow[:, 0])
    loaded.skims[:, LEAST] = problem.least_costs(flow, watch.quiet)
    extra = congestion_columns(tables, delay, capacity, flow)
    if network.train_headway.any():
        extra["load"] = network.on_track(flow) * per_train
    result = Assignment(
        study, study.pairs, loaded, mean_segment_costs(problem.loader, problem.costs(flow)), extra=extra
    )
    return _outputs(result, watch, problem.objective(loaded))


def watch_for(run: Run) -> Convergence:
    return Convergence(run["gap"], run["max_iterations"], run.part(0.02, 0.95))


def _outputs(result: Assignment, watch: Convergence, objective: float, *sections: str) -> Outputs:
    outputs = assignment_outputs(result, [convergence_section(watch, objective), *sections])
    return {**outputs, **convergence_outputs(result.study.run, watch, objective)}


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
            run, region, mode_trips(region, solution).frame, baseline, convergence_section(watch, objective), columns
        ),
        "trips_assigned": float(sum(trips.sum() for trips in solution.trips)),
        "trips_unassigned": 0.0,
        "residual": solution.residual,
        "road_gap": solution.road_gap,
        **convergence_outputs(run, watch, objective),
    }
