"""The lengths and times of GMNS links, in units that the files may leave out or get wrong."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.wording import counted_ids
from ...spec.schema import plain_name
from ..units import KM_PER_UNIT, unit_of_length

_KMH_PER_UNIT = {"km/h": 1.0, "mph": KM_PER_UNIT["miles"], "m/s": 3.6}


def named(links: pd.DataFrame, mask: np.ndarray | pd.Series) -> str:
    return counted_ids(links["link_id"][mask], "row", "link_id")


def length_unit(length: np.ndarray, drawn: np.ndarray, stated: str, feedback: Feedback) -> str:
    """``drawn`` are the kilometres on the map, which show which unit the file really uses."""
    unit = unit_of_length(stated)
    known = (length > 0) & (drawn > 0)
    if known.any():
        ratio = float(np.median(drawn[known] / length[known]))
        likeliest = min(KM_PER_UNIT, key=lambda name: abs(np.log(ratio / KM_PER_UNIT[name])))
        if unit is None or not 0.25 < ratio / KM_PER_UNIT[unit] < 2:
            said = f"config.csv says {unit}, but the" if unit else "The"
            feedback.warn(
                f"{said} distances between the nodes show that link.csv's lengths are in {likeliest}, which is "
                "used. LENGTH_UNIT overrides this."
            )
            unit = likeliest
    if unit is None and not np.isnan(length).all():
        raise InputError("The unit of link.csv's lengths is not known. Set LENGTH_UNIT, or long_length in config.csv.")
    return unit or "km"


def speed_unit(stated: str, lengths: str, feedback: Feedback) -> str:
    """That of config.csv, or else the one that goes with the unit of length."""
    word = plain_name(stated)
    if word.startswith(("mph", "mi")):
        return "mph"
    if word.startswith(("km", "kph", "kilo")):
        return "km/h"
    if word in ("ms", "mps") or word.startswith(("meter", "metre")):
        return "m/s"
    unit = "mph" if lengths in ("miles", "feet") else "km/h"
    said = "No config.csv gives the unit of speed"
    if stated:
        said = f'config.csv\'s unit of speed, "{stated[:40]}", is not known'
    feedback.warn(f"{said}. As lengths are in {lengths}, free_speed is taken as {unit}. SPEED_UNIT overrides this.")
    return unit


def times(links: pd.DataFrame, km: np.ndarray, unit: str, pace: float, feedback: Feedback) -> np.ndarray:
    """Minutes: VDF_fftt, or else length over speed. ``pace`` is that of walkers or cyclists, and otherwise NaN."""
    speed = links["free_speed"].where(links["free_speed"] > 0) * _KMH_PER_UNIT[unit]
    own = links["vdf_fftt"].to_numpy() if np.isnan(pace) else np.full(len(links), np.nan)
    speed, needed = np.fmin(speed, pace), np.isnan(own) & (km != 0)
    unmeasured, blank = needed & np.isnan(km), needed & speed.isna().to_numpy()
    if unmeasured.any():
        raise InputError(
            f'link.csv: "length" is empty in {named(links, unmeasured)}. Fill it in, or set CRS to have it measured.'
        )
    if blank.any():
        problem = f'link.csv: "free_speed" is empty or 0 in {named(links, blank)}.'
        if speed.isna().all():
            raise InputError(f"{problem} A link's time comes from it: fill it in.")
        feedback.warn(f"{problem} Each gets the median speed of its facility_type, or else of all links.")
        speed = speed.fillna(speed.groupby(links["facility_type"]).transform("median")).fillna(speed.median())
    return np.where(needed, 60 * km / speed.to_numpy(), np.nan_to_num(own))
