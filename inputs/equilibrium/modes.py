"""The zones and modes tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..columns import Columns, listing
from ..demand.pairs import read_trips
from ..labels import Index
from ..network.stations import index_of

NO_STATION = -1


@dataclass
class Mode:
    """Arrays are indexed by distance band, in rising order."""

    group: int  # its class
    name: str
    on_road: bool
    theta: float
    vehicles: float
    from_km: np.ndarray
    constant: np.ndarray
    per_km: np.ndarray

    @property
    def needs_distance(self) -> bool:
        return bool(self.per_km.any() or self.from_km.any())

    def xi(self, distance: np.ndarray) -> np.ndarray:
        """ξ from the last band that starts within the distance; −∞ short of the first."""
        km = np.nan_to_num(distance)
        band = np.searchsorted(self.from_km, km * (1 + 1e-12), side="right") - 1
        return np.where(band < 0, -np.inf, self.constant[band] + self.per_km[band] * km)


@dataclass
class Zones:
    node: np.ndarray  # [zone] its road node, in rising order
    rail_station: np.ndarray  # [zone] or NO_STATION
    productions: np.ndarray  # [class, zone]
    attractions: np.ndarray  # [class, zone]


def read_modes(columns: Columns) -> tuple[Index, list[Mode]]:
    """The classes, and their modes in order of class."""
    if not len(columns):
        raise InputError(f"{columns.name} has no rows.")
    groups, names = columns.labels("class", filled=columns.has("class")), columns.labels("mode", filled=True)
    classes = index_of(groups)[0] if columns.has("class") else Index([""])
    network = np.array([text.lower() for text in columns.labels("network").text()])
    columns.fault(~np.isin(network, ("road", "rail")), "network", "is neither road nor rail", "Correct it.", show=True)
    frame = pd.DataFrame(
        {
            "group": classes.locate(groups),
            "name": names.text(),
            "network": network,
            "theta": columns.numbers("theta", empty=np.nan),
            "vehicles_per_trip": columns.numbers("vehicles_per_trip", empty=np.nan),
            "from_km": columns.numbers("from_km", empty=0.0),
            "constant": columns.numbers("constant", empty=np.nan, signed=True),
            **{name: columns.numbers(name, empty=0.0, signed=True) for name in ("per_km", "band_constant")},
        }
    )
    for keys, column, whose in (
        (["group"], "theta", "class"),
        (["group", "name"], "network", "mode"),
        (["group", "name"], "vehicles_per_trip", "mode"),
    ):
        differs = frame.groupby(keys)[column].transform("nunique").to_numpy() > 1
        columns.fault(differs, column, f"differs within one {whose}", f"Give each {whose} one value.")
    frame["theta"] = frame.groupby("group").theta.transform("max")
    columns.fault(~(frame.theta > 0).to_numpy(), "theta", "is empty or 0", "Give the utility lost for each minute.")
    repeated = frame.duplicated(["group", "name", "from_km"], keep=False).to_numpy()
    columns.fault(repeated, "from_km", "is repeated for one mode", "Give each distance band one row.")
    columns.check()
    modes = []
    for (group, name), bands in frame.sort_values("from_km").groupby(["group", "name"]):
        constant = bands.constant.ffill().bfill().fillna(0.0) + bands.band_constant
        vehicles = float(np.nan_to_num(bands.vehicles_per_trip.max(), nan=1.0))
        arrays = (values.to_numpy() for values in (bands.from_km, constant, bands.per_km))
        modes.append(
            Mode(int(group), name, bands.network.iloc[0] == "road", float(bands.theta.max()), vehicles, *arrays)
        )
    return classes, modes


def read_zones(columns: Columns, classes: Index, nodes: Index, stations: Index | None, feedback: Feedback) -> Zones:
    """Repeated rows add up. Attractions are scaled to each class's productions."""
    ids, groups = columns.labels("zone", filled=True), columns.labels("class")
    node = nodes.locate(ids)
    columns.fault((node < 0) & ~ids.blank, "zone", "is not a node of the road network", "Correct it.", show=True)
    only_class = len(classes) == 1 and (groups.blank | (classes.texts == [""] and len(set(groups.texts)) <= 2))
    group = np.where(only_class, 0, classes.locate(groups))
    known = f"The modes' classes are: {listing(classes.texts)}."
    columns.fault(group < 0, "class", "has no modes", known, show=columns.has("class"))
    station = np.full(len(columns), NO_STATION)
    if stations is not None:
        named = columns.labels("rail_station") if columns.has("rail_station") else ids
        station = stations.locate(named)
        if not columns.has("rail_station"):
            feedback.info(f"{columns.name} has no rail_station column, so each zone uses the station with its own id.")
        else:
            unknown, problem = (station < 0) & ~named.blank, "is not in the rail network"
            columns.warn(feedback, unknown, "rail_station", problem, "They have no rail trips.", show=True)
    margins = [read_trips(columns, feedback, name) for name in ("productions", "attractions")]
    zones, zone = np.unique(node, return_inverse=True)
    rail_station = np.full(len(zones), NO_STATION)
    np.maximum.at(rail_station, zone, station)
    differs = (station >= 0) & (station != rail_station[zone])
    columns.fault(differs, "rail_station", "differs within one zone", "Give each zone one station.")
    columns.check()
    productions, attractions = (
        np.bincount(group * len(zones) + zone, m, len(classes) * len(zones)).reshape(len(classes), len(zones))
        for m in margins
    )
    if not productions.any():
        raise InputError(f"{columns.name}: there are no productions.")
    for name, produced, attracted in zip(classes.texts, productions, attractions):
        start, end = produced.sum(), attracted.sum()
        whose = f"{columns.name}: the productions{name and ' of ' + name}"
        totals = f"{whose} add up to {start:,.10g} and the attractions to {end:,.10g}."
        if (start == 0) != (end == 0):
            raise InputError(f"{totals} Both must be above 0.")
        if abs(start - end) > 1e-9 * start:
            feedback.warn(f"{totals} The attractions are scaled to match.")
        attracted *= start / end if end else 1.0
    return Zones(zones, rail_station, productions, attractions)
