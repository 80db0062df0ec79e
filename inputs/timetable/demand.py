"""Demand in time: each row's riders appear evenly over its window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...core.network.arrays import pair_key, run_starts
from ...core.timetable.loader import Requests
from ...formats.clock import DAY, clock, parse_clock
from ..columns import Columns
from ..demand.matrix import demand_table
from ..demand.pairs import Pairs, read_pairs
from ..labels import Index
from ..run import Run
from .calls import read_clocks

_SOON = 60.0  # minutes after a window: if nothing has left by then, the window is taken for a mistake


@dataclass
class TimedDemand:
    """A part is the trips of one pair in one window."""

    pairs: Pairs
    pair: np.ndarray  # [part], in order
    start: np.ndarray
    end: np.ndarray
    trips: np.ndarray

    @classmethod
    def in_window(cls, pairs: Pairs, start: float, end: float) -> TimedDemand:
        trips = pairs.trips[:, 0] if pairs.trips.size else np.zeros(len(pairs))
        count = len(pairs)
        return cls(pairs, np.arange(count), np.broadcast_to(start, count), np.broadcast_to(end, count), trips)

    @cached_property
    def routable(self) -> np.ndarray | slice:
        """The parts between two different places of the network."""
        routable = self.pairs.routable
        return routable if isinstance(routable, slice) else np.flatnonzero(np.isin(self.pair, routable))

    @cached_property
    def span(self) -> tuple[float, float]:
        return float(self.start.min()), float(self.end.max())

    def requests(self) -> Requests:
        parts = self.routable
        pair = parts if len(self.pair) == len(self.pairs) else self.pair[parts]
        places = self.pairs.origin[pair], self.pairs.destination[pair]
        return Requests(*places, self.start[parts], self.end[parts], self.trips[parts])


def read_window(run: Run, departures: np.ndarray | None) -> tuple[float, float]:
    """START_TIME and END_TIME. One of the sorted ``departures``, if they are given, must suit them."""
    given = run["start_time"], run["end_time"]
    start, end = parse_clock(pd.Series(given, dtype=object), hours=True).values
    end = end or DAY
    if not start < end:
        raise InputError(
            f"START_TIME and END_TIME must be times like 07:00 and 10:00, in that order; not "
            f"{given[0]} and {given[1]}. Write 25:00 for one in the morning of the next day."
        )
    if departures is not None and _idle(run, departures, start, end):
        raise InputError(
            f"There are no departures from START_TIME to END_TIME, {clock(start)} to {clock(end)}. {_hours(departures)}"
        )
    return float(start), float(end)


def read_demand(run: Run, places: Index, departures: np.ndarray) -> TimedDemand:
    """``departures`` are all the times at which anyone can board, sorted."""
    columns = demand_table(run)
    if not len(columns):
        raise InputError(f"{columns.name} has no rows.")
    start, end = _own_windows(columns)
    pairs, blank = read_pairs(columns, places, run), np.isnan(start)
    if blank.all():
        return TimedDemand.in_window(pairs, *read_window(run, departures))
    if blank.any():
        start[blank], end[blank] = read_window(run, None)
        run.warn(columns.describe(blank, "start", "is empty", "They take START_TIME and END_TIME."))
    trips, idle = columns.numbers("trips", empty=0.0), _idle(run, departures, start, end)
    if idle.all():
        raise InputError(columns.describe(idle, "start", "opens a window with no departures", _hours(departures)))
    if (idle := idle & (trips > 0)).any():
        cure = f"Their riders wait for a later one, or are not assigned. {_hours(departures)}"
        run.warn(columns.describe(idle, "start", "opens a window with no departures", cure))

    pair = _pair_of_rows(columns, pairs)
    order = np.lexsort((trips, end, start, pair))
    pair, start, end = pair[order], start[order], end[order]
    first = run_starts(np.cumsum(np.append(0, (np.diff(pair) != 0) | (np.diff(start) != 0) | (np.diff(end) != 0))))[:-1]
    return TimedDemand(pairs, pair[first], start[first], end[first], np.add.reduceat(trips[order], first))


def _own_windows(columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """[row] NaN where it has none."""
    if columns.has("start") != columns.has("end"):
        raise InputError(columns.missing("end" if columns.has("start") else "start", "a time window"))
    start, end = read_clocks(columns, "start", "end", hours=True)
    columns.check()
    end = np.where((end == 0) & (start > 0), DAY, end)  # as a sheet shows 24:00
    for name, own, other in (("start", start, end), ("end", end, start)):
        columns.fault(np.isnan(own) & ~np.isnan(other), name, "is empty", "Give both a start and an end, or neither.")
    columns.fault(end <= start, "end", "is not after the start", "Write 25:00 for one in the morning of the next day.")
    columns.check()
    return start, end


def _pair_of_rows(columns: Columns, pairs: Pairs) -> np.ndarray:
    places, unknown, ends = pairs.stations, Index(pairs.unknown), []
    for ids in map(columns.labels, ("origin", "destination")):
        known = places.positions(ids.texts)
        ends.append(np.where(known < 0, len(places) + unknown.positions(ids.texts), known)[ids.codes])
    return np.searchsorted(pair_key(pairs.origin, pairs.destination), pair_key(*ends))


def _idle(run: Run, departures: np.ndarray, start: Any, end: Any) -> np.ndarray:
    """Whether nothing leaves in a window or soon after, for one or for arrays of them."""
    return np.append(departures, np.inf)[np.searchsorted(departures, start, "right")] > end + min(
        _SOON, run["max_trip"]
    )


def _hours(departures: np.ndarray) -> str:
    if not len(departures):
        return "Nobody may board anywhere in the timetable."
    return f"The timetable's first leaves at {clock(departures[0])}, and its last at {clock(departures[-1])}."
