"""A scenario: the base's tables or edited copies of them, with changes made and segments closed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.wording import listing
from ...core.network.arrays import NONE, positions
from ...core.scenario.closures import Closure
from ...core.scenario.worsening import Side, worsened
from ...spec.algorithms.scenario import COPIES
from ...spec.kinds import TableInput
from ...spec.schema import Column
from ..assignment.study import Study
from ..columns import NO_FIELD, Columns
from ..demand.pairs import Pairs, pairs_of
from ..labels import Index, Labels
from ..network.lines import NetworkTables
from ..run import Run
from .changes import apply_changes, close_listed
from .edits import DURATIONS, Editor, line_capacities

_HARMLESS = ("link_id", "length", "load", "name", "x", "y")  # if a copy lacks them; loads have a warning of their own


@dataclass
class Scenario:
    study: Study
    closure: Closure
    told: list[str]  # the changes, in words
    old_segment: np.ndarray  # [segment] the same in the base, or NONE
    pair: np.ndarray  # [pair of the base] the same in the scenario


class _Copies(Run):
    """The run as the scenario sees it. A copy is read like its original, with the same choice of fields."""

    def __init__(self, run: Run, copies: list[str]) -> None:
        self.__dict__.update(vars(run))
        self.run, self.copies, self._tables, self.summaries = run, copies, {}, {}
        self.values = {**run.values, **{keyword: run[COPIES[keyword].keyword] for keyword in copies}}
        self.implied = run.implied - set(copies)
        self.cuts_services = "lines" in copies and "services" not in copies

    def table(self, keyword: str) -> Columns:
        if keyword not in self.copies:
            return self.run.table(keyword)
        columns = super().table(keyword)
        self.run.summaries[COPIES[keyword].keyword] = self.summaries[keyword]
        return columns

    def read(self, keyword: str, source: Any) -> Columns:
        """A dialog names every field that the original has, and the copy may lack an optional one."""
        parameter, chosen = cast(TableInput, self.spec.parameters[keyword.upper()]), self.values
        optional = [field.keyword for field in parameter.fields if field.column and not field.column.required]
        try:
            self.values = {**chosen, **dict.fromkeys(optional, NO_FIELD)}
            table = super().read(keyword, source).table
            there = [NO_FIELD, *table.frame.columns, *table.aliases]
            gone = (key for key in optional if not Column(chosen[key] or "", "", two_sided=True).candidates(there))
            self.values = {**chosen, **dict.fromkeys(gone)}
            columns = super().read(keyword, table)
        except InputError as error:
            raise InputError(f"{COPIES[keyword].name}: {error}") from None
        columns.name = f"scenario {columns.name}"
        lacking = [c for c in self.run.table(keyword).fields if not columns.has(c)] if self.run.has(keyword) else []
        lacking = [f'"{c.name}"' for c in parameter.schema.columns if c.name in lacking and c.name not in _HARMLESS]
        if lacking:
            self.warn(f"{columns.name} has no {listing(lacking)}, unlike the base. That alone may change the results.")
        return columns

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            super().warn(message)


def read_scenario(base: Study, loading: str) -> Scenario:
    """Copies come first, then the changes in their order, then the segments to close."""
    run = base.run
    copies = [keyword for keyword, parameter in COPIES.items() if run.has(parameter.keyword)]
    if not (copies or run.has("changes") or run.has("closed")):
        raise InputError("There is no scenario. Give CHANGES, CLOSED, or an edited copy such as SCENARIO_LINES.")
    if ("connectors" in copies) > run.has("connectors"):
        raise InputError("SCENARIO_CONNECTORS needs CONNECTORS, since both sides must have the same kind of places.")
    study, old, told = base, np.arange(base.tables.network.segment_count), []
    if copies:
        own = _Copies(run, copies)
        study = Study.read(own, loading)
        old = _same_segments(base.tables, study.tables)
        told.append(f"Use edited copies of the {', '.join(copies)}.")
        _warn_of_second_ways(base.tables, study.tables, old, run)
        if own.cuts_services:
            _reach_services(base.tables, study.tables, old, run)
    editor = Editor(study.tables, run)
    if run.has("changes"):
        told += apply_changes(run.table("changes"), editor, run)
    if run.has("closed"):
        told += close_listed(run.table("closed"), editor, base.tables, run)
    for change in told:
        run.info(change)
    built = study.tables.network is editor.tables.network and study.graph
    study = replace(study, tables=editor.tables)
    study.graph = editor.closure.applied(built or study.graph)
    study.pairs, pair = _same_pairs(base.pairs, study.tables.places.index)
    return Scenario(study, editor.closure, told, old, pair)


def worsened_arcs(base: Study, scenario: Scenario) -> np.ndarray:
    """[arc of the base] 1 where the scenario takes it away, or makes it dearer or rarer."""
    old, new = base.tables, scenario.study.tables
    own = (np.arange(count) for count in (old.network.segment_count, len(old.stations), len(old.places)))
    shared = (_found_in(a.index, b.index.texts) for a, b in ((old.stations, new.stations), (old.places, new.places)))
    after = Side(scenario.study.graph, scenario.study.costs, scenario.old_segment, *shared)
    return worsened(Side(base.graph, base.costs, *own), after).astype(float)


def _found_in(index: Index, texts: list[str]) -> np.ndarray:
    """The position of each id, or `NONE`."""
    return np.array([index.find(text) for text in texts], dtype=np.int64)


def _same_pairs(pairs: Pairs, places: Index) -> tuple[Pairs, np.ndarray]:
    """The same demand between other places, and the position in it of each pair."""
    if places is pairs.stations:
        return pairs, np.arange(len(pairs))
    texts = [*pairs.stations.texts, *pairs.unknown]
    origin, destination = (Labels(ends, [*texts, ""], False) for ends in (pairs.origin, pairs.destination))
    new = pairs_of(places, origin, destination, pairs.trips[:, 0])
    place, size = _found_in(places, texts), len(places) + len(new.unknown)
    place = np.where(place < 0, len(places) + _found_in(Index(new.unknown), texts), place)
    return new, positions(new.origin * size + new.destination, place[pairs.origin] * size + place[pairs.destination])


def _same_segments(base: NetworkTables, copy: NetworkTables) -> np.ndarray:
    """[segment of the copy] the base's with the same ends and line. Parallel ones pair by link_id, time or order."""
    station = _found_in(base.stations.index, copy.stations.index.texts)
    line = _found_in(base.lines, copy.lines.texts) if len(copy.lines) else np.zeros(1, dtype=np.int64)
    old, new = base.network, copy.network
    frames = [
        pd.DataFrame({"a": a, "b": b, "line": on, "link": links, "time": tables.network.time}).reset_index()
        for tables, a, b, on in (
            (base, old.tail, old.head, old.line),
            (copy, station[new.tail], station[new.head], line[new.line]),
        )
        for links in [tables.segment_links.text() if tables.columns.has("link_id") else ""]
    ]
    found = np.full(new.segment_count, NONE)
    for more in (["link", "time"], ["time"], ["link"], []):
        keys = ["a", "b", "line", *more]
        free = frames[0][~np.isin(np.arange(old.segment_count), found)], frames[1][found == NONE]
        left, right = (frame.assign(nth=frame.groupby(keys).cumcount()) for frame in free)
        if len(left) and len(right):
            both = left.merge(right, on=[*keys, "nth"])
            found[both["index_y"].to_numpy()] = both["index_x"].to_numpy()
    return found


def _warn_of_second_ways(base: NetworkTables, copy: NetworkTables, old: np.ndarray, run: Run) -> None:
    """Where no direction is stated, deleting a row makes its reverse run both ways."""
    one_way = base.by_row(np.ones(len(base.row)))[base.row] == 1
    both_ways = copy.by_row(np.ones(len(copy.row))) == 2
    turned = both_ways & (copy.by_row((old != NONE) & one_way[old]) == 2) & copy.columns.labels("direction").blank
    if turned.any():
        cure = "Their reverse is gone, so they run both ways. To close one way, set their direction to 1."
        run.warn(copy.columns.describe(turned, "direction", "is not given", cure))


def _reach_services(base: NetworkTables, copy: NetworkTables, old: np.ndarray, run: Run) -> None:
    """Change the base's services in the proportion that the copy changes the lines."""
    before, after = base.network, copy.network
    if before.services is None or after.services is None or base.calls is None or copy.calls is None:
        return
    keys = [pd.MultiIndex.from_arrays([c.service, c.sequence])[c.leaving != NONE] for c in (base.calls, copy.calls)]
    hop, segment = keys[0].get_indexer(keys[1]), after.services.segment
    values: dict[str, Any] = {}
    for field in DURATIONS:
        own, now = getattr(before.services.hops, field)[hop], getattr(after, field)[segment]
        was = getattr(before, field)[before.services.segment[hop]]
        scaled = own * np.divide(now, was, out=np.ones(len(own)), where=was > 0)
        values[field] = np.where((was == 0) & (now > 0), now, scaled)
    copy.network = replace(after, services=replace(after.services, hops=replace(after.services.hops, **values)))
    was = before.services.segment[hop]
    rooms = line_capacities(base)[was], line_capacities(copy)[segment]
    with np.errstate(all="ignore"):  # the lines' capacity is that of all the period's trains
        larger = rooms[1] / rooms[0] * np.nan_to_num(after.headway[segment] / before.headway[was], nan=1.0)
    larger = np.append(np.where(np.isfinite(larger) & (rooms[0] != rooms[1]), larger, 1.0), 1.0)
    copy.calls = copy.calls._replace(capacity=copy.calls.capacity * larger[copy.calls.leaving])
    idle = (old == NONE) & (np.bincount(segment, minlength=after.segment_count) == 0)
    if idle.any():
        rows = copy.columns.rows(copy.by_row(idle) > 0)
        run.warn(f"{copy.columns.name}: no service runs on {rows}, so nobody rides there. Give SCENARIO_SERVICES.")
