"""The network that a timetable implies, with its transfer rules and zones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...common.palette import COLOUR_FIELDS
from ...core.network.arrays import ANY, NONE, Transfers
from ...core.timetable.options import TripRules
from ...formats.table import Table
from ...spec.common import LINES
from ...spec.schema import Column
from ..columns import Columns
from ..labels import Index
from ..network.lines import NetworkTables, network_of
from ..network.transfers import read_rules, rows_for
from ..run import Run
from ..zones.connectors import read_connectors
from .calls import CallTable

_COLOUR = Column("color", "", COLOUR_FIELDS)


def timetable_network(run: Run, table: CallTable) -> tuple[NetworkTables, np.ndarray, TripRules]:
    """A segment for each line between two stations; [call] the one that leaves it, or `NONE`; the rules about trips."""
    calls, leaving, size = table.calls, table.calls.leaving, len(table.stations)
    key = (calls.line[leaving] * size + calls.station[leaving]) * size + calls.station[leaving + 1]
    row, distinct = pd.factorize(key, sort=True)
    model = np.full(len(distinct), len(calls.line))
    np.minimum.at(model, row, leaving)
    ids, source = table.stations.index.values, table.columns.table
    minutes = np.bincount(row, calls.arrival[leaving + 1] - calls.departure[leaving]) / np.bincount(row)
    ends = {"from_station": ids[calls.station[model]], "to_station": ids[calls.station[model + 1]]}
    frame = pd.DataFrame({**ends, "line": table.lines.values[calls.line[model]], "direction": 1, "time": minutes})
    for field in _COLOUR.candidates(source.frame.columns)[:1]:
        frame["color"] = source.frame[[field]].iloc[table.row[model], 0].to_numpy()
    columns = Columns(Table(frame), LINES.but(name="TIMETABLE"), {})
    tables = network_of(columns, table.stations, None, run, loops=True)
    segment = np.full(len(calls.line), NONE)
    segment[leaving] = np.argsort(tables.row)[row]

    rules, by_trip = _read_transfers(run, table)
    tables.network = replace(tables.network, transfers=rules)
    if (given := run.fitting("connectors")) is not None:
        connectors, tables.zones, rows = read_connectors(given, table.stations.index)
        tables.network, tables.connector_rows = replace(tables.network, connectors=connectors), (given, rows)
    return tables, segment, by_trip


def _read_transfers(run: Run, table: CallTable) -> tuple[Transfers, TripRules]:
    """The rules that name no trip, and those that do."""
    if not run.has("transfers"):
        none = Transfers.none()
        return none, TripRules(none, none.station, none.station, np.full(len(table.trips), ANY))
    columns = run.table("transfers")
    for column in ("from_trip", "to_trip"):
        if not columns.has(column):
            columns.find(column, column)
    sides = {column: columns.labels(column) for column in ("from_trip", "to_trip")}
    wanted, names = rows_for(columns, "timetable"), Index(text for ids in sides.values() for text in ids.texts if text)
    name = _names(table.trips, names)
    numbers = [np.where(ids.blank, ANY, names.locate(ids)) for ids in sides.values()]
    for column, number in zip(sides, numbers):
        unknown = wanted & (number != ANY) & ~np.isin(number, name)
        if unknown.any():
            problem = "is not a trip of the timetable"
            run.warn(columns.describe(unknown, column, problem, "Those rows are not used.", show=True))
        wanted &= ~unknown
    rules, rows = read_rules(columns, wanted, table.stations.index, table.lines, table.platforms, run, False)
    off, on = (number[rows] for number in numbers)
    named = (off != ANY) | (on != ANY)
    general, own = (Transfers(*(values[mask] for values in vars(rules).values())) for mask in (~named, named))
    return general, TripRules(own, off[named], on[named], name)


def _names(trips: Index, names: Index) -> np.ndarray:
    """[trip] its position among ``names``, or ANY. The name t also stands for runs such as t@07:30:00."""
    if not len(names):
        return np.full(len(trips), ANY)
    own, family = names.positions(trips.texts), names.positions([text.rpartition("@")[0] for text in trips.texts])
    return np.where(own < 0, family, own)
