"""Small widgets. They show users' text as text, never as HTML."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt import QtWidgets as w
from qgis.PyQt.QtCore import Qt


def plain_label(text: str = "") -> w.QLabel:
    label = w.QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def read_only_table() -> w.QTableWidget:
    table = w.QTableWidget()
    table.setEditTriggers(w.QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(w.QAbstractItemView.SelectionBehavior.SelectRows)
    table.setSelectionMode(w.QAbstractItemView.SelectionMode.SingleSelection)
    table.setWordWrap(False)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 8)
    table.horizontalHeader().setSectionResizeMode(w.QHeaderView.ResizeMode.ResizeToContents)
    table.horizontalHeader().setStretchLastSection(True)
    return table


def fill_table(
    table: w.QTableWidget,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    numeric: Sequence[int] = (),
    wrap: bool = False,
) -> None:
    """With ``wrap``, the last column takes the room that is left, and rows grow to hold it."""
    table.setRowCount(0)
    table.setColumnCount(0)
    table.setColumnCount(len(header))
    table.setRowCount(len(rows))
    table.setHorizontalHeaderLabels(list(header))
    modes = w.QHeaderView.ResizeMode
    table.setWordWrap(wrap)
    table.verticalHeader().setSectionResizeMode(modes.ResizeToContents if wrap else modes.Fixed)
    if wrap:
        table.horizontalHeader().setSectionResizeMode(len(header) - 1, modes.Stretch)
    for i, row in enumerate(rows):
        for j, text in enumerate(row):
            item = w.QTableWidgetItem(text)
            if j in numeric:
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            table.setItem(i, j, item)


class Slider(w.QWidget):
    """A slider in steps, with its value beside it."""

    def __init__(
        self, low: float, high: float, value: float, tip: str, step: float = 0.01, text: str = "{0:.2f}"
    ) -> None:
        super().__init__()
        self._step, self._text = step, text
        self.slider, self.label = w.QSlider(Qt.Orientation.Horizontal), w.QLabel()
        self.slider.setRange(round(low / step), round(high / step))
        self.slider.valueChanged.connect(lambda: self.label.setText(text.format(self.value)))
        self.label.setMinimumWidth(self.fontMetrics().boundingRect(text.format(high + step)).width() + 12)
        self.show_value(value)
        self.setToolTip(tip)
        layout = w.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.slider)
        layout.addWidget(self.label)

    @property
    def value(self) -> float:
        return round(float(self.slider.value()) * self._step, 6)

    def show_value(self, value: float) -> None:
        """Without a signal. The label has it exactly, also if it lies between two steps or beyond them."""
        self.slider.blockSignals(True)
        self.slider.setValue(round(value / self._step))
        self.slider.blockSignals(False)
        self.label.setText(self._text.format(value))
