"""Listing what may be wrong with a network."""

from __future__ import annotations

from ..inputs.network.problems import find_problems
from ..inputs.run import Run
from ..results.network.problems import log_problems, problem_table
from ..spec.algorithms.networks import CHECK
from .function import Outputs, algorithm


@algorithm(CHECK)
def checknetwork(run: Run) -> Outputs:
    table = problem_table(*find_problems(run))
    log_problems(table, run)
    return {"output": table, "problem_count": len(table)}
