"""Choosing the stations that each zone is connected to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..network.arrays import NONE, Network, expand, matches, positions, run_starts
from .streets import Spots, Streets, nearest_by_street, straight_walks, street_walks

MAX_CANDIDATES = 5_000_000  # pairs of a zone and a station near it
_NEAREST = 16  # stations tried for a zone that has none in reach


class Walks(NamedTuple):
    """Each array is indexed by walk."""

    zone: np.ndarray
    station: np.ndarray
    metres: np.ndarray

    def take(self, which: np.ndarray) -> Walks:
        return Walks(*(values[which] for values in self))

    def plus(self, other: Walks) -> Walks:
        return Walks(*map(np.concatenate, zip(self, other)))

    def in_order(self) -> Walks:
        """By zone, the shortest first."""
        return self.take(np.lexsort((self.station, self.metres, self.zone)))

    def shortest(self, most: int) -> Walks:
        """At most so many for each zone."""
        walks = self.in_order()
        starts = run_starts(walks.zone)
        return walks.take(np.arange(len(walks.zone)) - np.repeat(starts[:-1], np.diff(starts)) < most)


def near_pairs(stations: np.ndarray, centres: np.ndarray, radius: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Each zone and station that are within the zone's radius of each other."""
    tree = cKDTree(stations)
    sizes = tree.query_ball_point(centres, radius, return_length=True)
    if sizes.sum() > MAX_CANDIDATES:
        raise InputError(
            f"{sizes.sum():,} pairs of a zone and a station are near each other, more than the limit of "
            f"{MAX_CANDIDATES:,}. Lower MAX_WALK, or check the layers' CRS."
        )
    found = np.concatenate([np.zeros(0), *tree.query_ball_point(centres, radius)])
    return np.repeat(np.arange(len(centres)), sizes), found.astype(np.int64)


def walks_in_reach(
    spots: Spots, streets: Streets | None, inside: tuple[np.ndarray, np.ndarray], reach: float, feedback: Feedback
) -> Walks:
    """The walks of at most ``reach`` metres, and those from each zone to the stations ``inside`` it."""
    count = len(spots.stations)
    zone, station = near_pairs(spots.stations, spots.centres, reach + 1e-6)  # no mean is below that from the centre
    own = inside[0] * count + inside[1]
    keys = np.union1d(zone * count + station, own)
    walks = _measured(spots, streets, keys // count, keys % count, feedback)
    return walks.take((walks.metres <= reach + 1e-6) | (np.isin(keys, own) & np.isfinite(walks.metres)))


def nearest_walks(spots: Spots, streets: Streets | None, zones: np.ndarray, feedback: Feedback) -> Walks:
    """For each of these zones, the walk to its nearest station; none if no street leads to any."""
    count, tried = len(spots.stations), min(_NEAREST, len(spots.stations))
    if not len(zones):
        return Walks(zones, zones, np.zeros(0))
    keys = np.repeat(zones, tried) * count + cKDTree(spots.stations).query(spots.centres[zones], tried)[1].ravel()
    if streets is not None:
        which, point = expand(spots.first[zones], np.diff(spots.first)[zones])
        station = nearest_by_street(spots, streets)[point]
        keys = np.union1d(keys, (zones[which] * count + station)[station >= 0])
    walks = _measured(spots, streets, keys // count, keys % count, feedback)
    return walks.take(np.isfinite(walks.metres)).shortest(1)


def _measured(
    spots: Spots, streets: Streets | None, zone: np.ndarray, station: np.ndarray, feedback: Feedback
) -> Walks:
    if streets is None:
        return Walks(zone, station, straight_walks(spots, zone, station, feedback))
    return Walks(zone, station, street_walks(spots, streets, zone, station, feedback))


def served(network: Network) -> np.ndarray:
    """[station] whether anybody may board or alight there."""
    stops = np.concatenate([network.tail[network.stops.board], network.head[network.stops.alight]])
    return np.bincount(stops, minlength=network.station_count) > 0


def nearest_of_each_line(walks: Walks, network: Network) -> Walks:
    """The walks to stops that are nearer than the one before and the one after, on some way along a line.

    That keeps a stop for each direction, branch and express of each line.
    """
    walks, count = walks.in_order(), network.station_count
    station, neighbours = _passages(network)
    walk, passage = matches(station, walks.station)
    other, known = neighbours[passage], walks.zone * count + walks.station
    rival = positions(known, (walks.zone[walk, None] * count + other).ravel()).reshape(-1, 2)
    beaten = (other != NONE) & (rival != NONE) & (rival < walk[:, None])
    return walks.take(np.unique(walk[~beaten.any(axis=1)]))


def _passages(net: Network) -> tuple[np.ndarray, np.ndarray]:
    """Each way in which a line calls at a station: the station, and [passage, 2] the stops before and after.

    Those are `NONE` at the line's ends, and where they cannot stand in because nobody may board or alight there.
    """
    stops, count = net.stops, 2 * net.segment_count
    keys = np.concatenate([net.tail, net.head]) * net.line_count + np.tile(net.line, 2)
    leaves, arrives = np.split(np.unique(keys, return_inverse=True)[1], 2)
    full = np.ones(count, dtype=bool)
    for stop, allowed in ((leaves, stops.board), (arrives, stops.alight)):
        full &= (np.bincount(stop, allowed, count) > 0) | (np.bincount(stop, minlength=count) == 0)
    before, after = np.where(full[leaves], net.tail, NONE), np.where(full[arrives], net.head, NONE)

    moving = np.flatnonzero(net.tail != net.head)
    e, f = (moving[k] for k in matches(leaves[moving], arrives[moving]))
    e, f = (segments[net.tail[e] != net.head[f]] for segments in (e, f))
    first, last = np.setdiff1d(np.flatnonzero(stops.board), f), np.setdiff1d(np.flatnonzero(stops.alight), e)
    e, f = (segments[stops.alight[e] | stops.board[f]] for segments in (e, f))
    ends = (
        np.concatenate([before[e], np.full(len(first), NONE), before[last]]),
        np.concatenate([after[f], after[first], np.full(len(last), NONE)]),
    )
    return np.concatenate([net.head[e], net.tail[first], net.head[last]]), np.column_stack(ends)
