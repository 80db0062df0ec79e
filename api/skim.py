"""Travel times between all places, and what each reaches."""

from __future__ import annotations

from functools import cache

from ..core.assignment.method import clock_time
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import all_pairs
from ..inputs.run import Run
from ..inputs.zones.opportunities import read_opportunities
from ..results.assignment.skims import count_unreachable, skim_table
from ..results.zones.access import access_table
from ..spec.algorithms.zones import SKIM
from .function import Outputs, algorithm


@algorithm(SKIM)
def skim(run: Run) -> Outputs:
    study = Study.read(run)
    tables = study.tables
    given = read_opportunities(run.table("opportunities"), tables, run) if run.has("opportunities") else None
    pairs = all_pairs(tables.places.index, "stations" if tables.zones is None else "zones")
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
