"""The load on each vehicle: a circle that moves along its line as the Temporal Controller plays."""

from __future__ import annotations

import math

from qgis import utils
from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsFeatureRequest,
    QgsGeometryGeneratorSymbolLayer,
    QgsInterval,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProject,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbolLayer,
    QgsTemporalNavigationObject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QDockWidget

from ...common.figures import round_values
from ...common.palette import FLOW, INK, OVER, SLATE
from ...host.compat import tr
from ..fields import Hints, find_field, largest, need_field, quoted
from ..symbols import Rule, line_symbol, marker, note

_DAY = (2000, 1, 1)  # a timetable has no date, and QGIS's times need one
_MIDNIGHT = "make_datetime({}, {}, {}, 0, 0, 0)".format(*_DAY)
_DIAMETER, _SMALLEST, _WIDTH = 8.0, 0.9, 2.0  # millimetres
_OVERLOAD = 1.005  # a load factor that no longer shows as 100%
_FRAMES_A_SECOND = 5


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    start, end, flow = (quoted(need_field(layer, name)) for name in ("minute", "next_minute", "flow"))
    top, ratio, colour = largest(layer, "flow") or 1.0, find_field(layer, "load_factor"), find_field(layer, "color")
    paint = f"coalesce({quoted(colour) if colour else 'NULL'}, '{FLOW}')"
    now = "({} + {}) / 2".format(*map(_minutes, ("@map_start_time", "@map_end_time")))
    under_way = f"{start} <= {now} AND {now} < {end}"
    place = f"line_interpolate_point($geometry, length($geometry) * ({now} - {start}) / ({end} - {start}))"

    def vehicle(edge: str, line: float) -> QgsLineSymbol:
        circle, size = marker(FLOW, 3, edge, line), f"max({_DIAMETER} * sqrt({flow} / {top!r}), {_SMALLEST})"
        circle.setDataDefinedSize(QgsProperty.fromExpression(f"coalesce({size}, 3)"))
        fill = QgsSymbolLayer.Property.PropertyFillColor
        circle.symbolLayer(0).setDataDefinedProperty(fill, QgsProperty.fromExpression(paint))
        return _placed(circle, f"coalesce({place}, centroid($geometry))")

    root, over = Rule(None), f"coalesce({quoted(ratio)}, 0) > {_OVERLOAD}" if ratio else "FALSE"
    root.appendChild(Rule(vehicle("white", 0.35), filterExp=f"{under_way} AND NOT ({over})", label=tr("Riders aboard")))
    for value, label in round_values(top):
        sample = marker(SLATE, _DIAMETER * math.sqrt(value / top), "white")
        root.appendChild(note(label, _placed(sample, "centroid($geometry)")))
    if ratio and largest(layer, ratio) > _OVERLOAD:
        root.appendChild(Rule(vehicle(OVER, 1.0), filterExp=f"{under_way} AND {over}", label=tr("over capacity")))
    band, width = line_symbol(QColor(INK), 0.5, "flat"), QgsSymbolLayer.Property.PropertyStrokeWidth
    band.symbolLayer(0).setDataDefinedProperty(width, QgsProperty.fromExpression(f"{_WIDTH} * {flow} / {top!r}"))
    still = f"@map_start_time IS NULL AND {flow} > {top / 100!r}"
    root.appendChild(Rule(band, filterExp=still, label=tr("all at once, without the Temporal Controller")))
    renderer = QgsRuleBasedRenderer(root)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(flow, False)]))  # small on top
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)

    times = layer.temporalProperties()
    times.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
    times.setStartExpression(f"{_MIDNIGHT} + make_interval(minutes := {start})")
    times.setEndExpression(f"{_MIDNIGHT} + make_interval(minutes := {end})")
    times.setIsActive(True)


def switch_on(layer: QgsVectorLayer) -> None:
    """QGIS 3.22 switches a stored style's temporal settings off as it opens the file."""
    if layer.temporalProperties().startExpression().startswith(_MIDNIGHT):
        layer.temporalProperties().setIsActive(True)


def ready_to_play(hints: Hints) -> None:
    """Set the project's times to those of the demand, and open the Temporal Controller on them, a minute to a frame."""
    midnight = QDateTime(QDate(*_DAY), QTime(0, 0), Qt.TimeSpec.UTC)
    span = QgsDateTimeRange(*(midnight.addSecs(60 * math.ceil(minute)) for minute in hints["minutes"]))
    QgsProject.instance().timeSettings().setTemporalRange(span)
    controller = utils.iface.mapCanvas().temporalController() if utils.iface else None
    if not isinstance(controller, QgsTemporalNavigationObject):
        return
    controller.setTemporalExtents(span)
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
    controller.setFrameDuration(QgsInterval(60))
    controller.setFramesPerSecond(_FRAMES_A_SECOND)
    controller.rewindToStart()
    for dock in utils.iface.mainWindow().findChildren(QDockWidget, "Temporal Controller"):
        dock.show()


def _minutes(time: str) -> str:
    """From the time's own fields, since the controller's are in UTC and those that an expression makes are not."""
    return f"((day({time}) - {_DAY[2]}) * 1440 + hour({time}) * 60 + minute({time}) + second({time}) / 60)"


def _placed(circle: QgsMarkerSymbol, where: str) -> QgsLineSymbol:
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": where, "SymbolType": "Marker"})
    generator.setSubSymbol(circle)
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, generator)
    return symbol
