"""What a change to the network does, and which closures would hurt most."""

from __future__ import annotations

from dataclasses import replace

from .. import common, tables
from ..kinds import Algorithm, Choice, Flag, Number, Parameter, TableInput, TableOutput, Value
from ..schema import Column, Schema
from .assignment import assignment_inputs
from .batch import BATCH
from .strategies import FILLING, PERIOD, VEHICLE_CAPACITY

ACTIONS = ("close", "set", "multiply")
CHANGES = TableInput(
    "CHANGES",
    "Scenario: table of changes",
    "One row per change: action (close, set or multiply), and any of line, station, to_station, field and value. "
    "A blank means any. A station with a to_station is the stretch between them, both ways.",
    optional=True,
    schema=Schema(
        (
            Column("action", f"One of {', '.join(ACTIONS)}.", required=True),
            Column("line", "The line; blank for any.", tables.LINES["line"].aliases),
            Column("station", "A station's id or name; blank for any.", ("from_station", "station_id", "from")),
            Column("to_station", "The other end of a stretch.", ("to",)),
            Column("field", "What to set or multiply: time, headway, capacity or another numeric field of the lines."),
            Column("value", "The new value, or the factor.", ("factor",)),
        )
    ),
    prefix="CHANGES_",
)
CLOSED = TableInput(
    "CLOSED",
    "Scenario: segments to close",
    "Some rows of the lines: select them on the map, choose the layer here and tick Selected features only.",
    optional=True,
    schema=Schema(
        tuple(
            replace(column, required=False)
            for column in tables.LINES.only("from_station", "to_station", "link_id", "line").columns
        ),
        key="link_id",
    ),
    prefix="CLOSED_",
)
# The tables of which the scenario may have its own, and the parameter for each.
COPIES = {
    table.keyword: TableInput(
        f"SCENARIO_{table.name}",
        f"Scenario: edited {table.keyword}",
        f"An edited copy of the {table.keyword}, with the same fields. Left empty, the base's hold.",
        optional=True,
        advanced=table is not common.LINES,
    )
    for table in (common.LINES, common.STATIONS, common.TRANSFERS, common.SERVICES, common.CONNECTORS, common.TURNS)
}


def _inputs(*own: Parameter, lines: Parameter = common.LINES) -> tuple[Parameter, ...]:
    return tuple(p for p in assignment_inputs(*own, lines=lines) if p not in (common.SELECT_LINKS, common.SKIM_FIELDS))


SCENARIO = Algorithm(
    "scenario",
    "Appraise a scenario",
    common.DECISIONS,
    "scenario",
    "Assigns one demand to the network as it is and as it would be, and says who gains and who loses. The scenario "
    "is a table of changes, some segments to close, edited copies of the layers, or several of these.",
    "The change 'multiply, Red, headway, 0.5' runs twice as many trains on the Red line.",
    _inputs(
        CHANGES,
        CLOSED,
        *COPIES.values(),
        *common.LOADING_PARAMETERS,
        *common.LOGIT,
        Flag(
            "FULL_VEHICLES",
            "Let vehicles fill up",
            "Both sides are solved as in Transit equilibrium. It needs capacities, and strategies as the loading.",
            advanced=True,
        ),
        *(p.but(advanced=True) for p in (PERIOD, VEHICLE_CAPACITY, *FILLING)),
        Flag(
            "COMPARISON_FIELDS",
            "Add the fields of Compare flows",
            "The change in flows also gets reference, difference, geh and only_in.",
            advanced=True,
        ),
        lines=common.LINES.but(schema=common.LINES.schema.plus(tables.LINES["capacity"])),
    ),
    (
        TableOutput(
            "OUTPUT",
            "Change in flows",
            "One row per direction of each segment of either network: base, flow, change, and status, which is new, "
            "closed or changed. Where a capacity is known, also base_load_factor and load_factor.",
            geometry="line",
            style="change",
        ),
        TableOutput(
            "PLACES",
            "Gains by origin",
            "For each origin: trips, minutes_saved, minutes_per_trip, benefit, trips_gaining, trips_losing, "
            "trips_stranded, trips_newly_served and lost_to_rule.",
            optional=True,
            ticked=True,
            geometry="point",
            style="gains",
        ),
        TableOutput("STRANDED", "Stranded trips", "The pairs that have a route only in the base.", optional=True),
        common.REPORT.but(ticked=True),
        Value("MINUTES_SAVED", "Minutes saved", "By the clock, over the trips served in both. A loss is negative."),
        Value("BENEFIT", "Benefit", "The same of the logsum, which counts weights, penalties and the worth of choice."),
        Value("TRIPS_STRANDED", "Trips stranded", "The trips that have a route only in the base."),
        Value("TRIPS_NEWLY_SERVED", "Trips newly served", "The trips that have a route only in the scenario."),
        common.CONVERGED.but(help="With full vehicles, whether both sides reached the gap asked for."),
    ),
)

CRITICALITY = Algorithm(
    "criticality",
    "Rank closures",
    common.DECISIONS,
    "scenario",
    "Closes each segment or station in turn, and maps the minutes lost and the trips stranded. Only the pairs that "
    "a closure touches are assigned again.",
    "A branch's first segment strands everyone beyond it. A segment in the centre strands nobody, but delays many.",
    _inputs(
        Choice(
            "CLOSE",
            "Close each of the",
            "segments: each row of the lines. stations: each station, which trains then pass without stopping.",
            default="segments",
            options=("segments", "stations"),
        ),
        Flag(
            "BOTH_WAYS",
            "Close the way back too",
            "Where each direction has a row of its own, a segment is closed together with its line's way back.",
        ),
        Number(
            "STRANDED_MINUTES",
            "Minutes that a stranded trip counts for",
            "Closures are ranked by their minutes lost, plus this many for each trip stranded.",
            default=60.0,
            advanced=True,
        ),
        *common.LOADING_PARAMETERS,
        *common.LOGIT,
        BATCH.parameters["SCHEDULER"].but(
            help="An address such as tcp://host:8786. The closures are then shared out on that cluster, whose "
            "scheduler and workers need the same version of Logitflow."
        ),
    ),
    (
        TableOutput(
            "OUTPUT",
            "Closures",
            "One row per segment or station: minutes_lost by the clock, benefit_lost by the logsum, trips_stranded, "
            "and rank, which is 1 for the worst.",
            geometry="any",
            style="closures",
        ),
        common.REPORT,
    ),
)

ALGORITHMS = (SCENARIO, CRITICALITY)
