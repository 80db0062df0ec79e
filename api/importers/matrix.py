"""Importing an O-D matrix."""

from __future__ import annotations

from dataclasses import replace

from ...inputs.demand.matrix import read_matrix_pairs
from ...inputs.run import Run
from ...spec.algorithms.imports import MATRIX
from ..function import Outputs, algorithm


@algorithm(MATRIX)
def importmatrix(run: Run) -> Outputs:
    pairs = read_matrix_pairs(run)
    return {"output": replace(pairs, name="od"), "trips": float(pairs.frame.trips.sum())}
