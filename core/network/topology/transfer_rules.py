"""Which transfer rule holds for a move, and how long its walk takes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import ANY, NONE, Network, Transfers, positions


class End(NamedTuple):
    """One end of some moves. Each array is indexed by move."""

    station: np.ndarray
    line: np.ndarray
    platform: np.ndarray

    @classmethod
    def on_foot(cls, station: np.ndarray) -> End:
        return cls(station, np.full(len(station), ANY), np.full(len(station), ANY))

    def take(self, moves: np.ndarray) -> End:
        return End(*(values[moves] for values in self))


def arrivals(net: Network) -> End:
    """[segment] where it ends."""
    return End(net.head, net.line, net.stops.to_platform)


def departures(net: Network) -> End:
    return End(net.tail, net.line, net.stops.from_platform)


def walks(net: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of different stations that a rule lets people walk between, and the time on foot alone."""
    rules = net.transfers
    open_ = (rules.station != rules.to_station) & np.isfinite(rules.time)
    start, end = np.divmod(
        np.unique(rules.station[open_] * net.station_count + rules.to_station[open_]), net.station_count
    )
    general = rule_time(rules, End.on_foot(start), End.on_foot(end))
    quickest = -_largest((rules.station, rules.to_station), -rules.time, (start, end))
    return start, end, np.where(np.isfinite(general), general, quickest)


def change_time(rules: Transfers, off: End, on: End, default: float) -> np.ndarray:
    """The walk from one vehicle to another. Without a rule it is ``default`` in a station, and barred between two."""
    minutes = rule_time(rules, off, on)
    return np.where(np.isnan(minutes), np.where(off.station == on.station, default, np.inf), minutes)


def end_walk_time(rules: Transfers, station: np.ndarray, vehicle: End, boarding: bool) -> np.ndarray:
    """The walk that starts or ends a trip at ``station``, where only one line is known. NaN if there is none.

    A rule that leaves the other end blank holds; failing that, the quickest rule that fits this end.
    """
    result, far = np.zeros(len(station)), np.flatnonzero(station != vehicle.station)
    foot, vehicle = End.on_foot(station[far]), vehicle.take(far)
    off, on = (foot, vehicle) if boarding else (vehicle, foot)
    own = (rules.to_line, rules.to_platform) if boarding else (rules.from_line, rules.from_platform)
    quickest = np.full(len(far), np.nan)
    for known in product((vehicle.line, foot.line), (vehicle.platform, foot.platform)) if len(far) else ():
        found = _largest((rules.station, rules.to_station, *own), -rules.time, (off.station, on.station, *known))
        quickest = np.fmin(quickest, -found)
    minutes = rule_time(rules, off, on)
    result[far] = np.where(np.isnan(minutes), quickest, minutes)
    return result


def rule_time(rules: Transfers, off: End, on: End) -> np.ndarray:
    """The time of the most specific rule, or NaN: by lines named, then by platforms. Among equals the longest holds."""
    details = (rules.from_line, rules.to_line, rules.from_platform, rules.to_platform)
    wanted = (off.line, on.line, off.platform, on.platform)
    named = np.column_stack(details) != ANY
    minutes, level = np.full(len(off.station), np.nan), np.full(len(off.station), -1)
    for pattern in np.unique(named, axis=0) if len(named) else ():
        rows, used = (named == pattern).all(axis=1), np.flatnonzero(pattern)
        keys = [column[rows] for column in (rules.station, rules.to_station, *(details[k] for k in used))]
        found = _largest(keys, rules.time[rows], (off.station, on.station, *(wanted[k] for k in used)))
        rank = int(pattern @ np.array([3, 3, 1, 1]))
        wins = ~np.isnan(found) & ((rank > level) | ((rank == level) & (found > minutes)))
        minutes[wins], level[wins] = found[wins], rank
    return minutes


def _largest(keys: Sequence[np.ndarray], values: np.ndarray, wanted: Sequence[np.ndarray]) -> np.ndarray:
    """For each wanted row of keys, the largest value that has it; NaN if none does."""
    result, alive = np.full(len(wanted[0]), np.nan), np.arange(len(wanted[0]))
    ours, theirs = np.zeros(len(values), dtype=np.int64), np.zeros(len(alive), dtype=np.int64)
    for column, asked in zip(keys, wanted):  # numbered afresh after each column, to stay within 64 bits
        size = int(max(column.max(initial=0), asked.max(initial=0))) + 2
        known, ours = np.unique(ours * size + column + 1, return_inverse=True)
        theirs = positions(known, theirs * size + asked[alive] + 1)
        alive, theirs = alive[theirs != NONE], theirs[theirs != NONE]
    largest = np.full(len(values), -np.inf)
    np.maximum.at(largest, ours, values)
    result[alive] = largest[theirs]
    return result
