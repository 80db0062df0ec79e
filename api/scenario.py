"""What a change to the network does, and which closures would hurt most."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.wording import listing
from ..core.cluster import TASKS, run_on_cluster
from ..core.equilibrium.progress import Convergence
from ..core.parallel import spans
from ..core.scenario.criticality import REDONE, Closures
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import Pairs
from ..inputs.run import Run
from ..inputs.scenario.closures import closures_of
from ..inputs.scenario.scheme import Scenario, read_scenario, same_pairs, worsened_arcs
from ..results.assignment.flows import Assignment
from ..results.scenario.appraisal import Appraisal
from ..results.scenario.criticality import closure_report, closure_table, ranked
from ..results.scenario.equilibria import Solved
from ..results.scenario.outputs import appraisal_outputs
from ..spec.algorithms.equilibrium import USER
from ..spec.algorithms.scenario import CRITICALITY, ROADS, SCENARIO
from ..spec.algorithms.strategies import TRANSIT_EQUILIBRIUM
from ..spec.loadings import LOADINGS
from .equilibrium import congest_roads
from .function import Outputs, algorithm
from .transitequilibrium import fill_vehicles


@algorithm(SCENARIO)
def scenario(run: Run) -> Outputs:
    if run["loading"] == ROADS:
        run.values.update({key: USER.parameters[key.upper()].default for key in {"gap", "max_iterations"} - run.given})
    _check_options(run)
    result = appraise(read_scenario(Study.read(run)))
    result.warn()
    run.info(result.headline)
    return appraisal_outputs(result)


def appraise(changed: Scenario) -> Appraisal:
    """The base's demand on both sides."""
    base, new, run = changed.draft.base, changed.study, changed.draft.run
    if not run.has("classes") or run["loading"] != ROADS:
        new.pairs = same_pairs(base.pairs, new.tables.places.index)
    if run["loading"] == ROADS or run["full_vehicles"]:
        sides = [_solve("base", base, run.part(0.05, 0.5)), _solve("scenario", new, run.part(0.5, 0.9))]
        return Appraisal(sides[0].result, sides[1].result, changed, solved=sides)
    before = assign_side(base, base.pairs, run.part(0.1, 0.5), worsened_arcs(base, changed))
    after = assign_side(new, new.pairs, run.part(0.5, 0.9))
    return Appraisal(before, after, changed, spared=before.pairs.spread(before.means[:, -1]) == 0)


@algorithm(CRITICALITY)
def criticality(run: Run) -> Outputs:
    study, stations = Study.read(run), run["close"] == "stations"
    assign_side(study, study.pairs, run.part(0.0, 0.01)).check(run.table("demand").name)
    closures = Closures.measured(study.loader(run["loading"]), study.classes, run.part(0.01, 0.02), study.builder)
    members, closure = closures_of(study.tables, stations, run["both_ways"])
    if run.has("scheduler"):
        parts = spans(len(members), -(-len(members) // TASKS))
        tasks = [partial(closures.losses, stations, members[low:high], 1) for low, high in parts]
        losses = np.concatenate(list(run_on_cluster(run["scheduler"], tasks, run.part(0.02, 0.98))))
    else:
        losses = closures.losses(stations, members, run["threads"], run.part(0.02, 0.98))
    run.info(f"The mean closure had {losses[:, REDONE].mean():,.0f} of {len(closures.trips):,} pairs redone.")
    columns = ranked(losses, run["stranded_minutes"])
    return {
        "output": lambda: closure_table(study, columns, closure),
        "report": lambda: closure_report(study, columns, members),
    }


def assign_side(study: Study, pairs: Pairs, feedback: Feedback, *summed: np.ndarray) -> Assignment:
    """At fixed costs, with the means of the skims, and then of anything ``summed`` by arc."""
    loader = study.loader(study.loading, pairs.demand)
    loaded = loader.load_or_advise(study.costs, feedback, measures=study.graph.measures(summed))
    return Assignment(study, pairs, loaded, study.costs[0].segment)


def _solve(name: str, study: Study, feedback: Feedback) -> Solved:
    run = study.run
    run.info(f"Solving the {name}.")
    watch = Convergence(run["gap"], run["max_iterations"], feedback)
    if study.loading == ROADS:
        return Solved(name, congest_roads(study, watch)[0], watch)
    crowds = fill_vehicles(study, study.loading, watch)
    return Solved(name, crowds.result, watch, crowds)


def _check_options(run: Run) -> None:
    """Refuse what cannot go together, and warn of what is set to no effect."""
    loading = run["loading"]
    if run["full_vehicles"]:
        fitting = [name for name, declared in LOADINGS.items() if declared.platforms]
        if loading not in fitting:
            raise InputError(f"FULL_VEHICLES needs LOADING to be {' or '.join(fitting)}, not {loading}.")
        TRANSIT_EQUILIBRIUM.parameters["BETA"].clean(run["beta"])
    unheeded = (p for p in run.spec.inputs if "LOADING" in p.when.names and run.sets(p) and not run.heeds(p))
    ignored = [p.name for p in unheeded if p.keyword != "services"]  # the study says how to use those
    if ignored:
        run.warn(f"With these settings and LOADING {loading}, the run does not use {listing(ignored, most=20)}.")
