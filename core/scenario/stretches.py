"""The segments that lie between two stations of a line."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..network.arrays import Network

_COMPARABLE = 2.0  # a way that takes more than this many times the quickest goes round a loop, not between the two
_LEAST_TIME = 1e-9  # a sparse matrix has no room for a time of 0


def stretch(network: Network, among: np.ndarray, a: int, b: int) -> tuple[np.ndarray, list[int]]:
    """[segment] which of those marked lie on the quickest way between two stations, there or back.

    Also gives the stations of a comparable way that this leaves out, if there is one.
    """
    ways = _quickest(network, among, a, b)
    longest = _COMPARABLE * min((time for time, _ in ways), default=0.0)
    found = np.zeros(network.segment_count, dtype=bool)
    for time, stations in ways:
        if time <= longest:
            found |= among & np.isin(network.tail, stations) & np.isin(network.head, stations)
    others = (stations for time, stations in _quickest(network, among & ~found, a, b) if time <= longest)
    return found, next(others, [])


def _quickest(network: Network, among: np.ndarray, a: int, b: int) -> list[tuple[float, list[int]]]:
    """The time and stations of the quickest way in each direction that has one."""
    count, by_time = network.station_count, np.flatnonzero(among)[np.argsort(network.time[among], kind="stable")]
    f = by_time[np.unique(network.tail[by_time] * count + network.head[by_time], return_index=True)[1]]
    ends = network.tail[f].astype(np.int32), network.head[f].astype(np.int32)
    matrix = csr_matrix((network.time[f] + _LEAST_TIME, ends), shape=(count, count))
    ways = []
    for end, time, previous in zip((b, a), *dijkstra(matrix, indices=[a, b], return_predecessors=True)):
        if np.isfinite(time[end]):
            stations = [end]
            while previous[stations[-1]] >= 0:
                stations.append(int(previous[stations[-1]]))
            ways.append((float(time[end]), stations[::-1]))
    return ways


def ways(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """[segment] a key for its line and ends, and the key of its way back."""
    size, line = network.station_count, network.line
    return (line * size + network.tail) * size + network.head, (line * size + network.head) * size + network.tail
