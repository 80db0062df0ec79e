"""From the trips of a time window to lines and their stopping patterns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .places import Stops
from .rules import ANY, IMPOSSIBLE, SEATED, Rule
from .timetable import Timetable


@dataclass(eq=False)
class Line:
    """A route; or a part of one, where transfer rules tell its trips apart."""

    route: int
    route_ids: set[int] = field(default_factory=set)  # the rows of routes.txt that its trips name
    name: str = ""


@dataclass(eq=False)
class Service:
    """Trips with the same stops, which run on in the same way. Times are in minutes."""

    line: Line
    pattern: int  # shared by the services that differ only in how they run on
    trips: list[int]
    shape: str
    stop: np.ndarray  # [call] a row of stops.txt
    board: np.ndarray  # [call] whether riders may, and any vehicle leaves in the window
    alight: np.ndarray  # [call]
    dwell: np.ndarray  # [call] at the first and the last, the stop between two services
    departures: np.ndarray  # [hop] in the window
    time: np.ndarray  # [hop]
    onward: dict[Service, float] = field(default_factory=dict)  # what it runs on as, and the stop before each
    name: str = ""


def group_services(
    timetable: Timetable, stops: Stops, rules: Sequence[Rule], onward: dict[int, dict[int, float]]
) -> list[Service]:
    """In order of route, the longest first; and then those that only join two others."""
    trips, calls = timetable.trips, timetable.calls
    active = np.flatnonzero(timetable.active).tolist()
    marks = route_marks(rules, trips.route, trips.same_route)
    numbers: dict[Hashable, int] = {}
    pattern = {
        trip: numbers.setdefault((timetable.pattern[trip], marks.get(trips.route[trip])), len(numbers))
        for trip in (*active, *(after for own in onward.values() for after in own))
    }
    running = {pattern[trip] for trip in active}
    onward = {trip: {k: stay for k, stay in own.items() if pattern[k] in running} for trip, own in onward.items()}
    before: dict[int, set[int]] = {}  # by trip, the patterns that become it
    feeders: dict[int, set[int]] = {}  # and by pattern
    for trip, next_ones in onward.items():
        for after in next_ones if trip in pattern else ():
            before.setdefault(after, set()).add(pattern[trip])
            feeders.setdefault(pattern[after], set()).add(pattern[trip])
    groups: dict[tuple[int, frozenset[int], frozenset[int]], list[int]] = {}
    for trip in active:
        came_as = before.get(trip, ()) if len(feeders.get(pattern[trip], ())) > 1 else ()  # each has its own layover
        runs_on = frozenset(pattern[k] for k in onward.get(trip, ()))
        groups.setdefault((pattern[trip], runs_on, frozenset(came_as)), []).append(trip)
    entered = {number for _, after, _ in groups for number in after}
    singled_out = _singled_out(timetable, rules)
    mixed = {pattern[trip] for trip in active if trip not in singled_out}

    lines: dict[Hashable, Line] = {}
    services = []
    for (number, *_), own in groups.items():
        route = int(trips.same_route[own[0]])
        key = (route, marks.get(trips.route[own[0]]), None if number in mixed else number)
        line = lines.setdefault(key, Line(route))
        line.route_ids.update(trips.route[own].tolist())
        rows = calls.first[own][:, None] + np.arange(calls.first[own[0] + 1] - calls.first[own[0]])
        board = calls.board[rows[0]] & timetable.departures[rows].any(axis=0)
        if number not in entered:  # nobody is aboard before the first call where anyone can board
            if not board.any():
                continue
            rows, board = rows[:, board.argmax() :], board[board.argmax() :]
        services.append(_service(timetable, line, number, own, rows, board))

    services.sort(key=lambda s: (s.line.route, -len(s.stop), -s.departures.sum(), stops.ids[s.stop].tolist()))
    _join(services, onward, pattern)
    coupled = {service for service in services if any(len(before.get(trip, ())) > 1 for trip in service.trips)}
    services += _bridges(services, coupled, stops, len(numbers))
    _state_layovers(services)
    return services


def _join(services: list[Service], onward: dict[int, dict[int, float]], pattern: dict[int, int]) -> None:
    """Give each service those that it runs on as."""
    service_of = {trip: service for service in services for trip in service.trips}
    stand_in = {service.pattern: service for service in reversed(services)}  # for a trip beyond the window
    for service in services:
        moves = [move for trip in service.trips for move in onward.get(trip, {}).items()]
        inside = {pattern[k]: service_of[k] for k, _ in moves if k in service_of}
        stays: dict[Service, list[float]] = {}
        for k, stay in moves:
            stays.setdefault(service_of.get(k) or inside.get(pattern[k]) or stand_in[pattern[k]], []).append(stay)
        service.onward = {after: float(np.mean(own)) for after, own in stays.items()}


def _bridges(services: list[Service], coupled: set[Service], stops: Stops, first_pattern: int) -> list[Service]:
    """Services on which everyone stays seated: where a vehicle runs on from another station, or stands until a second
    one arrives to be ``coupled`` to it."""
    least: dict[Service, float] = {}
    for service in services:
        for after, stay in service.onward.items():
            least[after] = min(stay, least.get(after, stay))
    bridges: list[Service] = []
    for service in services:
        for after, stay in list(service.onward.items()):
            apart = stops.station[after.stop[0]] != stops.station[service.stop[-1]]
            minutes = stay if apart else (stay - least[after]) * (after in coupled)
            if apart or minutes > 0:
                closed, pattern = np.zeros(2, dtype=bool), first_pattern + len(bridges)
                calls = (np.array([service.stop[-1], after.stop[0]]), closed, closed, np.zeros(2))
                hop = (service.departures[-1:], np.array([minutes]))
                bridges.append(Service(service.line, pattern, [], "", *calls, *hop, {after: stay - minutes}))
                del service.onward[after]
                service.onward[bridges[-1]] = 0.0
    return bridges


def _state_layovers(services: list[Service]) -> None:
    """A reader takes the longer of the dwells at one service's end and the next one's start."""
    stays: dict[Service, list[tuple[float, float]]] = {}
    for service in services:
        for after, stay in service.onward.items():
            stays.setdefault(after, []).append((stay, max(service.departures[-1], 1e-9)))
    means = {after: np.average([s for s, _ in own], weights=[w for _, w in own]) for after, own in stays.items()}
    for service in services:
        service.dwell[-1] = min((means[after] for after in service.onward), default=0.0)
        for after in service.onward:
            if means[after] > service.dwell[-1]:
                after.dwell[0] = means[after]


def _service(
    timetable: Timetable, line: Line, pattern: int, trips: list[int], rows: np.ndarray, board: np.ndarray
) -> Service:
    """``rows`` is [trip, call]. Trips that leave a call outside the window count there only if all do."""
    calls = timetable.calls
    departures = timetable.departures[rows[:, :-1]]
    weight = np.maximum(departures, 1e-9)
    leaves = calls.departure[rows[:, :-1]]
    spans = (calls.arrival[rows[:, 1:]] - leaves, leaves - calls.arrival[rows[:, :-1]])
    time, dwell = ((weight * seconds).sum(axis=0) / weight.sum(axis=0) / 60 for seconds in spans)
    shapes = Counter(timetable.trips.shape[trips].tolist())
    shape = max(sorted(shapes), key=lambda name: (name != "", shapes[name]))
    dwell = np.concatenate([[0.0], dwell[1:], [0.0]])
    stop, alight = calls.stop[rows[0]], calls.alight[rows[0]]
    return Service(line, pattern, trips, shape, stop, board, alight, dwell, departures.sum(axis=0), time)


def route_marks(rules: Sequence[Rule], route: np.ndarray, same: np.ndarray) -> dict[int, frozenset]:
    """What the rules say of each route that they name. Routes are one line only if that is the same."""
    merged = dict(zip(route.tolist(), same.tolist()))
    marks: dict[int, set] = {}
    for off, on, kind, minutes, _ in rules:
        for leaving, side, other in ((True, off, on), (False, on, off)):
            if kind < SEATED and side.route != ANY and side.trip == ANY:
                mark = (leaving, off.stop, on.stop, merged.get(other.route), other.trip, kind, str(minutes))
                marks.setdefault(side.route, set()).add(mark)
    return {route: frozenset(own) for route, own in marks.items()}


def _singled_out(timetable: Timetable, rules: Sequence[Rule]) -> set[int]:
    """The trips that a ban names, and those of frequencies.txt that any rule names."""
    repeating = set(timetable.runs.trip[timetable.runs.headway.notna()].tolist())
    named = ((side.trip, rule.kind) for rule in rules if rule.kind < SEATED for side in (rule.off, rule.on))
    return {trip for trip, kind in named if kind == IMPOSSIBLE or trip in repeating}
