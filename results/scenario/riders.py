"""The riders of a scenario's new segments: how they travelled before."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.assignment.method import SELECTED
from ...inputs.demand.pairs import ASSIGNED
from .appraisal import Appraisal, boardings


class Riders(NamedTuple):
    trips: float
    unserved: float  # of them, those who had no route before, or no station in reach
    induced: float  # and those who did not travel
    lines: pd.DataFrame  # by line, the boardings of those who had a route: before, and after


def trace_riders(result: Appraisal) -> Riders:
    """Those of a pair who take a new segment are taken to have travelled like the rest of that pair.

    Both sides are loaded again, at the costs of empty vehicles.
    """
    base, new, quiet = result.base, result.new, result.base.study.run.part(1, 1)
    added = result.scenario.added
    shares = new.study.loader(new.study.loading, new.pairs.demand).load(new.study.costs, quiet, selected=added).skims
    routed = result.reason == ASSIGNED
    share = np.nan_to_num(result.of_side(1, lambda side: side.pairs.spread(shares[:, SELECTED]))) * routed[1]
    riders, old = share * result.demand[1], result.demand.min(axis=0) * routed.all(axis=0)
    lines = {}
    for k, (name, side) in enumerate((("before", base), ("after", new))):
        study, trips = side.study, result.on_side(k, old if k else old * share)[side.pairs.routable]
        loader = study.loader(study.loading, side.pairs.demand.with_trips(trips[:, None]))
        loaded = loader.load(study.costs, quiet, selected=added if k else None)
        lines[name] = boardings(side, (loaded.selected_flow if k else loaded.flow)[:, 0])
    induced = (riders - old * share) @ result.served[0]
    return Riders(riders.sum(), riders @ ~result.served[0], induced, pd.DataFrame(lines).fillna(0.0))
