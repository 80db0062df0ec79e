"""The report of an assignment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.fit import fit, geh
from ...inputs.demand.pairs import ASSIGNED, REASONS
from ..report import charts
from ..report.page import page, paragraph, section, table, tiles
from .flows import Assignment
from .profiles import load_profiles

TOP = 15  # rows in a list of the busiest


def assignment_report(result: Assignment, counts: np.ndarray, sections: Sequence[str]) -> str:
    """``counts`` are indexed by row of the lines table, and NaN where there is none."""
    tables = result.study.tables
    headline = {
        "trips assigned": result.totals[ASSIGNED],
        "trips not assigned": result.totals[1:].sum(),
        "minutes for the mean trip": result.mean_time,
    }
    if tables.network.line_count:
        headline["transfers"] = result.at_stations["transfers"].sum()
    counted = np.flatnonzero(~np.isnan(counts))
    return page(
        result.study.run,
        tiles(headline),
        *sections,
        _balance(result),
        _segments(result),
        _interchanges(result),
        _lines(result),
        load_profiles(result),
        _selected(result),
        fit_section(
            "Against counts",
            tables.by_row(result.flow)[counted],
            counts[counted],
            [f"link_id {link}" for link in tables.link_ids[counted]],
            "Count",
        ),
    )


def fit_section(title: str, flow: np.ndarray, reference: np.ndarray, names: Sequence[str], against: str) -> str:
    """Measures of fit and a scatter plot; nothing if there is nothing to compare."""
    if len(flow) == 0:
        return ""
    measures = fit(flow, reference)
    figures = {"segments": len(flow), "R²": measures.r2, "RMSE": measures.rmse, "AALVD": measures.aalvd}
    figures["% with GEH under 5"] = 100 * float(np.mean(geh(flow, reference) < 5))
    return section(title, tiles(figures), charts.scatter(reference, {"flow": flow}, against, "Flow", names))


def largest(values: np.ndarray) -> np.ndarray:
    """The positions of the few largest values above 0."""
    order = np.argsort(-values, kind="stable")[:TOP]
    return order[values[order] > 0]


def _balance(result: Assignment) -> str:
    total = result.totals.sum()
    rows = [((name or "assigned").capitalize(), t, 100 * t / total) for name, t in zip(REASONS, result.totals) if t]
    return section("Trip balance", table(("", "Trips", "%"), [*rows, ("All", total, 100.0)]))


def _segments(result: Assignment) -> str:
    tables = result.study.tables
    network, names, lines = tables.network, tables.stations.names, tables.line_names
    rows = [
        (
            str(tables.link_ids[tables.row[s]]),
            names[network.tail[s]],
            names[network.head[s]],
            str(lines[s] or ""),
            result.flow[s],
        )
        for s in largest(result.flow)
    ]
    header = ("link_id", "From", "To", "Line" if network.line_count else "", "Flow")
    return section("Busiest segments", table(header, rows, bars=4))


def _interchanges(result: Assignment) -> str:
    at, names = result.at_stations, result.study.tables.stations.names
    rows = [(names[s], at["entries"][s], at["exits"][s], at["transfers"][s]) for s in largest(at["transfers"])]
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
    rows = [(lines.texts[k], peak[k], hours[k], boardings[k]) for k in np.argsort(-boardings, kind="stable")]
    return section("Totals by line", table(("Line", "Highest flow", "Passenger hours", "Boardings"), rows, bars=3))


def _selected(result: Assignment) -> str:
    if result.study.selected is None:
        return ""
    trips, pairs = np.nan_to_num(result.selected_trips), result.pairs
    names = result.study.tables.places.names
    rows = [(names[pairs.origin[p]], names[pairs.destination[p]], trips[p]) for p in largest(trips)]
    users = paragraph(f"{trips.sum():,.0f} trips use at least one of them. The largest pairs:")
    return section("Selected links", users, table(("Origin", "Destination", "Trips"), rows, bars=2))
