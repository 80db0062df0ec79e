"""Which features share a track, and in what order their bands lie beside it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import QgsVectorLayer

from ..common.palette import in_order
from .colours import NO_LINE
from .fields import ends_of, evaluate, joined, number, size_of

_APART = 0.1  # lines between the same ends share track unless their middles are this share of the length apart
_MIDDLE = "geom_to_wkt(centroid($geometry), 6)"


class Row(NamedTuple):
    """A feature with a flow to draw."""

    feature: Any
    start: str
    end: str
    line: str
    kind: int  # its class in the legend
    value: float


@dataclass
class Band:
    """The rows of one line and class on one track. ``below`` is the flow between it and the track."""

    rows: list[Row]
    size: float
    below: float


class Tracks:
    """Each track's bands, from the track outwards. With ``line`` as `NO_LINE`, a band is the total of its class.

    ``key`` is an expression that tells a class's bands apart by what their features hold, so that it
    stays true in a filtered, copied or edited layer.
    """

    def __init__(
        self, layer: QgsVectorLayer, features: Sequence[Any], field: str, line: str, filters: Sequence[str] = ("TRUE",)
    ) -> None:
        self.layer, self.ends = layer, ends_of(layer)
        kind = f"CASE {' '.join(f'WHEN {test} THEN {k}' for k, test in enumerate(filters))} END" if filters else "NULL"
        features = [feature for feature in features if not feature.geometry().isEmpty()]
        values = evaluate(layer, features, *self.ends, line, kind, number(field))
        rows = [Row(feature, *row) for feature, row in zip(features, values) if size_of(row[-1])]
        self.unclassed = any(row.kind is None for row in rows)
        self.stacks = [_stack(track) for track in _tracks([row for row in rows if row.kind is not None])]
        self.highest = max((stack[-1].below + stack[-1].size for stack in self.stacks), default=0.0)
        firsts = [band.rows[0] for stack in self.stacks for band in stack]
        alike = len({(row.start, row.end, row.line, row.kind) for row in firsts}) < len(firsts)
        parts = [*self.ends, *([] if line == NO_LINE else [line]), *([_MIDDLE] if alike else [])]
        self.key = joined(*parts)

    def busiest(self) -> list[Any]:
        """A feature of each track that carries more than a third of the highest flow."""
        return [s[0].rows[0].feature for s in self.stacks if s[-1].below + s[-1].size > self.highest / 3]

    def keys(self, rows: Sequence[Row], key: str) -> list[str]:
        return [values[0] for values in evaluate(self.layer, (row.feature for row in rows), key)]


def _stack(rows: list[Row]) -> list[Band]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.line or "", row.kind].append(row)
    bands, below = [], 0.0
    for group in sorted(groups, key=lambda group: (in_order(group[0]), group)) if len(groups) > 1 else groups:
        bands.append(Band(groups[group], sum(abs(row.value) for row in groups[group]), below))
        below += bands[-1].size
    return bands


def _tracks(rows: list[Row]) -> list[list[Row]]:
    """The rows that run the same way over the same ground: between the same stations, or the same two points."""
    by_ends = defaultdict(list)
    places: dict[tuple[str, str], tuple[str, ...]] = {}
    for row in rows:
        if (row.start, row.end) not in places or not (row.start and row.end):
            shape = row.feature.geometry()
            ends = shape.vertexAt(0), shape.vertexAt(shape.constGet().nCoordinates() - 1)
            places[row.start, row.end] = tuple(f"{value:.9g}" for end in ends for value in (end.x(), end.y()))
        by_ends[places[row.start, row.end]].append(row)
    tracks = []
    for group in by_ends.values():
        found = [group[:1]]
        for row in group[1:]:
            shape = row.feature.geometry()
            middle, reach = shape.interpolate(shape.length() / 2), _APART * shape.length()
            near = next((track for track in found if track[0].feature.geometry().distance(middle) <= reach), None)
            if near is None:
                found.append([row])
            else:
                near.append(row)
        tracks += found
    return tracks
