"""A checked GMNS folder as the layers of a network."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.wording import listing
from .. import wkb
from ..crs import path_lengths
from ..table import Table
from ..units import KM_PER_UNIT, OWN_PACE
from .demand import demand_layers
from .files import Folder
from .measures import length_unit, named, speed_unit, times
from .movements import turn_table
from .uses import Uses


class Options(NamedTuple):
    length_unit: str
    speed_unit: str
    uses: list[str] | None
    toll_weight: float | None


def gmns_layers(folder: Folder, options: Options, feedback: Feedback) -> dict[str, Table]:
    links, movements = folder.links, folder.movements
    uses = Uses(folder.pce, folder.groups, links["allowed_uses"])
    chosen = uses.chosen(options.uses)
    pace = max(OWN_PACE[use] for use in chosen) if chosen and chosen <= OWN_PACE.keys() else np.nan
    kept = _kept(links, uses, chosen, np.isnan(pace), feedback)
    open_to = {use: uses.open_to(links["allowed_uses"], {use})[kept] for use in uses.names}
    if options.uses and any(not open_to[use].all() for use in chosen & open_to.keys()):
        feedback.warn("Some links are closed to some of USES. Only User equilibrium with CLASSES keeps them off.")
    fields = {use: "allowed_" + re.sub(r"\W", "_", use.replace("+", "plus")) for use in open_to}
    flags = {fields[use]: open_.astype(np.int64) for use, open_ in open_to.items()}
    layers = {"stations": folder.stations, "lines": _lines(folder, kept, flags, pace, options, feedback)}

    classes = [(use, pce, fields[use.lower()]) for use, pce in folder.pce.items() if use.lower() in fields and pce > 0]
    if classes:
        layers["classes"] = Table(pd.DataFrame(classes, columns=["class", "pce", "allowed_field"]))
    if movements is not None:
        open_ = uses.open_to(movements["allowed_uses"], chosen)
        if options.uses and any((uses.open_to(movements["allowed_uses"], {u}) != open_).any() for u in chosen):
            feedback.warn("movement.csv opens some turns to only some of USES. They are open to all of them here.")
        turns = turn_table(folder, movements, kept, open_, feedback)
        layers.update({} if turns is None else {"turns": turns})
    return layers if folder.demand is None else {**layers, **demand_layers(folder, folder.demand, feedback)}


def _kept(links: pd.DataFrame, uses: Uses, chosen: set[str], by_motor: bool, feedback: Feedback) -> np.ndarray:
    kept = uses.open_to(links["allowed_uses"], chosen)
    if by_motor:  # lanes are those for motor vehicles
        path = (links["allowed_uses"] == "") & (links["lanes"] == 0) & ~(links["free_speed"] > 0)
        kept &= ~(path & links["vdf_fftt"].isna()).to_numpy()
    others = f"Its uses are: {listing(uses.names, most=20) or 'not given'}."
    if not kept.any():
        raise InputError(f"link.csv has no link that is open to USES, which are cars by default. {others}")
    if not kept.all():
        feedback.warn(
            f"link.csv: links closed to USES (by default, cars) are left out: {named(links, ~kept)}. {others}"
        )
    return kept


def _lines(
    folder: Folder, kept: np.ndarray, flags: dict[str, np.ndarray], pace: float, options: Options, feedback: Feedback
) -> Table:
    links, crs = folder.links[kept].reset_index(drop=True), folder.stations.crs
    paths = [folder.paths[k] for k in np.flatnonzero(kept)]
    length, drawn = links["length"].to_numpy(), path_lengths(paths, crs) / 1000
    lengths, speeds = options.length_unit, options.speed_unit
    if lengths == "auto":
        lengths = length_unit(length, drawn, folder.settings.get("long_length", ""), feedback)
    if speeds == "auto":
        needed = links["free_speed"].notna().any() and (links["vdf_fftt"].isna().any() or pace > 0)
        speeds = speed_unit(folder.settings.get("speed", ""), lengths, feedback) if needed else "km/h"
    km = np.where(np.isnan(length), drawn, length * KM_PER_UNIT[lengths])
    ids = folder.stations.frame["station_id"].to_numpy()
    own = {
        "link_id": links["link_id"],
        "from_station": ids[links["start"]],
        "to_station": ids[links["end"]],
        "direction": links["directed"].astype(np.int64),
        "time": times(links, km, speeds, pace, feedback),
        "length": km,
        "capacity": links["vdf_cap"].fillna(links["capacity"] * np.fmax(links["lanes"], 1.0)),
        **{name: links[f"vdf_{name}"] for name in ("alpha", "beta") if links[f"vdf_{name}"].notna().any()},
        **flags,
    }
    tolled = links["toll"] > 0
    if options.toll_weight:
        own["fixed_cost"] = options.toll_weight * links["toll"].fillna(0.0)
    elif options.toll_weight is None and tolled.any():
        feedback.warn(f"link.csv: the tolls of {named(links, tolled)} cost nothing. Set TOLL_WEIGHT.")
    carried = folder.other_fields.take(kept).fields_to_carry((), own).dropna(axis=1, how="all")
    unused = [name for name in carried if re.match("vdf_(?!(fftt|cap|alpha|beta|toll)1?$)", name.lower())]
    if unused:
        feedback.warn(f"link.csv: {listing(unused)} are carried but not used. Delays are those of the first period.")
    shapes = wkb.column(map(wkb.line, paths))
    return Table(pd.concat([pd.DataFrame(own), carried], axis=1), shapes if any(shapes) else None, crs)
