"""Sketch a line: what a drawing does to today's trips, and to the forecast."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..api.forecast import Forecaster
from ..api.scenario import assign_side
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..core.network.arrays import NONE, Network
from ..formats import wkb
from ..formats.table import Table
from ..inputs.assignment.study import Study
from ..inputs.network.geometry import segment_shapes
from ..inputs.run import Run
from ..inputs.scenario.draft import Draft, quiet
from ..inputs.scenario.drawn.extension import line_ends
from ..inputs.scenario.drawn.scheme import DrawingBoard
from ..inputs.scenario.scheme import Scenario, same_pairs
from ..results.assignment.flows import Assignment
from ..results.forecast.doubts import doubts_of_forecast
from ..results.scenario.appraisal import boardings
from ..results.scenario.price import Price
from ..results.scenario.trips import Trips
from ..spec.algorithms.forecast import FORECAST, JOBS, PEOPLE
from ..spec.schema import match_columns
from .explorer import Answer, Base, question


def _board(base: Base) -> DrawingBoard:
    if "board" not in base.reading.kept:
        base.reading.kept["board"] = DrawingBoard(base.reading.draft)
    return base.reading.kept["board"]


@question
def board(base: Base, feedback: Feedback) -> Answer:
    """Which lines end at each station, their headways, and whether there can be a forecast."""
    run, tables = base.with_demand("what a new line does").run, _board(base).ground.tables
    names, network = tables.lines.texts, tables.network
    ends = {(end.station, end.line): end.segments for end in (line_ends(tables) if names else ())}
    headways = pd.Series(network.headway).groupby(network.line).median()
    fields = run.table("zones").table.frame.columns if run.has("zones") else []
    return {
        "ends": [
            (station, names[line], network.headway[own].min(), _is_terminus(network, station, line))
            for (station, line), own in ends.items()
        ],
        "lines": {name.casefold(): headways[line] for line, name in enumerate(names) if line in headways},
        "forecasts": len(match_columns((PEOPLE, JOBS), fields)) == 2,
    }


def _is_terminus(network: Network, station: int, line: int) -> bool:
    """Rather than a place where only some of its vehicles turn."""
    own = network.line == line
    ways = network.head[own & (network.tail == station)], network.tail[own & (network.head == station)]
    return all(len(np.unique(neighbours)) <= 1 for neighbours in ways)


@question
def appraised(base: Base, feedback: Feedback, sketch: dict[str, Any]) -> Answer:
    """The figures of Appraise a scenario."""
    study, own = base.with_demand("what a new line does"), _board(base)
    draft = base.draft(**_drawn(sketch, own))
    drawing = own.draw(draft)
    scenario = Scenario.of(draft)
    after = scenario.study
    trips = Trips(base.assignment, assign_side(after, same_pairs(study.pairs, after.tables.places.index), feedback))
    new = after.tables.stations.index.positions(drawing.ids[drawing.new.start :])
    return {
        **_flows(base, trips.base, trips.new, scenario),
        "hours": trips.minutes_saved / 60,
        "newly_served": trips.newly_served.sum(),
        "vehicles": Price(scenario).increase("vehicles"),
        "stations": list(zip(after.tables.stations.names[new], trips.new.at_stations["entries"][new])),
        "between_zones": study.tables.zones is not None,
        "told": draft.told,
        "warnings": draft.run.warnings,
    }


@question
def forecast(base: Base, feedback: Feedback, sketch: dict[str, Any]) -> Answer:
    """The figures of Forecast ridership, which is fitted once for each setting of the sliders."""
    if "forecaster" not in base.kept:
        try:
            study = Study.read(quiet(Run(FORECAST, {**base.tables, **base.setting}, feedback)))
            base.kept["forecaster"] = Forecaster(study, feedback), (draft := Draft(study)), DrawingBoard(draft)
        except InputError as error:  # today's trips can be shown all the same
            base.kept["forecaster"] = str(error)
    if isinstance(base.kept["forecaster"], str):
        return {"fault": base.kept["forecaster"]}
    fitted, unedited, own = base.kept["forecaster"]
    draft = unedited.copy()
    draft.run = quiet(draft.run.replaced(**_drawn(sketch, own)))
    drawing, scenario = own.draw(draft), Scenario.of(draft)
    riders = fitted.forecast(scenario, feedback)
    new = scenario.study.tables.stations.index.positions(drawing.ids[drawing.new.start :])
    return {
        **_flows(base, riders.base, riders.new, scenario),
        "hours": riders.minutes_saved / 60,
        "new_trips": riders.new_trips,
        "stations": riders.stations[["low", "entries", "high"]].to_numpy()[new].tolist(),
        "warnings": list(doubts_of_forecast(riders)),
    }


def _drawn(sketch: dict[str, Any], board: DrawingBoard) -> dict[str, Table]:
    """The sketch as NEW_LINES and NEW_STATIONS. A stop is x, y, and a name if it is a new station."""
    stops, crs, tables = sketch["stops"], board.ground.crs, {}
    new = list(dict.fromkeys(tuple(stop) for stop in stops if stop[2]))
    if len(stops) > 1:
        fields = pd.DataFrame([{name: sketch[name] for name in ("line", "headway", "speed")}])
        tables["new_lines"] = Table(fields, wkb.column([wkb.line(np.array([stop[:2] for stop in stops]))]), crs)
    if new:
        points = wkb.point_column(np.array([stop[:2] for stop in new]))
        tables["new_stations"] = Table(pd.DataFrame({"name": [stop[2] for stop in new]}), points, crs)
    return tables


def _flows(base: Base, before: Assignment, after: Assignment, scenario: Scenario) -> Answer:
    """The change on the base's segments and then on the others, with their shapes; and the boardings that it gains.

    A piece of a segment that an infill stop has cut is compared with that segment.
    """
    tables, old, whole = after.study.tables, scenario.old_segment, scenario.cut_from
    kept, added = old != NONE, np.flatnonzero(old == NONE)
    change = after.flow - np.append(before.flow, 0.0)[np.where(kept, old, whole)]
    key = tables.network.tail[added] * tables.network.station_count + tables.network.head[added]
    _, first, drawn_as = np.unique(key, return_index=True, return_inverse=True)
    drawn = added[whole[added] == NONE]  # with none of those, the lines of an infill stop are the sketch's own
    own = [
        tables.lines.texts[k]
        for k in np.unique(tables.network.line[drawn if len(drawn) else added])
        if len(tables.lines)
    ]
    on_lines = (boardings(side, side.arc_flow).reindex(own).sum() for side in (after, before))
    shapes = segment_shapes(tables)[0]
    return {
        "change": np.append(base.on_tracks(change[kept], old[kept]), np.bincount(drawn_as, change[added])),
        "shapes": [] if shapes is None else shapes[added[first]].tolist(),
        "new": whole[added[first]] == NONE,
        "lines": own,
        "is_new": bool((before.study.tables.lines.positions(own) < 0).all()),
        "boardings": np.subtract(*on_lines) if own else after.flow[added].max(initial=0.0),
    }
