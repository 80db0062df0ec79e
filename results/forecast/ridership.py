"""A forecast: who rides in a scenario, where they come from, and what they gain."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from ...core.forecast.change import Change
from ...core.forecast.precedent import beyond_precedent
from ...core.forecast.service import Service
from ...formats.table import Table
from ...inputs.demand.pairs import ASSIGNED
from ...inputs.network.geometry import point_shapes
from ...inputs.scenario.scheme import Scenario
from ..assignment.flows import Assignment
from ..scenario.appraisal import Appraisal
from .basis import Basis

_ROUNDING = 1e-9


class Ridership(Appraisal):
    """The two sides are assigned between stations. The gains are those between zones, from door to door."""

    def __init__(
        self, basis: Basis, sides: tuple[Assignment, Assignment], scenario: Scenario, service: Service, change: Change
    ) -> None:
        super().__init__(*sides, scenario)
        self.basis, self.service, self.change = basis, service, change
        self.opened = service.usable[scenario.new_stations[service.usable]]  # the new stations that have a position
        self.beyond = beyond_precedent(basis.today, service, scenario.old_station, self.opened, basis.future)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """With low and high, and the parts of the change: entries = base + growth + diverted + new_trips."""
        frame, change = super().stations, self.change
        gone = np.zeros(len(frame) - len(change.entries))
        at_once, in_the_end = (np.append(values - change.entries, gone) for values in (change.diverted, change.settled))
        growth = np.append(change.grown - self.basis.today.trips.sum(axis=1), 0.0)[frame.old]
        parts = {
            "low": np.minimum(np.minimum(at_once, in_the_end), 0.0),
            "high": np.maximum(np.maximum(at_once, in_the_end), 0.0),
            "growth": growth,
            "diverted": frame.entries + at_once - frame.base - growth,
            "new_trips": -at_once,
        }
        least = _ROUNDING * frame.base.mean()
        parts = {name: np.where(np.abs(values) > least, values, 0.0) for name, values in parts.items()}
        return frame.assign(
            **{**parts, **{end: np.maximum(frame.entries + parts[end], 0.0) for end in ("low", "high")}}
        )

    @property
    def riders(self) -> tuple[float, float, float]:
        """The entries at the new stations: low, forecast and high."""
        new = self.stations[self.stations.status == "new"]
        return float(new.low.sum()), float(new.entries.sum()), float(new.high.sum())

    @property
    def new_trips(self) -> float:
        before, after = (side.totals[ASSIGNED] for side in (self.base, self.new))
        return float(after - before) if abs(after - before) > _ROUNDING * before else 0.0

    @property
    def minutes_saved(self) -> float:
        return float(self.change.gains.minutes_saved.sum())

    @property
    def benefit(self) -> float:
        return float(self.change.gains.benefit.sum())

    @cached_property
    def origins(self) -> pd.DataFrame:
        """Indexed by zone."""
        zones = self.basis.zones
        frame = pd.DataFrame({"origin": zones.index.values, "name": zones.names, **self.change.gains._asdict()})
        frame.insert(4, "minutes_per_trip", frame.minutes_saved / frame.trips.where(frame.trips > 0))
        return frame[frame.trips + frame.new_trips.abs() > 1e3 * _ROUNDING * frame.trips.mean()]

    def placed(self, origins: pd.DataFrame) -> Table:
        zones = self.basis.zones
        return Table(origins.reset_index(drop=True), point_shapes(zones.positions[origins.index]), zones.crs, "places")

    def stranded_pairs(self) -> Table:
        """Today's pairs of stations that lose their route. Their riders may go on by other stations."""
        pairs, names = self.base.pairs, self.base.study.tables.stations.names
        number = np.full(len(pairs.ids) + 1, -1)
        number[self.scenario.old_station] = np.arange(len(self.service))
        start, end = number[pairs.origin], number[pairs.destination]
        had = (self.base.reason == ASSIGNED) & (self.base.trips > 0)
        had[had] = np.isfinite(self.basis.today.service.cost[pairs.origin[had], pairs.destination[had]])
        rows = np.flatnonzero(had & ((start < 0) | (end < 0) | np.isinf(self.service.cost[start, end])))
        ends = {"origin": pairs.origin[rows], "destination": pairs.destination[rows]}
        ids = {name: pairs.ids[stations] for name, stations in ends.items()}
        named = {f"{name}_name": names[stations] for name, stations in ends.items()}
        return Table(pd.DataFrame({**ids, "trips": self.base.trips[rows], **named}), name="stranded")
