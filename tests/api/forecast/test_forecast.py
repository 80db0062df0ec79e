"""Forecast ridership: its inputs, its outputs, and the features that it meets."""

import html
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from towns import CRS, NORTH_EAST, town

import logitflow
from logitflow import InputError
from support import data, write_feed

TOWN = town(0)
BUILT = TOWN.plus("New", NORTH_EAST)
NETWORK, ZONES = TOWN.network, TOWN.zones


def forecast(**arguments):
    return logitflow.forecast(**{**NETWORK, "zones": ZONES, "total_trips": 50_000, **arguments})


def warned(result, pattern):
    return any(re.search(pattern, warning) for warning in result.warnings)


def words(result):
    return html.unescape(re.sub(r"<[^>]+>", " ", re.sub(r"<svg.*?</svg>", "", result.report, flags=re.S)))


def entries(result, column="entries"):
    return result.station_changes.set_index("station_id")[column]


def test_a_total_gives_a_demand_and_its_flow_map():
    result = forecast()
    assigned = logitflow.strategies(**NETWORK, demand=result.forecast_demand)
    assert result.forecast_demand.trips.sum() == pytest.approx(50_000)
    assert result.output.flow.to_numpy() == pytest.approx(assigned.output.flow)
    assert result.raw("output").hints["style"] == "flow"
    assert warned(result, "Only a total is known")
    assert words(result).count(" assumed ") >= 12
    assert " fitted " not in words(result)


def test_the_scenarios_network_and_demand_give_its_flows():
    result = forecast(**BUILT.scenario)
    assigned = logitflow.strategies(network=result.scenario_network)
    assert result.output.flow.to_numpy() == pytest.approx(assigned.output.flow)
    assert result.new_trips == pytest.approx(result.forecast_demand.trips.sum() - 50_000)
    appraised = logitflow.scenario(**NETWORK, **BUILT.scenario, demand=forecast().forecast_demand, loading="strategies")
    assert result.extra_vehicles == appraised.extra_vehicles > 0


def test_build_up_runs_from_low_to_high():
    usual, none, every = (forecast(**BUILT.scenario, build_up=share) for share in (0.3, 0, 1))
    new = entries(usual, "status") == "new"
    assert none.new_trips == 0
    assert entries(none)[new].to_numpy() == pytest.approx(entries(usual, "low")[new])
    assert entries(every)[new].to_numpy() == pytest.approx(entries(usual, "high")[new])
    assert usual.new_trips == pytest.approx(0.3 * every.new_trips)


def test_a_change_of_capacity_says_why_it_draws_nobody():
    larger = pd.DataFrame({"action": ["multiply"], "line": "Across", "field": "capacity", "value": 2})
    result = forecast(lines=NETWORK["lines"].assign(capacity=900), changes=larger)
    assert result.new_trips == 0
    assert warned(result, "The change of capacity changes nobody's route .* use Appraise a scenario")


def test_the_benefit_is_by_the_rule_of_a_half():
    """On one line, a wait that is 2 minutes shorter saves every rider as much."""
    lines = NETWORK["lines"].query("line == 'Across'")
    result = forecast(lines=lines, scenario_lines=lines.assign(headway=2.0), build_up=1)
    assert result.minutes_saved == pytest.approx(2 * 50_000, rel=1e-4)
    assert result.new_trips == pytest.approx(50_000 * np.expm1(2 * 0.04), rel=1e-4)
    assert result.benefit == pytest.approx(2 * (50_000 + result.new_trips / 2), rel=1e-4)
    assert result.places.benefit.sum() == pytest.approx(result.benefit)


def test_future_people_and_jobs():
    grown = forecast(scenario_zones=ZONES.assign(people=1.1 * ZONES.people, jobs=1.1 * ZONES.jobs))
    assert entries(grown).to_numpy() == pytest.approx(1.1 * entries(grown, "base"), rel=0.01)
    assert grown.benefit == 0
    east = ZONES.zone[np.hypot(*(TOWN.cells - (5, 0)).T).argmin()]
    estate = forecast(scenario_zones=pd.DataFrame({"zone": [east], "population": [20_000]}))
    assert (entries(estate) / entries(estate, "base")).idxmax() == "p5p0"
    assert entries(estate, "growth").sum() == pytest.approx(estate.new_trips)
    with pytest.raises(InputError, match=r"unknown zone in 1 row \(zone 999\)"):
        forecast(scenario_zones=pd.DataFrame({"zone": [1, 999], "people": 5}))


def test_an_empty_zone_can_be_built_on():
    empty = ZONES.assign(**{name: ZONES[name].mask(TOWN.cells.min(axis=1) > 1.5, 0) for name in ("people", "jobs")})
    before, after = (forecast(zones=empty, scenario_zones=future, **BUILT.scenario) for future in (empty, ZONES))
    assert entries(after)["p4p4"] > 5 * entries(before)["p4p4"]


def test_counts_are_met_and_the_total_fills_in_the_rest():
    counts = TOWN.today("counts")["station_counts"]
    result = forecast(station_counts=counts[::2], total_trips=counts.entries.sum())
    assert entries(result)[counts.station_id[::2]].to_numpy() == pytest.approx(counts.entries[::2])
    assert entries(result).sum() == pytest.approx(counts.entries.sum())
    assert result.converged
    assert not warned(result, "contradict")


def test_counts_steer_trips_between_zones_to_their_stations():
    counts, trips = TOWN.today("counts")["station_counts"], TOWN.trips(between="zones")
    result = forecast(demand=trips, station_counts=counts, total_trips=None, **TOWN.scenario)
    assert entries(result)[counts.station_id].to_numpy() == pytest.approx(counts.entries, rel=0.03)
    assert result.forecast_demand.trips.to_numpy() == pytest.approx(trips.trips, rel=0)


def test_totals_that_contradict_each_other_are_named():
    counts = pd.DataFrame({"station_id": list(TOWN.stops), "entries": 100.0, "exits": 200.0})
    result = forecast(station_counts=counts, total_trips=900)
    assert warned(result, "2,500 for the entries of station_counts, but 5,000 for the exits")
    assert warned(result, "2,500 for the entries of station_counts, but 900 for TOTAL_TRIPS")
    assert result.forecast_demand.trips.sum() == pytest.approx(2500)
    assert not result.converged
    assert warned(forecast(demand=TOWN.trips(), total_trips=9), "for the trips of demand, but 9 for TOTAL_TRIPS")


def test_bad_zones_are_named():
    with pytest.raises(InputError, match=r'"people" is negative in 1 row \(zone 7\)'):
        forecast(zones=ZONES.assign(people=ZONES.people.mask(ZONES.zone == 7, -1)))
    with pytest.raises(InputError, match="nobody in any zone"):
        forecast(zones=ZONES.assign(people=0))
    with pytest.raises(InputError, match=r"km from any station\. Check the layers' CRS"):
        forecast(zones=ZONES.set_crs(32632, allow_override=True))
    far = ZONES.geometry.mask(ZONES.zone == 3, ZONES.translate(90_000))
    result = forecast(zones=ZONES.assign(geometry=far, jobs=ZONES.jobs.mask(ZONES.zone == 8)))
    assert warned(result, r'"jobs" is empty in 1 row \(zone 8\)')
    assert warned(result, r"no station is within .* \(the farthest first: 3\b")


def test_what_cannot_be_forecast_is_refused():
    with pytest.raises(InputError, match="Nothing is known of today's trips"):
        forecast(total_trips=None)
    with pytest.raises(InputError, match="needs the stations' positions"):
        forecast(stations=None)
    with pytest.raises(InputError, match=r"no trips between the stations .* or between the zones"):
        forecast(demand=pd.DataFrame({"origin": ["x"], "destination": ["y"], "trips": [5]}))
    with pytest.raises(InputError, match="5,001 zones, more than a forecast's limit"):
        forecast(zones=pd.DataFrame({"zone": range(5001), "people": 1, "jobs": 1, "x": 3.0, "y": 45.0}))


def test_ids_that_fit_both_stations_and_zones():
    number = {name: k + 1 for k, name in enumerate(TOWN.stops)}
    network = {
        "stations": NETWORK["stations"].assign(station_id=number.values()),
        "lines": NETWORK["lines"].assign(
            **{end: NETWORK["lines"][end].map(number) for end in ("from_station", "to_station")}
        ),
    }
    demand = pd.DataFrame({"origin": [1, 2], "destination": [9, 20], "trips": [30.0, 50.0]})
    guessed, told = (forecast(**network, demand=demand, demand_between=kind) for kind in ("auto", "zones"))
    assert warned(guessed, "taken as stations. They would fit the zones too")
    assert entries(guessed)[1] == 30
    assert entries(told)[1] != 30
    assert entries(told).sum() == pytest.approx(80)


def test_a_named_total_comes_before_a_network_files_own_trips():
    result = logitflow.forecast(network={**NETWORK, "zones": ZONES, "od": TOWN.trips()}, total_trips=10)
    assert result.forecast_demand.trips.sum() == pytest.approx(10)


def test_the_report_shows_its_trust_first_and_keeps_text_as_text():
    stations = BUILT.network["stations"].assign(name=lambda table: "<b>" + table.station_id)
    result = logitflow.forecast(
        **TOWN.today("stations") | {"stations": stations[: len(TOWN.stops)]},
        **BUILT.scenario | {"scenario_stations": stations},
    )
    text = words(result)
    assert text.index("had not seen") < text.index("R² when left out") < text.index("Airports") < text.index("About ")
    assert all(topic in text for topic in ("Parking", "Fares", " fitted ", " assumed "))
    assert "<b>p4p4" in text
    assert "<b>p4p4" not in result.report


def test_a_station_that_is_left_out_does_not_know_its_own_count():
    counts = TOWN.today("counts")["station_counts"]
    airport = counts.assign(entries=counts.entries.mask(counts.station_id == "p5p0", 1e5))
    text = words(forecast(station_counts=airport, total_trips=None))
    left_out = float(re.search(r"p5p0\s+100,000\s+([\d,]+)", text)[1].replace(",", ""))
    assert left_out == pytest.approx(counts.set_index("station_id").entries["p5p0"], rel=0.35)


def test_a_station_unlike_any_of_todays_is_warned_of():
    assert not warned(forecast(**TOWN.plus("New", NORTH_EAST[:3]).scenario), "lies outside")
    remote = forecast(**TOWN.plus("New", [(5, 0), (12, 0)]).scenario)
    assert warned(remote, "lies outside what today's stations can tell.*p12p0 has fewer people near it")


def test_trips_for_a_station_that_is_not_open_yet_are_warned_of():
    result = forecast(demand=BUILT.trips(), total_trips=None, **BUILT.scenario)
    assert warned(result, "already has trips for the new stations p1p1, p2p2, p3p3, p4p4")


def test_riders_go_round_a_cut_and_its_pairs_are_listed():
    cut = pd.DataFrame({"action": ["close"], "station": "p4p0", "to_station": "p5p0"})
    result = forecast(changes=cut)
    assert set(result.stranded.origin) - {"p5p0"} == set(result.stranded.origin[result.stranded.destination == "p5p0"])
    assert result.stranded.trips.sum() == pytest.approx(2 * entries(result, "base")["p5p0"])
    assert entries(result)["p5p0"] == result.trips_stranded == 0
    assert entries(result, "diverted")["p4p0"] > 0.5 * entries(result, "base")["p5p0"]


@pytest.mark.parametrize("loading", ["double-pass", "optimal-strategies", "markov"])
def test_other_loadings_agree_where_no_lines_share_a_stretch(loading):
    found, usual = (entries(forecast(**BUILT.scenario, loading=name)) for name in (loading, "strategies"))
    assert found.to_numpy() == pytest.approx(usual, rel=1e-4)


def test_the_cost_weights_reach_the_choice_of_stations():
    light, heavy = (forecast(transfer_weight=weight).station_changes.transfers.sum() for weight in (1, 4))
    assert heavy < 0.7 * light


def test_a_feed_and_points_give_a_flow_map(tmp_path):
    network = logitflow.importgtfs(input=write_feed(tmp_path / "feed.zip"))
    zones = pd.DataFrame({"zone": list("anf"), "lon": [0, 0.07, 0.07], "lat": [0, 0.02, -0.02]})
    zones = zones.assign(people=[10, 3000, 1000], jobs=[4000, 10, 10])
    result = logitflow.forecast(network=network, zones=zones, total_trips=800, from_home=1)
    assert entries(result)["N"] > 2 * entries(result)["S"] > 5 * entries(result)["A"]
    assert result.output.geometry.notna().all()


def test_the_zones_crs_and_the_order_of_rows_change_nothing():
    other = ZONES.sample(frac=1, random_state=0).set_geometry(ZONES.centroid)
    turned = forecast(zones=other.to_crs(4326), lines=NETWORK["lines"][::-1])
    assert entries(turned).to_numpy() == pytest.approx(entries(forecast(zones=other.sort_index())), rel=1e-6)


def test_it_can_be_cancelled_in_the_fit():
    class Impatient(logitflow.Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0.3

    feedback = Impatient()
    with pytest.raises(logitflow.Cancelled):
        logitflow.forecast(**TOWN.today("stations"), feedback=feedback)
    assert feedback.done < 0.4


def test_a_drawn_line_equals_the_same_in_edited_copies():
    drawn = {"line": ["New"], "headway": 6.0, "speed": TOWN.speed}
    drawn = geopandas.GeoDataFrame(drawn, geometry=[shapely.LineString(TOWN.metres(NORTH_EAST))], crs=CRS)
    found, copied = forecast(new_lines=drawn), forecast(**BUILT.scenario)
    assert np.sort(entries(found)) == pytest.approx(np.sort(entries(copied)), rel=2e-3)


def test_the_opening_of_warm_springs():
    folder, names = data("bay_area/warm_springs"), ("stations", "lines", "services")
    result = logitflow.forecast(
        **{name: folder / f"{name}.csv" for name in names},
        **{f"scenario_{name}": folder / f"{name}_after.csv" for name in names},
        zones=data("bay_area/zones.gpkg"),
        demand=folder / "od.csv",
    )
    real = pd.read_csv(folder / "od_after.csv").groupby("origin").trips.sum()
    assert 1 / 1.5 < entries(result)["WARM"] / real["WARM"] < 1.5
    assert entries(result)["FRMT"] == pytest.approx(real["FRMT"], rel=0.3)
