"""Congested equilibria."""

from __future__ import annotations

from .. import common, tables
from ..conditions import given
from ..kinds import Algorithm, Choice, Number, TableInput
from ..schema import Column
from .assignment import UNUSED_LOGIT, assignment_inputs

LINES = common.LINES.but(
    help="One row per link or segment, with its free-flow time and its capacity.",
    schema=tables.LINES.plus(common.COUNT),
)
GAP = Number(
    "GAP",
    "Precision to reach, as a relative gap",
    "The relative gap: 1 − (demand × least cost) / (flow × cost). To compare scenarios, use 1e-6 or less.",
    default=1e-6,
    maximum=1,
    decimals=12,
)
MAX_ITERATIONS = Number(
    "MAX_ITERATIONS",
    "Most iterations",
    "If the gap is not reached by then, the last flows are given with a warning.",
    default=1000,
    minimum=1,
    integer=True,
)
DELAY = (
    Choice(
        "DELAY",
        "How delay grows with flow",
        "bpr: time × (1 + alpha × (flow / capacity)^beta). conical: Spiess's function, which doubles the time at "
        "capacity; its steepness is alpha where that is over 1, and otherwise beta. alpha 0 means no delay.",
        default="bpr",
        options=("bpr", "conical"),
        glosses={"bpr": "the US Bureau of Public Roads' curve", "conical": "time doubles at capacity"},
    ),
    Number(
        "ALPHA",
        "Delay at capacity, as a share",
        "The delay function's alpha, for links without their own.",
        default=0.15,
        advanced=True,
    ),
    Number(
        "BETA",
        "Steepness of delay",
        "The delay function's beta, for links without their own.",
        default=4.0,
        maximum=50,
        advanced=True,
    ),
)
CONGESTED_FLOWS = common.FLOWS.but(
    style="congestion", help=common.FLOWS.help + " Also congested_time, and flow_capacity: the flow over the capacity."
)
_OUTPUTS = (CONGESTED_FLOWS, *common.ASSIGNMENT_OUTPUTS[1:], *common.CONVERGENCE_OUTPUTS)
_ON_ROADS_RARE = ("TRANSFERS", "TRANSFER_TIME", "TRANSFER_WEIGHT", "COST_MODEL")

CLASSES = TableInput(
    "CLASSES",
    "Vehicle classes",
    "Classes that share the congestion, each with its PCE, its own extra cost and its own closed links. The demand "
    "then needs a class column. The flows gain flow_CLASS and pce_flow, and the skims a row for each class.",
    optional=True,
    advanced=True,
    schema=tables.CLASSES,
    prefix="CLASSES_",
)
_CLASS = Column("class", "The class of vehicles, where there are CLASSES.", ("vehicle_class", "user_class"))

USER = Algorithm(
    "userequilibrium",
    "User equilibrium",
    common.EQUILIBRIUM,
    "equilibrium",
    "Finds the flows at which nobody can lower their cost by changing route, when times rise with flow.",
    "Two roads join two towns. Traffic fills the quicker until both take equally long.",
    tuple(
        parameter.but(advanced=True) if parameter.name in _ON_ROADS_RARE else parameter
        for parameter in assignment_inputs(
            Choice(
                "METHOD",
                "Method",
                "bush reaches tight gaps quickly. frank-wolfe needs less memory, but stalls near 1e-4.",
                default="bush",
                options=("bush", "frank-wolfe"),
                glosses={"bush": "quick and precise", "frank-wolfe": "less memory, less precise"},
            ),
            GAP,
            MAX_ITERATIONS,
            *DELAY,
            CLASSES,
            *UNUSED_LOGIT,
            lines=LINES,
            demand=common.DEMAND.but(schema=tables.DEMAND.plus(_CLASS)),
        )
    ),
    _OUTPUTS,
)
STOCHASTIC = Algorithm(
    "stochasticequilibrium",
    "Stochastic user equilibrium",
    common.EQUILIBRIUM,
    "equilibrium",
    "Logit assignment whose costs come from its own flows: delay where links have a capacity, and crowding "
    "where lines have headways and there is a crowding weight.",
    "With a crowding weight of 10 above a load of 400, over 180 minutes, a metro's fullest segments lose "
    "passengers to emptier lines.",
    tuple(
        parameter.but(advanced=False) if parameter.name == "CROWDING_WEIGHT" else parameter
        for parameter in assignment_inputs(
            *common.LOADING_PARAMETERS,
            *common.LOGIT,
            GAP.but(help="The sum of |loading − flow| over the sum of the flows."),
            MAX_ITERATIONS,
            *DELAY,
            common.PERIOD,
            Number(
                "UNCROWDED_LOAD",
                "Riders per train before crowding",
                "Crowding costs ln(load / this), and nothing below it. At 1, as in a calibrated cost model, even "
                "empty trains cost something at each stop; at the number of seats, only full ones do.",
                default=1.0,
                minimum=1,
                when=given("CROWDING_WEIGHT", "COST_MODEL"),
            ),
            Choice(
                "STEP",
                "How flows are updated",
                "successive-averages is the textbook rule, kept for comparison. It needs far more loadings.",
                default="accelerated",
                options=("accelerated", "successive-averages"),
                advanced=True,
                glosses={"accelerated": "few loadings", "successive-averages": "the textbook's way, and slow"},
            ),
            lines=LINES,
        )
    ),
    _OUTPUTS,
)

ALGORITHMS = (USER, STOCHASTIC)
