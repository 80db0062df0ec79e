"""Importing timetables in GTFS."""

from __future__ import annotations

from .. import common
from ..kinds import Algorithm, FileInput, FileList, Flag, Number, Text, Words
from .imports import NETWORK, NETWORK_SIZE

GTFS = Algorithm(
    "importgtfs",
    "Import GTFS",
    common.DATA,
    "importers.gtfs",
    "Turns timetables into stations, lines, services and transfers, for one time window of one day. Each route "
    "becomes a line, and each of its stopping patterns a service. Trips that cannot be used are left out and reported.",
    "Choose a feed's zip and press Run for the morning peak of a typical weekday.",
    (
        FileInput(
            "INPUT",
            "GTFS feed",
            "A zip, or a folder or any file in it; or a folder of several feeds. Python and the command take a list.",
            accepts="either",
            extensions=(".zip", ".txt"),
            multiple=True,
        ),
        FileList(
            "MORE_FEEDS",
            "More feeds",
            "Those of other operators. Walks join them into one network.",
            optional=True,
            accepts="either",
        ),
        Text(
            "DATE",
            "Date (YYYY-MM-DD)",
            "Left empty, a day on which all routes run, or else most: if possible, a typical weekday.",
            optional=True,
        ),
        Text("START_TIME", "From (hh:mm)", "The start of the time window.", default="07:00"),
        Text("END_TIME", "To (hh:mm)", "Its end. Write 25:00 for one in the morning of the next day.", default="10:00"),
        Flag(
            "TIMETABLE",
            "Add the whole day's timetable",
            "A layer with every call of every vehicle, for Timetable assignment.",
            optional=True,
        ),
        Words(
            "ROUTE_TYPES",
            "Route types",
            "GTFS numbers, or tram, metro, rail, bus, ferry; separated by commas. Left empty, all.",
            optional=True,
        ),
        Number(
            "WALK_DISTANCE",
            "Walks between stations, up to (metres)",
            "Links stations that are this close by a walk, where the feed says nothing about the pair. 0 adds none.",
            default=300.0,
            optional=True,
            maximum=2000,
            advanced=True,
        ),
        common.ENCODING,
    ),
    (
        NETWORK.but(
            help="One GeoPackage with the layers stations, lines, transfers and services, and on request timetable."
        ),
        common.REPORT.but(help="What was kept, what was left out and why, and each line's headway."),
        *NETWORK_SIZE,
    ),
)

ALGORITHMS = (GTFS,)
