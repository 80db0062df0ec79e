"""Flows, coloured by line or by their share of capacity."""

from __future__ import annotations

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...common.palette import FLOW, LOAD_STEPS
from ...host.compat import tr
from .. import bands
from ..colours import NO_LINE
from ..fields import Hints, find_field, has_any, largest, need_field, quoted
from ..symbols import Class, ranges
from ..tracks import Tracks

_SELECTED = "selected_flow"


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    field: str = hints.get("flow_field", "flow")
    title = {"flow": tr("Flow"), _SELECTED: tr("Trips on the selected links")}.get(field, field)
    if hints.get("colour") != "load-factor":
        bands.draw(layer, hints, field, title)
        return
    ratio = quoted(_ratio_field(layer) or need_field(layer, "load_factor"))
    classes = [c._replace(label=tr("{0} of capacity").format(c.label)) for c in ranges(ratio, LOAD_STEPS, "{:.0%}")]
    if has_any(layer, f"{ratio} IS NULL"):
        classes.append(Class(tr("no capacity known"), f"{ratio} IS NULL", QColor(FLOW)))
    bands.draw(layer, hints, field, title, classes)


def draw_congestion(layer: QgsVectorLayer, hints: Hints) -> None:
    draw(layer, {"colour": "load-factor" if _ratio_field(layer) else "line", **hints})


def views(layer: QgsVectorLayer, hints: Hints) -> dict[str, Hints]:
    """One for each of the hint ``flow_fields``, all on one scale. Or a bus network's total, and load factors."""
    fields = hints.get("flow_fields")
    if fields:
        features = list(layer.getFeatures())
        top = max(Tracks(layer, features, need_field(layer, field), NO_LINE).highest for field in fields)
        return {field: {"flow_field": field, "max_flow": top} for field in fields}
    field = need_field(layer, hints.get("flow_field", "flow"))
    found: dict[str, Hints] = {}
    if hints.get("bands", "auto") == "auto" and bands.is_total(layer, hints, field):
        found = {tr("Total"): {"bands": "total"}, tr("By line"): {"bands": "lines"}}
    if _ratio_field(layer) and hints.get("colour") != "load-factor":
        found = {**(found or {tr("By line"): {}}), tr("Load factor"): {"colour": "load-factor", "bands": "lines"}}
    return selected_first(layer, hints, found)


def selected_first(layer: QgsVectorLayer, hints: Hints, others: dict[str, Hints] | None = None) -> dict[str, Hints]:
    """Whoever selects links has asked where their trips go, and the bands of all trips would not show it."""
    if "flow_field" in hints or not find_field(layer, _SELECTED):
        return others or {}
    return {tr("Selected links"): {"flow_field": _SELECTED, "colour": "line"}, **(others or {tr("All trips"): {}})}


def _ratio_field(layer: QgsVectorLayer) -> str:
    """The field that holds the share of capacity; empty if none has a value."""
    names = (name for name in ("load_factor", "flow_capacity") if layer.fields().indexOf(name) >= 0)
    return next((name for name in names if largest(layer, name)), "")
