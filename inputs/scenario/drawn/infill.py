"""Infill stops: new stations on the old lines that run beside them."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ....common.wording import listing
from ....core.network.arrays import NONE, Network
from ....formats.planar import project
from ...network.drawn_lines import length_of
from ..draft import Draft
from ..edits import Editor
from .calls import NewCall, insert_calls, set_calls
from .courses import Course
from .drawing import Drawing
from .extension import lines_named

_ALONGSIDE = 1.5  # an express has a stopping train beside it if that one's way is at most this much longer


class Cut(NamedTuple):
    """A segment in pieces. The arrays are indexed by piece, in the direction of travel."""

    stations: list[int]  # from its tail to its head
    share: np.ndarray  # of its length
    row: np.ndarray
    link: np.ndarray

    def turned(self) -> Cut:
        return Cut(self.stations[::-1], self.share[::-1], self.row[::-1], self.link[::-1])


def add_infill_stops(draft: Draft, drawing: Drawing) -> set[int]:
    """Cut the rows of the lines, and give their services the calls. Gives the stations that became stops."""
    stops: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for station in drawing.new:
        for segment, place in _beside(drawing, station).items():
            stops[segment].append((place, station))
    if not stops:
        return set()
    editor = Editor(draft, drawing.ground.tables)
    cuts = _cut_rows(draft, drawing, stops)
    dwell = _usual_dwells(editor.tables.network)
    _share_out(editor, cuts, dwell)
    _keep_seats(editor, cuts)
    _keep_turns(editor, cuts)
    _keep_copies(editor, drawing, cuts)
    _add_calls(editor, drawing, cuts, dwell)
    draft["lines"].take(np.argsort(_places(len(draft["lines"]), cuts), kind="stable"))
    _tell(draft, drawing, cuts, dwell)
    return {station for cut in cuts.values() for station in cut.stations[1:-1]}


def _beside(drawing: Drawing, station: int) -> dict[int, float]:
    """The segments that stop at a new station, and its place along each.

    A station that lies beyond a segment's end is on it only if it has no drawn line. A line's own extension
    does not make it stop twice.
    """
    ground, net = drawing.ground, drawing.ground.tables.network
    xy, owner = ground.vertices
    along, gap = project(drawing.points[station], xy[:-1], xy[1:])
    edges = np.flatnonzero((owner[:-1] == owner[1:]) & (gap <= drawing.snap))
    edges = edges[np.argsort(gap[edges], kind="stable")]
    near, first = np.unique(owner[edges], return_index=True)
    edges, (start, stop) = edges[first], np.searchsorted(owner, [near, near + 1])
    place = edges - start + along[edges]
    at_end = (place < 1e-9) | (place > stop - start - 1 - 1e-9)
    usable = net.through[net.tail[near]] & net.through[net.head[near]] & (net.tail != net.head)[near]
    drawn = [line.name for line in drawing.lines if station in line.course.stations]
    extended = [old for name in drawn for old in lines_named(ground.tables, name)]
    usable &= (~at_end | (not drawn and at_end.all())) & ~np.isin(net.line[near], extended)
    near, place, gap = near[usable], place[usable], gap[edges[usable]]
    pair = np.minimum(net.tail, net.head)[near] * net.station_count + np.maximum(net.tail, net.head)[near]
    found = {}
    for line in np.unique(net.line[near]):
        own = np.flatnonzero(net.line[near] == line)
        if net.line_count:
            own = own[~_express(net, ground.stations, near[own])]
        pairs: set[int] = set()
        for k in own[np.lexsort((pair[own], gap[own].round(1)))]:
            taken = near[own[np.isin(pair[own], list(pairs))]]
            follows = net.tail[near[k]] in net.head[taken] or net.head[near[k]] in net.tail[taken]
            if not pairs or pair[k] in pairs or (net.line_count and not follows):
                pairs.add(pair[k])
                found[int(near[k])] = float(place[k])
    return found


def _express(net: Network, xy: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Whether each of some segments of one line runs past the stations of another of them."""
    own = net.line == net.line[near[0]]
    a, b = np.unique(np.column_stack([net.tail[own], net.head[own]]), axis=0).astype(np.int32).T
    metres = csr_matrix((np.nan_to_num(np.hypot(*(xy[a] - xy[b]).T)) + 1e-6, (a, b)), shape=(net.station_count,) * 2)
    tail, head = net.tail[near], net.head[near]
    length = np.hypot(*(xy[tail] - xy[head]).T)
    by_other = dijkstra(metres, indices=tail)[:, tail] + length + dijkstra(metres, indices=head)[:, head].T
    return ((by_other <= _ALONGSIDE * length[:, None]) & (length < length[:, None])).any(axis=1)


def _usual_dwells(net: Network) -> np.ndarray:
    """[line] the median over its stops."""
    hops = net if net.services is None or net.dwell.any() else net.services.hops
    stopping = pd.Series(np.where(hops.stops.board, hops.dwell, np.nan)).groupby(hops.line).median()
    return stopping.reindex(range(max(net.line_count, 1))).fillna(0.0).to_numpy()


def _cut_rows(draft: Draft, drawing: Drawing, stops: dict[int, list[tuple[float, int]]]) -> dict[int, Cut]:
    """By segment. The piece at a row's from_station stays that row, with its link_id."""
    ground, sheet, tables = drawing.ground, draft["lines"], drawing.ground.tables
    net, by_row = tables.network, {tables.row[segment]: segment for segment in stops}
    copied = np.repeat(list(by_row), [len(stops[segment]) for segment in by_row.values()])
    links = draft.new_link_ids(len(copied))
    added, whole, paths = sheet.add({"link_id": links}, like=copied), {}, []
    for row, segment in by_row.items():
        path, (places, stations) = ground.path(segment), zip(*sorted(stops[segment]))
        course = Course(path, [0.0, *places, len(path) - 1.0], [net.tail[segment], *stations, net.head[segment]])
        course = course.turned() if tables.backward[segment] else course
        metres = np.array([length_of(course.between(*ends)) for ends in zip(course.places, course.places[1:])]) + 1e-9
        own = np.array([tables.link_ids[row], *links[copied == row]], dtype=object)
        whole[row] = Cut(course.stations, metres / metres.sum(), np.append(row, added[copied == row]), own)
        paths += course.hops(drawing.points)
    rows = np.concatenate([cut.row for cut in whole.values()])
    start, end = np.array([hop for cut in whole.values() for hop in zip(cut.stations, cut.stations[1:])]).T
    sheet.set(rows, from_station=drawing.id_values[start], to_station=drawing.id_values[end])
    if sheet.columns.table.geometry is not None:
        sheet.columns.table.geometry[rows] = ground.shapes(paths, sheet.columns)
    segments = np.flatnonzero(np.isin(tables.row, copied)).tolist()
    return {k: whole[tables.row[k]].turned() if tables.backward[k] else whole[tables.row[k]] for k in segments}


def _share_out(editor: Editor, cuts: dict[int, Cut], dwell: np.ndarray) -> None:
    """What adds up along a route is shared by length, and what holds at a segment's end stays at that end."""
    sheet, tables, net = editor.draft["lines"], editor.tables, editor.tables.network
    pieces = [(k, row, share, n) for k, cut in cuts.items() for n, (row, share) in enumerate(zip(cut.row, cut.share))]
    segment, row, share, number = (np.array(values) for values in zip(*pieces))
    back, first, last = tables.backward[segment], number == 0, np.append(number[1:] == 0, True)
    leading = ~back | (np.bincount(tables.row)[tables.row[segment]] == 1)  # the way that speaks for its row
    for name in (*filter(sheet.columns.has, ("time", "fixed_cost", "length", "dwell")), *editor.signed):
        old = editor.values(name)[segment]
        new = np.where(first, old, dwell[net.line[segment]]) if name == "dwell" else old * share
        for side, own in ((0, ~back), (1, back)) if len(sheet.fields_of(name)) > 1 else ((None, leading),):
            sheet.put(row[own], name, new[own], side)
    for name, outer in (("from_platform", np.where(back, last, first)), ("to_platform", np.where(back, first, last))):
        if sheet.columns.has(name):
            sheet.put(row[~outer], name, None)
    for name, outer in (("board", first), ("alight", last)):  # a twin stays shut, since another row is open
        shut = pd.Series(~getattr(net.stops, name)[segment]).groupby(
            [v[segment] for v in (net.line, net.tail, net.head)]
        )
        sheet.put(row[~outer & shut.transform("all").to_numpy()], name, 1)


def _keep_seats(editor: Editor, cuts: dict[int, Cut]) -> None:
    """Riders stay seated from piece to piece, and beyond just where they did."""
    sheet, tables, stops = editor.draft["lines"], editor.tables, editor.tables.network.stops
    if not sheet.columns.has("next_link"):
        return
    e, f = stops.seated.T
    touched = np.isin(tables.row, tables.row[np.append(list(cuts), e[np.isin(f, list(cuts))])])
    one_way, onward = np.bincount(tables.row) == 1, defaultdict(list)
    for segment in np.flatnonzero(touched).tolist():
        row, cut = tables.row[segment], cuts.get(segment)
        if cut and (stops.stated[segment] or one_way[row]):
            for piece, link in zip(cut.row, cut.link[1:]):
                onward[piece].append(link)
        if stops.stated[segment]:
            beyond = (cuts[k].link[0] if k in cuts else tables.link_ids[tables.row[k]] for k in f[e == segment])
            onward[cut.row[-1] if cut else row].extend(beyond)
    cells = [">".join(map(str, dict.fromkeys(links))) or "-" for links in onward.values()]
    sheet.put(np.array(list(onward), dtype=np.int64), "next_link", np.array(cells, dtype=object))


def _keep_turns(editor: Editor, cuts: dict[int, Cut]) -> None:
    """A turn stays at its junction, and so goes to the piece that ends there."""
    tables, turns = editor.tables, editor.tables.network.turns
    if turns is None or tables.turns is None:
        return
    sheet, row, links = editor.draft["turns"], tables.turns.row, tables.link_ids[tables.row]
    own = np.isin(row, row[np.isin(turns.from_segment, list(cuts)) | np.isin(turns.to_segment, list(cuts))])
    e, f = turns.from_segment[own], turns.to_segment[own]
    ends = {
        "from_link": pd.Series([cuts[k].link[-1] if k in cuts else links[k] for k in e]),
        "to_link": pd.Series([cuts[k].link[0] if k in cuts else links[k] for k in f]),
        "node": tables.stations.index.values[tables.network.head[e]],
    }
    sheet.add(ends, like=row[own])
    sheet.drop(row[own])


def _keep_copies(editor: Editor, drawing: Drawing, cuts: dict[int, Cut]) -> None:
    """A street's copy holds traffic that has begun a banned run of turns, which must not change to another here."""
    draft, net = editor.draft, editor.tables.network
    if net.line_count or net.turns is None:
        return
    for segment, cut in cuts.items():
        if net.twin[segment]:
            draft["lines"].put(cut.row, "copy_of", pd.Series(list(cuts[net.track[segment]].link)))
        for other in (k for k in cuts if k != segment and net.track[k] == net.track[segment]):
            ends = {"from_link": pd.Series(list(cut.link[:-1])), "to_link": pd.Series(list(cuts[other].link[1:]))}
            draft["turns"].add({**ends, "node": drawing.id_values[cut.stations[1:-1]], "allowed": 0})


def _add_calls(editor: Editor, drawing: Drawing, cuts: dict[int, Cut], dwell: np.ndarray) -> None:
    calls, services = editor.tables.calls, editor.tables.network.services
    if calls is None or services is None:
        return
    sheet, hops, new, arrivals = editor.draft["services"], services.hops, [], []
    start, linked = np.flatnonzero(calls.leaving != NONE), ~sheet.columns.labels("link_id").blank
    timed = ~sheet.columns.labels("time").blank
    for hop in np.flatnonzero(np.isin(services.segment, list(cuts))):
        cut, arrival = cuts[services.segment[hop]], calls.row[start[hop] + 1]
        times = hops.time[hop] * cut.share if timed[arrival] else np.full(len(cut.share), np.nan)
        links = cut.link if linked[arrival] else [None] * len(cut.link)
        stop = {"dwell": dwell[hops.line[hop]], "board": 1, "alight": 1, "platform": None, "next_service": None}
        for k, station in enumerate(drawing.id_values[cut.stations[1:-1]]):
            new.append(NewCall(start[hop], k + 1, {"station": station, "time": times[k], "link_id": links[k], **stop}))
        arrivals.append((arrival, times[-1], links[-1]))
    last = pd.DataFrame(arrivals, columns=["row", "time", "link_id"])
    set_calls(sheet, last.row.to_numpy(dtype=np.int64), time=last.time.to_numpy(), link_id=last.link_id.to_numpy())
    insert_calls(sheet, calls, new)


def _places(count: int, cuts: dict[int, Cut]) -> np.ndarray:
    """[row] a key that sorts the pieces of a row together."""
    key = np.arange(count)
    for cut in cuts.values():
        key[cut.row] = cut.row.min()
    return key


def _tell(draft: Draft, drawing: Drawing, cuts: dict[int, Cut], dwell: np.ndarray) -> None:
    tables, net = drawing.ground.tables, drawing.ground.tables.network
    for station in drawing.new:
        own = sorted((k for k, cut in cuts.items() if station in cut.stations), key=tables.row.__getitem__)
        if not own:
            continue
        lines, name = np.unique(net.line[own]), drawing.names[station]
        between = f"between {drawing.names[net.tail[own[0]]]} and {drawing.names[net.head[own[0]]]}"
        if not net.line_count:
            draft.told.append(f"Make {name} a junction {between}.")
            continue
        draft.told.append(f"Make {name} an infill stop on {listing(tables.lines.texts[k] for k in lines)}, {between}.")
        undelayed = listing(tables.lines.texts[k] for k in lines[dwell[lines] == 0])
        if undelayed:
            draft.run.warn(
                f"The stop at {name} delays nobody on {undelayed}, since the other stops there have no dwell. To count "
                "the delay, set its dwell in CHANGES."
            )
