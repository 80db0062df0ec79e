"""A network as arrays: stations, directed segments and transfer rules."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

ANY = -1  # in a transfer rule, any line


@dataclass(frozen=True)
class Transfers:
    """Each array is indexed by rule. A forbidden transfer takes an infinite time."""

    station: np.ndarray
    to_station: np.ndarray
    from_line: np.ndarray
    to_line: np.ndarray
    time: np.ndarray

    @classmethod
    def none(cls) -> Transfers:
        empty = np.empty(0, dtype=np.int64)
        return cls(empty, empty, empty, empty, np.empty(0))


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

    @property
    def station_count(self) -> int:
        return len(self.through)

    @property
    def segment_count(self) -> int:
        return len(self.tail)


@dataclass(frozen=True)
class Demand:
    """Distinct pairs of different stations, sorted by origin and then destination."""

    origin: np.ndarray  # [pair] station
    destination: np.ndarray  # [pair] station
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
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(sizes) - sizes))[owner]
