"""The report of how well generated routes cover observed ones."""

from __future__ import annotations

import pandas as pd

from ...inputs.routes.observed import Listed
from ...inputs.run import Run
from ..report import page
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
    total = shown.iloc[-1]
    return page.page(
        run,
        page.tiles({"% coincidence": total.coincidence_rate, "% efficient coverage": total.efficient_coverage}),
        page.section(
            "By the transfers in a pair's observed routes",
            page.table(header, shown.itertuples(index=False)),
            page.paragraph("The last four columns split the routes in both sets by their own number of transfers."),
        ),
        page.section("The first unmatched routes", page.table(list(lost), lost.itertuples(index=False)))
        if len(lost)
        else "",
    )
