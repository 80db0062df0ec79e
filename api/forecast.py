"""Riders from people and jobs."""

from __future__ import annotations

from ..common.feedback import Feedback
from ..core.forecast.change import forecast_change
from ..core.forecast.today import Region, fit_today
from ..inputs.assignment.study import Study
from ..inputs.demand.pairs import Pairs
from ..inputs.forecast.offer import gaining_a_line, service_of
from ..inputs.forecast.trips import read_todays_trips
from ..inputs.forecast.zones import read_future, read_zones
from ..inputs.run import Run
from ..inputs.scenario.draft import Draft
from ..inputs.scenario.scheme import Scenario, has_scenario, read_scenario
from ..results.assignment.flows import Assignment
from ..results.forecast.basis import Basis
from ..results.forecast.doubts import doubts_of_forecast, doubts_of_today
from ..results.forecast.outputs import forecast_outputs, todays_outputs
from ..results.forecast.ridership import Ridership
from ..spec.algorithms.forecast import FORECAST
from .assignment import assign
from .function import Outputs, algorithm


@algorithm(FORECAST)
def forecast(run: Run) -> Outputs:
    study, scenario = Study.read(run), None
    if has_scenario(run) or run.has("scenario_zones"):
        scenario = read_scenario(study) if has_scenario(run) else Scenario.of(Draft(study))
    fitted = Forecaster(study, run.part(0.02, 0.92 if scenario is None else 0.6))
    for doubt in doubts_of_today(fitted.basis):
        run.warn(doubt)
    if scenario is None:
        return todays_outputs(fitted.basis, fitted.base)
    result = fitted.forecast(scenario, run.part(0.6, 0.92))
    for doubt in doubts_of_forecast(result):
        run.warn(doubt)
    return forecast_outputs(result)


class Forecaster:
    """Fitted once to today's trips, it forecasts one scenario after another."""

    def __init__(self, study: Study, feedback: Feedback) -> None:
        run, stations = study.run, study.tables.stations
        zones = read_zones(run, study.tables, feedback.part(0.0, 0.05))
        trips = read_todays_trips(run, stations, zones)
        future = read_future(run.table("scenario_zones"), zones, run) if run.has("scenario_zones") else None
        region, service = Region.of(zones.land, zones.activity), service_of(study, zones, feedback.part(0.05, 0.2))
        today = fit_today(region, service, trips.known, feedback.part(0.2, 0.8))
        self.basis = Basis(study, zones, future, trips, today)
        self.base = _assign(study, self.basis.between_stations(stations.index, today.trips), feedback.part(0.8, 1.0))

    def forecast(self, scenario: Scenario, feedback: Feedback) -> Ridership:
        basis, tables, build_up = self.basis, scenario.study.tables, self.basis.study.run["build_up"]
        service = service_of(scenario.study, basis.zones, feedback.part(0.0, 0.3))
        old, gaining = scenario.old_station, gaining_a_line(basis.study.tables, tables)
        stage = feedback.part(0.3, 0.6)
        trips, change = forecast_change(basis.today, service, old, gaining, basis.future, build_up, stage)
        new = _assign(scenario.study, basis.between_stations(tables.stations.index, trips), feedback.part(0.6, 1.0))
        return Ridership(basis, (self.base, new), scenario, service, change)


def _assign(study: Study, pairs: Pairs, feedback: Feedback) -> Assignment:
    return assign(study, study.run["loading"], feedback, pairs)[0]
