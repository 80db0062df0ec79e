"""Strategies against a slow restatement, a simulation, published answers and closed forms."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from strategy_oracle import Strategies, random_services
from support import data, example, flows, links, london, od, r2

SKIMS = ["least_cost", "logsum", "ride", "wait", "walk", "transfers", "selected_trips"]


def agrees(result, expected):
    flow, chosen, transfers, skims = expected
    output = result.output.set_index("link_id")
    assert output.flow.to_dict() == pytest.approx({k: flow[k] for k in output.index}, abs=1e-5)
    assert output.selected_flow.to_dict() == pytest.approx({k: chosen[k] for k in output.index}, abs=1e-5)
    found = result.transfer_flows.set_index(["station", "from_line", "to_line"]).trips
    assert found.to_dict() == pytest.approx(dict(transfers), abs=1e-5)
    table = result.skims.dropna(subset=["least_cost"]).set_index(["origin", "destination"])
    assert set(table.index) == set(skims)
    assert table[SKIMS].to_numpy() == pytest.approx(np.array([skims[pair] for pair in table.index]), abs=1e-5)
    assert table.time.to_numpy() == pytest.approx(table.ride + table.wait + table.walk)


@pytest.mark.parametrize("theta", [0.3, None])
@pytest.mark.parametrize("seed", range(8))
def test_random_services(seed, theta):
    tables = random_services(seed, rules=seed > 1)
    options = {"transfer_time": 1.3, "transfer_weight": 1.4, "wait_weight": 1.7, "platform_time": 0.9}
    result = logitflow.strategies(
        **tables, **options, rule="logit" if theta else "optimal", theta=theta, select_links=[2, 9]
    )
    agrees(result, Strategies(tables, *options.values()).assign(tables["demand"], theta, [2, 9]))
    calls = result.service_flows
    aboard = (calls.boardings - calls.alightings).sum()
    assert aboard == pytest.approx(0, abs=1e-6)
    assert calls.flow.sum() == pytest.approx(result.output.flow.sum())
    assert calls.boardings.sum() == pytest.approx(result.station_flows.boardings.sum())


@pytest.mark.parametrize("seed", range(3))
def test_a_cost_model_weighs_transfers_by_the_line_boarded(seed):
    tables = random_services(seed, rules=False)
    terms = [("transfer", None, 1.5), ("transfer", "A", 3.0), ("transfer", "B", 0.5), ("platform", None, 2.0)]
    model = pd.DataFrame([*terms, ("wait", None, 2.0)], columns=["term", "line", "value"])
    result = logitflow.strategies(**tables, cost_model=model, transfer_time=1, theta=0.4, select_links=[1])
    oracle = Strategies(tables, 1.0, 1.5, 2.0, 2.0, {"A": 3.0, "B": 0.5})
    agrees(result, oracle.assign(tables["demand"], 0.4, [1]))


def test_classes_are_the_weighted_sum():
    tables = random_services(3)
    rows = [("a", 0.25, "theta", 0.2), ("b", 0.75, "theta", 2.0), ("b", 0.75, "wait", 2.5)]
    mixed = logitflow.strategies(**tables, cost_model=pd.DataFrame(rows, columns=["class", "share", "term", "value"]))
    a, b = logitflow.strategies(**tables, theta=0.2), logitflow.strategies(**tables, theta=2, wait_weight=2.5)
    assert mixed.output.flow.to_numpy() == pytest.approx(0.25 * a.output.flow + 0.75 * b.output.flow)
    assert mixed.skims.wait.to_numpy() == pytest.approx(0.25 * a.skims.wait + 0.75 * b.skims.wait, nan_ok=True)


@pytest.mark.parametrize("rule", ["logit", "optimal"])
@pytest.mark.parametrize("wait", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_two_copies_at_half_the_frequency_change_nothing(seed, wait, rule):
    tables = random_services(seed)
    services = tables["services"]
    halves = services.query("service == 's2'").assign(headway=lambda rows: 2 * rows.headway)
    cut = pd.concat([services.query("service != 's2'"), halves, halves.assign(service="copy")])
    options = {"rule": rule, "theta": 0.3, "transfer_time": seed % 2, "wait_weight": wait}
    whole, split = (logitflow.strategies(**{**tables, "services": table}, **options) for table in (services, cut))
    assert split.output.flow.to_numpy() == pytest.approx(whole.output.flow, abs=1e-7)
    pd.testing.assert_frame_equal(split.skims, whole.skims, atol=1e-7)


def test_logit_tends_to_optimal():
    tables = random_services(5)
    sharp, best = logitflow.strategies(**tables, theta=1e6), logitflow.strategies(**tables, rule="optimal")
    assert sharp.output.flow.to_numpy() == pytest.approx(best.output.flow, abs=1e-3)


def test_simulated_riders_and_random_vehicles():
    """Each rider draws when every service comes next, and boards the first that beats waiting on."""
    tables, random, riders = random_services(4, rules=False), np.random.default_rng(0), 6000
    options = {"rule": "optimal", "wait_weight": 2, "transfer_time": 1}
    o, d = logitflow.strategies(**tables, **options).skims.nlargest(1, "transfers").iloc[0, :2].astype(int)
    result = logitflow.strategies(**{**tables, "demand": od((o, d, 1))}, **options)
    oracle = Strategies(tables, walk=1, wait=2)
    arcs, (u, _) = oracle.towards(d), oracle.solve(d, None)
    minutes, used = np.zeros(riders), np.zeros(len(tables["lines"]))
    for rider in range(riders):
        node = ("start", o)
        while node != "end":
            if node[0] == "platform":
                will_do = [arc for arc in arcs[node] if arc[1] + u[arc[0]] < u[node]]
                comes = random.exponential([1 / arc[2] for arc in will_do])
                arc = will_do[comes.argmin()]
                minutes[rider] += comes.min()
            else:
                arc = min(arcs[node], key=lambda arc: arc[1] + u[arc[0]])
            node = arc[0]
            minutes[rider] += arc[1]
            if arc[3] is not None:
                used[arc[3]] += 1 / riders
    assert used[(used > 0) & (used < 0.95)].max() > 0.05
    assert result.output.flow.to_numpy() == pytest.approx(used, abs=0.025)
    assert result.skims.least_cost[0] == pytest.approx(minutes.mean(), abs=4 * minutes.std() / riders**0.5)


@pytest.mark.parametrize("services", [True, False])
def test_spiess_and_florians_four_lines(services):
    table = data("examples/four_lines/services.csv") if services else None
    result = logitflow.strategies(**example("four_lines"), services=table, rule="optimal", transfer_time=0)
    assert list(result.skims.least_cost) == pytest.approx([27.75, 19.07, 11.5], abs=0.005)
    boardings = result.service_flows.groupby("line").boardings.sum() / 120
    assert list(boardings) == pytest.approx([1 / 2, 1 / 2, 1 / 12, 5 / 12])


@pytest.mark.parametrize(
    ("rule", "total", "transfers", "fit", "by_station"),
    [("logit", 10_203_657, 526_671, 0.9864, 0.899), ("optimal", 10_215_490, 506_338, 0.9875, 0.878)],
)
def test_london(rule, total, transfers, fit, by_station):
    city = london("observed_transfers")
    tables = {"stations": city["stations"], "lines": city["lines"], "demand": city["od"], "rule": rule}
    services = pd.read_csv(data("london/services.csv"))
    result = logitflow.strategies(**tables, services=services)
    assert result.output.flow.sum() == pytest.approx(total, abs=1)
    assert result.transfer_flows.trips.sum() == pytest.approx(transfers, abs=1)
    assert r2(result.output.flow, result.output.observed) == pytest.approx(fit, abs=1e-4)
    counted = city["observed_transfers"].set_index("station_id").transfers
    changes = result.station_flows.set_index("station_id").transfers
    assert r2(changes, counted.reindex(changes.index, fill_value=0)) == pytest.approx(by_station, abs=0.03)
    shuffled = logitflow.strategies(**tables, services=services.sample(frac=1, random_state=0), threads=1)
    assert (shuffled.output.flow == result.output.flow).all()


TWO_LINES = links([(1, 2, 10, "A", 10), (1, 2, 14, "B", 10)], "line", "headway", direction=1)


def test_a_line_that_is_nearly_good_enough_gets_some_riders():
    lines = TWO_LINES.assign(time=[10, 15.5], headway=[10, 4])
    result = logitflow.strategies(lines=lines, demand=od((1, 2, 1)), theta=2)
    weights = np.array([0.1, 0.25 * np.exp(-2 * 0.5)])
    assert result.output.flow.to_numpy() == pytest.approx(weights / weights.sum())
    assert result.skims.iloc[0][["logsum", "wait"]].tolist() == pytest.approx([15, 0.5 / weights.sum()])


@pytest.mark.parametrize(
    ("headway", "rule", "shares", "least"),
    [
        ([0, 0], "logit", [1, np.exp(-4)], 10),
        ([0, 0], "optimal", [1, 0], 10),
        ([10, 0], "logit", [np.exp(-1), 1], 14),
        ([10, 0], "optimal", [0, 1], 14),
        ([6, 0], "optimal", [1, 0], 13),
    ],
)
def test_lines_without_a_wait(headway, rule, shares, least):
    result = logitflow.strategies(lines=TWO_LINES.assign(headway=headway), demand=od((1, 2, 1)), rule=rule)
    assert result.output.flow.to_numpy() == pytest.approx(np.array(shares) / sum(shares))
    assert result.skims.least_cost[0] == pytest.approx(least)


def test_a_line_whose_wait_feels_longer_counts_as_rarer():
    model = pd.DataFrame({"term": ["wait"], "line": ["B"], "value": [2.0]})
    result = logitflow.strategies(lines=TWO_LINES.assign(time=10), demand=od((1, 2, 3)), cost_model=model)
    assert list(result.output.flow) == pytest.approx([2, 1])
    assert result.skims.iloc[0][["least_cost", "wait"]].tolist() == pytest.approx([10 + 0.5 / 0.15, 2.5])


@pytest.mark.parametrize("rule", ["logit", "optimal"])
@pytest.mark.parametrize("extra", [{}, {"line": "A"}])
def test_zero_times_and_ties(rule, extra):
    lines = links([(1, 2, 0), (2, 3, 1), (2, 4, 1), (3, 5, 0), (4, 5, 0), (5, 6, 0)], **extra)
    result = logitflow.strategies(lines=lines, demand=od((1, 6, 10), (1, 2, 4)), rule=rule)
    assert flows(result)[lambda flow: flow > 0].to_dict() == pytest.approx(
        {(1, 2): 14, (2, 3): 5, (2, 4): 5, (3, 5): 5, (4, 5): 5, (5, 6): 10}
    )


@pytest.mark.parametrize("options", [{"relative_theta": True, "theta": 8}, {"crowding_weight": 3}])
def test_costs_that_depend_on_the_pair_equal_a_run_for_each(options):
    tables = random_services(2)
    tables["lines"]["load"] = np.linspace(5, 900, len(tables["lines"]))
    served = logitflow.strategies(**tables).skims.dropna(subset=["least_cost"]).iloc[::4]
    together = logitflow.strategies(**{**tables, "demand": served.iloc[:, :3]}, **options).output.flow
    apart = []
    for k in range(len(served)):
        own = {"theta": 8 / served.least_cost.iloc[k]} if "theta" in options else options
        apart.append(logitflow.strategies(**{**tables, "demand": served.iloc[[k], :3]}, **own).output.flow)
    assert together.to_numpy() == pytest.approx(sum(apart))


@pytest.mark.parametrize(("loading", "rule"), [("strategies", "logit"), ("optimal-strategies", "optimal")])
def test_it_is_a_loading_for_batch(loading, rule):
    tables = random_services(6)
    alone, demand = logitflow.strategies(**tables, rule=rule), tables.pop("demand")
    batch = logitflow.batch(
        **tables, demands={"a": demand, "b": demand.assign(trips=2 * demand.trips)}, loading=loading
    )
    assert batch.output.flow_b.to_numpy() == pytest.approx(2 * alone.output.flow)
    assert batch.transfer_flows.trips.sum() == pytest.approx(3 * alone.transfer_flows.trips.sum())
    assert batch.summary.mean_time[0] == pytest.approx(
        (alone.skims.time * alone.skims.trips).sum() / alone.trips_assigned
    )


def test_a_stochastic_equilibrium_of_strategies_is_their_loading_at_its_own_times():
    lines = TWO_LINES.assign(time=[10, 11], capacity=[40, 200])
    result = logitflow.stochasticequilibrium(lines=lines, demand=od((1, 2, 200)), loading="strategies", gap=1e-9)
    again = logitflow.strategies(lines=lines.assign(time=result.output.congested_time), demand=od((1, 2, 200)))
    assert result.converged
    assert result.output.flow[0] < 99
    assert result.output.flow.to_numpy() == pytest.approx(again.output.flow)
    assert result.skims.time[0] == pytest.approx(again.skims.time[0])


def relay(stations, time):
    """Each line runs two stops and hands over, so a label takes a round of sweeps for each."""
    rows = [
        (f"s{k}.{way}", f"L{k}", n, station, time * (1 + (k * 7 + n) % 5 / 7), 3 + k % 4)
        for k in range(stations - 2)
        for way in (1, -1)
        for n, station in enumerate([k, k + 1, k + 2][::way])
    ]
    services = pd.DataFrame(rows, columns=["service", "line", "sequence", "station", "time", "headway"])
    services = services.assign(platform="x", next_service=None, dwell=0.0, board=True, alight=True)
    hops = services.assign(from_station=services.station.shift(fill_value=0), to_station=services.station)
    lines = hops.query("sequence > 0")[["from_station", "to_station", "line", "time"]].reset_index(drop=True)
    return {
        "stations": pd.DataFrame({"station_id": range(stations)}),
        "lines": lines.assign(direction=1, link_id=lines.index),
        "services": services,
        "transfers": None,
        "demand": od(*((a, b, 1 + a) for a in (0, 9, stations - 1) for b in range(stations) if a != b)),
    }


@pytest.mark.parametrize(("time", "theta"), [(2.1, 0.3), (2.1, None), (310.0, 50.0)])
def test_many_rounds_more_destinations_than_lanes_and_a_huge_theta(time, theta):
    tables = relay(19, time)
    rule = "logit" if theta else "optimal"
    result = logitflow.strategies(**tables, rule=rule, theta=theta, transfer_time=1.37, select_links=[20])
    agrees(result, Strategies(tables, 1.37).assign(tables["demand"], theta, [20]))


@pytest.mark.parametrize("rule", ["logit", "optimal"])
@pytest.mark.parametrize("time", [0.0, 1.0])
def test_a_destination_owes_nothing_to_its_neighbours(rule, time):
    tables = relay(40, time)
    options, demand = {"rule": rule, "transfer_time": 0}, tables.pop("demand")
    together = logitflow.strategies(**tables, **options, demand=demand).skims
    for ends in ([17], [0, 39], range(3, 40, 2)):
        apart = logitflow.strategies(**tables, **options, demand=demand[demand.destination.isin(ends)]).skims
        own = together[together.destination.isin(ends)].reset_index(drop=True)
        pd.testing.assert_frame_equal(apart, own, check_exact=True)


@pytest.mark.parametrize("name", ["strategies", "transitequilibrium"])
def test_tables_that_are_put_off_equal_those_named_at_the_start(name):
    options = {**random_services(4), "vehicle_capacity": 40, "period": 60}
    later = getattr(logitflow, name)(**options)
    for table in ("skims", "transfer_flows"):
        named = getattr(logitflow, name)(**options, _wanted=[table])
        assert len(getattr(later, table)) > 3
        pd.testing.assert_frame_equal(getattr(later, table), getattr(named, table), check_exact=True)
