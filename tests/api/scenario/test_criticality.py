"""Ranked closures, against a full run for each."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from logitflow.spec.common import LOADING
from support import SAMPLE, links, london, od

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")

RING = links([(1, 2, 1), (2, 3, 1), (1, 3, 5), (3, 4, 1)])
TRIPS = od((1, 3, 100), (4, 1, 3), (2, 3, 10))


def test_a_ring_with_a_spur():
    result = logitflow.criticality(lines=RING, demand=TRIPS, theta=30)
    found = result.output
    assert found.minutes_lost.tolist() == pytest.approx([309, 359, 0, 0])
    assert found.trips_stranded.tolist() == [0, 0, 0, 3]
    assert found["rank"].tolist() == [2, 1, 4, 3]
    assert "The worst of 4 closures is 2 – 3" in result.report
    assert logitflow.criticality(lines=RING, demand=TRIPS, stranded_minutes=1e4).output["rank"][3] == 1
    stations = logitflow.criticality(lines=RING, demand=TRIPS, close="stations").output
    assert stations.trips_stranded.tolist() == [103, 10, 110, 3]


def test_one_way_rows_close_alone_or_with_their_way_back():
    lines = pd.concat([RING, RING.rename(columns={"from_station": "to_station", "to_station": "from_station"})])
    alone, both = (logitflow.criticality(lines=lines, demand=TRIPS, theta=30, both_ways=b).output for b in (0, 1))
    assert alone.minutes_lost.tolist() == pytest.approx([300, 350, 0, 0, 9, 9, 0, 0])
    assert both["rank"].tolist() == [2, 1, 4, 3] * 2


def random_metro(seed):
    random, rows = np.random.default_rng(seed), []
    for line in "ABCD":
        stops = random.choice(11, 5, replace=False)
        rows += [(a, b, *random.uniform((1, 2, 0, 1), (12, 10, 1, 400)), line) for a, b in zip(stops, stops[1:])]
    lines = links(rows, "headway", "dwell", "load", "line", direction=0)
    stations = np.union1d(lines.from_station, lines.to_station)
    return lines, od(*((a, b, random.integers(1, 99)) for a in stations for b in stations if random.random() < 0.4))


def lost(before, after):
    both = before.merge(after, on=["origin", "destination", "trips"], suffixes=("", "_new"))
    longer = [(both.trips * (both[f"{name}_new"] - both[name])).sum() for name in ("time", "logsum")]
    return [*longer, both.trips[both.time.notna() & both.time_new.isna()].sum()]


FIELDS = ["minutes_lost", "benefit_lost", "trips_stranded"]
CLASSES = pd.DataFrame(
    {"class": ["a", "b", "b"], "share": [0.3, 0.7, 0.7], "term": ["transfer", "crowding", "theta"], "value": [2, 3, 2]}
)


@pytest.mark.parametrize(("seed", "loading"), list(enumerate(LOADING.options)))
def test_the_pairs_that_are_left_alone_would_not_have_changed(seed, loading):
    lines, demand = random_metro(seed)
    options = {"loading": loading, **[{}, {"cost_model": CLASSES}, {"relative_theta": True, "theta": 30}][seed % 3]}

    def skims(table):
        return logitflow.batch(lines=table, demands={"": demand}, **options).skims

    found, base = logitflow.criticality(lines=lines, demand=demand, **options).output, skims(lines)
    for row in range(0, len(lines), 3):
        assert found[FIELDS].iloc[row].tolist() == pytest.approx(lost(base, skims(lines.drop(row))), abs=0.01)
    found = logitflow.criticality(lines=lines, demand=demand, close="stations", **options).output
    for row in found[::3].itertuples():
        closing = pd.DataFrame({"action": ["close"], "station": row.station_id})
        full = logitflow.scenario(lines=lines, demand=demand, changes=closing, **options)
        assert (row.minutes_lost, row.trips_stranded) == pytest.approx(
            (-full.minutes_saved, full.trips_stranded), abs=0.01
        )


def test_london_agrees_with_full_runs():
    network = london()
    network["od"] = network["od"][::7]
    found, base = logitflow.criticality(network=network).output, logitflow.dial(network=network).skims
    for row in (found.minutes_lost.idxmax(), found.trips_stranded.idxmax(), 100, 400):
        after = logitflow.dial(network=network, lines=network["lines"].drop(row)).skims
        assert found[FIELDS].iloc[row].tolist() == pytest.approx(lost(base, after), abs=0.1)


def test_a_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    here = logitflow.criticality(network=SAMPLE, close="stations").output
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        there = logitflow.criticality(network=SAMPLE, close="stations", scheduler=cluster.scheduler_address).output
    pd.testing.assert_frame_equal(there, here, check_exact=True)
