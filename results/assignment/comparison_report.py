"""The report of a comparison."""

from __future__ import annotations

import pandas as pd

from ...inputs.run import Run
from ..report import page
from .comparison import IDS
from .report import fit_section, largest


def comparison_report(run: Run, frame: pd.DataFrame, unmatched: pd.DataFrame, titles: tuple[str, str]) -> str:
    def listed(rows: pd.DataFrame) -> str:
        ids = {name: rows[name].astype(object).where(rows[name].notna(), "").map(str) for name in IDS if name in rows}
        ids |= {"only_in": rows.only_in.fillna("")} if "only_in" in rows else {}
        return page.table(list(rows), rows.assign(**ids).itertuples(index=False))

    names = [" ".join(map(str, row)) for row in frame[[name for name in IDS if name in frame]].itertuples(index=False)]
    flow, reference = frame.flow.to_numpy(), frame.reference.to_numpy()
    return page.page(
        run,
        page.section("What was compared", page.table(("Flow", "Reference"), [titles])),
        page.tiles(
            {"total flow": flow.sum(), "total reference": reference.sum(), "segments unmatched": len(unmatched)}
        ),
        fit_section("Fit", flow, reference, names, "Reference"),
        page.section("Largest differences", listed(frame.iloc[largest(frame.difference.abs().to_numpy())])),
        _by_line(frame),
        page.section("The first unmatched segments", listed(unmatched.head(30))) if len(unmatched) else "",
    )


def _by_line(frame: pd.DataFrame) -> str:
    if "line" not in frame or frame.line.isna().all():
        return ""
    sums = frame.groupby("line")[["flow", "reference", "difference"]].sum()
    rows = [(str(line), *values) for line, *values in sums.itertuples()]
    return page.section("Totals by line", page.table(("Line", "Flow", "Reference", "Difference"), rows, bars=3))
