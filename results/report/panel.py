"""One frame of a map as SVG: bands, circles, stations and their names, and a scale bar."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from ...common.figures import round_down
from ...common.palette import INK, PALE, SLATE

WIDTH = 760  # pixels, like the rest
_LOWEST, _HIGHEST = 230, 560
_MARGIN = np.array([72, 34])  # room for the names at the edge
_CELL = 2  # of the grid in which names look for room
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1))


class Stroke(NamedTuple):
    colour: str
    width: float
    dashed: bool = False


class Panel:
    def __init__(self, points: np.ndarray, highest: int = _HIGHEST) -> None:
        """It shows all of ``points``, which are [point, 2] on the ground."""
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        span = np.maximum(high - low, 1e-3 * (high - low).max() or 1.0)
        self.centre, self.scale = (low + high) / 2, float(((np.array([WIDTH, highest]) - 2 * _MARGIN) / span).min())
        self.size = np.array([WIDTH, max(_LOWEST, round(span[1] * self.scale + 2 * _MARGIN[1]))])
        self._shapes: list[str] = []
        self._texts: list[str] = []
        self._inked, self._written = np.zeros((2, *(self.size // _CELL + 1)), dtype=bool)

    def at(self, xy: np.ndarray) -> np.ndarray:
        return (xy - self.centre) * (self.scale, -self.scale) + self.size / 2

    def shows(self, xy: np.ndarray) -> np.ndarray:
        return (np.abs(self.at(xy) - self.size / 2) <= self.size / 2).all(axis=-1)

    def bands(self, tracks: Iterable[tuple[np.ndarray, Sequence[Stroke]]], avoided: bool = True) -> None:
        """Each track's strokes lie side by side along its path. The thin ones are drawn last."""
        paths: dict[Stroke, list[str]] = defaultdict(list)
        for xy, strokes in tracks:
            points = self.at(xy)
            if not ((points.max(axis=0) > -20) & (points.min(axis=0) < self.size + 20)).all():
                continue
            points, total = _thinned(points), sum(stroke.width for stroke in strokes)
            edge, normals = -total / 2, _normals(points) if len(strokes) > 1 else 0.0
            for colour, width, dashed in strokes:
                moved = (points + (edge + width / 2) * normals).ravel().tolist()
                paths[Stroke(colour, round(width, 1), dashed)].append("M" + " ".join(f"{v:.1f}" for v in moved))
                edge += width
            if avoided and total > 0.8:
                self._ink(points, total)
        for stroke in sorted(paths, key=lambda stroke: -stroke.width):
            dashes = ' stroke-dasharray="5 3" stroke-linecap="butt"' * stroke.dashed
            self._shapes.append(
                f'<path d="{"".join(paths[stroke])}" stroke="{stroke.colour}" stroke-width="{stroke.width}"{dashes}/>'
            )

    def circle(self, xy: np.ndarray, radius: float, fill: str, edge: str, line: float = 1.0, tip: str = "") -> None:
        if self.shows(xy):
            x, y = point = self.at(xy)
            self._shapes.append(
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" fill="{fill}" stroke="{edge}" '
                f'stroke-width="{line}">{f"<title>{escape(tip)}</title>" if tip else ""}</circle>'
            )
            (self._written if line > 2 else self._inked)[self._cells(point - radius, point + radius)] = True

    def frame(self, other: Panel) -> None:
        """Outline what another panel shows."""
        (x, y), (width, height) = self.at(other.centre), other.size * self.scale / other.scale
        box = f'x="{x - width / 2:.0f}" y="{y - height / 2:.0f}" width="{width:.0f}" height="{height:.0f}"'
        self._shapes.append(f'<rect {box} stroke="{SLATE}" stroke-dasharray="3 3"/>')

    def name(
        self, xy: np.ndarray, name: str, gap: float, note: str = "", bold: bool = False, hides: float = 0.22
    ) -> bool:
        """Write a name where it hides least, unless it ``hides`` more than that share of its box.

        A ``bold`` one is always written, further off if need be.
        """
        if not name or not self.shows(xy):
            return False
        font, point = 12 if bold else 10.5, self.at(xy)
        lines = textwrap.wrap(name, 26 if bold else 17, max_lines=2, placeholder="…") or [name]
        notes = textwrap.wrap(note, 34)
        wide = max([*(_ems(line) * (1.12 if bold else 1) for line in lines), *(_ems(line) for line in notes)])
        size = np.array([font * wide, 1.12 * font * len(lines + notes)])
        places = []
        for further in (0, 14, 32, 56, 90) if bold else (0,):
            for rank, side in enumerate(_SIDES):
                way = np.array(side) / math.hypot(*side)
                near = point + way * (gap + 2 + further)
                corner = near + (np.array(side) - 1) * size / 2
                cells = self._cells(corner - 1, corner + size + 1)
                outside = (corner < 2).any() or (corner + size > self.size - 2).any()
                hidden = 9.0 if outside else 3.0 * self._written[cells].any() + self._inked[cells].mean()
                places.append((hidden + 0.004 * rank + 0.002 * further, further, side[0], near, corner))
        hidden, further, across, near, corner = min(places, key=lambda place: place[0])
        if hidden > hides and not bold:
            return False
        self._written[self._cells(corner - 2, corner + size + 2)] = True
        if further:
            start = point + (near - point) * gap / (gap + 2 + further)
            self._shapes.append(
                f'<path d="M{start[0]:.0f} {start[1]:.0f} {near[0]:.0f} {near[1]:.0f}" stroke="{INK}"/>'
            )
        anchor = ("end", "middle", "start")[across + 1]
        for k, line in enumerate(lines + notes):
            weight = ' font-weight="700"' * (bold and k < len(lines))
            self._write(near[0], corner[1] + font * (1.12 * k + 0.88), line, f'font-size="{font}"{weight}', anchor)
        return True

    def scale_bar(self) -> None:
        """For a ground in metres."""
        metres, y = round_down(130 / self.scale), self.size[1] - 10
        length = metres * self.scale
        self._shapes.append(f'<path d="M12 {y - 4}v4h{length:.1f}v-4" stroke="{INK}"/>')
        self._write(17 + length, y + 1, f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m")
        self._written[self._cells(np.array([0, y - 12]), np.array([length + 60, y + 10]))] = True

    def heading(self, text: str) -> None:
        self._write(10, 19, text, 'font-size="12" font-weight="700"')
        self._written[self._cells(np.zeros(2), np.array([14 + 13.5 * _ems(text), 24]))] = True

    def svg(self, about: str) -> str:
        width, height = self.size
        return (
            f'<svg class="map" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" '
            f'aria-label="{escape(about)}"><g fill="none" stroke-linecap="round" stroke-linejoin="round">'
            f'{"".join(self._shapes)}<rect width="{width}" height="{height}" stroke="{PALE}" stroke-width="2"/></g>'
            f'<g fill="{INK}" stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke">'
            f"{''.join(self._texts)}</g></svg>"
        )

    def _write(self, x: float, y: float, text: str, font: str = 'font-size="11"', anchor: str = "start") -> None:
        self._texts.append(f'<text x="{x:.0f}" y="{y:.0f}" {font} text-anchor="{anchor}">{escape(text)}</text>')

    def _cells(self, low: np.ndarray, high: np.ndarray) -> tuple[slice, ...]:
        return tuple(slice(max(int(a // _CELL), 0), max(int(b // _CELL) + 1, 0)) for a, b in zip(low, high))

    def _ink(self, points: np.ndarray, width: float) -> None:
        along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        steps = np.linspace(0, along[-1], min(int(along[-1] / _CELL) + 2, 2000))
        reach = np.arange(-round(width / 2 / _CELL), round(width / 2 / _CELL) + 1)
        x, y = (np.interp(steps, along, axis)[:, None] // _CELL + reach for axis in points.T)
        x, y = (np.clip(axis, 0, count - 1).astype(int) for axis, count in zip((x, y), self._inked.shape))
        self._inked[x[:, :, None], y[:, None, :]] = True


def _thinned(points: np.ndarray) -> np.ndarray:
    """Without the vertices that are too close together to be seen."""
    if len(points) == 2:
        return points
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    kept = np.unique(along // 3, return_index=True)[1]
    return points[[0, *kept[1:][along[kept[1:]] < along[-1] - 1.5], -1]]


def _normals(points: np.ndarray) -> np.ndarray:
    ahead = np.gradient(points, axis=0)
    return ahead[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*ahead.T), 1e-9)[:, None]


def _ems(text: str) -> float:
    """About how wide it is, in a font of size 1."""
    return sum(1.0 if unicodedata.east_asian_width(c) in "WF" else 0.7 if c.isupper() else 0.56 for c in text)
