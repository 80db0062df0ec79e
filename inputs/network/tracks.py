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

from ...core.network.arrays import Network
from ..columns import Columns
from ..labels import Index, Labels

_PART_OF_ROUTE = re.compile(r".* \(.* - .*\)( \d+)?")  # how Import GTFS names the lines of a split route


def with_tracks(network: Network, columns: Columns, row: np.ndarray) -> Network:
    """``row`` is each segment's row of the lines table."""
    copied, imported = _field(columns, "copy_of"), _field(columns, "route_type") is not None
    has_twins = network.line_count > 0 and (imported or columns.has("next_link"))
    if copied is None and not has_twins:
        return network
    ids = columns.labels("link_id") if columns.has("link_id") else Labels.of(range(1, len(columns) + 1))
    links = Index([*ids.texts, *(copied.texts if copied else ())])
    link = links.locate(ids)[row]
    if copied is not None and not has_twins:
        original = np.where(copied.blank[row], link, links.locate(copied)[row])
        unnamed = np.where((ids.blank & copied.blank)[row], row, -1)
        return _joined(network, np.lexsort((link, original != link)), original, unnamed)
    order = np.lexsort((link, ~network.stops.board))
    route = _routes(columns)[row] if imported else np.full(len(row), -1)
    return _joined(network, order, route, np.where(route < 0, network.line, -1), _repeats(network, order, imported))


def _field(columns: Columns, name: str) -> Labels | None:
    frame = columns.table.frame
    field = columns.table.aliases.get(name, name)
    found = [k for k, own in enumerate(frame.columns) if str(own).lower() == field.lower()]
    return Labels.of(frame.iloc[:, found[0]]) if found else None


def _routes(columns: Columns) -> np.ndarray:
    """[row] a number for its route, if its line is one of several that the import made of it; or else -1."""
    routes, names = _field(columns, "route_id"), columns.labels("line")
    if routes is None:
        return np.full(len(columns), -1)
    split = np.array([bool(_PART_OF_ROUTE.fullmatch(name)) for name in names.texts])
    return np.where(split[names.codes], routes.codes, -1)


def _repeats(network: Network, order: np.ndarray, imported: bool) -> np.ndarray:
    """[segment] how many before it in ``order`` offer riders just the same. No import writes such a row twice."""
    stops = network.stops
    traits = [network.tail, network.head, network.line, stops.board]
    if imported:
        traits += [stops.alight, stops.from_platform, stops.to_platform]
    before = _groups(order, traits).cumcount().sort_index().to_numpy()
    return np.where(stops.board, before, 0)


def _joined(network: Network, order: np.ndarray, *keys: np.ndarray) -> Network:
    """With the segments between two stations that have equal keys on one track: that of the first in ``order``."""
    first = _groups(order, [network.tail, network.head, *keys])["segment"].transform("first").sort_index().to_numpy()
    return replace(network, track=first)


def _groups(order: np.ndarray, keys: list[np.ndarray]) -> Any:
    return pd.DataFrame({"segment": order}, index=order).groupby([key[order] for key in keys], sort=False)
