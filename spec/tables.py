"""The tables that several algorithms read."""

from __future__ import annotations

from .schema import Column, Schema

STATIONS = Schema(
    (
        Column(
            "station_id",
            "The station's id.",
            ("stop_id", "node_id", "station", "station_code", "node", "code", "id", "zone_id", "name"),
            required=True,
        ),
        Column("name", "The station's name.", ("station_name", "stop_name", "label")),
        Column("through", "0 for a centroid that no route may cross.", ("thru",)),
        Column(
            "x",
            "Longitude or easting, where the table has no geometry.",
            ("lon", "longitude", "lng", "long", "stop_lon", "x_coord", "easting", "경도", "经度"),
        ),
        Column(
            "y",
            "Latitude or northing, where the table has no geometry.",
            ("lat", "latitude", "stop_lat", "y_coord", "northing", "위도", "纬度"),
        ),
        Column("other_ids", "Other ids that find the station, such as those of its platforms, joined by >."),
    ),
    key="station_id",
)


def _end(word: str, letter: str, *others: str) -> tuple[str, ...]:
    endings = ("", "_station_id", "_id", "_node", "_node_id", "_stop", "_stop_id")
    return (*(word + ending for ending in endings), f"{letter}_node", *others)


LINES = Schema(
    (
        Column(
            "from_station",
            "The station where the segment starts.",
            _end("from", "a", "init_node", "source", "tail", "start", "u", "a", "origin"),
            required=True,
        ),
        Column(
            "to_station",
            "The station where the segment ends.",
            _end("to", "b", "term_node", "target", "head", "end", "v", "b", "destination"),
            required=True,
        ),
        Column(
            "time",
            "The run time, or the free-flow time of a road.",
            ("travel_time", "run_time", "running_time", "free_flow_time", "time_min", "minutes", "duration"),
            required=True,
            prominent=True,
            two_sided=True,
        ),
        Column(
            "link_id",
            "The segment's id; by default its feature id or row number.",
            ("segment_id", "edge_id", "id", "fid"),
        ),
        Column(
            "line",
            "The line that runs on it. Without this column there are no transfers or waits.",
            ("line_id", "line_name", "route_id", "route", "route_name"),
        ),
        Column("direction", "1 forward, -1 backward, 0 both ways.", ("dir",)),
        Column("headway", "The time between trains.", ("headway_min", "interval"), two_sided=True),
        Column("dwell", "The stop before the segment, for those who stay aboard.", ("dwell_time",), two_sided=True),
        Column("load", "Passengers per train, for the crowding cost.", ("passengers_per_train",), two_sided=True),
        Column("capacity", "The flow that the link can carry in the period of the demand.", ("cap",), two_sided=True),
        Column("alpha", "The delay function's alpha.", two_sided=True, label="delay at capacity"),
        Column("beta", "The delay function's beta.", ("power",), two_sided=True, label="steepness of delay"),
        Column("fixed_cost", "A toll or other cost, in minutes.", two_sided=True),
        Column("length", "The length in km.", ("length_km", "distance_km", "km", "distance"), two_sided=True),
        Column("board", "0 if nobody may board at from_station."),
        Column("alight", "0 if nobody may alight at to_station."),
        Column("from_platform", "The platform that it leaves from."),
        Column("to_platform", "The platform that it arrives at."),
        Column(
            "next_link",
            "The link_ids onto which riders stay seated, joined by >, or - for none. Blank for any of the same line.",
        ),
    ),
    key="link_id",
)

TRANSFERS = Schema(
    (
        Column(
            "station",
            "The station where people alight.",
            ("station_id", "from_station", "from_stop_id", "stop_id", "from"),
            required=True,
        ),
        Column("to_station", "The station that they walk to, if another.", ("to_stop_id", "to")),
        Column("from_line", "The line that they leave; blank for any.", ("from_route_id", "from_route")),
        Column("to_line", "The line that they board; blank for any.", ("to_route_id", "to_route")),
        Column(
            "time",
            "The walking time.",
            ("walk_time", "walking_time", "transfer_time", "walk", "minutes"),
            required=True,
        ),
        Column("allowed", "0 forbids the transfer."),
        Column("from_platform", "The platform that they arrive at; blank for any."),
        Column("to_platform", "The platform that they leave from; blank for any."),
    )
)

SERVICES = Schema(
    (
        Column("service", "The stopping pattern.", ("service_id", "pattern", "pattern_id", "trip_id"), required=True),
        Column("line", "Its line, as in the lines table.", LINES["line"].aliases, required=True),
        Column("sequence", "The order of its calls.", ("stop_sequence", "seq", "order"), required=True),
        Column("station", "The station of the call.", ("station_id", "stop_id", "stop"), required=True),
        Column("headway", "The time between its departures from here.", LINES["headway"].aliases, required=True),
        Column("time", "The time from the previous call; by default that of the lines.", LINES["time"].aliases),
        Column("dwell", "The stop here, for those who stay aboard.", LINES["dwell"].aliases),
        Column("platform", "Its platform; without one, a station is one platform.", ("platform_id", "platform_code")),
        Column("capacity", "The passengers that one vehicle holds.", ("vehicle_capacity",)),
        Column("board", "0 if nobody may board here."),
        Column("alight", "0 if nobody may alight here."),
        Column("next_service", "The service that the vehicle runs on as; several are joined by >."),
        Column("link_id", "The row of the lines from the previous call, where several would fit."),
    )
)

CONNECTORS = Schema(
    (
        Column("zone", "The zone's id, as in the demand.", ("zone_id", "taz", "centroid"), required=True),
        Column("station", "The station or node.", ("station_id", "stop_id", "node_id", "node"), required=True),
        Column("time", "The walk between them, either way.", TRANSFERS["time"].aliases, required=True),
    )
)

TURNS = Schema(
    (
        Column("from_link", "The link_id that the turn leaves.", ("from_link_id", "ib_link_id"), required=True),
        Column("to_link", "The link_id that it enters.", ("to_link_id", "ob_link_id"), required=True),
        Column("node", "Where the turn is made, if the links meet at both ends.", ("node_id", "via_node", "station")),
        Column("time", "The time that the turn adds.", ("penalty", "delay")),
        Column("allowed", "0 bans the turn."),
    )
)

CLASSES = Schema(
    (
        Column("class", "The class's name, as in the demand.", ("class_name", "name"), required=True),
        Column("pce", "How many cars one vehicle counts as; 1 if empty.", ("pcu",), label="cars per vehicle"),
        Column(
            "cost_field",
            "A field of the lines whose minutes the class pays beside the time, such as a toll.",
            label="own cost",
        ),
        Column(
            "allowed_field", "A field of the lines that is 0 where the link is closed to the class.", label="open links"
        ),
    ),
    key="class",
)

ORIGIN = Column(
    "origin",
    "The station or zone where trips start.",
    ("origin_id", "o", "orig", "o_zone_id", "orig_taz", "origin_station", "from_station", "from", "from_id"),
    required=True,
)
DESTINATION = Column(
    "destination",
    "The station or zone where trips end.",
    ("destination_id", "d", "dest", "d_zone_id", "dest_taz", "destination_station", "to_station", "to", "to_id"),
    required=True,
)
TRIPS = Column(
    "trips",
    "The number of trips. Give - if each row is one trip.",
    ("demand", "volume", "flow", "passengers", "journeys", "count", "total", "value"),
    required=True,
    prominent=True,
    one_per_row=True,
)
DEMAND = Schema((ORIGIN, DESTINATION, TRIPS))

ROUTES = Schema(
    (
        ORIGIN,
        DESTINATION,
        Column(
            "route",
            "Stations joined by >: all of them, or only the ends and interchanges. With links it is not needed.",
            ("path", "stations", "stops"),
            required=True,
            unless="links",
        ),
        Column("lines", "The lines ridden, joined by >: one for each train, or one for each step of the route."),
        Column("links", "The link_ids ridden, joined by >. They tell parallel segments and shared track apart."),
        TRIPS,
    )
)

STATION_COUNTS = Schema(
    (
        Column("station_id", "The station's id.", STATIONS["station_id"].aliases, required=True),
        Column("entries", "Trips that start here; empty if not counted.", ("entry", "entrances", "tap_ins")),
        Column("exits", "Trips that end here.", ("exit", "tap_outs")),
        Column("boardings", "Those who board here, after a transfer too.", ("boarding", "ons")),
        Column("transfers", "Those who change vehicles here.", ("interchanges", "interchange")),
    ),
    key="station_id",
)

COST_TERMS = ("theta", "ride", "wait", "transfer", "boarding", "crowding", "platform")
COST_MODEL = Schema(
    (
        Column("class", "The taste class; blank for all."),
        Column("share", "The class's share of all passengers."),
        Column("term", f"One of {', '.join(COST_TERMS)}, or field:NAME.", required=True),
        Column("line", "The line that the value holds on; blank for all."),
        Column("value", "The coefficient.", ("coefficient", "estimate"), required=True),
    )
)
