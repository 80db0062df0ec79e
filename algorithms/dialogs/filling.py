"""Filling a form in, and again whenever its lines or its demand change. What the user has set is left alone."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ...common.staging import split_source
from ...host.compat import plain
from ...host.layers import file_of, layer_names
from ...spec.kinds import Choice, TableInput
from ...spec.loadings import LOADINGS
from ..guess import NETWORKS, guess_layers, layer_for
from .form import Form

_LEADING = (*NETWORKS, "od")  # the tables that the others go with


class Filler:
    def __init__(self, form: Form, first_guesses: dict[str, Any] | None = None) -> None:
        """``first_guesses`` are shared by the rows of a batch, so that only the first has to make them."""
        self.form, self._busy = form, False
        self._tables = [table for table in form.tables if not table.multiple]
        self._settled: set[str] = set()
        self._seen: dict[str, Any] = {}
        for name in {*(table.name for table in self._tables), "LOADING"} & form.declared.keys():
            form.guessed[name] = form.value(name)
            form.wrappers[name].setParameterValue = partial(self._settle, name)
        guesses = {} if first_guesses is None else first_guesses
        guesses.update(guesses or self._guesses())
        self._fill(guesses)
        form.listeners.insert(0, self._follow)

    def _settle(self, name: str, value: Any, context: Any) -> None:
        """A value from a script, the history or a saved batch holds, even if it is empty or equal to the guess."""
        self._settled.add(name)
        self._set(name, value, context)

    def _set(self, name: str, value: Any, context: Any) -> None:
        wrapper = self.form.wrappers[name]
        if isinstance(self.form.declared[name], TableInput) and plain(value) in (None, ""):
            self.form.clear(name)
        else:
            type(wrapper).setParameterValue(wrapper, value, context)

    def _is_settled(self, name: str) -> bool:
        if self.form.value(name) != self.form.guessed[name]:
            self._settled.add(name)
        return name in self._settled

    def _follow(self, name: str) -> None:
        table = self.form.declared[name]
        if self._busy or not isinstance(table, TableInput) or self.form.value(name) == self._seen.get(name):
            return
        self._forget_fields(table)
        self._fill({**self._guesses(), **self._layer_meant(table)} if table.layer in _LEADING else {})

    def _guesses(self) -> dict[str, Any]:
        settled = {table: self._layer(table) for table in self._tables if self._is_settled(table.name)}
        found = guess_layers(self._tables, settled)
        lines = layer_for(NETWORKS, found)
        unopened = [] if lines is None else self._unopened(lines)
        if unopened:
            found = guess_layers(self._tables, settled, unopened)
        return {table.name: _value_of(found.get(table)) for table in self._tables if table not in settled}

    def _layer(self, table: TableInput) -> QgsVectorLayer | None:
        meant = self._layer_meant(table)
        return self.form.open(meant[table.name]) if meant else self.form.layer(table.name)

    def _layer_meant(self, table: TableInput) -> dict[str, str]:
        """The table's own layer, if a whole GeoPackage was chosen. QGIS would take the first."""
        source = self.form.value(table.name)
        path, layer = split_source(source if isinstance(source, str) else "")
        whole = not layer and path.suffix.lower() == ".gpkg" and path.is_file()
        return {table.name: f"{path}|layername={table.layer}"} if whole and table.layer in layer_names(path) else {}

    def _unopened(self, lines: QgsVectorLayer) -> list[QgsVectorLayer]:
        """The other tables of the lines' GeoPackage that are not in the project."""
        path = file_of(lines)[0]
        if path.suffix.lower() != ".gpkg":
            return []
        layers = QgsProject.instance().mapLayers().values()
        opened = {file_of(layer) for layer in (lines, *layers) if isinstance(layer, QgsVectorLayer)}
        wanted = {table.layer for table in self._tables if (path, table.layer) not in opened} - {*NETWORKS}
        found = (self.form.open(f"{path}|layername={name}") for name in layer_names(path) if name in wanted)
        return [layer for layer in found if layer is not None]

    def _fill(self, values: dict[str, Any]) -> None:
        self._busy = True
        try:
            for table in self._tables:
                if table.name in values and self._put(table.name, values[table.name]):
                    self._forget_fields(table)
        finally:
            self._busy = False
        self._seen = {table.name: self.form.value(table.name) for table in self.form.tables}
        self._choose_loading()

    def _put(self, name: str, value: Any) -> bool:
        """Whether that changed it."""
        changed = value != self.form.value(name)
        self.form.guessed[name] = value
        if changed or value is None:
            self._set(name, value, self.form.context)
        return changed

    def _forget_fields(self, table: TableInput) -> None:
        """Those chosen for another layer, which this one lacks."""
        for finding in self.form.findings(table):
            if finding.fields and finding.chosen not in (None, *finding.fields):
                self.form.wrappers[finding.parameter.name].setParameterValue(None, self.form.context)

    def _choose_loading(self) -> None:
        """Start on a loading that uses the services, if there are any."""
        choice, services = self.form.declared.get("LOADING"), self.form.declared.get("SERVICES")
        if not isinstance(choice, Choice) or services is None or self._is_settled(choice.name):
            return
        usual, word = LOADINGS.get(choice.default), choice.default
        if usual is not None and not usual.platforms and self.form.value(services.name):
            alike = (name for name, loading in LOADINGS.items() if loading.platforms and loading.logit == usual.logit)
            word = next((name for name in alike if name in choice.options), word)
        self._put(choice.name, word)


def _value_of(layer: QgsVectorLayer | None) -> str | None:
    if layer is None:
        return None
    return str(layer.id() if QgsProject.instance().mapLayer(layer.id()) else layer.source())
