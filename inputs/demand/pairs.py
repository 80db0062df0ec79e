"""From O-D tables to distinct pairs, with every trip accounted for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import Demand, run_starts
from ...spec.schema import names_a_total
from ..columns import Columns
from ..labels import Index, Labels

REASONS = ("", "same station", "unknown station", "unreachable", "no listed route")
ASSIGNED, SAME_STATION, UNKNOWN_STATION, UNREACHABLE, NO_ROUTE = range(5)
MAX_ALL_PAIRS = 50_000_000  # of a skim; each takes about 110 bytes


@dataclass
class Pairs:
    """Every distinct pair of a demand, sorted. Ids that the network lacks are numbered after its stations."""

    stations: Index
    unknown: list[str]
    origin: np.ndarray  # [pair]
    destination: np.ndarray  # [pair]
    trips: np.ndarray  # [pair, layer]

    def __len__(self) -> int:
        return len(self.origin)

    @cached_property
    def ids(self) -> np.ndarray:
        """The id, for output, of each number in ``origin`` and ``destination``."""
        if Index(self.unknown, self.stations.numeric).numeric:
            return np.append(self.stations.values, np.array(list(map(int, self.unknown)), dtype=np.int64))
        return np.array([*self.stations.texts, *self.unknown], dtype=object)

    @cached_property
    def routable(self) -> np.ndarray | slice:
        """The pairs of two different stations of the network."""
        mask = self.origin != self.destination
        if self.unknown:
            mask &= np.maximum(self.origin, self.destination) < len(self.stations)
        return slice(None) if mask.all() else np.flatnonzero(mask)

    @cached_property
    def demand(self) -> Demand:
        rows = self.routable
        return Demand(self.origin[rows], self.destination[rows], np.ascontiguousarray(self.trips[rows]))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """[pair] a value given for each pair of `demand`; NaN for the others."""
        if isinstance(self.routable, slice):
            return values
        everywhere = np.full((len(self), *values.shape[1:]), np.nan)
        everywhere[self.routable] = values
        return everywhere

    def reasons(self, least_cost: np.ndarray) -> np.ndarray:
        """[pair] a position in `REASONS`, given the least cost for each pair of `demand`."""
        reason = np.full(len(self), SAME_STATION, dtype=np.int8)
        reason[self.routable] = np.isnan(least_cost) * np.int8(UNREACHABLE)
        if self.unknown:
            reason[np.maximum(self.origin, self.destination) >= len(self.stations)] = UNKNOWN_STATION
        return reason


def read_trips(columns: Columns, feedback: Feedback, column: str = "trips") -> np.ndarray:
    """[row] the trips, with 0 and a warning where empty. Raises every fault noted in ``columns``."""
    trips = columns.numbers(column, empty=np.nan)
    columns.check()
    empty = np.isnan(trips)
    if empty.any():
        feedback.warn(columns.describe(empty, column, "is empty", "They count as 0."))
        trips[empty] = 0.0
    return trips


def read_pairs(columns: Columns, stations: Index, feedback: Feedback) -> Pairs:
    ends = [columns.labels(name, filled=True) for name in ("origin", "destination")]
    trips = read_trips(columns, feedback)
    _warn_of_totals(columns, ends, stations, feedback)
    return pairs_of(stations, ends[0], ends[1], trips)


def _warn_of_totals(columns: Columns, ends: Sequence[Labels], stations: Index, feedback: Feedback) -> None:
    totals = np.zeros(len(columns), dtype=bool)
    for ids in (ids for ids in ends if not ids.numeric):
        words = [k for k, text in enumerate(ids.texts) if names_a_total(text) and stations.find(text) < 0]
        if words:
            totals |= np.isin(ids.codes, words)
    if totals.any():
        feedback.warn(
            f"{columns.name}: there seem to be totals in {columns.rows(totals)}. Delete each totals row, or it is "
            "counted among the trips that were not assigned."
        )


def pairs_of(stations: Index, origin: Labels, destination: Labels, trips: np.ndarray) -> Pairs:
    found = [stations.positions(ids.texts) for ids in (origin, destination)]
    lost = [[ids.texts[k] for k in np.flatnonzero(at < 0)] for ids, at in zip((origin, destination), found)]
    unknown = Index(filter(None, lost[0] + lost[1]))
    for at, texts in zip(found, lost):
        at[at < 0] = [len(stations) + unknown.find(text) if text else 0 for text in texts]
    start, end = found[0][origin.codes], found[1][destination.codes]
    size = len(stations) + len(unknown)
    key = start * size + end
    if not (key[1:] > key[:-1]).all():
        order = np.argsort(key, kind="stable")
        starts = run_starts(key[order])[:-1]
        if len(starts) < len(key):
            order = np.lexsort((trips, key))  # repeated pairs add up in one order, whatever that of the rows
        start, end, trips = start[order[starts]], end[order[starts]], np.add.reduceat(trips[order], starts)
    return Pairs(stations, unknown.texts, start, end, trips[:, None])


def all_pairs(places: Index, kind: str) -> Pairs:
    """Every pair of different places, without trips."""
    count = len(places)
    if count < 2:
        raise InputError(f"Travel times need at least two {kind}.")
    if count * (count - 1) > MAX_ALL_PAIRS:
        raise InputError(
            f"{count:,} {kind} make {count * (count - 1):,} pairs, more than the limit of {MAX_ALL_PAIRS:,}. Use fewer "
            "zones (see Connect zones), or assign a demand of the pairs that you need and ask for its SKIMS."
        )
    every = np.arange(count, dtype=np.int64)
    origin, destination = np.repeat(every, count - 1), np.tile(every[:-1], count)
    destination += destination >= origin
    return Pairs(places, [], origin, destination, np.empty((len(origin), 0)))


def stack_pairs(layers: Sequence[Pairs]) -> Pairs:
    """Several demands on one network as the layers of one."""
    stations = layers[0].stations
    unknown = Index(text for layer in layers for text in layer.unknown)
    size = len(stations) + len(unknown)
    keys = []
    for layer in layers:
        number = np.array([*range(len(stations)), *(len(stations) + unknown.find(t) for t in layer.unknown)], np.int64)
        keys.append(number[layer.origin] * size + number[layer.destination])
    every = np.sort(np.concatenate(keys), kind="stable")  # a merge of sorted runs
    every = every[run_starts(every)[:-1]]
    trips = np.zeros((len(every), len(layers)))
    for column, (layer, key) in enumerate(zip(layers, keys)):
        trips[np.searchsorted(every, key), column] = layer.trips[:, 0]
    return Pairs(stations, unknown.texts, every // size, every % size, trips)
