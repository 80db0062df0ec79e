"""Which moves of one graph are gone or dearer in another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network.costs import Costs
from ..network.graph import Graph

_EQUAL = 1e-9


class Side(NamedTuple):
    """A priced graph, with numbers for its parts that both sides share; negative for what only it has."""

    graph: Graph
    classes: Sequence[Costs]
    segment: np.ndarray
    station: np.ndarray
    place: np.ndarray

    def moves(self) -> np.ndarray:
        """[arc, 4] where it starts and ends, the segment that it rides, and whether it boards."""
        graph, g = self.graph, self.graph.arcs
        node = 4 * self.station[g.station]
        node[: len(graph.hop_segment)] = 4 * self.segment[graph.hop_segment] + 1
        node[g.source], node[g.sink] = 4 * self.place + 2, 4 * self.place + 3
        return np.column_stack([node[g.tail], node[g.head], graph.on_arcs(self.segment + 2), graph.boarding > 0])

    def burdens(self) -> np.ndarray:
        """[arc, column] what is the worse the higher it is."""
        return np.column_stack([1 / self.graph.frequency, *(v for c in self.classes for v in (c.base, c.crowding))])


def worsened(base: Side, other: Side) -> np.ndarray:
    """[arc of the base] whether the other side lacks one of its like, or makes one dearer or rarer."""
    count = base.graph.arc_count
    _, move = np.unique(np.concatenate([base.moves(), other.moves()]), axis=0, return_inverse=True)
    mine, theirs = move.ravel()[:count], move.ravel()[count:]
    had, has = (np.bincount(moves, minlength=move.max() + 1) for moves in (mine, theirs))
    worse = has < had
    for before, after in zip(base.burdens().T, other.burdens().T):
        before, after = before[np.lexsort((before, mine))], np.append(after[np.lexsort((after, theirs))], np.inf)
        kind = np.sort(mine)  # among like moves, the nth best of one side meets the nth best of the other
        partner = np.arange(count) + ((np.cumsum(has) - has) - (np.cumsum(had) - had))[kind]
        worse[kind[after[np.minimum(partner, len(after) - 1)] > before * (1 + _EQUAL)]] = True
    return worse[mine]
