"""Hwang eq. 2.10: the spread of tastes under which everyone's cheapest route gives the observed shares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import minimize_scalar

from ...common.feedback import Feedback
from ..network.costs import Weights
from ..network.ranks import EQUAL
from ..routes.choice import choice_shares
from .choices import Choices
from .estimate import Estimate, Key, weights_of
from .limits import nonnegative_minimum

_RIDGE = 1e-7  # spreads mass evenly over cells that the data cannot tell apart
_LEAST_SHARE = 0.002  # cells with less do not become classes
_GROUPS = 10  # of pairs, for the jackknife
_CHUNK = 20_000  # routes at a time
_SHARPNESS = (0.05, 300.0)  # the range searched for θ, in units of the attributes' spread


@dataclass
class Tastes(Estimate):
    names: Sequence[str] = ()  # the attributes: ride first
    cells: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # [cell, attribute] scaled weights
    mass: np.ndarray = field(default_factory=lambda: np.zeros(0))  # [cell]
    mean_error: np.ndarray = field(default_factory=lambda: np.zeros(0))  # [attribute] of the mean weight


def simplex_cells(attributes: int, cuts: int) -> np.ndarray:
    """[cell, attribute] the centres of equal cells: ``cuts``² triangles, or for two attributes 3 × ``cuts`` steps."""
    if attributes == 1:
        return np.ones((1, 1))
    if attributes == 2:
        first = (np.arange(3 * cuts) + 0.5) / (3 * cuts)
        return np.column_stack([first, 1 - first])
    corners = [
        (i + third / 3, j + third / 3) for third in (1, 2) for i in range(cuts) for j in range(cuts - i - third + 1)
    ]
    two = np.array(corners) / cuts
    return np.column_stack([two, 1 - two.sum(axis=1)])


def mean_loads(choices: Choices) -> np.ndarray:
    """[route] the mean load of its segments, and at least 1."""
    graph, arcs = choices.loader.graph, choices.routes.arcs
    segments = np.maximum(arcs.total(graph.segment >= 0), 1)
    return np.maximum(arcs.total(graph.on_arcs(graph.network.load)) / segments, 1.0)


def fit_tastes(
    choices: Choices,
    start: Weights,
    terms: Sequence[str],
    cobb_douglas: bool,
    cuts: int,
    weighted: bool,
    feedback: Feedback,
) -> Tastes:
    choices = choices.needing_alternatives("tastes")
    routes, ones = choices.routes, np.ones(len(choices.routes))
    terms, unidentified = choices.identified(start, terms)
    x = choices.attributes(start, terms)

    # ``slope`` turns a weight of an attribute as judged into a weight of a minute, at the mean route.
    judged, slope = x, np.ones(x.shape[1])
    if cobb_douglas:  # eq. 2.9
        shift = np.array([float(x[:, 0].min() <= 0), *[1.0] * len(terms)])
        judged, slope = np.log(x + shift), 1 / (np.average(x, axis=0, weights=routes.weight) + shift)
        if "crowding" in terms:  # the crowding term stands for the logarithm of the mean load already
            column = 1 + terms.index("crowding")
            judged[:, column], slope[column] = np.log(mean_loads(choices)), 1.0
    spread = np.maximum(np.sqrt(np.mean(choices.centred(judged, ones) ** 2, axis=0)), 1e-12)
    cells = simplex_cells(x.shape[1], cuts)
    weight = routes.by_pair(routes.weight) if weighted else ones
    moments = _moments(choices, judged / spread, cells, weight, feedback.part(0.0, 0.5))
    mass = _masses(moments.sum(axis=0))
    present = [group for group in moments if group.any()]
    means = np.array([_masses(moments.sum(axis=0) - group) @ cells for group in present if len(present) > 1])
    mean_error = means.std(axis=0) * np.sqrt(len(means) - 1) if len(means) else np.full(x.shape[1], np.nan)

    chosen = np.flatnonzero(mass >= min(_LEAST_SHARE, mass.max() / 2))
    shares, coefficients = mass[chosen] / mass[chosen].sum(), cells[chosen] * slope / spread
    observed, costs = choices.shares, coefficients @ x.T

    def misfit(log_sharpness: float) -> float:
        feedback.step(0.75)
        mixed = sum(
            share * choice_shares(routes, cost, np.exp(log_sharpness), False)[0] for share, cost in zip(shares, costs)
        )
        return float(weight @ (mixed - observed) ** 2)

    # A cell takes its cheapest route outright. A logit needs a θ, and gets the one that fits best.
    sharpness = np.exp(minimize_scalar(misfit, bounds=np.log(_SHARPNESS), method="bounded", options={"xatol": 0.05}).x)
    classes = [replace(weights_of(start, terms, sharpness * c), share=float(s)) for c, s in zip(coefficients, shares)]
    whole, residual = moments.sum(axis=0), np.append(mass, -1.0)
    rmse = float(np.sqrt(max(residual @ whole @ residual, 0.0) / weight.sum()))
    figures = {"RMSE of shares if each cell takes its cheapest route": rmse}
    errors: dict[Key, float] = dict.fromkeys(((term, None) for term in ("theta", *terms)), np.nan)
    names = ["ride", *terms]
    return Tastes(
        classes, errors, unidentified, figures=figures, names=names, cells=cells, mass=mass, mean_error=mean_error
    )


def _moments(choices: Choices, x: np.ndarray, cells: np.ndarray, weight: np.ndarray, feedback: Feedback) -> np.ndarray:
    """[group, cell + 1, cell + 1] the products of "this cell takes this route" and, last, the route's share."""
    pair, observed = choices.routes.pair, choices.shares
    order = np.unique(pair, return_inverse=True)[1]
    moments = np.zeros((_GROUPS, len(cells) + 1, len(cells) + 1))
    chunks = max(len(pair) // (_CHUNK * _GROUPS), 1) * _GROUPS
    for chunk in range(chunks):
        feedback.step(chunk / chunks)
        rows = np.flatnonzero(order % chunks == chunk)
        if len(rows):
            _, first, which = np.unique(pair[rows], return_index=True, return_inverse=True)
            cost = x[rows] @ cells.T
            takes = (cost <= np.minimum.reduceat(cost, first)[which] + EQUAL * np.abs(cost)).astype(float)
            data = np.column_stack([takes / np.add.reduceat(takes, first)[which], observed[rows]])
            moments[chunk % _GROUPS] += data.T @ (data * weight[rows, None])
    return moments


def _masses(moments: np.ndarray) -> np.ndarray:
    """Least squares over shares that are at least 0 and, by a stiff penalty, add up to 1."""
    scale = np.trace(moments) / len(moments)
    stiff = 1e3
    mass = nonnegative_minimum(
        moments[:-1, :-1] / scale + stiff + _RIDGE * np.eye(len(moments) - 1), moments[:-1, -1] / scale + stiff
    )
    _, alike = np.unique(np.round(moments[:-1] / scale, 10), axis=0, return_inverse=True)
    return (np.bincount(alike.ravel(), mass) / np.bincount(alike.ravel()))[alike.ravel()] / mass.sum()
