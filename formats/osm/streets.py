"""Ways as directed links from junction to junction."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError, require
from ...common.feedback import Feedback
from ...common.wording import counted_ids
from .. import wkb
from ..crs import DEGREES, great_circle
from ..table import Table
from ..units import OWN_PACE
from . import tags as meaning
from .lanes import capacity, guesses_side
from .restrictions import Link, Turns, junctions_of
from .sizes import SIZES, size_limits, stops_cars
from .sources import Extract


class _Step(NamedTuple):
    """From one node of a way to the next."""

    way: int
    start: int
    end: int
    km: float
    minutes: float
    capacity: float
    limits: dict[str, float]  # on vehicles' sizes


def street_layers(extract: Extract, largest_part: bool, feedback: Feedback) -> dict[str, Table]:
    osmnx, networkx = (require(name, "Importing OpenStreetMap") for name in ("osmnx", "networkx"))
    # Times are worked out before streets are merged between junctions, so that each part has its own limit.
    graph = networkx.MultiDiGraph(crs=DEGREES)
    graph.add_edges_from((step.start, step.end, {"steps": (step,)}) for step in _steps(extract, feedback))
    if not graph:
        raise InputError(f"No street is open to NETWORK_TYPE {extract.traffic}. {_cuts(extract)}".strip())
    if cuts := _cuts(extract):
        feedback.info(cuts)
    for node, data in graph.nodes(data=True):
        data["x"], data["y"] = extract.nodes[node]
    networkx.set_node_attributes(graph, dict.fromkeys(junctions_of(extract), True), "via")
    feedback.step(0.6)
    graph = osmnx.simplify_graph(graph, node_attrs_include=["via"], edge_attr_aggs={"steps": lambda s: sum(s, ())})
    if largest_part and len(graph):
        before, graph = len(graph), osmnx.truncate.largest_component(graph, strongly=True)
        feedback.info(f"Left out {before - len(graph):,} junctions that cannot be both reached and left.")
    feedback.step(0.8)

    streets = [steps for *_, steps in graph.edges(data="steps")]
    streets.sort(key=lambda s: (s[0].start == s[-1].end, s[0].start, s[-1].end, sum(step.km for step in s)))
    links = [Link((s[0].start, *(step.end for step in s)), tuple(step.way for step in s)) for s in streets]
    turns = Turns(extract, links, feedback)
    # A loop is of use only for turning round, where a turn is banned.
    rows = [k for k, link in enumerate(links) if turns.banned or link.nodes[0] != link.nodes[-1]] + turns.copied
    if not rows:
        raise InputError("No connected streets were found. Use a larger area, or turn LARGEST_PART off.")
    frame = pd.DataFrame([_row(extract, streets[k]) for k in rows])
    frame.insert(0, "link_id", np.arange(1, len(rows) + 1))
    _warn_of_sizes(frame, feedback)
    if turns.copied:
        frame["copy_of"] = pd.array([None] * len(links) + [k + 1 for k in turns.copied], dtype="Int64")
    shapes = wkb.column(wkb.line(np.array([extract.nodes[node] for node in links[k].nodes])) for k in rows)
    ids = sorted(graph.nodes)
    points = wkb.column(wkb.point(*extract.nodes[node]) for node in ids)
    layers = {
        "stations": Table(pd.DataFrame({"station_id": np.array(ids, dtype=np.int64)}), points, DEGREES),
        "lines": Table(frame, shapes, DEGREES),
    }
    return {**layers, "turns": turns.table()} if turns.banned else layers


def _cuts(extract: Extract) -> str:
    nodes = sorted({node for refs, _ in extract.ways.values() for node in extract.barriers.intersection(refs)})
    return f"Barriers cut the streets at {counted_ids(nodes, 'node')}." if nodes else ""


def _steps(extract: Extract, feedback: Feedback) -> Iterator[_Step]:
    """Each way in each direction that is open. It stops at a barrier, and at the edge of the data."""
    traffic, nodes = extract.traffic, extract.nodes
    sides = {way: meaning.open_sides(tags, traffic) for way, (_, tags) in extract.ways.items()}
    texts = {(way, s): meaning.speed_limit(extract.ways[way][1], s) for way in sides for s in sides[way]}
    limits = meaning.read_limits(set(texts.values()))
    unheeded = defaultdict(list, {"ferries, which are left out": sorted(extract.ferries)})
    for way, (refs, tags) in extract.ways.items():
        feedback.step()
        pairs = [
            (a, b)
            for a, b in zip(refs, refs[1:])
            if a != b and a in nodes and b in nodes and not {a, b} & extract.barriers and not {a, b} <= extract.outside
        ]
        if not pairs or not sides[way]:
            continue
        km = (great_circle(*([nodes[node] for node in end] for end in zip(*pairs))) / 1000).tolist()
        notes = set(meaning.passed_over(tags, traffic))
        if traffic == "drive" and guesses_side(tags):
            notes.add("bus lanes on one side of a two-way street, where traffic is taken to keep right")
        if not extract.doubtful.isdisjoint(refs):
            notes.add("barriers of an unknown kind or that close at some times, which are taken to be open")
        for side in sides[way]:
            text, room = texts[way, side], capacity(tags, side)
            sizes = size_limits(tags, side) if traffic == "drive" else {}
            if any(map(math.isnan, sizes.values())):
                notes.add("limits on height, width, length or weight that are not understood, and are not applied")
            if stops_cars(sizes):
                notes.add("limits on height, width, length or weight that no car meets, which close the street")
                continue
            if traffic == "drive" and text not in limits and text not in ("", *meaning.NO_LIMIT):
                notes.add("speed limits that are not understood, where the class of road gives the speed")
            speed = OWN_PACE.get(traffic) or limits.get(text) or meaning.usual_speed(tags, text)
            for (a, b), length in zip(pairs, km):
                start, end = (a, b) if side == meaning.FORWARD else (b, a)
                yield _Step(way, start, end, length, 60 * length / speed, room, sizes)
        for note in notes:
            unheeded[note].append(way)
    for note, ways in sorted(unheeded.items()):
        if ways:
            feedback.warn(f"The data has {note}: {counted_ids(ways, 'way')}.")


def _row(extract: Extract, steps: tuple[_Step, ...]) -> dict[str, Any]:
    ways = [extract.ways[way][1] for way in {step.way for step in steps}]
    limits = [own for step in steps for own in (step.limits, extract.limited.get(step.end)) if own]
    sizes = {name: [own[name] for own in limits if own.get(name, 0) > 0] for name in SIZES}
    motors_only = any(tags.get("motorroad") == "yes" or tags.get("foot") == "no" for tags in ways)
    return {
        "from_station": steps[0].start,
        "to_station": steps[-1].end,
        "direction": 1,
        "time": sum(step.minutes for step in steps),
        "length": sum(step.km for step in steps),
        "capacity": float(min(step.capacity for step in steps)),
        **{key: "; ".join(sorted({tags[key] for tags in ways if key in tags})) or None for key in ("highway", "name")},
        **({"motorroad": "yes"} if motors_only else {}),
        **{name: min(values) for name, values in sizes.items() if values},
    }


def _warn_of_sizes(lines: pd.DataFrame, feedback: Feedback) -> None:
    names = [name for name in SIZES if name in lines]
    if names:
        links = lines.link_id[lines[names].notna().any(axis=1)]
        feedback.warn(
            f"Limits on height, width, length or weight let cars pass, and so keep nobody off "
            f"{counted_ids(links, 'link', 'link_id')}. They are in the fields {', '.join(names)}, in "
            "metres and tonnes. To keep lorries off, make an allowed_field from those, and name it in CLASSES."
        )
