"""What a loading is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..graph import Graph
from ..jit import lean_kernel
from ..network import Demand

# The columns of `Loaded.skims`.
LEAST, LOGSUM, TIME, TRANSFERS, SELECTED = range(5)

SMALLEST_COST = 1e-12  # what a least cost of 0 is divided by


@dataclass(frozen=True)
class Method:
    """``name`` is a rule, ``markov``, ``all-or-nothing`` or ``probit``."""

    name: str = "double-pass"
    relative: bool = False  # θ applies to cost divided by the pair's least cost
    extension: float = 0.15  # H
    tolerance: float = 0.1  # δ
    variance: float = 0.5
    draws: int = 200
    seed: int = 0


class Prices(NamedTuple):
    """Each array is indexed by arc."""

    theta: float
    relative: bool
    cost: np.ndarray
    rule_cost: np.ndarray  # the costs by which a rule picks its arcs; equilibria hold them at free flow
    time: np.ndarray
    change: np.ndarray
    selected: np.ndarray  # bool; empty if no link is selected


class Loaded(NamedTuple):
    flow: np.ndarray  # [arc, layer]
    selected_flow: np.ndarray  # [arc, layer] of the trips that use a selected link; empty if none is selected
    skims: np.ndarray  # [pair, column]; NaN where unreachable. SELECTED is a share of the pair's trips

    @classmethod
    def zeros(cls, graph: Graph, demand: Demand, selecting: bool, skims: np.ndarray | None = None) -> Loaded:
        """No flow. Blocks of one loading share ``skims``, since each fills rows of its own."""
        layers = demand.trips.shape[1]
        return cls(
            np.zeros((graph.arc_count, layers)),
            np.zeros((graph.arc_count if selecting else 0, layers)),
            np.full((len(demand), 5), np.nan) if skims is None else skims,
        )

    def add_flows(self, other: Loaded, share: float = 1.0) -> None:
        self.flow[:] += share * other.flow
        self.selected_flow[:] += share * other.selected_flow


@lean_kernel
def pair_theta(theta: float, relative: bool, least: float) -> float:
    """The scale per minute for a pair."""
    return theta / max(least, SMALLEST_COST) if relative else theta
