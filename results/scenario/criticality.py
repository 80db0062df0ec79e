"""The ranked closures, and their report."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.scenario.criticality import BENEFIT, MINUTES, STRANDED
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.network.geometry import point_shapes, station_positions
from ..assignment.flows import flow_table
from ..assignment.report import TOP, largest
from ..report import page


def ranked(losses: np.ndarray, stranded_minutes: float) -> dict[str, np.ndarray]:
    """The output's columns, by closure. Equals share a rank."""
    harm = -np.round(losses[:, MINUTES] + stranded_minutes * losses[:, STRANDED], 6)
    return {
        "minutes_lost": losses[:, MINUTES],
        "trips_stranded": losses[:, STRANDED],
        "rank": np.searchsorted(np.sort(harm), harm) + 1,
        "benefit_lost": losses[:, BENEFIT],
    }


def closure_table(study: Study, columns: dict[str, np.ndarray], closure: np.ndarray) -> Table:
    """``closure`` is that of each station, or of each row of the lines."""
    tables, names = study.tables, study.tables.stations.names
    if study.run["close"] == "stations":
        xy, crs = station_positions(tables)
        frame = pd.DataFrame({"station_id": tables.stations.index.values, "name": names, **columns})
        return Table(frame, point_shapes(xy), crs, "closures")
    own = {name: values[closure[tables.row]] for name, values in columns.items()}
    ends = {"from_name": names[tables.network.tail], "to_name": names[tables.network.head]}
    table = flow_table(tables, {**own, **ends})
    table = table.take(np.unique(np.sort(tables.row), return_index=True)[1])
    if tables.columns.fields.get("direction") in table.frame:
        table.frame[tables.columns.fields["direction"]] = 2 - tables.by_row(np.ones(len(tables.row))).astype(int)
    return table


def closure_report(study: Study, columns: dict[str, np.ndarray], members: list[np.ndarray]) -> str:
    tables, run = study.tables, study.run
    network, names, lines = tables.network, tables.stations.names, tables.line_names
    hours, stranded, rank = columns["minutes_lost"] / 60, columns["trips_stranded"], columns["rank"]

    def name(closure: int) -> str:
        f = members[closure][0]
        if run["close"] == "stations":
            return str(names[f])
        word = "to" if len(np.unique(network.tail[members[closure]])) == 1 else "–"
        return f"{names[network.tail[f]]} {word} {names[network.head[f]]}" + (f" ({lines[f]})" if lines[f] else "")

    def listed(closures: np.ndarray, bars: int) -> str:
        rows = [(int(rank[k]), name(k), round(hours[k], 1), round(stranded[k], 1)) for k in closures]
        return page.table(("Rank", "Closure", "Hours lost", "Trips stranded"), rows, bars=bars)

    order = np.argsort(rank, kind="stable")
    answer = (
        f"The worst of {len(members):,} closures is {name(order[0])}: it loses {hours[order[0]]:,.0f} hours and "
        f"strands {stranded[order[0]]:,.0f} trips. {np.count_nonzero(stranded):,} closures strand somebody. For the "
        f"rank, a stranded trip counts as {run['stranded_minutes']:g} minutes."
    )
    return page.page(
        run,
        page.paragraph(answer),
        page.section("The worst closures", listed(order[:TOP], 3 if stranded.any() else 2)),
        page.section("The longest detours", listed(largest(hours), 2)) if stranded.any() and hours.max() > 0 else "",
    )
