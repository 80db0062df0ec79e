"""Importing networks and demand from other formats."""

from __future__ import annotations

from .. import common
from ..conditions import given
from ..kinds import (
    Algorithm,
    Choice,
    Crs,
    Extent,
    FileInput,
    Flag,
    Number,
    PackageOutput,
    Parameter,
    TableInput,
    TableOutput,
    Text,
    Value,
    Words,
)
from ..schema import Column, Schema

NETWORK = PackageOutput(
    "OUTPUT",
    "Network",
    "One GeoPackage with the layers stations, lines and transfers, and others such as od and turns if there are any.",
)
NETWORK_SIZE = (
    Value("STATION_COUNT", "Stations", "How many stations or nodes there are."),
    Value("SEGMENT_COUNT", "Segments", "How many rows the lines layer has."),
)
_AUTO = {"auto": "as the files say"}
_CRS = Crs("CRS", "Coordinate system", "Of the nodes, where the files do not say.", optional=True, advanced=True)


def _importer(name: str, title: str, about: str, example: str, *inputs: Parameter) -> Algorithm:
    return Algorithm(
        f"import{name}", title, common.DATA, "importers.networks", about, example, inputs, (NETWORK, *NETWORK_SIZE)
    )


TNTP = _importer(
    "tntp",
    "Import TNTP",
    "Reads a network of Transportation Networks for Research, with its trips and, if there are any, coordinates.",
    "For Chicago Sketch, set the distance weight to 0.04 and the toll weight to 0.02, as its authors did.",
    FileInput(
        "INPUT",
        "Network file, or its folder",
        "The _net.tntp file. Trips and nodes of the same name beside it are found.",
        accepts="either",
        extensions=(".tntp",),
    ),
    FileInput("TRIPS", "Trips file", "If it is not beside the network.", optional=True, extensions=(".tntp",)),
    FileInput(
        "NODES",
        "Nodes file",
        "If it is not beside the network. A point layer will do.",
        optional=True,
        extensions=(".tntp", ".geojson"),
    ),
    Number(
        "TOLL_WEIGHT",
        "Minutes for a unit of toll",
        "Minutes for each unit of toll. Left empty, the file's own, or 0.",
        optional=True,
    ),
    Number(
        "DISTANCE_WEIGHT",
        "Minutes for a unit of length",
        "Minutes for each of the file's units of length. Left empty, its own, or 0.",
        optional=True,
    ),
    Choice(
        "LENGTH_UNIT",
        "Unit of length in the file",
        "For the length column, which is in km. auto reads the file's header, and otherwise takes miles.",
        default="auto",
        options=("auto", "miles", "km", "feet", "metres"),
        advanced=True,
        glosses=_AUTO,
    ),
    Choice(
        "TIME_UNIT",
        "Unit of time in the file",
        "For the time column, which is in minutes. auto reads the file's header, and otherwise takes minutes.",
        default="auto",
        options=("auto", "minutes", "seconds", "hours"),
        advanced=True,
        glosses=_AUTO,
    ),
    _CRS,
)
GMNS = _importer(
    "gmns",
    "Import GMNS",
    "Reads a network in the General Modeling Network Specification: node.csv and link.csv, with config.csv, "
    "geometry.csv, movement.csv, use_definition.csv, use_group.csv and demand.csv if they are there.",
    "Choose the folder's link.csv. Times come from length and free_speed, and capacity is multiplied by lanes.",
    FileInput("INPUT", "GMNS folder", "The folder, or any file in it.", accepts="either", extensions=(".csv",)),
    Words(
        "USES",
        "Keep the links open to",
        "Uses or groups of allowed_uses, with commas between them; all keeps every link. Left empty, cars.",
        optional=True,
        advanced=True,
    ),
    Number(
        "TOLL_WEIGHT",
        "Minutes for a unit of toll",
        "Minutes for each unit of toll, which then make the fixed_cost. Left empty, tolls cost nothing.",
        optional=True,
        advanced=True,
    ),
    Choice(
        "LENGTH_UNIT",
        "Unit of length in link.csv",
        "auto takes config.csv's, unless the distances between the nodes show that it is wrong.",
        default="auto",
        options=("auto", "miles", "km", "feet", "metres"),
        advanced=True,
        glosses=_AUTO,
    ),
    Choice(
        "SPEED_UNIT",
        "Unit of free_speed",
        "auto takes config.csv's; otherwise mph with miles or feet, and km/h with other lengths.",
        default="auto",
        options=("auto", "mph", "km/h"),
        advanced=True,
        glosses=_AUTO,
    ),
    _CRS,
    common.ENCODING,
)
OSM = _importer(
    "osm",
    "Import OpenStreetMap",
    "Builds a street network with travel times, one-way streets, turn restrictions and default capacities. Give a "
    "file, a place name or an extent; the last two download from OpenStreetMap. Data © OpenStreetMap contributors.",
    "Type Delft, Netherlands as the place, and press Run.",
    FileInput(
        "INPUT",
        "OSM file",
        "An .osm file in XML, which may be packed as .bz2 or .gz.",
        optional=True,
        extensions=(".osm", ".xml", ".bz2", ".gz"),
    ),
    Text("PLACE", "Place name", "A town or district that Nominatim knows.", optional=True),
    Extent("EXTENT", "Extent", "The area to download.", optional=True),
    Choice(
        "NETWORK_TYPE",
        "Streets for",
        "Which ways are kept, and how fast they are.",
        default="drive",
        options=("drive", "bike", "walk"),
    ),
    Flag(
        "LARGEST_PART",
        "Keep only the largest connected part",
        "Drops the streets that cannot be both reached and left.",
        default=True,
        advanced=True,
    ),
    Text(
        "OVERPASS_URL",
        "Overpass server",
        "Left empty, OSMnx's public one.",
        optional=True,
        advanced=True,
        when=given("PLACE", "EXTENT"),
    ),
    Text(
        "NOMINATIM_URL",
        "Nominatim server",
        "Left empty, OSMnx's public one.",
        optional=True,
        advanced=True,
        when=given("PLACE"),
    ),
)
MATRIX = Algorithm(
    "importmatrix",
    "Import O-D matrix",
    common.DATA,
    "importers.matrix",
    "Turns a square matrix in a CSV file, a spreadsheet or an OMX file into an O-D table. Titles and totals "
    "are recognised and left out.",
    "BART's ridership workbook has exits as rows, and its own station codes: tick the switch, and give the "
    "codes as aliases.",
    (
        FileInput(
            "INPUT",
            "Matrix file",
            "CSV, xlsx, xls, ods or OMX.",
            extensions=(".csv", ".xlsx", ".xls", ".ods", ".omx", ".txt", ".tsv"),
        ),
        Text("SHEET", "Sheet, or OMX matrix", "Its name. Left empty, a workbook's first sheet.", optional=True),
        Flag("ROWS_ARE_DESTINATIONS", "Rows are destinations", "Usually rows are origins."),
        TableInput(
            "ALIASES",
            "Id aliases",
            "A table that turns the matrix's ids into the network's.",
            optional=True,
            prefix="ALIASES_",
            schema=Schema(
                (
                    Column("alias", "The id in the matrix.", ("code", "from", "old_id", "name", "zone"), required=True),
                    Column(
                        "station_id",
                        "The id in the network.",
                        ("station", "stop_id", "node_id", "to", "new_id", "id"),
                        required=True,
                    ),
                )
            ),
        ),
        Text(
            "LOOKUP",
            "OMX zone ids",
            "The lookup that holds them, if the file has several.",
            optional=True,
            advanced=True,
        ),
        common.ENCODING,
    ),
    (
        TableOutput("OUTPUT", "O-D table", "origin, destination and trips, for the pairs that have any."),
        Value("TRIPS", "Trips", "The sum of the matrix."),
    ),
)

ALGORITHMS = (OSM, GMNS, TNTP, MATRIX)
