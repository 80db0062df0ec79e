"""The report of the combined model, after Park's Table 2."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...common.figures import measure, percent, signed, some
from ...inputs.columns import Columns
from ...inputs.equilibrium.region import Region
from ...inputs.run import Run
from ..report.maps import flow_map
from ..report.page import page, paragraph, section, table
from ..report.plan import Plan

Networks = Mapping[tuple[str, str], str]  # (class, mode) -> road or rail


def read_baseline(columns: Columns) -> pd.DataFrame:
    frame = pd.DataFrame({name: columns.labels(name).text() for name in ("class", "mode")})
    frame = frame.assign(
        trips=columns.numbers("trips"), time=columns.numbers("time"), distance=columns.numbers("distance", empty=np.nan)
    )
    columns.check()
    return frame


def combined_report(
    run: Run,
    region: Region,
    trips: pd.DataFrame,
    baseline: pd.DataFrame | None,
    convergence: str,
    road: Mapping[str, np.ndarray],
) -> str:
    """``road`` has the columns of the road's flows."""
    accesses = {"road": region.road, "rail": region.rail}
    links = {name: access.graph.network.segment_count if access else 0 for name, access in accesses.items()}
    networks = {(region.classes.texts[m.group], m.name): "road" if m.on_road else "rail" for m in region.modes}
    now = _figures(trips.assign(**{"class": trips["class"].fillna("")}), networks)
    rows: list[tuple] = [(f"{name.capitalize()} links, each way counted", count) for name, count in links.items()]
    if baseline is None:
        summary = table(("", "This run"), [*rows, *now.items()])
    else:
        before = _figures(baseline, networks)
        rows = [(name, None, count, None) for name, count in rows]
        rows += [
            (name, before.get(name), now.get(name), signed(measure(now.get(name, 0.0) - before.get(name, 0.0))))
            for name in {**now, **before}
        ]
        summary = table(("", "Baseline", "This run", "Change"), rows)
    note = paragraph(
        "Means are over the trips of all classes. Distance is that of the shortest route, and time that of the "
        "quickest."
    )
    return page(
        run,
        flow_map(Plan.of(region.road.tables), road["flow"], road["flow_capacity"], caption="The roads."),
        section("Summary", summary, note),
        convergence,
        period="that of the zones' trips",
        answer=_shares(trips, baseline),
    )


def _shares(trips: pd.DataFrame, baseline: pd.DataFrame | None) -> list[str]:
    """A sentence for each class, the largest first."""
    now = trips.groupby([trips["class"].fillna(""), "mode"]).trips.sum()
    before = now[:0] if baseline is None else baseline.groupby(["class", "mode"]).trips.sum()
    totals, old, found = now.groupby(level=0).sum(), before / before.groupby(level=0).transform("sum"), []
    for group, total in totals[totals > 0].sort_values(ascending=False).items():
        parts = [
            f"{percent(own / total)} by {mode}"
            + (f" ({percent(old[group, mode])} before)" if (group, mode) in old else "")
            for mode, own in now[group].sort_values(ascending=False).items()
        ]
        found.append(f"{group.capitalize() or 'All classes'}, {some(total, 'trip')}: {', '.join(parts)}.")
    return found


def _figures(trips: pd.DataFrame, networks: Networks) -> dict[str, float]:
    totals = trips.assign(time=trips.trips * trips.time, distance=trips.trips * trips.distance)
    by_mode = totals.groupby(["class", "mode"])[["trips", "time", "distance"]].sum(min_count=1)
    figures = {}
    for network in ("road", "rail"):
        own = by_mode[[networks.get(key) == network for key in by_mode.index]].sum(min_count=1)
        if own.trips > 0:
            figures[f"Mean time by {network}, minutes"] = own.time / own.trips
            figures[f"Mean distance by {network}, km"] = own.distance / own.trips
            figures[f"Mean speed by {network}, km/h"] = 60 * own.distance / own.time if own.time else np.nan
    for (group, mode), row in by_mode.iterrows():
        figures[f"{group.capitalize() or 'Trips'} by {mode}, %"] = 100 * row.trips / by_mode.trips[group].sum()
    return {name: float(value) for name, value in figures.items()}
