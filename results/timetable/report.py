"""The report of a timetable assignment."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.figures import measure, percent, some, whole
from ...formats.clock import clock
from ..report.maps import flow_map
from ..report.page import figure, page, paragraph, section, subheading, table, tiles
from ..report.plan import Plan
from .balance import REASONS, Balance
from .diagrams import quarters, time_distance
from .loads import NO_FILLING, Loads
from .missed import NARROWLY, just_missed

_TOP = 15  # rows in a list of the busiest
_MOST_DIAGRAMS = 60  # lines


def timetable_report(loads: Loads, balance: Balance) -> str:
    plan, totals, fullest = loads.plan, balance.totals, _fullest_calls(loads)
    figures = {
        "trips assigned": whole(totals[0]),
        "trips not assigned": whole(totals[1:].sum()),
        "minutes a trip": measure(loads.minutes / totals[0]),
        "transfers": whole(loads.changes.flow.sum()),
    }
    return page(
        loads.study.run,
        tiles(figures),
        flow_map(plan, loads.by_segment(loads.flow), caption="The flows of all trips."),
        _balance(totals),
        *((_fullest(loads, fullest), _by_quarter(loads), _missed(loads), _lines(loads, plan)) if len(fullest) else ()),
        period=" to ".join(map(clock, loads.demand.span)),
        answer=[_answer(loads, fullest[0]), *[NO_FILLING] * (not loads.overloaded)]
        if len(fullest)
        else ["Every trip is made on foot."],
    )


def _fullest_calls(loads: Loads) -> np.ndarray:
    """The fullest hop of each of the fullest vehicles: by load factor, and then by load."""
    used = np.flatnonzero(loads.flow > 0)
    ratio = np.zeros(len(used)) if loads.load_factor is None else np.nan_to_num(loads.load_factor[used])
    used = used[np.lexsort((-loads.flow[used], -ratio))]
    return used[~pd.Series(loads.study.table.calls.trip[used]).duplicated().to_numpy()][:_TOP]


def _hop(loads: Loads, call: int) -> tuple[str, str, str, str, str]:
    """Its line, trip, two stations and departure."""
    table, calls = loads.study.table, loads.study.table.calls
    start, end = table.stations.names[calls.station[call : call + 2]]
    line, trip = table.lines.texts[calls.line[call]], table.trips.texts[calls.trip[call]]
    return line, trip, start, end, clock(calls.departure[call])


def _answer(loads: Loads, call: int) -> str:
    line, _, start, end, leaves = _hop(loads, call)
    ratio = np.nan if loads.load_factor is None else loads.load_factor[call]
    return (
        f"The fullest vehicle is the {leaves} from {start} to {end} on {line}, with {some(loads.flow[call], 'rider')}"
        + ("." if np.isnan(ratio) else f": {percent(ratio)} of its capacity.")
    )


def _balance(totals: np.ndarray) -> str:
    rows = [
        ((name or "assigned").capitalize(), whole(trips), percent(trips / totals.sum()))
        for name, trips in (*zip(REASONS, totals), ("all", totals.sum()))
        if trips
    ]
    return section("Trip balance", table(("", "Trips", "Share"), rows)) if totals[1:].any() else ""


def _fullest(loads: Loads, calls: np.ndarray) -> str:
    header, ratio = ["Line", "Trip", "From", "To", "Leaves", "Aboard"], loads.load_factor
    rows = [[*_hop(loads, call), whole(loads.flow[call])] for call in calls]
    if ratio is not None:
        header.append("Of capacity")
        rows = [[*row, None if np.isnan(ratio[call]) else percent(ratio[call])] for row, call in zip(rows, calls)]
    return section("Fullest vehicles", paragraph("Each is listed once, where it is fullest."), table(header, rows))


def _by_quarter(loads: Loads) -> str:
    calls, (start, end) = loads.study.table.calls, loads.busy_span
    first, count = int(start // 15), int(end // 15 - start // 15) + 1
    quarter = (calls.departure[loads.shown] // 15).astype(np.int64) - first
    call, quarter = (values[(quarter >= 0) & (quarter < count)] for values in (loads.shown, quarter))
    starts = (15.0 * (first + np.arange(count))).tolist()
    boardings, highest = np.bincount(quarter, loads.boardings[call], count), np.zeros((2, count))
    np.maximum.at(highest[0], quarter, loads.flow[call])
    columns = {"Boardings": map(whole, boardings), "Mean aboard": map(whole, aboard := _aboard(loads, starts))}
    columns["Fullest vehicle"] = map(whole, highest[0])
    if loads.load_factor is not None:
        np.fmax.at(highest[1], quarter, loads.load_factor[call])
        columns["Highest load factor"] = map(percent, highest[1])
    return section(
        "Loads by quarter of an hour",
        figure(quarters(starts, aboard, "Riders aboard all vehicles"), "The mean over each quarter of an hour."),
        table(("From", *columns), zip(map(clock, starts), *columns.values())),
    )


def _aboard(loads: Loads, starts: list[float]) -> np.ndarray:
    """[quarter] the mean number of riders on vehicles, moving or standing."""
    hops, stays, edges = loads.loader.hops, loads.stays, [*starts, starts[-1] + 15]
    on = np.concatenate([hops.departure, hops.arrival[stays.off]])
    off = np.concatenate([hops.arrival, hops.departure[stays.on]])
    flow = np.concatenate([loads.flow[hops.call], stays.flow])
    times, at = np.unique(np.concatenate([on, off]), return_inverse=True)
    riders = np.cumsum(np.bincount(at, np.concatenate([flow, -flow])))
    minutes = np.append(0.0, np.cumsum(riders[:-1] * np.diff(times)))
    return np.maximum(np.diff(np.interp(edges, times, minutes)) / 15, 0.0).round(6)


def _missed(loads: Loads) -> str:
    found, calls, rows = just_missed(loads), loads.study.table.calls, []
    for own in found[found.riders >= 0.5].head(_TOP).itertuples():
        (line, _, came, station, _), (other, _, _, towards, leaves) = _hop(loads, own.off), _hop(loads, own.missed)
        case = f"in {clock(calls.arrival[own.off + 1])}, out {leaves}" + f" (1 of {own.times})" * (own.times > 1)
        change = (station, f"{line} from {came}", f"{other} to {towards}", case)
        rows.append((*change, measure(own.short), measure(own.wait), whole(own.riders)))
    return section(
        "Connections just missed",
        paragraph(
            f"After their walk, {some(found.riders.sum(), 'rider')} of the {whole(loads.changes.flow.sum())} who "
            f"change miss a departure by {NARROWLY:g} minutes or less, and wait at least twice as long for the next "
            "like it. Those who go another way because of it are not counted."
            if rows
            else f"No rider misses a departure by {NARROWLY:g} minutes or less and then waits for the next like it."
        ),
        table(("At", "Arriving", "Missed", "Busiest case", "Minutes short", "Then wait", "Riders"), rows)
        if rows
        else "",
    )


def _lines(loads: Loads, plan: Plan) -> str:
    study, call = loads.study, loads.shown
    line, names = study.table.calls.line[call], study.table.lines.texts
    boardings, riding = (np.bincount(line, values[call], len(names)) for values in (loads.boardings, loads.flow))
    used = [k for k in np.argsort(-boardings, kind="stable") if riding[k] > 0]
    parts = [paragraph("Time runs to the right, and each vehicle is as wide as its load. Each line has its own scale.")]
    if len(used) > _MOST_DIAGRAMS:
        parts.append(paragraph(f"These are the {_MOST_DIAGRAMS} lines with the most boardings, of {len(used):,}."))
    for k in used[:_MOST_DIAGRAMS]:
        own = call[line == k]
        parts.append(subheading(f"{names[k]}: {some(boardings[k], 'boarding')}"))
        parts.append(time_distance(loads, own, plan.colours[plan.line[study.segment[own[0]]]]))
    return section("Time-distance diagrams", *parts)
