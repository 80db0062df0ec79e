"""Calibration of link costs."""

from __future__ import annotations

from .. import common, tables
from ..kinds import Algorithm, Choice, Flag, Number, TableOutput, Value, Words
from ..schema import Column
from .routes import UNMATCHED

_COUNT = Column(common.COUNT.name, common.COUNT.help, common.COUNT.aliases, prominent=True)
# Naming it changes what LOADING auto takes, so no dialog may do that unasked.
_SERVICES = common.SERVICES.but(
    guessed=False, help=f"{common.SERVICES.help} With it, counts are fitted under strategies."
)
_START = " The fit starts here, and keeps it if it is not fitted."

CALIBRATE = Algorithm(
    "calibrate",
    "Calibrate link costs",
    common.START,
    "calibration",
    "Finds the costs under which the model behaves like your passengers, from observed routes or from counts "
    "on segments and at stations. The result is a cost model table that any assignment takes.",
    "Smart-card routes give θ 0.4 and a transfer weight of 1.8: a minute of transfer feels like 1.8 on board.",
    (
        common.STATIONS,
        common.LINES.but(schema=common.LINES.schema.plus(_COUNT)),
        common.TRANSFERS,
        common.ROUTES.but(optional=True),
        common.DEMAND.but(optional=True, help="The demand behind the counts. Only the counts method needs it."),
        common.STATION_COUNTS.but(
            advanced=True, help="For counts: boardings or transfers, one row per station. Empty means not counted."
        ),
        Choice(
            "METHOD",
            "Method",
            "log-ratio: least squares on route shares. likelihood: maximum likelihood of routes. tastes: classes "
            "of passengers, from route shares. counts: least squares on counted flows. auto takes counts if "
            "there are no routes; else log-ratio if most trips are in pairs with "
            "several observed routes; else likelihood.",
            default="auto",
            options=("log-ratio", "likelihood", "tastes", "counts", "auto"),
        ),
        Flag(
            "PER_LINE",
            "Fit each line's own ride and boarding cost",
            "For counts: captures why people favour or shun a line.",
        ),
        Words(
            "ATTRIBUTES",
            "Fields to find the worth of (separated by commas)",
            "Numeric fields of the lines or turns, such as stairs, a fare or a left turn. Each gets a term "
            "field:NAME, in minutes for one unit. Not for tastes.",
            optional=True,
        ),
        common.LOADING.but(
            default="auto",
            options=(*common.LOADING.options[:6], "auto", *common.LOADING.options[6:]),
            help="For likelihood and counts: the routes that people choose among. auto takes markov, which rules "
            "none out; or double-pass, if the observed routes keep to its routes; or for counts strategies, if "
            "SERVICES is named on its own. Strategies are calibrated only to counts.",
        ),
        Words(
            "TERMS",
            "Weights to fit beside θ",
            "Any of transfer, crowding, wait, boarding and platform, separated by commas; or theta for θ alone. Left "
            "empty: transfer, and crowding if the lines have loads; with PER_LINE, wait too; under strategies, wait "
            "and platform too.",
            optional=True,
            advanced=True,
        ),
        Choice(
            "FORM",
            "Form of tastes",
            "For tastes: disutility is linear in ride, crowding and transfer, or in their logarithms.",
            default="linear",
            options=("linear", "cobb-douglas"),
            advanced=True,
        ),
        Number(
            "CELLS",
            "Cuts of the taste simplex",
            "For tastes: each side is cut in this many, which gives its square in cells.",
            default=12,
            minimum=2,
            maximum=40,
            integer=True,
            advanced=True,
        ),
        Flag(
            "WEIGHTED",
            "Trust routes with more trips more",
            "For log-ratio and tastes. Off, all count alike as in Hwang's thesis, and rarely seen routes flatten θ.",
            default=True,
            advanced=True,
        ),
        Number(
            "REGULARISATION",
            "Regularisation",
            "How firmly PER_LINE keeps all terms near their starting values.",
            default=1.0,
            advanced=True,
        ),
        Number(
            "HOLDOUT",
            "Share held out",
            "A second fit leaves out this share of the pairs or counts, and is scored on them. 0 skips it.",
            default=0.2,
            maximum=0.9,
            advanced=True,
        ),
        Number("MAX_ITERATIONS", "Most iterations", "For counts.", default=50, minimum=1, integer=True, advanced=True),
        common.SEED,
        *(
            p.but(advanced=True, help=p.help + _START)
            for p in (common.THETA, common.TRANSFER_WEIGHT, common.CROWDING_WEIGHT)
        ),
        common.TRANSFER_TIME,
        common.CROWDING_OFFSET,
        *(_SERVICES if p is common.SERVICES else p for p in common.LOADING_PARAMETERS[1:]),
        common.CONNECTORS,
        common.TURNS,
        *common.GENERAL,
    ),
    (
        TableOutput(
            "OUTPUT",
            "Cost model",
            f"One row per coefficient: class, share, term ({', '.join(tables.COST_TERMS)} or field:NAME), line, "
            "value, std_error and a note. A term that the data cannot identify has no value.",
        ),
        UNMATCHED,
        common.REPORT,
        Value("METHOD_USED", "Method used", "The method, also where it was chosen for you.", kind="text"),
        Value(
            "R2",
            "R² after",
            "Of segment counts, or without them of station counts; or of route shares within each pair.",
        ),
        Value("R2_BEFORE", "R² before", "The same, at the starting weights."),
        Value("R2_HELD_OUT", "R² held out", "The same, on data that a second fit did not see."),
        common.CONVERGED.but(help="Whether the optimiser converged."),
        Value("LOG_LIKELIHOOD", "Log likelihood", "For likelihood: that of all the routes, at the estimate."),
        Value("R2_BOARDINGS", "R² of boardings", "By station, where they are counted."),
        Value("R2_BOARDINGS_HELD_OUT", "R² of boardings, held out", "At stations that a second fit did not see."),
        Value("R2_TRANSFERS", "R² of transfers", "By station, where they are counted."),
        Value("R2_TRANSFERS_HELD_OUT", "R² of transfers, held out", "At stations that a second fit did not see."),
    ),
)

ALGORITHMS = (CALIBRATE,)
