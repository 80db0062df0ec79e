"""Where a calibrated model is furthest from the data, and what to try next."""

from __future__ import annotations

import numpy as np

from ...common.figures import signed, whole
from ...common.wording import listing
from ...core.calibration.choices import Choices
from ...core.calibration.counted import SEGMENTS, Counted
from ...core.fit import fit
from ...core.network.costs import price
from ...inputs.calibration.request import FOR_SERVICES
from .model import Outcome

_WORST = 10
_TOTALS_APART = 0.05  # route choice seldom moves the sum of the flows by more
_OVERFITTED = 2.0  # the held-out error over the fitted one
_EXPLAINED = 0.9999  # an R² that leaves nothing to advise on


def on_segments(outcome: Outcome) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of the lines, with their observed and modelled trips. Routes are compared within their own pairs."""
    data, study = outcome.data, outcome.study
    if isinstance(data, Counted):
        scores = outcome.scores.get(SEGMENTS)
        rows = data.item[data.kind == SEGMENTS]
        return (rows, scores.observed, scores.after) if scores else (rows, rows, rows)
    routes, graph = data.routes, study.graph

    def ridden(trips: np.ndarray) -> np.ndarray:
        return np.bincount(routes.arcs.items, trips[routes.arcs.owner], graph.arc_count)

    if outcome.method == "likelihood":
        loader = data.as_demand()
        loader.demand = loader.demand.take(np.unique(routes.pair))
        modelled = loader.load([price(graph, outcome.estimate.classes[0])], study.run.part(1, 1)).flow[:, 0]
    else:
        modelled = ridden(data.predicted(outcome.estimate.classes) * routes.by_pair(routes.weight))
    rows = np.unique(study.tables.row_track)
    observed, modelled = (study.tables.by_track(graph.on_segments(flow)) for flow in (ridden(routes.weight), modelled))
    return rows, observed[rows], modelled[rows]


def _furthest(observed: np.ndarray, modelled: np.ndarray) -> list[tuple[int, tuple[float, float, float]]]:
    """The positions of the largest differences, each with both values and the difference."""
    error = modelled - observed
    worst = np.argsort(-np.abs(error), kind="stable")[:_WORST]
    worst = worst[np.abs(error[worst]) > 1e-6 * observed.max(initial=0)]
    return [(k, (whole(observed[k]), whole(modelled[k]), signed(error[k]))) for k in worst]


def worst_segments(outcome: Outcome, rows: np.ndarray, observed: np.ndarray, modelled: np.ndarray) -> list[tuple]:
    """Its stations' names, line and link_id; then the observed trips, the modelled ones and the difference."""
    tables = outcome.study.tables
    network, names, found = tables.network, tables.stations.names, []
    for k, figures in _furthest(observed, modelled):
        segments = np.flatnonzero(tables.row == rows[k])
        first, way = segments[np.argmin(tables.backward[segments])], "→" if len(segments) == 1 else "↔"
        name = f"{names[network.tail[first]]} {way} {names[network.head[first]]}"
        found.append((name, str(tables.line_names[first] or ""), str(tables.link_ids[rows[k]]), *figures))
    return found


def worst_stations(outcome: Outcome, counted: Counted, kind: str) -> list[tuple]:
    names, scores = outcome.study.tables.stations.names[counted.item[counted.kind == kind]], outcome.scores[kind]
    return [(names[k], *figures) for k, figures in _furthest(scores.observed, scores.after)]


def next_steps(outcome: Outcome) -> list[str]:
    """The likeliest gain comes first."""
    run, data, scores = outcome.study.run, outcome.data, outcome.main_scores
    if fit(scores.after, scores.observed).r2 > _EXPLAINED:
        return []
    steps = _after_routes(outcome, data) if isinstance(data, Choices) else _after_counts(outcome, data)
    if not run.has("attributes") and outcome.method != "tastes":
        steps.append("If the worst segments share something, such as stairs or a fare, name its field in ATTRIBUTES.")
    return steps


def _after_routes(outcome: Outcome, choices: Choices) -> list[str]:
    run, steps, trips = outcome.study.run, [], choices.routes.weight.sum()
    alone = 1 - choices.contested.routes.weight.sum() / trips
    if outcome.method == "log-ratio" and alone > 0.1:
        steps.append(f"Try METHOD likelihood: it also uses the {alone:.0%} of trips whose pair has one observed route.")
    if outcome.method != "tastes" and alone < 0.5 and outcome.study.tables.network.line_count:
        steps.append("Try METHOD tastes, which lets passengers differ in how much they mind a transfer.")
    if outcome.study.tables.network.line_count > 1 and not {"lines", "links"} & run.table("routes").fields.keys():
        steps.append("Give the routes a lines or links column: without one, the cheapest parallel line is assumed.")
    return steps


def _after_counts(outcome: Outcome, counted: Counted) -> list[str]:
    study, run, steps, scores = outcome.study, outcome.study.run, [], outcome.main_scores
    network, by_segment = study.tables.network, SEGMENTS in outcome.scores
    if not outcome.estimate.converged:
        steps.append("Raise MAX_ITERATIONS: the search was still improving.")
    if by_segment and abs(scores.after.sum() - scores.observed.sum()) > _TOTALS_APART * scores.observed.sum() > 0:
        steps.append(
            f"The modelled flows add up to {scores.after.sum() / scores.observed.sum():.0%} of the counts, which costs "
            "can hardly mend. Check that demand and counts are of one period, or run Estimate O-D demand from counts."
        )
    if network.line_count > 1 and not run["per_line"]:
        lines = _lines_astray(outcome) if by_segment else ""
        steps.append(f"Try PER_LINE, which gives each line a ride and boarding cost of its own.{lines}")
    if run["per_line"] and len(scores.unseen):
        seen, unseen = fit(scores.after, scores.observed), fit(scores.held_out, scores.observed[scores.unseen])
        if unseen.rmse > _OVERFITTED * seen.rmse:
            steps.append("Raise REGULARISATION: the errors on held-out counts are over twice those on fitted ones.")
    if network.line_count > 1 and not study.platforms and (network.headway.any() or run.has("services")):
        services = "the network's services" if run.has("services") else "SERVICES"
        steps.append(f"Try LOADING {FOR_SERVICES} with {services}, where lines share track or have branches.")
    if network.line_count > 1 and "transfers" not in counted.kinds:
        steps.append("Give counted transfers as STATION_COUNTS: loads alone say little about how many people change.")
    if "transfers" in counted.kinds and not run.has("transfers"):
        steps.append("Give the worst stations walking times of their own in TRANSFERS: without it, all are alike.")
    return steps


def _lines_astray(outcome: Outcome) -> str:
    tables, (rows, observed, modelled) = outcome.study.tables, on_segments(outcome)
    line = np.zeros(len(tables.columns), dtype=np.int64)
    line[tables.row] = tables.network.line
    counted, assigned = (np.bincount(line[rows], values, len(tables.lines)) for values in (observed, modelled))
    off = np.divide(assigned - counted, counted, out=np.zeros(len(counted)), where=counted > 0)
    worst = [f"{tables.lines.texts[k]} {off[k]:+.0%}" for k in np.argsort(-np.abs(off))[:3] if abs(off[k]) >= 0.01]
    return f" Furthest from their counts: {listing(worst)}." if worst else ""
