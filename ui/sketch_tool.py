"""A sketched line, and the map tool that lays, drags and removes its stops."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ..host.compat import tr
from .overlay import Overlay

_GRIP = 9  # pixels from a stop or a station, within which a click means it
_ON_THE_LINE = 4
_DRAG = 4  # pixels; a smaller move is a click


class Stop(NamedTuple):
    """In the coordinates of the network. Only a new station has a name."""

    x: float
    y: float
    name: str = ""


class Sketch(NamedTuple):
    stops: tuple[Stop, ...] = ()
    line: str = ""  # empty until the user chooses
    headway: float = 6.0
    speed: float = 35.0

    @property
    def stations(self) -> list[Stop]:
        """The new ones. A loop has its first stop twice."""
        return [stop for stop in dict.fromkeys(self.stops) if stop.name]


def free_name(stops: Sequence[Stop]) -> str:
    names = (tr("New station {0}").format(k) for k in count(1))
    return next(name for name in names if all(stop.name != name for stop in stops))


class SketchTool(QgsMapTool):
    """It only says what the stops should become. A drag is one step, whose later parts are ``continued``."""

    edited = pyqtSignal(tuple, bool)  # the stops, and continued
    undone = pyqtSignal()
    renaming = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.overlay: Overlay | None = None
        self.stops: tuple[Stop, ...] = ()
        self._held: Stop | None = None
        self._pressed_at: Any = None
        self._dragging = False

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._held, self._pressed_at, self._dragging = self._stop_at(event.mapPoint()), event.pos(), False

    def canvasMoveEvent(self, event: Any) -> None:
        if self._held is None or not (self._dragging or (event.pos() - self._pressed_at).manhattanLength() >= _DRAG):
            return
        moved = self._placed(event.mapPoint(), self._held.name)
        if moved is not None:
            stops = tuple(moved if stop == self._held else stop for stop in self.stops)
            continued, self._held, self._dragging = self._dragging, moved, True
            self.edited.emit(stops, continued)

    def canvasReleaseEvent(self, event: Any) -> None:
        point, stops, held = event.mapPoint(), self.stops, self._held
        if event.button() == Qt.MouseButton.RightButton:
            self._remove(self._stop_at(point))
        elif event.button() == Qt.MouseButton.LeftButton and self._pressed_at is not None:
            self.canvasMoveEvent(event)
            if held is None:
                self._add(point)
            elif not self._dragging and len(stops) > 2 and held == stops[0] != stops[-1]:
                self.edited.emit((*stops, held), False)
        self._held, self._pressed_at = None, None

    def canvasDoubleClickEvent(self, event: Any) -> None:
        stop = self._stop_at(event.mapPoint())
        if stop is not None and stop.name:
            self.renaming.emit(stop)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            self.undone.emit()
            event.ignore()  # as QGIS's own tools do, so that it does not delete the selected features

    def _add(self, point: QgsPointXY) -> None:
        """At the end, or between two stops if the click is on the line there."""
        stop, place = self._placed(point, ""), len(self.stops)
        if stop is None or self.overlay is None:
            return
        if place > 1:
            line = QgsGeometry.fromPolylineXY([self.overlay.on_map(*own[:2]) for own in self.stops])
            squared, _, after, _ = line.closestSegmentWithContext(point)
            if squared**0.5 <= _ON_THE_LINE * self.canvas().mapUnitsPerPixel() or self.stops[0] == self.stops[-1]:
                place = after
        self.edited.emit((*self.stops[:place], stop, *self.stops[place:]), False)

    def _remove(self, stop: Stop | None) -> None:
        if stop is not None:
            self.edited.emit(
                tuple(dict.fromkeys(own for own in self.stops if own != stop)) + self._closing(stop), False
            )

    def _closing(self, removed: Stop) -> tuple[Stop, ...]:
        """A loop stays one while it has three stops, unless it loses its first."""
        first = self.stops[0]
        return (first,) if len(self.stops) > 4 and self.stops[-1] == first != removed else ()

    def _stop_at(self, point: QgsPointXY) -> Stop | None:
        if self.overlay is None or not self.stops:
            return None
        gap, stop = min((self.overlay.on_map(*own[:2]).distance(point), own) for own in self.stops)
        return stop if gap <= _GRIP * self.canvas().mapUnitsPerPixel() else None

    def _placed(self, point: QgsPointXY, name: str) -> Stop | None:
        """An old station if one is there, or else a new one."""
        if self.overlay is None:
            return None
        old = self.overlay.station_at(point, _GRIP)
        if old is not None:
            return Stop(*self.overlay.station_xy[old])
        xy = self.overlay.in_network(point)
        return xy and Stop(*xy, name or free_name(self.stops))
