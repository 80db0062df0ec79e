"""Full vehicles: the published example, closed forms, and the fixed point checked from the outputs."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import logitflow
from strategy_oracle import random_services
from support import data, example, links, london, od

BUSES = {"rule": "optimal", "wait_weight": 2, "beta": 0.2, "period": 60, "transfer_time": 0, "gap": 1e-5}


@pytest.mark.parametrize(("demand", "express", "cost"), [("od", 84.3, 40.02), ("od_high", 260.5, 97.4)])
def test_cepedas_full_buses(demand, express, cost):
    tables = {**example("full_buses"), "demand": data(f"examples/full_buses/{demand}.csv")}
    result = logitflow.transitequilibrium(**tables, services=data("examples/full_buses/services.csv"), **BUSES)
    assert result.output.flow[0] == pytest.approx(express, abs=0.1)
    assert result.skims.least_cost[1] == pytest.approx(cost, abs=0.03)
    assert result.converged
    assert result.trips_over_capacity == 0


@pytest.mark.parametrize("rule", ["logit", "optimal"])
def test_those_aboard_keep_their_places(rule):
    lines = links([(1, 2, 5), (2, 3, 5)], line="A", headway=6, direction=1)
    result = logitflow.transitequilibrium(
        lines=lines, demand=od((1, 3, 600), (2, 3, 300)), vehicle_capacity=100, beta=2, rule=rule
    )
    assert list(result.skims.wait) == pytest.approx([3 / (1 - 0.6**2), 3 / (1 - (300 / 400) ** 2)])
    assert list(result.output.load_factor) == pytest.approx([0.6, 0.9])
    assert result.service_flows.effective_headway[1] == pytest.approx(6 / (1 - 0.75**2))


def test_two_lines_share_riders_by_their_effective_frequencies():
    lines = links([(1, 2, 5, "A", 10, 300), (1, 2, 5, "B", 10, 900)], "line", "headway", "capacity", direction=1)
    result = logitflow.transitequilibrium(lines=lines, demand=od((1, 2, 800)), beta=1, gap=1e-7)
    on_a = brentq(lambda x: x / (800 - x) - (1 - x / 300) / (1 - (800 - x) / 900), 1, 299)
    assert list(result.output.flow) == pytest.approx([on_a, 800 - on_a], rel=1e-5)


@pytest.mark.parametrize("seed", [1, 4, 5])
def test_the_flows_are_the_loading_at_their_own_frequencies(seed):
    """These networks have an exact fixed point. In others an arc comes and goes right at the equilibrium."""
    tables = random_services(seed)
    rows = [("a", 0.4, "theta", 0.2), ("b", 0.6, "theta", 0.6), ("b", 0.6, "wait", 2)]
    options = {"cost_model": pd.DataFrame(rows, columns=["class", "share", "term", "value"]), "select_links": [3]}
    size = 1.2 * logitflow.strategies(**tables, **options, vehicle_capacity=1).service_flows.load_factor.max()
    result = logitflow.transitequilibrium(**tables, **options, vehicle_capacity=size, beta=1, gap=1e-5)
    calls, services = result.service_flows, tables["services"]
    room = size * 60 / services.headway
    headway = services.headway / (1 - calls.boardings / (room - calls.flow + calls.boardings))
    again = logitflow.strategies(**{**tables, "services": services.assign(headway=headway)}, **options)
    assert result.converged
    assert (headway / services.headway).max() > 1.3
    assert result.output.flow.to_numpy() == pytest.approx(again.output.flow, abs=0.05)
    assert result.skims.time.to_numpy() == pytest.approx(again.skims.time, abs=0.01, nan_ok=True)
    assert result.skims.selected_trips.sum() == pytest.approx(result.output.query("link_id == 3").flow.sum(), rel=0.02)
    assert result.transfer_flows.trips.sum() == pytest.approx(result.station_flows.transfers.sum())


def test_demand_that_cannot_fit_is_reported_and_kept():
    lines = links([("A", "B", 5), ("B", "C", 5)], line="<L>", headway=6, direction=1)
    result = logitflow.transitequilibrium(
        lines=lines, demand=od(("A", "C", 900), ("B", "C", 300)), vehicle_capacity=100, period=60
    )
    assert list(result.output.flow) == pytest.approx([900, 1200])
    assert result.over_capacity.to_numpy().tolist() == [["B", "B", "<L>", 300, 200]]
    assert "200 riders board vehicles that are full, at B on <L> (200)" in result.warnings[-1]
    assert "Demand that does not fit" in result.report
    assert "<L>" not in result.report


def test_an_unconverged_run_says_so():
    tables = {**example("full_buses"), "services": data("examples/full_buses/services.csv")}
    result = logitflow.transitequilibrium(**tables, **BUSES, max_iterations=2)
    assert (result.converged, result.iterations) == (False, 2)
    assert "Not converged" in result.warnings[0]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"line": "A", "headway": 5}, {}, 'no row has both a "headway" and a "capacity"'),
        ({"capacity": 5}, {}, 'no "line" column, which a transit equilibrium needs'),
        ({"line": "A", "headway": 5, "capacity": 9, "load": 8}, {"crowding_weight": 1}, "cannot be combined"),
    ],
)
def test_what_cannot_fill_up_is_refused(columns, options, message):
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.transitequilibrium(lines=links([(1, 2, 5)], **columns), demand=od((1, 2, 1)), **options)


@pytest.mark.parametrize("rule", ["logit", "optimal"])
def test_londons_fullest_segments_lose_riders(rule):
    """The capacity is synthetic."""
    city, services = london(), pd.read_csv(data("london/services.csv")).assign(capacity=700)
    tables = {"lines": city["lines"], "demand": city["od"], "services": services, "period": 180, "rule": rule}
    free, full = logitflow.strategies(**tables).output, logitflow.transitequilibrium(**tables, gap=1e-3)
    fullest = free.load_factor.nlargest(10).index
    assert full.converged
    assert (full.output.flow[fullest] <= free.flow[fullest] + 1e-6).all()
    assert full.output.flow[fullest].sum() < 0.9 * free.flow[fullest].sum()
    assert full.output.load_factor.max() < 1.12 < free.load_factor.max()


@pytest.mark.parametrize("assign", [logitflow.dial, logitflow.strategies])
def test_a_transit_report_has_a_profile_for_each_line_and_direction(assign):
    lines = links([("A", "B", 1, "R"), ("B", "C", 1, "R"), ("B", "D", 1, "R"), ("C", "E", 1, "S")], "line", capacity=40)
    result = assign(lines=lines, demand=od(("A", "C", 30), ("B", "E", 20), ("A", "D", 5), ("E", "B", 7)))
    titles = [part.partition("</h4>")[0] for part in result.report.split("<h4>")[1:]]
    assert titles == ["A to C", "C to A", "B to D", "C to E", "E to C"]
    chart = result.report.split("<h4>")[1]
    for text in ("From A: 35", "From B: 50", "Board: 20", "Alight: 50", "capacity"):
        assert text in chart
    assert result.output.load_factor.max() == pytest.approx(50 / 40)
    assert "Load profiles" not in assign(lines=lines.drop(columns="line"), demand=od(("A", "C", 1))).report


def test_a_capacity_that_is_no_number_only_loses_its_load_factor():
    result = logitflow.dial(
        lines=links([(1, 2, 1, 10), (2, 3, 1, "high")], "capacity", direction=1), demand=od((1, 3, 5))
    )
    assert result.output.load_factor.to_numpy() == pytest.approx([0.5, np.nan], nan_ok=True)
    assert "no load factor" in result.warnings[0]
