"""Route sets by every method (Hwang §2.4)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ..costs import Costs, attribute
from ..graph import Arcs, Backward, Graph
from ..jit import lean_kernel
from ..loading.acyclic import rule_of, rule_turns, start_origin
from ..loading.blocks import SEARCH_WORK, Targets, cut_by_key
from ..loading.loader import Loader
from ..loading.method import Prices, pair_theta
from ..loading.passes import Passes, forward
from ..loading.probit import perceived_costs
from ..loading.rules import RULES, SINGLE_PASS, Picking, pair_arcs
from ..network import Demand, run_starts
from ..parallel import map_blocks
from ..paths import EQUAL, Search, least_costs
from .choice import choice_shares, route_costs
from .search import NO_ROOM, Lister, Store, cheapest_routes, eliminated_routes, penalised_routes
from .sets import Ragged, Routes

MAX_STEPS = 200_000_000  # arcs in all the routes of a run
MAX_ENUMERATED = 10_000  # routes of a pair that are counted beyond those kept, to tell how much is cut
_CHEAPEST, _PENALTY, _ELIMINATION = range(3)
_ROOM = 4096  # paths in a first try at a block
_MOST_ROOM = 2**22
_TIE_BREAK = 1e-4  # the part of the true cost in each label, so that its ties are settled sensibly


@dataclass(frozen=True)
class Generation:
    """The loader's method names the generator, and holds H, δ and the settings of the simulation."""

    loader: Loader
    most: int
    penalty: float = 0.3

    def generate(self, classes: Sequence[Costs], feedback: Feedback) -> tuple[Routes, bool]:
        """Each pair's likeliest routes, likeliest first, with their probabilities before any was cut.

        The flag says that an enumeration was itself cut short, so that the probabilities are too high.
        """
        loader, parts, short = self.loader, [], False
        for k, costs in enumerate(classes):
            share = feedback.part(k / len(classes), (k + 1) / len(classes))
            for pairs, divisor, demand, stage in loader.groups(bool(costs.crowding.any()), share):
                found, unfinished = self._list(costs, divisor, demand, stage)
                pair = np.arange(len(loader.demand))[pairs][found.pair]
                parts.append(Routes(pair, found.arcs, costs.share * found.weight))
                short |= unfinished
            parts = [Routes.join(parts).merged()]
        routes = parts[0]
        if loader.method.name not in (*RULES, "enumeration"):
            shares = (
                c.share * choice_shares(routes, route_costs(loader, routes, c), c.theta, loader.method.relative)[0]
                for c in classes
            )
            routes = replace(routes, weight=np.sum(list(shares), axis=0))
        cost = np.sum([c.share * route_costs(loader, routes, c) for c in classes], axis=0)
        return _first_of_each(routes, np.lexsort((cost, -routes.weight, routes.pair)), self.most), short

    def _list(self, costs: Costs, divisor: float, demand: Demand, feedback: Feedback) -> tuple[Routes, bool]:
        loader, name, cost = self.loader, self.loader.method.name, costs.at(divisor)
        if name in RULES:
            return self._of_rule(loader.prices(costs.theta, cost), demand, feedback), False
        segment_cost = loader.segment_costs(costs, divisor)
        if name in ("labelling", "simulation"):
            variants = (
                _labels(loader.graph, cost)
                if name == "labelling"
                else perceived_costs(loader.graph, cost, segment_cost, loader.method)
            )
            count = 5 if name == "labelling" else loader.method.draws
            found = [self._search(_CHEAPEST, cost, segment_cost, 1, np.inf, demand, feedback.part(0, 0))]
            for k, variant in enumerate(variants):
                stage = feedback.part(k / count, (k + 1) / count)
                found.append(self._search(_CHEAPEST, variant, segment_cost, 1, np.inf, demand, stage))
                found = [Routes.join(found).merged()] if len(found) > 8 else found
            return Routes.join(found), False
        if name == "enumeration":
            return self._enumerate(costs.theta, cost, segment_cost, demand, feedback)
        kind = {"k-shortest": _CHEAPEST, "link-penalty": _PENALTY, "link-elimination": _ELIMINATION}[name]
        return self._search(kind, cost, segment_cost, self.most, np.inf, demand, feedback), False

    def _enumerate(
        self, theta: float, cost: np.ndarray, segment_cost: np.ndarray, demand: Demand, feedback: Feedback
    ) -> tuple[Routes, bool]:
        method, most, unfinished = self.loader.method, self.most + MAX_ENUMERATED, []

        def likeliest(routes: Routes) -> Routes:
            unfinished.append(np.bincount(routes.pair, minlength=1).max() >= most)
            shares, _ = choice_shares(routes, routes.weight, theta, method.relative)
            return _first_of_each(replace(routes, weight=shares), np.arange(len(routes)), self.most)

        routes = self._search(_CHEAPEST, cost, segment_cost, most, 1 + method.extension, demand, feedback, likeliest)
        return routes, any(unfinished)

    def _search(
        self,
        kind: int,
        cost: np.ndarray,
        segment_cost: np.ndarray,
        most: int,
        stretch: float,
        demand: Demand,
        feedback: Feedback,
        finish: Callable[[Routes], Routes] = lambda routes: routes,
    ) -> Routes:
        """Routes weighted by their cost, unless ``finish`` makes something else of each block's."""
        graph, order = self.loader.graph, np.argsort(demand.destination, kind="stable")
        back_cost = cost[graph.backward.arc]
        penalty = np.concatenate([[0.0], self.penalty * segment_cost])

        def work(block: tuple[int, int]) -> Routes:
            pairs = order[slice(*block)]
            ends = demand.origin[pairs], demand.destination[pairs]
            settings = kind, most, stretch, penalty
            tree = Search.sized(graph.node_count, graph.arc_count)
            routes = _with_room(
                graph,
                lambda *room: _search_pairs(graph.arcs, graph.backward, cost, back_cost, *settings, *ends, tree, *room),
            )
            routes = finish(routes)
            return replace(routes, pair=pairs[routes.pair])

        blocks = cut_by_key(
            demand.destination[order],
            SEARCH_WORK * graph.arc_count,
            min(most, 100) * graph.arc_count if most > 1 else 100,
        )
        return _gather(map_blocks(work, blocks, self.loader.threads, feedback))

    def _of_rule(self, prices: Prices, demand: Demand, feedback: Feedback) -> Routes:
        graph, threads = self.loader.graph, self.loader.threads
        rule, slack = rule_of(self.loader.method)

        def blocks_of(pairs: np.ndarray, targets: Targets, stage: Feedback) -> Iterator[Routes]:
            def work(block: tuple[int, int]) -> Routes:
                rows = pairs[slice(*block)]
                ends = demand.origin[rows], demand.destination[rows]
                scratch = (Search.sized(graph.node_count, graph.arc_count), Picking.sized(graph), Passes.sized(graph))

                def attempt(w: Lister, search: Search, trials: Store, out: Store) -> bool:
                    room = w, search, trials, out
                    open_cost = np.full(graph.arc_count, np.inf)
                    return _rule_pairs(
                        rule, slack, graph.arcs, prices, self.most, *ends, targets, open_cost, *scratch, *room
                    )

                routes = _with_room(graph, attempt)
                return replace(routes, pair=rows[routes.pair])

            blocks = cut_by_key(demand.origin[pairs], SEARCH_WORK * graph.arc_count, graph.arc_count + 100 * self.most)
            return map_blocks(work, blocks, threads, stage)

        turns = rule_turns(graph, rule, prices.cost, demand, threads, feedback)
        return _gather(
            routes
            for pairs, targets, stage in turns
            for routes in blocks_of(np.arange(len(demand))[pairs], targets, stage)
        )


def _first_of_each(routes: Routes, order: np.ndarray, most: int) -> Routes:
    """The first routes of each pair, in an order that keeps pairs together."""
    starts = run_starts(routes.pair[order])
    return routes.take(order[np.arange(len(order)) - np.repeat(starts[:-1], np.diff(starts)) < most])


def _labels(graph: Graph, cost: np.ndarray) -> Iterator[np.ndarray]:
    """Least time, fewest transfers, least time at transfers, fewest stops and least crowding."""
    for label in (graph.time, graph.change, graph.transfer, graph.segment >= 0, attribute(graph, "crowding")):
        yield label + _TIE_BREAK * cost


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


def _with_room(graph: Graph, attempt: Callable[..., bool]) -> Routes:
    """Run a kernel with ever larger stores until they suffice."""
    room = _ROOM
    while room <= _MOST_ROOM:
        search, out = Search.sized(graph.node_count, graph.arc_count), Store.sized(room)
        search.label[:] = np.inf
        if attempt(Lister.sized(graph, room), search, Store.sized(room), out):
            count = out.used[0]
            arcs = Ragged(out.start[: count + 1].copy(), out.arcs[: out.start[count]].copy())
            return Routes(out.pair[:count].copy(), arcs, out.value[:count].copy())
        room *= 4
    raise _too_many()


@lean_kernel
def _search_pairs(
    g: Arcs,
    back: Backward,
    cost: np.ndarray,
    back_cost: np.ndarray,
    kind: int,
    most: int,
    stretch: float,
    penalty: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
    tree: Search,
    w: Lister,
    search: Search,
    trials: Store,
    out: Store,
) -> bool:
    """Pairs are sorted by destination. Returns False if a store is too small."""
    for p in range(len(origin)):
        o, end = origin[p], g.sink[destination[p]]
        if p == 0 or destination[p] != destination[p - 1]:
            least_costs(back.first, back.tail, back_cost, end, len(w.s), tree)
            for i in range(len(w.s)):
                w.s[i], w.onward[i] = tree.label[i], back.arc[tree.pred[i]] if len(cost) else 0
        least = w.s[g.source[o]]
        if least == np.inf:
            continue
        if kind == _PENALTY:
            found = penalised_routes(g, cost, o, end, penalty, most, p, w, search, out)
        elif kind == _ELIMINATION:
            found = eliminated_routes(g, cost, o, end, most, p, w, search, out)
        else:
            limit = stretch * least * (1.0 + EQUAL) if stretch < np.inf else np.inf
            found = cheapest_routes(g, cost, o, end, True, most, limit, p, w, search, trials, out)
            if found == 0:  # forbidden transfers can leave only routes that pass a station twice
                found = cheapest_routes(g, cost, o, end, False, 1, np.inf, p, w, search, trials, out)
        if found == NO_ROOM:
            return False
    return True


@lean_kernel
def _rule_pairs(
    rule: int,
    slack: float,
    g: Arcs,
    prices: Prices,
    most: int,
    origin: np.ndarray,
    destination: np.ndarray,
    targets: Targets,
    open_cost: np.ndarray,
    r: Search,
    pick: Picking,
    passes: Passes,
    w: Lister,
    search: Search,
    trials: Store,
    out: Store,
) -> bool:
    """The cheapest routes on each pair's arcs, valued at their probability among all routes on those arcs."""
    count, kept = 0, pick.kept
    for p in range(len(origin)):
        o, d = origin[p], destination[p]
        if p == 0 or o != origin[p - 1]:
            count = start_origin(rule, g, prices, o, r, pick, passes)
        end, row = g.sink[d], targets.slot[d]
        if r.label[end] == np.inf:
            continue
        if rule > SINGLE_PASS:
            count = pair_arcs(rule, slack, g, prices.cost, o, d, r, targets.s[row], targets.rank[row], pick)
        theta = pair_theta(prices.theta, prices.relative, r.label[end])
        logs = forward(g, prices, theta, r.label, g.source[o], kept, count, passes)
        log_sum = passes.weight[end] if logs else math.log(passes.weight[end])
        w.s[end] = 0.0
        for k in range(count - 1, -1, -1):
            a = kept[k]
            open_cost[a] = prices.cost[a]
            if prices.cost[a] + w.s[g.head[a]] < w.s[g.tail[a]]:
                w.s[g.tail[a]], w.onward[g.tail[a]] = prices.cost[a] + w.s[g.head[a]], a
        first = out.used[0]
        if cheapest_routes(g, open_cost, o, end, False, most, np.inf, p, w, search, trials, out) == NO_ROOM:
            return False
        for k in range(first, out.used[0]):
            out.value[k] = math.exp(-theta * max(out.value[k] - r.label[end], 0.0) - log_sum)
        for k in range(count):
            open_cost[kept[k]] = w.s[g.tail[kept[k]]] = np.inf
        w.s[end] = np.inf
    return True
