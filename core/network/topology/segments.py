"""With lines or turns, a node is a directed segment, and an arc is the move onto a next one.

The node means "just arrived at its far station, aboard its line". That rules out double transfers, leaving and
re-entering a station, and a transfer at the destination.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import NONE, Network, pair_key, positions
from .draft import Draft, Group, meetings
from .transfer_rules import arrivals, change_time, departures, end_walk_time, walks


class Overshoots(NamedTuple):
    """Where a vehicle does not stop, going on and then back is no detour. Each array is indexed by segment."""

    carried: np.ndarray  # whether some of its riders could not get off at its tail
    passing: np.ndarray  # whether it runs on from its head to a station for which its line cannot be boarded there
    came: np.ndarray  # the station before its tail, if all its riders come from there and could have got off; or NONE
    goes: np.ndarray  # likewise, the station after its head


def _sole(segment: np.ndarray, station: np.ndarray, other_riders: np.ndarray) -> np.ndarray:
    """[segment] the one station that is listed beside it; `NONE` if there are more, or if it has other riders."""
    sole = np.full(len(other_riders), NONE)
    sole[segment] = station
    sole[segment[sole[segment] != station]] = NONE
    return np.where(other_riders, NONE, sole)


class Moves:
    """The ways in which the segments of a network meet. ``segment`` gives each its number in the turns."""

    def __init__(self, net: Network, segment: np.ndarray) -> None:
        self.net, self.segment = net, segment
        usable = (net.tail != net.head) | (net.turns is not None) | net.stops.stated
        self.usable = np.flatnonzero(usable if net.cut is None else usable & ~net.cut)
        self.start, self.end, self.walk = walks(net)
        stations = np.arange(net.station_count)
        # Staying put, or a walk.
        self.here, self.there = np.concatenate([stations, self.start]), np.concatenate([stations, self.end])

    def at(self, end: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each usable segment whose ``end`` is one of ``stations``: the position there, and the segment."""
        position, found = meetings(end[self.usable], stations)
        return position, self.usable[found]

    @cached_property
    def _turn_time(self) -> np.ndarray:
        return np.append(self.net.turns.time if self.net.turns else [], 0.0)

    def turns(self, e: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The listed turn of each move, or `NONE`; and its minutes."""
        turns, turn = self.net.turns, np.full(len(e), NONE)
        if turns is not None:
            known = pair_key(turns.from_segment, turns.to_segment)
            turn = positions(known, pair_key(self.segment[e], self.segment[f]))
        return turn, self._turn_time[turn]

    def seated(self, e: np.ndarray, f: np.ndarray, turn: np.ndarray) -> np.ndarray:
        """Whether one vehicle makes each move. It turns straight back only where a table says so."""
        net, stops = self.net, self.net.stops
        onward = (net.head[e] == net.tail[f]) & (net.line[e] == net.line[f])
        onward &= (net.head[f] != net.tail[e]) | (turn != NONE)
        if not stops.stated.any():
            return onward
        listed = positions(pair_key(*stops.seated.T), pair_key(e, f)) != NONE
        return np.where(stops.stated[e], listed, onward)

    @cached_property
    def overshoots(self) -> Overshoots:
        net, stops, count = self.net, self.net.stops, self.net.segment_count
        if stops.board.all() and stops.alight.all():
            return Overshoots(~stops.alight, ~stops.board, np.full(count, NONE), np.full(count, NONE))
        position, f = self.at(net.tail, net.head[self.usable])
        stay = self.seated(self.usable[position], f, self.turns(self.usable[position], f)[0])
        e, f = self.usable[position][stay], f[stay]
        way = (net.line * net.station_count + net.tail) * net.station_count + net.head
        alight, board = (np.isin(way, way[allowed]) for allowed in (stops.alight, stops.board))
        carried, passing = np.bincount(f, ~alight[e], count) > 0, np.bincount(e, ~board[f], count) > 0
        came = _sole(f, np.where(carried[e], NONE, net.tail[e]), stops.board)
        return Overshoots(carried, passing, came, _sole(e, np.where(passing[f], NONE, net.head[f]), stops.alight))

    def endings(self, sink: np.ndarray) -> Group:
        """The arcs from aboard to a destination."""
        net = self.net
        move, e = self.at(net.head, self.here)
        a, b = self.here[move], self.there[move]
        minutes = end_walk_time(net.transfers, b, arrivals(net).take(e), boarding=False)
        onward = (net.tail[e] != b) | self.overshoots.carried[e]
        keep = np.isfinite(minutes) & net.stops.alight[e] & ((a == b) | (net.through[a] & onward))
        return {"tail": e[keep], "head": sink[b[keep]], "transfer": minutes[keep], "walk": minutes[keep]}

    def on_foot(self, draft: Draft) -> Group:
        """Trips that are one walk."""
        ends = {"tail": draft.source[self.start], "head": draft.sink[self.end]}
        return {**ends, "transfer": self.walk, "walk": self.walk}


def segment_graph(net: Network, transfer_time: float) -> Draft:
    moves = Moves(net, np.arange(net.segment_count))
    draft = Draft.with_ends(net.head, net.segment_count, np.arange(net.station_count))
    draft.groups = [
        _onward(moves, transfer_time),
        _first(moves, draft),
        moves.endings(draft.sink),
        moves.on_foot(draft),
    ]
    return draft


def _onward(moves: Moves, transfer_time: float) -> Group:
    """From a segment e onto a segment f."""
    net, lined = moves.net, moves.net.line_count > 0
    move, e = moves.at(net.head, moves.here)
    pair, f = moves.at(net.tail, moves.there[move])
    e = e[pair]
    a, b = net.head[e], net.tail[f]
    turn, turning = moves.turns(e, f)
    stay = moves.seated(e, f, turn)
    minutes = change_time(net.transfers, arrivals(net).take(e), departures(net).take(f), transfer_time)
    change = np.isfinite(minutes) & net.stops.alight[e] & net.stops.board[f] & (lined | (a != b))
    carried, passing, came, goes = moves.overshoots
    onward = ((net.head[f] != net.tail[e]) | carried[e]) & (net.head[f] != a)
    futile = (net.head[f] == net.tail[e]) & (came[e] == goes[f]) & (came[e] != NONE)
    change &= ((onward | passing[f]) & ~futile) | (turn != NONE)  # never straight back to where one could have changed
    keep = (stay | change) & np.isfinite(turning) & net.through[a] & net.through[b]
    e, f, a, b, stay, minutes, turn, turning = (v[keep] for v in (e, f, a, b, stay, minutes, turn, turning))
    return {
        "tail": e,
        "head": f,
        "segment": f,
        "turn": turn,
        "via": np.where(a == b, NONE, b),
        "ride": net.time[f] + np.where(stay & lined, net.dwell[f], 0.0) + turning,
        "transfer": np.where(stay, 0.0, minutes + lined * net.headway[f] / 2),
        "walk": np.where(stay, 0.0, minutes),
        "boarding": ~stay & lined,
        "change": ~stay & lined,
    }


def _first(moves: Moves, draft: Draft) -> Group:
    """From the origin onto f."""
    net, lined = moves.net, moves.net.line_count > 0
    move, f = moves.at(net.tail, moves.there)
    a, b = moves.here[move], moves.there[move]
    minutes = end_walk_time(net.transfers, a, departures(net).take(f), boarding=True)
    onward = (net.head[f] != a) | moves.overshoots.passing[f]
    keep = np.isfinite(minutes) & net.stops.board[f] & ((a == b) | (net.through[b] & onward))
    f, a, b, minutes = (values[keep] for values in (f, a, b, minutes))
    return {
        "tail": draft.source[a],
        "head": f,
        "segment": f,
        "via": np.where(a == b, NONE, b),
        "ride": net.time[f],
        "wait": lined * net.headway[f] / 2,
        "transfer": minutes,
        "walk": minutes,
        "boarding": float(lined),
    }
