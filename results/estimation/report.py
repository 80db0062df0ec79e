"""The report of an estimated demand."""

from __future__ import annotations

import numpy as np

from ...common.figures import fixed, measure, percent, signed, whole
from ...core.estimation.counts import ENTRY, EXIT, SEGMENT
from ...core.fit import fit
from ..assignment.report import TOP, largest
from ..report import charts
from ..report.maps import difference_map, flow_map
from ..report.page import figure, number, page, paragraph, section, table, tiles
from ..report.plan import Plan
from .demand import EstimatedDemand, moved
from .doubts import gate_totals

_KINDS = {SEGMENT: "Segments", ENTRY: "Entries", EXIT: "Exits"}
_SMALLEST = 0.51  # trips; a smaller change or miss is not listed
_MOST_NAMED = 1000  # held-out counts in the chart


def estimation_report(result: EstimatedDemand) -> str:
    numbers = result.numbers()
    trips = numbers["trips_assigned"] + numbers["trips_unassigned"]
    scores = {"R² of counts, prior": "r2_before", "R² of counts, estimate": "r2", "R² held out": "r2_held_out"}
    figures = {name: fixed(numbers[key], 3) for name, key in scores.items() if not np.isnan(numbers[key])}
    plan, (flow, before) = Plan.of(result.study.tables), result.segment_flows()
    return page(
        result.study.run,
        tiles({"trips": whole(trips), **figures, "converged": numbers["converged"]}),
        flow_map(plan, flow, caption="The flows of the estimated trips."),
        _fit(result),
        _movement(result),
        difference_map(plan, flow - before, words=("more than the prior's", "less than the prior's")),
        _lengths(result),
        _contradictions(result),
        _misses(result),
        period="that of the counts",
        answer=result.sentences(),
    )


def _fit(result: EstimatedDemand) -> str:
    counts, before, hidden = result.counts, result.estimate.prior.assigned, result.hidden
    rows, plots = [], []
    for kind, name in _KINDS.items():
        own = counts.kind == kind
        if own.any():
            value, after = counts.value[own], result.assigned[own]
            name += "" if counts.fitted[own].any() else ", not fitted"
            ratio = after.sum() / value.sum() if value.any() else None
            rows.append((name, len(value), fit(before[own], value).r2, *fit(after, value)[:2], ratio))
    shown = counts.kind == SEGMENT if (counts.kind == SEGMENT).any() else counts.kind != SEGMENT
    series = {"estimate": result.assigned[shown], "prior": before[shown]}
    plots.append(charts.scatter(counts.value[shown], series, "Count", "Assigned"))
    header = ("", "Counts", "R², prior", "R², estimate", "RMSE, estimate", "Assigned / counted")
    about = "Nothing was held out: HOLDOUT is 0, or the fitted counts are too few."
    if len(hidden):
        value, measures = counts.value[hidden], fit(result.held_out, counts.value[hidden])
        about = (
            f"A second fit left out {len(hidden):,} of the counts. On those it has an R² of {measures.r2:.3f} and an "
            f"RMSE of {number(measures.rmse)}, which is what to expect where nothing is counted. It tests the flows, "
            "and not the matrix."
        )
        names = list(map(result.count_name, hidden[:_MOST_NAMED]))
        plots.append(
            charts.scatter(
                value[:_MOST_NAMED], {"": result.held_out[:_MOST_NAMED]}, "Held-out count", "Assigned", names
            )
        )
    fitted = section("Fit to the counts", table(header, rows), figure(plots[0]))
    return fitted + section("Held-out counts", paragraph(about), *map(figure, plots[1:]))


def _stages(result: EstimatedDemand) -> dict[str, np.ndarray]:
    """The trips at each step that changed them."""
    prior, balanced = result.estimate.prior.trips, result.estimate.fitted.balanced
    between = min(moved(balanced, prior), moved(result.trips, balanced)) > 1e-3
    return {"estimate": result.trips, "prior": prior, **({"gates alone": balanced} if between else {})}


def _movement(result: EstimatedDemand) -> str:
    stages, prior = _stages(result), result.estimate.prior.trips
    rows = [
        (
            name.capitalize(),
            whole(trips.sum()),
            percent(moved(trips, prior)),
            fit(trips, prior).r2,
            measure(result.mean_time(trips)),
        )
        for name in ("prior", "gates alone", "estimate")
        if (trips := stages.get(name)) is not None
    ]
    demand, names = result.problem.shares.loader.demand, result.study.tables.places.names
    change = result.trips - prior
    pairs = [
        (
            names[demand.origin[p]],
            names[demand.destination[p]],
            whole(prior[p]),
            whole(result.trips[p]),
            signed(change[p]),
        )
        for p in largest(np.abs(change) * (np.abs(change) >= _SMALLEST))
    ]
    about = "Moved is the share of the trips that are in other pairs, once both tables have the same total."
    if "gates alone" in stages:
        share = moved(result.trips, stages["gates alone"])
        about += f" Against the prior balanced to the gates alone, the counts on segments moved {share:.1%}."
    if result.kept.any():
        about += f" The {whole(result.kept.sum())} trips without a route are not in this table, and were not estimated."
    return section(
        "How far the matrix moved",
        table(("", "Trips", "Moved", "R² of cells against the prior", "Minutes of the mean trip"), rows),
        paragraph(about),
        table(("Origin", "Destination", "Prior", "Estimate", "Change"), pairs, bars=4, signed=True) if pairs else "",
    )


def _lengths(result: EstimatedDemand) -> str:
    return section(
        "Trip lengths", charts.distributions(result.problem.time, _stages(result), "Minutes of the trip", "% of trips")
    )


def _contradictions(result: EstimatedDemand) -> str:
    names, totals = result.study.tables.stations.names, gate_totals(result)
    rows = [
        (names[s], what, *map(whole, (more, room, more - room))) for s, what, more, room in result.contradictions[:TOP]
    ]
    about = (
        f"Whoever comes into a station must leave it. The counts break that at {len(result.contradictions):,} of them."
        if rows
        else "No station's counts break the rule that whoever comes in must leave. That can be checked only where "
        "the segments around a station are counted."
    )
    return section(
        "Counts that contradict each other",
        paragraph(totals) if totals else "",
        paragraph(about),
        table(("Station", "What is wrong", "Counted", "Room for", "Too many"), rows, bars=4) if rows else "",
    )


def _misses(result: EstimatedDemand) -> str:
    counts, before = result.counts, result.estimate.prior.assigned
    miss = result.assigned - counts.value
    weighed = np.abs(miss) * (np.abs(miss) >= _SMALLEST) / np.sqrt(counts.spread(np.ones(len(counts), dtype=bool)))
    rows = [
        (result.count_name(k), *map(whole, (counts.value[k], before[k], result.assigned[k])), signed(miss[k]))
        for k in largest(weighed)
    ]
    if not rows:
        return ""
    return section(
        "Counts that the estimate misses most",
        paragraph("These disagree with the other counts, the prior or the route model. Check them first."),
        table(("Count", "Counted", "Prior", "Estimate", "Difference"), rows, bars=4, signed=True),
    )
