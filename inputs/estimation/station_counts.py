"""The station_counts table: entries, exits, boardings and transfers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..columns import Columns, repeats
from ..labels import Index

KINDS = ("entries", "exits", "boardings", "transfers")


def read_station_counts(
    columns: Columns, stations: Index, feedback: Feedback, kinds: Sequence[str] = KINDS
) -> dict[str, np.ndarray]:
    """[station] for each of ``kinds``: the count, or NaN where there is none. Other kinds are not read."""
    if not any(columns.has(kind) for kind in kinds):
        raise InputError(f"{columns.missing(kinds[0])} Any of these will do: {', '.join(kinds)}.")
    ids = columns.labels("station_id")
    station = stations.locate(ids)
    values = {kind: columns.numbers(kind, empty=np.nan) for kind in kinds}
    filled = ~np.isnan(list(values.values())).all(axis=0)
    known = filled & (station >= 0)
    columns.fault(filled & ids.blank, "station_id", "is empty", "Fill it in, or filter those rows out.")
    repeated = repeats(np.where(known, station, -1))
    columns.fault(repeated, "station_id", "is a duplicate", "Add each station's counts up in one row.")
    columns.check()
    if not filled.any():
        raise InputError(f"{columns.name} has no counts of {' or '.join(kinds)}: every cell is empty.")
    if (filled & ~known).any():
        cure = "Those rows are not used." if known.any() else "Use the ids of the stations table."
        message = columns.describe(filled & ~known, "station_id", "is an unknown station", cure)
        if not known.any():
            raise InputError(message)
        feedback.warn(message)
    counts = {kind: np.full(len(stations), np.nan) for kind in kinds}
    for kind in kinds:
        counts[kind][station[known]] = values[kind][known]
    return counts
