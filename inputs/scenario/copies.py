"""Edited copies of the tables. A row that a copy keeps is the same link, and one that it lacks is closed."""

from __future__ import annotations

from typing import cast

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.wording import listing
from ...core.network.arrays import NONE, matches
from ...formats.crs import transform
from ...spec.algorithms.scenario import COPIES
from ...spec.kinds import TableInput
from ...spec.schema import NO_FIELD, Column
from ..columns import Columns
from ..labels import Index, Labels
from ..network.geometry import point_shapes, station_positions
from ..network.lines import BOTH_WAYS, NetworkTables, network_of
from ..network.stations import read_stations
from ..run import Run
from .differences import line_differences, row_differences, same_segments, segment_names, warn_of_ways_back
from .draft import Draft, directions_of, has_ids, quiet
from .edits import Editor, cut_services, rename_ids
from .own_services import add_services
from .sheet import DURATIONS, Sheet

_HARMLESS = ("link_id", "length", "load", "name", "x", "y")  # if a copy lacks them; loads are warned of apart


def use_copies(draft: Draft) -> None:
    run = draft.run
    draft.copied = [keyword for keyword, parameter in COPIES.items() if run.has(parameter.keyword)]
    if "connectors" in draft.copied and not run.has("connectors"):
        raise InputError("SCENARIO_CONNECTORS needs CONNECTORS, since both sides must have the same kind of places.")
    if "services" in draft.copied and not draft.base.platforms and not draft.has("services"):
        draft.copied.remove("services")  # the run says that it ignores them
    original, copies = draft.copy(), {keyword: _read_copy(run, keyword) for keyword in draft.copied}
    draft.sheets.update({keyword: Sheet(columns) for keyword, columns in copies.items()})
    if "connectors" in draft.copied:
        draft.in_minutes(draft["connectors"])
    if "services" in draft.copied:
        _open_old_ends(draft)
    if "stations" in draft.copied and draft.has("connectors"):
        _drop_connectors(draft)
    if "lines" in draft.copied:
        _use_lines(draft, original)
        draft.told += line_differences(Editor(original), Editor(draft))
    for keyword in draft.copied:
        if keyword != "lines":
            draft.told += row_differences(
                keyword, run.table(keyword) if original.has(keyword) else None, copies[keyword]
            )


def _read_copy(run: Run, keyword: str) -> Columns:
    """With the same choice of fields as its original. A dialog names them all, but a copy may lack some."""
    parameter, own = cast(TableInput, run.spec.parameters[keyword.upper()]), COPIES[keyword]
    optional = [field.keyword for field in parameter.fields if field.column and not field.column.required]
    try:
        table = run.replaced(**dict.fromkeys(optional, NO_FIELD)).read(keyword, run[own.keyword]).table
        there = [NO_FIELD, *table.frame.columns, *table.aliases]
        gone = (key for key in optional if not Column(run[key] or "", "", two_sided=True).candidates(there))
        columns = run.replaced(**dict.fromkeys(gone)).read(keyword, table)
    except InputError as error:
        raise InputError(f"{own.name}: {error}") from None
    columns.name = f"scenario {columns.name}"
    run.summarise(own.keyword, columns)
    had = run.table(keyword).fields if run.has(keyword) else {}
    lacking = [
        f'"{c.name}"' for c in parameter.schema.columns if c.name in had and c.name not in (*columns.fields, *_HARMLESS)
    ]
    if lacking:
        run.warn(f"{columns.name} has no {listing(lacking)}, unlike the base. That alone may change the results.")
    return columns


def _open_old_ends(draft: Draft) -> None:
    """Earlier imports bar boarding at every service's last call. Where a service now runs on from there, that goes."""
    sheet, before = draft["services"], draft.before
    if before.calls is None or not len(sheet):
        return
    calls, table, last = before.calls, before.match_services(sheet.columns), before.calls.leaving == NONE
    if draft.run.table("services").flags("board", empty=True)[calls.row[last]].any():
        return
    service = table.names.locate(Labels.of(calls.service))
    ends, others = ({*zip(service[some], calls.station[some])} for some in (last, ~last))
    barred = [
        k for k in table.start[~table.board[table.start]] if (table.service[k], table.station[k]) in ends - others
    ]
    sheet.put(table.row[barred], "board", 1)


def _drop_connectors(draft: Draft) -> None:
    """Those to a station that is deleted."""
    ids, stations = draft["connectors"].columns.labels("station"), read_stations(draft["stations"].columns)
    draft["connectors"].drop((stations.index.locate(ids) < 0) & (draft.before.stations.index.locate(ids) >= 0))


def _use_lines(draft: Draft, original: Draft) -> None:
    before, lines = draft.before, draft["lines"]
    if not draft.has("stations"):
        _add_stations(draft)
    after, old = _matched(draft)
    direction = _kept_directions(before, after, old)
    lines.set(slice(None), direction=direction)
    if (direction != directions_of(after)).any():
        after, old = _matched(draft)
    gone = before.network.on_track(~np.isin(np.arange(before.network.segment_count), old))
    twins = np.append(gone, False)[old]
    if twins.any():
        draft.run.info(f"Closed too, as the same tracks as deleted rows: {segment_names(after, twins)}.")
        Editor(draft, after).close(twins)
        after, old = _matched(draft)
    warn_of_ways_back(before, gone, lines.columns.name, "delete", draft.run)
    if draft.has("services"):
        cut_services(draft["services"], before.match_services(draft["services"].columns), gone)
    _keep_ids(draft, after, old)
    if before.network.twin.any() or (draft.has("services") and "services" not in draft.copied):
        _follow_changes(draft, Editor(original))
    if draft.has("services") and (before.lines.positions(after.lines.texts) < 0).any():
        add_services(draft, _network(draft))


def _network(draft: Draft) -> NetworkTables:
    """Of the lines and stations alone."""
    stations = read_stations(draft["stations"].columns) if draft.has("stations") else None
    return network_of(draft["lines"].columns, stations, None, quiet(draft.run))


def _matched(draft: Draft) -> tuple[NetworkTables, np.ndarray]:
    after = _network(draft)
    return after, same_segments(draft.before, after, by_id=has_ids(draft.before.columns) and has_ids(after.columns))


def _add_stations(draft: Draft) -> None:
    """Where only the lines tell of the stations, the scenario has those of both sides."""
    own = _network(draft)
    new = draft.before.stations.index.positions(own.stations.index.texts) < 0
    (xy, crs), stations = station_positions(own), draft["stations"]
    shapes = point_shapes(transform(xy[new], crs, stations.columns.table.crs)) if new.any() else None
    stations.add({"station_id": own.stations.index.values[new]}, shapes)


def _kept_directions(before: NetworkTables, after: NetworkTables, old: np.ndarray) -> np.ndarray:
    """[row] Where none is stated, a one-way row stays one although its reverse is deleted."""
    direction, one_way = directions_of(after), np.append(directions_of(before)[before.row] != BOTH_WAYS, False)
    alone = (after.by_row(one_way[old]) == 2) & after.columns.labels("direction").blank
    alone &= after.by_row(np.append(before.columns.labels("direction").blank[before.row], False)[old]) == 2
    return np.where(alone, 1, direction)


def _keep_ids(draft: Draft, after: NetworkTables, old: np.ndarray) -> None:
    """Give the copy's rows their ids in the base, unless they have their own; and make the other tables fit."""
    before, lines, numbered = draft.before, draft["lines"], not has_ids(after.columns)
    own, was = Labels.of(pd.Series(after.link_ids)).text(), np.full(len(lines), NONE)
    kept = np.flatnonzero(old != NONE)
    kept = kept[np.argsort(~after.backward[kept], kind="stable")]  # a row's own direction has the last word
    was[after.row[kept]] = before.row[old[kept]]
    ids = before.link_ids[was].astype(object)
    unnamed = (own == "") | numbered
    fresh = unnamed & ((was == NONE) | (np.isin(Labels.of(ids).text(), own[~unnamed])))
    ids[fresh] = draft.new_link_ids(np.count_nonzero(fresh))
    if numbered:
        lines.forget("link_id")
    lines.set(unnamed, link_id=ids[unnamed].astype(np.int64 if before.link_ids.dtype.kind == "i" else object))
    now, then = lines.columns.labels("link_id").text(), before.segment_links.text()
    moves = sorted(zip(then[old[kept]], now[after.row[kept]]), key=lambda move: move[0] == move[1])
    names = {**dict.fromkeys(set(then) - set(now[was == NONE]), ""), **dict(moves)}
    if draft.has("services") and (numbered or "services" not in draft.copied):
        rename_ids(draft["services"], "link_id", names)
    rename_ids(lines, "next_link", dict.fromkeys(set(then) - set(now), ""), none="-")
    if draft.has("turns"):
        _fit_turns(draft, after, names, dict(zip(own, now)))


def _fit_turns(draft: Draft, after: NetworkTables, names: dict[str, str], own: dict[str, str]) -> None:
    """``names`` and ``own`` give the ids that the links now have, by those of the base and those of the copy."""
    sheet = draft["turns"]
    met = _meeting(sheet.columns, draft.before)
    if "turns" in draft.copied:
        fitting = _meeting(sheet.columns, after)
        if has_ids(after.columns) or fitting.sum() >= met.sum():
            named = {*sheet.columns.labels("from_link").texts, *sheet.columns.labels("to_link").texts}
            if met.all() and any(own.get(link, link) != link for link in named):
                draft.run.warn(
                    f"{sheet.columns.name}: its links are taken as numbered in {after.columns.name}, although they "
                    "would fit the base's numbers too. To leave no doubt, give the lines a link_id field."
                )
            names = own
    for column in ("from_link", "to_link"):
        rename_ids(sheet, column, names)
    sheet.drop(met & ~_meeting(sheet.columns, _network(draft)))


def _meeting(turns: Columns, tables: NetworkTables) -> np.ndarray:
    """[row] whether the links that it names meet."""
    network, index, node = tables.network, Index(filter(None, tables.segment_links.texts)), turns.labels("node")
    own = index.locate(tables.segment_links) + 2
    start, end = (np.where(k < 0, 0, k + 2) for k in (index.locate(turns.labels(c)) for c in ("from_link", "to_link")))
    row, e = matches(own, start)
    pair, f = matches(own, end[row])
    row, at = row[pair], network.head[e[pair]]
    meets = (at == network.tail[f]) & (node.blank[row] | (tables.stations.index.locate(node)[row] == at))
    return np.bincount(row, meets, len(turns)) > 0


def _follow_changes(draft: Draft, original: Editor) -> None:
    """What the copy does to a row happens to its whole track, and in proportion to the base's services on it."""
    editor = Editor(draft, _network(draft))
    old, track = same_segments(draft.before, editor.tables), draft.before.network.track
    values = {f: _spread(editor, f, original.values(f), old, track) for f in editor.fields if f != "length"}
    if draft.has("services") and "services" not in draft.copied:
        _reach_services(draft["services"], editor.tables, values)


def _spread(editor: Editor, field: str, was: np.ndarray, old: np.ndarray, track: np.ndarray) -> np.ndarray:
    """Change the twins that the copy left alone like their track. Gives [2, segment] the values then and now."""
    then, now = np.append(was, np.nan)[old], editor.values(field)
    changed, track = (then != now) & ~np.isnan(then + now), np.append(track, len(track))[old]
    model = np.full(len(was) + 1, NONE)
    model[track[changed]] = np.flatnonzero(changed)
    model = model[track]
    new = np.where((model != NONE) & ~changed, _in_proportion(then, then[model], now[model]), now)
    editor.write(field, now, new)
    return np.array([then, new])


def _in_proportion(own: np.ndarray, then: np.ndarray, now: np.ndarray) -> np.ndarray:
    scaled = own * np.divide(now, then, out=np.ones(len(own)), where=(then > 0) & ~np.isnan(now))
    return np.where((then == 0) & (now > 0), now, scaled)


def _reach_services(sheet: Sheet, after: NetworkTables, values: dict[str, np.ndarray]) -> None:
    table = after.match_services(sheet.columns)
    start, segment = table.start[table.segment != NONE], table.segment[table.segment != NONE]
    headways, rooms = values["headway"], values["capacity"]  # the lines' capacity is that of all the period's trains
    timed = (headways > 0).all(axis=0) & (rooms[0] != rooms[1])
    values = {**values, "capacity": rooms * np.where(timed, headways, 1.0)}
    for field in (*DURATIONS, "capacity"):
        call = start + (field == "time")
        own = getattr(table, field)[call]
        new = _in_proportion(own, *values[field][:, segment])
        changed = (new != own) & ~np.isnan(new)
        sheet.put(table.row[call[changed]], field, new[changed])
