"""A large table of mostly tiny trips, as fewer pairs that stand for the same."""

from __future__ import annotations

import numpy as np

MOST_PAIRS = 2_000_000
_ROUNDS = 20


def thinned(
    trips: np.ndarray, given: np.ndarray | None, old: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Origins, destinations and trips, in order. Each origin keeps its total, and each destination very nearly.

    A pair with fewer than ``least`` trips is kept by a lot in proportion to them, unless it is in the table that was
    ``given``. That table and the lots go by each place's ``old`` number, so a scenario draws the same as its base.
    """
    if trips.size <= MOST_PAIRS:
        origin, destination = np.nonzero(trips)
        return origin, destination, trips[origin, destination]
    known = old >= 0
    number = np.where(known, old, old.max() + np.cumsum(~known))
    start, end = np.random.default_rng(0).random((number.max() + 1, 2))[number].T
    rows, starts, ends = [], np.zeros(len(old)), np.zeros(len(old))
    for row, own in enumerate(trips):
        small = own < least
        if given is not None and known[row]:
            small &= ~(known & (given[old[row], old] > 0))
        pooled = own * small
        drawn = pooled > least * ((start[row] + end) % 1)
        drawn[pooled.argmax()] |= pooled.any() and not drawn.any()
        kept = np.flatnonzero(drawn | (~small & (own > 0)))
        rows.append((np.full(len(kept), row), kept, np.where(small[kept], np.nan, own[kept])))
        starts[row] = pooled.sum()
        ends += pooled
    origin, destination, values = map(np.concatenate, zip(*rows))
    lots = np.isnan(values)
    values[lots] = _scaled_to([(destination[lots], ends), (origin[lots], starts)])
    return origin, destination, values


def _scaled_to(sides: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """[pair] trips that add up to each side's totals by place, and exactly to the last's."""
    trips = np.ones(len(sides[0][0]))
    for place, totals in sides * _ROUNDS:
        trips *= totals[place] / np.bincount(place, trips)[place]
    return trips
