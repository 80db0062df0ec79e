"""User equilibrium and stochastic user equilibrium."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import logitflow
import oracle
from support import SAMPLE, data, links, london, od, street_grid


def tntp(name, **options):
    return logitflow.importtntp(input=data(f"tntp/{name}_net.tntp"), **options).output


@pytest.mark.parametrize(
    ("name", "weights", "objective"),
    [
        ("SiouxFalls", {}, 4_231_335.287),
        ("ChicagoSketch", {"toll_weight": 0.02, "distance_weight": 0.04}, 17_313_018.7387),
        ("Anaheim", {}, None),
    ],
)
def test_the_best_known_solutions(name, weights, objective):
    result = logitflow.userequilibrium(network=tntp(name, **weights), gap=1e-10)
    assert result.converged
    assert result.gap <= 1e-10
    assert objective is None or result.objective == pytest.approx(objective, rel=1e-9)
    published = pd.read_csv(data(f"tntp/{name}_flow.tntp"), sep=r"\s+")
    np.testing.assert_allclose(result.output.flow, published.Volume, atol=0.1)
    np.testing.assert_allclose(result.output.cost, published.Cost, atol=1e-4)


@pytest.mark.parametrize("method", ["bush", "frank-wolfe"])
def test_braess(method):
    # 10 x, 50 + x and 10 + x, as BPR functions.
    rows = [(1, 2, 1e-8, 1e9), (2, 4, 50, 0.02), (1, 3, 50, 0.02), (3, 4, 1e-8, 1e9), (2, 3, 10, 0.1)]
    costs = [
        logitflow.userequilibrium(
            lines=links(r, "alpha", beta=1, capacity=1, direction=1), demand=od((1, 4, 6)), method=method, gap=1e-9
        ).skims.least_cost[0]
        for r in (rows[:4], rows)
    ]
    assert costs == pytest.approx([83, 92], abs=1e-4)


def delay(kind, row, flow):
    v = flow / row.capacity if row.capacity else 0.0
    if kind == "bpr" or row.alpha == 0:
        return row.time * (1 + row.alpha * v**row.beta)
    b = (2 * row.beta - 1) / (2 * row.beta - 2)
    return row.time * (2 + math.hypot(row.beta * (1 - v), b) - row.beta * (1 - v) - b)


@pytest.mark.parametrize("kind", ["bpr", "conical"])
@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("seed", [*range(8), 85, 87, 112])  # the last three leave a concave link nearly empty
def test_wardrop_holds_on_awkward_networks(seed, lines, kind):
    tables, random = oracle.random_network(seed, lines, stations=9), np.random.default_rng(seed)
    size = len(tables["lines"])
    powers = [0, 0.5, 1, 2.7, 4] if kind == "bpr" else [1.5, 4, 12]
    table = tables["lines"].assign(
        alpha=random.choice([0, 0.15, 1], size),
        beta=random.choice(powers, size),
        fixed_cost=random.choice([0, 0, 1], size),
    )
    tables["lines"] = table = table.assign(capacity=random.uniform(20, 120, size) * (table.alpha > 0))
    result = logitflow.userequilibrium(network=tables, delay=kind, gap=1e-11, select_links=[2])
    assert result.converged
    flow = result.output.flow
    times = np.array([delay(kind, row, x) for row, x in zip(table.itertuples(), flow)])
    np.testing.assert_allclose(result.output.congested_time, times, rtol=1e-9)
    assert result.output.selected_flow[2] == pytest.approx(flow[2])
    least = logitflow.allornothing(network={**tables, "lines": table.assign(time=times)}).skims
    np.testing.assert_allclose(result.skims.least_cost, least.least_cost, rtol=1e-9)
    assert (result.skims.trips * result.skims.time).sum() + flow @ table.fixed_cost == pytest.approx(
        (least.trips * least.least_cost).sum(), rel=1e-9
    )
    if not lines:
        areas = [
            quad(lambda x, row=row: delay(kind, row, x) + row.fixed_cost, 0, top)[0]
            for row, top in zip(table.itertuples(), flow)
        ]
        assert result.objective == pytest.approx(sum(areas), rel=1e-7)


def test_frank_wolfe_approaches_the_same_flows():
    network = tntp("SiouxFalls")
    rough = logitflow.userequilibrium(network=network, method="frank-wolfe", gap=1e-3, select_links=[5])
    assert 0 < rough.objective / 4_231_335.287 - 1 < 2e-3
    assert rough.output.selected_flow[4] == pytest.approx(rough.output.flow[4])
    assert rough.skims.selected_trips.sum() == pytest.approx(rough.output.flow[4])


def test_threads_and_row_order_change_nothing():
    network = tntp("ChicagoSketch")
    one = logitflow.userequilibrium(network=network, threads=1).output
    other = logitflow.userequilibrium(
        network={k: t.sample(frac=1, random_state=0) for k, t in network.items()}, threads=3
    ).output
    assert other.sort_values("link_id").flow.tolist() == one.flow.tolist()


@pytest.mark.parametrize("function", ["userequilibrium", "stochasticequilibrium"])
def test_stopping_early(function):
    class Log(logitflow.Feedback):
        def info(self, message):
            lines.append(message)

    lines = []
    with pytest.warns(logitflow.LogitflowWarning, match="Not converged"):
        result = getattr(logitflow, function)(network=tntp("SiouxFalls"), max_iterations=3, feedback=Log())
    assert (result.converged, result.iterations, result.trips_assigned) == (False, 3, 360_600)
    assert sum("gap" in line for line in lines) == 3
    assert "Convergence" in result.report
    net = result.output.groupby("to_station").flow.sum() - result.output.groupby("from_station").flow.sum()
    np.testing.assert_allclose(net, result.station_flows.exits - result.station_flows.entries, atol=1e-6)


@pytest.mark.parametrize("iterations", [1, 2, 5])
@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("userequilibrium", {"method": "bush"}),
        ("userequilibrium", {"method": "frank-wolfe"}),
        ("stochasticequilibrium", {"step": "accelerated"}),
        ("stochasticequilibrium", {"step": "successive-averages"}),
    ],
)
def test_selected_trips_and_flows_agree_before_convergence(function, options, iterations):
    lines, trips, _ = street_grid(0)
    result = getattr(logitflow, function)(
        lines=lines, demand=trips, select_links=[24], max_iterations=iterations, **options
    )
    assert not result.converged
    flows = result.output
    assert [result.skims.selected_trips.sum(), flows.selected_flow[23]] == pytest.approx([flows.flow[23]] * 2)
    leaving = np.bincount(flows.from_station, flows.selected_flow) - np.bincount(flows.to_station, flows.selected_flow)
    starting, ending = (result.skims.groupby(end).selected_trips.sum() for end in ("origin", "destination"))
    np.testing.assert_allclose(leaving, starting - ending, atol=1e-7)


@pytest.mark.parametrize("function", ["userequilibrium", "stochasticequilibrium"])
def test_a_missing_capacity_names_the_link(function):
    lines = links([(1, 2, 0, None), (2, 3, 1, 0), (3, 4, 1, None), (4, 5, 1, 9)], "capacity", link_id=list("abcd"))
    with pytest.raises(logitflow.InputError, match=r'"capacity" is empty or zero in 2 rows \(link_id b, c\)'):
        getattr(logitflow, function)(lines=lines, demand=od((1, 5, 1)))


@pytest.mark.parametrize("loading", ["double-pass", "single-pass", "cycle-breaking", "markov"])
def test_stochastic_two_links(loading):
    def times(x):
        return 10 * (1 + 0.15 * (x / 400) ** 4), 12 * (1 + 0.15 * ((1000 - x) / 600) ** 4)

    exact = brentq(lambda x: x - 1000 / (1 + math.exp(0.5 * (times(x)[0] - times(x)[1]))), 0, 1000)
    lines = links([(1, 2, 10, 400), (1, 2, 12, 600)], "capacity", direction=1)
    result = logitflow.stochasticequilibrium(
        lines=lines, demand=od((1, 2, 1000)), theta=0.5, loading=loading, gap=1e-10, select_links=[1]
    )
    assert result.output.flow.tolist() == pytest.approx([exact, 1000 - exact])
    assert result.output.selected_flow.tolist() == pytest.approx([exact, 0])
    assert result.skims.least_cost[0] == pytest.approx(min(times(exact)))
    assert result.skims.time[0] == pytest.approx(np.dot(times(exact), [exact, 1000 - exact]) / 1000)


def test_stochastic_sioux_falls_is_a_fixed_point_and_beats_averaging():
    network = tntp("SiouxFalls")
    result = logitflow.stochasticequilibrium(network=network, loading="markov")
    assert result.converged
    again = logitflow.markov(
        network=network, lines=network["lines"].assign(time=result.output.congested_time)
    ).output.flow
    assert (again - result.output.flow).abs().sum() / again.sum() <= 1e-6
    assert logitflow.stochasticequilibrium(network=network).gap <= 1e-6
    slow = logitflow.stochasticequilibrium(
        network=network, loading="markov", step="successive-averages", max_iterations=10 * result.iterations
    )
    assert slow.gap > 1e-4


def test_crowding_is_a_fixed_point():
    options = {"network": SAMPLE, "crowding_weight": 8, "theta": 0.5}
    result = logitflow.stochasticequilibrium(**options, loading="markov", period=180, gap=1e-9).output
    np.testing.assert_allclose(result.load, result.flow * result.headway / 180)
    np.testing.assert_allclose(logitflow.markov(**options, lines=result).output.flow, result.flow, atol=1e-3)


@pytest.mark.parametrize("uncrowded", [1, 400])
def test_crowding_relieves_londons_fullest_segments(uncrowded):
    network = london()
    # From a load of 1, most of Hwang's term is a cost for each stop, so the fair baseline has that cost too.
    even = network["lines"].assign(load=400 / uncrowded)
    before = logitflow.dial(network=network, lines=even, crowding_weight=10).output
    result = logitflow.stochasticequilibrium(network=network, crowding_weight=10, period=180, uncrowded_load=uncrowded)
    assert result.gap <= 1e-6
    for fullness in (before.flow * before.headway, before.flow):
        fullest = fullness.nlargest(10).index
        assert result.output.flow[fullest].sum() < 0.99 * before.flow[fullest].sum()
