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
_UNSIZED = ("access", "connectors")  # answers that `is_result` does not know
_REDRAWN = "logitflow/redrawn"  # marks a network that is off only while bands stand for it
_ARRIVED: dict[str, str] = {}  # by id, the style of each layer that is yet to be arranged


def place(layer: QgsVectorLayer, style: str) -> None:
    """Processing loads a run's layers in no set order, so they are arranged once all are there."""
    _ARRIVED[layer.id()] = style
    QTimer.singleShot(0, _arrange)


def _arrange() -> None:
    arrived, root = dict(_ARRIVED), QgsProject.instance().layerTreeRoot()
    _ARRIVED.clear()
    nodes = [n for n in root.findLayers() if isinstance(n.layer(), QgsVectorLayer) and n.layer().isSpatial()]
    new = {arrived[node.layerId()]: node.layer() for node in nodes if node.layerId() in arrived}
    answers = {style: layer for style, layer in new.items() if style in _UNSIZED or is_result(layer)}
    for node in nodes:
        layer, style = node.layer(), arrived.get(node.layerId())
        near = {own: answer for own, answer in answers.items() if style is None and overlap(layer, answer)}
        if _GIVES_WAY_TO.get(style or "") in answers or (near and is_result(layer)):
            _switch_off(node)
        elif any(_redraws(answer, own, layer) for own, answer in near.items()):
            if node.itemVisibilityChecked():
                node.setCustomProperty(_REDRAWN, True)
            _switch_off(node)
        elif near and node.customProperty(_REDRAWN):
            node.removeCustomProperty(_REDRAWN)
            node.setItemVisibilityChecked(True)
    for style in ("flow", "congestion", *_ON_TOP):
        for node in [node for key, own in arrived.items() if own == style and (node := root.findLayer(key))]:
            _move(node, to_top=style in _ON_TOP)


def _redraws(answer: QgsVectorLayer, style: str, layer: QgsVectorLayer) -> bool:
    """Whether bands take the place of a network whose colours are QGIS's own, or mean something else."""
    plain = layer.renderer() is not None and layer.renderer().type() == "singleSymbol" and not layer.labeling()
    clashes = style != "flow" and layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
    return (plain or clashes) and bands.has_bands(answer) and is_network(layer)


def _switch_off(node: Any) -> None:
    node.setItemVisibilityChecked(False)
    node.setExpanded(False)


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
