"""What the plugin's maps need of the QGIS window: a legend for the present scale, and a projection that is true."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import QPushButton

from ..host.compat import tr
from . import bands
from .fields import is_network
from .layout import local_crs

_SQUASHED = 15  # degrees of latitude, from which a map in degrees is visibly too wide


class Screen(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self._offered: tuple[Any, Any] | None = None  # the coordinate system, and the message
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        iface.mapCanvas().scaleChanged.connect(self._later)
        iface.layerTreeView().model().rowsInserted.connect(self._later)
        QgsProject.instance().cleared.connect(self._forget)

    def _later(self, *_: Any) -> None:
        self._timer.start(0)

    def _forget(self) -> None:
        self._withdraw()
        self._offered = None

    def _update(self) -> None:
        layers = [layer for layer in QgsProject.instance().mapLayers().values() if isinstance(layer, QgsVectorLayer)]
        for layer in filter(bands.has_bands, layers):
            self._trim_legend(layer)
        if self._offered is None and self.iface.mapCanvas().mapSettings().destinationCrs().isGeographic():
            self._offer_projection(layers)

    def _trim_legend(self, layer: QgsVectorLayer) -> None:
        """QGIS only greys out the widths that hold at other scales."""
        view, node = self.iface.layerTreeView(), QgsProject.instance().layerTreeRoot().findLayer(layer)
        for entry in view.layerTreeModel().layerLegendNodes(node) if node is not None else ():
            index = view.proxyModel().mapFromSource(view.layerTreeModel().legendNode2index(entry))
            if index.isValid():
                view.setRowHidden(index.row(), index.parent(), not entry.isScaleOK(self.iface.mapCanvas().scale()))

    def _offer_projection(self, layers: list[QgsVectorLayer]) -> None:
        """Once in a project, and only for a network."""
        zones = (local_crs(layer, layer.extent().center()) for layer in layers if _is_squashed(layer))
        crs = next((crs for crs in zones if crs.isValid()), None)
        if crs is None:
            return
        bar = self.iface.messageBar()
        message = bar.createMessage("Logitflow", tr("The map is in degrees, so the network looks squashed."))
        button = QPushButton(tr("Show it in {0}").format(crs.description()), message)
        button.setToolTip(tr("Only the map changes. The layers and the results stay as they are."))
        button.clicked.connect(self._accept)  # Python would collect a lambda along with the message's wrapper
        message.layout().addWidget(button)
        bar.pushWidget(message, duration=0)
        self._offered = crs, message

    def _accept(self) -> None:
        if self._offered is not None:
            QgsProject.instance().setCrs(self._offered[0])
        self._withdraw()

    def _withdraw(self) -> None:
        if self._offered is not None and not sip.isdeleted(self._offered[1]):
            self.iface.messageBar().popWidget(self._offered[1])


def _is_squashed(layer: QgsVectorLayer) -> bool:
    if not is_network(layer) or not layer.crs().isValid() or layer.extent().isEmpty():
        return False
    return not layer.crs().isGeographic() or abs(layer.extent().center().y()) >= _SQUASHED
