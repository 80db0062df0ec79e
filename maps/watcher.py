"""Keeps the project's flow maps in step with their layers, through filters and edits, and its names apart."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer

from ..common.errors import InputError
from . import bands, names, styles

_EDITS = ("layerModified", "afterCommitChanges", "afterRollBack", "styleLoaded")
_PAUSE = 150  # milliseconds; a paste or the field calculator sends a signal for each row


class Watcher(QObject):
    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self.project = project
        self._stale: set[str] = set()
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._restack)
        project.layersAdded.connect(self._watch)
        project.layerTreeRoot().layerOrderChanged.connect(self._share_names)
        self._watch(project.mapLayers().values())

    def _watch(self, layers: Iterable[Any]) -> None:
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer.isSpatial():
                with suppress(InputError):  # the user has removed a view's field
                    styles.offer_views(layer)
                styles.trips.switch_on(layer)
                for signal in _EDITS:
                    getattr(layer, signal).connect(self._changed)
                layer.styleChanged.connect(self._share_names)
                layer.subsetStringChanged.connect(self._filtered)
                layer.styleManager().currentStyleChanged.connect(self._switched)

    def _share_names(self) -> None:
        names.share_out(self.project)

    def _changed(self, *_: Any) -> None:
        self._later(self.sender())

    def _switched(self, *_: Any) -> None:
        self._later(self.sender().layer())

    def _filtered(self) -> None:
        bands.restack(self.sender())

    def _later(self, layer: QgsVectorLayer) -> None:
        if bands.has_bands(layer):
            self._stale.add(layer.id())
            self._timer.start(_PAUSE)

    def _restack(self) -> None:
        while self._stale:
            layer = self.project.mapLayer(self._stale.pop())
            if layer is not None:
                bands.restack(layer)
