"""From stopping patterns to segments on which riders can stay seated exactly where some vehicle goes.

A line has one segment for each hop, where riders board any of its vehicles. Those who are already aboard may have
fewer ways on: they came from one branch, say, whose trains all turn short. They ride a twin of the segment, which
nobody boards. The segments are the states of the least deterministic automaton of the line's possible rides, so no
ride can be made in two ways, and patterns that run side by side offer nothing to hop between.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .places import Stops
from .rules import ANY
from .services import Line, Service

_Hops = tuple[int, ...]  # hops of one kind, numbered through all services


class _Kind(NamedTuple):
    """What riders can tell of a hop. Platforms count only where a transfer rule names them."""

    line: Line
    start: int
    end: int
    from_platform: int
    to_platform: int
    alight: bool


@dataclass
class Segments:
    """``frame`` has start, end, from_platform and to_platform (rows of stops.txt), route, board, alight, time, dwell,
    and the departures of the route's vehicles between the two stations."""

    frame: pd.DataFrame
    lines: list[Line]  # [segment]
    onward: list[list[int] | None]  # [segment] where riders stay seated; None for every next one of the line
    of_hop: np.ndarray  # [hop of all services] the segment that carries it


def segments_of(services: Sequence[Service], stops: Stops, named: set[int]) -> Segments:
    """``named`` has the platforms that transfer rules name."""
    numbers: dict[_Kind, int] = {}
    kind: list[int] = []
    for service in services:
        station = stops.station[service.stop].tolist()
        platform = [k if k in named else ANY for k in service.stop.tolist()]
        traits = zip(station, station[1:], platform, platform[1:], service.alight[1:].tolist())
        kind += [numbers.setdefault(_Kind(service.line, *own), len(numbers)) for own in traits]
    kinds = list(numbers)
    board = np.concatenate([service.board[:-1] for service in services])
    boarded = _by_kind(np.flatnonzero(board).tolist(), kind)
    segment, states = _automaton(services, kind, boarded)

    can_board = np.zeros(len(states), dtype=bool)
    can_board[[segment[hops] for hops in boarded]] = True
    own_kind = np.array([own for own, _ in states])
    order = np.lexsort((~can_board, own_kind)).tolist()
    place = np.argsort(order).tolist()
    of_hop = np.zeros(len(kind), dtype=np.int64)
    for hops in (*segment, *boarded):
        of_hop[list(hops)] = place[segment[hops]]
    frame = _by_kind_of_hop(services, stops, np.array(kind), board).iloc[own_kind[order]]
    ordered = [kinds[k] for k in own_kind[order].tolist()]
    onward = [sorted(place[k] for k in states[state][1]) for state in order]
    carried = {place[segment[hops]]: set(hops) for hops in boarded}
    for hops, state in segment.items():
        if not can_board[state]:
            carried.setdefault(place[state], set()).update(hops)
    frame = frame.assign(board=can_board[order], **_mean_times(services, carried)).reset_index(drop=True)
    return Segments(frame, [own.line for own in ordered], _unless_usual(ordered, onward), of_hop)


def _by_kind(hops: Iterable[int], kind: list[int]) -> list[_Hops]:
    groups: dict[int, list[int]] = {}
    for hop in hops:
        groups.setdefault(kind[hop], []).append(hop)
    return [tuple(own) for own in groups.values()]


def _automaton(
    services: Sequence[Service], kind: list[int], boarded: list[_Hops]
) -> tuple[dict[_Hops, int], list[tuple[int, set[int]]]]:
    """The state of each set of hops that a rider can be on; and each state's kind and next states."""
    left: list[int] = []  # [hop] how many follow it in its service
    runs_on: dict[int, set[int]] = {}
    firsts: dict[int, list[int]] = {}
    for service in services:
        firsts.setdefault(service.pattern, []).append(len(left))
        left += range(len(service.time) - 1, -1, -1)
        runs_on[len(left) - 1] = {after.pattern for after in service.onward}
    entry = {pattern: tuple(firsts[pattern]) for own in runs_on.values() for pattern in own}

    following: dict[_Hops, list[_Hops]] = {}
    waiting = [*boarded, *entry.values()]
    while waiting:
        hops = waiting.pop()
        if hops not in following:
            following[hops] = _by_kind([hop + 1 for hop in hops if left[hop]], kind)
            waiting += following[hops]

    # From the ends backwards, sets with the same ways on become one state.
    state: dict[_Hops, int] = {}
    numbers: dict[tuple[int, frozenset[int], frozenset[int]], int] = {}
    for hops in sorted(following, key=lambda own: max(left[hop] for hop in own)):
        patterns = frozenset(pattern for hop in hops if not left[hop] for pattern in runs_on[hop])
        ways = frozenset(state[after] for after in following[hops])
        state[hops] = numbers.setdefault((kind[hops[0]], ways, patterns), len(numbers))
    return state, [(own, {*ways, *(state[entry[k]] for k in patterns)}) for own, ways, patterns in numbers]


def _mean_times(services: Sequence[Service], carried: dict[int, set[int]]) -> dict[str, np.ndarray]:
    """[segment] the time and dwell, as means over the window's vehicles. ``carried`` has each one's hops."""
    sizes = np.array([len(service.time) for service in services])
    weight = np.maximum(np.concatenate([service.departures for service in services]), 1e-9)
    time = weight * np.concatenate([service.time for service in services])

    # The dwell is of those who stay aboard: along a trip, or from the one before.
    dwell, stays = np.concatenate([service.dwell[:-1] for service in services]), weight.copy()
    starts = dict(zip(services, (np.cumsum(sizes) - sizes).tolist()))
    stays[list(starts.values())] = 0.0
    dwell *= stays
    for service in services:
        for after in service.onward:
            share = max(service.departures[-1], 1e-9) / len(service.onward)
            stays[starts[after]] += share
            dwell[starts[after]] += share * service.dwell[-1]

    segment = np.repeat(list(carried), [len(own) for own in carried.values()])
    hop = np.array([hop for own in carried.values() for hop in own])
    time, weight, dwell, stays = (np.bincount(segment, values[hop]) for values in (time, weight, dwell, stays))
    return {"time": time / weight, "dwell": dwell / np.where(stays > 0, stays, 1.0)}


def _by_kind_of_hop(services: Sequence[Service], stops: Stops, kind: np.ndarray, board: np.ndarray) -> pd.DataFrame:
    """The places and departures of each kind."""
    sizes, first = [len(service.time) for service in services], np.unique(kind, return_index=True)[1]
    departures = np.concatenate([service.departures for service in services])
    columns = {
        "route": np.repeat([service.line.route for service in services], sizes)[first],
        "alight": np.concatenate([service.alight[1:] for service in services])[first],
    }
    for end, platform, calls in (("start", "from_platform", slice(-1)), ("end", "to_platform", slice(1, None))):
        stop = np.concatenate([service.stop[calls] for service in services])
        columns[end] = stops.station[stop[first]]
        columns[platform] = np.where(np.bincount(kind, stop != stop[first][kind]) > 0, ANY, stop[first])
    frame = pd.DataFrame(columns)

    # A rider who wants to get off at the far end can use only the vehicles that allow it.
    hop = frame.groupby(["route", "start", "end"]).ngroup().to_numpy()
    boardable = np.bincount(kind, departures * board)
    every, stopping = (np.bincount(hop, values)[hop] for values in (boardable, boardable * frame.alight))
    usable = np.where(frame.alight, stopping, every)
    return frame.assign(departures=np.where(usable > 0, usable, np.bincount(kind, departures)))


def _unless_usual(kinds: list[_Kind], onward: list[list[int]]) -> list[list[int] | None]:
    """None where riders carry on just as they would if nothing were said, which keeps the table easy to edit."""
    leaving: dict[tuple[Line, int], list[int]] = {}
    for segment, kind in enumerate(kinds):
        leaving.setdefault((kind.line, kind.start), []).append(segment)
    return [
        None if own == [k for k in leaving.get((kind.line, kind.end), ()) if kinds[k].end != kind.start] else own
        for kind, own in zip(kinds, onward)
    ]
