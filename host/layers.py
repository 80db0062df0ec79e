"""Layers to plain columns, and plain columns to features."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Dict  # noqa: UP035

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QCoreApplication, QUrl, QUrlQuery

from ..common.feedback import Feedback
from .compat import field_kind, make_field, plain

# The engine reads these itself, so that a file gives the same result here as on the command line.
OWN_FORMATS = (".csv", ".tsv", ".txt", ".tab", ".tntp", ".xlsx", ".xlsm", ".xls", ".ods")
_CHUNK = 20_000  # rows between chances to cancel
# How providers show a value that the database will supply. OGR's word is translated.
_TO_BE_MADE = re.compile(
    rf"Autogenerate|{re.escape(QCoreApplication.translate('QgsOgrProvider', 'Autogenerate'))}|nextval\(|<QgsUnset",
    re.IGNORECASE,
)

_OPENING = threading.RLock()
_OPENING_SECONDS = 5  # the holder may be waiting for the main thread, to ask for a password

Plain = Dict[str, Any]  # noqa: UP006 (QGIS may have Python 3.8)


@contextmanager
def turn_to_open() -> Iterator[None]:
    """QGIS shares one connection to a GeoPackage. If two threads open layers on it at once, one may get no fields."""
    held = _OPENING.acquire(timeout=_OPENING_SECONDS)
    try:
        yield
    finally:
        if held:
            _OPENING.release()


def crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    if not crs.isValid():
        return None
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(crs.WktVariant.WKT_PREFERRED))


def file_of(layer: QgsVectorLayer) -> tuple[Path, str]:
    """A layer's file and its name in there; either may be empty."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or ""), str(parts.get("layerName") or "")


def layer_names(path: Path, *, filled: bool = False) -> list[str]:
    """The layers in a file; with ``filled``, only those that have rows."""
    layers = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    if filled:
        layers = [layer for layer in layers if any(True for _ in QgsVectorLayer(layer.uri(), "", "ogr").getFeatures())]
    return sorted({layer.name() for layer in layers} - {"layer_styles"})


def as_file(layer: QgsVectorLayer) -> Plain | None:
    """A reference to the layer's file, if that is a text file or a sheet and holds all that the layer shows."""
    provider = layer.providerType()
    if provider not in ("ogr", "delimitedtext") or layer.subsetString() or layer.isModified():
        return None
    path, name = file_of(layer)
    joined = layer.fields().count() != layer.dataProvider().fields().count()
    if path.suffix.lower() not in OWN_FORMATS or not path.is_file() or joined:
        return None
    xy = []
    if provider == "delimitedtext":
        query = QUrlQuery(QUrl.fromEncoded(layer.source().encode()))
        option = {
            key: query.queryItemValue(key, QUrl.ComponentFormattingOption.FullyDecoded) for key, _ in query.queryItems()
        }
        if option.get("useHeader", "").lower() == "no" or option.get("type", "csv") != "csv" or "xyDms" in option:
            return None  # only QGIS knows how the user meant this file
        xy = [option[key] for key in ("xField", "yField") if option.get(key)]
    if layer.isSpatial() and not xy:
        return None
    sheet = name if path.suffix.lower().startswith((".x", ".o")) else None
    source = f"{path}|layername={sheet}" if sheet else str(path)
    return {
        "file": source,
        "name": layer.name(),
        "fields": layer.fields().names(),
        "crs": crs_text(layer.crs()),
        "xy": xy,
    }


def as_columns(source: Any, name: str, feedback: Feedback) -> Plain:
    """A feature source's fields, geometry and feature ids."""
    if isinstance(source, QgsProcessingFeatureSource):  # a segment with a faulty shape still carries trips
        features = source.getFeatures(QgsFeatureRequest(), source.Flag.FlagSkipGeometryValidityChecks)
    else:
        features = source.getFeatures()
    return _columns(features, source.fields(), source.wkbType(), source.sourceCrs(), name, feedback)


def _columns(
    features: Any, fields: QgsFields, shape_type: Any, crs: QgsCoordinateReferenceSystem, name: str, feedback: Feedback
) -> Plain:
    import numpy as np

    spatial, curved = shape_type != QgsWkbTypes.Type.NoGeometry, QgsWkbTypes.isCurvedType(shape_type)
    rows, ids, shapes = [], [], []
    for feature in features:
        rows.append(feature.attributes())
        ids.append(feature.id())
        if spatial:
            shape = feature.geometry()
            if curved:
                shape.convertToStraightSegment()
            shapes.append(None if shape.isEmpty() else bytes(shape.asWkb()))
        if len(rows) % _CHUNK == 0:
            feedback.step()
    kinds = [field_kind(field) for field in fields]
    unsaved = sorted((k for k, key in enumerate(ids) if key < 0), key=lambda k: -ids[k])  # in the order drawn
    _number(ids, unsaved)
    columns: list[Any] = []
    for position, kind in enumerate(kinds):
        cells = [plain(row[position]) for row in rows]
        if kind != "text":
            kind = kinds[position] = _as_saved(cells, kind, fields[position].name(), unsaved)
        dense = kind == "real" or (kind == "integer" and None not in cells)
        columns.append(np.array(cells, dtype=float if kind == "real" else np.int64) if dense else cells)
    return {
        "name": name,
        "names": fields.names(),
        "kinds": kinds,
        "columns": columns,
        "rows": np.array(ids, dtype=np.int64),
        "geometry": shapes if spatial else None,
        "crs": crs_text(crs),
    }


def _as_saved(cells: list[Any], kind: str, name: str, unsaved: list[int]) -> str:
    """Make a numeric field's unsaved cells what saving would, and give the field's kind.

    An edit buffer holds whatever was typed, and words like "Autogenerate" for a key that is yet to be made.
    If other text is left the field counts as text, so that the engine names the rows where it matters.
    """
    if kind == "integer" and unsaved:
        waiting = [k for k in unsaved if name.lower() == "fid" or _TO_BE_MADE.match(str(cells[k]))]
        _number(cells, waiting)
    for k, cell in enumerate(cells):
        if isinstance(cell, str):
            try:
                cell = cells[k] = float(cell) if cell.strip() and not _TO_BE_MADE.match(cell) else None
            except ValueError:
                kind = "text"
        if kind == "integer" and isinstance(cell, float):
            cells[k], kind = (int(cell), kind) if cell.is_integer() else (cell, "real")
    return kind


def _number(keys: list[Any], positions: list[int]) -> None:
    """Give these positions the next free numbers."""
    if positions:
        skipped = set(positions)
        last = max((key for k, key in enumerate(keys) if k not in skipped and isinstance(key, int)), default=0)
        for key, position in enumerate(positions, last + 1):
            keys[position] = key


class Snapshot:
    """A layer as it is now, which another thread may read."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._file, self._name, self._features = (as_file(layer), layer.name(), QgsVectorLayerFeatureSource(layer))
        self._fields, self._kind, self._crs = layer.fields(), layer.wkbType(), layer.crs()

    def read(self, feedback: Feedback) -> Plain:
        return self._file or _columns(
            self._features.getFeatures(), self._fields, self._kind, self._crs, self._name, feedback
        )


def layout_of(table: Plain, geometry: str = "") -> tuple[QgsFields, Any, QgsCoordinateReferenceSystem]:
    """The fields, geometry type and CRS of a layer for the table. ``geometry`` is the type if no row shows it."""
    fields = QgsFields()
    for name, kind in zip(table["names"], table["kinds"]):
        fields.append(make_field(name, kind))
    kind = QgsWkbTypes.Type.NoGeometry
    if table["geometry"] is not None:
        first = next(filter(None, table["geometry"]), None)
        otherwise = QgsWkbTypes.Type.Point if geometry == "point" else QgsWkbTypes.Type.LineString
        kind = geometry_of(first).wkbType() if first else otherwise
    crs = QgsCoordinateReferenceSystem()
    if table["crs"]:
        crs.createFromUserInput(table["crs"])
    return fields, kind, crs


def geometry_of(data: bytes) -> QgsGeometry:
    shape = QgsGeometry()
    shape.fromWkb(data)
    return shape


def features_of(table: Plain, fields: QgsFields, feedback: Feedback) -> Iterator[list[QgsFeature]]:
    """The table's rows, some thousands at a time."""
    for start in range(0, len(table["columns"][0]), _CHUNK):
        feedback.step()
        rows = slice(start, start + _CHUNK)
        columns = [cells[rows] if isinstance(cells, list) else cells[rows].tolist() for cells in table["columns"]]
        features = []
        for position, row in enumerate(zip(*columns), start):
            feature = QgsFeature(fields)
            feature.setAttributes([None if cell != cell else cell for cell in row])
            if table["geometry"] is not None and table["geometry"][position]:
                feature.setGeometry(geometry_of(table["geometry"][position]))
            features.append(feature)
        yield features
