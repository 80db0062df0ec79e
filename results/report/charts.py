"""Charts as inline SVG, so that a report is one file and needs no plotting library."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from ...common.palette import BEFORE, FLOW, GAIN, INK, LOSS, OVER, PALE, RAMP, RULE, SLATE
from .page import number

COLOURS = (FLOW, BEFORE, RAMP[4])  # of a result, what it started from, and a step between
_LEFT, _TOP, _RIGHT, _BOTTOM = 72, 26, 24, 46
_MOST_POINTS = 4000


class Plot:
    """A frame with two axes, to draw in by data coordinates."""

    def __init__(self, width: int, height: int, x_ticks: Sequence[float], y_ticks: Sequence[float]) -> None:
        self.width, self.height, self.x_ticks, self.y_ticks = width, height, x_ticks, y_ticks
        self.marks: list[str] = []

    def x(self, value: float) -> float:
        return _LEFT + (self.width - _LEFT - _RIGHT) * _along(value, self.x_ticks)

    def y(self, value: float) -> float:
        return self.height - _BOTTOM - (self.height - _TOP - _BOTTOM) * _along(value, self.y_ticks)

    def line(self, xs: Sequence[float], ys: Sequence[float], colour: str, width: float = 2) -> str:
        points = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in zip(xs, ys))
        return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}"/>'

    def dot(self, x: float, y: float, radius: float, colour: str, opacity: float, title: str = "") -> None:
        tip = f"<title>{escape(title)}</title>" if title else ""
        self.marks.append(
            f'<circle cx="{self.x(x):.1f}" cy="{self.y(y):.1f}" r="{radius:.1f}" fill="{colour}" '
            f'opacity="{opacity}">{tip}</circle>'
        )

    def legend(self, names: Sequence[str]) -> None:
        for k, name in enumerate(names if len(names) > 1 else ()):
            self.marks.append(_key(_LEFT + 130 * k, "●", COLOURS[k], name))

    def svg(self, x_title: str, y_title: str, powers: bool = False) -> str:
        xs, ys = self.x_ticks, self.y_ticks
        frame = [self.line((xs[0], xs[-1]), (y, y), RULE, 1) for y in ys]
        frame += [self.line((x, x), (ys[0], ys[-1]), RULE, 1) for x in xs]
        frame += [_text(self.x(x), self.height - _BOTTOM + 16, number(x)) for x in xs]
        frame += [_text(_LEFT - 6, self.y(y) + 4, f"1e{y:.0f}" if powers else number(y), "end") for y in ys]
        frame.append(_text((self.width + _LEFT - _RIGHT) / 2, self.height - 8, x_title))
        middle = (self.height - _BOTTOM + _TOP) / 2
        frame.append(f'<g transform="translate(13,{middle}) rotate(-90)">{_text(0, 0, y_title)}</g>')
        size = f'width="{self.width}" height="{self.height}" viewBox="0 0 {self.width} {self.height}"'
        about = escape(f"{y_title} against {x_title}")
        return f'<svg {size} role="img" aria-label="{about}">{"".join(frame + self.marks)}</svg>'


def scatter(
    x: np.ndarray, series: Mapping[str, np.ndarray], x_title: str, y_title: str, names: Sequence[str] = ()
) -> str:
    """Modelled against observed values, with the line on which they would be equal."""
    values = np.concatenate([x, *series.values()])
    steps = ticks(min(values.min(), 0.0), values.max())
    plot = Plot(500, 470, steps, steps)
    plot.marks.append(plot.line((steps[0], steps[-1]), (steps[0], steps[-1]), SLATE, 1))
    shown = np.unique(np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).astype(int))
    for colour, y in reversed(list(zip(COLOURS, series.values()))):
        for k in shown:
            plot.dot(x[k], y[k], 2.6, colour, 0.5, names[k] if len(names) else "")
    plot.legend(list(series))
    return plot.svg(x_title, y_title)


def convergence(gaps: Sequence[float]) -> str:
    """The gap at each iteration, on a logarithmic scale."""
    powers = np.log10(np.maximum(gaps, 1e-16))
    low, high = math.floor(powers.min()), math.floor(powers.max()) + 1
    step = math.ceil((high - low) / 8)
    plot = Plot(620, 320, ticks(0, max(len(gaps), 5)), range(low, high + step, step))
    plot.marks.append(plot.line(range(1, len(gaps) + 1), powers.tolist(), COLOURS[0]))
    plot.dot(len(gaps), powers[-1], 3.5, COLOURS[0], 1)
    return plot.svg("Iteration", "Gap", powers=True)


def histogram(values: np.ndarray, mass: np.ndarray, title: str) -> str:
    """The distribution of weights between 0 and 1."""
    heights, edges = np.histogram(values, np.linspace(0, 1, 11), weights=mass)
    plot = Plot(290, 230, (0, 0.5, 1), ticks(0, heights.max()))
    for left, right, height in zip(edges, edges[1:], heights):
        box = f'x="{plot.x(left) + 1:.1f}" y="{plot.y(height):.1f}" width="{plot.x(right) - plot.x(left) - 2:.1f}"'
        plot.marks.append(f'<rect {box} height="{plot.y(0) - plot.y(height):.1f}" fill="{COLOURS[0]}"/>')
    return plot.svg(title, "Share of passengers")


def distributions(values: np.ndarray, series: Mapping[str, np.ndarray], x_title: str, y_title: str) -> str:
    """For each set of weights, its percentage in each band of the values. The last band holds all that is longer."""
    mass, edges = np.histogram(values, 1000, (0, values.max() or 1.0), weights=sum(series.values()))
    steps = ticks(0, edges[1 + np.searchsorted(np.cumsum(mass), 0.998 * mass.sum())])
    edges = np.linspace(0, steps[-1], 4 * len(steps) - 3)
    shares = [
        100 * np.histogram(np.minimum(values, steps[-1]), edges, weights=weights)[0] / (weights.sum() or 1.0)
        for weights in series.values()
    ]
    plot = Plot(620, 320, steps, ticks(0, float(np.max(shares))))
    for colour, heights in reversed(list(zip(COLOURS, shares))):
        plot.marks.append(plot.line(((edges[:-1] + edges[1:]) / 2).tolist(), heights.tolist(), colour))
    plot.legend(list(series))
    return plot.svg(x_title, y_title)


def bubbles(x: np.ndarray, y: np.ndarray, mass: np.ndarray, x_title: str, y_title: str) -> str:
    """A joint distribution on the triangle x + y ≤ 1. Area stands for mass."""
    steps = ticks(0, 1)
    plot = Plot(460, 430, steps, steps)
    plot.marks.append(plot.line((0, 1), (1, 0), SLATE, 1))
    for k in np.flatnonzero(mass > 1e-5):
        plot.dot(x[k], y[k], 1 + 15 * math.sqrt(mass[k] / mass.max()), COLOURS[0], 0.6, f"{mass[k]:.1%}")
    return plot.svg(x_title, y_title)


def profile(
    stops: Sequence[str], flow: np.ndarray, on: np.ndarray, off: np.ndarray, room: np.ndarray, top: float
) -> str:
    """The load between stops, with those who board at the start of each stretch and alight at its end."""
    step = min(max(760 // len(flow), 14), 60)
    plot = Plot(_LEFT + _RIGHT + step * len(flow), 215, (0, len(flow)), ticks(0, top))
    marks = [plot.line((0, len(flow)), (y, y), RULE, 1) for y in plot.y_ticks]
    marks += [_text(_LEFT - 12, plot.y(y) + 4, number(y), "end") for y in plot.y_ticks]

    def bar(x: float, width: float, value: float, colour: str, title: str) -> str:
        box = f'x="{x:.0f}" y="{plot.y(value):.1f}" width="{width:.0f}" height="{plot.y(0) - plot.y(value):.1f}"'
        return f'<rect {box} fill="{colour}"><title>{escape(title)}: {value:,.0f}</title></rect>'

    thin = min(step // 4, 7)
    for k, load in enumerate(flow):
        marks.append(bar(plot.x(k), step, load, "#e9a3b0" if load > room[k] else PALE, f"From {stops[k]}"))
        marks.append(bar(plot.x(k), thin, on[k], GAIN, "Board"))
        marks.append(bar(plot.x(k + 1) - thin, thin, off[k], LOSS, "Alight"))
        if not math.isnan(room[k]):
            marks.append(plot.line((k, k + 1), (room[k], room[k]), OVER))
    for k, name in enumerate(stops):
        shown = name if len(name) < 25 else name[:23] + "…"
        foot = f"translate({plot.x(k) + 3:.0f},{plot.y(0) + 8:.0f}) rotate(-65)"
        marks.append(f'<g transform="{foot}">{_text(0, 0, shown, "end")}</g>')
    keys = {"aboard": PALE, "board": GAIN, "alight": LOSS, "capacity": OVER}
    for k, (name, colour) in enumerate(list(keys.items())[: 3 + (not np.isnan(room).all())]):
        marks.append(_key(_LEFT + 85 * k, "■", colour, name))
    width = max(plot.width, _LEFT + 340)
    return f'<svg width="{width}" viewBox="0 0 {width} 305" role="img" aria-label="Load profile">{"".join(marks)}</svg>'


def _along(value: float, ticks: Sequence[float]) -> float:
    return (value - ticks[0]) / (ticks[-1] - ticks[0])


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{INK}">{escape(text)}</text>'


def _key(x: float, sign: str, colour: str, name: str) -> str:
    return f'<text x="{x}" y="14" fill="{INK}"><tspan fill="{colour}">{sign}</tspan> {escape(name)}</text>'


def ticks(low: float, high: float) -> list[float]:
    """Round values that span a range."""
    high = high if high > low else low + 1
    rough = (high - low) / 6
    digit = 10.0 ** math.floor(math.log10(rough))
    step = next(digit * factor for factor in (1, 2, 5, 10) if digit * factor >= rough)
    return [k * step for k in range(math.floor(low / step), math.ceil(high / step) + 1)]
