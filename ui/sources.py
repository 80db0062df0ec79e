"""The layers that the explorer reads."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsMapLayerProxyModel,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox
from qgis.PyQt import QtWidgets as w
from qgis.PyQt.QtCore import pyqtSignal

from ..algorithms.guess import guess_layers
from ..host.compat import tr
from ..host.layers import file_of
from ..spec import common
from ..spec.algorithms.forecast import ZONES
from ..spec.schema import match_columns

_TABLES = (
    common.STATIONS,
    common.LINES,
    common.TRANSFERS,
    common.DEMAND,
    common.SERVICES,
    common.CONNECTORS,
    common.TURNS,
    common.COST_MODEL,
)


class Sources(w.QWidget):
    """The demand is in plain view, and the rest fold away."""

    chosen = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.group, self.read_button = QgsCollapsibleGroupBoxBasic(tr("Layers")), w.QPushButton(tr("Read these layers"))
        self.boxes = {table.keyword: QgsMapLayerComboBox() for table in (*_TABLES, ZONES)}
        folded, layout = w.QFormLayout(self.group), w.QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow(self.group)
        for table, box in zip((*_TABLES, ZONES), self.boxes.values()):
            box.setFilters(QgsMapLayerProxyModel.Filter.VectorLayer)
            box.setAllowEmptyLayer(True)
            box.setToolTip(tr(table.help))
            (layout if table is common.DEMAND else folded).addRow(
                tr("Zones") if table is ZONES else tr(table.label), box
            )
        folded.addRow(self.read_button)
        self.group.setCollapsed(True)
        self.read_button.clicked.connect(self.chosen)
        self.boxes["demand"].activated.connect(self._follow_demand)

    @property
    def layers(self) -> dict[str, QgsVectorLayer]:
        return {name: box.currentLayer() for name, box in self.boxes.items() if box.currentLayer()}

    def guess(self, *kept: str) -> None:
        """Fill in the project's likeliest layers, to go with those that are ``kept``."""
        guessed = guess_layers(
            _TABLES, {table: self.layers.get(table.keyword) for table in _TABLES if table.keyword in kept}
        )
        for table in _TABLES:
            self.boxes[table.keyword].setLayer(guessed.get(table))
        if "zones" not in kept:
            self.boxes["zones"].setLayer(_zones(guessed.get(common.LINES)))

    def _follow_demand(self) -> None:
        self.guess(*(name for name in self.boxes if name != "connectors"))
        self.chosen.emit()


def _zones(lines: QgsVectorLayer | None) -> QgsVectorLayer | None:
    """Those with people and jobs that cover most of the network's surroundings, where a new line would go."""
    if lines is None:
        return None
    needed, around = [column for column in ZONES.schema.columns if column.required], _extent(lines)
    layers = (layer for layer in QgsProject.instance().mapLayers().values() if isinstance(layer, QgsVectorLayer))
    fitting = [layer for layer in layers if len(match_columns(needed, layer.fields().names())) == len(needed)]
    near = [layer for layer in fitting if around is None or (_extent(layer) or around).intersects(around)]
    return max(near, key=lambda layer: (file_of(layer)[0] == file_of(lines)[0], layer.featureCount()), default=None)


def _extent(layer: QgsVectorLayer) -> QgsRectangle | None:
    """In degrees; None if it is not known."""
    if not (layer.isSpatial() and layer.crs().isValid()):
        return None
    transform = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance())
    try:
        return transform.transformBoundingBox(layer.extent())
    except QgsCsException:
        return None
