"""The graph on which routes are chosen. `topology` says what its nodes and arcs are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Callable, NamedTuple, TypeVar

import numpy as np

from .arrays import Network, expand, offsets
from .topology.platforms import hops_of, platform_graph
from .topology.segments import segment_graph
from .topology.stations import station_graph
from .topology.zones import with_zones

T = TypeVar("T")

# The first columns of `Graph.measures`.
RIDE, WAIT, WALK, CHANGES = range(4)


class Arcs(NamedTuple):
    """What kernels see of a graph. Arcs are sorted by tail. Unsigned indices spare numba a sign test."""

    first: np.ndarray  # [node + 1] the node's first arc
    tail: np.ndarray  # [arc] node
    head: np.ndarray  # [arc] node
    via: np.ndarray  # [arc] the station walked to before boarding, or NONE
    station: np.ndarray  # [node] station; for the ends of a zone's trips, its nearest
    source: np.ndarray  # [place] the node where its trips start
    sink: np.ndarray  # [place] the node where its trips end
    inner: int  # nodes from here on only mark the end of a trip; rules do not judge the step onto them


class Backward(NamedTuple):
    """The arcs sorted by head."""

    first: np.ndarray  # [node + 1] the node's first entry
    head: np.ndarray  # [entry] node
    tail: np.ndarray  # [entry] node
    arc: np.ndarray  # [entry] arc


@dataclass(frozen=True)
class Graph:
    """The arrays are indexed by arc. ``ride`` to ``crossing`` are what the cost weights multiply."""

    network: Network
    arcs: Arcs
    hop_segment: np.ndarray  # [node] for the first nodes, which are aboard a vehicle: the segment just ridden
    platforms: range  # the nodes where riders take the first vehicle that will do; empty under link-based rules
    entry: int  # the nodes from here to ``arcs.inner`` only start trips
    segment: np.ndarray  # the segment ridden, or NONE on a walk or a trip's end
    gate: np.ndarray  # on a zone's first or last arc, the station of its connector; else NONE
    turn: np.ndarray  # the listed turn, or NONE
    ride: np.ndarray  # minutes on board
    wait: np.ndarray  # minutes waiting for the first train, unless at a platform
    transfer: np.ndarray  # minutes walking, and waiting for a later train
    access: np.ndarray  # minutes on connectors
    boarding: np.ndarray  # 1 where a train is boarded
    crossing: np.ndarray  # 1 where a change leads to another platform of the station
    change: np.ndarray  # 1 where one train is left for another
    walk: np.ndarray  # the minutes of ``transfer`` and ``access`` that are on foot
    frequency: np.ndarray  # of an offer from a platform, per minute; infinite where there is no wait
    _derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def node_count(self) -> int:
        return len(self.arcs.station)

    @property
    def arc_count(self) -> int:
        return len(self.segment)

    @property
    def place_count(self) -> int:
        return len(self.arcs.source)

    @cached_property
    def station_room(self) -> int:
        """The length of an array by station whose last item stands for NONE."""
        return int(max(self.arcs.station.max(initial=0), self.arcs.via.max(initial=0))) + 2

    @cached_property
    def time(self) -> np.ndarray:
        """Minutes by the clock, but for those at platforms."""
        return self.ride + self.wait + self.transfer + self.access

    @cached_property
    def alighting(self) -> np.ndarray:
        """Whether a train is left."""
        return (self.arcs.tail < len(self.hop_segment)) & ((self.boarding > 0) | (self.segment < 0))

    @cached_property
    def backward(self) -> Backward:
        order = np.argsort(self.arcs.head, kind="stable")
        first = offsets(self.arcs.head, self.node_count)
        return Backward(first.astype(np.uint32), self.arcs.head[order], self.arcs.tail[order], order.astype(np.uint32))

    @cached_property
    def first_onward(self) -> np.ndarray:
        """[arc + 1] its first row of `Loaded.onward`: a change to a platform has one for each offer there."""
        offers = np.diff(self.arcs.first)[self.arcs.head] * (self.change > 0) if self.platforms else 0 * self.segment
        return np.concatenate([[0], np.cumsum(offers, dtype=np.int64)])

    def onward_arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row of `Loaded.onward`, the change and the offer."""
        return expand(self.arcs.first[self.arcs.head].astype(np.int64), np.diff(self.first_onward))

    def derived(self, work: Callable[[Graph], T]) -> T:
        """``work(graph)``, done once: for what a rule prepares whatever the costs."""
        if work not in self._derived:
            self._derived[work] = work(self)
        return self._derived[work]

    def on_arcs(self, values: np.ndarray, otherwise: Any = 0) -> np.ndarray:
        """[arc] a value given by segment."""
        return np.append(values, np.array(otherwise, dtype=values.dtype))[self.segment]

    def on_segments(self, values: np.ndarray) -> np.ndarray:
        """[segment] the sum of a value given by arc."""
        return np.bincount(self.segment + 1, values, self.network.segment_count + 1)[1:]

    def on_hops(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[node aboard] of a flow given by arc: those who board its hop, all who ride it, and those who then alight."""
        count, arcs = len(self.hop_segment), self.arcs
        ends = ((arcs.head, flow * self.boarding), (arcs.head, flow), (arcs.tail, flow * self.alighting))
        boarding, riding, alighting = (np.bincount(node, values, count)[:count] for node, values in ends)
        return boarding, riding, alighting

    def field_values(self, name: str) -> np.ndarray:
        """[arc] a field of the segment entered, plus that of the turn."""
        network, total = self.network, np.zeros(self.arc_count)
        if name in network.fields:
            total += self.on_arcs(network.fields[name])
        if network.turns is not None and name in network.turns.fields:
            total += np.append(network.turns.fields[name], 0.0)[self.turn]
        return total

    def measures(self, others: Sequence[np.ndarray] = ()) -> np.ndarray:
        """[arc, column] what a skim sums along the way: `RIDE`, `WAIT`, `WALK`, `CHANGES`, and any ``others``."""
        waiting = np.maximum(self.wait + self.transfer + self.access - self.walk, 0.0)
        return np.column_stack([self.ride, waiting * (waiting > 1e-12), self.walk, self.change, *others])

    def delayed(self, measures: np.ndarray | None, delay: np.ndarray) -> np.ndarray | None:
        """``measures`` with each segment's ride made longer."""
        if measures is not None:
            measures = measures.copy()
            measures[:, RIDE] += self.on_arcs(delay)
        return measures


def build_graph(
    network: Network, transfer_time: float = 0.0, platforms: bool = False, lines_apart: bool = False
) -> Graph:
    """``transfer_time`` is the walk between lines where no transfer rule applies. See `platform_graph` for the rest."""
    platforms = platforms and network.line_count > 0
    if platforms:
        draft = platform_graph(network, transfer_time, lines_apart)
    elif network.line_count or network.turns is not None:
        draft = segment_graph(network, transfer_time)
    else:
        draft = station_graph(network)
    if network.connectors is not None:
        draft = with_zones(draft, network.connectors)
    joined = draft.joined()
    order = np.argsort(joined["tail"], kind="stable")
    values = {name: array[order] for name, array in joined.items()}
    tail, head, via = (values.pop(name) for name in ("tail", "head", "via"))
    arcs = Arcs(
        offsets(tail, len(draft.station)).astype(np.uint32),
        tail.astype(np.uint32),
        head.astype(np.uint32),
        via.astype(np.int32),
        draft.station.astype(np.int32),
        draft.source.astype(np.int64),
        draft.sink.astype(np.int64),
        draft.inner,
    )
    hop_segment = hops_of(network).segment if platforms else np.arange(draft.aboard)
    waiting = range(draft.aboard, draft.entry) if platforms else range(0)
    return Graph(network, arcs, hop_segment, waiting, draft.entry, **values)
