"""What a transit equilibrium adds to the outputs: longer waits, and the demand that does not fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...common.figures import measure, some, whole
from ...common.wording import listing
from ...core.equilibrium.transit import FullVehicles
from ...formats.table import Table
from ...inputs.network.geometry import point_shapes, station_positions
from ..assignment.flows import Assignment
from ..assignment.report import TOP, largest
from ..assignment.services import service_flows
from ..report.page import paragraph, section, table


@dataclass
class Crowds:
    result: Assignment
    problem: FullVehicles

    @cached_property
    def _flows(self) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.loader.graph.on_hops(self.result.arc_flow)[:2]

    @cached_property
    def headway(self) -> np.ndarray:
        """[hop] as it seems to those who wait; NaN where nobody may board."""
        graph = self.problem.loader.graph
        offers, headway = np.flatnonzero(graph.boarding), np.full(len(graph.hop_segment), np.nan)
        headway[graph.arcs.head[offers]] = 1 / self.problem.frequencies(*self._flows)[offers]
        return headway

    @cached_property
    def over_capacity(self) -> Table:
        """By station and line, those who board a vehicle that is already full."""
        tables, (b, v) = self.result.study.tables, self._flows
        network, segment = tables.network, self.problem.loader.graph.hop_segment
        excess = np.clip((v if network.services else network.on_track(v)) - self.problem.room, 0.0, b)
        keys = network.tail[segment] * network.line_count + network.line[segment]
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        trips, boardings = (np.bincount(which, values) for values in (excess, b))
        order = np.argsort(-trips, kind="stable")[: np.count_nonzero(trips > 1e-6 * boardings)]
        station = network.tail[segment[first[order]]]
        frame = {
            "station_id": tables.stations.index.values[station],
            "name": tables.stations.names[station],
            "line": tables.line_names[segment[first[order]]],
            "boardings": boardings[order],
            "over_capacity": trips[order],
        }
        xy, crs = station_positions(tables)
        shapes = point_shapes(xy)
        return Table(pd.DataFrame(frame), None if shapes is None else shapes[station], crs, "over_capacity")

    @property
    def total_over(self) -> float:
        return float(self.over_capacity.frame.over_capacity.sum())

    def warn(self) -> None:
        rows = self.over_capacity.frame
        if len(rows):
            places = (f"{name} on {line} ({trips:,.0f})" for name, line, trips in rows.iloc[:, [1, 2, 4]].to_numpy())
            self.result.study.run.warn(
                f"The demand does not fit: {some(self.total_over, 'rider')} board vehicles that are full, "
                f"at {listing(places, most=3)}. They stay in the flows, and the OVER_CAPACITY output lists them."
            )

    def service_flows(self) -> Table | None:
        return service_flows(self.result.study, self.result.arc_flow, {"effective_headway": self.headway})

    def section(self) -> str:
        tables, graph = self.result.study.tables, self.problem.loader.graph
        network, names = tables.network, tables.stations.names
        boardings = graph.on_segments(self.result.arc_flow * graph.boarding)
        seems = np.bincount(
            graph.hop_segment, 1 / np.where(self.headway > 0, self.headway, np.inf), network.segment_count
        )
        stated, seems = network.train_headway, np.divide(1.0, seems, out=np.zeros(len(seems)), where=seems > 0)
        rows = [
            (
                names[network.tail[s]],
                names[network.head[s]],
                str(tables.line_names[s] or ""),
                whole(boardings[s]),
                measure(stated[s]),
                measure(seems[s]),
            )
            for s in largest(boardings * (seems - stated))
        ]
        header = ("Station", "Towards", "Line", "Boardings", "Headway", "Seems like")
        worst = self.over_capacity.frame.iloc[:TOP, 1:].to_numpy()
        over = [(name, str(line), whole(boarding), whole(excess)) for name, line, boarding, excess in worst]
        return section("Where waits grow most", table(header, rows, bars=5)) + section(
            "Demand that does not fit",
            paragraph(f"{self.total_over:,.0f} riders board vehicles that are full." if over else "Everybody fits."),
            table(("Station", "Line", "Boardings", "Over capacity"), over, bars=3) if over else "",
        )
