"""Assignment at fixed costs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..common.feedback import Feedback
from ..core.assignment.loader import Loader
from ..core.cluster import load_on_cluster
from ..core.network.costs import Costs
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import ASSIGNED, Pairs
from ..inputs.equilibrium.capacities import segment_capacities
from ..inputs.run import Run
from ..results.assignment.flows import Assignment
from ..results.assignment.report import assignment_report
from ..results.assignment.services import service_flows
from ..spec.algorithms import assignment as spec
from ..spec.algorithms.strategies import LOADINGS, STRATEGIES
from .function import Outputs, algorithm


@algorithm(spec.DIAL)
def dial(run: Run) -> Outputs:
    return _assign(run, run["rule"])


@algorithm(spec.TOPOLOGICAL)
def topological(run: Run) -> Outputs:
    return _assign(run, run["rule"])


@algorithm(spec.MARKOV)
def markov(run: Run) -> Outputs:
    return _assign(run, "markov")


@algorithm(spec.ALL_OR_NOTHING)
def allornothing(run: Run) -> Outputs:
    return _assign(run, "all-or-nothing")


@algorithm(spec.PROBIT)
def probit(run: Run) -> Outputs:
    return _assign(run, "probit")


@algorithm(STRATEGIES)
def strategies(run: Run) -> Outputs:
    study = Study.read(run, LOADINGS[run["rule"]])
    (result,) = assign(study, LOADINGS[run["rule"]], run.part(0.02, 0.95))
    return {**assignment_outputs(result), "service_flows": lambda: service_flows(study, result.arc_flow)}


def _assign(run: Run, loading: str) -> Outputs:
    return assignment_outputs(assign(Study.read(run, loading), loading, run.part(0.02, 0.95))[0])


def assign(study: Study, loading: str, feedback: Feedback, pairs: Pairs | None = None) -> list[Assignment]:
    """Each layer of the pairs, at fixed costs. The skims' means are put off unless they are likely to be wanted."""
    run, pairs = study.run, study.pairs if pairs is None else pairs
    loader = study.loader(loading, pairs.demand)
    measures = study.measures if run.wants("skims", "skims_omx") or run.has("scheduler") else None
    if run.has("scheduler"):
        loaded = load_on_cluster(run["scheduler"], loader, study.costs, study.selected, measures, feedback)
    else:
        loaded = loader.load_or_advise(study.costs, feedback, study.selected, measures)
    measure = cache(lambda: loader.without_trips().load(study.costs, feedback.part(1, 1), measures=study.measures))
    cost, later = mean_segment_costs(loader, study.costs), measure if measures is None else None
    return [Assignment(study, pairs, loaded, cost, layer, measure=later) for layer in range(pairs.trips.shape[1])]


def mean_segment_costs(loader: Loader, classes: Sequence[Costs]) -> np.ndarray:
    """[segment] the cost of riding it: the mean over classes, with crowding at the mean trip's 1 / P."""
    divisor = 1.0
    trips = loader.demand.trips.sum(axis=1) if any(costs.crowding.any() for costs in classes) else np.zeros(0)
    if trips.sum() > 0:
        divisor = 1 / np.average(1 / loader.divisor, weights=trips)
    return np.sum([costs.share * costs.of_segments(loader.graph, divisor) for costs in classes], axis=0)


def assignment_outputs(result: Assignment, sections: Sequence[str] = (), demand: str = "demand") -> Outputs:
    """Check the trip balance, and give the usual outputs. ``sections`` are added to the report."""
    run, tables = result.study.run, result.study.tables
    result.check(run.table(demand).name)
    room = segment_capacities(result.study)
    tables.columns.forgive(run, "There is no load factor there.")
    if not np.isnan(room).all() and (tables.network.line_count or "flow_capacity" not in result.extra):
        result.extra["load_factor"] = result.flow / room
    counts = tables.columns.numbers("count", empty=np.nan)
    if tables.columns.fields.get("count") and not run.has("count_field"):
        tables.columns.forgive(run, "The counts are left out of the report there.")  # nobody asked for them
    tables.columns.check()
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
