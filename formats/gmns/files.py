"""The files of a GMNS folder, their columns, and what they hold once they are checked."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...common.wording import listing
from ...spec import common
from ...spec.kinds import TableInput
from ...spec.schema import Column, Schema
from ..table import Table

# DTALite's columns for the delay function and the toll. They end in the number of a period, or in nothing.
_ALIASES: dict[str, tuple[str, ...]] = {f"vdf_{name}": (f"vdf_{name}1",) for name in ("fftt", "cap", "alpha", "beta")}
_ALIASES["toll"] = ("vdf_toll", "vdf_toll1")
LINK_NUMBERS = ("length", "free_speed", "capacity", "lanes", *_ALIASES)
# Files that would change times, capacities or trips.
_NOT_READ = re.compile(r"(.*_tod|segment|segment_lane|lane|signal_timing_.*|.+demand.*|demand.+)\.csv")


def _file(name: str, required: str, optional: str = "", key: str = "") -> TableInput:
    columns = [Column(c, "", _ALIASES.get(c, ()), c in required.split()) for c in f"{required} {optional}".split()]
    return TableInput(name, name, "", schema=Schema(tuple(columns), key))


NODE = common.STATIONS.but(
    name="NODE", schema=common.STATIONS.schema.plus(Column("node_type", ""), Column("zone_id", ""))
)
LINK = _file(
    "LINK",
    "link_id from_node_id to_node_id",
    " ".join(["directed geometry_id allowed_uses facility_type", *LINK_NUMBERS]),
    "link_id",
)
GEOMETRY = _file("GEOMETRY", "geometry_id")
CONFIG = _file("CONFIG", "", "long_length speed crs")
MOVEMENT = _file("MOVEMENT", "node_id ib_link_id ob_link_id", "mvmt_id penalty capacity allowed_uses", "mvmt_id")
USE_DEFINITION = _file("USE_DEFINITION", "use", "pce", "use")
USE_GROUP = _file("USE_GROUP", "use_group uses", key="use_group")
DEMAND = common.DEMAND.but(
    schema=Schema(
        (
            *(
                Column(c.name, "", (*c.aliases, f"{c.name[0]}_node_id"), required=True)
                for c in common.DEMAND.schema.only("origin", "destination").columns
            ),
            common.DEMAND.schema["trips"],
            Column("class", "", ("use", "agent_type", "mode_type")),
        )
    )
)


@dataclass
class Folder:
    """Nodes and links are referred to by their positions, with −1 for an unknown one."""

    settings: dict[str, str]  # of config.csv
    stations: Table  # station_id, name, through
    centroid: np.ndarray  # [node]
    zone: np.ndarray  # [node] a position in ``zone_ids``, or −1
    zone_ids: np.ndarray
    links: pd.DataFrame  # link_id, start, end, directed, allowed_uses, facility_type and `LINK_NUMBERS`
    paths: list[np.ndarray]  # [link] its vertices
    other_fields: Table  # of link.csv
    movements: pd.DataFrame | None  # name, node, ib, ob, penalty, capacity, allowed_uses
    pce: dict[str, float]  # by use
    groups: dict[str, str]  # the uses in each
    demand: pd.DataFrame | None  # trips, class; and for each end its id, and that id's zone and node
    demand_header: str


def without_missing(table: Table) -> Table:
    """With empty cells for "NaN", which the specification lists as a missing value in every field."""
    return replace(table, frame=table.frame.mask(table.frame.isin(["NaN", "nan"])))


def find_files(path: Path, feedback: Feedback) -> dict[str, Path]:
    """By name in lower case, the files of a folder, or those beside a file."""
    folder = path if path.is_dir() else path.parent
    found = {file.name.lower(): file for file in sorted(folder.iterdir())} if path.exists() else {}
    passed = [name for name in found if _NOT_READ.fullmatch(name)]
    if passed:
        feedback.warn(
            f"These files are not read: {listing(passed, most=20)}. Each link keeps the values of link.csv all day and "
            "along its whole length, and trips come only from demand.csv."
        )
    return found
