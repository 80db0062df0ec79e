"""The dialog's own words. The engine and the help name a parameter as a script would, and QGIS shows its label."""

from __future__ import annotations

import re

from qgis.core import QgsApplication

from ..host.compat import tr
from ..spec.kinds import Algorithm, Field, Output, Parameter, TableInput

# The user's own text: what is quoted, and a list of a table's fields or rows.
_OWN = r"""["][^"\n]*"|(?<!\w)'[^'\n]*'(?!\w)|\b(?:found are|has): [^\n]*?\.(?!\S)|\brows? \([^)\n]*\)"""
_NAMES = re.compile(rf"({_OWN})|(?<![\w/\\.=-])([A-Z][A-Z0-9_]+)(?![\w/\\-]|\.\w)")  # but not within a path
_SUBJECT = re.compile(r"^[a-z_]+(?=: | \()", re.MULTILINE)  # the table that a message is about


def label_of(spec: Algorithm, item: Parameter | Output) -> str:
    if isinstance(item, Field) and item.column:
        return tr("{0} > Fields > {1}").format(tr(spec.parameters[item.parent].label), tr(item.column.title))
    return tr(item.label)


def in_labels(spec: Algorithm, text: str) -> str:
    """The text with labels in place of names, except under ``qgis_process``, where it is the names that one types."""
    if QgsApplication.platform() == "qgis_process":
        return text
    items: dict[str, Parameter | Output] = {**{output.name: output for output in spec.outputs}, **spec.parameters}

    def name(match: re.Match[str]) -> str:
        item = items.get(match[2])
        return match[0] if item is None else f"“{label_of(spec, item)}”"

    def subject(match: re.Match[str]) -> str:
        item = items.get(match[0].upper())
        return tr(item.label) if isinstance(item, TableInput) and item.label.lower() != match[0] else match[0]

    return _SUBJECT.sub(subject, _NAMES.sub(name, text))
