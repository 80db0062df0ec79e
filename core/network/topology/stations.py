"""Without lines or turns, nodes are stations and arcs are segments."""

from __future__ import annotations

import numpy as np

from ..arrays import Network
from .draft import Draft
from .transfer_rules import walks


def station_graph(net: Network) -> Draft:
    """A centroid is split in two, so that no route can cross it."""
    stations, centroids = np.arange(net.station_count), np.flatnonzero(~net.through)
    sink = stations.copy()
    sink[centroids] = net.station_count + np.arange(len(centroids))
    f = np.flatnonzero((net.tail != net.head) & ~net.twin)
    start, end, walk = walks(net)
    groups = [
        {"tail": net.tail[f], "head": sink[net.head[f]], "segment": f, "ride": net.time[f]},
        {"tail": start, "head": sink[end], "transfer": walk, "walk": walk},
    ]
    count = len(stations) + len(centroids)
    return Draft(np.concatenate([stations, centroids]), stations, sink, 0, count, count, groups)
