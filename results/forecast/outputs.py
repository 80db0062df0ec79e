"""Every output of a forecast, with a scenario and without."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...formats.table import Table
from ...inputs.equilibrium.capacities import segment_capacities
from ..assignment.flows import Assignment
from .basis import Basis
from .doubts import missed_counts
from .report import forecast_report, todays_report
from .ridership import Ridership

_NUMBERS = ("minutes_saved", "benefit", "trips_stranded", "trips_newly_served", "new_trips")


def forecast_outputs(result: Ridership) -> dict[str, Any]:
    gains = result.change.gains
    return {
        "output": result.flows,
        "places": lambda: result.placed(result.origins),
        "stranded": result.stranded_pairs,
        "report": lambda: forecast_report(result),
        "station_changes": result.station_changes,
        "scenario_network": lambda: _network(result),
        "forecast_demand": lambda: result.basis.demand(result.new.pairs, result.change.zone_trips),
        "minutes_saved": result.minutes_saved,
        "benefit": result.benefit,
        "trips_stranded": gains.trips_stranded.sum(),
        "trips_newly_served": gains.trips_newly_served.sum(),
        "extra_vehicles": result.price.increase("vehicles"),
        "extra_vehicle_km": result.price.increase("vehicle_km"),
        "new_trips": result.new_trips,
        "converged": not missed_counts(result.basis).any(),
    }


def todays_outputs(basis: Basis, base: Assignment) -> dict[str, Any]:
    """The layers have the fields that a scenario's would, and are drawn as an assignment's."""
    return {
        "output": lambda: _flows(base),
        "report": lambda: todays_report(basis, base),
        "station_changes": lambda: _stations(base),
        "forecast_demand": lambda: basis.demand(base.pairs, basis.today.zone_trips),
        **dict.fromkeys((*_NUMBERS, "extra_vehicles", "extra_vehicle_km"), 0.0),
        "converged": not missed_counts(basis).any(),
    }


def _network(result: Ridership) -> dict[str, Table]:
    """With the forecast's trips between its stations, so that it can be assigned as it is."""
    return {**result.scenario.draft.layers(), "od": result.basis.demand(result.new.pairs, None)}


def _flows(base: Assignment) -> Table:
    tables, room = base.study.tables, segment_capacities(base.study)
    tables.columns.forgive(base.study.run, "There is no load factor there.")
    base.extra.update(base=base.flow, change=0 * base.flow, status=np.full(len(room), None))
    if not np.isnan(room).all():
        base.extra["load_factor"] = tables.network.on_track(base.flow) / room
    table = base.flows()
    table.hints["style"] = "flow"
    return table


def _stations(base: Assignment) -> Table:
    table = base.station_flows()
    table.frame = table.frame.assign(**dict.fromkeys(("base", "low", "high"), table.frame.entries), status=None)
    table.hints["style"] = "stations"
    return table
