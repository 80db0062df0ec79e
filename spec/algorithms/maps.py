"""Drawing flows."""

from __future__ import annotations

from .. import common
from ..kinds import Algorithm, Choice, Field, Flag, Number, TableInput, TableOutput

MAX_WIDTH = Number(
    "MAX_WIDTH",
    "Widest band, in millimetres",
    "The width of the busiest track in one direction.",
    default=3.0,
    minimum=0.1,
    maximum=100,
)

STYLE_FLOWS = Algorithm(
    "styleflows",
    "Style as flow map",
    common.RESULTS,
    "",
    "Draws any layer of lines as a flow map. Width is proportional to flow, each direction has its own "
    "side, lines that share track lie side by side, and the legend shows the widths. Bands widen "
    "as the map is zoomed in.",
    "To compare two periods by eye, style both layers with the same Flow of the widest band.",
    (
        TableInput("FLOWS", "Flows", "Lines drawn in the direction of travel.", geometry="line"),
        Field("FLOW_FIELD", "Flow field", "The field that sets the width.", default="flow", parent="FLOWS"),
        Field(
            "LINE_FIELD",
            "Line field",
            "Each value gets a colour, from a field named color if there is one. Left empty, it is found by name.",
            optional=True,
            parent="FLOWS",
        ),
        MAX_WIDTH,
        Number(
            "MAX_FLOW",
            "Flow of the widest band",
            "Fixes the scale, so that several maps can share it. 0 takes the layer's own highest.",
            default=0.0,
        ),
        Choice(
            "SIDE",
            "Traffic keeps to the",
            "The side on which a direction's band lies.",
            default="right",
            options=("right", "left"),
        ),
        Choice(
            "BANDS",
            "Bands on shared track",
            "lines gives each line a band, and total gives the track one. auto takes the total where more than 40 "
            "lines carry flow, and offers the other under the layer's Styles.",
            default="auto",
            options=("auto", "lines", "total"),
            optional=True,
            advanced=True,
            glosses={"auto": "by the number of lines", "lines": "one for each line", "total": "one for the track"},
        ),
        Choice(
            "COLOUR",
            "Colour by",
            "load-factor takes the field load_factor or flow_capacity, which results have where capacities are known.",
            default="line",
            options=("line", "load-factor"),
            optional=True,
            advanced=True,
            glosses={"line": "each line its own", "load-factor": "how full it is"},
        ),
        Flag(
            "SAVE_STYLE",
            "Store the style with the layer",
            "Inside a GeoPackage, or in a .qml file beside another format, so that it reopens styled.",
            default=True,
            advanced=True,
        ),
    ),
    (
        TableOutput(
            "OUTPUT",
            "Styled copy",
            "If named, a copy is styled and the input is left alone.",
            optional=True,
            geometry="line",
            style="flow",
        ),
    ),
)

ALGORITHMS = (STYLE_FLOWS,)
