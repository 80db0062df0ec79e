"""How Logitflow gets into the dialogs that QGIS builds: the usual one, the batch dialog and a model's step.

QGIS drops the values of a hidden parameter from the history and from a step that is edited. So no parameter is
flagged as hidden; the widgets of those that are not wanted are kept out of sight.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingAlgorithm
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtCore import QEvent, QObject

from ...host.client import WORKER
from ...spec.kinds import Field
from .batch import Batch, list_reports
from .fields import FieldWrapper
from .filling import Filler
from .form import Form, StepForm
from .rows import DialogRows, StepRows

_KERNEL_CHOICES = ("RULE", "LOADING", "METHOD")  # the parameters that decide what has to be compiled


class Hook:
    """The "wrapper class" of an algorithm's first parameter and of its columns' fields. It gives the real wrapper."""

    def __new__(cls, definition: Any, dialog: Any, row: int = 0, column: int = 0, **_: Any) -> Any:
        registry, kinds = QgsGui.processingGuiRegistry(), QgsProcessingGui.WidgetType
        declared = dialog.algorithm().declared.get(definition.name())
        is_first = not (isinstance(declared, Field) and declared.column)
        if hasattr(dialog, "childId"):
            wrapper = registry.createModelerParameterWidget(dialog.model, dialog.childId, definition, dialog.context)
            if is_first:
                dialog.installEventFilter(_StepWatcher(dialog))
        elif is_first:
            wrapper = registry.createParameterWidgetWrapper(definition, kinds.Batch if row else kinds.Standard)
            wrapper.postInitialize = partial(_arrange_batch_row if row else _arrange_dialog, dialog)
        else:
            wrapper = FieldWrapper(definition, kinds.Batch if row else kinds.Standard)
        wrapper.setDialog(dialog)
        return wrapper


def dialog_for(algorithm: QgsProcessingAlgorithm, parent: Any) -> Any:
    """None where QGIS has no such class; it then opens its usual dialog."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        WORKER.prepare(algorithm.name())
        return None
    return AlgorithmDialog(algorithm, parent=parent)


def _form(dialog: Any, wrappers: list[Any]) -> Form:
    return Form(dialog.algorithm().declared, {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers})


def _arrange_dialog(dialog: Any, wrappers: list[Any]) -> None:
    form = _form(dialog, wrappers)
    Filler(form)
    dialog.rows = DialogRows(form, dialog)
    _prepare_engine(dialog.algorithm().name(), form)


def _arrange_batch_row(dialog: Any, wrappers: list[Any]) -> None:
    form = _form(dialog, wrappers)
    if not hasattr(dialog, "rows"):
        dialog.rows = Batch(form)
        dialog.loadHTMLResults = dialog.loadHtmlResults = partial(list_reports, dialog.algorithm())  # by version
    Filler(form, dialog.rows.first_guesses)
    dialog.rows.add(form)


def _prepare_engine(name: str, form: Form) -> None:
    """Compile for what the dialog shows while the user fills it in, and again if another rule is chosen."""
    shown = [key for key in _KERNEL_CHOICES if key in form.wrappers]

    def prepare(changed: str | None = None) -> None:
        if changed is None or changed in shown:
            values = {key.lower(): form.value(key) for key in shown}
            WORKER.prepare(name, **{key: value for key, value in values.items() if value and isinstance(value, str)})

    form.listeners.append(prepare)
    prepare()


class _StepWatcher(QObject):
    """A step's dialog tells its widgets nothing when it is complete, so it is arranged as it is first shown."""

    def eventFilter(self, dialog: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Polish and hasattr(dialog, "widget"):
            dialog.removeEventFilter(self)
            panel = dialog.widget.widget
            dialog.rows = StepRows(StepForm(dialog.algorithm().declared, panel.wrappers), panel, dialog)
        return False
