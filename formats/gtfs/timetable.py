"""How often each trip leaves each of its stops in a time window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from .calls import Calls, read_calls
from .feed import Feed, File, Omissions
from .places import Stops
from .trips import DAY, Trips


@dataclass
class Timetable:
    """``runs`` has a row for each departure of a trip, or period of frequencies.txt, on the day and those beside it.

    Its columns are trip, day (−1, 0 or 1), start and end in seconds of day 0, headway (NaN for one departure), and
    original: the trip that it repeats, or else its own.
    """

    trips: Trips
    calls: Calls
    runs: pd.DataFrame
    pattern: np.ndarray  # [trip] a hash of its route, its stops, and where riders may get on and off
    departures: np.ndarray  # [call] in the window
    active: np.ndarray  # [trip] whether it has any

    @classmethod
    def read(
        cls,
        feed: Feed,
        stop_times: File,
        stops: Stops,
        trips: Trips,
        day: int,
        window: tuple[float, float],
        omissions: Omissions,
        feedback: Feedback,
    ) -> Timetable:
        # Yesterday's trips run on past midnight, and a late window reaches into tomorrow's.
        running = {shift: trips.running(day + shift) for shift in (0, -1, 1)}
        wanted = np.any(list(running.values()), axis=0)
        calls = read_calls(stop_times, stops, trips, wanted, omissions)
        feedback.step(0.6)
        listed = _runs(feed, trips, calls, wanted, omissions)
        runs = pd.concat(
            [listed[on[listed.trip]].assign(day=shift) for shift, on in running.items()], ignore_index=True
        )
        runs = runs.assign(start=runs.start + runs.day * DAY, end=runs.end + runs.day * DAY)
        duration = np.nan_to_num(calls.latest - calls.earliest)[runs.trip]
        near = np.where(runs.end.isna(), runs.day == 0, (runs.start < window[1]) & (runs.end + duration >= window[0]))
        trips.report(running[0], np.bincount(runs.trip, near, len(wanted)) > 0, omissions)
        feedback.step(0.9)

        runs = runs.assign(near=near)[trips.usable[runs.trip]]
        owner = np.repeat(np.arange(len(wanted)), np.diff(calls.first))
        offset = calls.departure - calls.departure[calls.first[owner]]
        offset[calls.first[1:][np.diff(calls.first) > 0] - 1] = -1.0  # nothing leaves the last call
        reached = np.maximum(calls.arrival - calls.departure[calls.first[owner]], 0.0)
        pattern = _hashes(calls, owner, trips.same_route[owner], calls.stop * 4 + calls.board * 2 + calls.alight)
        timing = pattern + _hashes(calls, owner, offset.round(), reached.round())
        alike = runs.assign(timing=timing[runs.trip].view(np.int64), headway=runs.headway.fillna(0.0))
        groups = alike.groupby(["timing", "start", "end", "headway"], sort=False)
        runs, repeats = runs.assign(original=groups.trip.transform("first")), groups.cumcount().to_numpy() > 0
        twice = trips.ids[np.unique(runs.trip[repeats & runs.near])]
        omissions.add("trip", twice, "A trip with the route, stops and times of another counts once")
        departures = _departures(runs[~repeats & runs.near], calls, offset, window)
        return cls(trips, calls, runs, pattern, departures, np.bincount(owner, departures, len(wanted)) > 0)


def likely_in(feed: Feed, stop_times: File, trips: Trips, window: tuple[float, float]) -> np.ndarray:
    """[3, trip] a quick guess at whether it leaves any stop in the window, as `Trips.tally` takes it."""
    periods, leaves = _frequencies(feed), stop_times.seconds("departure_time")
    stop_times.faults.clear()
    calling, repeating = (file.positions("trip_id", trips.ids) for file in (stop_times, periods))
    found = np.zeros((3, len(trips.ids) + 1), dtype=bool)  # the last column is for unknown trips
    for own, shift in zip(found, (-DAY, 0, DAY)):
        start, end = window[0] - shift, window[1] - shift
        own[calling[(start <= leaves) & (leaves < end)]] = True
        own[repeating] = False
        own[repeating[(periods.seconds("start_time") < end) & (periods.seconds("end_time") > start)]] = True
    return found[:, :-1]


def _frequencies(feed: Feed) -> File:
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    return feed.read("frequencies.txt", columns, ("exact_times",), needed=False).distinct()


def _runs(feed: Feed, trips: Trips, calls: Calls, wanted: np.ndarray, omissions: Omissions) -> pd.DataFrame:
    """Those of one service day. A single departure lasts a second."""
    file = _frequencies(feed)
    trip = file.positions("trip_id", trips.ids)
    omissions.add("trip", np.unique(file.text("trip_id")[trip < 0]), 'frequencies.txt: "trip_id" is not in trips.txt')
    rows = np.append(wanted, False)[trip]
    file, trip = file.take(rows), trip[rows]
    headway = file.numbers("headway_secs", required=True)
    file.fault(headway < 1, "headway_secs", "is under 1")
    start, end = (file.seconds(name, required=True) for name in ("start_time", "end_time"))
    trips.drop_faulty(file, trip)
    end = np.where(end < start, end + DAY, np.maximum(end, start))
    single = np.setdiff1d(np.flatnonzero(wanted), trip)
    leaves = np.where(trips.usable[single], np.append(calls.departure, 0)[calls.first[single]], calls.earliest[single])
    return pd.DataFrame(
        {
            "trip": np.concatenate([trip, single]),
            "start": np.concatenate([start, leaves]),
            "end": np.concatenate([end, leaves + 1]),
            "headway": np.concatenate([headway, np.full(len(single), np.nan)]),
            "exact": np.concatenate([file.text("exact_times") == "1", np.ones(len(single), dtype=bool)]),
        }
    )


def _hashes(calls: Calls, owner: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """[trip] 64 bits that stand for the values of its calls, in their order."""
    mixed = np.arange(len(owner)) - calls.first[owner]
    for column in columns:
        mixed = pd.util.hash_array(mixed).view(np.int64) + column.astype(np.int64)
    sums = np.concatenate([np.zeros(1, dtype=np.uint64), np.cumsum(pd.util.hash_array(mixed))])
    return np.diff(sums[calls.first])


def _departures(runs: pd.DataFrame, calls: Calls, offset: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """[call] the vehicles that leave it in the window. ``offset`` is its time from the trip's start."""
    trip = runs.trip.to_numpy()
    run, call = hops_of(calls, trip)
    start, end, headway = (runs[name].fillna(1.0).to_numpy()[run] for name in ("start", "end", "headway"))
    exact = runs.exact.to_numpy()[run]
    before, by_end = (np.clip(edge - offset[call] - start, 0.0, end - start) / headway for edge in window)
    return np.bincount(call, np.where(exact, np.ceil(by_end) - np.ceil(before), by_end - before), len(offset))


def hops_of(calls: Calls, trips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every call but the last of some trips: the position in ``trips``, and the call."""
    sizes = calls.first[trips + 1] - calls.first[trips] - 1
    position = np.repeat(np.arange(len(trips)), sizes)
    return position, np.arange(len(position)) + (calls.first[trips] - np.cumsum(sizes) + sizes)[position]
