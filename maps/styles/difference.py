"""What a scenario or a comparison finds on each segment: more or less, and the segments that only one side has."""

from __future__ import annotations

from qgis.core import QgsRuleBasedRenderer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...common.palette import CLOSED, GAIN, LOSS, NEW, PALE
from ...host.compat import tr
from .. import bands
from ..fields import Hints, find_field, has_any, need_field, number, quoted
from ..sized import highest
from ..symbols import Class, Rule, note

_SLIGHT = 0.01  # of the largest change; less is not drawn
_TRACK = 0.4  # millimetres


def draw_change(layer: QgsVectorLayer, hints: Hints) -> None:
    words = tr("more trips"), tr("fewer trips")
    if find_field(layer, "reference"):  # with the fields of Compare flows go its words
        words = tr("more than the reference"), tr("less than the reference")
    status = quoted(need_field(layer, "status"))
    sides = {tr("new"): f"{status} = 'new'", tr("closed"): f"{status} = 'closed'"}
    _draw(layer, hints, "change", tr("Change"), words, sides)


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    """The hint ``difference_field`` names the field, and ``reference`` says what it is the difference from."""
    side, words = find_field(layer, "only_in"), (tr("more than the reference"), tr("less than the reference"))
    sides = _sides(quoted(side) if side else "NULL", "")
    _draw(layer, hints, hints.get("difference_field", "difference"), tr("Difference"), words, sides)


def draw_unmatched(layer: QgsVectorLayer, hints: Hints) -> None:
    root = Rule(None)
    root.appendChild(note(_about(hints)))
    for (label, test), colour in zip(_sides('"reason"', "only in the ").items(), (NEW, CLOSED)):
        if has_any(layer, test):
            root.appendChild(Class(label, test, QColor(colour)).dashed())
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _draw(
    layer: QgsVectorLayer, hints: Hints, field: str, title: str, words: tuple[str, str], sides: dict[str, str]
) -> None:
    """A closed segment is only dashed, since a band for its riders would hide where they have gone."""
    (new_label, new), (closed_label, closed) = sides.items()
    change, both = number(need_field(layer, field)), f"NOT coalesce({new} OR {closed}, FALSE)"
    slight = max(_SLIGHT * highest(layer, f"if({both}, abs({change}), 0)"), 1e-6)
    classes = [
        Class(words[0], f"{change} > {slight!r} AND {both}", QColor(GAIN)),
        Class(words[1], f"{change} < {-slight!r} AND {both}", QColor(LOSS)),
        *([Class(new_label, new, QColor(NEW))] if has_any(layer, new) else []),
    ]
    rest = [Class(closed_label, closed, QColor(CLOSED)).dashed()] if has_any(layer, closed) else []
    rest.append(
        Class(tr("little or no change"), "TRUE", QColor(PALE)).rule(_TRACK if layer.featureCount() < 3000 else 0.15)
    )
    bands.draw(layer, hints, field, title, classes, _about(hints), rest, always=new)


def _sides(field: str, prefix: str) -> dict[str, str]:
    return {
        tr("only in the flows"): f"{field} = '{prefix}flows'",
        tr("only in the reference"): f"{field} = '{prefix}reference'",
    }


def _about(hints: Hints) -> str:
    return tr("Reference: {0}").format(hints["reference"]) if hints.get("reference") else ""
