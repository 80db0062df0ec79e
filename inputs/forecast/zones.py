"""Zones with people and jobs, and the stations among them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.wording import counted, listing
from ...core.forecast.land import Activity, Land
from ...core.zones.connecting import served
from ...formats.crs import transform
from ..columns import Columns
from ..labels import Index
from ..network.geometry import station_positions
from ..network.lines import NetworkTables
from ..run import Run
from ..zones.areas import in_metres, read_areas, zone_shapes
from ..zones.connectors import zone_names

MAX_ZONES, MAX_STATIONS = 5_000, 10_000  # memory grows with their squares
_ELSEWHERE = 50.0  # km: zones that are all further than this from the stations are misplaced


@dataclass
class Zones:
    index: Index
    columns: Columns
    land: Land  # a cell for each zone
    activity: Activity
    crs: str | None  # of the stations
    metres: str | None  # of the land, which is in thousands of them

    @property
    def names(self) -> np.ndarray:
        """[zone] what to call it in a report: its name, or else its id."""
        return zone_names(self.columns, self.index, ("zone_name", "name"))

    @property
    def positions(self) -> np.ndarray:
        """[zone, 2] its centre, in the stations' system."""
        return transform(1000 * self.land.centres, self.metres, self.crs)

    def place(self, tables: NetworkTables) -> np.ndarray:
        """[station, 2] on the land; NaN where unknown."""
        xy, crs = station_positions(tables)
        return transform(xy, crs or self.crs, self.metres) / 1000


def read_zones(run: Run, tables: NetworkTables, feedback: Feedback) -> Zones:
    columns = run.table("zones")
    _check_size(len(set(columns.labels("zone").texts)) - 1, len(tables.stations), columns.name)
    shapes, amounts = zone_shapes(columns), _amounts(columns)
    columns.check()
    xy, crs = station_positions(tables)
    xy, crs, metres = in_metres(xy[_placed(run, tables, xy)], crs or shapes.crs, "stations", run)
    areas = read_areas(columns, shapes, crs, metres, feedback)
    gap = cKDTree(xy).query(areas.points[areas.first[:-1]])[0].min() / 1000
    if gap > _ELSEWHERE:
        raise InputError(f"{columns.name}: the nearest zone is {gap:,.0f} km from any station. Check the layers' CRS.")
    for name, values in zip(Activity._fields, amounts):
        if np.isnan(values).any():
            run.warn(columns.describe(np.isnan(values), name, "is empty", "They count as 0."))
    activity = Activity(*(np.bincount(areas.zone, np.nan_to_num(values)) for values in amounts))
    if not activity.people.any():
        raise InputError(f'{columns.name}: "{columns.fields["people"]}" has nobody in any zone. Choose another field.')
    if not activity.jobs.any():
        run.warn(f'{columns.name}: "{columns.fields["jobs"]}" has no jobs at all, so trips only go where people live.')
    return Zones(areas.index, columns, Land(areas.first, areas.points / 1000), activity, crs, metres)


def read_future(columns: Columns, zones: Zones, feedback: Feedback) -> Activity:
    """What the table leaves out stays as it is."""
    if not any(map(columns.has, Activity._fields)):
        raise InputError(f'{columns.missing("people")} A "jobs" column alone will do too.')
    ids, amounts = columns.labels("zone", filled=True), _amounts(columns)
    zone = zones.index.locate(ids)
    cure = f"Correct the id, or add the zone to {zones.columns.name} with 0 people and jobs."
    columns.fault((zone < 0) & ~ids.blank, "zone", "is an unknown zone", cure)
    columns.check()
    future = []
    for name, values, now in zip(Activity._fields, amounts, zones.activity):
        filled = ~np.isnan(values)
        if columns.has(name) and not filled.all():
            feedback.warn(columns.describe(~filled, name, "is empty", "Today's figure holds there."))
        stated = np.bincount(zone[filled], minlength=len(now)) > 0
        future.append(np.where(stated, np.bincount(zone[filled], values[filled], len(now)), now))
    return Activity(*future)


def _amounts(columns: Columns) -> Activity:
    """By row; NaN where empty."""
    return Activity(*(columns.numbers(name, empty=np.nan) for name in Activity._fields))


def _check_size(zones: int, stations: int, name: str) -> None:
    if zones > MAX_ZONES:
        raise InputError(
            f"{name} has {zones:,} zones, more than a forecast's limit of {MAX_ZONES:,}. Merge small ones."
        )
    if stations > MAX_STATIONS:
        raise InputError(
            f"The network has {stations:,} stations, more than a forecast's limit of {MAX_STATIONS:,}. Use a part."
        )


def _placed(run: Run, tables: NetworkTables, xy: np.ndarray) -> np.ndarray:
    """[station] whether it is on a line and has a position."""
    called, placed = served(tables.network), ~np.isnan(xy).any(axis=1)
    if (called & placed).sum() < 2:
        raise InputError("A forecast needs the stations' positions. Give STATIONS as points, or with x and y columns.")
    if (called & ~placed).any():
        lost = tables.stations.names[called & ~placed]
        run.warn(f"The forecast sends nobody to {counted(len(lost), 'station')} without a position: {listing(lost)}.")
    return called & placed
