"""A Processing algorithm for each declaration in `spec`."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any, Dict  # noqa: UP035

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputVectorLayer,
)

from ..common.errors import Cancelled, LogitflowError
from ..common.feedback import Feedback
from ..common.staging import Staging, split_source
from ..host.client import WORKER
from ..host.compat import RESOURCES, icon, tr
from ..host.layers import turn_to_open
from ..spec.common import GROUP_IDS
from ..spec.kinds import Algorithm, Choice, Field, FileInput, Parameter
from . import parameters as convert
from .destinations import Destination, checked_destinations
from .loading import Written, load, project_layer
from .outputs import PACKAGE_LAYERS, Writer, in_a_model
from .wording import in_labels

Values = Dict[str, Any]  # noqa: UP006 (QGIS may have Python 3.8)


class ProcessingFeedback(Feedback):
    def __init__(self, spec: Algorithm, feedback: QgsProcessingFeedback | None) -> None:
        self.spec, self.feedback = spec, feedback or QgsProcessingFeedback()
        self._warnings: list[str] = []

    def info(self, message: str) -> None:
        self.feedback.pushInfo(in_labels(self.spec, message))

    def warn(self, message: str) -> None:
        self._warnings.append(message)
        self.feedback.pushWarning(in_labels(self.spec, message))

    def progress(self, fraction: float) -> None:
        self.feedback.setProgress(100 * fraction)

    def is_cancelled(self) -> bool:
        return bool(self.feedback.isCanceled())

    def reworded(self, report: str) -> str:
        """A report, with its warnings as the log has them."""
        for message in self._warnings:
            report = report.replace(escape(message), escape(in_labels(self.spec, message)))
        return report


def _calm_about_cancel(feedback: Any) -> None:
    """A dialog reports any run that did not finish as "Execution failed", even if the user stopped it.

    ``feedback`` is the context's, which is the dialog's own also when the run is a step of anyone's model.
    """
    if feedback is None or feedback.metaObject().className() != "QgsProcessingAlgorithmDialogFeedback":
        return
    own = weakref.ref(feedback)  # in a cycle, any thread might delete it

    def report_unless_cancelled(message: str, *fatal: Any, **named: Any) -> None:
        alive: Any = own()
        if alive.isCanceled():
            alive.pushInfo(tr("Cancelled."))
        else:  # only a bound method reaches the dialog's own
            vars(QgsProcessingFeedback)["reportError"].__get__(alive)(message, *fatal, **named)

    feedback.reportError = report_unless_cancelled


class DeclaredAlgorithm(QgsProcessingAlgorithm):
    """Names, help and parameters from a declaration. Subclasses do the work in `run_checked`."""

    def __init__(self, spec: Algorithm) -> None:
        super().__init__()
        self.spec = spec

    def createInstance(self) -> DeclaredAlgorithm:
        return type(self)(self.spec)

    def name(self) -> str:
        return self.spec.id

    def displayName(self) -> str:
        return tr(self.spec.name)

    def group(self) -> str:
        return tr(self.spec.group)

    def groupId(self) -> str:
        return GROUP_IDS[self.spec.group]

    def icon(self) -> Any:
        return icon(self.groupId())

    def tags(self) -> list[str]:
        return ["transport", "transit", "traffic", "metro", "flow", "o-d", self.spec.id]

    def shortDescription(self) -> str:
        return tr(self.spec.help).split(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        parts = [("", self.spec.help), ("Example", self.spec.example)]
        parts += [(p.label, p.help) for p in self.spec.inputs if not p.advanced]
        return "\n".join(
            (f"<b>{escape(tr(label), False)}:</b> " if label else "") + escape(in_labels(self.spec, tr(text)), False)
            for label, text in parts
        )

    def helpUrl(self) -> str:
        return (RESOURCES.parent / "docs" / "reference.md").as_uri()

    @property
    def declared(self) -> dict[str, Parameter]:
        return self.spec.parameters

    def initAlgorithm(self, configuration: Any = None) -> None:
        for position, parameter in enumerate(self.declared.values()):
            definition = convert.define_input(self.spec, parameter)
            if position == 0:
                convert.hook(definition)
            self.addParameter(definition)
        for output in self.spec.destinations:
            self.addParameter(convert.define_destination(self.spec, output))
            for layer in PACKAGE_LAYERS if output.kind == "package" else ():
                self.addOutput(QgsProcessingOutputVectorLayer(layer.upper(), layer))
        for value in self.spec.values:
            self.addOutput(convert.define_value(value))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        from .dialogs.hook import dialog_for

        return dialog_for(self.create(), parent)

    def checkParameterValues(self, values: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        """Like QGIS's check, but it lets through the files that only the engine can read, and lists choices."""
        for definition in self.parameterDefinitions():
            fault = self._fault(definition, values.get(definition.name()), context)
            if fault:
                return False, in_labels(self.spec, fault)
        return True, ""

    def _fault(self, definition: Any, value: Any, context: QgsProcessingContext) -> str:
        declared = self.declared.get(definition.name())
        if value is None and declared is not None and not declared.required:
            return ""
        if (
            isinstance(declared, (FileInput, Field))
            or getattr(declared, "multiple", False)
            or convert.is_own_file(value)
        ):
            return ""
        with turn_to_open():
            if definition.checkValueIsAcceptable(value, context):
                return ""
        if not isinstance(declared, Choice):
            return tr('Incorrect parameter value for {0}: "{1}"').format(definition.name(), value)
        fault = tr('{0} must be one of {1}, not "{2}".').format(declared.name, ", ".join(declared.options), value)
        return "" if isinstance(value, int) else fault

    def processAlgorithm(self, values: Values, context: QgsProcessingContext, feedback: Any) -> Values:
        log = ProcessingFeedback(self.spec, feedback)
        _calm_about_cancel(context.feedback())
        try:
            return self.run_checked(values, context, log)
        except Cancelled:
            log.info(tr("The run was stopped, and no output was changed."))
            return {}
        except (LogitflowError, OSError) as error:
            message = in_labels(self.spec, str(error))
        raise QgsProcessingException(message)

    def run_checked(self, values: Values, context: QgsProcessingContext, feedback: ProcessingFeedback) -> Values:
        raise NotImplementedError

    def destinations(self, values: Values, context: QgsProcessingContext) -> list[Destination]:
        return checked_destinations(self.spec, values, context)


class EngineAlgorithm(DeclaredAlgorithm):
    """Hands the run to the worker."""

    _packages: Sequence[Written] = ()  # the layers that an import made
    _imported = ""  # and the name of what it read

    def run_checked(self, values: Values, context: QgsProcessingContext, feedback: ProcessingFeedback) -> Values:
        destinations = self.destinations(values, context)
        arguments = {
            p.keyword: convert.read_input(self, p, values, context, feedback) for p in self.spec.parameters.values()
        }
        with Staging() as staging:
            matrices = {d.output.keyword: str(staging.stage(d.path)) for d in destinations if d.path and d.is_matrix}
            wanted = [d.output.keyword for d in destinations if d.output.keyword not in matrices]
            call = {"name": self.spec.id, "arguments": {**arguments, **matrices}, "wanted": wanted}
            answer = WORKER.call("run", feedback.part(0.0, 0.9), **call)
            writer = Writer(self, context, staging, feedback)
            for destination in destinations:
                content = answer["outputs"].get(destination.output.keyword)
                if content is not None and destination.output.kind == "report":
                    content = feedback.reworded(content)
                if content is not None or destination.is_matrix:
                    writer.write(destination, content)
            feedback.step(1.0)
        demand = project_layer(values.get("DEMAND"), context)
        writer.load_on_completion("" if demand is None else demand.name())
        self._packages, self._imported = writer.packages, Path(str(arguments.get("input") or "")).stem
        return {**writer.results, **answer["numbers"]}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> Values:
        """An import run from its own dialog opens the layers that it made."""
        if context.project() is not None and not in_a_model(context):
            for table in self._packages:
                path, layer = split_source(table.source)
                name = self._imported if self._imported and path.stem.upper() == "OUTPUT" else path.stem  # if temporary
                load(context, table, context.project(), f"{name} {layer}", str(layer).upper())
        return {}
