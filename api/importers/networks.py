"""Importing a network from TNTP, GMNS or OpenStreetMap."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.wording import counted_ids
from ...formats import wkb
from ...formats.crs import parse
from ...formats.gmns.network import Options, gmns_layers
from ...formats.osm.sources import download, read_file
from ...formats.osm.streets import street_layers
from ...formats.read import read_table
from ...formats.table import Table
from ...formats.tntp import files
from ...formats.tntp.network import tntp_layers
from ...inputs.columns import Columns
from ...inputs.importers.gmns import read_folder
from ...inputs.labels import Labels
from ...inputs.network.geometry import point_shapes
from ...inputs.network.stations import read_stations
from ...inputs.run import Run
from ...spec import common
from ...spec.algorithms.imports import GMNS, OSM, TNTP
from ..function import Outputs, algorithm
from .package import package_outputs


@algorithm(GMNS)
def importgmns(run: Run) -> Outputs:
    options = Options(*(run[name] for name in Options._fields))
    return package_outputs(run, **gmns_layers(read_folder(run), options, run))


@algorithm(OSM)
def importosm(run: Run) -> Outputs:
    if sum(map(run.has, ("input", "place", "extent"))) != 1:
        raise InputError("Give exactly one of INPUT, PLACE and EXTENT.")
    if run.has("input"):
        extract = read_file(Path(run["input"]), run["network_type"], run)
    else:
        run.info("Downloading from OpenStreetMap.")
        servers = {name: run[name] for name in ("overpass_url", "nominatim_url") if run.has(name)}
        extract = download(run["place"], run["extent"], run["network_type"], servers, run)
    run.step(0.5)
    layers = street_layers(extract, run["largest_part"], run)
    run.info("Data © OpenStreetMap contributors, under the Open Database License.")
    return package_outputs(run, **layers)


@algorithm(TNTP)
def importtntp(run: Run) -> Outputs:
    path = files.network_file(Path(run["input"]))
    trips, nodes = (Path(run[f"{k}s"]) if run.has(f"{k}s") else files.beside(path, k) for k in ("trip", "node"))
    units = {name: run[f"{name}_unit"] for name in ("length", "time")}
    layers = tntp_layers(path, trips, units, {name: run[f"{name}_weight"] for name in ("toll", "distance")}, run)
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
        run.warn(f"{path.name} has no position for {counted_ids(missing, 'node')}.")
    stations.geometry, stations.crs = point_shapes(xy), parse(run["crs"]).srs if run.has("crs") else crs
    if stations.geometry is not None:
        ends = np.searchsorted(ids, lines.frame[["from_station", "to_station"]].to_numpy().T)
        lines.geometry, lines.crs = wkb.straight_lines(*xy[ends]), stations.crs
