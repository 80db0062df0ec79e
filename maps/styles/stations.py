"""Circles whose area stands for transfers, or for entries where nobody changes."""

from __future__ import annotations

from qgis.core import (
    QgsDataDefinedSizeLegend,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSizeScaleTransformer,
    QgsVectorLayer,
)

from ...common.figures import round_values
from ...host.compat import tr
from .. import labels, names
from ..fields import Hints, largest, need_field, quoted
from ..sized import highest
from ..symbols import marker

_USE = '("boardings" + "alightings")'


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    field, title = ("transfers", tr("Transfers")) if largest(layer, "transfers") else ("entries", tr("Entries"))
    top, most = largest(layer, field) or 1, 3.4 if layer.featureCount() <= 150 else 2.2  # millimetres
    size = QgsProperty.fromField(field)
    size.setTransformer(
        QgsSizeScaleTransformer(QgsSizeScaleTransformer.ScaleType.Area, 0, top, most / 3, most, most / 3)
    )
    symbol = marker("white", 1.6, line=most / 17)
    symbol.setDataDefinedSize(size)
    renderer, legend = QgsSingleSymbolRenderer(symbol), QgsDataDefinedSizeLegend()
    legend.setTitle(title)
    legend.setClasses([QgsDataDefinedSizeLegend.SizeClass(*entry) for entry in round_values(top)])
    renderer.setDataDefinedSizeLegend(legend)
    layer.setRenderer(renderer)
    key = f"concat({quoted(need_field(layer, 'station_id'))})"
    main, priority = labels.main_rows(layer, _USE, key, '"name"'), f"10 * sqrt({_USE} / {highest(layer, _USE) or 1!r})"
    labels.name_points(layer, names.STATIONS, main, key, priority)
