"""Importing a network in the General Modeling Network Specification."""

from __future__ import annotations

from ...formats.gmns.network import Options, network_layers
from ...inputs.importers.gmns import read_folder
from ...inputs.run import Run
from ...spec.algorithms.imports import GMNS
from ..function import Outputs, algorithm
from .package import package_outputs


@algorithm(GMNS)
def importgmns(run: Run) -> Outputs:
    options = Options(*(run[name] for name in Options._fields))
    return package_outputs(run, **network_layers(read_folder(run), options, run))
