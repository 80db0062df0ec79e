"""Who gains by a scenario, what it does to each station, and what each closure would cost."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsVectorLayer, QgsWkbTypes

from ...common.figures import roughly, whole
from ...common.palette import CLOSED, GAIN, LOSS, NEW, OVER
from ...host.compat import tr
from .. import labels, names, sized
from ..fields import Hints, evaluate, find_field, has_any, need_field, number, quoted, size_of
from ..symbols import Rule, look_up, marker

_LABELLED = 10  # origins, stations or closures
_LEAST_TOP = 1.0  # hours or trips of the largest circle, or rounding errors would fill the map


def draw_gains(layer: QgsVectorLayer, hints: Hints) -> None:
    hours = f"{number(need_field(layer, 'minutes_saved'))} / 60"
    stranded, served = (number(need_field(layer, name)) for name in ("trips_stranded", "trips_newly_served"))
    most_hours = max(sized.highest(layer, hours, f"-{hours}"), _LEAST_TOP)
    most_trips = max(sized.highest(layer, stranded, served), _LEAST_TOP)
    quantities = (
        sized.Quantity(tr("Hours saved, by origin"), hours, GAIN, most_hours),
        sized.Quantity(tr("Hours lost, by origin"), f"-{hours}", LOSS, most_hours),
        sized.Quantity(tr("Trips stranded"), stranded, OVER, most_trips, hollow=True),
        sized.Quantity(tr("Trips newly served"), served, NEW, most_trips, hollow=True),
    )
    sized.draw(layer, quantities, tr("little or no change"))
    by_hours, by_trips = f"abs({hours}) / {most_hours!r}", f"max({stranded}, {served}) / {most_trips!r}"
    trips = f"if({stranded} > {served}, {_figure(stranded, tr('stranded'))}, {_figure(served, tr('newly served'))})"
    figure = f"if({by_trips} > {by_hours}, {trips}, {_figure(hours, tr('h'), signed=True)})"
    key = f"concat({quoted(need_field(layer, 'origin'))})"
    name = f"nullif(concat({quoted(need_field(layer, 'name'))}), {key})"  # an id beside a figure reads as one
    rule, named = _largest(layer, key, name, f"max({by_hours}, {by_trips})", figure)
    labels.set_labels(layer, [rule])
    names.claim(layer, names.RESULT, named)


def draw_stations(layer: QgsVectorLayer, hints: Hints) -> None:
    """New and closed stations are always named. The others have circles for their change in entries."""
    status = f"coalesce({quoted(need_field(layer, 'status'))}, '')"
    key = f"concat({quoted(need_field(layer, 'station_id'))})"
    name = f"coalesce({quoted(find_field(layer, 'name') or 'station_id')}, {key})"
    entries, base, low, high = (
        number(f) if find_field(layer, f) else "NULL" for f in ("entries", "base", "low", "high")
    )
    scheme = f"{status} IN ('new', 'closed')"
    change = f"if({scheme}, 0, coalesce({entries}, 0) - coalesce({base}, 0))"
    top = max(sized.highest(layer, change, f"-{change}"), _LEAST_TOP)
    quantities = (
        sized.Quantity(tr("more entries"), change, GAIN, top),
        sized.Quantity(tr("fewer entries"), f"-{change}", LOSS, top),
    )
    sized.draw(layer, quantities, tr("little or no change"))
    for word, label, colour in (("closed", tr("closed station"), CLOSED), ("new", tr("new station"), NEW)):
        if has_any(layer, f"{status} = '{word}'"):
            ring = marker("white", 3.0, colour, 0.9)
            ring.symbolLayer(0).setRenderingPass(9)
            layer.renderer().rootRule().insertChild(0, Rule(ring, filterExp=f"{status} = '{word}'", label=label))
    rows = evaluate(layer, layer.getFeatures(scheme), key, name, status, entries, low, high)
    text = look_up({row[0]: f"{row[1]}\n{_entries(*row[2:])}" for row in rows}, key)
    rule, named = _largest(layer, key, name, f"abs({change}) / {top!r}", _figure(change, "", signed=True))
    marked = labels.LabelRule(labels.marked(text), 0, 0, scheme, tr("New and closed stations"))
    labels.set_labels(layer, [marked, rule])
    names.claim(layer, names.SCHEME, [*named, *(row[1] for row in rows)])


def draw_closures(layer: QgsVectorLayer, hints: Hints) -> None:
    hours, stranded = (number(need_field(layer, name)) for name in ("minutes_lost", "trips_stranded"))
    hours, rank = f"{hours} / 60", number(need_field(layer, "rank"))
    points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    quantities = (
        sized.Quantity(tr("Hours lost if closed"), hours, LOSS, sized.highest(layer, hours)),
        sized.Quantity(tr("Trips stranded if closed"), stranded, OVER, sized.highest(layer, stranded), hollow=points),
    )
    sized.draw(layer, quantities, tr("little or no loss"))
    name = next((quoted(field) for name in ("from_name", "name") if (field := find_field(layer, name))), "NULL")
    settings = labels.named(f"concat({rank}, '. ', {name})", f"10 - {rank} / 2", on_lines=not points)
    settings.autoWrapLength = 0
    key = f"concat({quoted(need_field(layer, 'station_id' if points else 'link_id'))})"
    listed = f"{rank} <= {_LABELLED} AND ({hours} > 0 OR {stranded} > 0)"
    rows = evaluate(layer, layer.getFeatures(listed), rank, key, name)
    once = {place: own for place, *own in rows}  # the two ways of a segment may share a rank
    worst = f"{look_up({own: 1 for own, _ in once.values()}, key)} = 1"
    labels.set_labels(layer, [labels.LabelRule(settings, 0, 0, worst, tr("The worst closures"))])
    names.claim(layer, names.RESULT, [text for _, text in once.values()])


def _entries(status: str, entries: float | None, low: float | None, high: float | None) -> str:
    if status == "closed":
        return tr("closed")
    if low is None or high is None:
        return tr("{0} entries").format(whole(size_of(entries)))
    return tr("{0} entries ({1} to {2})").format(roughly(size_of(entries)), roughly(low), roughly(high))


def _figure(value: str, unit: str, signed: bool = False) -> str:
    """An expression for a whole number and its unit, which is empty where that would be 0."""
    sign = f"if({value} > 0, '+', '')" if signed else "''"
    text = f"concat({sign}, format_number({value}, 0, 'en'), {QgsExpression.quotedString(' ' + unit)})"
    return f"if(round({value}) <> 0, {text}, '')"


def _largest(layer: QgsVectorLayer, key: str, name: str, share: str, figure: str) -> tuple[labels.LabelRule, list[str]]:
    """Labels for the places with the largest ``share``, and their names."""
    main = labels.main_rows(layer, share, key, name, least=0.05)[:_LABELLED]
    settings = labels.named(
        f"trim(concat(if({names.elsewhere(name)}, '', {name}), '\\n', {figure}))", f"9 * sqrt({share})"
    )
    settings.dist, settings.autoWrapLength = 2.5, 0
    chosen = f"{look_up({own: 1 for own, _ in main}, key)} = 1"
    return labels.LabelRule(settings, 0, 0, chosen, tr("The largest changes")), [text for _, text in main if text]
