"""The sections of a scenario's report on who gains and who loses, and on what happens to the rest of the network."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.figures import measure, percent, signed, whole
from ...common.wording import counted
from ...core.network.graph import CHANGES, RIDE, WAIT, WALK
from ..assignment.flows import Assignment
from ..assignment.report import largest
from ..report.maps import circle_map
from ..report.page import paragraph, section, stated_period, subheading, table
from ..report.plan import Places, Plan
from .appraisal import Appraisal
from .trips import NOTICED, parts_of

_BOUNDS = (NOTICED, 1, 2, 5, 10, 20)  # minutes
_LISTED = 10  # rows each way in a table
_SLIGHT = 0.01  # of the largest change; less is not listed


def effect_sections(result: Appraisal, plan: Plan) -> list[str]:
    by_rule = (
        "None of these pairs' routes got worse, but the rule no longer counts some of them as reasonable. The loss is "
        "in the benefit above, though it is the model's and not the passengers'. "
    )
    on_lines = [] if result.lines.empty else [boardings_section(result), _transfers(result), _crowding(result)]
    return [
        _gains(result, plan),
        _classes(result),
        _pairs(result, "Trips stranded", result.stranded, "Trips"),
        _pairs(result, "Trips newly served", result.newly_served, "Trips"),
        *on_lines,
        _segments(result),
        _pairs(result, "Worse only by the rule", result.lost_to_rule, "Minutes of benefit lost", by_rule),
    ]


def _extremes(values: np.ndarray, least: float) -> list[int]:
    """The positions of the few highest and lowest, from high to low."""
    ends = [*largest(values)[:_LISTED], *largest(-values)[:_LISTED][::-1]]
    least = max(least, _SLIGHT * np.abs(values).max(initial=0))
    return [k for k in ends if abs(values[k]) > least]


def _compared(heading: str, names: Sequence[str], before: np.ndarray, after: np.ndarray) -> str:
    rows = [(name, whole(a), whole(b), signed(b - a)) for name, a, b in zip(names, before, after)]
    return table((heading, "Base", "Scenario", "Change"), rows, bars=3, signed=True) if rows else ""


def _gains(result: Appraisal, plan: Plan) -> str:
    origins, (xy, crs) = result.origins, result.place_positions
    hours = origins.minutes_saved.to_numpy() / 60
    rows = [
        (own.name, whole(own.trips), measure(own.minutes_per_trip), measure(own.minutes_saved / 60))
        for own in origins.iloc[_extremes(hours, 0.005)].itertuples()
    ]
    if not rows:
        return ""
    places = Places(origins.name.to_numpy(), xy[origins.index], crs)
    return section(
        "Who gains and who loses",
        circle_map(plan, hours, places=places, caption="By where the trips start."),
        table(("Origin", "Trips", "Minutes saved by each", "Hours saved"), rows, bars=3, signed=True),
        subheading("The spread of gains"),
        _spread(result),
    )


def _spread(result: Appraisal) -> str:
    size = np.searchsorted(_BOUNDS, np.abs(result.saving), side="right")
    band = len(_BOUNDS) - np.sign(result.saving).astype(int) * size
    trips, hours = (np.bincount(band, result.kept * v, 2 * len(_BOUNDS) + 1) for v in (1, result.saving / 60))
    spans = [*(f"{low:g} to {high:g}" for low, high in zip(_BOUNDS, _BOUNDS[1:])), f"over {_BOUNDS[-1]}"]
    names = [*(f"Saves {s}" for s in spans[::-1]), "Much the same", *(f"Loses {s}" for s in spans)]
    rows = [
        (name, whole(count), percent(count / trips.sum()), measure(saved))
        for name, count, saved in zip(names, trips, hours)
        if count > 0
    ]
    return table(("Minutes for one trip", "Trips", "Share", "Hours saved"), rows, bars=3, signed=True)


def _classes(result: Appraisal) -> str:
    by_pair = result.kept, result.stranded, result.newly_served, result.kept * result.saving / 60
    sums = np.array(by_pair).reshape(len(by_pair), len(parts_of(result.base)), -1).sum(axis=2).T
    rows = [(name, *map(whole, own[:3]), measure(own[3])) for name, own in zip(result.class_names, sums)]
    header = ("Class", "Trips", "Stranded", "Newly served", "Hours saved")
    return section("Classes", table(header, rows, bars=4, signed=True)) if rows else ""


def _pairs(result: Appraisal, title: str, values: np.ndarray, heading: str, about: str = "") -> str:
    rows = [(result.pair_name(p), whole(values[p])) for p in largest(values)[:_LISTED]]
    count = f"{about}There {'is' if len(rows) == 1 else 'are'} {counted(np.count_nonzero(values), 'such pair')}."
    return section(title, paragraph(count), table(("Pair", heading), rows, bars=1)) if rows else ""


def _few(change: np.ndarray) -> np.ndarray:
    """All the lines if they are few, and otherwise those that change most."""
    few = len(change) <= 2 * _LISTED
    return np.argsort(-change, kind="stable") if few else np.array(_extremes(change, 0.5), dtype=int)


def boardings_section(result: Appraisal) -> str:
    before, after = result.lines.base_boardings.to_numpy(), result.lines.boardings.to_numpy()
    shown, total = _few(after - before), paragraph(f"Boardings go from {whole(before.sum())} to {whole(after.sum())}.")
    return section("Boardings", total, _compared("Line", list(result.lines.index[shown]), before[shown], after[shown]))


def _transfers(result: Appraisal) -> str:
    stations, after = result.stations, result.new.at_stations["transfers"]
    before = np.append(result.base.at_stations["transfers"], 0.0)[stations.old]
    after = np.append(after, np.zeros(len(stations) - len(after)))
    shown = _extremes(after - before, 0.5)
    more = [-result.kept @ result.fall(lambda side, m=m: side.means[:, m]) for m in (CHANGES, RIDE, WAIT, WALK)]  # type: ignore[misc]
    ride, wait, walk = (signed(measure(minutes / 60)) for minutes in more[1:])
    words = (
        f"Transfers go from {whole(before.sum())} to {whole(after.sum())}. Among the trips that are served in both "
        f"they change by {signed(more[0])}, and the hours by {ride} riding, {wait} waiting and {walk} walking."
    )
    return section(
        "Transfers", paragraph(words), _compared("Station", list(stations.name[shown]), before[shown], after[shown])
    )


def _fullest(side: Assignment, load_factor: np.ndarray) -> pd.DataFrame:
    """Each line's fullest segment, indexed by the name of the line."""
    tables = side.study.tables
    network, names, headway = tables.network, tables.stations.names, tables.network.train_headway
    flow = network.on_track(side.flow)
    frame = pd.DataFrame(
        {
            "line": np.array(tables.lines.texts or [""], dtype=object)[network.line],
            "flow": flow,
            "per_train": np.where(headway > 0, flow * headway / side.study.run.get("period", np.nan), np.nan),
            "load_factor": load_factor,
            "segment": names[network.tail] + " to " + names[network.head],
        }
    )
    fullest = frame.sort_values(["load_factor", "per_train", "flow"], ascending=False, kind="stable")
    return fullest.drop_duplicates("line").set_index("line")


def _crowding(result: Appraisal) -> str:
    run = result.base.study.run
    before, after = (
        _fullest(side, factors).reindex(result.lines.index)
        for side, factors in zip((result.base, result.new), result.changes.load_factors)
    )
    column, about = "flow", "Passengers on each line's fullest segment. For those on a train, give"
    if after.per_train.isna().all():
        about += " headways and the period of the demand."
    elif "period" not in run.given:
        about += " the period of the demand."
    else:
        column, about = "per_train", f"Passengers on a train at each line's fullest, over {stated_period(run)}."
    change = (after[column].fillna(0) - before[column].fillna(0)).to_numpy()
    shown, header = _few(change), ["Line", "Fullest in the scenario", "Base", "Scenario", "Change"]
    columns = [after.index, after.segment.fillna(""), *([*map(whole, side[column])] for side in (before, after))]
    columns.append([*map(signed, change)])
    if before.load_factor.notna().any() or after.load_factor.notna().any():
        header += ["Of capacity before", "After"]
        columns += [[*map(percent, side.load_factor)] for side in (before, after)]
    rows = list(zip(*columns))
    return section("Crowding", paragraph(about), table(header, [rows[k] for k in shown])) if len(shown) else ""


def _segments(result: Appraisal) -> str:
    frame, count, rows = result.segments, len(result.new.flow), []
    for k in _extremes(frame.change.to_numpy(), 0.5):
        side, f = (result.new, k) if k < count else (result.base, result.changes.gone[k - count])
        tables, found = side.study.tables, frame.iloc[k]
        a, b = tables.stations.names[[tables.network.tail[f], tables.network.head[f]]]
        line = tables.lines.texts[tables.network.line[f]] if len(tables.lines) else ""
        rows.append(
            (f"{a} to {b}", line, found.status or "", whole(found.base), whole(found.flow), signed(found.change))
        )
    header = ("Segment", "Line" * (not result.lines.empty), "", "Base", "Scenario", "Change")
    return section("Flows that change most", table(header, rows, bars=5, signed=True)) if rows else ""
