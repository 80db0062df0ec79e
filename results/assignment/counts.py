"""Counts that are questioned rather than scored."""

from __future__ import annotations

import numpy as np

from ...core.fit import far_apart
from ...inputs.run import Run


def questioned(run: Run, flow: np.ndarray, counts: np.ndarray, name: str) -> str:
    """The warning, which the run gets once, if the counts' total is far off; else "". ``name`` says which they are."""
    if not far_apart(flow, counts):
        return ""
    question = (
        f"The flows add up to {flow.sum():,.0f} where {name} add up to {counts.sum():,.0f}. Are both of the same "
        "period, and in the same unit? With totals so far apart, R² and the like say nothing about the routes."
    )
    if question not in run.warnings:
        run.warn(question)
    return question
