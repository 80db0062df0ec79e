"""Where a network's stations and directed segments are on the map."""

from __future__ import annotations

import numpy as np

from ...common.errors import InputError, LogitflowError
from ...formats import wkb
from ...formats.crs import run_lengths, transform
from .lines import NetworkTables
from .stations import far_from_stations


def segment_shapes(tables: NetworkTables) -> tuple[np.ndarray | None, str | None]:
    """[segment] WKB in the direction of travel, and the CRS; None if nothing can be placed.

    A row without a line of its own is drawn straight between its stations.
    """
    table, network = tables.columns.table, tables.network
    xy, crs = tables.stations.positions
    if table.geometry is None:
        shapes = wkb.straight_lines(xy[network.tail], xy[network.head])
        return (shapes, crs) if any(shapes) else (None, None)
    try:
        xy = transform(xy, crs, table.crs)
    except LogitflowError:  # the lines can be drawn without the stations
        xy = np.full_like(xy, np.nan)
    shapes, ends, plain = (values[tables.row] for values in (table.geometry, *wkb.line_ends(table.geometry)))
    stations = np.stack([xy[network.tail], xy[network.head]], axis=1)
    along, against = (np.linalg.norm(ends - s, axis=2).sum(axis=1) for s in (stations, stations[:, ::-1]))
    unsure = np.isnan(along) | (along == against) | far_from_stations(ends, stations)
    turn = np.where(unsure, tables.backward, against < along)
    redrawn = (turn != 0) | ~plain
    shapes[redrawn] = wkb.lines(*wkb.vertices(shapes[redrawn], turn[redrawn] != 0))
    undrawn = np.isnan(ends).any(axis=(1, 2))
    shapes[undrawn] = wkb.straight_lines(stations[undrawn, 0], stations[undrawn, 1])
    return (shapes, table.crs) if any(shapes) else (None, None)


def _segment_vertices(tables: NetworkTables) -> tuple[np.ndarray, np.ndarray, str | None]:
    """The vertices of all segments, [segment] how many are its own, and their CRS."""
    shapes, crs = segment_shapes(tables)
    return (*wkb.vertices(np.full(len(tables.row), None) if shapes is None else shapes), crs)


def segment_paths(tables: NetworkTables) -> tuple[list[np.ndarray], str | None]:
    """[segment] the vertices of its shape; none if it cannot be placed. And their CRS."""
    xy, sizes, crs = _segment_vertices(tables)
    return [xy[stop - size : stop] for size, stop in zip(sizes.tolist(), np.cumsum(sizes).tolist())], crs


def segment_lengths(tables: NetworkTables) -> np.ndarray:
    """[segment] km, from the length column or else from the map; NaN where neither tells."""
    lengths = tables.by_segment(lambda columns: columns.numbers("length", empty=np.nan))
    tables.columns.check()
    if np.isnan(lengths).any():
        lengths = np.where(np.isnan(lengths), run_lengths(*_segment_vertices(tables)) / 1000, lengths)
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


def place_positions(tables: NetworkTables) -> tuple[np.ndarray, str | None]:
    """[place, 2] where trips start and end, and their CRS.

    A zone is at the far ends of its connectors if they are drawn, and else amid their stations.
    """
    (xy, crs), connectors = station_positions(tables), tables.network.connectors
    if connectors is None or tables.connector_rows is None:
        return xy, crs
    points, (columns, row) = xy[connectors.station], tables.connector_rows
    if columns.table.geometry is not None:
        ends = transform(wkb.line_ends(columns.table.geometry)[0][row].reshape(-1, 2), columns.table.crs, crs)
        start, end = ends[::2], ends[1::2]
        far = np.where((np.hypot(*(start - points).T) >= np.hypot(*(end - points).T))[:, None], start, end)
        points = np.where(np.isnan(far), points, far)
    sums = np.column_stack([np.bincount(connectors.zone, axis) for axis in points.T])
    return sums / np.bincount(connectors.zone)[:, None], crs


def point_shapes(xy: np.ndarray) -> np.ndarray | None:
    return None if np.isnan(xy).all() else wkb.point_column(xy)


def to_metres(xy: np.ndarray, crs: str | None, metres: str | None, name: str) -> np.ndarray:
    """Points of the layer ``name`` in the system ``metres``, as from `local_metres`. Each must have a place there."""
    xy = transform(xy, crs, metres)
    if not np.isfinite(xy).all():
        raise InputError(f"{name}: some coordinates do not fit the layer's coordinate system. Set its CRS.")
    return xy
