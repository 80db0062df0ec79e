"""The usual dialog and a model's step: each input on one row, with its label beside it and its fields behind it."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

from qgis.core import QgsProcessingParameterDefinition
from qgis.PyQt.QtCore import QEvent, QObject, QSize, Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QGroupBox,
    QLabel,
    QSizePolicy,
    QSplitter,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from ...host.compat import tr
from .fields import FieldsPanel, fields_button
from .form import Form

_LABEL_LETTERS = 31  # the width of the labels' column
_WINDOW_LINES = 42
_FLAGS = QgsProcessingParameterDefinition.Flag


class Rows(QObject):
    letters = 0  # the least width in which the dialog opens, if the screen has room

    def __init__(self, form: Form, labels: Mapping[str, QLabel | None], dialog: Any, side_by_side: int) -> None:
        super().__init__(dialog)
        self.form, self.dialog = form, dialog
        self.panels: dict[str, FieldsPanel] = {}
        self.rows: dict[str, QWidget] = {}
        behind = {table.name: [field.name for field in form.fields_of(table)] for table in form.tables}
        fields = {name for names in behind.values() for name in names}
        for name in form.wrappers:
            label = labels.get(name)
            if name not in fields:
                self.rows[name] = self._row(name, label)
            elif label is not None:
                label.hide()
        for name in filter(behind.get, behind):
            panel = self.panels[name] = FieldsPanel({key: form.widget(key) for key in behind[name]}, side_by_side)
            panel.button.toggled.connect(self.refresh)
            self.rows[name].layout().addWidget(panel.button, 0, 2, Qt.AlignmentFlag.AlignTop)
            self.rows[name].layout().addWidget(panel, 1, 0, 1, 3)
        for table in form.tables:  # those without a button line up with the others
            if self.panels and table.name not in self.panels:
                gap = QWidget()
                gap.setFixedWidth(fields_button().sizeHint().width())
                self.rows[table.name].layout().addWidget(gap, 0, 2)
        form.listeners.append(self.refresh)
        dialog.installEventFilter(self)
        self.refresh()

    def refresh(self, *_: Any) -> None:
        hidden = self._hidden()
        for name, row in self.rows.items():
            row.setVisible(name not in hidden)
        for table in self.form.tables:
            if table.name in self.panels:
                filled = bool(self.form.value(self.form.source_of_fields(table)))
                self.panels[table.name].refresh(self.form.findings(table), filled)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.EnabledChange and isinstance(watched, QCheckBox):
            watched.setVisible(watched.isEnabledTo(watched.parentWidget()))
        elif event.type() == QEvent.Type.Show and not isinstance(watched, QCheckBox):
            watched.removeEventFilter(self)
            self._make_room()
            self.refresh()  # QGIS has just folded Advanced
        return False

    def _hidden(self) -> set[str]:
        return self.form.out_of_sight()

    def _make_room(self) -> None:
        metrics = self.dialog.fontMetrics()
        wanted = QSize(self.letters * metrics.averageCharWidth(), _WINDOW_LINES * metrics.height())
        self.dialog.resize(self.dialog.size().expandedTo(wanted.boundedTo(self.dialog.screen().availableSize() * 0.9)))

    def _row(self, name: str, label: QLabel | None) -> QWidget:
        widget, definition = self.form.widget(name), self.form.wrappers[name].parameterDefinition()
        row = QWidget()
        widget.parentWidget().layout().replaceWidget(widget, row)
        grid = QGridLayout(row)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(1, 1)
        width = _LABEL_LETTERS * widget.fontMetrics().averageCharWidth()
        grid.setColumnMinimumWidth(0, width)
        grid.addWidget(widget, 0, 1)
        widget.show()
        row.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        if label is not None:
            needed = not definition.flags() & _FLAGS.FlagOptional and definition.defaultValue() is None
            label.setText(("<b>{}</b>" if needed else "<span>{}</span>").format(escape(definition.description())))
            label.setWordWrap(True)
            label.setFixedWidth(width)
            grid.addWidget(label, 0, 0)
            label.show()
        for box in widget.findChildren(QCheckBox):  # such as "Selected features only", while nothing is selected
            if not isinstance(box.parentWidget(), QStackedWidget):
                box.setVisible(box.isEnabled())
                box.installEventFilter(self)
        for box in widget.findChildren(QComboBox):  # a long path must not widen the dialog
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        return row


class DialogRows(Rows):
    letters = 160

    def __init__(self, form: Form, dialog: Any) -> None:
        page = next(form.widget(name).parentWidget() for name in form.wrappers)
        self._advanced = page.findChild(QGroupBox, "grpAdvanced")
        if self._advanced is not None:
            self._title = self._advanced.title()
            content = QWidget()  # as it unfolds, the box shows each of its own children, wanted or not
            content.setLayout(self._advanced.layout())
            content.layout().setContentsMargins(0, 0, 0, 0)
            QVBoxLayout(self._advanced).addWidget(content)
        super().__init__(form, {name: wrapper.wrappedLabel() for name, wrapper in form.wrappers.items()}, dialog, 3)

    def refresh(self, *_: Any) -> None:
        super().refresh()
        if self._advanced is None:
            return
        tables = [t for t in self.form.tables if t.advanced and not self.rows[t.name].isHidden()]
        filled = [
            self.form.wrappers[t.name].parameterDefinition().description() for t in tables if self.form.value(t.name)
        ]
        self._advanced.setTitle(
            tr("{0} (filled in: {1})").format(self._title, ", ".join(filled)) if filled else self._title
        )
        if any(finding.trouble for table in tables for finding in self.form.findings(table)):
            self._advanced.setProperty("collapsed", False)  # PyQt may know it only as a QGroupBox

    def _make_room(self) -> None:
        super()._make_room()
        splitter = self.dialog.findChild(QSplitter, "splitter")
        if splitter is not None and splitter.sizes()[-1]:  # the help, unless the user has folded it away
            splitter.setSizes([3 * self.dialog.width() // 4, self.dialog.width() // 4])


class StepRows(Rows):
    letters = 115

    def __init__(self, form: Form, panel: Any, dialog: Any) -> None:
        self._panel = panel
        layout, labels = panel.verticalLayout, {}
        for name in form.wrappers:
            above = layout.itemAt(layout.indexOf(form.widget(name)) - 1).widget()
            labels[name] = above if isinstance(above, QLabel) else None
        stored = panel.model.childAlgorithm(panel.childId).parameterSources() if panel.childId else {}
        for table in form.tables:
            if table.required and not table.multiple and not stored.get(table.name):
                form.clear(table.name)
        super().__init__(form, labels, dialog, 2)
        if hasattr(panel, "advancedButton"):
            panel.advancedButton.clicked.disconnect()
            panel.advancedButton.clicked.connect(self._toggle)

    def _toggle(self) -> None:
        self._panel.showAdvanced = shown = not self._panel.showAdvanced
        self._panel.advancedButton.setText(tr("Hide advanced parameters") if shown else tr("Show advanced parameters"))
        self.refresh()

    def _hidden(self) -> set[str]:
        rare = {name for name, parameter in self.form.declared.items() if parameter.advanced}
        filled = {table.name for table in self.form.tables if self.form.value(table.name)}
        return super()._hidden() | (set() if self._panel.showAdvanced else rare - filled)
