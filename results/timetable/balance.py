"""The riders whom a timetable does not serve, and why."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from ...common.errors import InputError
from ...common.wording import counted, listing
from ...core.network.arrays import Network, run_starts
from ...core.timetable.ends import connectors_of
from ...core.timetable.options import neighbours
from ...formats.clock import clock_texts
from ...formats.table import Table
from ...inputs.demand import pairs
from ...inputs.demand.pairs import ASSIGNED, UNKNOWN_STATION, UNREACHABLE
from ...inputs.timetable.demand import TimedDemand
from ...inputs.timetable.study import TimetableStudy

REASONS = (*pairs.REASONS, "after the last departure")
TOO_LATE = len(REASONS) - 1
_ROUNDING = 1e-12  # of a share


@dataclass
class Balance:
    study: TimetableStudy
    demand: TimedDemand
    lost: np.ndarray  # [part] trips
    reason: np.ndarray  # [part] a position in `REASONS`

    @classmethod
    def of(cls, study: TimetableStudy, demand: TimedDemand, served: np.ndarray) -> Balance:
        """``served`` is the share of each routable part."""
        share, known = np.zeros(len(demand.trips)), demand.pairs
        share[demand.routable] = np.where(served > 1 - _ROUNDING, 1.0, served)
        lost = demand.trips * (1 - share)
        reason = known.reasons(np.zeros(len(known.demand)))[demand.pair]
        reason[(reason == ASSIGNED) & (lost > 0)] = TOO_LATE
        never = np.flatnonzero((reason == TOO_LATE) & (share == 0))
        ends = known.origin[demand.pair[never]], known.destination[demand.pair[never]]
        reason[never[~_joined(study.tables.network, *ends)]] = UNREACHABLE
        return cls(study, demand, lost, reason)

    @cached_property
    def totals(self) -> np.ndarray:
        """The trips for each of `REASONS`."""
        totals = np.bincount(self.reason, self.lost, len(REASONS)).astype(float)
        totals[ASSIGNED] = (self.demand.trips - self.lost).sum()
        return totals

    def check(self) -> None:
        """Warn of trips that were not assigned, and stop if none was."""
        run, tables, totals = self.study.run, self.study.tables, self.totals
        name, why, hint = run.table("demand").name, "; ".join(map(self._about, np.flatnonzero(totals[1:]) + 1)), ""
        if totals[UNKNOWN_STATION] > 0:
            kind = "stations; for zones, give CONNECTORS" if tables.zones is None else "zones of CONNECTORS"
            hint += f" The ids should be like {listing(tables.places.index.texts, most=3)}: those of the {kind}."
        if (
            totals[TOO_LATE] > 0
            and self.study.departures[-1] > self.demand.end[self.reason == TOO_LATE].min() + run["max_trip"]
        ):
            hint += f" Departures over {run['max_trip']:g} minutes after a window are left out; see MAX_TRIP."
        if totals[ASSIGNED] == 0:
            raise InputError(f"{name}: no trip can be assigned: {why or 'it has no trips'}.{hint}")
        if why:
            run.warn(
                f"{name}: {counted(totals[1:].sum(), 'trip')} of {totals.sum():,.0f} could not be assigned: {why}. "
                f"The UNASSIGNED output lists them.{hint}"
            )
        run.info(f"Assigned {totals[ASSIGNED]:,.1f} of {totals.sum():,.1f} trips.")

    def _about(self, reason: int) -> str:
        known, pair = self.demand.pairs, np.unique(self.demand.pair[(self.reason == reason) & (self.lost > 0)])
        if reason == UNKNOWN_STATION:
            ends = np.union1d(known.origin[pair], known.destination[pair])
            examples = listing(known.ids[ends[ends >= len(known.stations)]], most=3)
        else:
            first = (f"{known.ids[known.origin[p]]} to {known.ids[known.destination[p]]}" for p in pair[:3])
            examples = listing(first, len(pair))
        return f"{REASONS[reason]}, {counted(self.totals[reason], 'trip')} ({examples})"

    def unassigned(self) -> Table:
        demand, parts = self.demand, np.flatnonzero(self.lost > 0)
        known, pair = demand.pairs, demand.pair[parts]
        columns = {
            "origin": known.ids[known.origin[pair]],
            "destination": known.ids[known.destination[pair]],
            "trips": self.lost[parts],
            "reason": np.array(REASONS, dtype=object)[self.reason[parts]],
            "start": clock_texts(demand.start[parts]),
            "end": clock_texts(demand.end[parts]),
        }
        return Table(pd.DataFrame(columns), name="unassigned")


def _joined(network: Network, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
    """[pair] whether segments and walks lead from one place to the other, at whatever times. Origins are in order."""
    found = np.zeros(len(origin), dtype=bool)
    if not len(origin):
        return found
    (here, there), connectors = neighbours(network, network.transfers), connectors_of(network)
    sources = network.station_count  # the nodes are the stations, the places as origins, and then as destinations
    sinks = sources + connectors.zone.max() + 1
    tail = np.concatenate([network.tail, here, sources + connectors.zone, connectors.station])
    head = np.concatenate([network.head, there, connectors.station, sinks + connectors.zone])
    graph = csr_matrix((np.ones(len(tail)), (tail, head)), shape=(2 * sinks - sources,) * 2)
    first = run_starts(origin)
    for a, b in zip(first, first[1:]):
        reached = np.zeros(graph.shape[0], dtype=bool)
        reached[breadth_first_order(graph, sources + origin[a], return_predecessors=False)] = True
        found[a:b] = reached[sinks + destination[a:b]]
    return found
