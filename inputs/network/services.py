"""The services table: stopping patterns, with one row for each call."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import NONE, Network, Services, Stops, matches, run_starts
from ..columns import Columns, listing
from ..labels import Index, Labels
from .stops import NOWHERE, listed_ids


class Calls(NamedTuple):
    """Every call of every service, in their order. Arrays are indexed by call."""

    service: np.ndarray  # its name
    sequence: np.ndarray
    station: np.ndarray
    arriving: np.ndarray  # the hop that ends here, or NONE
    leaving: np.ndarray
    capacity: np.ndarray  # of one vehicle; NaN if not known
    row: np.ndarray  # of the table


class Fault(NamedTuple):
    kind: str
    calls: np.ndarray
    column: str
    problem: str
    cure: str


@dataclass
class ServiceTable:
    """A services table matched to a network. A hop runs from the call ``start`` to the next; both index ``row``."""

    columns: Columns
    network: Network
    stations: Index
    lines: Index
    platforms: Index
    links: Labels | None  # [segment] its link_id, if the table names any

    def __post_init__(self) -> None:
        columns = self.columns
        if not len(columns):
            raise InputError(f"{columns.name} has no rows.")
        if not len(self.lines):
            raise InputError(f"{columns.name} needs a line column in the lines table, to find each service's segments.")
        ids = columns.labels("service", filled=True)
        self.names = Index(filter(None, ids.texts), ids.numeric)
        service, sequence = self.names.locate(ids), columns.numbers("sequence", signed=True)
        station = self.stations.locate(columns.labels("station", filled=True))
        line = self.lines.locate(columns.labels("line", filled=True))
        self.row = row = np.lexsort((sequence, service))
        self.service, self.sequence, self.station, self.line = service[row], sequence[row], station[row], line[row]
        self.time = columns.minutes("time", empty=np.nan)[row]
        self.headway = columns.minutes("headway", empty=np.nan)[row]
        self.dwell = columns.minutes("dwell", empty=0.0)[row]
        self.capacity = columns.numbers("capacity", empty=np.nan)[row]
        self.board, self.alight = (columns.flags(name, empty=True)[row] for name in ("board", "alight"))
        columns.check()
        self.start = np.flatnonzero(self.service[1:] == self.service[:-1])
        self.bounds = run_starts(self.service)

    @cached_property
    def segment(self) -> np.ndarray:
        """[hop] the segment of its line between its stations, or `NONE`. Of several, the nearest in time."""
        net, start = self.network, self.start
        ends = (self.line[start], self.station[start], self.station[start + 1])
        keys = [
            (line * net.station_count + a) * net.station_count + b
            for line, a, b in ((net.line, net.tail, net.head), ends)
        ]
        keys[1] = np.where(np.min(ends, axis=0, initial=0) < 0, NONE, keys[1])
        codes = np.unique(np.concatenate(keys), return_inverse=True)[1]
        hop, segment = matches(codes[: net.segment_count], codes[net.segment_count :])
        if self.links is not None:
            index, named = Index(filter(None, self.links.texts)), self.columns.labels("link_id")
            arrival = self.row[start[hop] + 1]
            fits = named.blank[arrival] | (index.locate(named)[arrival] == index.locate(self.links)[segment])
            hop, segment = hop[fits], segment[fits]
        order = np.lexsort((np.nan_to_num(np.abs(net.time[segment] - self.time[start[hop] + 1])), hop))
        first = order[run_starts(hop[order])[:-1]]
        found = np.full(len(start), NONE)
        found[hop[first]] = segment[first]
        return found

    @cached_property
    def run_on(self) -> tuple[np.ndarray, np.ndarray]:
        """Each call that names a next service, and that service or `NONE`."""
        row, service = listed_ids(self.columns, "next_service", self.names)
        return np.argsort(self.row)[row[service != NOWHERE]], service[service != NOWHERE]

    def faults(self) -> list[Fault]:
        """What makes the table unusable."""
        start, station, (call, following) = self.start, self.station, self.run_on
        repeated = start[self.sequence[start] == self.sequence[start + 1]]
        known = (station >= 0) & (self.line >= 0)
        gaps = start[(self.segment == NONE) & known[start] & known[start + 1]] + 1
        gaps = gaps[~np.isin(self.service[gaps], self.service[repeated])]
        apart = station[self.bounds[self.service[call] + 1] - 1] != station[self.bounds[np.maximum(following, 0)]]
        lone = self.bounds[:-1][np.diff(self.bounds) == 1]
        gap_cure = "Add a row for the hop to the lines, or list the stations passed, with board 0 and alight 0."
        found = (
            Fault(
                "service station", np.flatnonzero(station < 0), "station", "is an unknown station", "Correct the id."
            ),
            Fault("service line", np.flatnonzero(self.line < 0), "line", "is not in the lines table", "Correct it."),
            Fault(
                "service order", np.union1d(repeated, repeated + 1), "sequence", "is repeated", "Renumber the calls."
            ),
            Fault("service calls", lone, "service", "has only one call", "Give it two or more."),
            Fault("service gap", gaps, "station", "has no segment from the previous call", gap_cure),
            Fault("next service", call[following < 0], "next_service", "is an unknown service", "Correct it."),
            Fault(
                "next service",
                call[(following >= 0) & apart],
                "next_service",
                "does not start where this one ends",
                "Correct it.",
            ),
        )
        return [fault for fault in found if len(fault.calls)]

    def describe(self, fault: Fault) -> str:
        """A message that names the services and the rows."""
        names = listing(f'"{self.names.texts[k]}"' for k in np.unique(self.service[fault.calls]))
        rows = np.bincount(self.row[fault.calls], minlength=len(self.row)) > 0
        return self.columns.describe(
            rows, fault.column, f"{fault.problem} in service {names},", fault.cure, show=fault.column != "headway"
        )

    def read(self, feedback: Feedback) -> tuple[Services, Calls]:
        """Raises every fault, and warns of what is likely an oversight."""
        columns, net, start, segment, faults = self.columns, self.network, self.start, self.segment, self.faults()
        if faults:
            raise InputError("\n".join(map(self.describe, faults)))
        idle = np.setdiff1d(net.line, net.line[segment])
        if len(idle):
            names = listing(self.lines.texts[line] for line in idle)
            feedback.warn(f"{columns.name} has no service on line {names}, so nobody rides there. Add its calls.")
        leaving, arriving = np.full(len(self.row), NONE), np.full(len(self.row), NONE)
        leaving[start] = arriving[start + 1] = np.arange(len(start))
        call, following = self.run_on
        last, first = self.bounds[self.service[call] + 1] - 1, self.bounds[following]
        dwell = self.dwell.copy()
        np.maximum.at(dwell, first, self.dwell[last])  # the stop between two services may be given on either
        through = np.flatnonzero((leaving >= 0) & (arriving >= 0))
        moves = np.column_stack([arriving[np.append(through, last)], leaving[np.append(through, first)]])
        platform = self.platforms.locate(columns.labels("platform"))[self.row]
        stated = np.ones(len(start), dtype=bool)
        seated = np.unique(moves, axis=0) if len(call) else moves
        hops = replace(
            net,
            tail=self.station[start],
            head=self.station[start + 1],
            line=self.line[start],
            time=np.where(np.isnan(self.time[start + 1]), net.time[segment], self.time[start + 1]),
            headway=self._headways(feedback),
            dwell=dwell[start] if columns.has("dwell") else net.dwell[segment],
            fixed_cost=net.fixed_cost[segment],
            load=net.load[segment],
            track=np.arange(len(start)),
            stops=Stops(
                self.board[start], self.alight[start + 1], platform[start], platform[start + 1], stated, seated
            ),
        )
        sequence = self.sequence.astype(np.int64) if (self.sequence % 1 == 0).all() else self.sequence
        names = self.names.values[self.service]
        return Services(hops, segment), Calls(names, sequence, self.station, arriving, leaving, self.capacity, self.row)

    def _headways(self, feedback: Feedback) -> np.ndarray:
        """[hop] Where riders may board, an empty cell takes the service's nearest headway: an earlier, or a later."""
        start, given, board = self.start, self.headway[self.start], self.board[self.start]
        doubtful = board & ~(given > 0)
        if not doubtful.any():
            return np.nan_to_num(given)
        known = pd.Series(np.where(self.headway > 0, self.headway, np.nan)).groupby(self.service)
        nearest = known.ffill().fillna(known.bfill()).to_numpy()[start]
        empty, lacking = doubtful & np.isnan(given), np.isnan(nearest)
        for hops, problem, cure in (
            (empty & ~lacking, "is empty", "The headway of the service's nearest call is taken."),
            (empty & lacking, "is empty", "Nobody waits there."),
            (doubtful & ~empty & ~lacking, "is 0", "Nobody waits there, unlike at the service's other calls."),
        ):
            if hops.any():
                feedback.warn(self.describe(Fault("", start[hops], "headway", problem, cure)))
        return np.nan_to_num(np.where(empty, nearest, given))
