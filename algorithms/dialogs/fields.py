"""A table's fields: what was recognised, and the small place where others are chosen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QComboBox, QFrame, QGridLayout, QLabel, QLineEdit, QToolButton

from ...host.compat import plain, tr
from ...spec.kinds import Field
from ...spec.schema import NO_FIELD, Column, match_columns, plain_name

_SIDE_BY_SIDE = 3


@dataclass
class Finding:
    """What a run would make of one column. ``fields`` are the layer's, and empty if it cannot be looked into."""

    parameter: Field
    title: str
    fields: list[str]
    chosen: Any = None
    found: str = ""  # by its name
    trouble: str = ""

    @property
    def forward(self) -> bool:
        """Whether it is in sight unasked."""
        return bool(self.trouble) or self.chosen not in (None, self.found)

    @property
    def by_itself(self) -> str:
        """What is read if nothing is chosen."""
        return self.found or (tr("not found") if self.fields else tr("found by name"))


def recognise(layer: QgsVectorLayer | None, chosen: Mapping[Field, Any]) -> list[Finding]:
    """As the engine does it: first the fields that were chosen, and then the others by their names."""
    columns = {field: field.column for field in chosen if field.column}
    fields = [] if layer is None else layer.fields().names()
    numbers = [] if layer is None else [f.name() for f in layer.fields() if f.isNumeric() and f.name() != "fid"]
    free = [name for name in fields if name not in chosen.values()]
    unaided = match_columns(columns.values(), fields)
    found = match_columns((column for field, column in columns.items() if not chosen[field]), free)
    read = {*found, *(column.name for field, column in columns.items() if chosen[field] not in (None, NO_FIELD))}
    spare = [name for name in numbers if name in free and [name] not in found.values()]
    findings = []
    for field, column in columns.items():
        names, own = (unaided if chosen[field] else found).get(column.name, []), chosen[field]
        finding = Finding(field, tr(column.title), fields, own, names[0] if len(names) == 1 else "")
        if isinstance(own, str) and fields and own != NO_FIELD and not Column(own, "").candidates(fields):
            finding.trouble = tr('There is no field "{0}".').format(own)
        elif not own and len(rivals := names + _rivals(column, names, spare)) > 1:
            finding.trouble = tr("Which field holds {0}: {1}?").format(finding.title, tr(" or ").join(rivals))
        elif not own and fields and column.required and not read & {column.name, column.unless}:
            finding.trouble = tr("Choose the field that holds {0}.").format(finding.title)
        findings.append(finding)
    return findings


def _rivals(column: Column, names: list[str], spare: list[str]) -> list[str]:
    """Other numbers that would do as well, for a main column that was found only by an alias."""
    if not (column.prominent and column.required and names) or plain_name(names[0]) == plain_name(column.name):
        return []
    if column.two_sided and plain_name(names[0]) not in map(plain_name, column.aliases):
        return []  # it is given for each direction, and the other is no rival
    return column.candidates(spare)


def show_finding(widget: Any, finding: Finding) -> None:
    """In a field's own widget."""
    texts = list(choices(finding.fields))
    if isinstance(widget, QComboBox) and texts != [widget.itemText(k) for k in range(widget.count())]:
        text, blocked = widget.currentText(), widget.blockSignals(True)
        widget.clear()
        widget.addItems(texts)
        widget.view().setMinimumWidth(widget.view().sizeHintForColumn(0) + 24)
        widget.setEditText(text)
        widget.blockSignals(blocked)
    edit, palette = widget.findChild(QLineEdit), QPalette(widget.palette())
    if finding.found:
        palette.setColor(QPalette.ColorRole.PlaceholderText, palette.color(QPalette.ColorRole.Text))
    edit.setPalette(palette)
    edit.setPlaceholderText(finding.by_itself)


def fields_button() -> QToolButton:
    button = QToolButton()
    button.setText(tr("Fields"))
    return button


def show_findings(button: QToolButton, findings: Sequence[Finding]) -> None:
    """On a table's button."""
    troubles = [finding.trouble for finding in findings if finding.trouble]
    read = [f"{f.title}: {f.chosen or f.found}" for f in findings if isinstance(f.chosen or f.found or None, str)]
    button.setText(tr("Fields") + (" ⚠" if troubles else ""))
    button.setToolTip("<br>".join(map(escape, [tr("Which field holds what"), *troubles, *read])))


def choices(fields: Sequence[str]) -> dict[str, str | None]:
    """What may be chosen for a column, by the text that stands for it."""
    return {tr("(find it by name)"): None, tr("(use none)"): NO_FIELD, **{name: name for name in fields}}


class FieldWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    """QGIS's own can neither switch a column off nor keep a name that only the engine sees in a file.

    It hands out its box itself: QGIS's `createWrappedWidget` would lose the Python half, and crash on deleting it.
    """

    def createWrappedWidget(self, context: Any) -> QComboBox:
        box = self.box = QComboBox()
        box.setEditable(True)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.setCompleter(None)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(6)
        box.setToolTip(self.parameterDefinition().toolTip())
        box.activated.connect(self._picked)
        box.editTextChanged.connect(self._changed)
        return box

    def createWrappedLabel(self) -> None:
        return None

    def wrappedWidget(self) -> QComboBox:
        return self.box

    def setWidgetValue(self, value: Any, context: Any) -> None:
        self.box.setEditText(tr("(use none)") if value == NO_FIELD else str(plain(value) or ""))

    def widgetValue(self) -> str | None:
        text = self.box.currentText()
        return choices(()).get(text, text or None)

    def _picked(self) -> None:
        self.setWidgetValue(self.widgetValue(), None)

    def _changed(self) -> None:
        self.widgetValueHasChanged.emit(self)


class FieldsPanel(QFrame):
    """Under a table: all its columns while its button is down, and otherwise those that come forward."""

    def __init__(self, widgets: Mapping[str, Any], side_by_side: int = _SIDE_BY_SIDE) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.button, self.message, self._grid = fields_button(), QLabel(self), QGridLayout(self)
        self.button.setCheckable(True)
        self.message.setWordWrap(True)
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self._cells = {name: (QLabel(self), widget) for name, widget in widgets.items()}
        self._side_by_side = side_by_side
        self._grid.setVerticalSpacing(2)
        self._grid.addWidget(self.message, 0, 0, 1, 2 * side_by_side)
        for column in range(side_by_side):
            self._grid.setColumnStretch(2 * column + 1, 1)
        for label, widget in self._cells.values():
            label.setToolTip(widget.toolTip())
            widget.setParent(self)

    def refresh(self, findings: Sequence[Finding], wanted: bool) -> None:
        """``wanted`` is whether the table is in sight and has a value."""
        show_findings(self.button, findings)
        self.button.setEnabled(wanted)
        shown = 0
        for finding in findings:
            label, widget = self._cells[finding.parameter.name]
            show_finding(widget, finding)
            label.setText(finding.title)
            visible = wanted and (self.button.isChecked() or finding.forward or widget.hasFocus())
            for side, part in enumerate((label, widget)):
                if visible:
                    row, column = divmod(shown, self._side_by_side)
                    self._grid.addWidget(part, 1 + row, 2 * column + side)
                part.setVisible(visible)
            shown += visible
        troubles = " ".join(finding.trouble for finding in findings if finding.trouble)
        hint = tr("Fields are found by their names, unless you choose them here.") if self.button.isChecked() else ""
        self.message.setText(f"⚠ {troubles}" if troubles else hint)
        self.message.setVisible(bool(self.message.text()))
        self.setVisible(shown > 0)
