"""Which arcs a strategy keeps, and an order of the nodes in which every head comes before its tail.

Only arcs that lead to a lower label are kept, so each lane has such an order. Destinations that lie close together
share most of theirs. Where they disagree, a node takes several turns, each for some of the lanes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import inlined, lane_kernel
from ...lanes import WIDTH, bits, load, minimum, splat, store
from .strategy_labels import Labels, Layout, Terms

_TIE = 1e-13  # labels this close, relatively, are equal
_NEARLY, _NEARLY_NOTHING = 1e-6, 1e-150  # the optimal rule has no use for an arc that adds more than this to a label
UNSEEN = (2 << WIDTH) - 1  # all the lanes, and a bit that says that the arcs from a node are yet to be judged


class Group(NamedTuple):
    """The pairs that are loaded together, sorted by origin."""

    ends: np.ndarray  # [lane] its sink
    pair: np.ndarray  # [k] its row of the demand
    start: np.ndarray  # [k] its source
    lane: np.ndarray  # [k]


class Turns(NamedTuple):
    """The nodes that the group's trips can reach, from the destinations outwards. Sets of lanes are held as bits."""

    node: np.ndarray  # [turn]
    lanes: np.ndarray  # [turn]
    first: np.ndarray  # [turn + 1] its first step
    arc: np.ndarray  # [step] one that is kept in some lane of the turn
    kept: np.ndarray  # [arc] the lanes that keep it
    pending: np.ndarray  # [node] the lanes in which it has yet to have its turn
    path: np.ndarray  # [depth, 3] of the search: a node, the lanes that need it, and its next arc

    @classmethod
    def sized(cls, nodes: int, arcs: int) -> Turns:
        """With room for a turn in each lane, of which little is ever touched."""
        node, first, arc = (np.zeros(WIDTH * size + 1, np.uint32) for size in (nodes, nodes, arcs))
        lanes, kept, pending = (np.zeros(size, np.int32) for size in (WIDTH * nodes, arcs, nodes))
        return cls(node, lanes, first, arc, kept, pending, np.zeros((nodes + 1, 3), np.int64))


@lane_kernel
def take_turns(g: Layout, t: Terms, optimal: bool, group: Group, w: Labels, o: Turns) -> int:
    """A search in depth from each origin. A node's turn is for every lane that is ready by then. Returns the turns."""
    kept, pending, path, head = o.kept, o.pending, o.path, g.head
    for k in range(len(group.ends)):
        pending[group.ends[k]] &= ~(1 << k)
    turns = steps = wanted = 0
    for k in range(len(group.start)):
        wanted |= 1 << int(group.lane[k])
        if k + 1 < len(group.start) and group.start[k + 1] == group.start[k]:
            continue
        i, needed, a, depth, wanted = int(group.start[k]), wanted, int(g.first[group.start[k]]), 0, 0
        while depth >= 0:
            if pending[i] >> WIDTH:
                pending[i] &= _keep(g, t, optimal, i, w, kept)
            stop = w.stop[i]
            while a < stop and not kept[a] & needed & pending[head[a]]:
                a += 1
            if a < stop:
                path[depth, 0], path[depth, 1], path[depth, 2] = i, needed, a + 1
                i, needed, a, depth = (
                    int(head[a]),
                    kept[a] & needed & pending[head[a]],
                    int(g.first[head[a]]),
                    depth + 1,
                )
                continue
            if needed & pending[i]:
                ready = int(pending[i])
                for a in range(g.first[i], stop):
                    ready &= ~(kept[a] & pending[head[a]])
                for a in range(g.first[i], stop):
                    o.arc[steps] = a
                    steps += int(kept[a] & ready != 0)
                pending[i] &= ~ready
                o.node[turns], o.lanes[turns], o.first[turns + 1] = i, ready, steps
                turns += 1
            depth -= 1
            i, needed, a = path[depth, 0], path[depth, 1], path[depth, 2]
    return turns


@inlined
def _keep(g: Layout, t: Terms, optimal: bool, i: int, w: Labels, kept: np.ndarray) -> int:
    """Mark the arcs from a node. A node that only starts trips gets its label here. Returns the lanes with a way on."""
    u = load(w.u, i)
    below = u * (1.0 - _TIE)
    if i >= g.entry:
        for a in range(g.first[i], w.stop[i]):
            u = minimum(load(w.u, g.head[a]) + t.cost[a], u)
        store(w.u, i, u)
    reached, ways = bits(u < np.inf), 0
    within = u * (1.0 + _NEARLY) + _NEARLY_NOTHING if optimal else splat(np.inf)
    for a in range(g.first[i], w.stop[i]):
        there = load(w.u, g.head[a])
        kept[a] = bits((there < below) & (there + t.cost[a] < within)) & reached
        ways |= kept[a]
    return ways
