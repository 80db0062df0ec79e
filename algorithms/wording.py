"""The dialog's own words. The engine and the help name a parameter as a script would, and QGIS shows its label."""

from __future__ import annotations

import re

from qgis.core import QgsApplication

from ..host.compat import tr
from ..spec.kinds import Algorithm, Field, Named, TableInput

# The user's own text: what is quoted, and a list of a table's fields or rows.
_OWN = r"""["][^"\n]*"|(?<!\w)'[^'\n]*'(?!\w)|\b(?:found are|has): [^\n]*?\.(?!\S)|\brows? \([^)\n]*\)"""
_WORDS = re.compile(
    rf"{_OWN}|(?<![\w/\\.=-])"  # nor a word within a path
    r"(?:(?P<name>[A-Z][A-Z0-9_]+)|(?P<table>^[a-z]+(?=: | \(| has )|(?<!\()[a-z]+_[a-z_]+))(?![\w/\\-]|\.\w)",
    re.MULTILINE,
)


def label_of(spec: Algorithm, item: Named) -> str:
    if isinstance(item, Field) and item.column:
        return tr("{0} > Fields > {1}").format(tr(spec.parameters[item.parent].label), tr(item.column.title))
    return tr(item.label)


def in_labels(spec: Algorithm, text: str) -> str:
    """The text with labels in place of names, except under ``qgis_process``, where it is the names that one types."""
    if QgsApplication.platform() == "qgis_process":
        return text
    items: dict[str, Named] = {**{output.name: output for output in spec.outputs}, **spec.parameters}

    def reworded(match: re.Match[str]) -> str:
        item = items.get(match[0].upper())
        if item is not None and match["name"]:
            return f"“{label_of(spec, item)}”"
        if isinstance(item, TableInput) and item.label.lower() != match[0]:  # the engine calls a table by its keyword
            return tr(item.label) if text[: match.start()][-1:] in "\n" else f"“{tr(item.label)}”"
        return match[0]

    return _WORDS.sub(reworded, text)
