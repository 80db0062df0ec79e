"""`cycles` for sixteen origins and one destination at once, where every arc is admitted.

Each lane goes through Li's steps in its own time, since no result depends on when a lane waits. Nodes are taken
furthest from the destination first, so the lanes catch up with one another and then move together.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..jit import inlined, lane_kernel, lean_kernel
from ..lanes import WIDTH, bits, load, lowest_bit, rows, tally
from ..network.arrays import offsets
from ..network.fans import ALL_LANES, Fan, nearer
from ..network.graph import Arcs, Backward, Graph
from ..network.ranks import EQUAL, UNREACHED
from ..parallel import spans
from .blocks import search_targets
from .lane_sums import BIT, Bundle, Ledger, Serve, Turns, sum_lanes
from .sums import Terms

_TURN = 4_000_000  # destinations times arcs: little enough for cancelling to be prompt


class Steps(NamedTuple):
    """The arcs that Li's steps deal with: all but those onto nodes that only end a trip. ``k`` counts them."""

    first: np.ndarray  # [node + 1]
    arc: np.ndarray  # [k]
    tail: np.ndarray  # [k]
    head: np.ndarray  # [k]

    @classmethod
    def of(cls, graph: Graph) -> Steps:
        arc = np.flatnonzero(graph.arcs.head < graph.arcs.inner).astype(np.uint32)
        tail = graph.arcs.tail[arc]
        return cls(offsets(tail, graph.node_count).astype(np.uint32), arc, tail, graph.arcs.head[arc])


class Goal(NamedTuple):
    """A destination, or a row for each of several."""

    s: np.ndarray  # [node] least costs to it
    rank: np.ndarray  # [node]
    order: np.ndarray  # [position] the nodes that reach it: the largest s first, then the smallest id
    position: np.ndarray  # [node]
    open: np.ndarray  # [k] all lanes, or none if the arc is barred at the destination or cannot lead there


class Sorting(NamedTuple):
    """Scratch space. A lane is a bit. Up to ``waiting``, all is 0 between destinations."""

    reached: np.ndarray  # [node] lanes
    due: np.ndarray  # [node] the lanes in which its arcs out are to be followed next
    in_k: np.ndarray  # [node] lanes
    ordered: np.ndarray  # [node] lanes
    any_due: np.ndarray  # a bit for each position
    any_in_k: np.ndarray
    waiting: np.ndarray  # [node, lane] arcs into it that are not yet dealt with
    admitted: np.ndarray  # [k] lanes
    queue: np.ndarray  # a ring of nodes, whose length is a power of 2

    @classmethod
    def sized(cls, nodes: int, arcs: int) -> Sorting:
        sets = *np.zeros((4, nodes), np.uint16), *np.zeros((2, nodes // 64 + 1), np.int64), rows(nodes, dtype=np.int32)
        return cls._make([*sets, np.empty(arcs, np.uint16), np.empty(4 << nodes.bit_length(), np.uint32)])


def in_lanes(graph: Graph, cost: np.ndarray, destinations: np.ndarray, threads: int, feedback: Feedback) -> Turns:
    g, back, steps = graph.arcs, graph.backward, graph.derived(Steps.of)
    here, via, there = g.station[steps.tail], g.via[steps.arc], g.station[steps.head]

    def serving(slot: np.ndarray, goals: Goal, terms: Terms, ledger: Ledger) -> Serve:
        own, w = Bundle.sized(WIDTH * graph.arc_count), Sorting.sized(graph.node_count, len(steps.arc))

        def serve(fan: Fan, origins: Bundle) -> None:
            home, pairs = np.zeros(graph.station_room, np.uint16), np.full((len(goals.s) + 1, WIDTH), -1)
            np.bitwise_or.at(home, g.station[origins.starts], BIT[: len(origins.starts)].astype(np.uint16))
            pairs[slot[origins.end], origins.lane] = np.arange(len(origins.pair))
            away = ~(home[there] | home[via])
            _serve(g, back, steps, cost, goals, fan, origins, pairs, home, away, terms, ledger, w, own)

        return serve

    for low, high in spans(len(destinations), max(_TURN // (graph.arc_count + 1), 4 * WIDTH)):
        stage, slot = feedback.part(low / len(destinations), high / len(destinations)), np.full(graph.node_count, -1)
        _, _, s, rank = search_targets(graph, cost[back.arc], destinations[low:high], True, threads, stage.part(0, 0.1))
        ends = g.sink[destinations[low:high]]
        slot[ends], goal = np.arange(high - low), g.station[ends, None]
        passable = (rank != UNREACHED).take(steps.head, axis=1) & (here != goal) & (via != goal)
        goals = Goal(s, rank, np.empty(rank.shape, np.uint32), np.empty_like(rank), passable * np.uint16(ALL_LANES))
        _put_in_order(goals, np.empty(graph.node_count, np.int64))
        yield partial(serving, slot, goals), stage.part(0.1, 1.0)


@lean_kernel
def _put_in_order(goals: Goal, tied: np.ndarray) -> None:
    """A rank is the number of nodes with a smaller one."""
    for row in range(len(goals.rank)):
        rank = goals.rank[row]
        for i in range(len(rank)):
            tied[i] = 0
        for i in range(len(rank) - 1, -1, -1):
            if rank[i] != UNREACHED:
                position = len(rank) - 1 - rank[i] - tied[rank[i]]
                goals.order[row, position], goals.position[row, i] = i, position
                tied[rank[i]] += 1


@lane_kernel
def _serve(
    g: Arcs,
    back: Backward,
    steps: Steps,
    cost: np.ndarray,
    goals: Goal,
    fan: Fan,
    origins: Bundle,
    pairs: np.ndarray,  # [row of goals, lane] the pair in ``origins``, or -1
    home: np.ndarray,  # [station] the lanes that start there
    away: np.ndarray,  # [k] the lanes in which it is not barred at the origin
    terms: Terms,
    ledger: Ledger,
    w: Sorting,
    own: Bundle,
) -> None:
    """A pair for which `ends.barred` or `ends.returns` may make an exception is left unserved."""
    starts, (arcs, masks, _, pair, lane, end, least) = origins.starts, own
    for row in range(len(goals.s)):
        goal = Goal(goals.s[row], goals.rank[row], goals.order[row], goals.position[row], goals.open[row])
        last, asked, wanted = goal.order[-1], 0, 0
        for t in range(len(starts)):
            asked |= int(pairs[row, t] >= 0) << t
            wanted |= int(fan.label[last, t] < np.inf) << t
        wanted, served, top, size, count = wanted & asked & ~home[g.station[last]], asked & ~wanted, 0, 0, 0
        if wanted:
            doubtful = _admit(steps, cost, goal, fan, starts, wanted, away, w)
            size, unsure = _break_cycles(steps, goal, fan, starts, wanted, w, own)
            for entry in range(back.first[last], back.first[last + int(last >= g.inner)]):
                arcs[size], masks[size], size = back.arc[entry], w.reached[back.tail[entry]], size + 1
            top, arriving = _prune(g, last, wanted & ~(doubtful | unsure), size, w.due, own)
            served, w.reached[:], w.ordered[:] = served | arriving, 0, 0
        for t in range(len(starts)):
            if served >> t & 1:
                q = pairs[row, t]
                pair[count], lane[count], end[count], least[count] = origins.pair[q], t, last, origins.least[q]
                count += 1
        kept = Bundle(arcs[top:size], masks[top:size], starts, pair[:count], lane, end, least)
        sum_lanes(g.tail, g.head, terms, kept, ledger)


@lean_kernel
def _admit(
    steps: Steps, cost: np.ndarray, goal: Goal, fan: Fan, starts: np.ndarray, wanted: int, away: np.ndarray, w: Sorting
) -> int:
    """Steps 0 and 1: find the arcs that each origin reaches, and count those into each node.

    Returns the lanes in which a barred arc lies on a least-cost route.
    """
    (first, arc, tail, head), (reached, due, _, _, _, _, waiting, admitted, queue) = steps, w
    ring, queued, taken, doubtful = len(queue) - 1, len(fan.scanned), 0, 0
    limit = load(fan.label, goal.order[-1]) * (1.0 + 4.0 * EQUAL)
    for k in range(len(arc)):
        admitted[k] = goal.open[k] & away[k]
    for t in range(len(starts)):
        due[starts[t]] = reached[starts[t]] = wanted & 1 << t
    for k in range(queued):  # nearest first, so that the lanes spread as one wave
        queue[k] = fan.scanned[k]
    while taken < queued:
        i, taken = queue[taken & ring], taken + 1
        if due[i]:
            lanes, due[i] = due[i], 0
            for k in range(first[i], first[i + 1]):
                j = head[k]
                fresh, queue[queued & ring] = admitted[k] & lanes & ~reached[j], j
                queued += int((fresh != 0) & (due[j] == 0))
                due[j], reached[j] = due[j] | fresh, reached[j] | fresh
    for k in range(len(arc)):
        lanes = reached[tail[k]]
        tally(waiting, head[k], admitted[k] & lanes, 1)
        if lanes & ~admitted[k]:
            through = load(fan.label, tail[k]) + (cost[arc[k]] + goal.s[head[k]])
            doubtful |= lanes & ~admitted[k] & bits(through <= limit)
    return doubtful


@lean_kernel
def _break_cycles(
    steps: Steps, goal: Goal, fan: Fan, starts: np.ndarray, wanted: int, w: Sorting, out: Bundle
) -> tuple[int, int]:
    """Steps 2 and 3. Returns the number of arcs listed, and the lanes in which a tie could not be settled."""
    (first, arc, _, head), (_, rank, order, position, _), arcs, masks = steps, goal, out.arcs, out.masks
    _, due, in_k, ordered, any_due, any_in_k, waiting, admitted, _ = w
    word = k_word = count = doubtful = 0
    for t in range(len(starts)):
        if wanted >> t & 1:
            due[starts[t]] = 1 << t
            _add(any_due, position[starts[t]], word)
    while True:
        at, word = _first(any_due, word)
        if at >= 0:  # step 2
            any_due[word] ^= BIT[at & 63]
            i = order[at]
            taken, due[i] = np.int64(due[i]), 0
        else:  # step 3: the largest s, then the smallest r, then the smallest id
            at, k_word = _first(any_in_k, k_word)
            if at < 0:
                return count, doubtful
            i = order[at]
            taken = np.int64(in_k[i])
            while at + 1 < len(order) and rank[order[at + 1]] == rank[i]:
                at += 1
                both = taken & in_k[order[at]]
                if both:
                    better, unsure = nearer(fan, order[at], i)
                    i, taken = (order[at], taken) if better & both == taken else (i, taken ^ better & both)
                    doubtful |= unsure & both
        ordered[i] |= taken
        in_k[i] &= ~ordered[i]
        any_in_k[position[i] >> 6] &= ~(BIT[position[i] & 63] & -int(in_k[i] == 0))
        for k in range(first[i], first[i + 1]):
            j, lanes = head[k], admitted[k] & taken
            ready = tally(waiting, j, lanes, -1)
            lanes &= ~ordered[j]
            if lanes:
                arcs[count], masks[count], count = arc[k], lanes, count + 1
                in_k[j] |= lanes
                k_word = _add(any_in_k, position[j], k_word)
                if ready & lanes:
                    due[j] |= ready & lanes
                    word = _add(any_due, position[j], word)


@inlined
def _add(positions: np.ndarray, position: int, word: int) -> int:
    """``word`` is where to start looking for the first. So is the result."""
    positions[position >> 6] |= BIT[position & 63]
    return min(word, position >> 6)


@inlined
def _first(positions: np.ndarray, word: int) -> tuple[int, int]:
    """The first position, or -1, and its word."""
    while word < len(positions):
        if positions[word]:
            return word * 64 + lowest_bit(positions[word]), word
        word += 1
    return -1, word


@lean_kernel
def _prune(g: Arcs, end: int, lanes: int, size: int, onward: np.ndarray, kept: Bundle) -> tuple[int, int]:
    """Move the arcs that lead on to ``end`` to the back of the first ``size``. Returns their start, and their lanes."""
    tail, head, arcs, masks, top, arriving, onward[end] = g.tail, g.head, kept.arcs, kept.masks, size, 0, lanes
    for k in range(size - 1, -1, -1):
        a, mask = arcs[k], masks[k] & onward[head[arcs[k]]]
        onward[tail[a]] |= mask
        arcs[top - 1], masks[top - 1] = a, mask
        top, arriving = top - int(mask != 0), arriving | mask
    onward[:] = 0
    return top, arriving
