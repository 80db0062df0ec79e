"""A scenario: the base's tables with every kind of change made to them, read like any other network."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common.errors import InputError
from ...core.network.arrays import NONE, Network
from ...core.network.topology.platforms import hops_of
from ...core.scenario.worsening import Side, worsened
from ...spec.algorithms.scenario import WAYS
from ..assignment.study import Study
from ..demand.pairs import Pairs, pairs_of, stack_pairs
from ..labels import Index, Labels
from ..run import Run
from .changes import apply_changes
from .copies import use_copies
from .differences import cut_from, same_segments
from .draft import Draft, quiet
from .drawn.scheme import add_drawings


@dataclass
class Scenario:
    study: Study
    draft: Draft

    @classmethod
    def of(cls, draft: Draft) -> Scenario:
        run, names = draft.as_run(), (draft[keyword].columns.name for keyword in draft.copied)
        study = Study.read(quiet(run, *names), draft.base.loading, needs_loads=False)
        return cls(replace(study, run=run), draft)

    @property
    def told(self) -> list[str]:
        """The changes, in words."""
        return self.draft.told

    @cached_property
    def old_segment(self) -> np.ndarray:
        """[segment] the same in the base, or `NONE`."""
        return same_segments(self.draft.base.tables, self.study.tables)

    @cached_property
    def cut_from(self) -> np.ndarray:
        """[segment] the base's that it is a piece of, where an infill stop has cut that one; or else `NONE`."""
        return cut_from(self.draft.base.tables, self.study.tables, self.old_segment)

    @property
    def added(self) -> np.ndarray:
        """[segment] whether the base has nothing in its place."""
        return (self.old_segment == NONE) & (self.cut_from == NONE)

    @cached_property
    def old_station(self) -> np.ndarray:
        """[station] the same in the base, or `NONE`."""
        return self.draft.base.tables.stations.index.positions(self.study.tables.stations.index.texts)

    @cached_property
    def new_stations(self) -> np.ndarray:
        """[station] whether a line now stops there, and none did in the base."""
        before, after = self.draft.base.tables.network, self.study.tables.network
        return stopped_at(after) & ~np.append(stopped_at(before), False)[self.old_station]


def stopped_at(network: Network) -> np.ndarray:
    """[station] whether anything may be boarded or left there."""
    hops = hops_of(network).hops
    ends = np.append(hops.tail[hops.stops.board], hops.head[hops.stops.alight])
    return np.bincount(ends, minlength=network.station_count) > 0


def has_scenario(run: Run) -> bool:
    return any(run.has(way.keyword) for way in WAYS)


def read_draft(base: Study) -> Draft:
    """Copies come first, then the drawn lines, then the changes in their order, then the closures."""
    run = base.run
    if not has_scenario(run):
        raise InputError("There is no scenario. Give NEW_LINES, CHANGES, CLOSED, or a copy such as SCENARIO_LINES.")
    draft = Draft(base)
    use_copies(draft)
    if run.has("new_lines") or run.has("new_stations"):
        add_drawings(draft)
    if run.has("changes") or run.has("closed"):
        apply_changes(draft)
    for change in draft.told:
        run.info(change)
    return draft


def read_scenario(base: Study) -> Scenario:
    return Scenario.of(read_draft(base))


def worsened_arcs(base: Study, scenario: Scenario) -> np.ndarray:
    """[arc of the base] 1 where the scenario takes it away, or makes it dearer or rarer."""
    old, new = base.tables, scenario.study.tables
    own = (np.arange(count) for count in (old.network.segment_count, len(old.stations), len(old.places)))
    places = old.places.index.positions(new.places.index.texts)
    after = Side(scenario.study.graph, scenario.study.costs, scenario.old_segment, scenario.old_station, places)
    return worsened(Side(base.graph, base.costs, *own), after).astype(float)


def same_pairs(pairs: Pairs, places: Index) -> Pairs:
    """The same demand between other places."""
    if places.texts == pairs.stations.texts and places.positions(pairs.unknown).max(initial=-1) < 0:
        return replace(pairs, stations=places)
    texts = [*pairs.stations.texts, *pairs.unknown, ""]
    origin, destination = (Labels(ends, texts, False) for ends in (pairs.origin, pairs.destination))
    layers = [pairs_of(places, origin, destination, trips) for trips in pairs.trips.T]
    return layers[0] if len(layers) == 1 else stack_pairs(layers)
