"""Sketch a line: the explorer's controls for it, with undo, saving and the way to a full run."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable, cast

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt import QtWidgets as w
from qgis.PyQt.QtCore import pyqtSignal

from ..common.errors import InputError
from ..host.compat import tr
from ..spec.algorithms.scenario import SCENARIO
from . import sketch_layers
from .overlay import Overlay
from .sketch_tool import Sketch, SketchTool, Stop
from .widgets import Slider

_SNAP = SCENARIO.parameters["SNAP_DISTANCE"].default


class SketchPanel(w.QWidget):
    changed = pyqtSignal()
    told = pyqtSignal(str)
    sent = pyqtSignal(str, dict)  # an algorithm, and the sketch's layers by its parameters

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.tool = SketchTool(canvas)
        self.overlay: Overlay | None = None
        self.sketch = Sketch()
        self._earlier: list[Sketch] = []
        self._sliding = ""  # the slider that made the last change, whose moves are undone together
        self._board: dict[str, Any] = {"ends": [], "lines": {}}
        self._handed_over: list[str] = []  # ids of the temporary layers of the last full run
        self._build()

        self.tool.edited.connect(lambda stops, continued: self.set(self.sketch._replace(stops=stops), continued))
        self.tool.undone.connect(self.undo)
        self.tool.renaming.connect(self._rename)
        self.name.textActivated.connect(self._name_line)
        self.name.lineEdit().editingFinished.connect(lambda: self._name_line(self.name.currentText()))
        for name in ("headway", "speed"):
            getattr(self, name).slider.valueChanged.connect(partial(self._slide, name))
        self.undo_button.clicked.connect(self.undo)
        self.clear_button.clicked.connect(lambda: self.set(self.sketch._replace(stops=(), line="")))
        self.save_button.clicked.connect(self._ask_where_to_save)
        self.open_button.menu().aboutToShow.connect(self._list_sketches)
        self.appraise_button.clicked.connect(lambda: self._send("scenario"))
        self.forecast_button.clicked.connect(lambda: self._send("forecast"))
        self._show()

    def _build(self) -> None:
        self.name = w.QComboBox()
        self.name.setEditable(True)
        self.name.setInsertPolicy(w.QComboBox.InsertPolicy.NoInsert)
        self.name.setCompleter(None)
        self.name.setToolTip(
            tr("A sketch that starts at the end of an old line extends it, if it has that line's name.")
        )
        self.headway = Slider(
            1, 60, self.sketch.headway, tr("An extension keeps that of its line."), 0.5, tr("{0:g} min")
        )
        self.speed = Slider(5, 120, self.sketch.speed, tr("The mean from stop to stop."), 1, tr("{0:g} km/h"))
        self.undo_button, self.clear_button, self.open_button, self.save_button = editing = [
            w.QPushButton(text) for text in (tr("Undo"), tr("Clear"), tr("Open"), tr("Save…"))
        ]
        self.open_button.setMenu(w.QMenu(self))
        self.appraise_button, self.forecast_button = sending = [
            w.QPushButton(text) for text in (tr("Appraise in full…"), tr("Forecast in full…"))
        ]
        form = w.QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for label, widget in ((tr("Line"), self.name), (tr("Headway"), self.headway), (tr("Speed"), self.speed)):
            form.addRow(label, widget)
        for buttons in (editing, sending):
            form.addRow(row := w.QHBoxLayout())
            for button in buttons:
                row.addWidget(button)

    def use(self, overlay: Overlay, board: dict[str, Any]) -> None:
        """``board`` is the answer of the engine's ``explore_board``. A sketch stays while the network's CRS does."""
        if self.overlay is not None and self.overlay.crs != overlay.crs:
            self.sketch, self._earlier = Sketch(), []
        self.overlay = self.tool.overlay = overlay
        self._board = board
        self.forecast_button.setVisible(board["forecasts"])
        self._show()

    @property
    def named(self) -> Sketch:
        """Until the user chooses, it extends a line that ends at its first stop."""
        return self.sketch._replace(line=self.sketch.line or self._names()[0])

    @property
    def old_headway(self) -> float | None:
        """That of the old line whose name it has; None if it is a new one."""
        name = self.named.line
        there = (headway for line, headway, _ in self._ending() if line == name)
        return next(there, self._board["lines"].get(name.casefold()))

    @property
    def title(self) -> str:
        sketch = self.named
        if len(sketch.stops) == 1:
            return sketch.stops[0].name
        return sketch.line if self.old_headway is None else tr("Extension of {0}").format(sketch.line)

    def set(self, sketch: Sketch, continued: bool = False) -> None:
        if sketch != self.sketch:
            self._earlier += [] if continued else [self.sketch]
            self.sketch, self._sliding = sketch, ""
            self._show()
            self.changed.emit()

    def undo(self) -> None:
        if self._earlier:
            self.set(self._earlier.pop(), continued=True)
            self._show()

    def save(self, path: Path) -> None:
        self._or_tell(lambda: sketch_layers.save(self._layers(), path))

    def open(self, lines: QgsVectorLayer) -> None:
        overlay = self.overlay
        if overlay is not None:
            stations = sketch_layers.stations_beside(lines)
            read = partial(sketch_layers.read_sketch, lines, stations, overlay.crs)
            self._or_tell(lambda: self.set(read(lambda stop: overlay.has_station_near(stop.x, stop.y, _SNAP))))

    def _or_tell(self, act: Callable[[], None]) -> None:
        try:
            act()
        except InputError as error:
            self.told.emit(str(error))

    def _ending(self) -> list[list[Any]]:
        """The lines that it could extend: each one's name, its headway there, and whether all its vehicles turn."""
        first = list(self.sketch.stops[0][:2]) if self.sketch.stops else None
        stations = self.overlay.station_xy if self.overlay else []
        return [end for station, *end in self._board["ends"] if stations[station] == first]

    def _names(self) -> list[str]:
        """The likeliest first."""
        ends = self._ending()
        return [
            *(line for line, _, whole in ends if whole),
            tr("New line"),
            *(line for line, _, whole in ends if not whole),
        ]

    def _show(self) -> None:
        sketch, old = self.named, self.old_headway
        self.tool.stops = sketch.stops
        self.name.clear()
        self.name.addItems(self._names())
        self.name.setEditText(sketch.line)
        self.headway.show_value(old or sketch.headway)
        self.headway.setEnabled(old is None)
        self.speed.show_value(sketch.speed)
        self.undo_button.setEnabled(bool(self._earlier))
        self.clear_button.setEnabled(bool(sketch.stops))
        for button in (self.save_button, self.appraise_button, self.forecast_button):
            button.setEnabled(len(sketch.stops) > 1 or bool(sketch.stations))

    def _slide(self, name: str, _: int) -> None:
        self.set(self.sketch._replace(**{name: getattr(self, name).value}), continued=self._sliding == name)
        self._sliding = name

    def _name_line(self, text: str) -> None:
        if text.strip() != self.named.line:
            self.set(self.sketch._replace(line=text.strip()))

    def _rename(self, stop: Stop) -> None:
        name = w.QInputDialog.getText(self, tr("Sketch a line"), tr("Name of the station"), text=stop.name)[0].strip()
        if name:
            stops = tuple(own._replace(name=name) if own == stop else own for own in self.sketch.stops)
            self.set(self.sketch._replace(stops=stops))

    def _layers(self) -> dict[str, QgsVectorLayer]:
        return sketch_layers.layers_of(self.named, self.old_headway is not None, cast(Overlay, self.overlay).crs)

    def _ask_where_to_save(self) -> None:
        start = Path(QgsProject.instance().homePath() or Path.home()) / "sketch.gpkg"
        path = w.QFileDialog.getSaveFileName(self, tr("Save the sketch"), str(start), "GeoPackage (*.gpkg)")[0]
        if path:
            self.save(Path(path if path.lower().endswith(".gpkg") else f"{path}.gpkg"))

    def _list_sketches(self) -> None:
        menu = self.open_button.menu()
        menu.clear()
        for layer in sketch_layers.drawn_layers():
            menu.addAction(layer.name().replace("&", "&&"), partial(self.open, layer))
        menu.addAction(tr("From a file…"), self._ask_what_to_open)

    def _ask_what_to_open(self) -> None:
        path = w.QFileDialog.getOpenFileName(self, tr("Open a sketch"), QgsProject.instance().homePath())[0]
        if path:
            saved = sketch_layers.layer_in(Path(path), "new_lines")
            self.open(saved if saved.isValid() else QgsVectorLayer(path, Path(path).name, "ogr"))

    def _send(self, algorithm: str) -> None:
        """As temporary layers in the project, which the dialog can show and its history can find."""
        layers = {name: layer for name, layer in self._layers().items() if layer.featureCount()}
        QgsProject.instance().removeMapLayers(self._handed_over)
        sketch_layers.add_to_project(layers, shown=False)
        self._handed_over = [layer.id() for layer in layers.values()]
        self.sent.emit(algorithm, {name.upper(): layer for name, layer in layers.items()})
