"""A graph in the making: its nodes, and its arcs in groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....common.errors import InputError
from ..arrays import NONE, matches

MAX_ARCS = 50_000_000

# What is known of an arc, and its value where a group leaves it out. `Graph` explains each.
ATTRIBUTES: dict[str, Any] = {
    **dict.fromkeys(("tail", "head", "segment", "via", "gate", "turn"), NONE),
    **dict.fromkeys(("ride", "wait", "transfer", "access", "walk", "boarding", "change", "crossing"), 0.0),
    "frequency": np.inf,
}

Group = dict[str, Any]  # by attribute, an array or one value for all


@dataclass
class Draft:
    """Nodes come in this order: aboard, others that routes cross, those that only start trips, those that end them."""

    station: np.ndarray  # [node]
    source: np.ndarray  # [place] node
    sink: np.ndarray  # [place] node
    aboard: int  # how many nodes are aboard a vehicle
    entry: int  # the first node that only starts trips
    inner: int  # the first node that only ends them
    groups: list[Group]

    @classmethod
    def with_ends(cls, station: np.ndarray, aboard: int, homes: np.ndarray) -> Draft:
        """Nodes at these stations, and then a source and a sink for each place, at its home station."""
        source = len(station) + np.arange(len(homes))
        entry, inner = len(station), len(station) + len(homes)
        return cls(np.concatenate([station, homes, homes]), source, source + len(homes), aboard, entry, inner, [])

    def joined(self) -> dict[str, np.ndarray]:
        """[arc] each attribute, group after group."""
        ends = np.cumsum([len(group["tail"]) for group in self.groups])
        arcs = {name: np.full(ends[-1], otherwise) for name, otherwise in ATTRIBUTES.items()}
        for group, end in zip(self.groups, ends):
            for name, values in group.items():
                arcs[name][end - len(group["tail"]) : end] = values
        return arcs


def meetings(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`matches`, refused before the work if they would make too many arcs."""
    try:
        return matches(keys, wanted, MAX_ARCS)
    except OverflowError as error:
        raise InputError(
            f"The lines meet in {error.args[0]:,} ways, more than the limit of {MAX_ARCS:,}. Check that the "
            "line field holds lines rather than single trips, or use a smaller area or fewer connectors."
        ) from None
