"""Travel times between all places, and what each reaches."""

from __future__ import annotations

from functools import cache

from ..common.errors import InputError
from ..core.assignment.method import clock_time
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import Pairs, all_pairs
from ..inputs.network.lines import NetworkTables
from ..inputs.run import Run
from ..inputs.timetable.demand import TimedDemand, read_window
from ..inputs.timetable.study import TimetableStudy
from ..inputs.zones.opportunities import Opportunities, read_opportunities
from ..results.assignment.skims import count_unreachable, skim_table
from ..results.timetable.skims import Skims
from ..results.zones.access import access_table, reach_table
from ..spec.algorithms.zones import SKIM
from ..spec.loadings import LOADINGS
from .function import Outputs, algorithm

_WINDOW = ("start_time", "end_time")


@algorithm(SKIM)
def skim(run: Run) -> Outputs:
    return _on_timetable(run) if _wants_timetable(run) else _on_lines(run)


def _wants_timetable(run: Run) -> bool:
    """A network file may have both. Its timetable is then used only for a window that is asked for."""
    if not run.has("lines") and not run.has("timetable"):
        raise InputError("LINES is required, or else TIMETABLE.")
    if not run.has("timetable"):
        if any(run[name] != SKIM.parameters[name.upper()].default for name in _WINDOW):
            run.warn("START_TIME and END_TIME have no effect without a TIMETABLE.")
        return False
    wanted = "timetable" not in run.implied or not run.has("lines") or not run.given.isdisjoint(_WINDOW)
    if not wanted:
        run.info("These times are by headways. To use the network's timetable, give START_TIME and END_TIME.")
    return wanted


def _on_timetable(run: Run) -> Outputs:
    for name in ("turns", "relative_theta"):
        if run[name] is not None and run[name] is not False and name not in run.implied:
            run.warn(f"{name.upper()} has no effect on a timetable.")
    study = TimetableStudy.read(run)
    tables, window = study.tables, read_window(run, study.departures)
    given, pairs = _opportunities_and_pairs(run, tables)
    demand = TimedDemand.in_window(pairs, *window)
    loader = study.loader(demand, not LOADINGS[run["loading"]].logit, run.part(0.02, 0.1))
    skims = Skims.measure(study, demand, loader, run.part(0.1, 0.9))
    return {
        "output": skims.table,
        "skims_omx": skims.table,
        "access": lambda: reach_table(tables, pairs.demand, skims.in_time, run["cutoff"], given),
        "pair_count": len(pairs),
        "pairs_unreachable": skims.count_unreachable(run),
    }


def _on_lines(run: Run) -> Outputs:
    study = Study.read(run)
    tables = study.tables
    given, pairs = _opportunities_and_pairs(run, tables)
    loader = study.loader(run["loading"], pairs.demand)
    loaded = loader.load_or_advise(study.costs, run.part(0.02, 0.9), measures=study.measures)
    skims = cache(lambda: skim_table(study, pairs, loaded.skims, loaded.means))
    return {
        "output": skims,
        "skims_omx": skims,
        "access": lambda: access_table(tables, pairs.demand, clock_time(loaded.means), run["cutoff"], given),
        "pair_count": len(pairs),
        "pairs_unreachable": count_unreachable(pairs, loaded.skims, run),
    }


def _opportunities_and_pairs(run: Run, tables: NetworkTables) -> tuple[Opportunities | None, Pairs]:
    given = read_opportunities(run.table("opportunities"), tables, run) if run.has("opportunities") else None
    return given, all_pairs(tables.places.index, "stations" if tables.zones is None else "zones")
