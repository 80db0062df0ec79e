"""Transit equilibrium: full vehicles leave people behind."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from ..common.errors import InputError
from ..core.equilibrium.progress import Convergence
from ..core.equilibrium.transit import FullVehicles
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import Pairs
from ..inputs.equilibrium.capacities import needed_capacities
from ..inputs.run import Run
from ..results.assignment.flows import Assignment
from ..results.assignment.outputs import assignment_outputs, mean_segment_costs
from ..results.equilibrium.congestion import convergence_outputs, convergence_section
from ..results.equilibrium.full_vehicles import Crowds
from ..spec.algorithms.strategies import LOADINGS, TRANSIT_EQUILIBRIUM
from .equilibrium import watch_for
from .function import Outputs, algorithm


@algorithm(TRANSIT_EQUILIBRIUM)
def transitequilibrium(run: Run) -> Outputs:
    loading, watch = LOADINGS[run["rule"]], watch_for(run)
    crowds = fill_vehicles(Study.read(run, loading), loading, watch)
    outputs = assignment_outputs(crowds.result, [crowds.section(), convergence_section(watch, np.nan)])
    crowds.warn()
    return {
        **outputs,
        **convergence_outputs(run, watch, np.nan),
        "service_flows": crowds.service_flows,
        "over_capacity": lambda: crowds.over_capacity,
        "trips_over_capacity": crowds.total_over,
    }


def fill_vehicles(study: Study, loading: str, watch: Convergence, pairs: Pairs | None = None) -> Crowds:
    """``loading`` is one that has platforms."""
    pairs, room = study.pairs if pairs is None else pairs, needed_capacities(study)
    if any(costs.crowding.any() for costs in study.costs):
        raise InputError(
            "Full vehicles and a crowding weight cannot be combined. Take the weight out of the parameters and the "
            "cost model, or use stochasticequilibrium."
        )
    loader = study.loader(loading, pairs.demand)
    following = FullVehicles(loader, study.costs, room, study.run["beta"], study.selected)
    problem, follow = following, None
    if not study.run.wants("transfer_flows", "turn_flows"):  # it takes the same steps again, if they are asked for
        problem = replace(following, loader=replace(loader, onward=False))
        follow = cache(lambda: following.solve(Convergence(watch.target, watch.max_iterations, study.run.part(1, 1))))
    loaded, cost = problem.solve(watch, study.measures), mean_segment_costs(loader, study.costs)
    return Crowds(Assignment(study, pairs, loaded, cost, follow=follow), problem)
