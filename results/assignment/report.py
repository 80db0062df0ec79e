"""The report of an assignment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.figures import OVERLOAD, measure, percent, some, whole
from ...inputs.demand.pairs import ASSIGNED, REASONS
from ...inputs.network.lines import NetworkTables
from ..report.maps import flow_map
from ..report.page import page, paragraph, section, stated_period, table, tiles
from ..report.plan import Plan
from .counts import doubt, fit_section
from .flows import Assignment
from .profiles import load_profiles

TOP = 15  # rows in a list of the busiest


def assignment_report(result: Assignment, counts: np.ndarray, sections: Sequence[str]) -> str:
    """``counts`` are indexed by row of the lines table, and NaN where there is none."""
    tables, plan, period = result.study.tables, Plan.of(result.study.tables), capacity_period(result)
    figures = {
        "trips assigned": whole(result.totals[ASSIGNED]),
        "trips not assigned": whole(result.totals[1:].sum()),
        "minutes a trip": measure(result.mean_time),
    }
    if tables.network.line_count:
        figures["transfers"] = whole(result.at_stations["transfers"].sum())
    ratio = result.extra.get("load_factor", result.extra.get("flow_capacity"))
    ratio = ratio if ratio is not None and (ratio > 0).any() else None
    on_roads = not tables.network.line_count
    return page(
        result.study.run,
        tiles(figures),
        _selected(result, plan),
        flow_map(plan, result.flow, ratio if on_roads else None, caption="The flows of all trips."),
        "" if ratio is None else _fullest(result, ratio, period, None if on_roads else plan),
        *sections,
        _balance(result),
        _segments(result),
        _interchanges(result),
        _lines(result),
        _against_counts(result, counts),
        load_profiles(result, period),
        period=period,
        answer=_answer(result, ratio, period),
    )


def largest(values: np.ndarray) -> np.ndarray:
    """The positions of the few largest values above 0."""
    order = np.argsort(-values, kind="stable")[:TOP]
    return order[values[order] > 0]


def segment_name(tables: NetworkTables, segment: int) -> str:
    start, end, line = _cells(tables, segment)[1:]
    return f"{start} to {end}" + f" on {'line ' * (len(line) < 3 or line.isdigit())}{line}" * bool(line)


def _cells(tables: NetworkTables, segment: int) -> tuple[str, str, str, str]:
    network, names = tables.network, tables.stations.names
    link, line = tables.link_ids[tables.row[segment]], tables.line_names[segment]
    return str(link), names[network.tail[segment]], names[network.head[segment]], str(line or "")


def _header(tables: NetworkTables) -> tuple[str, ...]:
    return "link_id", "From", "To", "Line" if tables.network.line_count else ""


def capacity_period(result: Assignment) -> str:
    """Its length, if a figure depends on it."""
    run = result.study.run
    by_vehicle = "load_factor" in result.extra and (result.study.tables.calls or run.has("vehicle_capacity"))
    return stated_period(run) if run.has("period") and (by_vehicle or "load" in result.extra) else ""


def _answer(result: Assignment, ratio: np.ndarray | None, period: str) -> list[str]:
    tables, trips, found = result.study.tables, result.totals[ASSIGNED], []
    if result.study.selected is not None:
        using = np.nansum(result.selected_trips)
        found.append(f"The selected links carry {some(using, 'trip')}, which is {percent(using / trips)} of all.")
    for s in largest(result.flow)[:1]:
        found.append(f"The busiest segment is {segment_name(tables, s)}, with a flow of {whole(result.flow[s])}.")
    if ratio is not None:
        s, over = int(np.nanargmax(ratio)), np.count_nonzero(ratio > OVERLOAD)
        found.append(
            f"The fullest is {segment_name(tables, s)}, at {percent(ratio[s])} of its capacity"
            + f" in {period}" * bool(period)
            + (f". Demand exceeds capacity on {some(over, 'segment')}." if over else ".")
        )
    return found or ["Every trip is made on foot, so no segment has a flow."]


def _fullest(result: Assignment, ratio: np.ndarray, period: str, plan: Plan | None) -> str:
    tables = result.study.tables
    rows = [(*_cells(tables, s), whole(result.flow[s]), percent(ratio[s])) for s in largest(np.nan_to_num(ratio))]
    basis = f"Capacity is that of the vehicles that run in {period}. " * bool(period)
    return section(
        "Fullest segments",
        flow_map(plan, result.flow, ratio, caption=f"{basis}The colour is that of the fuller way.") if plan else "",
        table((*_header(tables), "Flow", "Of capacity"), rows, bars=5),
    )


def _balance(result: Assignment) -> str:
    total = result.totals.sum()
    rows = [
        ((name or "assigned").capitalize(), whole(trips), percent(trips / total))
        for name, trips in (*zip(REASONS, result.totals), ("all", total))
        if trips
    ]
    return section("Trip balance", table(("", "Trips", "Share"), rows))


def _segments(result: Assignment) -> str:
    tables = result.study.tables
    rows = [(*_cells(tables, s), whole(result.flow[s])) for s in largest(result.flow)]
    return section("Busiest segments", table((*_header(tables), "Flow"), rows, bars=4)) if rows else ""


def _interchanges(result: Assignment) -> str:
    if not result.study.tables.network.line_count:
        return ""
    at, names = result.at_stations, result.study.tables.stations.names
    rows = [
        (names[s], *(whole(at[kind][s]) for kind in ("entries", "exits", "transfers")))
        for s in largest(at["transfers"])
    ]
    found = table(("Station", "Entries", "Exits", "Transfers"), rows, bars=3)
    return section("Busiest interchanges", found if rows else paragraph("Nobody changes line."))


def _lines(result: Assignment) -> str:
    graph, lines = result.study.graph, result.study.tables.lines
    if not len(lines):
        return ""
    line = graph.network.line
    boardings, hours = (
        np.bincount(line, graph.on_segments(result.arc_flow * values), len(lines))
        for values in (graph.boarding, graph.ride / 60)
    )
    peak = np.zeros(len(lines))
    np.maximum.at(peak, line, result.flow)
    rows = [
        (lines.texts[k], whole(peak[k]), measure(hours[k]), whole(boardings[k]))
        for k in np.argsort(-boardings, kind="stable")
    ]
    return section("Totals by line", table(("Line", "Highest flow", "Passenger hours", "Boardings"), rows, bars=3))


def _selected(result: Assignment, plan: Plan) -> str:
    if result.study.selected is None:
        return ""
    trips, pairs = np.nan_to_num(result.selected_trips), result.pairs
    names = result.study.tables.places.names
    rows = [(names[pairs.origin[p]], names[pairs.destination[p]], whole(trips[p])) for p in largest(trips)]
    return section(
        "Selected links",
        flow_map(plan, result.selected_flow, caption="The trips that use at least one of the selected links."),
        table(("Origin", "Destination", "Trips"), rows, bars=2) if rows else "",
    ) + section("All trips")


def _against_counts(result: Assignment, counts: np.ndarray) -> str:
    tables, counted = result.study.tables, np.flatnonzero(~np.isnan(counts))
    flow, names = tables.by_track(result.flow)[counted], [f"link_id {link}" for link in tables.link_ids[counted]]
    question = doubt(flow, counts[counted], f'the counts in "{tables.columns.fields.get("count")}"')
    return fit_section("Against counts", flow, counts[counted], names, "Count", question)
