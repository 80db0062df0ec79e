"""Comparing generated routes with observed ones."""

from __future__ import annotations

from ..inputs.assignment.study import Study
from ..inputs.routes.observed import read_routes
from ..inputs.run import Run
from ..results.routes.coverage import coverage_table
from ..results.routes.coverage_report import coverage_report
from ..spec.algorithms.routes import COVERAGE
from .function import Outputs, algorithm


@algorithm(COVERAGE)
def coverage(run: Run) -> Outputs:
    study = Study.read(run)
    seen, made = (read_routes(study, "routes", run.part(0.0, 0.3)), read_routes(study, "generated", run.part(0.3, 0.9)))
    table = coverage_table(seen, made)
    total = table.frame.iloc[-1]
    return {
        "output": table,
        "unmatched": seen.unmatched,
        "report": lambda: coverage_report(run, table.frame, seen),
        "coincidence_rate": total["coincidence_rate"],
        "efficient_coverage": total["efficient_coverage"],
        "routes_unmatched": len(seen.columns) - len(seen.matched),
    }
