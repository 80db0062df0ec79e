"""The kinds of parameter and output that an algorithm can declare."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from ..common.errors import InputError
from .conditions import ALWAYS, When
from .schema import Column, Schema

T = TypeVar("T", bound="Named")


@dataclass(frozen=True)
class Named:
    """``name`` is the toolbox's (``TIME_UNIT``). Python and the command line derive theirs from it."""

    name: str
    label: str
    help: str

    @property
    def keyword(self) -> str:
        return self.name.lower()

    @property
    def flag(self) -> str:
        return "--" + self.keyword.replace("_", "-")

    def but(self: T, **changes: Any) -> T:
        """A copy with some attributes changed."""
        return replace(self, **changes)


@dataclass(frozen=True)
class Parameter(Named):
    default: Any = None
    optional: bool = False
    advanced: bool = False
    when: When = ALWAYS  # otherwise it has no effect, and dialogs keep it out of sight

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional

    def clean(self, value: Any) -> Any:
        """Check a value that the user gave, and return it in its proper type."""
        return value


@dataclass(frozen=True)
class Number(Parameter):
    minimum: float = 0.0
    maximum: float = math.inf
    integer: bool = False
    decimals: int = 4  # in the dialog
    assumed: bool = False  # QGIS starts it empty, so that a run can tell the default from an answer, and say so

    def clean(self, value: Any) -> float | int:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        fits = math.isfinite(number) and self.minimum <= number <= self.maximum
        if not fits or (self.integer and not number.is_integer()):
            raise InputError(f"{self.name} must be {self.range_text}, not {value!r}.")
        return int(number) if self.integer else number

    @property
    def range_text(self) -> str:
        kind = "a whole number" if self.integer else "a number"
        if math.isfinite(self.maximum):
            return f"{kind} from {self.minimum:.12g} to {self.maximum:.12g}"
        return f"{kind} of at least {self.minimum:.12g}" if math.isfinite(self.minimum) else kind


@dataclass(frozen=True)
class Choice(Parameter):
    """``glosses`` has a few plain words for each option that needs them. Dialogs show them beside it."""

    options: tuple[str, ...] = ()
    glosses: Mapping[str, str] = field(default_factory=dict, compare=False)

    def clean(self, value: Any) -> str:
        word = str(value).strip().lower()
        if word not in self.options:
            raise InputError(f"{self.name} must be one of {', '.join(self.options)}, not {value!r}.")
        return word


@dataclass(frozen=True)
class Flag(Parameter):
    default: Any = False

    def clean(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in ("true", "1", "yes", "on", "false", "0", "no", "off"):
            raise InputError(f"{self.name} must be true or false, not {value!r}.")
        return word in ("true", "1", "yes", "on")


@dataclass(frozen=True)
class Text(Parameter):
    def clean(self, value: Any) -> str:
        return str(value)


@dataclass(frozen=True)
class Words(Parameter):
    """A list, typed with commas between its items. Python callers may pass a real list."""

    def clean(self, value: Any) -> list[Any]:
        if isinstance(value, str):
            return [word.strip() for word in value.replace(";", ",").split(",") if word.strip()]
        return list(value) if hasattr(value, "__iter__") else [value]


@dataclass(frozen=True)
class Extent(Parameter):
    """West, south, east and north, in degrees."""

    def clean(self, value: Any) -> tuple[float, float, float, float]:
        try:
            west, south, east, north = map(float, value.split(",") if isinstance(value, str) else value)
        except (TypeError, ValueError):
            west = south = east = north = math.nan
        if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
            raise InputError(f"{self.name} must be west,south,east,north in degrees, not {value!r}.")
        return west, south, east, north


@dataclass(frozen=True)
class Crs(Text):
    """A coordinate system, as an authority code (``EPSG:27700``) or WKT."""


@dataclass(frozen=True)
class FileInput(Parameter):
    """A path. ``accepts`` is ``file``, ``folder`` or ``either``.

    With ``multiple``, Python and the command also take a list of paths. The dialog still asks for one.
    """

    accepts: str = "file"
    extensions: tuple[str, ...] = ()
    multiple: bool = False

    def clean(self, value: Any) -> Any:
        if not self.multiple:
            return value
        paths = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if not paths or not all(isinstance(path, (str, os.PathLike)) and path for path in paths):
            raise InputError(f"{self.name} must be a path, or a list of paths.")
        return paths


@dataclass(frozen=True)
class FileList(FileInput):
    """Any number of paths, in the dialog too."""

    multiple: bool = True


@dataclass(frozen=True)
class Field(Text):
    """The name of a field of the table parameter ``parent``. Left empty, it is found by name."""

    parent: str = ""
    column: Column | None = None


@dataclass(frozen=True)
class TableInput(Parameter):
    """A layer, a table file or a data frame.

    It brings a `Field` parameter for each column of its schema, named ``{prefix}{COLUMN}_FIELD``.
    """

    schema: Schema = Schema(())  # noqa: RUF009 (immutable)
    prefix: str = ""
    multiple: bool = False
    layer: str = ""  # the layer of a network GeoPackage that stands for this table
    geometry: str = ""  # a dialog starts with a layer of this kind, if there is one: point, line or polygon
    guessed: bool = True  # whether a dialog may fill it in
    otherwise: str = ""  # left empty, its columns are looked for in this other table

    def field_name(self, column: Column) -> str:
        return column.parameter or f"{self.prefix}{column.name.upper()}_FIELD"

    @property
    def fields(self) -> tuple[Field, ...]:
        return tuple(
            Field(
                self.field_name(column),
                f"{self.label} > Fields > {column.title}",
                column.help,
                optional=True,
                advanced=not column.prominent,
                parent=self.name,
                column=column,
            )
            for column in self.schema.columns
        )


@dataclass(frozen=True)
class Output(Named):
    """``optional`` outputs are written only when the user names a destination."""

    optional: bool = False
    kind: str = "table"
    ticked: bool = False  # though optional, the dialog makes it unless told not to


@dataclass(frozen=True)
class TableOutput(Output):
    """A layer or table. ``geometry`` is ``point``, ``line``, ``any`` or empty, and holds where the input has any.

    ``style`` names its map, as in `maps.styles.STYLES`.
    """

    geometry: str = ""
    style: str = ""


@dataclass(frozen=True)
class PackageOutput(Output):
    """One GeoPackage with several layers."""

    kind: str = "package"


@dataclass(frozen=True)
class MatrixOutput(Output):
    """A table of pairs, written as an OMX file."""

    kind: str = "matrix"


@dataclass(frozen=True)
class ReportOutput(Output):
    """One self-contained HTML page."""

    kind: str = "report"


@dataclass(frozen=True)
class Value(Output):
    """A single result: ``kind`` is ``number``, ``flag`` or ``text``."""

    kind: str = "number"


@dataclass(frozen=True)
class Algorithm:
    """``module`` is the module of ``api`` that holds the function; empty if only QGIS can run it."""

    id: str
    name: str
    group: str
    module: str
    help: str
    example: str
    inputs: tuple[Parameter, ...]
    outputs: tuple[Output, ...]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter by name, each table followed by its fields."""
        found: dict[str, Parameter] = {}
        for declared in self.inputs:
            for parameter in (declared, *(declared.fields if isinstance(declared, TableInput) else ())):
                if found.setdefault(parameter.name, parameter) is not parameter:
                    raise ValueError(f"{self.id} declares {parameter.name} twice")
        return found

    @property
    def destinations(self) -> tuple[Output, ...]:
        """The outputs that can be written to a file."""
        return tuple(output for output in self.outputs if not isinstance(output, Value))

    @property
    def values(self) -> tuple[Value, ...]:
        return tuple(output for output in self.outputs if isinstance(output, Value))

    @property
    def network_tables(self) -> tuple[TableInput, ...]:
        """The tables that one network GeoPackage can stand for."""
        return tuple(p for p in self.inputs if isinstance(p, TableInput) and p.layer)
