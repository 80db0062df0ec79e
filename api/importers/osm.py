"""Importing streets from OpenStreetMap."""

from __future__ import annotations

from pathlib import Path

from ...common.errors import InputError
from ...formats.osm.sources import download, read_file
from ...formats.osm.streets import network_layers
from ...inputs.run import Run
from ...spec.algorithms.imports import OSM
from ..function import Outputs, algorithm
from .package import package_outputs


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
    layers = network_layers(extract, run["largest_part"], run)
    run.info("Data © OpenStreetMap contributors, under the Open Database License.")
    return package_outputs(run, **layers)
