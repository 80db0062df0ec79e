"""What a calibration is asked to fit, and to what: its method, loading, terms and data."""

from __future__ import annotations

import numpy as np

from ...common.errors import InputError
from ...core.assignment.method import Loaded
from ...core.assignment.rules.markov import Divergence
from ...core.calibration.choices import Choices
from ...core.calibration.counted import AT_STATIONS, SEGMENTS, Counted
from ...core.calibration.estimate import converging_start
from ...core.calibration.least_squares import CountsProblem
from ...core.calibration.scoring import RouteMethod
from ...core.network.costs import FIELD, Weights, price
from ...spec.loadings import LOADINGS
from ..assignment.study import Study
from ..estimation.station_counts import KINDS, read_station_counts
from ..network.counts import track_counts
from ..routes.observed import Listed
from ..run import Run

_FITTABLE = ("transfer", "crowding", "wait", "boarding", "platform")
_WIDEST, _WITHOUT_LOOPS = "markov", "double-pass"  # what LOADING auto takes, and what it falls back on
FOR_SERVICES = next(name for name, loading in LOADINGS.items() if loading.platforms and loading.logit)


def by_counts(run: Run) -> bool:
    return run["method"] == "counts" or (run["method"] == "auto" and not run.has("routes"))


def read_study(run: Run) -> Study:
    if not by_counts(run):
        _check_for_routes(run)
    return Study.read(run, _loading(run), fields=_attributes(run))


def _attributes(run: Run) -> list[str]:
    return list(dict.fromkeys(str(name).removeprefix(FIELD).strip() for name in run.get("attributes", ())))


def _loading(run: Run) -> str:
    """A services layer that merely lies in the network's file does not change what auto takes."""
    if run["loading"] != "auto":
        return str(run["loading"])
    return FOR_SERVICES if by_counts(run) and run.has("services") and "services" not in run.implied else _WIDEST


def _check_for_routes(run: Run) -> None:
    method, loading = run["method"], LOADINGS[_loading(run)]
    if not run.has("routes"):
        raise InputError(f"The {method} method needs ROUTES: the routes that passengers took.")
    if loading.platforms:
        raise InputError(
            f"LOADING {loading.name} can be calibrated only to counts: a route shows which train came first, not "
            "which ones the rider would have taken. Set METHOD to counts, or LOADING to auto."
        )
    if method == "tastes" and _attributes(run):
        raise InputError("The tastes method takes no ATTRIBUTES. Use likelihood, log-ratio or counts.")


def read_choices(study: Study, listed: Listed) -> tuple[Choices, RouteMethod]:
    run, routes = study.run, listed.routes(listed.pairs)
    choices = Choices(study.loader(_loading(run), listed.pairs.demand), routes).take(routes.weight > 0)
    if not len(choices.routes):
        raise InputError(f"{listed.columns.name}: nothing can be estimated, because no route has any trips.")
    method, loading = run["method"], choices.loader.method.loading
    if method == "auto":
        share = choices.contested.routes.weight.sum() / choices.routes.weight.sum()
        method = "log-ratio" if share >= 0.5 else "likelihood"
        run.info(f"Method: {method}, since there are routes, and {share:.0%} of their trips are in pairs with several.")
    if method == "likelihood" and not loading.logit:
        raise InputError(f"LOADING {loading.name} gives routes no probabilities, so it has no likelihood. Take auto.")
    for keyword in ("per_line", "station_counts"):
        if run.has(keyword) and run[keyword] is not False:
            run.warn(f"{keyword.upper()} is for the counts method, and is not used by {method}.")
    return choices, RouteMethod(
        method, run["loading"] == "auto", run["weighted"], run["form"] == "cobb-douglas", run["cells"]
    )


def read_counts(study: Study) -> tuple[CountsProblem, Weights, Loaded]:
    """The problem, the weights to start from, and the demand loaded at those."""
    run, columns = study.run, study.tables.columns
    counted = columns.has("count") or run.has("station_counts")
    if not counted or not run.has("demand"):
        missing = "DEMAND is not given." if counted else f"{columns.missing('count')} Or give STATION_COUNTS."
        raise InputError(f"Calibration needs observed ROUTES, or else counts and their DEMAND. {missing}")
    if run["method"] == "auto":
        source = f'the field "{columns.fields["count"]}"' if columns.has("count") else "STATION_COUNTS"
        run.info(f"Method: counts, from {source}.")
    counts = {SEGMENTS: track_counts(study.tables, run)}
    columns.check()
    if run.has("station_counts"):
        counts.update(_station_counts(study))
    elif np.isnan(counts[SEGMENTS]).all():
        raise InputError(
            f'{columns.name}: nothing can be estimated, because "{columns.fields["count"]}" is empty in every row.'
        )
    if run["per_line"] and not study.tables.network.line_count:
        raise InputError(columns.missing("line", "PER_LINE"))
    loader, quiet, fields = study.loader(_loading(run)), run.part(0, 0), [FIELD + name for name in _attributes(run)]

    def load(weights: Weights) -> Loaded:
        return loader.load([price(study.graph, weights)], quiet)

    try:
        start, loaded = converging_start(loader, study.classes[0], fields, load, quiet)
    except Divergence:
        if run["loading"] != "auto":
            raise
        loader = study.loader(_WITHOUT_LOOPS)
        start, loaded = study.classes[0], load(study.classes[0])
    if study.platforms and not run.has("services"):
        run.info("There are no SERVICES, so each line counts as one service.")
    use = " Its weights suit Strategy assignment, and not the rules under which riders choose a line."
    run.info(f"Loading: {loader.method.name}.{use if study.platforms else ''}")
    counted_arcs = Counted.of(study.graph, study.tables.row[study.tables.network.track], counts)
    problem = CountsProblem(loader, counted_arcs, run["per_line"], run["regularisation"], run["max_iterations"])
    return problem, start, loaded


def _station_counts(study: Study) -> dict[str, np.ndarray]:
    columns = study.run.table("station_counts")
    if not study.tables.network.line_count:
        raise InputError(study.tables.columns.missing("line", "STATION_COUNTS"))
    unused = [kind for kind in KINDS if kind not in AT_STATIONS and columns.has(kind)]
    if unused:
        study.run.warn(f"{columns.name}: calibration fits boardings and transfers, not {' or '.join(unused)}.")
    return read_station_counts(columns, study.tables.stations.index, study.run, AT_STATIONS)


def read_terms(study: Study, method: str, choices: Choices | None = None) -> tuple[list[str], dict[str, str]]:
    """The terms to fit; and those that are asked for but that the data plainly cannot give, with the reason."""
    run, network, graph = study.run, study.tables.network, study.graph
    per_line = method == "counts" and run["per_line"]
    usual = {
        "transfer": network.line_count > 0,
        "crowding": study.tables.columns.has("load"),
        "wait": np.isfinite(graph.frequency[graph.boarding > 0]).any()
        if graph.platforms
        else per_line and network.headway.any(),
        "platform": graph.crossing.any(),
    }
    asked = [str(term).lower() for term in run.get("terms", [term for term, fits in usual.items() if fits])]
    allowed = _FITTABLE[: 2 if method == "tastes" else None if study.platforms else -1]
    if not set(asked) <= {"theta", *allowed}:
        hint = f"The platform term needs LOADING {FOR_SERVICES}." if "platform" in asked else "Fields go in ATTRIBUTES."
        raise InputError(
            f"TERMS for {method} must be among theta, {', '.join(allowed)}; not {', '.join(asked)}. {hint}"
        )
    ridden = slice(None) if choices is None else np.flatnonzero(np.bincount(choices.routes.arcs.items))
    reasons = {}
    if "transfer" in asked and not graph.transfer[ridden].any():
        changes = choices is None or graph.change[ridden].any()
        reasons["transfer"] = "no transfer takes any time" if changes else "no observed route has a transfer"
    if "crowding" in asked and np.ptp(np.maximum(network.load, 1.0)) == 0:
        reasons["crowding"] = "the load is the same on every segment"
    terms = [
        term for term in allowed if term in asked and term not in reasons and not (per_line and term == "boarding")
    ]
    return terms + [FIELD + name for name in _attributes(run)], reasons
