"""The counts of the lines table. A count is of a whole track, on whichever of its rows it stands."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ..columns import Columns
from .lines import NetworkTables


def track_counts(tables: NetworkTables, feedback: Feedback) -> np.ndarray:
    """[row] each count at the row that stands for its track; NaN elsewhere. Faults are left for the caller to check."""
    columns, track = tables.columns, tables.row_track
    counts = without_repeats(columns, "count", columns.numbers("count", empty=np.nan), track, feedback)
    counted = np.bincount(track, ~np.isnan(counts), len(track)) > 0
    return np.where(counted, np.bincount(track, np.nan_to_num(counts), len(track)), np.nan)


def without_repeats(
    columns: Columns, column: str, counts: np.ndarray, track: np.ndarray, feedback: Feedback
) -> np.ndarray:
    """[row] counts that add up on each track. Where all are equal, as a join by stations leaves them, one is kept."""
    rows = np.flatnonzero((np.bincount(track)[track] > 1) & ~np.isnan(counts))
    if not len(rows):
        return counts
    on_track = pd.Series(counts[rows]).groupby(track[rows])
    repeated = np.zeros(len(counts), dtype=bool)
    repeated[rows] = (on_track.transform("nunique") == 1) & (on_track.cumcount() > 0) & (counts[rows] != 0)
    if repeated.any():
        problem = "repeats that of another row of the same track or street"
        cure = "It is taken once, for those rows together. If each has its own, give their sum in one."
        feedback.warn(columns.describe(repeated, column, problem, cure))
    return np.where(repeated, np.nan, counts)
