"""Where riders stay seated as a vehicle runs on as another trip: block_id, and transfers of types 4 and 5."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..crs import great_circle
from .places import Stops
from .rules import NOT_SEATED, SEATED, Rule
from .timetable import Timetable

LONGEST_LAYOVER = 30 * 60  # seconds that anyone sits through on the strength of a block_id alone
_NEXT_BAY = 200.0  # metres that a vehicle may move, likewise, before it starts another route


class Run(NamedTuple):
    """A trip on one day, with all its periods of frequencies.txt."""

    trip: int
    day: int
    start: float
    end: float
    headway: float
    original: int


class Handover(NamedTuple):
    run: Run
    after: Run
    layover: float  # seconds
    stated: bool  # by a transfer, rather than a block


def handovers(timetable: Timetable, rules: Sequence[Rule], stops: Stops) -> list[Handover]:
    calls, trips = timetable.calls, timetable.trips
    stated = [rule for rule in rules if rule.kind == SEATED]
    if not stated and not (trips.block != "").any():
        return []
    frame = timetable.runs.assign(end=timetable.runs.groupby(["trip", "day"]).end.transform("max"))
    frame = frame.sort_values("start", kind="stable").drop_duplicates(["trip", "day"])
    runs = {row[:2]: Run(*row) for row in zip(*(frame[name].tolist() for name in Run._fields))}
    station = stops.station[calls.stop]

    def layover(run: Run, after: Run) -> float:
        seconds = after.start - run.start - _duration(timetable, run)
        return seconds % after.headway if run.headway > 0 and after.headway > 0 else seconds

    found = []
    for rule in stated:
        for run in (runs[rule.off.trip, day] for day in (-1, 0, 1) if (rule.off.trip, day) in runs):
            after = runs.get((rule.on.trip, run.day))
            if after and layover(run, after) < 0:  # the reference lets it be a trip of the next service day
                after = runs.get((rule.on.trip, run.day + 1)) if after.start < run.start else after
            if after:
                found.append(Handover(run, after, max(layover(run, after), 0.0), True))

    linked = {handover.run for handover in found}
    refused = {(rule.off.trip, rule.on.trip) for rule in rules if rule.kind == NOT_SEATED}
    for run, after in _in_blocks(timetable, list(runs.values())):
        if run in linked or (run.trip, after.trip) in refused:
            continue
        behind, ahead = (station[calls.of(each.trip)].tolist() for each in (run, after))
        returns = ahead[1] == behind[-2] and set(ahead) <= set(behind)
        joined = behind[-1] == ahead[0] or (
            trips.same_route[run.trip] != trips.same_route[after.trip]
            and great_circle(stops.xy[behind[-1:]], stops.xy[ahead[:1]])[0] <= _NEXT_BAY
        )
        if joined and not returns and 0 <= layover(run, after) <= LONGEST_LAYOVER:
            found.append(Handover(run, after, layover(run, after), False))
    return found


def onward_trips(timetable: Timetable, found: Sequence[Handover]) -> dict[int, dict[int, float]]:
    """For each trip of the window that runs on: the trips that it becomes, and the minutes' stop before each."""
    near = set(zip(*(timetable.runs[name][timetable.runs.near].tolist() for name in ("trip", "day"))))
    onward: dict[int, dict[int, float]] = {}
    for run, after, layover, _ in found:
        if run[:2] in near:
            onward.setdefault(run.original, {})[after.original] = layover / 60
    return onward


def _duration(timetable: Timetable, run: Run) -> float:
    own = timetable.calls.of(run.trip)
    return timetable.calls.arrival[own][-1] - timetable.calls.departure[own][0]


def _in_blocks(timetable: Timetable, runs: list[Run]) -> Iterator[tuple[Run, Run]]:
    """Each run of a block with the one that follows it.

    Vehicles of frequencies.txt go round and round, so they also go on to the next that is running: maybe their own.
    """
    blocks: dict[tuple[str, int], dict[int, Run]] = {}
    for run in runs:
        if block := timetable.trips.block[run.trip]:
            blocks.setdefault((block, run.day), {}).setdefault(run.original, run)
    for own in blocks.values():
        ordered = sorted(own.values(), key=lambda run: (run.start, timetable.calls.earliest[run.trip]))
        yield from zip(ordered, ordered[1:])
        for k, run in enumerate(ordered, 1):
            if run.headway > 0:
                middle = (run.start + run.end) / 2
                running = (other for other in (*ordered[k:], *ordered[:k]) if other.headway > 0)
                after = next((other for other in running if other.start <= middle < other.end), run)
                if [after] != ordered[k : k + 1]:
                    yield run, after
