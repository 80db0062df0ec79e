"""Weights, and the cost in minutes that they give each arc."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .graph import Graph

TERMS = ("ride", "wait", "transfer", "boarding", "crowding")


@dataclass(frozen=True)
class Weights:
    """The tastes of one class of passengers."""

    theta: float = 1.0
    ride: float = 1.0
    wait: float = 1.0
    transfer: float = 1.0
    boarding: float = 0.0
    crowding: float = 0.0
    share: float = 1.0
    by_line: Mapping[tuple[str, int], float] = field(default_factory=dict)  # (term, line) -> its own weight

    def on_segments(self, graph: Graph, term: str) -> np.ndarray:
        """[segment] the weight of a term."""
        weights = np.full(max(graph.network.line_count, 1), float(getattr(self, term)))
        for (name, line), value in self.by_line.items():
            if name == term:
                weights[line] = value
        return weights[graph.network.line]


@dataclass(frozen=True)
class Costs:
    """What one class pays. An arc costs ``base + crowding / P``, where P depends on the pair."""

    theta: float
    share: float
    base: np.ndarray  # [arc]
    crowding: np.ndarray  # [arc] Hwang eq. 3.6, before division by P
    segment: np.ndarray  # [segment] the part of ``base`` that riding it costs, whatever came before

    def at(self, divisor: float) -> np.ndarray:
        """[arc] the cost for pairs whose P is ``divisor``."""
        return self.base + self.crowding / divisor


def log_load(load: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(load, 1.0))


def attribute(graph: Graph, term: str) -> np.ndarray:
    """[arc] what the weight of a term multiplies."""
    return graph.on_arcs(log_load(graph.network.load)) if term == "crowding" else getattr(graph, term)


def price(graph: Graph, weights: Weights) -> Costs:
    """The costs of a class on a graph."""
    weighted = {
        term: graph.on_arcs(weights.on_segments(graph, term), getattr(weights, term)) * attribute(graph, term)
        for term in TERMS
    }
    crowding = weighted.pop("crowding")
    network = graph.network
    base = graph.on_arcs(network.fixed_cost) + sum(weighted.values())
    segment = weights.on_segments(graph, "ride") * network.time + network.fixed_cost
    return Costs(weights.theta, weights.share, base, crowding, segment)
