"""How many riders fit in the period of the demand."""

from __future__ import annotations

import numpy as np

from ...common.errors import InputError
from ...common.wording import listing
from ...core.network.topology.platforms import hops_of
from ..assignment.study import Study


def hop_capacities(study: Study) -> np.ndarray:
    """[hop] by the services' vehicles, or without services by the lines' capacity. NaN where it is not known.

    Faults of the lines are left for the caller to check.
    """
    run, tables = study.run, study.tables
    headway, vehicle = hops_of(tables.network).hops.headway, run.get("vehicle_capacity", np.nan)
    trains = np.divide(run.get("period", np.nan), headway, out=np.full(len(headway), np.nan), where=headway > 0)
    if tables.calls is None:
        room = tables.by_segment(lambda columns: columns.numbers("capacity", empty=np.nan))
    else:
        room = tables.calls.capacity[tables.calls.leaving >= 0] * trains
    room = np.where(np.isnan(room), vehicle * trains, room)
    return np.where((room > 0) & (room < np.inf), room, np.nan)


def segment_capacities(study: Study) -> np.ndarray:
    """[segment] of all its services together; NaN if that of any is not known."""
    network = study.tables.network
    total = np.bincount(hops_of(network).segment, hop_capacities(study), network.segment_count)
    return np.where(total > 0, total, np.nan)


def needed_capacities(study: Study) -> np.ndarray:
    """[hop] for a run in which vehicles fill up; infinite where they cannot."""
    tables, hops = study.tables, hops_of(study.tables.network).hops
    if not study.graph.platforms:
        raise InputError(tables.columns.missing("line", "a transit equilibrium"))
    room, name = hop_capacities(study), (study.run.table("services") if tables.calls else tables.columns).name
    tables.columns.check()
    unlimited = np.isnan(room) | (hops.headway == 0)
    if unlimited.all():
        raise InputError(
            f'{name}: no row has both a "headway" and a "capacity", so nothing can fill up. Fill them in, or give '
            "VEHICLE_CAPACITY."
        )
    lines = np.unique(hops.line[unlimited & hops.stops.board])
    if len(lines):
        study.run.warn(
            f'{name}: "capacity" or "headway" is empty or 0 on line {listing(tables.lines.texts[k] for k in lines)}. '
            "Vehicles never fill up there."
        )
    return np.where(unlimited, np.inf, room)
