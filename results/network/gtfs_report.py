"""The report of a GTFS import."""

from __future__ import annotations

from ...common.wording import counted
from ...formats.gtfs.network import Imported
from ...inputs.run import Run
from ..report.page import page, paragraph, section, table, tiles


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
    window = paragraph(f"From {run['start_time']} to {run['end_time']}. A trip of frequencies.txt counts as one.")
    left_out = [
        (counted(own.number, own.noun), f"{own.feed}: {own.reason}" if own.feed else own.reason, own.examples)
        for own in network.omissions
    ]
    return page(
        run,
        tiles(figures),
        section("Kept", kept, window),
        section("Left out", table(("What", "Why", "Which"), left_out) if left_out else paragraph("Nothing.")),
        section("Headways", *_headways(network)),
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
