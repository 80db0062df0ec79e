"""What Rank closures closes in turn."""

from __future__ import annotations

import numpy as np

from ...core.network.arrays import run_starts
from ...core.scenario.stretches import ways
from ..network.lines import NetworkTables


def closures_of(tables: NetworkTables, stations: bool, both_ways: bool) -> tuple[list[np.ndarray], np.ndarray]:
    """Each closure's segments, or else its station; and the closure of each row of the lines, or of each station."""
    if stations:
        every = np.arange(tables.network.station_count)
        return list(every[:, None]), every
    closure = np.unique(np.minimum(*ways(tables.network)) if both_ways else tables.row, return_inverse=True)[1]
    order, of_row = np.argsort(closure, kind="stable"), np.zeros(len(tables.columns), dtype=np.int64)
    of_row[tables.row] = closure
    return np.split(order, run_starts(closure[order])[1:-1]), of_row
