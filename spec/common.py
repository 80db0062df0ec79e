"""Parameters and outputs that several algorithms share."""

from __future__ import annotations

from . import tables
from .conditions import chosen, given
from .kinds import Choice, Flag, MatrixOutput, Number, ReportOutput, TableInput, TableOutput, Text, Value, Words
from .loadings import LOADINGS
from .schema import Column

# The toolbox's groups. It sorts them by name.
START = "1. Who rides where, and why?"
DECISIONS = "2. What if we build or close this?"
EQUILIBRIUM = "3. What does congestion change?"
ASSIGNMENT = "4. Who rides when, and who reaches what?"
ROUTE_CHOICE = "5. What do my counts and routes say?"
DATA = "6. Is my data ready?"
RESULTS = "7. How do I compare and map it?"
COMPARISON = "8. Methods kept for comparison"
GROUP_IDS = {
    START: "assignment",
    DECISIONS: "scenarios",
    EQUILIBRIUM: "equilibrium",
    ASSIGNMENT: "periods",
    ROUTE_CHOICE: "routes",
    DATA: "data",
    RESULTS: "results",
    COMPARISON: "comparison",
}

ON_PLATFORMS = chosen("LOADING", *(name for name, loading in LOADINGS.items() if loading.platforms))
BY_LOGIT = chosen("LOADING", *(name for name, loading in LOADINGS.items() if loading.logit))

STATIONS = TableInput(
    "STATIONS",
    "Stations",
    "One row per station or node. It gives names, positions and centroids.",
    optional=True,
    schema=tables.STATIONS,
    layer="stations",
)
LINES = TableInput(
    "LINES",
    "Lines",
    "One row per segment between neighbouring stations, with its time.",
    schema=tables.LINES.without("capacity", "alpha", "beta"),
    layer="lines",
)
TRANSFERS = TableInput(
    "TRANSFERS",
    "Transfers",
    "Walking times between lines or stations. A blank line means any, and the most specific row wins.",
    optional=True,
    schema=tables.TRANSFERS,
    prefix="TRANSFER_",
    layer="transfers",
)
SERVICES = TableInput(
    "SERVICES",
    "Services",
    "For strategies: one row per call of each stopping pattern, with its headway and platform.",
    optional=True,
    advanced=True,
    when=ON_PLATFORMS,
    schema=tables.SERVICES,
    prefix="SERVICES_",
    layer="services",
)
CONNECTORS = TableInput(
    "CONNECTORS",
    "Connectors",
    "The walks between zones and stations. With this table the demand's ids are zones, never stations.",
    optional=True,
    advanced=True,
    schema=tables.CONNECTORS,
    prefix="CONNECTORS_",
    layer="connectors",
)
TURNS = TableInput(
    "TURNS",
    "Turns",
    "Bans and penalties from one link onto the next. A turn that is not listed is free, unless it is straight back.",
    optional=True,
    advanced=True,
    schema=tables.TURNS,
    prefix="TURNS_",
    layer="turns",
)
DEMAND = TableInput(
    "DEMAND",
    "O-D demand",
    "Trips from each origin to each destination. Repeated pairs add up.",
    schema=tables.DEMAND,
    layer="od",
)
ROUTES = TableInput(
    "ROUTES",
    "Observed routes",
    "The routes that passengers took, and how many took each.",
    schema=tables.ROUTES,
    prefix="ROUTES_",
)
STATION_COUNTS = TableInput(
    "STATION_COUNTS",
    "Station counts",
    "Counted entries, exits, boardings or transfers, one row per station. An empty cell means not counted.",
    optional=True,
    schema=tables.STATION_COUNTS,
    prefix="STATION_COUNTS_",
)
COUNT = Column(
    "count",
    "Counted flow, empty where there is none. On a two-way row, the sum of both directions.",
    ("observed", "counts", "counted"),
)
COUNTED_LINES = LINES.but(schema=LINES.schema.plus(COUNT, tables.LINES["capacity"]))

TIME_UNIT = Choice(
    "TIME_UNIT",
    "Unit of times in the tables",
    "The unit of times, headways and dwells given as numbers. Text like 01:30 is read as mm:ss, and "
    "0:01:30 as hh:mm:ss. Parameters and outputs are always in minutes.",
    default="minutes",
    options=("minutes", "seconds", "hours"),
    advanced=True,
)
ENCODING = Text(
    "ENCODING",
    "Encoding of text files",
    "For example utf-8, cp949, gbk or cp1252. Left empty, it is detected.",
    optional=True,
    advanced=True,
)
THREADS = Number(
    "THREADS",
    "Processor cores to use",
    "How many cores to use; 0 for all. Results do not depend on it.",
    default=0,
    maximum=1024,
    integer=True,
    advanced=True,
)
SCHEDULER = Text(
    "SCHEDULER",
    "Address of a Dask cluster",
    "An address such as tcp://host:8786. The work is then shared out on that cluster, whose scheduler and workers need "
    "the same version of Logitflow.",
    optional=True,
    advanced=True,
)
THETA = Number(
    "THETA",
    "Preference for quick routes θ, per minute",
    "How sharply people prefer cheaper routes. At 1, a route that costs a minute more gets 37% as many "
    "trips; at 0, all routes get the same.",
    default=1.0,
    when=BY_LOGIT,
)
RELATIVE_THETA = Flag(
    "RELATIVE_THETA",
    "A minute matters less on a long trip",
    "θ then applies to a route's cost divided by the pair's least cost. Typical values of θ are 10 to 30.",
    advanced=True,
    when=BY_LOGIT,
)
TRANSFER_TIME = Number(
    "TRANSFER_TIME",
    "Transfer walk, in minutes",
    "The walk between two lines, where the transfers table gives none.",
    default=5.0,
)
TRANSFER_WEIGHT = Number(
    "TRANSFER_WEIGHT",
    "Weight of a transfer minute",
    "How many minutes on board a minute of walking and waiting at a transfer feels like.",
    default=1.0,
)
WAIT_WEIGHT = Number(
    "WAIT_WEIGHT",
    "Weight of a waiting minute",
    "1 counts half a headway, as for regular services; 2 suits vehicles that arrive at random. Under strategies it "
    "weighs every wait, and otherwise only the first.",
    default=1.0,
    optional=True,
    advanced=True,
    when=chosen("LOADING", *LOADINGS),
)
PLATFORM_TIME = Number(
    "PLATFORM_TIME",
    "Change of platform, in minutes",
    "For strategies: added to the transfer walk where it leads to another platform of the station.",
    default=0.0,
    optional=True,
    advanced=True,
    when=ON_PLATFORMS,
)
PERIOD = Number(
    "PERIOD",
    "Period of the demand, in minutes",
    "The minutes that the trips span, which turn a flow into a load per vehicle. Left empty, 60 are assumed.",
    default=60.0,
    assumed=True,
    minimum=0.001,
)
CROWDING_WEIGHT = Number(
    "CROWDING_WEIGHT",
    "Weight of crowding, in minutes",
    "Each segment costs this many minutes times ln(load) / P, where P is the pair's least number of "
    "segments plus CROWDING_OFFSET.",
    default=0.0,
    advanced=True,
)
CROWDING_OFFSET = Number(
    "CROWDING_OFFSET",
    "Spread of crowding, in segments",
    "Added to a pair's least number of segments. The calibration report shows whether it suits the network.",
    default=10.0,
    advanced=True,
    when=given("CROWDING_WEIGHT", "COST_MODEL"),
)
COST_MODEL = TableInput(
    "COST_MODEL",
    "Cost model",
    "The table that Calibrate link costs writes. It overrides the weights that it holds.",
    optional=True,
    schema=tables.COST_MODEL,
    prefix="COST_MODEL_",
)
SELECT_LINKS = Words(
    "SELECT_LINKS",
    "Links whose trips to trace",
    "Their link_ids, separated by commas. Adds selected_flow to the flows and selected_trips to the skims: the trips "
    "that use any of these segments, in either direction.",
    optional=True,
    advanced=True,
)
SKIM_FIELDS = Words(
    "SKIM_FIELDS",
    "Fields to add up along each trip",
    "Numeric fields of the lines or turns, such as a fare, separated by commas. The skims get the sum of each along "
    "the way.",
    optional=True,
    advanced=True,
)
EXTENSION = Number(
    "EXTENSION",
    "Longest detour H, as a share",
    "A segment is considered if a route through it costs at most 1 + H times the least cost.",
    default=0.15,
    when=chosen("LOADING", "route-extension") & chosen("RULE", "route-extension"),
)
TOLERANCE = Number(
    "TOLERANCE",
    "Detour of one step, as a share",
    "For the tobin rule: the detour that a segment may add, as a share of the pair's least cost.",
    default=0.1,
    advanced=True,
    when=chosen("LOADING", "tobin") & chosen("RULE", "tobin"),
)
SEED = Number(
    "SEED",
    "Random seed",
    "The same seed gives the same result.",
    default=0,
    maximum=2**31 - 1,
    integer=True,
    advanced=True,
)

RULES = tuple(name for name, loading in LOADINGS.items() if loading.acyclic and loading.logit)
GLOSSES = {name: loading.help for name, loading in LOADINGS.items()}
_OFFERED = [loading for loading in LOADINGS.values() if loading.offered]
LOADING = Choice(
    "LOADING",
    "How routes are chosen",
    "What people choose among. " + " ".join(f"{loading.name}: {loading.help}." for loading in _OFFERED),
    default="double-pass",
    options=tuple(loading.name for loading in _OFFERED),
    glosses=GLOSSES,
)
LOADING_PARAMETERS = (LOADING, EXTENSION.but(advanced=True), TOLERANCE, SERVICES, WAIT_WEIGHT, PLATFORM_TIME)

LOGIT = (THETA, RELATIVE_THETA)
COSTS = (TRANSFER_TIME, TRANSFER_WEIGHT, COST_MODEL, CROWDING_WEIGHT, CROWDING_OFFSET)
GENERAL = (TIME_UNIT, ENCODING, THREADS)

FLOWS = TableOutput(
    "OUTPUT",
    "Flows",
    "One row per direction of each segment, drawn in the direction of travel: link_id, from_station, "
    "to_station, line, flow, cost, the load_factor where a capacity is known, and the input's other fields.",
    geometry="line",
    style="flow",
)
STATION_FLOWS = TableOutput(
    "STATION_FLOWS",
    "Station flows",
    "Entries, exits, boardings, alightings and transfers at each station.",
    optional=True,
    geometry="point",
    style="stations",
)
SKIMS = TableOutput(
    "SKIMS",
    "Skims",
    "For each pair: trips, least_cost, logsum, and the mean time, transfers, minutes to ride, wait and walk, and "
    "length in km; NULL where it has no route.",
    optional=True,
)
SKIMS_OMX = MatrixOutput("SKIMS_OMX", "Skims as OMX", "The skims again, as one matrix for each column.", optional=True)
UNASSIGNED = TableOutput(
    "UNASSIGNED",
    "Unassigned trips",
    "The trips that were not assigned, with the reason: same station, unknown station or unreachable.",
    optional=True,
)
TRANSFER_FLOWS = TableOutput(
    "TRANSFER_FLOWS", "Transfer flows", "Who changes where: station, from_line, to_line and trips.", optional=True
)
TURN_FLOWS = TableOutput(
    "TURN_FLOWS", "Turn flows", "With turns or lines: from_link, to_link, flow and node of each turn.", optional=True
)
REPORT = ReportOutput("REPORT", "Report", "One self-contained HTML page with charts.", optional=True)
TRIPS_ASSIGNED = Value("TRIPS_ASSIGNED", "Trips assigned", "The trips that were put on the network.")
TRIPS_UNASSIGNED = Value("TRIPS_UNASSIGNED", "Trips not assigned", "The rest; the two add up to the demand.")
ASSIGNMENT_OUTPUTS = (
    FLOWS,
    STATION_FLOWS,
    SKIMS,
    UNASSIGNED,
    REPORT,
    SKIMS_OMX,
    TRANSFER_FLOWS,
    TURN_FLOWS,
    TRIPS_ASSIGNED,
    TRIPS_UNASSIGNED,
)

GAP_REACHED = Value("GAP", "Gap reached", "The relative gap at the last iteration.")
ITERATIONS = Value("ITERATIONS", "Iterations", "How many iterations were run.")
OBJECTIVE = Value("OBJECTIVE", "Objective", "The value of the function that the equilibrium minimises.")
CONVERGED = Value("CONVERGED", "Converged", "Whether the gap asked for was reached.", kind="flag")
CONVERGENCE_OUTPUTS = (GAP_REACHED, ITERATIONS, OBJECTIVE, CONVERGED)
