"""What a change to the network does, and which closures would hurt most."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..core.cluster import TASKS, run_on_cluster
from ..core.equilibrium.progress import Convergence
from ..core.parallel import spans
from ..core.scenario.criticality import REDONE, Closures
from ..inputs.assignment.study import Study
from ..inputs.run import Run
from ..inputs.scenario.closures import closures_of
from ..inputs.scenario.scheme import read_scenario, worsened_arcs
from ..results.assignment.flows import Assignment
from ..results.scenario.appraisal import Appraisal, Filled
from ..results.scenario.criticality import closure_report, closure_table, ranked
from ..results.scenario.report import scenario_report
from ..spec.algorithms.scenario import CRITICALITY, SCENARIO
from ..spec.loadings import LOADINGS
from .function import Outputs, algorithm
from .transitequilibrium import fill_vehicles


@algorithm(SCENARIO)
def scenario(run: Run) -> Outputs:
    study = Study.read(run)
    changed = read_scenario(study, run["loading"])
    sides = _full_vehicles(study, changed.study) if run["full_vehicles"] else []
    if sides:  # any pair may then get worse through others' crowding
        base, new = (side.crowds.result for side in sides)
        spared = np.zeros(len(base.pairs), dtype=bool)
    else:
        base = _assign(study, run.part(0.1, 0.5), worsened_arcs(study, changed))
        new, spared = _assign(changed.study, run.part(0.5, 0.9)), base.pairs.spread(base.means[:, -1]) == 0
    base.check(run.table("demand").name)
    result = Appraisal(base, new, changed, spared)
    result.warn()
    return {
        "output": lambda: result.flows(run["comparison_fields"]),
        "places": result.places,
        "stranded": result.stranded_pairs,
        "report": lambda: scenario_report(result, sides),
        "minutes_saved": result.kept @ result.saving,
        "benefit": result.kept @ result.gain,
        "trips_stranded": result.stranded.sum(),
        "trips_newly_served": result.newly_served.sum(),
        "converged": all(side.watch.converged for side in sides),
    }


@algorithm(CRITICALITY)
def criticality(run: Run) -> Outputs:
    study, stations = Study.read(run), run["close"] == "stations"
    _assign(study, run.part(0.0, 0.01)).check(run.table("demand").name)
    closures = Closures.measured(study.loader(run["loading"]), study.classes, run.part(0.01, 0.02))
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


def _assign(study: Study, feedback: Feedback, *summed: np.ndarray) -> Assignment:
    """With the means of the skims, and then of anything ``summed`` by arc."""
    loader = study.loader(study.run["loading"])
    loaded = loader.load_or_advise(study.costs, feedback, measures=study.graph.measures(summed))
    return Assignment(study, study.pairs, loaded, study.costs[0].segment)


def _full_vehicles(base: Study, new: Study) -> list[Filled]:
    run, sides = base.run, []
    if not base.platforms:
        fitting = " or ".join(name for name, loading in LOADINGS.items() if loading.platforms)
        raise InputError(f"FULL_VEHICLES needs LOADING to be {fitting}, not {run['loading']}.")
    for k, (name, study) in enumerate((("base", base), ("scenario", new))):
        run.info(f"Filling the vehicles of the {name}.")
        watch = Convergence(run["gap"], run["max_iterations"], run.part(0.05 + 0.45 * k, 0.5 + 0.45 * k))
        sides.append(Filled(name, fill_vehicles(study, run["loading"], watch), watch))
        sides[-1].warn()
    return sides
