"""Station points and whole drawn lines, checked and put into metres, and the segments that they make."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...common.errors import InputError
from ...formats import wkb
from ...formats.crs import local_metres
from ..columns import Columns, check_all
from ..run import Run
from .drawn_lines import Part, Trace, reaches, trace
from .geometry import to_metres
from .lines import stated_directions, warn_of_ignored_one_ways
from .stations import Stations, read_stations


@dataclass
class DrawnNetwork:
    drawn: Columns
    stations: Stations
    names: np.ndarray  # [row] its line
    speed: np.ndarray  # [row] km/h
    direction: np.ndarray  # [row]
    lines: dict[str, list[Part]]  # in metres
    points: np.ndarray  # [station, 2] in metres; NaN without a position
    crs: str | None  # of the lines
    metres: str | None

    def segments(self, run: Run) -> list[tuple[Trace, int]]:
        """Each stretch of a line from one station to the next, with its direction."""
        placed = np.flatnonzero(~np.isnan(self.points).any(axis=1))
        tree, snap = cKDTree(self.points[placed]), run["snap_distance"]
        every_part = [part for parts in self.lines.values() for part in parts]
        reach = np.full(tree.n, snap) if run["snap_all"] else reaches(every_part, tree, snap)
        if (reach < snap).any():
            run.info(
                "The lines run exactly through their stations, so they stop at no others in passing. See SNAP_ALL."
            )
        segments: list[tuple[Trace, int]] = []
        for done, parts in enumerate(self.lines.values()):
            run.step(done / len(self.lines))
            segments += _paired(trace(parts, tree, reach, snap), self.direction)
        if not segments:
            raise InputError(
                f"No line passes within {snap:g} m of two stations. Raise SNAP_DISTANCE, or check the layers' CRS."
            )
        return [(found._replace(start=placed[found.start], end=placed[found.end]), way) for found, way in segments]


def read_drawn_network(run: Run) -> DrawnNetwork:
    drawn, stations = run.table("lines"), read_stations(run.table("stations"))
    speed, direction = drawn.numbers("speed", empty=run["speed"]), stated_directions(drawn)
    drawn.fault(speed == 0, "speed", "is 0", "Correct it, or leave it empty.")
    check_all(stations.columns, drawn)
    warn_of_ignored_one_ways(drawn, abs(direction) != 1, run)
    own_xy, own_crs = stations.positions
    placed = np.flatnonzero(~np.isnan(own_xy).any(axis=1))
    shapes = np.zeros(0) if drawn.table.geometry is None else drawn.table.geometry
    runs = [(row, xy) for row, shape in enumerate(shapes) for xy in wkb.parts(shape) if len(xy) > 1]
    if not runs or not len(placed):
        raise InputError("STATIONS must have points, and LINES must have lines.")
    crs = drawn.table.crs or own_crs
    metres = local_metres(own_xy, own_crs or crs)
    if metres is None:
        run.warn("The layers have no coordinate system, so their units are taken as metres.")
    points = np.full_like(own_xy, np.nan)
    points[placed] = to_metres(own_xy[placed], own_crs or crs, metres, run.table("stations").name)
    vertices = to_metres(np.vstack([xy for _, xy in runs]), crs, metres, drawn.name)

    names = _line_names(drawn)
    lines: dict[str, list[Part]] = {}
    for (k, _), xy in zip(runs, np.split(vertices, np.cumsum([len(xy) for _, xy in runs]))):
        lines.setdefault(names[k], []).append(
            Part(xy[::-1] if direction[k] == -1 else xy, int(abs(direction[k]) == 1), k)
        )
    return DrawnNetwork(drawn, stations, names, speed, direction, lines, points, crs, metres)


def _line_names(drawn: Columns) -> np.ndarray:
    """[row] A feature without a name is a line of its own."""
    names = drawn.labels("line").text()
    return np.array([name or f"line {row}" for row, name in enumerate(names, 1)], dtype=object)


def _paired(traces: list[Trace], direction: np.ndarray) -> list[tuple[Trace, int]]:
    """Each segment with its direction. The two ways along two-way track become one row."""
    two_way = {(found.start, found.end) for found in traces if abs(direction[found.feature]) != 1}
    rows = []
    for found in traces:
        both = {(found.start, found.end), (found.end, found.start)} <= two_way
        if not both or found.start < found.end:
            rows.append((found, int(not both)))
    return sorted(rows, key=lambda row: row[0][:2])
