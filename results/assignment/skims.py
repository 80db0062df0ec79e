"""A loading's skims as columns and as a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...common.wording import counted, listing
from ...core.assignment.method import LEAST, LOGSUM, clock_time
from ...core.network.costs import FIELD
from ...core.network.graph import CHANGES, RIDE, WAIT, WALK
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.demand.pairs import Pairs

_PARTS = {"transfers": CHANGES, "ride": RIDE, "wait": WAIT, "walk": WALK}
_RESERVED = ("origin", "destination", "trips", "selected_trips", "fid", "layer", "class")


def skim_columns(study: Study, skims: np.ndarray, means: np.ndarray) -> dict[str, np.ndarray]:
    """[pair of the demand] by name. A summed field whose name is taken gets sum_ before it."""
    columns = {"least_cost": skims[:, LEAST], "logsum": skims[:, LOGSUM], "time": clock_time(means)}
    columns.update({name: means[:, column] for name, column in _PARTS.items()})
    for column, name in enumerate(study.summed, CHANGES + 1):
        name = name.removeprefix(FIELD)
        while name.lower() in {*map(str.lower, columns), *_RESERVED}:
            name = f"sum_{name}"
        columns[name] = means[:, column]
    return columns


def skim_table(study: Study, pairs: Pairs, skims: np.ndarray, means: np.ndarray) -> Table:
    """For pairs without trips, all of different places."""
    ends = {"origin": pairs.ids[pairs.origin], "destination": pairs.ids[pairs.destination]}
    return Table(pd.DataFrame({**ends, **skim_columns(study, skims, means)}, copy=False), name="skims")


def count_unreachable(pairs: Pairs, skims: np.ndarray, feedback: Feedback) -> int:
    """How many pairs have no route, with a warning if any."""
    lost = np.flatnonzero(np.isnan(skims[:, LEAST]))
    if len(lost):
        first = (f"{pairs.ids[pairs.origin[p]]} to {pairs.ids[pairs.destination[p]]}" for p in lost[:3])
        feedback.warn(
            f"There is no route for {counted(len(lost), 'pair')} of {len(pairs):,} ({listing(first, len(lost))}). "
            "Their times are empty. Check network shows islands and dead ends."
        )
    return len(lost)
