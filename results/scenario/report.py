"""The report of a scenario: the answer in words, a map, the scheme and its price, and then who gains and who loses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.figures import measure, some, whole
from ...common.palette import CLOSED
from ..assignment.report import largest
from ..report.maps import Mark, difference_map
from ..report.page import bullets, page, paragraph, section, tiles
from ..report.plan import Plan
from .appraisal import Appraisal
from .equilibria import equilibrium_section
from .report_effects import effect_sections
from .report_scheme import hours_per_vehicle, scheme_sections

_NAMED = 3  # places or lines in a sentence
_MOST_MARKS = 30


def scenario_report(result: Appraisal) -> str:
    hours, benefit, extra = result.minutes_saved / 60, result.benefit / 60, result.price.increase("vehicles")
    figures = {"hours lost" if hours <= -0.005 else "hours saved": measure(abs(hours))}
    if not np.isnan(benefit):
        figures["hours of benefit lost" if benefit <= -0.005 else "hours of benefit"] = measure(abs(benefit))
    for name, trips in (("trips stranded", result.stranded), ("trips newly served", result.newly_served)):
        if trips.any():
            figures[name] = whole(trips.sum())
    if abs(extra) > 0:
        figures["extra vehicles" if extra > 0 else "fewer vehicles"] = measure(abs(extra))
    if hours_per_vehicle(result) >= 0.005:
        figures["hours saved for each extra vehicle"] = measure(hours_per_vehicle(result))
    parts = scenario_sections(result)
    return page(result.base.study.run, tiles(figures), *parts, answer=[result.headline, *_answer(result)])


def scenario_sections(result: Appraisal) -> list[str]:
    """All that follows the headline figures."""
    plan = Plan.of(result.new.study.tables)
    return [
        scenario_map(result, plan),
        section("The scheme", bullets(result.scenario.told) or paragraph("It does not differ from the base.")),
        *scheme_sections(result),
        *effect_sections(result, plan),
        equilibrium_section(result.solved),
        section(
            "How to read the figures",
            paragraph(
                "Hours are by the clock, over the trips that are served both before and after. The benefit is the "
                "same in the costs that people choose by (the logsum), so it also counts weights, penalties and choice."
            ),
        ),
    ]


def scenario_map(result: Appraisal, plan: Plan) -> str:
    frame, stations = result.segments, result.stations.dropna(subset="status")
    marks = [
        Mark(str(own.station_id), _entries(own.entries))
        if own.status == "new"
        else Mark(str(own.station_id), "closed", CLOSED)
        for own in stations.itertuples()
        if len(stations) <= _MOST_MARKS and (len(result.lines) or own.base or own.entries)
    ]
    both = plan.joined(Plan.of(result.base.study.tables), result.changes.gone)
    status = frame.status.where(frame.status != "changed").fillna("").to_numpy(str)
    return difference_map(both, frame.change.to_numpy(), status, marks)


def _entries(count: float) -> str:
    return f"{whole(count)} {'entry' if round(count) == 1 else 'entries'}"


def _answer(result: Appraisal) -> list[str]:
    origins, lines = result.origins, result.lines
    trips = (
        f"Of the {some(result.kept.sum(), 'trip')} served both before and after, "
        f"{whole(origins.trips_gaining.sum())} get quicker and {whole(origins.trips_losing.sum())} get slower."
    )
    names, hours = origins.name.tolist(), origins.minutes_saved.to_numpy() / 60
    slight, more = max(0.001 * np.abs(hours).max(initial=0), 0.005), (lines.boardings - lines.base_boardings).to_numpy()
    places = (
        _leading("Most time is saved from", names, hours, "hour", slight),
        _leading("Most time is lost from", names, -hours, "hour", slight),
        _leading("Most of the stranded start at", names, origins.trips_stranded.to_numpy(), "trip"),
        _leading("Most of the newly served start at", names, origins.trips_newly_served.to_numpy(), "trip"),
    )
    riders = []
    for verb, change in (("gain", more), ("lose", -more)):
        words = f"The lines that {verb} most are" if (change > 0.5).sum() > 1 else f"The line that {verb}s most is"
        riders.append(_leading(words, list(lines.index), change, "boarding"))
    return [text for group in ((trips, *places), riders) if (text := " ".join(filter(None, group)))]


def _leading(words: str, names: Sequence[str], values: np.ndarray, noun: str, least: float = 0.5) -> str:
    """A sentence that ends with the first few by name: "Bank (120 hours), Oval (80) and Angel (5)"."""
    rounded, first = measure if noun == "hour" else whole, [k for k in largest(values)[:_NAMED] if values[k] > least]
    parts = [f"{names[k]} ({some(rounded(values[k]), noun) if k == first[0] else rounded(values[k])})" for k in first]
    return f"{words} {' and '.join(filter(None, [', '.join(parts[:-1]), parts[-1]]))}." if parts else ""
