"""The lines of a layer, and their colours from the palette."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsExpression, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ..common import palette
from ..host.compat import tr
from ..spec.schema import Column
from ..spec.tables import LINES
from .fields import ends_of, evaluate, find_field, quoted
from .symbols import Class, look_up

NO_LINE = "''"


def line_of(layer: QgsVectorLayer, field: str | None = None) -> str:
    """An expression for the name by which a feature is coloured and stacked: its route, or else its line."""
    fields = [field] if field else [find_field(layer, "route"), find_field(layer, LINES["line"])]
    names = [f"nullif(to_string({quoted(name)}), '')" for name in dict.fromkeys(fields) if name]
    return f"coalesce({', '.join(names)}, '')" if names else NO_LINE


def line_classes(layer: QgsVectorLayer, features: Sequence[Any], line: str, title: str) -> list[Class]:
    """A class for each value of the expression ``line``, or one called ``title`` if there are none."""
    colours = _line_colours(layer, features, line) if line != NO_LINE else {}
    if not any(colours):
        return [Class(title, "TRUE", QColor(palette.FLOW))]
    if len(colours) > palette.MOST_LINES:
        return [Class(tr("colour by line"), "TRUE", look_up(colours, line))]
    return [
        Class(name or tr("other"), f"{line} = {QgsExpression.quotedString(name)}", QColor(colours[name]))
        for name in sorted(colours, key=palette.in_order)
    ]


def _line_colours(layer: QgsVectorLayer, features: Sequence[Any], line: str) -> dict[str, str]:
    fields = find_field(layer, Column("color", "", palette.COLOUR_FIELDS)), find_field(layer, "status")
    stations, stated, old = defaultdict(set), {}, set()
    rows = evaluate(layer, features, line, *(quoted(field) if field else "NULL" for field in fields), *ends_of(layer))
    for name, colour, status, *ends in rows:
        stations[name or ""].update(ends)
        if colour and name not in stated:
            stated[name] = str(colour)
        if status != "new":
            old.add(name)
    for name, text in stated.items():  # such as "navy", which only Qt knows
        if not palette.known_colour("", text) and QColor(text.strip()).isValid():
            stated[name] = QColor(text.strip()).name()
    return palette.line_colours(stations, stated, stations.keys() - old)
