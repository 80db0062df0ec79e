"""What a check of the network finds, with a shape or a dash for each kind of problem."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsMarkerSymbol, QgsRuleBasedRenderer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...common.palette import OVER
from ...host.compat import plain
from ..fields import Hints
from ..symbols import Rule, line_symbol

_SHAPES = ("circle", "square", "triangle", "diamond", "star", "cross_fill", "pentagon")
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    root = Rule(None)
    points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    kinds = sorted(filter(None, map(plain, layer.uniqueValues(layer.fields().indexOf("problem")))))
    for k, kind in enumerate(kinds):
        if points:
            symbol = QgsMarkerSymbol.createSimple(
                {"name": _SHAPES[k % len(_SHAPES)], "color": OVER, "outline_color": "white", "size": "3.4"}
            )
        else:
            symbol = line_symbol(QColor(OVER), 1.2 / (1 + k // len(_DASHES)), cap="flat")
            symbol.symbolLayer(0).setPenStyle(_DASHES[k % len(_DASHES)])
        root.appendChild(Rule(symbol, filterExp=f'"problem" = {QgsExpression.quotedValue(kind)}', label=kind))
    layer.setRenderer(QgsRuleBasedRenderer(root))
