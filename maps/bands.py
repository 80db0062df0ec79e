"""The flow map: bands whose width is proportional to flow, stacked beside the track."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsRuleBasedRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..common.errors import InputError
from ..common.palette import MOST_LINES, PALE
from ..host.compat import tr
from ..spec.algorithms.maps import MAX_WIDTH
from . import colours, labels, zoom
from .fields import Hints, evaluate, find_field, joined, need_field, number, quoted, size_of
from .symbols import Class, Rule, look_up, note
from .tracks import Tracks

_RECIPE = "logitflow/bands"  # a custom property, which QGIS keeps with the style
_GAP = 0.08  # millimetres from the track to the first band
_SEAM = 0.12  # millimetres between bands, for each time that they are wider than on the whole map
_THINNEST, _FINEST = 0.2, 0.07  # millimetres of any band; the second among very many tracks
_MANY = 3000
_MARKED = 0.7  # millimetres of a band that must be seen
_WIDTH, _OFFSET = QgsSymbolLayer.Property.PropertyStrokeWidth, QgsSymbolLayer.Property.PropertyOffset


def draw(
    layer: QgsVectorLayer,
    hints: Hints,
    name: str,
    title: str,
    classes: Sequence[Class] = (),
    about: str = "",
    rest: Sequence[QgsRuleBasedRenderer.Rule] = (),
    always: str = "FALSE",
) -> None:
    """Bands for the field ``name``, coloured by ``classes`` or else by line. ``about`` heads the legend.

    ``rest`` draw the features that have no band. Those that pass the filter ``always`` have one, even without flow.
    """
    field, features = need_field(layer, name), list(layer.getFeatures())
    if not layer.fields().field(field).isNumeric() and not any(size_of(feature[field]) for feature in features):
        raise InputError(tr('{0}: the field "{1}" holds no numbers.').format(layer.name(), field))
    line = colours.line_of(layer, hints.get("line_field") and need_field(layer, hints["line_field"]))
    total = is_total(layer, hints, field)
    line = colours.NO_LINE if total else line
    entries = classes or colours.line_classes(layer, features, line, tr("all lines") if total else field)
    tracks = Tracks(layer, features, field, line, [entry.filter for entry in entries])
    top = hints.get("max_flow") or tracks.highest or 1.0
    max_width = hints.get("max_width") or zoom.widest(layer, tracks.busiest())
    first_step, flows_within = zoom.close_ups(layer, features, max_width)
    bands = Bands(
        field,
        line,
        by_line=not classes,
        scale=max_width / top,
        right=hints.get("side") != "left",
        first_step=first_step,
        flows_within=flows_within,
        labelled=not _has_users_labels(layer),
        names=hints.get("station_names") or json.loads(layer.customProperty(_RECIPE) or "{}").get("names", {}),
        thinnest=_THINNEST if len(tracks.stacks) < _MANY else _FINEST,
        always=always,
        gap=_GAP if max_width >= MAX_WIDTH.default else 0.0,  # or thin bands would look hollow
    )
    unused = f"coalesce({bands.size}, 0) = 0"
    root = Rule(None)
    for rule in (
        *([note(about)] if about else []),
        *map(bands.rule, entries),
        *(rest or [Class(tr("no flow"), unused, QColor(PALE)).rule(bands.thinnest)]),
        *(zoom.legend(tr("{0}, each way").format(title), top, max_width, bands.first_step) if tracks.stacks else []),
    ):
        root.appendChild(rule)
    renderer = QgsRuleBasedRenderer(root)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(bands.size, False)]))  # thin on top
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
    layer.setCustomProperty(_RECIPE, json.dumps(vars(bands)))
    bands.fit(layer, tracks)
    if bands.labelled:
        labels.set_labels(layer, bands.label_rules(layer, tracks))


def is_total(layer: QgsVectorLayer, hints: Hints, field: str) -> bool:
    """Whether a track gets one band for all its lines: on request, or where too many carry flow to tell apart."""
    if hints.get("bands", "auto") != "auto":
        return bool(hints["bands"] == "total")
    line = colours.line_of(layer, hints.get("line_field") and need_field(layer, hints["line_field"]))
    rows = evaluate(layer, layer.getFeatures(), line, number(field)) if line != colours.NO_LINE else []
    return len({name for name, flow in rows if flow}) > MOST_LINES


def has_bands(layer: QgsVectorLayer) -> bool:
    return bool(layer.customProperty(_RECIPE)) and bool(_band_rules(layer))


def restack(layer: QgsVectorLayer) -> None:
    """Lay the bands out for the features that the layer has, keeping its scale and any colours chosen by the user."""
    if not has_bands(layer):
        return
    recipe = {key: value for key, value in json.loads(layer.customProperty(_RECIPE)).items() if key != "names_close_up"}
    bands, features = Bands(**recipe), list(layer.getFeatures())
    if bands.field not in layer.fields().names():
        return

    def stacked() -> Tracks:
        return Tracks(layer, features, bands.field, bands.line, [r.filterExpression() for r in _band_rules(layer)])

    tracks = stacked()
    if tracks.unclassed and bands.by_line:  # a line has been added
        rules, root = _band_rules(layer), layer.renderer().rootRule()
        known = {rule.filterExpression() for rule in rules}
        added = map(bands.rule, colours.line_classes(layer, features, bands.line, bands.field))
        for k, rule in enumerate([rule for rule in added if rule.filterExpression() not in known], len(rules)):
            root.insertChild(k, rule)
        tracks = stacked()
        layer.legend().itemsChanged.emit()
    bands.fit(layer, tracks)
    if bands.labelled:
        labels.renew(layer, bands.label_rules(layer, tracks))
    layer.triggerRepaint()


@dataclass
class Bands:
    """What `restack` needs to know of a drawing."""

    field: str
    line: str  # an expression
    by_line: bool  # whether the colours are the lines'
    scale: float  # millimetres for one unit of flow, on the whole map
    right: bool
    first_step: float  # the scale within which bands are twice as wide
    flows_within: float  # and within which they are labelled
    labelled: bool  # false where the layer has labels of the user's
    names: dict[str, str]  # by station id
    thinnest: float = 0.0  # millimetres
    always: str = "FALSE"  # a filter
    gap: float = _GAP

    @property
    def size(self) -> str:
        """NULL in the legend, where a symbol then keeps its own width."""
        return f"abs({number(self.field)})"

    def rule(self, entry: Class) -> QgsRuleBasedRenderer.Rule:
        rule = entry._replace(filter=f"({entry.filter}) AND ({self.size} > 0 OR {self.always})").rule(1.2)
        rule.symbol().symbolLayer(0).setRenderingPass(2 if entry.filter == self.always else 1)  # above bare tracks
        self._place(rule, "NULL", "NULL")
        return rule

    def fit(self, layer: QgsVectorLayer, tracks: Tracks) -> None:
        """Tell each class where its bands lie, and how wide those are that several rows make up."""
        placed = [
            (row, [float(f"{band.below:.6g}"), rank], band)
            for stack in tracks.stacks
            for rank, band in enumerate(stack)
            for row in (band.rows if rank or len(band.rows) > 1 else ())
        ]
        rules = _band_rules(layer)
        places: list[dict[str, Any]] = [{} for _ in rules]
        sums: list[dict[str, Any]] = [{} for _ in rules]
        for key, (row, place, band) in zip(tracks.keys([row for row, *_ in placed], tracks.key), placed):
            if band.below:
                places[row.kind][key] = place
            if len(band.rows) > 1:
                sums[row.kind][key] = float(f"{band.size:.6g}")
        for rule, place_table, sum_table in zip(rules, places, sums):
            self._place(rule, look_up(place_table, tracks.key), look_up(sum_table, tracks.key))

    def label_rules(self, layer: QgsVectorLayer, tracks: Tracks) -> list[QgsRuleBasedLabeling.Rule]:
        link = find_field(layer, "link_id")
        own = quoted(link) if link else joined(colours.line_of(layer), self.size)
        width = f"{self.scale!r} * {zoom.factor(self.first_step)}"
        flows = labels.flows(tracks, self.field, own, width, self.right, self.flows_within)
        return [*labels.name_ends(tracks, self.names, own), *flows]

    def _place(self, rule: QgsRuleBasedRenderer.Rule, place: str, total: str) -> None:
        wider, size = zoom.factor(self.first_step), f"coalesce({total}, {self.size})"
        least = f"if({self.always}, {_MARKED}, {self.thinnest!r})"
        width = f"with_variable('width', {size} * {self.scale!r} * {wider}, if(@width < {least}, {least}, @width))"
        middle = f"coalesce(@place[0], 0) * {self.scale!r} * {wider} + {width} / 2"
        seams = f"(coalesce(@place[1], 0) + 0.5) * {_SEAM} * ({wider} - 1)"
        offset = f"with_variable('place', {place}, {1 if self.right else -1} * ({self.gap!r} + {middle} + {seams}))"
        stroke = rule.symbol().symbolLayer(0)
        stroke.setDataDefinedProperty(_WIDTH, QgsProperty.fromExpression(width))
        stroke.setDataDefinedProperty(_OFFSET, QgsProperty.fromExpression(offset))


def _band_rules(layer: QgsVectorLayer) -> list[QgsRuleBasedRenderer.Rule]:
    renderer = layer.renderer()
    rules = renderer.rootRule().children() if isinstance(renderer, QgsRuleBasedRenderer) else []
    return [r for r in rules if r.symbol() and r.symbol().symbolLayer(0).dataDefinedProperties().isActive(_OFFSET)]


def _has_users_labels(layer: QgsVectorLayer) -> bool:
    labeling = layer.labeling()
    if labeling is None:
        return False
    if labeling.type() == "simple":
        return bool(labeling.settings().drawLabels)
    return not json.loads(layer.customProperty(_RECIPE) or "{}").get("labelled")
