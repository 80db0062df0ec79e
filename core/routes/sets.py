"""Lists of routes as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..network.arrays import expand, run_starts


@dataclass(frozen=True)
class Ragged:
    """Many sequences of integers, end to end."""

    start: np.ndarray  # [sequence + 1]
    items: np.ndarray

    @classmethod
    def of_sizes(cls, sizes: np.ndarray, items: np.ndarray) -> Ragged:
        return cls(np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)]), items.astype(np.int64, copy=False))

    @classmethod
    def join(cls, parts: Sequence[Ragged]) -> Ragged:
        none = np.zeros(0, dtype=np.int64)
        return cls.of_sizes(
            np.concatenate([none, *(p.sizes for p in parts)]), np.concatenate([none, *(p.items for p in parts)])
        )

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, sequence: int) -> np.ndarray:
        return self.items[self.start[sequence] : self.start[sequence + 1]]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.start)

    @cached_property
    def owner(self) -> np.ndarray:
        """[item] its sequence."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, sequences: np.ndarray) -> Ragged:
        sizes = self.sizes[sequences]
        return Ragged.of_sizes(sizes, self.items[expand(self.start[:-1][sequences], sizes)[1]])

    def where(self, keep: np.ndarray) -> Ragged:
        """Only the marked items of each sequence."""
        return Ragged(np.concatenate([[0], np.cumsum(keep)])[self.start], self.items[keep])

    def replaced(self, which: np.ndarray, others: Ragged) -> Ragged:
        """With the sequences of ``others`` where ``which`` holds."""
        return Ragged.join([self, others]).take(np.arange(len(self)) + len(self) * which)

    def mapped(self, table: np.ndarray) -> Ragged:
        return Ragged(self.start, table[self.items].astype(np.int64, copy=False))

    def framed(self, first: np.ndarray | None, last: np.ndarray | None = None) -> Ragged:
        """With one more item at the start, or the end, of each sequence."""
        result = self
        for extra, at_end in ((first, False), (last, True)):
            if extra is not None:
                items = np.insert(result.items, result.start[1:] if at_end else result.start[:-1], extra)
                result = Ragged.of_sizes(result.sizes + 1, items)
        return result

    def collapsed(self) -> Ragged:
        """Without items that repeat the one before."""
        keep = np.ones(len(self.items), dtype=bool)
        keep[1:] = self.items[1:] != self.items[:-1]
        keep[self.start[:-1][self.sizes > 0]] = True
        return self.where(keep)

    def total(self, values: np.ndarray) -> np.ndarray:
        """[sequence] the sum of ``values`` at its items."""
        return np.bincount(self.owner, values[self.items], len(self)).astype(float)

    def fingerprints(self) -> np.ndarray:
        """[sequence] a 64-bit hash of its items and their order."""
        position = np.arange(len(self.items), dtype=np.int64) - self.start[self.owner]
        mixed = ((position << 40) + self.items + 2).astype(np.uint64)
        for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed *= np.uint64(factor)
            mixed ^= mixed >> np.uint64(31)
        sums = np.concatenate([np.zeros(1, dtype=np.uint64), np.cumsum(mixed)])
        return sums[self.start[1:]] - sums[self.start[:-1]]


@dataclass(frozen=True)
class Routes:
    """Routes as sequences of arcs, each belonging to a pair of some demand."""

    pair: np.ndarray  # [route]
    arcs: Ragged
    weight: np.ndarray  # [route] its probability or its trips

    def __len__(self) -> int:
        return len(self.pair)

    @classmethod
    def join(cls, parts: Sequence[Routes]) -> Routes:
        pair = np.concatenate([np.zeros(0, dtype=np.int64), *(part.pair for part in parts)])
        weight = np.concatenate([np.zeros(0), *(part.weight for part in parts)])
        return cls(pair, Ragged.join([part.arcs for part in parts]), weight)

    def take(self, routes: np.ndarray) -> Routes:
        return Routes(self.pair[routes], self.arcs.take(routes), self.weight[routes])

    def merged(self) -> Routes:
        """Sorted by pair, with each route once and the weights of its copies summed."""
        prints = self.arcs.fingerprints()
        order = np.lexsort((self.weight, prints, self.pair))
        starts = run_starts(prints[order])[:-1]  # the arcs fix the pair
        first = self.take(order[starts])
        return Routes(
            first.pair, first.arcs, np.add.reduceat(self.weight[order], starts) if len(starts) else self.weight
        )

    def by_pair(self, values: np.ndarray) -> np.ndarray:
        """[route] the sum of ``values`` over the routes of its pair."""
        return np.bincount(self.pair, values)[self.pair].astype(float)

    def least(self, values: np.ndarray) -> np.ndarray:
        """[route] the least of ``values`` over the routes of its pair. Routes must be sorted by pair."""
        starts = run_starts(self.pair)
        return np.repeat(np.minimum.reduceat(values, starts[:-1]), np.diff(starts)) if len(values) else values
