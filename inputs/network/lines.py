"""The lines table, and the engine's network that it makes with the stations and transfers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Callable

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import Network, Transfers
from ...spec.schema import Column
from ..columns import Columns, check_all, listing
from ..labels import Index, Labels, label
from ..run import Run
from ..zones.connectors import read_connectors
from .services import Calls, ServiceTable
from .sides import by_segment, warn_of_sides
from .stations import Stations, index_of, lookalikes, read_stations, warn_of_misplaced_stations
from .stops import read_stops
from .tracks import with_tracks
from .transfers import read_transfers
from .turns import TurnRows, read_turns

_DIRECTIONS = {"1": 1, "forward": 1, "-1": -1, "backward": -1, "0": 0, "both": 0}
_DIRECTIONS.update(yes=1, true=1, no=0, false=0)  # as a field called oneway has them
_ONE_WAY = Column("oneway", "", ("directed",))
BOTH_WAYS, _UNSTATED = 0, 2


@dataclass
class NetworkTables:
    """The engine's network, and the way back from it to the user's rows and ids."""

    network: Network
    stations: Stations
    lines: Index  # empty in a plain network; a blank name is a line too
    columns: Columns  # the lines table
    row: np.ndarray  # [segment] its row of the lines table
    backward: np.ndarray  # [segment] whether it runs from the row's to_station
    platforms: Index
    calls: Calls | None = None  # of the services
    turns: TurnRows | None = None
    zones: Stations | None = None  # of the connectors
    connector_rows: tuple[Columns, np.ndarray] | None = None

    @property
    def places(self) -> Stations:
        """What trips run between."""
        return self.stations if self.zones is None else self.zones

    @cached_property
    def segment_links(self) -> Labels:
        """[segment] its link_id."""
        return Labels.of(pd.Series(self.link_ids[self.row]))

    def match_services(self, columns: Columns) -> ServiceTable:
        links = self.segment_links if columns.has("link_id") else None
        return ServiceTable(columns, self.network, self.stations.index, self.lines, self.platforms, links)

    @cached_property
    def link_ids(self) -> np.ndarray:
        """[row] the link_id, or else the row's number."""
        if not self.columns.has("link_id"):
            return np.arange(1, len(self.columns) + 1)
        cells = self.columns.cells("link_id").to_numpy()
        if cells.dtype.kind == "i":
            return cells.astype(np.int64)
        ids = self.columns.labels("link_id")
        index = Index(ids.text(), ids.numeric)
        return index.values[index.locate(ids)] if index.numeric else _or_none(ids.text())

    @property
    def line_names(self) -> np.ndarray:
        """[segment] the line's name; None if it has none."""
        if not self.network.line_count:
            return np.full(self.network.segment_count, None)
        names = self.lines.values[self.network.line]
        return names if self.lines.numeric else _or_none(names)

    def by_segment(self, read: Callable[[Columns], np.ndarray]) -> np.ndarray:
        """[..., segment] what ``read`` gives by row of the lines table, with _ab and _ba fields told apart.

        A copy of a street has the values of its original.
        """
        values = by_segment(self.columns, self.row, self.backward, read)
        return values if self.network.line_count else values[..., self.network.track]

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """[row] the sum over the row's directions of a value given by segment."""
        return np.bincount(self.row, values, len(self.columns))

    @cached_property
    def row_track(self) -> np.ndarray:
        """[row] the row that stands for its piece of track or street: itself, unless it is a twin."""
        track, twin = np.arange(len(self.columns)), self.network.twin
        track[self.row[twin]] = self.row[self.network.track[twin]]
        return track

    def by_track(self, values: np.ndarray) -> np.ndarray:
        """[row] the sum over its track, in the row's directions, of a value given by segment: what a count sees."""
        return self.by_row(self.network.on_track(values))

    def select(self, link_ids: list[Any] | None) -> np.ndarray | None:
        """[segment] whether its track has one of these link_ids; None if there are none."""
        if not link_ids:
            return None
        known = Labels.of(self.link_ids)
        index = Index(filter(None, known.texts))
        wanted = [index.find(link) for link in link_ids]
        unknown = [label(link) for link, position in zip(link_ids, wanted) if position < 0]
        if unknown:
            raise InputError(
                f"SELECT_LINKS: {self.columns.name} has no link_id {listing(unknown)}. "
                f"Its ids are {listing(index.texts)}."
            )
        return self.network.on_track(np.isin(index.locate(known), wanted)[self.row])


def _or_none(texts: np.ndarray) -> np.ndarray:
    return np.array([text or None for text in texts], dtype=object)


def read_network(run: Run, keyword: str = "lines", *, services: bool = False) -> NetworkTables:
    """The run's network, with every fault of its stations and lines reported at once.

    The other tables belong to ``lines`` alone. Its services are read only if asked for.
    """
    columns = run.table(keyword)
    if keyword != "lines":
        return network_of(columns, None, None, run)
    stations = read_stations(run.table("stations")) if run.has("stations") else None
    transfers = run.table("transfers") if run.has("transfers") else None
    calls, turns, connectors = (
        run.fitting("services") if services else None,
        run.fitting("turns"),
        run.fitting("connectors"),
    )
    tables = network_of(columns, stations, transfers, run, calls, loops=turns is not None)
    more: dict[str, Any] = {}
    if calls is not None:
        table = tables.match_services(calls)
        more["services"], tables.calls = table.read(run)
    if turns is not None:
        more["turns"], tables.turns = read_turns(
            turns, tables.network, tables.segment_links, tables.stations.index, run
        )
    if connectors is not None:
        more["connectors"], tables.zones, rows = read_connectors(connectors, tables.stations.index)
        tables.connector_rows = connectors, rows
    tables.network = replace(tables.network, **more)
    return tables


def network_of(
    columns: Columns,
    stations: Stations | None,
    transfers: Columns | None,
    feedback: Feedback,
    services: Columns | None = None,
    loops: bool = False,
) -> NetworkTables:
    """``services`` give only their platforms. With ``loops``, a segment may start and end at one station."""
    if len(columns) == 0 and not columns.emptied:
        raise InputError(f"{columns.name} has no rows.")
    stations, start, end = _ends(columns, stations, feedback)
    lines, line = _lines(columns, feedback)
    direction = _directions(columns, start, end, line, len(stations))
    ahead, back = np.flatnonzero(direction >= 0), np.flatnonzero(direction <= 0)
    row = np.concatenate([ahead, back])
    backward = np.arange(len(row)) >= len(ahead)
    values = by_segment(columns, row, backward, _values)
    check_all(stations.columns, columns)
    warn_of_sides(columns, direction == BOTH_WAYS, feedback)
    warn_of_misplaced_stations(columns, stations, start, end, feedback)
    warn_of_ignored_one_ways(columns, direction == BOTH_WAYS, feedback)
    if not len(lines) and values[1:3].any():
        feedback.warn(f"{columns.name} has no line column, so its headways and dwells are not used.")
    alike = [*lookalikes(lines), *(lookalikes(stations.index) if stations.columns is None else ())]
    if alike:
        feedback.warn(f"{columns.name}: {listing(alike)} are taken as different. If they are one, spell them alike.")
    if (start == end).any() and not (loops or services is not None or columns.has("next_link")):
        problem = "is the segment's own from_station"
        feedback.warn(columns.describe(start == end, "to_station", problem, "Without TURNS, nobody rides those."))

    tail, head = np.where(backward, end[row], start[row]), np.where(backward, start[row], end[row])
    order = np.lexsort((*values[::-1], line[row], head, tail))
    if _has_ties(order, tail, head, line[row], *values):
        ids = columns.labels("link_id")
        order = np.lexsort((Index(ids.texts).locate(ids)[row], *values[::-1], line[row], head, tail))
    row, backward, tail, head = row[order], backward[order], tail[order], head[order]
    named = [columns.labels("from_platform"), columns.labels("to_platform")]
    platforms = index_of(*named, *([] if services is None else [services.labels("platform")]))[0]
    rules = Transfers.none()
    if transfers is not None:
        rules = read_transfers(transfers, stations.index, lines, platforms, feedback, services is None)
    stops = read_stops(columns, row, backward, tail, head, platforms, feedback)
    time, headway, dwell, fixed_cost, load = (array[order] for array in values)
    line, track = line[row], np.arange(len(row))
    network = Network(
        stations.through, tail, head, line, len(lines), time, headway, dwell, fixed_cost, load, rules, stops, track
    )
    return NetworkTables(
        with_tracks(network, columns, row, feedback), stations, lines, columns, row, backward, platforms
    )


def _values(columns: Columns) -> np.ndarray:
    """[5, row] time, headway, dwell, fixed cost and load."""
    time, minutes = columns.minutes("time"), [columns.minutes(name, empty=0.0) for name in ("headway", "dwell")]
    return np.array([time, *minutes, *(columns.numbers(name, empty=0.0) for name in ("fixed_cost", "load"))])


def _has_ties(order: np.ndarray, *keys: np.ndarray) -> bool:
    """Whether two segments are alike in all but their link_id, which must then settle their order."""
    return bool(np.all([key[order][1:] == key[order][:-1] for key in keys], axis=0).any())


def _ends(columns: Columns, stations: Stations | None, feedback: Feedback) -> tuple[Stations, np.ndarray, np.ndarray]:
    ends = {name: columns.labels(name, filled=True) for name in ("from_station", "to_station")}
    if stations is None:
        index, merged = index_of(*ends.values())
        stations = Stations(index)
        if merged:
            feedback.warn(
                f"{columns.name}: ids that differ only in letter case are taken as one station "
                f"({listing(merged)}). To keep them apart, list both in a stations table."
            )
    start, end = (stations.index.locate(labels) for labels in ends.values())
    for (name, labels), position in zip(ends.items(), (start, end)):
        cure = "Add it to the stations, or correct the id."
        columns.fault((position < 0) & ~labels.blank, name, "is an unknown station", cure, show=True)
    return stations, start, end


def _lines(columns: Columns, feedback: Feedback) -> tuple[Index, np.ndarray]:
    names = columns.labels("line")
    index, merged = index_of(names)
    if not len(index):
        return index, np.zeros(len(columns), dtype=np.int64)
    if merged:
        feedback.warn(f"{columns.name}: names that differ only in letter case are one line ({listing(merged)}).")
    if names.blank.any():
        feedback.warn(columns.describe(names.blank, "line", "is empty", "They count as one line of their own."))
        index = Index([*index.texts, ""])
    return index, index.locate(names)


def stated_directions(columns: Columns) -> np.ndarray:
    """[row] 1, -1 or `BOTH_WAYS`; 2 where the table does not say."""
    words = columns.labels("direction")
    stated = np.array([_DIRECTIONS.get(w.lower(), -_UNSTATED) if w else _UNSTATED for w in words.texts])[words.codes]
    cure = "Use 1 for forward, -1 for backward and 0 for both ways."
    columns.fault(stated == -_UNSTATED, "direction", "is not 1, -1 or 0", cure, show=True)
    return stated


def warn_of_ignored_one_ways(columns: Columns, two_way: np.ndarray, feedback: Feedback) -> None:
    """A field such as oneway is not taken for the direction unasked: some tables list a two-way street twice."""
    if columns.has("direction"):
        return
    for field in dict.fromkeys(_ONE_WAY.candidates(columns.table.frame.columns)):
        words = Labels.of(columns.table.frame[[field]].iloc[:, 0])
        marked = np.array([w.lower() not in ("", "b", "n") and _DIRECTIONS.get(w.lower()) != 0 for w in words.texts])
        ignored = marked[words.codes] & two_way
        if ignored.any():
            parameter = columns.parameter.field_name(columns.parameter.schema["direction"])
            cure = f"They run both ways here. To respect it, choose it with {parameter}."
            feedback.warn(columns.describe(ignored, field, "is set", cure))


def _directions(columns: Columns, start: np.ndarray, end: np.ndarray, line: np.ndarray, stations: int) -> np.ndarray:
    """[row] 1, -1 or 0. Where none is stated a row runs both ways, unless its reverse is in the table too."""
    stated = stated_directions(columns)
    if not (stated == _UNSTATED).any():
        return stated
    key, reverse = ((line * stations + a) * stations + b for a, b in ((start, end), (end, start)))
    return np.where(stated == _UNSTATED, np.isin(reverse, key) | (start == end), stated)
