"""Load profiles: for each line and direction, who boards, who alights, and how full it runs."""

from __future__ import annotations

from collections import defaultdict
from html import escape

import numpy as np

from ...core.network.arrays import run_starts
from ...inputs.equilibrium.capacities import segment_capacities
from ..report import charts
from ..report.page import figure, paragraph, section
from .flows import Assignment
from .line_runs import line_runs

_OPEN = 1  # lines whose charts are shown at first


def load_profiles(result: Assignment, period: str, only: np.ndarray | None = None) -> str:
    """Rows of a line that join the same two stations are one stretch. A branch has a chart of its own.

    ``only`` marks segments: the runs that have one are drawn, and all are open.
    """
    graph, tables = result.study.graph, result.study.tables
    network, names = graph.network, tables.stations.names
    if not network.line_count:
        return ""
    first = run_starts((network.tail * network.station_count + network.head) * network.line_count + network.line)[:-1]
    left = graph.on_hops(result.arc_flow)[2]
    by_segment = (
        result.flow,
        graph.on_segments(result.arc_flow * graph.boarding),
        np.bincount(graph.hop_segment, left, network.segment_count),
        segment_capacities(result.study),
    )
    flow, on, off, room = (np.add.reduceat(values, first) for values in by_segment)
    line, tail, head = network.line[first], network.tail[first], network.head[first]
    drawn: dict[int, list[str]] = {}
    for run in line_runs(tables, first, flow, _seated(result, first)):
        if flow[run].any() and (only is None or only[first[run]].any()):
            stops = names[[tail[run[0]], *head[run]]].tolist()
            top = np.fmax(flow, room)[line == line[run[0]]].max()
            chart = charts.profile(stops, flow[run], on[run], off[run], room[run], top)
            title = f"Round from {stops[0]}, by {stops[1]}" if stops[0] == stops[-1] else f"{stops[0]} to {stops[-1]}"
            drawn.setdefault(line[run[0]], []).append(f"<h4>{escape(title)}</h4>{figure(chart)}")
    busiest = sorted(drawn, key=lambda k: -on[line == k].sum())
    opened = _OPEN if only is None else len(busiest)
    parts = [
        f"<details{' open' * (rank < opened)}><summary>{escape(tables.lines.texts[k] or 'No line')}</summary>"
        f"{''.join(drawn[k])}</details>"
        for rank, k in enumerate(busiest)
    ]
    about = "All the charts of a line have one scale, and only the lines that are opened are printed."
    about += f" Capacity is that of {period}." * bool(period)
    return section("Load profiles", paragraph(about), *parts) if parts else ""


def _seated(result: Assignment, first: np.ndarray) -> dict[tuple[int, int], float]:
    """Those who stay aboard from one stretch onto the next. ``first`` is each stretch's first segment."""
    graph = result.study.graph
    seated: dict[tuple[int, int], float] = defaultdict(float)
    stays = np.flatnonzero((graph.segment >= 0) & (graph.boarding == 0) & (result.arc_flow > 0))
    ends = graph.hop_segment[graph.arcs.tail[stays]], graph.segment[stays]
    e, f = ((np.searchsorted(first, segment, side="right") - 1).tolist() for segment in ends)
    for move, flow in zip(zip(e, f), result.arc_flow[stays].tolist()):
        seated[move] += flow
    return seated
