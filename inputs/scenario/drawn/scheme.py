"""All that follows from a drawing: stations, segments, services, walks and connectors."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ....common.errors import InputError
from ....common.wording import counted
from ....core.zones.connecting import served
from ....formats import wkb
from ....formats.crs import transform
from ....formats.gtfs.walks import minutes_on_foot
from ....spec.algorithms.gtfs import GTFS
from ...run import Run
from ..draft import Draft
from .connectors import Catchments, connect_new_stations
from .drawing import Drawing, NewLine, read_drawing
from .extension import extend_lines, lines_named
from .ground import Ground
from .infill import add_infill_stops
from .runs import add_line

_NEARBY = GTFS.parameters["WALK_DISTANCE"].default  # metres


class DrawingBoard:
    """What does not depend on the drawing, so that one board serves any number of sketches on copies of a draft."""

    def __init__(self, draft: Draft) -> None:
        self.run, self.ground = draft.run, Ground(draft.tables, draft.run)

    @cached_property
    def catchments(self) -> Catchments:
        return Catchments(self.ground, self.run.fitting("zones"), self.run)

    def draw(self, draft: Draft) -> Drawing:
        """Make the NEW_LINES and NEW_STATIONS of the draft's run."""
        tables, run = self.ground.tables, draft.run
        drawing = read_drawing(self.ground, run, _ids_in_use(draft))
        stops = add_infill_stops(draft, drawing) | {k for line in drawing.lines for k in line.course.stations}
        _warn_of_idle_stations(drawing, stops, run)
        _add_stations(draft, drawing)
        by_name: dict[str, list[NewLine]] = {}
        for line in drawing.lines:
            by_name.setdefault(line.name, []).append(line)
        extensions = [line for name in list(by_name) if lines_named(tables, name) for line in by_name.pop(name)]
        extend_lines(draft, drawing, extensions)
        for parts in by_name.values():
            add_line(draft, drawing, parts)
        opened = sorted(stops.intersection(drawing.new))
        if opened and tables.network.line_count:
            _add_walks(draft, drawing, opened)
        if opened and draft.has("connectors") and draft.base.loading != "user-equilibrium":
            connect_new_stations(draft, drawing, self.catchments, opened)
        return drawing


def add_drawings(draft: Draft) -> Drawing:
    return DrawingBoard(draft).draw(draft)


def _ids_in_use(draft: Draft) -> list[str]:
    """Those that the demand or the transfers name, although the network lacks them."""
    named = [draft["transfers"].columns.labels(end) for end in ("station", "to_station") if draft.has("transfers")]
    by_station = draft.run.has("demand") and not draft.has("connectors")
    return [*(text for labels in named for text in labels.texts), *(draft.base.pairs.unknown if by_station else ())]


def _warn_of_idle_stations(drawing: Drawing, stops: set[int], run: Run) -> None:
    idle = [station for station in drawing.new if station not in stops]
    if idle:
        message = (
            f"{run.table('new_stations').name}: no line runs within {drawing.snap:g} m of {drawing.named(idle)}, so "
            "nothing stops there. Move it, draw a line through it, or raise SNAP_DISTANCE."
        )
        if not stops:
            raise InputError(message)
        run.warn(message)


def _add_stations(draft: Draft, drawing: Drawing) -> None:
    if not drawing.new:
        return
    sheet, ground, new = draft["stations"], drawing.ground, list(drawing.new)
    values = {"station_id": drawing.id_values[new], "name": np.array(drawing.names, dtype=object)[new]}
    xy = transform(drawing.points[new], ground.metres, ground.crs)
    if sheet.columns.has("x") and sheet.columns.has("y"):
        values.update(x=xy[:, 0], y=xy[:, 1])
    if sheet.columns.has("through"):
        values["through"] = np.ones(len(new), dtype=np.int64)
    sheet.add(values, None if sheet.columns.table.geometry is None else wkb.point_column(xy))
    drawn = [k for k in new if any(k in line.course.stations for line in drawing.lines)]
    if drawn:  # an infill stop is told of with its line
        draft.told.append(f"Open {counted(len(drawn), 'station')}: {drawing.named(drawn)}.")


def _add_walks(draft: Draft, drawing: Drawing, opened: list[int]) -> None:
    """As Import GTFS infers them."""
    network, points = drawing.ground.tables.network, drawing.points
    usable = np.append(np.flatnonzero(served(network) & network.through), opened)
    usable = usable[~np.isnan(points[usable, 0])]
    near = cKDTree(points[usable]).query_ball_point(points[opened], _NEARBY)
    pairs = [(a, b) for a, own in zip(opened, near) for b in sorted(usable[own]) if b < a]
    if not pairs:
        return
    a, b = np.array([*pairs, *(pair[::-1] for pair in pairs)]).T
    values = {"station": drawing.id_values[a], "to_station": drawing.id_values[b]}
    sheet = draft["transfers"]
    if sheet.columns.has("allowed"):
        values["allowed"] = np.ones(len(a), dtype=np.int64)
    sheet.add({**values, "time": minutes_on_foot(np.hypot(*(points[a] - points[b]).T)).round(2)})
    for station in opened:
        others = [b for a, b in pairs if a == station]
        if others:
            draft.told.append(f"Let riders walk between {drawing.names[station]} and {drawing.named(others)}.")
