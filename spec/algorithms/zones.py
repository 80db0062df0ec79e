"""Zones: connecting them, and the travel times between them."""

from __future__ import annotations

from .. import common, tables
from ..kinds import Algorithm, Number, TableInput, TableOutput, Value
from ..schema import Column, Schema
from .timetable import FOR_SKIMS

_ZONE_IDS = ("zone_id", "taz", "taz_id", "zone_code", "zone_no", "geoid", "id", "code", "no", "name", "fid")
ZONE = Column("zone", "The zone's id, as in the demand.", _ZONE_IDS, required=True, prominent=True)

CONNECT_ZONES = Algorithm(
    "connectzones",
    "Connect zones",
    common.DATA,
    "networks",
    "Joins each zone on foot to the nearest stops of every line in reach. Give the result to any assignment as its "
    "Connectors, and the demand may run between zones. The layers may be in any coordinate systems.",
    "A station stands amid a zone 1 km square. The mean walk to it is 383 m, or 4.8 minutes.",
    (
        TableInput(
            "ZONES",
            "Zones",
            "Polygons or points. A walk is the mean over points spread in the polygon.",
            schema=Schema((ZONE, tables.STATIONS["x"], tables.STATIONS["y"]), key="zone"),
            prefix="ZONES_",
            layer="zones",
            geometry="polygon",
        ),
        common.STATIONS.but(optional=False, geometry="point", help="Points: the stations, stops or road nodes."),
        common.LINES.but(
            optional=True,
            help="They tell which stops are on one line, so that only its nearest in each direction are connected.",
            schema=tables.LINES.only(
                "from_station", "to_station", "link_id", "line", "direction", "board", "alight", "next_link"
            ),
        ),
        Number(
            "MAX_WALK",
            "Longest walk, in metres",
            "A station is in reach if the mean walk is no longer, or if it lies in the zone or on its edge.",
            default=800.0,
            maximum=100_000,
        ),
        Number("WALK_SPEED", "Walking speed, in km/h", "4.8 is 80 m a minute.", default=4.8, minimum=0.1),
        TableInput(
            "STREETS",
            "Streets",
            "Lines to walk along, both ways, so that nobody crosses a river. Without them, walks are straight.",
            optional=True,
        ),
        Number(
            "MAX_STATIONS",
            "Most stations for a zone, where lines are not known",
            "Without LINES, or on roads, only so many of the nearest stations are connected.",
            default=10,
            minimum=1,
            maximum=100_000,
            integer=True,
            advanced=True,
        ),
        common.ENCODING,
    ),
    (
        TableOutput(
            "OUTPUT",
            "Connectors",
            "A connectors table: zone, station, time, metres, and in_reach, which is 0 for a zone that has only its "
            "nearest station.",
            geometry="line",
            style="connectors",
        ),
        Value("CONNECTOR_COUNT", "Connectors", "How many were made."),
        Value("ZONES_OUT_OF_REACH", "Zones out of reach", "How many have no station in reach."),
    ),
)

OPPORTUNITIES = TableInput(
    "OPPORTUNITIES",
    "Opportunities",
    "Jobs, people or the like, by zone; without connectors, by station. Its shapes are those of the access map.",
    optional=True,
    schema=Schema(
        (
            Column(
                "zone",
                "The zone's id, or the station's.",
                ("place", "station_id", "station", "stop_id", "node_id", *_ZONE_IDS),
                required=True,
            ),
            Column(
                "opportunities",
                "How many there are.",
                ("jobs", "employment", "people", "population", "pop", "residents", "count", "value"),
                required=True,
                prominent=True,
                parameter="OPPORTUNITIES_FIELD",
            ),
        ),
        key="zone",
    ),
    prefix="OPPORTUNITIES_",
)
SKIM = Algorithm(
    "skim",
    "Travel times between all places",
    common.ASSIGNMENT,
    "skim",
    "Gives the time, its parts, the transfers and the length between all stations, or with connectors between all "
    "zones. It needs no demand. Given jobs or people, it maps how many each place reaches within the cutoff.",
    "With zones that have a jobs field, the access map shows the jobs within 45 minutes of each zone.",
    (
        common.STATIONS,
        common.LINES.but(optional=True),
        common.TRANSFERS,
        common.CONNECTORS.but(advanced=False, help="The walks between zones and stations. The places are then zones."),
        common.LOADING.but(default="all-or-nothing"),
        *common.LOADING_PARAMETERS[1:],
        OPPORTUNITIES,
        Number("CUTOFF", "Cutoff, in minutes", "A place is reached if the time to it is no longer.", default=45.0),
        common.SKIM_FIELDS.but(advanced=False),
        *FOR_SKIMS,
        *(parameter.but(advanced=True) for parameter in (*common.LOGIT, *common.COSTS)),
        common.TURNS,
        *common.GENERAL,
    ),
    (
        common.SKIMS.but(
            name="OUTPUT",
            help="For each pair of different places: least_cost, logsum, and the mean time, transfers, minutes to "
            "ride, wait and walk, and length in km; NULL where it has no route. Skip it to get only the map or OMX.",
            ticked=True,
        ),
        TableOutput(
            "ACCESS",
            "Access",
            "For each place, what it reaches within the cutoff, itself included: opportunities, their share of all, "
            "and places. Without OPPORTUNITIES, each place counts as one.",
            optional=True,
            geometry="any",
            style="access",
            ticked=True,
        ),
        common.SKIMS_OMX,
        Value("PAIR_COUNT", "Pairs", "How many pairs of different places there are."),
        Value("PAIRS_UNREACHABLE", "Pairs without a route", "How many of them have no route."),
    ),
)

ALGORITHMS = (CONNECT_ZONES, SKIM)
