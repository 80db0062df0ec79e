"""What a rider can do on arriving: stay aboard, or change to the first departure of any slot in reach."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..network.arrays import ANY, NONE, Network, Transfers, expand, matches, offsets, pair_key, positions
from ..network.topology.transfer_rules import End, change_time, rule_time
from .hops import Hops

MAX_HOPS = 3_000_000  # each takes up to 1 kB
MAX_OPTIONS = 100_000_000  # and each of these 24 bytes
_MOST_LINKS = 20_000_000
_AT_ONCE = 200_000  # options


@dataclass(frozen=True)
class TripRules:
    """The transfer rules that name a trip. They go before all others."""

    rules: Transfers
    from_name: np.ndarray  # [rule] the number of a name, or ANY
    to_name: np.ndarray
    name: np.ndarray  # [trip] the number of the name by which rules know it, or ANY

    def walk(self, off: End, off_trip: np.ndarray, on: End, on_trip: np.ndarray) -> np.ndarray:
        """[move] the minutes, or NaN where no rule holds. A rule that names both trips goes first."""
        found, size = [], self.name.max(initial=0) + 2
        for leaving, boarding in ((True, True), (True, False), (False, True)):
            rows = ((self.from_name != ANY) == leaving) & ((self.to_name != ANY) == boarding)
            rules = Transfers(*(values[rows] for values in vars(self.rules).values()))
            rules = replace(  # a station and a trip count as one place
                rules,
                station=rules.station * size + self.from_name[rows] + 1,
                to_station=rules.to_station * size + self.to_name[rows] + 1,
            )
            here = off._replace(station=off.station * size + (self.name[off_trip] + 1) * leaving)
            there = on._replace(station=on.station * size + (self.name[on_trip] + 1) * boarding)
            found.append(rule_time(rules, here, there))
        return np.where(np.isnan(found[0]), np.fmax(found[1], found[2]), found[0])

    def banned(self) -> np.ndarray:
        """The trips from which some change is forbidden."""
        return np.flatnonzero((self.name != ANY) & np.isin(self.name, self.from_name[np.isinf(self.rules.time)]))


class Links(NamedTuple):
    """What options have in common. The first are those of staying aboard, one onto each slot."""

    from_slot: np.ndarray  # [link] NONE for staying aboard
    to_slot: np.ndarray
    walk: np.ndarray


@dataclass(frozen=True)
class Options:
    first: np.ndarray  # [hop + 1] its first option
    target: np.ndarray  # [option] a hop
    link: np.ndarray  # [option]
    links: Links
    # Hops of no duration may lead to each other. A knot is a run of such hops, which is swept until it settles.
    knot_first: np.ndarray  # [hop] the first hop of its knot, or NONE
    knot_last: np.ndarray

    def hop_of(self, option: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.first, option, side="right") - 1


def find_options(hops: Hops, network: Network, by_trip: TripRules, transfer_time: float, feedback: Feedback) -> Options:
    _within(len(hops), MAX_HOPS, "departures")
    slots = len(hops.board)
    changes, doubtful = _changes(hops, network, by_trip, transfer_time)
    link_first = offsets(changes.from_slot, slots)
    sizes = np.diff(link_first)[hops.slot]
    _within(int(sizes.sum()), MAX_OPTIONS, "ways to change vehicles")
    stay_from, stay_to = hops.stays()
    open_ = network.through[hops.head.station[hops.slot[stay_from]]]
    stay_from, stay_to = stay_from[open_], stay_to[open_]
    stay_first = offsets(stay_from, len(hops))

    links = [Links(np.full(slots, NONE), np.arange(slots), np.zeros(slots)), changes]
    target, link = np.empty((2, sizes.sum() + len(stay_to)), dtype=np.int32)
    first, reach_back = np.zeros(len(hops) + 1, dtype=np.int64), np.arange(len(hops)) + 1
    cuts = np.unique([0, *np.searchsorted(np.cumsum(sizes), np.arange(0, sizes.sum(), _AT_ONCE)), len(hops)])
    for a, b in zip(cuts, cuts[1:]):
        feedback.step(a / len(hops))
        stays = slice(stay_first[a], stay_first[b])
        hop, change = expand(link_first[hops.slot[a:b]], sizes[a:b])
        hop, slot, own = hop + a, changes.to_slot[change], change + slots
        at = hops.catch(slot, hops.arrival[hop] + changes.walk[change])
        ruled = np.flatnonzero(doubtful[change])
        if len(ruled):
            at[ruled], walk = _by_trip_rules(hops, by_trip, hop[ruled], slot[ruled], changes.walk[change[ruled]])
            odd = walk != changes.walk[change[ruled]]
            own[ruled[odd]] = sum(len(some.walk) for some in links) + np.arange(odd.sum())
            links.append(Links(hops.slot[hop[ruled[odd]]], slot[ruled[odd]], walk[odd]))
        same_vehicle = positions(pair_key(stay_from[stays], hops.slot[stay_to[stays]]), pair_key(hop, slot)) != NONE
        keep = (at < hops.slot_first[slot + 1]) & ~same_vehicle
        hop = np.concatenate([stay_from[stays], hop[keep]])
        onto = np.concatenate([stay_to[stays], hops.by_slot[at[keep]]])
        order = np.argsort(hop, kind="stable")
        first[a : b + 1] = first[a] + offsets(hop - a, b - a)
        target[first[a] : first[b]] = onto[order]
        link[first[a] : first[b]] = np.concatenate([hops.slot[stay_to[stays]], own[keep]])[order]
        np.minimum.at(reach_back, hop[onto <= hop], onto[onto <= hop])
    joined = Links(*map(np.concatenate, zip(*links)))
    return Options(first, target[: first[-1]], link[: first[-1]], joined, *_knots(reach_back))


def neighbours(network: Network, *rules: Transfers) -> tuple[np.ndarray, np.ndarray]:
    """Each station with itself, and with those that some rule lets people walk to."""
    count = network.station_count
    keys = [(own.station * count + own.to_station)[np.isfinite(own.time)] for own in rules]
    return np.divmod(np.unique(np.concatenate([np.arange(count, dtype=np.int64) * (count + 1), *keys])), count)


def _within(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"The demand's period and MAX_TRIP span {count:,} {what}, more than the limit of {most:,}. Assign a "
            "shorter period at a time, lower MAX_TRIP, or use fewer lines or walks."
        )


def _changes(hops: Hops, network: Network, by_trip: TripRules, transfer_time: float) -> tuple[Links, np.ndarray]:
    """The links between slots, in order of the one left; and [link] whether a rule about trips may bear on it."""
    here, there = neighbours(network, network.transfers, by_trip.rules)
    off = np.flatnonzero(hops.alight & network.through[hops.head.station])
    on = np.flatnonzero(hops.board & network.through[hops.tail.station])
    reached = np.bincount(here, np.bincount(hops.tail.station[on], minlength=network.station_count)[there])
    _within(int(reached[hops.head.station[off]].sum()), _MOST_LINKS, "pairs of stopping patterns that meet")
    arriving, move = matches(here, hops.head.station[off])
    pair, leaving = matches(hops.tail.station[on], there[move])
    off, on = off[arriving[pair]], on[leaving]
    walk = change_time(network.transfers, hops.head.take(off), hops.tail.take(on), transfer_time)
    ruled = pair_key(by_trip.rules.station, by_trip.rules.to_station)
    doubtful = np.isin(pair_key(hops.head.station[off], hops.tail.station[on]), ruled)
    keep = np.isfinite(walk) | doubtful
    return Links(off[keep], on[keep], walk[keep]), doubtful[keep]


def _by_trip_rules(
    hops: Hops, by_trip: TripRules, hop: np.ndarray, slot: np.ndarray, usual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `Hops.catch`, where each departure may have a walk of its own. Also the walk to the one that is caught."""
    at, walk, trip = hops.catch(slot, hops.arrival[hop]), usual.copy(), hops.calls.trip
    trying = np.arange(len(hop))
    while len(trying := trying[at[trying] < hops.slot_first[slot[trying] + 1]]):
        off, on = hop[trying], hops.by_slot[at[trying]]
        stated = by_trip.walk(
            hops.head.take(hops.slot[off]), trip[hops.call[off]], hops.tail.take(slot[trying]), trip[hops.call[on]]
        )
        minutes = np.where(np.isnan(stated), usual[trying], stated)
        caught = hops.catch(slot[trying], hops.arrival[off] + minutes) <= at[trying]
        walk[trying[caught]], trying = minutes[caught], trying[~caught]
        at[trying] += 1
    return at, walk


def _knots(reach_back: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``reach_back`` has for each hop the earliest that it leads to, or else the next."""
    hop = np.arange(len(reach_back))
    lowest = np.minimum.accumulate(reach_back[::-1])[::-1]  # that this hop or any later one leads to
    first = np.maximum.accumulate(np.where(lowest >= hop, hop, 0))
    last = np.searchsorted(first, first, side="right") - 1
    return np.where(lowest <= hop, first, NONE).astype(np.int32), np.where(lowest <= hop, last, NONE).astype(np.int32)
