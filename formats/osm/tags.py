"""What the tags of a way or a barrier mean for one kind of traffic, after the OpenStreetMap wiki."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ...common.errors import require
from ..crs import DEGREES
from ..units import KM_PER_UNIT

Tags = dict[str, str]
FORWARD, BACKWARD = "forward", "backward"

# For each class of road: km/h where it has no speed limit, vehicles an hour in a lane, and lanes each way.
ROADS = {
    "motorway": (100, 2000, 2),
    "trunk": (80, 1800, 2),
    "primary": (50, 1200, 1),
    "secondary": (50, 1000, 1),
    "tertiary": (40, 800, 1),
    "unclassified": (30, 600, 1),
    "residential": (30, 600, 1),
    "road": (30, 600, 1),
    "living_street": (10, 300, 1),
}
_PATHS = {
    "bike": ("service", "track", "path", "cycleway", "pedestrian"),
    "walk": ("service", "track", "path", "footway", "pedestrian", "steps", "platform", "corridor", "elevator"),
}
_IF_SIGNED = ("footway", "cycleway", "bridleway")  # open to walkers or cyclists only where a tag says so
HIGHWAYS = (*ROADS, *_PATHS["walk"], *_IF_SIGNED)
# The modes that each kind of traffic belongs to, the most specific first.
MODES = {"drive": ("motorcar", "motor_vehicle", "vehicle"), "bike": ("bicycle", "vehicle"), "walk": ("foot",)}
_FOR_OTHERS = {"agricultural", "forestry", "delivery", "emergency", "military", "psv", "bus"}
_CLOSED = {"no", "private", "use_sidepath", *_FOR_OTHERS}
_WALLS = {"wall", "fence", "hedge", "city_wall", "retaining_wall"}
_STILES = {*_WALLS, "stile", "turnstile", "full-height_turnstile", "kissing_gate", "ditch", "guard_rail", "handrail"}
_POSTS = {"bollard", "block", "bus_trap", "chain", "cycle_barrier", "jersey_barrier", "planter", "sump_buster"}
_OBSTACLES = {"debris", "log", "rope", "bar", "tank_trap", "horse_stile", "motorcycle_barrier", "wicket_gate"}
_BARRIERS = {"drive": _STILES | _POSTS | _OBSTACLES, "bike": _STILES, "walk": _WALLS}
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate", "sally_port", "entrance"}
_OPEN = {*_GATES, "no", "toll_booth", "border_control", "cattle_grid", "height_restrictor", "kerb", "arch"}
_SPEED = re.compile(r"(?:[a-z]{2}:(?:zone:?)?)?([0-9]{1,3}(?:[.,][0-9]+)?) ?(mph|knots|km/?h|kph)?")
_KMH = {"mph": KM_PER_UNIT["miles"], "knots": 1.852}
_UNLIMITED = 130.0  # km/h on a motorway or trunk road without a limit, as Germany advises
# Speed limits where OSMnx's table has none, or not the wiki's.
_IMPLIED = {"walk": 7.0, "DE:rural": 100.0, "DE:motorway": _UNLIMITED}
NO_LIMIT = ("none", "signals", "variable")


def first(tags: Tags, keys: Iterable[str]) -> str:
    return next((tags[key] for key in keys if key in tags), "")


def road_class(tags: Tags) -> str:
    return tags.get("highway", "").removesuffix("_link")


def access(tags: Tags, traffic: str, side: str, *, general: bool = True) -> str:
    """The value of the most specific tag. Within one mode, that for the direction comes first."""
    modes = (*MODES[traffic], "access") if general else MODES[traffic][:1]
    return first(tags, (key for mode in modes for key in (f"{mode}:{side}", mode)))


def is_closed(value: str) -> bool:
    return {word.strip() for word in value.split(";")} <= _CLOSED


def is_barred(tags: Tags, traffic: str) -> bool:
    """Of a node with a barrier. A lock holds for all but the traffic that is named as allowed."""
    if tags.get("locked") == "yes" and not access(tags, traffic, FORWARD, general=False):
        return True
    stated = access(tags, traffic, FORWARD)
    return is_closed(stated) if stated else tags["barrier"] in _BARRIERS[traffic]


def is_doubtful(tags: Tags, traffic: str) -> bool:
    """Of a node with a barrier that is not barred: whether it may be after all."""
    unknown = tags["barrier"] not in _OPEN | _BARRIERS["drive"] and not access(tags, traffic, FORWARD)
    return unknown or any(f"{key}:conditional" in tags for key in ("locked", "access", *MODES[traffic]))


def is_street(tags: Tags, traffic: str) -> bool:
    """Whether the kind of way suits the traffic, whatever its access. Walkers go round the edge of an area."""
    kind = road_class(tags) or "platform" * ("platform" in (tags.get("railway"), tags.get("public_transport")))
    if traffic == "drive":
        return kind in ROADS and tags.get("area") != "yes"
    signed = access(tags, traffic, FORWARD, general=False) in ("yes", "designated", "permissive")
    if kind == "motorway" or tags.get("motorroad") == "yes":
        return signed and kind in ROADS
    return kind in ROADS or kind in _PATHS[traffic] or (signed and kind in _IF_SIGNED)


def one_way(tags: Tags, traffic: str) -> str:
    """The only side that may be used; empty if both may."""
    value = first(tags, (f"oneway:{mode}" for mode in MODES[traffic]))
    contraflow = traffic == "bike" and any(
        k.startswith("cycleway") and v.startswith("opposite") for k, v in tags.items()
    )
    if not value and traffic != "walk" and not contraflow:
        implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
        value = tags.get("oneway", "yes" if implied else "")
    return FORWARD if value in ("yes", "true", "1") else BACKWARD if value in ("-1", "reverse") else ""


def open_sides(tags: Tags, traffic: str) -> list[str]:
    if tags.get("impassable") == "yes" or (tags.get("smoothness") == "impassable" and traffic != "walk"):
        return []
    only = one_way(tags, traffic)
    return [side for side in ([only] if only else [FORWARD, BACKWARD]) if not is_closed(access(tags, traffic, side))]


def speed_limit(tags: Tags, side: str) -> str:
    """As it is written."""
    keys = [key for stem in ("maxspeed:motorcar", "maxspeed") for key in (f"{stem}:{side}", stem)]
    return first(tags, keys)


def read_limits(texts: Iterable[str]) -> dict[str, float]:
    """km/h for those that can be read: a number, the mean of several, or a country's default such as GB:nsl_single."""
    osmnx, networkx = (require(name, "Importing OpenStreetMap") for name in ("osmnx", "networkx"))
    limits, graph = {}, networkx.MultiDiGraph(crs=DEGREES)
    for text in filter(None, texts):
        parts = [_SPEED.fullmatch(part.strip()) for part in re.split("[;|]", text.lower())]
        numbers = [float(part[1].replace(",", ".")) * _KMH.get(part[2], 1.0) for part in parts if part]
        if numbers:
            british = text[:3] in ("GB:", "UK:") and "mph" not in text
            limits[text] = sum(numbers) / len(numbers) * (_KMH["mph"] if british else 1.0)
        elif text in _IMPLIED:
            limits[text] = _IMPLIED[text]
        else:  # OSMnx knows the countries' defaults, some of Britain's as GB and some as UK
            for spelling in (text, text.replace("GB:", "UK:"), text.replace("UK:", "GB:")):
                graph.add_edge(0, 1, highway="road", maxspeed=spelling, text=text)
    if graph:
        osmnx.routing.add_edge_speeds(graph, hwy_speeds={"road": -1.0})
        limits.update({edge["text"]: edge["speed_kph"] for *_, edge in graph.edges(data=True) if edge["speed_kph"] > 0})
    return {text: limit for text, limit in limits.items() if limit > 0}


def usual_speed(tags: Tags, limit: str) -> float:
    """km/h where ``limit`` gives no number."""
    if limit == "none" and tags.get("highway") in ("motorway", "trunk"):
        return _UNLIMITED
    return ROADS.get(road_class(tags), ROADS["road"])[0]


def passed_over(tags: Tags, traffic: str) -> Iterable[str]:
    """What a street's tags say that would change a result, but is not followed."""
    for_cars = ("maxspeed", "lanes", "maxheight", "maxweight") if traffic == "drive" else ()
    keys = ("access", "oneway", *MODES[traffic], *for_cars)
    if any(key.endswith(":conditional") and key.partition(":")[0] in keys for key in tags):
        yield "rules that hold only at some times, which are not applied"
    if any(access(tags, traffic, side) in ("destination", "customers", "permit") for side in (FORWARD, BACKWARD)):
        yield "access for some trips only, which is given to all"
    if traffic != "walk" and tags.get("oneway") == "reversible":
        yield "a direction that changes during the day, which is taken as both ways"
    if traffic == "drive" and tags.get("highway") == "motorway_link" and not {"oneway", "junction"} & tags.keys():
        yield "slip roads without a oneway tag, which are taken as both ways"
    if traffic == "drive" and first(tags, ("toll:motorcar", "toll")) == "yes":
        yield "tolls, which cost nothing until you give them a fixed_cost"
