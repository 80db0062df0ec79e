"""The model fitted to today's trips, and then pinned to them: each pair keeps its ratio of real to modelled trips."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...common.errors import InputError
from ...common.feedback import Feedback
from .fitting import Fit, Seen, beliefs, fit_habits, usual_habits
from .land import FEW_CELLS, Activity, Land, Reach
from .model import Choice, Ends, Habits, Setting, Ways, both_ways, by_distance
from .service import Service, ratio

_BALANCING_ROUNDS, _STEERING_ROUNDS = 200, 30
_MOST_STEERING = 1000.0  # the factor by which counts may change a station's pull on trips between zones
_WHOLE_DAY = 0.15  # trips run both ways alike if the share from home is this near to a half
_TINY = 1e-12  # of its usual ratio is kept by a pair without trips, for riders who are left no other way


class Known(NamedTuple):
    """What is known of today's trips. The first that is given decides."""

    between: np.ndarray | None  # [station, station], or [zone, zone]
    zonal: bool
    entries: np.ndarray  # [station] NaN where not counted
    exits: np.ndarray
    total: float | None
    outbound: float | None = None  # the share of trips from home, if it is not to be fitted


@dataclass(frozen=True)
class Region:
    land: Land
    zone: np.ndarray  # [cell]
    share: np.ndarray  # [cell] of its zone
    setting: Setting

    @classmethod
    def of(cls, zones: Land, activity: Activity) -> Region:
        amount = activity.people + activity.jobs
        land, zone = zones.cut_up(amount + amount.mean() / 4)
        share = np.diff(land.first) / np.diff(zones.first)[zone]
        return cls(land, zone, share, Setting.of(land, Activity(*(values[zone] * share for values in activity))))

    @property
    def busy(self) -> np.ndarray:
        """The cells with people or jobs."""
        return np.flatnonzero(sum(self.setting.activity))

    def choices(self, service: Service) -> np.ndarray:
        return self.land.choices(service.xy, service.usable, service.network, self.busy)

    def spread(self, activity: Activity) -> Activity:
        """By cell, from zones."""
        return Activity(*(values[self.zone] * self.share for values in activity))

    def on_cells(self, values: np.ndarray) -> np.ndarray:
        """[cell, cell] a value given for each pair of zones."""
        return values[np.ix_(self.zone, self.zone)]

    def by_zone(self, trips: np.ndarray) -> np.ndarray:
        """[zone, zone] the sums of some trips between cells."""
        member = csr_matrix((np.ones(len(self.zone)), (self.zone, np.arange(len(self.zone)))))
        return (member @ (member @ trips).T).T


class Pivot(NamedTuple):
    """Real over modelled trips, for each pair of some places."""

    exact: np.ndarray
    usual: np.ndarray  # for trips that are added: drawn towards the ratios of the two ends where there are few trips


@dataclass(frozen=True)
class Today:
    region: Region
    service: Service
    reach: Reach
    fit: Fit
    seen: Seen | None
    ends: Ends
    level: np.ndarray  # [cell, cell] g, scaled so that the model has as many trips as there are
    ways: list[Ways]
    cells: list[Pivot]  # for each of the ways
    stations: Pivot
    factors: tuple[np.ndarray, np.ndarray]  # [station] the ratio that is usual for trips from it, and to it
    trips: np.ndarray  # [station, station] those that the model can speak for
    zone_trips: np.ndarray | None  # the same between zones, if they were given so


def fit_today(region: Region, service: Service, known: Known, feedback: Feedback) -> Today:
    reach = region.land.reach(region.choices(service), service.xy)
    seen, believed = _seen(region, service, known), beliefs(service.spacing)
    if known.outbound is not None:
        believed["outbound"] = believed["outbound"]._replace(usual=known.outbound, doubt=0.0)
    if known.zonal:  # they say nothing of the choice of stations
        believed["spread"] = believed["spread"]._replace(doubt=0.0)
    fit = usual_habits(believed)
    if seen is not None:
        fit = fit_habits(
            _Trial(region, reach, service, seen, known.zonal, feedback), seen, believed, feedback.part(0, 0.9)
        )
    return _pinned(region, reach, service, known, fit, seen, feedback.part(0.9, 1.0))


def _seen(region: Region, service: Service, known: Known) -> Seen | None:
    if known.between is None:
        counted = np.nansum(known.entries) + np.nansum(known.exits) > 0
        return Seen(service.xy, known.entries, known.exits, None) if counted else None
    if known.zonal:
        xy = np.column_stack([np.bincount(region.zone, region.share * axis) for axis in region.land.centres.T])
        return Seen(xy, known.between.sum(axis=1), known.between.sum(axis=0), known.between)
    between = known.between * np.isfinite(service.cost)
    used = between.any(axis=0) | between.any(axis=1)
    starts, ends = (np.where(used, between.sum(axis=axis), np.nan) for axis in (1, 0))
    return Seen(service.xy, starts, ends, between)


class _Trial:
    """The model's `Seen.figures` for one set of numbers after another. Cells far from all stations are merged."""

    def __init__(
        self, region: Region, reach: Reach, service: Service, seen: Seen, zonal: bool, feedback: Feedback
    ) -> None:
        self.region, self.service, self.seen, self.zonal, self.feedback = region, service, seen, zonal, feedback
        self.land, self.reach, self.group = region.land, reach, np.arange(len(region.land))
        if len(self.land) > FEW_CELLS and not zonal:
            self.group = self.land.far_groups(reach.nearest)
            self.land = self.land.regrouped(self.group[self.land.cell])
            self.reach = self.land.reach(np.column_stack([self.group[reach.cell], reach.station]), service.xy)
        self.ways: list[Ways] = []
        self.choices: list[Choice] = []
        self.level = lru_cache(maxsize=2)(partial(by_distance, self.land))

    def __call__(self, habits: Habits) -> np.ndarray:
        if not self.ways or self.ways[0].habits.of_ways != habits.of_ways:
            self.ways, self.choices = both_ways(self.reach, self.service, habits), []
            if not self.zonal:
                appeal = self.service.appeal(habits.per_minute / habits.spread)
                self.choices = [Choice(ways, appeal) for ways in self.ways]
        ends = Ends(*(np.bincount(self.group, values) for values in self.region.setting.ends(habits)))
        level = self.level(habits.distance_power, habits.per_km)
        shares = habits.outbound, 1 - habits.outbound  # the ways may be those of other habits
        trips = [share * ways.pairs(ends) * level * ways.ease for share, ways in zip(shares, self.ways)]
        if self.zonal:
            return self.seen.figures(self.region.by_zone(trips[0] + trips[1]))
        return self.seen.figures(_by_station(self.choices, trips, self.feedback))


def _by_station(choices: list[Choice], trips: list[np.ndarray], feedback: Feedback) -> np.ndarray:
    """[station, station] from the trips between cells in both directions."""
    between = np.zeros(choices[0].appeal.shape)
    for choice, own in zip(choices, trips):
        feedback.step()
        choice.add_to(between, own)
    return between


def _pinned(
    region: Region, reach: Reach, service: Service, known: Known, fit: Fit, seen: Seen | None, feedback: Feedback
) -> Today:
    habits = fit.habits
    both, ends = both_ways(reach, service, habits), region.setting.ends(habits)
    level = by_distance(region.land, habits.distance_power, habits.per_km)
    appeal = service.shared_appeal(habits.per_minute / habits.spread, service.spacing)
    modelled = [ways.share * ways.pairs(ends) * level * ways.ease for ways in both]
    choices = [Choice(ways, appeal) for ways in both]
    model = region.by_zone(modelled[0] + modelled[1]) if known.zonal else _by_station(choices, modelled, feedback)
    if not model.sum() > 0:
        raise InputError("No ride on the lines leads from any zone to another. Check the lines, and the layers' CRS.")
    real = _balanced(model, known, habits) if known.between is None else known.between * (model > 0)
    scale = real.sum() / model.sum()
    model *= scale
    pivot, factors = _pivot(real, model)
    del model
    if known.zonal:
        cells = [Pivot(*map(region.on_cells, pivot))] * 2
        trips, factors = _steered(both, appeal, [scale * own * cells[0].exact for own in modelled], known, feedback)
        pivot = Pivot(*[np.outer(*factors)] * 2)
    else:
        cells = [Pivot(*(ratio(choice.weight(appeal * r), choice.total) for r in pivot)) for choice in choices]
        trips = real
    zone_trips = real if known.zonal else None
    return Today(region, service, reach, fit, seen, ends, scale * level, both, cells, pivot, factors, trips, zone_trips)


def _steered(
    both: list[Ways], appeal: np.ndarray, trips: list[np.ndarray], known: Known, feedback: Feedback
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """[station, station] some trips between cells; and the factors by which stations draw them, to meet any counts."""
    counts, factors = _counts(known, both[0].habits), np.ones((2, len(appeal)))
    for rounds_left in reversed(range(_STEERING_ROUNDS)):
        pinned = appeal * np.outer(*factors)
        between = _by_station([Choice(ways, pinned) for ways in both], trips, feedback)
        sums = np.array([between.sum(axis=1), between.sum(axis=0)])
        wanted = np.where(np.isnan(counts) | (sums == 0), 1.0, ratio(counts, sums))
        if not rounds_left or np.allclose(wanted, 1.0, atol=0.01):
            break
        factors = np.clip(factors * wanted, 1 / _MOST_STEERING, _MOST_STEERING)
    return between, (factors[0], factors[1])


def _counts(known: Known, habits: Habits) -> np.ndarray:
    """[2, station] entries and exits. Over a whole day, as many leave a station as enter it."""
    counts = np.array([known.entries, known.exits])
    return np.where(np.isnan(counts), counts[::-1], counts) if abs(habits.outbound - 0.5) < _WHOLE_DAY else counts


def _balanced(model: np.ndarray, known: Known, habits: Habits) -> np.ndarray:
    """[station, station] the model's trips, scaled at each station to its counts (Furness)."""
    sums, counts = np.array([model.sum(axis=1), model.sum(axis=0)]), _counts(known, habits)
    counted = np.isfinite([known.entries, known.exits])
    size = counts[counted].sum() / (sums[counted].sum() or 1.0)
    if known.total is not None and not size:
        return model * (known.total / model.sum())
    for side, own in zip(counts, sums):
        unknown = np.isnan(side)
        if known.total is not None and own[unknown].any() and not unknown.all():
            side[unknown] = own[unknown] * max(known.total - np.nansum(side), 0.0) / own[unknown].sum()
    factors = [np.full(len(model), size), np.ones(len(model))]
    last = 0 if counted[0].any() else 1
    for _ in range(_BALANCING_ROUNDS):
        before = factors[last]
        for k in (1 - last, last):
            reached = (model.T if k else model) @ factors[1 - k]
            factors[k] = np.where(np.isnan(counts[k]), factors[k], np.minimum(ratio(counts[k], reached), 1e100))
        if np.allclose(before, factors[last], rtol=1e-6, atol=0):
            break
    trips = model * factors[1]
    trips *= factors[0][:, None]
    return trips


def _pivot(real: np.ndarray, model: np.ndarray) -> tuple[Pivot, tuple[np.ndarray, np.ndarray]]:
    """A place with few trips, or a pair with few, counts as having had some more, at the usual ratio."""
    few = real.sum() / len(real) / 20
    starts, ends, to = real.sum(axis=1) + few, real.sum(axis=0) + few, np.ones(len(real))
    for _ in range(3):
        start = starts / (model @ to + few)
        to = ends / (start @ model + few)
    start, to = start * np.sqrt(to.mean() / start.mean()), to * np.sqrt(start.mean() / to.mean())
    few = real.sum() / np.count_nonzero(real) / 10
    exact, usual = ratio(real, model), np.empty(real.shape, dtype=np.float32)
    for row in range(len(real)):
        usual[row] = (real[row] + few * start[row] * to) / (model[row] + few)
        exact[row] += _TINY * usual[row] * (real[row] == 0)
    return Pivot(exact, usual), (start, to)
