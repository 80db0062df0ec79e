"""A plan laid flat: a position for every station, and one track for the segments that run over the same ground."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...common.errors import LogitflowError
from ...formats import wkb
from ...formats.crs import DEGREES, EARTH_RADIUS, transform
from .plan import Plan

_BULGE = 0.08  # area beside the straight line, over its length squared, by which two ways between stations differ
_PIVOTS = 30  # stations from which a schematic's distances are measured
_MOST_RELAXED = 600  # stations; a larger schematic is left as the pivots give it
_ROUNDS = 80


class Ground:
    """Positions are in metres where that is known, with y to the north."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.unplaced = plan, np.isnan(plan.xy).any(axis=1)
        self.schematic = bool(self.unplaced.all())
        self._centre = centre_of(plan.xy, plan.crs)
        self.in_metres = self._centre is not None
        size = len(plan.ids)
        links = sparse.coo_matrix((np.ones(len(plan.tail)), (plan.tail, plan.head)), (size, size)).tocsr()
        self.links = ((links + links.T) > 0).astype(float)
        self.xy = _schematic(self.links) if self.schematic else _filled(self.flat(plan.xy, plan.crs), self.links)
        self.unplaced &= ~np.isnan(self.xy[:, 0])
        self._vertices, sizes = self._paths()
        self._stop = np.cumsum(sizes)
        self._start = self._stop - sizes
        # [track] its first segment; [segment] its track
        _, self.first, self.track = np.unique(self._track_keys(sizes), return_index=True, return_inverse=True)
        self.ends = np.sort(np.column_stack([plan.tail, plan.head])[self.first], axis=1)  # [track, 2] stations

    def flat(self, xy: np.ndarray, crs: str | None) -> np.ndarray:
        return flat(xy, crs or self.plan.crs, self._centre)

    def path(self, track: int) -> np.ndarray:
        """[vertex, 2] from west to east, so that bands keep their order from one track to the next."""
        xy = self._vertices[self._start[self.first[track]] : self._stop[self.first[track]]]
        return xy if tuple(xy[0]) <= tuple(xy[-1]) else xy[::-1]

    def _paths(self) -> tuple[np.ndarray, np.ndarray]:
        """The vertices of all segments, and [segment] how many are its own: two or more."""
        plan = self.plan
        straight = np.stack([self.xy[plan.tail], self.xy[plan.head]], axis=1)
        if plan.shapes is None or self.schematic:
            return straight.reshape(-1, 2), np.full(len(straight), 2)
        xy, sizes = wkb.vertices(plan.shapes)
        drawn = sizes > 1
        xy, sizes = self.flat(xy[np.repeat(drawn, sizes)], plan.crs), np.where(drawn, sizes, 2)
        vertices, own = np.empty((sizes.sum(), 2)), np.repeat(drawn, sizes)
        vertices[own], vertices[~own] = xy, straight[~drawn].reshape(-1, 2)
        return vertices, sizes

    def _track_keys(self, sizes: np.ndarray) -> np.ndarray:
        """[segment] a number, the same for those that join two stations by much the same way."""
        plan, owner = self.plan, np.repeat(np.arange(len(sizes)), sizes)
        x, y = (self._vertices - self._vertices[self._start][owner]).T
        area = np.bincount(owner[1:], x[:-1] * y[1:] - x[1:] * y[:-1], len(sizes)) / 2
        span = np.maximum(x[self._stop - 1] ** 2 + y[self._stop - 1] ** 2, 1e-18)
        bulge = np.nan_to_num(area / span) * np.sign(plan.head - plan.tail)
        pair = np.minimum(plan.tail, plan.head).astype(np.int64) * len(plan.ids) + np.maximum(plan.tail, plan.head)
        _, first, which = np.unique(pair, return_index=True, return_inverse=True)
        return 16 * pair + np.clip(np.trunc((bulge - bulge[first][which]) / _BULGE), -7, 7).astype(np.int64)


def centre_of(xy: np.ndarray, crs: str | None) -> np.ndarray | None:
    """The longitude and latitude of the middle of some points, if they can be known."""
    if not crs or np.isnan(xy).any(axis=1).all():
        return None
    try:
        centre = transform(np.nanmedian(xy, axis=0)[None], crs, DEGREES)[0]
    except LogitflowError:
        return None
    return centre if abs(centre[0]) <= 360 and abs(centre[1]) < 90 else None


def flat(xy: np.ndarray, crs: str | None, centre: np.ndarray | None) -> np.ndarray:
    """Metres east and north of a centre; without one, the points as they are."""
    if centre is None:
        return xy
    degrees = transform(xy, crs, DEGREES) - centre
    degrees[:, 0] = ((degrees[:, 0] + 180) % 360 - 180) * np.cos(np.radians(centre[1]))
    return np.radians(degrees) * EARTH_RADIUS


def _filled(xy: np.ndarray, links: sparse.csr_matrix) -> np.ndarray:
    """Stations without a position are put amid their neighbours."""
    xy, missing = xy.copy(), np.flatnonzero(np.isnan(xy).any(axis=1))
    neighbours = links[missing]
    for _ in range(_ROUNDS if len(missing) else 0):
        known = neighbours @ ~np.isnan(xy[:, 0])
        xy[missing] = neighbours @ np.nan_to_num(xy) / np.where(known > 0, known, np.nan)[:, None]
    return xy


def _schematic(links: sparse.csr_matrix) -> np.ndarray:
    """[station, 2] as far apart as the segments between them: pivot scaling, and then stress majorisation."""
    size = links.shape[0]
    pivots = np.arange(size) if size <= _MOST_RELAXED else np.linspace(0, size - 1, _PIVOTS).astype(int)
    steps = csgraph.shortest_path(links, unweighted=True, indices=pivots).T
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    squares = steps**2 - (steps**2).mean(axis=0)
    axes, spread, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    xy = np.zeros((size, 2))
    xy[:, : len(spread[:2])] = axes[:, :2] * np.sqrt(spread[:2] / 2)
    xy += 1e-3 * np.random.default_rng(0).standard_normal(xy.shape)  # or two that lie alike would never part
    weight = np.where(steps > 0, 1 / np.maximum(steps, 1) ** 2, 0.0)
    for _ in range(_ROUNDS if 1 < size <= _MOST_RELAXED else 0):
        push = weight * steps / np.maximum(np.hypot(*(xy[:, None] - xy).T), 1e-9)
        wanted = ((weight - push) @ xy + push.sum(axis=1)[:, None] * xy) / weight.sum(axis=1)[:, None]
        xy += 0.8 * (wanted - xy)
    return xy
