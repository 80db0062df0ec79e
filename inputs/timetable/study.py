"""What a run on a timetable starts from: the calls, their network, and the weights."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.errors import InputError, LogitflowError
from ...common.feedback import Feedback
from ...core import jit
from ...core.network.arrays import ANY, pair_key
from ...core.network.costs import FIELD, Weights
from ...core.timetable.ends import find_ends
from ...core.timetable.hops import hops_between
from ...core.timetable.loader import Loader
from ...core.timetable.options import TripRules, find_options
from ...formats.clock import DAY, clock
from ..assignment.cost_model import read_classes
from ..columns import listing
from ..network.geometry import segment_lengths
from ..network.lines import NetworkTables
from ..network.stations import read_stations
from ..run import Run
from .calls import CallTable, read_calls
from .demand import TimedDemand
from .network import timetable_network


@dataclass
class TimetableStudy:
    run: Run
    table: CallTable
    tables: NetworkTables
    segment: np.ndarray  # [call] the one that leaves it
    by_trip: TripRules
    classes: list[Weights]

    @classmethod
    def read(cls, run: Run) -> TimetableStudy:
        if not jit.COMPILED:
            run.info(jit.SLOW_PATH_ADVICE)
        stations = read_stations(run.table("stations")) if run.has("stations") else None
        table = read_calls(run.table("timetable"), stations, run)
        tables, segment, by_trip = timetable_network(run, table)
        classes = read_classes(run, tables)
        if any(weights.crowding or "crowding" in dict(weights.by_line.keys()) for weights in classes):
            run.warn("The weight of crowding has no effect on a timetable, where vehicles do not fill up.")
        if any(term == "wait" for weights in classes for term, _ in weights.by_line):
            run.warn("On a timetable the first wait has one weight. Those of single lines are not used.")
        study = cls(run, table, tables, segment, by_trip, classes)
        _ = study.fields  # reading them finds their faults
        return study

    @cached_property
    def departures(self) -> np.ndarray:
        """The distinct times at which anyone can board, in order."""
        calls = self.table.calls
        return np.unique(calls.departure[calls.leaving[calls.board[calls.leaving]]])

    @cached_property
    def fields(self) -> dict[str, np.ndarray]:
        """[call] those of the timetable that the cost model or the skims name."""
        askers = {term[len(FIELD) :]: "The cost model" for weights in self.classes for term in weights.field_terms}
        askers.update(dict.fromkeys(map(str, self.run.get("skim_fields", ())), "SKIM_FIELDS"))
        columns, found = self.table.columns, {}
        for name, asker in askers.items():
            if not columns.find(FIELD + name, name):
                has = listing(columns.table.frame.columns, most=40)
                raise InputError(f'{asker} names the field "{name}", which is not there. {columns.name} has: {has}.')
            found[name] = columns.numbers(FIELD + name, empty=0.0, signed=True)[self.table.row]
        columns.check()
        return found

    @cached_property
    def lengths(self) -> np.ndarray:
        """[segment] km in a straight line; NaN where the stations have no positions."""
        try:
            return segment_lengths(self.tables)
        except LogitflowError as error:  # nobody asked for them
            self.run.warn(f"No lengths are known. {error}")
            return np.full(self.tables.network.segment_count, np.nan)

    def loader(self, demand: TimedDemand, optimal: bool, feedback: Feedback) -> Loader:
        run, network, (start, end) = self.run, self.tables.network, demand.span
        self._warn_of_the_night_before(start)
        hops = hops_between(self.table.calls, start, end + run["max_trip"], self._platforms(), self.by_trip.banned())
        options = find_options(hops, network, self.by_trip, run["transfer_time"], feedback)
        parts = (network, hops, options, find_ends(hops, network), demand.requests(), self.classes, self.fields)
        loader = Loader(*parts, optimal, run["change_penalty"], run["max_trip"], run["threads"])
        for weights in self.classes:
            columns, negative = self.table.columns, self.table.row[hops.call[loader.ride_cost(weights) < 0]]
            if len(negative):
                rows = columns.rows(np.bincount(negative, minlength=len(columns)) > 0)
                raise InputError(
                    f"{columns.name}: the field terms of the cost model make the cost negative in {rows}. No cost may "
                    "be below 0: correct the fields or their values."
                )
        return loader

    def _platforms(self) -> np.ndarray:
        """[call] its platform, where that bears on a cost. Trains that differ in nothing else are one pattern."""
        calls, named = self.table.calls, []
        if any(weights.platform for weights in self.classes):
            return calls.platform
        for rules in (self.tables.network.transfers, self.by_trip.rules):
            named += [pair_key(rules.station, rules.from_platform), pair_key(rules.to_station, rules.to_platform)]
        return np.where(np.isin(pair_key(calls.station, calls.platform), np.concatenate(named)), calls.platform, ANY)

    def _warn_of_the_night_before(self, start: float) -> None:
        """A timetable of one service day lacks the trips of the day before that are still running at its start."""
        last = self.departures[-1]
        late, early = (
            ((start + day < self.departures) & (self.departures <= last - DAY + day)).sum() for day in (DAY, 0)
        )
        if late > early:
            self.run.warn(
                f"The demand starts at {clock(start)}, but the night's trips stand at the end of the timetable, until "
                f"{clock(last)}. For riders after midnight write {clock(start + DAY)}, or import a window from 00:00."
            )
