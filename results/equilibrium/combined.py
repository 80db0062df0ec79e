"""The tables of the combined model: flows by mode on each network, and trips by mode."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.assignment.method import Loaded
from ...core.equilibrium.combined import Solution
from ...core.network.graph import Graph
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.equilibrium.modes import Mode
from ...inputs.equilibrium.region import Region
from ...inputs.labels import Index
from ..assignment.flows import flow_table
from ..assignment.movements import turn_flows


def road_flows(region: Region, solution: Solution) -> dict[str, np.ndarray]:
    """The columns of the road's flows: the total, and one for each mode."""
    on_road = np.array([mode.on_road for mode in region.modes])
    return _flow_columns(region.road.graph, solution.arc_flow, _column_names(region.classes, region.modes)[on_road])


def road_turns(study: Study, solution: Solution) -> Table:
    none = np.zeros((0, 1))
    return turn_flows(study, Loaded(solution.arc_flow.sum(axis=1, keepdims=True), none, none, none), 0)


def rail_flows(region: Region, solution: Solution) -> Table | None:
    rail, by_rail = region.rail, np.array([not mode.on_road for mode in region.modes])
    if rail is None or not by_rail.any():
        return None
    vehicles = np.array([mode.vehicles for mode in region.modes])[by_rail, None, None]
    arc_flow = rail.flows(np.concatenate(solution.trips)[by_rail] * vehicles)
    by_mode = _flow_columns(rail.graph, arc_flow, _column_names(region.classes, region.modes)[by_rail])
    return flow_table(rail.tables, {"flow": by_mode["flow"], "cost": rail.costs.segment, **by_mode})


def mode_trips(region: Region, solution: Solution) -> Table:
    zones, ids = region.zones, region.ids
    available = np.concatenate([market.fixed > -np.inf for market in region.markets])
    parts = []
    for mode, open_, trips in zip(region.modes, available, np.concatenate(solution.trips)):
        access = region.road if mode.on_road or region.rail is None else region.rail
        i, j = np.nonzero(open_ & np.outer(zones.productions[mode.group] > 0, zones.attractions[mode.group] > 0))
        time = (solution.road_time if mode.on_road else access.time)[i, j]
        group = region.classes.texts[mode.group] or None
        named = {"origin": ids[i], "destination": ids[j], "class": group, "mode": mode.name}
        parts.append(pd.DataFrame({**named, "trips": trips[i, j], "time": time, "distance": access.distance[i, j]}))
    return Table(pd.concat([part for part in parts if len(part)], ignore_index=True), name="mode_trips")


def _column_names(classes: Index, modes: list[Mode]) -> np.ndarray:
    """flow_bus; or flow_cargo_rail, where two classes have a mode of one name."""
    names, columns = [mode.name.lower() for mode in modes], []
    for mode, name in zip(modes, names):
        group = [] if names.count(name) == 1 and name != "capacity" else [classes.texts[mode.group]]
        columns.append("_".join(["flow", *group, *mode.name.split()]))
    return np.array(columns)


def _flow_columns(graph: Graph, arc_flow: np.ndarray, names: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "flow": graph.on_segments(arc_flow.sum(axis=1)),
        **{str(n): graph.on_segments(f) for n, f in zip(names, arc_flow.T)},
    }
