"""A network's problems as points on the map, and as one line of the log."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...formats import wkb
from ...formats.table import Table
from ...inputs.network.geometry import station_positions
from ...inputs.network.lines import NetworkTables
from ...inputs.network.problems import NOWHERE, Problem


def problem_table(tables: NetworkTables, problems: list[Problem]) -> Table:
    xy, crs = station_positions(tables)
    ids = [*tables.stations.index.texts, None]
    rows = []
    for p in problems:
        station, link = (ids[p.station], None) if p.link_id is None else (None, str(p.link_id))
        rows.append((p.problem, p.station_id or station, link, p.detail))
    frame = pd.DataFrame(rows, columns=["problem", "station_id", "link_id", "detail"], dtype=object)
    places = [[k for k in (p.station, p.other) if k != NOWHERE] for p in problems]
    shapes = wkb.column(wkb.point(*xy[place].mean(axis=0)) if place else None for place in places)
    return Table(frame, None if np.isnan(xy).all() else shapes, crs, "problems")


def log_problems(table: Table, feedback: Feedback) -> None:
    kinds = table.frame.problem.value_counts()
    if len(kinds):
        feedback.warn("Found: " + ", ".join(f"{kind} ({count:,})" for kind, count in kinds.items()) + ".")
    else:
        feedback.info("No problems were found.")
