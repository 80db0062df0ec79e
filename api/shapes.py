"""Where a network's stations and directed segments are on the map."""

from __future__ import annotations

import numpy as np

from ..errors import LogitflowError
from ..formats import wkb
from ..formats.crs import path_lengths, transform
from .network import NetworkTables


def segment_paths(tables: NetworkTables) -> tuple[list[np.ndarray], str | None]:
    """[segment] its vertices in the direction of travel; none if it cannot be placed. And their CRS.

    A row without a line of its own is drawn straight between its stations.
    """
    table, network = tables.columns.table, tables.network
    xy, crs = tables.stations.positions
    if table.geometry is None:
        ends = np.stack([xy[network.tail], xy[network.head]], axis=1)
        return [pair if known else pair[:0] for pair, known in zip(ends, ~np.isnan(ends).any(axis=(1, 2)))], crs
    try:
        xy = transform(xy, crs, table.crs)
    except LogitflowError:  # the lines can be drawn without the stations
        xy = np.full_like(xy, np.nan)
    drawn = [wkb.path(shape) for shape in table.geometry]
    nowhere = np.full((2, 2), np.nan)
    ends = np.array([(path[0], path[-1]) if len(path) > 1 else nowhere for path in drawn])[tables.row]
    stations = np.stack([xy[network.tail], xy[network.head]], axis=1)
    along, against = (np.linalg.norm(ends - s, axis=2).sum(axis=1) for s in (stations, stations[:, ::-1]))
    turn = np.where(np.isnan(along) | (along == against), tables.backward, against < along)
    paths = []
    for row, turned, straight in zip(tables.row.tolist(), turn.tolist(), stations):
        if len(drawn[row]) > 1:
            paths.append(drawn[row][::-1] if turned else drawn[row])
        else:
            paths.append(straight[:0] if np.isnan(straight).any() else straight)
    return paths, table.crs


def segment_shapes(tables: NetworkTables) -> tuple[np.ndarray | None, str | None]:
    """[segment] WKB, and the CRS; None if nothing can be placed."""
    if tables.columns.table.geometry is None:
        xy, crs = tables.stations.positions
        shapes = wkb.straight_lines(xy[tables.network.tail], xy[tables.network.head])
    else:
        paths, crs = segment_paths(tables)
        shapes = wkb.column(map(wkb.line, paths))
    return (shapes, crs) if any(shapes) else (None, None)


def segment_lengths(tables: NetworkTables) -> np.ndarray:
    """[segment] km, from the length column or else from the map; NaN where neither tells."""
    lengths = tables.columns.numbers("length", empty=np.nan)[tables.row]
    tables.columns.check()
    if np.isnan(lengths).any():
        paths, crs = segment_paths(tables)
        lengths = np.where(np.isnan(lengths), path_lengths(paths, crs) / 1000, lengths)
    return lengths


def station_positions(tables: NetworkTables) -> tuple[np.ndarray, str | None]:
    """[station, 2] from the stations table, or failing that from the ends of the lines. And their CRS."""
    xy, crs = tables.stations.positions
    if np.isnan(xy).all() and tables.columns.table.geometry is not None:
        xy = xy.copy()
        paths, crs = segment_paths(tables)
        for tail, head, path in zip(tables.network.tail, tables.network.head, paths):
            if len(path):
                xy[tail], xy[head] = path[0], path[-1]
    return xy, crs


def point_shapes(xy: np.ndarray) -> np.ndarray | None:
    return None if np.isnan(xy).all() else wkb.column(map(wkb.point, xy[:, 0], xy[:, 1]))
