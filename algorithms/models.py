"""The shipped Processing models, whose dialogs are filled in as the algorithms' are."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm

from ..spec.catalogue import ALGORITHMS
from ..spec.kinds import TableInput
from .parameters import hook


def load_model(path: Path, model: QgsProcessingModelAlgorithm | None = None) -> QgsProcessingModelAlgorithm:
    model = model or QgsProcessingModelAlgorithm()
    if not model.fromFile(str(path)):
        raise OSError(f"{path} is not a Processing model")
    model.setSourceFilePath(str(path))
    return model


class ShippedModel(QgsProcessingModelAlgorithm):
    def createInstance(self) -> QgsProcessingModelAlgorithm:
        model = load_model(Path(self.sourceFilePath()), ShippedModel())
        hook(model.parameterDefinitions()[0])
        return model

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        from .dialogs.hook import dialog_for

        return dialog_for(self.create(), parent)

    @property
    def declared(self) -> dict[str, TableInput]:
        """The model's own tables, each declared like a table of a step that it feeds."""
        found: dict[str, TableInput] = {}
        for child in self.childAlgorithms().values():
            provider, _, name = child.algorithmId().partition(":")
            declared = ALGORITHMS[name].parameters if provider == "logitflow" else {}
            for key, sources in child.parameterSources().items():
                table, own = declared.get(key), sources[0].parameterName() if sources else ""
                if not own or not isinstance(table, TableInput) or table.multiple:
                    continue
                if own not in found or len(table.schema.columns) > len(found[own].schema.columns):
                    definition = self.parameterDefinition(own)
                    optional = bool(definition.flags() & definition.Flag.FlagOptional)
                    found[own] = replace(table, name=own, optional=optional)
        return {p.name(): found[p.name()] for p in self.parameterDefinitions() if p.name() in found}
