"""Each station is named once, however many of the layers on a map could name it.

A project variable says which layers go before each, and the labels ask whether one of those is on their map.
So it holds in a print layout too, and as layers are switched on and off.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsExpressionContextUtils,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..spec import tables
from .fields import find_field

# Who names a station: the first of these.
USERS, SCHEME, RESULT, STATIONS, NETWORK, FLOWS = range(6)
_CLAIM, _VARIABLE = "logitflow/names", "logitflow_names"  # a custom property of a layer, and a variable of the project
_ANY_SCALE = 1e12


def elsewhere(name: str) -> str:
    """An expression for whether another layer on the map shows the name that the expression ``name`` gives."""
    claim = f"map_get(map_get(from_json(@{_VARIABLE}), @layer_id), @element)"
    shows = f"with_variable('claim', {claim}, @map_scale < @claim[0] OR array_contains(@claim[1], concat({name})))"
    return f"coalesce(array_length(array_filter(@map_layer_ids, {shows})) > 0, FALSE)"


def claim(layer: QgsVectorLayer, rank: int, always: Iterable[Any] = (), within: float | None = None) -> None:
    """The layer shows the names ``always``, and all the others ``within`` a scale, where 0 is any."""
    scale = 0 if within is None else within or _ANY_SCALE
    layer.setCustomProperty(_CLAIM, json.dumps([rank, scale, sorted(map(str, always))]))


def share_out(project: QgsProject) -> None:
    """Tell each layer which others go before it on the same ground. Of two of a kind, the upper one does."""
    layers = [layer for layer in project.layerTreeRoot().layerOrder() if isinstance(layer, QgsVectorLayer)]
    claims = [(layer.id(), _ground(layer), found) for layer in layers if (found := _claim_of(layer))]
    claims.sort(key=lambda entry: entry[2][0])
    before = {
        key: {other: found[1:] for other, there, found in claims[:k] if there.intersects(ground)}
        for k, (key, ground, (rank, *_)) in enumerate(claims)
        if rank != USERS
    }
    text = json.dumps({key: others for key, others in before.items() if others}, sort_keys=True)
    if text != project.customVariables().get(_VARIABLE, "{}"):
        QgsExpressionContextUtils.setProjectVariable(project, _VARIABLE, text)


def _claim_of(layer: QgsVectorLayer) -> list[Any] | None:
    labeling = layer.labeling() if layer.labelsEnabled() else None
    if labeling is None:
        return None
    if labeling.type() != "simple":
        return json.loads(layer.customProperty(_CLAIM) or "null")
    settings, points = labeling.settings(), layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    if (
        points
        and settings.drawLabels
        and "name" in settings.fieldName.lower()
        and find_field(layer, tables.STATIONS["station_id"])
    ):
        return [USERS, (settings.scaleVisibility and settings.minimumScale) or _ANY_SCALE, []]
    return None


def overlap(a: QgsVectorLayer, b: QgsVectorLayer) -> bool:
    return _ground(a).intersects(_ground(b))


def _ground(layer: QgsVectorLayer) -> QgsRectangle:
    try:
        degrees = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance())
        return degrees.transformBoundingBox(layer.extent())
    except QgsCsException:
        return layer.extent()
