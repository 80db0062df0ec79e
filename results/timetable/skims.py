"""A timetable's skims: means over the riders who are served."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...common.wording import counted, listing
from ...core.timetable.loader import Loader
from ...core.timetable.starts import IN_TIME, LEAST, LOGSUM, MEASURES, SERVED
from ...core.timetable.sweeps import CHANGES, RIDE, WAIT, WALK
from ...formats.table import Table
from ...inputs.timetable.demand import TimedDemand
from ...inputs.timetable.study import TimetableStudy

_PARTS = {"transfers": CHANGES, "ride": RIDE, "wait": WAIT, "walk": WALK}
_RESERVED = ("origin", "destination", "trips", "served", "fid")


@dataclass
class Skims:
    demand: TimedDemand
    columns: dict[str, np.ndarray]  # [pair]
    in_time: np.ndarray  # [pair] the share of its riders who arrive within the run's CUTOFF

    @classmethod
    def measure(cls, study: TimetableStudy, demand: TimedDemand, loader: Loader, feedback: Feedback) -> Skims:
        call, names = loader.hops.call, list(map(str, study.run.get("skim_fields", ())))
        summed = [study.lengths[study.segment[call]], *(study.fields[name][call] for name in names)]
        sums = _by_pair(demand, loader.measure(summed, study.run.get("cutoff", np.inf), feedback))
        served, in_time = np.nan_to_num(sums[:, SERVED]).clip(max=1.0), np.nan_to_num(sums[:, IN_TIME])
        sums /= np.where(served > 0, served, np.nan)[:, None]
        means = sums[:, MEASURES:]
        columns = {"least_cost": sums[:, LEAST], "logsum": sums[:, LEAST if loader.optimal else LOGSUM]}
        columns["time"] = means[:, RIDE] + means[:, WAIT] + means[:, WALK]
        columns.update({name: means[:, column] for name, column in _PARTS.items()})
        for column, name in enumerate(("length", *names), CHANGES + 1):
            while name.lower() in {*map(str.lower, columns), *_RESERVED}:
                name = f"sum_{name}"
            columns[name] = means[:, column]
        return cls(demand, {**columns, "served": served}, in_time)

    def table(self) -> Table:
        pairs = self.demand.pairs
        ends = {"origin": pairs.ids[pairs.origin], "destination": pairs.ids[pairs.destination]}
        trips = {"trips": pairs.trips[:, 0]} if pairs.trips.size else {}
        return Table(pd.DataFrame({**ends, **trips, **self.columns}, copy=False), name="skims")

    def count_unreachable(self, feedback: Feedback) -> int:
        """How many pairs have no journey. It warns of them, and of those that have one for only a part of the time."""
        pairs, served = self.demand.pairs, self.columns["served"]
        for found, problem, outcome in (
            (served == 0, "There is no journey in the window", "Their times are empty."),
            (
                (served > 0) & (served < 1 - 1e-9),
                "The last journey leaves before END_TIME",
                'Their times are means until then, and "served" has that share of the window.',
            ),
        ):
            if len(some := np.flatnonzero(found)):
                first = (f"{pairs.ids[pairs.origin[p]]} to {pairs.ids[pairs.destination[p]]}" for p in some[:3])
                examples = listing(first, len(some))
                feedback.warn(f"{problem} for {counted(len(some), 'pair')} of {len(pairs):,} ({examples}). {outcome}")
        return int((served == 0).sum())


def _by_pair(demand: TimedDemand, sums: np.ndarray) -> np.ndarray:
    """[pair, sum] from sums by routable part. A pair's windows count by their trips, or alike if it has none."""
    if len(demand.pair) == len(demand.pairs):
        return demand.pairs.spread(sums)
    pair, trips, count = demand.pair[demand.routable], demand.trips[demand.routable], len(demand.pairs)
    weight = np.where(np.bincount(pair, trips, count)[pair] > 0, trips, 1.0)
    weight /= np.bincount(pair, weight, count)[pair]
    return np.column_stack([np.bincount(pair, weight * column, count) for column in sums.T]).astype(float)
