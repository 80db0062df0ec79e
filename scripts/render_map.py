"""Draw layers to a PNG with the styles stored in their files, beside a legend. Runs under QGIS's Python."""

from __future__ import annotations

import argparse
import os

from qgis import core as q
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

WIDTH, HEIGHT, LEGEND = 297, 190, 46  # millimetres


def render(layers: list[q.QgsVectorLayer], path: str, title: str, zoom: list[float] | None) -> None:
    """``zoom`` is the centre's x and y in the first layer's coordinates, and a magnification."""
    project = q.QgsProject.instance()
    for layer in reversed(layers):
        project.addMapLayer(layer)
    crs = q.QgsCoordinateReferenceSystem("EPSG:3857") if layers[0].crs().isGeographic() else layers[0].crs()
    project.setCrs(crs)
    layout = q.QgsLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(q.QgsLayoutSize(WIDTH, HEIGHT))

    extent = layers[0].extent()
    extent.scale(1 / zoom[2], q.QgsPointXY(*zoom[:2])) if zoom else extent.scale(1.13)
    view = q.QgsLayoutItemMap(layout)
    layout.addLayoutItem(view)
    view.attemptSetSceneRect(QRectF(LEGEND, 0, WIDTH - LEGEND, HEIGHT))
    view.setCrs(crs)
    view.setLayers(layers[::-1])
    view.zoomToExtent(q.QgsCoordinateTransform(layers[0].crs(), crs, project).transformBoundingBox(extent))

    legend = q.QgsLayoutItemLegend(layout)
    legend.setTitle(title)
    legend.setWrapString("|")
    legend.setLinkedMap(view)
    parts = q.QgsLegendStyle.Style
    for part, size in ((parts.Title, 12), (parts.Subgroup, 9), (parts.SymbolLabel, 8)):
        legend.setStyleFont(part, QFont("DejaVu Sans", size))
    legend.setSymbolHeight(2.6)
    for node in project.layerTreeRoot().findLayers():
        q.QgsLegendRenderer.setNodeLegendStyle(node, parts.Hidden)
    layout.addLayoutItem(legend)
    legend.attemptMove(q.QgsLayoutPoint(2, 3))

    if not q.QgsLayoutExporter(layout).renderPageToImage(0, dpi=150).save(path):
        raise SystemExit(f"{path} could not be written")
    project.clear()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png")
    parser.add_argument("layers", nargs="+", help="from the bottom up")
    parser.add_argument("--title", default="", help="| starts a new line")
    parser.add_argument("--zoom", nargs=3, type=float, metavar=("X", "Y", "TIMES"))
    options = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = q.QgsApplication([], False)
    application.initQgis()
    render([q.QgsVectorLayer(source, "layer") for source in options.layers], options.png, options.title, options.zoom)
    application.exitQgis()
