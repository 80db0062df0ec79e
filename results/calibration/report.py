"""The report of a calibration."""

from __future__ import annotations

import numpy as np

from ...common.figures import fixed, whole
from ...core.calibration.choices import Choices
from ...core.calibration.counted import AT_STATIONS, SEGMENTS, Counted
from ...core.calibration.scoring import ROUTES, Scores
from ...core.calibration.tastes import Tastes, mean_loads
from ...core.fit import fit
from ...core.network.costs import attribute
from ..report import charts
from ..report.maps import circle_map, difference_map, flow_map
from ..report.page import bullets, figure, page, paragraph, section, subheading, table, tiles
from ..report.plan import Plan
from .advice import next_steps, on_segments, worst_segments, worst_stations
from .model import Outcome


def calibration_report(outcome: Outcome) -> str:
    estimate, kind, scores = outcome.estimate, next(iter(outcome.scores)), outcome.main_scores
    before, after = (fixed(fit(values, scores.observed).r2, 3) for values in (scores.before, scores.after))
    scored = after == after and not outcome.question(kind)
    figures = {"method": outcome.method, **({"R² before": before, "R² after": after} if scored else {})}
    figures["log likelihood"] = estimate.log_likelihood
    what = "the observed routes" if kind == ROUTES else "the counts"
    headline = f"The costs were fitted to {what}" + (f", and R² goes from {before} to {after}." if scored else ".")
    steps, ridden = next_steps(outcome), on_segments(outcome)
    return page(
        outcome.study.run,
        tiles({**{name: v for name, v in figures.items() if v == v}, "converged": estimate.converged}),
        _map(outcome, *ridden),
        section("What to try next", bullets(steps)) if steps else "",
        _tastes(estimate) if isinstance(estimate, Tastes) else _coefficients(outcome),
        _utilities(outcome),
        *(_fit(outcome, kind, scores) for kind, scores in outcome.scores.items()),
        _worst(outcome, worst_segments(outcome, *ridden)),
        _crowding(outcome.data) if isinstance(outcome.data, Choices) else "",
        period="that of the observed routes" if kind == ROUTES else "",
        answer=(headline, " ".join(outcome.sentences())),
    )


def _map(outcome: Outcome, rows: np.ndarray, observed: np.ndarray, modelled: np.ndarray) -> str:
    """Where the fitted model still differs: on the segments, or else at the stations."""
    tables, data, words = outcome.study.tables, outcome.data, ("more than observed", "fewer than observed")
    plan, caption = Plan.of(tables), "Where the fitted model still differs from the observations."
    if len(rows) or not isinstance(data, Counted):
        by_row, ways = np.bincount(rows, modelled - observed, len(tables.columns)), np.bincount(tables.row)
        return difference_map(
            plan, by_row[tables.row] / ways[tables.row], caption=caption, words=words, noun="difference"
        )
    kind, scores = next(iter(outcome.scores.items()))
    gap = np.bincount(data.item[data.kind == kind], scores.after - scores.observed, len(plan.ids))
    more, fewer = (f"{kind.capitalize()}: {text}" for text in words)
    return circle_map(plan, gap, more, fewer, caption=caption) or flow_map(plan)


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


def _worst(outcome: Outcome, segments: list[tuple]) -> str:
    figures, data = ("Observed", "Modelled", "Difference"), outcome.data
    parts: dict[str, tuple] = {"segments": (("Segment", "Line", "link_id", *figures), segments)}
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
    fits = {name: (len(values), fit(values, observed)) for name, (values, observed) in sets.items() if len(values)}
    rows = [(name, count, fixed(own.r2, 3), own.rmse) for name, (count, own) in fits.items()]
    scored = table(("", "Counts" if counts else "Routes", "R²", "RMSE"), rows)
    if outcome.question(kind):
        scored = paragraph("No score: the totals are too far apart.", warning=True)
    what = {SEGMENTS: "flow", ROUTES: "share of its pair's observed routes"}.get(kind, kind)
    totals = {"counted in all": whole(scores.observed.sum()), "modelled there": whole(scores.after.sum())}
    series = {"after": scores.after, "before": scores.before}
    return section(
        f"Fit of {kind} by station" if kind in AT_STATIONS else "Fit",
        tiles(totals if counts else outcome.estimate.figures),
        scored if rows else paragraph("No pair has two observed routes, so there are no shares to plot."),
        "" if len(scores.unseen) else paragraph("Nothing was held out: HOLDOUT is 0, or the data are too few."),
        figure(charts.scatter(scores.observed, series, f"Observed {what}", "Modelled")) if rows else "",
    )


def _tastes(tastes: Tastes) -> str:
    """Hwang fig. 4.1."""
    cells, mass, names = tastes.cells, tastes.mass, [f"Weight of {name}" for name in tastes.names]
    classes = sorted(tastes.classes, key=lambda weights: -weights.share)
    return section(
        "Tastes",
        paragraph("The charts' weights add up to 1, and apply to attributes scaled to the same spread."),
        table(("", "Mean", "Standard error"), zip(names, mass @ cells, tastes.mean_error)),
        subheading("Joint distribution") + charts.bubbles(cells[:, 0], cells[:, 1], mass, *names[:2])
        if len(names) > 1
        else "",
        subheading("Marginal distributions"),
        *(charts.histogram(column, mass, name) for column, name in zip(cells.T, names)),
        subheading("Classes, with ride = 1"),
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
