"""The report of a calibration."""

from __future__ import annotations

import numpy as np

from ...core.calibration.choices import Choices
from ...core.calibration.counted import AT_STATIONS, SEGMENTS, Counted
from ...core.calibration.scoring import ROUTES, Scores
from ...core.calibration.tastes import Tastes, mean_loads
from ...core.fit import fit
from ...core.network.costs import attribute
from ..report import charts
from ..report.page import page, paragraph, section, table, tiles
from .advice import next_steps, worst_segments, worst_stations
from .model import Outcome


def calibration_report(outcome: Outcome) -> str:
    estimate, scores = outcome.estimate, outcome.main_scores
    headline = {
        "method": outcome.method,
        "R² before": fit(scores.before, scores.observed).r2,
        "R² after": fit(scores.after, scores.observed).r2,
        "log likelihood": estimate.log_likelihood,
    }
    steps = next_steps(outcome)
    return page(
        outcome.study.run,
        tiles({**{name: v for name, v in headline.items() if v == v}, "converged": estimate.converged}),
        *map(paragraph, outcome.sentences()),
        section("What to try next", *map(paragraph, steps)) if steps else "",
        _tastes(estimate) if isinstance(estimate, Tastes) else _coefficients(outcome),
        _utilities(outcome),
        *(_fit(outcome, kind, scores) for kind, scores in outcome.scores.items()),
        _worst(outcome),
        _crowding(outcome.data) if isinstance(outcome.data, Choices) else "",
    )


def _coefficients(outcome: Outcome) -> str:
    model = outcome.cost_model().frame
    rows = [(row.term, row.line or "", row.value, row.std_error, row.note) for row in model.itertuples()]
    caution = "Errors on neighbouring segments go together, so these standard errors are on the low side."
    return section(
        "Coefficients",
        table(("Term", "Line", "Value", "Standard error", "In words"), rows),
        paragraph(caution) if outcome.method == "counts" else "",
    )


def _utilities(outcome: Outcome) -> str:
    rows = [("time" if term == "theta" else term, *utility) for term, utility in outcome.estimate.utilities.items()]
    if not rows:
        return ""
    return section(
        "The same, as utilities",
        paragraph(
            "Route choice studies publish β. For a minute of time it is −θ, and for any other term −θ × its value."
        ),
        table(("Term", "β", "Standard error", "Robust standard error"), rows),
    )


def _worst(outcome: Outcome) -> str:
    figures, data = ("Observed", "Modelled", "Difference"), outcome.data
    parts: dict[str, tuple] = {"segments": (("Segment", "Line", "link_id", *figures), worst_segments(outcome))}
    for kind in AT_STATIONS:
        if isinstance(data, Counted) and kind in outcome.scores:
            parts[f"stations, by {kind}"] = (("Station", *figures), worst_stations(outcome, data, kind))
    return "\n".join(
        section(f"The worst {name}", table(header, rows)) for name, (header, rows) in parts.items() if rows
    )


def _fit(outcome: Outcome, kind: str, scores: Scores) -> str:
    counts = kind != ROUTES
    sets = {
        "Before": (scores.before, scores.observed),
        "After": (scores.after, scores.observed),
        "Held out, before": (scores.before[scores.unseen], scores.observed[scores.unseen]),
        "Held out, fitted without them": (scores.held_out, scores.observed[scores.unseen]),
    }
    rows = [(name, len(values), *fit(values, observed)[:2]) for name, (values, observed) in sets.items() if len(values)]
    what = {SEGMENTS: "flow", ROUTES: "share of its pair's observed routes"}.get(kind, kind)
    totals = {"counted in all": scores.observed.sum(), "modelled there": scores.after.sum()}
    series = {"after": scores.after, "before": scores.before}
    return section(
        f"Fit of {kind} by station" if kind in AT_STATIONS else "Fit",
        tiles(totals if counts else outcome.estimate.figures),
        table(("", "Counts" if counts else "Routes", "R²", "RMSE"), rows)
        if rows
        else paragraph("No pair has two observed routes, so there are no shares to plot."),
        "" if len(scores.unseen) else paragraph("Nothing was held out: HOLDOUT is 0, or the data are too few."),
        charts.scatter(scores.observed, series, f"Observed {what}", "Modelled") if rows else "",
    )


def _tastes(tastes: Tastes) -> str:
    """Hwang fig. 4.1."""
    cells, mass, names = tastes.cells, tastes.mass, [f"Weight of {name}" for name in tastes.names]
    classes = sorted(tastes.classes, key=lambda weights: -weights.share)
    return section(
        "Tastes",
        paragraph("The charts' weights add up to 1, and apply to attributes scaled to the same spread."),
        table(("", "Mean", "Standard error"), zip(names, mass @ cells, tastes.mean_error)),
        "<h3>Joint distribution</h3>" + charts.bubbles(cells[:, 0], cells[:, 1], mass, *names[:2])
        if len(names) > 1
        else "",
        "<h3>Marginal distributions</h3>",
        *(charts.histogram(column, mass, name) for column, name in zip(cells.T, names)),
        "<h3>Classes, with ride = 1</h3>",
        table(
            ("Class", "θ", "Transfer", "Crowding", "Share"),
            [(f"taste {k}", w.theta, w.transfer, w.crowding, w.share) for k, w in enumerate(classes, 1)],
            bars=4,
        ),
    )


def _crowding(choices: Choices) -> str:
    """Hwang Table 3.1."""
    loader, routes = choices.loader, choices.routes
    if not (loader.graph.network.load > 1).any():
        return ""
    logs, divisor = routes.arcs.total(attribute(loader.graph, "crowding")), loader.divisor[routes.pair]
    truth = float(np.average(np.log(mean_loads(choices)), weights=routes.weight))
    rows = [("ln of the route's true mean load", truth, 0.0)]
    for name, p in (
        ("least segments", np.maximum(divisor - loader.crowding_offset, 1)),
        (f"least segments + {loader.crowding_offset:g}, as used", divisor),
    ):
        term = float(np.average(logs / p, weights=routes.weight))
        rows.append((f"Crowding term, P = {name}", term, truth - term))
    return section(
        "The crowding term beside the true mean load",
        table(("Mean over the observed trips", "Value", "True less this"), rows),
        paragraph("CROWDING_OFFSET suits the network when the term as used is near the true value."),
    )
