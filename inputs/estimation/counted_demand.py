"""What an estimate of demand starts from: the counts, and the pairs that may have trips."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...core.estimation.counts import ENTRY, EXIT, SEGMENT, Counts
from ...spec.algorithms.estimation import GATE_TRUST, ZONED_GATE_TRUST
from ..assignment.study import Study
from ..demand.pairs import Pairs, stack_pairs
from ..network.counts import track_counts
from .station_counts import read_station_counts

MAX_PAIRS = 16_000_000  # that are made up, where no prior lists them


def read_counts(study: Study) -> Counts:
    """Segments come first, in the network's order, which does not depend on that of the rows."""
    run, tables = study.run, study.tables
    on_rows = track_counts(tables, run)
    tables.columns.check()
    rows = tables.row[np.sort(np.unique(tables.row, return_index=True)[1])]
    kinds = [(np.full(len(rows), SEGMENT), rows, on_rows[rows], np.full(len(rows), run["segment_trust"]))]
    if run.has("station_counts"):
        trust = run.get("gate_trust", GATE_TRUST if tables.zones is None else ZONED_GATE_TRUST)
        gates = read_station_counts(run.table("station_counts"), tables.stations.index, run, ("entries", "exits"))
        for kind, values in ((ENTRY, gates["entries"]), (EXIT, gates["exits"])):
            kinds.append((np.full(len(values), kind), np.arange(len(values)), values, np.full(len(values), trust)))
    columns = [np.concatenate(values) for values in zip(*kinds)]
    counts = Counts(*(values[~np.isnan(columns[2])] for values in columns))
    if tables.columns.has("count") and np.isnan(on_rows).all():
        problem = f'{tables.columns.name}: "{tables.columns.fields["count"]}" is empty in every row.'
        if len(counts):
            run.warn(f"{problem} Only the station counts are used.")
    else:
        problem = tables.columns.missing("count")
    if not len(counts):
        raise InputError(f"Estimating a demand needs counts on segments, or STATION_COUNTS. {problem}")
    if not counts.fitted.any():
        raise InputError("No count is trusted. Set SEGMENT_TRUST or GATE_TRUST above 0 for the counts that you gave.")
    if not counts.value[counts.fitted].any():
        raise InputError("Nothing can be estimated, because every count is 0. Leave empty what was not counted.")
    return counts


def read_prior(study: Study, counts: Counts) -> Pairs:
    """The prior, with EMPTY_PAIRS filled in. Without one, every pair that may have trips, with none."""
    run = study.run
    if not run.has("demand"):
        for unused in run.given & {"scale_prior", "empty_pairs"}:
            if run[unused]:
                run.warn(f"{unused.upper()} is not used, since there is no prior DEMAND.")
        return _all_pairs(study, *_open_ends(study, counts))
    if run["mean_time"]:
        run.warn("MEAN_TIME is not used, since the prior DEMAND sets how long the trips are.")
    if not run["empty_pairs"]:
        return study.pairs
    given = study.pairs
    starts, ends = _open_ends(study, counts)
    for open_, used in ((starts, given.demand.origin), (ends, given.demand.destination)):
        open_[used] = True
    both = stack_pairs([given, _all_pairs(study, starts, ends)])
    return replace(both, trips=both.trips[:, :1].copy())


def _open_ends(study: Study, counts: Counts) -> tuple[np.ndarray, np.ndarray]:
    """[place] whether trips may start there, and end there: at centroids if there are any, and as the gates say."""
    places = study.tables.places
    usual = np.ones(len(places), dtype=bool) if places.through.all() else ~places.through
    starts, ends = usual.copy(), usual.copy()
    if study.tables.zones is None:
        for open_, kind in ((starts, ENTRY), (ends, EXIT)):
            own = (counts.kind == kind) & counts.fitted
            open_[counts.site[own]] = counts.value[own] > 0
    return starts, ends


def _all_pairs(study: Study, starts: np.ndarray, ends: np.ndarray) -> Pairs:
    if int(starts.sum()) * int(ends.sum()) > MAX_PAIRS:
        raise InputError(
            f"{starts.sum():,} origins and {ends.sum():,} destinations make more pairs than the limit of "
            f"{MAX_PAIRS:,}. Give a prior DEMAND without EMPTY_PAIRS, or zones with CONNECTORS; or mark the nodes "
            "where trips start with through = 0."
        )
    origin, destination = (grid.ravel() for grid in np.meshgrid(*map(np.flatnonzero, (starts, ends)), indexing="ij"))
    apart = origin != destination
    return Pairs(study.tables.places.index, [], origin[apart], destination[apart], np.zeros((apart.sum(), 1)))
