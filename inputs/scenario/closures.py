"""What Rank closures closes in turn."""

from __future__ import annotations

import numpy as np

from ...core.network.arrays import NONE, run_starts
from ..network.lines import NetworkTables
from .differences import way_back


def closures_of(tables: NetworkTables, stations: bool, both_ways: bool) -> tuple[list[np.ndarray], np.ndarray]:
    """Each closure's segments, or else its station; and the closure of each row of the lines, or of each station.

    A closure takes a row's whole track, and lists the segments that stand for it first.
    """
    network = tables.network
    if stations:
        every = np.arange(network.station_count)
        return list(every[:, None]), every
    key = tables.row_track[tables.row]
    if both_ways:
        back = way_back(tables)[network.track]
        key = np.where(back == NONE, key, np.minimum(key, key[back]))
    closure = np.unique(key, return_inverse=True)[1]
    order, of_row = np.lexsort((network.twin, closure)), np.zeros(len(tables.columns), dtype=np.int64)
    of_row[tables.row] = closure
    return np.split(order, run_starts(closure[order])[1:-1]), of_row
