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
from qgis.PyQt.QtWidgets import QDockWidget

from ...common.figures import OVERLOAD, round_values
from ...common.palette import FLOW, OVER, SLATE
from ...host.compat import tr
from ..fields import Hints, find_field, largest, need_field, quoted
from ..symbols import Rule, marker, note

_DAY = (2000, 1, 1)  # a timetable has no date, and QGIS's times need one
_AFTER_MIDNIGHT = "datetime_from_epoch(epoch(make_datetime({}, {}, {}, 0, 0, 0)) + 60000 * ".format(*_DAY)
_DIAMETER, _SMALLEST, _LEGEND = 7.0, 0.9, 5.0  # millimetres; a legend has no room for the largest
_Property = QgsSymbolLayer.Property
_FRAMES_A_SECOND = 5


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    """One rule draws all, without a filter: QGIS would work that out for every row of every frame."""
    start, end, flow = (quoted(need_field(layer, name)) for name in ("minute", "next_minute", "flow"))
    top, ratio, colour = largest(layer, "flow") or 1.0, find_field(layer, "load_factor"), find_field(layer, "color")
    over = f"{quoted(ratio)} > {OVERLOAD}" if ratio else "FALSE"
    circle = marker(FLOW, 3, "white", 0.35)
    circle.setDataDefinedSize(
        QgsProperty.fromExpression(f"coalesce(max({_DIAMETER} * sqrt({flow} / {top!r}), {_SMALLEST}), 3)")
    )
    for name, expression in (
        (_Property.PropertyFillColor, quoted(colour) if colour else f"'{FLOW}'"),
        (_Property.PropertyStrokeColor, f"if({over}, '{OVER}', 'white')"),
        (_Property.PropertyStrokeWidth, f"if({over}, 1, 0.35)"),
    ):
        circle.symbolLayer(0).setDataDefinedProperty(name, QgsProperty.fromExpression(expression))
    now = "({} + {}) / 2".format(*map(_minutes, ("@map_start_time", "@map_end_time")))
    along = f"coalesce(({now} - {start}) / ({end} - {start}), if(@map_start_time IS NULL, 0.5, -1))"
    place = "if(@part >= 0 AND @part < 1, line_interpolate_point($geometry, length($geometry) * @part), NULL)"

    root = Rule(None)
    root.appendChild(Rule(_placed(circle, f"with_variable('part', {along}, {place})"), label=tr("Riders aboard")))
    for value, label in round_values(top * (_LEGEND / _DIAMETER) ** 2):
        root.appendChild(note(label, _placed(marker(SLATE, _DIAMETER * math.sqrt(value / top), "white"))))
    if ratio and largest(layer, ratio) > OVERLOAD:
        root.appendChild(note(tr("over capacity"), _placed(marker("white", 3, OVER, 1.0))))
    renderer = QgsRuleBasedRenderer(root)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(flow, False)]))  # small on top
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)

    times = layer.temporalProperties()
    times.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
    times.setStartExpression(f"{_AFTER_MIDNIGHT}{start})")
    times.setEndExpression(f"{_AFTER_MIDNIGHT}{end})")
    times.setIsActive(True)


def switch_on(layer: QgsVectorLayer) -> None:
    """QGIS 3.22 switches a stored style's temporal settings off as it opens the file."""
    if layer.temporalProperties().startExpression().startswith(_AFTER_MIDNIGHT):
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


def _placed(circle: QgsMarkerSymbol, where: str = "centroid($geometry)") -> QgsLineSymbol:
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": where, "SymbolType": "Marker"})
    generator.setSubSymbol(circle)
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, generator)  # a list given to the constructor stays Python's, and QGIS then crashes
    symbol.setClipFeaturesToExtent(False)
    return symbol
