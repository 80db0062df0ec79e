"""What must hold of every forecast, on seeded synthetic towns."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from towns import NORTH_EAST, stop_id, town

import logitflow
from logitflow.api.forecast import Forecaster
from logitflow.inputs.assignment.study import Study
from logitflow.inputs.run import Run
from logitflow.inputs.scenario.scheme import read_scenario
from logitflow.spec.algorithms.forecast import FORECAST

# A seed, a kind of town, and what is known of today's trips.
EVERY = [
    (1, "rail", "stations"),
    (2, "bus", "stations"),
    (3, "bus", "zones"),
    (4, "rail", "counts"),
    (5, "bus", "total"),
]


@cache
def fitted(seed, kind, known, build_up=0.3):
    """A function from a scenario's parameters to its forecast."""
    arguments, quiet = {**town(seed, kind).today(known), "build_up": build_up}, logitflow.Feedback()
    model = Forecaster(Study.read(Run(FORECAST, arguments, quiet)), quiet)
    return lambda **scheme: model.forecast(read_scenario(Study.read(Run(FORECAST, arguments | scheme, quiet))), quiet)


def change(action, **cells):
    return pd.DataFrame([{"action": action, **cells}])


def table(trips):
    return {(str(origin), str(destination)): count for origin, destination, count in trips.to_numpy()}


@pytest.mark.parametrize(("kind", "between"), [("rail", "zones"), ("bus", "stations")])
def test_no_change_gives_todays_table_exactly(kind, between):
    place, random = town(1, kind), np.random.default_rng(1)
    trips = place.trips(0.8, between).sample(frac=0.7, random_state=1)
    trips["trips"] *= random.lognormal(0, 0.5, len(trips))
    odd = [(trips.origin.iloc[0], trips.origin.iloc[0], 7.0), (trips.origin.iloc[0], 999, 3.0)]
    trips = pd.concat([trips, pd.DataFrame(odd, columns=trips.columns)])
    for same in ({}, {**place.scenario, "scenario_zones": place.zones}):
        result = logitflow.forecast(**place.network, zones=place.zones, demand=trips, **same)
        assert table(result.forecast_demand) == table(trips)
        assert (result.new_trips, result.benefit, result.minutes_saved) == (0, 0, 0)
        assert not result.output.change.any()
        assert all(
            result.station_changes[name].equals(result.station_changes.base) for name in ("low", "high", "entries")
        )


@pytest.mark.parametrize("case", EVERY)
def test_a_useless_line_draws_next_to_nobody(case):
    built = town(*case[:2]).plus("New", NORTH_EAST)
    lines = built.network["lines"]
    useless = lines.assign(
        time=lines.time.mask(lines.line == "New", 60), headway=lines.headway.mask(lines.line == "New", 240)
    )
    good, bad = fitted(*case)(**built.scenario), fitted(*case)(**built.scenario | {"scenario_lines": useless})
    assert good.riders[1] > 0.02 * good.base.trips.sum()
    assert bad.riders[2] < 0.01 * good.riders[1]
    assert 0 <= bad.new_trips < 0.01 * good.new_trips


@pytest.mark.parametrize("case", EVERY)
def test_a_second_station_on_top_of_the_first_adds_next_to_nobody(case):
    place = town(*case[:2])
    twin = (3 + 0.01 / place.km, 0)
    stops = sorted([*place.routes["Across"][0], twin])
    result = fitted(*case)(**place.plus("Across", stops).scenario)
    both = result.stations.set_index("station_id").loc[[stop_id((3, 0)), stop_id(twin)]]
    assert both.entries.min() > 0.2 * both.base.sum()
    assert both.high.sum() == pytest.approx(both.base.sum(), rel=0.03)
    assert abs(result.new_trips) < 0.01 * both.base.sum()


@pytest.mark.parametrize("case", EVERY)
def test_better_service_never_lowers_the_total_and_worse_never_raises_it(case):
    place, random, forecast = town(*case[:2]), np.random.default_rng(case[0]), fitted(*case)
    for field in ("time", "headway"):
        line, factor = random.choice(list(place.routes)), random.uniform(1.05, 3)
        better, worse = (
            forecast(changes=change("multiply", line=line, field=field, value=value)) for value in (1 / factor, factor)
        )
        assert better.new_trips > 0 > worse.new_trips
        assert better.benefit > better.minutes_saved > 0 > worse.minutes_saved > worse.benefit
    for station in random.choice(list(place.stops), 3):
        assert forecast(changes=change("close", station=station)).new_trips <= 0
    assert forecast(changes=change("close", line="Slant")).new_trips < 0
    for _ in range(3):
        stops = [tuple(xy) for xy in random.permutation(np.argwhere(np.ones((9, 9))) - 4)[:4].tolist()]
        assert forecast(**place.plus("New", stops, random.uniform(5, 60)).scenario).new_trips >= 0


@pytest.mark.parametrize("known", ["stations", "zones", "counts"])
@pytest.mark.parametrize("kind", ["rail", "bus"])
def test_it_finds_the_effect_of_a_new_line(kind, known):
    place = town(5, kind)
    built = place.plus("New", NORTH_EAST)
    before, after = place.trips(), built.trips()
    result = fitted(5, kind, known, 1.0)(**built.scenario)
    real = after[after.origin.isin(map(stop_id, NORTH_EAST[1:]))].trips.sum()
    assert result.riders[1] == pytest.approx(real, rel=0.2)
    assert result.new_trips == pytest.approx(after.trips.sum() - before.trips.sum(), rel=0.35)


def test_it_finds_the_riders_where_trips_come_from_catchments():
    place = town(7)
    built, given = place.plus("New", NORTH_EAST), {"zones": place.zones, "demand": place.trips_by_catchment()}
    stations = logitflow.forecast(**place.network, **given, **built.scenario, build_up=1).station_changes
    new, after = stations[stations.status == "new"], built.trips_by_catchment()
    assert new.entries.sum() == pytest.approx(after.trips[after.origin.isin(new.station_id)].sum(), rel=0.2)


@pytest.mark.parametrize(("from_home", "known"), [(0.1, "stations"), (0.95, "counts")])
def test_a_peak_runs_one_way(from_home, known):
    place = town(6)
    built, new = place.plus("New", NORTH_EAST), list(map(stop_id, NORTH_EAST[3:]))
    forecast = logitflow.forecast(**place.today(known, from_home), **built.scenario, build_up=1).forecast_demand
    real, found = (
        trips.trips[trips.origin.isin(new)].sum() / trips.trips[trips.destination.isin(new)].sum()
        for trips in (built.trips(from_home), forecast)
    )
    assert abs(np.log(real)) > 0.5
    assert found == pytest.approx(real, rel=0.25)


@pytest.mark.parametrize("case", EVERY[::2])
def test_the_parts_of_a_change_add_up(case):
    result = fitted(*case)(**town(*case[:2]).plus("New", NORTH_EAST).scenario, changes=change("close", station="m2p0"))
    stations = result.stations
    assert (stations.low <= stations.entries).all()
    assert (stations.entries <= stations.high).all()
    assert stations.diverted.sum() == pytest.approx(0, abs=1e-6)
    assert stations.new_trips.sum() == pytest.approx(result.new_trips)
    assert result.origins.new_trips.sum() == pytest.approx(result.new_trips)
    assert (stations.base + stations.diverted + stations.new_trips).to_numpy() == pytest.approx(stations.entries)
    closed = stations[stations.status == "closed"].iloc[0]
    assert (closed.station_id, closed.high, closed.diverted) == ("m2p0", 0, pytest.approx(-closed.base))
