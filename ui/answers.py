"""The explorer's answers in words: a sentence, and a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from ..common.figures import fixed, measure, roughly, signed, whole
from ..common.wording import listing
from ..host.compat import tr


class Words(NamedTuple):
    text: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    numeric: Sequence[int] = ()  # columns
    wrap: bool = False


def of_pair(answer: dict[str, Any]) -> Words:
    if math.isnan(answer["time"]):
        return Words(tr("There is no route."))
    if "steps" in answer:
        steps = [(f"{step['share']:.0%}", str(step["train"]), _in_words(step)) for step in answer["steps"]]
        text = tr("It takes {0:.1f} minutes. Select a step to see it on the map.")
        text = text if steps else tr("Walk all the way, in {0:.1f} minutes.")
        return Words(text.format(answer["time"]), (tr("Share"), tr("Train"), tr("What to do")), steps, (0, 1), True)
    routes = answer["routes"]
    rows = [(f"{r['share']:.1%}", f"{r['time']:.1f}", f"{r['transfers']:.0f}", r["lines"], r["via"]) for r in routes]
    rest = 1 - sum(route["share"] for route in routes)
    others = tr("Other routes have {0:.1%}.").format(rest) if rest > 5e-4 else ""
    header = (tr("Share"), tr("Minutes"), tr("Transfers"), tr("Lines"), tr("Via"))
    return Words(f"{tr('Select a route to see it on the map.')} {others}", header, rows, (0, 1, 2))


def of_segment(answer: dict[str, Any], names: Sequence[str]) -> Words:
    sides = [[(names[k], str(whole(trips))) for k, trips in answer[side]] for side in ("origins", "destinations")]
    rows = [(*start, *end) for start, end in zip_longest(*sides, fillvalue=("", ""))]
    text = tr("{0} trips ride from {1} to {2}. They start at the blue stations and end at the orange.")
    header = (tr("They start at"), tr("Trips"), tr("They end at"), tr("Trips"))
    return Words(text.format(whole(answer["trips"]), answer["from"], answer["to"]), header, rows, (1, 3))


def of_closure(answer: dict[str, Any], names: Sequence[str]) -> Words:
    rows = [(names[k], str(fixed(hours, 1)), str(whole(trips))) for k, hours, trips in answer["origins"]]
    text = tr(
        "Closing {0} loses {1} hours and strands {2} trips. Blue gains passengers and orange loses them. Click a "
        "closed segment to open it."
    )
    text = text.format(listing(map(" – ".join, answer["tracks"])), measure(answer["hours"]), whole(answer["stranded"]))
    return Words(text, (tr("Trips from"), tr("Hours lost"), tr("Trips stranded")), rows, (1, 2))


def how_to_sketch() -> str:
    return tr(
        "Click old stations or empty ground to lay stops. Drag a stop to move it, right-click to remove it, and "
        "double-click to name it. Click the first again for a loop."
    )


def of_sketch(answer: dict[str, Any], forecasts: bool, forecast: dict[str, Any] | None = None) -> Words:
    """With a column for the forecast if one is to come."""
    boarding = tr("Boardings on {0}") if answer["is_new"] else tr("More boardings on {0}")
    rows = [
        (boarding.format(listing(answer["lines"], most=2)) if answer["lines"] else tr("Largest flow"), "boardings"),
        (tr("Hours saved"), "hours"),
        (tr("Trips newly served"), "newly_served"),
        (tr("New trips"), "new_trips"),
    ]
    cells = [
        [label, str((measure if key == "hours" else whole)(answer.get(key, math.nan))), _forecast(forecast, key)]
        for label, key in rows
        if answer.get(key) or key in ("boardings", "hours") or (forecasts and key == "new_trips")
    ]
    vehicles = str(signed(fixed(answer["vehicles"], 1)))
    cells.insert(2, [tr("Vehicles needed"), vehicles, vehicles])
    for k, (name, entries) in enumerate(answer["stations"]):
        range_ = (
            "…" if forecast is None or not forecasts else "{1} ({0}–{2})".format(*map(roughly, forecast["stations"][k]))
        )
        cells.append([tr("Entries at {0}").format(name), str(whole(entries)), range_])
    notes = [tr("Blue gains riders, orange loses them, and green is new."), " ".join(answer["told"])]
    if answer["newly_served"]:
        notes.append(tr("Today's trips that are newly served earn no hours, since they had no station in reach."))
    if answer["stations"] and not (answer["between_zones"] or any(entries for _, entries in answer["stations"])):
        cure = "" if forecasts else tr("Choose trips between zones, or zones with people and jobs.")
        notes.append(f"{tr('Trips between old stations never start at a new one.')} {cure}")
    notes += [*answer["warnings"], *(forecast or {}).get("warnings", ())]
    if forecast and "fault" in forecast:
        notes.append(tr("There is no forecast. {0}").format(forecast["fault"]))
    width, header = 2 + forecasts, ("", tr("Today's trips"), tr("Forecast"))
    return Words("\n".join(notes), header[:width], [row[:width] for row in cells], (1, 2))


def _forecast(forecast: dict[str, Any] | None, key: str) -> str:
    return "…" if forecast is None else str(roughly(forecast.get(key, math.nan)))


def _in_words(step: dict[str, Any]) -> str:
    """A step of a strategy, as one would tell it to a rider."""
    at = tr("At {0}, go to platform {1}.") if step["platform"] else tr("Wait at {0}.")
    take = tr("Take the first of {0}.") if len(step["lines"]) > 1 else tr("Take {0}.")
    sentences = [at.format(step["station"], step["platform"]), take.format(_either(step["lines"]))]
    for changes, text in ((True, tr("Change at {0}.")), (False, tr("Get off at {0}."))):
        ends = [(name, share) for name, change, share in step["ends"] if change == changes]
        if ends:
            sentences.append(text.format(_either(ends)))
    return " ".join(sentences)


def _either(choices: Sequence[Sequence[Any]]) -> str:
    words = [name if share > 0.99 else f"{name} ({share:.0%})" for name, share in choices]
    return tr("{0} or {1}").format(", ".join(words[:-1]), words[-1]) if len(words) > 1 else "".join(words)
