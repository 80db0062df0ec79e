"""The walks that start and end a trip, and those that are the whole of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..network.arrays import Connectors, Network, matches, pair_key, run_starts
from ..network.topology.transfer_rules import End, end_walk_time, walks
from .hops import Hops
from .options import neighbours


class Walks(NamedTuple):
    """The quickest walk between a place and a slot, or between two places. They are in order of both."""

    place: np.ndarray
    other: np.ndarray
    gate: np.ndarray  # the station where it enters or leaves the network
    access: np.ndarray  # minutes along connectors
    between: np.ndarray  # minutes between two stations

    @property
    def minutes(self) -> np.ndarray:
        return self.access + self.between

    def quickest(self) -> Walks:
        order = np.lexsort((self.between, self.minutes, self.other, self.place))
        order = order[np.isfinite(self.minutes[order])]
        order = order[run_starts(pair_key(self.place[order], self.other[order]))[:-1]]
        return Walks(*(values[order] for values in self))


class Ends(NamedTuple):
    entries: Walks  # from a place to a slot's tail
    exits: Walks  # to a place from a slot's head
    on_foot: Walks


def find_ends(hops: Hops, network: Network) -> Ends:
    here, there = neighbours(network, network.transfers)
    entries = _to_slots(network, here, there, hops.tail, np.flatnonzero(hops.board), boarding=True)
    exits = _to_slots(network, there, here, hops.head, np.flatnonzero(hops.alight), boarding=False)
    return Ends(entries, exits, _on_foot(network))


def connectors_of(network: Network) -> Connectors:
    """Without zones, each station is a place at no distance from itself."""
    stations = np.arange(network.station_count)
    return network.connectors or Connectors(stations, stations, np.zeros(len(stations)))


def _to_slots(
    network: Network, gate: np.ndarray, stop: np.ndarray, end: End, slots: np.ndarray, *, boarding: bool
) -> Walks:
    """Each ``gate`` is a station from which a ``stop`` may be in reach."""
    open_ = (gate == stop) | network.through[stop]
    move, k = matches(end.station[slots], stop[open_])
    gate, slot = gate[open_][move], slots[k]
    between = end_walk_time(network.transfers, gate, end.take(slot), boarding)
    connectors = connectors_of(network)
    connector, k = matches(gate, connectors.station)
    return Walks(connectors.zone[connector], slot[k], gate[k], connectors.time[connector], between[k]).quickest()


def _on_foot(network: Network) -> Walks:
    stations, connectors = np.arange(network.station_count), connectors_of(network)
    start, end, minutes = (np.append(*both) for both in zip((stations, stations, 0.0 * stations), walks(network)))
    first, move = matches(start, connectors.station)
    way, last = matches(connectors.station, end[move])
    first, move = first[way], move[way]
    access = connectors.time[first] + connectors.time[last]
    return Walks(connectors.zone[first], connectors.zone[last], start[move], access, minutes[move]).quickest()
