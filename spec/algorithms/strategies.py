"""Transit as it is run: services, platforms and common lines."""

from __future__ import annotations

from .. import common
from ..conditions import chosen
from ..kinds import Algorithm, Choice, Number, TableOutput, Value
from .assignment import assignment_inputs
from .equilibrium import GAP, MAX_ITERATIONS

RULE = Choice(
    "RULE",
    "How riders choose",
    "logit: most riders follow the best strategy, and some follow those that are nearly as good. optimal: all "
    "follow the best, as in Spiess and Florian's model; θ then has no effect.",
    default="logit",
    options=("logit", "optimal"),
    glosses={"logit": "most follow the best strategy", "optimal": "all follow the best strategy"},
)
LOADINGS = {"logit": "strategies", "optimal": "optimal-strategies"}  # by RULE
SERVICE_FLOWS = TableOutput(
    "SERVICE_FLOWS",
    "Service flows",
    "One row per call: service, line, sequence, station, boardings, alightings, the flow on leaving, and its "
    "load_factor where the services have a capacity.",
    optional=True,
)
_LOGIT = tuple(p.but(when=chosen("RULE", "logit")) for p in common.LOGIT)
OWN = (common.SERVICES.but(advanced=False), RULE, *_LOGIT, common.WAIT_WEIGHT, common.PLATFORM_TIME)

PERIOD = common.PERIOD
VEHICLE_CAPACITY = Number(
    "VEHICLE_CAPACITY",
    "Passengers that a vehicle holds",
    "For services or lines that have no capacity of their own.",
    optional=True,
    minimum=0.001,
)
FILLING = (
    Number(
        "BETA",
        "Steepness of waits as vehicles fill",
        "How late waits start to grow: a service seems to come 1 − (boardings / room left)^this times as often.",
        default=4.0,
        minimum=0.01,
        maximum=50,
        advanced=True,
    ),
    GAP.but(
        default=1e-4,
        help="Under optimal, the cost of the flows over that of the best strategies, less 1. Under logit, the sum of "
        "|loading − flow| over the sum of the flows. Where demand does not fit, 1e-3 is a realistic aim.",
    ),
    MAX_ITERATIONS.but(default=500, advanced=True),
)

STRATEGIES = Algorithm(
    "strategies",
    "Strategy assignment (common lines)",
    common.START,
    "assignment",
    "Riders choose a platform, and there take the first train that will do. Choose this over Dial assignment where "
    "lines share track, branch or skip stops. Without a services table, each line is one service.",
    "Two lines run from A to B, each every 10 minutes. Riders wait 2.5 minutes, and each line takes half of them.",
    assignment_inputs(*OWN, PERIOD, VEHICLE_CAPACITY.but(advanced=True)),
    (*common.ASSIGNMENT_OUTPUTS, SERVICE_FLOWS),
)
TRANSIT_EQUILIBRIUM = Algorithm(
    "transitequilibrium",
    "Transit equilibrium (full vehicles)",
    common.EQUILIBRIUM,
    "transitequilibrium",
    "Strategy assignment in which vehicles fill up: they leave people behind, so waits grow and riders shift. Those "
    "already aboard keep their places. Demand that cannot fit stays in the flows, and is listed by station.",
    "An express has room for 320 an hour, and 350 want it. Its queue grows until about 90 take the slow line.",
    assignment_inputs(*OWN, PERIOD, VEHICLE_CAPACITY, *FILLING),
    (
        common.FLOWS.but(style="congestion"),
        *common.ASSIGNMENT_OUTPUTS[1:],
        SERVICE_FLOWS.but(help=SERVICE_FLOWS.help + " Also effective_headway: how often it seems to come."),
        TableOutput(
            "OVER_CAPACITY",
            "Demand that does not fit",
            "By station and line: boardings, and over_capacity, those of them who board a vehicle that is full.",
            optional=True,
            geometry="point",
        ),
        Value("TRIPS_OVER_CAPACITY", "Boardings over capacity", "Those who board a vehicle that is full."),
        common.GAP_REACHED,
        common.ITERATIONS,
        common.CONVERGED,
    ),
)

ALGORITHMS = (STRATEGIES, TRANSIT_EQUILIBRIUM)
