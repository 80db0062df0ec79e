"""The turns table: bans and penalties from one link onto the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.network.arrays import Network, Turns, matches
from ..columns import Columns
from ..labels import Index, Labels
from ..run import Run

_BANS = ("prohibited", "banned", "forbidden", "prohibit", "ban", "disallowed")


class TurnRows(NamedTuple):
    columns: Columns
    row: np.ndarray  # [turn]


def read_allowed(columns: Columns) -> np.ndarray:
    """[row] by the column of that name, and by any field that says the opposite, such as prohibited."""
    for name in reversed(_BANS):
        columns.find("prohibited", name)
    return columns.flags("allowed", empty=True) & ~columns.flags("prohibited", empty=False)


def read_turns(columns: Columns, network: Network, links: Labels, stations: Index, run: Run) -> tuple[Turns, TurnRows]:
    """``links`` is each segment's link_id. A row without a node holds wherever its two links meet."""
    ends = {name: columns.labels(name, filled=True) for name in ("from_link", "to_link")}
    time = np.where(read_allowed(columns), columns.minutes("time", empty=0.0), np.inf)
    columns.check()
    index = Index(filter(None, links.texts))
    own, (start, end) = index.locate(links) + 1, (index.locate(ids) + 1 for ids in ends.values())
    for name, unknown in (("from_link", start == 0), ("to_link", (end == 0) & (start > 0))):
        problem = "is not a link_id of the lines"
        columns.warn(run, unknown, name, problem, "Those rows are not used.", show=True)
    rows = np.flatnonzero((start > 0) & (end > 0))
    position, e = matches(own, start[rows])
    pair, f = matches(own, end[rows[position]])
    row, e, node = rows[position[pair]], e[pair], columns.labels("node")
    meets = (network.head[e] == network.tail[f]) & (node.blank[row] | (stations.locate(node)[row] == network.head[e]))
    row, e, f = row[meets], e[meets], f[meets]
    apart = (start > 0) & (end > 0) & (np.bincount(row, minlength=len(columns)) == 0)
    cure = "Correct the ids or the links' directions, or filter those rows out."
    columns.fault(apart, "to_link", "does not start where from_link ends", cure, show=True)
    _, first, which = np.unique(e * network.segment_count + f, return_index=True, return_inverse=True)
    twice = np.bincount(row, np.bincount(which, minlength=1)[which] > 1, len(columns)) > 0
    columns.fault(twice, "to_link", "repeats a turn", "Keep one row for each, or tell them apart by node.")
    columns.check()
    _warn_of_idle_rows(columns, run)
    return Turns(e[first], f[first], time[row[first]]), TurnRows(columns, row[first])


def _warn_of_idle_rows(columns: Columns, run: Run) -> None:
    """Other programs write a ban as a bare row, or as one without a time."""
    has_own_fields = len(columns.table.frame.columns) > len(columns.fields)
    weighed = has_own_fields and any(map(run.has, ("cost_model", "attributes", "skim_fields")))
    idle = columns.labels("time").blank
    unstated = columns.labels("allowed").blank.all() and columns.labels("prohibited").blank.all()
    if idle.any() and unstated and not weighed:
        run.warn(
            f'{columns.name} bans nothing: no row says "allowed" or "prohibited", and there is no time in '
            f"{columns.rows(idle)}. Those turns are open and free, U-turns too. To ban them, set allowed to 0."
        )
