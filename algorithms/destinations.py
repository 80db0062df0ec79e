"""Where a Processing output goes, and writing it there without harm to what else is there."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..common.databases import NETWORK_LAYERS, drop_layers, holds_layers
from ..common.errors import InputError, LogitflowError
from ..common.feedback import Feedback
from ..common.formulas import guarded
from ..common.staging import Staging, check_alone, check_folder, check_overlap, split_source
from ..host.compat import tr
from ..host.layers import Plain, features_of, layer_names, layout_of
from ..spec.kinds import Algorithm, FileInput, Output, TableInput, TableOutput
from .parameters import resolved

_EXTENSIONS = {"table": ".gpkg", "package": ".gpkg", "report": ".html", "matrix": ".omx"}
_SEVERAL_LAYERS = (".xlsx", ".ods", ".gml", ".kml", ".kmz", ".gpx")  # and GDAL cannot replace one without harm


@dataclass
class Destination:
    """``path`` is None for a temporary layer, a server's table or a layer to append to: QGIS's sinks write those."""

    output: Output
    value: Any
    path: Path | None = None
    layer: str | None = None

    @property
    def source(self) -> str:
        return f"{self.path}|layername={self.layer}" if self.layer else str(self.path)

    @property
    def is_matrix(self) -> bool:
        """Whether it is an OMX file, which the engine writes itself."""
        return self.path is not None and self.path.suffix.lower() == ".omx"

    @property
    def is_lasting_sink(self) -> bool:
        """Whether writing it cannot be undone."""
        text = self.value.sink.staticValue() if hasattr(self.value, "sink") else self.value
        return self.path is None and text != "TEMPORARY_OUTPUT" and not str(text).startswith("memory:")

    @property
    def layer_name(self) -> str:
        return self.layer or (self.path.stem if self.path else "")


def _text_of(value: Any, context: QgsProcessingContext) -> str:
    text = resolved(value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value, context)
    return "" if text is None else str(text)


def destination_of(output: Output, value: Any, context: QgsProcessingContext) -> Destination | None:
    definition = isinstance(value, QgsProcessingOutputLayerDefinition)
    text = _text_of(value, context)
    if not text and output.optional:
        return None
    text = text or "TEMPORARY_OUTPUT"
    provider, address = _split_provider(text)
    uri = QgsDataSourceUri(address)
    if definition and value.useRemapping():
        return Destination(output, value)
    if provider == "ogr" and not uri.database():
        path, layer = split_source(address)
    elif provider == "ogr" or (provider == "spatialite" and holds_layers(Path(uri.database()))):
        path, layer = Path(uri.database()), uri.table() or None
    elif isinstance(output, TableOutput) and (text == "TEMPORARY_OUTPUT" or _names_a_provider(text)):
        return Destination(output, value if definition else text)
    elif text == "TEMPORARY_OUTPUT":
        path, layer = Path(QgsProcessingUtils.generateTempFilename(output.keyword)), None
    else:
        path, layer = split_source(text)
    path = Path(os.path.abspath(path if path.suffix else path.with_suffix(_EXTENSIONS[output.kind])))
    extension = path.suffix.lower()
    if output.kind == "package" and extension != ".gpkg":
        raise InputError(tr("{0} must be a GeoPackage (.gpkg).").format(output.name))
    if output.kind == "table" and extension != ".omx" and not _driver(path):
        raise InputError(tr("{0}: QGIS cannot write a table as {1}.").format(output.name, extension))
    check_folder(path)
    if extension in _SEVERAL_LAYERS and path.exists():
        check_alone(path, layer, layer_names(path, filled=True))
    return Destination(output, value, path, layer if holds_layers(path) and output.kind == "table" else None)


def _driver(path: Path) -> str:
    if holds_layers(path):
        return "GPKG" if path.suffix.lower() == ".gpkg" else "SQLite"
    return str(QgsVectorFileWriter.driverForExtension(path.suffix.lower()))


def _split_provider(text: str) -> tuple[str, str]:
    provider, _, address = text.partition(":")
    return provider, address[2:] if address.startswith("//") else address


def _names_a_provider(text: str) -> bool:
    prefix = text.partition(":")[0]
    return ":" in text and (prefix == "postgis" or prefix in QgsProviderRegistry.instance().providerList())


def checked_destinations(spec: Algorithm, values: dict[str, Any], context: QgsProcessingContext) -> list[Destination]:
    """Where outputs go. Refuses places that cannot be written, or that hold an input."""
    found = (destination_of(output, values.get(output.name), context) for output in spec.destinations)
    destinations = [destination for destination in found if destination]
    inputs = [
        (parameter.name, source)
        for parameter in spec.inputs
        if isinstance(parameter, (TableInput, FileInput))
        for source in _files(values.get(parameter.name), context)
    ]
    check_overlap(inputs, [(d.output.name, d.source) for d in destinations if d.path])
    for destination in filter(lambda d: d.is_lasting_sink, destinations):
        for name, source in inputs:
            if _server_table(source) == (_server_table(_text_of(destination.value, context)) or "none"):
                raise InputError(
                    tr("{0} would overwrite {1}. Choose another table.").format(destination.output.name, name)
                )
    return sorted(destinations, key=lambda destination: destination.is_lasting_sink)


def _server_table(source: str) -> tuple[str, ...] | None:
    """What tells one table of a database server from another."""
    uri = QgsDataSourceUri(_split_provider(source)[1] if _names_a_provider(source) else source)
    return (uri.service(), uri.host(), uri.database(), uri.schema() or "public", uri.table()) if uri.table() else None


def _files(value: Any, context: QgsProcessingContext) -> list[str]:
    """The files behind a parameter's value, each with its layer."""
    if isinstance(value, list):
        return [source for item in value for source in _files(item, context)]
    value = resolved(value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value, context)
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context, False) or value
    if not isinstance(value, QgsVectorLayer):
        return [value] if isinstance(value, str) else []
    parts = QgsProviderRegistry.instance().decodeUri(value.providerType(), value.source())
    if not parts.get("path"):
        return [value.source()]
    return [f"{parts['path']}|layername={parts.get('layerName') or ''}"]


class Store:
    """Writes one run's tables. Files go through ``staging``, so a failure leaves earlier ones as they were.

    Each method gives the source that the table will have, and a layer to style, or None if there is nothing to style.
    """

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, context: QgsProcessingContext, staging: Staging, feedback: Feedback
    ) -> None:
        self.algorithm, self.context, self.staging, self.feedback = algorithm, context, staging, feedback
        self._packages: set[Path] = set()

    def to_sink(self, destination: Destination, table: Plain) -> tuple[str, QgsVectorLayer | None]:
        output: Any = destination.output
        if destination.is_lasting_sink:  # these come last, so a file that cannot be replaced stops the run before them
            self.staging.put_in_place()
        fields, kind, crs = layout_of(table, output.geometry)
        flags = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
        values = {output.name: destination.value}
        sink, source = self.algorithm.parameterAsSink(values, output.name, self.context, fields, kind, crs, flags)
        self._fill(sink, table, fields, output.name)
        del sink
        return source, self.context.getMapLayer(source)

    def to_file(self, destination: Destination, table: Plain) -> tuple[str, QgsVectorLayer | None]:
        """The layer is that of the stand-in: let go of it before the staging ends."""
        path, output = Path(str(destination.path)), destination.output
        staged = self.staging.stage(path)
        layer = self._write(staged, destination.layer_name, table, getattr(output, "geometry", ""))
        shared = _driver(path) == "SQLite" or (holds_layers(path) and len(layer_names(staged)) > 1)
        return f"{path}|layername={destination.layer_name}" if shared else destination.source, layer

    def to_package(self, path: Path, name: str, table: Plain) -> tuple[str, QgsVectorLayer | None]:
        """One layer of an imported network. The first clears the file of the network that it held."""
        if path not in self._packages:
            self._packages.add(path)
            drop_layers(self.staging.stage(path), NETWORK_LAYERS)
        return f"{path}|layername={name}", self._write(self.staging.stage(path), name, table, "point")

    def _write(self, path: Path, name: str, table: Plain, geometry: str) -> QgsVectorLayer | None:
        drop_layers(path, [name])  # with its styles; and GDAL does not find a plain table of SQLite to replace it
        stand_in = path.with_suffix(".sqlite") if _driver(path) == "SQLite" else path  # QGIS insists on that ending
        if stand_in != path and path.exists():
            path.rename(stand_in)
        self._create(stand_in, name, _as_text(table) if _driver(path) == "CSV" else table, geometry)
        if stand_in != path:
            stand_in.rename(path)
        if not holds_layers(path) and table["geometry"] is None:
            return None
        layer = QgsVectorLayer(f"{path}|layername={name}" if holds_layers(path) else str(path), name, "ogr")
        if layer.featureCount() != len(table["columns"][0]):
            raise LogitflowError(tr("{0}: not every row was written.").format(path.name))
        return layer

    def _create(self, path: Path, name: str, table: Plain, geometry: str) -> None:
        fields, kind, crs = layout_of(table, geometry)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName, options.fileEncoding = _driver(path), name, "UTF-8"
        if options.driverName == "SQLite":  # laundered, "a-b" would take the place of a table "a_b"
            options.layerOptions = ["LAUNDER=NO"]
        if holds_layers(path) and path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        flags = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
        writer = QgsVectorFileWriter.create(
            str(path), fields, kind, crs, self.context.transformContext(), options, flags
        )
        try:
            if writer.hasError():
                raise LogitflowError(tr("{0} could not be written: {1}").format(path.name, writer.errorMessage()))
            self._fill(writer, table, fields, path.name)
        finally:
            del writer

    def _fill(self, sink: Any, table: Plain, fields: Any, name: str) -> None:
        for features in features_of(table, fields, self.feedback):
            if not sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
                raise LogitflowError(tr("{0} could not be written: {1}").format(name, sink.lastError()))


def _as_text(table: Plain) -> Plain:
    """The table with no text that a spreadsheet program would take for a formula."""
    columns = [list(map(guarded, c)) if kind == "text" else c for kind, c in zip(table["kinds"], table["columns"])]
    return {**table, "names": list(map(guarded, table["names"])), "columns": columns}
