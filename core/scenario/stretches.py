"""The segments that lie between two stations, and those that are each other's way back."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..network.arrays import NONE, Network, positions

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


def street(network: Network, among: np.ndarray, a: int, b: int) -> tuple[np.ndarray, list[int]]:
    """[segment] which of those marked join two nodes, either way.

    If none does, those of the quickest way and their ways back, and the nodes that it passes.
    """
    tail, head = network.tail, network.head
    found = among & (((tail == a) & (head == b)) | ((tail == b) & (head == a)))
    nodes = [] if found.any() else next((nodes for _, nodes in _quickest(network, among, a, b)), [])
    if not nodes:
        return found, []
    steps = np.array(nodes[:-1], np.int64) * network.station_count + nodes[1:]
    taken = np.flatnonzero(among & ~network.twin & np.isin(tail * network.station_count + head, steps))
    taken = taken[np.argsort(network.time[taken], kind="stable")]
    taken = taken[np.unique(tail[taken], return_index=True)[1]]
    back = ways_back(network)[taken]
    found[np.append(taken, back[back != NONE])] = True
    return found, nodes[1:-1]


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


def ways_back(network: Network, row: np.ndarray | None = None, link: np.ndarray | None = None) -> np.ndarray:
    """[segment] the one of its line that runs the other way along the same track or street, or `NONE`.

    Parallel ones pair up by their row, their link, their time, and then in order. Twins have none.
    """
    size, line, tail, head = network.station_count, network.line, network.tail, network.head
    way = (line * size + np.minimum(tail, head)) * size + np.maximum(tail, head)
    ahead, back = (np.flatnonzero(~network.twin & runs) for runs in (tail < head, tail > head))
    keys = [key for key in (row, link, network.time) if key is not None]
    order = np.zeros(len(way)) if link is None else link
    ahead, back = (some[np.lexsort((order[some], network.time[some]))] for some in (ahead, back))
    partner = paired(way[ahead], way[back], [[(key[ahead], key[back])] for key in keys])
    found, met = np.full(len(way), NONE), partner != NONE
    found[back[met]], found[ahead[partner[met]]] = ahead[partner[met]], back[met]
    return found


def paired(ours: np.ndarray, theirs: np.ndarray, rounds: list[list[tuple[np.ndarray, np.ndarray]]]) -> np.ndarray:
    """[one of theirs] its partner among ours, whose key is equal; or `NONE`.

    Where several would do, each round pairs those that agree in some further values. The rest pair up in order.
    """
    found, free = np.full(len(theirs), NONE), np.ones(len(ours), dtype=bool)
    for more in (*rounds, []):
        a, b = np.flatnonzero(free), np.flatnonzero(found == NONE)
        if not (len(a) and len(b)):
            break
        key = np.zeros(len(a) + len(b), dtype=np.int64)
        for mine, other in ((ours, theirs), *more):
            own = np.unique(np.append(mine[a], other[b]), return_inverse=True)[1]
            key = np.unique(key * len(key) + own, return_inverse=True)[1]
        partner = positions(*(part * len(key) + _nth(part) for part in (key[: len(a)], key[len(a) :])))
        found[b[partner != NONE]] = a[partner[partner != NONE]]
        free[found[found != NONE]] = False
    return found


def _nth(keys: np.ndarray) -> np.ndarray:
    """How many equal keys come before each."""
    order, nth = np.argsort(keys, kind="stable"), np.empty(len(keys), dtype=np.int64)
    nth[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return nth
