"""The public function that users call for an algorithm, and the result that it gives back."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Callable

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.staging import check_overlap, split_source
from ..formats.read import layer_names
from ..formats.table import Table
from ..formats.write import check_destination, write_all
from ..inputs.run import Run, is_empty
from ..spec.kinds import Algorithm, Output

# By keyword of the output: a Table, a dict of them, HTML or a number. A function that returns one of
# these is called only if the output is wanted.
Outputs = dict[str, Any]


class Result:
    """The outputs of a run, as attributes in lower case: ``result.output``, ``result.trips_assigned``.

    Tables are (Geo)DataFrames, a GeoPackage is a dict of them, and the report is HTML text.
    ``warnings`` lists what the run warned of.
    """

    def __init__(self, spec: Algorithm, outputs: Outputs, warnings: list[str]) -> None:
        self._spec, self._outputs, self.warnings = spec, outputs, warnings

    def raw(self, keyword: str) -> Any:
        """An output with its tables as `Table`; None if this run has none of it."""
        if callable(self._outputs.get(keyword)):
            self._outputs[keyword] = self._outputs[keyword]()
        return self._outputs.get(keyword)

    @property
    def numbers(self) -> dict[str, Any]:
        """The single-valued results, by their toolbox names."""
        values = {output.name: self.raw(output.keyword) for output in self._spec.values}
        plain = {name: v.item() if hasattr(v, "item") else v for name, v in values.items()}
        return {name: None if v != v else v for name, v in plain.items()}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self.__dir__():
            raise AttributeError(f"this result has no output {name!r}")
        value = self.raw(name)
        if isinstance(value, dict):
            value = {layer: table.to_pandas() for layer, table in value.items()}
        self.__dict__[name] = value.to_pandas() if isinstance(value, Table) else value
        return self.__dict__[name]

    def __dir__(self) -> list[str]:
        return [*(output.keyword for output in self._spec.outputs), "numbers", "warnings"]

    def __repr__(self) -> str:
        tables = ", ".join(output.keyword for output in self._spec.destinations)
        return f"<{self._spec.id} result: {tables}; {self.numbers}>"


def algorithm(spec: Algorithm) -> Callable[[Callable[[Run], Outputs]], Callable[..., Result]]:
    """Turn ``solve(run)`` into the public function, whose keywords and help come from ``spec``."""
    signature = _signature(spec)

    def decorate(solve: Callable[[Run], Outputs]) -> Callable[..., Result]:
        def call(*, feedback: Feedback | None = None, _wanted: list[str] | None = None, **arguments: Any) -> Result:
            for unknown in arguments.keys() - signature.parameters.keys():
                close = get_close_matches(unknown, list(signature.parameters), 1)
                hint = f" Did you mean {close[0]!r}?" if close else ""
                raise TypeError(f"{spec.id}() has no parameter {unknown!r}.{hint}")
            implied = [table.keyword for table in spec.network_tables if is_empty(arguments.get(table.keyword))]
            run = Run(spec, with_network(spec, arguments), feedback or Feedback(), implied)
            wanted = [output for output in spec.destinations if output.keyword in run.given]
            run.wanted = {*(_wanted or ()), *(output.keyword for output in wanted)}
            _check_destinations(run, {output: arguments[output.keyword] for output in wanted})
            result = Result(spec, solve(run), run.warnings)
            files = [(arguments[o.keyword], result.raw(o.keyword)) for o in wanted]
            run.step()
            write_all([file for file in files if file[1] is not None], run.part(0.95, 1.0))
            run.progress(1.0)
            return result

        call.__name__ = call.__qualname__ = spec.id
        call.__module__ = solve.__module__
        call.__doc__ = _docstring(spec)
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate


def with_network(spec: Algorithm, arguments: dict[str, Any]) -> dict[str, Any]:
    """Fill the tables that were not named from the layers of ``network``."""
    network = arguments.get("network")
    if is_empty(network):
        return arguments
    if isinstance(network, Result):
        network = network.raw("output")
    if isinstance(network, (str, os.PathLike)):
        path, _ = split_source(network)
        if not path.is_file():
            raise InputError(f"The network file {path} does not exist.")
        network = {name.lower(): f"{path}|layername={name}" for name in layer_names(path)}
    if not isinstance(network, Mapping):
        raise InputError("network must be a GeoPackage, the result of an import, or a dict of tables.")
    filled = dict(arguments)
    for table in spec.network_tables:
        if is_empty(filled.get(table.keyword)):
            filled[table.keyword] = network.get(table.layer)
            if table.required and table.layer not in network:
                raise InputError(
                    f'The network has no "{table.layer}" layer; it has {", ".join(network) or "none"}. '
                    f"Give {table.name} on its own."
                )
    return filled


def _check_destinations(run: Run, destinations: dict[Output, Any]) -> None:
    for output, destination in destinations.items():
        if not isinstance(destination, (str, os.PathLike)):
            raise InputError(f"{output.name} must be a path.")
        check_destination(destination, output.kind)
    inputs = [
        (parameter.name, source)
        for parameter in run.spec.inputs
        for value in [run[parameter.keyword]]
        for source in (value if isinstance(value, (list, tuple)) else [value])
        if isinstance(source, (str, os.PathLike))
    ]
    check_overlap(inputs, [(output.name, destination) for output, destination in destinations.items()])


def _signature(spec: Algorithm) -> inspect.Signature:
    defaults = {parameter.keyword: parameter.default for parameter in spec.parameters.values()}
    extra = ["network"] if spec.network_tables else []
    defaults.update(dict.fromkeys([*extra, *(output.keyword for output in spec.destinations), "feedback"]))
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Signature([inspect.Parameter(key, kind, default=v) for key, v in defaults.items()])


def _docstring(spec: Algorithm) -> str:
    lines = [spec.name + ".", "", spec.help, "", "Example: " + spec.example, "", "Parameters", "----------"]
    lines += [f"{p.keyword}\n    {p.help}" for p in spec.parameters.values()]
    if spec.network_tables:
        lines += ["network\n    A GeoPackage, or the result of an import, for the tables not named."]
    lines += [", ".join(o.keyword for o in spec.destinations) + "\n    Paths to write to, if wanted."]
    lines += ["feedback\n    A logitflow.Feedback, to follow or cancel the run."]
    lines += ["", "Returns", "-------", "Result, with these attributes:"]
    return "\n".join(lines + [f"{o.keyword}\n    {o.help}" for o in spec.outputs])
