"""Assignment at fixed costs."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from ..common.feedback import Feedback
from ..core.cluster import load_on_cluster
from ..core.jit import COMPILED
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import Pairs
from ..inputs.run import Run
from ..results.assignment.flows import Assignment
from ..results.assignment.outputs import assignment_outputs, mean_segment_costs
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
    """Each layer of the pairs, at fixed costs. What only some outputs need is put off, unless they were named."""
    run, pairs = study.run, study.pairs if pairs is None else pairs
    loader, later = study.loader(loading, pairs.demand), feedback.part(1, 1)
    cost, platforms = mean_segment_costs(loader, study.costs), study.graph.platforms
    measure = follow = None
    if run.has("scheduler"):
        loaded = load_on_cluster(run["scheduler"], loader, study.costs, study.selected, study.measures, feedback)
    else:
        if COMPILED and not (run.wants("skims", "skims_omx") or (platforms and run.wants("report"))):
            measure = cache(lambda: loader.without_trips().load(study.costs, later, measures=study.measures))
        if platforms and not run.wants("transfer_flows", "turn_flows"):
            follow = cache(lambda: loader.load(study.costs, later))
        first = replace(loader, onward=False) if follow else loader
        loaded = first.load_or_advise(study.costs, feedback, study.selected, None if measure else study.measures)
    layers = range(pairs.trips.shape[1])
    return [Assignment(study, pairs, loaded, cost, layer, measure=measure, follow=follow) for layer in layers]
