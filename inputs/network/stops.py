"""The columns of the lines table that say where riders may board, alight and stay seated."""

from __future__ import annotations

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import Stops, matches
from ..columns import Columns
from ..labels import Index, Labels, label

NOWHERE = -2  # "-" in a list of ids
COLUMNS = ("board", "alight", "from_platform", "to_platform", "next_link")


def listed_ids(columns: Columns, column: str, index: Index) -> tuple[np.ndarray, np.ndarray]:
    """For each id in cells such as "4>7": its row, and its position in ``index``, which is -1 if it is unknown."""
    labels = columns.labels(column)

    def found(text: str) -> list[int]:
        words = [text] if index.find(text) >= 0 else filter(None, map(label, text.split(">")))
        return [NOWHERE if word == "-" else index.find(word) for word in words]

    ids = [found(text) for text in labels.texts]
    row, entry = matches(np.repeat(np.arange(len(ids)), [len(some) for some in ids]), labels.codes % len(ids))
    return row, np.array([k for some in ids for k in some], dtype=np.int64)[entry]


def read_stops(
    columns: Columns,
    row: np.ndarray,
    backward: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    platforms: Index,
    feedback: Feedback,
) -> Stops:
    """The arrays are indexed by segment. On the way back along a two-way row, its platforms change places."""
    if not any(map(columns.has, COLUMNS)):
        return Stops.everywhere(len(row))
    board, alight = (_permitted(columns, name, feedback)[row] for name in ("board", "alight"))
    start, end = (platforms.locate(columns.labels(name))[row] for name in ("from_platform", "to_platform"))
    ids = columns.labels("link_id") if columns.has("link_id") else Labels.of(range(1, len(columns) + 1))
    links = Index(filter(None, ids.texts))
    listing, link = listed_ids(columns, "next_link", links)
    move, e = matches(row, listing[link >= 0])
    pair, f = matches(links.locate(ids)[row] + 1, link[link >= 0][move] + 1)
    meets = head[e[pair]] == tail[f]
    lost = np.ones(len(link), dtype=bool)
    lost[np.flatnonzero(link >= 0)[move[pair[meets]]]] = False
    lost = np.bincount(listing[lost & (link != NOWHERE)], minlength=len(columns)) > 0
    problem = "names a segment that does not start where this one ends"
    columns.warn(feedback, lost, "next_link", problem, "Nobody stays seated onto those.", show=True)
    stated = np.bincount(listing, minlength=len(columns))[row] > 0
    seated = np.unique(np.column_stack([e[pair[meets]], f[meets]]), axis=0).reshape(-1, 2)
    return Stops(board, alight, np.where(backward, end, start), np.where(backward, start, end), stated, seated)


def _permitted(columns: Columns, column: str, feedback: Feedback) -> np.ndarray:
    """A field of that name may hold something else, such as counted boardings."""
    permitted = columns.flags(column, empty=True)
    try:
        columns.check()
    except InputError as error:
        feedback.warn(f"{error} The field is passed over, and riders may {column} everywhere.")
        permitted[:] = True
    return permitted
