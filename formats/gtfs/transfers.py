"""From a feed's rules about stops, routes and trips to rules about stations, platforms and lines.

The transfers table ranks rules as the reference does: by the lines named, and then by the platforms. It knows no
trips, so a rule about trips is spelt out in full, and takes the place of any lesser one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from .feed import Feed, Omissions
from .places import Stops
from .rules import ANY, IMPOSSIBLE, SEATED, TIMED, Rule, Side
from .services import Line
from .walks import platform_walks, walk_minutes

_TIMED_MINUTES = 1.0
_Call = tuple[Line, int]  # a line at a platform


class Service(Protocol):
    """Trips of one line with the same stops."""

    line: Line
    trips: list[int]
    stop: np.ndarray


class End(NamedTuple):
    station: int
    line: Line | None
    platform: int  # or ANY

    def fits(self, call: _Call) -> bool:
        return self.line in (None, call[0]) and self.platform in (ANY, call[1])


class Transfers:
    """``minutes`` is infinite for a ban.

    For a ``timetable``, rules about trips are left to `of_trips`, and a timed transfer always connects.
    """

    def __init__(
        self,
        feed: Feed,
        rules: Sequence[Rule],
        services: Sequence[Service],
        stops: Stops,
        omissions: Omissions,
        timetable: bool = False,
    ) -> None:
        self._stops, self._timed = stops, 0.0 if timetable else _TIMED_MINUTES
        self._service = {trip: service for service in services for trip in service.trips}
        self._at: dict[int, dict[_Call, list[Service]]] = {}
        for service in services if rules or feed.has("pathways.txt") else ():
            for station, stop in zip(stops.station[service.stop].tolist(), service.stop.tolist()):
                self._at.setdefault(station, {}).setdefault((service.line, stop), []).append(service)
        self._members = np.bincount(stops.station, stops.platform == np.arange(len(stops.ids)))
        self._paths = platform_walks(feed, stops, {stop for own in self._at.values() for _, stop in own}, omissions)
        rules = [rule for rule in rules if rule.kind < SEATED]
        self._banned = {self._stations(rule) for rule in rules if rule.kind == IMPOSSIBLE}

        ranked: dict[tuple[End, End], tuple[int, float]] = {}
        stated = set()
        general = [rule for rule in rules if rule.off.trip == rule.on.trip == ANY]
        self._by_trip = [rule for rule in rules if max(rule.off.trip, rule.on.trip) != ANY]
        for rule in general if timetable else (*general, *self._of_whole_lines(omissions)):
            for ends in product(self._ends(rule.off, rule), self._ends(rule.on, rule)):
                found = (_rank(rule), self._minutes(rule, *ends))
                if not math.isnan(found[1]):
                    ranked[ends] = max(found, ranked.get(ends, found))
                    if rule.kind in (TIMED, IMPOSSIBLE) or not math.isnan(rule.minutes):
                        stated.add(ends)
        self.minutes = {ends: minutes for ends, (_, minutes) in ranked.items()}
        for pair, minutes in self._paths.items():
            off, on = ([End(int(stops.station[k]), None, platform) for platform in (k, ANY)] for k in pair)
            if stated.isdisjoint(product(off, on)):
                self.minutes[off[0], on[0]] = minutes

    def stated(self) -> list[tuple[End, End, float]]:
        return [(*ends, minutes) for ends, minutes in self.minutes.items()]

    def of_trips(self) -> Iterator[tuple[End, End, float, Rule]]:
        """The rules about single trips that run, with their ends and minutes."""
        for rule in self._by_trip:
            if all(side.trip == ANY or side.trip in self._service for side in rule[:2]):
                wide = rule.of_any_trip()
                for off, on in product(self._ends(wide.off, wide), self._ends(wide.on, wide)):
                    timed = rule.kind == TIMED and math.isnan(rule.minutes)
                    minutes = 0.0 if timed else self._minutes(rule, off, on)
                    if not math.isnan(minutes):
                        yield off, on, minutes, rule

    def platforms(self) -> set[int]:
        """Those that any rule names."""
        return {end.platform for ends in self.minutes for end in ends} - {ANY}

    def settled(self) -> Iterator[tuple[int, int]]:
        """The pairs of stations where rules leave no walk open. A ban between lines says nothing of other walkers."""
        between: dict[tuple[int, int], list[tuple[End, End]]] = {}
        for (off, on), minutes in self.minutes.items():
            if off.station != on.station and (minutes < math.inf or not (off.line or on.line)):
                between.setdefault((off.station, on.station), []).append((off, on))
        for (a, b), own in between.items():
            if all(any(off.fits(i) and on.fits(j) for off, on in own) for i, j in product(self._at[a], self._at[b])):
                yield a, b

    def _stations(self, rule: Rule) -> tuple[int, int]:
        return self._stops.station[rule.off.stop], self._stops.station[rule.on.stop]

    def _place(self, stop: int) -> End:
        """A rule about a station holds for all of its platforms."""
        station = int(self._stops.station[stop])
        whole = self._stops.is_parent[stop] or self._members[station] < 2
        return End(station, None, ANY if whole else int(self._stops.platform[stop]))

    def _calls(self, end: End) -> list[_Call]:
        return [call for call in self._at.get(end.station, ()) if end.fits(call)]

    def _ends(self, side: Side, rule: Rule) -> list[End]:
        place = self._place(side.stop)
        calls = self._calls(place._replace(line=None if side.trip == ANY else self._service[side.trip].line))
        if side.route != ANY and side.trip == ANY:
            calls = [(line, stop) for line, stop in calls if side.route in line.route_ids]
        if max(rule.off.trip, rule.on.trip) != ANY:
            return [self._place(stop)._replace(line=line) for line, stop in calls]
        return list(dict.fromkeys(place._replace(line=None if side.route == ANY else line) for line, _ in calls))

    def _minutes(self, rule: Rule, off: End, on: End) -> float:
        """NaN where the rule changes nothing."""
        if rule.kind == IMPOSSIBLE:
            return math.inf
        if not math.isnan(rule.minutes):
            return rule.minutes
        inside = off.station == on.station
        if inside and rule.kind == TIMED:
            return self._timed
        if inside and self._stations(rule) not in self._banned:
            return math.nan
        pairs = product(self._calls(off), self._calls(on)) if self._paths else ()
        along = [self._paths[i, j] for (_, i), (_, j) in pairs if (i, j) in self._paths]
        xy = self._stops.xy
        return float(np.mean(along) if along else walk_minutes(xy[[rule.off.stop]], xy[[rule.on.stop]])[0])

    def _of_whole_lines(self, omissions: Omissions) -> Iterator[Rule]:
        """One rule for each set of rules about trips that holds for all of a line's trips there, at their mean time.

        A time must be given for every trip that arrives, if those are named, and a ban for every pair of trips.
        """
        groups: dict[tuple, list[Rule]] = {}
        for rule in self._by_trip:
            named = [side.trip for side in rule[:2] if side.trip != ANY]
            if all(trip in self._service for trip in named):
                sides = ((s.stop, s.route if s.trip == ANY else self._service[s.trip].line) for s in rule[:2])
                groups.setdefault((*sides, rule.kind == IMPOSSIBLE), []).append(rule)
        partial = []
        for (*_, banned), own in groups.items():
            off, on = (self._trips_like(side) for side in (own[0].off, own[0].on))
            if banned:
                pairs = {(rule.off.trip, rule.on.trip) for rule in own if rule.off.trip in off and rule.on.trip in on}
                whole = len(pairs) == len(off) * len(on)
            else:
                whole = on <= {rule.on.trip for rule in own} if ANY in off else off <= {rule.off.trip for rule in own}
            times = [rule.minutes for rule in own if not math.isnan(rule.minutes)]
            if whole:
                yield own[0]._replace(minutes=float(np.mean(times or [math.nan])))
            else:
                partial += [rule.row for rule in own]
        reason = "transfers.txt: a rule holds for only some of a line's trips, so only a TIMETABLE can use it"
        omissions.add("row", [f"line {row}" for row in sorted(partial)], reason)

    def _trips_like(self, side: Side) -> set[int]:
        """The trips that call at the side's stop on its trip's line; `ANY` if it names no trip."""
        if side.trip == ANY:
            return {ANY}
        place = self._place(side.stop)._replace(line=self._service[side.trip].line)
        return {trip for call in self._calls(place) for own in self._at[place.station][call] for trip in own.trips}


def _rank(rule: Rule) -> int:
    """The reference's order of specificity: a trip counts for more than two routes."""
    return sum(3 if side.trip != ANY else int(side.route != ANY) for side in (rule.off, rule.on))
