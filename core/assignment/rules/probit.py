"""Probit loading: the mean of all-or-nothing loadings at random segment costs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....common.feedback import Feedback
from ...network.graph import Graph
from ..acyclic import load_acyclic
from ..method import ALL_OR_NOTHING, LEAST, Job, Loaded, Method


def perceived_costs(graph: Graph, cost: np.ndarray, segment_cost: np.ndarray, method: Method) -> Iterator[np.ndarray]:
    """Seeded draws of the arcs' costs. A segment's is normal, cut off at 0; each draw has its mirror image."""
    random = np.random.default_rng(method.seed)
    error = spread = np.sqrt(method.variance * segment_cost)
    for draw in range(method.draws):
        error = -error if draw % 2 else spread * random.standard_normal(len(spread))[graph.network.track]
        yield np.maximum(cost + graph.on_arcs(np.maximum(error, -segment_cost)), 0.0)


def load(job: Job) -> Loaded:
    """The skims' logsum is the mean least perceived cost, which is probit's counterpart of it."""
    graph, prices, draws = job.graph, job.prices, job.method.draws

    def all_or_nothing(cost: np.ndarray, feedback: Feedback) -> Loaded:
        at_cost = prices._replace(cost=cost, rule_cost=cost)
        return load_acyclic(graph, at_cost, job.demand, ALL_OR_NOTHING, job.threads, feedback)

    total = Loaded.zeros(graph, job.demand, prices)
    total.skims[:] = 0.0
    segment_cost = job.costs.of_segments(graph, job.divisor)
    for draw, cost in enumerate(perceived_costs(graph, prices.cost, segment_cost, job.method)):
        drawn = all_or_nothing(cost, job.feedback.part(draw / draws, (draw + 1) / draws))
        total.add_flows(drawn, 1 / draws)
        total.skims[:] += drawn.skims / draws
    total.skims[:, LEAST] = all_or_nothing(prices.cost, job.feedback.part(1, 1)).skims[:, LEAST]
    return total
