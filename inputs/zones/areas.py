"""A layer of zones, as points spread in each, beside the stations that they may be connected to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import Network, offsets
from ...core.zones.connecting import near_pairs, served
from ...core.zones.streets import Spots
from ...formats.crs import local_metres
from ...formats.planar import contains, outline_of, spread
from ...spec.schema import names_a_total
from ..columns import Columns, check_all, counted, listing, repeats
from ..labels import Index
from ..network.geometry import to_metres
from ..network.lines import NetworkTables, network_of
from ..network.stations import Stations, read_stations
from ..run import Run
from .motorways import walkable_nodes
from .shapes import Shapes, read_shapes

MAX_ZONES = 100_000
_ROADSIDE = 50.0  # metres: a boundary often runs down a street, and the stops on both sides are the zone's own
_AROUND = _ROADSIDE * np.array([(0, 0), *((np.cos(a), np.sin(a)) for a in np.arange(8) * np.pi / 4)])


@dataclass
class Areas:
    """Zones on the map, in metres."""

    index: Index
    zone: np.ndarray  # [row] of their table
    first: np.ndarray  # [zone + 1] its first point
    points: np.ndarray  # [point, 2] each stands for an equal share of its zone
    outlines: list[np.ndarray]  # [zone] its edges; none for points


@dataclass
class Site:
    zones: Index
    stations: Stations
    network: Network | None  # if the lines are given
    usable: np.ndarray  # the stations that ``spots`` holds: those with a position, which people can walk to and use
    spots: Spots
    outlines: list[np.ndarray]
    crs: str | None  # of the stations, and of the result
    metres: str | None

    def stations_inside(self) -> tuple[np.ndarray, np.ndarray]:
        """Each zone and station of ``spots`` that lies in it or on its edge."""
        centres, stations = self.spots.centres, self.spots.stations
        radius = [np.linalg.norm(edges - xy, axis=2).max(initial=0) for edges, xy in zip(self.outlines, centres)]
        zone, station = near_pairs(stations, centres, np.array(radius) + _ROADSIDE)
        first, inside = offsets(zone, len(centres)), np.zeros(len(zone), dtype=bool)
        for outline, low, high in zip(self.outlines, first, first[1:]):
            if len(outline) and low < high:
                around = (stations[station[low:high], None] + _AROUND).reshape(-1, 2)
                inside[low:high] = contains(outline, around).reshape(high - low, -1).any(axis=1)
        return zone[inside], station[inside]


def read_site(run: Run) -> Site:
    columns, stations = run.table("zones"), read_stations(run.table("stations"))
    shapes = zone_shapes(columns)
    check_all(columns, stations.columns)
    tables = network_of(run.table("lines"), stations, None, run) if run.has("lines") else None
    usable, (xy, crs) = _usable(run, stations, tables), stations.positions
    xy, crs, metres = in_metres(xy[usable], crs or shapes.crs, run.table("stations").name, run)
    areas = read_areas(columns, shapes, crs, metres, run.part(0.0, 0.2))
    network, spots = tables.network if tables else None, Spots(areas.first, areas.points, xy)
    return Site(areas.index, stations, network, usable, spots, areas.outlines, crs, metres)


def in_metres(
    xy: np.ndarray, crs: str | None, name: str, feedback: Feedback
) -> tuple[np.ndarray, str | None, str | None]:
    """The stations' positions in true metres, their own system, and that of the metres."""
    metres = local_metres(xy, crs)
    if metres is None:
        feedback.warn("The layers have no coordinate system, so their units are taken as metres.")
    return to_metres(xy, crs, metres, name), crs, metres


def zone_shapes(columns: Columns) -> Shapes:
    """Faults are noted in ``columns``, for the caller to check."""
    if not 0 < len(columns) <= MAX_ZONES:
        raise InputError(f"{columns.name} must have 1 to {MAX_ZONES:,} rows, not {len(columns):,}.")
    ids, shapes = columns.labels("zone", filled=True), read_shapes(columns)
    missing = np.array([not (polygons or points) for polygons, points in zip(shapes.polygons, shapes.points)])
    if missing.all():
        columns.check()
        raise InputError(f"{columns.name} must have polygons or points, or else x and y columns.")
    columns.fault(missing, "zone", "has no polygon or point", "Draw it, or filter those rows out.")
    if columns.table.geometry is None:  # a sum of coordinates is no place
        totals = np.array([names_a_total(text) for text in ids.texts])[ids.codes]
        columns.fault(totals, "zone", "is no zone", "Delete that row.")
    return shapes


def read_areas(columns: Columns, shapes: Shapes, crs: str | None, metres: str | None, feedback: Feedback) -> Areas:
    """``shapes`` are the checked `zone_shapes`, and ``crs`` is for those that have none."""
    if crs and not shapes.crs:
        feedback.warn(f"{columns.name} has no coordinate system, so it is taken to have that of the stations.")
    index, zone = columns.indexed("zone")
    cure = "Rows with one id are taken as parts of one zone. If they are not, choose the id with ZONES_ZONE_FIELD."
    columns.warn(feedback, repeats(zone), "zone", "is repeated", cure)

    runs = [(z, ring, k > 0) for z, own in zip(zone, shapes.polygons) for one in own for k, ring in enumerate(one)]
    runs += [(z, point, False) for z, own in zip(zone, shapes.points) for point in own]
    vertices = to_metres(np.vstack([xy for _, xy, _ in runs]), shapes.crs or crs, metres, columns.name)
    parts: list[list[tuple[np.ndarray, bool]]] = [[] for _ in index.texts]
    for (z, _, hole), xy in zip(runs, np.split(vertices, np.cumsum([len(xy) for _, xy, _ in runs]))):
        parts[z].append((xy, hole))
    outlines, points = [], []
    for done, own in enumerate(parts):
        feedback.step(done / len(parts))
        rings, holes = zip(*own)
        outlines.append(outline_of(rings, holes))
        lattice = spread(outlines[-1]) if len(outlines[-1]) else np.empty((0, 2))
        points.append(lattice if len(lattice) else np.vstack(rings))
    return Areas(index, zone, np.cumsum([0, *map(len, points)]), np.vstack(points), outlines)


def _usable(run: Run, stations: Stations, tables: NetworkTables | None) -> np.ndarray:
    name, placed = run.table("stations").name, ~np.isnan(stations.positions[0]).any(axis=1)
    called = (
        np.ones(len(stations), dtype=bool) if tables is None else served(tables.network) & walkable_nodes(tables, run)
    )
    if not (placed & called).any():
        raise InputError(f"{name} must have points, or else x and y columns, for stations that are on the lines.")
    if (called & ~placed).any():
        lost = stations.names[called & ~placed]
        run.warn(f"{name}: no zone is joined to {counted(len(lost), 'station')} without a position: {listing(lost)}.")
    return np.flatnonzero(placed & called)
