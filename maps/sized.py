"""Circles or lines sized by a quantity, each quantity with a legend of its own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import QgsFeatureRequest, QgsProperty, QgsRuleBasedRenderer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtGui import QColor

from ..common.figures import round_values
from ..common.palette import PALE, SLATE
from .fields import evaluate, size_of
from .symbols import Rule, line_symbol, marker, note

_DIAMETER, _WIDTH = 6.0, 2.2  # millimetres, at the largest value
_MANY, _SHRUNK = 150, 0.65  # features, and how much smaller their symbols are
_SMALLEST, _SMALLEST_RING = 0.004, 0.03  # of the largest value; less cannot be made out


class Quantity(NamedTuple):
    title: str
    value: str  # an expression; only what is above 0 is drawn
    colour: str
    top: float  # the value of the largest symbol
    hollow: bool = False  # a ring, through which another quantity shows

    @property
    def least(self) -> float:
        return self.top * (_SMALLEST_RING if self.hollow else _SMALLEST)


def highest(layer: QgsVectorLayer, *values: str) -> float:
    rows = evaluate(layer, layer.getFeatures(), *(f"max({value}, 0)" for value in values))
    return max((size_of(value) for row in rows for value in row), default=0.0)


def draw(layer: QgsVectorLayer, quantities: Sequence[Quantity], rest: str) -> None:
    """A circle's area, or a line's width, is proportional to the value. ``rest`` names the features without any."""
    points, root = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry, Rule(None)
    shown = [q for q in quantities if highest(layer, q.value) > q.least]
    filters = [f"coalesce({q.value}, 0) > {q.least!r}" for q in shown]
    full = (_DIAMETER if points else _WIDTH) * (_SHRUNK if layer.featureCount() > _MANY else 1)
    below = "0"  # the width of the bands that lie nearer to the track
    for level, (quantity, visible) in enumerate(zip(shown, filters), 1):
        symbol, share = _symbol(quantity, points, full, 0.2), f"({quantity.value}) / {quantity.top!r}"
        stroke = symbol.symbolLayer(0)
        stroke.setRenderingPass(level if quantity.hollow else 1)
        if points:
            symbol.setDataDefinedSize(QgsProperty.fromExpression(f"coalesce({full} * sqrt({share}), 3)"))
        else:
            width, offset = f"coalesce({full} * {share}, 1)", f"{below} + {full} * {share} / 2"
            stroke.setDataDefinedProperty(stroke.Property.PropertyStrokeWidth, QgsProperty.fromExpression(width))
            stroke.setDataDefinedProperty(stroke.Property.PropertyOffset, QgsProperty.fromExpression(offset))
            below += f" + if({visible}, {width}, 0)"
        root.appendChild(Rule(symbol, filterExp=visible, label=quantity.title))
        if level == len(shown) or shown[level].top != quantity.top:  # gains and losses share their samples
            for value, label in round_values(quantity.top)[::2]:
                root.appendChild(
                    note(label, _symbol(quantity._replace(colour=SLATE), points, full, value / quantity.top))
                )
    plain = marker("white", 1.0, SLATE, 0.12) if points else line_symbol(QColor(PALE), 0.2)
    root.appendChild(Rule(plain, filterExp=f"NOT ({' OR '.join(filters) or 'FALSE'})", label=rest))
    renderer = QgsRuleBasedRenderer(root)
    size = f"max(0{''.join(f', coalesce({q.value}, 0) / {q.top!r}' for q in shown)})"
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(size, False)]))  # small on top
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def _symbol(quantity: Quantity, points: bool, full: float, share: float) -> Any:
    if not points:
        return line_symbol(QColor(quantity.colour), full * share, cap="flat")
    if quantity.hollow:
        return marker("transparent", full * math.sqrt(share), quantity.colour, 0.45)
    return marker(quantity.colour, full * math.sqrt(share), "white", 0.25)
