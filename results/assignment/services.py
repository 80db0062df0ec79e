"""Boardings, alightings and loads at each call of each service."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.network.arrays import NONE
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.equilibrium.capacities import hop_capacities
from ...inputs.network.lines import NetworkTables
from ...inputs.network.services import Calls
from .line_runs import line_runs


def line_calls(tables: NetworkTables) -> Calls:
    """Without services, each run of a line stands for one."""
    network, names = tables.network, tables.stations.names
    rows: list[tuple[str, int, int, int, int]] = []
    taken: Counter[str] = Counter()
    for run in line_runs(tables, np.arange(network.segment_count), -network.headway, {}):
        stations = [network.tail[run[0]], *network.head[run]]
        name = f"{tables.lines.texts[network.line[run[0]]]}: {names[stations[0]]} to {names[stations[-1]]}"
        taken[name] += 1
        name += f" ({taken[name]})" if taken[name] > 1 else ""
        rows += [(name, k, *call) for k, call in enumerate(zip(stations, [NONE, *run], [*run, NONE]), 1)]
    service, *numbers = zip(*rows)
    capacity, no_row = np.full(len(rows), np.nan), np.full(len(rows), NONE)
    return Calls._make([np.array(service, dtype=object), *map(np.array, numbers), capacity, no_row])


def service_flows(study: Study, arc_flow: np.ndarray, extra: Mapping[str, np.ndarray] | None = None) -> Table | None:
    """``extra`` are further columns, by the hop that leaves the call."""
    tables, graph = study.tables, study.graph
    if not len(tables.lines):
        study.run.warn(f"There are no SERVICE_FLOWS, because {tables.columns.name} has no line column.")
        return None
    calls = tables.calls or line_calls(tables)
    boardings, flow, alightings = (np.append(values, 0.0) for values in graph.on_hops(arc_flow))
    segment = graph.hop_segment[np.where(calls.leaving == NONE, calls.arriving, calls.leaving)]
    frame = pd.DataFrame(
        {
            "service": calls.service,
            "line": tables.line_names[segment],
            "sequence": calls.sequence,
            "station": tables.stations.index.values[calls.station],
            "boardings": boardings[calls.leaving],
            "alightings": alightings[calls.arriving],
            "flow": flow[calls.leaving],
        }
    )
    room = hop_capacities(study)
    aboard = flow[:-1] if tables.calls else tables.network.on_track(flow[:-1])
    columns = {**({} if np.isnan(room).all() else {"load_factor": aboard / room}), **(extra or {})}
    for name, values in columns.items():
        frame[name] = np.append(values, np.nan)[calls.leaving]
    return Table(frame, name="service_flows")
