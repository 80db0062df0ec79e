"""What a network offers to the zones, and where a scenario offers more."""

from __future__ import annotations

import numpy as np

from ...common.feedback import Feedback
from ...core.forecast.service import Service, measure_service
from ..assignment.study import Study
from ..network.lines import NetworkTables
from .zones import Zones


def service_of(study: Study, zones: Zones, feedback: Feedback) -> Service:
    return measure_service(study.graph, study.costs, zones.place(study.tables), study.run["threads"], feedback)


def gaining_a_line(base: NetworkTables, scenario: NetworkTables) -> np.ndarray:
    """[station of the scenario] whether a line stops there that does not in the base."""
    gained = {station for station, _ in _stops(scenario) - _stops(base)}
    return np.array([station in gained for station in scenario.stations.index.texts])


def _stops(tables: NetworkTables) -> set[tuple[str, str]]:
    """The ids of each station and a line that stops there."""
    network, stations = tables.network, np.array(tables.stations.index.texts, dtype=object)
    ends = (network.tail, network.stops.board), (network.head, network.stops.alight)
    return {stop for end, used in ends for stop in zip(stations[end[used]], tables.line_names[used])}
