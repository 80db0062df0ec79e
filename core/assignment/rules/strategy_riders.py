"""Once riders' shares are known: what lies ahead of each node, and who gets there."""

from __future__ import annotations

import numpy as np

from ...jit import lane_kernel
from ...lanes import any_of, load, mask_of, select, splat, store, total
from ..method import LEAST, LOGSUM, MEANS, SELECTED
from .strategy_labels import Layout
from .strategy_order import Group, Turns
from .strategy_shares import Split, put


@lane_kernel
def look_ahead(
    g: Layout, measures: np.ndarray, wait: int, ends: np.ndarray, o: Turns, s: Split, mean: np.ndarray
) -> None:
    """Fill ``mean``, which has a row for each node and measure. The measure ``wait`` gains the waits at platforms.

    A measure may be NaN on an arc that nobody takes.
    """
    count = measures.shape[1]
    for end in ends:
        for m in range(count):
            store(mean, end * count + m, 0.0)
    for turn in range(len(o.node)):
        i, mine = o.node[turn], mask_of(o.lanes[turn])
        for m in range(count):
            ahead = load(s.wait, i - g.low) if m == wait and g.low <= i < g.high else splat(0.0)
            for step in range(o.first[turn], o.first[turn + 1]):
                a = o.arc[step]
                share = load(s.share, a)
                ahead = select(share > 0.0, ahead + share * (measures[a, m] + load(mean, g.head[a] * count + m)), ahead)
            put(mean, i * count + m, mine, ahead)


@lane_kernel
def look_for_selected(
    g: Layout, selected: np.ndarray, ends: np.ndarray, o: Turns, s: Split, will_use: np.ndarray
) -> None:
    """Fill ``will_use``: by node, the chance of using a selected link from there on."""
    for end in ends:
        store(will_use, end, 0.0)
    for turn in range(len(o.node)):
        chance = splat(0.0)
        for step in range(o.first[turn], o.first[turn + 1]):
            a = o.arc[step]
            chance = chance + load(s.share, a) * (splat(1.0) if selected[a] else load(will_use, g.head[a]))
        put(will_use, o.node[turn], mask_of(o.lanes[turn]), chance)


@lane_kernel
def skim(
    group: Group, least: np.ndarray, u: np.ndarray, s: Split, mean: np.ndarray, will_use: np.ndarray, skims: np.ndarray
) -> None:
    count = skims.shape[1] - MEANS
    for k in range(len(group.pair)):
        i, lane, row = group.start[k], group.lane[k], group.pair[k]
        if u[i, lane] < np.inf:
            skims[row, LEAST], skims[row, SELECTED] = least[i, lane], will_use[i, lane] if len(will_use) else 0.0
            skims[row, LOGSUM] = s.v[i, lane] if s.theta[0, lane] > 0.0 else np.nan
            for m in range(count):
                skims[row, MEANS + m] = mean[i * count + m, lane]


@lane_kernel
def spread(
    g: Layout, group: Group, trips: np.ndarray, layer: int, o: Turns, s: Split, riders: np.ndarray, flow: np.ndarray
) -> None:
    """Carry the trips from the origins to the destinations. ``riders`` is left with all who pass each node."""
    for i in range(len(riders)):
        store(riders, i, 0.0)
    for k in range(len(group.pair)):
        riders[group.start[k], group.lane[k]] = trips[group.pair[k], layer]
    for turn in range(len(o.node) - 1, -1, -1):
        here = select(mask_of(o.lanes[turn]), load(riders, o.node[turn]), 0.0)
        if any_of(here != 0.0):
            for step in range(o.first[turn], o.first[turn + 1]):
                a = o.arc[step]
                going = here * load(s.share, a)
                store(riders, g.head[a], load(riders, g.head[a]) + going)
                flow[a, layer] += total(going)


@lane_kernel
def spread_selected(
    g: Layout,
    selected: np.ndarray,
    layer: int,
    o: Turns,
    s: Split,
    riders: np.ndarray,
    will_use: np.ndarray,
    marked: np.ndarray,
    flow: np.ndarray,
) -> None:
    """The flow of those who have used a selected link, who are ``marked``, and of those who will."""
    for i in range(len(marked)):
        store(marked, i, 0.0)
    for turn in range(len(o.node) - 1, -1, -1):
        i, mine = o.node[turn], mask_of(o.lanes[turn])
        for step in range(o.first[turn], o.first[turn + 1]):
            a = o.arc[step]
            j, share = g.head[a], select(mine, load(s.share, a), 0.0)
            going = load(riders, i) * share
            used = going if selected[a] else load(marked, i) * share
            store(marked, j, load(marked, j) + used)
            flow[a, layer] += total(used + (going - used) * load(will_use, j))


@lane_kernel
def follow_changes(
    g: Layout, first_onward: np.ndarray, layer: int, o: Turns, s: Split, riders: np.ndarray, onward: np.ndarray
) -> None:
    """Who boards what after each change."""
    for turn in range(len(o.node)):
        here = select(mask_of(o.lanes[turn]), load(riders, o.node[turn]), 0.0)
        for step in range(o.first[turn], o.first[turn + 1]):
            a = o.arc[step]
            going = here * load(s.share, a)
            if first_onward[a] < first_onward[a + 1] and any_of(going != 0.0):
                for row in range(first_onward[a], first_onward[a + 1]):
                    offer = g.first[g.head[a]] + row - first_onward[a]
                    onward[row, layer] += total(select(mask_of(o.kept[offer]), going * load(s.share, offer), 0.0))


@lane_kernel
def count_boardings(g: Layout, o: Turns, s: Split, riders: np.ndarray, boardings: np.ndarray) -> None:
    """``boardings`` gains the flow on each offer. Its rows count from the first of them."""
    for turn in range(len(o.node)):
        if g.low <= o.node[turn] < g.high:
            for step in range(o.first[turn], o.first[turn + 1]):
                a = o.arc[step]
                put(
                    boardings, a - g.first[g.low], mask_of(o.lanes[turn]), load(riders, o.node[turn]) * load(s.share, a)
                )
