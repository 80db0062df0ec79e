"""Which segments of two networks are the same, and how the rest differ, in words."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...common.wording import counted, listing
from ...core.network.arrays import NONE
from ...core.scenario.stretches import paired, ways_back
from ...formats.values import typed
from ..columns import Columns
from ..labels import Index, Labels
from ..network.lines import NetworkTables
from .edits import Editor
from .sheet import DURATIONS

# How the rows of a table are named: by which columns, and as what.
_KEYS = {
    "stations": (("station_id",), "station"),
    "transfers": (("station", "to_station"), "transfer"),
    "services": (("service",), "service"),
    "connectors": (("zone", "station"), "connector"),
    "turns": (("from_link", "to_link"), "turn"),
}


def same_segments(base: NetworkTables, other: NetworkTables, by_id: bool = True) -> np.ndarray:
    """[segment of the other] the base's with the same ends and line, or `NONE`.

    Parallel ones pair by link_id, time or order; by time first unless the ids are known to stay put.
    """
    old, new, size = base.network, other.network, base.network.station_count
    station = base.stations.index.positions(other.stations.index.texts)
    lined = len(base.lines) and len(other.lines)
    a, b = station[new.tail], station[new.head]
    was_on, on = (old.line, base.lines.positions(other.lines.texts)[new.line]) if lined else (0, 0 * new.line)
    keys = (was_on * size + old.tail) * size + old.head, (on * size + a) * size + b
    keys[1][(a < 0) | (b < 0) | (on < 0)] = NONE
    if all(len(np.unique(key[key != NONE])) == np.count_nonzero(key != NONE) for key in keys):
        return paired(*keys, [])
    ids = Index(base.segment_links.texts)
    link, time = (ids.locate(base.segment_links), ids.locate(other.segment_links)), (old.time, new.time)
    return paired(*keys, [[link, time], [link], [time]] if by_id else [[link, time], [time], [link]])


def cut_from(base: NetworkTables, other: NetworkTables, same: np.ndarray) -> np.ndarray:
    """[segment of the other] the base's that it is a piece of, or `NONE`. ``same`` is from `same_segments`.

    A segment is in pieces if it is gone, and its line now joins its ends by new stations alone.
    """
    old, new, whole = base.network, other.network, np.full(len(same), NONE)
    station = base.stations.index.positions(other.stations.index.texts)
    fresh = ~np.isin(station, np.append(old.tail, old.head))
    leaving = defaultdict(list)
    for f in np.flatnonzero((same == NONE) & (fresh[new.tail] | fresh[new.head])):
        leaving[new.line[f], new.tail[f]].append(f)
    place, line = other.stations.index.positions(base.stations.index.texts), other.lines.positions(base.lines.texts)
    for e in np.setdiff1d(np.arange(old.segment_count), same) if leaving else ():
        on, start, end = line[old.line[e]] if len(line) else 0, place[old.tail[e]], place[old.head[e]]
        ways: dict[int, list[int]] = {start: []}
        for here in (reached := [start]):
            for f in sorted(leaving[on, here], key=lambda f: new.twin[f] != old.twin[e]):
                there = new.head[f]
                if whole[f] == NONE and there not in ways and (fresh[there] or there == end):
                    ways[there] = [*ways[here], f]
                    reached.extend([there] if there != end else [])
        whole[ways.get(end, [])] = e
    return whole


def way_back(tables: NetworkTables) -> np.ndarray:
    """[segment] see `ways_back`."""
    return ways_back(tables.network, tables.row, Index(tables.segment_links.texts).locate(tables.segment_links))


def segment_names(tables: NetworkTables, segments: np.ndarray) -> str:
    """The first few tracks, in the order of the rows: "Bank – Angel on Red", or "Bank to Angel" for one way."""
    network, names, lines = tables.network, tables.stations.names, tables.line_names
    marked = np.flatnonzero(segments & ~(network.twin & segments[network.track]))
    marked = marked[np.lexsort((tables.backward[marked], tables.row[marked]))]
    ways = dict.fromkeys(zip(network.tail[marked].tolist(), network.head[marked].tolist(), lines[marked]))
    told: dict[tuple, str] = {}
    for a, b, line in ways:
        if (b, a, line) not in told:
            told[a, b, line] = f"{names[a]} {'–' if (b, a, line) in ways else 'to'} {names[b]}"
    on = {line for _, _, line in told}
    if len(on) == 1:
        return listing(told.values()) + "".join(f" on {line}" for line in on if line is not None)
    return listing(f"{text} on {line}" for (_, _, line), text in told.items())


def warn_of_ways_back(tables: NetworkTables, cut: np.ndarray, name: str, verb: str, feedback: Feedback) -> None:
    if cut.any():
        one_way = cut & ~np.append(cut, True)[way_back(tables)]
        if one_way.any():
            named = segment_names(tables, one_way)
            feedback.warn(f"{name}: the way back stays open for {named}. To close it, {verb} its row too.")


def from_to(field: str, old: np.ndarray, new: np.ndarray) -> str:
    """ "from 10 to 5 minutes", or "from 4–8 to 2–4" where they vary."""
    spans = (
        "–".join(dict.fromkeys(f"{v:,.0f}" if v >= 1000 else f"{v:.3g}" for v in (x.min(), x.max())))
        for x in (old, new)
    )
    return "from {} to {}".format(*spans) + " minutes" * (field in DURATIONS)


def line_differences(before: Editor, after: Editor) -> list[str]:
    """What a copy of the lines adds, closes and changes, line by line."""
    base, tables = before.tables, after.tables
    old, network, told = same_segments(base, tables), tables.network, []
    headway, fresh = after.values("headway"), base.lines.positions(tables.lines.texts) < 0
    for line in np.unique(network.line[old == NONE]):
        added = (old == NONE) & (network.line == line)
        if len(tables.lines) and fresh[line]:
            every = f", every {headway[added].max():.3g} minutes" * bool(headway[added].any())
            told.append(f"Add a line{every}: {segment_names(tables, added)}.")
        else:
            told.append(f"Add {segment_names(tables, added)}.")
    gone = ~np.isin(np.arange(base.network.segment_count), old)
    if gone.any():
        told.append(f"Close {segment_names(base, gone)}.")
    for field in after.fields:
        then, now = np.append(before.values(field), np.nan)[old], after.values(field)
        changed = ~np.isclose(then, now, rtol=1e-9) & ~np.isnan(then + now) & (after.draft["lines"].columns.has(field))
        for line in np.unique(network.line[changed]):
            after.draft.changed.add(field)
            own = changed & (network.line == line)
            whole = len(tables.lines) and changed[network.line == line].all()
            where = f"on {tables.lines.texts[line]}" if whole else f"of {segment_names(tables, own)}"
            told.append(f"Change the {field} {where} {from_to(field, then[own], now[own])}.")
    return told


def row_differences(keyword: str, before: Columns | None, after: Columns) -> list[str]:
    """What a copy of another table adds, removes and changes."""
    shared = [name for name in after.fields if ":" not in name and (before is None or before.has(name))]
    old, new = ({} if columns is None else _rows(columns, _KEYS[keyword][0], shared) for columns in (before, after))
    found = {
        "Add": [key for key in new if key not in old],
        "Remove": [key for key in old if key not in new],
        "Change": [key for key in new if key in old and new[key] != old[key]],
    }
    names = dict(zip(after.labels("station_id").text(), after.labels("name").text()))
    return [
        f"{verb} {counted(len(keys), _KEYS[keyword][1])}: {listing(names.get(key) or key for key in keys)}."
        for verb, keys in found.items()
        if keys
    ]


def _rows(columns: Columns, key: tuple[str, ...], shared: list[str]) -> dict[str, set[tuple[str, ...]]]:
    cells = (Labels.of(pd.Series(typed(columns.cells(name), columns.table.decimal))).text() for name in shared)
    rows = defaultdict(set)
    for named, row in zip(zip(*(columns.labels(name).text() for name in key)), zip(*cells)):
        rows[" to ".join(filter(None, named))].add(row)
    return rows
