"""From a timetable's calls to hops and slots.

A hop is one vehicle, from one call to its next. A slot is one call of one stopping pattern: its hops leave in order and
never overtake, so of each slot a rider needs only the first departure.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..network.arrays import NONE, offsets, pair_key, positions
from ..network.topology.transfer_rules import End

MAX_CALLS = 10_000_000


@dataclass(frozen=True)
class Calls:
    """In order of trip and sequence. Times are minutes of the day, in whole seconds."""

    first: np.ndarray  # [trip + 1] its first call; each trip has two or more
    line: np.ndarray  # [call], like the rest
    station: np.ndarray
    platform: np.ndarray  # ANY where it is not known
    arrival: np.ndarray
    departure: np.ndarray
    board: np.ndarray
    alight: np.ndarray
    runs_on: np.ndarray  # [move, 2] a trip, and one that its vehicle becomes

    @cached_property
    def trip(self) -> np.ndarray:
        """[call]"""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @cached_property
    def leaving(self) -> np.ndarray:
        """The calls that a hop leaves from: all but each trip's last."""
        return np.delete(np.arange(self.first[-1]), self.first[1:] - 1)


@dataclass(frozen=True)
class Hops:
    """Those that a run needs, in order of time."""

    calls: Calls
    call: np.ndarray  # [hop] the call that it leaves
    slot: np.ndarray  # [hop]
    tail: End  # [slot] where its hops leave
    head: End  # and where they arrive
    board: np.ndarray  # [slot] whether riders may, at its tail
    alight: np.ndarray  # and at its head
    kin: np.ndarray  # [slot] a number shared by those of patterns with the same stops

    def __len__(self) -> int:
        return len(self.call)

    @cached_property
    def departure(self) -> np.ndarray:
        return self.calls.departure[self.call]

    @cached_property
    def arrival(self) -> np.ndarray:
        return self.calls.arrival[self.call + 1]

    @cached_property
    def by_slot(self) -> np.ndarray:
        """The hops in order of slot, and then of time."""
        return np.argsort(self.slot, kind="stable")

    @cached_property
    def slot_first(self) -> np.ndarray:
        """[slot + 1] where its hops start in `by_slot`."""
        return offsets(self.slot, len(self.board))

    @cached_property
    def _keys(self) -> np.ndarray:
        return pair_key(self.slot[self.by_slot], seconds(self.departure[self.by_slot]))

    def catch(self, slot: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Where in `by_slot` each slot's first departure at or after a time is; the slot's end if it has none."""
        return np.searchsorted(self._keys, pair_key(slot, seconds(np.minimum(time, 2**24))))

    def stays(self) -> tuple[np.ndarray, np.ndarray]:
        """Each hop, in order, with each that its vehicle makes next."""
        calls, (before, after) = self.calls, self.calls.runs_on.T
        start = np.concatenate([np.arange(len(self)), positions(self.call, calls.first[before + 1] - 2)])
        end = positions(self.call, np.concatenate([self.call + 1, calls.first[after]]))
        order = np.argsort(start, kind="stable")
        order = order[(start[order] != NONE) & (end[order] != NONE)]
        return start[order], end[order]


def seconds(minutes: np.ndarray) -> np.ndarray:
    return np.rint(minutes * 60).astype(np.int64)


def hops_between(calls: Calls, start: float, end: float, platforms: np.ndarray, apart: np.ndarray) -> Hops:
    """The hops from ``start`` on, of the trips that have set out by ``end``.

    ``platforms`` is by call, and has those that tell patterns apart. The trips ``apart`` are each a pattern.
    """
    call = calls.leaving
    call = call[(calls.departure[call] >= start) & (calls.departure[calls.first[calls.trip[call]]] <= end)]
    call = call[np.lexsort((calls.arrival[call + 1], calls.departure[call]))]
    trip = calls.trip[call]
    stops = _same_stops(calls, platforms)
    model = calls.first[_patterns(calls, stops, apart)[trip]] + call - calls.first[trip]
    model, slot = np.unique(model, return_inverse=True)
    tail, head = (End(calls.station[k], calls.line[model], platforms[k]) for k in (model, model + 1))
    kin = calls.first[stops[calls.trip[model]]] + model - calls.first[calls.trip[model]]
    return Hops(calls, call, slot, tail, head, calls.board[model], calls.alight[model + 1], kin)


def _same_stops(calls: Calls, platforms: np.ndarray) -> np.ndarray:
    """[trip] the first trip with its line and stops."""
    first, last = calls.first[:-1], calls.first[1:] - 1
    traits = np.column_stack([calls.line, calls.station, platforms, calls.board, calls.alight]).astype(np.int32)
    traits[last, 0] = traits[last, 3] = traits[first, 4] = 0  # these say nothing at a trip's ends
    known: dict[bytes, int] = {}
    return np.array([known.setdefault(traits[a : b + 1].tobytes(), k) for k, (a, b) in enumerate(zip(first, last))])


def _patterns(calls: Calls, stops: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """[trip] the trip that stands for its pattern: the same ``stops`` and way of running on, and no overtaking."""
    first, last = calls.first[:-1], calls.first[1:] - 1
    onward: dict[int, frozenset[int]] = {}
    for before, after in calls.runs_on.tolist():
        onward[before] = onward.get(before, frozenset()) | {stops[after]}
    alike: dict[Hashable, list[int]] = {}
    singled_out = set(apart.tolist())
    for trip in np.lexsort((calls.arrival[last], calls.departure[first])).tolist():
        alike.setdefault((stops[trip], onward.get(trip), trip if trip in singled_out else NONE), []).append(trip)
    pattern = np.empty(len(first), dtype=np.int64)
    for own in map(np.array, alike.values()):
        leaving = first[own, None] + np.arange(last[own[0]] - first[own[0]])
        pattern[own] = own[_leaders(calls.departure[leaving], calls.arrival[leaving + 1])]
    return pattern


def _leaders(departure: np.ndarray, arrival: np.ndarray) -> np.ndarray:
    """[trip] the first of a file of trips, each of which leaves after the one before and arrives no sooner.

    The arguments are [trip, hop], in order of setting out. A trip joins the first file that it can follow.
    """

    def follows(trip: int | slice, ahead: list[int] | slice) -> np.ndarray:
        return np.all((departure[trip] > departure[ahead]) & (arrival[trip] >= arrival[ahead]), axis=1)

    leader = np.zeros(len(departure), dtype=np.int64)
    if follows(slice(1, None), slice(-1)).all():
        return leader
    rears = [0]
    for trip in range(1, len(departure)):
        files = np.flatnonzero(follows(trip, rears))
        if len(files):
            leader[trip], rears[files[0]] = leader[rears[files[0]]], trip
        else:
            leader[trip] = trip
            rears.append(trip)
    return leader
