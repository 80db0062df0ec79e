"""The engine's outputs as styled layers, loaded when the run ends."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsVectorLayer,
)

from ..common.feedback import Feedback
from ..common.staging import Staging
from ..host.layers import Plain
from ..maps import styles
from ..spec.kinds import TableOutput
from .destinations import Destination, Store
from .loading import REFRESHER, Written, load, name_apart, when_loaded

# The layers that an import may make, and the style of each.
PACKAGE_LAYERS = {
    "stations": "nodes",
    "lines": "network",
    "transfers": "",
    "od": "",
    "services": "",
    "turns": "",
    "connectors": "",
    "classes": "",
    "timetable": "",
}


class Writer:
    """Writes one run's outputs. Files go through ``staging``, so a failure leaves earlier ones as they were."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, context: QgsProcessingContext, staging: Staging, feedback: Feedback
    ) -> None:
        self.context, self.staging = context, staging
        self.store = Store(algorithm, context, staging, feedback)
        self.results: dict[str, Any] = {}
        self.packages: list[Written] = []
        self._tables: list[tuple[Written, Destination]] = []

    def write(self, destination: Destination, content: Any) -> None:
        output, path = destination.output, destination.path
        self.results[output.name] = destination.source
        if destination.is_matrix:
            return
        if isinstance(output, TableOutput):
            source, layer = (self.store.to_file if path else self.store.to_sink)(destination, content)
            self.results[output.name] = source
            given = getattr(destination.value, "destinationName", "")
            if layer is not None and given:
                layer.setName(given)  # as a model's later steps will speak of it
            style = content["hints"].get("style", output.style)
            self._tables.append((_styled(source, layer, style, content, store=bool(path)), destination))
        elif path and output.kind == "package":
            for name, table in content.items():
                source, layer = self.store.to_package(path, name, table)
                self.results[name.upper()] = source
                self.packages.append(_styled(source, layer, PACKAGE_LAYERS.get(name, "problems"), table, store=True))
                del layer  # before the next layer is written into its file
        elif path and output.kind == "report":
            self.staging.stage(path).write_text(content, encoding="utf-8")

    def load_on_completion(self, detail: str = "") -> None:
        """Call once the files are in place. ``detail`` tells a temporary layer from those of other runs."""
        for table in (*(table for table, destination in self._tables if destination.path), *self.packages):
            REFRESHER.replaced.emit(table)
        for table, destination in self._tables:
            project = getattr(destination.value, "destinationProject", None)
            if destination.path is None:
                when_loaded(self.context, table.source, partial(_finish_sink, table=table, detail=detail))
            elif project is not None:
                given = "" if in_a_model(self.context) else destination.value.destinationName
                load(self.context, table, project, given or destination.layer_name, destination.output.name)


def in_a_model(context: QgsProcessingContext) -> bool:
    return bool(context.expressionContext().variable("model_name"))


def _styled(source: str, layer: QgsVectorLayer | None, style: str, table: Plain, *, store: bool) -> Written:
    if layer is not None:
        styles.apply(layer, style, table["hints"], store=store)
    return Written(source, style, table["hints"])


def _finish_sink(layer: QgsVectorLayer, table: Written, detail: str) -> None:
    if layer.providerType() == "memory":
        name_apart(layer, detail)
    else:
        table.draw(layer)
    table.place(layer)
