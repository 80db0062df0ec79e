"""Working out strategies for sixteen destinations at a time: who goes with whom, and the room to do it in."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...lanes import WIDTH, rows
from ...network.arrays import Demand, offsets
from ...network.graph import Graph
from ...parallel import spans
from ..blocks import SEARCH_WORK, block_size, by_destination
from ..method import SMALLEST_COST
from .strategy_labels import Labels, Terms, clear, label, layout_of
from .strategy_order import UNSEEN, Group, Turns, take_turns
from .strategy_shares import Split, split_riders

_GROUP_WORK = 8 * SEARCH_WORK  # in visits to every arc


class Sweep:
    """One thread's room for the strategies of a group."""

    def __init__(self, graph: Graph) -> None:
        nodes, self.layout = graph.node_count, graph.derived(layout_of)
        by_node = np.zeros(nodes, np.uint32), np.zeros(nodes, np.bool_)
        self.labels = Labels(rows(nodes), *by_node, np.zeros(graph.network.station_count, np.int32))
        self._turns = Turns.sized(nodes, graph.arc_count)
        self.pending = self._turns.pending
        most = int(np.diff(graph.arcs.first).max(initial=0))
        self.split = Split(*map(rows, (nodes, graph.arc_count, len(graph.platforms), 1, most)))
        self._spare: dict[str, np.ndarray] = {}

    def by_node(self, name: str, each: int = 1) -> np.ndarray:
        """Further room, with so many rows for each node."""
        count = each * len(self.labels.u)
        if name not in self._spare or len(self._spare[name]) != count:
            self._spare[name] = rows(count)
        return self._spare[name]

    def solve(
        self, group: Group, ruling: Terms, paying: Terms, frequency: np.ndarray, theta: float, relative: bool = False
    ) -> Turns:
        """Fill ``labels`` by the ``ruling`` terms and ``split`` by the others. θ is infinite under the optimal rule."""
        self.start(group, ruling)
        return self.share_out(group, ruling, paying, frequency, theta, relative)

    def start(self, group: Group, ruling: Terms) -> None:
        """The labels, with every node's turn yet to come."""
        clear(self.layout, group.ends, self.labels)
        label(self.layout, ruling, self.labels)
        self.pending.fill(UNSEEN)

    def share_out(
        self, group: Group, ruling: Terms, paying: Terms, frequency: np.ndarray, theta: float, relative: bool = False
    ) -> Turns:
        """The rest of `solve`, at the nodes that are ``pending``."""
        optimal, o, u = theta == np.inf, self._turns, self.labels.u
        count = take_turns(self.layout, ruling, optimal, group, self.labels, o)
        turns = Turns(o.node[:count], *o[1:])
        self.split.theta[0] = theta
        if relative:
            self.split.theta[0, group.lane] = theta / np.maximum(u[group.start, group.lane], SMALLEST_COST)
        split_riders(self.layout, paying, frequency, optimal, group.ends, u, turns, self.split)
        return turns


@dataclass
class Sweeps:
    """A stock of room, since fresh memory takes longer to touch than a group to load."""

    graph: Graph
    _idle: list[Sweep] = field(default_factory=list)

    @contextmanager
    def borrowed(self) -> Iterator[Sweep]:
        try:
            sweep = self._idle.pop()
        except IndexError:
            sweep = Sweep(self.graph)
        yield sweep
        self._idle.append(sweep)

    def __reduce__(self) -> Any:
        return Sweeps, (self.graph,)  # a cluster's workers make their own room


@dataclass(frozen=True)
class Groups:
    """A demand's pairs in groups, each with a lane for each destination."""

    graph: Graph
    demand: Demand
    pair: np.ndarray  # in the order of the groups
    first: np.ndarray  # [group + 1] its first position in ``pair``
    places: np.ndarray  # [group × lane] the destination
    lane: np.ndarray | None  # [place]; None if each pair has a lane of its own

    @classmethod
    def of(cls, graph: Graph, demand: Demand, relative: bool = False) -> Groups:
        """A θ that is relative to the pair's cost needs a lane for each pair."""
        if relative:
            pair = by_destination(demand)
            first = np.append(np.arange(0, len(pair), WIDTH), len(pair))
            return cls(graph, demand, pair, first, demand.destination[pair], None)
        places = np.flatnonzero(np.bincount(demand.destination))
        places = places[np.argsort(graph.derived(_along_the_services)[places], kind="stable")]
        position, count = np.zeros(graph.place_count, np.int64), -(-len(places) // WIDTH)
        position[places] = np.arange(len(places))
        group = (position // WIDTH).astype(np.min_scalar_type(count))[demand.destination]  # short keys sort by radix
        pair = np.argsort(group, kind="stable").astype(np.min_scalar_type(len(group)))
        return cls(graph, demand, pair, offsets(group, count), places, position % WIDTH)

    def __len__(self) -> int:
        return len(self.first) - 1

    def __getitem__(self, k: int) -> Group:
        g, pair = self.graph.arcs, self.pair[self.first[k] : self.first[k + 1]].astype(np.int64)
        lane = np.arange(len(pair)) if self.lane is None else self.lane[self.demand.destination[pair]]
        return Group(g.sink[self.places[k * WIDTH : (k + 1) * WIDTH]], pair, g.source[self.demand.origin[pair]], lane)

    def blocks(self) -> list[range]:
        """For the threads."""
        return [range(*span) for span in spans(len(self), block_size(len(self), _GROUP_WORK * self.graph.arc_count))]


def _along_the_services(graph: Graph) -> np.ndarray:
    """[place] the first position in a round of a node that leads there. Places along one service share most routes."""
    g, sweep = graph.arcs, graph.derived(layout_of).sweep
    position, first = np.full((2, graph.node_count), len(sweep))
    position[sweep] = np.arange(len(sweep))
    np.minimum.at(first, g.head, position[g.tail])
    return first[g.sink]
