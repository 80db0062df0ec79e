"""The sections of a scenario's report on what is built: the new stations, the new lines, and the price."""

from __future__ import annotations

import numpy as np

from ...common.figures import measure, percent, signed, some, whole
from ...common.wording import listing
from ..assignment.profiles import load_profiles
from ..assignment.report import TOP, capacity_period, largest
from ..report.page import paragraph, section, table
from .appraisal import Appraisal
from .riders import trace_riders


def scheme_sections(result: Appraisal) -> list[str]:
    if result.lines.empty:
        return []
    new, added = result.new, result.scenario.added & (result.new.flow > 0)
    ridden = [load_profiles(new, capacity_period(new), added), _riders(result)] if added.any() else []
    return [_stations(result), price_section(result), *ridden]


def hours_per_vehicle(result: Appraisal) -> float:
    """NaN unless it takes more vehicles."""
    extra = result.price.increase("vehicles")
    return result.minutes_saved / 60 / extra if extra > 0 else np.nan


def _stations(result: Appraisal) -> str:
    at, names = result.new.at_stations, result.new.study.tables.stations.names
    rows = [
        (names[k], whole(at["transfers"][k]), whole(at["exits"][k]), whole(at["entries"][k]))
        for k in np.flatnonzero(result.scenario.new_stations)
    ]
    return section("New stations", table(("Station", "Transfers", "Exits", "Entries"), rows, bars=3)) if rows else ""


def price_section(result: Appraisal) -> str:
    lines, price = result.lines, result.price
    more = {name: price.change(name) for name in ("vehicles", "vehicle_km")}
    if lines[["vehicles", "base_vehicles"]].fillna(0).eq(0).all(axis=None):
        return section("The price", paragraph("The lines have no headways, so their vehicles cannot be counted."))
    changed = ((more["vehicles"] != 0) | (more["vehicle_km"] != 0)).to_numpy()
    shown = lines.index[np.argsort(~changed, kind="stable")][: len(lines) if len(lines) <= TOP else changed.sum()]

    def figures(name: str, own: list[str]) -> list[float]:
        sums = (values[own].sum(skipna=False) for values in (lines[f"base_{name}"], lines[name], more[name]))
        before, after, change = map(measure, sums)
        return [before, after, signed(change)]

    groups = [*((line, [line]) for line in shown), ("All lines", list(lines.index))]
    rows = [(title, *figures("vehicles", own), *figures("vehicle_km", own)) for title, own in groups]
    header = ("Line", "Vehicles before", "After", "Change", "Vehicle-km an hour before", "After", "Change")
    extra, words = price.increase("vehicles"), []
    if abs(extra) > 0:
        words.append(
            f"The scenario needs {some(measure(abs(extra)), 'more vehicle' if extra > 0 else 'fewer vehicle')}."
        )
    elif extra == 0:
        words.append("The scenario needs as many vehicles as the base.")
    if extra > 0:
        each, served = hours_per_vehicle(result), result.newly_served.sum() / extra
        gains = [f"{'loses' if each < 0 else 'saves'} {some(measure(abs(each)), 'hour')}"] * (abs(each) >= 0.005)
        gains += [f"newly serves {some(served, 'trip')}"] * bool(served)
        words.append(f"For each, it {' and '.join(gains) or 'saves no time'} in the period of the demand.")
    untimed = lines.vehicles.isna() | lines.base_vehicles.isna()
    unmeasured = (lines.vehicle_km.isna() | lines.base_vehicle_km.isna()) & ~untimed
    words += [
        f"{what} missing on {listing(lines.index[on])}."
        for what, on in (("Headways are", untimed), ("Lengths are", unmeasured))
        if on.any()
    ]
    method = (
        f"A service needs its running and dwelling minutes, and {percent(result.base.study.run['layover'])} more for "
        "layover, over its headway. The vehicles are not rounded up, and include no spares."
    )
    return section("The price", paragraph(" ".join(words)), table(header, rows), paragraph(method))


def _riders(result: Appraisal) -> str:
    riders = trace_riders(result)
    before, after = (riders.lines[side].to_numpy() for side in ("before", "after"))
    rows = [
        (riders.lines.index[k], whole(before[k]), whole(after[k]), signed(after[k] - before[k]))
        for k in largest(np.where(np.maximum(before, after) > 0.5, before + 1e-6 * after, 0))
    ]
    words = f"The new segments carry {some(riders.trips, 'trip')}."
    for count, how in (
        (riders.unserved, "had no route before, or no station in reach"),
        (riders.induced, "are new trips"),
    ):
        words += f" {whole(count)} of them {how}." * bool(count > 0.5)
    if rows:
        words += " These are the lines that they boarded, and that they board now."
    words += " They are traced as if no vehicle were full." * bool(result.solved)
    found = table(("Line", "Before", "With the scheme", "Change"), rows, bars=3, signed=True) if rows else ""
    return section("Where the new riders came from", paragraph(words), found)
