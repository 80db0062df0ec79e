"""The report of a forecast: first how far to trust it, and then who will ride."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.figures import Figure, measure, percent, roughly, signed, some, whole
from ...common.wording import listing
from ...core.forecast.thinning import MOST_PAIRS
from ...core.network.arrays import NONE
from ...inputs.demand.pairs import ASSIGNED
from ..assignment.flows import Assignment
from ..assignment.profiles import load_profiles
from ..assignment.report import largest
from ..report.maps import circle_map, flow_map
from ..report.page import bullets, page, paragraph, section, table, tiles
from ..report.plan import Places, Plan
from ..scenario.report import scenario_map
from ..scenario.report_effects import boardings_section
from ..scenario.report_scheme import price_section
from .basis import Basis
from .doubts import far_zones
from .report_trust import numbers_section, trust_section, verdict
from .ridership import Ridership


def todays_report(basis: Basis, base: Assignment) -> str:
    tables, at = base.study.tables, base.at_stations
    figures = {"trips": whole(base.totals[ASSIGNED]), "boardings": roughly(at["boardings"].sum())}
    figures["trips for each 100 people"] = measure(100 * base.totals[ASSIGNED] / basis.zones.activity.people.sum())
    rounded = whole if basis.today.seen is not None and not basis.zonal else roughly
    rows = [(tables.stations.names[k], rounded(at["entries"][k])) for k in largest(at["entries"])]
    today = section(
        "Today's trips",
        tiles(figures),
        flow_map(Plan.of(tables), base.flow, caption="Today's flows."),
        table(("The busiest stations", "Entries"), rows, bars=1),
    )
    return _page(basis, False, [today, load_profiles(base, "")])


def forecast_report(result: Ridership) -> str:
    plan, future = Plan.of(result.new.study.tables), result.basis.future
    told = [*result.scenario.told, *([] if future is None else [_growth(result)])]
    parts = [
        section(
            "The forecast",
            *map(paragraph, _answer(result)),
            tiles(_figures(result)),
            scenario_map(result, plan),
            *_stations(result),
        ),
        section("The scheme", bullets(told) or paragraph("It does not differ from today's network.")),
        _gains(result, plan),
    ]
    if not result.lines.empty:
        built = (result.scenario.old_segment == NONE) & (result.new.flow > 0)
        parts += [price_section(result), boardings_section(result)]
        parts.append(load_profiles(result.new, "", built) if built.any() else "")
    return _page(result.basis, True, parts)


def _page(basis: Basis, changed: bool, parts: Sequence[str]) -> str:
    notes = list(far_zones(basis))
    if basis.today.trips.size > MOST_PAIRS:
        notes.append("There are so many pairs that the smallest are pooled by lot. Flows of a few trips are noise.")
    unknown = ["Changes in people and jobs: SCENARIO_ZONES gives those."] * (changed and basis.future is None)
    return page(
        basis.study.run,
        trust_section(basis, *unknown),
        *parts,
        numbers_section(basis, changed),
        period=f"that of {basis.trips.source}",
        answer=[verdict(basis)],
        notes=notes,
    )


def _answer(result: Ridership) -> list[str]:
    stations, (low, entries, high) = result.stations, result.riders
    new, words = stations[stations.status == "new"], []
    if len(new):
        words.append(
            f"About {roughly(entries)} trips will start at {listing(new.name)}: {roughly(low)} if nobody new rides, "
            f"and {roughly(high)} in the long run. Of these, {roughly(new.diverted.sum())} are diverted from other "
            f"stations, and {roughly(new.new_trips.sum())} are new."
        )
    total, growth = result.base.totals[ASSIGNED], stations.growth.sum()
    if size := abs(result.new_trips):
        words.append(
            f"The network {'gains' if result.new_trips > 0 else 'loses'} {some(roughly(size), 'trip')}, "
            f"or {percent(size / total)} of today's {whole(total)}."
            + f" The change in people and jobs accounts for {signed(roughly(growth))}."
            * bool(growth)
        )
    else:
        words.append(f"The network keeps its {some(total, 'trip')}.")
    words.append(
        f"The forecast counts {percent(result.base.study.run['build_up'])} of those who would start or stop riding in "
        "the long run. Low and high count none and all of them; the model's own error, shown above, comes on top."
    )
    return words


def _figures(result: Ridership) -> dict[str, Figure]:
    figures = {"entries at new stations": roughly(result.riders[1])} if len(result.opened) else {}
    figures["trips lost" if result.new_trips < 0 else "new trips"] = roughly(abs(result.new_trips))
    figures["hours of benefit lost" if result.benefit < 0 else "hours of benefit"] = _hours(abs(result.benefit))
    extra = result.price.increase("vehicles")
    if abs(extra) > 0:
        figures["extra vehicles" if extra > 0 else "fewer vehicles"] = measure(abs(extra))
    return figures


def _hours(minutes: float) -> Figure:
    return roughly(minutes / 60) if abs(minutes) > 600 else measure(minutes / 60)


def _stations(result: Ridership) -> list[str]:
    frame = result.stations
    new, old = frame[frame.status == "new"], frame[frame.status != "new"]
    rows = [(s.name, *map(roughly, (s.diverted, s.new_trips, s.low, s.high, s.entries))) for s in new.itertuples()]
    tables = [table(("New station", "Diverted", "New", "Low", "High", "Entries"), rows, bars=5)] if rows else []
    parts = ["growth"] * (result.basis.future is not None) + ["diverted", "new_trips"]
    size = old[parts].abs().sum(axis=1).to_numpy()
    changed = old.iloc[largest(size * (size > 0.5))].sort_values("diverted", kind="stable")
    rows = [
        (
            s["name"],
            whole(s.base),
            *(signed(roughly(s[part])) for part in parts),
            *map(whole, (s.low, s.high, s.entries)),
        )
        for _, s in changed.iterrows()
    ]
    header = ("Old stations that change most", "Today", *("Growth", "Diverted", "New")[-len(parts) :])
    return tables + ([table((*header, "Low", "High", "Entries"), rows)] if rows else [])


def _growth(result: Ridership) -> str:
    now, then = result.basis.zones.activity, result.basis.future or result.basis.zones.activity
    people, jobs = (f"from {whole(a.sum())} to {whole(b.sum())}" for a, b in zip(now, then))
    return f"People go {people}, and jobs {jobs}."


def _gains(result: Ridership, plan: Plan) -> str:
    gains, zones, saved = result.change.gains, result.basis.zones, result.minutes_saved
    habits = result.basis.today.fit.habits
    home, work = (measure(1 / (habits.per_minute * km)) for km in (habits.home_km, habits.work_km))
    if not np.any(gains.benefit):
        return section("The benefit", paragraph("No trip's best way gets better or worse, so there is none."))
    words = (
        f"Those who ride either way {'lose' if saved < 0 else 'save'} {some(_hours(abs(saved)), 'hour')}: "
        f"{roughly(gains.trips_gaining.sum())} trips get better, and {roughly(gains.trips_losing.sum())} worse. With "
        f"half as much for each trip that is gained or lost, the benefit is {some(_hours(result.benefit), 'hour')}. "
        "These are hours as riders feel them, from door to door, and not by the clock. By the model's numbers, a km "
        f"between home and the station puts off as many as {home} minutes on board, and one at the far end {work}."
    )
    places = Places(zones.names, zones.positions, zones.crs)
    drawn = circle_map(
        plan, gains.benefit / 60, "Hours gained", "Hours lost", places, "The benefit, by zone of origin."
    )
    return section("The benefit", paragraph(words), drawn)
