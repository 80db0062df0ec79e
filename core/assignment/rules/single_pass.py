"""Dial's single pass: the arcs that lead away from the origin (Li eq. 1)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ....common.feedback import Feedback
from ...jit import lean_kernel
from ...network.graph import Arcs, Graph
from ...network.trees import Trees
from ..lane_sums import Turns, sum_lanes
from ..rule import Picked, Rule


@lean_kernel
def outward_arcs(first: np.ndarray, head: np.ndarray, order: np.ndarray, rank: np.ndarray, kept: np.ndarray) -> int:
    """``order`` is cut to the nodes reached."""
    count = 0
    for position in range(len(order)):
        i = order[position]
        here = rank[i]
        for a in range(first[i], first[i + 1]):
            kept[count] = a
            count += here < rank[head[a]]
    return count


@lean_kernel
def _pick(g: Arcs, trees: Trees, row: np.ndarray, destination: np.ndarray, out: Picked) -> int:
    for k in range(len(row)):
        t, kept = row[k], out.arcs[out.start[k] :]
        if len(kept) <= len(g.head):
            return k
        order = trees.order[t][: trees.reached[t]]
        out.start[k + 1] = out.start[k] + outward_arcs(g.first, g.head, order, trees.rank[t], kept)
    return len(row)


def _in_lanes(graph: Graph, cost: np.ndarray, destinations: np.ndarray, threads: int, feedback: Feedback) -> Turns:
    """A lane is an origin, and its fan is the rule's set."""
    g = graph.arcs
    yield (lambda terms, ledger: lambda fan, bundle: sum_lanes(g.tail, g.head, terms, bundle, ledger)), feedback


RULE = Rule(lambda graph, *_: partial(_pick, graph.arcs), by_origin=True, in_lanes=_in_lanes)
