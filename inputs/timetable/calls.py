"""The timetable: one row for each call of each trip."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import run_starts
from ...core.timetable.hops import MAX_CALLS, Calls
from ...formats.clock import parse_clock
from ..columns import Columns, check_all, listing
from ..labels import Index
from ..network.stations import Stations, index_of
from ..network.stops import NOWHERE, listed_ids


@dataclass
class CallTable:
    """The engine's calls, and the way back from them to the user's rows and ids."""

    calls: Calls
    columns: Columns
    row: np.ndarray  # [call]
    sequence: np.ndarray  # [call]
    trips: Index
    stations: Stations
    lines: Index
    platforms: Index

    def capacity(self, otherwise: float) -> np.ndarray:
        """[call] NaN where unknown. A blank takes the value before it in its trip, or else the first after it."""
        stated = self.columns.numbers("capacity", empty=np.nan)
        self.columns.fault(stated == 0, "capacity", "is 0", "Leave it empty where it is not known.")
        self.columns.check()
        filled = pd.Series(stated[self.row])
        if self.columns.has("capacity"):
            filled = filled.groupby(self.calls.trip).ffill().groupby(self.calls.trip).bfill()
        return filled.fillna(otherwise).to_numpy()


def read_clocks(columns: Columns, *names: str, hours: bool = False) -> list[np.ndarray]:
    """[row] the minutes in each column, NaN where blank. They are read together, since they share their dates."""
    present = [name for name in names if columns.has(name)]
    found = dict.fromkeys(names, np.full(len(columns), np.nan))
    if present:
        codes, distinct = zip(*(pd.factorize(columns.cells(name)) for name in present))
        cells = [[*own.tolist(), None] for own in distinct]  # a missing cell's code, -1, finds the None
        values, faults = parse_clock(pd.Series(list(chain(*cells)), dtype=object), hours=hours)
        for name, own, start, some in zip(present, codes, accumulate(map(len, cells), initial=0), cells):
            at = start + own % len(some)
            found[name] = values[at]
            for mask, problem, cure in faults:
                columns.fault(mask[at], name, problem, cure, show=True)
    return list(found.values())


def read_calls(columns: Columns, stations: Stations | None, feedback: Feedback) -> CallTable:
    if not 0 < len(columns) <= MAX_CALLS:
        problem = f"has {len(columns):,} rows, more than the limit of {MAX_CALLS:,}. Keep fewer lines or hours"
        raise InputError(f"{columns.name} {problem if len(columns) else 'has no rows'}.")
    trip_ids, line_ids, station_ids = (columns.labels(name, filled=True) for name in ("trip", "line", "station"))
    trips, (lines, merged) = Index(filter(None, trip_ids.texts), trip_ids.numeric), index_of(line_ids)
    if stations is None:
        index, more = index_of(station_ids)
        stations, merged = Stations(index), merged + more
    if merged:
        feedback.warn(f"{columns.name}: names that differ only in letter case are taken as one ({listing(merged)}).")
    trip, station = trips.locate(trip_ids), stations.index.locate(station_ids)
    cure = "Add it to the stations, or correct the id."
    columns.fault((station < 0) & ~station_ids.blank, "station", "is an unknown station", cure, show=True)
    sequence, (arrival, departure) = columns.numbers("sequence"), read_clocks(columns, "arrival", "departure")
    board, alight = (columns.flags(name, empty=True) for name in ("board", "alight"))
    check_all(stations.columns, columns)
    feedback.step()

    arrival, departure = (np.where(np.isnan(a), b, a) for a, b in ((arrival, departure), (departure, arrival)))
    row = np.lexsort((sequence, trip))
    first = run_starts(trip[row])
    _check_trips(columns, row, first, sequence[row], arrival[row], departure[row])
    runs_on = _runs_on(columns, trips, trip, arrival[row[first[1:] - 1]], departure[row[first[:-1]]], feedback)
    platform_ids = columns.labels("platform")
    platforms = index_of(platform_ids)[0]
    by_row = (lines.locate(line_ids), station, platforms.locate(platform_ids), arrival, departure, board, alight)
    line, station, platform, arrival, departure, board, alight = (values[row] for values in by_row)
    calls = Calls(first, line, station, platform, arrival, departure, board, alight, runs_on)
    return CallTable(calls, columns, row, sequence[row], trips, stations, lines, platforms)


def _check_trips(
    columns: Columns,
    row: np.ndarray,
    first: np.ndarray,
    sequence: np.ndarray,
    arrival: np.ndarray,
    departure: np.ndarray,
) -> None:
    """The arrays are by call."""

    def fault(wrong: np.ndarray, column: str, problem: str, cure: str) -> None:
        if wrong.any():
            mask = np.bincount(row[wrong], minlength=len(row)) > 0
            trips = listing(pd.unique(columns.labels("trip").text()[mask]))
            columns.fault(mask, column, problem, f"See trip {trips}. {cure}")

    follows = np.ones(len(row), dtype=bool)
    follows[first[:-1]] = False
    time = "arrival" if columns.has("arrival") else "departure"
    repeated = follows & (sequence == np.roll(sequence, 1))
    cure = "Number each trip's calls once, and give each run of a vehicle a trip of its own."
    fault(repeated | np.roll(repeated, -1), "sequence", "is repeated within a trip", cure)
    fault(~follows & ~np.roll(follows, -1), "trip", "has only one call", "A trip needs two or more.")
    fault(np.isnan(arrival), time, "is empty", "Give an arrival or a departure, or delete a call that is not made.")
    columns.check()
    cure = "Correct the time or the sequence. After midnight, write 24:05 and not 0:05."
    fault(follows & (arrival < np.roll(departure, 1)), time, "runs backwards from the call before", cure)
    fault(departure < arrival, "departure", "runs backwards from the arrival", cure)
    columns.check()


def _runs_on(
    columns: Columns, trips: Index, trip: np.ndarray, ends: np.ndarray, starts: np.ndarray, feedback: Feedback
) -> np.ndarray:
    """As `Calls` has it, from any row of a trip. ``trip`` is by row, and the times are by trip."""
    row, after = listed_ids(columns, "next_trip", trips)

    def rows(wrong: np.ndarray) -> np.ndarray:
        return np.bincount(row[wrong], minlength=len(columns)) > 0

    unknown = rows((after < 0) & (after != NOWHERE))
    if unknown.any():
        cure = "Nobody stays seated onto those."
        feedback.warn(columns.describe(unknown, "next_trip", "is not a trip of the timetable", cure, show=True))
    row, after = row[after >= 0], after[after >= 0]
    before = trip[row]
    early = starts[after] < ends[before]
    moves = csr_matrix((np.ones((~early).sum()), (before[~early], after[~early])), shape=(len(trips),) * 2)
    part = connected_components(moves, connection="strong")[1]
    cure = "Correct it, or leave it empty."
    columns.fault(rows(early), "next_trip", "leaves before its own trip has arrived", cure, show=True)
    columns.fault(rows(~early & (part[before] == part[after])), "next_trip", "leads back to its own trip", cure)
    columns.check()
    return np.column_stack(np.divmod(np.unique(before * len(trips) + after), len(trips)))
