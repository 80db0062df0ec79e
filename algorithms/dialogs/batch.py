"""The batch dialog. A table's fields are in a menu in its cell, and get a column only where a row needs one."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from qgis.core import QgsProcessingOutputHtml
from qgis.PyQt.QtCore import QObject, QSize
from qgis.PyQt.QtWidgets import QHBoxLayout, QMenu, QToolButton

from ...spec.kinds import Field, TableInput
from .fields import FieldWrapper, choices, fields_button, show_finding, show_findings
from .form import Form

_TABLE_LETTERS = 44  # the width of a table's column, with its buttons


class Batch(QObject):
    def __init__(self, first: Form) -> None:
        panel = first.widget(next(iter(first.wrappers)))
        while not hasattr(panel, "tblParameters"):
            panel = panel.parentWidget()
        super().__init__(panel)
        self.panel = panel
        self.first_guesses: dict[str, Any] = {}
        self._wanted: dict[Form, set[str]] = {}  # the columns that each row needs, with Advanced on
        self._forward: dict[Form, set[str]] = {}  # and with it off
        self._buttons: dict[tuple[Form, str], QToolButton] = {}
        self._columns = list(first.declared)
        header, metrics = panel.tblParameters.horizontalHeader(), panel.fontMetrics()
        self._width = _TABLE_LETTERS * metrics.averageCharWidth()
        self._tables = [panel.parameter_to_column[table.name] for table in first.tables]
        for column in self._tables:
            panel.tblParameters.horizontalHeaderItem(column).setSizeHint(QSize(self._width, header.sizeHint().height()))
        panel.btnAdvanced.toggled.connect(self._show_columns)
        panel.btnRemove.clicked.connect(self._show_columns)

    def add(self, form: Form) -> None:
        for table in filter(form.fields_of, form.tables):
            button = self._buttons[form, table.name] = fields_button()
            menu = QMenu(button)
            menu.aboutToShow.connect(partial(_list_fields, menu, form, table))
            button.setMenu(menu)
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
            form.widget(table.name).findChild(QHBoxLayout).addWidget(button)
        form.listeners.append(partial(self._refresh, form))
        self._refresh(form)

    def _refresh(self, form: Form, *_: Any) -> None:
        wanted = {name for name, p in form.declared.items() if not (isinstance(p, Field) and p.column)}
        wanted -= form.out_of_sight()
        forward = {name for name in wanted if not form.declared[name].advanced}
        for table in form.tables:
            filled = table.name in wanted and bool(form.value(form.source_of_fields(table)))
            findings = form.findings(table)
            if filled:
                forward |= {table.name, *(finding.parameter.name for finding in findings if finding.forward)}
            if findings:
                self._buttons[form, table.name].setEnabled(filled)
                show_findings(self._buttons[form, table.name], findings)
            for finding in findings:
                show_finding(form.widget(finding.parameter.name), finding)
        self._wanted[form], self._forward[form] = wanted | forward, forward
        self._show_columns()

    def _show_columns(self, *_: Any) -> None:
        present = {wrapper for row in self.panel.wrappers for wrapper in row}
        rows = self._wanted if self.panel.btnAdvanced.isChecked() else self._forward
        shown = {name for form, names in rows.items() for name in names if form.wrappers[name] in present}
        table = self.panel.tblParameters
        for name in self._columns:
            table.setColumnHidden(self.panel.parameter_to_column[name], name not in shown)
        for column in self._tables:
            if 0 < table.columnWidth(column) < self._width:
                table.setColumnWidth(column, self._width)


def list_reports(algorithm: Any, results: dict[str, Any], row: int) -> None:
    """In place of the dialog's own, which raises an error in QGIS 3.22 and 3.44."""
    from processing.core.ProcessingResults import resultsList

    for output in algorithm.outputDefinitions():
        if isinstance(output, QgsProcessingOutputHtml) and results.get(output.name()):
            name = f"{output.description()} [{row}]"
            resultsList.addResult(algorithm.icon(), name, time.localtime(), results[output.name()])


def _list_fields(menu: QMenu, form: Form, table: TableInput) -> None:
    menu.clear()
    for finding in form.findings(table):
        wrapper, read = form.wrappers[finding.parameter.name], finding.chosen or finding.by_itself
        offer = menu.addMenu(f"{'⚠ ' * bool(finding.trouble)}{finding.title}: {read}".replace("&", "&&"))
        for text, value in choices(finding.fields).items():
            offer.addAction(text.replace("&", "&&")).triggered.connect(partial(_choose, wrapper, value))


def _choose(wrapper: FieldWrapper, value: str | None, *_: Any) -> None:
    wrapper.setWidgetValue(value, None)
