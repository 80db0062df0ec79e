"""How far a forecast can be trusted: its check against today's trips, and what a user should be warned of."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.figures import measure, percent, some
from ...common.wording import counted, listing
from ...core.forecast.precedent import Traits
from ...inputs.forecast.trips import contradictions
from ..scenario.cautions import unseen_changes, unused_segments
from .basis import Basis
from .ridership import Ridership

_FAR = 3.0  # catchment radii, at which a zone makes a twentieth of the trips
_MISSED = 0.05  # of a count
_POOR = 2.0  # the factor by which half the stations that were left out are missed
# For each trait, what it is to be below today's range, and above it.
_OUTSIDE = {
    "people": ("fewer people near it", "more people near it"),
    "jobs": ("fewer jobs near it", "more jobs near it"),
    "minutes": ("a quicker way to where trips go", "a longer way to where trips go"),
    "gap": ("", "a longer way to the next station"),
}


class Check(NamedTuple):
    """The trips that start at each place where they are known."""

    kind: str  # station or zone
    what: str  # is counted there
    names: np.ndarray
    real: np.ndarray
    modelled: np.ndarray
    left_out: np.ndarray | None  # each from a fit without its place

    def factor(self, values: np.ndarray, share: float) -> float:
        """That within which this share of the places with trips are."""
        used = self.real > 0
        misses = np.abs(np.log(np.maximum(values[used] / self.real[used], 1e-9)))
        return float(np.exp(np.quantile(misses, share)))


def check_of(basis: Basis) -> Check | None:
    """None if only a total is known."""
    seen, fit = basis.today.seen, basis.today.fit
    if seen is None or fit.figures is None:
        return None
    leaving = not np.nansum(seen.starts) > 0
    real = seen.ends if leaving else seen.starts
    known = np.flatnonzero(np.isfinite(real))
    rows, names = known + leaving * len(real), (basis.zones if basis.zonal else basis.study.tables.stations).names
    kind, what = ("zone", "trips") if basis.zonal else ("station", "exits" if leaving else "entries")
    left_out = None if fit.left_out is None else fit.left_out[rows]
    return Check(kind, what, names[known], real[known], fit.figures[rows], left_out)


def doubts_of_today(basis: Basis) -> list[str]:
    run, usable = basis.study.run, basis.today.service.usable
    totals = contradictions(run, basis.trips, usable)
    return [*totals, *([] if totals else _of_counts(basis)), *_of_table(basis), *_of_fit(basis), *far_zones(basis)]


def missed_counts(basis: Basis) -> np.ndarray:
    """[station] whether today's trips differ from a count there."""
    known, trips = basis.trips.known, basis.today.trips
    counts, sums = np.array([known.entries, known.exits]), np.array([trips.sum(axis=1), trips.sum(axis=0)])
    return (np.abs(sums - counts) > _MISSED * counts + 1).any(axis=0)


def _of_counts(basis: Basis) -> Iterator[str]:
    missed = missed_counts(basis)
    if missed.any():
        why = f"They follow {basis.trips.source}."
        if basis.trips.pairs is None:
            why = "Check that those are on the lines, and that the other stations have as many trips the other way."
        yield (
            f"Today's trips differ by over {percent(_MISSED)} from the counts at {counted(missed.sum(), 'station')} "
            f"({listing(basis.study.tables.stations.names[missed])}). {why}"
        )


def _of_table(basis: Basis) -> Iterator[str]:
    left, today = basis.left_over, basis.today
    if left is None or today.seen is None:
        return
    known = np.maximum(left.origin, left.destination) < len(left.stations)
    rows = np.flatnonzero(known & (left.trips[:, 0] > 0) & (basis.zonal | (left.origin != left.destination)))
    if len(rows):
        between = left.trips[rows].sum()
        pairs = listing((f"{left.ids[left.origin[p]]} to {left.ids[left.destination[p]]}" for p in rows[:3]), len(rows))
        yield (
            f"{basis.trips.source}: the model has no ride for {counted(between, 'trip')} ({pairs}), since there is no "
            "route, no position or only a short walk. They stay in FORECAST_DEMAND as they are."
        )
    absent = [] if basis.zonal else today.service.usable[np.isnan(today.seen.starts[today.service.usable])]
    if len(absent):
        yield (
            f"{basis.trips.source} has no trips for {counted(len(absent), 'station')} "
            f"({listing(basis.study.tables.stations.names[absent])}). They are left out of the fit, and stay empty "
            "unless their service improves."
        )


def _of_fit(basis: Basis) -> Iterator[str]:
    check = check_of(basis)
    if check is None:
        yield (
            "Only a total is known, so all the model's numbers are assumed and nothing checks them. Entries at even a "
            "few stations would help."
        )
    elif check.left_out is not None and check.factor(check.left_out, 0.5) > _POOR:
        yield (
            f"People and jobs explain today's trips poorly: half the {check.kind}s that were left out of the fit are "
            f"missed by a factor of over {measure(check.factor(check.left_out, 0.5))}."
        )


def far_zones(basis: Basis) -> Iterator[str]:
    today, zones = basis.today, basis.zones
    km = np.full(len(zones.index), np.inf)
    np.minimum.at(km, today.region.zone, today.reach.nearest)
    limit = np.ceil(_FAR * max(today.fit.habits.home_km, today.fit.habits.work_km))
    far = (km > limit) & (sum(zones.activity) > 0)
    if far.any():
        ids = np.array(zones.index.texts)[far][np.argsort(-km[far], kind="stable")]
        share = percent(zones.activity.people[far].sum() / zones.activity.people.sum())
        yield (
            f"{zones.columns.name}: today no station is within {limit:g} km of {counted(far.sum(), 'zone')} (the "
            f"farthest first: {listing(ids)}), with {share} of the people. The model has hardly any riders from there."
        )


def doubts_of_forecast(result: Ridership) -> list[str]:
    stranded = result.change.gains.trips_stranded
    doubts = [
        *_of_new_stations(result),
        *unused_segments(result.new, result.scenario),
        *unseen_changes(result.scenario, congested=False, to_congest="use Appraise a scenario"),
    ]
    if stranded.sum() >= 0.005:
        zones = result.basis.zones.names[np.argsort(-stranded, kind="stable")[: np.count_nonzero(stranded)]]
        doubts.append(
            f"The scenario leaves {some(stranded.sum(), 'trip')} with no way at all, most from the zones "
            f"{listing(zones, most=3)}. They are not in the minutes saved, nor in the benefit."
        )
    return doubts


def _of_new_stations(result: Ridership) -> Iterator[str]:
    names = result.scenario.study.tables.stations.names
    unlike = []
    for station, factors in zip(result.opened, np.transpose(result.beyond)):
        ways = [_OUTSIDE[trait][int(factor > 1)] for trait, factor in zip(Traits._fields, factors) if factor != 1]
        if ways:
            unlike.append(f"{names[station]} has {', '.join(ways[:-1])}{' and ' * (len(ways) > 1)}{ways[-1]}")
    if unlike:
        more = f"; and so for {len(unlike) - 4:,} more" * (len(unlike) > 4)
        yield (
            f"The forecast for {counted(len(unlike), 'new station')} lies outside what today's stations can tell. "
            f"Compared with any of them, {'; '.join(unlike[:4])}{more}."
        )
    left, stations = result.basis.left_over, result.scenario.study.tables.stations.index
    twice = [] if left is None or result.basis.zonal else [own for own in left.unknown if stations.find(own) >= 0]
    if twice:
        yield (
            f"{result.basis.trips.source} already has trips for the new stations {listing(twice)}. The forecast's come "
            "on top of those. Give only today's trips, or use Appraise a scenario."
        )
    unplaced = np.setdiff1d(np.flatnonzero(result.scenario.new_stations), result.opened)
    if len(unplaced):
        yield (
            f"The forecast sends nobody to {counted(len(unplaced), 'new station')} without a position: "
            f"{listing(names[unplaced])}. Give it in SCENARIO_STATIONS."
        )
