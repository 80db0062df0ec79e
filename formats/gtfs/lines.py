"""From stopping patterns to segments on which riders can stay seated exactly where some vehicle goes.

A line has one segment for each hop, where riders board any of its vehicles. Those who are already aboard may have
fewer ways on: they came from one branch, say, whose trains all turn short. They ride a twin of the segment, which
nobody boards. The segments are the states of the least deterministic automaton of the line's possible rides, so no
ride can be made in two ways, and patterns that run side by side offer nothing to hop between.

Where only some vehicles run on as another route, those who stay seated have had to wait for one of them. A segment has
one headway, so that further wait is added to their dwell.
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


class _State(NamedTuple):
    kind: int
    onward: set[int]  # states
    dwell: float = np.nan  # of those who come from another trip, if any do
    copied: _Hops = ()  # its hops, if it differs from another state only in that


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


def segments_of(services: Sequence[Service], stops: Stops, named: set[int], minutes: float) -> Segments:
    """``named`` has the platforms that transfer rules name, and ``minutes`` is the window's length."""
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
    segment, states = _automaton(services, kind, boarded, minutes)

    can_board = np.zeros(len(states), dtype=bool)
    can_board[[segment[hops] for hops in boarded]] = True
    own_kind = np.array([own.kind for own in states])
    order = np.lexsort((~can_board, own_kind)).tolist()
    place = np.argsort(order).tolist()
    of_hop = np.zeros(len(kind), dtype=np.int64)
    for hops in (*segment, *boarded):
        of_hop[list(hops)] = place[segment[hops]]
    frame = _by_kind_of_hop(services, stops, np.array(kind), board).iloc[own_kind[order]]
    ordered = [kinds[k] for k in own_kind[order].tolist()]
    onward = [sorted(place[k] for k in states[state].onward) for state in order]
    carried = {place[segment[hops]]: set(hops) for hops in boarded}
    for hops, state in segment.items():
        if not can_board[state]:
            carried.setdefault(place[state], set()).update(hops)
    carried.update({place[k]: set(state.copied) for k, state in enumerate(states) if state.copied})
    time, dwell = _mean_times(services, carried)
    layover = np.array([state.dwell for state in states])[order]
    frame = frame.assign(board=can_board[order], time=time, dwell=np.where(np.isnan(layover), dwell, layover))
    frame = frame.reset_index(drop=True)
    return Segments(frame, [own.line for own in ordered], _unless_usual(ordered, onward), of_hop)


def _by_kind(hops: Iterable[int], kind: list[int]) -> list[_Hops]:
    groups: dict[int, list[int]] = {}
    for hop in hops:
        groups.setdefault(kind[hop], []).append(hop)
    return [tuple(own) for own in groups.values()]


def _automaton(
    services: Sequence[Service], kind: list[int], boarded: list[_Hops], minutes: float
) -> tuple[dict[_Hops, int], list[_State]]:
    """The state of each set of hops that a rider can be on; and the states."""
    left: list[int] = []  # [hop] how many follow it in its service
    owner: list[Service] = []  # [hop]
    firsts: dict[int, list[int]] = {}
    for service in services:
        firsts.setdefault(service.pattern, []).append(len(left))
        left += range(len(service.time) - 1, -1, -1)
        owner += [service] * len(service.time)
    entry = {after.pattern: tuple(firsts[after.pattern]) for service in services for after in service.onward}

    following: dict[_Hops, list[_Hops]] = {}
    waiting = [*boarded, *entry.values()]
    while waiting:
        hops = waiting.pop()
        if hops not in following:
            following[hops] = _by_kind([hop + 1 for hop in hops if left[hop]], kind)
            waiting += following[hops]

    # From the ends backwards, sets with the same ways on become one state.
    state: dict[_Hops, int] = {}
    numbers: dict[tuple[int, frozenset[int], frozenset[tuple[int, float]]], int] = {}
    first_kind = {pattern: kind[hops[0]] for pattern, hops in entry.items()}
    for hops in sorted(following, key=lambda own: max(left[hop] for hop in own)):
        ending = [owner[hop] for hop in hops if not left[hop] and owner[hop].onward]
        vehicles = sum(owner[hop].departures[-1 - left[hop]] for hop in hops) if ending else 0.0
        layovers = frozenset(_layovers(ending, vehicles, first_kind, minutes).items())
        ways = frozenset(state[after] for after in following[hops])
        state[hops] = numbers.setdefault((kind[hops[0]], ways, layovers), len(numbers))

    # A segment has one dwell, so each further layover before it gets a copy.
    states = [_State(own, set(ways)) for own, ways, _ in numbers]
    taken = {way for _, ways, _ in numbers for way in ways}
    entered: dict[tuple[int, float], int] = {}
    for k, (_, _, layovers) in enumerate(numbers):
        for pattern, dwell in sorted(layovers):
            first = state[entry[pattern]]
            if first not in taken:
                taken.add(first)
                entered[first, dwell], states[first] = first, states[first]._replace(dwell=dwell)
            elif (first, dwell) not in entered:
                entered[first, dwell] = len(states)
                states.append(states[first]._replace(dwell=dwell, copied=entry[pattern]))  # it shares the ways on
            states[k].onward.add(entered[first, dwell])
    return state, states


def _layovers(ending: list[Service], vehicles: float, first_kind: dict[int, int], minutes: float) -> dict[int, float]:
    """By pattern, the dwell before it of those from the services ``ending``, which are among so many ``vehicles``."""
    moves: dict[int, list[tuple[Service, Service]]] = {}
    for service in ending:
        for after in service.onward:
            moves.setdefault(first_kind[after.pattern], []).append((service, after))
    found = {}
    for own in moves.values():
        weights = [max(service.departures[-1], 1e-9) for service, _ in own]
        dwell = float(np.average([service.onward[after] for service, after in own], weights=weights))
        through = sum(service.departures[-1] for service in {service for service, _ in own})
        if through > 0 and any(after.line.route != service.line.route or not after.trips for service, after in own):
            dwell += (minutes / through - minutes / vehicles) / 2
        found.update({after.pattern: round(dwell, 4) for _, after in own})
    return found


def _mean_times(services: Sequence[Service], carried: dict[int, set[int]]) -> tuple[np.ndarray, np.ndarray]:
    """[segment] the time, and the dwell along a trip, as means over the window's vehicles. ``carried`` has its hops."""
    weight = np.maximum(np.concatenate([service.departures for service in services]), 1e-9)
    time = weight * np.concatenate([service.time for service in services])
    stays = weight * np.concatenate([np.arange(len(service.time)) > 0 for service in services])
    dwell = stays * np.concatenate([service.dwell[:-1] for service in services])
    segment = np.repeat(list(carried), [len(own) for own in carried.values()])
    hop = np.array([hop for own in carried.values() for hop in own])
    time, weight, dwell, stays = (np.bincount(segment, values[hop]) for values in (time, weight, dwell, stays))
    return time / weight, dwell / np.where(stays > 0, stays, 1.0)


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
