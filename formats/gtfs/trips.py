"""A feed's trips: the days on which they run, and which cannot be used.

A day is a number of days since 1970.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from .feed import Feed, File, Omissions, day_of, seconds_of
from .places import RouteList

DAY = 86_400  # seconds
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2
_HORIZON = 3660  # days searched for a typical one
_MOST_LOST = 0.5  # of the window's trips


def date_text(day: int) -> str:
    return f"{_WEEKDAYS[(day + 3) % 7].capitalize()} {np.datetime64(int(day), 'D')}"


class Calendar:
    """Arrays of services follow ``services``."""

    def __init__(self, feed: Feed, services: np.ndarray, omissions: Omissions) -> None:
        if not feed.has("calendar.txt") and not feed.has("calendar_dates.txt"):
            raise InputError(f"{feed.path.name} has neither calendar.txt nor calendar_dates.txt.")
        weeks = feed.read("calendar.txt", ("service_id", *_WEEKDAYS, "start_date", "end_date"), needed=False)
        weeks = weeks.take(weeks.positions("service_id", services) >= 0)
        start, end = weeks.days("start_date"), weeks.days("end_date")
        weekdays = np.array([weeks.numbers(name) == 1 for name in _WEEKDAYS])
        rows = weeks.sound(omissions, needed=True)
        self.service, self.weekdays = weeks.positions("service_id", services)[rows], weekdays[:, rows]
        self.start, self.end = start[rows].astype(np.int64), end[rows].astype(np.int64)

        dates = feed.read("calendar_dates.txt", ("service_id", "date", "exception_type"), needed=False)
        dates = dates.take(dates.positions("service_id", services) >= 0)
        kind, day = dates.numbers("exception_type"), dates.days("date")
        dates.fault((kind != _ADDED) & (kind != _REMOVED), "exception_type", "is not 1 or 2")
        rows = np.flatnonzero(dates.sound(omissions, needed=not len(weeks)))
        rows = rows[np.argsort(day[rows], kind="stable")]
        self.exception_day, self.exception = day[rows].astype(np.int64), dates.positions("service_id", services)[rows]
        self.added = kind[rows] == _ADDED

        self.known = np.isin(np.arange(len(services)), np.concatenate([self.service, self.exception]))
        days = np.concatenate([self.start, self.end, self.exception_day[self.added]])
        if not len(days):
            raise InputError(omissions.named("No trip's service_id is in calendar.txt or calendar_dates.txt."))
        self.first, self.last = int(days.min()), int(days.max())

    def running(self, day: int) -> np.ndarray:
        """[service] whether it runs."""
        runs = np.zeros(len(self.known), dtype=bool)
        runs[self.service[self.weekdays[(day + 3) % 7] & (self.start <= day) & (day <= self.end)]] = True
        today = slice(*np.searchsorted(self.exception_day, [day, day + 1]))
        runs[self.exception[today]] = self.added[today]
        return runs

    def tally(self, service: np.ndarray, route: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """[3, day] the days with any service, and how many trips and routes run.

        The arguments are by trip. It counts for a day if it runs ``shift`` days later: −1, 0 or 1.
        """
        latest_start = int(self.start.max(initial=self.first))
        days = np.arange(max(self.first, latest_start - _HORIZON), min(self.last, latest_start + _HORIZON) + 1)
        days = np.union1d(days, self.exception_day[self.added])
        shifts = np.unique(shift).tolist()
        days = np.unique([days - own for own in shifts or [0]])
        service = service + len(self.known) * np.searchsorted(shifts, shift)
        size = route.max(initial=0) + 1
        pairs, trips = np.unique(service * size + route, return_counts=True)
        service, route = np.divmod(pairs, size)
        seen: dict[bytes, tuple[int, int]] = {}
        rows = []
        for day in days.tolist():
            runs = np.concatenate([self.running(day + own) for own in shifts or [0]])
            key = np.packbits(runs).tobytes()
            if key not in seen:
                seen[key] = trips[runs[service]].sum(), len(np.unique(route[runs[service]]))
            if seen[key][0]:
                rows.append((day, *seen[key]))
        return np.array(rows, dtype=np.int64).reshape(-1, 3).T


class Trips:
    """Arrays are indexed by trip. A trip may be listed under several service_ids."""

    def __init__(self, feed: Feed, routes: RouteList, omissions: Omissions) -> None:
        listed = feed.read("trips.txt", ("route_id", "service_id", "trip_id"), ("shape_id", "block_id"))
        listed.fault(~listed.filled("trip_id"), "trip_id", "is empty")
        listed = listed.take(listed.sound(omissions, needed=True))
        self._trip, self.ids = pd.factorize(listed.text("trip_id"))
        self._service, services = pd.factorize(listed.text("service_id"))
        self.calendar = Calendar(feed, services, omissions)
        first = np.unique(self._trip, return_index=True)[1]
        route = listed.positions("route_id", routes.ids)
        self.route = route[first]
        self.shape, self.block = listed.text("shape_id")[first], listed.text("block_id")[first]
        self.wanted = np.append(routes.wanted, True)[self.route]
        self.same_route = np.append(routes.same, -1)[self.route]
        self.usable = np.ones(len(first), dtype=bool)
        self._dropped: list[tuple[np.ndarray, str, bool]] = []

        listed.fault(route < 0, "route_id", "is not in routes.txt")
        listed.fault(np.append(routes.same, -1)[route] != self.same_route[self._trip], "trip_id", "is in two routes")
        self.drop_faulty(listed, self._trip)
        dateless = np.bincount(self._trip, self.calendar.known[self._service]) == 0
        omissions.add("trip", self.ids[dateless & self.wanted], 'trips.txt: "service_id" is in no calendar')

    def tally(self, likely: np.ndarray) -> tuple[np.ndarray, int]:
        """`Calendar.tally` of the trips that are ``likely`` to matter, or else of all; and their number of routes.

        ``likely`` is [3, trip]: as a trip of the day before, of the day, and of the day after.
        """
        counted = likely & self.wanted & self.usable
        if not counted.any():
            counted[1] = self.wanted & self.usable
        shift, rows = np.nonzero(counted[:, self._trip])
        route = self.same_route[self._trip[rows]]
        return self.calendar.tally(self._service[rows], route, shift - 1), len(np.unique(route))

    def routes(self) -> np.ndarray:
        """The wanted routes that have any trip."""
        return np.unique(self.same_route[self.wanted & (self.route >= 0)])

    def running(self, day: int) -> np.ndarray:
        return (np.bincount(self._trip, self.calendar.running(day)[self._service]) > 0) & self.wanted

    def drop(self, trips: np.ndarray, reason: str, *, damage: bool = True) -> None:
        """``damage`` is false for a trip that is valid, but no part of a timetable."""
        trips = np.unique(trips[self.usable[trips]])
        self.usable[trips] = False
        self._dropped.append((trips, reason, damage))

    def drop_faulty(self, file: File, trip: np.ndarray) -> None:
        """Drop the trips of a file's faulty rows. ``trip`` is by row."""
        for fault in file.faults:
            rows = fault.rows[self.usable[trip[fault.rows]]]
            if len(rows):
                self.drop(trip[rows], file.describe(fault._replace(rows=rows)))
        file.faults.clear()

    def report(self, on_day: np.ndarray, in_window: np.ndarray, omissions: Omissions) -> None:
        """Tell of the day's dropped trips, and refuse a feed that loses most of those that may run in the window."""
        lost = [(in_window[trips].sum(), reason) for trips, reason, damage in self._dropped if damage]
        count = sum(number for number, _ in lost)
        total = count + (in_window & self.usable).sum()
        if count > _MOST_LOST * total:
            problem = f"{count:,} of the {total:,} trips in the time window cannot be used, so the network would"
            raise InputError(omissions.named(f"{problem} mislead. The commonest fault is in {max(lost)[1]}."))
        for trips, reason, _ in self._dropped:
            omissions.add("trip", self.ids[trips[(on_day | in_window)[trips]]], reason)


def is_weekend(day: Any) -> Any:
    return (day + 3) % 7 > 4


def typical_day(tallies: Sequence[np.ndarray], route_count: int) -> int:
    """A day when all routes run, or else most: a weekday, midweek if possible, with the commonest number of trips."""
    listed, *counts = np.hstack(list(tallies))
    if not len(listed):
        raise InputError("The calendar has no day on which these routes run.")
    days, position = np.unique(listed, return_inverse=True)
    trips, routes = (np.bincount(position, values) for values in counts)
    weekday = (days + 3) % 7
    fit = np.ones(len(days), dtype=bool)
    for wish in (routes >= route_count, ~is_weekend(days)):
        fit = fit & wish if (fit & wish).any() else fit
    fit &= trips >= trips[fit].max() / 2
    fit &= routes == routes[fit].max()
    values, times = np.unique(trips[fit], return_counts=True)
    fit &= trips == values[np.lexsort((values, times))[-1]]
    return int(days[fit][np.argmax(np.isin(weekday[fit], (1, 2, 3)))])


def read_day(text: str) -> int:
    day = day_of(text.strip()[:10].replace("-", ""))
    if np.isnan(day):
        raise InputError(f"DATE must be like 2024-01-31, not {text}.")
    return int(day)


def read_window(start_time: str, end_time: str) -> tuple[float, float]:
    """In seconds of the service day."""
    start, end = seconds_of(start_time.strip()), seconds_of(end_time.strip())
    if not start < end <= start + DAY:
        raise InputError(
            "START_TIME and END_TIME must be times like 07:00 and 10:00, in order and at most a day apart; not "
            f"{start_time} and {end_time}."
        )
    return start, end
