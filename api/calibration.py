"""Calibration of link costs, to observed routes or to counts."""

from __future__ import annotations

import numpy as np

from ..core.calibration.scoring import Holdout, calibrate_to_counts, calibrate_to_routes
from ..inputs.calibration.request import by_counts, read_choices, read_counts, read_study, read_terms
from ..inputs.routes.observed import read_routes
from ..inputs.run import Run
from ..results.assignment.flows import Assignment
from ..results.calibration.advice import next_steps
from ..results.calibration.model import Outcome
from ..results.calibration.report import calibration_report
from ..spec.algorithms.calibration import CALIBRATE
from .function import Outputs, algorithm


@algorithm(CALIBRATE)
def calibrate(run: Run) -> Outputs:
    study, holdout, listed = read_study(run), Holdout(run["holdout"], run["seed"]), None
    if by_counts(run):
        problem, start, loaded = read_counts(study)
        Assignment(study, study.pairs, loaded, np.zeros(0)).check(run.table("demand").name)
        terms, hopeless = read_terms(study, "counts")
        found = calibrate_to_counts(problem, start, terms, holdout, run)
    else:
        listed = read_routes(study, "routes", run.part(0.0, 0.1))
        choices, method = read_choices(study, listed)
        terms, hopeless = read_terms(study, method.name, choices)
        found = calibrate_to_routes(choices, method, study.classes[0], terms, holdout, run.part(0.1, 1.0))
    found.estimate.unidentified.update(hopeless)

    outcome = Outcome(study, *found)
    for kind in outcome.scores:
        outcome.question(kind)
    for warning in outcome.warnings():
        run.warn(warning)
    for sentence in (*outcome.sentences(), *next_steps(outcome)):
        run.info(sentence)
    return {
        "output": outcome.cost_model(),
        "unmatched": listed.unmatched if listed else None,
        "report": lambda: calibration_report(outcome),
        **outcome.numbers(),
    }
