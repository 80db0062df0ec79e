"""Dial's double pass: the arcs that lead away from the origin and towards the destination (Hwang eq. 2.1).

Destinations are taken in groups, with one bit for each. Two sweeps of the origin's arcs then find, for a whole group,
those that lie on a route; a pair's own are the ones with its bit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import lean_kernel
from ...network.graph import Arcs, Graph
from ...network.ranks import UNREACHED
from ...network.trees import Trees
from ..blocks import Targets
from ..ends import barred, least_route, returns
from ..method import Method
from ..rule import Pick, Picked, Rule
from .single_pass import outward_arcs

_GROUP = 64  # the bits of an int64


class Sweep(NamedTuple):
    """Scratch space."""

    outward: np.ndarray  # the origin's arcs
    heads: np.ndarray  # theirs
    arcs: np.ndarray  # those of them that serve the group
    bits: np.ndarray  # [position in ``arcs``] the destinations that it serves
    marks: np.ndarray  # [node]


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
        lists = np.empty((3, graph.arc_count + 1), np.uint32)
        w = Sweep._make([*lists, np.empty(graph.arc_count + 1, np.int64), np.empty(graph.node_count, np.int64)])
        return _pick(g, towards, ends, trees, row, targets.slot[destination], w, out)

    return pick


@lean_kernel
def _pick(
    g: Arcs,
    towards: np.ndarray,
    ends: np.ndarray,
    trees: Trees,
    row: np.ndarray,
    slot: np.ndarray,
    w: Sweep,
    out: Picked,
) -> int:
    outward = shared = swept = 0
    for p in range(len(row)):
        t, group, bit, kept = row[p], slot[p] // _GROUP, slot[p] % _GROUP, out.arcs[out.start[p] :]
        if len(kept) <= len(g.head):
            return p
        start, end = trees.order[t, 0], ends[slot[p]]
        if p == 0 or t != row[p - 1]:
            order = trees.order[t][: trees.reached[t]]
            outward, swept = outward_arcs(g.first, g.head, order, trees.rank[t], w.outward), -1
            for k in range(outward):
                w.heads[k] = g.head[w.outward[k]]
        if group != swept:
            for i in range(len(w.marks)):
                w.marks[i] = 0
            for q in range(p, len(row)):
                if row[q] != t or slot[q] // _GROUP != group:
                    break
                w.marks[ends[slot[q]]] |= 1 << (slot[q] % _GROUP)
            shared, swept = _sweep(g.tail, g.head, start, outward, towards[group], w), group
        count = 0
        for k in range(shared):
            kept[count] = w.arcs[k]
            count += (w.bits[k] >> bit) & 1
        if trees.label[t, end] < np.inf:
            if g.inner < len(g.station):  # where nodes are stations, no barred arc passes both tests
                count = _unbarred(g, trees.pred[t], start, end, kept[:count], w.marks)
            if count == 0:
                count = least_route(g.tail, trees.pred[t], start, end, kept)
        else:
            count = 0
        out.start[p + 1] = out.start[p] + count
    return len(row)


@lean_kernel
def _sweep(tail: np.ndarray, head: np.ndarray, start: int, outward: int, towards: np.ndarray, w: Sweep) -> int:
    """From each destination's bit in ``marks``, fills ``arcs`` and ``bits``, and returns their length."""
    candidates, heads, arcs, bits, marks = w
    top = outward
    for k in range(outward - 1, -1, -1):  # ``marks`` are the destinations that a node leads on to
        if marks[heads[k]]:
            a = candidates[k]
            served = marks[heads[k]] & towards[a]
            marks[tail[a]] |= served
            arcs[top], bits[top] = a, served
            top -= served != 0
    for i in range(len(marks)):
        marks[i] = 0
    marks[start], count = -1, 0
    for k in range(top + 1, outward + 1):  # and here, those for which the origin reaches it
        a = arcs[k]
        served = marks[tail[a]] & bits[k]
        marks[head[a]] |= served
        arcs[count], bits[count] = a, served
        count += served != 0
    return count


@lean_kernel
def _unbarred(g: Arcs, pred: np.ndarray, start: int, end: int, kept: np.ndarray, reached: np.ndarray) -> int:
    """Drop the barred arcs, and those that only they lead to. Returns how many are left; 0 if no route is."""
    tail, head, via, station = g.tail, g.head, g.via, g.station
    count, origin, destination = 0, station[start], station[end]
    for k in range(len(kept)):
        reached[head[kept[k]]] = 0
    if returns(tail, via, station, pred, start, end):
        return len(kept)
    reached[start], reached[end] = 1, 0
    for k in range(len(kept)):
        a = kept[k]
        i, j = tail[a], head[a]
        if reached[i] and (j == end or not barred(station[i], via[a], station[j], origin, destination)):
            kept[count], reached[j] = a, 1
            count += 1
    return count if reached[end] else 0


RULE = Rule(_prepare, effort=1 / 16)
