"""A report's maps, as inline SVG with a legend. A band stands for both ways together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import palette
from ...common.figures import measure, round_values, signed, some
from ...common.palette import CLOSED, FLOW, GAIN, INK, LOSS, NEW, PALE, SLATE
from .ground import Ground
from .page import figure, key
from .panel import Panel, Stroke
from .plan import Places, Plan

_WIDEST, _NARROWEST, _THINNEST = 15.0, 9.0, 0.9  # pixels: the busiest track, with room and without; any band
_RADIUS = 17.0  # of the largest circle
_MOST_TRACKS = 12_000  # drawn; the rest would only make the file large
_NAMES, _MARKS, _FEW = 44, 24, 60  # most names in a panel; most marks that are named; stations that are all named
_MOST_DOTS = 450  # stations that each get a dot; among more, few are named
_CLOSE_UP = 2.2  # a second panel must be at least this much larger in scale
_SLIGHT = 0.01  # of the largest change; less is not drawn


class Mark(NamedTuple):
    """A station that is ringed and named, with ``text`` under its name."""

    station: str  # its id
    text: str = ""
    colour: str = NEW


def flow_map(
    plan: Plan,
    flow: np.ndarray | None = None,
    load_factor: np.ndarray | None = None,
    marks: Sequence[Mark] = (),
    caption: str = "",
) -> str:
    """Flows by segment, coloured by line or by their ``load_factor``. Without ``flow``, the lines alone."""
    drawing = _Drawing(Ground(plan), marks)
    if load_factor is not None:
        worst = np.full(len(drawing.ground.first), np.nan)
        np.fmax.at(worst, drawing.ground.track, load_factor)
        kind = np.array([palette.load_colour(ratio) for ratio in worst.tolist()], object)[drawing.ground.track]
        colours = {colour: colour for colour in _load_names()}
        drawing.keys += [key(name, colour) for colour, name in _load_names().items() if colour in set(kind)]
    else:
        colours = plan.colours if len(set(plan.line)) <= palette.MOST_LINES else {}
        kind, colours = (plan.line, colours) if any(colours) else (np.full(len(plan.line), ""), {"": FLOW})
        drawing.keys += [key(line or "other", colour) for line, colour in colours.items() if any(colours)]
    drawing.stack(kind, colours, flow, "Flow")
    whole = Panel(drawing.ground.xy)
    return drawing.figure(whole, drawing.centre(whole), caption)


def difference_map(
    plan: Plan,
    change: np.ndarray,
    status: np.ndarray | None = None,
    marks: Sequence[Mark] = (),
    caption: str = "",
    words: Sequence[str] = ("more trips", "fewer trips", "new", "closed"),
    noun: str = "change",
) -> str:
    """``change`` and ``status`` ("new", "closed" or "") are by segment. The two ways never cancel each other."""
    drawing, status = _Drawing(Ground(plan), marks), np.full(len(change), "") if status is None else status
    lines = pd.Series(change).groupby([drawing.ground.track, plan.tail, plan.line, status])
    net = lines.transform("sum").to_numpy()
    size = np.where(np.abs(net) > max(_SLIGHT * np.abs(net).max(initial=0), 1e-6), np.abs(net), 0.0)
    kind = np.where(status != "", status, np.where(net > 0, "more", "fewer"))
    colours = {"more": GAIN, "fewer": LOSS, "new": NEW, "closed": CLOSED}
    size = np.where(kind == "closed", 0.0, size) / lines.transform("size").to_numpy()
    drawing.stack(kind, colours, size, noun.capitalize(), always=("new", "closed"))
    for (name, colour), text in zip(colours.items(), words):
        if ((kind == name) & ((size > 0) | (status != ""))).any():
            drawing.keys.insert(-1, key(text, colour, *((3, "dashes") if name == "closed" else ())))
    drawing.keys.insert(-1, key(f"little or no {noun}", PALE, 1.5))
    whole = Panel(drawing.ground.xy)
    return drawing.figure(whole, drawing.changed(whole), caption, f"Where the {noun} is")


def circle_map(
    plan: Plan,
    values: np.ndarray,
    up: str = "Hours saved",
    down: str = "Hours lost",
    places: Places | None = None,
    caption: str = "",
) -> str:
    """A circle at each station, or each of ``places``. With no word for ``down``, the values are plain quantities."""
    drawing, values = _Drawing(Ground(plan), ()), np.nan_to_num(values)
    ground, top = drawing.ground, np.abs(values).max(initial=0)
    by_station = places is None or (ground.schematic and np.array_equal(places.names, plan.names))
    xy = ground.xy if places is None or by_station else ground.flat(places.xy, places.crs)
    shown = np.flatnonzero((np.abs(values) > 0.004 * top) & ~np.isnan(xy).any(axis=1))
    if not len(shown) or (ground.schematic and not by_station):
        return ""
    names, radius = plan.names if places is None else places.names, _RADIUS * min(1, 12 / len(shown) ** 0.5)
    above = GAIN if down else FLOW
    for k in shown[np.argsort(-np.abs(values[shown]), kind="stable")]:
        text = str(signed(measure(values[k])) if down else measure(values[k]))
        size = radius * (abs(values[k]) / top) ** 0.5
        drawing.circles.append(_Circle(xy[k], size, above if values[k] > 0 else LOSS, str(names[k]), text))
    signs = np.sign(values[shown])
    drawing.keys += [key(name, c, 10, "dot") for name, c, sign in ((up, above, 1), (down, LOSS, -1)) if sign in signs]
    drawing.keys += [key(text, PALE, 2 * radius * (v / top) ** 0.5, "dot") for v, text in round_values(top)[::2]]
    return drawing.figure(Panel(np.concatenate([ground.xy, xy[shown]])), None, caption)


def _load_names() -> dict[str, str]:
    names, low = {}, 0.0
    for high, colour in palette.LOAD_STEPS:
        names[colour], low = f"over {low:.0%} of capacity" if high is None else f"{low:.0%} to {high:.0%}", high or 0
    return {**names, FLOW: "no capacity known"}


class _Circle(NamedTuple):
    xy: np.ndarray
    radius: float
    colour: str
    name: str
    text: str


@dataclass
class _Drawing:
    """What every panel of one map shows."""

    ground: Ground
    marks: Sequence[Mark]
    keys: list[str] = field(default_factory=list)
    circles: list[_Circle] = field(default_factory=list)
    stacks: dict[int, list[Stroke]] = field(default_factory=dict)  # by track

    def __post_init__(self) -> None:
        self.total = np.zeros(len(self.ground.first))  # [track] the pixels of its bands
        position = {own: k for k, own in enumerate(self.ground.plan.ids)}
        self.marked = {position[str(mark.station)]: mark for mark in self.marks if str(mark.station) in position}
        self.scheme: list[int] = []  # the tracks that are new or closed

    def stack(
        self,
        kind: np.ndarray,
        colours: Mapping[str, str],
        size: np.ndarray | None,
        title: str,
        always: Sequence[str] = (),
    ) -> None:
        """A band for each ``kind`` of segment on a track. Those that are ``always`` drawn may carry nobody."""
        ground = self.ground
        rank = pd.Index(list(colours)).get_indexer(kind)
        sums = pd.Series(1.0 if size is None else np.nan_to_num(size), range(len(kind))).groupby([ground.track, rank])
        sizes = sums.max() if size is None else sums.sum()
        top, length = sizes.groupby(level=0).sum().max(), np.hypot(*np.diff(ground.xy[ground.ends], axis=1)[:, 0].T)
        room = np.nanmedian(length) * Panel(ground.xy).scale
        widest = float(np.clip(room, _NARROWEST, _WIDEST))
        scale = min(widest / top, 2.5 if len(length) < 2000 else 1.0) if size is None else widest / (top or 1.0)
        names, stacks = list(colours), defaultdict(list)
        for (track, k), width in zip(sizes.index, (sizes * scale).tolist()):
            if names[k] in always:
                stacks[track].append(Stroke(colours[names[k]], max(width, 3.0), names[k] == "closed"))
                self.scheme.append(track)
            elif width > 0:
                stacks[track].append(Stroke(colours[names[k]], max(width, _THINNEST if len(length) < 2000 else 0.3)))
            self.total[track] += width
        self.stacks = stacks
        samples = round_values(top) if size is not None and top > 0 else []
        widths = "".join(key(text, SLATE, value * scale) for value, text in samples)
        self.keys.append(f'<div class="keys wide">{title}, both ways together:{widths}</div>' if widths else "")

    def centre(self, whole: Panel) -> Panel | None:
        """A closer look at the busiest part, if its stations are too close together on the whole map."""
        ground = self.ground
        ends = whole.at(ground.xy)[ground.ends]
        length, middle = np.hypot(*(ends[:, 1] - ends[:, 0]).T), ground.xy[ground.ends].mean(axis=1)
        tight = np.flatnonzero((length < 1.2 * self.total) | ((length < 8) & (self.total > 0)))
        if len(tight) < 25:
            return None
        weight = self.total[tight]
        spot = [_quantile(axis, weight, 0.5) for axis in middle[tight].T]
        away = np.abs((middle[tight] - spot) / (1.5, 1)).max(axis=1)
        reach = min(_quantile(away, weight, 0.6), whole.size[1] / whole.scale / 8) or 1.0
        return Panel(spot + reach * np.array([[-1.5, -0.95], [1.5, 0.95]]), 360)

    def changed(self, whole: Panel) -> Panel | None:
        """A closer look at what is new or closed, or else at the largest changes, if the whole map is too small."""
        ground = self.ground
        tracks = self.scheme or np.flatnonzero(self.total > 0.3 * self.total.max(initial=0))
        points = ground.xy[[*ground.ends[tracks].ravel(), *self.marked]]
        if np.isnan(points).all():
            return None
        near = ground.links[[*ground.ends[tracks].ravel(), *self.marked]].indices
        low, high = (edge(np.concatenate([points, ground.xy[near]]), axis=0) for edge in (np.nanmin, np.nanmax))
        reach = max(0.6 * (high - low).max(), whole.size[1] / whole.scale / 20)
        half = np.maximum(0.6 * (high - low), 0.55 * reach)
        close = Panel(np.array([(low + high) / 2 - half, (low + high) / 2 + half]), 400)
        return close if close.scale > _CLOSE_UP * whole.scale and len(ground.xy) > _FEW / 3 else None

    def figure(self, whole: Panel, close: Panel | None, caption: str, heading: str = "The busiest part") -> str:
        ground = self.ground
        self._draw(whole, close)
        rings = {NEW: "new station", CLOSED: "closed station"}
        shown = {mark.colour for mark in self.marked.values()}
        self.keys[-1:-1] = [key(text, colour, 8, "ring") for colour, text in rings.items() if colour in shown]
        notes = [
            caption,
            "The stations have no coordinates, so this is a diagram of how they are joined." * ground.schematic,
            f"{some(ground.unplaced.sum(), 'station')} without coordinates: drawn amid the next ones."
            * bool(ground.unplaced.any() and not ground.schematic),
            f"Only the {_MOST_TRACKS:,} busiest stretches are drawn." * (len(ground.first) > _MOST_TRACKS),
        ]
        first = figure(whole.svg(f"Map. {caption}"), " ".join(filter(None, notes)), self.keys)
        if close is None:
            return first
        close.heading(heading)
        self._draw(close, None)
        return first + figure(close.svg("The framed part of the map"), "The framed part, with the same legend.")

    def _draw(self, panel: Panel, close: Panel | None) -> None:
        ground, plan = self.ground, self.ground.plan
        seen = panel.shows(ground.xy)
        busiest = np.argsort(-self.total, kind="stable")
        busiest = busiest[seen[ground.ends[busiest]].any(axis=1) | (len(busiest) < _MOST_TRACKS)][:_MOST_TRACKS]
        tracks = list(dict.fromkeys([*busiest.tolist(), *self.scheme]))
        bare = [Stroke(PALE, 1.5 if len(tracks) < 2000 else 0.5)]
        panel.bands(((ground.path(t), bare) for t in tracks if t not in self.stacks), avoided=len(tracks) < 2000)
        for scheme in (False, True):  # nothing may hide what is new or closed
            own = (t for t in tracks if t in self.stacks and (t in self.scheme) == scheme)
            panel.bands((ground.path(t), self.stacks[t]) for t in own)
        if close is not None:
            panel.frame(close)
        if ground.in_metres:
            panel.scale_bar()
        gap = np.zeros(len(ground.xy))
        np.maximum.at(gap, ground.ends.ravel(), np.repeat(self.total / 2, 2))
        ranked = self._ranked(seen)
        dotted = not self.circles and len(ranked) <= (_MOST_DOTS if any(plan.line) and close is None else _FEW)
        radius = 3.0 if len(ranked) <= _FEW else 2.0
        for s in ranked if dotted else ():
            panel.circle(ground.xy[s], radius, "#fff", INK, 0.3 * radius, plan.names[s])
        for xy, size, colour, name, text in self.circles:
            panel.circle(xy, size, colour, "#fff", 0.7, f"{name}: {text}")
        for s, mark in self.marked.items():
            panel.circle(ground.xy[s], 5.5, "#fff", mark.colour, 3, plan.names[s])
        for s, mark in list(self.marked.items())[:_MARKS]:
            if close is None or not close.shows(ground.xy[s]) or len(self.marked) <= 4:
                panel.name(ground.xy[s], plan.names[s], max(gap[s], 7), mark.text * (close is None), bold=True)
        for xy, size, _, name, text in self.circles[:14]:
            panel.name(xy, name, size, text)
        named, most = 0, _NAMES // (4 if len(ranked) > _MOST_DOTS else 1 if dotted else 1.5)
        for rank, s in enumerate(ranked[: 8 * _NAMES] if not self.circles else ()):
            if close is not None and close.shows(ground.xy[s]):
                continue
            has_name = plan.names[s] != plan.ids[s] or not plan.ids[s].isdigit() or len(ranked) <= _FEW
            wanted = s not in self.marked and has_name and (named < most or len(ranked) <= _FEW)
            if wanted and panel.name(
                ground.xy[s], plan.names[s], max(gap[s], radius), hides=0.45 if rank < 10 else 0.22
            ):
                named += 1
                if not dotted:
                    panel.circle(ground.xy[s], 2.0, "#fff", INK, 0.7)

    def _ranked(self, seen: np.ndarray) -> list[int]:
        """The stations in view, those most worth naming first: the busy junctions and the ends of lines."""
        ground = self.ground
        ways = np.diff(ground.links.indptr)
        busy = np.bincount(ground.ends.ravel(), np.repeat(self.total, 2), len(ways))
        worth = busy / (busy.max(initial=0) or 1) + 0.25 * (ways > 2) + 0.5 * (ways == 1) * (len(ways) < 2000)
        return [s for s in np.argsort(-worth, kind="stable").tolist() if seen[s] and ways[s]]


def _quantile(values: np.ndarray, weight: np.ndarray, share: float) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weight[order]), share * weight.sum())])
