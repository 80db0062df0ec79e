"""The roads that nobody walks on."""

from __future__ import annotations

import numpy as np

from ...common.feedback import Feedback
from ...common.wording import counted
from ...formats.table import Table
from ...spec.schema import plain_name
from ..labels import Labels
from ..network.lines import NetworkTables

# By field, as OpenStreetMap and GMNS have them: the words that mean a motorway or its ramp.
_CLASSES = {"motorway", "motorwaylink", "freeway", "interstate", "expressway", "ramp", "onramp", "offramp"}
_MARKS = {"highway": _CLASSES, "fclass": _CLASSES, "facilitytype": _CLASSES, "motorroad": {"yes", "1", "true"}}


def motorways(table: Table) -> np.ndarray:
    """[row] whether it is one, or any part of it is: a merged link lists its classes."""
    found = np.zeros(len(table), dtype=bool)
    for field, cells in table.frame.items():
        if marks := _MARKS.get(plain_name(field)):
            words = Labels.of(cells.astype(str))
            listed = (map(plain_name, text.replace(",", ";").split(";")) for text in words.texts)
            found |= np.array([not marks.isdisjoint(names) for names in listed])[words.codes]
    return found


def walkable_nodes(tables: NetworkTables, feedback: Feedback) -> np.ndarray:
    """[station] False where only motorways meet. On a network of nothing else, or of transit lines, all are True."""
    network, barred = tables.network, motorways(tables.columns.table)[tables.row]
    walked, driven = (
        np.bincount(np.append(network.tail[roads], network.head[roads]), minlength=network.station_count) > 0
        for roads in (~barred, barred)
    )
    if network.line_count or not barred.any():
        return np.ones(network.station_count, dtype=bool)
    if barred.all():
        feedback.warn(f"{tables.columns.name} has only motorways, so zones are connected straight onto them.")
        return driven
    feedback.info(f"No zone is connected to {counted((driven & ~walked).sum(), 'node')} where only motorways meet.")
    return walked
