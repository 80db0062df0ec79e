"""The explorer on the sample city, worked with the mouse."""

import pytest
from qgis import core as q
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from logitflow.ui.explorer import Explorer
from logitflow.ui.samples import open_sample

PATIENCE = 600_000  # milliseconds; an answer may wait for the compiler or for pip
LEFT = Qt.MouseButton.LeftButton


class Driven(Explorer):
    """A place is a station's name, or the kilometres east and north of the city's centre."""

    def pixel(self, *places):
        stations = self.layers["stations"].currentLayer()
        known = {f["name"]: f.geometry().asPoint() for f in stations.getFeatures()}
        points = [known.get(p) or q.QgsPointXY(500_000 + 1000 * p[0], 200_000 + 1000 * p[1]) for p in places]
        middle = q.QgsGeometry.fromMultiPointXY(points).centroid().asPoint()
        at = self.canvas.getCoordinateTransform().transform(
            self.canvas.mapSettings().layerToMapCoordinates(stations, middle)
        )
        return QPoint(round(at.x()), round(at.y()))

    def test_click(self, *places, down=0, button=LEFT):
        QTest.mouseClick(self.canvas.viewport(), button, pos=self.pixel(*places) + QPoint(0, down))

    def drag(self, start, end):
        view, start, end = self.canvas.viewport(), self.pixel(start), self.pixel(end)
        QTest.mousePress(view, LEFT, pos=start)
        for at in ((start + end) / 2, end):  # QTest.mouseMove holds no button
            move = QMouseEvent(
                QEvent.Type.MouseMove, QPointF(at), Qt.MouseButton.NoButton, LEFT, Qt.KeyboardModifier.NoModifier
            )
            QApplication.sendEvent(view, move)
        QTest.mouseRelease(view, LEFT, pos=end)

    def rows(self):
        self.qtbot.waitUntil(lambda: not self.background.busy, timeout=PATIENCE)
        cells = self.table
        return [[cells.item(i, j).text() for j in range(cells.columnCount())] for i in range(cells.rowCount())]


@pytest.fixture
def explorer(qtbot):
    canvas = QgsMapCanvas()
    canvas.resize(1000, 800)
    canvas.show()
    open_sample("sample_city", "Linden", canvas)
    bare = len(canvas.scene().items())
    dock = Driven(canvas)
    dock.qtbot = qtbot
    dock.show()
    dock.start()
    dock.rows()
    assert dock.overlay is not None, dock.status.text()
    yield dock
    dock.close()
    assert len(canvas.scene().items()) == bare
