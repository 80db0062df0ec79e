"""The combined model."""

from __future__ import annotations

from .. import common, tables
from ..kinds import Algorithm, Choice, TableInput, TableOutput, Value
from ..schema import Column, Schema
from . import equilibrium

_CLASS = Column("class", "The class, such as passengers or cargo. It may be left out if there is only one.")
_MODE = Column("mode", "The mode's name.", required=True)
ZONES = Schema(
    (
        Column(
            "zone", "The zone: a node of the road network.", ("zone_id", "station_id", "node_id", "id"), required=True
        ),
        Column("rail_station", "Its station; blank for none. Without this column, the station with the zone's id."),
        _CLASS,
        Column("productions", "The trips that start there.", ("production", "origins"), required=True),
        Column("attractions", "The trips that end there.", ("attraction", "destinations"), required=True),
    ),
    key="zone",
)
MODES = Schema(
    (
        _CLASS,
        _MODE,
        Column("network", "road or rail.", required=True),
        Column(
            "theta",
            "Utility lost for each minute; the same for all modes of a class.",
            required=True,
            label="utility per minute",
        ),
        Column("constant", "The mode's constant."),
        Column("per_km", "Utility for each km, usually negative."),
        Column("from_km", "Where this row's distance band starts; blank for 0."),
        Column("band_constant", "A constant for this band."),
        Column("vehicles_per_trip", "The vehicles that a trip puts on its network; blank for 1."),
    )
)
MODE_TRIPS = tables.DEMAND.plus(
    _CLASS, _MODE, Column("time", "Minutes.", required=True), Column("distance", "Kilometres.")
)

COMBINED = Algorithm(
    "combined",
    "Combined distribution, mode choice and assignment",
    common.EQUILIBRIUM,
    "equilibrium",
    "Finds where passengers and cargo go, by which mode and by which roads, as one equilibrium: congestion "
    "changes destinations and modes, and they change congestion.",
    "Run the base case, then run it again with a new railway and the first run's Mode trips as the baseline.",
    (
        TableInput(
            "ZONES",
            "Zones",
            "One row per zone and class, with its productions and attractions.",
            schema=ZONES,
            prefix="ZONES_",
            layer="zones",
        ),
        TableInput(
            "MODES", "Modes", "One row per class, mode and distance band.", schema=MODES, prefix="MODES_", layer="modes"
        ),
        common.STATIONS.but(label="Road nodes", help="It gives positions, and the centroids that no route may cross."),
        common.LINES.but(
            label="Roads",
            help="One row per link, with its free-flow time, capacity and length.",
            schema=tables.LINES.without("line", "headway", "dwell", "load"),
        ),
        TableInput(
            "RAIL",
            "Railways",
            "One row per segment, with its time and length. Rail times are fixed.",
            optional=True,
            schema=tables.LINES.without("load", "capacity", "alpha", "beta"),
            prefix="RAIL_",
            layer="rail",
        ),
        TableInput(
            "BASELINE",
            "Baseline",
            "An earlier run's Mode trips, which the report sets beside this run's.",
            optional=True,
            schema=MODE_TRIPS,
            prefix="BASELINE_",
        ),
        Choice(
            "METHOD",
            "Method",
            "evans converges quickly. frank-wolfe is the algorithm of Park's paper, and is far slower.",
            default="evans",
            options=("evans", "frank-wolfe"),
            glosses={"evans": "quick", "frank-wolfe": "slow, and kept for comparison"},
        ),
        equilibrium.GAP.but(
            default=1e-5,
            help="Both the roads' relative gap and the share of trips that the times would move must fall to this.",
        ),
        equilibrium.MAX_ITERATIONS,
        *equilibrium.DELAY,
        common.TRANSFER_TIME.but(advanced=True, help="The walk between two railway lines."),
        common.TURNS.but(label="Road turns"),
        *common.GENERAL,
    ),
    (
        equilibrium.CONGESTED_FLOWS.but(
            label="Road flows", help="As from User equilibrium, in vehicles, with a flow_ column for each road mode."
        ),
        common.FLOWS.but(
            name="RAIL_FLOWS",
            label="Rail flows",
            help="Likewise, with a flow_ column for each rail mode.",
            optional=True,
        ),
        TableOutput(
            "MODE_TRIPS", "Mode trips", "origin, destination, class, mode, trips, time and distance.", optional=True
        ),
        common.REPORT,
        common.TURN_FLOWS,
        common.TRIPS_ASSIGNED,
        common.TRIPS_UNASSIGNED.but(help="Always 0: margins that cannot be met are an error."),
        *common.CONVERGENCE_OUTPUTS,
        Value("RESIDUAL", "Residual", "The share of trips that the final times would move, in the worst class."),
        Value("ROAD_GAP", "Road gap", "The relative gap of the road flows."),
    ),
)

ALGORITHMS = (COMBINED,)
