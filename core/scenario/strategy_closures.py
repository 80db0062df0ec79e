"""Closures under strategies, found by mending each destination's strategy where a closure breaks it.

Closing arcs only raises labels, and only at the nodes whose best strategy took one. Other nodes change by no more
than their riders' chance of meeting such a node or arc. Where that is negligible, a node is left as it was.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.rules.strategy_labels import Labels, Layout, Terms, label
from ..assignment.rules.strategy_order import UNSEEN, Group, Turns
from ..assignment.rules.strategy_riders import look_ahead
from ..assignment.rules.strategy_shares import Split, put
from ..assignment.rules.strategy_sweeps import Groups, Sweep, Sweeps
from ..jit import lane_kernel
from ..lanes import WIDTH, bits, load, mask_of, select, splat, store
from ..network.costs import Costs
from ..parallel import map_blocks

# The columns of a closure's losses.
MINUTES, BENEFIT, STRANDED, REDONE = range(4)

ROUNDING = 1e-10  # minutes
_UNLIKELY = 1e-9  # a chance; it moves a logsum by that over θ
_NEARLY, _NEARLY_NOTHING = 1e-8, 1e-150  # an arc that adds less than this to a label may be part of it


class Values(NamedTuple):
    """Each is indexed [node, lane]."""

    u: np.ndarray
    v: np.ndarray
    minutes: np.ndarray  # by the clock, from there on


class Damage(NamedTuple):
    """What one closure does to a group's strategies. Sets of lanes are held as bits."""

    chance: np.ndarray  # [node, lane] of meeting a closed arc, or a node that is raised
    reached: np.ndarray  # [node] the lanes in which that is above 0
    raised: np.ndarray  # [node] those in which its label may rise
    broken: np.ndarray  # [node] those in which it is to be worked out again


def strategy_losses(
    loader: Loader, costs: Costs, trips: np.ndarray, closed: Sequence[np.ndarray], threads: int, feedback: Feedback
) -> np.ndarray:
    """[closure, column] for one class. Each of ``closed`` lists arcs. The loader's pairs all have a route."""
    graph, waiting = loader.graph, costs.waiting
    theta = costs.theta if loader.method.loading.logit else np.inf
    groups, sweeps = Groups.of(graph, loader.demand), Sweeps(graph)
    terms = Terms.of(costs.base, waiting.frequency * waiting.appeal, waiting.weight)
    minutes = (graph.time + waiting.crossing * graph.crossing)[:, None]
    unlikely, quiet = _UNLIKELY * min(theta, 1.0), feedback.part(0, 0)

    def values(sweep: Sweep) -> Values:
        return Values(sweep.labels.u, sweep.split.v, sweep.by_node("minutes"))

    def mend(sweep: Sweep, group: Group, t: Terms) -> Turns:
        turns = sweep.share_out(group, t, t, waiting.frequency, theta)
        look_ahead(sweep.layout, minutes, 0, group.ends, turns, sweep.split, sweep.by_node("minutes"))
        return turns

    def work(k: int) -> np.ndarray:
        group, t, losses = groups[k], terms._replace(cost=terms.cost.copy()), np.zeros((len(closed), REDONE + 1))
        with sweeps.borrowed() as whole, sweeps.borrowed() as sweep:
            g, w, before, after = sweep.layout, sweep.labels, values(whole), values(sweep)
            whole.start(group, t)
            turns = mend(whole, _from_everywhere(group, graph.arcs.inner), t)  # a detour may pass any node
            for mine, theirs in zip((*w, *after), (*whole.labels, *before)):
                mine[:] = theirs
            damage = Damage(sweep.by_node("chance"), *np.zeros((3, graph.node_count), np.int32))
            for arcs, lost in zip(closed, losses):
                quiet.step()
                t.cost[arcs] = np.inf
                _trace(g, t, before.u, turns, whole.split, unlikely, damage)
                if _reopen(g, group, damage, w, sweep.pending):
                    label(g, t, w)
                    mend(sweep, group, t)
                    _settle(group, trips, damage.broken, before, after, lost)
                t.cost[arcs] = terms.cost[arcs]
        return losses

    total = sum(map_blocks(work, range(len(groups)), threads, feedback), np.zeros((len(closed), REDONE + 1)))
    if theta == 0:  # there is no logsum
        total[total[:, REDONE] > 0, BENEFIT] = np.nan
    return total


def _from_everywhere(group: Group, nodes: int) -> Group:
    start, lane = np.divmod(np.arange(nodes * len(group.ends)), len(group.ends))
    return group._replace(start=start, lane=lane)


@lane_kernel
def _trace(g: Layout, t: Terms, u: np.ndarray, o: Turns, s: Split, unlikely: float, d: Damage) -> None:
    """Follow the damage from the arcs that ``t`` closes towards the origins, through the strategies as they were."""
    for i in range(len(d.reached)):
        d.reached[i] = d.raised[i] = d.broken[i] = 0
    for turn in range(len(o.node)):
        i, chance, raised, met = o.node[turn], splat(0.0), 0, False
        for step in range(o.first[turn], o.first[turn + 1]):
            a = o.arc[step]
            j, shut = g.head[a], t.cost[a] == np.inf
            lanes = o.kept[a] & o.lanes[turn] & (UNSEEN if shut else d.reached[j])
            if lanes:
                met, ahead = True, splat(1.0) if shut else load(d.chance, j)
                chance = select(mask_of(lanes), chance + load(s.share, a) * ahead, chance)
                best = load(u, j) + (0.0 if shut else t.cost[a]) <= load(u, i) * (1.0 + _NEARLY) + _NEARLY_NOTHING
                raised |= bits(best) & lanes & (UNSEEN if shut else d.raised[j])
        if met:
            chance = select(mask_of(raised), 1.0, chance)
            put(d.chance, i, mask_of(o.lanes[turn]), chance)
            d.raised[i] |= raised
            d.reached[i] |= bits(chance > 0.0)
            d.broken[i] |= bits(chance > unlikely)


@lane_kernel
def _reopen(g: Layout, group: Group, d: Damage, w: Labels, pending: np.ndarray) -> bool:
    """Mark what is broken as yet to be worked out, and say whether any pair's strategy is."""
    needed = False
    for k in range(len(group.pair)):
        needed |= d.broken[group.start[k]] >> group.lane[k] & 1 != 0
    for i in range(len(pending) if needed else 0):
        pending[i] = d.broken[i] | 1 << WIDTH if d.broken[i] else 0
        if d.broken[i]:
            put(w.u, i, mask_of(d.raised[i] if i < g.entry else UNSEEN), splat(np.inf))
            w.stale[i] = d.raised[i] != 0
    return needed


@lane_kernel
def _settle(
    group: Group, trips: np.ndarray, broken: np.ndarray, before: Values, after: Values, lost: np.ndarray
) -> None:
    """Add up what the pairs lose, and put back what was changed."""
    for k in range(len(group.pair)):
        i, lane, own = group.start[k], group.lane[k], trips[group.pair[k]]
        if broken[i] >> lane & 1:
            if after.u[i, lane] == np.inf:
                lost[STRANDED] += own
                continue
            longer, dearer = after.minutes[i, lane] - before.minutes[i, lane], after.v[i, lane] - before.v[i, lane]
            lost[MINUTES] += own * longer * (abs(longer) >= ROUNDING)
            lost[BENEFIT] += own * dearer * (abs(dearer) >= ROUNDING)
            lost[REDONE] += 1.0
    for i in range(len(broken)):
        if broken[i]:
            store(after.u, i, load(before.u, i))
            store(after.v, i, load(before.v, i))
            store(after.minutes, i, load(before.minutes, i))
