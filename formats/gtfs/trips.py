"""A feed's trips, and which of them cannot be used."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.errors import InputError
from .calendar import Calendar
from .feed import Feed, File, Omissions
from .places import RouteList

_MOST_LOST = 0.5  # of the window's trips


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
        """`Calendar.tally` of the trips that are ``likely`` to matter, or else of all; and their number of routes."""
        counted = self.wanted & self.usable
        rows = (counted & likely if (counted & likely).any() else counted)[self._trip]
        route = self.same_route[self._trip[rows]]
        return self.calendar.tally(self._service[rows], route), len(np.unique(route))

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
