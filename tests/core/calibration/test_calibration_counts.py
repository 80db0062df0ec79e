"""Counts on segments and at stations give back known weights, under strategies too."""

import geopandas
import numpy as np
import pandas as pd
import pytest

import logitflow
from logitflow.core.calibration import least_squares
from road_files import warned
from support import SAMPLE, data, links, london, od, r2

TRUTH = {"theta": 0.4, "wait": 1.8, "transfer": 1.4, "platform": 2.0, "field:stairs": 0.05}


def model(values):
    return pd.DataFrame({"term": list(values), "value": list(values.values())})


def values_of(result):
    return result.output[result.output.line.isna()].set_index("term").value


@pytest.fixture(scope="module")
def city():
    tables = {name: geopandas.read_file(SAMPLE, layer=name) for name in ("stations", "lines", "services", "od")}
    lines = tables["lines"].drop(columns=["load", "observed"], errors="ignore")
    services = tables["services"].assign(platform=pd.factorize(tables["services"].line)[0] % 2)
    return {**tables, "lines": lines.assign(stairs=20 * (lines.link_id % 4 == 0)), "services": services}


def counted(city, assign=logitflow.strategies, truth=TRUTH, **options):
    """The city with its loads under the truth, and its station flows."""
    result = assign(network=city, cost_model=model(truth), **options)
    loads = result.output.groupby("link_id").flow.sum()
    lines = city["lines"].assign(observed=city["lines"].link_id.map(loads))
    return {**city, "lines": lines}, pd.DataFrame(result.station_flows[["station_id", "boardings", "transfers"]])


def test_strategies_give_back_wait_platform_and_field(city):
    network, stations = counted(city)
    options = {"station_counts": stations, "attributes": "stairs"}
    result = logitflow.calibrate(network=network, services=city["services"], **options)
    assert values_of(result)[list(TRUTH)].tolist() == pytest.approx(list(TRUTH.values()), rel=0.02)
    assert min(result.r2_held_out, result.r2_transfers_held_out, result.r2_boardings_held_out) > 0.9999
    assert result.output.std_error.notna().sum() == len(TRUTH)


def test_exact_strategy_slopes_match_differences(city, monkeypatch):
    seen, exact = [], least_squares.strategy_slopes

    def checked(loader, costs, nudged, feedback):
        slopes, base = exact(loader, costs, nudged, feedback), loader.load([costs], feedback).flow
        differences = np.hstack([loader.load([c], feedback, frozen=[costs]).flow - base for c in nudged])
        seen.extend(np.abs(slopes - differences).max(axis=0) / np.abs(slopes).max(axis=0))
        return slopes

    monkeypatch.setattr(least_squares, "strategy_slopes", checked)
    start = {"theta": 0.37, "wait_weight": 1.2345, "platform_time": 0.777}
    options = {"loading": "strategies", "attributes": "stairs", "per_line": True, "max_iterations": 2, "holdout": 0}
    logitflow.calibrate(network=counted(city)[0], **start, **options)
    assert 0 < np.max(seen) < 1e-3


def test_station_counts_alone_will_do(city):
    truth = {"theta": 0.4, "transfer": 1.4}
    stations = counted(city, logitflow.markov, truth)[1].assign(entries=1)
    result = logitflow.calibrate(network=city, station_counts=stations.iloc[::2], holdout=0)
    assert values_of(result)[list(truth)].tolist() == pytest.approx([0.4, 1.4], rel=0.01)
    assert warned(result, "fits boardings and transfers, not entries")


def test_services_that_only_lie_in_the_network_do_not_change_auto(city):
    network = counted(city)[0]
    without = {name: table for name, table in network.items() if name != "services"}
    implied = logitflow.calibrate(network=network, holdout=0)
    pd.testing.assert_frame_equal(implied.output, logitflow.calibrate(network=without, holdout=0).output)
    for advice in ("Try PER_LINE", "Try LOADING strategies with the network", "STATION_COUNTS", "ATTRIBUTES"):
        assert advice in implied.report.split("What to try next")[1].split("<h2>")[0]
    flows = logitflow.markov(network=network, cost_model=implied.output).output
    link = flows.groupby("link_id").agg(
        flow=("flow", "sum"), observed=("observed", "first"), end=("to_station", "first")
    )
    worst = (link.flow - link.observed).abs().idxmax()
    row = implied.report.split("The worst segments")[1].split("<tr>")[2]
    assert f"<td>{worst}</td>" in row
    assert city["stations"].set_index("station_id").name[link.end[worst]] in row


@pytest.mark.parametrize(
    ("loading", "assign", "options"),
    [("optimal-strategies", logitflow.strategies, {"rule": "optimal"}), ("all-or-nothing", logitflow.allornothing, {})],
)
def test_flows_that_move_in_steps_are_fitted_without_theta(city, loading, assign, options):
    network, stations = counted(city, assign, {"transfer": 2.0}, **options)
    result = logitflow.calibrate(network=network, station_counts=stations, loading=loading, terms="transfer", holdout=0)
    assert values_of(result)["transfer"] == pytest.approx(2.0, abs=0.15)
    assert np.isnan(values_of(result)["theta"])
    assert warned(result, "θ cannot be estimated: under LOADING")
    assert 1 - result.r2 < 0.05 * (1 - result.r2_before)
    with pytest.raises(logitflow.InputError, match="has no θ"):
        logitflow.calibrate(network=network, loading=loading, terms="theta")


def test_a_step_far_from_the_start_is_found():
    lines = links([(1, 2, 5, "a"), (2, 3, 5, "b"), (1, 3, 23, "c")], "line", direction=1, observed=[0, 0, 100])
    result = logitflow.calibrate(lines=lines, demand=od((1, 3, 100)), loading="all-or-nothing")
    assert values_of(result)["transfer"] > 13 / 5
    assert result.r2 == 1


def test_offers_without_a_wait_are_fitted_by_differences():
    lines = links([(1, 2, 4, "a"), (1, 2, 5, "b")], "line", direction=1, observed=[600, 400])
    result = logitflow.calibrate(lines=lines, demand=od((1, 2, 1000)), loading="strategies", terms="theta")
    assert values_of(result)["theta"] == pytest.approx(np.log(1.5), rel=1e-3)


def test_counts_name_fields_that_cannot_be_told_apart(city):
    network = counted(city, logitflow.markov)[0]
    lines = network["lines"].assign(steps=network["lines"].stairs * 12)
    result = logitflow.calibrate(network=network, lines=lines, attributes="stairs, steps", holdout=0)
    assert warned(result, "field:steps weight cannot be estimated")
    assert warned(result, "from that of field:stairs")


def test_londons_loads_and_transfers_are_fitted_together():
    network = london("od_midday", "observed_transfers")
    options = {"network": network, "services": data("london/services.csv")}
    result = logitflow.calibrate(**options, station_counts=network["observed_transfers"], per_line=True, holdout=0)
    assert result.r2 > 0.99
    assert result.r2_transfers > 0.92
    morning = logitflow.strategies(**options, cost_model=result.output)
    assert morning.station_flows.transfers.sum() == pytest.approx(544_002, rel=0.02)
    midday = logitflow.strategies(**options, cost_model=result.output, demand=network["od_midday"]).output
    assert r2(midday.flow, midday.observed_midday) > 0.985
