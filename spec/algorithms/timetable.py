"""Assignment to a timetable."""

from __future__ import annotations

from .. import common, tables
from ..conditions import chosen, given
from ..kinds import Algorithm, Choice, Number, TableInput, TableOutput, Text
from ..schema import Column, Schema

CALLS = Schema(
    (
        Column("trip", "One run of one vehicle.", ("trip_id", "train", "train_id", "run"), required=True),
        Column("line", "Its line.", tables.LINES["line"].aliases, required=True),
        tables.SERVICES["sequence"],
        tables.SERVICES["station"],
        Column(
            "arrival",
            "The time of arrival, like 7:30 or 25:10:00. If empty, that of the departure.",
            ("arrival_time", "arr", "arrives", "time"),
            required=True,
            unless="departure",
        ),
        Column(
            "departure", "The time of departure. If empty, that of the arrival.", ("departure_time", "dep", "departs")
        ),
        Column("platform", "Its platform, for transfer rules.", tables.SERVICES["platform"].aliases),
        tables.SERVICES["board"],
        tables.SERVICES["alight"],
        Column("next_trip", "The trip that the vehicle runs on as; several are joined by >.", ("next_trip_id",)),
        Column("capacity", "The passengers that the vehicle holds, from this call on.", ("vehicle_capacity",)),
    )
)
TIMETABLE = TableInput(
    "TIMETABLE",
    "Timetable",
    "One row per call of each trip, with its clock times. Import GTFS writes one if TIMETABLE is ticked.",
    schema=CALLS,
    prefix="TIMETABLE_",
    layer="timetable",
)
TRANSFERS = common.TRANSFERS.but(
    schema=tables.TRANSFERS.plus(
        Column("from_trip", "The trip that they leave; blank for any.", ("from_trip_id",)),
        Column("to_trip", "The trip that they board; blank for any.", ("to_trip_id",)),
    )
)
DEMAND = common.DEMAND.but(
    help="Trips from each origin to each destination. With start and end, each row has a time window of its own.",
    schema=tables.DEMAND.plus(
        Column("start", "When the row's riders begin to appear, like 7:30.", ("start_time", "from_time", "begin")),
        Column("end", "When the last of them appears.", ("end_time", "to_time", "until")),
    ),
)
START_TIME = Text(
    "START_TIME",
    "Riders appear from (hh:mm)",
    "For demand without a start and end of its own. Riders appear evenly from this time to END_TIME.",
    default="07:00",
)
END_TIME = Text("END_TIME", "Until (hh:mm)", "Write 25:00 for one in the morning of the next day.", default="10:00")
CHANGE_PENALTY = Number(
    "CHANGE_PENALTY",
    "Nuisance of a change, in minutes",
    "Added to the cost of each change of vehicle. At 0, riders hop between trains that run side by side.",
    default=5.0,
)
MAX_TRIP = Number(
    "MAX_TRIP",
    "Look ahead, in minutes",
    "Vehicles that set out longer than this after the demand's end are left out. Raise it for long journeys.",
    default=180.0,
    maximum=10_080,
    advanced=True,
)
_WINDOW = (START_TIME.but(help="With a timetable, times and access are means from then to END_TIME."), END_TIME)
FOR_SKIMS = (
    TIMETABLE.but(
        help="Calls with clock times, in place of the lines. A network's own is used if START_TIME is given.",
        optional=True,
        guessed=False,
    ),
    *(parameter.but(optional=True, when=given("TIMETABLE")) for parameter in _WINDOW),
    *(parameter.but(optional=True, advanced=True, when=given("TIMETABLE")) for parameter in (CHANGE_PENALTY, MAX_TRIP)),
)

ASSIGNMENT = Algorithm(
    "timetable",
    "Timetable assignment",
    common.ASSIGNMENT,
    "timetable",
    "Puts riders on single trains and buses, and gives the load on every one. Choose it for regional rail, night "
    "buses and timed connections. Vehicles do not fill up: a load may exceed the capacity, and nobody is left behind.",
    "Trains leave at 7:10 and 7:40. Of 80 riders who appear evenly from 7:00 to 7:40, they carry 20 and 60.",
    (
        common.STATIONS,
        TIMETABLE,
        TRANSFERS,
        DEMAND,
        START_TIME,
        END_TIME,
        Choice(
            "RULE",
            "How riders choose",
            "logit: most take the best journey, and some take those that are nearly as good. optimal: all take the "
            "best; θ then has no effect.",
            default="logit",
            options=("logit", "optimal"),
            glosses={"logit": "most take the best journey", "optimal": "all take the best journey"},
        ),
        common.THETA.but(when=chosen("RULE", "logit")),
        common.TRANSFER_TIME,
        CHANGE_PENALTY,
        Number(
            "VEHICLE_CAPACITY",
            "Passengers that a vehicle holds",
            "For trips without a capacity of their own. It gives load factors, and turns nobody away.",
            optional=True,
            minimum=0.001,
        ),
        common.TRANSFER_WEIGHT.but(advanced=True),
        common.WAIT_WEIGHT.but(help="How many minutes on board a minute's wait for the first vehicle feels like."),
        common.COST_MODEL.but(advanced=True),
        common.CONNECTORS,
        MAX_TRIP,
        common.SKIM_FIELDS.but(
            help="Numeric fields of the timetable, such as a fare, separated by commas. The skims get the sum of each "
            "over the calls that a rider leaves."
        ),
        *common.GENERAL,
    ),
    (
        common.FLOWS.but(
            help="One row per line between two stations: from_station, to_station, line, flow, the mean cost, and the "
            "load on its fullest vehicle, with the highest load_factor where a capacity is known."
        ),
        TableOutput(
            "TRIP_FLOWS",
            "Loads by vehicle",
            "One row per vehicle between two calls: trip, line, sequence, from_station, to_station, departure, "
            "arrival, boardings, alightings, flow, and load_factor where a capacity is known. minute and "
            "next_minute are this departure and the next as numbers, for the Temporal Controller: press Play.",
            optional=True,
            geometry="line",
            style="trips",
            ticked=True,
        ),
        common.STATION_FLOWS,
        common.SKIMS.but(
            help="For each pair: trips, and the means over its served riders of least_cost, logsum, time, transfers, "
            "the minutes to ride, wait and walk, and length in km. served is their share of the pair's riders."
        ),
        common.UNASSIGNED.but(
            help="The trips that were not assigned, with their start and end, and the reason: same station, unknown "
            "station, unreachable or after the last departure."
        ),
        common.REPORT.but(
            help="Each line's time-distance diagram, the fullest vehicles, the loads by quarter of an hour, and the "
            "connections that are just missed."
        ),
        common.SKIMS_OMX,
        common.TRANSFER_FLOWS,
        common.TRIPS_ASSIGNED,
        common.TRIPS_UNASSIGNED,
    ),
)

ALGORITHMS = (ASSIGNMENT,)
