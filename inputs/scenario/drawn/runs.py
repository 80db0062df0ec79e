"""The segments and services of drawn lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ....common.errors import InputError
from ....common.palette import COLOUR_FIELDS
from ....common.wording import counted
from ...network.drawn_lines import length_of
from ..draft import Draft
from ..edits import Editor
from .courses import Course
from .drawing import Drawing, NewLine

_WORKED_OUT = ("time", "headway", "dwell", "capacity", "length", "load")


class Way(NamedTuple):
    """A drawn line in one direction. Its capacity is that of a vehicle, or on a road that of the link."""

    line: NewLine
    course: Course

    def minutes(self, drawing: Drawing) -> np.ndarray:
        return np.array([length_of(path) for path in self.course.hops(drawing.points)]) * 0.06 / self.line.speed


def add_segments(draft: Draft, drawing: Drawing, ways: Sequence[Way], fields: dict[str, Any]) -> list[np.ndarray]:
    """One-way rows for the ways of one line, which all get ``fields``. Gives [way][hop] the link_id.

    Ways that share a hop share its row, whose headway is that of them all.
    """
    sheet, lined, hops = draft["lines"], drawing.ground.tables.network.line_count > 0, []
    paths: dict[tuple[int, int], np.ndarray] = {}
    for number, (line, course) in enumerate(ways):
        for a, b, path in zip(course.stations, course.stations[1:], course.hops(drawing.points)):
            metres = length_of(paths.setdefault((a, b), path))
            hops.append(
                (number, list(paths).index((a, b)), metres, line.speed, line.dwell, line.headway, line.capacity)
            )
    way, row, length, speed, dwell, headway, capacity = (np.array(values) for values in zip(*hops))
    km, time, trains = length / 1000, 0.06 * length / speed, 1 / headway
    room = capacity * trains * draft.run.get("period", 60.0) if lined else capacity
    first, links = np.unique(row, return_index=True)[1], draft.new_link_ids(len(paths))
    start, end = drawing.id_values[np.array(list(paths)).T]
    values = {**fields, **_own_fields(draft, drawing, ways[0].line, fields)}
    values = {**values, "link_id": links, "from_station": start, "to_station": end, "direction": 1, "time": time[first]}
    if sheet.columns.has("length"):
        values["length"] = km[first]
    if not np.isnan(room).all():
        values["capacity"] = np.bincount(row, room)
    if lined:
        values.update(line=ways[0].line.name, headway=np.nan_to_num(1 / np.bincount(row, trains)))
    if lined and (dwell.any() or sheet.columns.has("dwell")):
        values["dwell"] = dwell[first]
    if ways[0].line.colour:
        colours = (field for field in sheet.columns.table.frame if str(field).lower() in COLOUR_FIELDS)
        values[next(colours, "color")] = ways[0].line.colour
    rows = sheet.add(values, drawing.ground.shapes(list(paths.values()), sheet.columns))
    if lined and any(max(Counter(course.stations[1:]).values()) > 1 for _, course in ways):
        _state_seats(draft, rows, links, [row[way == number] for number in range(len(ways))], ways)
    return [links[row[way == number]] for number in range(len(ways))]


def _own_fields(draft: Draft, drawing: Drawing, line: NewLine, inherited: dict[str, Any]) -> dict[str, float]:
    """The drawn feature's values of the fields that costs, delays or classes use. Each segment gets them."""
    editor, drawn, found = Editor(draft, drawing.ground.tables), copy(drawing.run.table("new_lines")), {}
    drawn.fields = {}
    for name in (name for name in editor.fields if name not in _WORKED_OUT):
        value = drawn.numbers(name, empty=np.nan, signed=True)[line.row] if drawn.find(name, name) else np.nan
        drawn.check()
        if not np.isnan(value):
            found[name] = value
        elif name in editor.signed and draft["lines"].fields_of(name)[0] not in inherited:
            drawing.run.warn(f'{line.feature} has no "{name}", which the cost model weighs, so it counts as 0.')
    return found


def _state_seats(
    draft: Draft, rows: np.ndarray, links: np.ndarray, runs: list[np.ndarray], ways: Sequence[Way]
) -> None:
    """A line that comes back to a station must not offer a seat across its own loop."""
    onward: dict[int, list[int]] = {}
    for run, (_, course) in zip(runs, ways):
        for hop, following in zip(run, [*run[1:], *run[: course.is_loop]]):
            onward.setdefault(hop, []).append(links[following])
        onward.setdefault(run[-1], [])
    cells = [">".join(map(str, dict.fromkeys(some))) or "-" for some in onward.values()]
    draft["lines"].put(rows[list(onward)], "next_link", np.array(cells, dtype=object))


def add_line(draft: Draft, drawing: Drawing, parts: Sequence[NewLine]) -> None:
    """A new line, or a road. Each of its parts is run as a service of its own."""
    lined = drawing.ground.tables.network.line_count > 0
    _check(draft, drawing, parts, lined)
    ways = [Way(line, course) for line in parts for course in line.ways]
    links = add_segments(draft, drawing, ways, {})
    if draft.has("services"):
        _add_services(draft, drawing, ways, links)
    for line in parts:
        stops, minutes = line.course.stations, Way(line, line.course).minutes(drawing).sum()
        kind = "loop" if line.course.is_loop else "line" if lined else "link"
        kind = f"the one-way {kind}" if line.one_way else f"the {kind}"
        every = f", every {counted(line.headway, 'minute')}" if lined and line.headway > 0 else ""
        draft.told.append(
            f"Add {kind} {line.name}{every}: {drawing.named(stops)}. It runs {minutes * line.speed / 60:,.1f} km at "
            f"{line.speed:g} km/h, in {minutes + lined * line.dwell * (len(stops) - 2):,.1f} minutes."
        )


def _check(draft: Draft, drawing: Drawing, parts: Sequence[NewLine], lined: bool) -> None:
    for line in parts:
        if lined and not line.headway > 0:
            raise InputError(
                f'{line.feature} has no "headway". Give it the minutes between its vehicles, in that field.'
            )
        if draft.base.loading == "user-equilibrium" and np.isnan(line.capacity):
            raise InputError(f'{line.feature} has no "capacity". Give it the flow that it can carry each way.')
    part, station = np.array([(k, station) for k, line in enumerate(parts) for station in line.course.stations]).T
    size = len(parts) + len(drawing.ids)
    pieces = connected_components(coo_matrix((np.ones(len(part)), (part, len(parts) + station)), (size, size)))[1]
    apart = [line for line, piece in zip(parts, pieces) if piece != pieces[0]]
    if lined and apart:
        raise InputError(
            f"{apart[0].feature} has a part ({drawing.named(apart[0].course.stations)}) that shares no stop with the "
            "rest of the line. Join the parts, or give each a name of its own."
        )


def _add_services(draft: Draft, drawing: Drawing, ways: Sequence[Way], links: list[np.ndarray]) -> None:
    sheet, names = draft["services"], []
    taken = set(sheet.columns.labels("service").texts)
    for line, course in ways:
        stem = f"{line.name} {drawing.names[course.stations[0]]} to {drawing.names[course.stations[-1]]}"
        stem = stem.replace(">", " ")  # which would part a list of services
        names.append(
            next(name for name in (stem, *(f"{stem} ({k + 2})" for k in range(len(taken)))) if name not in taken)
        )
        taken.add(names[-1])
    calls = []
    for name, way, own in zip(names, ways, links):
        line, stops = way.line, way.course.stations
        following = [other for other, after in zip(names, ways) if _runs_on(way, after)]
        for k, (station, link, time) in enumerate(zip(stops, [None, *own], [np.nan, *way.minutes(drawing)])):
            last = k == len(stops) - 1
            call = {"service": name, "line": line.name, "sequence": k + 1, "station": drawing.id_values[station]}
            call.update(headway=np.nan if last else line.headway, capacity=line.capacity, time=time, link_id=link)
            onward = following[0] if last and len(following) == 1 else None
            calls.append({**call, "dwell": line.dwell, "board": 1, "alight": 1, "next_service": onward})
    frame = pd.DataFrame(calls)
    needed = [name for name in ("capacity", "next_service") if frame[name].notna().any()]
    sheet.add(frame[[name for name in frame if sheet.columns.has(name) or name in needed]])


def _runs_on(way: Way, after: Way) -> bool:
    """Whether its vehicles go on as the other: round a loop, or onto a part with another speed."""
    ours, theirs = way.course.stations, after.course.stations
    if way.course.is_loop or after.course.is_loop:
        return way is after
    return ours[-1] == theirs[0] and ours[-2] != theirs[1] and way.line.headway == after.line.headway
