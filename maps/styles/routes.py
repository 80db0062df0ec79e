"""Routes, as translucent bands whose width is their probability."""

from __future__ import annotations

from qgis.core import QgsProperty, QgsRuleBasedRenderer, QgsSymbolLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...common.palette import FLOW
from ...host.compat import tr
from ...spec.algorithms.maps import MAX_WIDTH
from .. import zoom
from ..fields import Hints, need_field, number
from ..symbols import Class, Rule, note

_THINNEST = 0.15  # millimetres
_FEW = 50  # routes; more merge into one band


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    width = f"{number(need_field(layer, 'probability'))} * {MAX_WIDTH.default}"
    route = Class(tr("route"), "TRUE", QColor(f"#82{FLOW[1:]}")).rule(1.2)
    for what, expression in (
        (QgsSymbolLayer.Property.PropertyStrokeWidth, f"if({width} < {_THINNEST}, {_THINNEST}, {width})"),
        (QgsSymbolLayer.Property.PropertyOffset, f"{width} / 2"),
    ):
        route.symbol().symbolLayer(0).setDataDefinedProperty(what, QgsProperty.fromExpression(expression))
    root = Rule(None)
    if layer.featureCount() > _FEW:
        root.appendChild(note(tr("Filter the layer to see one pair")))
    for rule in (route, *zoom.legend(tr("Probability"), 1.0, MAX_WIDTH.default, 0)):
        root.appendChild(rule)
    layer.setRenderer(QgsRuleBasedRenderer(root))
