"""A layer's fields, as styles find and read them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Dict  # noqa: UP035

from qgis.core import QgsExpression, QgsExpressionContext, QgsVectorLayer

from ..common.errors import InputError
from ..host.compat import plain, tr
from ..spec.schema import Column
from ..spec.tables import LINES, STATIONS

# Plain values that a style may use: an output's own, or the options of Style as flow map.
Hints = Dict[str, Any]  # noqa: UP006 (QGIS may have Python 3.8)
quoted = QgsExpression.quotedColumnRef


def find_field(layer: QgsVectorLayer, column: Column | str) -> str | None:
    column = Column(column, "") if isinstance(column, str) else column
    return next(iter(column.candidates(layer.fields().names())), None)


def need_field(layer: QgsVectorLayer, name: str) -> str:
    field = find_field(layer, name)
    if field is None:
        message = tr('{0}: there is no "{1}" field. The fields found are: {2}.')
        raise InputError(message.format(layer.name(), name, ", ".join(layer.fields().names())))
    return field


def is_network(layer: QgsVectorLayer) -> bool:
    """Whether it has a geometry, and the fields of lines or of stations."""
    ends = all(find_field(layer, LINES[name]) for name in ("from_station", "to_station"))
    return layer.isSpatial() and (ends or find_field(layer, STATIONS["station_id"].name) is not None)


def ends_of(layer: QgsVectorLayer) -> list[str]:
    """Expressions for the stations that a segment runs from and to, or else for the points."""
    stations = [find_field(layer, LINES[name]) for name in ("from_station", "to_station")]
    if all(stations):
        return [f"concat({quoted(name)})" for name in stations]
    return [f"geom_to_wkt({end}_point($geometry), 6)" for end in ("start", "end")]


def joined(*expressions: str) -> str:
    return "concat({})".format(", '|', ".join(expressions))


def has_any(layer: QgsVectorLayer, test: str) -> bool:
    return next(layer.getFeatures(test), None) is not None


def number(field: str) -> str:
    """An expression for a field as a number, NULL where it holds none."""
    return f"try(to_real({quoted(field)}))"


def size_of(value: Any) -> float:
    try:
        size = abs(float(plain(value) or 0))
    except ValueError:
        return 0.0
    return size if math.isfinite(size) else 0.0


def largest(layer: QgsVectorLayer, field: str) -> float:
    return size_of(layer.maximumValue(layer.fields().indexOf(field)))


def evaluate(layer: QgsVectorLayer, features: Iterable[Any], *expressions: str) -> list[list[Any]]:
    """[feature][expression], as the renderer will see them."""
    context, expression = QgsExpressionContext(), QgsExpression(f"array({', '.join(expressions)})")
    context.setFields(layer.fields())
    expression.prepare(context)
    rows = []
    for feature in features:
        context.setFeature(feature)
        rows.append([plain(value) for value in expression.evaluate(context) or [None] * len(expressions)])
    return rows
