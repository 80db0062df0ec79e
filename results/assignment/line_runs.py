"""A line's segments, strung into runs from end to end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ...core.network.arrays import NONE


def line_runs(
    line: np.ndarray, tail: np.ndarray, head: np.ndarray, weight: np.ndarray, seated: Mapping[tuple[int, int], float]
) -> list[list[int]]:
    """Runs that take each segment once, and pass no station twice. Each is followed by its way back, if it has one.

    At a fork a run goes where most riders stay ``seated``, or else onto the heaviest segment.
    """
    lines, tails, heads = line.tolist(), tail.tolist(), head.tolist()
    heaviest = np.argsort(-weight, kind="stable").tolist()
    leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
    arriving: dict[tuple[int, int], list[int]] = defaultdict(list)
    for f in heaviest:
        leaving[lines[f], tails[f]].append(f)
        arriving[lines[f], heads[f]].append(f)
    free, runs = set(heaviest), []
    for first in heaviest:
        if first not in free:
            continue
        run, passed = [first], {tails[first], heads[first]}
        for ahead, far, meeting in ((True, heads, leaving), (False, tails, arriving)):
            while tails[run[0]] != heads[run[-1]]:
                e = run[-1 if ahead else 0]
                start = tails[run[0]] if ahead and len(run) > 1 else NONE  # a ring may close
                onward = [
                    f for f in meeting[lines[e], far[e]] if f in free and (far[f] not in passed or far[f] == start)
                ]
                if not onward:
                    break
                f = max(onward, key=lambda f: seated.get((e, f) if ahead else (f, e), 0.0))
                run.insert(len(run) if ahead else 0, f)
                passed.add(far[f])
        free.difference_update(run)
        back = [
            next((f for f in leaving[lines[e], heads[e]] if f in free and heads[f] == tails[e]), NONE)
            for e in run[::-1]
        ]
        runs.append(run)
        if NONE not in back:
            runs.append(back)
            free.difference_update(back)
    return sorted(runs, key=lambda run: (lines[run[0]], -len(run)))
