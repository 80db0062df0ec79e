"""Which services run on which days. A day is a number of days since 1970."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...common.errors import InputError
from .feed import Feed, Omissions, day_of, seconds_of

DAY = 86_400  # seconds
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2
_HORIZON = 3660  # days searched for a typical one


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

    def tally(self, service: np.ndarray, route: np.ndarray) -> np.ndarray:
        """[3, day] the days with any service, and how many trips and routes run. The arguments are by trip."""
        latest_start = int(self.start.max(initial=self.first))
        days = np.arange(max(self.first, latest_start - _HORIZON), min(self.last, latest_start + _HORIZON) + 1)
        days = np.union1d(days, self.exception_day[self.added])
        size = route.max(initial=0) + 1
        pairs, trips = np.unique(service * size + route, return_counts=True)
        service, route = np.divmod(pairs, size)
        seen: dict[bytes, tuple[int, int]] = {}
        rows = []
        for day in days.tolist():
            runs = self.running(day)
            key = np.packbits(runs).tobytes()
            if key not in seen:
                seen[key] = trips[runs[service]].sum(), len(np.unique(route[runs[service]]))
            if seen[key][0]:
                rows.append((day, *seen[key]))
        return np.array(rows, dtype=np.int64).reshape(-1, 3).T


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
