"""The report of a scenario: the answer in words, and then who gains and who loses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.wording import counted
from ...core.network.graph import CHANGES, RIDE, WAIT, WALK
from ..assignment.flows import Assignment
from ..assignment.report import largest
from ..report.page import page, paragraph, section, table, tiles
from .appraisal import NOTICED, Appraisal, Filled

_BOUNDS = (NOTICED, 1, 2, 5, 10, 20)  # minutes
_NAMED = 3  # places or lines in a sentence
_LISTED = 10  # rows each way in a table


def scenario_report(result: Appraisal, filled: Sequence[Filled]) -> str:
    hours, benefit, lines = result.kept @ result.saving / 60, result.kept @ result.gain / 60, _by_line(result)
    headline = {
        "hours saved" if hours >= 0 else "hours lost": _rounded(abs(hours)),
        "hours of benefit lost" if benefit < 0 else "hours of benefit": _rounded(abs(benefit)),
        "trips stranded": _rounded(result.stranded.sum()),
        "trips newly served": _rounded(result.newly_served.sum()),
    }
    return page(
        result.base.study.run,
        *map(paragraph, _answer(result, lines)),
        *(paragraph(text, warning=True) for text in _cautions(result, filled)),
        tiles(headline),
        paragraph(
            "Hours are by the clock, over the trips that are served both before and after. The benefit is the same "
            "in the costs that people choose by (the logsum), so it also counts weights, penalties and choice."
        ),
        section("The scenario", *map(paragraph, result.scenario.told)),
        _spread(result),
        _origins(result),
        _pairs(result, "Trips stranded", result.stranded, "Trips"),
        _pairs(result, "Trips newly served", result.newly_served, "Trips"),
        _boardings(lines),
        _transfers(result),
        _crowding(lines),
        _full_vehicles(filled),
        _segments(result),
        _pairs(
            result,
            "Worse only because the rule picks its routes anew",
            result.lost_to_rule,
            "Minutes of benefit lost",
            "None of these pairs' routes got worse, but the rule no longer counts some of them as reasonable. The "
            "loss is in the benefit above, though it is the model's and not the passengers'.",
        ),
    )


def _rounded(value: float) -> float:
    return float(round(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 1 else 2)) + 0.0  # never -0


def _some(value: float, noun: str) -> str:
    return counted(_rounded(abs(value)) or abs(value), noun)


def _leading(names: Sequence[str], values: np.ndarray, noun: str, least: float = 0.0) -> str:
    """The first few by name: "Bank (120 hours), Oval (80) and Angel (5)"."""
    first = [k for k in largest(values)[:_NAMED] if values[k] > least]
    parts = [
        f"{names[k]} ({_some(values[k], noun) if k == first[0] else _some(values[k], '#').split()[0]})" for k in first
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _answer(result: Appraisal, lines: pd.DataFrame) -> list[str]:
    origins, minutes = result.origins, result.kept @ result.saving
    stranded, served = result.stranded.sum(), result.newly_served.sum()
    time = f"{'saves' if minutes > 0 else 'loses'} {_some(minutes / 60, 'hour')}" if minutes else "changes no time"
    first = f"The scenario {time}{' of travel' if minutes else ''}, and strands "
    first += f"{_some(stranded, 'trip')}." if stranded else "no trips."
    first += f" It newly serves {_some(served, 'trip')}." if served else ""
    first += (
        f" Of the {_some(result.kept.sum(), 'trip')} served both before and after, "
        f"{origins.trips_gaining.sum():,.0f} get quicker and {origins.trips_losing.sum():,.0f} get slower."
    )
    names, hours = origins.name.tolist(), origins.minutes_saved.to_numpy() / 60
    slight = 0.001 * np.abs(hours).max(initial=0)
    places = {
        "Most time is saved from": _leading(names, hours, "hour", slight),
        "Most time is lost from": _leading(names, -hours, "hour", slight),
        "Most of the stranded start at": _leading(names, origins.trips_stranded.to_numpy(), "trip"),
        "Most of the newly served start at": _leading(names, origins.trips_newly_served.to_numpy(), "trip"),
    }
    more = (lines.boardings - lines.base_boardings).to_numpy()
    riders = {
        "The lines that gain most are": _leading(list(lines.index), more, "boarding", 0.5),
        "The lines that lose most are": _leading(list(lines.index), -more, "boarding", 0.5),
    }
    rest = [
        " ".join(
            f"{words if ') and ' in named or 'lines' not in words else _singular(words)} {named}."
            for words, named in group.items()
            if named
        )
        for group in (places, riders)
    ]
    return [first, *filter(None, rest)]


def _cautions(result: Appraisal, filled: Sequence[Filled]) -> list[str]:
    """What makes an answer with full vehicles less than it seems."""
    cautions = [f"The {side.name} did not converge." for side in filled if not side.watch.converged]
    cautions += [f"The demand does not fit in the {side.name}." for side in filled if side.crowds.total_over]
    if filled and result.stranded.any():
        cautions.append("The stranded leave room in the vehicles, so the others save time at their expense.")
    return [" ".join(cautions)] if cautions else []


def _singular(words: str) -> str:
    return words.replace("lines", "line").replace(" most are", "s most is")


def _spread(result: Appraisal) -> str:
    size = np.searchsorted(_BOUNDS, np.abs(result.saving), side="right")
    band = len(_BOUNDS) - np.sign(result.saving).astype(int) * size
    trips, hours = (np.bincount(band, result.kept * v, 2 * len(_BOUNDS) + 1) for v in (1, result.saving / 60))
    spans = [*(f"{low:g} to {high:g}" for low, high in zip(_BOUNDS, _BOUNDS[1:])), f"over {_BOUNDS[-1]}"]
    names = [*(f"Saves {s}" for s in spans[::-1]), "Much the same", *(f"Loses {s}" for s in spans)]
    rows = [
        (name, _rounded(count), round(100 * count / trips.sum(), 1), _rounded(saved))
        for name, count, saved in zip(names, trips, hours)
        if count > 0
    ]
    return section("The spread of gains", table(("Minutes for one trip", "Trips", "%", "Hours saved"), rows, bars=3))


def _extremes(values: np.ndarray, least: float) -> list[int]:
    """The positions of the few highest and lowest, from high to low."""
    ends = [*largest(values)[:_LISTED], *largest(-values)[:_LISTED][::-1]]
    return [k for k in ends if abs(values[k]) > least]


def _origins(result: Appraisal) -> str:
    origins = result.origins
    rows = [
        (o.name, _rounded(o.trips), round(o.minutes_per_trip, 2), _rounded(o.minutes_saved / 60))
        for o in origins.iloc[_extremes(origins.minutes_saved.to_numpy(), 0.3)].itertuples()
    ]
    header = ("Origin", "Trips", "Minutes saved by each", "Hours saved")
    return section("Places that gain and lose", table(header, rows, bars=3)) if rows else ""


def _pairs(result: Appraisal, title: str, values: np.ndarray, heading: str, about: str = "") -> str:
    rows = [(result.pair_name(p), _rounded(values[p])) for p in largest(values)[:_LISTED]]
    count = f"{about} There {'is' if len(rows) == 1 else 'are'} {counted(np.count_nonzero(values), 'such pair')}."
    return section(title, paragraph(count.strip()), table(("Pair", heading), rows, bars=1)) if rows else ""


def _of_lines(side: Assignment, load_factor: np.ndarray) -> pd.DataFrame:
    """Indexed by the name of the line. The crowding is that of its fullest segment."""
    study = side.study
    graph, network, names = study.graph, study.graph.network, study.tables.stations.names
    per_train = side.flow * network.train_headway / study.run["period"]
    frame = pd.DataFrame(
        {
            "line": np.array(study.tables.lines.texts or [""], dtype=object)[network.line],
            "boardings": graph.on_segments(side.arc_flow * graph.boarding),
            "per_train": np.where(network.train_headway > 0, per_train, np.nan),
            "load_factor": load_factor,
            "fullest": names[network.tail] + " to " + names[network.head],
        }
    )
    fullest = frame.sort_values(["load_factor", "per_train"], ascending=False).drop_duplicates("line")
    return fullest.set_index("line").assign(boardings=frame.groupby("line").boardings.sum())[: network.line_count]


def _by_line(result: Appraisal) -> pd.DataFrame:
    before, after = map(_of_lines, (result.base, result.new), result.load_factors)
    lines = before.add_prefix("base_").join(after, how="outer")
    return lines.fillna({"boardings": 0.0, "base_boardings": 0.0})


def _compared(heading: str, names: Sequence[str], before: np.ndarray, after: np.ndarray) -> str:
    rows = [(name, _rounded(a), _rounded(b), _rounded(b - a)) for name, a, b in zip(names, before, after)]
    return table((heading, "Base", "Scenario", "Change"), rows, bars=3) if rows else ""


def _boardings(lines: pd.DataFrame) -> str:
    if lines.empty:
        return ""
    before, after = lines.base_boardings.to_numpy(), lines.boardings.to_numpy()
    few = len(lines) <= 2 * _LISTED
    shown = np.argsort(before - after, kind="stable") if few else np.array(_extremes(after - before, 0.5), dtype=int)
    total = paragraph(f"Boardings go from {before.sum():,.0f} to {after.sum():,.0f}.")
    return section("Boardings", total, _compared("Line", list(lines.index[shown]), before[shown], after[shown]))


def _transfers(result: Appraisal) -> str:
    sides = (result.base, result.new)
    if not any(len(side.study.tables.lines) for side in sides):
        return ""
    stations = [side.study.tables.stations for side in sides]
    names = {text: name for some in stations for text, name in zip(some.index.texts, some.names)}
    before, after = (
        pd.Series(side.at_stations["transfers"], some.index.texts).reindex(list(names), fill_value=0.0).to_numpy()
        for side, some in zip(sides, stations)
    )
    shown, titles = _extremes(after - before, 0.5), list(names.values())
    more = [-result.kept @ result.fall(*(side.means[:, m] for side in sides)) for m in (CHANGES, RIDE, WAIT, WALK)]
    words = (
        f"Transfers go from {before.sum():,.0f} to {after.sum():,.0f}. Among the trips that are served in both they "
        f"change by {round(more[0]):+,}, and the hours by {round(more[1] / 60):+,} riding, "
        f"{round(more[2] / 60):+,} waiting and {round(more[3] / 60):+,} walking."
    )
    found = _compared("Station", [titles[k] for k in shown], before[shown], after[shown])
    return section("Transfers", paragraph(words), found)


def _crowding(lines: pd.DataFrame) -> str:
    if lines.empty:
        return ""
    if lines[["per_train", "base_per_train", "load_factor", "base_load_factor"]].isna().all(axis=None):
        return section("Crowding", paragraph("The lines have no headways, so the load of a train is not known."))
    change = (lines.per_train.fillna(0) - lines.base_per_train.fillna(0)).to_numpy()
    shown = np.argsort(-change, kind="stable") if len(lines) <= 2 * _LISTED else _extremes(change, 0.5)
    header = ["Line", "Fullest in the scenario", "Base", "Scenario", "Change"]
    rows = [
        [o.Index, o.fullest, _rounded(o.base_per_train), _rounded(o.per_train), _rounded(change[k])]
        for k, o in zip(shown, lines.iloc[shown].itertuples())
    ]
    factors = lines[["base_load_factor", "load_factor"]].iloc[shown]
    if factors.notna().any(axis=None):
        header += ["Base load factor", "Scenario load factor"]
        rows = [[*row, *values] for row, values in zip(rows, factors.round(2).to_numpy().tolist())]
    about = paragraph("Passengers per train on each line's fullest segment: flow × headway / PERIOD.")
    return section("Crowding", about, table(header, rows, bars=4))


def _full_vehicles(sides: Sequence[Filled]) -> str:
    if not sides:
        return ""
    rows = [
        (s.name.capitalize(), _rounded(s.crowds.total_over), s.watch.gaps[-1], len(s.watch.gaps), s.watch.converged)
        for s in sides
    ]
    over = pd.concat([s.crowds.over_capacity.frame.assign(side=s.name) for s in sides])
    places = over.astype({"line": str}).groupby(["name", "line", "side"]).over_capacity.sum().unstack(fill_value=0.0)
    before, after = places.reindex(columns=[s.name for s in sides], fill_value=0.0).to_numpy(float).T
    shown, names = largest(np.maximum(before, after)), np.array([" on ".join(key) for key in places.index])
    return section(
        "Full vehicles",
        table(("", "Boardings over capacity", "Gap", "Iterations", "Converged"), rows),
        _compared("Over capacity at", list(names[shown]), before[shown], after[shown]),
    )


def _segments(result: Appraisal) -> str:
    frame, count, rows = result.segments, len(result.new.flow), []
    for k in _extremes(frame.change.to_numpy(), 0.5):
        side, f = (result.new, k) if k < count else (result.base, result.gone[k - count])
        tables, found = side.study.tables, frame.iloc[k]
        a, b = tables.stations.names[[tables.network.tail[f], tables.network.head[f]]]
        line = tables.lines.texts[tables.network.line[f]] if len(tables.lines) else ""
        figures = _rounded(found.base), _rounded(found.flow), _rounded(found.change)
        rows.append((f"{a} to {b}", line, found.status or "", *figures))
    header = ("Segment", "", "", "Base", "Scenario", "Change")
    return section("Flows that change most", table(header, rows, bars=5)) if rows else ""
