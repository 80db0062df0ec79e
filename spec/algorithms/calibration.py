"""Calibration of link costs."""

from __future__ import annotations

from .. import common, tables
from ..conditions import ALWAYS, chosen, given
from ..kinds import Algorithm, Choice, Flag, Number, TableOutput, Value, Words
from .routes import UNMATCHED

_BY_COUNTS = chosen("METHOD", "counts", "auto")
_BY_STRATEGIES = common.ON_PLATFORMS | (chosen("LOADING", "auto") & given("SERVICES"))
# Naming it changes what LOADING auto takes, so no dialog may do that unasked.
_SERVICES = common.SERVICES.but(
    guessed=False,
    when=common.ON_PLATFORMS | (chosen("LOADING", "auto") & _BY_COUNTS),
    help=f"{common.SERVICES.help} With it, counts are fitted under strategies.",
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
        common.LINES.but(schema=common.LINES.schema.plus(common.COUNT)),
        common.TRANSFERS,
        common.ROUTES.but(optional=True, when=chosen("METHOD", "log-ratio", "likelihood", "tastes", "auto")),
        common.DEMAND.but(
            optional=True, when=_BY_COUNTS, help="The demand behind the counts. Only the counts method needs it."
        ),
        common.STATION_COUNTS.but(
            advanced=True,
            when=_BY_COUNTS,
            help="For counts: boardings or transfers, one row per station. Empty means not counted.",
        ),
        Choice(
            "METHOD",
            "What to fit",
            "log-ratio: least squares on route shares. likelihood: maximum likelihood of routes. tastes: classes "
            "of passengers, from route shares. counts: least squares on counted flows. auto takes counts if "
            "there are no routes; else log-ratio if most trips are in pairs with "
            "several observed routes; else likelihood.",
            default="auto",
            options=("log-ratio", "likelihood", "tastes", "counts", "auto"),
            glosses={
                "log-ratio": "the shares of routes",
                "likelihood": "each observed route",
                "tastes": "classes of passengers",
                "counts": "counted flows",
                "auto": "whichever suits the data",
            },
        ),
        Flag(
            "PER_LINE",
            "Fit each line's own ride and boarding cost",
            "For counts: captures why people favour or shun a line.",
            when=_BY_COUNTS,
        ),
        Words(
            "ATTRIBUTES",
            "Fields to find the worth of",
            "Numeric fields of the lines or turns, such as stairs or a fare, separated by commas. Each gets a "
            "term field:NAME, in minutes for one unit. Not for tastes.",
            optional=True,
            when=chosen("METHOD", "log-ratio", "likelihood", "counts", "auto"),
        ),
        common.LOADING.but(
            default="auto",
            glosses={**common.GLOSSES, "auto": "whichever suits the data"},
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
            when=chosen("METHOD", "tastes"),
            glosses={"linear": "costs add up", "cobb-douglas": "costs multiply"},
        ),
        Number(
            "CELLS",
            "Fineness of tastes, in steps",
            "Each side of the triangle of tastes is cut in this many, which gives its square in cells.",
            default=12,
            minimum=2,
            maximum=40,
            integer=True,
            advanced=True,
            when=chosen("METHOD", "tastes"),
        ),
        Flag(
            "WEIGHTED",
            "Trust routes with more trips more",
            "For log-ratio and tastes. Off, all count alike as in Hwang's thesis, and rarely seen routes flatten θ.",
            default=True,
            advanced=True,
            when=chosen("METHOD", "log-ratio", "tastes", "auto"),
        ),
        Number(
            "REGULARISATION",
            "Pull towards the starting values",
            "How firmly PER_LINE keeps all terms near their starting values.",
            default=1.0,
            advanced=True,
            when=given("PER_LINE"),
        ),
        Number(
            "HOLDOUT",
            "Share of data kept back as a test",
            "A second fit leaves out this share of the pairs or counts, and is scored on them. 0 skips it.",
            default=0.2,
            maximum=0.9,
            advanced=True,
        ),
        Number(
            "MAX_ITERATIONS",
            "Most iterations",
            "For counts.",
            default=50,
            minimum=1,
            integer=True,
            advanced=True,
            when=_BY_COUNTS,
        ),
        common.SEED.but(when=given("HOLDOUT")),
        *(
            p.but(advanced=True, when=ALWAYS, help=p.help + _START)
            for p in (common.THETA, common.TRANSFER_WEIGHT, common.CROWDING_WEIGHT)
        ),
        common.TRANSFER_TIME,
        common.CROWDING_OFFSET.but(when=ALWAYS),
        common.EXTENSION.but(advanced=True),
        common.TOLERANCE,
        _SERVICES,
        *(p.but(when=_BY_STRATEGIES) for p in (common.WAIT_WEIGHT, common.PLATFORM_TIME)),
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
