"""The fitted model, with the tables that it came from; and its trips as pairs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.forecast.land import Activity
from ...core.forecast.thinning import MOST_PAIRS, thinned
from ...core.forecast.today import Today
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.demand.pairs import Pairs, stack_pairs
from ...inputs.forecast.trips import Trips
from ...inputs.forecast.zones import Zones
from ...inputs.labels import Index
from ...inputs.scenario.scheme import same_pairs


@dataclass
class Basis:
    study: Study
    zones: Zones
    future: Activity | None  # by zone
    trips: Trips
    today: Today

    @property
    def zonal(self) -> bool:
        return self.trips.known.zonal

    @cached_property
    def left_over(self) -> Pairs | None:
        """The pairs of today's table that the model cannot speak for, such as from a station to itself."""
        pairs = self.trips.pairs
        if pairs is None:
            return None
        modelled = self.today.trips if self.today.zone_trips is None else self.today.zone_trips
        ends = np.minimum([pairs.origin, pairs.destination], len(modelled) - 1)
        left = (np.maximum(pairs.origin, pairs.destination) >= len(modelled)) | (modelled[ends[0], ends[1]] == 0)
        return replace(pairs, origin=pairs.origin[left], destination=pairs.destination[left], trips=pairs.trips[left])

    def between_stations(self, stations: Index, trips: np.ndarray) -> Pairs:
        """``trips`` are between these stations, today's or a scenario's."""
        old = self.study.tables.stations.index.positions(stations.texts)
        return self._pairs(stations, trips, old, as_given=not self.zonal)

    def demand(self, between_stations: Pairs, zone_trips: np.ndarray | None) -> Table:
        """Between zones, if today's trips were given so."""
        pairs = between_stations
        if zone_trips is not None:
            pairs = self._pairs(self.zones.index, zone_trips, np.arange(len(zone_trips)), as_given=True)
        ends = {"origin": pairs.ids[pairs.origin], "destination": pairs.ids[pairs.destination]}
        return Table(pd.DataFrame({**ends, "trips": pairs.trips[:, 0]}), name="od")

    def _pairs(self, places: Index, trips: np.ndarray, old: np.ndarray, as_given: bool) -> Pairs:
        given, least = self.trips.known.between if as_given else None, self.today.trips.sum() / MOST_PAIRS
        origin, destination, values = thinned(trips, given, old, least)
        pairs = Pairs(places, [], origin, destination, values[:, None])
        if not as_given or self.left_over is None or not len(self.left_over):
            return pairs
        both = stack_pairs([pairs, same_pairs(self.left_over, places)])
        return replace(both, trips=both.trips.sum(axis=1, keepdims=True))
