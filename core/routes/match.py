"""Finding the arcs of a route that is given as stations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.blocks import block_size
from ..jit import lean_kernel
from ..network.arrays import NONE
from ..network.graph import Arcs, Graph
from ..network.heap import heap_drop, heap_push
from ..parallel import map_blocks, spans
from .sets import Ragged

MATCHED = -1

# How to read the stations, from the strictest. The first reading that fits is taken.
_EVERY_STATION, _INTERCHANGES, _WAYPOINTS = range(3)


class Ways(NamedTuple):
    """The graph, as a route is matched to it. The arrays are indexed by arc."""

    g: Arcs
    cost: np.ndarray
    label: np.ndarray  # its line or link
    aboard: np.ndarray  # whether it rides on without a change


class Trail(NamedTuple):
    """The steps tried for one route. Each record is one way of having reached a node."""

    node: np.ndarray  # [record]
    arc: np.ndarray  # [record] NONE at the start, and on a walk whose arc is not yet known
    before: np.ndarray  # [record] record
    place: np.ndarray  # [record] how far along the route's labels
    cost: np.ndarray  # [record]
    arrived: np.ndarray  # records, leg after leg
    seen: np.ndarray  # [node] the last search that settled it
    searches: np.ndarray  # their count
    keys: np.ndarray
    items: np.ndarray

    @classmethod
    def sized(cls, graph: Graph, room: int) -> Trail:
        node, arc, before, place, arrived = (np.zeros(room, dtype=np.int64) for _ in range(5))
        seen, searches = np.zeros(graph.node_count, dtype=np.int64), np.zeros(1, dtype=np.int64)
        keys, items = np.zeros(room + 2), np.zeros(room + 2, dtype=np.uint32)
        return cls(node, arc, before, place, np.zeros(room), arrived, seen, searches, keys, items)


def match_routes(
    graph: Graph,
    cost: np.ndarray,
    stations: Ragged,
    labels: Ragged,
    label_of: np.ndarray,
    threads: int,
    feedback: Feedback,
) -> tuple[Ragged, np.ndarray]:
    """The cheapest arcs that fit each sequence of stations; and for each, `MATCHED` or the leg that does not fit.

    Between two stations a route stays on one line. If it has ``labels``, its segments' ``label_of`` must run
    through them in order: one for each leg, or one for each stretch. They are its lines, or its link ids.
    """
    aboard = (graph.change == 0) & ((graph.segment >= 0) | (graph.network.line_count == 0))
    ways = Ways(graph.arcs, cost, graph.on_arcs(label_of, NONE), aboard)

    def work(block: tuple[int, int]) -> tuple[Ragged, np.ndarray]:
        low, high = block
        sizes, failed = np.zeros(high - low, dtype=np.int64), np.zeros(high - low, dtype=np.int64)
        room = 4 * graph.arc_count + 64 * (high - low)
        ragged = stations.start[low : high + 1], stations.items, labels.start[low : high + 1], labels.items
        while True:
            arcs = np.empty(room, dtype=np.int64)
            if _match_all(ways, *ragged, Trail.sized(graph, room), arcs, sizes, failed):
                return Ragged.of_sizes(sizes, arcs[: sizes.sum()].copy()), failed
            room *= 4

    parts = list(map_blocks(work, spans(len(stations), block_size(len(stations), 500)), threads, feedback))
    failed = np.concatenate([np.zeros(0, dtype=np.int64), *(own for _, own in parts)])
    return Ragged.join([arcs for arcs, _ in parts]), failed


@lean_kernel
def _match_all(
    ways: Ways,
    start: np.ndarray,
    stations: np.ndarray,
    label_start: np.ndarray,
    labels: np.ndarray,
    t: Trail,
    arcs: np.ndarray,
    sizes: np.ndarray,
    failed: np.ndarray,
) -> bool:
    """Returns False if it runs out of room."""
    used = 0
    for k in range(len(sizes)):
        stops, wanted = stations[start[k] : start[k + 1]], labels[label_start[k] : label_start[k + 1]]
        record, leg = NONE, 0
        for reading in range(_WAYPOINTS + 1 if len(stops) > 1 else 0):
            record, leg = _match(ways, stops, wanted, reading, t)
            if leg == len(stops):
                return False
            if record != NONE:
                break
        failed[k], size, at = leg if record == NONE else MATCHED, 0, record
        while at != NONE:
            size, at = size + int(t.arc[at] != NONE), t.before[at]
        if used + size > len(arcs):
            return False
        sizes[k], used = size, used + size
        step = used
        while record != NONE:
            if t.arc[record] != NONE:
                step -= 1
                arcs[step] = t.arc[record]
            record = t.before[record]
    return True


@lean_kernel
def _add(t: Trail, record: int, node: int, arc: int, before: int, place: int, cost: float) -> int:
    t.node[record], t.arc[record], t.before[record], t.place[record], t.cost[record] = (node, arc, before, place, cost)
    return record + 1


@lean_kernel
def _match(ways: Ways, stops: np.ndarray, wanted: np.ndarray, reading: int, t: Trail) -> tuple[int, int]:
    """The last record of the best fit; or NONE and the leg that failed, which is ``len(stops)`` if out of room."""
    g, cost, label, aboard = ways
    legs, with_lines = len(stops) - 1, g.inner < len(g.station)
    records = _add(t, 0, g.source[stops[0]], NONE, NONE, -1, 0.0)
    t.arrived[0], low, high = 0, 0, 1
    for leg in range(legs):
        here, there, end = stops[leg], stops[leg + 1], high
        first_place = max(t.place[t.arrived[low]], 0) if len(wanted) != legs else leg
        for place in range(first_place, min(leg + 1, max(len(wanted), 1))):
            size = 0
            t.searches[0] += 1
            for k in range(low, high):
                record = t.arrived[k]
                i, walked = t.node[record], g.station[t.node[record]] != here
                if len(wanted) and not 0 <= place - t.place[record] <= 1:
                    continue
                for a in range(g.first[i], g.first[i + 1]):
                    fits = g.head[a] < g.inner and g.via[a] == (here if walked else NONE)
                    stays = reading == _INTERCHANGES and leg > 0 and with_lines and aboard[a] and t.arc[record] != NONE
                    if fits and not stays and (len(wanted) == 0 or label[a] == wanted[place] or label[a] == NONE):
                        if records + 2 >= len(t.node):
                            return NONE, len(stops)
                        size = heap_push(t.keys, t.items, size, t.cost[record] + cost[a], records)
                        records = _add(t, records, g.head[a], a, record, place, t.cost[record] + cost[a])
            while size:
                record = t.items[1]
                size = heap_drop(t.keys, t.items, size)
                i = t.node[record]
                if t.seen[i] == t.searches[0]:
                    continue
                t.seen[i] = t.searches[0]
                if g.station[i] == there:
                    t.arrived[end] = record
                    end += 1
                    if not with_lines:
                        break
                elif reading != _EVERY_STATION:
                    for a in range(g.first[i], g.first[i + 1]):
                        if aboard[a] and (len(wanted) == 0 or label[a] == wanted[place]):
                            if records + 2 >= len(t.node):
                                return NONE, len(stops)
                            size = heap_push(t.keys, t.items, size, t.cost[record] + cost[a], records)
                            records = _add(t, records, g.head[a], a, record, place, t.cost[record] + cost[a])
        for k in range(low, high if with_lines else low):  # or the leg is a walk
            record = t.arrived[k]
            if g.station[t.node[record]] == here and _walks_to(g, t.node[record], there):
                if records + 2 >= len(t.node):
                    return NONE, len(stops)
                t.arrived[end] = records
                end += 1
                records = _add(t, records, t.node[record], NONE, record, t.place[record], t.cost[record])
        if end == high:
            return NONE, leg
        low, high = high, end
        for k in range(low + 1, high):  # the one that is least far along its labels comes first
            if t.place[t.arrived[k]] < t.place[t.arrived[low]]:
                t.arrived[k], t.arrived[low] = t.arrived[low], t.arrived[k]

    best, last, least, sink = NONE, NONE, np.inf, g.sink[stops[legs]]
    for k in range(low, high):
        record = t.arrived[k]
        i = t.node[record]
        if len(wanted) and t.place[record] != len(wanted) - 1:
            continue
        if i == sink and t.cost[record] < least:
            best, least = record, t.cost[record]
        for a in range(g.first[i], g.first[i + 1] if with_lines else 0):
            if g.head[a] == sink and t.cost[record] + cost[a] < least:
                best, last, least = record, a, t.cost[record] + cost[a]
    if best == NONE:
        return NONE, legs - 1
    _add(t, records, sink, last, best, 0, least)
    return records, 0


@lean_kernel
def _walks_to(g: Arcs, i: int, station: int) -> bool:
    found = False
    for a in range(g.first[i], g.first[i + 1]):
        found = found or g.via[a] == station or g.head[a] == g.sink[station]
    return found


def station_sequences(graph: Graph, arcs: Ragged, interchanges_only: bool = False) -> Ragged:
    """The stations that each route passes; or only its ends, its interchanges and the ends of its walks.

    A walk all the way from one zone to another has none.
    """
    g, items = graph.arcs, arcs.items
    steps = np.column_stack([g.station[g.tail[items]], g.via[items], g.station[g.head[items]]])
    if graph.network.connectors is not None:
        first, last = g.tail[items] >= graph.entry, g.head[items] >= graph.entry
        steps[first, 0], steps[last, 2] = graph.gate[items[first]], graph.gate[items[last]]
        boards_at = g.station[g.head] if graph.platforms else graph.on_arcs(graph.network.tail, NONE)
        steps[first & ~last, 1] = boards_at[items[first & ~last]]
    keep = np.ones(steps.shape, dtype=bool)
    if interchanges_only:
        keep[:, 0] = (graph.boarding[items] > 0) | (graph.segment[items] < 0)
        keep[:, 2] = graph.segment[items] < 0
        filled = arcs.sizes > 0
        keep[arcs.start[:-1][filled], 0] = keep[arcs.start[1:][filled] - 1, 2] = True
    return Ragged(3 * arcs.start, steps.ravel().astype(np.int64)).where((keep & (steps != NONE)).ravel()).collapsed()
