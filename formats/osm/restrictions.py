"""Turn restrictions as a turns table.

A restriction bans some runs of links. A turn joins only two, so a longer run, by way of a "via" street, needs a copy
of that street for the traffic that has begun the run.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...common.wording import counted_ids
from ..table import Table
from .sources import Extract, Relation
from .tags import MODES, first

Run = tuple[int, ...]  # positions of links, one after another
_MOST_VIA_LINKS = 50


class Link(NamedTuple):
    nodes: tuple[int, ...]
    ways: tuple[int, ...]  # one for each step between its nodes


def _keys(traffic: str) -> list[str]:
    return [*(f"restriction:{mode}" for mode in MODES[traffic]), *([] if traffic == "walk" else ["restriction"])]


def _is_timed(relation: Relation, traffic: str) -> bool:
    keys = [f"{key}:conditional" for key in (*_keys(traffic), "except")]
    return bool(first(relation.tags, keys) or (first(relation.tags, _keys(traffic)) and _has_hours(relation)))


def _has_hours(relation: Relation) -> bool:
    return bool({"day_on", "hour_on"} & relation.tags.keys())


def _rule(relation: Relation, traffic: str) -> str:
    """Whether it says no or only, if the relation binds this traffic at all times."""
    tags = relation.tags
    exempt = {mode.strip() for mode in tags.get("except", "").split(";")} & set(MODES[traffic])
    others = tags["type"] not in ("restriction", *_keys(traffic))
    value = "" if exempt or others or _has_hours(relation) else first(tags, _keys(traffic))
    rule = value.partition("_")[0]
    return rule if rule in ("no", "only") and not value.endswith("_on_red") else ""


def _members(relation: Relation, role: str, kind: str = "way") -> list[int]:
    return [number for own_role, own_kind, number in relation.members if (own_role, own_kind) == (role, kind)]


def junctions_of(extract: Extract) -> Iterator[int]:
    """The nodes at which links must end, for the restrictions to be told in links."""
    for relation in extract.restrictions.values():
        if _rule(relation, extract.traffic):
            yield from _members(relation, "via", "node")
            for refs, _ in filter(None, map(extract.ways.get, _members(relation, "via"))):
                yield from (*refs[:1], *refs[-1:])


class Turns:
    """``banned`` are runs of links, and ``copied`` the link that each further row of the lines repeats."""

    def __init__(self, extract: Extract, links: list[Link], feedback: Feedback) -> None:
        self.links = links
        self.banned: set[Run] = set()
        self._ordered: set[Run] = set()  # the turns that an "only" restriction names
        self._leaving, self._ending = defaultdict(list), defaultdict(list)  # by node; by the last way
        for k, link in enumerate(links):
            self._leaving[link.nodes[0]].append(k)
            self._ending[link.ways[-1]].append(k)
        present = {way for link in links for way in link.ways}
        timed: list[int] = []
        excepted: list[int] = []
        broken = []
        for relation in extract.restrictions.values():
            rule, sources = _rule(relation, extract.traffic), _members(relation, "from")
            if sources and not present.intersection(sources):
                continue
            if _is_timed(relation, extract.traffic):
                (excepted if rule else timed).append(relation.id)
            targets, vias = _members(relation, "to"), _members(relation, "via")
            idle = rule == "no" and targets and (present.isdisjoint(targets) or not present.issuperset(vias))
            if rule and not idle and not self._add(relation, rule):
                broken.append(relation.id)
        for ids, what in (
            (timed, "Turn restrictions that hold only at some times are not applied"),
            (excepted, "Some turn restrictions have an exception at some times. Only the exception is not applied"),
            (broken, "Turn restrictions that have members that are missing or do not make one turn are not applied"),
        ):
            if ids:
                feedback.warn(f"{what}: {counted_ids(ids, 'relation')}.")
        self._begun = sorted({run[:size] for run in self.banned for size in range(2, len(run))})
        self.copied = [run[-1] for run in self._begun]

    def table(self) -> Table:
        """The bans, and the ways back that are open: at a dead end, by another street, or by order."""
        links = self.links
        states = [(k,) for k in range(len(links))] + self._begun  # by row of the lines
        row_of = {state: row for row, state in enumerate(states)}
        copies = defaultdict(list)
        for row, state in enumerate(states):
            copies[state[-1]].append(row)
        rows = []
        for row, state in enumerate(states):
            nodes = links[state[-1]].nodes
            ways_on = self._leaving[nodes[-1]]
            for onward in ways_on:
                endings = [(*state, onward)[k:] for k in range(len(state) + 1)]  # the longest first
                u_turn = links[onward].nodes == nodes[::-1] and len(ways_on) > 1 and endings[-2] not in self._ordered
                banned = not self.banned.isdisjoint(endings)
                target = None if banned or u_turn else next(row_of[ending] for ending in endings if ending in row_of)
                back = links[onward].nodes[-1] == nodes[0]
                rows += [
                    (row + 1, other + 1, nodes[-1], 0.0, int(other == target))
                    for other in copies[onward]
                    if banned or (other == target) == back
                ]
        frame = pd.DataFrame(rows, columns=["from_link", "to_link", "node", "time", "allowed"])
        return Table(frame.astype({"node": np.int64}))

    def _add(self, relation: Relation, rule: str) -> bool:
        """Whether its members make sense."""
        sources, targets = _members(relation, "from"), _members(relation, "to")
        runs = [list(self._runs(relation, source, target)) for source in sources for target in targets]
        if not any(runs) or any(len(found) > 1 for found in runs):
            return False
        named = [found[0] for found in runs if found]
        if rule == "no":
            self.banned.update(named)
            return True
        begun = {run[:size] for run in named for size in range(1, len(run) + 1)}
        self._ordered.update(pair for run in named for pair in zip(run, run[1:]))
        for run in begun - set(named):
            others = ((*run, onward) for onward in self._leaving[self.links[run[-1]].nodes[-1]])
            self.banned.update(set(others) - begun)
        return True

    def _runs(self, relation: Relation, source: int, target: int) -> Iterator[Run]:
        """From the end of one way, through the via node or along every via way, to the start of another."""
        nodes, ways, links = _members(relation, "via", "node"), set(_members(relation, "via")), self.links
        open_: list[Run] = [(k,) for k in self._ending[source] if ways or links[k].nodes[-1] in nodes]
        while open_:
            run = open_.pop()
            passed = [links[k].nodes[-1] for k in run]
            for onward in self._leaving[passed[-1]]:
                link = links[onward]
                if link.ways[0] == target and ways == {way for k in run[1:] for way in links[k].ways}:
                    yield (*run, onward)
                elif ways.issuperset(link.ways) and link.nodes[-1] not in passed and len(run) <= _MOST_VIA_LINKS:
                    open_.append((*run, onward))
