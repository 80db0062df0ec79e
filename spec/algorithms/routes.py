"""Route sets, and choice among them."""

from __future__ import annotations

from dataclasses import replace

from .. import common, tables
from ..conditions import chosen
from ..kinds import Algorithm, Choice, Number, TableOutput, Value
from .assignment import DRAWS, VARIANCE, assignment_inputs

GENERATORS = ("enumeration", "k-shortest", "link-elimination", "link-penalty", "labelling", "simulation")
METHOD = Choice(
    "METHOD",
    "How routes are found",
    "The routes of a loading rule; enumeration: every loop-free route within 1 + H; k-shortest: the cheapest "
    "loop-free routes; link-elimination: close each segment in turn; link-penalty: make the segments found "
    "dearer; labelling: the best route by each of six criteria; simulation: the best at random costs.",
    default="double-pass",
    options=(*common.RULES, *GENERATORS),
    glosses={
        **common.GLOSSES,
        "enumeration": "all within the longest detour",
        "k-shortest": "the cheapest routes",
        "link-elimination": "close each segment in turn",
        "link-penalty": "make the segments found dearer",
        "labelling": "the best by each of six criteria",
        "simulation": "the best at random costs",
    },
)
MAX_ROUTES = Number(
    "MAX_ROUTES",
    "Most routes for a pair",
    "Only the likeliest are kept.",
    default=20,
    minimum=1,
    maximum=1_000_000,
    integer=True,
)
_SIMULATED = chosen("METHOD", "simulation")
GENERATION = (
    common.EXTENSION.but(when=chosen("METHOD", "route-extension", "enumeration")),
    common.TOLERANCE.but(when=chosen("METHOD", "tobin")),
    Number(
        "PENALTY",
        "Penalty on a used link, as a share",
        "For link-penalty: the share of its cost that a segment gains each time it is on a route found.",
        default=0.3,
        advanced=True,
        when=chosen("METHOD", "link-penalty"),
    ),
    VARIANCE.but(
        advanced=True, when=_SIMULATED, help="For simulation: the variance of a segment's cost, for each minute of it."
    ),
    DRAWS.but(advanced=True, when=_SIMULATED, default=30, help="For simulation: how many sets of costs are drawn."),
    common.SEED.but(when=_SIMULATED),
)
LISTED = common.ROUTES.but(schema=tables.ROUTES.without("trips").plus(replace(tables.TRIPS, required=False)))
NETWORK = (common.STATIONS, common.LINES, common.TRANSFERS)
UNMATCHED = TableOutput(
    "UNMATCHED", "Unmatched routes", "The routes that fit no part of the network, with the reason.", optional=True
)

ROUTE_SETS = Algorithm(
    "routesets",
    "Generate route sets",
    common.ROUTE_CHOICE,
    "routes",
    "Lists the routes that a method considers for each pair, with their cost, time, transfers and probability.",
    "On a 5 × 5 grid, double-pass keeps 9 of the 70 direct routes from corner to corner.",
    (
        *NETWORK,
        common.DEMAND,
        METHOD,
        MAX_ROUTES,
        *common.LOGIT,
        *GENERATION,
        *common.COSTS,
        common.CONNECTORS,
        common.TURNS,
        *common.GENERAL,
    ),
    (
        TableOutput(
            "OUTPUT",
            "Routes",
            "A routes table with geometry. probability is the route's share before any was cut, and "
            "probability_cut is what its pair lost. trips spreads all of the pair's trips over the routes kept.",
            geometry="line",
            style="routes",
        ),
        common.UNASSIGNED,
        Value("ROUTE_COUNT", "Routes", "How many routes were kept."),
        Value("PROBABILITY_CUT", "Probability cut", "The share of all trips on routes beyond MAX_ROUTES."),
        common.TRIPS_ASSIGNED,
        common.TRIPS_UNASSIGNED,
    ),
)
ROUTE_LOGIT = Algorithm(
    "routelogit",
    "Route-based logit assignment",
    common.COMPARISON,
    "routes",
    "Logit over listed routes: your own, or generated ones. A path-size term can keep routes that overlap "
    "from counting as wholly separate choices.",
    "Three routes cost the same, and two of them nearly coincide. Plain logit gives the third 33%; with "
    "path size 1 it gets nearly 50%.",
    assignment_inputs(
        LISTED.but(
            optional=True,
            label="Routes to choose among",
            help="Left empty, routes are generated. Without a demand table, their own trips are the demand.",
        ),
        METHOD.but(default="link-penalty"),
        MAX_ROUTES,
        Number(
            "PATH_SIZE",
            "Penalty on routes that overlap",
            "The path-size weight: 0 for plain logit; 1 is usual.",
            default=0.0,
            maximum=100,
        ),
        *common.LOGIT,
        *(parameter.but(advanced=True) for parameter in GENERATION),
        demand=common.DEMAND.but(optional=True),
    ),
    (*common.ASSIGNMENT_OUTPUTS, UNMATCHED),
)
COVERAGE = Algorithm(
    "coverage",
    "Route set coverage",
    common.ROUTE_CHOICE,
    "routes",
    "Measures how well generated routes cover those that passengers took, for the pairs observed, broken "
    "down by number of transfers. Observed routes may list every station, or only the interchanges.",
    "Passengers took 100 routes. The generated set has 80 of them and 40 others: the coincidence rate is "
    "0.8 and the efficient coverage 0.67.",
    (
        *NETWORK,
        LISTED,
        LISTED.but(
            name="GENERATED", label="Generated routes", help="The output of Generate route sets.", prefix="GENERATED_"
        ),
        common.TRANSFER_TIME.but(advanced=True),
        common.CONNECTORS,
        *common.GENERAL,
    ),
    (
        TableOutput(
            "OUTPUT",
            "Coverage",
            "One row for each kind of pair, by the numbers of transfers in its observed routes, and a total: "
            "routes observed, both observed and generated, and generated only; the two rates; and the shares "
            "of the covered routes with 0, 1, 2 or more transfers.",
        ),
        UNMATCHED,
        common.REPORT,
        Value("COINCIDENCE_RATE", "Coincidence rate", "Routes both observed and generated, over those observed."),
        Value("EFFICIENT_COVERAGE", "Efficient coverage", "The same routes, over those generated."),
        Value("ROUTES_UNMATCHED", "Unmatched routes", "Rows of observed routes that fit no part of the network."),
    ),
)

ALGORITHMS = (ROUTE_LOGIT, ROUTE_SETS, COVERAGE)
