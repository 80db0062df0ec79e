"""Weights, and the cost in minutes that they give each arc."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .graph import Graph

TERMS = ("ride", "wait", "transfer", "boarding", "crowding")
FIELD = "field:"  # starts the name of a term that weighs a field of the lines or turns


@dataclass(frozen=True)
class Weights:
    """The tastes of one class of passengers."""

    theta: float = 1.0
    ride: float = 1.0
    wait: float = 1.0
    transfer: float = 1.0
    boarding: float = 0.0
    crowding: float = 0.0
    platform: float = 0.0  # minutes of walking that a change of platform adds
    share: float = 1.0
    fields: Mapping[str, float] = field(default_factory=dict)  # by the term "field:NAME"
    by_line: Mapping[tuple[str, int], float] = field(default_factory=dict)  # (term, line) -> its own weight

    def of(self, term: str) -> float:
        """The weight of a term on lines that have none of their own."""
        return float(self.fields.get(term, 0.0) if term.startswith(FIELD) else getattr(self, term))

    def but(self, values: Mapping[str, float]) -> Weights:
        """A copy with the weights of some terms changed."""
        fields = {term: value for term, value in values.items() if term.startswith(FIELD)}
        plain: dict[str, Any] = {term: value for term, value in values.items() if term not in fields}
        return replace(self, **plain, fields={**self.fields, **fields})

    @property
    def field_terms(self) -> list[str]:
        return sorted({*self.fields, *(term for term, _ in self.by_line if term.startswith(FIELD))})

    def on_segments(self, graph: Graph, term: str) -> np.ndarray:
        """[segment] the weight of a term."""
        weights = np.full(max(graph.network.line_count, 1), self.of(term))
        for (name, line), value in self.by_line.items():
            if name == term:
                weights[line] = value
        return weights[graph.network.line]


@dataclass(frozen=True)
class Waiting:
    """What strategies need to know of platforms."""

    weight: float
    frequency: np.ndarray  # [arc] per minute
    appeal: np.ndarray  # [arc] a line whose wait feels twice as long counts as coming half as often
    crossing: float  # minutes to another platform


@dataclass(frozen=True)
class Costs:
    """What one class pays. An arc costs ``base + crowding / P``, where P depends on the pair."""

    theta: float
    share: float
    base: np.ndarray  # [arc]
    crowding: np.ndarray  # [arc] Hwang eq. 3.6, before division by P
    segment: np.ndarray  # [segment] the part of ``base`` that riding it costs, whatever came before
    waiting: Waiting

    def at(self, divisor: float) -> np.ndarray:
        """[arc] the cost for pairs whose P is ``divisor``."""
        return self.base + self.crowding / divisor

    def of_segments(self, graph: Graph, divisor: float) -> np.ndarray:
        """[segment] the cost of riding it, for such pairs."""
        crowding = np.zeros(len(self.segment) + 1)
        crowding[graph.segment] = self.crowding
        return self.segment + crowding[:-1] / divisor


def log_load(load: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(load, 1.0))


def attribute(graph: Graph, term: str) -> np.ndarray:
    """[arc] what the weight of a term multiplies."""
    if term.startswith(FIELD):
        return graph.field_values(term[len(FIELD) :])
    return graph.on_arcs(log_load(graph.network.load)) if term == "crowding" else getattr(graph, term)


def price(graph: Graph, weights: Weights) -> Costs:
    """The costs of a class on a graph. Only a field's weight can make one negative."""
    network, own = graph.network, {term for term, _ in weights.by_line}

    def weight(term: str) -> np.ndarray | float:
        return graph.on_arcs(weights.on_segments(graph, term), weights.of(term)) if term in own else weights.of(term)

    weighted = {term: weight(term) * attribute(graph, term) for term in (*TERMS, *weights.field_terms)}
    if graph.platforms:
        weighted["transfer"] = _walk_costs(graph, weights.platform, weight("transfer"))
    crowding = weighted.pop("crowding")
    base = graph.on_arcs(network.fixed_cost) + sum(weighted.values()) + graph.access
    segment = weights.on_segments(graph, "ride") * network.time + network.fixed_cost
    for term in weights.field_terms:
        segment += weights.on_segments(graph, term) * network.fields.get(term[len(FIELD) :], 0.0)
    waiting = _waiting(graph, weights, weight("wait"))
    return Costs(weights.theta, weights.share, base, crowding, np.maximum(segment, 0.0), waiting)


def _walk_costs(graph: Graph, crossing: float, weight: np.ndarray | float) -> np.ndarray:
    """Where lines weigh a change differently, the walk takes the least weight, and each offer bears the rest."""
    minutes = graph.transfer + crossing * graph.crossing
    if not isinstance(weight, np.ndarray):
        return weight * minutes
    tail, head = graph.arcs.tail, graph.arcs.head
    changes, offers = np.flatnonzero(graph.change), np.flatnonzero(graph.boarding)
    least, walked = np.full(graph.node_count, np.inf), np.zeros(graph.node_count)
    np.minimum.at(least, tail[offers], weight[offers])
    walked[head[changes]] = minutes[changes]
    cost = weight * minutes
    cost[changes] = least[head[changes]] * minutes[changes]
    cost[offers] += (weight[offers] - least[tail[offers]]) * walked[tail[offers]]
    return cost


def _waiting(graph: Graph, weights: Weights, own: np.ndarray | float) -> Waiting:
    if not isinstance(own, np.ndarray):
        return Waiting(own, graph.frequency, np.ones(graph.arc_count), weights.platform)
    weight = weights.wait or 1.0
    appeal = np.divide(weight, own, out=np.full(len(own), np.inf), where=own > 0)
    return Waiting(weight, graph.frequency, appeal, weights.platform)
