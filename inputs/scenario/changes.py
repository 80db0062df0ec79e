"""A scenario's table of changes, and its list of segments to close."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.wording import counted, listing
from ...core.network.arrays import NONE, matches, positions
from ...core.scenario.stretches import street, stretch
from ...formats.units import MINUTES_PER_UNIT
from ...formats.values import parse_minutes, parse_numbers
from ...spec.algorithms.scenario import ACTIONS
from ...spec.schema import SIDES, plain_name
from ..columns import Columns
from ..labels import Index
from ..network.lines import NetworkTables
from .differences import cut_from, from_to, same_segments, segment_names, warn_of_ways_back
from .draft import Draft
from .edits import Editor
from .sheet import DURATIONS

_AT_DEPARTURE = ("headway", "dwell")  # at a station alone, these change only on the segments that leave it


@dataclass
class _Change:
    action: str
    line: int  # NONE for any, like the stations and the side
    station: int
    to_station: int
    link: str
    field: str
    side: int
    value: float


def apply_changes(draft: Draft) -> None:
    """Make the run's CHANGES in turn, and then close what they and CLOSED close."""
    run, editor = draft.run, Editor(draft)
    cut = np.zeros(editor.tables.network.segment_count, dtype=bool)
    whole = cut_from(draft.before, editor.tables, same_segments(draft.before, editor.tables))
    if run.has("changes"):
        cut |= _make_changes(run.table("changes"), editor, whole, run)
    if run.has("closed"):
        listed = _to_close(run.table("closed"), editor.tables, draft.before, whole, run)
        draft.told.append(f"Close {segment_names(editor.tables, listed)}.")
        cut |= listed
    editor.close(cut)


def _make_changes(columns: Columns, editor: Editor, whole: np.ndarray, feedback: Feedback) -> np.ndarray:
    """Gives [segment] those to close. The link_id of a segment that is in pieces still names them all."""
    tables, network, told = editor.tables, editor.tables.network, editor.draft.told
    changes, cut = _read(columns, editor), np.zeros(network.segment_count, dtype=bool)
    _warn_of_unread(columns, feedback)
    links = np.array([tables.segment_links.text(), np.append(editor.draft.before.segment_links.text(), "")[whole]])
    found = [network.on_track(_segments(change, tables, links, feedback)) for change in changes]
    cure = "Check that the line calls at the station, and that one line joins both ends of a stretch."
    columns.fault(np.array([not segments.any() for segments in found]), "action", "matches nothing", cure)
    columns.check()
    for row, (change, segments) in enumerate(zip(changes, found)):
        feedback.step()
        where, count = _where(change, tables, segments), counted((segments & ~network.twin).sum(), "directed segment")
        if change.action != "close":
            field, multiply = change.field, change.action == "multiply"
            old = editor.values(field)[segments]
            editor.draft.changed.add(field)
            if not editor.edit(field, segments, change.value, multiply=multiply):
                feedback.warn(columns.describe(np.arange(len(changes)) == row, "value", "changes nothing", ""))
            if field != "capacity" and (old > 0).all():
                verb, how = "Change", from_to(field, old, editor.values(field)[segments])
            else:
                verb, how = change.action.capitalize(), f"{'by' if multiply else 'to'} {change.value:,g}"
            told.append(f"{verb} the {field.replace('_', ' ')} {where} {how} ({count}).")
        elif change.station >= 0 > change.to_station:
            editor.pass_by(segments & (network.tail == change.station), segments & (network.head == change.station))
            told.append(f"Pass without stopping {where}.")
        else:
            cut |= segments
            told.append(f"Close the way {where} ({count}).")
    return cut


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
    links, ids = columns.labels("link_id"), Index(filter(None, tables.segment_links.texts))
    link = np.array([*ids.texts, ""], dtype=object)[ids.locate(links)]
    columns.fault((link == "") & ~links.blank, "link_id", "matches nothing in the network", "Correct it.", show=True)
    everything = closing & lines.blank & anywhere & (to_station < 0) & links.blank
    columns.fault(everything, "action", "would close the whole network", "Name a line, a station or a link_id.")
    columns.fault(closing & ~names.blank, "field", "is given for close", "Clear it, or use set or multiply.")
    meant = [editor.field(text) if text else ("", NONE) for text in names.texts]
    field, side = np.array(meant, dtype=object)[names.codes].T
    cure = f"Use one of {listing(editor.fields, most=20)}."
    columns.fault(editing & names.blank, "field", "is empty", cure)
    unknown = editing & ~names.blank & (field == "")
    columns.fault(unknown, "field", "matches nothing that can be changed", cure, show=True)
    value = _values(columns, (action == "set") & np.isin(field, DURATIONS))
    columns.fault(editing & ~np.isfinite(value), "value", "is not a number", "Fill it in.")
    signed = np.isin(field, editor.signed)
    columns.fault(editing & (value < 0) & ~signed, "value", "is negative", "Correct it.")
    never = editing & (value == 0) & np.isin(field, ("headway", "capacity"))
    columns.fault(never, "value", "is 0 for a headway or capacity", "To stop the trains, use close.")
    columns.check()
    return [_Change(*row) for row in zip(action, line, station, to_station, link, field, side, value)]


def _warn_of_unread(columns: Columns, feedback: Feedback) -> None:
    """A column that is missing means any, so one under another name would make a change wider than it was meant."""
    missing = [name for name in ("line", "station", "to_station") if not (columns.has(name) or columns.has("link_id"))]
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


def _segments(change: _Change, tables: NetworkTables, links: np.ndarray, feedback: Feedback) -> np.ndarray:
    network, names = tables.network, tables.stations.names
    found = (network.line == change.line) | (change.line < 0)
    if change.link:
        found &= (links == change.link).any(axis=0)
    sided = (change.side == NONE) | (tables.backward == change.side)
    if change.station < 0:
        return found & sided
    leaving, arriving = network.tail == change.station, network.head == change.station
    if change.to_station < 0:
        return found & sided & (leaving if change.field in _AT_DEPARTURE else leaving | arriving)
    if change.link or not network.line_count:
        return _streets(change, tables, found, feedback) & sided
    lines, found = np.unique(network.line[found & (leaving | arriving)]), np.zeros_like(found)
    for line in lines:
        segments, other = stretch(network, network.line == line, change.station, change.to_station)
        found |= segments
        if other:
            feedback.warn(
                f"Line {tables.lines.texts[line]} has a second way between {names[change.station]} and "
                f"{names[change.to_station]}, by {listing(names[other[1:-1]])}. Only the quickest is changed; give "
                "the other rows of its own."
            )
    return found & sided


def _streets(change: _Change, tables: NetworkTables, among: np.ndarray, feedback: Feedback) -> np.ndarray:
    """The links that join two nodes. Says where it had to choose."""
    network, names = tables.network, tables.stations.names
    found, by = street(network, among, change.station, change.to_station)
    ends, own = f"{names[change.station]} and {names[change.to_station]}", found & ~network.twin
    links = listing(dict.fromkeys(tables.segment_links.text()[own]), most=10)
    if by:
        feedback.warn(
            f"No link joins {ends}, so the change is made to the quickest way, by {listing(names[by])} (link_id "
            f"{links}). If you mean another, name its links in a link_id column."
        )
    elif np.bincount(network.tail[own]).max(initial=0) > 1:
        feedback.warn(
            f"Parallel links join {ends} (link_id {links}), and the change is made to all. For one of them, name it "
            "in a link_id column."
        )
    return found


def _where(change: _Change, tables: NetworkTables, segments: np.ndarray) -> str:
    names, parts = tables.stations.names, []
    if change.to_station >= 0:
        parts.append(f"between {names[change.station]} and {names[change.to_station]}")
    elif change.station >= 0:
        parts.append(f"at {names[change.station]}")
    if change.link:
        parts = [f"on link {change.link}", *(parts or [f"({segment_names(tables, segments)})"])]
    elif change.side != NONE:
        parts.append(f"in the direction {SIDES[change.side]}")
    if len(tables.lines) and not change.link and (parts or change.line >= 0):
        parts.append("on " + listing(tables.lines.texts[k] for k in np.unique(tables.network.line[segments])))
    return " ".join(parts) or "everywhere"


def _to_close(
    columns: Columns, tables: NetworkTables, base: NetworkTables, whole: np.ndarray, feedback: Feedback
) -> np.ndarray:
    """[segment] the tracks of the rows of the lines that ``columns`` lists, with all their pieces."""
    advice = "Select the segments on the map, and tick Selected features only."
    if not len(columns):
        raise InputError(f"{columns.name} has no rows. {advice}")
    (listed, cut), (in_base, of_base) = _listed(columns, tables), _listed(columns, base)
    if (whole != NONE).any():
        listed, cut = listed | in_base, cut | np.append(of_base, False)[whole]
    if cut.all() or of_base.all():
        raise InputError(f"{columns.name} holds every segment, and would close the whole network. {advice}")
    key = "from_station" if columns.has("from_station") and columns.has("to_station") else "link_id"
    columns.fault(~listed, key, f"matches nothing in {tables.columns.name}", "List only rows of that table.")
    columns.check()
    cut = tables.network.on_track(cut)
    warn_of_ways_back(tables, cut, columns.name, "list", feedback)
    return cut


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
