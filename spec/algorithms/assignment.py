"""Assignment at fixed costs, of one demand or many."""

from __future__ import annotations

from .. import common, tables
from ..conditions import NEVER
from ..kinds import Algorithm, Choice, FileInput, Number, Parameter, TableOutput, Value
from ..schema import Column


def assignment_inputs(
    *own: Parameter, lines: Parameter = common.COUNTED_LINES, demand: Parameter = common.DEMAND
) -> tuple[Parameter, ...]:
    """What every assignment takes, with the algorithm's own parameters after the tables."""
    network = (common.STATIONS, lines, common.TRANSFERS, demand)
    return (
        *network,
        *own,
        *common.COSTS,
        common.CONNECTORS,
        common.TURNS,
        common.SELECT_LINKS,
        common.SKIM_FIELDS,
        *common.GENERAL,
    )


def _assignment(name: str, title: str, group: str, about: str, example: str, *own: Parameter) -> Algorithm:
    inputs = assignment_inputs(*own)
    return Algorithm(name, title, group, "assignment", about, example, inputs, common.ASSIGNMENT_OUTPUTS)


# Every assignment takes θ, so that one set of parameters can be tried under each method.
UNUSED_LOGIT = tuple(
    p.but(advanced=True, when=NEVER, help="Accepted like in every assignment, but without effect on this method.")
    for p in common.LOGIT
)

DIAL = _assignment(
    "dial",
    "Dial assignment",
    common.START,
    "Spreads each pair's trips over its reasonable routes by logit, without listing them, and gives the "
    "flow on each segment and the transfers at each station. Start here if you are unsure of the method.",
    "Two routes take 10 and 12 minutes. At θ 0.5 they carry 73% and 27% of the trips.",
    Choice(
        "RULE",
        "Routes that count",
        "Which steps are reasonable. double-pass: away from the origin and towards the destination. "
        "single-pass: away from the origin, the fastest on large networks. tobin: not back towards the "
        "origin, and with a small detour.",
        default="double-pass",
        options=("double-pass", "single-pass", "tobin"),
        glosses=common.GLOSSES,
    ),
    *common.LOGIT,
    common.TOLERANCE,
)
TOPOLOGICAL = _assignment(
    "topological",
    "Topological-sort assignment",
    common.START,
    "Logit assignment over a wider set of routes than Dial's. It keeps cheap routes that take a step "
    "sideways, and removes segments only where they would close a loop.",
    "The best route takes 40 minutes. With H 0.15, every segment on a route of up to 46 minutes is used.",
    Choice(
        "RULE",
        "Routes that count",
        "route-extension: segments on routes within 1 + H of the least cost. cycle-breaking: every "
        "segment, except those that close a loop.",
        default="route-extension",
        options=("route-extension", "cycle-breaking"),
        glosses=common.GLOSSES,
    ),
    *common.LOGIT,
    common.EXTENSION,
)
MARKOV = _assignment(
    "markov",
    "Markov assignment",
    common.COMPARISON,
    "Logit over every walk to the destination, loops included. No route is ruled out, so flows change "
    "smoothly with costs. If θ is too small the loops outweigh the rest; the run then names a θ that works.",
    "On a metro with times in minutes, θ 1 gives flows close to Dial's.",
    *common.LOGIT,
)
ALL_OR_NOTHING = _assignment(
    "allornothing",
    "All-or-nothing assignment",
    common.COMPARISON,
    "Puts all of a pair's trips on one least-cost route. It is the quickest method, and a baseline.",
    "Two routes take 10 and 12 minutes. The first carries every trip.",
    *UNUSED_LOGIT,
)
VARIANCE = Number(
    "VARIANCE",
    "Variance of a perceived minute",
    "A segment's perceived cost is normal, with this variance for each minute of its cost.",
    default=0.5,
)
DRAWS = Number(
    "DRAWS",
    "Number of random draws",
    "More draws give steadier flows: the error falls with their square root.",
    default=200,
    minimum=1,
    maximum=1_000_000,
    integer=True,
)
PROBIT = _assignment(
    "probit",
    "Probit assignment",
    common.COMPARISON,
    "Averages all-or-nothing loadings over random draws of the segment costs. Unlike logit, it knows "
    "that routes which share segments are alike.",
    "Two links take 10 and 12 minutes. With variance 0.5 the first carries about 73% of the trips.",
    VARIANCE,
    DRAWS,
    common.SEED,
    *UNUSED_LOGIT,
)

_BY_LAYER = " A layer column says which demand a row is of."

BATCH = Algorithm(
    "batch",
    "Assign many O-D layers",
    common.ASSIGNMENT,
    "batch",
    "Assigns many O-D tables to one network in one run, which is far quicker than one by one. Each gets a flow "
    "column and a map style, all on one width scale. A bad table is reported, and the others finish.",
    "Choose the morning, midday and evening tables. Switch between their maps under the layer's Styles menu.",
    assignment_inputs(
        FileInput(
            "FOLDER", "Folder of O-D tables", "Every table in it is assigned too.", optional=True, accepts="folder"
        ),
        *common.LOADING_PARAMETERS,
        *common.LOGIT,
        common.SCHEDULER,
        lines=common.LINES,
        demand=common.DEMAND.but(
            name="DEMANDS",
            label="O-D layers",
            help="Each is assigned on its own. One with a period column is split by it.",
            optional=True,
            multiple=True,
            layer="",
            schema=tables.DEMAND.plus(Column("period", "Splits a table into several demands.", ("time_period",))),
        ),
    ),
    (
        common.FLOWS.but(
            help="As from Dial assignment, with flow for all demands together and a flow_ column for each."
        ),
        TableOutput(
            "SUMMARY",
            "Summary",
            "One row for each demand: its column, trips assigned and not, total and highest flow, transfers, mean "
            "time, and its error if it failed.",
            optional=True,
        ),
        *(
            output.but(help=output.help + _BY_LAYER)
            for output in (
                common.STATION_FLOWS.but(style=""),
                common.SKIMS,
                common.UNASSIGNED,
                common.TRANSFER_FLOWS,
                common.TURN_FLOWS,
            )
        ),
        common.REPORT,
        common.TRIPS_ASSIGNED,
        common.TRIPS_UNASSIGNED,
        Value("LAYERS_DONE", "Demands assigned", "How many finished."),
        Value("LAYERS_FAILED", "Demands failed", "How many had an error."),
    ),
)

ALGORITHMS = (DIAL, TOPOLOGICAL, MARKOV, ALL_OR_NOTHING, PROBIT, BATCH)
