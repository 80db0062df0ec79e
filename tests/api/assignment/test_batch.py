import os
import signal

import geopandas
import numpy as np
import pandas as pd
import pytest

import logitflow
from support import SAMPLE, london, od

NAMES = ["od", "od_midday", "od_late"]


@pytest.mark.parametrize("loading", ["double-pass", "single-pass", "markov"])
def test_each_column_equals_its_own_run(loading):
    demands = [f"{SAMPLE}|layername={name}" for name in NAMES]
    options = {"network": SAMPLE, "crowding_weight": 2, "select_links": [30]}
    result = logitflow.batch(**options, demands=demands, loading=loading)
    for name, demand, summary in zip(NAMES, demands, result.summary.itertuples()):
        alone = (
            logitflow.markov(**options, demand=demand)
            if loading == "markov"
            else logitflow.dial(**options, demand=demand, rule=loading)
        )
        np.testing.assert_allclose(result.output[f"flow_{name}"], alone.output.flow)
        np.testing.assert_allclose(result.output[f"selected_flow_{name}"], alone.output.selected_flow, atol=1e-8)
        assert (summary.trips_assigned, summary.transfers) == pytest.approx(
            (alone.trips_assigned, alone.station_flows.transfers.sum())
        )
    assert len(result.station_flows) == 180
    assert "od_midday" in result.report


def test_a_folder_with_bad_tables(tmp_path):
    od((1, 2, 5), (1, 99, 1)).to_csv(tmp_path / "a.csv", index=False)
    od((1, 2, -5)).to_csv(tmp_path / "b.csv", index=False)
    od((98, 99, 7)).to_excel(tmp_path / "c.xlsx", index=False)
    with pytest.warns(logitflow.LogitflowWarning, match="b failed"):
        result = logitflow.batch(network=SAMPLE, folder=tmp_path)
    assert result.numbers == {"TRIPS_ASSIGNED": 5, "TRIPS_UNASSIGNED": 8, "LAYERS_DONE": 1, "LAYERS_FAILED": 2}
    assert result.summary.error.fillna("").str.extract("(negative|no trip)")[0].fillna("").tolist() == [
        "",
        "negative",
        "no trip",
    ]
    assert result.unassigned.layer.tolist() == ["a", "c"]
    with pytest.raises(logitflow.InputError, match="No demand could be assigned"):
        logitflow.batch(network=SAMPLE, demands=tmp_path / "b.csv")


def test_one_table_split_by_period():
    table = pd.concat(geopandas.read_file(SAMPLE, layer=name).assign(when=name) for name in NAMES)
    result = logitflow.batch(network=SAMPLE, demands=table, period_field="when").output
    np.testing.assert_allclose(result.flow_od, logitflow.dial(network=SAMPLE).output.flow)
    np.testing.assert_allclose(result.flow, logitflow.dial(network=SAMPLE, demand=table).output.flow)


def test_a_cluster_gives_the_same_also_when_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    network = london("od_midday")
    options = {
        "network": network,
        "demands": {"am": network["od"], "midday": network["od_midday"]},
        "loading": "cycle-breaking",
    }
    here = logitflow.batch(**options)
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        class Killer(logitflow.Feedback):
            def progress(self, fraction):
                if fraction > 0.4 and victims:
                    os.kill(victims.pop(), signal.SIGKILL)

        calm = logitflow.batch(**options, scheduler=cluster.scheduler_address)
        rough = logitflow.batch(**options, scheduler=cluster.scheduler_address, feedback=Killer())
    assert not victims
    pd.testing.assert_frame_equal(rough.output, calm.output, check_exact=True)
    pd.testing.assert_frame_equal(calm.output, here.output, rtol=1e-12)
    pd.testing.assert_frame_equal(calm.summary, here.summary, rtol=1e-12)
