"""How well one set of flows matches another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_FAR = 1.25  # the larger total over the smaller


class Fit(NamedTuple):
    r2: float  # 1 − residual / total sum of squares; NaN if the reference is constant
    rmse: float
    aalvd: float  # Si eq. 20: the average absolute link volume difference


def fit(values: np.ndarray, reference: np.ndarray) -> Fit:
    if len(values) == 0:
        return Fit(np.nan, np.nan, np.nan)
    squares = float(np.sum((values - reference) ** 2))
    total = float(np.sum((reference - reference.mean()) ** 2))
    r2 = 1 - squares / total if total > 0 else np.nan
    return Fit(r2, (squares / len(values)) ** 0.5, float(np.mean(np.abs(values - reference))))


def geh(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The GEH statistic; 0 where both are 0."""
    total = np.abs(values) + np.abs(reference)
    return np.sqrt(2 * (values - reference) ** 2 / np.where(total == 0, 1.0, total))


def far_apart(values: np.ndarray, reference: np.ndarray) -> bool:
    """Whether their totals differ by more than the choice of routes would explain, so that a score means nothing."""
    low, high = sorted((abs(float(values.sum())), abs(float(reference.sum()))))
    return high > _FAR * low
