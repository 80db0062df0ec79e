"""The ranked closures, and their report."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.figures import measure, some, whole
from ...core.scenario.criticality import BENEFIT, MINUTES, STRANDED
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.network.geometry import point_shapes, station_positions
from ..assignment.flows import flow_table
from ..assignment.report import TOP, largest
from ..report.maps import circle_map, difference_map
from ..report.page import page, section, table, tiles
from ..report.plan import Plan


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
    rows = flow_table(tables, {**own, **ends}).take(np.unique(np.sort(tables.row), return_index=True)[1])
    if tables.columns.fields.get("direction") in rows.frame:
        rows.frame[tables.columns.fields["direction"]] = 2 - tables.by_row(np.ones(len(tables.row))).astype(int)
    return rows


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
        rows = [(int(rank[k]), name(k), measure(hours[k]), whole(stranded[k])) for k in closures]
        return table(("Rank", "Closure", "Hours lost", "Trips stranded"), rows, bars=bars)

    order, cutting = np.argsort(rank, kind="stable"), np.count_nonzero(stranded)
    worst, kind = order[0], run["close"].removesuffix("s")
    harm = f"{'loses' if hours[worst] >= 0 else 'saves'} {some(measure(abs(hours[worst])), 'hour')}"
    harm = harm if abs(hours[worst]) >= 0.005 else "delays nobody"
    answer = (
        f"The worst of {some(len(members), 'closure')} is {name(worst)}: it {harm}, and strands "
        f"{some(stranded[worst], 'trip') if stranded[worst] else 'nobody'}.",
        f"Each {kind} is closed in turn. The hours are those of the trips that still have a route. For the rank, a "
        f"stranded trip counts as {some(measure(run['stranded_minutes']), 'minute')}.",
    )
    figures = {f"{kind}s tried": len(members), "strand somebody": cutting, "hours lost at most": measure(hours.max())}
    return page(
        run,
        tiles(figures),
        _map(study, hours + stranded * run["stranded_minutes"] / 60, members),
        section("The worst closures", listed(order[:TOP], 3 if cutting else 2)),
        section("The longest detours", listed(largest(hours), 2)) if cutting and hours.max() > 0 else "",
        answer=answer,
    )


def _map(study: Study, harm: np.ndarray, members: list[np.ndarray]) -> str:
    plan, caption = Plan.of(study.tables), "The hours that each closure loses, with those that the stranded count for."
    if study.run["close"] == "stations":
        return circle_map(plan, -harm, "Hours saved if closed", "Hours lost if closed", caption=caption)
    by_segment = np.zeros(len(plan.tail))
    by_segment[[member[0] for member in members]] = -harm
    return difference_map(plan, by_segment, caption=caption, words=("saved if closed", "lost if closed"), noun="hours")
