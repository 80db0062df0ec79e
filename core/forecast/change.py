"""Who rides after a change of service, of people or of jobs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...common.feedback import Feedback
from ..network.arrays import NONE
from .land import Activity, Reach
from .model import Choice, Ends, Setting, Ways, both_ways
from .service import Service, ratio
from .today import Pivot, Today

_NEIGHBOURS = 3  # old stations from which a new one takes its ratio of real to modelled trips
_MOVED = 0.3  # km, beyond which a station is chosen anew by the cells around it
_ROUNDING = 1e-9


class Gains(NamedTuple):
    """Each array is indexed by the zone where trips start. Minutes are from door to door."""

    trips: np.ndarray  # without the change of service
    minutes_saved: np.ndarray  # by those who ride either way
    benefit: np.ndarray  # and by the rule of a half for those who start or stop riding
    trips_gaining: np.ndarray
    trips_losing: np.ndarray
    trips_stranded: np.ndarray
    trips_newly_served: np.ndarray
    new_trips: np.ndarray  # net


class Change(NamedTuple):
    """Stations are the scenario's."""

    zone_trips: np.ndarray | None  # [zone, zone], if today's were given so
    grown: np.ndarray  # [today's station] entries with the future people and jobs, but today's service
    entries: np.ndarray  # [station]
    diverted: np.ndarray  # [station] entries if nobody started or stopped riding
    settled: np.ndarray  # [station] entries once all have, who ever will
    gains: Gains


def forecast_change(
    today: Today,
    service: Service,
    old: np.ndarray,
    gaining: np.ndarray,
    future: Activity | None,
    build_up: float,
    feedback: Feedback,
) -> tuple[np.ndarray, Change]:
    """[station, station] the trips, and the rest.

    ``old`` is today's number of each station, or `NONE`, and ``gaining`` marks those that get another line.
    ``future`` is by zone. ``build_up`` is the share of the full response that has come about.
    """
    habits, region = today.fit.habits, today.region
    reach, setting = _reach(today, service, old, gaining), _grown_ends(today, future)
    before = _appeal(today, today.service)
    stay = [_without_change(today, ways, pivot, setting) for ways, pivot in zip(today.ways, today.cells)]
    grown = today.trips.sum(axis=1)
    if future is not None:
        pinned = before * today.stations.exact
        grown = sum(Choice(ways, pinned).entries(trips) for ways, (trips, _) in zip(today.ways, stay))
        del pinned
    appeal = _pinned_appeal(today, before, service, old)
    del before

    trips, cell_trips = np.zeros(appeal.shape), np.zeros(today.level.shape)
    diverted, settled, gains = np.zeros(len(old)), np.zeros(len(old)), np.zeros((len(Gains._fields), len(region.zone)))
    for k, (was, ways) in enumerate(zip(today.ways, both_ways(reach, service, habits))):
        feedback.step(k / 2)
        response, choice = _Response(was, ways, *stay[k], today.cells[k].usual), Choice(ways, appeal)
        feedback.step(k / 2 + 0.15)
        diverted += choice.entries(response.at(0.0))
        settled += choice.entries(response.at(1.0))
        feedback.step(k / 2 + 0.3)
        riding = response.at(build_up)
        choice.add_to(trips, riding)
        cell_trips += riding
        gains += response.gains(riding)
    _unround(trips, today.trips, old)
    zone_trips = None
    if today.zone_trips is not None:
        zone_trips = region.by_zone(cell_trips)
        _unround(zone_trips, today.zone_trips, np.arange(len(zone_trips)))
    by_zone = Gains(*(np.bincount(region.zone, values) for values in gains))
    return trips, Change(zone_trips, grown, trips.sum(axis=1), diverted, settled, by_zone)


def _reach(today: Today, service: Service, old: np.ndarray, gaining: np.ndarray) -> Reach:
    """Today's choices and any new stops. None is dropped for a nearer one, so more service never means less choice."""
    number = np.full(len(today.service) + 1, NONE)
    number[old[service.usable]] = service.usable
    kept = np.column_stack([today.reach.cell, number[today.reach.station]])
    fresh = gaining | ~np.isin(old, today.service.usable)
    fresh |= ~(np.hypot(*(service.xy - today.service.xy[old]).T) <= _MOVED)
    added = today.region.choices(service) if fresh[service.usable].any() else kept[:0]
    return today.region.land.reach(np.vstack([kept[kept[:, 1] != NONE], added[fresh[added[:, 1]]]]), service.xy)


def _grown_ends(today: Today, future: Activity | None) -> Ends | None:
    """Those who are there today travel as they do. Newcomers do as people do at the future densities."""
    if future is None:
        return None
    region, habits, now = today.region, today.fit.habits, today.region.setting
    then = region.spread(future)
    staying = Activity(*np.minimum(then, now.activity))
    coming = Setting.of(region.land, then, now.activity).ends(habits, Activity(*np.subtract(then, staying)))
    return Ends(*np.add(now.ends(habits, staying), coming))


def _without_change(today: Today, ways: Ways, pivot: Pivot, future: Ends | None) -> tuple[np.ndarray, np.ndarray]:
    """[cell, cell] the trips at today's service; and what the model multiplies a pair's ease by."""
    weight = ways.share * today.level * ways.pairs(today.ends)
    if future is None:
        return weight * ways.ease * pivot.exact, weight
    # Growth that both ends share counts once: a tenth more people and jobs make a tenth more trips, not a fifth.
    growth = [np.where(now > 0, ratio(then, now), np.inf) for then, now in zip(future, today.ends)]
    regional = np.median([1.0, *(then.sum() / now.sum() for then, now in zip(future, today.ends))])
    low, high = sorted([1.0, float(regional)])
    start, end = (np.clip(values, low, high) for values in (growth[::-1] if ways.homeward else growth))
    shared = (np.minimum if regional > 1 else np.maximum).outer(start, end)
    grown = ways.share * today.level * ways.pairs(future) / np.maximum(shared, _ROUNDING)
    return ways.ease * (np.minimum(grown, weight) * pivot.exact + np.maximum(grown - weight, 0) * pivot.usual), grown


def _appeal(today: Today, service: Service) -> np.ndarray:
    return service.shared_appeal(today.fit.habits.per_minute / today.fit.habits.spread, today.service.spacing)


def _pinned_appeal(today: Today, before: np.ndarray, service: Service, old: np.ndarray) -> np.ndarray:
    """[station, station] what is left of today's appeal at each pair's own ratio, and what is added at the usual."""
    (start, to), like = today.factors, _likeness(today.service, service, old)
    appeal, known = _appeal(today, service), old != NONE
    for row, own in enumerate(appeal):
        mix = slice(*like.indptr[row : row + 2])
        usual = np.zeros(len(start) + 1)
        for station, weight in zip(like.indices[mix], like.data[mix]):
            if station < len(start):
                usual += weight * np.append(today.stations.usual[station], start[station])
            else:
                usual += weight * np.append(to, 1.0)
        kept = np.minimum(own, before[old[row], old]) * (known & known[row])
        own[:] = kept * today.stations.exact[old[row], old] + (own - kept) * (like @ usual)
    return appeal


def _likeness(before: Service, service: Service, old: np.ndarray) -> csr_matrix:
    """[station, today's station + 1] whose ratios it takes; the last column is for a station just as modelled.

    What the model cannot explain at a station belongs to that place, so it fades with the distance.
    """
    new = service.usable[~np.isin(old[service.usable], before.usable)]
    same, ranks = (
        np.setdiff1d(np.flatnonzero(old != NONE), new),
        list(range(1, min(_NEIGHBOURS, len(before.usable)) + 1)),
    )
    km, near = cKDTree(before.xy[before.usable]).query(service.xy[new], ranks)
    weight = np.column_stack([np.maximum(km, 1e-3), np.full(len(new), before.spacing / 2)]) ** -2.0
    rows = np.append(same, np.repeat(new, len(ranks) + 1))
    columns = np.append(old[same], np.column_stack([before.usable[near], np.full(len(new), len(before))]))
    values = np.append(np.ones(len(same)), weight / weight.sum(axis=1)[:, None])
    return csr_matrix((values, (rows, columns)), shape=(len(service), len(before) + 1))


class _Response:
    """How the trips between cells in one direction answer to a change in their best way."""

    def __init__(self, was: Ways, ways: Ways, trips: np.ndarray, weight: np.ndarray, usual: np.ndarray) -> None:
        self.was, self.ways, self.trips = was, ways, trips
        self.left = np.minimum(ratio(ways.ease, was.ease), 1.0)  # in the end, where the way gets worse
        # The more a way improves, the less its trips of today tell.
        told = np.minimum(ratio(was.ease, ways.ease), 1.0)
        self.drawn = weight * np.maximum(ways.ease - was.ease, 0.0) * (told * usual + 1 - told)

    def at(self, build_up: float) -> np.ndarray:
        """[cell, cell] the trips. A loss is the inverse of the gain that would undo it, so all go if the way does."""
        return self.trips * ratio(self.left, self.left + build_up * (1 - self.left)) + build_up * self.drawn

    def gains(self, riding: np.ndarray) -> np.ndarray:
        """[field of `Gains`, cell]. On this demand curve, riders who come or go gain or lose at most 1 / β each."""
        most, had, has = 1 / self.ways.habits.per_minute, self.was.ease > 0, self.ways.ease > 0
        saving, added = (self.was.best - self.ways.best) * most, riding - self.trips
        added[saving == 0] = 0.0
        saved = (np.minimum(self.trips, riding) * saving).sum(axis=1)
        half = (np.abs(added) * np.clip(saving / 2, -most, most) * has).sum(axis=1)
        counted = (saving > 0.01, (saving < -0.01) & has, ~has)
        sums = [np.einsum("ij,ij->i", self.trips, which) for which in counted]
        return np.array(
            [self.trips.sum(axis=1), saved, saved + half, *sums, (riding * ~had).sum(axis=1), added.sum(axis=1)]
        )


def _unround(trips: np.ndarray, before: np.ndarray, old: np.ndarray) -> None:
    """Where only rounding sets ``trips`` apart from those before, restore those."""
    least, known = _ROUNDING * before.sum() / before.size, old != NONE
    for row, own in enumerate(trips):
        was = before[old[row], old] * (known & known[row])
        np.copyto(own, was, where=np.abs(own - was) <= _ROUNDING * was + least)
