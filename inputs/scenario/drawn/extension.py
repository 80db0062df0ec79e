"""A drawn line that bears an old one's name, and takes its vehicles further."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....common.errors import InputError
from ....common.wording import counted, listing
from ....core.network.arrays import NONE, matches, run_starts
from ....core.network.topology.platforms import hops_of
from ....core.network.topology.segments import Moves
from ...labels import Labels, loose
from ...network.lines import NetworkTables
from ..draft import Draft
from ..edits import Editor, rename_ids
from .calls import NewCall, insert_calls, set_calls
from .courses import Course
from .drawing import Drawing, NewLine
from .runs import Way, add_segments

_MOSTLY = 0.8  # of their stations are shared by two lines that are each other's way back


@dataclass
class _End:
    """Where a line's vehicles finish, or set out."""

    line: int
    station: int
    arriving: bool
    hops: np.ndarray  # their last, or first
    segments: np.ndarray  # of those hops
    calls: np.ndarray  # empty without services


def lines_named(tables: NetworkTables, name: str) -> list[int]:
    """The line, or else those that Import GTFS made of a route with that name."""
    if tables.lines.find(name) >= 0:
        return [tables.lines.find(name)]
    if "route" not in tables.columns.table.frame or not len(tables.lines):
        return []
    routes = Labels.of(tables.columns.table.frame["route"])
    named = np.array([loose(text) == loose(name) for text in routes.texts])[routes.codes]
    return np.unique(tables.network.line[named[tables.row]]).tolist()


def extend_lines(draft: Draft, drawing: Drawing, lines: list[NewLine]) -> None:
    """One drawn line may start where another has just ended."""
    while lines:
        left = [line for line in lines if not _extend(draft, drawing, line)]
        if len(left) == len(lines):
            raise InputError("\n".join(_extends_nothing(draft.tables, line) for line in left))
        lines = left


def _extends_nothing(tables: NetworkTables, line: NewLine) -> str:
    named = lines_named(tables, line.name)
    ends = dict.fromkeys(end.station for end in line_ends(tables) if end.line in named)
    cure = f"To extend it, start at {listing(tables.stations.names[list(ends)], most=8)}. " if ends else ""
    return (
        f"{line.feature} has the name of an old line, but does not start where that one ends. {cure}For a branch or "
        "another line, give it a name of its own."
    )


def _extend(draft: Draft, drawing: Drawing, line: NewLine) -> bool:
    """False if it starts at no end of its namesake. It may be drawn towards that end."""
    tables = draft.tables
    drawn, every = drawing.numbers(tables), line_ends(tables)
    for course, outward in ((line.course, True), (line.course.turned(), False)):
        gaps = np.hypot(*(drawing.points[drawn] - drawing.points[course.stations[0]]).T)
        near = sorted((end for end in every if gaps[end.station] <= drawing.snap), key=lambda end: gaps[end.station])
        ends = [end for old in lines_named(tables, line.name) for end in _nearest(near, old)]
        if line.one_way:
            ends = [end for end in ends if end.arriving == outward]
        elif len({end.arriving for end in ends}) == 1:
            ends += _way_back(tables, drawing, line, ends[0], near)
        if ends:
            break
    else:
        return False
    editor, new, trains = Editor(draft, tables), [], 0.0
    for end in ends:
        onward = course._replace(stations=[drawn[end.station], *course.stations[1:]])
        way = _way(editor, line, end, onward if end.arriving else onward.turned())
        links = add_segments(draft, drawing, [way], _fields_of_line(drawing.ground.tables, end.line))[0]
        _stay_seated(editor, end, links, line.dwell)
        new += _calls(editor, drawing, end, way, links)
        trains += (end.arriving == ends[0].arriving) / way.line.headway
    if tables.calls is not None:
        insert_calls(draft["services"], tables.calls, new)
    _tell(editor, drawing, Way(line, course), ends, 1 / trains)
    return True


def line_ends(tables: NetworkTables) -> list[_End]:
    """A vehicle that goes on as another line ends here, and one that goes on as the same line does not."""
    net, calls, found = tables.network, tables.calls, []
    services = hops_of(net)
    hops, every = services.hops, np.arange(services.hops.segment_count)
    on_line = np.append(hops.head, hops.tail) * max(net.line_count, 1) + np.tile(hops.line, 2)
    arrives, leaves = np.split(np.unique(on_line, return_inverse=True)[1], 2)
    e, f = matches(leaves, arrives)
    seated = Moves(hops, every).seated(e, f, np.full(len(e), NONE)) & (hops.head[f] != hops.tail[e])
    for arriving, inner, at in ((True, e[seated], hops.head), (False, f[seated], hops.tail)):
        outer = np.setdiff1d(every, inner)
        call = None if calls is None else np.flatnonzero((calls.arriving if arriving else calls.leaving) != NONE)
        for (line, station), own in pd.Series(outer).groupby([hops.line[outer], at[outer]]).indices.items():
            here = outer[own]
            at_calls = here[:0] if call is None else call[here]
            found.append(_End(line, station, arriving, here, services.segment[here], at_calls))
    return found


def _nearest(near: list[_End], line: int) -> list[_End]:
    """Of ends in order of distance, one for each direction: buses may arrive and leave on two sides of a street."""
    own = {end.arriving: end for end in reversed(near) if end.line == line}
    return [own[arriving] for arriving in (True, False) if arriving in own]


def _way_back(tables: NetworkTables, drawing: Drawing, line: NewLine, end: _End, near: list[_End]) -> list[_End]:
    """Some feeds give each direction a name of its own. Nothing if that other name is drawn too."""
    net, found = tables.network, []

    def stations(old: int) -> set[int]:
        return {*net.tail[net.line == old], *net.head[net.line == old]}

    for other in dict.fromkeys(own.line for own in near):
        ends, ours, theirs = _nearest(near, other), stations(end.line), stations(other)
        if [own.arriving for own in ends] == [not end.arriving]:
            found.append((len(ours & theirs) / len(ours | theirs), ends[0]))
    shared, back = max(found, key=lambda entry: entry[0], default=(0.0, end))
    if shared >= _MOSTLY:
        return [] if any(back.line in lines_named(tables, other.name) for other in drawing.lines) else [back]
    if not any(other is not line and other.name == line.name for other in drawing.lines):
        lacking = f"{'starts' if end.arriving else 'ends'} at {tables.stations.names[end.station]}"
        drawing.run.warn(
            f"{line.feature} is extended one way only, since none of its services {lacking}. If the way back has "
            "another name, draw it under that name too."
        )
    return []


def _way(editor: Editor, line: NewLine, end: _End, course: Course) -> Way:
    """With the headway of the vehicles that end here, and their capacity unless one is drawn."""
    tables, net = editor.tables, editor.tables.network
    neighbours = (net.tail if end.arriving else net.head)[end.segments]
    segments = end.segments[np.unique(neighbours, return_index=True)[1]]
    share = np.ones(len(segments))
    if net.services is not None:
        hops = net.services.hops
        each = np.divide(1.0, hops.headway, out=np.zeros(hops.segment_count), where=hops.headway > 0)
        along = (hops.tail == net.tail[segments, None]) & (hops.head == net.head[segments, None])
        along &= hops.line == end.line
        share = np.divide(along[:, end.hops] @ each[end.hops], along @ each, out=share, where=along @ each > 0)
    with np.errstate(divide="ignore", invalid="ignore"):  # a line without a headway has no wait
        trains = share / net.headway[segments]
        vehicle = editor.values("capacity")[segments] @ share / trains.sum() / editor.draft.run.get("period", 60.0)
    capacity = line.capacity if line.capacity > 0 else vehicle or np.nan
    headway = 1 / trains.sum() or np.nan
    return Way(replace(line, name=tables.lines.values[end.line], headway=headway, capacity=capacity), course)


def _fields_of_line(tables: NetworkTables, line: int) -> dict[str, Any]:
    """The user's own fields that describe a whole line, such as its colour or mode."""
    columns, lines = tables.columns, tables.network.line
    known, found = [field for column, field in columns.fields.items() if ":" not in column], {}
    first = np.unique(lines, return_index=True)[1]  # [line] a segment
    for field, cells in columns.table.frame.drop(columns=known).items():
        codes = pd.factorize(cells)[0][tables.row]
        if (codes == codes[first[lines]]).all() and codes[first[line]] >= 0:
            found[str(field)] = cells.iloc[tables.row[first[line]]]
    return found


def _stay_seated(editor: Editor, end: _End, links: np.ndarray, dwell: float) -> None:
    """In the lines, where next_link may have ended the ride. The old terminus becomes a stop like the new ones."""
    sheet, tables, net = editor.draft["lines"], editor.tables, editor.tables.network
    if end.arriving:
        own = (net.line == end.line) & (net.head == end.station) & np.isin(net.tail, net.tail[end.segments])
        rows = np.unique(editor.row[own & net.stops.stated])
        before = sheet.columns.labels("next_link").text()[rows]
        cells = [str(links[0]) if cell in ("", "-") else f"{cell}>{links[0]}" for cell in before]
        sheet.put(rows, "next_link", np.array(cells, dtype=object))
        return
    if sheet.columns.has("next_link"):
        first = dict.fromkeys(map(str, tables.link_ids[tables.row[end.segments]]))
        sheet.put([len(sheet) - 1], "next_link", ">".join(first))
    standing = editor.values("dwell")
    own = np.isin(np.arange(net.segment_count), end.segments) & (standing == 0)
    if dwell and own.any():
        editor.write("dwell", standing, np.where(own, dwell, standing))


def _calls(editor: Editor, drawing: Drawing, end: _End, way: Way, links: np.ndarray) -> list[NewCall]:
    """Open the services' end calls both ways, and give those that go beyond them."""
    calls, services = editor.tables.calls, editor.tables.network.services
    if calls is None or services is None:
        return []
    sheet, line, rows = editor.draft["services"], way.line, calls.row[end.calls]
    _stop_running_on(editor, end, line)
    headway, minutes = services.hops.headway[end.hops], way.minutes(drawing)
    vehicle = calls.capacity[end.calls - end.arriving]
    drawn = next(other.capacity for other in drawing.lines if other.row == line.row)
    if drawn > 0:
        vehicle = np.full(len(rows), drawn)
        sheet.put(rows, "capacity", vehicle if end.arriving else calls.capacity[end.calls])
    set_calls(sheet, rows, board=1, alight=1)
    if end.arriving:
        set_calls(sheet, rows, headway=headway, capacity=vehicle, dwell=line.dwell)
    else:
        dwell = services.hops.dwell[end.hops]
        set_calls(sheet, rows, time=minutes[-1], link_id=links[-1], dwell=np.where(dwell > 0, dwell, line.dwell))
    stops = list(enumerate(zip(drawing.id_values[way.course.stations], [np.nan, *minutes], [None, *links])))
    new = []
    for call, every, room in zip(end.calls, headway, vehicle):
        for k, (station, time, link) in stops[1:] if end.arriving else stops[:-1]:
            values = {"station": station, "time": time, "link_id": link, "dwell": line.dwell, "capacity": room}
            values.update(headway=every if k < len(links) else np.nan, platform=None, next_service=None)
            new.append(NewCall(call, k if end.arriving else k - len(links), values))
    return new


def _stop_running_on(editor: Editor, end: _End, line: NewLine) -> None:
    """A vehicle that goes further cannot also turn round here, or go on as another line."""
    sheet, calls = editor.draft["services"], editor.tables.calls
    if calls is None or not sheet.columns.has("next_service"):
        return
    before = sheet.columns.labels("next_service").text()
    if end.arriving:
        bounds = run_starts(calls.service)
        service = np.searchsorted(bounds, np.arange(len(calls.row)), side="right")
        sheet.put(calls.row[np.isin(service, service[end.calls])], "next_service", None)
    else:
        rename_ids(sheet, "next_service", dict.fromkeys(map(str, calls.service[end.calls]), ""))
    if (before != sheet.columns.labels("next_service").text()).any():
        editor.draft.run.warn(
            f"{line.feature}: vehicles no longer run on from one service to another at "
            f"{editor.tables.stations.names[end.station]}, so riders who stayed seated there now change."
        )


def _tell(editor: Editor, drawing: Drawing, way: Way, ends: list[_End], headway: float) -> None:
    line, stops, minutes = way.line, way.course.stations, way.minutes(drawing).sum()
    names = " and ".join(dict.fromkeys(editor.tables.lines.texts[end.line] for end in ends))
    every = f", every {counted(round(headway, 1), 'minute')} as today" if headway > 0 else ""
    editor.draft.told.append(
        f"Extend {names} from {drawing.names[stops[0]]} to {drawing.named(stops[1:])}{every}. That adds "
        f"{minutes * line.speed / 60:,.1f} km at {line.speed:g} km/h, and "
        f"{minutes + line.dwell * (len(stops) - 1):,.1f} minutes."
    )
    if abs(line.headway - headway) > 0.1 * headway:
        editor.draft.run.warn(
            f"{line.feature} extends an old line, so it runs at that one's headway of {headway:.3g} minutes, not at "
            f"{line.headway:g}. To run the whole line more or less often, use CHANGES."
        )
