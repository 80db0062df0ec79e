"""A network as arrays: stations, directed segments and transfer rules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

ANY = -1  # in a transfer rule, any line or platform
NONE = -1


@dataclass(frozen=True)
class Transfers:
    """Each array is indexed by rule. A forbidden transfer takes an infinite time."""

    station: np.ndarray
    to_station: np.ndarray
    from_line: np.ndarray
    to_line: np.ndarray
    from_platform: np.ndarray
    to_platform: np.ndarray
    time: np.ndarray

    @classmethod
    def none(cls) -> Transfers:
        empty = np.empty(0, dtype=np.int64)
        return cls(empty, empty, empty, empty, empty, empty, np.empty(0))


@dataclass(frozen=True)
class Stops:
    """What riders may do at the ends of each segment. The first five arrays are indexed by segment."""

    board: np.ndarray  # whether they may get on at its tail
    alight: np.ndarray  # and off at its head
    from_platform: np.ndarray  # ANY where it is not known
    to_platform: np.ndarray
    stated: np.ndarray  # whether ``seated`` lists where it runs on; if not, onto any next segment of its line
    seated: np.ndarray  # [move, 2] from one segment onto the next, without leaving the vehicle

    @classmethod
    def everywhere(cls, count: int) -> Stops:
        yes, unknown = np.ones(count, dtype=bool), np.full(count, ANY)
        return cls(yes, yes, unknown, unknown, ~yes, np.empty((0, 2), dtype=np.int64))


@dataclass(frozen=True)
class Turns:
    """Each array is indexed by turn: a distinct pair of segments that meet. A banned turn takes an infinite time."""

    from_segment: np.ndarray
    to_segment: np.ndarray
    time: np.ndarray
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Connectors:
    """Walks between zones and stations, both ways. Each array is indexed by connector."""

    zone: np.ndarray
    station: np.ndarray
    time: np.ndarray


@dataclass(frozen=True)
class Services:
    """Stopping patterns. ``hops`` is a network whose segments each join two calls of one service."""

    hops: Network
    segment: np.ndarray  # [hop] the segment that it runs on


@dataclass(frozen=True)
class Network:
    """Stations and lines are numbered from 0, and segments sorted, whatever the order of the input rows."""

    through: np.ndarray  # [station] False for a centroid
    tail: np.ndarray  # [segment] station
    head: np.ndarray  # [segment] station
    line: np.ndarray  # [segment] line; all 0 in a plain network
    line_count: int  # 0 for a plain network
    time: np.ndarray  # [segment] minutes, like the next three
    headway: np.ndarray
    dwell: np.ndarray
    fixed_cost: np.ndarray
    load: np.ndarray  # [segment] passengers per train
    transfers: Transfers
    stops: Stops
    track: np.ndarray  # [segment] the one that stands for its piece of track or street: itself, unless it is a twin
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)  # [segment] those that costs or skims name
    turns: Turns | None = None
    connectors: Connectors | None = None  # with these, trips run between zones
    services: Services | None = None
    cut: np.ndarray | None = None  # [segment] those that a ranking of closures keeps in place, though nothing runs

    @property
    def station_count(self) -> int:
        return len(self.through)

    @property
    def segment_count(self) -> int:
        return len(self.tail)

    @cached_property
    def twin(self) -> np.ndarray:
        """[segment] whether another stands for its track. Leave these out to count each track once."""
        return self.track != np.arange(len(self.track))

    def on_track(self, values: np.ndarray) -> np.ndarray:
        """[segment, ...] the sum of ``values`` over all the segments of its track; of flags, whether any is set."""
        if not self.twin.any():
            return values
        total = values.copy()
        np.add.at(total, self.track[self.twin], values[self.twin])
        return total[self.track]

    @property
    def train_headway(self) -> np.ndarray:
        """[segment] the minutes between the trains on its track, of all services together; 0 where not known."""
        headway = self.headway if self.services is None else self.services.hops.headway
        each = np.divide(1.0, headway, out=np.zeros(len(headway)), where=headway > 0)
        if self.services is not None:
            trains = self.on_track(np.bincount(self.services.segment, each, self.segment_count))
        elif self.twin.any():  # each row's headway is already that of all the trains that its riders can take
            np.maximum.at(each, self.track, each.copy())
            trains = each[self.track]
        else:
            return headway
        return np.divide(1.0, trains, out=np.zeros(len(trains)), where=trains > 0)


@dataclass(frozen=True)
class Demand:
    """Distinct pairs of different places, sorted by origin and then destination. A place is a station, or a zone."""

    origin: np.ndarray  # [pair] place
    destination: np.ndarray  # [pair] place
    trips: np.ndarray  # [pair, layer]

    def __len__(self) -> int:
        return len(self.origin)

    def with_trips(self, trips: np.ndarray) -> Demand:
        return Demand(self.origin, self.destination, trips)

    def take(self, pairs: np.ndarray) -> Demand:
        return Demand(self.origin[pairs], self.destination[pairs], self.trips[pairs])


def run_starts(keys: np.ndarray) -> np.ndarray:
    """Where each run of equal keys starts, followed by the length of ``keys``."""
    if len(keys) == 0:
        return np.zeros(1, dtype=np.int64)
    return np.concatenate([[0], np.flatnonzero(keys[1:] != keys[:-1]) + 1, [len(keys)]])


def offsets(keys: np.ndarray, count: int) -> np.ndarray:
    """[key + 1] where each key from 0 to ``count`` would start if ``keys`` were sorted."""
    return np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])


def expand(starts: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The members of many ranges: for each, which range it is in, and its value."""
    owner = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(sizes) - sizes))[owner]


def pair_key(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for two, which sorts as they do. On Windows, numpy 1 makes integers of 32 bits unless told."""
    return (np.asarray(first, np.int64) << 32) + second


def positions(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted key is among distinct known ones, or `NONE`."""
    if len(known) == 0:
        return np.full(len(wanted), NONE)
    order = np.argsort(known)
    found = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[found] == wanted, found, NONE)


def matches(keys: np.ndarray, wanted: np.ndarray, most: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of a wanted key and an equal one: their two positions. Keys are small and not negative.

    Raises `OverflowError`, with the count, if there are more than ``most``.
    """
    first = offsets(keys, int(max(keys.max(initial=0), wanted.max(initial=0))) + 1)
    sizes = first[wanted + 1] - first[wanted]
    if sizes.sum() > most:
        raise OverflowError(int(sizes.sum()))
    position, entry = expand(first[wanted], sizes)
    return position, np.argsort(keys, kind="stable")[entry]
