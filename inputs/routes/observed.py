"""A routes table: from its text to arcs of the network."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.routes.match import MATCHED, match_routes, station_sequences
from ...core.routes.sets import Ragged, Routes
from ...core.routes.zoned import FITS, NO_WALK, NO_WAY_IN, between_zones, walks_that_take
from ...formats.table import Table
from ...formats.values import parse_numbers
from ..assignment.study import Study
from ..columns import Columns
from ..demand.pairs import Pairs, pairs_of, read_trips
from ..labels import Index, Labels, label, loose
from .links import LinkIds

JOIN = ">"
_UNESCAPED_JOIN = re.compile(r"(?<!\\)>")
_UNKNOWN, _BLANK = -1, -2


@dataclass
class Listed:
    """A routes table matched to a network. Arrays are indexed by row."""

    study: Study
    columns: Columns
    pair: np.ndarray  # one number for its origin and destination
    stations: Ragged  # as given
    arcs: Ragged  # empty where unmatched
    trips: np.ndarray
    has_lines: np.ndarray  # whether the row says which lines were ridden
    reason: np.ndarray  # why it is unmatched; "" if it is matched

    @cached_property
    def matched(self) -> np.ndarray:
        return np.flatnonzero(self.reason == "")

    @cached_property
    def pairs(self) -> Pairs:
        """The pairs of all rows, with their trips."""
        origin, destination = (self.columns.labels(name) for name in ("origin", "destination"))
        return pairs_of(self.study.tables.places.index, origin, destination, self.trips)

    @cached_property
    def keys(self) -> np.ndarray:
        """[matched row] one number for its pair."""
        return self.pair[self.matched]

    def routes(self, pairs: Pairs) -> Routes:
        """The distinct matched routes of the pairs in ``pairs.demand``, weighted by their trips."""
        known = pairs.demand.origin * len(pairs.stations) + pairs.demand.destination
        wanted = np.isin(self.keys, known)
        rows = self.matched[wanted]
        return Routes(np.searchsorted(known, self.keys[wanted]), self.arcs.take(rows), self.trips[rows]).merged()

    def check(self, feedback: Feedback) -> None:
        columns, lost = self.columns, self.reason != ""
        if len(columns) and not lost.any():
            return
        first = next(filter(None, self.reason), "the table is empty")
        message = columns.describe(lost, self._way, "fits no part of the network", f"The first: {first}.")
        if lost.all():
            raise InputError(message)
        feedback.warn(f"{message} They have {self.trips[lost].sum():,.0f} trips, and the UNMATCHED output lists them.")

    @property
    def _way(self) -> str:
        return "route" if self.columns.has("route") else "links"

    def unmatched(self) -> Table:
        rows = np.flatnonzero(self.reason != "")
        names = [name for name in ("origin", "destination", self._way, "lines") if self.columns.has(name)]
        frame = pd.DataFrame({name: self.columns.labels(name).text()[rows] for name in names})
        return Table(frame.assign(trips=self.trips[rows], reason=self.reason[rows]), name="unmatched")


def read_routes(study: Study, keyword: str, feedback: Feedback) -> Listed:
    """Warns of rows that fit no part of the network, and stops if none does.

    With connectors, origin and destination are zones, and the route runs from the first station to the last.
    """
    columns, tables = study.run.table(keyword), study.tables
    ids = [columns.labels(name, filled=True) for name in ("origin", "destination")]
    trips = read_trips(columns, feedback) if columns.has("trips") else np.ones(len(columns))
    columns.check()
    reason = np.full(len(columns), "", dtype=object)
    index, zoned = tables.stations.index, tables.zones is not None
    place = "zone" if zoned else "station"
    origin, destination = ends = np.array([tables.places.index.locate(labels) for labels in ids])
    for labels, position in zip(ids, ends):
        reason[position < 0] = [f'unknown {place} "{text}"' for text in labels.text()[position < 0]]
    reason[(origin == destination) & (origin >= 0)] = f"same {place}"
    stations = _sequences(columns, "route", index, reason, "station", tables.stations.names)
    unlisted = stations.sizes == 0
    stations = (stations if zoned else stations.framed(origin, destination)).collapsed()  # the ends may be left out
    lines = _sequences(columns, "lines" if len(tables.lines) else "", tables.lines, reason, "line")
    lines = lines.collapsed().replaced(lines.sizes == stations.sizes - 1, lines)  # unless there is one for each leg

    link_ids, broken = LinkIds(study), np.full(len(columns), "", dtype=object)
    links = _sequences(columns, "links", link_ids.index, broken, "link")
    links = links.where(((reason == "") & (broken == ""))[links.owner])
    exact, fault = link_ids.follow(links, ends, _mean_cost(study), feedback)
    bare = (reason == "") & (broken == "") & (links.sizes + lines.sizes == 0) & (stations.sizes <= (0 if zoned else 2))
    if bare.any() and columns.find("time", "time"):  # which tells walks all the way apart, and from a ride
        minutes = np.where(bare, parse_numbers(columns.cells("time"), columns.table.decimal).values, np.nan)
        exact = exact.replaced(bare, walks_that_take(study.graph, minutes, origin, destination))
    broken, followed = broken + fault, exact.sizes > 0
    if not columns.has("route"):
        broken[(broken == "") & ~followed] = "it has no links"
    reason[unlisted & (reason == "")] = broken[unlisted & (reason == "")]  # no route is made up for them

    # Links alone do not say which connector was taken, nor always which way along a link.
    settled = followed & (unlisted | _passes(study, exact, stations))
    plain, usable = _without_zones(study), (reason == "") & (stations.sizes > 1) & ~settled
    arcs, failed, guessed = _match(plain, stations, lines, links, link_ids, usable, feedback)
    for row in np.flatnonzero((failed != MATCHED) & usable & ~followed):
        a, b = (index.texts[station] for station in stations[row][failed[row] : failed[row] + 2])
        how = "no line of those given" if lines.sizes[row] else "no single line" if len(tables.lines) else "no route"
        reason[row] = broken[row] or f"{how} leads from {a} to {b}"
    if zoned:
        arcs = _connected(study, plain, arcs, stations, origin, destination, reason)
        reason[followed] = ""
    if followed.any():
        arcs = arcs.replaced(followed & (settled | guessed | ~_passes(study, arcs, stations)), exact)
    guessed &= (broken != "") & (reason == "")
    if guessed.any():
        cure = f"The first: {broken[guessed][0]}. They are matched by their stations instead."
        columns.warn(feedback, guessed, "links", "cannot be followed", cure)
    only_links = followed & unlisted
    if only_links.any():
        stations = stations.replaced(only_links, station_sequences(study.graph, exact))
    pair = origin * len(tables.places) + destination
    listed = Listed(study, columns, pair, stations, arcs, trips, (lines.sizes > 0) | only_links, reason)
    listed.check(feedback)
    return listed


def _passes(study: Study, arcs: Ragged, stations: Ragged) -> np.ndarray:
    """[row] whether these arcs pass just these stations."""
    return station_sequences(study.graph, arcs).fingerprints() == stations.fingerprints()


def _without_zones(study: Study) -> Study:
    tables = study.tables
    if tables.zones is None:
        return study
    return replace(study, tables=replace(tables, network=replace(tables.network, connectors=None), zones=None))


def _connected(
    study: Study,
    plain: Study,
    arcs: Ragged,
    stations: Ragged,
    origin: np.ndarray,
    destination: np.ndarray,
    reason: np.ndarray,
) -> Ragged:
    """The arcs from zone to zone. A connector that is missing is noted in ``reason``."""
    zones, ids = study.tables.places.index.texts, study.tables.stations.index.texts
    arcs, fault = between_zones(plain.graph, study.graph, arcs, origin, destination)
    for row in np.flatnonzero((fault != FITS) & (reason == "")):
        a, b = zones[origin[row]], zones[destination[row]]
        if fault[row] == NO_WALK:
            reason[row] = f"nothing is ridden, and no walk leads from zone {a} to zone {b}"
        else:
            zone, end = (a, 0) if fault[row] == NO_WAY_IN else (b, -1)
            reason[row] = f"no connector joins zone {zone} and station {ids[stations[row][end]]}"
    return arcs.where((reason == "")[arcs.owner])


def _mean_cost(study: Study) -> np.ndarray:
    return np.sum([costs.share * costs.base for costs in study.costs], axis=0)


def _match(
    study: Study,
    stations: Ragged,
    lines: Ragged,
    links: Ragged,
    link_ids: LinkIds,
    usable: np.ndarray,
    feedback: Feedback,
) -> tuple[Ragged, np.ndarray, np.ndarray]:
    """By stations, with any links that fit, or else with the lines. Last comes whether it was with the lines."""
    cost = _mean_cost(study)

    def attempt(rows: np.ndarray, labels: Ragged, label_of: np.ndarray) -> tuple[Ragged, np.ndarray]:
        only = stations.where(rows[stations.owner])
        if not rows.any():
            return only, np.zeros(len(rows), dtype=np.int64)
        return match_routes(study.graph, cost, only, labels, label_of, study.run["threads"], feedback)

    exact, failed = attempt(usable & (links.sizes > 0), links, link_ids.of_segment)
    fits = failed == MATCHED
    rest, rest_failed = attempt(usable & ~fits, lines, study.tables.network.line)
    return rest.replaced(fits, exact), np.where(fits, MATCHED, rest_failed), usable & ~fits


def _sequences(
    columns: Columns, column: str, index: Index, reason: np.ndarray, kind: str, names: np.ndarray | None = None
) -> Ragged:
    """Each row's words as positions in ``index``, or by their ``names``. Unknown words are noted in ``reason``."""
    if not columns.has(column):
        return Ragged.of_sizes(np.zeros(len(columns), dtype=np.int64), np.zeros(0))
    texts = [cell if isinstance(cell, str) else label(cell) for cell in columns.cells(column).tolist()]
    whole = JOIN.join(texts)
    if "\\>" in whole:
        rows = [[word.replace("\\>", ">") for word in _UNESCAPED_JOIN.split(text)] for text in texts]
        words, sizes = [word for row in rows for word in row], [len(row) for row in rows]
    else:
        words, sizes = whole.split(JOIN) if texts else [], [text.count(JOIN) + 1 for text in texts]
    labels = Labels.of(words)
    by_name: dict[str, int] = {}
    for position, name in enumerate(() if names is None else names):
        by_name[loose(name)] = _UNKNOWN if loose(name) in by_name else position
    found = [index.find(text) if text else _BLANK for text in labels.texts]
    found = [by_name.get(loose(text), k) if k == _UNKNOWN else k for text, k in zip(labels.texts, found)]
    sequences = Ragged.of_sizes(np.array(sizes, dtype=np.int64), np.array(found)[labels.codes])
    for word in np.flatnonzero(sequences.items == _UNKNOWN):
        row = sequences.owner[word]
        reason[row] = reason[row] or f'unknown {kind} "{labels.texts[labels.codes[word]]}"'
    return sequences.where(sequences.items >= 0)
