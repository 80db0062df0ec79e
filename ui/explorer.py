"""The route explorer: a dock that shows a pair's routes, a segment's passengers, a closure or a sketched line."""

from __future__ import annotations

import uuid
from functools import partial
from typing import Any, Callable

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint
from qgis.PyQt import QtWidgets as w
from qgis.PyQt.QtCore import QTimer

from ..common.feedback import Feedback
from ..host.client import EXPLORER, WORKER
from ..host.compat import tr
from ..host.layers import Snapshot
from ..spec import common
from ..spec.catalogue import ALGORITHMS
from . import answers
from .answers import Words
from .background import Background
from .overlay import DESTINATION, ORIGIN, Overlay
from .sketch import SketchPanel
from .sources import Sources
from .widgets import Slider, fill_table, plain_label, read_only_table

_PATIENCE = 300  # milliseconds after which an answer that has not come is said to be on its way


class Explorer(w.QDockWidget):
    def __init__(self, canvas: QgsMapCanvas, parent: Any = None) -> None:
        super().__init__(tr("Route explorer"), parent)
        self.setObjectName("LogitflowExplorer")
        self.canvas, self.background = canvas, Background()
        self.overlay: Overlay | None = None
        self.segment: int | None = None  # whose passengers are shown
        self.closed: list[int] = []  # a segment of each closed track
        self._routes: list[dict[str, Any]] = []
        self._key, self._rule_chosen = "", False
        self._board: dict[str, Any] | None = None  # what sketching needs to know of the network
        self.dialog: Any = None  # of the last full run
        self._late = QTimer(self, singleShot=True, interval=_PATIENCE)
        self.tool = QgsMapToolEmitPoint(canvas)
        self._build()
        self.mode = self.pick_stations

        self.tool.canvasClicked.connect(self.click)
        canvas.mapToolSet.connect(self._show_mode)
        canvas.destinationCrsChanged.connect(self._reproject)
        self.background.failed.connect(self._fail)
        self.background.logged.connect(self._say)
        self._late.timeout.connect(lambda: self.status.setText(tr("Working it out…")))
        self.sources.chosen.connect(self.load)
        self.table.itemSelectionChanged.connect(self._show_chosen_route)
        self.rule.currentIndexChanged.connect(self._change_rule)
        self.reopen.clicked.connect(self._reopen)
        self.sketcher.changed.connect(self.ask)
        self.sketcher.told.connect(self._say)
        self.sketcher.sent.connect(self._open_dialog)
        for button in self._modes:
            button.clicked.connect(lambda _, button=button: self.choose(button))
        for box in (self.origin, self.destination):
            box.activated.connect(lambda: self.choose(self.pick_stations))
        for slider in (self.theta, self.transfer_weight, self.extension):
            slider.slider.valueChanged.connect(self.ask)

    def _build(self) -> None:
        self.sources, self.sketcher = Sources(), SketchPanel(self.canvas)
        self.layers = self.sources.boxes
        texts = (tr("Click two stations"), tr("Click a segment"), tr("Close a segment"), tr("Sketch a line"))
        self._modes, modes = [w.QPushButton(text, checkable=True) for text in texts], w.QGridLayout()
        self.pick_stations, self.pick_segment, self.pick_closure, self.pick_sketch = self._modes
        for k, button in enumerate(self._modes):
            modes.addWidget(button, k // 2, k % 2)
        self.reopen = w.QPushButton(tr("Open the closed segments again"))
        self.origin, self.destination, self.rule = w.QComboBox(), w.QComboBox(), w.QComboBox()
        self.rule.addItems(common.LOADING.options)
        self.rule.setCurrentText(common.LOADING.default)
        self.rule.setToolTip(tr(common.LOADING.help))
        self.theta = Slider(0, 3, common.THETA.default, tr(common.THETA.help))
        self.transfer_weight = Slider(0, 5, common.TRANSFER_WEIGHT.default, tr(common.TRANSFER_WEIGHT.help))
        self.extension = Slider(0, 1, common.EXTENSION.default, tr(common.EXTENSION.help))
        self._form = w.QFormLayout()
        labels = (tr("From"), tr("To"), tr("Rule"), "θ", tr("Transfer weight"), "H")
        widgets = (self.origin, self.destination, self.rule, self.theta, self.transfer_weight, self.extension)
        for label, widget in zip(labels, widgets):
            self._form.addRow(label, widget)
        self.status, self.table = plain_label(), read_only_table()

        self.setWidget(w.QScrollArea(widgetResizable=True, frameShape=w.QFrame.Shape.NoFrame))  # for a small screen
        self.widget().setWidget(w.QWidget())
        self.table.setMinimumHeight(8 * self.table.verticalHeader().defaultSectionSize())
        layout = w.QVBoxLayout(self.widget().widget())
        layout.addWidget(self.sources)
        layout.addLayout(modes)
        layout.addWidget(self.reopen)
        layout.addLayout(self._form)
        layout.addWidget(self.sketcher)
        layout.addWidget(self.table, 1)
        layout.addWidget(self.status)

    def start(self, sketching: bool = False) -> None:
        """Take the project's likeliest layers, unless some are in use, and wait for a click."""
        if self.overlay is None or "lines" not in self.sources.layers:
            self.sources.guess()
        self.mode = self.pick_sketch if sketching else self.pick_stations
        self.load()

    def load(self) -> None:
        self.background.cancel()
        self.closed = []
        self.clear()
        self.overlay = self.segment = self._board = self.sketcher.tool.overlay = None
        self._show_mode()
        snapshots = {name: Snapshot(layer) for name, layer in self.sources.layers.items()}
        if "lines" not in snapshots:
            self.sources.group.setCollapsed(False)
            self._say(tr("Choose the lines under Layers, or open the sample city from the Logitflow menu."))
            self._prepare()
            return
        self._say(tr("Reading the network…"))
        key = self._key = uuid.uuid4().hex

        def read(feedback: Feedback) -> Any:
            tables = {name: snapshot.read(feedback) for name, snapshot in snapshots.items()}
            return WORKER.call("explore_open", feedback, key=key, tables=tables)

        self._open: Callable[[Feedback], Any] = read
        self.background.run(read, self._show_network)

    def choose(self, mode: w.QPushButton) -> None:
        """What clicks on the map do."""
        self.mode, self.segment = mode, None
        if mode is self.pick_sketch and "services" in self.sources.layers and not self._rule_chosen:
            self.rule.setCurrentText("strategies")  # as the dialog of a full run starts
        self.canvas.setMapTool(self.sketcher.tool if mode is self.pick_sketch else self.tool)
        if self.overlay is not None:
            self.background.cancel()
            self.clear()
        self.ask()

    def click(self, point: QgsPointXY, *_: Any) -> None:
        if self.overlay is None:
            return
        if self.mode is self.pick_closure:
            self.closed = self.overlay.toggled(self.closed, self.overlay.segment_at(point))
        elif self.mode is self.pick_segment:
            self.segment = self.overlay.segment_at(point)
        elif (place := self.overlay.place_at(point)) is not None:
            box = self.destination if self._awaits_destination else self.origin
            box.setCurrentIndex(box.findData(place))
            if box is self.origin:
                self.destination.setCurrentIndex(-1)
        self.ask()

    def ask(self, *_: Any) -> None:
        """Ask the engine again, or else say what to click."""
        self._show_mode()
        overlay = self.overlay
        if overlay is None:
            return
        if self.mode is self.pick_sketch:
            self._ask_sketch(overlay)
            return
        overlay.show_closed(self.closed)
        origin, destination = self.origin.currentData(), self.destination.currentData()
        if self.mode is self.pick_closure and self.closed:
            self._call("closure", partial(self._show_closure, overlay), closed=self.closed)
        elif self.mode is self.pick_closure:
            self._prompt(tr("Click a segment to close it, both ways and on all its lines."))
        elif self.mode is self.pick_segment and self.segment is not None:
            then = partial(self._show_passengers, overlay, self.segment)
            self._call("segment", then, closed=self.closed, position=self.segment)
        elif self.mode is self.pick_segment:
            self._prompt(tr("Click beside a segment, on the right of the way that people travel."))
        elif origin is None:
            self._prompt(tr("Click a station to start from."))
        elif self._awaits_destination:
            self._prompt(tr("Now click the destination."))
            overlay.show_places([(origin, ORIGIN, 0.5)])
        else:
            then = partial(self._show_pair, overlay, (origin, destination))
            self._call("pair", then, closed=self.closed, origin=origin, destination=destination)

    def clear(self, *but: str) -> None:
        self._routes = []
        fill_table(self.table, (), ())
        if self.overlay is not None:
            self.overlay.clear(*but)

    def closeEvent(self, event: Any) -> None:
        self.background.cancel(wait=True)
        self._late.stop()
        for tool in (self.tool, self.sketcher.tool):
            self.canvas.unsetMapTool(tool)
        self.closed = []
        self.clear()
        super().closeEvent(event)

    @property
    def _awaits_destination(self) -> bool:
        origin = self.origin.currentData()
        return origin is not None and self.destination.currentData() in (None, origin)

    @property
    def _setting(self) -> dict[str, Any]:
        sliders = {name: getattr(self, name).value for name in ("theta", "transfer_weight", "extension")}
        return {"rule": self.rule.currentText(), **sliders}

    def _ask_sketch(self, overlay: Overlay) -> None:
        if self._board is None:
            self._call("board", partial(self._show_board, overlay))
            return
        sketch = self.sketcher.named
        overlay.show_sketch(sketch.stops)
        if len(sketch.stops) < 2 and not sketch.stations:
            self._prompt(answers.how_to_sketch())
            return
        question = {**sketch._asdict(), "headway": sketch.headway if self.sketcher.old_headway is None else None}
        self._call("sketch", partial(self._show_sketch, overlay, question), sketch=question)

    def _call(self, service: str, then: Callable[[Any], None], **question: Any) -> None:
        reopen, name = self._open, f"{EXPLORER}_{service}"
        question.update(self._setting, key=self._key)

        def job(feedback: Feedback) -> Any:
            answer = WORKER.call(name, feedback, **question)
            if answer is None:  # the worker has been replaced since the network was read
                reopen(feedback)
                answer = WORKER.call(name, feedback, **question)
            return answer

        if not self.background.busy and service != "forecast":
            self._late.start()
        self.background.run(job, then)

    def _change_rule(self, *_: Any) -> None:
        self._rule_chosen = True
        self._prepare()
        self.ask()

    def _prepare(self) -> None:
        WORKER.prepare(EXPLORER, rule=self.rule.currentText())

    def _reopen(self) -> None:
        self.closed = []
        self.ask()

    def _reproject(self) -> None:
        if self.overlay is not None and self.isVisible():
            self.overlay.project()
            self.ask()

    def _open_dialog(self, algorithm: str, drawn: dict[str, Any]) -> None:
        """With the layers and the setting that gave the live figures."""
        import processing

        setting = {"LOADING" if name == "rule" else name.upper(): value for name, value in self._setting.items()}
        layers = {name.upper(): box.currentLayer() for name, box in self.layers.items()}
        values = {**layers, **drawn, **setting, "TITLE": self.sketcher.title}
        values = {name: value for name, value in values.items() if name in ALGORITHMS[algorithm].parameters}
        self.dialog = processing.createAlgorithmDialog(f"logitflow:{algorithm}", values)
        self.dialog.algorithmFinished.connect(self._make_way)
        self.dialog.show()

    def _make_way(self, succeeded: bool, _: Any) -> None:
        """The full run's maps must not lie under the sketch's."""
        if succeeded and self.mode is self.pick_sketch:
            self.canvas.unsetMapTool(self.sketcher.tool)
            self.background.cancel()
            self.clear()
            self._say(tr("Press Sketch a line to go on with the sketch."))

    def _show_mode(self, *_: Any) -> None:
        sketching, active = self.mode is self.pick_sketch, self.canvas.mapTool() in (self.tool, self.sketcher.tool)
        for button in self._modes:
            button.setChecked(active and button is self.mode)
        self.sketcher.setVisible(sketching)
        self.sketcher.setEnabled(self._board is not None)
        self.reopen.setVisible(bool(self.closed) and not sketching)
        by_extension = self.rule.currentText() == "route-extension"
        for widget, shown in (
            (self.origin, not sketching),
            (self.destination, not sketching),
            (self.extension, by_extension),
        ):
            widget.setVisible(shown)
            self._form.labelForField(widget).setVisible(shown)

    def _say(self, text: str) -> None:
        self._late.stop()
        self.status.setText(text)

    def _prompt(self, text: str) -> None:
        self.background.cancel()
        self._show(Words(text))

    def _fail(self, text: str) -> None:
        """A lone stop that is beside no line is no fault, but the start of a sketch."""
        starting = self.mode is self.pick_sketch and self._board and len(self.sketcher.sketch.stops) == 1
        self._show(Words(answers.how_to_sketch() if starting else text))

    def _show(self, words: Words, *kept: str) -> None:
        """No earlier answer stays, to be taken for this question's."""
        self.clear("closed", "sketch", *kept)
        self._say(words.text)
        fill_table(self.table, *words[1:])

    def _show_network(self, network: dict[str, Any]) -> None:
        self.overlay = Overlay(self.canvas, network)
        for box in (self.origin, self.destination):
            box.clear()
            for place, name in sorted(enumerate(network["names"]), key=lambda entry: entry[1].casefold()):
                box.addItem(name, place)
            box.setCurrentIndex(-1)
        for name in ("theta", "transfer_weight"):  # unless the cost model says
            getattr(self, name).setEnabled(name not in network["fixed"])
        self.sources.group.setCollapsed(True)
        self.choose(self.mode)
        self._prepare()

    def _show_pair(self, overlay: Overlay, ends: tuple[int, int], answer: dict[str, Any]) -> None:
        self._show(answers.of_pair(answer))
        self._routes = answer.get("steps", answer.get("routes", []))
        overlay.show_flow(answer["flow"].tolist())
        overlay.show_places([(ends[0], ORIGIN, 0.5), (ends[1], DESTINATION, 0.5)])

    def _show_passengers(self, overlay: Overlay, segment: int, answer: dict[str, Any]) -> None:
        self._show(answers.of_segment(answer, overlay.network["names"]))
        sides = (("origins", ORIGIN), ("destinations", DESTINATION))
        overlay.show_flow(answer["flow"].tolist())
        overlay.show_places((k, colour, n / answer["trips"]) for side, colour in sides for k, n in answer[side])
        overlay.show_route([segment])

    def _show_closure(self, overlay: Overlay, answer: dict[str, Any]) -> None:
        self._show(answers.of_closure(answer, overlay.network["names"]))
        overlay.show_change(answer["change"].tolist())

    def _show_board(self, overlay: Overlay, board: dict[str, Any]) -> None:
        self._board = board
        self.sketcher.use(overlay, board)
        self.ask()

    def _show_sketch(
        self, overlay: Overlay, question: dict[str, Any], answer: dict[str, Any], forecast: Any = None
    ) -> None:
        """The forecast follows, unless the sketch has changed meanwhile. It has the flows that today's trips lack."""
        forecasts = self._board is not None and self._board["forecasts"] and "fault" not in (forecast or ())
        self._show(answers.of_sketch(answer, forecasts, forecast), "flow")
        flows = forecast if forecasts and not answer["between_zones"] else answer
        if flows is not None:
            overlay.show_change(flows["change"].tolist(), flows["shapes"], flows["new"].tolist())
        if forecasts and forecast is None and not self.background.busy:
            self._call("forecast", partial(self._show_sketch, overlay, question, answer), sketch=question)

    def _show_chosen_route(self) -> None:
        row = self.table.currentRow()
        if self.overlay is not None and 0 <= row < len(self._routes):
            self.overlay.show_route(self._routes[row]["segments"].tolist())
