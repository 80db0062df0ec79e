"""What a change to the network does, and which closures would hurt most."""

from __future__ import annotations

from dataclasses import replace

from ...common.palette import COLOUR_FIELDS
from .. import common, tables
from ..conditions import NEVER, chosen, given
from ..kinds import Algorithm, Choice, Flag, Number, PackageOutput, Parameter, TableInput, TableOutput, Text, Value
from ..schema import Column, Schema
from .assignment import assignment_inputs
from .equilibrium import USER
from .strategies import FILLING, PERIOD, VEHICLE_CAPACITY
from .zones import CONNECT_ZONES

NEW_LINES = TableInput(
    "NEW_LINES",
    "Scenario: new lines",
    "Drawn lines, each with a name and a headway. One that bears an old line's name, and starts where that ends, "
    "extends it.",
    optional=True,
    schema=Schema(
        (
            Column("line", "The line's name.", (*tables.LINES["line"].aliases, "name")),
            Column("headway", "The time between trains; an extension needs none.", tables.LINES["headway"].aliases),
            Column("speed", "In km/h between stops; 35 if empty.", ("speed_kmh", "kmh")),
            Column("dwell", "The time at each stop; 0 if empty.", tables.LINES["dwell"].aliases),
            Column("capacity", "The passengers that one vehicle holds; of a road, its flow.", ("vehicle_capacity",)),
            Column("direction", "1 as drawn, -1 against it; 0 or empty for both ways.", ("dir",)),
            Column("color", "Its colour on maps, such as #e0292f.", COLOUR_FIELDS),
        )
    ),
    prefix="NEW_LINES_",
    geometry="line",
    guessed=False,
)
NEW_STATIONS = TableInput(
    "NEW_STATIONS",
    "Scenario: new stations",
    "Points. One beside an old line is a new stop on it. Left empty, a new line's other vertices are its stations.",
    optional=True,
    schema=Schema(
        (
            Column("station_id", "Its id, as in the demand; made up if empty.", ("stop_id", "station", "code")),
            *tables.STATIONS.only("name", "x", "y").columns,
        )
    ),
    prefix="NEW_STATIONS_",
    geometry="point",
    guessed=False,
)
ACTIONS = ("close", "set", "multiply")
CHANGES = TableInput(
    "CHANGES",
    "Scenario: table of changes",
    "One row per change: action (close, set or multiply), and any of line, station, to_station, link_id, field and "
    "value. A blank means any. A station with a to_station is the stretch between them, both ways.",
    optional=True,
    schema=Schema(
        (
            Column("action", f"One of {', '.join(ACTIONS)}.", required=True),
            Column("line", "The line; blank for any.", tables.LINES["line"].aliases),
            Column("station", "A station's id or name; blank for any.", ("from_station", "station_id", "from")),
            Column("to_station", "The other end of a stretch.", ("to",)),
            Column("field", "What to set or multiply: time, headway, capacity or another numeric field of the lines."),
            Column("value", "The new value, or the factor.", ("factor",)),
            Column("link_id", "One row of the lines; blank for any.", ("link", "segment_id", "edge_id")),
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
        when=table.when,
    )
    for table in (common.LINES, common.STATIONS, common.TRANSFERS, common.SERVICES, common.CONNECTORS, common.TURNS)
}
WAYS = (NEW_LINES, NEW_STATIONS, CHANGES, CLOSED, *COPIES.values())
_DRAWN = given("NEW_LINES", "NEW_STATIONS")
# All that describes a scenario.
SCHEME = (
    *WAYS,
    Text("TITLE", "Title of the report", "What the scheme is called.", optional=True),
    CONNECT_ZONES.parameters["ZONES"].but(
        help="The zones' polygons, to connect them to new stations. Left empty, the connectors' own ends are taken.",
        optional=True,
        advanced=True,
        when=_DRAWN & given("CONNECTORS"),
    ),
    Number(
        "SNAP_DISTANCE",
        "Reach of a drawn line, in metres",
        "A new line stops at each new station that it passes this near, and at each old one this near to a vertex.",
        default=150.0,
        maximum=100_000,
        optional=True,
        advanced=True,
        when=_DRAWN,
    ),
    Number(
        "LAYOVER",
        "Layover, as a share of the run",
        "A service needs its running and dwelling minutes × (1 + this) / headway vehicles, in each direction.",
        default=0.15,
        maximum=10,
        optional=True,
        advanced=True,
        when=chosen("LOADING", *common.LOADING.options),
    ),
)


def _inputs(*own: Parameter, lines: Parameter = common.LINES, **demand: Parameter) -> tuple[Parameter, ...]:
    every = assignment_inputs(*own, lines=lines, **demand)
    return tuple(p for p in every if p not in (common.SELECT_LINKS, common.SKIM_FIELDS))


CHANGE_IN_FLOWS = TableOutput(
    "OUTPUT",
    "Change in flows",
    "One row per direction of each segment of either network: base, flow, change, and status, which is new, closed or "
    "changed. Where a capacity is known, also base_load_factor and load_factor; where roads congest, also "
    "base_congested_time and congested_time.",
    geometry="line",
    style="change",
)
APPRAISAL_OUTPUTS = (
    CHANGE_IN_FLOWS,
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
    TableOutput("STRANDED", "Stranded trips", "The pairs that are served only in the base.", optional=True),
    common.REPORT.but(ticked=True),
    TableOutput(
        "STATION_CHANGES",
        "Change at stations",
        "For each station: its entries in the base and in the scenario, and status, which is new or closed.",
        optional=True,
        ticked=True,
        geometry="point",
        style="station_changes",
    ),
    PackageOutput(
        "SCENARIO_NETWORK",
        "The scenario's network",
        "The edited tables as one GeoPackage, for any other algorithm. They keep your fields and unit of time.",
        optional=True,
    ),
    Value("MINUTES_SAVED", "Minutes saved", "By the clock, over the trips served in both. A loss is negative."),
    Value("BENEFIT", "Benefit", "The same of the logsum, which counts weights, penalties and the worth of choice."),
    Value("TRIPS_STRANDED", "Trips stranded", "The trips that are served only in the base."),
    Value("TRIPS_NEWLY_SERVED", "Trips newly served", "The trips that are served only in the scenario."),
    Value("EXTRA_VEHICLES", "Extra vehicles", "How many more the scenario needs, not rounded. It takes headways."),
    Value("EXTRA_VEHICLE_KM", "Extra vehicle-km an hour", "It takes headways, and lengths or a map."),
)

ROADS = "user-equilibrium"
_LOADING = common.LOADING.but(
    options=(*common.LOADING.options, ROADS),
    help=f"{common.LOADING.help} {ROADS}: the quickest routes, on roads that congest.",
    glosses={**common.GLOSSES, ROADS: "the quickest routes, on roads that congest"},
)
_ON_ROADS, _ON_LINES = chosen("LOADING", ROADS), chosen("LOADING", *common.LOADING.options)
_SOLVED = _ON_ROADS | given("FULL_VEHICLES")
_BETA, _GAP, _MAX_ITERATIONS = FILLING
_EQUILIBRIA = (
    Flag(
        "FULL_VEHICLES",
        "Let vehicles fill up",
        "Both sides are solved as in Transit equilibrium. It needs capacities, and strategies as the loading.",
        when=common.ON_PLATFORMS,
    ),
    VEHICLE_CAPACITY.but(when=_ON_LINES),
    USER.parameters["METHOD"].but(label="Method of the equilibrium", when=_ON_ROADS, optional=True),
    *(USER.parameters[name].but(when=_ON_ROADS, optional=True) for name in ("DELAY", "ALPHA", "CLASSES")),
    _BETA.but(
        label="Steepness of delay, or of waits",
        help=f"On roads, the delay function's beta, for links without their own. With full vehicles: {_BETA.help}",
        minimum=0.0,
        optional=True,
        when=_SOLVED,
    ),
    _GAP.but(
        help="The relative gap of each side. Left empty, it is 1e-6 on roads and 1e-4 with full vehicles.",
        assumed=True,
        when=_SOLVED,
    ),
    _MAX_ITERATIONS.but(
        help=f"{_MAX_ITERATIONS.help} Left empty, it is 1,000 on roads and 500 with full vehicles.",
        assumed=True,
        when=_SOLVED,
    ),
)
_IN_VIEW = ("STATIONS", "LINES", "TRANSFERS", "DEMAND", "LOADING", "THETA", "PERIOD")

SCENARIO = Algorithm(
    "scenario",
    "Appraise a scenario",
    common.DECISIONS,
    "scenario",
    "Assigns one demand to the network as it is and as it would be, and says who gains, who loses and how many "
    "vehicles it takes. The scenario is some drawn lines or stations, a table of changes, some segments to close, "
    "edited copies of the layers, or several of these.",
    "The change 'multiply, Red, headway, 0.5' runs twice as many trains on the Red line.",
    tuple(
        p if p.name in _IN_VIEW or p in SCHEME else p.but(advanced=True)
        for p in _inputs(
            *SCHEME,
            _LOADING,
            *common.LOADING_PARAMETERS[1:],
            *common.LOGIT,
            PERIOD.but(when=_ON_LINES),
            *_EQUILIBRIA,
            Flag(
                "COMPARISON_FIELDS",
                "Add the fields of Compare flows",
                "The change in flows also gets reference, difference, geh and only_in.",
                when=NEVER,  # it serves the model Base against scenario
            ),
            lines=common.LINES.but(schema=tables.LINES),
            demand=USER.parameters["DEMAND"],
        )
    ),
    (
        *APPRAISAL_OUTPUTS,
        common.CONVERGED.but(help="On roads or with full vehicles, whether both sides reached the gap asked for."),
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
        common.SCHEDULER,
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
