"""Where a run's layers go in the project, so that nothing hides its answer or is mistaken for it."""

from __future__ import annotations

from itertools import takewhile
from typing import Any

from qgis.core import QgsLayerTree, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QTimer

from . import bands
from .fields import is_network
from .layout import is_result
from .names import overlap

_ON_TOP = ("difference", "change", "gains", "station_changes", "trips")  # styles, from the bottom up
_GIVES_WAY_TO = {"flow": "change", "congestion": "change", "gains": "station_changes"}
_ARRIVED: dict[str, str] = {}  # by id, the style of each layer that is yet to be arranged


def place(layer: QgsVectorLayer, style: str) -> None:
    """Processing loads a run's layers in no set order, so they are arranged once all are there."""
    _ARRIVED[layer.id()] = style
    QTimer.singleShot(0, _arrange)


def _arrange() -> None:
    arrived, root = dict(_ARRIVED), QgsProject.instance().layerTreeRoot()
    _ARRIVED.clear()
    nodes = [node for node in root.findLayers() if isinstance(node.layer(), QgsVectorLayer)]
    results = {arrived[n.layerId()]: n.layer() for n in nodes if n.layerId() in arrived and is_result(n.layer())}
    for node in nodes:
        style = arrived.get(node.layerId())
        if _GIVES_WAY_TO.get(style or "") in results or (
            style is None and any(_muddles(node.layer(), *result) for result in results.items())
        ):
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)
    for style in ("flow", "congestion", *_ON_TOP):
        for node in [node for key, own in arrived.items() if own == style and (node := root.findLayer(key))]:
            _move(node, to_top=style in _ON_TOP)


def _muddles(earlier: QgsVectorLayer, style: str, result: QgsVectorLayer) -> bool:
    """An earlier result does. So does a network under bands, if its colours are QGIS's own or mean something else."""
    plain = earlier.renderer() is not None and earlier.renderer().type() == "singleSymbol" and not earlier.labeling()
    clashes = style != "flow" and earlier.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
    redrawn = (plain or clashes) and bands.has_bands(result) and is_network(earlier)
    return (is_result(earlier) or redrawn) and overlap(earlier, result)


def _move(node: Any, to_top: bool) -> None:
    """Bands stay under the points that are next below them. A legend that is shown is open."""
    group = node.parent()
    siblings, here = group.children(), group.children().index(node)
    index = 0 if to_top else here
    if bands.has_bands(node.layer()):
        above = list(takewhile(lambda other: other is node or not _covers(other), siblings[index:]))
        index += max((k + 1 for k, other in enumerate(above) if _is_points(other)), default=0)
    if index != here:
        moved = node.clone()
        group.insertChildNode(index, moved)
        group.removeChildNode(node)
        node = moved
    node.setExpanded(node.itemVisibilityChecked())


def _is_points(node: Any) -> bool:
    layer = node.layer() if QgsLayerTree.isLayer(node) and node.itemVisibilityChecked() else None
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry


def _covers(node: Any) -> bool:
    drawn = not QgsLayerTree.isLayer(node) or (node.layer() is not None and node.layer().isSpatial())
    return drawn and node.itemVisibilityChecked() and not _is_points(node)
