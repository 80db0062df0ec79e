"""The parts that styles are made of: symbols, legend entries and look-up tables."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsExpression,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbolLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ..common.palette import INK, SLATE
from ..host.compat import tr

Rule = QgsRuleBasedRenderer.Rule


class Class(NamedTuple):
    """One entry of the colour legend."""

    label: str
    filter: str
    colour: QColor | str  # a string is an expression

    def rule(self, width: float, cap: str = "round") -> QgsRuleBasedRenderer.Rule:
        return Rule(line_symbol(self.colour, width, cap), filterExp=self.filter, label=legend_text(self.label))

    def dashed(self) -> QgsRuleBasedRenderer.Rule:
        """Above any bands. Each row is first drawn white, or the two directions would fill each other's gaps."""
        rule = self.rule(0.6, cap="flat")
        dashes, under = rule.symbol().symbolLayer(0), rule.symbol().symbolLayer(0).clone()
        under.setColor(QColor("white"))
        under.setWidth(0.9)
        dashes.setPenStyle(Qt.PenStyle.DashLine)
        for stroke in (dashes, under):
            stroke.setRenderingPass(3)
        rule.symbol().insertSymbolLayer(0, under)
        return rule


def ranges(value: str, steps: Sequence[tuple[float | None, str]], form: str) -> list[Class]:
    """A class for each (upper bound, colour), from 0 up; the last has no bound. ``form`` formats a bound."""
    classes, low = [], 0.0
    for high, colour in steps:
        if high is None:
            classes.append(Class(tr("over {0}").format(form.format(low)), f"{value} >= {low}", QColor(colour)))
        else:
            label = tr("{0} to {1}").format(form.format(low), form.format(high))
            classes.append(Class(label, f"{value} >= {low} AND {value} < {high}", QColor(colour)))
            low = high
    return classes


def line_symbol(colour: QColor | str, width: float, cap: str = "round") -> QgsLineSymbol:
    symbol = QgsLineSymbol.createSimple({"line_width": repr(width), "capstyle": cap, "joinstyle": "round"})
    symbol.setColor(QColor(SLATE) if isinstance(colour, str) else colour)
    if isinstance(colour, str):
        symbol.symbolLayer(0).setDataDefinedProperty(
            QgsSymbolLayer.Property.PropertyStrokeColor, QgsProperty.fromExpression(colour)
        )
    return symbol


def marker(fill: str, size: float, edge: str = INK, line: float = 0.2) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {"color": fill, "outline_color": edge, "outline_width": str(line), "size": str(size)}
    )


def note(text: str, symbol: Any = None) -> QgsRuleBasedRenderer.Rule:
    """A rule that matches nothing, and only stands in the legend."""
    return Rule(symbol, filterExp="FALSE", label=legend_text(text))


def legend_text(text: str) -> str:
    """A layout's legend would evaluate [% … %] in a label."""
    return text.replace("[%", "[ %")


def look_up(table: dict[str, Any], key: str) -> str:
    """An expression for a table's entry, or NULL. An aggregate would scan the layer for each feature."""
    if not table:
        return "NULL"
    text = json.dumps(table, separators=(",", ":"), ensure_ascii=False)
    return f"map_get(from_json({QgsExpression.quotedString(text)}), {key})"
