"""Zones, and their walks to stations: thin lines from a dot at the zone, and red where nothing was in reach."""

from __future__ import annotations

from qgis.core import (
    QgsFillSymbol,
    QgsMarkerLineSymbolLayer,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...common.palette import OVER, SLATE
from ...host.compat import tr
from ..fields import Hints
from ..symbols import Rule, line_symbol, marker

_MANY = 3000  # connectors, beyond which they are drawn finer and paler


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    root, scale = Rule(None), 1.0 if layer.featureCount() < _MANY else 0.5
    for label, test, colour in ((tr("walk"), "ELSE", SLATE), (tr("nothing in reach"), '"in_reach" = 0', OVER)):
        symbol, dot = line_symbol(QColor(colour), 0.2 * scale), QgsMarkerLineSymbolLayer()
        dot.setPlacement(dot.Placement.FirstVertex)
        dot.setSubSymbol(marker(colour, 1.1 * scale))
        symbol.appendSymbolLayer(dot)
        symbol.setOpacity(scale if colour == SLATE else 1.0)
        root.appendChild(Rule(symbol, filterExp=test, label=label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def draw_zones(layer: QgsVectorLayer, hints: Hints) -> None:
    look = {"color": "#f3f1ea", "outline_color": "#c9c5b9", "outline_width": "0.15"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
