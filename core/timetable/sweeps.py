"""One sweep back through the hops for their values, and one forward for the flows, for sixteen destinations at once.

u is the least cost from a hop's departure to the destination. V is its logsum, held as θ V so that θ may be 0.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ..jit import inlined, lane_kernel
from ..lanes import Lanes, any_of, exp, load, log, minimum, select, splat, store, total

RIDE, WAIT, WALK, CHANGES = range(4)  # the first measures; any others are summed over the hops
TIE = 1e-8  # minutes: costs this close are equal
NEGLIGIBLE = 36.0  # an option that is worse by this much, times θ, has a share that rounding would lose
_INSTANT = 1e-6  # the least cost of a change between hops of no duration, so that nobody goes round for nothing


class Steps(NamedTuple):
    """Hops and their options, at the costs of one class."""

    departure: np.ndarray  # [hop]
    arrival: np.ndarray
    slot: np.ndarray
    ride: np.ndarray  # the cost of riding it
    knot_first: np.ndarray
    knot_last: np.ndarray
    first: np.ndarray  # [hop + 1]
    target: np.ndarray  # [option]
    link: np.ndarray
    change: np.ndarray  # [link] whether it is one
    walk: np.ndarray
    base: np.ndarray  # its cost, and
    rate: np.ndarray  # that of each minute from the arrival to the departure
    theta: float  # 1 under the optimal rule, where V is u
    optimal: bool


class Values(NamedTuple):
    """One thread's arrays, which are [row, lane] but for the last two."""

    u: np.ndarray  # [hop]
    v: np.ndarray
    flow: np.ndarray  # [hop] riders who are yet to be moved on; no rows if only measuring
    means: np.ndarray  # [hop × measure] from its departure on; no rows if only loading
    exit_cost: np.ndarray  # [slot] of ending the trip at its head
    exit_walk: np.ndarray
    exit_flow: np.ndarray
    share: np.ndarray  # [kept option of one hop]
    kept: np.ndarray
    cost: np.ndarray  # [option of one hop]


@inlined
def add(array: np.ndarray, row: int, x: Lanes) -> None:
    store(array, row, load(array, row) + x)


@inlined
def part(share: Lanes, x: Lanes) -> Lanes:
    """Where there is no share, ``x`` may be anything."""
    return select(share > 0.0, share * x, 0.0)


@inlined
def _least(steps: Steps, values: Values, hop: int) -> Lanes:
    """m, the least cost on arriving. It leaves the cost of each option in ``values``."""
    least, first = load(values.exit_cost, steps.slot[hop]), steps.first[hop]
    for option in range(first, steps.first[hop + 1]):
        target, link = steps.target[option], steps.link[option]
        cost = steps.base[link] + steps.rate[link] * (steps.departure[target] - steps.arrival[hop])
        if cost < _INSTANT and steps.change[link] and steps.arrival[target] == steps.departure[hop]:
            cost = _INSTANT
        values.cost[option - first] = cost
        least = minimum(load(values.u, target) + cost, least)
    return least


@inlined
def _split(steps: Steps, values: Values, hop: int, least: Lanes) -> tuple[int, Lanes, Lanes, Lanes]:
    """Leave the kept options and their weights in ``values``.

    Gives their number, the weight of ending the trip, the sum of all weights, and the θ (cost + V) of a weight of 1.
    """
    leave, first, count = load(values.exit_cost, steps.slot[hop]), steps.first[hop], 0
    going = (leave > 0.0) & (least < inf)
    tied, nearer = select(going, least + TIE, -inf), select(going, least - TIE, -inf)
    ending = best = select((leave < inf) & ((least > TIE) | (leave <= TIE)), steps.theta * leave, inf)
    for option in range(first, steps.first[hop + 1]):
        target, cost = steps.target[option], values.cost[option - first]
        u = load(values.u, target)
        keep = u + cost <= tied
        if not steps.optimal:
            keep = keep | (u < nearer)
        if any_of(keep):
            value = select(keep, load(values.v, target) + steps.theta * cost, inf)
            best = minimum(value, best)
            store(values.share, count, value)
            values.kept[count] = option
            count += 1
    ending = weights = weight_of(ending - best, steps.optimal)
    used = 0
    for k in range(count):
        weight = weight_of(load(values.share, k) - best, steps.optimal)
        if any_of(weight > 0.0):
            weights = weights + weight
            store(values.share, used, weight)
            values.kept[used] = values.kept[k]
            used += 1
    return used, ending, weights, best


@inlined
def weight_of(gap: Lanes, optimal: bool) -> Lanes:
    """Of an option that is so much worse than the best. The gap is NaN if neither leads anywhere."""
    if not optimal and any_of((gap > 0.0) & (gap < NEGLIGIBLE)):
        return select(gap < NEGLIGIBLE, exp(-gap), 0.0)
    return select(gap <= TIE, 1.0, 0.0)


@inlined
def _measure(
    steps: Steps, values: Values, amounts: np.ndarray, hop: int, count: int, ending: Lanes, weights: Lanes
) -> bool:
    """Store the hop's means. Gives whether any has changed."""
    size, changed = amounts.shape[1], False
    for measure in range(size):
        mean = part(ending, load(values.exit_walk, steps.slot[hop])) if measure == WALK else splat(0.0)
        for k in range(count):
            target, link = steps.target[values.kept[k]], steps.link[values.kept[k]]
            between, own = steps.departure[target] - steps.arrival[hop], 0.0
            if not steps.change[link]:
                own = between if measure == RIDE else 0.0
            elif measure == WALK:
                own = min(steps.walk[link], between)
            elif measure == WAIT:
                own = max(between - steps.walk[link], 0.0)
            elif measure == CHANGES:
                own = 1.0
            mean = mean + part(load(values.share, k), load(values.means, target * size + measure) + own)
        mean = select(weights > 0.0, mean / weights, 0.0) + amounts[hop, measure]
        if steps.knot_first[hop] >= 0:
            before = load(values.means, hop * size + measure)
            changed = changed or any_of((mean != before) & ((mean == mean) | (before == before)))
        store(values.means, hop * size + measure, mean)
    return changed


@lane_kernel
def sweep_back(steps: Steps, values: Values, amounts: np.ndarray) -> None:
    """u and V; and the means of ``amounts``, which is [hop, measure]. The u of a knot must start as infinite."""
    hop, changed, rounds = len(steps.slot) - 1, False, 0
    while hop >= 0:
        least = _least(steps, values, hop)
        u = v = least + steps.ride[hop]
        if any_of(least < inf) and (amounts.shape[1] > 0 or not steps.optimal):
            count, ending, weights, best = _split(steps, values, hop, least)
            if not steps.optimal:
                v = best + steps.theta * steps.ride[hop]
                if any_of(weights > 1.0):
                    v = v - log(select(weights > 1.0, weights, 1.0))
            changed = _measure(steps, values, amounts, hop, count, ending, weights) or changed
        if steps.knot_first[hop] >= 0:
            changed = changed or any_of((u != load(values.u, hop)) | (v != load(values.v, hop)))
        store(values.u, hop, u)
        store(values.v, hop, v)
        if steps.knot_first[hop] != hop:
            hop -= 1
        elif changed and rounds < 3 * (steps.knot_last[hop] - hop + 1):  # u settles, then V, and then the means
            hop, changed, rounds = steps.knot_last[hop], False, rounds + 1
        else:
            hop, changed, rounds = hop - 1, False, 0


@lane_kernel
def sweep_forward(steps: Steps, values: Values, option_flow: np.ndarray) -> None:
    """Move the riders in ``values.flow`` on to their destinations, which leaves it empty."""
    hop, moved, rounds = 0, False, 0
    while hop < len(steps.slot):
        flow = load(values.flow, hop)
        if any_of(flow > 0.0):
            store(values.flow, hop, 0.0)
            count, ending, weights, _ = _split(steps, values, hop, _least(steps, values, hop))
            flow = select(flow > 0.0, flow / weights, 0.0)
            add(values.exit_flow, steps.slot[hop], flow * ending)
            for k in range(count):
                option, riders = values.kept[k], flow * load(values.share, k)
                add(values.flow, steps.target[option], riders)
                option_flow[option] += total(riders)
                moved = moved or steps.target[option] <= hop
        if steps.knot_last[hop] != hop:
            hop += 1
        elif moved and rounds <= hop - steps.knot_first[hop]:
            hop, moved, rounds = steps.knot_first[hop], False, rounds + 1
        else:
            hop, moved, rounds = hop + 1, False, 0
