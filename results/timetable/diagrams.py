"""Time-distance diagrams, and loads by quarter of an hour, as inline SVG."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ...common.figures import OVERLOAD, round_values
from ...common.palette import FLOW, INK, OVER, PALE, RULE
from ...formats.clock import clock
from ..report.charts import ticks
from ..report.page import figure, key, number
from .loads import Loads

_WIDTH, _LEFT, _RIGHT, _TOP = 760, 150, 20, 22  # pixels
_WIDEST, _THINNEST, _ROW = (3.0, 10.0), 0.5, 13  # the fullest train is wider where trains are far apart
_MOST_HOPS = 6000  # in one diagram
_LONGEST = 300.0  # minutes in one diagram


@dataclass
class _Scales:
    """What the diagrams of one line have in common."""

    span: tuple[float, float]
    depth: dict[int, float]  # by station, in order
    pixels: float  # of width for each rider
    colour: str

    def width(self, flow: float) -> float:
        return max(round(4 * self.pixels * flow) / 4, _THINNEST)

    @property
    def over(self) -> str:
        """The colour of an overload, which must stand out from a red line too."""
        red, green, blue = bytes.fromhex(self.colour[1:])
        return INK if red > 1.6 * green and red > blue else OVER


def time_distance(loads: Loads, call: np.ndarray, colour: str) -> str:
    """Of one line, whose hops leave from ``call``. Each way has a diagram, or its trains would hide the other's."""
    calls, (start, end) = loads.study.table.calls, _busiest_hours(loads, call)
    call = call[(calls.arrival[call + 1] >= start) & (calls.departure[call] <= end)]
    if not loads.flow[call].any():
        return ""
    (order, down), top = _along(loads, call), float(loads.flow[call].max())
    apart = (_WIDTH - _LEFT - _RIGHT) / np.bincount(loads.study.segment[call]).max()
    widest = min(max(0.55 * apart, _WIDEST[0]), _WIDEST[1])
    scales = _Scales((start, end), dict(zip(order, _depths(loads, call, order))), widest / top, colour)
    *others, last = (
        _diagram(loads, way, scales) for way in (call[down], call[~down]) if loads.flow[way].max(initial=0) >= top / 200
    )
    keys = [key(f"{text} aboard", colour, scales.width(value)) for value, text in round_values(top)]
    keys.append(key("empty", PALE, 2 * _THINNEST))
    if loads.load_factor is not None and (loads.load_factor[call] > OVERLOAD).any():
        keys.append(key("over capacity", scales.over, widest))
    cut = "These are the line's busiest hours." * ([start, end] != loads.busy_span)
    return "".join([*map(figure, others), figure(last, cut, keys)])


def _busiest_hours(loads: Loads, call: np.ndarray) -> tuple[float, float]:
    (start, end), departure = loads.busy_span, loads.study.table.calls.departure[call]
    inside = np.count_nonzero((start <= departure) & (departure <= end))
    length = min(_LONGEST, (end - start) * _MOST_HOPS / max(inside, 1))
    if length >= end - start:
        return start, end
    starts = np.arange(start, end - length, 15.0)
    best = starts[
        np.argmax([loads.flow[call][(own <= departure) & (departure < own + length)].sum() for own in starts])
    ]
    return float(best), float(best + length)


def _along(loads: Loads, call: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The line's stations in one order, each branch after its fork; and [hop] whether its trip runs down that order."""
    calls = loads.study.table.calls
    trips = np.split(call, np.flatnonzero(np.diff(calls.trip[call])) + 1)
    stops = [
        tuple(calls.station[calls.first[t] : calls.first[t + 1]].tolist()) for t in (calls.trip[k[0]] for k in trips)
    ]
    order: list[int] = []
    down = {}
    for own in sorted(dict.fromkeys(stops), key=len, reverse=True):
        known = [order.index(station) for station in own if station in order]
        down[own] = np.sign(np.diff(known)).sum() >= 0
        if down[own] and len(known) < 2 and order:  # the way back may use other stops
            down[own] = own[0] != order[-1] and own[-1] != order[0]
        run = own if down[own] else own[::-1]
        at = next((order.index(station) for station in run if station in order), len(order))
        for k, station in enumerate(run):
            if station in order:
                at = order.index(station) + 1
                at = at if any(later in order for later in run[k + 1 :]) else len(order)
            else:
                order.insert(at, station)
                at += 1
    return order, np.repeat([down[own] for own in stops], [len(own) for own in trips])


def _depths(loads: Loads, call: np.ndarray, order: list[int]) -> np.ndarray:
    """[station in order] how far along the line it is: by distance, or else by run time."""
    network, lengths = loads.study.tables.network, loads.study.lengths
    segments = np.unique(loads.study.segment[call])
    sizes = (network.time if np.isnan(lengths[segments]).any() else lengths)[segments]
    apart = {frozenset(ends): size for *ends, size in zip(network.tail[segments], network.head[segments], sizes)}
    usual = float(np.median(sizes)) or 1.0
    return np.cumsum([0.0, *(max(apart.get(frozenset(ends), usual), usual / 20) for ends in zip(order, order[1:]))])


def _diagram(loads: Loads, call: np.ndarray, scales: _Scales) -> str:
    calls = loads.study.table.calls
    served = {*calls.station[call].tolist(), *calls.station[call + 1].tolist()}
    depth = {station: own for station, own in scales.depth.items() if station in served}
    height, low, high = min(max(_ROW * 1.3 * len(depth), 130), 400), min(depth.values()), max(depth.values())
    y = {station: _TOP + height * (own - low) / ((high - low) or 1.0) for station, own in depth.items()}
    axes = [
        *_time_axis(scales.span, _LEFT, _TOP + height, _TOP - 9),
        *_station_axis(y, loads.study.tables.stations.names),
    ]
    box = f'x="{_LEFT}" width="{_WIDTH - _RIGHT - _LEFT}" height="{height + _TOP + 6:.0f}"'  # an inner drawing clips
    trains = f'<svg {box} fill="none" stroke-linejoin="round">{_trains(loads, call, y, scales)}</svg>'
    return _svg(height + _TOP + 8, "Time-distance diagram", [*axes, trains])


def _station_axis(y: dict[int, float], names: np.ndarray) -> Iterator[str]:
    """A rule for each station, and a name for those that have room. The two ends have theirs."""
    labelled, last = -math.inf, max(y.values())
    for station, row in y.items():
        yield f'<path d="M{_LEFT} {row:.0f}H{_WIDTH - _RIGHT}" stroke="{RULE}"/>'
        if row - labelled >= _ROW - 2 and (row == last or last - row >= _ROW - 2):
            name, labelled = names[station], row
            yield _text(_LEFT - 6, row + 4, name if len(name) < 24 else name[:22] + "…", "end")


def _trains(loads: Loads, call: np.ndarray, y: dict[int, float], scales: _Scales) -> str:
    """One path for all the hops of each width and colour, which keeps the page small. A stop is a level stretch."""
    calls = loads.study.table.calls
    arrived = np.where(calls.trip[call - 1] == calls.trip[call], calls.arrival[call], calls.departure[call])
    xs = (_x(times, scales.span, _LEFT) - _LEFT for times in (arrived, calls.departure[call], calls.arrival[call + 1]))
    paths: dict[tuple[float, str], list[str]] = defaultdict(list)
    for k, stops, leaves, arrives in zip(call.tolist(), *(own.tolist() for own in xs)):
        over = loads.load_factor is not None and loads.load_factor[k] > OVERLOAD
        paint = scales.over if over else scales.colour if loads.flow[k] * scales.pixels >= 0.01 else PALE
        here, there = y[calls.station[k]], y[calls.station[k + 1]]
        start = f"M{stops:.1f} {here:.0f}H{leaves:.1f}" if leaves - stops > 0.5 else f"M{leaves:.1f} {here:.0f}"
        paths[scales.width(loads.flow[k]), paint].append(f"{start}L{arrives:.1f} {there:.0f}")
    return "".join(
        f'<path d="{"".join(own)}" stroke="{paint}" stroke-width="{width}"/>'
        for (width, paint), own in sorted(paths.items())
    )


def quarters(starts: Sequence[float], riders: np.ndarray, title: str) -> str:
    """A bar for each quarter of an hour."""
    span, steps, left, height = (starts[0], starts[-1] + 15), ticks(0, float(riders.max())), 60, 170
    foot, marks = _TOP + height, [_text(left, 12, title, "start")]
    for value in steps:
        row = foot - height * value / steps[-1]
        marks += [
            f'<path d="M{left} {row:.0f}H{_WIDTH - _RIGHT}" stroke="{RULE}"/>',
            _text(left - 6, row + 4, number(value), "end"),
        ]
    marks += _time_axis(span, left, foot, foot + 16)
    for start, value in zip(starts, riders.tolist()):
        a, b, tall = *_x(np.array([start, start + 15]), span, left), height * value / steps[-1]
        box = f'x="{a + 0.5:.1f}" y="{foot - tall:.1f}" width="{max(b - a - 1, 0.5):.1f}" height="{tall:.1f}"'
        marks.append(f'<rect {box} fill="{FLOW}"><title>{clock(start)}: {value:,.0f}</title></rect>')
    return _svg(foot + 24, title, marks)


def _x(minutes: np.ndarray, span: tuple[float, float], left: float) -> np.ndarray:
    return left + (_WIDTH - _RIGHT - left) * (minutes - span[0]) / (span[1] - span[0])


def _time_axis(span: tuple[float, float], left: float, foot: float, labels: float) -> list[str]:
    step = next((own for own in (5, 15, 30, 60, 120, 180, 360) if (span[1] - span[0]) / own <= 10), 1440)
    times = np.arange(math.ceil(span[0] / step) * step, span[1] + 1e-9, step)
    return [
        f'<path d="M{x:.0f} {_TOP}V{foot:.0f}" stroke="{RULE}"/>{_text(x, labels, clock(time))}'
        for time, x in zip(times, _x(times, span, left))
    ]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{INK}" font-size="11">{escape(text)}</text>'


def _svg(height: float, about: str, marks: list[str]) -> str:
    size = f'width="{_WIDTH}" height="{height:.0f}" viewBox="0 0 {_WIDTH} {height:.0f}"'
    return f'<svg {size} role="img" aria-label="{escape(about)}">{"".join(marks)}</svg>'
