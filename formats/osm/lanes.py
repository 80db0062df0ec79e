"""The lanes that cars may use. Bus lanes are tagged in three ways: counted, lane by lane, or by the street's side."""

from __future__ import annotations

import re

from .tags import BACKWARD, FORWARD, MODES, ROADS, Tags, first, is_closed, one_way, road_class

_RESERVED = ("bus", "psv", "taxi", "bicycle")
_BUS_LANE = ("lane", "opposite_lane")


def capacity(tags: Tags, side: str) -> float:
    """Vehicles an hour in one direction."""
    _, per_lane, usual = ROADS.get(road_class(tags), ROADS["road"])
    listed = _open_in_list(tags, side)
    if not _count(tags, "lanes", f"lanes:{side}"):
        return per_lane * max(listed or (1 if tags.get("highway", "").endswith("_link") else usual), 1)
    lanes = _less_bus_lanes(tags, side)
    return per_lane * max(lanes if listed is None else min(lanes, listed), 1)


def guesses_side(tags: Tags) -> bool:
    """Whether a bus lane's direction rests on which side of the road people drive."""
    left, right = (tags.get(f"busway:{hand}") in _BUS_LANE for hand in ("left", "right"))
    return left != right and "lanes" in tags and not one_way(tags, "drive") and "driving_side" not in tags


def _count(tags: Tags, *keys: str) -> int:
    found = re.match("[0-9]{1,2}", first(tags, keys))
    return int(found[0]) if found else 0


def _less_bus_lanes(tags: Tags, side: str) -> float:
    """The lanes tag counts both directions, with any for buses or for turning either way."""
    other, sides = BACKWARD if side == FORWARD else FORWARD, 1 if one_way(tags, "drive") else 2
    own, opposite = _count(tags, f"lanes:{side}"), _count(tags, f"lanes:{other}")
    buses, against = (_count(tags, f"lanes:bus:{way}", f"lanes:psv:{way}") for way in (side, other))
    unsided = _count(tags, "lanes:bus", "lanes:psv")
    if not (buses or against or unsided):
        buses, against = _busways(tags, side, sides)
    shared = _count(tags, "lanes") - _count(tags, "lanes:both_ways")
    lanes = own or (shared - opposite if opposite else shared - against if sides == 1 else shared / 2)
    return lanes - (buses if buses or against else unsided / sides)


def _busways(tags: Tags, side: str, sides: int) -> tuple[int, int]:
    """The bus lanes with the traffic, and those against it on a one-way street."""
    both = tags.get("busway:both", tags.get("busway", "") if sides == 2 else "")
    left, right = (tags.get(f"busway:{hand}", both) for hand in ("left", "right"))
    if sides == 2:
        keeps_right = (side == FORWARD) != (tags.get("driving_side") == "left")
        return int((right if keeps_right else left) in _BUS_LANE), 0
    values = [left, right] if left or right else [tags.get("busway", "")]
    return values.count("lane"), values.count("opposite_lane")


def _open_in_list(tags: Tags, side: str) -> float | None:
    """By tags such as bus:lanes=||designated; None without any."""
    for suffix, sides in ((f":lanes:{side}", 1), (":lanes", 1 if one_way(tags, "drive") else 2)):
        lists = {mode: tags.get(mode + suffix, "").split("|") for mode in (*MODES["drive"], "access", *_RESERVED)}
        if any(mode + suffix in tags for mode in lists):
            lanes = (
                {mode: values[k].strip() for mode, values in lists.items() if k < len(values) and values[k].strip()}
                for k in range(max(map(len, lists.values())))
            )
            return sum(map(_is_open, lanes)) / sides
    return None


def _is_open(lane: Tags) -> bool:
    stated = first(lane, MODES["drive"])
    reserved = any(lane.get(mode) == "designated" for mode in _RESERVED)
    return not is_closed(stated) if stated else not (reserved or is_closed(lane.get("access", "yes")))
