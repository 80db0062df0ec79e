"""A sketch as ordinary layers of new lines and new stations, and back."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..common.errors import InputError
from ..host.compat import plain, tr
from ..host.layers import file_of
from ..maps import styles
from ..spec.algorithms.scenario import NEW_LINES, NEW_STATIONS
from ..spec.kinds import TableInput
from ..spec.schema import match_columns
from ..spec.tables import LINES
from .sketch_tool import Sketch, Stop, free_name

_STYLES = {"new_lines": "network", "new_stations": "nodes"}


def layers_of(sketch: Sketch, extends: bool, crs: QgsCoordinateReferenceSystem) -> dict[str, QgsVectorLayer]:
    """Temporary ones, by their keywords in Appraise a scenario. An extension has no headway of its own."""
    path = QgsGeometry.fromPolylineXY([QgsPointXY(*stop[:2]) for stop in sketch.stops])
    line = [(path, [sketch.line, None if extends else sketch.headway, sketch.speed])] * (len(sketch.stops) > 1)
    points = [(QgsGeometry.fromPointXY(QgsPointXY(x, y)), [name]) for x, y, name in sketch.stations]
    layers = {}
    for name, kind, rows in (
        ("new_lines", "LineString?field=line:string&field=headway:double&field=speed:double", line),
        ("new_stations", "Point?field=name:string", points),
    ):
        layer = layers[name] = QgsVectorLayer(kind, name, "memory", _unchecked())
        layer.setCrs(crs)
        for shape, values in rows:
            feature = QgsFeature(layer.fields())
            feature.setGeometry(shape)
            feature.setAttributes(values)
            layer.dataProvider().addFeature(feature)
    return layers


def _unchecked() -> Any:
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    return options


def add_to_project(layers: dict[str, QgsVectorLayer], shown: bool = True) -> None:
    project = QgsProject.instance()
    for name, layer in layers.items():
        styles.apply(layer, _STYLES[name], {})
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False)).setItemVisibilityChecked(shown)


def save(layers: dict[str, QgsVectorLayer], path: Path) -> None:
    """Into a GeoPackage, whose other layers stay. They are added to the project, or redrawn if they are in it."""
    project, actions = QgsProject.instance(), QgsVectorFileWriter.ActionOnExistingFile
    shown = {file_of(layer)[1]: layer for layer in _vector_layers() if file_of(layer)[0] == path}
    for name, layer in layers.items():
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", name
        options.actionOnExistingFile = (
            actions.CreateOrOverwriteLayer if path.exists() else actions.CreateOrOverwriteFile
        )
        fault, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, str(path), project.transformContext(), options
        )
        if fault != QgsVectorFileWriter.WriterError.NoError:
            raise InputError(tr("The sketch could not be saved to {0}: {1}").format(path, message))
    for name in set(shown) & set(layers):
        shown[name].setDataSource(shown[name].source(), shown[name].name(), "ogr")
        styles.apply(shown[name], _STYLES[name], {})
    add_to_project({name: layer_in(path, name) for name in layers if name not in shown})


def layer_in(path: Path, name: str) -> QgsVectorLayer:
    return QgsVectorLayer(f"{path}|layername={name}", f"{path.stem} {name.replace('_', ' ')}", "ogr")


def _vector_layers() -> list[QgsVectorLayer]:
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return [node.layer() for node in nodes if isinstance(node.layer(), QgsVectorLayer)]


def drawn_layers() -> list[QgsVectorLayer]:
    """The project's layers of lines that have a name, and no stations at their ends."""
    return [
        layer
        for layer in _vector_layers()
        for found in [match_columns((NEW_LINES.schema["line"], LINES["from_station"]), layer.fields().names())]
        if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry and list(found) == ["line"]
    ]


def stations_beside(lines: QgsVectorLayer) -> QgsVectorLayer | None:
    """Those that were saved with a sketch, as they are in the project if they are open."""
    path, name = file_of(lines)
    if lines.providerType() == "memory":
        wanted = lines.name().replace("new_lines", "new_stations")
        return next((layer for layer in _vector_layers() if layer.name() == wanted != lines.name()), None)
    if name != "new_lines":
        return None
    shown = (layer for layer in _vector_layers() if file_of(layer) == (path, "new_stations"))
    layer = next(shown, layer_in(path, "new_stations"))
    return layer if layer.isValid() else None


def read_sketch(
    lines: QgsVectorLayer,
    stations: QgsVectorLayer | None,
    crs: QgsCoordinateReferenceSystem,
    is_old: Callable[[Stop], bool],
) -> Sketch:
    """The layer's selected line, or its only one. Without ``stations``, each vertex is a new one unless it is old."""
    rows = _rows(lines, NEW_LINES, lines.selectedFeatures() or lines.getFeatures(), crs)
    shape, values = rows[0] if rows else (QgsGeometry(), {})
    shape = shape.mergeLines() if shape.isMultipart() else shape
    if len(rows) > 1 or (rows and shape.constGet().partCount() > 1):
        text = tr("{0} has several lines, and a sketch is one. Select one, or give the layer to Appraise a scenario.")
        raise InputError(text.format(lines.name()))
    if values.get("dwell") or values.get("direction") or values.get("capacity"):
        text = tr(
            "{0} has a dwell, a direction or a capacity, which a sketch would lose. Give it to Appraise a scenario."
        )
        raise InputError(text.format(lines.name()))
    stops = [Stop(at.x(), at.y()) for at in shape.vertices()]
    points = [] if stations is None else _rows(stations, NEW_STATIONS, stations.getFeatures(), crs)
    for point, own in points:
        _put_on(stops, point.centroid().asPoint(), str(own.get("name") or free_name(stops)))
    for stop in dict.fromkeys(() if points else stops):
        if not is_old(stop):
            name = free_name(stops)
            stops = [own._replace(name=name) if own == stop else own for own in stops]
    if not stops:
        raise InputError(tr("Nothing is drawn in {0}.").format(lines.name()))
    numbers: dict[str, Any] = {
        name: float(values[name]) for name in ("headway", "speed") if isinstance(values.get(name), (int, float))
    }
    return Sketch(tuple(stops), str(values.get("line") or ""))._replace(**numbers)


def _put_on(stops: list[Stop], point: QgsPointXY, name: str) -> None:
    """A station takes the place of the vertex that it is at, or else goes between the nearest two."""
    station, line = Stop(point.x(), point.y(), name), QgsGeometry.fromPolylineXY([QgsPointXY(*s[:2]) for s in stops])
    at = [k for k, stop in enumerate(stops) if point.distance(*stop[:2]) <= 1e-4 * line.length()]
    for k in at:
        stops[k] = station
    if not at:
        stops.insert(line.closestSegmentWithContext(point)[2] if len(stops) > 1 else len(stops), station)


def _rows(
    layer: QgsVectorLayer, table: TableInput, features: Iterable[QgsFeature], crs: QgsCoordinateReferenceSystem
) -> list[tuple[QgsGeometry, dict[str, Any]]]:
    fields = match_columns(table.schema.columns, layer.fields().names())
    transform, rows = QgsCoordinateTransform(layer.crs(), crs, QgsProject.instance()), []
    for feature in features:
        shape = feature.geometry()
        try:
            shape.transform(transform)
        except QgsCsException:
            raise InputError(tr("{0} does not fit its coordinate system. Set its CRS.").format(layer.name())) from None
        if not shape.isEmpty():
            rows.append((shape, {column: plain(feature[found[0]]) for column, found in fields.items()}))
    return rows
