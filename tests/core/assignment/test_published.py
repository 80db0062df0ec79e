"""The papers' worked examples, and London."""

import pandas as pd
import pytest

import logitflow
from support import data, example, flows, london, r2


def test_hwangs_grid():
    flow = flows(logitflow.dial(**example("grid")))
    assert [flow[1, 2], flow[1, 6], flow[7, 12], flow[12, 13]] == pytest.approx(
        [148.36, 551.64, 296.72, 700], abs=0.005
    )


@pytest.mark.parametrize(
    ("function", "options", "expected"),
    [
        ("dial", {}, [0, 155.36]),
        ("topological", {"extension": 0.13}, [188.77, 0]),
        ("topological", {"rule": "cycle-breaking"}, [169.38, 102.73]),
    ],
)
def test_sis_five_nodes(function, options, expected):
    flow = flows(getattr(logitflow, function)(**example("five_node"), **options))
    assert [flow[2, 3], flow[4, 5]] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("extension", ["0.05", "0.10", "0.15", "0.20"])
def test_beijing(extension):
    result = logitflow.topological(
        **example("beijing"), theta=20, relative_theta=True, transfer_weight=1.86, extension=extension
    )
    published = pd.read_csv(data("examples/beijing/published_flows.csv"), index_col=[0, 1])[f"h_{extension}"]
    assert (flows(result)[published.index] - published).abs().max() <= 2


@pytest.mark.parametrize(
    ("function", "rule", "total", "transfers", "fit"),
    [
        ("dial", "double-pass", 10_224_894, 476_391, 0.9646),
        ("topological", "route-extension", 10_235_793, 472_439, 0.9647),
        ("topological", "cycle-breaking", 10_239_493, 478_370, 0.9641),
    ],
)
def test_london(function, rule, total, transfers, fit):
    result = getattr(logitflow, function)(network=london(), rule=rule)
    assert result.output.flow.sum() == pytest.approx(total, abs=1)
    assert result.station_flows.transfers.sum() == pytest.approx(transfers, abs=1)
    assert r2(result.output.flow, result.output.observed) == pytest.approx(fit, abs=5e-5)
    assert result.numbers == {"TRIPS_ASSIGNED": 1_257_933, "TRIPS_UNASSIGNED": 0}


def test_markov_on_london_names_a_theta_that_works():
    network = london()
    assert r2(logitflow.markov(network=network).output.flow, network["lines"].observed) > 0.96
    with pytest.raises(logitflow.InputError, match=r"diverges at θ 0\.15.* θ 0\.3 works"):
        logitflow.markov(network=network, theta=0.15)
    assert logitflow.markov(network=network, theta=0.3).trips_assigned == 1_257_933
