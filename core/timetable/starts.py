"""Riders appear evenly over a window, and choose among the first departure of each slot in reach.

Between two departures their shares do not change, so the integral is a sum. The slots are the leaves of a binary tree,
in which a node holds the logsum of all below it. Riders gather at the root, and are handed down a branch only when its
departure leaves. A departure thus costs the depth of the tree, however many slots there are.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ..jit import inlined, lane_kernel, lean_kernel
from ..lanes import any_of, load, log, maximum, minimum, select, splat, store, total
from .sweeps import RIDE, WAIT, WALK, Steps, Values, add, part, weight_of
from .walkers import riding

# What is summed over a window, at one rider a minute. The measures follow.
SERVED, RIDDEN, IN_TIME, LEAST, LOGSUM, MEASURES = range(6)


class Origins(NamedTuple):
    first: np.ndarray  # [place + 1] its first entry
    slot: np.ndarray  # [entry]
    station: np.ndarray  # where it boards
    walk: np.ndarray
    cost: np.ndarray  # of the walk and of boarding
    slot_first: np.ndarray  # as in `Hops`
    by_slot: np.ndarray
    wait: float  # the cost of a minute
    horizon: float  # nobody waits for a departure that is longer than this after their window
    cutoff: float  # the minutes of a trip that is `IN_TIME`


class Windows(NamedTuple):
    """Each is an origin and a time, with a lane for each destination."""

    origin: np.ndarray  # [window]
    start: np.ndarray
    end: np.ndarray
    rate: np.ndarray  # [window, lane] trips a minute
    on_foot: np.ndarray  # [window, lane] the cost of walking all the way
    sums: np.ndarray  # [window × sum, lane]
    station: np.ndarray  # [1, lane] the destination, if it is a station: nobody walks there to board


class Tree(NamedTuple):
    """Node k has the children 2 k and 2 k + 1, and the root is 1. The first six arrays are [node, lane]."""

    best: np.ndarray  # the least θ (cost + V) below it, for one who appears as the window opens
    weights: np.ndarray  # their sum, in which that best one counts as 1
    left: np.ndarray  # the share of its first child
    riders: np.ndarray  # who are yet to be handed down
    least: np.ndarray  # the least cost + u below it
    arrival: np.ndarray  # the mean time of reaching the destination
    soonest: np.ndarray  # [node] the leaf below it whose departure is next
    leaves: np.ndarray  # [leaf] when one must set out for it. Times count from the window's start
    at: np.ndarray  # [leaf] its departure, in ``by_slot``


class Boarded(NamedTuple):
    hop: np.ndarray  # [hop] the riders who start on it
    entry: np.ndarray  # [entry] and by it


@lean_kernel
def _offer(
    steps: Steps, values: Values, origins: Origins, windows: Windows, tree: Tree, w: int, leaf: int, entry: int
) -> None:
    """Put a leaf's departure into the tree."""
    size, at = len(values.means) // len(values.u), tree.at[leaf]
    tree.soonest[leaf], tree.leaves[leaf] = leaf, inf
    store(tree.weights, leaf, 1.0)
    store(tree.best, leaf, inf)
    store(tree.least, leaf, inf)
    if entry < 0 or at == origins.slot_first[origins.slot[entry] + 1]:
        return
    hop = origins.by_slot[at]
    if steps.departure[hop] > windows.end[w] + origins.horizon:
        return
    tree.leaves[leaf] = steps.departure[hop] - origins.walk[entry] - windows.start[w]
    cost = origins.cost[entry] + origins.wait * tree.leaves[leaf]
    elsewhere = load(windows.station, 0) != origins.station[entry]
    store(tree.best, leaf, select(elsewhere, load(values.v, hop) + steps.theta * cost, inf))
    if size:
        store(tree.least, leaf, select(elsewhere, load(values.u, hop) + cost, inf))
        row = hop * size
        minutes = load(values.means, row + RIDE) + load(values.means, row + WAIT) + load(values.means, row + WALK)
        store(tree.arrival, leaf, minutes + (steps.departure[hop] - windows.start[w]))


@inlined
def _join(tree: Tree, node: int, optimal: bool, measuring: bool) -> None:
    """Work a node out from its children."""
    a, b = 2 * node, 2 * node + 1
    first, second = load(tree.best, a), load(tree.best, b)
    worse, ahead = weight_of(abs(first - second), optimal), first <= second
    left = load(tree.weights, a) * select(ahead, 1.0, worse)
    weights = left + load(tree.weights, b) * select(ahead, worse, 1.0)
    left = left / weights
    store(tree.best, node, minimum(first, second))
    store(tree.weights, node, weights)
    store(tree.left, node, left)
    tree.soonest[node] = tree.soonest[a if tree.leaves[tree.soonest[a]] <= tree.leaves[tree.soonest[b]] else b]
    if measuring:
        store(tree.least, node, minimum(load(tree.least, a), load(tree.least, b)))
        store(tree.arrival, node, part(left, load(tree.arrival, a)) + part(1.0 - left, load(tree.arrival, b)))


@inlined
def _hand_down(tree: Tree, node: int) -> None:
    riders = load(tree.riders, node)
    left = riders * load(tree.left, node)
    add(tree.riders, 2 * node, left)
    add(tree.riders, 2 * node + 1, riders - left)
    store(tree.riders, node, 0.0)


@lean_kernel
def _board(
    values: Values, origins: Origins, windows: Windows, tree: Tree, boarded: Boarded, w: int, leaf: int, entry: int
) -> None:
    """The riders who have come down to a leaf take its departure."""
    riders = load(tree.riders, leaf)
    if not any_of(riders > 0.0):
        return
    store(tree.riders, leaf, 0.0)
    size, hop = len(values.means) // len(values.u), origins.by_slot[tree.at[leaf]]
    row = w * (len(windows.sums) // len(windows.origin)) + MEASURES
    add(windows.sums, row + WAIT, riders * tree.leaves[leaf])
    add(windows.sums, row + WALK, riders * origins.walk[entry])
    for measure in range(size):
        add(windows.sums, row + measure, part(riders, load(values.means, hop * size + measure)))
    if not size:
        trips = riders * load(windows.rate, w)
        add(values.flow, hop, trips)
        boarded.hop[hop] += total(trips)
        boarded.entry[entry] += total(trips)


@lean_kernel
def _appear(
    steps: Steps, origins: Origins, windows: Windows, tree: Tree, w: int, now: float, until: float, measuring: bool
) -> None:
    """People appear at the root, from one departure to the next."""
    row, span, middle = w * (len(windows.sums) // len(windows.origin)), until - now, (now + until) / 2
    value, walk, rate = load(tree.best, 1), load(windows.on_foot, w), steps.theta * origins.wait
    walkable = walk < inf
    riders = select(value < inf, span, 0.0)
    served, waits, gain = select(walkable, span, riders), riders * (span / 2), splat(0.0)
    if not steps.optimal and (measuring or any_of(walkable)):
        value = value - log(load(tree.weights, 1))
    if any_of(walkable):
        some, their_waits, gain = riding(steps.theta * walk - value + rate * now, rate, span, steps.optimal)
        riders = select(walkable, minimum(maximum(some, 0.0), riders), riders)
        waits = select(walkable, their_waits, waits)
    add(tree.riders, 1, riders)
    add(windows.sums, row + SERVED, served)
    add(windows.sums, row + RIDDEN, riders)
    add(windows.sums, row + MEASURES + WAIT, waits - riders * until)  # `_board` adds the time of their departure
    if measuring:
        least = load(tree.least, 1)
        saving = riding(walk - least + origins.wait * now, origins.wait, span, True)[2]
        costs = select(walkable, walk * span - saving, part(riders, least - origins.wait * middle))
        logsums = select(walkable, steps.theta * walk * span - gain, part(riders, value - rate * middle))
        add(windows.sums, row + LEAST, costs)
        add(windows.sums, row + LOGSUM, logsums)
        add(windows.sums, row + IN_TIME, minimum(maximum(until + origins.cutoff - load(tree.arrival, 1), 0.0), riders))


@inlined
def _first_departure(steps: Steps, origins: Origins, entry: int, start: float) -> int:
    low, high = origins.slot_first[origins.slot[entry]], origins.slot_first[origins.slot[entry] + 1]
    while low < high:
        middle = (low + high) // 2
        if steps.departure[origins.by_slot[middle]] - origins.walk[entry] > start:
            high = middle
        else:
            low = middle + 1
    return low


@lane_kernel
def set_out(steps: Steps, values: Values, origins: Origins, windows: Windows, tree: Tree, boarded: Boarded) -> None:
    """Fill the sums of each window; and unless measuring, put its riders on their first hops."""
    measuring = len(values.means) > 0
    for w in range(len(windows.origin)):
        first, last = origins.first[windows.origin[w]], origins.first[windows.origin[w] + 1]
        count = max(last - first, 1)  # the leaves are the nodes from this one on
        for leaf in range(count, 2 * count):
            entry = first + leaf - count if last > first else -1
            if entry >= 0:
                tree.at[leaf] = _first_departure(steps, origins, entry, windows.start[w])
            _offer(steps, values, origins, windows, tree, w, leaf, entry)
        for node in range(count - 1, 0, -1):
            _join(tree, node, steps.optimal, measuring)

        now, end = 0.0, windows.end[w] - windows.start[w]
        while now < end:
            leaf = tree.soonest[1]
            until = min(tree.leaves[leaf], end)
            if until > now:
                _appear(steps, origins, windows, tree, w, now, until, measuring)
                now = until
            if now < end:
                depth = 0
                while leaf >> depth > 1:
                    depth += 1
                for up in range(depth, 0, -1):
                    _hand_down(tree, leaf >> up)
                _board(values, origins, windows, tree, boarded, w, leaf, first + leaf - count)
                tree.at[leaf] += 1
                _offer(steps, values, origins, windows, tree, w, leaf, first + leaf - count)
                for up in range(1, depth + 1):
                    _join(tree, leaf >> up, steps.optimal, measuring)

        for node in range(1, count):
            _hand_down(tree, node)
        for leaf in range(count, 2 * count):
            _board(values, origins, windows, tree, boarded, w, leaf, first + leaf - count)
