"""Comparing flows."""

from __future__ import annotations

from dataclasses import replace

from .. import common, tables
from ..kinds import Algorithm, Flag, TableInput, TableOutput, Value
from ..schema import Column, Schema

_KEYS = Schema(
    tuple(
        replace(c, required=False)
        for c in tables.LINES.only("from_station", "to_station", "link_id", "line", "direction").columns
    ),
    key="link_id",
)
FLOWS = TableInput(
    "FLOWS",
    "Flows",
    "The output of an assignment.",
    schema=_KEYS.without("direction").plus(Column("flow", "The flow.", ("volume",), required=True, prominent=True)),
)
REFERENCE_VALUE = Column(
    "reference",
    "The counted or earlier flow; empty where there is none.",
    ("flow", "count", "observed", "counts", "volume"),
    required=True,
    parameter="REFERENCE_FIELD",
    prominent=True,
)

COMPARE = Algorithm(
    "compare",
    "Compare flows",
    common.RESULTS,
    "compare",
    "Compares flows with counts, or with the flows of another run, and maps the difference. Segments are "
    "matched by their stations and line, or else by link_id. A reference without lines is compared with the "
    "sum over lines, and one with direction 0 with the sum of both ways.",
    "To see what a new line changes, give the scenario as Flows and the base case as Reference.",
    (
        FLOWS,
        TableInput(
            "REFERENCE",
            "Reference",
            "Counts, or other flows. Left empty, the reference field is one of the flows' own.",
            optional=True,
            schema=_KEYS.plus(REFERENCE_VALUE),
            prefix="REFERENCE_",
            otherwise="FLOWS",
        ),
        Flag(
            "MISSING_AS_ZERO",
            "Count segments that only one side has as 0 on the other",
            "For scenarios that open or close segments. Otherwise those are only shown as unmatched.",
        ),
        common.ENCODING,
    ),
    (
        TableOutput(
            "OUTPUT",
            "Difference",
            "For each matched segment: flow, reference, difference and geh. With segments counted as 0, only_in "
            "names the side that has them.",
            geometry="line",
            style="difference",
        ),
        TableOutput(
            "UNMATCHED",
            "Unmatched segments",
            "The segments that only one side has, with their value.",
            optional=True,
            geometry="line",
            style="unmatched",
        ),
        common.REPORT,
        Value("R2", "R²", "1 − residual / total sum of squares."),
        Value("RMSE", "RMSE", "The root of the mean squared difference."),
        Value("AALVD", "AALVD", "The average absolute link volume difference."),
        Value("SEGMENTS_MATCHED", "Segments matched", "How many were compared."),
        Value("SEGMENTS_UNMATCHED", "Segments unmatched", "How many only one side has."),
        Value("COMPARED_WITH", "Compared with", "The field and the table that were the reference.", kind="text"),
    ),
)

ALGORITHMS = (COMPARE,)
