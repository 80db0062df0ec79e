"""Which rows of the lines table are one piece of track or street.

Import OpenStreetMap copies a street for the traffic that has begun a banned run of turns, and names the original in
``copy_of``. Import GTFS gives a route several rows between two stations: for riders who are only carried through, for
platforms and stopping rules, and for each line that the route is split into.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...core.network.arrays import Network
from ..columns import Columns
from ..labels import Index, Labels

_PART_OF_ROUTE = re.compile(r".* \(.* - .*\)( \d+)?")  # how Import GTFS names the lines of a split route


def with_tracks(network: Network, columns: Columns, row: np.ndarray, feedback: Feedback) -> Network:
    """``row`` is each segment's row of the lines table. Segments are taken to be tracks of their own so far."""
    track = _tracks(columns, row, [network.tail, network.head], network.line, network.stops.board)
    network = replace(network, track=track)
    if not network.twin.any():
        return network
    if network.line_count:
        return replace(network, load=most_on_track(network, network.load))
    for name in ("time", "fixed_cost"):
        own = getattr(network, name)
        differs = np.bincount(row, (own != own[track]) & (own > 0), len(columns)) > 0
        cure = "They are one street, so the original's value holds. Edit that row."
        columns.warn(feedback, differs, name, 'is not that of the row in "copy_of"', cure)
    # A trip that could start on a copy would have each of its routes twice.
    stops = replace(network.stops, board=network.stops.board & ~network.twin)
    return replace(network, time=network.time[track], fixed_cost=network.fixed_cost[track], stops=stops)


def flow_tracks(columns: Columns) -> np.ndarray:
    """[row] the row that stands for its track, in a table that carries the fields of the lines, as the flows do."""
    rows, board = np.arange(len(columns)), _field(columns, "board")
    if not (columns.has("from_station") and columns.has("to_station")):
        return rows
    start, end, line = (columns.labels(name).codes for name in ("from_station", "to_station", "line"))
    return _tracks(columns, rows, [start, end], line, rows >= 0 if board is None else board.text() != "0")


def most_on_track(network: Network, values: np.ndarray) -> np.ndarray:
    """[segment] for a value that is of the whole track on whichever row has it, such as a train's load."""
    most = values.copy()
    np.fmax.at(most, network.track[network.twin], values[network.twin])
    return most[network.track]


def _tracks(
    columns: Columns, row: np.ndarray, ends: list[np.ndarray], line: np.ndarray, board: np.ndarray
) -> np.ndarray:
    """[segment] the one that stands for its track: the original street, or the first that riders board."""
    copied, imported = _field(columns, "copy_of"), _field(columns, "route_type") is not None
    has_twins = (imported or _field(columns, "next_link") is not None) and not columns.labels("line").blank.all()
    if copied is None and not has_twins:
        return np.arange(len(row))
    ids = columns.labels("link_id") if columns.has("link_id") else Labels.of(range(1, len(columns) + 1))
    links = Index([*ids.texts, *(copied.texts if copied else ())])
    link = links.locate(ids)[row]
    if copied is not None and not has_twins:
        original = np.where(copied.blank[row], link, links.locate(copied)[row])
        unnamed = np.where((ids.blank & copied.blank)[row], row, -1)
        return _first(np.lexsort((link, original != link)), [*ends, line, original, unnamed])

    # No import writes two rows that offer riders just the same, so those are parallel tracks.
    order = np.lexsort((link, ~board))
    stops = [_field(columns, name) for name in ("alight", "from_platform", "to_platform") if imported]
    offer = [*ends, line, board, *(labels.codes[row] for labels in stops if labels)]
    parallel = _groups(order, offer).cumcount().sort_index().to_numpy() * board
    route = _routes(columns)[row] if imported else np.full(len(row), -1)
    return _first(order, [*ends, route, np.where(route < 0, line, -1), parallel])


def _field(columns: Columns, name: str) -> Labels | None:
    """A column of the schema, or else a field that bears just this name."""
    frame, field = columns.table.frame, columns.fields.get(name, columns.table.aliases.get(name, name))
    found = [k for k, own in enumerate(frame.columns) if str(own).lower() == field.lower()]
    return Labels.of(frame.iloc[:, found[0]]) if found else None


def _routes(columns: Columns) -> np.ndarray:
    """[row] a number for its route, if its line is one of several that the import made of it; or else -1."""
    routes, names = _field(columns, "route_id"), columns.labels("line")
    if routes is None:
        return np.full(len(columns), -1)
    split = np.array([bool(_PART_OF_ROUTE.fullmatch(name)) for name in names.texts])
    return np.where(split[names.codes], routes.codes, -1)


def _first(order: np.ndarray, keys: list[np.ndarray]) -> np.ndarray:
    """[segment] the first in ``order`` that has the same keys."""
    return _groups(order, keys)["segment"].transform("first").sort_index().to_numpy(dtype=np.int64)


def _groups(order: np.ndarray, keys: list[np.ndarray]) -> Any:
    return pd.DataFrame({"segment": order}, index=order).groupby([key[order] for key in keys], sort=False)
