"""The columns of the lines table that say how flow delays a link."""

from __future__ import annotations

import numpy as np

from ...common.errors import InputError
from ...core.equilibrium.delay import Delay
from ..columns import Columns
from ..network.lines import NetworkTables
from ..run import Run


def read_delay(run: Run, tables: NetworkTables) -> tuple[Delay, np.ndarray]:
    """The delay functions, and each segment's capacity or NaN."""
    track = tables.network.track
    scale, power, capacity = tables.by_segment(lambda columns: _terms(run, columns))[:, track]
    tables.columns.check()
    return Delay.of(run["delay"] == "conical", scale, power, capacity, track), np.where(capacity > 0, capacity, np.nan)


def _terms(run: Run, columns: Columns) -> np.ndarray:
    conical = run["delay"] == "conical"
    alpha, beta = (columns.numbers(name, empty=run[name]) for name in ("alpha", "beta"))
    capacity, time = columns.numbers("capacity", empty=np.nan), columns.minutes("time")
    power = np.where(alpha > 1, alpha, beta) if conical else beta
    scale = time * (alpha > 0 if conical else alpha)
    needy = (scale > 0) & (power > 0)
    if needy.any() and not columns.has("capacity"):
        raise InputError(columns.missing("capacity", "the delay function"))
    cure = "Fill it in, or set alpha to 0 where flow causes no delay."
    columns.fault(needy & ((capacity == 0) | np.isnan(capacity)), "capacity", "is empty or zero", cure)
    if conical:
        columns.fault(
            (scale > 0) & (power <= 1), "beta", "is 1 or less", "The conical function needs alpha or beta over 1."
        )
    return np.array([scale, power, capacity])
