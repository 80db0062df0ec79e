"""Routes as a table, with their text and geometry."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...core.network.graph import Graph
from ...core.routes.match import station_sequences
from ...core.routes.sets import Ragged, Routes
from ...formats import wkb
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.demand.pairs import Pairs
from ...inputs.labels import label
from ...inputs.network.geometry import segment_paths
from ...inputs.routes.observed import JOIN


def joined(sequences: Ragged, texts: Iterable[Any]) -> list[str]:
    """Each sequence as text. A > inside a name is written \\>."""
    words = np.array([label(text).replace(JOIN, "\\>") for text in texts], dtype=object)[sequences.items].tolist()
    bounds = sequences.start.tolist()
    return [JOIN.join(words[low:high]) for low, high in zip(bounds, bounds[1:])]


def _movable_changes(graph: Graph) -> np.ndarray:
    """[arc] changes on shared track, which could as well be made a station earlier or later.

    Routes with one name the line of every segment, or their text would not say where the change is.
    """
    network, changes = graph.network, np.flatnonzero(graph.change)
    track = (network.tail * network.station_count + network.head) * network.line_count
    e, f = graph.arcs.tail[changes], graph.segment[changes]
    movable = np.zeros(graph.arc_count, dtype=bool)
    movable[changes] = np.isin([track[e] + network.line[f], track[f] + network.line[e]], track + network.line).any(
        axis=0
    )
    return movable


def routes_table(study: Study, pairs: Pairs, routes: Routes, columns: dict[str, np.ndarray]) -> Table:
    """The routes of ``pairs.demand`` as a routes table with geometry, and further ``columns`` by route."""
    tables, graph, arcs = study.tables, study.graph, routes.arcs
    segments = arcs.mapped(graph.segment).where(graph.segment[arcs.items] >= 0)
    by_leg = (arcs.total(_movable_changes(graph)) > 0)[arcs.owner] & (graph.segment[arcs.items] >= 0)
    boarded = arcs.mapped(graph.on_arcs(graph.network.line)).where(by_leg | (graph.boarding[arcs.items] > 0))
    ids = tables.stations.index
    frame = pd.DataFrame(
        {
            "origin": pairs.stations.values[pairs.demand.origin[routes.pair]],
            "destination": pairs.stations.values[pairs.demand.destination[routes.pair]],
            "route": joined(station_sequences(graph, arcs), ids.texts),
            "lines": [text or None for text in joined(boarded, tables.lines.texts)],
            **columns,
            "time": arcs.total(graph.time),
            "transfers": arcs.total(graph.change).astype(np.int64),
            "links": joined(segments.mapped(tables.row), tables.link_ids),
        }
    )
    paths, crs = segment_paths(tables)
    return Table(frame, wkb.chained_lines(paths, segments.start, segments.items), crs, "routes")
