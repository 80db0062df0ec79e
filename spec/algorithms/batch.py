"""Many O-D layers on one network."""

from __future__ import annotations

from .. import common, tables
from ..kinds import Algorithm, FileInput, TableOutput, Value
from ..schema import Column
from .assignment import assignment_inputs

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

ALGORITHMS = (BATCH,)
