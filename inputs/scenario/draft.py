"""A network's tables, open to edits. Every kind of scenario is made here, and then read like any other network."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Stage
from ...core.network.arrays import NONE, Services
from ...formats.table import Table
from ...spec.kinds import TableInput
from ..assignment.study import Study
from ..columns import Columns
from ..labels import Index, Labels
from ..network.geometry import point_shapes, station_positions
from ..network.lines import BOTH_WAYS, NetworkTables, read_network, stated_directions
from ..network.services import Calls
from ..run import Run
from ..zones.connectors import read_connectors
from .sheet import Sheet

TABLES = ("stations", "lines", "transfers", "services", "connectors", "turns")


class _Rereading(Stage):
    def __init__(self, run: Run, names: tuple[str, ...]) -> None:
        super().__init__(run.part(0.0, 0.0))
        self.names = names

    def info(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        if message.startswith(self.names):
            super().warn(message)


def quiet(run: Run, *names: str) -> Run:
    """The run, silent but for the warnings about the tables with these names."""
    other = run.replaced()
    other.parent, other.warnings = _Rereading(run, names), []
    return other


class Draft:
    """Whatever the base leaves to the order of its rows, or to other rows, is written out first, so that it stays put.

    The services are edited too under a loading that does not use them.
    """

    def __init__(self, base: Study) -> None:
        self.base, self.run = base, base.run
        self.told: list[str] = []  # the changes, in words
        self.copied: list[str] = []  # the tables that are the user's own copies
        self.changed: set[str] = set()  # the fields of the lines that the user has changed
        self.before = before = base.tables if base.platforms else _with_services(base)
        used = [key for key in TABLES if self.run.has(key) and (key != "services" or before.calls is not None)]
        self.sheets = {key: Sheet(self.run.table(key)) for key in used}
        self._pin_lines()
        if before.calls is not None:
            self._pin_services()
        if "connectors" in used:
            self.in_minutes(self["connectors"])
        self._read = self._state(), before

    def copy(self) -> Draft:
        other = copy(self)
        other.told, other.copied, other.changed = list(self.told), list(self.copied), set(self.changed)
        other.sheets = {key: copy(sheet) for key, sheet in self.sheets.items()}
        return other

    def has(self, keyword: str) -> bool:
        """A table of turns counts even if it is empty, since routes are then chosen link by link."""
        return keyword in self.sheets and (len(self.sheets[keyword]) > 0 or keyword in ("lines", "turns"))

    def __getitem__(self, keyword: str) -> Sheet:
        """If the network has no such table, an empty one; or for the stations, those of the lines."""
        if keyword not in self.sheets:
            parameter = cast(TableInput, self.run.spec.parameters[keyword.upper()])
            table = Table(pd.DataFrame(columns=[c.name for c in parameter.schema.columns if c.required], dtype=float))
            if keyword == "stations":
                xy, crs = station_positions(self.before)
                table = Table(pd.DataFrame({"station_id": self.before.stations.index.values}), point_shapes(xy), crs)
            self.sheets[keyword] = Sheet(Columns(table, parameter, {}, self.run.get("time_unit", "minutes")))
        return self.sheets[keyword]

    @property
    def tables(self) -> NetworkTables:
        """As edited so far, with the services."""
        state = self._state()
        if state.keys() != self._read[0].keys() or any(state[key] is not self._read[0][key] for key in state):
            self._read = state, read_network(quiet(self.as_run()), services=True)
        return self._read[1]

    def _state(self) -> dict[str, Table]:
        return {key: self.sheets[key].columns.table for key in TABLES if self.has(key)}

    def as_run(self) -> Run:
        """The run with these tables for its own."""
        return self.run.replaced(**{key: copy(self[key].columns) if self.has(key) else None for key in TABLES})

    def layers(self) -> dict[str, Table]:
        """As an import would write them. The trips of a network file go with it."""
        tables = self._state()
        if "demand" in self.run.implied and self.run.has("demand"):
            tables["od"] = self.run.table("demand").table
        return {
            name: replace(table, frame=table.fields_to_carry((), ()), name=name, untyped=False, hints={})
            for name, table in tables.items()
        }

    def new_link_ids(self, count: int) -> np.ndarray:
        """Numbers that no row has or had."""
        texts = [*self["lines"].columns.labels("link_id").texts, *Labels.of(pd.Series(self.before.link_ids)).texts]
        return max((int(t) for t in texts if t.isdecimal() and len(t) < 16), default=0) + 1 + np.arange(count)

    def one_way(self, rows: np.ndarray) -> np.ndarray:
        """Follow each of these rows that runs both ways by one for its way back. Gives each old row's position."""
        lines = self["lines"]
        split = np.zeros(len(lines), dtype=bool)
        split[rows] = True
        split &= stated_directions(lines.columns) == BOTH_WAYS
        first = np.arange(len(split)) + np.cumsum(split) - split
        if split.any():
            lines.take(np.repeat(np.arange(len(split)), 1 + split))
            lines.set(np.append(first[split], first[split] + 1), direction=np.repeat([1, -1], split.sum()))
        return first

    def in_minutes(self, connectors: Sheet) -> None:
        """Connectors may be in minutes whatever the unit of the other tables."""
        columns = connectors.columns
        if columns.time_unit != "minutes":
            stations = Index(columns.labels("station").texts)
            read, _, rows = read_connectors(columns, stations)
            connectors.put(rows, "time", read.time)

    def _pin_lines(self) -> None:
        lines, tables = self["lines"], self.before
        if not has_ids(lines.columns):
            lines.forget("link_id")
            lines.set(slice(None), link_id=tables.link_ids)
        direction = directions_of(tables)
        unstated = stated_directions(lines.columns) != direction
        lines.set(unstated, direction=direction[unstated])

    def _pin_services(self) -> None:
        """Their headways where they are taken from other calls, their dwells, and which of parallel rows they take."""
        sheet, tables = self["services"], self.before
        network, calls, services = tables.network, cast(Calls, tables.calls), cast(Services, tables.network.services)
        leaving, arriving, hops = calls.row[calls.leaving != NONE], calls.row[calls.arriving != NONE], services.hops
        taken = np.isnan(sheet.columns.minutes("headway", empty=np.nan)[leaving]) & (hops.headway > 0)
        sheet.set(leaving[taken], headway=hops.headway[taken])
        if hops.dwell.any() and not sheet.columns.has("dwell"):
            sheet.set(leaving, dwell=hops.dwell)
        ends = np.column_stack([network.tail, network.head, network.line])
        repeated = np.concatenate([[False], (ends[1:] == ends[:-1]).all(axis=1), [False]])
        doubtful = (repeated[1:] | repeated[:-1])[services.segment] & sheet.columns.labels("link_id").blank[arriving]
        sheet.set(arriving[doubtful], link_id=tables.link_ids[tables.row[services.segment[doubtful]]])


def has_ids(lines: Columns) -> bool:
    """The numbers of rows and of features change with a copy or an edit."""
    return lines.fields.get("link_id", "fid").lower() != "fid"


def directions_of(tables: NetworkTables) -> np.ndarray:
    """[row] 1, -1 or `BOTH_WAYS`, as it was read."""
    return tables.by_row(np.where(tables.backward, -1, 1)).astype(np.int64)


def _with_services(base: Study) -> NetworkTables:
    """The base's tables, under a loading that has not read the services."""
    run = base.run
    if not run.has("services"):
        return base.tables
    try:
        if run.fitting("services") is None:
            return base.tables
        return read_network(quiet(run), services=True)
    except InputError as error:
        run.warn(f"The services cannot be read, so the scenario has none. {error}")
        return base.tables
