"""Building and checking networks."""

from __future__ import annotations

from dataclasses import replace

from .. import common, tables
from ..kinds import Algorithm, Flag, Number, TableInput, TableOutput, Value
from ..schema import Column

_STATION_ID = tables.STATIONS["station_id"]

BUILD = Algorithm(
    "buildnetwork",
    "Build network",
    common.DATA,
    "networks",
    "Cuts lines, as someone drew them, into segments between the stations that they pass. The layers may be in "
    "any coordinate systems. The lines' other fields, such as headway and color, are kept.",
    "A line passes five stations within 50 m. It becomes four two-way segments, timed at 35 km/h.",
    (
        TableInput(
            "STATIONS",
            "Stations",
            "Points.",
            schema=tables.STATIONS.without("station_id").plus(
                replace(_STATION_ID, aliases=(*_STATION_ID.aliases, "fid"), prominent=True)
            ),
            layer="stations",
            geometry="point",
        ),
        TableInput(
            "LINES",
            "Drawn lines",
            "Whole lines, which may have several parts, branches and loops.",
            schema=tables.LINES.only("direction").plus(
                Column(
                    "line",
                    "The line's name. Features of one name are one line.",
                    (*tables.LINES["line"].aliases, "name", "ref"),
                    prominent=True,
                ),
                Column("speed", "The line's own speed, in km/h.", ("speed_kmh", "speed_kph")),
            ),
            layer="lines",
            geometry="line",
        ),
        Number(
            "SNAP_DISTANCE",
            "Snapping distance, in metres",
            "A line stops at every station this close to it.",
            default=50.0,
            maximum=100_000,
        ),
        Number(
            "SPEED",
            "Speed, in km/h",
            "The mean between stations, for lines that have none of their own.",
            default=35.0,
            minimum=0.1,
        ),
        Flag(
            "SNAP_ALL",
            "Stop at every station within the distance",
            "Off, if 95% of the stops lie exactly on their lines, a line does not stop at another line's station "
            "that it only passes near.",
            advanced=True,
        ),
        common.ENCODING,
    ),
    (
        TableOutput(
            "OUTPUT",
            "Segments",
            "A lines table: link_id, from_station, to_station, line, direction, time and length.",
            geometry="line",
            style="network",
        ),
        TableOutput(
            "UNSNAPPED",
            "Stations left out",
            "The stations on no segment, with their distance in metres from the nearest line.",
            optional=True,
            geometry="point",
            style="problems",
        ),
        Value("SEGMENT_COUNT", "Segments", "How many were made."),
        Value("STATIONS_UNSNAPPED", "Stations left out", "How many are on no segment."),
    ),
)
CHECK = Algorithm(
    "checknetwork",
    "Check network",
    common.DATA,
    "networks",
    "Maps what may be wrong with a network: islands, dead ends, near misses, duplicates, implausible speeds, "
    "missing times, segments or demand at unknown stations, and services that do not fit the lines.",
    "Two stations 10 m apart with nothing between them are a near miss: probably one station with two ids.",
    (
        common.STATIONS,
        common.LINES,
        common.TRANSFERS,
        common.DEMAND.but(optional=True),
        common.SERVICES.but(advanced=False),
        common.CONNECTORS,
        Number(
            "NEAR_DISTANCE",
            "Near miss, in metres",
            "Unconnected stations this close are reported.",
            default=30.0,
            maximum=5000,
        ),
        Number("MIN_SPEED", "Lowest plausible speed, in km/h", "Slower segments are reported.", default=3.0),
        Number("MAX_SPEED", "Highest plausible speed, in km/h", "Faster segments are reported.", default=200.0),
        common.TIME_UNIT,
        common.ENCODING,
    ),
    (
        TableOutput(
            "OUTPUT",
            "Problems",
            "One point for each: problem, station_id, link_id and detail.",
            geometry="point",
            style="problems",
        ),
        Value("PROBLEM_COUNT", "Problems", "How many were found."),
    ),
)

ALGORITHMS = (BUILD, CHECK)
