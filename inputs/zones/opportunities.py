"""The opportunities table: jobs or people by place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..columns import Columns, listing, repeats
from ..demand.pairs import read_trips
from ..network.lines import NetworkTables


class Opportunities(NamedTuple):
    columns: Columns
    place: np.ndarray  # [row] or -1
    amount: np.ndarray  # [place]


def read_opportunities(columns: Columns, tables: NetworkTables, feedback: Feedback) -> Opportunities:
    """Rows of one place add up."""
    index = tables.places.index
    place = index.locate(columns.labels("zone", filled=True))
    values = read_trips(columns, feedback, "opportunities")
    if tables.zones is None:
        problem, cure = "is an unknown station", "If the ids are of zones, run Connect zones, and give CONNECTORS."
    else:
        problem, cure = "is not a zone of the connectors", "Check OPPORTUNITIES_ZONE_FIELD."
    if (place < 0).all():
        found = columns.describe(place < 0, "zone", problem, cure) if len(columns) else f"{columns.name} has no rows."
        raise InputError(f"{found} The ids should be like {listing(index.texts, most=3)}.")
    lost = f"Nobody reaches their {values[place < 0].sum():,.0f} opportunities."
    columns.warn(feedback, place < 0, "zone", problem, f"{lost} {cure}")
    columns.warn(feedback, repeats(place), "zone", "is repeated", "They add up, so delete any that are copies.")
    return Opportunities(columns, place, np.bincount(place + 1, values, len(index) + 1)[1:])
