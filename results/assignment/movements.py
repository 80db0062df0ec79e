"""Who goes from one segment onto the next: transfers between lines, and turns."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.assignment.method import Loaded
from ...core.network.graph import Graph
from ...formats.table import Table
from ...inputs.assignment.study import Study


def _moves(graph: Graph, loaded: Loaded, layer: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each move: the segment left, the segment entered, whether it is a change of train, and its flow."""
    tail = graph.arcs.tail
    direct = np.flatnonzero((tail < len(graph.hop_segment)) & (graph.segment >= 0))
    change, offer = graph.onward_arcs()
    first, second = np.append(direct, change), np.append(direct, offer)
    flow = np.append(loaded.flow[direct, layer], loaded.onward[:, layer])
    return graph.hop_segment[tail[first]], graph.segment[second], graph.change[first] > 0, flow


def _summed(flow: np.ndarray, *keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One move for each distinct row of keys, and the flow of all such moves."""
    rows = np.column_stack(keys)
    _, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, np.bincount(which.ravel(), flow, len(first)).astype(float)


def transfer_flows(study: Study, loaded: Loaded, layer: int) -> Table:
    """A transfer on foot counts at the station where it starts."""
    tables, network = study.tables, study.graph.network
    e, f, change, flow = _moves(study.graph, loaded, layer)
    e, f, flow = (values[change & (flow > 0)] for values in (e, f, flow))
    first, trips = _summed(flow, network.head[e], network.line[e], network.line[f])
    e, f, lines = e[first], f[first], tables.line_names
    columns = {"station": tables.stations.index.values[network.head[e]], "from_line": lines[e], "to_line": lines[f]}
    return Table(pd.DataFrame({**columns, "trips": trips}), name="transfer_flows")


def turn_flows(study: Study, loaded: Loaded, layer: int) -> Table:
    tables, network = study.tables, study.graph.network
    if not len(study.graph.hop_segment):
        study.run.warn("TURN_FLOWS is empty, because turns are followed only with TURNS. A table without rows will do.")
    e, f, _, flow = _moves(study.graph, loaded, layer)
    e, f, flow = (values[network.head[e] == network.tail[f]] for values in (e, f, flow))
    first, total = _summed(flow, tables.row[e], tables.row[f], network.head[e])
    e, f, links = e[first], f[first], tables.link_ids[tables.row]
    node = tables.stations.index.values[network.head[e]]
    return Table(
        pd.DataFrame({"from_link": links[e], "to_link": links[f], "flow": total, "node": node}), name="turn_flows"
    )
