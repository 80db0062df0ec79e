"""The lines table that is built from drawn lines, and the stations that it leaves out."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...common.wording import counted_ids
from ...formats import wkb
from ...formats.crs import transform
from ...formats.planar import project
from ...formats.table import Table
from ...inputs.columns import listing
from ...inputs.network.drawn_lines import Trace, length_of
from ...inputs.network.drawn_network import DrawnNetwork
from ...inputs.network.geometry import point_shapes


def segment_table(network: DrawnNetwork, segments: list[tuple[Trace, int]]) -> Table:
    drawn, stations, crs = network.drawn, network.stations, network.crs
    start, end = (np.array([getattr(found, side) for found, _ in segments]) for side in ("start", "end"))
    row = np.array([found.feature for found, _ in segments])
    length = np.array([length_of(found.xy) for found, _ in segments]) / 1000
    ids = stations.index.values
    own = {
        "link_id": np.arange(1, len(row) + 1),
        "from_station": ids[start],
        "to_station": ids[end],
        "line": network.names[row],
        "direction": [way for _, way in segments],
        "time": 60 * length / network.speed[row],
        "length": length,
    }
    carried = drawn.table.fields_to_carry(
        [drawn.fields[name] for name in ("line", "direction") if drawn.has(name)], own
    )
    frame = pd.concat([pd.DataFrame(own), carried.iloc[row].reset_index(drop=True)], axis=1)
    paths = np.split(
        transform(np.vstack([found.xy for found, _ in segments]), network.metres, crs),
        np.cumsum([len(f.xy) for f, _ in segments])[:-1],
    )
    at = transform(*stations.positions, crs)
    for path, a, b in zip(paths, start, end):
        path[0], path[-1] = at[a], at[b]  # exactly, so that lines on shared track are seen to share it
    return Table(frame, wkb.column(map(wkb.line, paths)), crs, "lines")


def stations_left_out(network: DrawnNetwork, segments: list[tuple[Trace, int]], feedback: Feedback) -> np.ndarray:
    """The stations at which no segment starts or ends. Warns of them, and of lines without a segment."""
    stations = network.stations
    left = np.setdiff1d(np.arange(len(stations)), [(found.start, found.end) for found, _ in segments])
    if len(left):
        feedback.warn(
            f"No line stops at {counted_ids(stations.names[left], 'station')}. The UNSNAPPED output lists them."
        )
    idle = sorted(set(network.names) - {network.names[found.feature] for found, _ in segments})
    if idle:
        feedback.warn(f"These lines pass fewer than two stations, and are left out: {listing(idle)}.")
    return left


def unsnapped_table(network: DrawnNetwork, left: np.ndarray) -> Table:
    stations, (xy, crs) = network.stations, network.stations.positions
    edges = np.vstack([np.hstack([part.xy[:-1], part.xy[1:]]) for parts in network.lines.values() for part in parts])
    distance = [project(point, edges[:, :2], edges[:, 2:])[1].min() for point in network.points[left]]
    named = {"station_id": stations.index.values[left], "name": stations.names[left]}
    listed = pd.DataFrame({**named, "problem": "not on a line", "metres": np.round(distance, 1)})
    return Table(listed, point_shapes(xy)[left], crs, "unsnapped")  # type: ignore[index]
