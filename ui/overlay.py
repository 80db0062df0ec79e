"""The explorer's network on the map canvas: finding what was clicked, and drawing over it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsDistanceArea,
    QgsGeometry,
    QgsLineSymbol,
    QgsPointXY,
    QgsProject,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QGraphicsRectItem

from ..common.palette import CLOSED, FLOW, GAIN, INK, LOSS, NEW, SELECTED
from ..host.layers import geometry_of

ORIGIN, DESTINATION = GAIN, LOSS  # as those who board and alight in a load profile
_VEIL = "#a8ffffff"  # over the map, so that none of its lines is taken for an answer
_WIDEST = 16  # pixels
_FAINTEST = 0.02  # of the largest flow
_REACH = 25  # pixels from a click
_TAPE = "#ffd400"  # dotted along a closed segment


def _by_width(values: Sequence[float]) -> dict[int, list[int]]:
    """The segments that can be seen, by their width in pixels, which has the sign of their value."""
    top, by_width = max(map(abs, values), default=0.0), defaultdict(list)
    for k, value in enumerate(values):
        if abs(value) > _FAINTEST * top:
            by_width[int(math.copysign(max(round(_WIDEST * abs(value) / top), 2), value))].append(k)
    return by_width


def _crs(text: str | None) -> QgsCoordinateReferenceSystem:
    crs = QgsCoordinateReferenceSystem()
    crs.createFromUserInput(text or "")
    return crs


class Overlay:
    """``network`` is the answer of the engine's ``explore_open``."""

    def __init__(self, canvas: QgsMapCanvas, network: dict[str, Any]) -> None:
        self.canvas, self.network = canvas, network
        self.crs, self.station_xy = _crs(network["station_crs"]), network["station_xy"].reshape(-1, 2).tolist()
        self._bands: dict[str, list[Any]] = {}
        self.project()

    def project(self) -> None:
        """Bring the network into the canvas's coordinate system."""
        self.places = self._points(self.network["place_xy"].reshape(-1, 2).tolist())
        self.stations, self.segments = self._points(self.station_xy), self._lines(self.network["shapes"])

    def on_map(self, x: float, y: float) -> QgsPointXY:
        shape = self._points([(x, y)])[0]
        return QgsPointXY() if shape.isEmpty() else shape.asPoint()

    def in_network(self, point: QgsPointXY) -> tuple[float, float] | None:
        """None where the network's coordinate system has no such place."""
        try:
            moved = self._to_map(self.crs).transform(point, Qgis.TransformDirection.Reverse)
        except QgsCsException:
            return None
        return moved.x(), moved.y()

    def place_at(self, point: QgsPointXY) -> int | None:
        """A station, or a zone if the trips run between zones."""
        return min(self._near(self.places, point), default=(0, None))[1]

    def station_at(self, point: QgsPointXY, pixels: float) -> int | None:
        return min(self._near(self.stations, point, pixels), default=(0, None))[1]

    def has_station_near(self, x: float, y: float, metres: float) -> bool:
        ruler = QgsDistanceArea()
        ruler.setSourceCrs(self.crs, QgsProject.instance().transformContext())
        ruler.setEllipsoid("WGS84" if self.crs.isValid() else "NONE")
        placed = (QgsPointXY(*xy) for xy in self.station_xy if not math.isnan(xy[0]))
        return any(ruler.measureLine(QgsPointXY(x, y), station) <= metres for station in placed)

    def segment_at(self, point: QgsPointXY) -> int | None:
        """The nearest segment; of two directions, the one whose band lies on the side of the click."""
        near = self._near(self.segments, point)
        limit = min(near, default=(0, 0))[0] + self.canvas.mapUnitsPerPixel()
        sides = [
            (self.segments[k].closestSegmentWithContext(point)[3] < 0, distance, k)
            for distance, k in near
            if distance <= limit
        ]
        return min(sides)[2] if sides else None

    def toggled(self, closed: list[int], segment: int | None) -> list[int]:
        """The closed segments after a click on one, which closes its track or opens it again."""
        if segment is None:
            return closed
        others = [k for k in closed if self.network["tracks"][k] != self.network["tracks"][segment]]
        return others if len(others) < len(closed) else [*closed, segment]

    def show_flow(self, flow: Sequence[float]) -> None:
        bands = [self._band(segments, FLOW, width, 1) for width, segments in _by_width(flow).items()]
        self._replace("flow", [self._veil(), *bands])

    def show_change(self, change: Sequence[float], more: Sequence[bytes] = (), new: Sequence[bool] = ()) -> None:
        """Each direction's gain or loss, on the right of the way that people travel.

        ``change`` goes on with that of ``more`` segments, which are ``new`` or else pieces of old ones.
        """
        bands = [self._veil()]
        shapes, is_new = [*self.segments, *self._lines(more)], [*[False] * len(self.segments), *new]
        for width, segments in _by_width(change).items():
            for added in {is_new[k] for k in segments}:
                own, colour = [shapes[k] for k in segments if is_new[k] == added], GAIN if width > 0 else LOSS
                bands.append(self._shapes(own, NEW if added else colour, abs(width), 1, offset=abs(width) / 2))
        self._replace("flow", bands)

    def show_sketch(self, stops: Sequence[Sequence[Any]]) -> None:
        """Each is x, y and a name if it is a new station."""
        points = [self.on_map(x, y) for x, y, _ in stops]
        bands = [self._shapes([QgsGeometry.fromPolylineXY(points)], INK, 2, 2)] if len(points) > 1 else []
        for point, (_, _, name) in zip(points, stops):
            bands.append(self._dot(QgsGeometry.fromPointXY(point), NEW if name else "white", INK, 13))
        self._replace("sketch", bands)

    def show_closed(self, segments: Sequence[int]) -> None:
        shapes = [self.segments[k] for k in segments]
        self._replace(
            "closed",
            [self._shapes(shapes, CLOSED, 7, 3), self._shapes(shapes, _TAPE, 3, 3, line_style="dot")] if shapes else [],
        )

    def show_route(self, segments: Sequence[int]) -> None:
        self._replace("route", [self._band(segments, SELECTED, 4, 2)] if segments else [])

    def show_places(self, marks: Iterable[tuple[int, str, float]]) -> None:
        """Each is a place, a colour and a size from 0 to 1."""
        dots = [self._dot(self.places[k], colour, "white", 6 + 14 * math.sqrt(size)) for k, colour, size in marks]
        self._replace("places", dots)

    def clear(self, *but: str) -> None:
        for name in set(self._bands) - set(but):
            self._replace(name, [])

    def _veil(self) -> QGraphicsRectItem:
        """It dims the map without touching a layer, so a project that is saved meanwhile keeps its look."""
        veil = QGraphicsRectItem(-1e5, -1e5, 2e5, 2e5)
        veil.setBrush(QColor(_VEIL))
        veil.setZValue(99)
        self.canvas.scene().addItem(veil)
        return veil

    def _dot(self, point: QgsGeometry, fill: str, edge: str, pixels: float) -> QgsRubberBand:
        band = QgsRubberBand(self.canvas, QgsWkbTypes.GeometryType.PointGeometry)
        band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
        band.setIconSize(round(pixels))
        band.setFillColor(QColor(fill))
        band.setStrokeColor(QColor(edge))
        band.setWidth(2)
        band.setZValue(104)
        band.setToGeometry(point, None)
        return band

    def _band(self, segments: Sequence[int], colour: str, width: int, level: int) -> QgsRubberBand:
        return self._shapes([self.segments[k] for k in segments], colour, width, level)

    def _shapes(
        self, shapes: Sequence[QgsGeometry], colour: str, width: int, level: int, **style: Any
    ) -> QgsRubberBand:
        """``style`` has further properties of a simple line. Sizes are in pixels."""
        style.update(
            line_color=colour,
            line_width=width,
            line_width_unit="Pixel",
            offset_unit="Pixel",
            capstyle="round",
            joinstyle="round",
        )
        band = QgsRubberBand(self.canvas, QgsWkbTypes.GeometryType.LineGeometry)
        band.setSymbol(QgsLineSymbol.createSimple({name: str(value) for name, value in style.items()}))
        band.setWidth(2 * width)  # the room that it is given
        band.setZValue(100 + level)
        band.setToGeometry(QgsGeometry.collectGeometry([shape for shape in shapes if not shape.isEmpty()]), None)
        return band

    def _replace(self, name: str, bands: list[Any]) -> None:
        for band in self._bands.pop(name, []):
            self.canvas.scene().removeItem(band)
        self._bands[name] = bands

    def _near(self, shapes: list[QgsGeometry], point: QgsPointXY, pixels: float = _REACH) -> list[tuple[float, int]]:
        click, reach = QgsGeometry.fromPointXY(point), pixels * self.canvas.mapUnitsPerPixel()
        distances = ((shape.distance(click), k) for k, shape in enumerate(shapes) if not shape.isEmpty())
        return [found for found in distances if found[0] <= reach]

    def _points(self, xy: Iterable[Sequence[float]]) -> list[QgsGeometry]:
        points = (QgsGeometry() if math.isnan(x) else QgsGeometry.fromPointXY(QgsPointXY(x, y)) for x, y in xy)
        return self._moved(points, self.crs)

    def _lines(self, shapes: Iterable[bytes | None]) -> list[QgsGeometry]:
        return self._moved(
            (geometry_of(shape) if shape else QgsGeometry() for shape in shapes), _crs(self.network["crs"])
        )

    def _to_map(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(crs, self.canvas.mapSettings().destinationCrs(), QgsProject.instance())

    def _moved(self, shapes: Iterable[QgsGeometry], crs: QgsCoordinateReferenceSystem) -> list[QgsGeometry]:
        transform, moved = self._to_map(crs), []
        for shape in shapes:
            try:
                shape.transform(transform)
                moved.append(shape)
            except QgsCsException:
                moved.append(QgsGeometry())
        return moved
