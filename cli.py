"""The ``logitflow`` command. Its subcommands, flags and help all come from `spec`."""

from __future__ import annotations

import argparse
import json
import sys
import textwrap
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

from . import __version__
from .common.errors import Cancelled, LogitflowError
from .common.feedback import Feedback
from .core.compiling import announced
from .spec.catalogue import ALGORITHMS
from .spec.kinds import Algorithm, Choice, Field, FileInput, Flag, Number, Parameter, TableInput, Words

BAD_INPUT, INTERRUPTED = 2, 130
_WIDTH = 80


class Terminal(Feedback):
    """Messages on standard error, under a progress bar if that is a terminal."""

    def __init__(self, name: str, quiet: bool) -> None:
        from tqdm import tqdm

        self.quiet = quiet
        self.bar = tqdm(
            total=1.0,
            desc=name,
            bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}",
            disable=True if quiet else None,
            leave=False,
            miniters=0,
        )

    def info(self, message: str) -> None:
        if not self.quiet:
            self.bar.write(message, file=sys.stderr)

    def warn(self, message: str) -> None:
        self.bar.write(f"warning: {message}", file=sys.stderr)

    def progress(self, fraction: float) -> None:
        self.bar.update(max(fraction - self.bar.n, 0.0))


class _BriefHelp(argparse.Action):
    """The main options, a line each, and the mere flags of the rare ones."""

    def __init__(self, option_strings: Sequence[str], dest: str, spec: Algorithm) -> None:
        super().__init__(option_strings, dest, nargs=0, default=argparse.SUPPRESS, help="Show the main options.")
        self.spec = spec

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        spec = self.spec
        inputs = [(p.flag, p.label + _choices(p)) for p in spec.inputs if not p.advanced]
        if spec.network_tables:
            inputs.insert(0, ("--network", "A GeoPackage, for the tables that are not named"))
        outputs = [(output.flag, output.label) for output in spec.destinations]
        rare = [*(parameter.flag for parameter in spec.inputs if parameter.advanced), "--json", "--quiet"]
        fill = partial(textwrap.fill, width=_WIDTH, break_on_hyphens=False)
        lines = [parser.format_usage(), fill(spec.help)]
        for title, options in (("inputs", inputs), ("outputs, each a file", outputs)):
            lines += ["", f"{title}:"]
            lines += [
                fill(text, initial_indent=f"  {flag} ".ljust(22), subsequent_indent=" " * 22) for flag, text in options
            ]
        lines += ["", fill(f"also: {' '.join(rare)}", subsequent_indent="  "), ""]
        print(*lines, "--help-all explains every option, and has the flags that name a table's fields.", sep="\n")
        parser.exit()


def _choices(parameter: Parameter) -> str:
    """What follows a label: the options, and the default."""
    options = ": " + ", ".join(parameter.options) if isinstance(parameter, Choice) else ""
    return options + ("" if parameter.default is None or isinstance(parameter, Flag) else f" ({parameter.default})")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="logitflow",
        description="Logit route choice, calibration and equilibrium for metro and road networks.",
        epilog="Start with: logitflow dial --network city.gpkg --output flows.gpkg",
    )
    parser.add_argument("--version", action="version", version=f"logitflow {__version__}")
    commands = parser.add_subparsers(dest="algorithm", metavar="ALGORITHM", required=True)
    for spec in ALGORITHMS.values():
        if spec.module:
            command = commands.add_parser(
                spec.id,
                help=spec.name,
                description=f"{spec.help} Example: {spec.example}",
                usage=f"logitflow {spec.id} [options]",
                allow_abbrev=False,  # an abbreviation that works today could clash with a later flag
                add_help=False,
            )
            command.add_argument("-h", "--help", action=_BriefHelp, spec=spec)
            command.add_argument("--help-all", action="help", help="Show this help.")
            _add_arguments(command, spec)
    return parser


def _add_arguments(command: argparse.ArgumentParser, spec: Algorithm) -> None:
    groups = {name: command.add_argument_group(name) for name in ("inputs", "outputs", "advanced", "fields")}
    if spec.network_tables:
        layers = ", ".join(table.layer for table in spec.network_tables)
        about = f"A GeoPackage that stands for its {layers} layers. A table named on its own wins."
        groups["inputs"].add_argument("--network", metavar="GPKG", help=about)
    for parameter in spec.parameters.values():
        group = "fields" if isinstance(parameter, Field) else "advanced" if parameter.advanced else "inputs"
        default = "" if parameter.default is None or isinstance(parameter, Flag) else f" Default: {parameter.default}."
        about = (parameter.help + default).replace("%", "%%")
        groups[group].add_argument(parameter.flag, dest=parameter.keyword, help=about, **_form(parameter))
    for output in spec.destinations:
        groups["outputs"].add_argument(output.flag, metavar="FILE", help=output.help.replace("%", "%%"))
    groups["outputs"].add_argument("--json", action="store_true", help="Print the numeric results as JSON.")
    groups["outputs"].add_argument("--quiet", action="store_true", help="Show only warnings and errors.")


def _form(parameter: Parameter) -> dict[str, Any]:
    if isinstance(parameter, Flag):
        return {"nargs": "?", "const": True, "metavar": "true|false"}
    if isinstance(parameter, Choice):
        return {"metavar": "|".join(parameter.options)}
    if isinstance(parameter, Words) or (isinstance(parameter, TableInput) and parameter.multiple):
        return {"nargs": "+", "action": "extend", "metavar": "ITEM" if isinstance(parameter, Words) else "TABLE"}
    if isinstance(parameter, FileInput) and parameter.multiple:
        return {"nargs": "+", "action": "extend", "metavar": "PATH"}
    names = {TableInput: "TABLE", Number: "NUMBER", Field: "FIELD"}
    return {"metavar": names.get(type(parameter), "TEXT")}


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # not every console has θ
    options = vars(build_parser().parse_args(arguments))
    spec = ALGORITHMS[options.pop("algorithm")]
    as_json, terminal = options.pop("json"), Terminal(spec.id, options.pop("quiet"))
    for parameter in spec.inputs:
        if isinstance(parameter, Words) and options[parameter.keyword]:
            options[parameter.keyword] = ",".join(options[parameter.keyword])
    try:
        function = getattr(import_module(__package__), spec.id)
        with terminal.bar, announced(terminal):
            result = function(**options, feedback=terminal)
    except (Cancelled, KeyboardInterrupt):
        print("logitflow: cancelled; nothing was written.", file=sys.stderr)
        return INTERRUPTED
    except (LogitflowError, MemoryError) as error:
        print(f"logitflow: error: {str(error) or 'there is not enough memory.'}", file=sys.stderr)
        return BAD_INPUT
    if as_json:
        print(json.dumps(result.numbers))
    else:
        for name, value in result.numbers.items():
            print(f"{name}: {value:.10g}" if isinstance(value, float) else f"{name}: {value}")
        if not any(options[output.keyword] for output in spec.destinations):
            terminal.info("Nothing was written. Name a file with --output.")
    return 0
