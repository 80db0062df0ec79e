"""Where and when trips stop for passengers: stop_times.txt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..crs import great_circle
from .feed import Feed, File, Omissions
from .places import Stops
from .trips import Trips

_NO_SERVICE = 1  # of pickup_type and drop_off_type
_TIMES = ("arrival_time", "departure_time")
_ON_DEMAND = ("location_id", "location_group_id", "start_pickup_drop_off_window", "end_pickup_drop_off_window")
_CONTINUOUS = ("continuous_pickup", "continuous_drop_off")


@dataclass
class Calls:
    """Those of the usable trips, in order of trip and sequence. Times are in seconds."""

    first: np.ndarray  # [trip + 1] its first call
    stop: np.ndarray  # [call] a row of stops.txt
    arrival: np.ndarray  # [call]
    departure: np.ndarray  # [call]
    board: np.ndarray  # [call]
    alight: np.ndarray  # [call]
    earliest: np.ndarray  # [trip] the first time that it states, even if it is unusable; NaN if none
    latest: np.ndarray  # [trip]

    def of(self, trip: int) -> slice:
        return slice(self.first[trip], self.first[trip + 1])


def read_stop_times(feed: Feed) -> File:
    optional = ("pickup_type", "drop_off_type", "shape_dist_traveled", *_ON_DEMAND, *_CONTINUOUS)
    return feed.read("stop_times.txt", ("trip_id", *_TIMES, "stop_id", "stop_sequence"), optional)


def read_calls(file: File, stops: Stops, trips: Trips, wanted: np.ndarray, omissions: Omissions) -> Calls:
    """The calls of the ``wanted`` trips. Those with a fault are dropped from ``trips``."""
    file, trip = _ordered(file, trips, wanted, omissions)
    stop = file.positions("stop_id", stops.ids)
    file.fault(stop < 0, "stop_id", "is not in stops.txt")
    arrival, departure = file.seconds("arrival_time"), file.seconds("departure_time")
    arrival, departure = (np.where(np.isnan(a), b, a) for a, b in ((arrival, departure), (departure, arrival)))
    board, alight = (file.numbers(name) != _NO_SERVICE for name in ("pickup_type", "drop_off_type"))
    edge = _edges(trip)
    file.fault(np.isnan(arrival) & (edge[:-1] | edge[1:]), "arrival_time", "is empty at a trip's first or last stop")
    earliest, latest = np.full((2, len(wanted)), np.nan)
    if len(trip):
        starts = np.flatnonzero(edge[:-1])
        earliest[trip[starts]] = np.fmin.reduceat(arrival, starts)
        latest[trip[starts]] = np.fmax.reduceat(departure, starts)
    trips.drop_faulty(file, trip)

    rows = np.flatnonzero(trips.usable[trip])
    if np.isnan(arrival[rows]).any():
        stated = file.numbers("shape_dist_traveled")[rows]
        arrival[rows], departure[rows] = _spread(
            trip[rows], arrival[rows], departure[rows], stated, stops.xy[stop[rows]]
        )
    backwards = departure < arrival
    backwards[1:] |= (arrival[1:] < departure[:-1]) & ~edge[1:-1]
    file.faults.clear()  # a wrong distance costs no trip
    file.fault(backwards, "arrival_time", "runs backwards")
    trips.drop_faulty(file, trip)

    # Stops where nobody gets on or off are passed, and two calls in a row at one station are one.
    rows = np.flatnonzero(trips.usable[trip] & (board | alight))
    edge = _edges(trip[rows]) | _edges(stops.station[stop[rows]])
    starts = np.flatnonzero(edge[:-1])
    arrive, leave = rows[starts], rows[edge[1:]]
    board, alight = (np.logical_or.reduceat(flag[rows], starts) if len(rows) else flag[:0] for flag in (board, alight))
    trip = trip[arrive]
    short = np.bincount(trip, minlength=len(wanted)) < 2
    trips.drop(np.flatnonzero(short & wanted), "stop_times.txt: a trip serves fewer than two stations")
    edge, keep = _edges(trip), ~short[trip]
    stop = stops.platform[stop[np.where(edge[1:], arrive, leave)]]
    first = np.searchsorted(trip[keep], np.arange(len(wanted) + 1))
    values = (stop, arrival[arrive], departure[leave], board | edge[1:], alight | edge[:-1])
    stop, arrival, departure, board, alight = (array[keep] for array in values)
    return Calls(first, stop, arrival, departure, board, alight, earliest, latest)


def _edges(values: np.ndarray) -> np.ndarray:
    """[row + 1] whether a run of equal values starts, or the last one has ended."""
    return np.concatenate([[True], values[1:] != values[:-1], [True]])[: len(values) + 1]


def _ordered(file: File, trips: Trips, wanted: np.ndarray, omissions: Omissions) -> tuple[File, np.ndarray]:
    """The wanted trips' rows in order, each once, and the trip of each."""
    trip = file.positions("trip_id", trips.ids)
    strays = np.unique(file.take(trip < 0).text("trip_id"))
    omissions.add("trip", strays, 'stop_times.txt: "trip_id" is not in trips.txt')
    rows = np.append(wanted, False)[trip]
    file, trip = file.take(rows), trip[rows]
    for name in _ON_DEMAND:
        if name in file.frame:
            trips.drop(trip[file.filled(name)], "stop_times.txt: on-demand service has no timetable", damage=False)
    if any(name in file.frame and (file.positions(name, np.array(["0", "2", "3"])) >= 0).any() for name in _CONTINUOUS):
        omissions.warn("stop_times.txt: continuous stopping is not used. Riders get on and off only at stops.")
    sequence = file.numbers("stop_sequence", required=True)
    trips.drop_faulty(file, trip)
    order = np.lexsort((sequence, trip))
    repeated = ~(_edges(trip[order]) | _edges(sequence[order]))[:-1]
    if repeated.any():
        twice = np.zeros(len(order), dtype=bool)
        later, earlier = (file.take(order[np.flatnonzero(repeated) - back]) for back in (0, 1))
        twice[repeated] = np.all([later.text(name) == earlier.text(name) for name in ("stop_id", *_TIMES)], axis=0)
        order, repeated = order[~twice], repeated[~twice]
    file = file.take(order)
    file.fault(repeated, "stop_sequence", "is repeated")
    return file, trip[order]


def _spread(
    trip: np.ndarray, arrival: np.ndarray, departure: np.ndarray, stated: np.ndarray, xy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fill blank times by distance: the ``stated`` one, or else the straight one, or else by the count of stops."""
    blank, within = np.isnan(arrival), trip[1:] == trip[:-1]
    steps = np.ones(len(within))
    for better in (great_circle(xy[:-1], xy[1:]), np.diff(stated)):
        complete = (np.bincount(trip[1:], ~(better >= 0) & within) == 0)[trip[1:]]
        steps = np.where(complete & within, better, steps)
    along = np.concatenate([[0.0], np.cumsum(steps + 1e-6)])
    timed, rows = np.flatnonzero(~blank), np.flatnonzero(blank)
    before, after = timed[np.searchsorted(timed, rows) - 1], timed[np.searchsorted(timed, rows)]
    part = (along[rows] - along[before]) / np.maximum(along[after] - along[before], 1e-9)
    arrival[rows] = departure[rows] = (departure[before] + part * (arrival[after] - departure[before])).round(3)
    return arrival, departure
