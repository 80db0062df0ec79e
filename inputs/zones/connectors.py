"""The connectors table: the walks between zones and stations."""

from __future__ import annotations

from copy import copy

import numpy as np

from ...common.errors import InputError
from ...core.network.arrays import Connectors
from ...formats.values import parse_numbers
from ..columns import Columns
from ..labels import Index
from ..network.stations import Stations

_WALKING = (15.0, 1000.0)  # metres a minute; no other unit of time gives a pace in between


def read_connectors(columns: Columns, stations: Index) -> tuple[Connectors, Stations, np.ndarray]:
    """The connectors, their zones, whose ids have nothing to do with those of the stations, and their rows."""
    if not len(columns):
        raise InputError(f"{columns.name} has no rows. Without connectors, leave {columns.parameter.name} empty.")
    index, zone = columns.indexed("zone", filled=True)
    ends = columns.labels("station", filled=True)
    station, time = stations.locate(ends), _minutes(columns)
    cure = "Correct the id, or connect the zones again."
    columns.fault((station < 0) & ~ends.blank, "station", "is an unknown station", cure, show=True)
    columns.check()
    order = np.lexsort((time, station, zone))
    zones = Stations(index)
    zones.names = zone_names(columns, index, ("zone_name",))
    return Connectors(zone[order], station[order], time[order]), zones, order


def zone_names(columns: Columns, zones: Index, fields: tuple[str, ...]) -> np.ndarray:
    """[zone] its name in the first of these fields that the table has; or else its id."""
    names, named = np.array(zones.texts, dtype=object), copy(columns)
    named.fields = {}
    if any(named.find("name", field) for field in fields):
        zone, own = zones.locate(columns.labels("zone")), named.labels("name").text()
        names[zone[(zone >= 0) & (own != "")]] = own[(zone >= 0) & (own != "")]
    return names


def _minutes(columns: Columns) -> np.ndarray:
    """[row] Connect zones writes minutes, which hold whatever the unit of the other tables."""
    frame = columns.table.frame
    if columns.time_unit != "minutes" and {"metres", "in_reach"} <= set(frame.columns):
        metres, time = (
            np.nansum(parse_numbers(cells, columns.table.decimal).values)
            for cells in (frame["metres"], columns.cells("time"))
        )
        if _WALKING[0] * time <= metres <= _WALKING[1] * time:
            columns = copy(columns)  # it shares the list of faults
            columns.time_unit = "minutes"
    return columns.minutes("time")
