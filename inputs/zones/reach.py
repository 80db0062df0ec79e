"""Zones that have no station in reach, and that Connect zones therefore joins to their nearest, however far."""

from __future__ import annotations

from copy import copy

import numpy as np

from ...formats.values import parse_numbers
from ..network.lines import NetworkTables

_SAME = 3  # decimals of a minute in which two walks must agree


def far_walks(tables: NetworkTables) -> dict[str, set[tuple[str, float]]]:
    """For each zone whose connectors all have in_reach 0, their stations and minutes."""
    connectors = tables.network.connectors
    if connectors is None or tables.connector_rows is None:
        return {}
    columns, row = copy(tables.connector_rows[0]), tables.connector_rows[1]
    columns.fields = {}
    if not columns.find("in_reach", "in_reach"):
        return {}
    near = parse_numbers(columns.cells("in_reach"), columns.table.decimal).values[row] != 0
    zones, stations = tables.places.index.texts, tables.stations.index.texts
    walks: dict[str, set[tuple[str, float]]] = {}
    for k in np.flatnonzero(~np.isin(connectors.zone, connectors.zone[near])):
        walk = stations[connectors.station[k]], round(float(connectors.time[k]), _SAME)
        walks.setdefault(zones[connectors.zone[k]], set()).add(walk)
    return walks


def out_of_reach(tables: NetworkTables, other: NetworkTables) -> list[str]:
    """The zones that count as unserved, beside another network. A far walk that both have cancels out."""
    theirs = far_walks(other)
    return [zone for zone, walks in far_walks(tables).items() if theirs.get(zone) != walks]
