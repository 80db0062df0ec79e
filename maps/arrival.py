"""Where a run's layers go in the project, so that nothing hides its answer or is mistaken for it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTree, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QTimer

from . import bands
from .fields import is_network
from .layout import is_result
from .names import overlap

_ON_TOP = ("difference", "change", "gains", "station_changes", "trips")  # styles, from the bottom up
_GIVES_WAY_TO = {"flow": "change", "congestion": "change", "gains": "station_changes"}
_UNSIZED = ("access", "connectors", "problems")  # answers that `is_result` does not know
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
        near = [answer for answer in answers.values() if style is None and overlap(layer, answer)]
        if _GIVES_WAY_TO.get(style or "") in answers or (near and is_result(layer)):
            _switch_off(node)
        elif any(map(bands.has_bands, near)) and _bands_redraw(layer):
            if node.itemVisibilityChecked():
                node.setCustomProperty(_REDRAWN, True)
            _switch_off(node)
        elif near and node.customProperty(_REDRAWN):
            node.removeCustomProperty(_REDRAWN)
            node.setItemVisibilityChecked(True)
    for style in ("access", "flow", "congestion", *_ON_TOP):
        for node in [node for key, own in arrived.items() if own == style and (node := root.findLayer(key))]:
            _move(node, style)


def _bands_redraw(layer: QgsVectorLayer) -> bool:
    """A network's lines would pass for thin bands, and stations in QGIS's own style would hide them."""
    plain = layer.renderer() is not None and layer.renderer().type() == "singleSymbol" and not layer.labeling()
    return is_network(layer) and (plain or layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry)


def _switch_off(node: Any) -> None:
    node.setItemVisibilityChecked(False)
    node.setExpanded(False)


def _move(node: Any, style: str) -> None:
    """Bands stay under the points that are next below them, and areas under the lines too. Its legend opens."""
    group, own = node.parent(), None if style == "trips" else _dimension(node)  # vehicles are drawn as points
    here = group.children().index(node)
    index = start = 0 if style in _ON_TOP else here
    for k, other in enumerate(group.children()[start:], start + 1):
        below = None if k == here + 1 else _dimension(other)
        if own is None or (below is not None and below >= own):
            break
        index = index if below is None else k
    if index != here:
        moved = node.clone()
        group.insertChildNode(index, moved)
        group.removeChildNode(node)
        node = moved
    node.setExpanded(node.itemVisibilityChecked())


def _dimension(node: Any) -> int | None:
    """0 for points, 1 for lines and 2 for all else that covers the ground; None if it draws nothing."""
    layer = node.layer() if QgsLayerTree.isLayer(node) else None
    if not node.itemVisibilityChecked() or (layer is not None and not layer.isSpatial()):
        return None
    kinds = QgsWkbTypes.GeometryType
    kind = layer.geometryType() if isinstance(layer, QgsVectorLayer) else None
    return 0 if kind == kinds.PointGeometry else 1 if kind == kinds.LineGeometry else 2
