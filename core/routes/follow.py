"""Finding the arcs of routes that are given as links. All routes take each step together.

A link may run both ways and may come up again, so a route can be at several nodes at once; its cheapest way to each
is kept. Walks are free to fill the gaps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..network.arrays import NONE, expand, run_starts
from ..network.graph import Graph
from .match import MATCHED
from .sets import Ragged


class _Front(NamedTuple):
    """Where routes have got to."""

    route: np.ndarray
    node: np.ndarray
    cost: np.ndarray
    record: np.ndarray  # of the last arc; NONE at the origin

    def take(self, which: np.ndarray) -> _Front:
        return _Front(*(values[which] for values in self))


def follow_links(
    graph: Graph, cost: np.ndarray, ends: np.ndarray, links: Ragged, link_of: np.ndarray, feedback: Feedback
) -> tuple[Ragged, np.ndarray]:
    """Each route's arcs; and `MATCHED`, or how many of its links can be followed. A route without links fails.

    ``ends`` are [2, route] its origin and destination, and ``link_of`` is each segment's link.
    """
    g, link = graph.arcs, graph.on_arcs(link_of, NONE)
    sink, first, head = g.sink[ends[1]], g.first.astype(np.int64), g.head.astype(np.int64)
    arcs, befores, records = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)], 0

    def advanced(front: _Front, wanted: np.ndarray) -> _Front:
        nonlocal records
        k, a = expand(first[front.node], first[front.node + 1] - first[front.node])
        fits = (link[a] == wanted[k]) & ((head[a] < g.inner) | (head[a] == sink[front.route[k]]))
        k, a = k[fits], a[fits]
        arcs.append(a)
        befores.append(front.record[k])
        records += len(a)
        return _Front(front.route[k], head[a], front.cost[k] + cost[a], np.arange(records - len(a), records))

    routes = np.flatnonzero(links.sizes)
    front = _Front(routes, g.source[ends[0, routes]], np.zeros(len(routes)), np.full(len(routes), NONE))
    failed, last, step = np.zeros(len(links), dtype=np.int64), np.full(len(links), NONE), 0
    while len(front.route):
        feedback.step()
        failed[front.route], walked = step, front
        for _ in range(2):  # between stations, and then to a zone
            walked = advanced(walked, np.full(len(walked.route), NONE))
            front = _Front(*map(np.concatenate, zip(front, walked)))
        key = front.route * graph.node_count + front.node
        order = np.lexsort((front.cost, key))
        front = front.take(order[run_starts(key[order])[:-1]])
        done = links.sizes[front.route] == step
        arrived = front.take(done & (front.node == sink[front.route]))
        failed[arrived.route], last[arrived.route] = MATCHED, arrived.record
        front = front.take(~done)
        front, step = advanced(front, links.items[links.start[front.route] + step]), step + 1
    return _traced(last, np.concatenate(arcs), np.concatenate(befores)), failed


def _traced(last: np.ndarray, arc: np.ndarray, before: np.ndarray) -> Ragged:
    route = np.flatnonzero(last != NONE)
    record, owners, items = last[route], [route[:0]], [arc[:0]]
    while len(route):
        owners.append(route)
        items.append(arc[record])
        more = before[record] != NONE
        route, record = route[more], before[record[more]]
    owner, item = np.concatenate(owners[::-1]), np.concatenate(items[::-1])
    return Ragged.of_sizes(np.bincount(owner, minlength=len(last)), item[np.argsort(owner, kind="stable")])
