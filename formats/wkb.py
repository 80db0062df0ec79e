"""Points, lines and polygons to and from WKB, for engines that have no shapely."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable

import numpy as np

_POINT, _LINE, _POLYGON, _MULTIPOINT, _MULTILINE, _MULTIPOLYGON, _COLLECTION = range(1, 8)
_PLAIN = {_POINT: 21, _LINE: 41}  # the fewest bytes of a flat, little-endian shape of each kind
_TEXT = re.compile(r"\s*(POINT|LINESTRING|MULTILINESTRING)\s*(?:Z|M|ZM)?\s*\(", re.IGNORECASE)
_POLYGON_TEXT = re.compile(r"\(\s*\([^()]+\)(?:\s*,\s*\([^()]+\))*\s*\)")


def column(shapes: Iterable[bytes | None]) -> np.ndarray:
    """An object array, as `Table.geometry` holds it."""
    listed = list(shapes)
    array = np.empty(len(listed), dtype=object)
    array[:] = listed
    return array


def point(x: float, y: float) -> bytes | None:
    return struct.pack("<BIdd", 1, _POINT, x, y) if x == x and y == y else None


def line(xy: np.ndarray) -> bytes | None:
    """A LineString through the rows of ``xy``; None if it has under two or any is unknown."""
    if len(xy) < 2 or np.isnan(xy).any():
        return None
    return struct.pack("<BII", 1, _LINE, len(xy)) + np.ascontiguousarray(xy, dtype="<f8").tobytes()


def point_column(xy: np.ndarray) -> np.ndarray:
    """`point` for each row of ``xy``."""
    return _records(struct.pack("<BI", 1, _POINT), xy)


def straight_lines(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """A two-point line for each row of ``start`` and ``end``; None where either is unknown."""
    return _records(struct.pack("<BII", 1, _LINE, 2), np.hstack([start, end]))


def _records(head: bytes, numbers: np.ndarray) -> np.ndarray:
    """[row] ``head`` and then the row's numbers; None where one is unknown."""
    body = np.ascontiguousarray(numbers, dtype="<f8").view(np.uint8)
    data = np.hstack([np.tile(np.frombuffer(head, np.uint8), (len(body), 1)), body])
    shapes = data.view(f"V{data.shape[1]}")[:, 0].astype(object)
    shapes[np.isnan(numbers).any(axis=1)] = None
    return shapes


def lines(xy: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """`line` for each run of so many rows of ``xy``."""
    data, stops = np.ascontiguousarray(xy, dtype="<f8").tobytes(), np.cumsum(sizes)
    shapes = column(
        struct.pack("<BII", 1, _LINE, size) + data[16 * (stop - size) : 16 * stop] if size > 1 else None
        for size, stop in zip(sizes.tolist(), stops.tolist())
    )
    shapes[np.searchsorted(stops, np.flatnonzero(np.isnan(xy).any(axis=1)), "right")] = None
    return shapes


def chained_lines(paths: list[np.ndarray], start: np.ndarray, members: np.ndarray) -> np.ndarray | None:
    """For each range of ``members``, one line along those ``paths``; None if no path has vertices."""
    whole = [np.ascontiguousarray(xy, dtype="<f8").tobytes() for xy in paths]
    if not any(whole):
        return None
    bounds, chosen, shapes = start.tolist(), members.tolist(), []
    for low, high in zip(bounds, bounds[1:]):
        data = b""
        for member in chosen[low:high]:
            piece = whole[member]
            data += piece[16:] if piece[:16] == data[-16:] else piece
        shapes.append(struct.pack("<BII", 1, _LINE, len(data) // 16) + data if len(data) > 16 else None)
    return column(shapes)


def from_text(text: str) -> bytes | None:
    """A point or line from well-known text; None if it is neither."""
    kind = _TEXT.match(text)
    try:
        runs = _runs_in(text)
    except ValueError:
        return None
    if not kind or not runs:
        return None
    if kind[1].upper() == "POINT":
        return point(*runs[0][0])
    drawn = [shape for shape in map(line, runs) if shape]
    return struct.pack("<BII", 1, _MULTILINE, len(drawn)) + b"".join(drawn) if len(drawn) > 1 else line(runs[0])


def polygons_from_text(text: str) -> list[list[np.ndarray]]:
    """`polygons` for the well-known text of a polygon or several. There are none if it is damaged."""
    try:
        found = [_runs_in(polygon) for polygon in _POLYGON_TEXT.findall(text)]
    except ValueError:
        return []
    return _closed(found) if text.count("(") == text.count(")") else []


def _runs_in(text: str) -> list[np.ndarray]:
    return [
        np.array([vertex.split()[:2] for vertex in run.split(",")], dtype=float).reshape(-1, 2)
        for run in re.findall(r"\(([^()]+)\)", text)
    ]


def crs_by_range(xy: np.ndarray) -> str | None:
    """Longitude and latitude, if bare coordinates could be that."""
    known = np.abs(xy[~np.isnan(xy).any(axis=1)])
    return "EPSG:4326" if len(known) and (known <= (180, 90)).all() else None


def parts(shape: bytes | None) -> list[np.ndarray]:
    """The x and y of each part of a point or line, single or multi. Other shapes have no parts."""
    found: list[np.ndarray] = []
    if shape:
        _read(shape, 0, found, [])
    return [part for part in found if len(part)]


def polygons(shape: bytes | None) -> list[list[np.ndarray]]:
    """The outer ring and then the holes of each polygon of a shape, all closed. Other shapes have none."""
    found: list[list[np.ndarray]] = []
    if shape:
        _read(shape, 0, [], found)
    return _closed(found)


def _closed(found: list[list[np.ndarray]]) -> list[list[np.ndarray]]:
    return [[r if (r[0] == r[-1]).all() else np.vstack([r, r[:1]]) for r in polygon] for polygon in found if polygon]


def multipolygon(found: Iterable[list[np.ndarray]]) -> bytes | None:
    """Some `polygons` as one flat MultiPolygon, without repeats; None if there are none."""
    pieces = dict.fromkeys(
        struct.pack("<BII", 1, _POLYGON, len(polygon))
        + b"".join(struct.pack("<I", len(ring)) + np.ascontiguousarray(ring, "<f8").tobytes() for ring in polygon)
        for polygon in found
    )
    return struct.pack("<BII", 1, _MULTIPOLYGON, len(pieces)) + b"".join(pieces) if pieces else None


def _plain(shapes: np.ndarray, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For reading a whole column at once: [row] whether it is of this kind as `point` or `line` writes it.

    Then the x and y that start at each byte of the column, and where each such row starts and stops there.
    """
    listed = [shape or b"" for shape in shapes.tolist()]
    sizes = np.fromiter(map(len, listed), np.int64, len(listed))
    data, stops = b"".join([*listed, bytes(16)]), np.cumsum(sizes)
    starts, room = stops - sizes, len(data) - 15
    heads = np.ndarray((room, 5), np.uint8, data, strides=(1, 1))[starts]
    plain = (sizes >= _PLAIN[kind]) & (heads == (1, kind, 0, 0, 0)).all(axis=1)
    return plain, np.ndarray((room, 2), "<f8", data, strides=(1, 8)), starts[plain], stops[plain]


def points(shapes: np.ndarray) -> np.ndarray:
    """[row, 2] the position of each point, or the mean of a shape's vertices; NaN where there is none."""
    plain, xy_at, starts, _ = _plain(shapes, _POINT)
    xy = np.full((len(shapes), 2), np.nan)
    xy[plain] = xy_at[starts + 5]
    for row in np.flatnonzero(~plain):
        if found := parts(shapes[row]):
            xy[row] = np.concatenate(found).mean(axis=0)
    return xy


def line_ends(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[row, 2, 2] the first and last vertex of each `path`; NaN where it has under two.

    And [row] whether the shape is a plain LineString, as `line` writes them.
    """
    plain, xy_at, starts, stops = _plain(shapes, _LINE)
    ends = np.full((len(shapes), 2, 2), np.nan)
    ends[plain] = xy_at[np.column_stack([starts + 9, stops - 16])]
    for row in np.flatnonzero(~plain):
        if len(xy := path(shapes[row])) > 1:
            ends[row] = xy[[0, -1]]
    return ends, plain


def vertices(shapes: np.ndarray, backwards: np.ndarray | bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Every `path` of a column, one after another, and [row] its number of vertices. Some may be read backwards."""
    plain, xy_at, starts, stops = _plain(shapes, _LINE)
    others = [path(shape) for shape in shapes[~plain]]
    sizes, first = np.zeros((2, len(shapes)), dtype=np.int64)
    sizes[plain], sizes[~plain], first[plain] = (stops - starts - 9) // 16, list(map(len, others)), starts + 9
    row, before = np.repeat(np.arange(len(shapes)), sizes), np.cumsum(sizes) - sizes
    step = np.arange(len(row)) - before[row]
    xy = xy_at[(first[row] + 16 * step) * plain[row]]
    if others:
        xy[~plain[row]] = np.concatenate(others)
    if np.any(backwards):
        xy = xy[before[row] + np.where(np.broadcast_to(backwards, len(shapes))[row], sizes[row] - 1 - step, step)]
    return xy, sizes


def path(shape: bytes | None) -> np.ndarray:
    """[vertex, 2] a line as one run of vertices. Parts are turned where needed to join end to start."""
    found = parts(shape)
    if len(found) <= 1:
        return found[0] if found else np.empty((0, 2))
    joined = found.pop(0)
    while found:
        ends = np.array([[part[0], part[-1]] for part in found])  # [part, its end, xy]
        gaps = np.linalg.norm(ends[None] - joined[[-1, 0]][:, None, None], axis=3)
        at_start, which, far_end = np.unravel_index(np.argmin(gaps), gaps.shape)
        part = found.pop(int(which))
        part = part[::-1] if far_end else part
        joined = np.vstack([part[::-1], joined] if at_start else [joined, part])
    return joined


def _read(data: bytes, at: int, found: list[np.ndarray], polygons: list[list[np.ndarray]]) -> int:
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(order + "I", data, at + 1)
    at += 9 if code & 0x20000000 else 5  # extended WKB may carry an SRID
    iso, kind = divmod(code & 0xFFFF, 1000)
    width = 2 + (0, 1, 1, 2)[iso] + bool(code & 0x80000000) + bool(code & 0x40000000)
    count = 1
    if kind != _POINT:
        (count,) = struct.unpack_from(order + "I", data, at)
        at += 4
    if kind in (_POINT, _LINE):
        values = np.frombuffer(data, order + "f8", count * width, at)
        found.append(values.reshape(count, width)[:, :2])
        return at + values.nbytes
    if kind == _POLYGON:
        polygons.append([])
        for _ in range(count):
            (size,) = struct.unpack_from(order + "I", data, at)
            values = np.frombuffer(data, order + "f8", size * width, at + 4)
            polygons[-1] += [values.reshape(size, width)[:, :2]] * (size > 0)
            at += 4 + values.nbytes
    if _MULTIPOINT <= kind <= _COLLECTION:
        for _ in range(count):
            at = _read(data, at, [] if kind == _COLLECTION else found, polygons)
    return at
