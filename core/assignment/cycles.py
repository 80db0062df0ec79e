"""The rules that admit arcs by a test of their own, and then cut the cycles among them (Li's steps 0 to 3)."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..jit import lean_kernel
from ..network.graph import Arcs, Graph
from ..network.ranks import UNREACHED
from ..network.trees import Trees
from .blocks import Targets
from .ends import NO_STATION, barred, least_route, returns
from .method import Method
from .rule import Pick, Picked

_SEEN, _IN_K, _ORDERED = range(3)


class Trip(NamedTuple):
    """What a rule's test sees of a pair. The arrays are indexed by node."""

    least: float
    slack: float  # the rule's H or δ
    inner: int  # as in `Arcs`
    r: np.ndarray  # least costs from the origin
    r_rank: np.ndarray
    s: np.ndarray  # least costs to the destination, if the rule asks for them
    s_rank: np.ndarray


class Sorting(NamedTuple):
    """Scratch space. ``state`` and ``waiting`` are all 0 between pairs."""

    state: np.ndarray  # [node]
    waiting: np.ndarray  # [node] arcs into it that are not yet dealt with
    seen: np.ndarray  # nodes, as they are found
    ready: np.ndarray  # nodes whose arcs in are all dealt with
    entered: np.ndarray  # nodes that joined K since the sort last stalled
    low: np.ndarray  # [node] its first candidate
    high: np.ndarray  # [node] and the one after its last
    queue: np.ndarray  # K, with the node to take next at the end
    keys: np.ndarray  # by which it is sorted
    candidates: np.ndarray  # arcs that pass the rule's test, by tail

    @classmethod
    def sized(cls, graph: Graph) -> Sorting:
        by_node = np.zeros((8, graph.node_count + 2), dtype=np.uint32)
        return cls._make(
            [*by_node, np.empty(graph.node_count + 2, np.int64), np.empty(graph.arc_count + 1, dtype=np.uint32)]
        )


def without_cycles(
    admits: Callable[[Trip, int, int, float], bool], slack: Callable[[Method], float] = lambda method: 0.0
) -> Callable[[Graph, Method, np.ndarray, Targets], Pick]:
    """A rule's ``prepare``, from its kernel ``admits(trip, tail, head, cost)``."""

    @lean_kernel
    def pick_all(
        g: Arcs, cost: np.ndarray, slack: float, to: Targets, trees: Trees, pairs: tuple, w: Sorting, out: Picked
    ) -> int:
        row, destination = pairs
        for p in range(len(row)):
            t, slot, end, kept = row[p], to.slot[destination[p]], g.sink[destination[p]], out.arcs[out.start[p] :]
            if len(kept) <= len(g.head):
                return p
            out.start[p + 1], start, pred = out.start[p], trees.order[t, 0], trees.pred[t]
            trip = Trip(trees.label[t, end], slack, g.inner, trees.label[t], trees.rank[t], to.s[slot], to.rank[slot])
            if trip.least == np.inf:
                continue
            origin, goal = g.station[start], g.station[end]
            if returns(g.tail, g.via, g.station, pred, start, end):
                origin = goal = NO_STATION
            w.waiting[start], w.seen[0] = 1, start
            count, found, position = 0, 1, 0
            while position < found:  # list the admitted arcs that the origin reaches
                i = w.seen[position]
                w.low[i], here, position = count, g.station[i], position + 1
                for a in range(g.first[i], g.first[i + 1]):
                    j = g.head[a]
                    if not admits(trip, i, j, cost[a]) or trip.s_rank[j] == UNREACHED:
                        continue
                    if barred(here, g.via[a], g.station[j], origin, goal) and j != end:
                        continue
                    w.candidates[count], w.seen[found] = a, j
                    count, found = count + 1, found + (w.waiting[j] == 0)
                    w.waiting[j] += 1
                w.high[i] = count
            count = _break_cycles(g.head, trip.r_rank, trip.s_rank, end, found, w, kept)
            out.start[p + 1] += count if count else least_route(g.tail, pred, start, end, kept)
        return len(row)

    def prepare(graph: Graph, method: Method, cost: np.ndarray, targets: Targets) -> Pick:
        def pick(trees: Trees, row: np.ndarray, destination: np.ndarray, out: Picked) -> int:
            pairs = row, destination
            return pick_all(graph.arcs, cost, float(slack(method)), targets, trees, pairs, Sorting.sized(graph), out)

        return pick

    return prepare


@lean_kernel
def _break_cycles(
    head: np.ndarray, r_rank: np.ndarray, s_rank: np.ndarray, end: int, found: int, w: Sorting, kept: np.ndarray
) -> int:
    """Sort topologically and, when that stalls, cut the arcs that close a cycle. Returns 0 if no route is left."""
    state, waiting, seen, ready, entered, low, high, queue, keys, candidates = w
    ready[0], last = seen[0], end if waiting[end] else seen[0]
    count, top, size, fresh = 0, 1, 0, 0
    while True:
        if top:  # step 2
            top -= 1
            i = ready[top]
        else:  # step 3: the largest s, then the smallest r, then the smallest id
            for k in range(fresh):
                j = entered[k]
                if state[j] != _ORDERED:
                    key, at, size = (np.int64(s_rank[j]) << 32) - r_rank[j], size, size + 1
                    while at and (keys[at - 1] > key or (keys[at - 1] == key and queue[at - 1] < j)):
                        keys[at], queue[at], at = keys[at - 1], queue[at - 1], at - 1
                    keys[at], queue[at] = key, j
            size, fresh = size - 1, 0
            while state[queue[size]] == _ORDERED:
                size -= 1
            i = queue[size]
        if i == last:
            break
        state[i] = _ORDERED
        for k in range(low[i], high[i]):
            a = candidates[k]
            j = head[a]
            if state[j] == _ORDERED:
                continue
            kept[count], count = a, count + 1
            waiting[j] -= 1
            if waiting[j] == 0:
                ready[top], top = j, top + 1
            elif state[j] == _SEEN:
                state[j], entered[fresh], fresh = _IN_K, j, fresh + 1
    for k in range(found):
        state[seen[k]] = waiting[seen[k]] = 0
    return count
