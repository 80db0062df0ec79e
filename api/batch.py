"""Many demands on one network. A pair's route shares do not depend on its trips, so they are found once."""

from __future__ import annotations

from ..inputs.assignment.study import Study
from ..inputs.demand.batch import read_layers
from ..inputs.demand.pairs import ASSIGNED, stack_pairs
from ..inputs.run import Run
from ..results.assignment.batch import Batch
from ..results.assignment.flows import Assignment
from ..spec.algorithms.assignment import BATCH
from .assignment import assign
from .function import Outputs, algorithm


@algorithm(BATCH)
def batch(run: Run) -> Outputs:
    study = Study.read(run)
    layers = read_layers(run, study.tables.places.index)
    readable = [layer.pairs for layer in layers if layer.pairs is not None]
    results = Batch(
        run, layers, assign(study, run["loading"], run.part(0.2, 0.95), stack_pairs(readable)) if readable else []
    )
    return {
        "output": results.flows,
        "summary": results.summary,
        "station_flows": lambda: results.stacked(Assignment.station_flows),
        "skims": lambda: results.stacked(lambda result: result.skims().take(result.trips > 0)),
        "unassigned": lambda: results.stacked(Assignment.unassigned),
        "transfer_flows": lambda: results.stacked(Assignment.transfer_flows),
        "turn_flows": lambda: results.stacked(Assignment.turn_flows),
        "report": results.report,
        "trips_assigned": results.totals[ASSIGNED],
        "trips_unassigned": results.totals[1:].sum(),
        "layers_done": len(results.done),
        "layers_failed": len(layers) - len(results.done),
    }
