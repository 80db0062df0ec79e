"""A layer of zones, as points spread in each, beside the stations that they may be connected to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError
from ...core.network.arrays import Network, offsets
from ...core.zones.connecting import near_pairs, served
from ...core.zones.streets import Spots
from ...formats import wkb
from ...formats.crs import local_metres, transform
from ...formats.planar import contains, edges_of, spread
from ...spec.schema import names_a_total
from ..columns import Columns, check_all, counted, listing
from ..labels import Index
from ..network.lines import network_of
from ..network.stations import Stations, read_stations
from ..run import Run

MAX_ZONES = 100_000
_ROADSIDE = 50.0  # metres: a boundary often runs down a street, and the stops on both sides are the zone's own
_AROUND = _ROADSIDE * np.array([(0, 0), *((np.cos(a), np.sin(a)) for a in np.arange(8) * np.pi / 4)])


@dataclass
class Site:
    zones: Index
    stations: Stations
    network: Network | None  # if the lines are given
    usable: np.ndarray  # the stations that ``spots`` holds: those with a position, where something calls
    spots: Spots
    outlines: list[np.ndarray]  # [zone] its edges; none for points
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
    columns = run.table("zones")
    if not 0 < len(columns) <= MAX_ZONES:
        raise InputError(f"{columns.name} must have 1 to {MAX_ZONES:,} rows, not {len(columns):,}.")
    stations, ids = read_stations(run.table("stations")), columns.labels("zone", filled=True)
    runs, zones_crs = _shapes(columns)
    if columns.table.geometry is None:  # a sum of coordinates is no place
        totals = np.array([names_a_total(text) for text in ids.texts])[ids.codes]
        columns.fault(totals, "zone", "is no zone", "Delete that row.")
    check_all(columns, stations.columns)
    network = network_of(run.table("lines"), stations, None, run).network if run.has("lines") else None
    xy, crs = stations.positions
    usable = _usable(run, stations, network)
    if crs and not zones_crs:
        run.warn(f"{columns.name} has no coordinate system, so it is taken to have that of the stations.")
    crs = crs or zones_crs
    metres = local_metres(xy[usable], crs)
    if metres is None:
        run.warn("The layers have no coordinate system, so their units are taken as metres.")
    xy = transform(xy[usable], crs, metres)
    vertices = transform(np.vstack([part for _, part in runs]), zones_crs or crs, metres)
    for name, values in ((columns.name, vertices), (run.table("stations").name, xy)):
        if not np.isfinite(values).all():
            raise InputError(f"{name}: some coordinates do not fit the layer's coordinate system. Set its CRS.")

    index = Index(filter(None, ids.texts), ids.numeric)
    zone = index.locate(ids)
    repeated = np.bincount(zone)[zone] > 1
    if repeated.any():
        cure = "Rows with one id are taken as parts of one zone. If they are not, choose the id with ZONES_ZONE_FIELD."
        run.warn(columns.describe(repeated, "zone", "is repeated", cure))
    parts: list[list[np.ndarray]] = [[] for _ in index.texts]
    for (row, _), part in zip(runs, np.split(vertices, np.cumsum([len(part) for _, part in runs]))):
        parts[zone[row]].append(part)
    outlines, points = [], []
    for done, own in enumerate(parts):
        run.step(0.2 * done / len(parts))
        outlines.append(edges_of(own))
        lattice = spread(outlines[-1]) if len(outlines[-1]) else np.empty((0, 2))
        points.append(lattice if len(lattice) else np.vstack(own))
    spots = Spots(np.cumsum([0, *map(len, points)]), np.vstack(points), xy)
    return Site(index, stations, network, usable, spots, outlines, crs, metres)


def _shapes(columns: Columns) -> tuple[list[tuple[int, np.ndarray]], str | None]:
    """Each closed ring and each point, with its row; and their CRS."""
    table = columns.table
    if table.geometry is not None:
        found = [wkb.rings(shape) or [xy for xy in wkb.parts(shape) if len(xy) == 1] for shape in table.geometry]
        found, crs = [[xy for xy in own if not np.isnan(xy).any()] for own in found], table.crs
    else:
        xy = np.column_stack([columns.numbers(axis, empty=np.nan, signed=True) for axis in "xy"])
        found, crs = [[] if np.isnan(row).any() else [row[None]] for row in xy], table.crs or wkb.crs_by_range(xy)
    missing = np.array([not own for own in found])
    if missing.all():
        columns.check()
        raise InputError(f"{columns.name} must have polygons or points, or else x and y columns.")
    columns.fault(missing, "zone", "has no polygon or point", "Draw it, or filter those rows out.")
    return [(row, xy) for row, own in enumerate(found) for xy in own], crs


def _usable(run: Run, stations: Stations, network: Network | None) -> np.ndarray:
    name, placed = run.table("stations").name, ~np.isnan(stations.positions[0]).any(axis=1)
    called = np.ones(len(stations), dtype=bool) if network is None else served(network)
    if not (placed & called).any():
        raise InputError(f"{name} must have points, or else x and y columns, for stations that are on the lines.")
    if (called & ~placed).any():
        lost = stations.names[called & ~placed]
        run.warn(f"{name}: no zone is joined to {counted(len(lost), 'station')} without a position: {listing(lost)}.")
    return np.flatnonzero(placed & called)
