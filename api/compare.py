"""Comparing flows with counts or with other flows."""

from __future__ import annotations

from ..core.fit import fit
from ..inputs.assignment.compared_flows import holds_counts, read_sides
from ..inputs.run import Run
from ..results.assignment.comparison import difference_table, unmatched_table
from ..results.assignment.comparison_report import comparison_report
from ..results.assignment.counts import questioned
from ..spec.algorithms.compare import COMPARE
from .function import Outputs, algorithm


@algorithm(COMPARE)
def compare(run: Run) -> Outputs:
    flows, reference = read_sides(run)
    output, unmatched = difference_table(flows, reference, run["missing_as_zero"]), unmatched_table(flows, reference)
    flow, against = output.frame.flow.to_numpy(), output.frame.reference.to_numpy()
    counted = holds_counts(reference.columns)
    question = questioned(run, flow, against, f"the counts in {reference.title}") if counted else ""
    return {
        "output": output,
        "unmatched": unmatched,
        "report": lambda: comparison_report(run, output, unmatched.frame, (flows.title, reference.title), question),
        **fit(flow, against)._asdict(),
        "segments_matched": len(flows.rows(reference.first >= 0)),
        "segments_unmatched": len(unmatched),
        "compared_with": reference.title,
    }
