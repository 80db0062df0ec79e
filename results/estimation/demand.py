"""An estimated demand: its tables and numbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...common.wording import counted
from ...core.estimation.contradictions import Contradiction, contradictions
from ...core.estimation.counts import ENTRY, SEGMENT, Counts
from ...core.estimation.problem import Estimate, Problem
from ...core.fit import fit
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.demand.pairs import ASSIGNED, REASONS, Pairs
from ..assignment.flows import flow_table

CAUTION = (
    "Counts cannot determine a matrix. Very different matrices give the same counts, so a good fit does not show that "
    "this one is right: which origins go with which destinations comes mostly from the prior."
)
_BETA_SOURCES = {"counts": "fitted to the counts on segments", "mean time": "set by MEAN_TIME", "assumed": "assumed"}


def moved(trips: np.ndarray, before: np.ndarray) -> float:
    """The share of the trips that are in other pairs, once both matrices have the same total."""
    return float(np.abs(trips / trips.sum() - before / before.sum()).sum() / 2) if trips.any() and before.any() else 0.0


@dataclass
class EstimatedDemand:
    """The problem's pairs are those of ``pairs`` whose ``reason`` is `ASSIGNED`."""

    study: Study
    pairs: Pairs
    reason: np.ndarray  # [pair] a position in `REASONS`
    counts: Counts
    problem: Problem
    estimate: Estimate
    hidden: np.ndarray  # the counts that a second fit left out
    held_out: np.ndarray  # what it assigns to them

    @property
    def trips(self) -> np.ndarray:
        """[pair of the problem]"""
        return self.estimate.fitted.matrix.trips

    @property
    def assigned(self) -> np.ndarray:
        """[count]"""
        return self.estimate.fitted.matrix.assigned

    @cached_property
    def kept(self) -> np.ndarray:
        """[pair] the prior's trips that have no route, and so stay as they are."""
        return self.estimate.factor * self.pairs.trips[:, 0] * (self.reason != ASSIGNED)

    def mean_time(self, trips: np.ndarray) -> float:
        return float((trips * self.problem.time).sum() / trips.sum()) if trips.any() else np.nan

    @cached_property
    def contradictions(self) -> list[Contradiction]:
        tables, demand = self.study.tables, self.problem.shares.loader.demand
        network, used = tables.network, self.estimate.prior.trips > 0
        ends = [demand.origin[used], demand.destination[used]]
        if network.connectors is not None:
            ends = [network.connectors.station] * 2
        starts, stops = (np.bincount(end, minlength=network.station_count) > 0 for end in ends)
        return contradictions(network, tables.row, self.counts, starts, stops)

    def count_name(self, position: int) -> str:
        tables, kind, site = self.study.tables, self.counts.kind[position], self.counts.site[position]
        names = tables.stations.names
        if kind != SEGMENT:
            return f"{'entries' if kind == ENTRY else 'exits'} at {names[site]}"
        own = np.flatnonzero(tables.row == site)
        ends = (" to " if len(own) == 1 else " and ").join(
            names[[tables.network.tail[own[0]], tables.network.head[own[0]]]]
        )
        line = tables.lines.texts[tables.network.line[own[0]]] if len(tables.lines) else ""
        return f"link_id {tables.link_ids[site]} ({ends}{line and ', ' + line})"

    def sentences(self) -> list[str]:
        estimate, segments = self.estimate, int((self.counts.fitted & (self.counts.kind == SEGMENT)).sum())
        found = [
            f"Estimated {self.trips.sum():,.0f} trips in {counted(np.count_nonzero(self.trips), 'pair')}, from "
            f"{counted(segments, 'count')} on segments and {int(self.counts.fitted.sum()) - segments:,} at gates."
        ]
        if estimate.gravity is not None:
            found.append(
                f"The prior is a gravity model: trips fall off as exp(−β × logsum), with β {estimate.gravity.beta:.3g} "
                f"per minute, {_BETA_SOURCES[estimate.gravity.source]}."
            )
        elif estimate.factor != 1:
            found.append(f"The prior was first multiplied by {estimate.factor:.4g}.")
        walked, unridden = self.trips @ (1 - self.problem.riding), np.count_nonzero(self.problem.riding == 0)
        if walked >= 0.5:
            found.append(f"Of the trips, {walked:,.0f} are walks all the way. No count sees those.")
        if unridden and estimate.gravity is not None:
            found.append(
                f"Everyone would walk in {counted(unridden, 'pair')}. No count sees those, so they get no trips."
            )
        empty = self._empty_pairs()
        if empty:
            found.append(
                f"Between the places that the prior uses, it has no trips for {counted(empty, 'pair')}. Those stay "
                "empty whatever the counts; EMPTY_PAIRS opens them."
            )
        return [*found, CAUTION]

    def _empty_pairs(self) -> int:
        if self.problem.prior is None or self.study.run["empty_pairs"]:
            return 0
        demand = self.pairs.demand
        used = demand.trips[:, 0] > 0
        origins, destinations = np.unique(demand.origin[used]), np.unique(demand.destination[used])
        return len(origins) * len(destinations) - len(np.intersect1d(origins, destinations)) - int(used.sum())

    def numbers(self) -> dict[str, Any]:
        segments, value, estimate = self.counts.kind == SEGMENT, self.counts.value, self.estimate
        scored = segments if segments.any() else ~segments
        return {
            "trips_assigned": float(self.trips.sum()),
            "trips_unassigned": float(self.kept.sum()),
            "r2": fit(self.assigned[scored], value[scored]).r2,
            "r2_before": fit(estimate.prior.assigned[scored], value[scored]).r2,
            "r2_held_out": fit(self.held_out, value[self.hidden]).r2,
            "beta": np.nan if estimate.gravity is None else estimate.gravity.beta,
            "loadings": self.problem.shares.passes + 1,
            "converged": estimate.fitted.converged,
        }

    def demand(self) -> Table:
        trips, prior = self.kept.copy(), self.kept.copy()
        trips[self.reason == ASSIGNED], prior[self.reason == ASSIGNED] = self.trips, self.estimate.prior.trips
        rows = np.flatnonzero((trips > 0) | (prior > 0))
        return self._table(rows, "od", trips=trips[rows], prior=prior[rows])

    def unassigned(self) -> Table:
        rows = np.flatnonzero(self.kept)
        return self._table(
            rows, "unassigned", trips=self.kept[rows], reason=np.array(REASONS, object)[self.reason[rows]]
        )

    def segment_flows(self) -> list[np.ndarray]:
        """[segment] those of the estimate, and of the prior."""
        matrices = self.estimate.fitted.matrix, self.estimate.prior
        return [self.study.graph.on_segments(matrix.loaded.flow[:, 0]) for matrix in matrices]

    def flows(self, cost: np.ndarray) -> Table:
        flow, before = self.segment_flows()
        return flow_table(self.study.tables, {"flow": flow, "cost": cost, "prior_flow": before})

    def _table(self, rows: np.ndarray, name: str, **columns: np.ndarray) -> Table:
        pairs = self.pairs
        ends = {"origin": pairs.ids[pairs.origin[rows]], "destination": pairs.ids[pairs.destination[rows]]}
        return Table(pd.DataFrame({**ends, **columns}, copy=False), name=name)
