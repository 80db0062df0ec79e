"""One network from one or more feeds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from .. import wkb
from ..crs import DEGREES
from ..table import Table
from . import tables
from .blocks import handovers, onward_trips
from .calls import read_stop_times
from .day import whole_day
from .feed import Feed, File, Omission, Omissions, loose
from .lines import segments_of
from .places import RouteList, Stops
from .rules import read_rules
from .services import Service, group_services
from .shapes import segment_paths
from .timetable import Timetable, likely_in
from .transfers import Transfers
from .trips import Trips, date_text, is_weekend, typical_day
from .walks import near_pairs, walk_minutes

_ROUTES_NAMED = 50


@dataclass
class Imported:
    stations: Table
    lines: Table
    transfers: Table
    services: Table
    timetable: Table | None
    feeds: list[tuple[str, str, int, int]]  # name, day, and the routes and trips kept
    omissions: list[Omission]
    walk_count: int  # of the transfers, those that were inferred


class _Source:
    """A feed on its way into the network."""

    def __init__(self, feed: Feed, route_types: Sequence[Any] | None, omissions: Omissions) -> None:
        self.feed, self.omissions = feed, omissions
        self.stops, self.routes = Stops.read(feed, omissions), RouteList.read(feed, route_types, omissions)
        self.trips = Trips(feed, self.routes, omissions)
        self.day = 0

    @cached_property
    def stop_times(self) -> File:
        return read_stop_times(self.feed)


@dataclass
class _Use:
    """What the window's headways and the day's timetable each have of their own."""

    stations: list[str] = field(default_factory=list)
    rules: list[pd.DataFrame] = field(default_factory=list)
    settled: list[tuple[str, str]] = field(default_factory=list)  # pairs of stations that need no inferred walk
    line_names: set[str] = field(default_factory=set)

    def add(self, stops: Stops, stations: np.ndarray, rules: pd.DataFrame, settled: Iterable[tuple[int, int]]) -> None:
        self.stations += stops.labels[stations].tolist()
        self.rules.append(rules)
        self.settled += [(stops.labels[a], stops.labels[b]) for a, b in settled]

    def transfers(self, ids: np.ndarray, xy: np.ndarray, reach: float) -> tuple[pd.DataFrame, int]:
        """Its rules and inferred walks, and the number of those. ``ids`` and ``xy`` are of all stations."""
        own = pd.Index(ids).isin(self.stations)
        ids, xy = ids[own], xy[own]
        settled = pd.Index(ids).get_indexer([station for pair in self.settled for station in pair]).reshape(-1, 2)
        a, b = near_pairs(xy, reach, settled)
        return _joined([*self.rules, tables.transfers_table(ids[a], ids[b], walk_minutes(xy[a], xy[b]))]), len(a)


@dataclass
class _Parts:
    """What the feeds have added so far."""

    frames: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    paths: list[np.ndarray] = field(default_factory=list)  # [segment]
    xy: list[np.ndarray] = field(default_factory=list)  # [feed][station, 2]
    window: _Use = field(default_factory=_Use)
    day: _Use | None = None  # if a timetable is wanted
    feeds: list[tuple[str, str, int, int]] = field(default_factory=list)

    def add(self, name: str, frame: pd.DataFrame) -> None:
        self.frames.setdefault(name, []).append(frame)


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def import_feeds(
    feeds: Sequence[Feed],
    day: int | None,
    window: tuple[float, float],
    route_types: Sequence[Any] | None,
    reach: float,
    with_timetable: bool,
    feedback: Feedback,
) -> Imported:
    """``window`` is in seconds of the day, and ``reach`` is the longest inferred walk in metres."""
    sources = []
    for k, feed in enumerate(feeds):
        feedback.step(0.1 * k / len(feeds))
        sources.append(_Source(feed, route_types, Omissions(feedback, feed.name if len(feeds) > 1 else "")))
    if not any(source.routes.wanted.any() for source in sources):
        types = ", ".join(map(str, np.unique(np.concatenate([source.routes.types for source in sources]))))
        raise InputError(f"No route has one of the ROUTE_TYPES. The feed has: {types or 'none'}.")
    sources = [source for source in sources if source.routes.wanted.any()]
    _keep_apart(sources, feedback)
    if day is None:
        _choose_days(sources, window, feedback.part(0.1, 0.5))
    else:
        for source in sources:
            source.day = day
    parts = _Parts(day=_Use() if with_timetable else None)
    for k, source in enumerate(sources):
        _add(parts, source, window, feedback.part(0.5, 0.9).part(k / len(sources), (k + 1) / len(sources)))
    if not parts.paths:
        calendars = [source.trips.calendar for source in sources]
        raise InputError(
            f"Nothing runs in that time window on {date_text(sources[0].day)}. The calendar goes from "
            f"{date_text(min(c.first for c in calendars))} to {date_text(max(c.last for c in calendars))}. "
            "Check DATE, START_TIME and END_TIME."
        )

    stations, xy = _joined(parts.frames["stations"]), np.concatenate(parts.xy)
    ids = stations.station_id.to_numpy(dtype=object)
    transfers, walk_count = parts.window.transfers(ids, xy, reach)
    if parts.day is not None:
        transfers = tables.both_uses(transfers, parts.day.transfers(ids, xy, reach)[0])
    feedback.step(0.95)
    return Imported(
        Table(stations, wkb.column(map(wkb.point, *xy.T.tolist())), DEGREES),
        Table(_joined(parts.frames["lines"]), wkb.column(map(wkb.line, parts.paths)), DEGREES),
        Table(transfers),
        Table(_joined(parts.frames["services"])),
        Table(_joined(parts.frames["timetable"])) if with_timetable else None,
        parts.feeds,
        [omission for source in sources for omission in source.omissions.listed],
        walk_count,
    )


def _keep_apart(sources: Sequence[_Source], feedback: Feedback) -> None:
    """An id or a route's name that two feeds share gets its feed's name."""
    if len(sources) < 2:
        return

    def shared(columns: list[Any]) -> list[list[bool]]:
        keys = [[loose(text).lstrip("0") for text in column] for column in columns]
        counts = Counter(key for own in keys for key in set(own))
        return [[counts[key] > 1 for key in own] for own in keys]

    labelled: list[list[Any]] = [[source.stops for source in sources], [source.routes for source in sources]]
    for listed in labelled:
        for source, own, clash in zip(sources, listed, shared([own.ids for own in listed])):
            own.labels = np.where(clash, f"{source.feed.name}:" + own.ids, own.ids)
    for source, clash in zip(sources, shared([source.routes.names for source in sources])):
        source.routes.names = [f"{n} ({source.feed.name})" if c else n for n, c in zip(source.routes.names, clash)]
    agencies = (source.feed.read("agency.txt", (), ("agency_timezone",), needed=False) for source in sources)
    zones = sorted({zone for file in agencies for zone in file.text("agency_timezone") if zone})
    if len(zones) > 1:
        feedback.warn(f"The feeds have different time zones ({', '.join(zones)}). The window is in each feed's own.")


def _choose_days(sources: Sequence[_Source], window: tuple[float, float], feedback: Feedback) -> None:
    """One day for all, unless that would leave out a whole feed."""
    found = []
    for source in sources:
        found.append(source.trips.tally(likely_in(source.feed, source.stop_times, source.trips, window)))
        feedback.step(len(found) / len(sources))
    day = typical_day([tally for tally, _ in found], sum(count for _, count in found))
    if is_weekend(day) and not all(is_weekend(tally[0]).all() for tally, _ in found):
        feedback.warn(f"No weekday has all the routes, so {date_text(day)} is used. For a weekday, give DATE.")
    for source, (tally, count) in zip(sources, found):
        source.day = day if day in tally[0] or not tally.size else typical_day([tally], count)
        if source.day != day:
            source.omissions.warn(f"It does not run on {date_text(day)}, so {date_text(source.day)} is used.")


def _add(parts: _Parts, source: _Source, window: tuple[float, float], feedback: Feedback) -> None:
    feed, stops, routes, trips, omissions = source.feed, source.stops, source.routes, source.trips, source.omissions
    timetable = Timetable.read(
        feed, source.stop_times, stops, trips, source.day, window, omissions, feedback.part(0.0, 0.7)
    )
    del source.stop_times
    rules = read_rules(feed, stops, routes, trips, omissions)
    seated = handovers(timetable, rules, stops)
    services = group_services(timetable, stops, rules, onward_trips(timetable, seated))
    running = {service.line.route for service in services}
    idle = [routes.names[route] for route in trips.routes().tolist() if route not in running]
    if services or omissions.feed:
        reason = f"Some routes do not run in the time window on {date_text(source.day)}"
        omissions.add("route", idle, reason, most=_ROUTES_NAMED)
    parts.feeds.append((feed.name, date_text(source.day), len(running), sum(len(s.trips) for s in services)))
    feedback.step(0.75)
    used, prefix = np.zeros(0, dtype=np.int64), f"{omissions.feed}:" if omissions.feed else ""
    if services:
        tables.name_services(services, stops, routes, parts.window.line_names)
        transfers = Transfers(feed, rules, services, stops, omissions)
        used = _add_lines(parts, source, services, transfers, (window[1] - window[0]) / 60, feedback)
    if parts.day and (day := whole_day(feed, timetable, stops, routes, rules, seated, prefix, parts.day.line_names)):
        parts.add("timetable", day.calls)
        parts.day.add(stops, day.stations, day.transfers, day.settled)
        used = np.union1d(used, day.stations)
    reason = "stops.txt: a station has no position, or 0, 0, so it gets no inferred walks and its segments no length"
    omissions.add("position", stops.ids[used[np.isnan(stops.xy[used, 0])]], reason)
    parts.add("stations", tables.stations_table(stops, used, prefix))
    parts.xy.append(stops.xy[used])


def _add_lines(
    parts: _Parts, source: _Source, services: list[Service], transfers: Transfers, minutes: float, feedback: Feedback
) -> np.ndarray:
    """Gives their stations."""
    stops, routes = source.stops, source.routes
    segments = segments_of(services, stops, transfers.platforms(), minutes)
    feedback.step(0.85)
    drawn, frame = segment_paths(source.feed, services, stops, source.omissions), segments.frame
    keys = zip(frame.route.tolist(), frame.start.tolist(), frame.end.tolist())
    paths = [drawn.get(key, ends) for key, ends in zip(keys, stops.xy[frame[["start", "end"]].to_numpy()])]
    used, first_id = np.union1d(frame.start, frame.end), len(parts.paths) + 1
    parts.add("lines", tables.lines_table(segments, paths, stops, routes, minutes, first_id))
    parts.add("services", tables.services_table(services, first_id + segments.of_hop, stops, routes, minutes))
    parts.window.add(stops, used, tables.stated_table(transfers.stated(), stops), transfers.settled())
    parts.paths += paths
    return used
