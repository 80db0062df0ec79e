"""What a loading is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.feedback import Feedback
from ...spec.loadings import LOADINGS, Loading
from ..jit import lean_kernel
from ..network.arrays import Demand
from ..network.costs import Costs
from ..network.graph import CHANGES, Graph

# The columns of `Loaded.skims`. From MEANS on come the means of `Prices.measures`.
LEAST, LOGSUM, SELECTED, MEANS = range(4)

SMALLEST_COST = 1e-12  # what a least cost of 0 is divided by


@dataclass(frozen=True)
class Method:
    """``name`` is one of `LOADINGS`, or a way of listing routes."""

    name: str = "double-pass"
    relative: bool = False  # θ applies to cost divided by the pair's least cost
    extension: float = 0.15  # H
    tolerance: float = 0.1  # δ
    variance: float = 0.5
    draws: int = 200
    seed: int = 0

    @property
    def loading(self) -> Loading:
        return LOADINGS[self.name]


ALL_OR_NOTHING = Method("all-or-nothing")


class Prices(NamedTuple):
    """Each array is indexed by arc."""

    theta: float
    relative: bool
    cost: np.ndarray
    rule_cost: np.ndarray  # the costs by which a rule picks its arcs; equilibria hold them at free flow
    measures: np.ndarray  # [arc, column] as from `Graph.measures`; no columns if no means are wanted
    selected: np.ndarray  # bool; empty if no link is selected


@dataclass(frozen=True)
class Job:
    """What a rule's ``load`` is given: one class of passengers, and pairs that all see the same costs."""

    graph: Graph
    demand: Demand
    method: Method
    costs: Costs
    divisor: float  # P of these pairs
    prices: Prices
    threads: int
    feedback: Feedback
    onward: bool = True  # whether `Loaded.onward` is wanted


class Loaded(NamedTuple):
    flow: np.ndarray  # [arc, layer]
    selected_flow: np.ndarray  # [arc, layer] of the trips that use a selected link; empty if none is selected
    onward: np.ndarray  # [row, layer] who boards what after each change to a platform; see `Graph.onward_arcs`
    skims: np.ndarray  # [pair, column]; NaN where unreachable. SELECTED is a share of the pair's trips

    @classmethod
    def zeros(
        cls, graph: Graph, demand: Demand, prices: Prices, skims: np.ndarray | None = None, onward: bool = True
    ) -> Loaded:
        """No flow. Blocks of one loading share ``skims``, since each fills rows of its own."""
        sizes = graph.arc_count, len(prices.selected), graph.first_onward[-1] if onward else 0
        flow, selected_flow, changes = (np.zeros((size, demand.trips.shape[1])) for size in sizes)
        if skims is None:
            skims = np.full((len(demand), MEANS + prices.measures.shape[1]), np.nan)
        return cls(flow, selected_flow, changes, skims)

    @property
    def means(self) -> np.ndarray:
        """[pair, measure]"""
        return self.skims[:, MEANS:]

    def add_flows(self, other: Loaded, share: float = 1.0) -> None:
        for mine, theirs in zip(self[:3], other):
            mine += theirs if share == 1.0 else share * theirs


def clock_time(means: np.ndarray) -> np.ndarray:
    """[pair] riding, waiting and walking together."""
    return sum(means.T[:CHANGES], np.zeros(len(means)))  # far quicker than numpy's sum along short rows


@lean_kernel
def pair_theta(theta: float, relative: bool, least: float) -> float:
    """The scale per minute for a pair."""
    return theta / max(least, SMALLEST_COST) if relative else theta
