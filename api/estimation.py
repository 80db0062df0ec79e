"""Estimating a demand from counts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.errors import InputError
from ..core.assignment.method import LEAST, LOGSUM, clock_time
from ..core.estimation.counts import SEGMENT, Counts
from ..core.estimation.problem import Problem
from ..core.estimation.shares import Shares
from ..core.routes.zoned import on_foot
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import Pairs
from ..inputs.estimation.counted_demand import read_counts, read_prior
from ..inputs.run import Run
from ..results.assignment.flows import Assignment
from ..results.assignment.outputs import mean_segment_costs
from ..results.estimation.demand import EstimatedDemand
from ..results.estimation.doubts import doubts
from ..results.estimation.report import estimation_report
from ..spec.algorithms.estimation import ESTIMATE_DEMAND
from .function import Outputs, algorithm

_FEW_RIDE = 1e-3  # of a pair's trips


@algorithm(ESTIMATE_DEMAND)
def estimatedemand(run: Run) -> Outputs:
    study = Study.read(run)
    counts = read_counts(study)
    pairs = read_prior(study, counts)
    problem, reason = _problem(study, pairs, counts)
    found = problem.with_holdout(counts, run["holdout"], run["seed"], run.part(0.05, 0.97))
    result = EstimatedDemand(study, pairs, reason, counts, problem, *found)
    for sentence in result.sentences():
        run.info(sentence)
    for doubt in doubts(result):
        run.warn(doubt)
    return {
        "output": result.demand,
        "flows": lambda: result.flows(mean_segment_costs(problem.shares.loader, study.costs)),
        "unassigned": result.unassigned,
        "report": lambda: estimation_report(result),
        **result.numbers(),
    }


def _problem(study: Study, pairs: Pairs, counts: Counts) -> tuple[Problem, np.ndarray]:
    """The problem over the pairs that have a route; and for every pair, why it has none."""
    run, loader = study.run, study.loader(study.run["loading"], pairs.demand)
    if not len(pairs.demand) and not run.has("demand"):
        raise InputError("The counts leave no two places for a trip to start and end at.")
    # Only the gates of trips between stations see those who walk all the way.
    gated = study.tables.zones is None and (counts.fitted & (counts.kind != SEGMENT)).any()
    measures = study.graph.measures([on_foot(study.graph) & (not gated)])
    loaded = loader.load_or_advise(study.costs, run.part(0.02, 0.05), measures=measures)
    riding = np.where(loaded.means[:, -1] < 1 - _FEW_RIDE, 1 - loaded.means[:, -1], 0.0)
    routed, prior = ~np.isnan(loaded.skims[:, LEAST]), None
    if run.has("demand"):
        Assignment(study, pairs, loaded, np.zeros(0)).check(run.table("demand").name)
        prior = pairs.demand.trips[routed, 0]
        prior = np.where(prior > 0, prior, run["empty_pairs"])
    elif not routed.any():
        raise InputError("No route joins any two places where trips may start and end. Check the lines' directions.")
    elif not riding.any():
        raise InputError("Everyone walks all the way, so no count sees any trip. Check the lines and the connectors.")
    reason = pairs.reasons(loaded.skims[:, LEAST])
    skims = loaded.skims[routed]
    cost = np.where(np.isnan(skims[:, LOGSUM]), skims[:, LEAST], skims[:, LOGSUM])  # θ 0 has no logsum
    shares = Shares(replace(loader, demand=pairs.demand.take(routed)), study.costs, counts, study.tables.row)
    settings = run["mean_time"] or None, run["scale_prior"], run["max_iterations"]
    return Problem(shares, prior, cost, clock_time(loaded.means)[routed], riding[routed], *settings), reason
