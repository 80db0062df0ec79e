"""What a report's map knows of a network: where its stations and segments are, and the colours of its lines."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import palette
from ...common.errors import LogitflowError
from ...formats import wkb
from ...formats.crs import transform
from ...formats.table import Table
from ...inputs.network.geometry import place_positions, segment_shapes, station_positions
from ...inputs.network.lines import NetworkTables
from ...spec.schema import Column

COLOUR = Column("color", "", palette.COLOUR_FIELDS)


class Places(NamedTuple):
    """Zones, or any named points."""

    names: np.ndarray
    xy: np.ndarray  # [place, 2]
    crs: str | None

    @classmethod
    def of(cls, tables: NetworkTables) -> Places:
        """Where the network's trips start and end."""
        return cls(tables.places.names, *place_positions(tables))


@dataclass
class Plan:
    ids: np.ndarray  # [station] text
    names: np.ndarray  # [station]
    xy: np.ndarray  # [station, 2], NaN where unknown
    crs: str | None
    tail: np.ndarray  # [segment] a station
    head: np.ndarray
    line: np.ndarray  # [segment] the name by which it is coloured; "" if it has none
    shapes: np.ndarray | None = None  # [segment] WKB from tail to head, in ``crs``; without any, they are straight
    stated: dict[str, str] = field(default_factory=dict)  # by line, the colour that its table gives it

    def __post_init__(self) -> None:
        self.ids, self.names, self.line = map(_texts, (self.ids, self.names, self.line))

    @classmethod
    def of(cls, tables: NetworkTables) -> Plan:
        network, stations = tables.network, tables.stations
        (xy, crs), (shapes, drawn_in) = station_positions(tables), segment_shapes(tables)
        try:
            xy, crs = transform(xy, crs, drawn_in), drawn_in or crs
        except LogitflowError:  # the stations alone will do
            shapes = None
        names = _texts(tables.lines.texts)[network.line] if network.line_count else np.full(len(network.tail), "")
        line, stated = _lines(tables.columns.table.frame, tables.row, _texts(names))
        return cls(
            _texts(stations.index.texts), stations.names, xy, crs, network.tail, network.head, line, shapes, stated
        )

    @classmethod
    def of_table(cls, segments: Table, stations: Table | None = None) -> Plan:
        """From an output with a segment in each row, and with from_station and to_station or else a geometry."""
        frame, count = segments.frame, len(segments)
        ends = np.full((count, 2, 2), np.nan) if segments.geometry is None else wkb.line_ends(segments.geometry)[0]
        if "from_station" in frame and "to_station" in frame:
            codes, ids = pd.factorize(_texts(frame[["from_station", "to_station"]].to_numpy(object).ravel()))
            names = pd.Series(ids, ids)
        else:
            codes, ids = pd.factorize(_texts([str(end) for end in ends.reshape(-1, 2).tolist()]))
            names = pd.Series("", ids)
        if stations is not None and "name" in stations.frame:
            names.update(pd.Series(dict(zip(_texts(stations.frame.station_id), stations.frame["name"])), dtype=object))
        xy, drawn = np.full((len(ids), 2), np.nan), ~np.isnan(ends[:, :, 0].ravel())
        xy[codes[drawn]] = ends.reshape(-1, 2)[drawn]
        line, stated = _lines(frame, np.arange(count), _texts(frame["line"] if "line" in frame else [""] * count))
        return cls(ids, names.to_numpy(), xy, segments.crs, codes[::2], codes[1::2], line, segments.geometry, stated)

    @cached_property
    def colours(self) -> dict[str, str]:
        """By line, in the order of a legend."""
        stations: dict[str, set[str]] = defaultdict(set)
        for line, tail, head in zip(self.line, self.ids[self.tail], self.ids[self.head]):
            stations[line].update((tail, head))
        colours = palette.line_colours(stations, self.stated)
        return {line: colours[line] for line in sorted(colours, key=palette.in_order)}

    def joined(self, base: Plan, gone: np.ndarray) -> Plan:
        """With the stations that only ``base`` has, and its segments ``gone``, after the plan's own."""
        extra = np.flatnonzero(~pd.Index(base.ids).isin(self.ids))
        ids = np.concatenate([self.ids, base.ids[extra]])
        at, shapes = pd.Index(ids).get_indexer(base.ids), None
        if self.shapes is not None:
            own = base.shapes[gone] if base.shapes is not None and base.crs == self.crs else [None] * len(gone)
            shapes = wkb.column([*self.shapes, *own])
        return Plan(
            ids,
            np.concatenate([self.names, base.names[extra]]),
            np.concatenate([self.xy, transform(base.xy[extra], base.crs, self.crs)]),
            self.crs,
            np.concatenate([self.tail, at[base.tail[gone]]]),
            np.concatenate([self.head, at[base.head[gone]]]),
            np.concatenate([self.line, base.line[gone]]),
            shapes,
        )


def _texts(values: object) -> np.ndarray:
    cells = pd.Series(values, dtype=object)
    return cells.where(cells.notna(), "").map(str).to_numpy(object)


def _lines(frame: pd.DataFrame, row: np.ndarray, names: np.ndarray) -> tuple[np.ndarray, dict[str, str]]:
    """[segment] its route, or else its line; and the colours that the table states."""

    def cells(column: Column) -> np.ndarray:
        found = next(iter(column.candidates(frame.columns)), None)
        return np.full(len(row), "", object) if found is None else _texts(frame[[found]].iloc[:, 0])[row]

    route, colour = cells(Column("route", "")), cells(COLOUR)
    line = np.where(route == "", names, route)
    return line, dict(zip(line[colour != ""][::-1], colour[colour != ""][::-1]))
