"""Dial's double pass: the arcs that lead away from the origin and towards the destination (Hwang eq. 2.1).

Destinations are taken in groups, with one bit for each. Two sweeps of the origin's arcs then find, for a whole group,
those that lie on a route; a pair's own are the ones with its bit. They are summed in lanes, a destination in each.
Whatever needs a pair's arcs as a list of its own gets that from the same sweeps.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ....common.feedback import Feedback
from ...jit import lane_kernel, lean_kernel
from ...lanes import WIDTH
from ...network.fans import ALL_LANES, Fan, spread
from ...network.graph import Arcs, Graph
from ...network.ranks import UNREACHED
from ...network.trees import Trees
from ...parallel import map_blocks, once_a_thread, spans
from ..blocks import MAX_LABEL_BYTES, Targets
from ..ends import least_route, returns
from ..lane_sums import BIT, Bundle, Ledger, Serve, Turns, lane_blocks, sum_lanes
from ..method import Method
from ..rule import Pick, Picked, Rule
from ..sums import Terms
from .single_pass import outward_arcs

_GROUP = 64  # the bits of an int64


class Swept(NamedTuple):
    """Arcs in topological order."""

    arcs: np.ndarray
    masks: np.ndarray  # the origins, as lanes, from which it leads away
    bits: np.ndarray  # the destinations that it serves

    @classmethod
    def sized(cls, room: int) -> Swept:
        return cls._make(np.empty(room + 1, kind) for kind in (np.uint32, np.uint16, np.int64))


class Marks(NamedTuple):
    """Scratch space for sets of destinations, all 0 between calls."""

    onward: np.ndarray  # [node] those that it leads on to
    reached: np.ndarray  # [node] those for which the origin reaches it
    home: np.ndarray  # [station] those that lie there; the last is for no station

    @classmethod
    def sized(cls, graph: Graph) -> Marks:
        return cls._make(np.zeros(size, np.int64) for size in (graph.node_count, graph.node_count, graph.station_room))


@lean_kernel
def _sweep(
    tail: np.ndarray,
    head: np.ndarray,
    arcs: np.ndarray,
    masks: np.ndarray,
    lanes: int,
    starts: np.ndarray,
    towards: np.ndarray,
    ends: np.ndarray,
    wanted: int,
    marks: Marks,
    out: Swept,
) -> int:
    """Of the arcs that lead away from the origins in ``lanes``, list those on a route to a ``wanted`` end."""
    (onward, reached, _), (kept, kept_masks, bits), top, count = marks, out, len(arcs), 0
    for k in range(len(ends)):
        onward[ends[k]] = wanted & BIT[k]
    for k in range(len(arcs) - 1, -1, -1):
        a = arcs[k]
        served = onward[head[a]] & towards[a] if int(masks[k]) & lanes else 0
        if served:
            onward[tail[a]] |= served
            kept[top], kept_masks[top], bits[top] = a, masks[k], served
            top -= 1
    for k in range(len(starts)):
        reached[starts[k]] = -(lanes >> k & 1)
    for k in range(top + 1, len(arcs) + 1):
        a = kept[k]
        served, onward[tail[a]] = reached[tail[a]] & bits[k], 0
        reached[head[a]] |= served
        kept[count], kept_masks[count], bits[count] = a, kept_masks[k], served
        count += int(served != 0)
    for k in range(count):
        reached[head[kept[k]]] = 0
    for k in range(len(starts)):
        reached[starts[k]] = 0
    for k in range(len(ends)):
        onward[ends[k]] = 0
    return count


@lean_kernel
def _bar(
    g: Arcs,
    start: int,
    ends: np.ndarray,
    exempt: int,
    tight: np.ndarray,
    t: int,
    swept: Swept,
    count: int,
    marks: Marks,
) -> tuple[int, int]:
    """Li's step 0 for a group: drop the arcs that `ends.barred` does, and those that only they lead to.

    Returns the destinations that are still reached, and those that a least-cost route reaches by a barred arc. The
    origin is lane ``t`` of ``tight``.
    """
    (tainted, reached, home), (arcs, _, bits), (_, tail, head, via, station, _, _, inner) = marks, swept, g
    for k in range(len(ends)):
        home[station[ends[k]]] |= BIT[k]
    reached[start], origin, arrived, doubtful = -1, station[start], 0, 0
    for k in range(count):
        a = arcs[k]
        i, j = tail[a], head[a]
        shut = home[station[i]] | home[via[a]] | -int((station[j] == origin) | (via[a] == origin))
        shut &= ~(exempt | home[origin]) & -int(j < inner)
        tainted[j] |= (tainted[i] | shut) & bits[k] & -(int(tight[a]) >> t & 1)
        bits[k] &= reached[i] & ~shut
        reached[j] |= bits[k]
    for k in range(len(ends)):
        home[station[ends[k]]], arrived, doubtful = 0, arrived | reached[ends[k]], doubtful | tainted[ends[k]]
    for k in range(count):
        reached[head[arcs[k]]] = tainted[head[arcs[k]]] = 0
    reached[start] = 0
    return arrived, doubtful


def _prepare(graph: Graph, method: Method, cost: np.ndarray, targets: Targets) -> Pick:
    g, groups = graph.arcs, -(-len(targets.rank) // _GROUP)
    towards = np.zeros((groups, graph.arc_count), dtype=np.int64)  # the destinations that each arc gets nearer to
    rank = np.empty((graph.node_count, _GROUP), dtype=np.int32)
    for group, own in enumerate(np.split(targets.rank, range(_GROUP, len(targets.rank), _GROUP))):
        rank[:, : len(own)], rank[:, len(own) :] = own.T, UNREACHED
        there = rank.take(g.head, axis=0)
        nearer = (there > UNREACHED) & (there < rank.take(g.tail, axis=0))
        towards[group] = np.packbits(nearer, bitorder="little").view("<i8")
    ends = g.sink[targets.places]

    def pick(trees: Trees, row: np.ndarray, destination: np.ndarray, out: Picked) -> int:
        outward, swept = Swept.sized(graph.arc_count), Swept.sized(graph.arc_count)
        outward.masks[:] = 1
        return _pick(g, towards, ends, trees, row, targets.slot[destination], outward, swept, Marks.sized(graph), out)

    return pick


@lean_kernel
def _pick(
    g: Arcs,
    towards: np.ndarray,
    all_ends: np.ndarray,
    trees: Trees,
    row: np.ndarray,
    slot: np.ndarray,
    outward: Swept,
    swept: Swept,
    marks: Marks,
    out: Picked,
) -> int:
    listed = shared = last = wanted = 0
    starts = outward.bits[:1]  # which has no other use
    for p in range(len(row)):
        t, group, bit, kept = row[p], slot[p] // _GROUP, slot[p] % _GROUP, out.arcs[out.start[p] :]
        if len(kept) <= len(g.head):
            return p
        starts[0], ends = trees.order[t, 0], all_ends[group * _GROUP : (group + 1) * _GROUP]
        if p == 0 or t != row[p - 1]:
            order = trees.order[t][: trees.reached[t]]
            listed, last = outward_arcs(g.first, g.head, order, trees.rank[t], outward.arcs), -1
        if group != last:
            wanted, exempt, last, barring = 0, 0, group, g.inner < len(g.station)
            for q in range(p, len(row)):
                if row[q] != t or slot[q] // _GROUP != group:
                    break
                end, own = all_ends[slot[q]], BIT[slot[q] % _GROUP]
                if trees.label[t, end] < np.inf:
                    wanted |= own
                    exempt |= own if barring and returns(g.tail, g.via, g.station, trees.pred[t], starts[0], end) else 0
            arcs = outward.arcs[:listed]
            shared = _sweep(g.tail, g.head, arcs, outward.masks, 1, starts, towards[group], ends, wanted, marks, swept)
            if barring:  # where nodes are stations, no barred arc passes both tests
                wanted, _ = _bar(g, starts[0], ends, exempt, outward.masks, 1, swept, shared, marks)
        count, arcs, bits = 0, swept.arcs, swept.bits
        for k in range(shared if wanted & BIT[bit] else 0):
            kept[count] = arcs[k]
            count += bits[k] >> bit & 1
        if count == 0 and trees.label[t, ends[bit]] < np.inf:
            count = least_route(g.tail, trees.pred[t], starts[0], ends[bit], kept)
        out.start[p + 1] = out.start[p] + count
    return len(row)


class Goals(NamedTuple):
    """The destinations of one turn in lanes. Neighbours share a group."""

    towards: np.ndarray  # [group, arc] the destinations that it gets nearer to
    ends: np.ndarray  # [slot] node
    slot: np.ndarray  # [node] of those that end a trip of this turn; else -1


def _in_lanes(graph: Graph, cost: np.ndarray, destinations: np.ndarray, threads: int, feedback: Feedback) -> Turns:
    g, room = graph.arcs, graph.arc_count

    def serving(goals: Goals, terms: Terms, ledger: Ledger) -> Serve:
        wanted, position = np.zeros((len(goals.towards), WIDTH), np.int64), np.empty((WIDTH, len(goals.ends)), np.int64)
        space = (
            wanted,
            position,
            Marks.sized(graph),
            Swept.sized(WIDTH * room),
            Swept.sized(WIDTH * room),
            Bundle.sized(room),
        )
        return lambda fan, origins: _serve(g, goals, fan.tight, origins, terms, ledger, *space)

    for low, high in spans(len(destinations), max(8 * MAX_LABEL_BYTES // (room + 1), _GROUP)):
        stage = feedback.part(low / len(destinations), high / len(destinations))
        goals = _goals(graph, cost, g.sink[destinations[low:high]], threads, stage.part(0.0, 0.2))
        yield partial(serving, goals), stage.part(0.2, 1.0)


def _goals(graph: Graph, cost: np.ndarray, ends: np.ndarray, threads: int, feedback: Feedback) -> Goals:
    back, slot = graph.backward, np.full(graph.node_count, -1)
    back_cost, entry = cost[back.arc], np.empty(graph.arc_count, np.int64)
    entry[back.arc] = np.arange(graph.arc_count)
    towards = np.zeros((-(-len(ends) // _GROUP), graph.arc_count, _GROUP // WIDTH), "<u2")
    own_fan = once_a_thread(partial(Fan.sized, graph.node_count, graph.arc_count))

    def work(block: list[tuple[int, int]]) -> None:
        fan = own_fan()
        for low, high in block:
            _, doubtful = spread(back.first, back.tail, back_cost, ends[low:high], graph.node_count, fan)
            towards[low // _GROUP, :, low % _GROUP // WIDTH] = fan.outward.take(entry)
            slot[ends[low:high]] = np.where(doubtful >> np.arange(high - low) & 1, -1, np.arange(low, high))

    for _ in map_blocks(work, lane_blocks(graph, len(ends)), threads, feedback):
        pass
    return Goals(towards.view("<i8").reshape(towards.shape[:2]), ends, slot)


@lane_kernel
def _serve(
    g: Arcs,
    goals: Goals,
    tight: np.ndarray,
    origins: Bundle,
    terms: Terms,
    ledger: Ledger,
    wanted: np.ndarray,  # [group, origin] destinations; all 0 between calls
    position: np.ndarray,  # [origin, slot] of the pair in ``origins``
    marks: Marks,
    joint: Swept,
    swept: Swept,
    own: Bundle,
) -> None:
    """For each group, a sweep for all the origins together leaves few arcs for the sweeps of each."""
    tail, head, sources, (arcs, masks, starts, pair, lane, end, least) = g.tail, g.head, origins.starts, own
    for q in range(len(origins.pair)):
        t, slot = origins.lane[q], goals.slot[origins.end[q]]
        if slot >= 0:
            wanted[slot // _GROUP, t] |= BIT[slot % _GROUP]
            position[t, slot] = q
    for group in range(len(wanted)):
        towards, ends, some = goals.towards[group], goals.ends[group * _GROUP : (group + 1) * _GROUP], 0
        for t in range(len(sources)):
            some |= wanted[group, t]
        if some == 0:
            continue
        size = _sweep(tail, head, origins.arcs, origins.masks, ALL_LANES, sources, towards, ends, some, marks, joint)
        for t in range(len(sources)):
            some, wanted[group, t], near = wanted[group, t], 0, joint.arcs[:size]
            if some == 0:
                continue
            shared = _sweep(tail, head, near, joint.masks, 1 << t, sources, towards, ends, some, marks, swept)
            if g.inner < len(g.station):  # who is exempt depends on the tree, so `_pick` takes any pair that may be
                some &= ~_bar(g, sources[t], ends, 0, tight, t, swept, shared, marks)[1]
            for low in range(0, len(ends), WIDTH):
                lanes = count = kept = 0
                for k in range(WIDTH):
                    starts[k] = sources[t]
                    if some >> low + k & 1:
                        q = position[t, group * _GROUP + low + k]
                        pair[count], end[count], least[count] = origins.pair[q], origins.end[q], origins.least[q]
                        lane[count], lanes, count = k, lanes | 1 << k, count + 1
                if count == 0:
                    continue
                for k in range(shared):
                    arcs[kept], masks[kept] = swept.arcs[k], swept.bits[k] >> low & lanes
                    kept += int(masks[kept] != 0)
                sum_lanes(tail, head, terms, Bundle(arcs[:kept], masks, starts, pair[:count], lane, end, least), ledger)


RULE = Rule(_prepare, effort=1 / 16, in_lanes=_in_lanes)
