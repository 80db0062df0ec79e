"""Walks: between stations that lie near each other, and between platforms along pathways.txt."""

from __future__ import annotations

from itertools import permutations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from ...common.errors import InputError
from ..crs import EARTH_RADIUS, great_circle
from .feed import Feed, Omissions
from .places import Stops

_METRES_A_MINUTE = 70.0  # for a straight-line distance
_OVERHEAD = 2.0  # minutes
_MOST_WALKS = 5_000_000
_MINUTES_A_STAIR = 0.01
_UNMEASURED = 0.25  # minutes along a pathway of unknown size
_LEAST_MINUTES = {4: 0.5, 5: 1.0}  # by pathway_mode, where no time is stated: an escalator and a lift


def minutes_on_foot(metres: np.ndarray) -> np.ndarray:
    return _OVERHEAD + metres / _METRES_A_MINUTE


def walk_minutes(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return minutes_on_foot(np.nan_to_num(great_circle(start, end)))


def near_pairs(xy: np.ndarray, reach: float, settled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of ``xy`` within ``reach`` metres, both ways and in order, but for the [pair, 2] ``settled``."""
    placed = np.flatnonzero(~np.isnan(xy[:, 0]) & (reach > 0))
    longitude, latitude = np.radians(xy[placed]).T
    ring = np.cos(latitude)
    tree = cKDTree(
        EARTH_RADIUS * np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    )
    if tree.count_neighbors(tree, reach) > _MOST_WALKS:
        raise InputError(f"There would be over {_MOST_WALKS:,} walks between stations. Lower WALK_DISTANCE.")
    a, b = placed[tree.query_pairs(reach, output_type="ndarray")].T
    keys = np.concatenate([a * len(xy) + b, b * len(xy) + a])
    return np.divmod(np.setdiff1d(keys, settled[:, 0] * len(xy) + settled[:, 1]), len(xy))


def platform_walks(feed: Feed, stops: Stops, served: set[int], omissions: Omissions) -> dict[tuple[int, int], float]:
    """The least minutes between ``served`` platforms that pathways join."""
    steps = _steps(feed, stops, omissions)
    if not steps:
        return {}
    on_paths = sorted({stop for pair in steps for stop in pair})
    inside: dict[int, list[int]] = {}
    for stop in on_paths:
        if stops.platform[stop] != stop:
            steps[stop, int(stops.platform[stop])] = steps[int(stops.platform[stop]), stop] = 0.0
        if stops.is_entrance[stop]:
            inside.setdefault(stops.station[stop], []).append(stop)
    for entrances in inside.values():  # out into the street and in again
        pairs = list(permutations(entrances, 2))
        a, b = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        for pair, minutes in zip(pairs, walk_minutes(stops.xy[a], stops.xy[b]).tolist()):
            steps.setdefault(pair, minutes)
    a, b = np.array(list(steps)).T
    graph = csr_matrix((np.array(list(steps.values())) + 1e-9, (a, b)), shape=(len(stops.ids),) * 2)
    part = connected_components(graph, directed=False)[1]
    parts: dict[int, list[int]] = {}
    for stop in np.union1d(a, b).tolist():
        parts.setdefault(part[stop], []).append(stop)

    walks: dict[tuple[int, int], float] = {}
    for own in parts.values():
        platforms, paths = [k for k, stop in enumerate(own) if stop in served], graph[own][:, own]
        for k in platforms:
            least = dijkstra(paths, indices=k)
            walks.update({(own[k], own[j]): float(least[j]) for j in platforms if np.isfinite(least[j])})
    at_station: dict[int, list[int]] = {station: [] for station in stops.station[on_paths].tolist()}
    for stop in sorted(served):
        at_station.get(stops.station[stop], []).append(stop)
    apart = [k for k, own in at_station.items() if any(pair not in walks for pair in permutations(own, 2))]
    omissions.add(
        "walk", stops.ids[apart], "pathways.txt does not join all of a station's platforms, so TRANSFER_TIME holds"
    )
    return walks


def _steps(feed: Feed, stops: Stops, omissions: Omissions) -> dict[tuple[int, int], float]:
    """The minutes along each pathway, in each direction that it has."""
    ends = ("from_stop_id", "to_stop_id")
    sizes = ("traversal_time", "length", "stair_count")
    file = feed.read("pathways.txt", ends, ("pathway_mode", "is_bidirectional", *sizes), needed=False)
    if not len(file):
        return {}
    a, b = (file.positions(column, stops.ids) for column in ends)
    seconds, metres, stairs = map(file.numbers, sizes)
    mode, both = file.numbers("pathway_mode"), file.numbers("is_bidirectional") == 1
    for column, stop in zip(ends, (a, b)):
        file.fault(stop < 0, column, "is not in stops.txt")
    for column, values in zip(sizes, (seconds, metres)):
        file.fault(values < 0, column, "is negative")
    metres = np.where(np.isnan(metres), great_circle(stops.xy[a], stops.xy[b]), metres)
    guess = np.nan_to_num(metres) / _METRES_A_MINUTE + np.abs(np.nan_to_num(stairs)) * _MINUTES_A_STAIR
    guess = np.maximum(np.where(guess > 0, guess, _UNMEASURED), [_LEAST_MINUTES.get(own, 0.0) for own in mode.tolist()])
    minutes, sound = np.where(np.isnan(seconds), guess, seconds / 60), file.sound(omissions)
    steps: dict[tuple[int, int], float] = {}
    for start, end, rows in ((a, b, sound), (b, a, sound & both)):
        for pair, time in zip(zip(start[rows].tolist(), end[rows].tolist()), minutes[rows].tolist()):
            steps[pair] = min(time, steps.get(pair, np.inf))
    return steps
