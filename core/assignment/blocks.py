"""Cutting a demand into blocks of work, and the labels to its destinations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ..jit import COMPILED
from ..network.arrays import Demand, run_starts
from ..network.graph import Graph
from ..network.trees import grow_trees
from ..parallel import map_blocks, spans

SEARCH_WORK = 8  # a search costs about as much as this many visits to every arc
MAX_LABEL_BYTES = 600_000_000  # destinations are taken in turns if their labels need more

# Work is counted in visits to arcs. A block takes long enough to be worth a thread's while, and little
# enough that cancelling is prompt.
_LEAST_WORK = 1_200_000 if COMPILED else 400_000
_MOST_WORK = 40_000_000 if COMPILED else _LEAST_WORK
_BLOCKS = 32


class Targets(NamedTuple):
    """Least costs to some destinations."""

    places: np.ndarray  # [row]
    slot: np.ndarray  # [place] its row
    s: np.ndarray  # [row, node]; has no columns if the rule needs only the ranks
    rank: np.ndarray  # [row, node]

    @classmethod
    def none(cls, graph: Graph) -> Targets:
        slot = np.zeros(graph.place_count, dtype=np.int64)
        return cls(slot[:0], slot, np.empty((0, 0)), np.empty((0, 0), dtype=np.int32))


def block_size(count: int, work_each: float) -> int:
    """How many of ``count`` like items to put in a block."""
    work = min(max(count * work_each / _BLOCKS, _LEAST_WORK), _MOST_WORK)
    return max(int(work / max(work_each, 1)), 1)


def cut_by_key(keys: np.ndarray, work_per_key: float, work_per_item: float = 0.0) -> list[tuple[int, int]]:
    """Blocks (start, stop) of items sorted by key. A key's items are parted only if they overfill a block."""
    starts = run_starts(keys)
    count = len(starts) - 1
    size = block_size(count, work_per_key + work_per_item * len(keys) / max(count, 1))
    most = max(int(_MOST_WORK / work_per_item), 1) if work_per_item else len(keys)
    return [
        (int(starts[low]) + start, int(starts[low]) + stop)
        for low, high in spans(count, size)
        for start, stop in spans(int(starts[high] - starts[low]), most)
    ]


def by_destination(demand: Demand) -> np.ndarray:
    """The pairs in the order of their destinations. numpy sorts 16-bit keys by radix, in linear time."""
    keys = demand.destination
    return np.argsort(keys.astype(np.uint16) if keys.max(initial=0) < 2**16 else keys, kind="stable")


def targets_in_turns(
    graph: Graph, cost: np.ndarray, destination: np.ndarray, with_costs: bool, threads: int, feedback: Feedback
) -> Iterator[tuple[np.ndarray | slice, Targets, Feedback]]:
    """Yield the pairs whose labels fit in memory at once, those labels, and feedback for loading them."""
    stations = np.flatnonzero(np.bincount(destination))
    turns = spans(len(stations), MAX_LABEL_BYTES // (graph.node_count * (12 if with_costs else 4)))
    back_cost = cost[graph.backward.arc]
    searching = len(stations) * SEARCH_WORK / (len(stations) * SEARCH_WORK * 2 + len(destination) + 1)
    for low, high in turns:
        stage = feedback.part(low / len(stations), high / len(stations))
        ends = stations[low:high]
        pairs = np.flatnonzero((destination >= ends[0]) & (destination <= ends[-1])) if len(turns) > 1 else None
        targets = search_targets(graph, back_cost, ends, with_costs, threads, stage.part(0.0, searching))
        yield slice(None) if pairs is None else pairs, targets, stage.part(searching, 1.0)


def search_targets(
    graph: Graph, back_cost: np.ndarray, ends: np.ndarray, with_costs: bool, threads: int, feedback: Feedback
) -> Targets:
    slot = np.zeros(graph.place_count, dtype=np.int64)
    slot[ends] = np.arange(len(ends))
    shape = (len(ends), graph.node_count)
    targets = Targets(ends, slot, np.empty(shape if with_costs else (len(ends), 0)), np.empty(shape, dtype=np.int32))

    back, nodes = graph.backward, graph.node_count

    def work(block: tuple[int, int]) -> None:
        rows = slice(*block)
        starts = graph.arcs.sink[ends[rows]]
        for low, high, trees in grow_trees(back.first, back.head, back.tail, back_cost, starts, nodes, True):
            targets.rank[rows][low:high] = trees.rank[: high - low]
            if with_costs:
                targets.s[rows][low:high] = trees.label[: high - low]

    blocks = spans(len(ends), block_size(len(ends), SEARCH_WORK * graph.arc_count))
    for _ in map_blocks(work, blocks, threads, feedback):
        pass
    return targets
