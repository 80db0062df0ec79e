"""What holds at the two ends of a trip, under every rule that picks arcs for each pair."""

from __future__ import annotations

import numpy as np

from ..jit import lean_kernel

NO_STATION = -2  # in place of the origin and the destination, it bars nothing


@lean_kernel
def barred(here: int, via: int, there: int, origin: int, destination: int) -> bool:
    """Li's step 0, by an arc's stations: none into the origin, or out of the destination. A trip's last is exempt.

    Two zones with one nearest station have nothing barred, or nobody could ride between them.
    """
    touches = (there == origin) | (here == destination) | (via == origin) | (via == destination)
    return touches & (origin != destination)


@lean_kernel
def returns(tail: np.ndarray, via: np.ndarray, station: np.ndarray, pred: np.ndarray, start: int, end: int) -> bool:
    """Whether the least-cost route needs a `barred` arc, in which case none is barred.

    It can, where a frequent train leaves the origin and comes back as a rare one.
    """
    j = tail[pred[end]]
    while j != start:
        a = pred[j]
        if barred(station[tail[a]], via[a], station[j], station[start], station[end]):
            return True
        j = tail[a]
    return False


@lean_kernel
def least_route(tail: np.ndarray, pred: np.ndarray, start: int, end: int, kept: np.ndarray) -> int:
    """List the least-cost route. A rule may miss it, if its two searches disagree on which costs are negligible."""
    count, j = 0, end
    while j != start:
        count, j = count + 1, tail[pred[j]]
    j = end
    for k in range(count - 1, -1, -1):
        kept[k], j = pred[j], tail[pred[j]]
    return count
