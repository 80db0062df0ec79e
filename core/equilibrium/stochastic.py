"""Stochastic user equilibrium: the flows that a logit loading gives at the costs of those flows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.method import ALL_OR_NOTHING, LEAST, LOGSUM, SELECTED, Loaded, Method
from ..network.costs import Costs, Weights, log_load, price
from .accelerator import Accelerator, Point
from .delay import Delay
from .progress import Convergence


@dataclass
class Congestion:
    """How flow sets costs: through ``delay``, and through the load per train, which is ``per_train`` × flow."""

    loader: Loader
    classes: Sequence[Weights]
    delay: Delay
    per_train: np.ndarray  # [segment] headway / period, over the load at which crowding starts
    selected: np.ndarray | None = None
    measures: np.ndarray | None = None

    def __post_init__(self) -> None:
        graph = self.loader.graph
        self.free = [replace(costs, crowding=0 * costs.crowding) for costs in (price(graph, w) for w in self.classes)]
        self._weights = [(w.on_segments(graph, "ride"), w.on_segments(graph, "crowding")) for w in self.classes]

    def costs(self, flow: np.ndarray) -> list[Costs]:
        graph = self.loader.graph
        on_arcs, delay = graph.on_arcs, self.delay.at(flow)
        crowding = log_load(graph.network.on_track(flow) * self.per_train)
        return [
            replace(
                free,
                base=free.base + on_arcs(ride * delay),
                crowding=on_arcs(crowd * crowding),
                segment=free.segment + ride * delay,
            )
            for free, (ride, crowd) in zip(self.free, self._weights)
        ]

    def solve(self, watch: Convergence, averaging: bool = False) -> Loaded:
        """``averaging`` asks for the method of successive averages, which is slow, as a baseline."""
        loader, graph = self.loader, self.loader.graph
        state = _packed(loader.load_or_advise(self.free, watch.quiet, self.selected))
        accelerator = Accelerator()
        while True:
            flow = graph.on_segments(state[: graph.arc_count])
            # Each pair's arcs are those at free flow, or the loading would jump and never settle.
            loaded = loader.load(self.costs(flow), watch.quiet, selected=self.selected, frozen=self.free)
            change = _packed(loaded) - state
            residual = graph.on_segments(change[: graph.arc_count])
            if watch.finished(np.abs(residual).sum() / np.abs(flow).sum() if flow.any() else 0.0):
                break
            if averaging or not loader.method.loading.logit:
                state = state + change / (len(watch.gaps) + 1)
            else:
                point = Point(state, change, self.delay.pooled(flow), self.delay.pooled(residual))
                state = accelerator.next(point, self._sensitivity(point.flow))
        if self.measures is not None:
            measures = graph.delayed(self.measures, self.delay.at(flow))
            loaded = loader.load(
                self.costs(flow), watch.quiet, selected=self.selected, frozen=self.free, measures=measures
            )
        if state.min(initial=0.0) >= -1e-9 * state.max(initial=0.0):  # else the loading is the last real flow
            stores = _carried(loaded)
            for store, values in zip(stores, np.split(np.maximum(state, 0.0), np.cumsum([len(s) for s in stores]))):
                store[:] = np.where(np.isnan(store), np.nan, values)
        return loaded

    def least_costs(self, flow: np.ndarray, feedback: Feedback) -> np.ndarray:
        """[pair] at these flows. A loading's own are those by which its rule picked the arcs."""
        method = Method("optimal-strategies") if self.loader.method.loading.platforms else ALL_OR_NOTHING
        return replace(self.loader, method=method).load(self.costs(flow), feedback).skims[:, LEAST]

    def objective(self, loaded: Loaded) -> float:
        """Sheffi and Powell's, which exists for one class without crowding and with θ per minute; else NaN."""
        method = self.loader.method
        plain_logit = method.loading.logit and not method.loading.platforms and not method.relative
        if len(self.classes) > 1 or self._weights[0][1].any() or not plain_logit or not self.free[0].theta:
            return np.nan
        delay, flow = (self.delay.weighted(self._weights[0][0]), self.loader.graph.on_segments(loaded.flow[:, 0]))
        logsums = np.nansum(self.loader.demand.trips[:, 0] * loaded.skims[:, LOGSUM])
        return float(np.sum(flow * delay.at(flow)) - delay.integral(flow) - logsums)

    def _sensitivity(self, flow: np.ndarray) -> np.ndarray:
        """[segment] roughly how fast its cost rises with its flow."""
        crowding = np.mean([crowd for _, crowd in self._weights], axis=0) / (2 * max(self.loader.crowding_offset, 1.0))
        return self.delay.with_slopes(flow)[1][:-1] + crowding * self.per_train / np.maximum(flow * self.per_train, 1.0)


def _carried(loaded: Loaded) -> list[np.ndarray]:
    """Views of what is averaged from step to step. Each pair's selected share goes with the flows, so they agree."""
    shares = [loaded.skims[:, SELECTED]] if len(loaded.selected_flow) else []
    return [loaded.flow[:, 0], loaded.selected_flow[:, 0], loaded.onward[:, 0], *shares]


def _packed(loaded: Loaded) -> np.ndarray:
    return np.nan_to_num(np.concatenate(_carried(loaded)))
