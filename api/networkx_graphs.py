"""Networks to and from networkx graphs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError, require
from ..common.feedback import Feedback
from ..formats import wkb
from ..formats.table import Table
from ..inputs.columns import listing
from ..inputs.network.geometry import point_shapes, station_positions
from ..inputs.network.lines import read_network
from ..inputs.run import Run
from ..results.assignment.flows import flow_table
from ..spec import common
from ..spec.kinds import Algorithm
from .function import with_network

_TABLES = Algorithm(
    "to_networkx", "", "", "", "", "", (common.STATIONS, common.LINES, common.TIME_UNIT, common.ENCODING), ()
)


def to_networkx(lines: Any = None, stations: Any = None, **options: Any) -> Any:
    """A ``MultiDiGraph`` with an edge for each direction of each segment, which has ``time`` in minutes.

    The tables may be paths or data frames. ``options`` are ``network``, ``time_unit``, ``encoding`` and the
    ``…_field`` names, as in any assignment. Nodes get ``name``, ``through``, ``x`` and ``y``.
    """
    networkx = require("networkx", "Converting to a graph")
    unknown = options.keys() - {"network", *(name.lower() for name in _TABLES.parameters)}
    if unknown:
        raise TypeError(f"to_networkx() has no parameter {listing(sorted(unknown))}")
    tables = read_network(
        Run(_TABLES, with_network(_TABLES, {**options, "lines": lines, "stations": stations}), Feedback())
    )
    network, (xy, crs) = tables.network, station_positions(tables)
    graph = networkx.MultiDiGraph(**({"crs": crs} if crs else {}))
    for node, name, through, (x, y) in zip(
        tables.stations.index.values.tolist(), tables.stations.names, network.through.tolist(), xy.tolist()
    ):
        graph.add_node(node, name=name, through=through, **({} if np.isnan(x) else {"x": x, "y": y}))
    minutes = {name: getattr(network, name) for name in ("time", "headway", "dwell") if tables.columns.has(name)}
    replaced = [f"input_{name}" for name in minutes]
    for edge in (
        flow_table(tables, minutes)
        .to_pandas()
        .drop(columns=[*replaced, "direction"], errors="ignore")
        .to_dict("records")
    ):
        ends = edge.pop("from_station"), edge.pop("to_station")
        graph.add_edges_from([(*ends, {name: value for name, value in edge.items() if pd.isna(value) is not True})])
    return graph


def from_networkx(graph: Any, time: str | None = None) -> dict[str, pd.DataFrame]:
    """The ``stations`` and ``lines`` of a graph, to pass as ``network=``. Undirected edges run both ways.

    ``time`` names the edges' attribute in minutes. By default it is ``time``, or OSMnx's ``travel_time`` in
    seconds, or ``weight``.
    """
    edges = list(graph.edges(data=True))
    frame = pd.DataFrame([data for _, _, data in edges], index=range(len(edges)))
    name = time or next((name for name in ("time", "travel_time", "weight") if name in frame), "time")
    if name not in frame:
        raise InputError(
            f'The edges have no "{name}" attribute. They have: {listing(frame.columns, most=30) or "none"}.'
        )
    ids = {node: node if isinstance(node, (int, str, np.integer)) else str(node) for node in graph.nodes}
    own = {
        "from_station": [ids[u] for u, _, _ in edges],
        "to_station": [ids[v] for _, v, _ in edges],
        "time": frame[name] / 60 if time is None and name == "travel_time" else frame[name],
        "direction": int(graph.is_directed()),
    }
    nodes = pd.DataFrame([data for _, data in graph.nodes(data=True)], index=range(len(ids)))
    xy = nodes.reindex(columns=["x", "y"]).to_numpy(dtype=float)
    place, crs = dict(zip(graph.nodes, xy)), str(graph.graph["crs"]) if graph.graph.get("crs") else None
    shapes = wkb.column(
        getattr(data.get("geometry"), "wkb", None) or wkb.line(np.array([place[u], place[v]])) for u, v, data in edges
    )
    lines = pd.concat([pd.DataFrame(own), frame.drop(columns=[*own, "geometry"], errors="ignore")], axis=1)
    if time is None and name == "travel_time" and "length" in lines:
        lines["length"] /= 1000  # OSMnx's are metres
    stations = nodes.drop(columns=["station_id", "x", "y", "geometry"], errors="ignore")
    stations.insert(0, "station_id", list(ids.values()))
    return {
        "stations": Table(stations, point_shapes(xy), crs).to_pandas(),
        "lines": Table(lines, shapes if any(shapes) else None, crs).to_pandas(),
    }
