"""For strategies, a node is a platform, or aboard a service on arrival at a call (Spiess and Florian 1989).

An arc from a platform is an offer: one service's departure, with its frequency. Riders to whom a transfer rule or a
turn makes some offers dearer than others get a copy of the platform.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..arrays import ANY, NONE, Network, Services, expand, offsets, pair_key, positions, run_starts
from .draft import Draft, Group, meetings
from .segments import Moves
from .transfer_rules import End, arrivals, change_time, departures, end_walk_time

# Given some approaches and an offer of each: the walk, the listed turn, and that turn's minutes.
Terms = Callable[[np.ndarray, np.ndarray], "tuple[np.ndarray, np.ndarray, np.ndarray]"]


def hops_of(network: Network) -> Services:
    """Without services, each line is one, and its segments are the hops."""
    if network.services is None:
        return Services(network, np.arange(network.segment_count))
    hops = replace(network.services.hops, through=network.through, transfers=network.transfers, turns=network.turns)
    return Services(hops, network.services.segment)


def platform_graph(network: Network, transfer_time: float, lines_apart: bool) -> Draft:
    """With ``lines_apart`` every change leads to a copy, so that its walk can be weighed by the line boarded."""
    services = hops_of(network)
    net, moves = services.hops, Moves(services.hops, services.segment)
    platforms = _Platforms(moves)
    changing, starting = _changes(moves, platforms, transfer_time, lines_apart), _starts(moves, platforms)
    draft = Draft.with_ends(np.append(net.head, platforms.station), net.segment_count, np.arange(net.station_count))
    starting["tail"] = draft.source[starting["tail"]]
    draft.groups = [
        _staying(moves),
        changing,
        *platforms.offers,
        starting,
        moves.endings(draft.sink),
        moves.on_foot(draft),
    ]
    return draft


class _Platforms:
    """The real platforms, and then their copies. Their nodes follow those of the hops."""

    def __init__(self, moves: Moves) -> None:
        self.moves, net = moves, moves.net
        hops = moves.usable[net.stops.board[moves.usable]]
        key = pair_key(net.tail[hops], net.stops.from_platform[hops] + 1)
        order = np.argsort(key, kind="stable")
        self.hop, self.first = hops[order], run_starts(key[order])  # the offers, and where each platform's start
        self.real = departures(net).take(self.hop[self.first[:-1]])
        self.station = self.real.station
        owner = np.repeat(np.arange(len(self.station)), np.diff(self.first))
        self.offers = [self._offers(owner, self.hop, 0.0, NONE, 0.0)]

    def reach(self, platform: np.ndarray, varies: np.ndarray, terms: Terms, apart: np.ndarray | None = None) -> Group:
        """For approaches to real platforms: the node that each leads to, and its walk, which is not finite if barred.

        Only where ``varies`` can the terms differ from offer to offer. ``apart`` forces copies, one for each value.
        """
        walk = terms(np.arange(len(platform)), self.hop[self.first[platform]])[0]
        node, varying = platform.copy(), np.flatnonzero(varies | (apart is not None))
        owner, offer = expand(self.first[platform[varying]], np.diff(self.first)[platform[varying]])
        minutes, turn, turning = terms(varying[owner], self.hop[offer])
        open_ = np.isfinite(minutes + turning)
        least = np.full(len(varying), np.inf)
        np.minimum.at(least, owner[open_], minutes[open_])
        walk[varying] = least
        odd = ~open_ | (minutes != least[owner]) | (turn != NONE) | (apart is not None)
        uneven = np.flatnonzero(np.isfinite(least) & (np.bincount(owner, odd, len(varying)) > 0))
        owner, offer, minutes, turn, turning = (v[open_] for v in (owner, offer, minutes, turn, turning))
        extra, first = minutes - least[owner], offsets(owner, len(varying))
        rows = np.column_stack([offer, extra, turn])
        copies: dict[Any, int] = {}
        models: list[int] = []
        for k in uneven:
            key = rows[first[k] : first[k + 1]].tobytes(), apart is None or (least[k], apart[varying[k]])
            if key not in copies:
                copies[key] = len(self.station) + len(models)
                models.append(k)
            node[varying[k]] = copies[key]
        if models:
            copy, at = expand(first[models], np.diff(first)[models])
            hop = self.hop[offer[at]]
            self.offers.append(self._offers(len(self.station) + copy, hop, extra[at], turn[at], turning[at]))
            self.station = np.append(self.station, self.real.station[platform[varying[models]]])
        return {"head": self.moves.net.segment_count + node, "transfer": walk, "walk": walk}

    def _offers(self, platform: np.ndarray, hop: np.ndarray, walk: Any, turn: Any, turning: Any) -> Group:
        net = self.moves.net
        headway = net.headway[hop]
        return {
            "tail": net.segment_count + platform,
            "head": hop,
            "segment": self.moves.segment[hop],
            "turn": turn,
            "ride": net.time[hop] + turning,
            "transfer": walk,
            "walk": walk,
            "boarding": 1.0,
            "frequency": np.divide(1.0, headway, out=np.full(len(hop), np.inf), where=headway > 0),
        }


def _staying(moves: Moves) -> Group:
    net = moves.net
    e, f = net.stops.seated.T
    if not net.stops.stated.all():
        position, f = moves.at(net.tail, net.head[moves.usable])
        e = moves.usable[position]
    turn, turning = moves.turns(e, f)
    keep = moves.seated(e, f, turn) & np.isfinite(turning) & net.through[net.head[e]]
    e, f, turn, turning = (values[keep] for values in (e, f, turn, turning))
    ride = net.time[f] + net.dwell[f] + turning
    return {"tail": e, "head": f, "segment": moves.segment[f], "turn": turn, "ride": ride}


def _changes(moves: Moves, platforms: _Platforms, transfer_time: float, lines_apart: bool) -> Group:
    """From aboard to each platform of that station, its own too, and of those that can be walked to."""
    net, rules = moves.net, moves.net.transfers
    move, e = moves.at(net.head, moves.here)
    allowed = net.stops.alight[e] & net.through[net.head[e]] & net.through[moves.there[move]]
    pair, platform = meetings(platforms.real.station, moves.there[move[allowed]])
    e = e[allowed][pair]
    off, on = arrivals(net).take(e), platforms.real.take(platform)

    def terms(approach: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        minutes = change_time(rules, off.take(approach), departures(net).take(f), transfer_time)
        return minutes, *moves.turns(e[approach], f)

    varies = _names_a_line(net, off, on)
    if net.turns is not None:
        varies |= np.isin(moves.segment[e], net.turns.from_segment)
    crossing = (off.station == on.station) & (off.platform != on.platform)
    group = platforms.reach(platform, varies, terms, crossing if lines_apart else None)
    return _open({**group, "tail": e, "crossing": crossing, "change": np.ones(len(e))})


def _starts(moves: Moves, platforms: _Platforms) -> Group:
    """From each station, which stands for its source here, to its platforms and those that can be walked to."""
    net = moves.net
    allowed = (moves.here == moves.there) | net.through[moves.there]
    move, platform = meetings(platforms.real.station, moves.there[allowed])
    origin, on = moves.here[allowed][move], platforms.real.take(platform)

    def terms(approach: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        minutes = end_walk_time(net.transfers, origin[approach], departures(net).take(f), boarding=True)
        return minutes, np.full(len(f), NONE), np.zeros(len(f))

    varies = _names_a_line(net, End.on_foot(origin), on) & (origin != on.station)
    return _open({**platforms.reach(platform, varies, terms), "tail": origin})


def _names_a_line(net: Network, off: End, on: End) -> np.ndarray:
    """Whether some rule between the two stations names the line boarded."""
    rules = net.transfers
    named = np.unique(pair_key(rules.station, rules.to_station)[rules.to_line != ANY])
    return positions(named, pair_key(off.station, on.station)) != NONE


def _open(group: Group) -> Group:
    keep = np.isfinite(group["walk"])
    return {name: values[keep] for name, values in group.items()}
