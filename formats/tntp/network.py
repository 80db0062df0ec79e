"""What the cells of a TNTP network mean: units, costs, centroids and times that are missing."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.wording import counted_ids
from ..table import Table
from ..units import KM_PER_UNIT, MINUTES_PER_UNIT
from . import files

_SLOWEST, _FASTEST = 3.0, 200.0  # km/h that a road may have
_ODD_SHARE = 0.25  # of the links; a few odd ones are usual


def tntp_layers(
    path: Path, trips: Path | None, units: dict[str, str], weights: dict[str, float | None], feedback: Feedback
) -> dict[str, Table]:
    """The layers, without geometry. ``units`` are of length and time, and ``weights`` of toll and distance."""
    links, tags = files.read_links(path)
    length_unit = files.length_unit(path) if units["length"] == "auto" else units["length"]
    time_unit = files.time_unit(path) if units["time"] == "auto" else units["time"]
    minutes = MINUTES_PER_UNIT[time_unit]
    toll, distance = (
        minutes * tags.get(f"{name.upper()} FACTOR", 0.0) if weights[name] is None else weights[name]
        for name in ("toll", "distance")
    )
    feedback.info(
        f"{path.name}: lengths are taken as {length_unit} and times as {time_unit}; toll weight {toll:g}, distance "
        f"weight {distance:g}."
    )
    frame = _with_times(links.frame, path.name, feedback)
    tolls = frame["toll"].fillna(0.0) if "toll" in frame else 0 * frame["time"]
    frame["fixed_cost"] = toll * tolls + distance * frame["length"].fillna(0.0)
    frame["length"] *= KM_PER_UNIT[length_unit]
    frame["time"] *= minutes
    _warn_of_speeds(frame, path.name, length_unit, time_unit, feedback)
    if weights["toll"] is None and not toll and tolls.any():
        feedback.warn(f"{path.name}: the tolls of {_links(frame, tolls != 0)} cost nothing. Set TOLL_WEIGHT.")
    unread = files.beside(path, "toll")
    if unread:
        feedback.warn(f"{unread.name} is not read. Tolls come from the toll column of {path.name}.")

    layers = {"lines": Table(frame, name=path.name)}
    ids = np.unique(links.frame[["from_station", "to_station"]].to_numpy())
    if trips:
        layers["od"] = files.read_trips(trips)[0]
        ids = np.union1d(ids, layers["od"].frame[["origin", "destination"]].to_numpy())
    else:
        feedback.info("There is no trips file, so there is no od layer.")
    through = (ids >= tags.get("FIRST THRU NODE", -np.inf)).astype(np.int64)
    return {"stations": Table(pd.DataFrame({"station_id": ids, "through": through})), **layers}


def _links(frame: pd.DataFrame, mask: pd.Series) -> str:
    return counted_ids(frame["link_id"][mask], "link", "link_id")


def _with_times(frame: pd.DataFrame, name: str, feedback: Feedback) -> pd.DataFrame:
    """A link of no length takes no time. Any other is closed by an infinite time."""
    connector = ~np.isfinite(frame["time"]) & (frame["length"] == 0)
    if connector.any():
        feedback.warn(
            f"{name}: the time is empty or infinite on {_links(frame, connector)} of no length. It is taken as 0."
        )
    frame = frame.assign(time=frame["time"].mask(connector, 0.0))
    empty, closed = frame["time"].isna(), frame["time"] == np.inf
    if empty.any():
        raise InputError(f"{name}: the free-flow time is empty on {_links(frame, empty)}. Fill it in.")
    if closed.any():
        feedback.warn(f"{name}: the time is infinite on {_links(frame, closed)}. They are left out.")
    return frame[~closed].reset_index(drop=True)


def _warn_of_speeds(frame: pd.DataFrame, name: str, length_unit: str, time_unit: str, feedback: Feedback) -> None:
    timed = frame[(frame["time"] > 0) & (frame["length"] > 0)]
    speed = 60 * timed["length"] / timed["time"]
    odd = (speed < _SLOWEST) | (speed > _FASTEST)
    if odd.sum() > _ODD_SHARE * len(odd):
        median = speed[odd].median()
        fits = [
            f"{parameter} {unit} would give {other:,.0f} km/h"
            for parameter, unit, other in (
                *(("TIME_UNIT", u, median * MINUTES_PER_UNIT[time_unit] / m) for u, m in MINUTES_PER_UNIT.items()),
                *(("LENGTH_UNIT", u, median * km / KM_PER_UNIT[length_unit]) for u, km in KM_PER_UNIT.items()),
            )
            if 2 * _SLOWEST < other < 0.75 * _FASTEST
        ]
        feedback.warn(
            f"{name}: in {length_unit} and {time_unit}, {_links(timed, odd)} have absurd speeds, around "
            f"{median:,.4g} km/h. {', and '.join(fits) or 'Check TIME_UNIT and LENGTH_UNIT'}."
        )
