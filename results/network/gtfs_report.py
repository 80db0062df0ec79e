"""The report of a GTFS import."""

from __future__ import annotations

from ...common.figures import some
from ...common.wording import counted, listing
from ...formats.gtfs.network import Imported
from ...inputs.run import Run
from ..report.maps import flow_map
from ..report.page import page, paragraph, section, table, tiles
from ..report.plan import Plan


def gtfs_report(run: Run, network: Imported) -> str:
    lines, rules = network.lines.frame, network.transfers.frame
    figures = {
        "stations": len(network.stations),
        "lines": lines.line.nunique(),
        "services": network.services.frame.service.nunique(),
        "segments": len(lines),
        "transfer rules": len(rules) - network.walk_count,
        "inferred walks": network.walk_count,
    }
    kept = table(("Feed", "Day", "Routes", "Trips"), network.feeds)
    window = paragraph("A trip of frequencies.txt counts as one.")
    left_out = [
        (counted(own.number, own.noun), f"{own.feed}: {own.reason}" if own.feed else own.reason, own.examples)
        for own in network.omissions
    ]
    return page(
        run,
        tiles(figures),
        flow_map(Plan.of_table(network.lines, network.stations), caption="The lines that were kept."),
        section("Kept", kept, window),
        section("Left out", table(("What", "Why", "Which"), left_out) if left_out else paragraph("Nothing.")),
        section("Headways", *_headways(network)),
        title=listing(feed[0] for feed in network.feeds),
        period=f"{listing(dict.fromkeys(feed[1] for feed in network.feeds))}, {run['start_time']} to {run['end_time']}",
        answer=[
            f"The network has {some(figures['lines'], 'line')} and {some(figures['stations'], 'station')}, from "
            f"{some(sum(feed[3] for feed in network.feeds), 'trip')} of the timetable."
        ],
    )


def _headways(network: Imported) -> tuple[str, str]:
    lines = network.lines.frame
    headway = lines.headway.where(lines.board == 1).groupby(lines.line, sort=False).agg(["median", "min", "max"])
    services = network.services.frame.groupby("line").agg({"service": "nunique", "station": "nunique"})
    rows = headway.round(1).join(services).itertuples()
    return (
        paragraph("The minutes between a route's vehicles in one direction, over the segments where riders board."),
        table(("Line", "Median", "Shortest", "Longest", "Services", "Stations"), rows),
    )
