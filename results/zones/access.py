"""What each place reaches within a time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.network.arrays import Demand
from ...formats import wkb
from ...formats.table import Table
from ...inputs.network.geometry import place_positions, point_shapes
from ...inputs.network.lines import NetworkTables
from ...inputs.zones.opportunities import Opportunities
from ...inputs.zones.shapes import read_shapes

_ROUNDING = 1e-9  # minutes: a trip that takes just the cutoff is within it


def access_table(
    tables: NetworkTables, pairs: Demand, time: np.ndarray, cutoff: float, given: Opportunities | None
) -> Table:
    """``time`` is by pair."""
    return reach_table(tables, pairs, time <= cutoff + _ROUNDING, cutoff, given)


def reach_table(
    tables: NetworkTables, pairs: Demand, within: np.ndarray, cutoff: float, given: Opportunities | None
) -> Table:
    """``within`` is by pair: whether it is in time, or for what share of departures. A place reaches itself."""
    places = tables.places
    count = np.ones(len(places)) if given is None else given.amount
    reached = count + np.bincount(pairs.origin, within * count[pairs.destination], len(places))
    others = np.bincount(pairs.origin, within, len(places))
    frame = pd.DataFrame(
        {
            "station_id" if tables.zones is None else "zone": places.index.values,
            "opportunities": reached,
            "share": reached / (count.sum() or 1.0),
            "places": 1 + (others.astype(np.int64) if within.dtype == bool else others),
        }
    )
    if places.columns is not None and places.columns.has("name"):
        frame["name"] = places.names
    hints = {"cutoff": cutoff, "counted": "" if given is None else given.columns.fields["opportunities"]}
    return Table(frame, *_shapes(tables, given), "access", hints=hints)


def _shapes(tables: NetworkTables, given: Opportunities | None) -> tuple[np.ndarray | None, str | None]:
    """The polygons of the opportunities, if it has some; or else the places as points."""
    drawn = None if given is None else given.columns.table.geometry
    if given is not None:
        found = read_shapes(given.columns)
        parts: list[list[list[np.ndarray]]] = [[] for _ in range(len(tables.places) + 1)]
        for place, polygons in zip(given.place, found.polygons):
            parts[place] += polygons
        shapes = wkb.column(map(wkb.multipolygon, parts[:-1]))
        if any(shapes):
            return shapes, found.crs
    xy, crs = place_positions(tables)
    if np.isnan(xy).all() and given is not None and drawn is not None:
        xy[given.place[given.place >= 0]], crs = wkb.points(drawn)[given.place >= 0], given.columns.table.crs
    return point_shapes(xy), crs
