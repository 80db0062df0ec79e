"""A scenario's table of changes, and its list of segments to close."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.wording import counted, listing
from ...core.network.arrays import matches, positions
from ...core.scenario.closures import Closure
from ...core.scenario.stretches import stretch, ways
from ...formats.units import MINUTES_PER_UNIT
from ...formats.values import parse_minutes, parse_numbers
from ...spec.algorithms.scenario import ACTIONS
from ...spec.schema import plain_name
from ..columns import Columns
from ..labels import Index
from ..network.lines import NetworkTables
from .edits import DURATIONS, Editor

_AT_DEPARTURE = ("headway", "dwell")  # at a station alone, these change only on the segments that leave it


@dataclass
class _Change:
    action: str
    line: int  # -1 for any, like the stations
    station: int
    to_station: int
    field: str
    value: float


def apply_changes(columns: Columns, editor: Editor, feedback: Feedback) -> list[str]:
    """Make each change in turn, and give each in words."""
    tables, told = editor.tables, []
    changes = _read(columns, editor)
    _warn_of_unread(columns, feedback)
    found = [_segments(change, tables, feedback) for change in changes]
    cure = "Check that the line calls at the station, and that one line joins both ends of a stretch."
    columns.fault(np.array([not segments.any() for segments in found]), "action", "matches nothing", cure)
    columns.check()
    for row, (change, segments) in enumerate(zip(changes, found)):
        feedback.step()
        where, count = _where(change, tables, segments), counted(segments.sum(), "directed segment")
        if change.action != "close":
            if not editor.edit(change.field, segments, change.value, multiply=change.action == "multiply"):
                feedback.warn(columns.describe(np.arange(len(changes)) == row, "value", "changes nothing", ""))
            how = "to" if change.action == "set" else "by"
            told.append(f"{change.action.capitalize()} {change.field} {how} {change.value:g} {where} ({count}).")
        elif change.station >= 0 > change.to_station:
            editor.closure |= Closure.of_station(tables.network, change.station, segments)
            told.append(f"Pass without stopping {where}.")
        else:
            editor.closure |= Closure.of_segments(segments)
            told.append(f"Close the way {where} ({count}).")
    return told


def _read(columns: Columns, editor: Editor) -> list[_Change]:
    if not len(columns):
        raise InputError(f"{columns.name} has no rows.")
    tables, actions = editor.tables, columns.labels("action", filled=True)
    action = np.array([text.lower() for text in actions.texts])[actions.codes]
    columns.fault(~np.isin(action, (*ACTIONS, "")), "action", "is not known", f"Use {', '.join(ACTIONS)}.", show=True)
    lines, names = columns.labels("line"), columns.labels("field")
    line = np.where(lines.blank, -1, tables.lines.locate(lines))
    known = f"Its lines are {listing(tables.lines.texts, most=20)}." if len(tables.lines) else "It has no lines."
    columns.fault((line < 0) & ~lines.blank, "line", "matches nothing in the network", known, show=True)
    station, to_station = (_stations(columns, name, tables) for name in ("station", "to_station"))
    anywhere, closing, editing = columns.labels("station").blank, action == "close", np.isin(action, ACTIONS[1:])
    columns.fault(anywhere & (to_station >= 0), "station", "is empty", "A stretch needs both of its ends.")
    columns.fault((station == to_station) & (station >= 0), "to_station", "is the station itself", "Clear it.")
    everything = closing & lines.blank & anywhere & (to_station < 0)
    columns.fault(everything, "action", "would close the whole network", "Name a line or a station.")
    columns.fault(closing & ~names.blank, "field", "is given for close", "Clear it, or use set or multiply.")
    field = np.array([editor.field(text) if text else "" for text in names.texts], dtype=object)[names.codes]
    cure = f"Use one of {listing(editor.fields, most=20)}."
    columns.fault(editing & names.blank, "field", "is empty", cure)
    unknown = editing & ~names.blank & (field == "")
    columns.fault(unknown, "field", "matches nothing that can be changed", cure, show=True)
    value = _values(columns, (action == "set") & np.isin(field, DURATIONS))
    columns.fault(editing & ~np.isfinite(value), "value", "is not a number", "Fill it in.")
    signed = np.isin(field, list(tables.network.fields)) & ~np.isin(field, DURATIONS)
    columns.fault(editing & (value < 0) & ~signed, "value", "is negative", "Correct it.")
    never = editing & (value == 0) & np.isin(field, ("headway", "capacity"))
    columns.fault(never, "value", "is 0 for a headway or capacity", "To stop the trains, use close.")
    columns.check()
    return [_Change(*row) for row in zip(action, line, station, to_station, field, value)]


def _warn_of_unread(columns: Columns, feedback: Feedback) -> None:
    """A column that is missing means any, so one under another name would make a change wider than it was meant."""
    missing = [name for name in ("line", "station", "to_station") if not columns.has(name)]
    unread = [f'"{name}"' for name in columns.table.frame if name not in ("fid", *columns.fields.values())]
    if missing and unread:
        feedback.warn(
            f"{columns.name}: {listing(unread)} is not used, and there is no {' or '.join(missing)} column, which "
            "then means any. If one stands for the other, rename it."
        )


def _stations(columns: Columns, column: str, tables: NetworkTables) -> np.ndarray:
    """[row] the station with that id, or failing that with that name; -1 if there is none."""
    labels, names = columns.labels(column), np.array([plain_name(name) for name in tables.stations.names])
    named = [np.flatnonzero((names == plain_name(text)) & (names != "")) for text in labels.texts]
    count, first = np.array([(len(some), [*some, -1][0]) for some in named])[labels.codes].T
    by_id = tables.stations.index.locate(labels)
    cure = "Use a station's id or name."
    columns.fault((by_id < 0) & (count == 0) & ~labels.blank, column, "matches nothing in the network", cure, show=True)
    columns.fault((by_id < 0) & (count > 1), column, "is the name of several stations", "Use an id.", show=True)
    return np.where(by_id < 0, first, by_id)


def _values(columns: Columns, duration: np.ndarray) -> np.ndarray:
    """[row] NaN where there is no number. A time that is set is in the unit of the tables."""
    if not columns.has("value"):
        return np.full(len(columns), np.nan)
    cells, decimal = columns.cells("value"), columns.table.decimal
    minutes = parse_minutes(cells, MINUTES_PER_UNIT[columns.time_unit], decimal)
    return np.where(duration, minutes.values, parse_numbers(cells, decimal).values)


def _segments(change: _Change, tables: NetworkTables, feedback: Feedback) -> np.ndarray:
    network, names = tables.network, tables.stations.names
    found = (network.line == change.line) | (change.line < 0)
    if change.station < 0:
        return found
    leaving, arriving = network.tail == change.station, network.head == change.station
    if change.to_station < 0:
        return found & (leaving if change.field in _AT_DEPARTURE else leaving | arriving)
    lines, found = np.unique(network.line[found & (leaving | arriving)]), np.zeros_like(found)
    for line in lines:
        segments, other = stretch(network, network.line == line, change.station, change.to_station)
        found |= segments
        if other and network.line_count:
            feedback.warn(
                f"Line {tables.lines.texts[line]} has a second way between {names[change.station]} and "
                f"{names[change.to_station]}, by {listing(names[other[1:-1]])}. Only the quickest is changed; give "
                "the other rows of its own."
            )
    return found


def _where(change: _Change, tables: NetworkTables, segments: np.ndarray) -> str:
    names, parts = tables.stations.names, []
    if change.to_station >= 0:
        parts.append(f"between {names[change.station]} and {names[change.to_station]}")
    elif change.station >= 0:
        parts.append(f"at {names[change.station]}")
    if len(tables.lines) and (parts or change.line >= 0):
        parts.append("on " + listing(tables.lines.texts[k] for k in np.unique(tables.network.line[segments])))
    return " ".join(parts) or "everywhere"


def close_listed(columns: Columns, editor: Editor, base: NetworkTables, feedback: Feedback) -> list[str]:
    """Close the rows of the lines that ``columns`` lists, and give that in words."""
    advice = "Select the segments on the map, and tick Selected features only."
    if not len(columns):
        raise InputError(f"{columns.name} has no rows. {advice}")
    tables, network = editor.tables, editor.tables.network
    listed, cut = _listed(columns, tables)
    if cut.all() or _listed(columns, base)[1].all():
        raise InputError(f"{columns.name} holds every segment, and would close the whole network. {advice}")
    key = "from_station" if columns.has("from_station") and columns.has("to_station") else "link_id"
    columns.fault(~listed, key, f"matches nothing in {tables.columns.name}", "List only rows of that table.")
    columns.check()
    editor.closure |= Closure.of_segments(cut)
    names, lines = tables.stations.names, tables.line_names

    def named(segments: np.ndarray) -> str:
        ends = ((names[network.tail[f]], names[network.head[f]], lines[f]) for f in np.flatnonzero(segments))
        return listing(f"{a} to {b}" + ("" if line is None else f" on {line}") for a, b, line in ends)

    there, back = ways(network)
    one_way = cut & np.isin(back, there[~cut])
    if one_way.any():
        feedback.warn(f"{columns.name}: the way back stays open for {named(one_way)}. To close it, list its row too.")
    return [f"Close {counted(cut.sum(), 'directed segment')}: {named(cut)}."]


def _listed(columns: Columns, tables: NetworkTables) -> tuple[np.ndarray, np.ndarray]:
    """[row] whether it matches, and [segment] whether its row of the lines is listed.

    Ends and line come first, since a copy may number its rows anew. The link_id settles which of several is meant.
    """
    network, links = tables.network, Index(filter(None, tables.segment_links.texts))
    link, own = links.locate(columns.labels("link_id")), links.locate(tables.segment_links)
    if columns.has("from_station") and columns.has("to_station"):
        a, b = (tables.stations.index.locate(columns.labels(name)) for name in ("from_station", "to_station"))
        size = network.station_count
        known, key = np.unique(network.tail * size + network.head, return_inverse=True)
        there, back = (np.where((a < 0) | (b < 0), -1, positions(known, x * size + y)) + 1 for x, y in ((a, b), (b, a)))
        row, f = matches(key + 1, np.append(there, back))
        reverse, row, lines = row >= len(columns), row % len(columns), columns.labels("line")
        fits = (lines.blank[row] | (tables.lines.locate(lines)[row] == network.line[f])) & (
            ~reverse | tables.backward[f]
        )
        row, f = row[fits], f[fits]
        same = (link[row] >= 0) & (link[row] == own[f])
        keep = same | (np.bincount(row, same, len(columns))[row] == 0)
        row, f = row[keep], f[keep]
    elif columns.has("link_id"):
        row, f = matches(own + 2, np.where(link < 0, 0, link + 2))
    else:
        raise InputError(columns.missing("link_id", "a table without from_station and to_station"))
    return np.bincount(row, minlength=len(columns)) > 0, np.isin(tables.row, tables.row[f])
