"""What a scenario does: to the trips, the segments, the stations and the lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...common.figures import measure, some
from ...core.network.arrays import NONE
from ...formats.crs import transform
from ...formats.table import Table
from ...inputs.network.geometry import point_shapes, station_positions
from ...inputs.scenario.scheme import Scenario, stopped_at
from ..assignment.flows import Assignment
from . import cautions
from .equilibria import Solved, equilibrium_cautions
from .price import Price
from .segments import Segments
from .trips import NOTICED, Trips


@dataclass
class Appraisal(Trips):
    scenario: Scenario
    spared: np.ndarray | None = None  # [pair of the base] whether it is known that none of its routes got worse
    solved: Sequence[Solved] = ()  # the two sides, where they congest

    def __post_init__(self) -> None:
        self.changes, self.price = Segments(self.base, self.new, self.scenario), Price(self.scenario)

    @property
    def segments(self) -> pd.DataFrame:
        """The scenario's, and then those that only the base has."""
        return self.changes.frame

    def flows(self, comparison_fields: bool = False) -> Table:
        return self.changes.table(comparison_fields)

    @cached_property
    def lost_to_rule(self) -> np.ndarray:
        """[pair] the benefit that all its trips lose although none of their routes got worse."""
        spared = False if self.spared is None else self.of_side(0, lambda _: np.asarray(self.spared), False)
        return np.where(spared & (self.gain < -NOTICED / 10), -self.gain * self.kept, 0.0)

    @cached_property
    def origins(self) -> pd.DataFrame:
        return self.by_origin(lost_to_rule=self.lost_to_rule)

    @cached_property
    def lines(self) -> pd.DataFrame:
        """Indexed by the lines of either side: boardings, vehicles and vehicle_km, and each with base_ before it."""
        sides = [
            supply[["vehicles", "vehicle_km"]].assign(boardings=boardings(side, side.arc_flow)).fillna({"boardings": 0})
            for side, supply in zip((self.base, self.new), self.price.sides)
        ]
        return sides[0].add_prefix("base_").join(sides[1])

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The scenario's, and then those that only the base has. ``old`` is the position in the base."""
        before, after = self.base.study.tables, self.new.study.tables
        gone = np.setdiff1d(np.arange(len(before.stations)), self.scenario.old_station)
        old, none = np.append(self.scenario.old_station, gone), np.zeros(len(gone), dtype=bool)
        was, now = np.append(stopped_at(before.network), False)[old], np.append(stopped_at(after.network), none)
        ids = after.stations.index.values, before.stations.index.values[gone]
        ids = ids if ids[0].dtype == ids[1].dtype or not len(gone) else (ids[0].astype(str), ids[1].astype(str))
        status = np.array(["closed", None, "new"], dtype=object)[1 + now.astype(int) - was]
        columns = {
            "station_id": pd.Series([*ids[0].tolist(), *ids[1].tolist()]),
            "name": np.append(after.stations.names, before.stations.names[gone]),
            "base": np.append(self.base.at_stations["entries"], 0.0)[old],
            "entries": np.append(self.new.at_stations["entries"], none),
            "status": pd.Series(status, dtype=object),
        }
        return pd.DataFrame({**columns, "old": old})

    def station_changes(self, **more: np.ndarray) -> Table:
        """``more`` are further columns, by the scenario's stations."""
        frame, (xy, crs) = self.stations, station_positions(self.new.study.tables)
        old, none = frame.old.to_numpy(), np.zeros(len(frame) - len(xy))
        xy = np.vstack([xy, np.full((len(none), 2), np.nan)])
        lacking = np.isnan(xy[:, 0]) & (old != NONE)
        if lacking.any():
            theirs, their_crs = station_positions(self.base.study.tables)
            xy[lacking], crs = transform(theirs[old[lacking]], their_crs, crs), crs or their_crs
        frame = frame.drop(columns="old").assign(**{name: np.append(values, none) for name, values in more.items()})
        return Table(frame, point_shapes(xy), crs, "station_changes")

    @property
    def headline(self) -> str:
        minutes, stranded, served = self.minutes_saved, self.stranded.sum(), self.newly_served.sum()
        size = some(abs(minutes), "minute") if abs(minutes) < 60 else some(measure(abs(minutes) / 60), "hour")
        time = f"{'saves' if minutes > 0 else 'loses'} {size} of travel" if abs(minutes) > 0.5 else "saves no time"
        strands, serves = f"strands {some(stranded, 'trip') if stranded else 'no trips'}", some(served, "trip")
        if served and abs(minutes) <= 0.5:
            return f"The scenario newly serves {serves}, and {strands}. The others take as long as before."
        return f"The scenario {time}, and {strands}." + f" It newly serves {serves}." * bool(served)

    def warn(self) -> None:
        """Of all that bears on the headline: what it leaves out, and what it holds by no fault of the scenario."""
        run, account = self.base.study.run, list(cautions.left_out(self))
        lined = self.scenario.study.tables.network.line_count
        to_congest = "with strategies, tick FULL_VEHICLES" if lined else "set LOADING to user-equilibrium"
        for message in (
            *cautions.unused_stations(self.new, self.scenario),
            *cautions.unused_segments(self.new, self.scenario),
            *cautions.unseen_changes(self.scenario, congested=bool(self.solved), to_congest=to_congest),
            *account,
            *equilibrium_cautions(self.solved, self),
            *cautions.lost_to_rule(self, self.lost_to_rule),
        ):
            run.warn(message)
        if not (self.segments.status.notna().any() or self.segments.change.any() or self.saving.any()):
            run.warn("The scenario changes no flow and no time.")
        self.price.sides  # noqa: B018 (it may warn)


def boardings(side: Assignment, arc_flow: np.ndarray) -> pd.Series:
    """By the name of the line."""
    graph, lines = side.study.graph, side.study.tables.lines
    sums = np.bincount(graph.network.line, graph.on_segments(arc_flow * graph.boarding), len(lines))
    return pd.Series(sums[: len(lines)], pd.Index(lines.texts, dtype=object), float)
