"""Which layers a dialog should start with. It makes no guess rather than a wrong one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from qgis.core import QgsProject, QgsVectorLayer, QgsWkbTypes

from ..host.compat import plain
from ..host.layers import file_of
from ..spec import common
from ..spec.kinds import TableInput
from ..spec.schema import Column, Schema, match_columns
from ..spec.tables import CONNECTORS, DESTINATION, LINES, ORIGIN, SERVICES, STATIONS

NETWORKS = ("lines", "timetable")  # the kinds of table that say what runs where, and that the others go with
_SAMPLE = 200  # station ids looked up, to tell whether two layers are of one network
_PAIRS = 20_000  # rows of a demand read, to tell whether it runs between zones
_TYPES = QgsWkbTypes.GeometryType
_SHAPES = {"point": _TYPES.PointGeometry, "line": _TYPES.LineGeometry, "polygon": _TYPES.PolygonGeometry}
_USUAL = (
    common.STATIONS,
    common.LINES,
    common.TRANSFERS,
    common.SERVICES,
    common.CONNECTORS,
    common.TURNS,
    common.DEMAND,
)


def guess_layers(
    tables: Iterable[TableInput],
    settled: Mapping[TableInput, QgsVectorLayer | None] | None = None,
    unopened: Sequence[QgsVectorLayer] = (),
) -> dict[TableInput, QgsVectorLayer]:
    """For each table, the likeliest of the project's layers and the ``unopened``, the topmost among equals.

    The ``settled`` tables keep their layers, and the others are chosen to go with them. An optional table is filled
    only by a layer of its name that belongs with the others: one in the same GeoPackage, or stations that hold the
    lines' ids. For connectors, see `_connectors`.
    """
    settled, layers = settled or {}, [*_layers(), *unopened]
    tables = sorted(
        tables, key=lambda table: (table.layer not in NETWORKS, not table.required, table.layer == "connectors")
    )
    chosen = {table: layer for table in tables for layer in [settled.get(table)] if layer is not None}
    for position, table in enumerate(tables):
        if table in settled or not table.guessed:
            continue
        is_base = table.layer and any(later.layer == table.layer for later in tables[position + 1 :])
        free = [layer for layer in layers if layer not in chosen.values() and _fits(layer, table)]
        choose = _connectors if table.layer == "connectors" else _likeliest
        found = choose(table, free[::-1] if is_base else free, chosen)  # a scenario is added above its base
        if found is not None:
            chosen[table] = found
    return chosen


def _likeliest(
    table: TableInput, layers: Sequence[QgsVectorLayer], chosen: Mapping[TableInput, QgsVectorLayer]
) -> QgsVectorLayer | None:
    lines, scores = layer_for(NETWORKS, chosen), {}
    for layer in layers:
        named, beside = _is_named(layer, table), _beside(layer, chosen.values())
        if table.required:
            wanted = named or _looks_like(layer, table)
        else:
            wanted = bool(table.layer) and named and (beside or _has_the_stations(layer, table, lines))
        if wanted and (beside or not _of_other_lines(layer, lines)):
            packaged = lines is not None and file_of(layer)[0] == file_of(lines)[0]
            shaped = layer.geometryType() == _SHAPES.get(table.geometry)
            scores[layer] = (named and packaged, named, shaped, beside, _is_exactly(layer, table.schema))
    return max(scores, key=scores.__getitem__, default=None)


def _connectors(
    table: TableInput, layers: Sequence[QgsVectorLayer], chosen: Mapping[TableInput, QgsVectorLayer]
) -> QgsVectorLayer | None:
    """The connectors to these lines, but only if the demand runs between their zones, and no others would do as well.

    Without a demand to tell by, they must be in plain sight in the dialog, or have come with the lines.
    """
    lines, demand = layer_for(NETWORKS, chosen), layer_for(("od", "routes"), chosen)
    if lines is None or not layers:
        return None
    stations, places = _stations_on(lines), set() if demand is None else _places(demand)
    found: dict[tuple[tuple[int, ...], frozenset[str], int], QgsVectorLayer] = {}
    for layer in layers:
        ends, zones = _ids(layer, CONNECTORS["station"]), _ids(layer, CONNECTORS["zone"])
        packaged = file_of(layer)[0] == file_of(lines)[0] and bool(file_of(layer)[1])
        imported = packaged and file_of(layer)[1] == "connectors" and "in_reach" not in layer.fields().names()
        as_zones, as_stations = len(places & zones), len(places & stations)
        if demand is None:
            wanted = imported or (not table.advanced and (not packaged or _is_named(layer, table)))
        elif as_zones == as_stations:  # the ids are no help, but their number may be
            wanted = as_zones > 0 and (imported or places == zones != stations)
        else:
            wanted = as_zones > as_stations
        if wanted and 2 * len(ends & stations) > len(ends):
            # Those made for a scenario reach stations that these lines lack.
            misfit = (len(ends - stations), len(places - zones), len(zones - places) if places else 0)
            found.setdefault((misfit, frozenset(ends), layer.featureCount()), layer)
    best = [layer for key, layer in found.items() if key[0] == min(other[0] for other in found)]
    return best[0] if len(best) == 1 else None


def _layers() -> Sequence[QgsVectorLayer]:
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return [node.layer() for node in nodes if isinstance(node.layer(), QgsVectorLayer)]


def layer_for(roles: Sequence[str], chosen: Mapping[TableInput, QgsVectorLayer]) -> QgsVectorLayer | None:
    """The layer of the first of these kinds of table that has one."""
    found = (layer for role in roles for table, layer in chosen.items() if (table.layer or table.keyword) == role)
    return next(found, None)


def _fits(layer: QgsVectorLayer, table: TableInput) -> bool:
    required = [column for column in table.schema.columns if column.required]
    instead = [table.schema[column.unless] for column in required if column.unless]
    found = match_columns(required + instead, layer.fields().names())
    return all(column.name in found or column.unless in found for column in required)


def _is_named(layer: QgsVectorLayer, table: TableInput) -> bool:
    return bool({layer.name().lower(), file_of(layer)[1].lower()} & {table.layer, table.keyword} - {""})


def _is_exactly(layer: QgsVectorLayer, schema: Schema) -> bool:
    """Whether it has every required column under the column's own name."""
    names = {name.lower() for name in layer.fields().names()}
    return all(column.name in names or column.unless in names for column in schema.columns if column.required)


def _looks_like(layer: QgsVectorLayer, table: TableInput) -> bool:
    """For a layer of another name. Aliases alone would take a demand for lines, and any table with an id for zones."""
    names = set(layer.fields().names())
    if table.layer and ({"flow", "cost"} <= names or "least_cost" in names):  # a result
        return False
    required = [column for column in table.schema.columns if column.required]
    if required and _is_exactly(layer, table.schema):
        return len(required) > 1 or not table.geometry or layer.isSpatial() or "x" in names
    others = (other for other in _USUAL if other.layer != table.layer)
    if required and any(_is_named(layer, other) or _is_exactly(layer, other.schema) for other in others):
        return False
    return len(required) > 1 or layer.geometryType() == _SHAPES.get(table.geometry)


def _places(demand: QgsVectorLayer) -> set[str]:
    fields = [found[0] for found in match_columns((ORIGIN, DESTINATION), demand.fields().names()).values()]
    return _texts({plain(row[field]) for row in islice(demand.getFeatures(), _PAIRS) for field in fields})


def _beside(layer: QgsVectorLayer, others: Iterable[QgsVectorLayer]) -> bool:
    """Whether it shares a GeoPackage with one of the others, or no GeoPackage is involved."""
    path, paths = file_of(layer)[0], [file_of(other)[0] for other in others]
    return not paths or path in paths or all(file.suffix.lower() != ".gpkg" for file in (path, paths[0]))


def _has_the_stations(layer: QgsVectorLayer, table: TableInput, lines: QgsVectorLayer | None) -> bool:
    return lines is not None and table.layer == "stations" and _holds_most(layer, STATIONS["station_id"], lines)


def _of_other_lines(layer: QgsVectorLayer, lines: QgsVectorLayer | None) -> bool:
    """Whether it lies in the GeoPackage of another city's network."""
    own = next((other for other in _layers() if file_of(other) == (file_of(layer)[0], "lines")), None)
    return lines is not None and own is not None and not _holds_most(own, LINES["from_station"], lines)


def _holds_most(layer: QgsVectorLayer, column: Column, lines: QgsVectorLayer) -> bool:
    """Whether most of the lines' stations are in this column. A scenario may add a few that are yet to be drawn."""
    used = _stations_on(lines, _SAMPLE)
    return 2 * len(used & _ids(layer, column)) > len(used)


def _stations_on(network: QgsVectorLayer, most: int = -1) -> set[str]:
    """At the ends of its segments, or at the calls of its trips."""
    ends = _ids(network, LINES["from_station"], most) | _ids(network, LINES["to_station"], most)
    return ends or _ids(network, SERVICES["station"], most)


def _ids(layer: QgsVectorLayer, column: Column, most: int = -1) -> set[str]:
    fields = column.candidates(layer.fields().names())
    return _texts(layer.uniqueValues(layer.fields().indexOf(fields[0]), most) if fields else ())


def _texts(values: Iterable[object]) -> set[str]:
    return {re.sub(r"\.0$", "", str(plain(value))) for value in values}
