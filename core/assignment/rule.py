"""What a rule that picks acyclic arcs declares, and the running of it over a demand.

A rule's file holds a `Rule` named ``RULE``. Its kernel only lists arcs; loading, listing routes and testing them all
read that list, so each is compiled once for all rules.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Callable, NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ...spec.loadings import LOADINGS
from ..network.arrays import Demand, run_starts
from ..network.graph import Graph
from ..network.trees import Trees, grow_trees
from .blocks import Targets, targets_in_turns
from .lane_sums import InLanes
from .method import Method
from .sums import Batch

RULES = tuple(name for name, loading in LOADINGS.items() if loading.acyclic)
_ROOM, _ROOM_PER_ARC = 2**16, 16  # for the arcs of a batch


class Picked(NamedTuple):
    """Sets of arcs. Each is acyclic, and every arc into a node comes before the arcs out of it."""

    arcs: np.ndarray
    start: np.ndarray  # [set + 1] its first position in ``arcs``


# pick(trees, row, destination, out) fills a set for each row and destination in turn, as long as ``out`` has room for
# every arc of the graph and one more, and returns their number. ``row`` is the origin's row of the trees.
Pick = Callable[[Trees, np.ndarray, np.ndarray, Picked], int]


class Rule(NamedTuple):
    prepare: Callable[[Graph, Method, np.ndarray, Targets], Pick]  # given the costs; threads share the result
    by_origin: bool = False  # one set serves all of an origin's destinations, so it is given no targets
    one_route: bool = False  # its sets are least-cost trees, so it is given no ranks
    target_costs: bool = False  # it needs the least costs to the destinations, and not only their ranks
    effort: float = 1.0  # the work for a pair, in visits to every arc
    in_lanes: InLanes | None = None  # a quicker way for most pairs, where sixteen sets share one order


@dataclass(frozen=True)
class Picker:
    graph: Graph
    cost: np.ndarray
    rule: Rule
    pick: Pick

    def batches(self, origin: np.ndarray, destination: np.ndarray) -> Iterator[tuple[slice, Batch]]:
        """The sets of pairs that are sorted by origin. Each batch overwrites the last."""
        g, rule, firsts = self.graph.arcs, self.rule, run_starts(origin)
        out = Picked(np.empty(_ROOM + _ROOM_PER_ARC * len(g.head), np.uint32), np.zeros(len(origin) + 1, np.int64))
        starts = g.source[origin[firsts[:-1]]]
        for low, high, trees in grow_trees(g.first, g.tail, g.head, self.cost, starts, g.inner, not rule.one_route):
            row = np.repeat(np.arange(high - low), firsts[low + 1 : high + 1] - firsts[low:high])
            heads = firsts[low : high + 1] - firsts[low] if rule.by_origin else np.arange(len(row) + 1)
            rows, ends = row[heads[:-1]], destination[firsts[low] + heads[:-1]]
            done = 0
            while done < len(rows):
                count = self.pick(trees, rows[done:], ends[done:], out)
                own = row[heads[done] : heads[done + count]]
                pairs = slice(firsts[low] + heads[done], firsts[low] + heads[done + count])
                yield pairs, Batch(trees.label, own, own - done if rule.by_origin else np.arange(count), *out)
                done += count


def rule_of(method: Method) -> Rule:
    return import_module(f".rules.{method.loading.module}", __package__).RULE


def pickers(
    graph: Graph, method: Method, cost: np.ndarray, demand: Demand, threads: int, feedback: Feedback
) -> Iterator[tuple[np.ndarray | slice, Picker, Feedback]]:
    """The method's rule, made ready for as many pairs at a time as memory allows; see `targets_in_turns`."""
    rule = rule_of(method)
    if rule.by_origin:
        yield slice(None), Picker(graph, cost, rule, rule.prepare(graph, method, cost, Targets.none(graph))), feedback
        return
    for pairs, targets, stage in targets_in_turns(
        graph, cost, demand.destination, rule.target_costs, threads, feedback
    ):
        yield pairs, Picker(graph, cost, rule, rule.prepare(graph, method, cost, targets)), stage
