"""One pair's strategy in a rider's terms: this platform, the first of these lines, change there."""

from __future__ import annotations

from collections import defaultdict
from heapq import heappop, heappush
from typing import Any

import numpy as np

from ...core.network.topology.platforms import hops_of
from ...inputs.assignment.study import Study

_RARE = 0.005  # of the pair's trips, or of those at a platform


def strategy_steps(study: Study, flow: np.ndarray) -> list[dict[str, Any]]:
    """One step for each platform used, in the order of the trip. ``flow`` is that of one trip, by arc."""
    graph, tables, hops = study.graph, study.tables, hops_of(study.graph.network).hops
    tail, head, names = graph.arcs.tail, graph.arcs.head, tables.stations.names
    leaving: dict[int, list[int]] = defaultdict(list)
    for a in np.flatnonzero(flow > 1e-9):
        leaving[int(tail[a])].append(int(a))
    platforms: dict[tuple[int, int], list[int]] = defaultdict(list)  # the offers taken, of a platform and its copies
    for a in np.flatnonzero((flow > 1e-9) & (graph.boarding > 0)):
        platforms[hops.tail[head[a]], hops.stops.from_platform[head[a]]].append(int(a))
    trains_before = _trains_before(study, leaving)
    steps = []
    for (station, platform), offers in platforms.items():
        share = flow[offers].sum()
        if share < _RARE:
            continue
        lines: dict[str, float] = defaultdict(float)
        for a in offers:
            lines[_train(study, head[a])] += flow[a] / share
        ends, segments = _ride(study, flow, leaving, {int(head[a]): flow[a] / share for a in offers})
        steps.append(
            {
                "share": share,
                "train": min(trains_before[int(tail[a])] for a in offers) + 1,
                "station": names[station],
                "platform": tables.platforms.texts[platform] if platform >= 0 else "",
                "lines": _likeliest(lines),
                "ends": [(names[at], changes, part) for (at, changes), part in _likeliest(ends)],
                "segments": np.append(graph.segment[offers], segments).astype(np.int64),
            }
        )
    return sorted(steps, key=lambda step: (step["train"], -step["share"]))


def _train(study: Study, hop: int) -> str:
    """Its line; and with services, where it goes."""
    tables, calls = study.tables, study.tables.calls
    line = str(tables.line_names[study.graph.hop_segment[hop]] or "")
    if calls is None:
        return line
    own = np.flatnonzero(calls.service == calls.service[calls.leaving == hop][0])
    first, last = calls.station[own[[0, -1]]]
    return line if first == last else f"{line} to {tables.stations.names[last]}"


def _trains_before(study: Study, leaving: dict[int, list[int]]) -> dict[int, int]:
    """By node, the fewest trains ridden on the way to it."""
    graph, fewest = study.graph, {}
    queue = [(0, node) for node in leaving if node >= graph.entry]
    while queue:
        trains, node = heappop(queue)
        if node not in fewest:
            fewest[node] = trains
            for a in leaving.get(node, ()):
                heappush(queue, (trains + int(graph.boarding[a]), int(graph.arcs.head[a])))
    return defaultdict(int, fewest)


def _ride(
    study: Study, flow: np.ndarray, leaving: dict[int, list[int]], aboard: dict[int, float]
) -> tuple[dict[tuple[int, bool], float], list[int]]:
    """Where those aboard get off, and whether to change; and the segments that they ride."""
    graph = study.graph
    ends: dict[tuple[int, bool], float] = defaultdict(float)
    segments = []
    while aboard:
        node, riders = aboard.popitem()
        for a in leaving.get(node, ()):
            part = riders * flow[a] / flow[leaving[node]].sum()
            if graph.alighting[a]:
                ends[int(graph.arcs.station[node]), bool(graph.change[a])] += part
            elif part > _RARE / 10:
                aboard[int(graph.arcs.head[a])] = aboard.get(int(graph.arcs.head[a]), 0.0) + part
                segments.append(int(graph.segment[a]))
    return ends, segments


def _likeliest(shares: dict[Any, float]) -> list[tuple[Any, float]]:
    return sorted((item for item in shares.items() if item[1] >= _RARE), key=lambda item: -item[1])
