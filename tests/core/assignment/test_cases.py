"""Small networks whose answers are known in closed form."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import logitflow
from support import flows, links, od

LOGIT = [
    ("dial", {}),
    ("dial", {"rule": "single-pass"}),
    ("dial", {"rule": "tobin", "tolerance": 0.5}),
    ("topological", {"extension": 0.5}),
    ("topological", {"rule": "cycle-breaking"}),
    ("markov", {}),
]
EVERY = [*LOGIT, ("allornothing", {}), ("probit", {"draws": 4})]
CROSS = links([("A", "X", 2, "red"), ("X", "B", 3, "red"), ("C", "X", 4, "blue"), ("X", "D", 5, "blue")], "line")


def run(method, **options):
    return getattr(logitflow, method[0])(**method[1], **options)


@pytest.mark.parametrize("method", EVERY)
def test_a_change_of_line(method):
    result = run(method, lines=CROSS.assign(headway=4, dwell=0.5), demand=od(("A", "D", 100)), transfer_weight=2)
    stations = result.station_flows.set_index("station_id")
    assert stations.boardings.sum() == pytest.approx(200)
    assert stations.transfers.to_dict() == pytest.approx({"A": 0, "B": 0, "C": 0, "D": 0, "X": 100})
    assert result.skims.iloc[0][["least_cost", "time", "transfers"]].tolist() == pytest.approx(
        [2 + 2 + 2 * 7 + 5, 16, 1]
    )


@pytest.mark.parametrize("method", LOGIT)
@pytest.mark.parametrize(("times", "theta"), [((10, 12), 0.5), ((10_000, 10_001), 1)])
def test_parallel_links(method, times, theta):
    result = run(method, lines=links([(1, 2, t) for t in times], direction=1), demand=od((1, 2, 100)), theta=theta)
    assert result.output.flow.round(1).tolist() == [73.1, 26.9]
    assert result.skims.logsum[0] == pytest.approx(times[0] - math.log(1 + math.exp(-1)) / theta)


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize("line", [None, "L"])
def test_zero_time_connectors(method, line):
    lines = links([(1, 2, 0), (2, 3, 5), (3, 4, 0), (4, 5, 0)], direction=1, line=line)
    assert run(method, lines=lines, demand=od((1, 5, 9))).output.flow.tolist() == pytest.approx([9] * 4)


@pytest.mark.parametrize("method", LOGIT)
def test_two_to_the_1100_routes(method):
    lines = links([(k, k + 1, 1) for k in range(1100) for _ in range(2)], direction=1)
    result = run(method, lines=lines, demand=od((0, 1100, 100)))
    np.testing.assert_allclose(result.output.flow, 50)
    assert result.skims.logsum[0] == pytest.approx(1100 - 1100 * math.log(2))


@pytest.mark.parametrize("method", EVERY)
def test_an_island(method):
    with pytest.warns(logitflow.LogitflowWarning, match="unreachable, 30 trips"):
        result = run(method, lines=links([(1, 2, 1), (3, 4, 1)]), demand=od((1, 2, 70), (1, 4, 30)))
    assert result.numbers == {"TRIPS_ASSIGNED": 70, "TRIPS_UNASSIGNED": 30}
    assert result.unassigned.to_numpy().tolist() == [[1, 4, 30, "unreachable"]]
    assert result.skims.iloc[1][["least_cost", "logsum", "time", "transfers"]].isna().all()


def test_every_trip_is_accounted_for():
    result = logitflow.dial(lines=CROSS, demand=od(("A", "B", 1), ("A", "A", 2), ("A", "Z", 4), ("a ", "B", 8)))
    assert result.trips_assigned == 9
    assert result.unassigned.to_numpy().tolist() == [["A", "A", 2, "same station"], ["A", "Z", 4, "unknown station"]]


@pytest.mark.parametrize("method", EVERY)
def test_a_trip_over_two_selected_links_counts_once(method):
    result = run(method, lines=CROSS, demand=od(("A", "B", 10), ("C", "D", 20), ("C", "B", 40)), select_links="1, 2")
    assert result.skims.selected_trips.tolist() == pytest.approx([10, 40, 0])
    selected = flows(result, "selected_flow")
    assert [selected["A", "X"], selected["X", "B"], selected["C", "X"]] == pytest.approx([10, 50, 40])


def test_probit_matches_the_normal_closed_form():
    options = {"lines": links([(1, 2, 10), (1, 2, 12)], direction=1), "demand": od((1, 2, 1)), "draws": 4000}
    share = logitflow.probit(**options, variance=0.5).output.flow[0]
    exact = norm.cdf(2 / math.sqrt(0.5 * 22))
    assert abs(share - exact) < 3 * math.sqrt(exact * (1 - exact) / 4000)
    assert logitflow.probit(**options, variance=0.5).output.flow[0] == share
    assert logitflow.probit(**options, variance=0.5, seed=1).output.flow[0] != share


def test_markov_with_a_free_loop_says_that_no_theta_works():
    with pytest.raises(logitflow.InputError, match="No θ works"):
        logitflow.markov(lines=links([(1, 2, 0), (2, 3, 1)]), demand=od((1, 3, 1)))


def test_markov_ignores_a_free_loop_that_nobody_reaches():
    lines = links([(1, 2, 1), (3, 4, 0), (4, 3, 0), (4, 2, 1)], direction=1)
    assert logitflow.markov(lines=lines, demand=od((1, 2, 5))).output.flow.tolist() == [5, 0, 0, 0]


@pytest.mark.parametrize("method", EVERY)
def test_a_least_route_that_returns_to_the_origin_is_kept(method):
    lines = links(
        [("O", "A", 1, 2), ("A", "B", 1, 2), ("B", "O", 1, 2), ("O", "D", 1, 600)], "headway", line="L", direction=1
    )
    result = run(method, lines=lines, demand=od(("O", "D", 10)))
    assert result.output.flow[3] == pytest.approx(10)
    assert result.output.flow[0] >= 9.99


def transfer_cost(*rules, **options):
    transfers = pd.DataFrame(rules, columns=["station", "from_line", "to_line", "time", "allowed"])
    return (
        logitflow.dial(
            lines=CROSS, transfers=transfers, demand=od(("A", "D", 1), ("A", "B", 1)), **options
        ).skims.least_cost[1]
        - 7
    )


def test_the_most_specific_transfer_rule_wins():
    general, half, full = ("X", None, None, 9, 1), ("X", "red", None, 3, 1), ("X", "red", "blue", 1, 1)
    assert transfer_cost(("X", "blue", "red", 1, 1)) == 5
    assert transfer_cost(general) == 9
    assert transfer_cost(half, general) == 3
    assert transfer_cost(general, full, half) == 1
    assert math.isnan(transfer_cost(general, ("X", "red", "blue", None, 0)))


@pytest.mark.parametrize("method", EVERY)
def test_walks_link_start_and_end_trips(method):
    lines = links([("A", "B", 2, "red"), ("C", "D", 3, "blue")], "line", headway=2)
    walks = pd.DataFrame({"station": ["B", "C"], "to_station": ["C", "B"], "time": 4})
    result = run(
        method, lines=lines, transfers=walks, demand=od(("A", "C", 1), ("A", "D", 2), ("B", "C", 4), ("B", "D", 8))
    )
    assert result.skims.least_cost.tolist() == [7, 11, 4, 8]
    assert result.skims.transfers.tolist() == pytest.approx([0, 1, 0, 0])
    assert flows(result)["C", "D"] == pytest.approx(10)


def test_directions():
    def ridden(lines):
        return set(flows(logitflow.dial(lines=lines, demand=od((1, 2, 1), (2, 1, 1)))).index)

    assert ridden(links([(1, 2, 1)])) == ridden(links([(1, 2, 1)], direction=0)) == {(1, 2), (2, 1)}
    assert ridden(links([(1, 2, 1)], direction=-1)) == {(2, 1)}
    assert len(logitflow.dial(lines=links([(1, 2, 1), (2, 1, 3)]), demand=od((1, 2, 1))).output) == 2
    assert len(logitflow.dial(lines=links([(1, 2, 1, "a"), (2, 1, 3, "b")], "line"), demand=od((1, 2, 1))).output) == 4


@pytest.mark.parametrize(("yes", "no"), [(1, 0), (True, False), ("Yes", "no"), (1.0, None)])
def test_a_oneway_field_is_respected_or_warned_of(yes, no):
    options = {"lines": links([(1, 2, 1, yes), (2, 3, 1, no)], "One_Way"), "demand": od((1, 3, 1))}
    (warning,) = logitflow.dial(**options).warnings
    assert '"One_Way" is set in 1 row (row 1)' in warning
    chosen = logitflow.dial(**options, direction_field="One_Way")
    assert (len(chosen.output), chosen.warnings) == (3, [])
    there_and_back = links([(1, 3, 1, yes), (3, 1, 1, yes)], "directed")
    assert logitflow.dial(lines=there_and_back, demand=od((1, 3, 1))).warnings == []


def test_time_units_and_clock_text():
    def least(time, **options):
        return logitflow.dial(lines=links([(1, 2, time)]), demand=od((1, 2, 1)), **options).skims.least_cost[0]

    assert [
        least(90, time_unit="seconds"),
        least(0.025, time_unit="hours"),
        least("01:30"),
        least("0:01:30", time_unit="hours"),
    ] == pytest.approx([1.5] * 4)


def test_a_cost_model_can_weigh_one_line():
    model = pd.DataFrame({"term": ["ride", "boarding", "boarding"], "line": ["blue", None, "blue"], "value": [2, 1, 4]})
    result = logitflow.dial(lines=CROSS, demand=od(("A", "D", 1)), cost_model=model)
    assert result.skims.least_cost[0] == 1 + 2 + 5 + 4 + 2 * 5
    assert flows(result, "cost")["X", "D"] == 10
