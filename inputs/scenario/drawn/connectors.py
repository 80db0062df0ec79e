"""Walks from the zones to new stations, measured and chosen as the network's own connectors were."""

from __future__ import annotations

import math
from typing import cast

import numpy as np
import pandas as pd

from ....common.wording import counted, listing
from ....core.network.arrays import Connectors, Network
from ....core.zones.connecting import Walks, near_pairs, nearest_of_each_line, walks_in_reach
from ....core.zones.streets import Spots, straight_walks
from ....formats import wkb
from ....formats.crs import transform
from ....formats.values import parse_numbers
from ....spec.algorithms.zones import CONNECT_ZONES
from ...columns import Columns
from ...labels import Index
from ...run import Run
from ...zones.areas import Site, read_areas, zone_shapes
from ..draft import Draft
from .drawing import Drawing
from .ground import Ground

_REACH = CONNECT_ZONES.parameters["MAX_WALK"].default
_PACE = CONNECT_ZONES.parameters["WALK_SPEED"].default / 0.06  # metres a minute
_ENOUGH, _CLOSE = 30, 0.95  # a shorter reach than the usual shows in many walks, of which the longest comes near to it


class Catchments:
    """Where each zone's people are: spread in its polygon, or else around the far ends of its connectors.

    ``zone``, ``station`` and ``metres`` are indexed by the network's connectors.
    """

    def __init__(self, ground: Ground, polygons: Columns | None, run: Run) -> None:
        tables, self.ground, self.run = ground.tables, ground, run
        connectors = cast(Connectors, tables.network.connectors)
        self.columns, self.row = cast("tuple[Columns, np.ndarray]", tables.connector_rows)
        own = tables.places.index
        self.ids, self.zone, self.station = list(own.texts), connectors.zone, connectors.station
        centres = self._centres()
        self.points = [xy[None] for xy in centres]
        self.outlines = [np.empty((0, 2, 2))] * len(own)
        if polygons is not None:
            self._take_polygons(polygons, own)
        self.first = np.cumsum([0, *map(len, self.points)])
        self.xy = np.vstack(self.points)
        self.unplaced = np.flatnonzero(np.isnan(self.xy[self.first[:-1], 0]))
        self.xy[np.isnan(self.xy)] = 1e9  # out of any reach

        straight = straight_walks(self._spots(ground.stations), self.zone, self.station, self.run.part(0, 0))
        known, stated = np.isfinite(straight) & ~np.isin(self.zone, self.unplaced), self._field("metres")
        self.measured = bool(np.isfinite(stated).any())  # as by Connect zones
        self.pace = self._pace(stated if self.measured else np.where(known, straight, np.nan), connectors.time)
        self.metres = connectors.time * self.pace
        self.in_reach = self._field("in_reach") != 0
        # A walk is longer than a straight line from a point, as people are spread about it and streets wind.
        self.spread, self.detour = np.zeros(len(self.ids)), 1.0
        spread_out = known & np.array([len(outline) > 0 for outline in self.outlines])[self.zone]
        if self.measured and spread_out.any():
            self.detour = max(float(np.median(self.metres[spread_out] / straight[spread_out])), 1.0)
        if self.measured:
            bare = known & ~spread_out
            squares = pd.Series(self.metres**2 - straight**2)[bare].groupby(self.zone[bare]).min()
            self.spread[squares.index] = np.sqrt(squares.clip(lower=0))
        self.reach = self._reach(straight) if self.measured else _REACH

    def walks(self, points: np.ndarray, new: np.ndarray, network: Network) -> tuple[Walks, np.ndarray]:
        """The walks to the ``new`` stations, and whether each is in reach. ``points`` are those of ``network``.

        A zone gets the stops in reach that are its nearest on some way along a line. And it gets its nearest new
        station, if that is nearer than any that it has.
        """
        feedback, touching = self.run.part(0, 0), np.isin(network.tail, new) | np.isin(network.head, new)
        called = np.union1d(network.tail[touching], network.head[touching])
        called = called[~np.isnan(points[called, 0])]
        spots = self._spots(points[called])
        near = self._lengthened(walks_in_reach(spots, None, self._inside(spots), self.reach, feedback))
        inside = np.isin(near.zone * len(called) + near.station, np.dot([len(called), 1], self._inside(spots)))
        near = near.take(inside | (near.metres <= self.reach + 1e-6))
        near = near._replace(station=called[near.station])
        if network.line_count:
            near = nearest_of_each_line(near, network)
        near = near.take(np.isin(near.station, new))

        new, shortest = np.intersect1d(new, called), np.zeros(len(self.ids))
        shortest[self.zone] = np.inf
        np.minimum.at(shortest, self.zone, self.metres)
        shortest[near.zone] = 0.0
        spots = self._spots(points[new])
        zone, station = near_pairs(spots.stations, spots.centres, shortest)
        far = self._lengthened(Walks(zone, new[station], straight_walks(spots, zone, station, feedback)))
        far = far.take(far.metres < shortest[far.zone] - 1).shortest(1)
        return near.plus(far), np.append(np.ones(len(near.zone), bool), np.isin(far.zone, self.zone[self.in_reach]))

    @property
    def id_values(self) -> np.ndarray:
        numbers = Index(self.ids, self.ground.tables.places.index.numeric).numeric
        return np.array(list(map(int, self.ids))) if numbers else np.array(self.ids, dtype=object)

    @property
    def centres(self) -> np.ndarray:
        return self._spots(self.ground.stations).centres

    def _spots(self, stations: np.ndarray) -> Spots:
        return Spots(self.first, self.xy, stations)

    def _inside(self, spots: Spots) -> tuple[np.ndarray, np.ndarray]:
        tables, usable = self.ground.tables, np.arange(len(spots.stations))
        return Site(Index(()), tables.stations, None, usable, spots, self.outlines, None, None).stations_inside()

    def _lengthened(self, walks: Walks) -> Walks:
        spread = self.spread[walks.zone]
        return walks._replace(metres=np.where(spread > 0, np.hypot(walks.metres, spread), self.detour * walks.metres))

    def _field(self, name: str) -> np.ndarray:
        table = self.columns.table
        if name not in table.frame:
            return np.full(len(self.row), np.nan)
        return parse_numbers(table.frame[name], table.decimal).values[self.row]

    def _centres(self) -> np.ndarray:
        """[zone, 2] amid those ends of its connectors that are not at their stations; NaN if none is drawn."""
        table, ground = self.columns.table, self.ground
        if table.geometry is None:
            return np.full((len(self.ids), 2), np.nan)
        ends = wkb.line_ends(table.geometry)[0][self.row]
        ends = transform(ends.reshape(-1, 2), table.crs or ground.crs, ground.metres).reshape(-1, 2, 2)
        gaps = np.linalg.norm(ends - ground.stations[self.station, None], axis=2)
        far = np.where((gaps[:, 0] < gaps[:, 1])[:, None], ends[:, 1], ends[:, 0])
        return pd.DataFrame(far).groupby(self.zone).mean().to_numpy()

    def _take_polygons(self, columns: Columns, own: Index) -> None:
        ground, shapes = self.ground, zone_shapes(columns)
        columns.check()
        areas = read_areas(columns, shapes, ground.crs, ground.metres, self.run.part(0, 0))
        positions = own.positions(areas.index.texts)
        if (positions < 0).all():
            self.run.warn(
                f"{columns.name} has none of the zones of {self.columns.name}, which are {listing(own.texts)}. Choose "
                "the field of their ids with ZONES_ZONE_FIELD."
            )
            return
        for k, position in enumerate(positions):
            points = areas.points[areas.first[k] : areas.first[k + 1]]
            if position < 0:  # it has no connector yet
                self.ids.append(areas.index.texts[k])
                self.points.append(points)
                self.outlines.append(areas.outlines[k])
            else:
                self.points[position], self.outlines[position] = points, areas.outlines[k]

    def _pace(self, metres: np.ndarray, minutes: np.ndarray) -> float:
        """The connectors' own metres a minute, if they agree on one."""
        telling = (metres > 50) & (minutes > 0)
        paces = metres[telling] / minutes[telling]
        agreed = len(paces) > 1 - self.measured and np.ptp(np.percentile(paces, [10, 90])) < 0.02 * np.median(paces)
        pace = metres[telling].sum() / minutes[telling].sum() if agreed else _PACE
        return _PACE if abs(pace / _PACE - 1) < 0.005 else float(pace)

    def _reach(self, straight: np.ndarray) -> float:
        """The MAX_WALK that the connectors were made with, as far as they tell. It does not hold inside a zone."""
        placed = np.flatnonzero(~np.isnan(self.ground.stations[:, 0]))
        zone, station = self._inside(self._spots(self.ground.stations[placed]))
        size = len(self.ground.stations)
        inside = np.isin(self.zone * size + self.station, zone * size + placed[station])
        walks = self.metres[self.in_reach & ~inside & ~(straight < 2 * self.spread[self.zone])]
        longest = 100 * math.ceil(walks.max(initial=0.0) / 100 - 1e-3)
        too_far = self.metres[~self.in_reach].min(initial=np.inf)
        telling = len(walks) >= _ENOUGH and walks.max() >= _CLOSE * longest
        return float(min(longest if telling else max(longest, _REACH), too_far))


def connect_new_stations(draft: Draft, drawing: Drawing, zones: Catchments, opened: list[int]) -> None:
    """Old connectors stay, but for those that were out of reach from a zone that now has a station in reach."""
    ground, sheet = drawing.ground, draft["connectors"]
    if len(zones.unplaced):
        draft.run.warn(
            f"{counted(len(zones.unplaced), 'zone')} ({listing(zones.ids[k] for k in zones.unplaced)}) cannot be "
            f"connected to the new stations, since {zones.columns.name} does not show where they are. Give their "
            "polygons as ZONES."
        )
    drawn = drawing.numbers(draft.tables)
    walks, in_reach = zones.walks(drawing.points[drawn], np.flatnonzero(np.isin(drawn, opened)), draft.tables.network)
    walks = walks._replace(station=drawn[walks.station])
    if not len(walks.zone):
        return
    frame = sheet.columns.table.frame
    more = {"metres": walks.metres.round(1), "in_reach": in_reach.astype(np.int64)}
    more["station_name"] = np.array(drawing.names, dtype=object)[walks.station]
    paths = list(np.stack([zones.centres[walks.zone], drawing.points[walks.station]], axis=1))
    ends = {"zone": zones.id_values[walks.zone], "station": drawing.id_values[walks.station]}
    values = {**ends, "time": walks.metres / zones.pace, **{name: more[name] for name in more if name in frame}}
    sheet.add(values, ground.shapes(paths, sheet.columns))
    sheet.drop(zones.row[~zones.in_reach & np.isin(zones.zone, walks.zone[in_reach])])
    draft.told.append(
        f"Connect {counted(len(np.unique(walks.zone)), 'zone')} to the new stations, where they are within "
        f"{zones.reach:,.0f} m or nearer than today's, at {0.06 * zones.pace:.2g} km/h."
    )
