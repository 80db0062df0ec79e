"""A layer of streets as a network to walk on."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import expand, offsets
from ...core.zones.streets import Spots, Streets
from ...formats import wkb
from ...formats.planar import edges_of, project
from ..columns import Columns, counted
from ..network.geometry import to_metres
from .motorways import motorways

MAX_VERTICES = 20_000_000
_GAP = 1.0  # metres that a street's end may miss another by
_SCRAP = 1000.0  # metres: nobody is led onto a separate part with less street, unless it is a tenth of the largest
_FAR = 250.0  # metres from a street, at which the layer seems not to cover a place
_PIECE, _MOST_PIECES, _TRIED = 25.0, 4_000_000, 8  # edges are found by the middles of their short pieces
_AT_ONCE = 100_000


def read_streets(columns: Columns, spots: Spots, crs: str | None, metres: str | None, feedback: Feedback) -> Streets:
    """Streets meet where they share a vertex, or where one ends on another. ``crs`` is for a layer without one."""
    xy, edges = _drawn(columns, crs, metres)
    if barred := int(motorways(columns.table).sum()):
        feedback.info(f"{columns.name}: nobody walks along the motorways and ramps in {counted(barred, 'row')}.")
    loose = np.flatnonzero(np.bincount(edges.ravel(), minlength=len(xy)) == 1)
    edge, along, gap = _nearest(xy, edges, xy[loose], feedback.part(0.0, 0.3), loose)
    touching = gap <= _GAP
    xy, edges, node = _split(xy, edges, edge[touching], along[touching])
    edges = np.vstack([edges, np.column_stack([loose[touching], node])])

    part = connected_components(coo_matrix((np.ones(len(edges)), edges.T), shape=(len(xy),) * 2), directed=False)[1]
    size = np.bincount(part[edges[:, 0]], _lengths(xy, edges))
    if size.max() < 0.8 * size.sum():
        feedback.warn(
            f"{columns.name}: the streets fall into {len(size):,} separate parts, the largest with "
            f"{size.max() / size.sum():.0%} of their length. Streets that cross without a common vertex are taken as "
            "bridges. If they meet, run Split with lines on the layer, with itself."
        )
    edges = edges[size[part[edges[:, 0]]] >= min(_SCRAP, size.max() / 10)]

    edge, along, offset = _nearest(xy, edges, np.vstack([spots.points, spots.stations]), feedback.part(0.3, 1.0))
    far = int((offset[len(spots.points) :] > _FAR).sum())
    if far:
        feedback.warn(
            f"{columns.name}: no street is within {_FAR:.0f} m of {counted(far, 'station')}. Walks are straight as "
            "far as the nearest street. Check that the layer covers the whole area."
        )
    part = np.append(part, part[edges[edge, 0]])
    xy, edges, node = _split(xy, edges, edge, along)
    arcs = np.vstack([edges, edges[:, ::-1]])
    arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
    return Streets(offsets(arcs[:, 0], len(xy)), arcs[:, 1].copy(), _lengths(xy, arcs) + 1e-9, part, node, offset)


def _drawn(columns: Columns, crs: str | None, metres: str | None) -> tuple[np.ndarray, np.ndarray]:
    """[node, 2] in metres, and [edge, 2] nodes."""
    table = columns.table
    shapes = () if table.geometry is None else table.geometry[~motorways(table)]
    if sum(len(shape) for shape in shapes if shape) > 32 * MAX_VERTICES:
        raise InputError(f"{columns.name} has more than the limit of {MAX_VERTICES:,} vertices. Clip it to the zones.")
    runs = [xy for shape in shapes for xy in wkb.parts(shape) if len(xy) > 1]
    ends = edges_of(runs).reshape(-1, 2) if runs else np.empty((0, 2))
    distinct, node = np.unique(ends[:, 0] + 1j * ends[:, 1], return_inverse=True)
    xy = to_metres(np.column_stack([distinct.real, distinct.imag]), table.crs or crs, metres, columns.name)
    low, high = np.sort(node.reshape(-1, 2), axis=1).T
    keys = np.unique((low * len(xy) + high)[low < high])
    if not len(keys):
        raise InputError(f"{columns.name} has no lines. Give a layer of streets, or leave STREETS empty.")
    return xy, np.column_stack(np.divmod(keys, len(xy)))


def _lengths(xy: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.hypot(*(xy[edges[:, 1]] - xy[edges[:, 0]]).T)


def _nearest(
    xy: np.ndarray, edges: np.ndarray, points: np.ndarray, feedback: Feedback, own: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point, the nearest edge that does not end at its ``own`` node; how far along it; and the distance."""
    start, end, length = xy[edges[:, 0]], xy[edges[:, 1]], _lengths(xy, edges)
    pieces = (length / max(_PIECE, length.sum() / _MOST_PIECES)).astype(np.int64) + 1
    owner, piece = expand(0 * pieces, pieces)
    middles = start[owner] + (end - start)[owner] * ((piece + 0.5) / pieces[owner])[:, None]
    tree = cKDTree(middles, balanced_tree=False)
    edge, along, distance = np.zeros(len(points), dtype=np.int64), np.zeros(len(points)), np.zeros(len(points))
    for low in range(0, len(points), _AT_ONCE):
        feedback.step(low / len(points))
        rows = slice(low, low + _AT_ONCE)
        tried = owner[tree.query(points[rows], list(range(1, min(_TRIED, tree.n) + 1)))[1]]
        shares, gaps = project(points[rows, None], start[tried], end[tried])
        if own is not None:
            gaps[(edges[tried] == own[rows, None, None]).any(axis=2)] = np.inf
        best = np.arange(len(tried)), gaps.argmin(axis=1)
        edge[rows], along[rows], distance[rows] = tried[best], shares[best], gaps[best]
    return edge, along, distance


def _split(
    xy: np.ndarray, edges: np.ndarray, edge: np.ndarray, along: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes and edges with a new node at each place along an edge, and those nodes."""
    start, end, node = xy[edges[edge, 0]], xy[edges[edge, 1]], len(xy) + np.arange(len(edge))
    owner = np.concatenate([np.repeat(np.arange(len(edges)), 2), edge])
    order = np.lexsort((np.concatenate([np.tile([-1.0, 2.0], len(edges)), along]), owner))
    chain = np.concatenate([edges.ravel(), node])[order]
    pieces = np.column_stack([chain[:-1], chain[1:]])[np.diff(owner[order]) == 0]
    return np.vstack([xy, start + (end - start) * along[:, None]]), pieces, node
