"""One set of an algorithm's inputs, as a dialog, a row of a batch or a model's step now has them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Callable

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelChildParameterSource,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QCheckBox, QComboBox, QLineEdit, QStackedWidget

from ...host.compat import tr
from ...host.layers import turn_to_open
from ...spec.kinds import Choice, Field, Number, Parameter, TableInput
from ..parameters import resolved
from .fields import Finding, recognise

LATER = object()  # the value of an input that a model supplies when it runs
_VECTOR = QgsProcessingUtils.LayerHint.Vector


class Form:
    """``declared`` has the parameters by name; a model may have others too. ``listeners`` hear each change's name."""

    def __init__(self, declared: Mapping[str, Parameter], wrappers: Mapping[str, Any]) -> None:
        self.wrappers = dict(wrappers)
        self.declared = {name: parameter for name, parameter in declared.items() if name in wrappers}
        self.tables = [parameter for parameter in self.declared.values() if isinstance(parameter, TableInput)]
        self.listeners: list[Callable[[str], None]] = []
        self.guessed: dict[str, Any] = {}  # the values that were filled in for the user
        self.context = QgsProcessingContext()  # it holds the files that are not in the project
        self.context.setProject(QgsProject.instance())
        self._findings: dict[str, tuple[Any, list[Finding]]] = {}
        for name, parameter in self.declared.items():
            if isinstance(parameter, Choice):
                _gloss(_part(self.widget(name), QComboBox), parameter)
            if isinstance(parameter, Number) and parameter.assumed:
                box = _part(self.widget(name), QAbstractSpinBox)
                box.setSpecialValueText(tr("not given: {0:g} is assumed").format(parameter.default))
            for signal in self._signals(name):
                signal.connect(partial(self._changed, name))

    def widget(self, name: str) -> Any:
        return self.wrappers[name].wrappedWidget()

    def value(self, name: str) -> Any:
        """None if it is empty. A choice is its word, and a table its layer's id or its source."""
        value, parameter = self._value(name), self.declared[name]
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(parameter, Choice) and isinstance(value, int):
            return parameter.options[value]
        return value if value is LATER else resolved(value, self.context)

    def layer(self, name: str) -> QgsVectorLayer | None:
        """A table's layer, or the first of several."""
        value = self.value(name)
        return self.open(value[0] if isinstance(value, list) and value else value)

    def open(self, source: Any) -> QgsVectorLayer | None:
        if not isinstance(source, str):
            return None
        with turn_to_open():
            layer = QgsProcessingUtils.mapLayerFromString(source, self.context, True, _VECTOR)
        return layer if isinstance(layer, QgsVectorLayer) and layer.isValid() else None

    def clear(self, name: str) -> None:
        """Empty a table. QGIS would keep a file that is not in the project, and give a required one the first layer."""
        box = _part(self.widget(name), QComboBox)
        box.setProperty("allowEmptyLayer", True)
        changes = box.currentIndex() != 0
        box.setCurrentIndex(0)
        if changes:
            box.activated.emit(0)

    def fields_of(self, table: TableInput) -> list[Field]:
        return [p for p in self.declared.values() if isinstance(p, Field) and p.column and p.parent == table.name]

    def source_of_fields(self, table: TableInput) -> str:
        """The table whose fields these are."""
        return table.otherwise if table.otherwise and not self.value(table.name) else table.name

    def findings(self, table: TableInput) -> list[Finding]:
        layer = self.layer(self.source_of_fields(table))
        chosen = {field: self.value(field.name) for field in self.fields_of(table)}
        state = None if layer is None else layer.fields().names(), list(chosen.values())
        if self._findings.get(table.name, (None,))[0] != state:
            self._findings[table.name] = state, recognise(layer, chosen)
        return self._findings[table.name][1]

    def out_of_sight(self) -> set[str]:
        """The inputs that have no effect as things stand. A table that the user has filled in stays in sight."""
        values = {name: self.value(name) for name, p in self.declared.items() if not isinstance(p, Field)}
        kept = {name for name, value in values.items() if value is LATER}
        kept |= {t.name for t in self.tables if values[t.name] and values[t.name] != self.guessed.get(t.name)}
        known = {k: v for k, v in values.items() if not (v is LATER and isinstance(self.declared[k], Choice))}
        idle: set[str] = set()
        while True:
            more = {name for name in values.keys() - idle if not self.declared[name].when.holds(known)}
            if not more:
                return idle - kept
            idle |= more
            known.update(dict.fromkeys(more))

    def _value(self, name: str) -> Any:
        return self.wrappers[name].parameterValue()

    def _signals(self, name: str) -> list[Any]:
        return [self.wrappers[name].widgetValueHasChanged]

    def _changed(self, name: str, *_: Any) -> None:
        for listener in self.listeners:
            listener(name)


class StepForm(Form):
    """In the model designer, where each wrapper is a widget that also offers the model's inputs and other steps."""

    def widget(self, name: str) -> Any:
        return self.wrappers[name]

    def _value(self, name: str) -> Any:
        source = self.wrappers[name].value()
        if not isinstance(source, QgsProcessingModelChildParameterSource):
            return LATER if source else None
        is_fixed = source.source() == QgsProcessingModelChildParameterSource.fromStaticValue(0).source()
        return source.staticValue() if is_fixed else LATER

    def _signals(self, name: str) -> list[Any]:
        pages = self.wrappers[name].findChild(QStackedWidget)
        fixed = pages.widget(0)
        parts = [fixed, *fixed.findChildren((QComboBox, QLineEdit, QCheckBox))]
        names = {QComboBox: "currentIndexChanged", QLineEdit: "textChanged", QCheckBox: "toggled"}
        own = (getattr(part, signal) for part in parts for kind, signal in names.items() if isinstance(part, kind))
        return [pages.currentChanged, *own]


def _part(widget: Any, kind: type) -> Any:
    """The widget or its child that is of this kind; in a model's step, the one for a fixed value."""
    pages = widget.findChild(QStackedWidget)
    fixed = widget if pages is None else pages.widget(0)
    return fixed if isinstance(fixed, kind) else fixed.findChild(kind)


def _gloss(box: QComboBox, choice: Choice) -> None:
    for index in range(box.count()):
        word = box.itemText(index)
        if word in choice.glosses:
            box.setItemText(index, f"{word}: {tr(choice.glosses[word])}")
    box.view().setMinimumWidth(box.view().sizeHintForColumn(0))
    box.setMinimumContentsLength(20)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
