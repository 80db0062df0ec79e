"""What a user should know before relying on an estimated demand."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...common.wording import counted, listing
from ...core.estimation.contradictions import disagree
from ...core.estimation.counts import ENTRY, EXIT, SEGMENT
from ...core.fit import far_apart
from ...inputs.demand.pairs import UNREACHABLE
from .demand import EstimatedDemand, moved

_FAR = 0.25  # of the trips, moved by counts that depend on the routes
_MISSED = 0.05  # of a gate's count


def doubts(result: EstimatedDemand) -> list[str]:
    return [*_of_counts(result), *_of_prior(result), *_of_fit(result)]


def gate_totals(result: EstimatedDemand) -> str:
    """A sentence if one kind of gate is counted wherever trips pass it, and the other kind adds up to more."""
    counts, trips = result.counts, result.estimate.prior
    names = {ENTRY: "entries", EXIT: "exits"}
    graph = result.study.graph
    through_gates = trips.loaded.flow[graph.gate >= 0].sum() / 2 if result.problem.shares.zoned else trips.trips.sum()
    for full, other in ((ENTRY, EXIT), (EXIT, ENTRY)):
        fewer, more = (counts.value[counts.kind == kind].sum() for kind in (full, other))
        if trips.assigned[counts.kind == full].sum() >= (1 - 1e-9) * through_gates > 0 and disagree(more, fewer):
            return (
                f"The {names[other]} add up to {more:,.0f} and the {names[full]} to {fewer:,.0f}, but every trip has "
                "one of each. The estimate lies between them."
            )
    return ""


def _named(result: EstimatedDemand, mask: np.ndarray) -> str:
    """The largest few of some counts."""
    chosen = np.flatnonzero(mask)
    largest = chosen[np.argsort(-result.counts.value[chosen], kind="stable")[:3]]
    rest = f" and {len(chosen) - 3:,} more" if len(chosen) > 3 else ""
    return "; ".join(map(result.count_name, largest)) + rest


def _of_counts(result: EstimatedDemand) -> Iterator[str]:
    counts, names = result.counts, result.study.tables.stations.names
    unseen = result.estimate.unseen & (counts.value > 0)
    if unseen.any():
        cure = "Check the lines and their directions"
        cure += "." if result.problem.prior is None else ", or open the pairs that have no trips with EMPTY_PAIRS."
        yield (
            f"No trip of the prior passes {counted(unseen.sum(), 'count')}, which the estimate therefore cannot meet: "
            f"{_named(result, unseen)}. {cure}"
        )
    totals = gate_totals(result)
    if totals:
        yield totals
    if result.contradictions:
        stations = listing(names[found.station] for found in result.contradictions)
        yield (
            f"The counts contradict each other at {counted(len(result.contradictions), 'station')} ({stations}): no "
            "matrix of the prior's pairs can meet them all. The report gives the figures."
        )
    gates = counts.fitted & (counts.kind != SEGMENT) & ~result.estimate.unseen
    gap = np.abs(result.assigned - counts.value)
    missed = gates & (gap > _MISSED * counts.value) & disagree(counts.value + gap, counts.value)
    if missed.any() and not totals:
        yield f"The estimate misses {counted(missed.sum(), 'gate count')} by over 5%: {_named(result, missed)}."


def _of_prior(result: EstimatedDemand) -> Iterator[str]:
    estimate, counts, pairs = result.estimate, result.counts, result.pairs
    gates = counts.fitted & (counts.kind != SEGMENT)
    if estimate.gravity is None:
        used = counts.fitted & ~estimate.unseen
        value, before = counts.value[used], estimate.prior.assigned[used]
        if not gates.any() and far_apart(before, value):
            ratio = value.sum() / before.sum()
            yield (
                f"The counts are {ratio:.3g} times the prior's flows, so long trips changed more than short ones. If "
                "the prior is a sample or of another period, set SCALE_PRIOR."
            )
        return
    if estimate.gravity.source == "assumed":
        yield (
            "The counts do not tell how long the trips are, so β is assumed, and the matrix may be far off. Give "
            "MEAN_TIME, more counts on segments or a prior DEMAND."
        )
    if estimate.gravity.at_limit:
        yield "The counts on segments drive β to the end of its range. Check that they are of the gates' period."
    cut = np.flatnonzero(result.reason == UNREACHABLE)
    if len(cut):
        first = (f"{pairs.ids[pairs.origin[p]]} to {pairs.ids[pairs.destination[p]]}" for p in cut[:3])
        yield f"There is no route, and so no trip, for {counted(len(cut), 'pair')} ({listing(first, len(cut))})."
    if not result.problem.shares.zoned:
        demand, names = result.problem.shares.loader.demand, result.study.tables.stations.names
        guessed = np.union1d(
            np.setdiff1d(demand.origin, counts.site[gates & (counts.kind == ENTRY)]),
            np.setdiff1d(demand.destination, counts.site[gates & (counts.kind == EXIT)]),
        )
        if len(guessed):
            yield (
                f"Entries or exits are not counted at {counted(len(guessed), 'station')} ({listing(names[guessed])}), "
                "which the prior takes to be of the usual size. Where no trip starts or ends, give 0 in STATION_COUNTS."
            )


def _of_fit(result: EstimatedDemand) -> Iterator[str]:
    fitted = result.estimate.fitted
    share = moved(result.trips, fitted.balanced)
    if share > _FAR and not result.problem.shares.zoned:
        yield (
            f"The counts on segments moved {share:.0%} of the trips to other pairs. Some of that may only make up for "
            "errors of the route model: lower SEGMENT_TRUST, or calibrate the costs first."
        )
    if not fitted.converged:
        yield (
            "The fit did not converge, and the estimate is the best so far. "
            "Raise MAX_ITERATIONS, or trust the counts less."
        )
