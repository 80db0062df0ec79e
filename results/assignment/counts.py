"""Flows against counts: scored, or questioned if their totals are far apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.figures import fixed, measure, percent
from ...core.fit import far_apart, fit, geh
from ...inputs.run import Run
from ..report import charts
from ..report.page import figure, paragraph, section, tiles


def doubt(flow: np.ndarray, counts: np.ndarray, name: str) -> str:
    """Why there should be no score, if the counts' total is far off; else "". ``name`` says which they are."""
    if not far_apart(flow, counts):
        return ""
    return (
        f"The flows add up to {flow.sum():,.0f} where {name} add up to {counts.sum():,.0f}. Are both of the same "
        "period, and in the same unit? With totals so far apart, R² and the like say nothing about the routes."
    )


def questioned(run: Run, flow: np.ndarray, counts: np.ndarray, name: str) -> str:
    """The `doubt`, which the run gets once as a warning."""
    question = doubt(flow, counts, name)
    if question and question not in run.warnings:
        run.warn(question)
    return question


def fit_section(
    title: str, flow: np.ndarray, reference: np.ndarray, names: Sequence[str], against: str, question: str = ""
) -> str:
    """A scatter plot, under measures of fit or else a ``question``; nothing if there is nothing to compare."""
    if len(flow) == 0:
        return ""
    measures = fit(flow, reference)
    figures = {
        "segments": len(flow),
        "R²": fixed(measures.r2, 3),
        "root mean square error": measure(measures.rmse),
        "mean difference (AALVD)": measure(measures.aalvd),
        "have a GEH under 5": percent(float(np.mean(geh(flow, reference) < 5))),
    }
    chart = charts.scatter(reference, {"flow": flow}, against, "Flow", names)
    return section(
        title,
        paragraph(question, warning=True) if question else tiles(figures),
        figure(chart, "A dot is a segment. On the diagonal the two are equal."),
    )
