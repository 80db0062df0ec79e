"""A network's own lines and stations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProperty, QgsRuleBasedRenderer, QgsSingleSymbolRenderer, QgsSymbolLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...common.palette import NEW, in_order
from ...host.compat import tr
from .. import colours, labels, names
from ..fields import Hints, ends_of, evaluate, joined
from ..symbols import Class, Rule, look_up, marker

_WIDTH, _FINE = 0.5, 0.2  # millimetres; the second where there are very many segments
_MANY = 5000
_WIDEST = 4  # lines that fit side by side at their full width


def draw_lines(layer: QgsVectorLayer, hints: Hints) -> None:
    features, line = list(layer.getFeatures()), colours.line_of(layer)
    classes, root = colours.line_classes(layer, features, line, tr("segment")), Rule(None)
    width = _WIDTH if len(features) < _MANY else _FINE
    offset = _side_by_side(layer, features, line, width) if len(classes) > 1 else ""
    for entry in classes:
        root.appendChild(rule := entry.rule(width))
        if offset:
            moved = QgsProperty.fromExpression(offset)
            rule.symbol().symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyOffset, moved)
    if classes[0].filter != "TRUE":  # a line that the user draws must show
        root.appendChild(Class(tr("newly drawn"), "ELSE", QColor(NEW)).rule(_WIDTH))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def draw_nodes(layer: QgsVectorLayer, hints: Hints) -> None:
    size = 1.6 if layer.featureCount() <= 150 else 1.1 if layer.featureCount() < 2000 else 0.5
    layer.setRenderer(QgsSingleSymbolRenderer(marker("white", size, line=size / 8)))
    labels.name_points(layer, names.NETWORK)


def _side_by_side(layer: QgsVectorLayer, features: Sequence[Any], line: str, width: float) -> str:
    """An expression for the offset by which no line hides another between the same stations; empty if none would."""
    ends, lines = ends_of(layer), defaultdict(set)
    rows = evaluate(layer, features, *ends, line, joined(*ends, line))
    for start, end, name, _ in rows:
        lines[frozenset((start, end))].add(name or "")
    offsets = {}
    for start, end, name, key in rows:
        shared = sorted(lines[frozenset((start, end))], key=in_order)
        if len(shared) > 1:
            step = width * min(1, _WIDEST / len(shared))
            offsets[key] = round((shared.index(name or "") - (len(shared) - 1) / 2) * step, 2)
    eastward = "if($x_at(0) < $x_at(-1) OR ($x_at(0) = $x_at(-1) AND $y_at(0) < $y_at(-1)), 1, -1)"
    return f"{look_up(offsets, joined(*ends, line))} * {eastward}" if offsets else ""
