"""How the flows of logit strategies change with the costs: exactly, and for many directions from one labelling.

The kept arcs are held. The change in each V is carried outwards from the destination, as V itself is, and the change
in trips back from the origins. A share is in proportion to exp(−θ (c − V)), at a platform at most 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.rules.strategy_labels import Layout, Terms
from ..assignment.rules.strategy_order import Turns
from ..assignment.rules.strategy_riders import spread
from ..assignment.rules.strategy_shares import Split, put
from ..assignment.rules.strategy_sweeps import Groups, Sweeps
from ..jit import inlined, lane_kernel
from ..lanes import Lanes, Mask, load, mask_of, select, splat, store, total
from ..network.costs import Costs
from ..network.ranks import EQUAL
from ..parallel import map_blocks


class Direction(NamedTuple):
    cost: np.ndarray  # [arc]
    theta: float
    half_wait: float


def has_strategy_slopes(loader: Loader) -> bool:
    """Offers without a wait follow a rule of their own, which is left to differences."""
    graph, loading = loader.graph, loader.method.loading
    return loading.platforms and loading.logit and bool(np.isfinite(graph.frequency[graph.boarding > 0]).all())


def strategy_slopes(loader: Loader, costs: Costs, nudged: Sequence[Costs], feedback: Feedback) -> np.ndarray:
    """[arc, direction] the first-order change in flow from ``costs`` to each of ``nudged``."""
    graph, waiting, sweeps = loader.graph, costs.waiting, Sweeps(loader.graph)

    def work(groups: Groups, t: Terms, directions: list[Direction], block: range) -> np.ndarray:
        out, flow = np.zeros((len(directions), graph.arc_count)), np.zeros((graph.arc_count, 1))
        with sweeps.borrowed() as sweep:
            g, s = sweep.layout, sweep.split
            riders, of_v, of_riders = map(sweep.by_node, ("riders", "change in V", "change in riders"))
            for group in map(groups.__getitem__, block):
                turns = sweep.solve(group, t, t, t.felt, costs.theta)
                spread(g, group, groups.demand.trips, 0, turns, s, riders, flow)
                for direction, slopes in zip(directions, out):
                    of_v[group.ends] = of_riders[:] = 0.0
                    _change_values(g, t, direction, turns, s, of_v)
                    _change_riders(g, t, direction, turns, s, of_v, riders, of_riders, slopes)
        return out

    found = np.zeros((len(nudged), graph.arc_count))
    for _, divisor, demand, stage in loader.groups(any(c.crowding.any() for c in (costs, *nudged)), feedback):
        groups, t = Groups.of(graph, demand), Terms.of(costs.at(divisor), waiting.frequency, waiting.weight)
        directions = [
            Direction(to.at(divisor) - t.cost, float(to.theta - costs.theta), to.waiting.weight / 2 - t.half_wait)
            for to in nudged
        ]
        found += sum(map_blocks(partial(work, groups, t, directions), groups.blocks(), loader.threads, stage))
    return np.ascontiguousarray(found.T)


@inlined
def _excess(g: Layout, t: Terms, s: Split, i: int, a: int) -> tuple[Lanes, Mask]:
    """c − V where the arc has a share, and whether it is then an attractive offer."""
    v, used = load(s.v, i), load(s.share, a) > 0.0
    excess = select(used, t.cost[a] + load(s.v, g.head[a]) - v, 0.0)
    return excess, used & (excess <= (EQUAL * (1.0 + abs(v)) if g.low <= i < g.high else splat(-np.inf)))


@lane_kernel
def _change_values(g: Layout, t: Terms, d: Direction, o: Turns, s: Split, of_v: np.ndarray) -> None:
    theta_share = d.theta / load(s.theta, 0)
    for turn in range(len(o.node)):
        i = o.node[turn]
        waits = g.low <= i < g.high
        change, weights = splat(d.half_wait if waits else 0.0), splat(0.0)
        for a in o.arc[o.first[turn] : o.first[turn + 1]]:
            excess, attractive = _excess(g, t, s, i, a)
            weight = select(attractive, t.felt[a], 0.0) if waits else load(s.share, a)
            of_c = d.cost[a] + load(of_v, g.head[a])
            change = select(weight > 0.0, change + weight * (of_c if waits else of_c + excess * theta_share), change)
            weights = weights + weight
        put(of_v, i, mask_of(o.lanes[turn]), change / weights if waits else change)


@lane_kernel
def _change_riders(
    g: Layout,
    t: Terms,
    d: Direction,
    o: Turns,
    s: Split,
    of_v: np.ndarray,
    riders: np.ndarray,
    of_riders: np.ndarray,
    out: np.ndarray,
) -> None:
    """``s.choice`` takes the change in the logarithm of what each share is in proportion to."""
    for turn in range(len(o.node) - 1, -1, -1):
        i, mine, arcs = o.node[turn], mask_of(o.lanes[turn]), o.arc[o.first[turn] : o.first[turn + 1]]
        mean = splat(0.0)
        for k in range(len(arcs)):
            a = arcs[k]
            excess, attractive = _excess(g, t, s, i, a)
            of_excess = d.cost[a] + load(of_v, g.head[a]) - load(of_v, i)
            moves = ~attractive & (load(s.share, a) > 0.0)
            store(s.choice, k, select(moves, -load(s.theta, 0) * of_excess - d.theta * excess, 0.0))
            mean = mean + load(s.share, a) * load(s.choice, k)
        for k in range(len(arcs)):
            a = arcs[k]
            change = load(s.share, a) * (load(of_riders, i) + load(riders, i) * (load(s.choice, k) - mean))
            change = select(mine, change, 0.0)
            store(of_riders, g.head[a], load(of_riders, g.head[a]) + change)
            out[a] += total(change)
