"""Without lines or turns, nodes are stations and arcs are segments."""

from __future__ import annotations

import numpy as np

from ..arrays import Network
from .draft import Draft
from .transfer_rules import walks


def station_graph(net: Network) -> Draft:
    """A centroid is split in two, so that no route can cross it. Routes do cross a station where no segment may be
    boarded or left, but its own trips get two nodes that no arc touches."""
    stations, centroids = np.arange(net.station_count), np.flatnonzero(~net.through)
    sink = stations.copy()
    sink[centroids] = net.station_count + np.arange(len(centroids))
    f = np.flatnonzero((net.tail != net.head) & ~net.twin)
    start, end, walk = walks(net)
    groups = [
        {"tail": net.tail[f], "head": sink[net.head[f]], "segment": f, "ride": net.time[f]},
        {"tail": start, "head": sink[end], "transfer": walk, "walk": walk},
    ]
    at, source = np.concatenate([stations, centroids]), stations
    open_ = np.append(net.tail[net.stops.board], net.head[net.stops.alight])
    shut = np.isin(stations, np.append(net.tail, net.head)) & ~np.isin(stations, open_)
    if shut.any():
        source, sink = np.where(shut, len(at), source), np.where(shut, len(at) + 1, sink)
        at = np.append(at, [np.argmax(shut)] * 2)
    return Draft(at, source, sink, 0, len(at), len(at), groups)
