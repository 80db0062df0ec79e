"""The transfers table: walks between lines and stations, and bans."""

from __future__ import annotations

import numpy as np

from ...common.feedback import Feedback
from ...core.network.arrays import ANY, Transfers
from ..columns import Columns
from ..labels import Index
from .turns import read_allowed


def read_transfers(
    columns: Columns, stations: Index, lines: Index, platforms: Index, feedback: Feedback, some_platforms: bool
) -> Transfers:
    """The rules for a network of headways, which knows no single trips.

    ``some_platforms`` says that ``platforms`` are only those of the lines, while the services may have more.
    """
    wanted = rows_for(columns, "headways")
    for name in (name for name in ("from_trip", "to_trip") if columns.find(name, name)):
        named = wanted & ~columns.labels(name).blank
        if named.any():
            feedback.warn(columns.describe(named, name, "names a trip", "Only a timetable uses those rows."))
        wanted &= ~named
    return read_rules(columns, wanted, stations, lines, platforms, feedback, some_platforms)[0]


def rows_for(columns: Columns, user: str) -> np.ndarray:
    """[row] whether it holds for ``user``. An import with a timetable marks the rows that hold for only one."""
    columns.find("used_by", "used_by")
    other = {"headways": "timetable", "timetable": "headways"}[user]
    return columns.labels("used_by").text() != other


def read_rules(
    columns: Columns,
    wanted: np.ndarray,
    stations: Index,
    lines: Index,
    platforms: Index,
    feedback: Feedback,
    some_platforms: bool,
) -> tuple[Transfers, np.ndarray]:
    """The rules of the ``wanted`` rows, and the row of each. Unknown ids are passed over, with a warning."""
    allowed = read_allowed(columns)
    time = columns.minutes("time", empty=np.nan)
    labels = {
        name: columns.labels(name, filled=name == "station")
        for name in ("station", "to_station", "from_line", "to_line", "from_platform", "to_platform")
    }
    columns.check()
    columns.fault(np.isnan(time) & allowed, "time", "is empty", "Fill it in, or filter those rows out.")
    columns.check()
    usable = wanted.copy()
    found = {}
    for name, ids in labels.items():
        kind = name.rpartition("_")[2]
        index = {"station": stations, "line": lines, "platform": platforms}[kind]
        found[name] = np.where(ids.blank, ANY, index.locate(ids))
        unknown = (found[name] < 0) & ~ids.blank & usable
        if unknown.any() and not (kind == "platform" and len(platforms) and some_platforms):
            problem = f"is a {kind} that is not in the network"
            feedback.warn(columns.describe(unknown, name, problem, "Those rows are not used.", show=True))
        usable &= ~unknown
    here = found["station"]
    there = np.where(labels["to_station"].blank, here, found["to_station"])
    if not len(lines) and (usable & (here == there)).any():
        feedback.warn(f"{columns.name}: the network has no lines, so only walks between stations are used.")
    walks = usable & allowed & (here != there)
    one_way = walks & ~np.isin(there * len(stations) + here, (here * len(stations) + there)[usable])
    if one_way.any():
        feedback.info(columns.describe(one_way, "to_station", "has no walk back", "Add a row for it if there is one."))
    time = np.where(allowed, time, np.inf)
    details = [found[name] for name in ("from_line", "to_line", "from_platform", "to_platform")]
    return Transfers(*(values[usable] for values in (here, there, *details, time))), np.flatnonzero(usable)
