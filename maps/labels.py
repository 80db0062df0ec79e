"""Labels: the main stations at any scale, and the other stations and the flows close up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    Qgis,
    QgsLabeling,
    QgsMarkerLineSymbolLayer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsSimpleLineCallout,
    QgsTextFormat,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..common.palette import INK, SLATE
from ..host.compat import tr
from . import names
from .fields import evaluate, joined, number, quoted, size_of
from .symbols import line_symbol, look_up, marker
from .tracks import Row, Tracks

LabelRule = QgsRuleBasedLabeling.Rule
_MAIN = ((6, 34), (24, 11))  # up to so many main stations, each the width of the network over so many from the others
_VERY_MANY, _MAIN_OF_MANY = 2000, ((8, 12),)  # stations, such as bus stops, whose names are long and say little
_FEW_STATIONS = 80  # more names than this would hide the network until the map is zoomed in
_MOST_PARTS = 4  # a track with more bands is labelled with their total
_MOST_OBSTACLES = 5000
_MOST_NAMES = 10_000  # kept in a style


def names_scale(stations: int) -> float:
    """The scale within which every station is named; 0 for any."""
    return 0 if stations <= _FEW_STATIONS else 100_000 if stations < _VERY_MANY else 15_000


def main_ones(layer: QgsVectorLayer, ranked: Sequence[Any]) -> list[int]:
    """The positions of the main stations among features ranked by use. The busiest alone would bury the centre."""
    box, points = layer.extent(), [feature.geometry().vertexAt(0) for feature in ranked]
    chosen: list[int] = []
    for most, spread in _MAIN if len(ranked) < _VERY_MANY else _MAIN_OF_MANY:
        apart = max(box.width(), box.height()) / spread
        for k, point in enumerate(points):
            if len(chosen) < most and k not in chosen and all(point.distance(points[j]) >= apart for j in chosen):
                chosen.append(k)
    return chosen


def main_rows(layer: QgsVectorLayer, size: str, *values: str, least: float = 0.0) -> list[list[Any]]:
    """The ``values`` of the main stations, by a ``size`` that is above ``least``. All are expressions."""
    features = [feature for feature in layer.getFeatures() if feature.hasGeometry()]
    rows = zip(evaluate(layer, features, size, *values), features)
    ranked = sorted((entry for entry in rows if size_of(entry[0][0]) > least), key=lambda entry: -size_of(entry[0][0]))
    return [ranked[k][0][1:] for k in main_ones(layer, [feature for _, feature in ranked])]


def set_labels(layer: QgsVectorLayer, rules: Sequence[QgsRuleBasedLabeling.Rule]) -> None:
    root = LabelRule(None)
    for rule in rules:
        root.appendChild(rule)
    layer.setLabeling(QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)


def renew(layer: QgsVectorLayer, rules: Sequence[QgsRuleBasedLabeling.Rule]) -> None:
    """Put new texts into the layer's rules of the same names, and keep what the user has made of them."""
    fresh = {rule.description(): rule for rule in rules}
    for rule in layer.labeling().rootRule().children() if isinstance(layer.labeling(), QgsRuleBasedLabeling) else ():
        new = fresh.get(rule.description())
        if new is not None and rule.settings() is not None:
            rule.setFilterExpression(new.filterExpression())
            rule.settings().fieldName = new.settings().fieldName
            distance = QgsPalLayerSettings.Property.LabelDistance
            rule.settings().dataDefinedProperties().setProperty(
                distance, new.settings().dataDefinedProperties().property(distance)
            )


def name_points(layer: QgsVectorLayer, rank: int, main: Sequence[Any] = (), key: str = "", priority: str = "") -> None:
    """Label stations by their ``name`` field. ``main`` has the ``key`` and name of those named at any scale."""
    if "name" not in layer.fields().names():
        return
    close, name = names_scale(layer.featureCount()), quoted("name")
    free = f"NOT {names.elsewhere(name)}"
    rules = [LabelRule(named(name, priority), 0, close, free, tr("Stations"))]
    if main and close:
        chosen = f"{look_up({own: 1 for own, _ in main}, key)} = 1 AND {free}"
        rules.append(LabelRule(named(name, priority), close, 0, chosen, tr("Main stations")))
    set_labels(layer, rules)
    names.claim(layer, rank, [text for _, text in main], close)


def name_ends(tracks: Tracks, known: dict[str, str], own: str) -> list[QgsRuleBasedLabeling.Rule]:
    """Name stations on a layer of flows, each at the start of its busiest row.

    ``known`` has names by id. ``own`` is an expression that tells rows apart.
    """
    busiest = [row for row in _by_use(tracks) if row.start in known][:_MOST_NAMES]
    key = joined(*tracks.ends, own)
    entries = [(k, known[row.start]) for k, row in zip(tracks.keys(busiest, key), busiest)]
    main = main_ones(tracks.layer, [row.feature for row in busiest])
    close, rules = names_scale(len(known)), []
    for title, part, far, priority in (
        (tr("Main stations"), [entries[k] for k in main], 0, 9),
        (tr("Stations"), [entry for k, entry in enumerate(entries) if k not in main], close, 6),
    ):
        if part:
            text = look_up(dict(part), key)
            shown = f"with_variable('name', {text}, if(@name IS NULL, FALSE, NOT {names.elsewhere('@name')}))"
            rules.append(LabelRule(named(text, str(priority), on_lines=True), 0, far, shown, title))
    names.claim(tracks.layer, names.FLOWS, [entries[k][1] for k in main], close if entries else None)
    return rules


def _by_use(tracks: Tracks) -> list[Row]:
    """The busiest row from each station. Those where the loads change most, as riders get on and off, come first."""
    rows = [row for stack in tracks.stacks for band in stack for row in band.rows]
    arriving: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        arriving[row.end, row.line].append(row)
    use: dict[str, float] = defaultdict(float)
    for row in rows:
        before = [other.value for other in arriving[row.start, row.line] if other.start != row.end]
        use[row.start] += abs(row.value - sum(before)) if len(before) < 2 else 0  # a fork splits the load unknowably
    busiest = {row.start: row for row in sorted(rows, key=lambda row: abs(row.value))}
    return sorted(busiest.values(), key=lambda row: -use[row.start])


def flows(
    tracks: Tracks, field: str, own: str, width: str, right: bool, within: float
) -> list[QgsRuleBasedLabeling.Rule]:
    """One label beyond each track's bands, with their flows from the track outwards.

    ``width`` is an expression for the millimetres that one unit of flow takes.
    """
    digits, value = 0 if tracks.highest >= 100 else 2, number(field)
    rows, entries = [], []
    for stack in tracks.stacks:
        members = sorted((row for band in stack for row in band.rows), key=lambda row: abs(row.value))
        if len(members) > 1:
            parts = [sum(row.value for row in band.rows) for band in stack]
            shown = [part for part in parts if round(part, digits)] if len(parts) <= _MOST_PARTS else [sum(parts)]
            text = " + ".join(f"{part:,.{digits}f}" for part in shown).replace("+ -", "- ")
            rows += members
            entries += [*([["", 0]] * (len(members) - 1)), [text, round(stack[-1].below + stack[-1].size, 3)]]
    key = joined(*tracks.ends, own)
    entry = look_up(dict(zip(tracks.keys(rows, key), entries)), key)
    alone = f"CASE WHEN round({value}, {digits}) <> 0 THEN format_number({value}, {digits}, 'en') END"
    settings = _text(f"coalesce({entry}[0], {alone})", SLATE)
    settings.priority = 2
    settings.obstacleSettings().setIsObstacle(False)
    _beside_line(settings, right)
    _define(settings, QgsPalLayerSettings.Property.LabelDistance, f"0.5 + coalesce({entry}[1], abs({value})) * {width}")
    rules = [LabelRule(settings, 0, within, description=tr("Flows"))] if within else []
    if len(tracks.stacks) < _MOST_OBSTACLES:  # draws nothing, but keeps station names off the bands
        obstacle = QgsPalLayerSettings()
        obstacle.drawLabels = False
        obstacle.obstacleSettings().setFactor(0.1)
        rules.append(LabelRule(obstacle, description=tr("Keep names off the bands")))
    return rules


def _beside_line(settings: QgsPalLayerSettings, right: bool) -> None:
    """Without the flag for the map's orientation, "below" is on the right of the way that a line runs."""
    settings.placement = getattr(Qgis, "LabelPlacement", QgsPalLayerSettings).Line
    flags = getattr(Qgis, "LabelLinePlacementFlag", None) or QgsLabeling.LinePlacementFlag
    settings.lineSettings().setPlacementFlags(flags.BelowLine if right else flags.AboveLine)


def named(text: str, priority: str, on_lines: bool = False) -> QgsPalLayerSettings:
    """A name beside a point, or beside the start of a line. Both arguments are expressions."""
    settings = _text(f"({text}) || ' '", INK)  # or two names in a row read as one
    settings.dist, settings.autoWrapLength = 2.0, 18
    if priority:
        _define(settings, QgsPalLayerSettings.Property.Priority, priority)
    if on_lines:
        settings.geometryGeneratorEnabled, settings.geometryGenerator = True, "start_point($geometry)"
        settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
        settings.obstacleSettings().setIsObstacle(False)
        settings.setCallout(_dot())
    return settings


def marked(text: str) -> QgsPalLayerSettings:
    """Larger than other names, which make room for it."""
    settings = named(text, "10")
    form = settings.format()
    font = form.font()
    font.setBold(True)
    form.setFont(font)
    form.setSize(8)
    form.buffer().setSize(0.9)
    settings.setFormat(form)
    settings.dist, settings.autoWrapLength = 2.8, 0
    settings.placement = getattr(Qgis, "LabelPlacement", QgsPalLayerSettings).OrderedPositionsAroundPoint
    _define(settings, QgsPalLayerSettings.Property.PredefinedPositionOrder, "'T,B,R,L,TR,BL,TL,BR'")
    _define(settings, QgsPalLayerSettings.Property.MultiLineAlignment, "'Follow'")
    return settings


def _dot() -> QgsSimpleLineCallout:
    """Shows where a named station is, on a layer that has no points."""
    symbol, dot = line_symbol(QColor(SLATE), 0.1), QgsMarkerLineSymbolLayer()
    dot.setPlacement(dot.Placement.LastVertex)
    dot.setSubSymbol(marker("white", 1.0, line=0.15))
    symbol.appendSymbolLayer(dot)
    callout = QgsSimpleLineCallout()
    callout.setLineSymbol(symbol)
    callout.setEnabled(True)
    return callout


def _text(expression: str, colour: str) -> QgsPalLayerSettings:
    text = QgsTextFormat()
    text.setSize(7)
    text.setColor(QColor(colour))
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.6)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.setFormat(text)
    return settings


def _define(settings: QgsPalLayerSettings, what: int, expression: str) -> None:
    settings.dataDefinedProperties().setProperty(what, QgsProperty.fromExpression(expression))
