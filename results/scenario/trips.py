"""The trips of a base and a scenario side by side: who is served on each, and what they save."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np
import pandas as pd

from ...core.assignment.method import LOGSUM, clock_time
from ...core.network.arrays import NONE, positions
from ...formats.crs import transform
from ...formats.table import Table
from ...inputs.demand.pairs import ASSIGNED, UNKNOWN_STATION, Pairs, stack_pairs
from ...inputs.network.geometry import place_positions, point_shapes
from ...inputs.scenario.scheme import same_pairs
from ...inputs.zones.reach import out_of_reach
from ..assignment.flows import Assignment
from ..equilibrium.vehicle_classes import AllClasses

NOTICED = 0.1  # minutes: a trip that changes by less neither gains nor loses
_ROUNDING = 1e-10  # minutes


def parts_of(side: Assignment) -> list[Assignment]:
    """One for each class of vehicles."""
    return side.parts if isinstance(side, AllClasses) else [side]


@dataclass
class Trips:
    """An array by pair follows `pairs`, once for each class of vehicles. The sides may have different demands."""

    base: Assignment
    new: Assignment

    @cached_property
    def pairs(self) -> Pairs:
        """Those of either side, between the places of the base."""
        ours = self.base.pairs
        theirs = same_pairs(self.new.pairs, ours.stations)
        if ours.unknown == theirs.unknown and np.array_equal(_keys(ours), _keys(theirs)):
            return ours
        return stack_pairs([replace(pairs, trips=pairs.trips[:, :1]) for pairs in (ours, theirs)])

    @cached_property
    def _positions(self) -> list[np.ndarray | slice]:
        """For each side, where each of `pairs` is among its own; or `NONE`."""
        found: list[np.ndarray | slice] = []
        for own in (self.base.pairs, self.new.pairs):
            size, place = len(own.ids), self._places_in(own)
            a, b = place[self.pairs.origin], place[self.pairs.destination]
            wanted = np.where((a < 0) | (b < 0), NONE, a * size + b)
            found.append(slice(-1) if np.array_equal(wanted, _keys(own)) else positions(_keys(own), wanted))
        return found

    def _places_in(self, own: Pairs) -> np.ndarray:
        texts = [*self.pairs.stations.texts, *self.pairs.unknown]
        known, unknown = own.stations.positions(texts), pd.Index(own.unknown, dtype=object).get_indexer(texts)
        return np.where((known < 0) & (unknown >= 0), len(own.stations) + unknown, known)

    def of_side(self, k: int, values: Callable[[Assignment], np.ndarray], missing: float = np.nan) -> np.ndarray:
        """[pair] what is given by the own pairs of the base (0) or the scenario (1)."""
        parts = parts_of((self.base, self.new)[k])
        return np.concatenate([np.append(values(part), missing)[self._positions[k]] for part in parts])

    def on_side(self, k: int, values: np.ndarray) -> np.ndarray:
        """The reverse of `of_side`, where there are no classes."""
        own = np.zeros(len((self.base, self.new)[k].pairs) + 1)
        own[self._positions[k]] = values
        return own[:-1]

    @cached_property
    def origin(self) -> np.ndarray:
        return np.tile(self.pairs.origin, len(parts_of(self.base)))

    @cached_property
    def destination(self) -> np.ndarray:
        return np.tile(self.pairs.destination, len(parts_of(self.base)))

    @cached_property
    def demand(self) -> np.ndarray:
        """[side, pair]"""
        return np.array([self.of_side(k, lambda part: part.trips, 0.0) for k in (0, 1)])

    @cached_property
    def reason(self) -> np.ndarray:
        """[side, pair] why it has no route."""
        return np.array([self.of_side(k, lambda part: part.reason, UNKNOWN_STATION) for k in (0, 1)])

    @cached_property
    def far(self) -> np.ndarray:
        """[side, pair] whether it has a route only by a walk that is out of reach."""
        sides, far = (self.base.study.tables, self.new.study.tables), []
        for own, other in (sides, sides[::-1]):
            zones = np.isin([*self.pairs.stations.texts, *self.pairs.unknown], out_of_reach(own, other))
            far.append(zones[self.origin] | zones[self.destination])
        return np.array(far) & (self.reason == ASSIGNED)

    @cached_property
    def served(self) -> np.ndarray:
        """[side, pair]"""
        return (self.reason == ASSIGNED) & ~self.far

    @cached_property
    def kept(self) -> np.ndarray:
        """[pair] the trips that are served in both; where their number changes, by the rule of a half."""
        return self.demand.mean(axis=0) * self.served.all(axis=0)

    @cached_property
    def stranded(self) -> np.ndarray:
        return self.demand[0] * (self.served[0] & ~self.served[1])

    @cached_property
    def newly_served(self) -> np.ndarray:
        return self.demand[1] * (~self.served[0] & self.served[1])

    def fall(self, skim: Callable[[Assignment], np.ndarray]) -> np.ndarray:
        """[pair] by how much a skim falls for one trip; 0 unless the pair has trips that are served in both."""
        before, after = (self.of_side(k, lambda part: part.pairs.spread(skim(part))) for k in (0, 1))
        return np.where((self.kept > 0) & ~(np.abs(before - after) < _ROUNDING), before - after, 0.0)

    @cached_property
    def saving(self) -> np.ndarray:
        """[pair] minutes by the clock, for one trip."""
        return self.fall(lambda part: clock_time(part.means))

    @cached_property
    def gain(self) -> np.ndarray:
        """[pair] the fall of the logsum; NaN at θ 0, which has none."""
        return self.fall(lambda part: part.loaded.skims[:, LOGSUM])

    @property
    def minutes_saved(self) -> float:
        return float(self.kept @ self.saving)

    @property
    def benefit(self) -> float:
        return float(self.kept @ self.gain)

    @cached_property
    def place_names(self) -> np.ndarray:
        """For each number in `pairs`."""
        known = self.new.study.tables.places
        new = [known.names[k] if k >= 0 else text for text in self.pairs.unknown for k in [known.index.find(text)]]
        return np.array([*self.base.study.tables.places.names, *new], dtype=object)

    @cached_property
    def place_positions(self) -> tuple[np.ndarray, str | None]:
        """For each number in `pairs`; and their CRS."""
        xy, crs = place_positions(self.base.study.tables)
        xy, place = np.vstack([xy, np.full((len(self.pairs.unknown), 2), np.nan)]), self._places_in(self.new.pairs)
        lacking = np.isnan(xy[:, 0]) & (place >= 0) & (place < len(self.new.pairs.stations))
        if lacking.any():
            theirs, their_crs = place_positions(self.new.study.tables)
            xy[lacking] = transform(theirs[place[lacking]], their_crs, crs)
        return xy, crs

    def pair_name(self, pair: int) -> str:
        name = f"{self.place_names[self.origin[pair]]} to {self.place_names[self.destination[pair]]}"
        return f"{name} ({self.class_names[pair // len(self.pairs)]})" if self.class_names else name

    @property
    def class_names(self) -> list[str]:
        """Empty without classes of vehicles."""
        return self.base.classes.names if isinstance(self.base, AllClasses) else []

    def by_origin(self, **more: np.ndarray) -> pd.DataFrame:
        """Indexed by the numbers in `pairs`. It has the places where trips start on either side."""
        by_pair = {
            "trips": self.kept,
            "minutes_saved": self.kept * self.saving,
            "benefit": self.kept * self.gain,
            "trips_gaining": self.kept * (self.saving >= NOTICED),
            "trips_losing": self.kept * (self.saving <= -NOTICED),
            "trips_stranded": self.stranded,
            "trips_newly_served": self.newly_served,
            **more,
        }
        sums = {name: np.bincount(self.origin, values, len(self.pairs.ids)) for name, values in by_pair.items()}
        frame = pd.DataFrame({"origin": self.pairs.ids, "name": self.place_names, **sums})
        frame.insert(4, "minutes_per_trip", frame.minutes_saved / frame.trips.where(frame.trips > 0))
        return frame[frame.trips + frame.trips_stranded + frame.trips_newly_served > 0]

    def placed(self, origins: pd.DataFrame) -> Table:
        xy, crs = self.place_positions
        return Table(origins.reset_index(drop=True), point_shapes(xy[origins.index]), crs, "places")

    def stranded_pairs(self) -> Table:
        rows = np.flatnonzero(self.stranded)
        ends = {"origin": self.origin[rows], "destination": self.destination[rows]}
        ids = {name: self.pairs.ids[places] for name, places in ends.items()}
        names = {f"{name}_name": self.place_names[places] for name, places in ends.items()}
        classes = {"class": np.array(self.class_names, object)[rows // len(self.pairs)]} if self.class_names else {}
        return Table(pd.DataFrame({**ids, **classes, "trips": self.stranded[rows], **names}), name="stranded")


def _keys(pairs: Pairs) -> np.ndarray:
    return pairs.origin * len(pairs.ids) + pairs.destination
