"""A print layout of a result: the map with its title, legend and scale bar."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, count

from qgis import core as q
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont

from ..common.figures import round_down
from ..host.compat import tr
from .symbols import legend_text

_PAGE = (297.0, 210.0)  # millimetres, like the rest: A4 on its side
_MARGIN, _HEADING, _FOOT, _LEGEND = 10.0, 13.0, 13.0, 58.0
_BAR = 60.0  # the longest scale bar
_TEXT_SIZES = (8.0, 7.0, 6.0, 5.0)  # points, tried in turn until the legend fits


def current_result(active: q.QgsMapLayer | None, shown: Sequence[q.QgsMapLayer]) -> q.QgsVectorLayer | None:
    """The active layer if it is a result, or else the topmost result on the map, or else any active map layer."""
    mapped = [layer for layer in (active, *shown) if isinstance(layer, q.QgsVectorLayer) and layer.isSpatial()]
    results = (layer for layer in mapped if is_result(layer))
    return next(results, active if mapped and mapped[0] is active else None)


def is_result(layer: q.QgsMapLayer | None) -> bool:
    """Results are sized by their values, unlike the network that they are drawn over."""
    renderer = layer.renderer() if isinstance(layer, q.QgsVectorLayer) else None
    symbols = renderer.symbols(q.QgsRenderContext()) if renderer else []
    sizes = q.QgsSymbolLayer.Property.PropertyStrokeWidth, q.QgsSymbolLayer.Property.PropertySize
    return any(symbol.symbolLayer(0).dataDefinedProperties().isActive(size) for symbol in symbols for size in sizes)


def print_layout(
    project: q.QgsProject, result: q.QgsVectorLayer, layers: Sequence[q.QgsMapLayer], view: q.QgsReferencedRectangle
) -> q.QgsPrintLayout:
    """Add a layout to the project. ``layers``, from the top down, and ``view`` are what the screen shows."""
    layout, manager = q.QgsPrintLayout(project), project.layoutManager()
    layout.initializeDefaults()
    names = chain((result.name(),), (f"{result.name()} {k}" for k in count(2)))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    layout.pageCollection().page(0).setPageSize(q.QgsLayoutSize(*_PAGE))
    # Circles go well with bands, but another result of the same kind would be read by this one's legend.
    shown = [x for x in layers if x is result or not is_result(x) or x.geometryType() != result.geometryType()]
    shown = shown if result in shown else [result, *shown]
    frame = _add_map(layout, result, shown, view)
    _add_title(layout, result.name())
    _add_legend(layout, frame, [x for x in shown if x is result or is_result(x)])
    if frame.crs().isValid():  # or else nothing is known of lengths
        _add_scale_bar(layout, frame)
    manager.addLayout(layout)
    return layout


def local_crs(layer: q.QgsMapLayer, point: q.QgsPointXY) -> q.QgsCoordinateReferenceSystem:
    """The UTM zone of a point in the layer's coordinates."""
    degrees = q.QgsCoordinateReferenceSystem("EPSG:4326")
    centre = q.QgsCoordinateTransform(layer.crs(), degrees, q.QgsProject.instance()).transform(point)
    zone = int((centre.x() + 180) // 6) % 60 + 1
    return q.QgsCoordinateReferenceSystem(f"EPSG:{(32600 if centre.y() >= 0 else 32700) + zone}")


def _add_map(
    layout: q.QgsLayout, result: q.QgsVectorLayer, layers: Sequence[q.QgsMapLayer], view: q.QgsReferencedRectangle
) -> q.QgsLayoutItemMap:
    """It shows as much of the result as the screen does, in a projection that is true to scale there."""
    project, box = layout.project(), result.extent()
    box.grow(0.04 * max(box.width(), box.height()))
    if view.crs().isValid() and result.crs().isValid():
        seen = q.QgsCoordinateTransform(view.crs(), result.crs(), project).transformBoundingBox(view)
        box = box.intersect(seen) if box.intersects(seen) else box
    crs = view.crs() if view.crs().isValid() and result.crs().isValid() else result.crs()
    if crs.isGeographic() or crs.authid() == "EPSG:3857":
        crs = local_crs(result, box.center())
    frame = q.QgsLayoutItemMap(layout)
    frame.setId("map")
    layout.addLayoutItem(frame)
    width, height = _PAGE[0] - 2 * _MARGIN - _LEGEND, _PAGE[1] - 2 * _MARGIN - _HEADING - _FOOT
    frame.attemptSetSceneRect(QRectF(_MARGIN, _MARGIN + _HEADING, width, height))
    frame.setCrs(crs)
    frame.setLayers(list(layers))
    frame.setKeepLayerSet(True)
    frame.zoomToExtent(q.QgsCoordinateTransform(result.crs(), crs, project).transformBoundingBox(box))
    return frame


def _add_title(layout: q.QgsLayout, text: str) -> None:
    title = q.QgsLayoutItemLabel(layout)
    title.setId("title")
    title.setText(legend_text(text))
    title.setFont(_font(18, bold=True))
    title.setVAlign(Qt.AlignmentFlag.AlignVCenter)
    layout.addLayoutItem(title)
    title.attemptSetSceneRect(QRectF(_MARGIN, _MARGIN, _PAGE[0] - 2 * _MARGIN, _HEADING - 2))


def _add_legend(layout: q.QgsLayout, frame: q.QgsLayoutItemMap, results: Sequence[q.QgsVectorLayer]) -> None:
    """Only the results' entries, and of their widths only those that hold at the map's scale."""
    legend, parts = q.QgsLayoutItemLegend(layout), q.QgsLegendStyle.Style
    legend.setId("legend")
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    for result in results:
        node = legend.model().rootGroup().addLayer(result)
        q.QgsLegendRenderer.setNodeLegendStyle(node, parts.Subgroup if len(results) > 1 else parts.Hidden)
    layout.addLayoutItem(legend)
    legend.model().setLegendFilterByScale(frame.scale())
    for size in _TEXT_SIZES:
        legend.setStyleFont(parts.SymbolLabel, _font(size))
        legend.setStyleFont(parts.Subgroup, _font(size, bold=True))
        legend.setStyleMargin(parts.Symbol, q.QgsLegendStyle.Side.Top, size / 5)
        legend.setSymbolHeight(size / 3)
        needed = q.QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
        if needed.height() <= _PAGE[1] - 2 * _MARGIN - _HEADING and needed.width() <= _LEGEND:
            break
    legend.attemptSetSceneRect(
        QRectF(_PAGE[0] - _MARGIN - _LEGEND, _MARGIN + _HEADING, needed.width(), needed.height())
    )


def _add_scale_bar(layout: q.QgsLayout, frame: q.QgsLayoutItemMap) -> None:
    bar, units = q.QgsLayoutItemScaleBar(layout), q.QgsUnitTypes.DistanceUnit
    bar.setId("scale bar")
    bar.setLinkedMap(frame)
    bar.setStyle("Line Ticks Up")
    metres = round_down(max(frame.scale() * _BAR / 1000 / 2, 1e-6))
    bar.setUnits(units.DistanceKilometers if metres >= 1000 else units.DistanceMeters)
    bar.setUnitLabel(tr("km") if metres >= 1000 else tr("m"))
    bar.setUnitsPerSegment(metres / 1000 if metres >= 1000 else metres)
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    text = q.QgsTextFormat()
    text.setSize(8)
    bar.setTextFormat(text)
    layout.addLayoutItem(bar)
    bar.resizeToMinimumWidth()
    bar.attemptMove(q.QgsLayoutPoint(_MARGIN, _PAGE[1] - _MARGIN - _FOOT + 3))


def _font(size: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font
