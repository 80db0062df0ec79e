"""The part of a forecast's report that says how far to trust it."""

from __future__ import annotations

import numpy as np

from ...common.figures import fixed, measure, percent, roughly, whole
from ...core.fit import fit
from ...core.forecast.fitting import FOLDS
from ...core.forecast.model import Habits
from ..report import charts
from ..report.page import bullets, paragraph, section, table, tiles
from .basis import Basis
from .doubts import Check, check_of

_WORST = 5
_HABITS = {
    "per_minute": "Riders lost for each extra minute, in the long run",
    "spread": "Spread over stations: near 0, all take the best",
    "home_km": "Km from home to the station over which riders fall to 37%",
    "work_km": "The same at the far end",
    "home_walk": "Extra riders from homes next to a station",
    "work_walk": "The same at the far end",
    "visits": "Jobs that draw as many trips as one resident",
    "home_density": "Power of the density of people",
    "work_density": "Power of the density of jobs",
    "distance_power": "Power of the distance",
    "per_km": "Change in riders for each km",
    "outbound": "Trips that start at home",
}
_SHARES = ("per_minute", "home_walk", "work_walk", "per_km", "outbound")


def verdict(basis: Basis) -> str:
    """The report's first sentence."""
    check = check_of(basis)
    if check is None:
        return "Nothing checks this model, since only a total is known. Take its figures as a rough guess."
    if check.left_out is None:
        return (
            f"Too few {check.kind}s are counted to leave any out, so the model is untested. Take it as a rough guess."
        )
    half, most = (fixed(check.factor(check.left_out, share), 2) for share in (0.5, 0.8))
    return (
        f"Tried on {check.kind}s that it had not seen, the model came within a factor of {half} at half of them, and "
        f"of {most} at four in five."
    )


def trust_section(basis: Basis, *unknown: str) -> str:
    """``unknown`` are further things that the model does not know."""
    check, count = check_of(basis), len(Habits._fields)
    assumed = count - len(basis.today.fit.fitted)
    source = "It is scaled" if check is None else "It is fitted"
    words = f"The model makes trips from people and jobs. {source} to {basis.trips.source}. "
    words += f"Of its {count} numbers, {'all' if assumed == count else assumed or 'none'} had to be assumed"
    unknown = (
        "Airports, stadiums, hospitals, universities and tourists, beyond their jobs.",
        "Parking, and any buses or trains that are not in the network.",
        "Fares, unless a cost model has them; incomes; cars and congestion.",
        "Rivers and hills: the way to a station is a straight line.",
        "Whether the riders fit in the vehicles.",
        *unknown,
    )
    return section(
        "How far to trust it",
        paragraph(f"{words}; the last table lists them."),
        *([] if check is None else _checked(check)),
        paragraph("It knows nothing of these, except as far as they show in today's trips:"),
        bullets(unknown),
    )


def _checked(check: Check) -> list[str]:
    series = {"fitted": check.modelled}
    figures = {f"{check.kind}s with known {check.what}": whole(len(check.real))}
    figures["R² of the fit"] = fixed(fit(check.modelled, check.real).r2, 2)
    caption = f"Today's {check.what} against the model's, before it is pinned to them."
    if check.left_out is not None:
        series = {"left out": check.left_out, **series}
        figures["R² when left out"] = fixed(fit(check.left_out, check.real).r2, 2)
        figures["within 20% when left out"] = percent(np.mean(np.abs(check.left_out - check.real) <= 0.2 * check.real))
        caption += f" The {check.kind}s were dealt into {FOLDS} groups, and each group was left out of the fit in turn."
    worst = np.argsort(-np.abs(next(iter(series.values())) - check.real), kind="stable")[:_WORST]
    rows = [(check.names[k], whole(check.real[k]), *(roughly(v[k]) for v in series.values())) for k in worst]
    return [
        tiles(figures),
        paragraph(caption),
        charts.scatter(check.real, series, f"Today's {check.what}", "The model's", check.names.tolist()),
        table(("The largest misses", "Today", *map(str.capitalize, series)), rows),
    ]


def numbers_section(basis: Basis, changed: bool) -> str:
    found, run = basis.today.fit, basis.study.run
    rows = [
        (_HABITS[name], percent(value) if name in _SHARES else measure(value), _source(basis, name))
        for name, value in found.habits._asdict().items()
    ]
    if changed:
        rows.append(("New riders who have come (BUILD_UP)", percent(run["build_up"]), "assumed"))
    about = "A number is assumed where today's trips say too little to move it far from what is usual."
    return section("The model's numbers", paragraph(about), table(("Number", "Value", "Source"), rows))


def _source(basis: Basis, name: str) -> str:
    if name == "outbound" and basis.trips.known.outbound is not None:
        return "given"
    return "fitted" if name in basis.today.fit.fitted else "assumed"
