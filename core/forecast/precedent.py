"""Whether today's stations include any like a new one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .land import Activity
from .service import Service, ratio
from .today import Today

_MARGIN = 1.1  # the factor by which a station must pass today's extreme


class Traits(NamedTuple):
    """Each array is indexed by station."""

    people: np.ndarray  # near it, each counting for less with the distance
    jobs: np.ndarray
    minutes: np.ndarray  # the mean cost from it to where today's trips end
    gap: np.ndarray  # km to the next station


def beyond_precedent(
    today: Today, service: Service, old: np.ndarray, new: np.ndarray, future: Activity | None
) -> Traits:
    """For the stations ``new`` of ``service``: each trait over the most or least of today's stations that were counted.

    It is 1 where the trait is within their range. A small gap is no matter, since the stations then share their riders.
    """
    if not len(new):
        return Traits(*np.ones((len(Traits._fields), 0)))
    region, exits = today.region, today.trips.sum(axis=0)
    told = exits + today.trips.sum(axis=1) > 0
    if today.seen is not None and today.zone_trips is None:
        told &= np.isfinite(today.seen.starts) | np.isfinite(today.seen.ends)
    before = _traits(today, today.service, np.flatnonzero(told), region.setting.activity, exits)
    activity = region.setting.activity if future is None else region.spread(future)
    after = _traits(today, service, new, activity, np.append(exits, 0.0)[old])
    factors = []
    for name, then, now in zip(Traits._fields, after, before):
        low, high = 0.0 if name == "gap" else np.nanmin(now), np.nanmax(now)
        outside = (then > _MARGIN * high) | (_MARGIN * then < low)
        factors.append(np.where(outside & (high > 0), ratio(then, np.clip(then, low, high)), 1.0))
    return Traits(*factors)


def _traits(today: Today, service: Service, stations: np.ndarray, activity: Activity, exits: np.ndarray) -> Traits:
    land, habits, xy = today.region.land, today.fit.habits, service.xy[stations]
    km = np.hypot(cdist(xy, land.centres), land.radius)
    scales = habits.home_km, habits.work_km
    people, jobs = (np.exp(-km / scale) @ amounts for scale, amounts in zip(scales, activity))
    minutes = np.full(len(stations), np.nan)
    for k, station in enumerate(stations):
        reached = np.isfinite(service.cost[station]) & (exits > 0)
        if reached.any():
            minutes[k] = np.average(service.cost[station, reached], weights=exits[reached])
    return Traits(people, jobs, minutes, cKDTree(service.xy[service.usable]).query(xy, [2])[0][:, 0])
