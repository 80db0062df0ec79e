"""Assignment to a timetable."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..inputs.run import Run
from ..inputs.timetable.demand import read_demand
from ..inputs.timetable.study import TimetableStudy
from ..results.timetable.balance import Balance
from ..results.timetable.loads import Loads
from ..results.timetable.report import timetable_report
from ..results.timetable.skims import Skims
from ..spec.algorithms.timetable import ASSIGNMENT
from .function import Outputs, algorithm


@algorithm(ASSIGNMENT)
def timetable(run: Run) -> Outputs:
    study = TimetableStudy.read(run)
    capacity = study.table.capacity(run.get("vehicle_capacity", np.nan))
    demand = read_demand(run, study.tables.places.index, study.departures)
    loader = study.loader(demand, run["rule"] == "optimal", run.part(0.02, 0.1))
    loaded_at = 0.5 if run.wants("skims", "skims_omx") else 0.95
    loads = Loads(study, demand, loader, loader.load(run.part(0.1, loaded_at)), capacity)
    balance = Balance.of(study, demand, loads.loaded.served)
    balance.check()
    loads.tell_of_overloads()
    skims = cache(lambda: Skims.measure(study, demand, loader, run.part(loaded_at, 0.95)).table())
    return {
        "output": loads.flows,
        "trip_flows": loads.trip_flows,
        "station_flows": loads.station_flows,
        "skims": skims,
        "skims_omx": skims,
        "transfer_flows": loads.transfer_flows,
        "unassigned": balance.unassigned,
        "report": lambda: timetable_report(loads, balance),
        "trips_assigned": float(balance.totals[0]),
        "trips_unassigned": float(balance.totals[1:].sum()),
    }
