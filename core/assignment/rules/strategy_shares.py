"""Steps 2 and 3 of a strategy: how riders split at each node, worked out from the destinations outwards.

θ is by lane. The optimal rule takes the best, and lets ties pass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit import inlined, lane_kernel
from ...lanes import Lanes, Mask, any_of, exp, load, log, mask_of, maximum, minimum, select, splat, store
from ...network.ranks import EQUAL
from .strategy_labels import Layout, Terms
from .strategy_order import Turns

_TINIEST = 1e-200


class Split(NamedTuple):
    """The last axis of each is the lane. A value holds in the lanes where its node has had a turn."""

    v: np.ndarray  # [node]
    share: np.ndarray  # [arc] of those at its tail, where it is kept
    wait: np.ndarray  # [platform] the mean, by the clock
    theta: np.ndarray  # [1]
    choice: np.ndarray  # [step of the turn in hand] its cost + V, and then its weight


@lane_kernel
def split_riders(
    g: Layout, t: Terms, frequency: np.ndarray, optimal: bool, ends: np.ndarray, u: np.ndarray, o: Turns, s: Split
) -> None:
    for end in ends:
        store(s.v, end, 0.0)
    for turn in range(len(o.node)):
        i, mine, arcs = o.node[turn], mask_of(o.lanes[turn]), o.arc[o.first[turn] : o.first[turn + 1]]
        waits = g.low <= i < g.high
        if len(arcs) == 1:  # the usual case, which needs none of the rest
            a = arcs[0]
            v = t.cost[a] + load(s.v, g.head[a])
            put(s.share, a, mine, splat(1.0))
            if waits:
                v = v + t.half_wait / t.felt[a]
                put(s.wait, i - g.low, mine, splat(0.5 / frequency[a] if t.felt[a] < np.inf else 0.0))
        else:
            v = splat(np.inf)
            for k in range(len(arcs)):
                c = select(mask_of(o.kept[arcs[k]]) & mine, t.cost[arcs[k]] + load(s.v, g.head[arcs[k]]), np.inf)
                store(s.choice, k, c)
                v = minimum(c, v)
            if waits:
                v, wait = _board(t, frequency, optimal, arcs, v, load(u, i), s)
                put(s.wait, i - g.low, mine, wait)
            else:
                v = _choose(optimal, len(arcs), v, s)
            for k in range(len(arcs)):
                put(s.share, arcs[k], mine, load(s.choice, k))
        put(s.v, i, mine, v)


@inlined
def put(array: np.ndarray, row: int, lanes: Mask, x: Lanes) -> None:
    """Store some lanes, and leave the others."""
    store(array, row, select(lanes, x, load(array, row)))


@inlined
def _liking(optimal: bool, theta: Lanes, excess: Lanes, size: Lanes) -> Lanes:
    """min(1, exp(−θ (c − V))), given c − V; or 0 for what is no choice. Ties are judged against ``size``."""
    if optimal:
        return select(excess <= EQUAL * size, 1.0, 0.0)
    return select(excess < np.inf, exp(minimum(-theta * excess, 0.0)), 0.0)


@inlined
def _choose(optimal: bool, count: int, least: Lanes, s: Split) -> Lanes:
    """Aboard and at the origin: logit in cost + V. Returns the logsum."""
    theta, total = load(s.theta, 0), splat(0.0)
    for k in range(count):
        weight = _liking(optimal, theta, load(s.choice, k) - least, least)
        store(s.choice, k, weight)
        total = total + weight
    each = 1.0 / total
    for k in range(count):
        store(s.choice, k, load(s.choice, k) * each)
    return least if optimal else least - select(theta > 0.0, log(total) / theta, 0.0)


@inlined
def _board(
    t: Terms, frequency: np.ndarray, optimal: bool, arcs: np.ndarray, least: Lanes, u: Lanes, s: Split
) -> tuple[Lanes, Lanes]:
    """At a platform: an offer's share is in proportion to f × min(1, exp(−θ (c − V))). Returns V and the wait.

    Offers without a wait are choices of their own, each against waiting for the rest. Costs count from the ``least``,
    and ties are judged against the label, since a logsum can be negative.
    """
    theta, at_once, best = load(s.theta, 0), splat(np.inf), splat(np.inf)
    for k in range(len(arcs)):
        c = load(s.choice, k) - least
        store(s.choice, k, c)
        if t.felt[arcs[k]] < np.inf:
            best = minimum(c, best)
        else:
            at_once = minimum(c, at_once)
    waiting, limit = _attractive(t, arcs, best, u, s.choice)
    v = minimum(waiting, at_once)
    waits = total = _liking(optimal, theta, waiting - v, u + v)
    felt = real = splat(0.0)
    for k in range(len(arcs)):
        c, f = load(s.choice, k), t.felt[arcs[k]]
        if f < np.inf:
            weight = select(c < limit, 1.0, 0.0) if optimal else _liking(False, theta, c - waiting, u)
            felt, real, weight = felt + weight * f, real + weight * frequency[arcs[k]], weight * f
        else:
            weight = _liking(optimal, theta, c - v, u + v)
            total = total + weight
        store(s.choice, k, weight)
    waits = waits / total
    for k in range(len(arcs)):
        weight = load(s.choice, k)
        store(
            s.choice,
            k,
            select(weight > 0.0, weight / felt * waits if t.felt[arcs[k]] < np.inf else weight / total, 0.0),
        )
    return least + v, select(real > 0.0, 0.5 / real * waits, 0.0)


@inlined
def _attractive(t: Terms, arcs: np.ndarray, best: Lanes, u: Lanes, offers: np.ndarray) -> tuple[Lanes, Lanes]:
    """The cost of waiting for the attractive offers, and a limit that only they are below.

    All are taken, and then those dropped that cost as much as waiting for the set, until none is left to drop.
    """
    limit, floor = splat(np.inf), best + EQUAL * (u + best) + _TINIEST
    while True:
        f, fc, worst = splat(0.0), splat(t.half_wait), splat(0.0)
        for k in range(len(arcs)):
            if t.felt[arcs[k]] < np.inf:
                c = load(offers, k)
                taken = c < limit
                own, c = select(taken, t.felt[arcs[k]], 0.0), select(taken, c, 0.0)
                f, fc, worst = f + own, fc + own * c, maximum(c, worst)
        waiting = minimum(fc / f, np.inf)
        limit = minimum(maximum(waiting - EQUAL * (u + waiting), floor), limit)
        if not any_of(worst >= limit):
            return waiting, limit
