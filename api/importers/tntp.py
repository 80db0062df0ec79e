"""Importing a TNTP network."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...common.wording import counted, listing
from ...formats import wkb
from ...formats.crs import parse
from ...formats.read import read_table
from ...formats.table import Table
from ...formats.tntp import files
from ...formats.tntp.network import read_network
from ...inputs.columns import Columns
from ...inputs.labels import Labels
from ...inputs.network.geometry import point_shapes
from ...inputs.network.stations import read_stations
from ...inputs.run import Run
from ...spec import common
from ...spec.algorithms.imports import TNTP
from ..function import Outputs, algorithm
from .package import package_outputs


@algorithm(TNTP)
def importtntp(run: Run) -> Outputs:
    path = files.network_file(Path(run["input"]))
    trips, nodes = (Path(run[f"{k}s"]) if run.has(f"{k}s") else files.beside(path, k) for k in ("trip", "node"))
    units = {name: run[f"{name}_unit"] for name in ("length", "time")}
    layers = read_network(path, trips, units, {name: run[f"{name}_weight"] for name in ("toll", "distance")}, run)
    if nodes:
        _place(run, nodes, layers["stations"], layers["lines"])
    else:
        run.info("There is no nodes file, so the layers have no geometry.")
    return package_outputs(run, **layers)


def _place(run: Run, path: Path, stations: Table, lines: Table) -> None:
    """Give the layers their geometry, from a nodes file or any point layer."""
    own = path.suffix.lower() in (".tntp", ".txt", ".dat")
    table = files.read_nodes(path) if own else read_table(path, headers=("node", "id", "x", "y"))
    columns, ids = Columns(table, common.STATIONS, {}), stations.frame["station_id"]
    nodes = read_stations(columns)
    columns.check()
    known, crs = nodes.positions
    xy = np.vstack([known, [np.nan, np.nan]])[nodes.index.locate(Labels.of(ids))]
    missing = ids[np.isnan(xy).any(axis=1)]
    if len(missing):
        run.warn(f"{path.name} has no position for {counted(len(missing), 'node')} ({listing(missing)}).")
    stations.geometry, stations.crs = point_shapes(xy), parse(run["crs"]).srs if run.has("crs") else crs
    if stations.geometry is not None:
        ends = np.searchsorted(ids, lines.frame[["from_station", "to_station"]].to_numpy().T)
        lines.geometry, lines.crs = wkb.straight_lines(*xy[ends]), stations.crs
