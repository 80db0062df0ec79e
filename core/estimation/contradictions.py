"""Counts that no matrix can meet, whatever the routes: what comes into a station must leave it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..network.arrays import Network
from ..network.topology.transfer_rules import walks
from .counts import ENTRY, EXIT, SEGMENT, Counts

_SHARE = 0.02  # of the larger side; a smaller gap is passed over
_DEVIATIONS = 3.0  # and so is one within this many standard deviations of counting


class Contradiction(NamedTuple):
    station: int
    what: str
    counted: float  # at least this many
    room: float  # where the other counts allow at most this many


def disagree(more: np.ndarray | float, fewer: np.ndarray | float) -> np.ndarray:
    return more - fewer > np.maximum(_SHARE * more, _DEVIATIONS * np.sqrt(more + fewer))


def contradictions(
    network: Network, row: np.ndarray, counts: Counts, starts: np.ndarray, ends: np.ndarray
) -> list[Contradiction]:
    """The worst of each station, the largest first. ``starts`` and ``ends`` mark the stations where trips may."""
    size, own = network.station_count, ~network.twin
    tail, head, row = network.tail[own], network.head[own], row[own]

    def values(kind: int, length: int) -> np.ndarray:
        found = np.full(length, np.nan)
        found[counts.site[counts.kind == kind]] = counts.value[counts.kind == kind]
        return found

    def at(station: np.ndarray, by_segment: np.ndarray) -> np.ndarray:
        return np.bincount(station, by_segment, size)

    count = np.where(tail == head, 0.0, values(SEGMENT, row.max() + 1)[row])
    directions = np.bincount(row)[row]
    known, most = np.nan_to_num(count), np.where(np.isnan(count), np.inf, count)
    least = known * (directions == 1)  # a two-way count may be all in the other direction
    gates = values(ENTRY, size), values(EXIT, size)
    entries, exits = map(np.nan_to_num, gates)
    most_entries, most_exits = (
        np.where(np.isnan(gate), np.where(used, np.inf, 0.0), gate) for gate, used in zip(gates, (starts, ends))
    )
    most_in, most_out = at(head, most), at(tail, most)
    most_both = at(head, most / directions) + at(tail, most / directions)
    busiest = np.zeros(size)
    for end in (tail, head):
        np.maximum.at(busiest, end, known)
    sides = {
        "more arrive and enter than leave and exit": (at(head, least) + entries, most_out + most_exits),
        "more leave and exit than arrive and enter": (at(tail, least) + exits, most_in + most_entries),
        "more enter than leave by its segments": (entries, most_out),
        "more exit than arrive by its segments": (exits, most_in),
        "more pass its gates than use its segments": (entries + exits, most_both),
        "one segment carries more than the others and the gates": (
            busiest,
            np.maximum(most_both - busiest, 0.0) + most_entries + most_exits,
        ),
    }
    counted, room = (np.array(side) for side in zip(*sides.values()))
    gap = np.where(disagree(counted, room), counted - room, 0.0)
    gap[:, np.concatenate(walks(network)[:2])] = 0.0  # nobody counts those who walk to another station
    worst, names = gap.argmax(axis=0), list(sides)
    order = np.argsort(-gap.max(axis=0), kind="stable")[: np.count_nonzero(gap.any(axis=0))]
    return [Contradiction(int(s), names[worst[s]], counted[worst[s], s], room[worst[s], s]) for s in order]
