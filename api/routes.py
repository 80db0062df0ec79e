"""Generating route sets, logit assignment over listed routes, and their coverage of observed ones."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..core.assignment.loader import Loader
from ..core.assignment.method import LEAST
from ..core.routes.choice import load_routes, route_costs
from ..core.routes.generate import MAX_ENUMERATED, Generation
from ..core.routes.sets import Routes
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import ASSIGNED, NO_ROUTE, UNREACHABLE
from ..inputs.routes.observed import read_routes
from ..inputs.run import Run
from ..results.assignment.flows import Assignment
from ..results.assignment.outputs import assignment_outputs, mean_segment_costs
from ..results.routes.coverage import coverage_table
from ..results.routes.coverage_report import coverage_report
from ..results.routes.table import routes_table
from ..spec.algorithms import routes as spec
from ..spec.algorithms.routes import COVERAGE
from .function import Outputs, algorithm

_NOTEWORTHY_CUT = 0.01


@algorithm(spec.ROUTE_SETS)
def routesets(run: Run) -> Outputs:
    study = Study.read(run)
    loader = study.loader(run["method"])
    routes, cut = _generate(study, loader, run.part(0.0, 0.7))
    balance = Assignment(study, study.pairs, load_routes(loader, routes, study.costs, 0.0, None), np.zeros(0))
    balance.check(run.table("demand").name)
    return {
        "output": lambda: routes_table(study, study.pairs, routes, _route_columns(study, loader, routes)),
        "unassigned": balance.unassigned,
        "route_count": len(routes),
        "probability_cut": cut,
        "trips_assigned": balance.totals[ASSIGNED],
        "trips_unassigned": balance.totals[1:].sum(),
    }


def _route_columns(study: Study, loader: Loader, routes: Routes) -> dict[str, np.ndarray]:
    """Trips, probability and cost of generated routes."""
    weight = np.where(routes.by_pair(routes.weight) > 0, routes.weight, 1.0)  # too many routes leave each 0
    return {
        "trips": loader.demand.trips[routes.pair, 0] * weight / routes.by_pair(weight),
        "probability": routes.weight,
        "probability_cut": _cut(routes),
        "cost": np.sum([costs.share * route_costs(loader, routes, costs) for costs in study.costs], axis=0),
    }


@algorithm(spec.ROUTE_LOGIT)
def routelogit(run: Run) -> Outputs:
    if not run.has("demand") and not run.has("routes"):
        raise InputError("Give DEMAND, or ROUTES with their trips.")
    study = Study.read(run)
    listed = read_routes(study, "routes", run.part(0.0, 0.5)) if run.has("routes") else None
    if listed and not run.has("demand") and not listed.columns.has("trips"):
        raise InputError(listed.columns.missing("trips", "a run without DEMAND"))
    pairs = listed.pairs if listed and not run.has("demand") else study.pairs
    loader = study.loader(run["method"], pairs.demand)
    routes = listed.routes(pairs) if listed else _generate(study, loader, run.part(0.0, 0.9))[0]
    loaded = load_routes(loader, routes, study.costs, run["path_size"], study.selected)
    measure = cache(lambda: load_routes(loader, routes, study.costs, run["path_size"], None, study.measures))
    result = Assignment(study, pairs, loaded, mean_segment_costs(loader, study.costs), measure=measure)
    if listed and np.isnan(loaded.skims[:, LEAST]).any():
        possible = pairs.reasons(loader.least_costs(study.costs[0].base, run.part(0.9, 0.9))) == ASSIGNED
        result.reason[(result.reason == UNREACHABLE) & possible] = NO_ROUTE
    outputs = assignment_outputs(result, demand="demand" if run.has("demand") else "routes")
    return {**outputs, "unmatched": listed.unmatched if listed else None}


def _cut(routes: Routes) -> np.ndarray:
    """[route] the probability that its pair lost."""
    cut = 1 - routes.by_pair(routes.weight)
    return np.where(cut > 1e-9, cut, 0.0)


def _generate(study: Study, loader: Loader, feedback: Feedback) -> tuple[Routes, float]:
    """The routes, and the share of all trips that MAX_ROUTES cut."""
    run = study.run
    routes, unfinished = Generation(loader, run["max_routes"], run["penalty"]).generate(study.costs, feedback)
    cut, trips = np.zeros(len(loader.demand)), np.zeros(len(loader.demand))
    cut[routes.pair], trips[routes.pair] = _cut(routes), loader.demand.trips[routes.pair, 0]
    share = float(cut @ trips / trips.sum()) if trips.any() else 0.0
    run.info(f"Generated {len(routes):,} routes for {len(np.unique(routes.pair)):,} pairs.")
    if unfinished:
        run.warn(
            f"Some pairs have over {MAX_ENUMERATED:,} more routes than were kept, so even more probability was cut "
            "than is said."
        )
    if cut.any():
        (run.warn if cut.max() > _NOTEWORTHY_CUT else run.info)(
            f"Keeping {run['max_routes']:,} routes a pair cut {share:.3%} of the probability, and up to "
            f"{cut.max():.1%} in one pair. Those trips go to the routes kept; raise MAX_ROUTES to keep more."
        )
    return routes, share


@algorithm(COVERAGE)
def coverage(run: Run) -> Outputs:
    study = Study.read(run)
    seen, made = (read_routes(study, "routes", run.part(0.0, 0.3)), read_routes(study, "generated", run.part(0.3, 0.9)))
    table = coverage_table(seen, made)
    total = table.frame.iloc[-1]
    return {
        "output": table,
        "unmatched": seen.unmatched,
        "report": lambda: coverage_report(run, table.frame, seen),
        "coincidence_rate": total["coincidence_rate"],
        "efficient_coverage": total["efficient_coverage"],
        "routes_unmatched": len(seen.columns) - len(seen.matched),
    }
