"""The report of how well generated routes cover observed ones."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.figures import percent, some
from ...inputs.routes.observed import Listed
from ...inputs.run import Run
from ..report import page
from ..report.maps import flow_map
from ..report.plan import Plan
from .coverage import SHARES


def coverage_report(run: Run, frame: pd.DataFrame, seen: Listed) -> str:
    shown = frame.drop(columns="pairs")
    rates = ["share_of_pairs", "coincidence_rate", "efficient_coverage", *SHARES]
    shown[rates] = (100 * shown[rates]).round(1)
    header = (
        "Transfers",
        "% of pairs",
        "Observed",
        "Both",
        "Generated only",
        "Coincidence %",
        "Efficient %",
        "% with 0",
        "1",
        "2",
        "3+",
    )
    lost = seen.unmatched().frame.head(30)
    total, graph, arcs = frame.iloc[-1], seen.study.graph, seen.arcs
    found, efficient = percent(total.coincidence_rate), percent(total.efficient_coverage)
    ridden = graph.on_segments(np.bincount(arcs.items, seen.trips[arcs.owner], graph.arc_count))
    return page.page(
        run,
        page.tiles({"coincidence": found, "efficient coverage": efficient}),
        flow_map(Plan.of(seen.study.tables), ridden, caption="The trips on the observed routes."),
        page.section(
            "By the transfers in a pair's observed routes",
            page.table(header, shown.itertuples(index=False)),
            page.paragraph("The last four columns split the routes in both sets by their own number of transfers."),
        ),
        page.section("The first unmatched routes", page.table(list(lost), lost.itertuples(index=False)))
        if len(lost)
        else "",
        period="that of the observed routes",
        answer=(
            f"The generated routes include {found} of the {some(total.observed, 'observed route')}.",
            f"Of the routes that were generated for the same pairs, {efficient} were observed.",
        ),
    )
