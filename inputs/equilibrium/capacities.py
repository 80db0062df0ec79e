"""How many riders fit in the period of the demand."""

from __future__ import annotations

import numpy as np

from ...common.errors import InputError
from ...common.wording import listing
from ...core.network.topology.platforms import hops_of
from ..assignment.study import Study
from ..demand.period import read_period
from ..network.tracks import most_on_track


def hop_capacities(study: Study) -> np.ndarray:
    """[hop] by the services' vehicles, or without services that of its whole track. NaN where it is not known.

    Faults of the lines are left for the caller to check.
    """
    run, tables = study.run, study.tables
    headway, vehicle = hops_of(tables.network).hops.headway, run.get("vehicle_capacity", np.nan)
    if tables.calls is None:
        stated = tables.by_segment(lambda columns: columns.numbers("capacity", empty=np.nan))
        room, headway = most_on_track(tables.network, stated), tables.network.train_headway
    else:
        room, own = np.full(len(headway), np.nan), tables.calls.capacity[tables.calls.leaving >= 0]
        vehicle = np.where(np.isnan(own), vehicle, own)
    by_vehicle = np.isnan(room) & (vehicle > 0) & (headway > 0)
    if run.has("period") and by_vehicle.any():
        np.divide(vehicle * read_period(run), headway, out=room, where=by_vehicle)
    return np.where((room > 0) & (room < np.inf), room, np.nan)


def segment_capacities(study: Study) -> np.ndarray:
    """[segment] of all the services on its track together; NaN if that of any is not known."""
    network, room = study.tables.network, hop_capacities(study)
    if network.services is None:
        return room
    total = network.on_track(np.bincount(network.services.segment, room, network.segment_count))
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
