"""Fields that differ by direction."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from support import od

# A two-way row, a forward one and a backward one. The one-way rows leave their other side empty.
PAIRED = pd.DataFrame(
    {
        "link_id": [1, 2, 3],
        "a_node": [1, 2, 1],
        "b_node": [2, 3, 3],
        "direction": [0, 1, -1],
        "travel_time_ab": [4, 2, None],
        "travel_time_ba": [7, None, 3],
        "capacity_ab": [300, 200, None],
        "capacity_ba": [100, None, 400],
        "toll_ab": [1, 2, None],
        "toll_ba": [5, None, 3],
    }
)
TRIPS = od((1, 2, 300), (2, 1, 200), (2, 3, 100), (3, 1, 50))
APART = pd.DataFrame(
    [(1, 2, 4, 300, 1), (2, 1, 7, 100, 5), (2, 3, 2, 200, 2), (3, 1, 3, 400, 3)],
    columns=["from_station", "to_station", "time", "capacity", "toll"],
).assign(direction=1)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ({}, {}),
        ({}, {"time_field": "travel_time_ab", "capacity_field": "capacity_ab"}),
        (
            {"travel_time_ab": "AB_Time", "travel_time_ba": "BA_Time", "capacity_ab": "ABCap", "capacity_ba": "BACap"},
            {},
        ),
        ({"travel_time_ab": "AB_fft", "travel_time_ba": "BA_fft"}, {"time_field": "AB_fft"}),
        ({"capacity_ab": "capacity"}, {}),
    ],
)
def test_a_paired_row_is_two_rows(names, options):
    shared = {"demand": TRIPS, "skim_fields": "toll", "gap": 1e-12}
    right = logitflow.userequilibrium(lines=APART, **shared)
    ours = logitflow.userequilibrium(lines=PAIRED.rename(columns=names), **shared, **options)
    columns = ["from_station", "to_station", "flow", "cost", "flow_capacity"]
    np.testing.assert_allclose(ours.output[columns], right.output[columns])
    np.testing.assert_allclose(ours.skims.toll, right.skims.toll)
    assert not ours.warnings


@pytest.mark.parametrize("names", [{}, {"capacity_ab": "capacity"}])
def test_the_flows_can_be_assigned_again(names):
    first = logitflow.userequilibrium(lines=PAIRED.rename(columns=names), demand=TRIPS).output
    assert first.travel_time_ab.tolist() == [4, 7, 2, 3]
    np.testing.assert_allclose(logitflow.userequilibrium(lines=first, demand=TRIPS).output.cost, first.cost)


def test_a_plain_field_fills_gaps_and_wins_if_it_is_chosen():
    lines = PAIRED.assign(travel_time=9, travel_time_ba=[None, None, 3])
    assert logitflow.allornothing(lines=lines, demand=TRIPS).output.cost.tolist() == [4, 9, 2, 3]
    assert set(logitflow.allornothing(lines=lines, demand=TRIPS, time_field="travel_time").output.cost) == {9}


def test_faults_and_warnings_name_the_side():
    with pytest.raises(logitflow.InputError, match=r'"capacity_ba" is empty or zero in 1 row \(link_id 1\)'):
        logitflow.userequilibrium(lines=PAIRED.assign(capacity_ba=[0, None, 400]), demand=TRIPS)
    lone = logitflow.allornothing(lines=PAIRED[:2].drop(columns="travel_time_ba"), demand=TRIPS[:2])
    assert '"travel_time_ab" is for one direction' in lone.warnings[0]
    assert 'not "travel_time_ab"' in logitflow.allornothing(lines=PAIRED.assign(time=1), demand=TRIPS).warnings[0]


def test_the_network_check_looks_at_each_side():
    assert logitflow.checknetwork(lines=PAIRED).problem_count == 0
    found = logitflow.checknetwork(lines=PAIRED.assign(travel_time_ba=[None, None, 3])).output
    assert found[["problem", "link_id"]].to_numpy().tolist() == [["missing time", "1"]]
