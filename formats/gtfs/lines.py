"""From a route's stopping patterns to lines on which nobody can ride further than some train goes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .places import RouteList, Stops

Pattern = tuple[int, ...]  # stations


@dataclass
class Line:
    """At most one full pattern each way. Short turns ride along on those."""

    route: int
    patterns: list[Pattern] = field(default_factory=list)
    shapes: list[str] = field(default_factory=list)
    name: str = ""

    def covers(self, pattern: Pattern) -> bool:
        size = len(pattern)
        return any(own[k : k + size] == pattern for own in self.patterns for k, s in enumerate(own) if s == pattern[0])

    def takes_as_return(self, pattern: Pattern) -> bool:
        """Whether the pattern runs the other way, and no one could stay aboard from one onto the other."""
        if len(self.patterns) != 1:
            return False
        own, other = (list(zip(p, p[1:])) for p in (self.patterns[0], pattern))
        places = [self.patterns[0].index(station) for station in pattern if station in self.patterns[0]]
        opposite = any(later < earlier for earlier, later in zip(places, places[1:]))
        return opposite and not (set(own) & set(other) or _joins(own, other) or _joins(other, own))


def _joins(first: list[tuple[int, int]], second: list[tuple[int, int]]) -> bool:
    onward: dict[int, set[int]] = {}
    for start, end in second:
        onward.setdefault(start, set()).add(end)
    return any(onward.get(end, set()) - {start} for start, end in first)


def group_lines(hops: pd.DataFrame, stops: Stops, routes: RouteList) -> tuple[list[Line], np.ndarray]:
    """The lines, and each hop's line."""
    trip = hops.trip.to_numpy()
    bounds = np.concatenate([[0], np.flatnonzero(trip[1:] != trip[:-1]) + 1, [len(trip)]]).tolist()
    start, end, route, shape = (hops[name].tolist() for name in ("start", "end", "route", "shape"))
    keys = [(route[low], (start[low], *end[low:high])) for low, high in zip(bounds, bounds[1:])]
    shapes: dict[tuple[int, Pattern], Counter[str]] = {}
    for key, low in zip(keys, bounds):
        shapes.setdefault(key, Counter())[shape[low]] += 1

    lines: list[Line] = []
    by_route: dict[int, list[int]] = {}
    line_of = {}
    for key in sorted(
        shapes, key=lambda k: (routes.ids[k[0]], -len(k[1]), -sum(shapes[k].values()), stops.ids[list(k[1])].tolist())
    ):
        own, pattern = by_route.setdefault(key[0], []), key[1]
        found = next((k for k in own if lines[k].covers(pattern)), None)
        if found is None:
            fitting = [k for k in own if lines[k].takes_as_return(pattern)]
            found = max(fitting, key=lambda k: len(set(pattern) & set(lines[k].patterns[0])), default=len(lines))
            if found == len(lines):
                own.append(found)
                lines.append(Line(key[0]))
            lines[found].patterns.append(pattern)
            lines[found].shapes.append(max(sorted(shapes[key]), key=lambda name: (name != "", shapes[key][name])))
        line_of[key] = found

    taken: set[str] = set()
    for line in lines:
        first, last = (stops.names[line.patterns[0][k]] for k in (0, -1))
        name = routes.names[line.route] + (f" ({first} - {last})" if len(by_route[line.route]) > 1 else "")
        line.name, copy = " ".join(name.replace(">", " ").split()), 1
        while line.name.casefold() in taken:
            copy += 1
            line.name = " ".join(f"{name} {copy}".replace(">", " ").split())
        taken.add(line.name.casefold())
    return lines, np.repeat([line_of[key] for key in keys], np.diff(bounds))


def segments_of(hops: pd.DataFrame, minutes: float) -> pd.DataFrame:
    """One row for each line and pair of stations. ``hops`` has a ``line`` column.

    The headway counts every train of the route on that segment, whichever of its lines it belongs to, so that
    branches sharing a trunk do not lengthen the wait.
    """
    weight = np.maximum(hops.departures, 1e-9)  # trips outside the window count only where there are no others
    stays = weight.where(hops.dwell.notna(), 0.0)
    sums = hops.assign(weight=weight, time=weight * hops.time, stays=stays, dwell=stays * hops.dwell.fillna(0.0))
    frame = sums.groupby(["line", "route", "start", "end"], sort=False)[
        ["weight", "time", "stays", "dwell", "departures"]
    ].sum()
    frame = frame.reset_index().sort_values("line", kind="stable").reset_index(drop=True)
    trains = frame.groupby(["route", "start", "end"]).departures.transform("sum")
    return frame.assign(
        time=(frame.time / frame.weight).round(4),
        dwell=(frame.dwell / frame.stays).fillna(0.0).round(4),
        headway=(minutes / trains.where(trains > 0, 1.0)).round(4),
    )
