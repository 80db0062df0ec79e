"""Importing GTFS feeds."""

from __future__ import annotations

from pathlib import Path

from ...common.wording import counted
from ...formats.gtfs.feed import find_feeds
from ...formats.gtfs.network import import_feeds
from ...formats.gtfs.trips import read_day, read_window
from ...inputs.run import Run
from ...results.network.gtfs_report import gtfs_report
from ...spec.algorithms.gtfs import GTFS
from ..function import Outputs, algorithm
from .package import package_outputs


@algorithm(GTFS)
def importgtfs(run: Run) -> Outputs:
    day = read_day(run["date"]) if run.has("date") else None
    window = read_window(run["start_time"], run["end_time"])
    feeds = find_feeds([Path(path) for path in (*run["input"], *run.get("more_feeds", ()))], run["encoding"])
    network = import_feeds(feeds, day, window, run["route_types"], run["walk_distance"], run["timetable"], run)
    for name, date, routes, trips in network.feeds:
        kept = f"{counted(trips, 'trip')} of {counted(routes, 'route')}"
        run.info(f"{name}, {date}, {run['start_time']} to {run['end_time']}: {kept}.")
    run.info(f"Added {counted(network.walk_count, 'walk')} within {run['walk_distance']:g} m; see WALK_DISTANCE.")
    others = {"services": network.services}
    if network.timetable is not None:
        others["timetable"] = network.timetable
        run.info(f"The timetable has the whole day's {counted(len(network.timetable), 'call')}.")
    outputs = package_outputs(run, network.stations, network.lines, network.transfers, **others)
    return {**outputs, "report": lambda: gtfs_report(run, network)}
