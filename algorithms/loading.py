"""Results in the project: loaded with their style and a name of their own, or refreshed if they are open already."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain, count
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..common.staging import split_source
from ..host.layers import file_of, turn_to_open
from ..maps import arrival, styles
from ..maps.fields import Hints
from ..maps.styles import trips
from .parameters import resolved


@dataclass
class Written:
    """A table that has been written to ``source``, and how it is drawn."""

    source: str
    style: str
    hints: Hints

    def open_layers(self, project: QgsProject | None) -> list[QgsVectorLayer]:
        path, name = split_source(self.source)
        if project is None or not path.is_file():
            return []
        found = []
        for layer in project.mapLayers().values():
            file, inside = file_of(layer) if isinstance(layer, QgsVectorLayer) else (None, "")
            same = file is not None and file.is_file() and file.samefile(path)
            if same and (not name or name.lower() == (inside or path.stem).lower()):
                found.append(layer)
        return found

    def draw(self, layer: QgsVectorLayer) -> None:
        """A GeoPackage has the style ready. Other formats may keep it nowhere, or cut its fields' names short."""
        if not self.style or not layer.isSpatial():
            return
        styles.forget_views(layer)
        if file_of(layer)[0].suffix.lower() == ".gpkg" and layer.loadDefaultStyle()[1]:
            styles.offer_views(layer)
        else:
            styles.apply(layer, self.style, self.hints)
        layer.triggerRepaint()
        layer.emitStyleChanged()

    def draw_loaded(self, layer: QgsVectorLayer) -> None:
        self.draw(layer)
        self.place(layer)

    def place(self, layer: QgsVectorLayer) -> None:
        arrival.place(layer, self.style)
        if self.style == "trips" and layer.isSpatial():
            trips.ready_to_play(self.hints)


def project_layer(value: Any, context: QgsProcessingContext) -> QgsVectorLayer | None:
    """The layer that a parameter's value names, if it is open. Nothing is opened to find out."""
    value = resolved(value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value, context)
    layer = QgsProcessingUtils.mapLayerFromString(value, context, False) if isinstance(value, str) else value
    return layer if isinstance(layer, QgsVectorLayer) else None


def load(context: QgsProcessingContext, table: Written, project: QgsProject, name: str, output: str) -> None:
    """Have Processing open a saved table when the run ends. Its loader skips the style in the file."""
    if not table.open_layers(project):
        details = QgsProcessingContext.LayerDetails(name, project, output)
        details.forceName = True
        context.addLayerToLoadOnCompletion(table.source, details)
        when_loaded(context, table.source, table.draw_loaded)


def name_apart(layer: QgsVectorLayer, detail: str) -> None:
    """Add ``detail``, and then a number, to the name of a layer if another in the project has it."""
    taken = {other.name() for other in QgsProject.instance().mapLayers().values() if other is not layer}
    longer = f"{layer.name()} ({detail})" if detail else layer.name()
    names = chain((layer.name(), longer), (f"{longer} {k}" for k in count(2)))
    layer.setName(next(name for name in names if name not in taken))


def when_loaded(context: QgsProcessingContext, source: str, act: Any) -> None:
    if context.willLoadLayerOnCompletion(source):
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(_PostProcessor(act))


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    _alive: ClassVar[list[_PostProcessor]] = []  # the context owns each, but does not keep its Python half

    def __init__(self, act: Any) -> None:
        super().__init__()
        self.act = act
        self._alive[:] = [*(other for other in self._alive if not sip.isdeleted(other)), self]

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        self.act(layer)


class _Refresher(QObject):
    """Lives on QGIS's own thread, so that a run on any other can have the project's layers refreshed."""

    replaced = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.replaced.connect(self._refresh)

    def _refresh(self, table: Written) -> None:
        for layer in table.open_layers(QgsProject.instance()):
            if layer.isModified():  # opening it afresh would drop the user's edits
                layer.reload()
                table.draw(layer)
                continue
            layer.rollBack()
            layer.removeSelection()
            kept, node = layer.subsetString(), QgsProject.instance().layerTreeRoot().findLayer(layer)
            expanded = node is not None and node.isExpanded()
            with turn_to_open():
                layer.setSubsetString("")
                layer.reload()
                layer.setDataSource(layer.source(), layer.name(), layer.providerType())  # its fields may differ
            table.draw(layer)
            layer.setSubsetString(kept)
            if expanded:
                node.setExpanded(True)


REFRESHER = _Refresher()
