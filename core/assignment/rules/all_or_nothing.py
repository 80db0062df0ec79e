"""One least-cost route for each pair."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...jit import lean_kernel
from ...network.graph import Arcs
from ...network.trees import Trees, tree_arcs
from ..rule import Picked, Rule


@lean_kernel
def _pick(g: Arcs, trees: Trees, row: np.ndarray, destination: np.ndarray, out: Picked) -> int:
    for k in range(len(row)):
        t, kept = row[k], out.arcs[out.start[k] :]
        if len(kept) <= len(g.head):
            return k
        order = trees.order[t][: trees.reached[t]]
        out.start[k + 1] = out.start[k] + tree_arcs(g.inner, trees.label[t], trees.pred[t], order, kept)
    return len(row)


RULE = Rule(lambda graph, *_: partial(_pick, graph.arcs), by_origin=True, one_route=True)
