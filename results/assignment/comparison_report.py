"""The report of a comparison."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.figures import fixed, measure, signed, some, whole
from ...core.fit import fit
from ...formats.table import Table
from ...inputs.run import Run
from ..report.maps import difference_map
from ..report.page import page, section, table, tiles
from ..report.plan import Plan
from .comparison import IDS
from .counts import fit_section
from .report import largest

_TITLES = {"from_station": "From", "to_station": "To", "link_id": "link_id", "geh": "GEH", "only_in": "Only in"}
_FORMS = {"flow": whole, "reference": whole, "value": whole, "difference": signed, "geh": measure}
_WORDS = ("more than the reference", "less than the reference", "only in the flows", "only in the reference")


def comparison_report(run: Run, output: Table, unmatched: pd.DataFrame, titles: tuple[str, str], question: str) -> str:
    """With a ``question`` about the counts, there is no score."""
    frame = output.frame
    ids = frame[[name for name in IDS if name in frame]].itertuples(index=False)
    names = [" ".join(str(cell) for cell in row if pd.notna(cell)) for row in ids]
    flow, reference = frame.flow.to_numpy(), frame.reference.to_numpy()
    measures, segments = fit(flow, reference), some(len(frame), "segment")
    headline = f"On {segments}, the flows differ from the reference by {measure(measures.aalvd)} on average"
    headline += "." if np.isnan(measures.r2) else f", and R² is {fixed(measures.r2, 3)}."
    totals = {"total flow": whole(flow.sum()), "total reference": whole(reference.sum())}
    return page(
        run,
        tiles({**totals, "segments unmatched": len(unmatched)}),
        _map(output),
        fit_section("Fit", flow, reference, names, "Reference", question and "No score: the totals are too far apart."),
        section("Largest differences", _listed(frame.iloc[largest(frame.difference.abs().to_numpy())])),
        _by_line(frame),
        section("The first unmatched segments", _listed(unmatched.head(30))) if len(unmatched) else "",
        period="that of the flows",
        answer=(
            "The totals are too far apart for a score." if question else headline,
            f"The flows are {titles[0]}, and the reference is {titles[1]}.",
        ),
    )


def _map(output: Table) -> str:
    frame = output.frame
    if output.geometry is None and not {"from_station", "to_station"} <= set(frame):
        return ""
    side = frame.get("only_in", pd.Series("", frame.index))
    status = side.map({"flows": "new", "reference": "closed"}).fillna("").to_numpy(object)
    return difference_map(Plan.of_table(output), frame.difference.to_numpy(), status, words=_WORDS, noun="difference")


def _listed(rows: pd.DataFrame) -> str:
    cells = (rows[name].astype(object).where(rows[name].notna(), "") for name in rows)
    columns = [list(map(_FORMS.get(name, str), own)) for name, own in zip(rows, cells)]
    return table([_TITLES.get(name, name.capitalize()) for name in rows], zip(*columns))


def _by_line(frame: pd.DataFrame) -> str:
    if "line" not in frame or frame.line.isna().all():
        return ""
    sums = frame.groupby("line")[["flow", "reference", "difference"]].sum()
    rows = [(str(line), whole(flow), whole(against), signed(gap)) for line, flow, against, gap in sums.itertuples()]
    return section("Totals by line", table(("Line", "Flow", "Reference", "Difference"), rows, bars=3, signed=True))
