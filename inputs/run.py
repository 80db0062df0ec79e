"""One run's parameters, checked, and its input tables."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

import pandas as pd

from ..common.errors import InputError
from ..common.feedback import Feedback, Stage
from ..formats.layerfile import LayerFile
from ..formats.read import read_table
from ..formats.table import Table
from ..spec.kinds import Algorithm, Parameter, TableInput
from .columns import Columns, counted


class Run(Stage):
    """One run's checked parameters, by keyword: ``run["theta"]``. It is also the run's feedback."""

    def __init__(
        self, spec: Algorithm, arguments: Mapping[str, Any], feedback: Feedback, implied: Iterable[str] = ()
    ) -> None:
        """``implied`` are the tables that nobody named, but that a network file has."""
        super().__init__(feedback)
        self.spec, self.implied = spec, set(implied)
        self.warnings: list[str] = []
        self.wanted: set[str] = set()  # the outputs that the caller has named
        self._done = 0.0
        self.given = {key for key, value in arguments.items() if not is_empty(value)}
        self.values: dict[str, Any] = {}
        self.summaries: dict[str, str] = {}  # what was read for each table
        self._tables: dict[str, Columns] = {}
        for parameter in spec.parameters.values():
            if parameter.keyword in self.given:
                self.values[parameter.keyword] = parameter.clean(arguments[parameter.keyword])
            elif parameter.required:
                raise InputError(f"{parameter.name} is required. {parameter.help}")
            else:
                self.values[parameter.keyword] = parameter.default

    def __getitem__(self, keyword: str) -> Any:
        return self.values[keyword]

    def get(self, keyword: str, default: Any = None) -> Any:
        """A parameter that this algorithm may not have."""
        value = self.values.get(keyword)
        return default if value is None else value

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            super().warn(message)

    def progress(self, fraction: float) -> None:
        self._done = max(self._done, fraction)  # a stage that is run again does not move the bar back
        super().progress(self._done)

    def has(self, keyword: str) -> bool:
        """Whether the algorithm has this parameter, and it has a value."""
        return self.values.get(keyword) is not None

    def sets(self, parameter: Parameter) -> bool:
        """Whether it has a value other than its default."""
        return self.has(parameter.keyword) and (
            parameter.default is None or self[parameter.keyword] != parameter.default
        )

    def heeds(self, parameter: Parameter) -> bool:
        """Whether it has an effect, as the other parameters are."""
        values = {name: self.values[name.lower()] for name in parameter.when.names & self.spec.parameters.keys()}
        return parameter.when.holds(
            {k: v if isinstance(v, (str, int, float)) else v is not None for k, v in values.items()}
        )

    def wants(self, *outputs: str) -> bool:
        """Whether one of these was named, so that it is worth working out on the way. Others may be asked for later."""
        return not self.wanted.isdisjoint(outputs)

    def table(self, keyword: str) -> Columns:
        """An input table, read once. Ask `has` first if it is optional."""
        if keyword not in self._tables:
            self._tables[keyword] = self.read(keyword, self[keyword])
            self.summarise(keyword, self._tables[keyword])
        return self._tables[keyword]

    def summarise(self, keyword: str, columns: Columns) -> None:
        """Say what was read, in the log and for the report."""
        used = (c if c == field else f'{c} = "{field}"' for c, field in columns.fields.items())
        encoding = f", read as {columns.table.encoding}" if columns.table.encoding else ""
        rows = counted(len(columns), "row")
        self.summaries[keyword] = f"{columns.name}: {rows}{encoding}; using {', '.join(used) or 'its geometry'}."
        self.info(self.summaries[keyword])

    def replaced(self, **values: Any) -> Run:
        """The same run, with one log and one list of warnings, but other values. A table may be given as `Columns`."""
        other = copy(self)
        other.values, other.implied = {**self.values, **values}, self.implied - set(values)
        other._tables = {key: columns for key, columns in self._tables.items() if key not in values}
        other._tables.update({key: value for key, value in values.items() if isinstance(value, Columns)})
        return other

    def fitting(self, keyword: str) -> Columns | None:
        """An optional table, if there is one. A network file's layer of that name may be something else."""
        try:
            return self.table(keyword) if self.has(keyword) else None
        except InputError as error:
            if keyword not in self.implied:
                raise
            self.warn(f"The network's {keyword} layer is passed over, because its columns do not fit. {error}")
            self.values[keyword] = None
            return None

    def read(self, keyword: str, source: Any) -> Columns:
        """Read any source as the table parameter ``keyword``."""
        parameter = self.spec.parameters[keyword.upper()]
        if not isinstance(parameter, TableInput):
            raise TypeError(f"{parameter.name} is not a table")
        if isinstance(source, (str, os.PathLike)):
            shown = source if isinstance(source, LayerFile) else None
            headers = [name for c in parameter.schema.columns for name in (c.name, *c.aliases)]
            headers += [self[field.keyword] for field in parameter.fields if self[field.keyword]]
            layer = parameter.layer or keyword
            source = read_table(source, encoding=self.get("encoding"), layer=layer, headers=headers)
            source = shown.as_shown(source) if shown else source
        elif isinstance(source, pd.DataFrame):
            source = Table.from_pandas(source)
        elif not isinstance(source, Table):
            raise InputError(f"{parameter.name} must be a path or a DataFrame, not {type(source).__name__}.")
        self.step()
        return Columns(source, parameter, self.values, self.get("time_unit", "minutes"))


def is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, (str, list, tuple)) and len(value) == 0)
