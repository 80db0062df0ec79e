"""Closing a station can add moves: riders may go through it and come back. Dropping arcs cannot give those."""

from __future__ import annotations

import numpy as np

from ..network.graph import Graph
from ..network.topology.transfer_rules import walks


def may_add_moves(graph: Graph) -> np.ndarray:
    """[station] whether closing it may: if it can be walked to, if tracks fork there, or if a neighbour is passed."""
    net, found = graph.network, np.zeros(graph.network.station_count, dtype=bool)
    if not len(graph.hop_segment):
        return found
    found[np.append(*walks(net)[:2])] = True
    if net.line_count and not graph.platforms:
        ends = np.append(net.tail, net.head), np.append(net.head, net.tail)
        ways = np.unique(np.column_stack([*ends, np.tile(net.line, 2)]), axis=0)
        station, neighbour, line = ways.T
        _, on_line, ways_of_line = np.unique(station * net.line_count + line, return_inverse=True, return_counts=True)
        neighbours = np.bincount(np.unique(ways[:, :2], axis=0)[:, 0], minlength=len(found))
        shared = np.bincount(station, minlength=len(found)) > neighbours
        found[station[ways_of_line[on_line] > 2]] = True
        found |= shared & (neighbours > 2)
        passed = np.append(net.tail[~net.stops.board], net.head[~net.stops.alight])
        found[np.append(passed, station[np.isin(neighbour, passed)])] = True
    return found
