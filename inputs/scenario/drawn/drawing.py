"""The tables of new lines and new stations, checked and placed on the network."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from ....common.errors import InputError
from ....common.wording import counted, listing
from ....formats import wkb
from ...columns import Columns
from ...labels import Index, loose
from ...network.lines import NetworkTables, stated_directions
from ...run import Run
from .courses import TOUCHING, Course, Stops, joined, without_repeats
from .ground import Ground

SPEED = 35.0  # km/h


@dataclass
class NewLine:
    """One unbroken run of a drawn line. NaN stands for a value that is not given."""

    feature: str  # how messages name it
    name: str
    headway: float
    speed: float
    dwell: float
    capacity: float
    one_way: bool
    colour: str
    row: int
    course: Course

    @property
    def ways(self) -> list[Course]:
        """A course that goes out and back is already both."""
        stations = self.course.stations
        return [self.course] if self.one_way or stations == stations[::-1] else [self.course, self.course.turned()]


@dataclass
class Drawing:
    """Its lists and arrays are indexed by station: first those of the network, and then the new."""

    ground: Ground
    run: Run
    snap: float
    lines: list[NewLine]
    ids: list[str]
    names: list[str]
    points: np.ndarray  # in metres

    @property
    def new(self) -> range:
        return range(len(self.ground.stations), len(self.ids))

    @cached_property
    def id_values(self) -> np.ndarray:
        """The ids for a table: numbers if the network's are, and the new ones too."""
        numbers = self.ground.tables.stations.index.numeric and Index(self.ids[self.new.start :], True).numeric
        return np.array(list(map(int, self.ids))) if numbers else np.array(self.ids, dtype=object)

    def numbers(self, tables: NetworkTables) -> np.ndarray:
        """[station of the edited network] its number here."""
        own = {text: k for k, text in enumerate(self.ids)}
        return np.array([own[text] for text in tables.stations.index.texts])

    def named(self, stations: list[int]) -> str:
        return listing((self.names[k] for k in stations), most=12)


def read_drawing(ground: Ground, run: Run, taken: list[str]) -> Drawing:
    """``taken`` are ids that no station has, but that a new one must not be given unasked."""
    lines, stations = (run.table(key) if run.has(key) else None for key in ("new_lines", "new_stations"))
    if not any(len(columns) for columns in (lines, stations) if columns is not None):
        empty = " and ".join(columns.name for columns in (lines, stations) if columns is not None)
        raise InputError(f"Nothing is drawn in {empty}. Draw a line or a station, or choose another layer.")
    if stations is not None and not len(stations):
        stations = None
    stops = Stops(np.where(ground.tables.stations.through[:, None], ground.stations, np.nan), run["snap_distance"])
    new_lines = _read_lines(ground, lines, run) if lines is not None and len(lines) else []
    if stations is not None:
        stops.new = _read_points(ground, stations, run)
    for line in new_lines if stations is None else ():
        if stops.open_at_vertices(line.course.xy):
            run.warn(
                f"{line.feature} has vertices that are under {stops.snap:g} m apart. Without NEW_STATIONS its vertices "
                "are its stops: if they only trace its way, give the stops as a layer of points."
            )
    ids, names = _ids_and_names(ground, stations, len(stops.new), taken)
    new_lines = [replace(line, course=stops.along(line.course.xy)) for line in new_lines]
    drawing = Drawing(ground, run, stops.snap, new_lines, ids, names, np.vstack([ground.stations, stops.new]))
    _check_stops(drawing, stations is not None)
    return drawing


def _read_points(ground: Ground, columns: Columns, run: Run) -> np.ndarray:
    crs = columns.table.crs
    if columns.table.geometry is not None:
        xy = wkb.points(columns.table.geometry)
    else:
        xy = np.column_stack([columns.numbers(axis, empty=np.nan, signed=True) for axis in "xy"])
        crs = crs or (wkb.crs_by_range(xy) if ground.crs else None)
    columns.check()
    missing = np.isnan(xy).any(axis=1)
    if missing.any():
        raise InputError(f"{columns.name}: there is no point in {columns.rows(missing)}. Draw it, or delete the row.")
    return ground.placed(xy, crs, columns, run)


def _ids_and_names(ground: Ground, columns: Columns | None, new: int, taken: list[str]) -> tuple[list[str], list[str]]:
    """A new station without an id gets the next number; or its name, where the network's ids are words."""
    old, ids, names = ground.tables.stations, [""] * new, [""] * new
    if columns is not None:
        labels = columns.labels("station_id")
        ids, names = list(labels.text()), list(columns.labels("name").text())
        cure = "Give each new station an id of its own, or leave it empty."
        columns.fault(old.index.locate(labels) >= 0, "station_id", "is an old station's", cure, show=True)
        keys = [loose(text) for text in ids]
        columns.fault(np.array([key != "" and keys.count(key) > 1 for key in keys]), "station_id", "is repeated", cure)
        columns.check()
    known = [*old.index.texts, *taken, *ids]
    numbered = all(text.isdecimal() for text in old.index.texts)
    numbers = count(1 + max((int(text) for text in known if text.isdecimal()), default=0))
    for k in range(new):
        names[k] = names[k] or f"New station {ids[k] or k + 1}"
        if not ids[k]:
            free = not numbered and old.index.find(names[k]) < 0 and loose(names[k]) not in map(loose, ids)
            ids[k] = names[k] if free else str(next(numbers))
    return [*old.index.texts, *ids], [*old.names, *names]


def _read_lines(ground: Ground, columns: Columns, run: Run) -> list[NewLine]:
    """Their courses have no stops yet. Features that differ only in where they run count as parts of one."""
    speed, capacity = columns.numbers("speed", empty=SPEED), columns.numbers("capacity", empty=np.nan)
    headway, dwell = columns.minutes("headway", empty=np.nan), columns.minutes("dwell", empty=0.0)
    for name, values in (("speed", speed), ("capacity", capacity)):
        columns.fault(values == 0, name, "is 0", "Correct it, or leave it empty.")
    direction, colours = stated_directions(columns), columns.labels("color").text()
    columns.check()
    shapes = np.full(len(columns), None) if columns.table.geometry is None else columns.table.geometry
    spellings: dict[str, str] = {}
    alike: dict[str, tuple[NewLine, list[np.ndarray]]] = {}
    for row, name in enumerate(columns.labels("line").text()):
        name = spellings.setdefault(loose(name), name) or f"New line {row + 1}"
        number = row + 1 if columns.table.row_numbers is None else columns.table.row_numbers[row]
        feature = f'{columns.name}: "{name}" (row {number})'
        parts = [ground.placed(xy, columns.table.crs, columns, run) for xy in wkb.parts(shapes[row])]
        parts = [xy[::-1] if direction[row] == -1 else xy for xy in map(without_repeats, parts) if len(xy) > 1]
        if not parts:
            raise InputError(f"{feature} has no line on the map. Draw it through its stops, or delete the row.")
        traits = name, headway[row], speed[row], dwell[row], capacity[row], abs(direction[row]) == 1, colours[row]
        line = NewLine(feature, *traits, row, Course(parts[0], [], []))
        alike.setdefault(repr(traits), (line, []))[1].extend(parts)
    return [
        replace(line, course=Course(xy, [], []))
        for line, parts in alike.values()
        for xy in joined(joined(parts, TOUCHING, line.one_way), run["snap_distance"], line.one_way)
    ]


def _check_stops(drawing: Drawing, stations_given: bool) -> None:
    faults, snap = [], f"{drawing.snap:g} m"
    cure = f"It stops at old stations within {snap} of a vertex, and " + (
        f"at NEW_STATIONS within {snap} of it. Add a vertex or a station, or raise SNAP_DISTANCE."
        if stations_given
        else "opens a new one at any other vertex. Draw it longer, or lower SNAP_DISTANCE."
    )
    for line in drawing.lines:
        stations = line.course.stations
        if len(stations) < 2:
            found = f"only one stop, {drawing.named(stations)}" if stations else "no stop"
            faults.append(f"{line.feature} has {found}, and needs two. {cure}")
        elif line.course.overrun() > 2 * drawing.snap:
            drawing.run.warn(
                f"{line.feature} is drawn {counted(round(line.course.overrun()), 'metre')} beyond its last stop, where "
                "nothing runs. For a stop at its end, add a point to NEW_STATIONS."
            )
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
