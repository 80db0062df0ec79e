"""A line's segments, strung into runs that a train could make."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ...core.network.arrays import NONE
from ...inputs.network.geometry import station_positions
from ...inputs.network.lines import NetworkTables
from ..report.ground import centre_of, flat

Move = tuple[int, int]  # from one segment onto the next


def line_runs(
    tables: NetworkTables, segments: np.ndarray, weight: np.ndarray, seated: Mapping[Move, float]
) -> list[list[int]]:
    """Runs that take each of ``segments`` once, and pass no station twice. Each is followed by its way back, if any.

    The runs, ``weight`` and ``seated``, which has those who stay aboard, go by position in ``segments``.
    """
    network = tables.network
    lines, tails, heads = (values[segments].tolist() for values in (network.line, network.tail, network.head))
    onward = _through_moves(lines, tails, heads, _bearings(tables, segments), weight, seated)
    before = {f: e for e, f in onward.items()}
    between = {ends: k for k, ends in enumerate(zip(lines, tails, heads))}
    free, runs = set(range(len(lines))), []
    for first in np.argsort(-weight, kind="stable").tolist():
        if first not in free:
            continue
        run, passed = [first], {tails[first], heads[first]}
        for ahead, far, moves in ((True, heads, onward), (False, tails, before)):
            while tails[run[0]] != heads[run[-1]] and (f := moves.get(run[-1 if ahead else 0], NONE)) in free:
                if far[f] in passed and not (ahead and far[f] == tails[first]):  # a ring may close
                    break
                run.insert(len(run) if ahead else 0, f)
                passed.add(far[f])
        free.difference_update(run)
        runs.append(run)
        back = [between.get((lines[e], heads[e], tails[e]), NONE) for e in run[::-1]]
        if free.issuperset(back):
            runs.append(back)
            free.difference_update(back)
    return sorted(runs, key=lambda run: (lines[run[0]], -len(run)))


def _through_moves(
    lines: list[int],
    tails: list[int],
    heads: list[int],
    bearing: np.ndarray,
    weight: np.ndarray,
    seated: Mapping[Move, float],
) -> dict[int, int]:
    """By segment, the next one. Two branches of a fork are joined only if each is the other's likeliest way.

    That is where most riders stay aboard, or else the straightest way. It never doubles back.
    """
    leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
    neighbours: dict[tuple[int, int], set[int]] = defaultdict(set)
    for k, (line, tail, head) in enumerate(zip(lines, tails, heads)):
        leaving[line, tail].append(k)
        neighbours[line, tail].add(head)
        neighbours[line, head].add(tail)
    moves = []
    for e, at in enumerate(zip(lines, heads)):
        for f in leaving[at]:
            straight = float(bearing[e] @ bearing[f])
            if heads[f] != tails[e] and (straight >= 0 or len(neighbours[at]) <= 2):
                moves.append((seated.get((e, f), 0.0), straight, weight[e] + weight[f], e, f))
    best_from: dict[int, int] = {}
    best_onto: dict[int, int] = {}
    for *_, e, f in sorted(moves):
        best_from[e], best_onto[f] = f, e
    return {e: f for e, f in best_from.items() if best_onto[f] == e}


def _bearings(tables: NetworkTables, segments: np.ndarray) -> np.ndarray:
    """[segment, 2] of length 1, or 0 where the stations have no positions."""
    xy, crs = station_positions(tables)
    xy = flat(xy, crs, centre_of(xy, crs))
    step = xy[tables.network.head[segments]] - xy[tables.network.tail[segments]]
    return np.nan_to_num(step / np.maximum(np.hypot(*step.T), 1e-12)[:, None])
