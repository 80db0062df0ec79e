"""Services for the new lines that have none, which then run at their own headways."""

from __future__ import annotations

import numpy as np

from ...common.wording import listing
from ...core.network.arrays import NONE
from ...core.network.topology.segments import Moves
from ..network.lines import NetworkTables
from .draft import Draft
from .edits import Editor


def add_services(draft: Draft, tables: NetworkTables) -> None:
    """Riders may stay aboard just where they could without a table of services."""
    sheet, net = draft["services"], tables.network
    run_by = tables.lines.locate(sheet.columns.labels("line"))
    lines = np.setdiff1d(np.flatnonzero(draft.before.lines.positions(tables.lines.texts) < 0), run_by)
    if not len(lines):
        return
    runs, onward = _runs(tables, np.isin(net.line, lines))
    taken, names = set(sheet.columns.labels("service").texts), []
    for run in runs:
        line = tables.lines.texts[net.line[run[0]]]
        names.append(next(name for n in range(1, len(taken) + 2) if (name := f"{line} {n}") not in taken))
        taken.add(names[-1])
    sizes = [len(run) + 1 for run in runs]
    leaving, arriving = np.concatenate([[*run, NONE] for run in runs]), np.concatenate([[NONE, *run] for run in runs])
    last, platforms = leaving == NONE, np.array([*tables.platforms.texts, None], dtype=object)
    segment = np.where(last, arriving, leaving)
    calls = {
        "service": np.repeat(np.array(names, dtype=object), sizes),
        "line": tables.lines.values[net.line[segment]],
        "sequence": np.concatenate([np.arange(1, size + 1) for size in sizes]),
        "station": tables.stations.index.values[np.where(last, net.head[segment], net.tail[segment])],
        "headway": np.where(net.headway > 0, net.headway, np.nan)[segment],
        "link_id": tables.link_ids[tables.row[np.where(arriving == NONE, leaving, arriving)]],
    }
    vehicle = Editor(draft, tables).values("capacity") * net.headway / draft.run.get("period", 60.0)
    rare = {
        "dwell": (np.where(last, 0.0, net.dwell[segment]), 0.0),
        "capacity": (np.where(vehicle > 0, vehicle, np.nan)[segment], np.nan),
        "board": (last | net.stops.board[segment], True),
        "alight": ((arriving == NONE) | net.stops.alight[arriving], True),
        "platform": (platforms[np.where(last, net.stops.to_platform[segment], net.stops.from_platform[segment])], None),
    }
    calls.update(
        {name: values for name, (values, usual) in rare.items() if ((values != usual) & (values == values)).any()}
    )
    rows = sheet.add(calls)
    following = np.array([">".join(names[k] for k in some) for some in onward], dtype=object)
    sheet.set(rows[last][following != ""], next_service=following[following != ""])
    draft.run.info(f"No service is given for {listing(tables.lines.texts[k] for k in lines)}: its own headway holds.")


def _runs(tables: NetworkTables, among: np.ndarray) -> tuple[list[list[int]], list[list[int]]]:
    """The marked segments, strung together as far as the next fork or junction; and the runs that follow each."""
    net = tables.network
    moves = Moves(net, np.arange(net.segment_count))
    e = moves.usable[among[moves.usable]]
    position, f = moves.at(net.tail, net.head[e])
    segments, e = e.tolist(), e[position]
    seated = moves.seated(e, f, np.full(len(e), NONE)) & among[f]
    e, f = e[seated], f[seated]
    single = (np.bincount(e)[e] == 1) & (np.bincount(f)[f] == 1)
    single &= net.stops.to_platform[e] == net.stops.from_platform[f]
    after, runs = dict(zip(e[single].tolist(), f[single].tolist())), []
    inner, free = set(after.values()), set(segments)
    for first in sorted(segments, key=inner.__contains__):  # a ring has no start, and so comes last
        run = []
        while first in free:
            free.remove(first)
            run.append(first)
            first = after.get(first, NONE)
        runs += [run] * bool(run)
    starts = {run[0]: k for k, run in enumerate(runs)}
    return runs, [[starts[k] for k in f[e == run[-1]].tolist()] for run in runs]
