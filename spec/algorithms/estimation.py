"""Estimating a demand from counts."""

from __future__ import annotations

from .. import common, tables
from ..conditions import given
from ..kinds import Algorithm, Flag, Number, TableOutput, Value

GATE_TRUST, ZONED_GATE_TRUST = 10_000.0, 20.0

ESTIMATE_DEMAND = Algorithm(
    "estimatedemand",
    "Estimate O-D demand from counts",
    common.ROUTE_CHOICE,
    "estimation",
    "Makes an O-D table from counts on segments, entries and exits at stations, or both. It changes a prior table as "
    "little as the counts allow; without one it starts from a gravity model. Counts cannot determine a matrix: very "
    "different ones fit them equally well, so read the report.",
    "Last year's survey, this year's gate counts and the loads on some segments give a table for this year.",
    (
        common.STATIONS,
        common.LINES.but(schema=common.LINES.schema.plus(common.COUNT)),
        common.TRANSFERS,
        common.STATION_COUNTS.but(
            help="Counted entries and exits, one row per station. An empty cell means not counted, and 0 that no "
            "trip starts or ends there.",
            schema=tables.STATION_COUNTS.without("boardings", "transfers"),
        ),
        common.DEMAND.but(
            label="Prior O-D demand",
            optional=True,
            help="An older or rougher table, whose pattern is kept. Without it, trips fall off with their cost.",
        ),
        Number(
            "MEAN_TIME",
            "Mean trip, in minutes",
            "Without a prior: sets how fast trips fall off with cost. Waits and walks count. Left empty, that is "
            "fitted to the counts on segments.",
            optional=True,
        ),
        common.LOADING,
        Number(
            "SEGMENT_TRUST",
            "Trust in counts on segments",
            "A count's variance is (count + 4% of the mean count) divided by this. More fits the counts closer, but "
            "writes the route model's errors into the matrix. At 0 they are only compared.",
            default=1.0,
            maximum=1e6,
            advanced=True,
        ),
        Number(
            "GATE_TRUST",
            "Trust in entries and exits",
            f"On the same scale. Left empty: {GATE_TRUST:,.0f}, which is nearly exact; or {ZONED_GATE_TRUST:g} with "
            "CONNECTORS, where the choice of station is modelled too.",
            optional=True,
            maximum=1e6,
            advanced=True,
            when=given("STATION_COUNTS"),
        ),
        Flag(
            "SCALE_PRIOR",
            "First scale the prior to the counts",
            "For a prior of another size, such as a sample or a whole day. Otherwise counts on segments change long "
            "trips more than short ones.",
            advanced=True,
            when=given("DEMAND"),
        ),
        Number(
            "EMPTY_PAIRS",
            "Prior trips of a pair that has none",
            "At 0, such a pair stays empty whatever the counts. A little suits a small survey or a new station.",
            default=0.0,
            advanced=True,
            when=given("DEMAND"),
        ),
        Number(
            "HOLDOUT",
            "Share of counts kept back as a test",
            "A second fit leaves out this share of the counts on segments, or else of the gates, and is scored on "
            "them. 0 skips it.",
            default=0.2,
            maximum=0.9,
            advanced=True,
        ),
        Number(
            "MAX_ITERATIONS",
            "Most iterations",
            "Of each fit. One takes two loadings.",
            default=60,
            minimum=1,
            integer=True,
            advanced=True,
        ),
        common.SEED.but(when=given("HOLDOUT")),
        *(p.but(advanced=True) for p in (*common.LOGIT, *common.COSTS)),
        *common.LOADING_PARAMETERS[1:],
        common.CONNECTORS,
        common.TURNS,
        *common.GENERAL,
    ),
    (
        TableOutput(
            "OUTPUT", "Estimated demand", "origin, destination, trips, and the prior that the estimate started from."
        ),
        common.FLOWS.but(
            name="FLOWS", help="The estimate assigned, as from any assignment, with prior_flow.", optional=True
        ),
        common.UNASSIGNED.but(
            help="The prior's trips that no count can see, with the reason: same station, unknown station or "
            "unreachable. The estimate holds them unchanged."
        ),
        common.REPORT,
        common.TRIPS_ASSIGNED.but(help="The estimate's trips that use the network."),
        common.TRIPS_UNASSIGNED.but(help="The rest; the two add up to the estimate."),
        Value("R2", "R² after", "Of the counts on segments; or of the gates, if there are none."),
        Value("R2_BEFORE", "R² before", "The same, for the prior."),
        Value("R2_HELD_OUT", "R² held out", "The same, on counts that a second fit did not see."),
        Value(
            "BETA",
            "Fall of trips with cost, per minute",
            "Without a prior: how fast trips fall off, per minute of cost.",
        ),
        Value("LOADINGS", "Passes over the network", "How many times the network was loaded or skimmed."),
        common.CONVERGED.but(help="Whether the optimiser converged."),
    ),
)

ALGORITHMS = (ESTIMATE_DEMAND,)
