"""A whole day of one feed as a timetable: every call of every vehicle, and the transfer rules in its terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import expand
from ...core.timetable.hops import MAX_CALLS
from ..clock import clock_texts
from .blocks import LONGEST_LAYOVER, Handover
from .feed import Feed, Omissions, unused
from .places import RouteList, Stops
from .rules import ANY, Rule
from .services import Line, route_marks
from .tables import stated_table
from .timetable import Timetable
from .transfers import Transfers
from .trips import DAY


@dataclass
class Day:
    calls: pd.DataFrame
    transfers: pd.DataFrame
    stations: np.ndarray  # rows of stops.txt
    settled: list[tuple[int, int]]  # as `Transfers.settled`


@dataclass
class _Pattern:
    line: Line
    trips: list[int]
    stop: np.ndarray


class _Said(Feedback):
    """The window's part of the import has given these warnings."""

    def warn(self, message: str) -> None:
        pass


def whole_day(
    feed: Feed,
    timetable: Timetable,
    stops: Stops,
    routes: RouteList,
    rules: Sequence[Rule],
    handovers: Sequence[Handover],
    prefix: str,
    line_names: set[str],
) -> Day | None:
    """None if nothing runs. ``prefix`` goes before the trips' ids, and ``line_names`` are those that are taken."""
    calls, vehicles = timetable.calls, _vehicles(timetable)
    if not len(vehicles):
        return None
    trip, ids = vehicles.trip.to_numpy(), prefix + timetable.trips.ids.astype(object)
    names = np.where(vehicles.repeated | (vehicles.day != 0), ids[trip] + "@" + _starts(vehicles), ids[trip])
    patterns = _patterns(timetable, np.unique(trip), routes, rules, line_names)
    line = np.empty(len(ids), dtype=object)
    for pattern in patterns:
        line[pattern.trips] = pattern.line.name

    vehicle, call = expand(calls.first[trip], np.diff(calls.first)[trip])
    shift = (vehicles.start.to_numpy() - calls.departure[calls.first[trip]])[vehicle]
    since_midnight = calls.departure[call] + shift >= 0
    keep = since_midnight & (np.bincount(vehicle, since_midnight) > 1)[vehicle]
    vehicle, call, shift = vehicle[keep], call[keep], shift[keep]
    stop, last = calls.stop[call], call == calls.first[trip[vehicle] + 1] - 1
    onward = _next_trips(timetable, vehicles, names, handovers)
    frame = pd.DataFrame(
        {
            "trip": names[vehicle],
            "line": line[trip[vehicle]],
            "sequence": call - calls.first[trip[vehicle]] + 1,
            "station": stops.labels[stops.station[stop]],
            "arrival": clock_texts(np.maximum(calls.arrival[call] + shift, 0) / 60),
            "departure": clock_texts((calls.departure[call] + shift) / 60),
            "platform": stops.ids[stop],
            "board": calls.board[call].astype(np.int64),
            "alight": calls.alight[call].astype(np.int64),
            "next_trip": np.append(onward, np.full(1, None))[np.where(last, vehicle, -1)],
            "color": np.array(routes.colours, dtype=object)[timetable.trips.same_route[trip[vehicle]]],
        },
        copy=False,
    )
    transfers = Transfers(feed, rules, patterns, stops, Omissions(_Said()), timetable=True)
    stations = np.unique(stops.station[np.concatenate([pattern.stop for pattern in patterns])])
    return Day(frame, _rules_table(transfers, stops, ids), stations, list(transfers.settled()))


def _vehicles(timetable: Timetable) -> pd.DataFrame:
    """A row for each run of the day, with frequencies.txt written out: trip, day, start, and whether it is repeated.

    If the window takes in trips of the day before, all of those that run on after midnight are there too. Of the day
    after, there are those in the window.
    """
    runs, calls = timetable.runs, timetable.calls
    runs = runs[runs.trip == runs.original].drop_duplicates(["trip", "start", "end", "headway"])
    duration = np.nan_to_num(calls.latest - calls.earliest)
    overnight = (runs.day == -1) & (runs.end + duration[runs.trip] > 0) & runs.near[runs.day == -1].any()
    runs = runs[(runs.day == 0) | overnight | ((runs.day == 1) & runs.near)]
    headway = runs.headway.fillna(1.0).to_numpy()
    counts = np.ceil((runs.end - runs.start).to_numpy() / headway).astype(np.int64)
    size = int(counts @ np.diff(calls.first)[runs.trip])
    if size > MAX_CALLS:
        raise InputError(
            f"The day has {size:,} calls, more than a TIMETABLE's limit of {MAX_CALLS:,}. Use fewer ROUTE_TYPES."
        )
    run, k = expand(np.zeros(len(runs), dtype=np.int64), counts)
    vehicles = runs[["trip", "day"]].iloc[run].assign(repeated=runs.headway.notna().to_numpy()[run])
    vehicles = vehicles.assign(start=(runs.start.to_numpy()[run] + k * headway[run]).round())
    vehicles = vehicles[vehicles.start + duration[vehicles.trip] >= 0].drop_duplicates(["trip", "day", "start"])
    return vehicles.sort_values(["start", "trip"], ignore_index=True)


def _starts(vehicles: pd.DataFrame) -> np.ndarray:
    """The time of each on its own day, and which day that is if it is another."""
    days = np.array(["-1d", "", "+1d"], dtype=object)[vehicles.day + 1]
    return clock_texts((vehicles.start - vehicles.day * DAY).to_numpy() / 60) + days


def _patterns(
    timetable: Timetable, running: np.ndarray, routes: RouteList, rules: Sequence[Rule], taken: set[str]
) -> list[_Pattern]:
    """A line is a route, unless transfer rules tell the route's ids apart."""
    trips, calls = timetable.trips, timetable.calls
    marks = route_marks(rules, trips.route, trips.same_route)
    lines: dict[Hashable, Line] = {}
    patterns: dict[Hashable, _Pattern] = {}
    for trip in running.tolist():
        route = int(trips.same_route[trip])
        line = lines.setdefault((route, marks.get(trips.route[trip])), Line(route))
        line.route_ids.add(int(trips.route[trip]))
        pattern = _Pattern(line, [], calls.stop[calls.of(trip)])
        patterns.setdefault((line, timetable.pattern[trip]), pattern).trips.append(trip)
    per_route = Counter(line.route for line in lines.values())
    for line in lines.values():
        own = f" ({routes.ids[min(line.route_ids)]})" if per_route[line.route] > 1 else ""
        line.name = unused(routes.names[line.route] + own, taken)
    return list(patterns.values())


def _next_trips(
    timetable: Timetable, vehicles: pd.DataFrame, names: np.ndarray, handovers: Sequence[Handover]
) -> np.ndarray:
    """[vehicle] the names of what it runs on as, or None. That is the first run of the next trip after it arrives."""
    onward = np.full(len(vehicles), None)
    if not handovers:
        return onward
    calls, trip, start = timetable.calls, vehicles.trip.to_numpy(), vehicles.start.to_numpy()
    arrives = (start + calls.arrival[calls.first[trip + 1] - 1] - calls.departure[calls.first[trip]]).round()
    runs, nobody = vehicles.groupby(["trip", "day"]).indices, np.zeros(0, dtype=np.int64)
    moves = []
    for run, after, _, stated in handovers:
        arriving, leaving = (runs.get((own.original, own.day), nobody) for own in (run, after))
        taken = dict(zip(np.searchsorted(start[leaving], arrives[arriving]).tolist(), arriving.tolist()))  # by the last
        for k, vehicle in taken.items():
            if k < len(leaving) and leaving[k] > vehicle:  # trips of no duration must not go round in a ring
                moves.append((start[leaving[k]] - arrives[vehicle], vehicle, leaving[k], stated))
    for layover, vehicle, after_it, stated in sorted(set(moves)):
        if onward[vehicle] is None and (stated or layover <= LONGEST_LAYOVER):
            onward[vehicle] = names[after_it]
        elif stated:
            onward[vehicle] += f">{names[after_it]}"
    return onward


def _rules_table(transfers: Transfers, stops: Stops, ids: np.ndarray) -> pd.DataFrame:
    general, by_trip = transfers.stated(), list(transfers.of_trips())
    frame, names = stated_table([*general, *(own[:3] for own in by_trip)], stops), np.array([*ids, None], dtype=object)
    for side, column in enumerate(("from_trip", "to_trip")):
        frame[column] = names[[ANY] * len(general) + [rule[:2][side].trip for *_, rule in by_trip]]
    return frame
