"""Full vehicles (Cepeda, Cominetti and Florian 2006): a service that is filling up seems to come less often.

Near capacity a few riders more can double a wait, so averaging whole loadings swings for hundreds of iterations. Here
the destinations take turns in parts, and the frequencies follow each part's step.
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
from ..jit import lane_kernel
from ..lanes import WIDTH, load, maximum, splat, total
from ..network.costs import Costs
from .progress import Convergence

MAX_DESTINATION_OFFERS = 250_000_000  # the optimal rule's gap needs the flow on each offer to each destination
_PARTS = 16
# What the divisor of the step gains in an iteration. Logit flows are smooth, so it can follow whether the gap falls.
_STEADY, _FALLING, _RISING = 0.5, 0.1, 0.9
_BRAKE = 3.0  # divides the step while only the lag between the parts, which goes with it, keeps the gap up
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
    """One class's trips to some of the destinations, and their flows so far."""

    pairs: np.ndarray
    job: Job
    groups: Groups
    loaded: Loaded
    boardings: np.ndarray  # [group, offer, lane]; empty under logit


@dataclass
class _Excess:
    """How the flows of some parts differ from a new loading."""

    riders: np.ndarray  # [hop] more in the loading
    spent: float = 0.0  # the cost of the flows
    best: float = 0.0  # and of the best strategies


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
        self._first, self._head = first - first[0], graph.arcs.head.astype(np.intp)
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
        factor = frequency_factor(np.maximum(b, 0.0), aboard, self.room, self.beta)[self._head[self._offers]]
        frequency[self._offers] = np.maximum(factor * stated, np.minimum(stated * (1 - _FULL**self.beta), 1 / _LONGEST))
        return frequency

    def solve(self, watch: Convergence, measures: np.ndarray | None = None) -> Loaded:
        """The skims are those of the strategies at the last frequencies."""
        self._held, parts = None, self._parts(watch.quiet)
        b, v = self._on_hops(self._total(parts).flow[:, 0])
        divisor, renewal, lagging = 1.5, _SETTLED, False
        while True:
            step, excess = 1 / divisor / (_BRAKE if lagging else 1.0), _Excess(np.zeros(len(v)))
            for part in parts:
                loaded, boardings, (more_b, more_v) = self._judge(part, self.frequencies(b, v), excess, watch.quiet)
                b, v = b + step * more_b, v + step * more_v
                for old, new in zip((*part.loaded, part.boardings), (*loaded, boardings)):
                    new -= old
                    new *= step
                    old += new
            gap, frequency = self._gap(excess, v), self.frequencies(b, v)
            lagging = gap <= watch.target and not self.optimal
            if gap <= watch.target or len(watch.gaps) + 1 >= watch.max_iterations:
                # The parts were judged at different frequencies, so only a loading of all can confirm the gap.
                excess = _Excess(np.zeros(len(v)))
                for part in parts:
                    self._judge(part, frequency, excess, watch.quiet)
                gap = self._gap(excess, v)
            if watch.finished(gap):
                break
            divisor += _STEADY if self.optimal else _FALLING if watch.gaps[-1] == min(watch.gaps[-2:]) else _RISING
            if not self.optimal and (gap < renewal or (self._held is None and len(watch.gaps) >= _SETTLING)):
                self._held, renewal = frequency, min(gap, renewal) / 10
        whole = self._total(parts, measures)
        for part in parts:
            prices = self.loader.prices(part.job.costs.theta, part.job.costs.base, None, measures)
            job = replace(part.job, prices=prices, onward=False)
            skims = self._load(job, part.groups, frequency, watch.quiet)[0].skims
            skims[:, SELECTED] = part.loaded.skims[:, SELECTED]
            whole.skims[part.pairs] += part.job.costs.share * skims
        return whole

    def _parts(self, feedback: Feedback) -> list[_Part]:
        """With their flows at the timetable's frequencies."""
        loader, parts = self.loader, []
        destinations, position = np.unique(loader.demand.destination, return_inverse=True)
        count = min(_PARTS, len(destinations))
        if len(destinations) > _PARTS * WIDTH:  # whole pairs of groups leave few lanes or threads idle
            count = -(-len(destinations) // (2 * WIDTH * round(len(destinations) / (2 * WIDTH * _PARTS))))
        for part in range(count):
            pairs = np.flatnonzero(position % count == part)
            demand = loader.demand.take(pairs)
            groups = Groups.of(loader.graph, demand, loader.method.relative and not self.optimal)
            for costs in self.classes:
                prices = loader.prices(costs.theta, costs.base, self.selected)
                job = Job(
                    loader.graph, demand, loader.method, costs, 1.0, prices, loader.threads, feedback, loader.onward
                )
                parts.append(_Part(pairs, job, groups, *self._load(job, groups, loader.graph.frequency, feedback)))
        return parts

    def _load(self, job: Job, groups: Groups, frequency: np.ndarray, feedback: Feedback) -> tuple[Loaded, np.ndarray]:
        costs = replace(job.costs, waiting=replace(job.costs.waiting, frequency=frequency))
        boardings = np.zeros((len(groups) if self.optimal else 0, self._offers.stop - self._offers.start, WIDTH))
        job = replace(job, costs=costs, feedback=feedback)
        return strategies.load_groups(job, groups, self._sweeps, boardings, self._held), boardings

    def _total(self, parts: list[_Part], measures: np.ndarray | None = None) -> Loaded:
        loader = self.loader
        prices = loader.prices(1.0, np.zeros(0), self.selected, measures)
        whole = Loaded.zeros(loader.graph, loader.demand, prices, onward=loader.onward)
        whole.skims[:] = 0.0
        for part in parts:
            whole.add_flows(part.loaded, part.job.costs.share)
        return whole

    def _on_hops(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """b and v."""
        count = len(self.room)
        return (
            np.bincount(self._head[self._offers], flow[self._offers], count),
            np.bincount(self._head, flow, count)[:count],
        )

    def _judge(
        self, part: _Part, frequency: np.ndarray, excess: _Excess, feedback: Feedback
    ) -> tuple[Loaded, np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """Load a part anew, and add to ``excess``. Also gives what b and v would gain from a whole step."""
        costs, flow = part.job.costs, part.loaded.flow[:, 0]
        loaded, boardings = self._load(part.job, part.groups, frequency, feedback)
        gains = self._on_hops(costs.share * (loaded.flow[:, 0] - flow))
        excess.riders += gains[1]
        if self.optimal:
            felt = (frequency * costs.waiting.appeal)[self._offers]
            waits = sum(_waits(self._first, felt, own) for own in part.boardings)
            excess.spent += costs.share * float(np.sum(costs.base * flow) + costs.waiting.weight / 2 * waits)
            excess.best += costs.share * float(np.nansum(part.job.demand.trips[:, 0] * loaded.skims[:, LEAST]))
        return loaded, boardings, gains

    def _gap(self, excess: _Excess, v: np.ndarray) -> float:
        """The paper's, or under logit the sum of |loading − flow| over that of the flows, by hop."""
        if self.optimal:
            return excess.spent / excess.best - 1 if excess.best > 0 else 0.0
        return float(np.abs(excess.riders).sum() / v.sum()) if v.any() else 0.0


@lane_kernel
def _waits(first: np.ndarray, frequency: np.ndarray, boardings: np.ndarray) -> float:
    """The wait at a platform is that of the offer with the most riders for its frequency."""
    waits = splat(0.0)
    for platform in range(len(first) - 1):
        longest = splat(0.0)
        for offer in range(first[platform], first[platform + 1]):
            longest = maximum(load(boardings, offer) * (1.0 / frequency[offer]), longest)
        waits = waits + longest
    return total(waits)
