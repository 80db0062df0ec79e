"""Running the route-listing kernels over a whole demand, block by block."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..assignment.blocks import SEARCH_WORK, cut_by_key
from ..assignment.loader import Loader
from ..assignment.method import Prices, pair_theta
from ..assignment.passes import UNKNOWN, Passes, forward
from ..assignment.rule import Batch, Picker, pickers
from ..jit import lean_kernel
from ..network.graph import Arcs, Backward, Graph
from ..network.paths import Search, least_costs
from ..network.ranks import EQUAL
from ..parallel import map_blocks
from .search import NO_ROOM, Room, cheapest_routes, eliminated_routes, penalised_routes
from .sets import Ragged, Routes

MAX_STEPS = 200_000_000  # arcs in all the routes of a run
CHEAPEST, PENALTY, ELIMINATION = range(3)
_FIRST_ROOM, _SHARED_ROOM, _MOST_ROOM = 2**12, 2**16, 2**22  # paths: to begin with, for many pairs, and for one


class Wanted(NamedTuple):
    """What to search for."""

    kind: int
    most: int
    stretch: float = np.inf  # the dearest route wanted, over the cheapest
    penalty: np.ndarray = np.zeros(0)  # [segment + 1] what link penalty adds each time


def searched_routes(
    loader: Loader,
    cost: np.ndarray,
    wanted: Wanted,
    feedback: Feedback,
    finish: Callable[[Routes], Routes] | None = None,
) -> Routes:
    """Routes weighted by their cost, unless ``finish`` makes something else of each batch of whole pairs."""
    graph, demand = loader.graph, loader.demand
    order, back_cost = np.argsort(demand.destination, kind="stable"), cost[graph.backward.arc]

    def attempt(pairs: np.ndarray, room: Room) -> bool:
        ends, tree = (demand.origin[pairs], demand.destination[pairs]), Search.sized(graph.node_count, graph.arc_count)
        return _search_pairs(graph.arcs, graph.backward, cost, back_cost, wanted, *ends, tree, room)

    each = min(wanted.most, 100) * graph.arc_count if wanted.most > 1 else 100
    blocks = [order[slice(*b)] for b in cut_by_key(demand.destination[order], SEARCH_WORK * graph.arc_count, each)]
    return _gather(map_blocks(partial(_with_room, graph, attempt, finish), blocks, loader.threads, feedback))


def rule_routes(loader: Loader, prices: Prices, most: int, feedback: Feedback) -> Routes:
    """The likeliest routes of the loader's rule, weighted by their probability."""
    graph, demand = loader.graph, loader.demand

    def attempt(picker: Picker, pairs: np.ndarray, room: Room) -> bool:
        origin, destination = demand.origin[pairs], demand.destination[pairs]
        space = np.full(graph.arc_count, np.inf), Passes.sized(graph), room
        return all(
            _rule_pairs(graph.arcs, prices, most, batch, rows.start, origin[rows], destination[rows], *space)
            for rows, batch in picker.batches(origin, destination)
        )

    def found() -> Iterator[Routes]:
        for turn, picker, stage in pickers(graph, loader.method, prices.cost, demand, loader.threads, feedback):
            pairs = np.arange(len(demand))[turn]
            cuts = cut_by_key(demand.origin[pairs], SEARCH_WORK * graph.arc_count, graph.arc_count + 100 * most)
            work = partial(_with_room, graph, partial(attempt, picker), None)
            yield from map_blocks(work, [pairs[slice(*cut)] for cut in cuts], loader.threads, stage)

    return _gather(found())


def _too_many() -> InputError:
    return InputError(
        f"The routes would have more than {MAX_STEPS:,} steps in all, or too many for one pair. Lower MAX_ROUTES, "
        "or use fewer pairs."
    )


def _gather(blocks: Iterator[Routes]) -> Routes:
    parts, steps = [], 0
    for routes in blocks:
        parts.append(routes)
        steps += len(routes.arcs.items)
        if steps > MAX_STEPS:
            raise _too_many()
    return Routes.join(parts)


def _with_room(
    graph: Graph,
    attempt: Callable[[np.ndarray, Room], bool],
    finish: Callable[[Routes], Routes] | None,
    pairs: np.ndarray,
) -> Routes:
    """Run a kernel with ever larger stores, and then with ever fewer pairs, until the routes fit."""
    paths = _FIRST_ROOM
    while paths <= (_MOST_ROOM if len(pairs) == 1 else _SHARED_ROOM):
        room = Room.sized(graph, paths)
        if attempt(pairs, room):
            out, count = room.out, room.out.used[0]
            arcs = Ragged(out.start[: count + 1].copy(), out.arcs[: out.start[count]].copy())
            routes = Routes(pairs[out.pair[:count]], arcs, out.value[:count].copy())
            return finish(routes) if finish else routes
        paths *= 4
    if len(pairs) == 1:
        raise _too_many()
    return _gather(_with_room(graph, attempt, finish, part) for part in np.array_split(pairs, min(len(pairs), 8)))


@lean_kernel
def _search_pairs(
    g: Arcs,
    back: Backward,
    cost: np.ndarray,
    back_cost: np.ndarray,
    wanted: Wanted,
    origin: np.ndarray,
    destination: np.ndarray,
    tree: Search,
    room: Room,
) -> bool:
    """Pairs are sorted by destination. Returns False if a store is too small."""
    w, (kind, most, stretch, penalty) = room.w, wanted
    for p in range(len(origin)):
        o, end = origin[p], g.sink[destination[p]]
        if p == 0 or destination[p] != destination[p - 1]:
            least_costs(back.first, back.tail, back_cost, end, len(w.s), tree)
            for i in range(len(w.s)):
                w.s[i], w.onward[i] = tree.label[i], back.arc[tree.pred[i]] if len(cost) else 0
        least = w.s[g.source[o]]
        if least == np.inf:
            continue
        home = g.station[g.source[o]]
        w.home[0] = len(w.visited) - 1 if home == g.station[end] else home  # two zones may share their nearest station
        if kind == PENALTY:
            found = penalised_routes(g, cost, o, end, penalty, most, p, room)
        elif kind == ELIMINATION:
            found = eliminated_routes(g, cost, o, end, most, p, room)
        else:
            limit = stretch * least * (1.0 + EQUAL) if stretch < np.inf else np.inf
            found = cheapest_routes(g, cost, o, end, True, most, limit, p, room)
            if found == 0:  # forbidden transfers can leave only routes that pass a station twice
                found = cheapest_routes(g, cost, o, end, False, 1, np.inf, p, room)
        if found == NO_ROOM:
            return False
    return True


@lean_kernel
def _rule_pairs(
    g: Arcs,
    prices: Prices,
    most: int,
    batch: Batch,
    before: int,
    origin: np.ndarray,
    destination: np.ndarray,
    open_cost: np.ndarray,
    passes: Passes,
    room: Room,
) -> bool:
    """The cheapest routes on each pair's arcs, valued at their probability among all routes on those arcs.

    ``before`` is the number of pairs of ``out`` that came before this batch.
    """
    w, out = room.w, room.out
    for p in range(len(origin)):
        o, end, r = origin[p], g.sink[destination[p]], batch.label[batch.row[p]]
        if p == 0 or o != origin[p - 1]:
            for a in range(len(passes.likelihood)):
                passes.likelihood[a] = UNKNOWN
        if r[end] == np.inf:
            continue
        kept = batch.arcs[batch.start[batch.pick[p]] : batch.start[batch.pick[p] + 1]]
        count, theta = len(kept), pair_theta(prices.theta, prices.relative, r[end])
        logs = forward(g, prices, theta, r, g.source[o], kept, count, passes)
        log_sum = passes.weight[end] if logs else math.log(passes.weight[end])
        w.s[end] = 0.0
        for k in range(count - 1, -1, -1):
            a = kept[k]
            open_cost[a] = prices.cost[a]
            if prices.cost[a] + w.s[g.head[a]] < w.s[g.tail[a]]:
                w.s[g.tail[a]], w.onward[g.tail[a]] = prices.cost[a] + w.s[g.head[a]], a
        first = out.used[0]
        if cheapest_routes(g, open_cost, o, end, False, most, np.inf, before + p, room) == NO_ROOM:
            return False
        for k in range(first, out.used[0]):
            out.value[k] = math.exp(-theta * max(out.value[k] - r[end], 0.0) - log_sum)
        for k in range(count):
            open_cost[kept[k]] = w.s[g.tail[kept[k]]] = np.inf
        w.s[end] = np.inf
    return True
