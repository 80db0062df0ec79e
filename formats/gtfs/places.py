"""A feed's stops, merged into stations; and its routes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from .feed import Feed, File, Omissions, loose

# The basic route type, and the hundreds of the extended ones.
_TYPES = {
    "tram": (0, 5, *range(900, 1000)),
    "metro": (1, 12, *range(400, 700)),
    "rail": (2, *range(100, 200), *range(300, 400)),
    "bus": (3, 11, *range(200, 300), *range(700, 900)),
    "ferry": (4, *range(1000, 1100), *range(1200, 1300)),
}
_TYPES["subway"] = _TYPES["metro"]
_ROUTE_FIELDS = ("agency_id", "route_short_name", "route_long_name", "route_desc", "route_color")
_ENTRANCE, _BOARDING_AREA = "2", "4"  # of location_type


@dataclass
class Stops:
    """Arrays are indexed by row of stops.txt."""

    ids: np.ndarray
    names: np.ndarray
    xy: np.ndarray  # NaN where unknown
    station: np.ndarray  # the row that stands for it
    platform: np.ndarray  # its own row, or for a boarding area its platform's
    is_parent: np.ndarray  # whether it is a station with stops inside
    is_entrance: np.ndarray
    labels: np.ndarray  # its id in the network, which differs from ``ids`` where another feed has that too

    @classmethod
    def read(cls, feed: Feed, omissions: Omissions) -> Stops:
        optional = ("stop_name", "parent_station", "location_type")
        file = feed.read("stops.txt", ("stop_id", "stop_lat", "stop_lon"), optional).keyed("stop_id", omissions)
        ids, names, rows = file.text("stop_id"), file.text("stop_name"), np.arange(len(file))
        xy = _positions(file, omissions)
        parent, kind = file.positions("parent_station", ids), file.text("location_type")
        orphans = (parent < 0) & file.filled("parent_station")
        omissions.add("parent", ids[orphans], 'stops.txt: "parent_station" is not a stop_id, so stops stand alone')
        above = np.where(parent < 0, rows, parent)
        station = above[above]  # a boarding area's parent is a platform
        platform = np.where((kind == _BOARDING_AREA) | (above != station), above, rows)
        is_parent = (station == rows) & (np.bincount(station, platform != station, len(ids)) > 0)
        unplaced = np.isnan(xy[station, 0]) & ~np.isnan(xy[:, 0])
        xy[station[unplaced]] = xy[unplaced]
        xy = np.where(np.isnan(xy), xy[station], xy)

        # Some feeds have a stop for each platform and no parent. The same name on the same spot gives them away.
        alone = pd.DataFrame(
            {"name": names, "x": xy[:, 0].round(5), "y": xy[:, 1].round(5), "id": ids, "size": [len(i) for i in ids]}
        )
        alone = alone[(np.bincount(station, minlength=len(ids)) == 1) & (parent < 0) & (names != "")].dropna()
        alone = alone.assign(row=alone.index).sort_values(["size", "id"])
        station[alone.index] = alone.groupby(["name", "x", "y"]).row.transform("first")
        return cls(ids, np.where(names == "", ids, names), xy, station, platform, is_parent, kind == _ENTRANCE, ids)


def _positions(file: File, omissions: Omissions) -> np.ndarray:
    xy = np.column_stack([file.numbers("stop_lon"), file.numbers("stop_lat")])
    for axis, (column, limit) in enumerate((("stop_lon", 180), ("stop_lat", 90))):
        file.fault(np.abs(xy[:, axis]) > limit, column, "is not in degrees")
    for fault in file.faults:
        if len(fault.rows) > len(file) / 2:
            raise InputError(omissions.named(f"{file.describe(fault)}. That is so for most stops."))
        omissions.add("position", file.text("stop_id")[fault.rows], file.describe(fault))
        xy[fault.rows] = np.nan
    size = np.abs(xy).max(axis=1, initial=0.0)
    if not ((size > 0) & (size < 1)).any():  # 0, 0 stands for "unknown", unless the network lies around it
        xy[size == 0] = np.nan
    xy[np.isnan(size)] = np.nan
    return xy


@dataclass
class RouteList:
    """Arrays are indexed by row of routes.txt."""

    ids: np.ndarray
    names: list[str]
    colours: list[str | None]
    types: np.ndarray
    wanted: np.ndarray
    same: np.ndarray  # the first route that differs from it in nothing but its id
    labels: np.ndarray  # as for `Stops`

    @classmethod
    def read(cls, feed: Feed, route_types: Sequence[Any] | None, omissions: Omissions) -> RouteList:
        file = feed.read("routes.txt", ("route_id", "route_type"), _ROUTE_FIELDS).keyed("route_id", omissions)
        types = file.numbers("route_type", required=True)
        file.fault((types < 0) | (types > 9999), "route_type", "is not a route type")
        sound = file.sound(omissions, needed=True)
        file, types = file.take(sound), types[sound]
        ids, short, long = (file.text(name) for name in ("route_id", "route_short_name", "route_long_name"))
        wanted = np.isin(types, _type_codes(route_types)) if route_types else np.ones(len(ids), dtype=bool)
        names = [a or b or key for a, b, key in zip(short, long, ids)]
        first: dict[tuple, int] = {}
        traits = enumerate(zip(names, types, *map(file.text, _ROUTE_FIELDS)))
        same = np.array([first.setdefault(own, k) for k, own in traits], dtype=np.int64)
        for extra in (long, ids[same]):
            counts = Counter(loose(names[k]) for k in first.values() if wanted[k])
            names = [
                f"{name} {more}" if counts[loose(name)] > 1 and more not in ("", name) else name
                for name, more in zip(names, extra)
            ]
        colours = [
            f"#{text[-6:].lower()}" if re.fullmatch(r"#?[0-9a-fA-F]{6}", text) else None
            for text in file.text("route_color")
        ]
        return cls(ids, names, colours, types.astype(np.int64), wanted, same, ids)


def _type_codes(words: Sequence[Any]) -> list[int]:
    codes: list[int] = []
    for word in (str(word).strip().lower() for word in words):
        if word not in _TYPES and not re.fullmatch(r"[0-9]{1,4}", word):
            raise InputError(f'ROUTE_TYPES has "{word}". Use GTFS numbers, or {", ".join(_TYPES)}.')
        codes += _TYPES[word] if word in _TYPES else [int(word)]
    return codes
