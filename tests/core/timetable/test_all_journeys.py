"""Timetable assignment against a list of all journeys."""

from collections import Counter

import numpy as np
import pytest
from timetables import Journeys, random_case, with_clocks

import logitflow
from logitflow.core import jit

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")


@pytest.mark.parametrize("rule", ["logit", "optimal"])
@pytest.mark.parametrize("seed", range(24))
def test_loads_and_skims(seed, rule):
    random, case = np.random.default_rng(seed), random_case(seed, zoned=seed % 4 == 3)
    choices = {"theta": (0.2, 1.0), "transfer_time": (0, 0, 2), "change_penalty": (0, 1.5, 5)}
    choices.update(transfer_weight=(1, 2), wait_weight=(1, 0.5))
    settings = {name: float(random.choice(values)) for name, values in choices.items()}
    result = logitflow.timetable(**with_clocks(case), rule=rule, **settings)
    journeys, flows, assigned = Journeys(case, rule, **settings), Counter(), 0.0
    skims = result.skims.set_index(["origin", "destination"])
    for origin, destination, trips, start, end in case["demand"].itertuples(index=False):
        shares, served, means = journeys.assign(origin, destination, start, end)
        flows.update({hop: trips * share for hop, share in shares.items()})
        assigned += trips * served
        found = skims.loc[origin, destination]
        assert found.served == pytest.approx(served)
        assert found[list(means)].to_dict() == pytest.approx(means, abs=5e-3 if rule == "optimal" else 1e-4)
    loads = result.trip_flows
    expected = [flows[hop] for hop in zip(loads.trip, loads.sequence)]
    assert loads.flow.tolist() == pytest.approx(expected, abs=1e-2 if rule == "optimal" else 1e-4)
    assert result.trips_assigned == pytest.approx(assigned)
    assert result.unassigned.trips.sum() + assigned == pytest.approx(case["demand"].trips.sum())
    stations = result.station_flows
    assert stations.boardings.sum() == pytest.approx(stations.alightings.sum())
    assert stations.transfers.sum() == pytest.approx((skims.trips * skims.served * skims.transfers).sum())


def test_the_order_of_rows_the_threads_and_numba_change_nothing():
    case = with_clocks(random_case(6))
    expected = logitflow.timetable(**case, transfer_time=0, threads=1).trip_flows
    shuffled = {name: table.sample(frac=1, random_state=1) for name, table in case.items()}
    assert logitflow.timetable(**shuffled, transfer_time=0, threads=2).trip_flows.equals(expected)
    with jit.uncompiled():
        plain = logitflow.timetable(**case, transfer_time=0, threads=1).trip_flows
    assert plain.flow.tolist() == pytest.approx(expected.flow.tolist())
