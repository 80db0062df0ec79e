"""Full vehicles (Cepeda, Cominetti and Florian 2006): a service that is filling up seems to come less often.

Near capacity a few riders more can double a wait, so averaging whole loadings swings for hundreds of iterations. Here
the destinations take turns in groups, and the frequencies follow each group's step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ..assignment.loader import Loader
from ..assignment.method import LEAST, SELECTED, Job, Loaded
from ..assignment.rules import strategies
from ..assignment.rules.strategy_sweeps import Groups, Sweeps
from ..lanes import WIDTH
from ..network.costs import Costs
from .progress import Convergence

MAX_DESTINATION_OFFERS = 250_000_000  # the optimal rule's gap needs the flow on each offer to each destination
_PARTS = 16
# What the divisor of the step gains in an iteration. Logit flows are smooth, so it can follow whether the gap falls.
_STEADY, _FALLING, _RISING = 0.5, 0.1, 0.9
_FULL = 0.98  # of the room left; from here on, the frequency is at its floor
_OVERLOAD = 0.1  # each such share beyond capacity adds the floor's wait once more
_LONGEST = 999.0  # minutes between vehicles, where the overload is so large that it would say more
# Under logit an arc comes and goes as two labels cross, and the flows would jump for ever. So the labels are held
# once the gap is this small, or after so many iterations, and renewed only when the gap has fallen tenfold.
_SETTLED, _SETTLING = 0.01, 30


def frequency_factor(b: np.ndarray, v: np.ndarray, room: np.ndarray, beta: float) -> np.ndarray:
    """1 − (b / (K − v + b))^β and its floor, where b board and v ride on."""
    filled = np.divide(b, room - v + b, out=np.ones(len(b)), where=v < room)
    return (1.0 - np.minimum(filled, _FULL) ** beta) / (1.0 + np.maximum(v / room - 1.0, 0.0) / _OVERLOAD)


@dataclass
class _Part:
    """One class's trips to one group of destinations, and their flows so far."""

    pairs: np.ndarray
    job: Job
    groups: Groups
    loaded: Loaded
    boardings: np.ndarray  # [group, offer, lane]; empty under logit


@dataclass
class FullVehicles:
    """``room`` is K: by hop, the riders that fit in the period, which may be infinite."""

    loader: Loader
    classes: Sequence[Costs]
    room: np.ndarray
    beta: float
    selected: np.ndarray | None = None

    def __post_init__(self) -> None:
        graph, self.optimal = self.loader.graph, not self.loader.method.loading.logit
        first = graph.arcs.first[graph.platforms.start : graph.platforms.stop + 1].astype(np.int64)
        self._offers = slice(first[0], first[-1])
        self._starts = np.unique(first)[:-1] - first[0]  # a closure can leave a platform without offers
        shape = (graph.place_count if self.optimal else 0, first[-1] - first[0])
        if shape[0] * shape[1] * len(self.classes) > MAX_DESTINATION_OFFERS:
            raise InputError(
                f"{shape[0]:,} places by {shape[1]:,} departures are past the limit of {MAX_DESTINATION_OFFERS:,} for "
                "the optimal rule, all classes together. Merge zones, or use the logit rule."
            )
        self._sweeps = Sweeps(graph)
        self._held: np.ndarray | None = None

    def frequencies(self, b: np.ndarray, v: np.ndarray) -> np.ndarray:
        """[arc] as they seem at these flows."""
        graph = self.loader.graph
        frequency, stated = graph.frequency.copy(), graph.frequency[self._offers]
        aboard = v if graph.network.services else graph.network.on_track(v)  # twin rows share their vehicles
        factor = frequency_factor(np.maximum(b, 0.0), aboard, self.room, self.beta)[graph.arcs.head[self._offers]]
        frequency[self._offers] = np.maximum(factor * stated, np.minimum(stated * (1 - _FULL**self.beta), 1 / _LONGEST))
        return frequency

    def solve(self, watch: Convergence, measures: np.ndarray | None = None) -> Loaded:
        """The skims are those of the strategies at the last frequencies."""
        graph = self.loader.graph
        parts = self._parts(watch.quiet)
        b, v, _ = graph.on_hops(self._total(parts).flow[:, 0])
        divisor, renewal = 1.5, _SETTLED
        while True:
            step, spent, best, residual = 1 / divisor, 0.0, 0.0, np.zeros(graph.arc_count)
            for part in parts:
                frequency = self.frequencies(b, v)
                loaded, boardings = self._load(part.job, part.groups, frequency, watch.quiet)
                spent, best = spent + self._spent(part, frequency), best + self._best(part, loaded)
                change = part.job.costs.share * (loaded.flow[:, 0] - part.loaded.flow[:, 0])
                more_b, more_v, _ = graph.on_hops(step * change)
                b, v, residual = b + more_b, v + more_v, residual + change
                for old, new in zip((*part.loaded, part.boardings), (*loaded, boardings)):
                    old += step * (new - old)
            # The parts were judged at different frequencies, so only a loading of all can confirm the gap.
            gap, frequency = self._gap(spent, best, residual, v), self.frequencies(b, v)
            if gap <= watch.target or len(watch.gaps) + 1 >= watch.max_iterations:
                gap = self._exact_gap(parts, frequency, v, watch.quiet)
            if watch.finished(gap):
                break
            divisor += _STEADY if self.optimal else _FALLING if watch.gaps[-1] == min(watch.gaps[-2:]) else _RISING
            if not self.optimal and (gap < renewal or (self._held is None and len(watch.gaps) >= _SETTLING)):
                self._held, renewal = frequency, min(gap, renewal) / 10
        total = self._total(parts, measures)
        for part in parts:
            job = replace(
                part.job, prices=self.loader.prices(part.job.costs.theta, part.job.costs.base, None, measures)
            )
            skims = self._load(job, part.groups, frequency, watch.quiet)[0].skims
            skims[:, SELECTED] = part.loaded.skims[:, SELECTED]
            total.skims[part.pairs] += part.job.costs.share * skims
        return total

    def _parts(self, feedback: Feedback) -> list[_Part]:
        """With their flows at the timetable's frequencies."""
        loader, parts = self.loader, []
        destinations, position = np.unique(loader.demand.destination, return_inverse=True)
        size = WIDTH * max(round(len(destinations) / (WIDTH * _PARTS)), 1)  # so that few lanes are idle
        count = max(min(_PARTS, len(destinations)), -(-len(destinations) // size))
        for part in range(count):
            pairs = np.flatnonzero(position % count == part)
            demand = loader.demand.take(pairs)
            groups = Groups.of(loader.graph, demand, loader.method.relative and not self.optimal)
            for costs in self.classes:
                prices = loader.prices(costs.theta, costs.base, self.selected)
                job = Job(loader.graph, demand, loader.method, costs, 1.0, prices, loader.threads, feedback)
                parts.append(_Part(pairs, job, groups, *self._load(job, groups, loader.graph.frequency, feedback)))
        return parts

    def _load(self, job: Job, groups: Groups, frequency: np.ndarray, feedback: Feedback) -> tuple[Loaded, np.ndarray]:
        costs = replace(job.costs, waiting=replace(job.costs.waiting, frequency=frequency))
        boardings = np.zeros((len(groups) if self.optimal else 0, self._offers.stop - self._offers.start, WIDTH))
        job = replace(job, costs=costs, feedback=feedback)
        return strategies.load_groups(job, groups, self._sweeps, boardings, self._held), boardings

    def _total(self, parts: list[_Part], measures: np.ndarray | None = None) -> Loaded:
        loader = self.loader
        total = Loaded.zeros(loader.graph, loader.demand, loader.prices(1.0, np.zeros(0), self.selected, measures))
        total.skims[:] = 0.0
        for part in parts:
            total.add_flows(part.loaded, part.job.costs.share)
        return total

    def _spent(self, part: _Part, frequency: np.ndarray) -> float:
        """The cost of its flows. The wait at a platform is that of the offer with the most riders for its frequency."""
        costs = part.job.costs
        felt = (frequency * costs.waiting.appeal)[self._offers, None]
        waits = np.maximum.reduceat(part.boardings / felt, self._starts, axis=1).sum() if part.boardings.size else 0.0
        return costs.share * float(np.sum(costs.base * part.loaded.flow[:, 0]) + costs.waiting.weight / 2 * waits)

    def _best(self, part: _Part, loaded: Loaded) -> float:
        return part.job.costs.share * float(np.nansum(part.job.demand.trips[:, 0] * loaded.skims[:, LEAST]))

    def _gap(self, spent: float, best: float, residual: np.ndarray, v: np.ndarray) -> float:
        """The paper's, or under logit the sum of |loading − flow| over that of the flows, by hop."""
        if self.optimal:
            return spent / best - 1 if best > 0 else 0.0
        return float(np.abs(self.loader.graph.on_hops(residual)[1]).sum() / v.sum()) if v.any() else 0.0

    def _exact_gap(self, parts: list[_Part], frequency: np.ndarray, v: np.ndarray, feedback: Feedback) -> float:
        spent, best, residual = 0.0, 0.0, np.zeros(len(frequency))
        for part in parts:
            loaded = self._load(part.job, part.groups, frequency, feedback)[0]
            spent, best = spent + self._spent(part, frequency), best + self._best(part, loaded)
            residual += part.job.costs.share * (loaded.flow[:, 0] - part.loaded.flow[:, 0])
        return self._gap(spent, best, residual, v)
