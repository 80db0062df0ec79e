"""Kernels that list the routes of one pair, given the least costs to its destination."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel
from ..network.graph import Arcs, Graph
from ..network.heap import heap_drop, heap_push
from ..network.paths import Search

NO_ROOM = -1  # a store is full: the caller starts again with a larger one
_NO_PARENT = -1
_DETOURS_PER_ROUTE = 1000  # looping paths tried for each route wanted, before giving up


class Store(NamedTuple):
    """Paths, end to end. ``used`` holds how many there are."""

    used: np.ndarray
    start: np.ndarray  # [path + 1]
    arcs: np.ndarray
    pair: np.ndarray  # [path]; in a store of trials, the path that it came from
    value: np.ndarray  # [path]

    @classmethod
    def sized(cls, room: int) -> Store:
        start, arcs, pair = (np.zeros(size, dtype=np.int64) for size in (room + 1, 16 * room, room))
        return cls(np.zeros(1, dtype=np.int64), start, arcs, pair, np.zeros(room))


class Lister(NamedTuple):
    """Scratch space. A candidate is "follow a trial path for some steps, take this arc, then go straight on"."""

    s: np.ndarray  # [node] the least cost to the destination
    onward: np.ndarray  # [node] the first arc of that route
    segment: np.ndarray  # [arc] the segment that stands for its track + 1, or 0
    extra: np.ndarray  # [segment + 1] a penalty
    visited: np.ndarray  # [station + 1] marks, cleared after use
    home: np.ndarray  # its one entry is the station that counts as visited from the start
    touched: np.ndarray  # nodes whose label in ``detour`` must be reset
    path: np.ndarray  # the arcs of the path in hand
    parent: np.ndarray  # [candidate] a trial
    steps: np.ndarray  # [candidate]
    arc: np.ndarray  # [candidate]
    keys: np.ndarray
    items: np.ndarray

    @classmethod
    def sized(cls, graph: Graph, room: int) -> Lister:
        nodes, network = graph.node_count, graph.network
        s, onward = np.full(nodes, np.inf), np.zeros(nodes, dtype=np.int64)
        segment, extra = graph.on_arcs(network.track + 1), np.zeros(network.segment_count + 1)
        visited = np.zeros(network.station_count + 1, dtype=np.bool_)
        home, touched, path = (np.zeros(size, dtype=np.int64) for size in (1, nodes, 2 * nodes + 2))
        parent, steps, arc = np.zeros((3, 4 * room), dtype=np.int64)
        keys, items = np.zeros(4 * room + 2), np.zeros(4 * room + 2, dtype=np.uint32)
        return cls(s, onward, segment, extra, visited, home, touched, path, parent, steps, arc, keys, items)


class Room(NamedTuple):
    """All that the listing of routes writes to."""

    w: Lister
    search: Search  # of `detour`
    trials: Store
    out: Store  # the routes

    @classmethod
    def sized(cls, graph: Graph, paths: int) -> Room:
        search = Search.sized(graph.node_count, graph.arc_count)
        search.label[:] = np.inf
        return cls(Lister.sized(graph, paths), search, Store.sized(paths), Store.sized(paths))


@lean_kernel
def store(into: Store, path: np.ndarray, length: int, pair: int, value: float) -> int:
    """Returns the path's number, or `NO_ROOM`."""
    k = into.used[0]
    at = into.start[k]
    if k == len(into.pair) or at + length > len(into.arcs):
        return NO_ROOM
    for step in range(length):
        into.arcs[at + step] = path[step]
    into.start[k + 1], into.pair[k], into.value[k], into.used[0] = at + length, pair, value, k + 1
    return k


@lean_kernel
def path_cost(cost: np.ndarray, path: np.ndarray, length: int) -> float:
    total = 0.0
    for step in range(length):
        total += cost[path[step]]
    return total


@lean_kernel
def _visit(g: Arcs, w: Lister, low: int, high: int) -> int:
    """Mark the stations of some steps of ``path``, as far as it is free of loops. Returns the step where that ends."""
    w.visited[w.home[0]] = True
    for step in range(low, high):
        a = w.path[step]
        if _revisits(g, a, w.visited):
            return step
        w.visited[g.station[g.head[a]]] = True
        if g.via[a] >= 0:
            w.visited[g.via[a]] = True
    return high


@lean_kernel
def _revisits(g: Arcs, a: int, visited: np.ndarray) -> bool:
    there = g.station[g.head[a]]
    return bool((visited[there] and there != g.station[g.tail[a]]) or (g.via[a] >= 0 and visited[g.via[a]]))


@lean_kernel
def _unvisit(g: Arcs, w: Lister, length: int) -> None:
    w.visited[w.home[0]] = False
    for step in range(length):
        w.visited[g.station[g.head[w.path[step]]]] = False
        if g.via[w.path[step]] >= 0:
            w.visited[g.via[w.path[step]]] = False


@lean_kernel
def is_loop_free(g: Arcs, w: Lister, length: int) -> bool:
    free = _visit(g, w, 0, length)
    _unvisit(g, w, length)
    return free == length


@lean_kernel
def detour(g: Arcs, cost: np.ndarray, start: int, end: int, w: Lister, search: Search, length: int) -> int:
    """A*: extend ``path`` from ``start`` to ``end``, with penalties and around visited stations.

    Returns the new length, or 0 if there is no way. ``search.label`` is all infinite before and after.
    """
    label, keys, items = search.label, search.key, search.item
    label[start], w.touched[0] = 0.0, start
    size, touched = heap_push(keys, items, 0, w.s[start], start), 1
    while size and items[1] != end:
        i = items[1]
        size = heap_drop(keys, items, size)
        if search.zeros[i]:
            continue
        search.zeros[i] = 1  # settled
        for a in range(g.first[i], g.first[i + 1]):
            j = g.head[a]
            there = label[i] + cost[a] + w.extra[w.segment[a]]
            if there < label[j] and w.s[j] < np.inf and not search.zeros[j] and not _revisits(g, a, w.visited):
                if label[j] == np.inf:
                    w.touched[touched] = j
                    touched += 1
                label[j], search.pred[j] = there, a
                size = heap_push(keys, items, size, there + w.s[j], j)
    if size:
        j = end
        while j != start:
            j, length = g.tail[search.pred[j]], length + 1
        j, step = end, length
        while j != start:
            step -= 1
            w.path[step] = search.pred[j]
            j = g.tail[search.pred[j]]
    for k in range(touched):
        label[w.touched[k]], search.zeros[w.touched[k]] = np.inf, 0
    return length if size else 0


@lean_kernel
def cheapest_routes(
    g: Arcs, cost: np.ndarray, origin: int, end: int, loop_free: bool, most: int, limit: float, pair: int, room: Room
) -> int:
    """Store up to ``most`` routes of cost up to ``limit``, cheapest first. Returns their number, or `NO_ROOM`.

    This is Yen's algorithm, made lazy: a candidate waits under a lower bound, and a search is run only if its
    turn comes and the straight way on has a loop.
    """
    w, search, trials, out = room
    trials.used[0] = 0
    w.parent[0], w.steps[0], w.arc[0] = _NO_PARENT, 0, -1
    size, candidates, found = heap_push(w.keys, w.items, 0, 0.0, 0), 1, 0
    while size and found < most and w.keys[1] <= limit and trials.used[0] < _DETOURS_PER_ROUTE * (found + 1):
        c, bound = w.items[1], w.keys[1]
        size = heap_drop(w.keys, w.items, size)
        trial, fixed = w.parent[c], w.steps[c]
        searched = trial != _NO_PARENT and w.arc[c] < 0  # a whole trial that was put back under its true cost
        length = trials.start[trial + 1] - trials.start[trial] if searched else fixed
        for step in range(length):
            w.path[step] = trials.arcs[trials.start[trial] + step]
        if not searched:
            if w.arc[c] >= 0:
                w.path[fixed] = w.arc[c]
                length = fixed = fixed + 1
            fork = i = int(g.head[w.arc[c]]) if fixed else g.source[origin]
            while i != end:
                w.path[length] = w.onward[i]
                i, length = int(g.head[w.onward[i]]), length + 1
            if loop_free and not is_loop_free(g, w, length):
                _visit(g, w, 0, fixed)
                length = detour(g, cost, fork, end, w, search, fixed)
                _unvisit(g, w, fixed)
                if length == 0:
                    continue
                searched = True
            trial = store(trials, w.path, length, 0, 0.0)
            if trial == NO_ROOM:
                return NO_ROOM
            if searched:
                w.parent[c], w.steps[c], w.arc[c] = trial, fixed, -1
                size = heap_push(w.keys, w.items, size, max(path_cost(cost, w.path, length), bound), c)
                continue

        # Branch at each step after the fixed ones, as far as the path is free of loops.
        spent, whole = path_cost(cost, w.path, fixed), True
        if loop_free:
            _visit(g, w, 0, fixed)
        for step in range(fixed, length):
            taken = w.path[step]
            for a in range(g.first[g.tail[taken]], g.first[g.tail[taken] + 1]):
                total = spent + cost[a] + w.s[g.head[a]]
                if a != taken and total < np.inf and total <= limit and not _revisits(g, a, w.visited):
                    if candidates == len(w.arc):
                        return NO_ROOM
                    w.parent[candidates], w.steps[candidates], w.arc[candidates] = trial, step, a
                    size = heap_push(w.keys, w.items, size, total, candidates)
                    candidates += 1
            if loop_free and _visit(g, w, step, step + 1) == step:
                whole = False
                break
            spent += cost[taken]
        _unvisit(g, w, length)
        if whole:
            if store(out, w.path, length, pair, spent) == NO_ROOM:
                return NO_ROOM
            found += 1
    return found


@lean_kernel
def _is_new(out: Store, first: int, path: np.ndarray, length: int) -> bool:
    for k in range(first, out.used[0]):
        same = out.start[k + 1] - out.start[k] == length
        for step in range(length if same else 0):
            same = same and out.arcs[out.start[k] + step] == path[step]
        if same:
            return False
    return True


@lean_kernel
def penalised_routes(
    g: Arcs, cost: np.ndarray, origin: int, end: int, penalty: np.ndarray, most: int, pair: int, room: Room
) -> int:
    """Link penalty: after each search, every segment of the route found costs ``penalty`` more."""
    w, search, _, out = room
    first = out.used[0]
    for _ in range(4 * most):
        length = detour(g, cost, g.source[origin], end, w, search, 0)
        wanted = (out.used[0] == first or is_loop_free(g, w, length)) and _is_new(out, first, w.path, length)
        if wanted and store(out, w.path, length, pair, path_cost(cost, w.path, length)) == NO_ROOM:
            return NO_ROOM
        if out.used[0] - first == most:
            break
        for step in range(length):
            w.extra[w.segment[w.path[step]]] += penalty[w.segment[w.path[step]]]
    for segment in range(len(w.extra)):
        w.extra[segment] = 0.0
    return out.used[0] - first


@lean_kernel
def eliminated_routes(g: Arcs, cost: np.ndarray, origin: int, end: int, most: int, pair: int, room: Room) -> int:
    """Link elimination, breadth first: close each segment of a route in turn, and those closed to find it."""
    w, search, _, out = room
    first = out.used[0]
    length = detour(g, cost, g.source[origin], end, w, search, 0)
    if store(out, w.path, length, pair, path_cost(cost, w.path, length)) == NO_ROOM:
        return NO_ROOM
    route = 0
    while route < out.used[0] - first < most:
        _close_ancestors(route, w, np.inf)
        for at in range(out.start[first + route], out.start[first + route + 1]):
            segment = w.segment[out.arcs[at]]
            if segment == 0:
                continue
            w.extra[segment] = np.inf
            length = detour(g, cost, g.source[origin], end, w, search, 0)
            w.extra[segment] = 0.0
            if length and is_loop_free(g, w, length) and _is_new(out, first, w.path, length):
                new = store(out, w.path, length, pair, path_cost(cost, w.path, length))
                if new == NO_ROOM:
                    return NO_ROOM
                w.parent[new - first], w.arc[new - first] = route, segment
        _close_ancestors(route, w, 0.0)
        route += 1
    return out.used[0] - first


@lean_kernel
def _close_ancestors(route: int, w: Lister, extra: float) -> None:
    while route:
        w.extra[w.arc[route]] = extra
        route = w.parent[route]
