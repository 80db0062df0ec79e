"""Calibration recovers known weights from synthetic data, and fits London's real loads."""

import geopandas
import numpy as np
import pandas as pd
import pytest

import logitflow
from logitflow.core.calibration import least_squares
from support import ROOT, SAMPLE, links, london, od, r2

TRUTH = {"theta": 0.5, "transfer_weight": 1.8, "crowding_weight": 3.0}
COLUMNS = ["origin", "destination", "route", "lines", "trips"]


def terms(result):
    return result.output[result.output.line.isna()].set_index("term")


def sample(routes, seed, scale=1.0):
    return routes.assign(trips=np.random.default_rng(seed).poisson(routes.trips * scale)).query("trips > 0")


@pytest.fixture(scope="module")
def simulated():
    network = london()
    network["lines"]["load"] = network["lines"].observed * network["lines"].headway / 180
    return network, pd.DataFrame(logitflow.routesets(network=network, **TRUTH, max_routes=40).output[COLUMNS])


@pytest.mark.parametrize("method", ["log-ratio", "likelihood"])
def test_known_weights_are_recovered_on_london(simulated, method):
    network, routes = simulated
    found = terms(logitflow.calibrate(network=network, routes=sample(routes, 0), method=method, holdout=0))
    assert found.value[["theta", "transfer"]].tolist() == pytest.approx([0.5, 1.8], rel=0.05)
    assert abs(found.value["crowding"] - 3) < 1.96 * found.std_error["crowding"]


@pytest.mark.parametrize("weighted", [True, False])
def test_exact_shares_give_exact_weights(weighted):
    routes = logitflow.routesets(network=SAMPLE, **TRUTH, method="k-shortest", max_routes=4).output[COLUMNS]
    result = logitflow.calibrate(network=SAMPLE, routes=routes, weighted=weighted)
    assert terms(result).value.tolist() == pytest.approx([0.5, 1, 1.8, 3], rel=1e-7)
    assert (result.method_used, result.r2, result.r2_held_out) == ("log-ratio", pytest.approx(1), pytest.approx(1))
    for part in ("Standard error", "feels like 1.80 on board", "Held out", "true mean load", "<svg"):
        assert part in result.report
    chained = logitflow.dial(network=SAMPLE, cost_model=result.output).output.flow
    np.testing.assert_allclose(chained, logitflow.dial(network=SAMPLE, **TRUTH).output.flow, rtol=1e-3)


def test_unweighted_log_ratio_is_hwangs_least_squares():
    from scipy.optimize import nnls

    routes = sample(logitflow.routesets(network=SAMPLE, theta=0.3, max_routes=4).output.iloc[:900], 1)
    free = logitflow.routesets(
        network=SAMPLE, theta=0, transfer_weight=0, method="k-shortest", max_routes=60, demand=routes
    ).output
    routes = routes.merge(free[["links", "cost"]].rename(columns={"cost": "ride"}), on="links")
    two = routes.merge(routes, on=["origin", "destination"]).query("links_x < links_y")
    x = np.column_stack([two.ride_y - two.ride_x, (two.cost_y - two.ride_y) - (two.cost_x - two.ride_x)])
    alpha, beta = nnls(x, np.log(two.trips_x / two.trips_y))[0]
    found = terms(
        logitflow.calibrate(network=SAMPLE, routes=routes, method="log-ratio", weighted=False, terms="transfer")
    )
    assert found.value[["theta", "transfer"]].tolist() == pytest.approx([alpha, beta / alpha])


def test_likelihood_intervals_hold_the_truth_95_times_in_100():
    lines = links(
        [
            (1, 2, 4, "a"),
            (2, 3, 4, "a"),
            (3, 4, 5, "a"),
            (1, 5, 5, "b"),
            (5, 4, 6, "b"),
            (2, 5, 1, "c"),
            (5, 3, 1, "c"),
        ],
        "line",
        direction=1,
    )
    network = {"lines": lines, "transfer_time": 2}
    demand = od((1, 4, 150), (1, 3, 100), (2, 4, 100))
    routes = logitflow.routesets(**network, demand=demand, method="k-shortest", theta=0.5, transfer_weight=1.2).output
    hits = []
    for seed in range(200):
        found = terms(
            logitflow.calibrate(
                **network, routes=sample(routes, seed), method="likelihood", loading="markov", holdout=0
            )
        )
        found = found.loc[["theta", "transfer"]]
        hits.append((found.value - [0.5, 1.2]).abs() < 1.96 * found.std_error)
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.04)


def test_likelihood_uses_pairs_with_one_route():
    routes = sample(logitflow.routesets(network=SAMPLE, theta=0.4, method="cycle-breaking", max_routes=50).output, 0)
    single = (
        routes.sample(frac=1, weights="trips", random_state=0, replace=True)
        .drop_duplicates(["origin", "destination"])
        .assign(trips=1)
    )
    result = logitflow.calibrate(network=SAMPLE, routes=single, terms="transfer")
    assert result.method_used == "likelihood"
    assert abs(terms(result).value["theta"] - 0.4) < 3 * terms(result).std_error["theta"] < 0.2
    with pytest.raises(logitflow.InputError, match="no O-D pair has two observed routes"):
        logitflow.calibrate(network=SAMPLE, routes=single, method="log-ratio")


@pytest.mark.parametrize("form", ["linear", "cobb-douglas"])
def test_tastes_beat_one_set_of_weights(form):
    population = pd.DataFrame(
        [
            (name, share, term, value)
            for name, share, *values in [("a", 0.4, 5, 0.2, 0), ("b", 0.35, 5, 4, 0), ("c", 0.25, 5, 1, 40)]
            for term, value in zip(("theta", "transfer", "crowding"), values)
        ],
        columns=["class", "share", "term", "value"],
    )
    routes = sample(logitflow.routesets(network=SAMPLE, cost_model=population).output, 0)
    one = logitflow.calibrate(network=SAMPLE, routes=routes, method="log-ratio")
    many = logitflow.calibrate(network=SAMPLE, routes=routes, method="tastes", form=form)
    assert many.r2_held_out > one.r2_held_out
    assert many.output.groupby("class").share.first().sum() == pytest.approx(1)
    assert "Joint distribution" in many.report

    def coincidence(model):
        generated = logitflow.routesets(network=SAMPLE, cost_model=model.output).output
        return logitflow.coverage(network=SAMPLE, routes=routes, generated=generated).coincidence_rate

    assert coincidence(many) > max(
        coincidence(one), coincidence(logitflow.calibrate(network=SAMPLE, routes=routes, terms="transfer"))
    )


def test_counts_on_london():
    network = london("od_midday")
    result = logitflow.calibrate(network=network, per_line=True)
    assert (result.method_used, result.converged) == ("counts", True)
    assert result.r2_held_out > 0.98
    for demand, field, least in (("od", "observed", 0.99), ("od_midday", "observed_midday", 0.98)):
        flows = logitflow.dial(network=network, demand=network[demand], cost_model=result.output).output
        assert r2(flows.flow, flows[field]) >= least


@pytest.mark.parametrize("loading", ["markov", "single-pass"])
def test_counts_on_some_segments_recover_the_weights(loading):
    lines = geopandas.read_file(SAMPLE, layer="lines")
    assign = logitflow.markov if loading == "markov" else lambda **options: logitflow.dial(rule=loading, **options)
    lines["observed"] = assign(network=SAMPLE, **TRUTH).output.flow.where(lines.link_id % 3 == 0)
    found = terms(logitflow.calibrate(network=SAMPLE, lines=lines, loading=loading, holdout=0))
    assert found.value.tolist() == pytest.approx([0.5, 1, 1.8, 3], rel=0.02)


def test_exact_markov_slopes_match_differences(monkeypatch):
    seen = []
    exact = least_squares.markov_slopes

    def checked(loader, costs, nudged, feedback):
        slopes, base = exact(loader, costs, nudged, feedback), loader.load([costs], feedback).flow
        seen.append(
            np.abs(slopes - np.hstack([loader.load([c], feedback).flow - base for c in nudged])).max()
            / np.abs(slopes).max()
        )
        return slopes

    monkeypatch.setattr(least_squares, "markov_slopes", checked)
    with pytest.warns(logitflow.LogitflowWarning, match="did not converge"):
        assert not logitflow.calibrate(network=SAMPLE, per_line=True, max_iterations=1, holdout=0).converged
    assert 0 < max(seen) < 1e-3


@pytest.mark.parametrize("method", ["log-ratio", "likelihood", "tastes"])
def test_what_cannot_be_estimated_is_named(method):
    lines = links([(1, 2, 10, "a"), (1, 3, 5, "b"), (3, 2, 7, "b"), (2, 4, 1, "c")], "line", direction=1, load=300)
    routes = pd.DataFrame({"origin": 1, "destination": 2, "route": ["1>2", "1>3>2"], "trips": [731, 269]})
    result = logitflow.calibrate(lines=lines, routes=routes, method=method)
    assert "transfer weight cannot be estimated: no observed route has a transfer" in " ".join(result.warnings)
    assert "crowding weight cannot be estimated: the load is the same" in " ".join(result.warnings)
    assert terms(result).value[["transfer", "crowding"]].isna().all()
    assert logitflow.dial(lines=lines, demand=od((1, 2, 1000)), cost_model=result.output).output.flow[
        0
    ] == pytest.approx(731, abs=10)


def test_empty_counts_and_missing_data():
    lines = links([(1, 2, 1)], observed=None)
    with pytest.raises(logitflow.InputError, match='"observed" is empty in every row'):
        logitflow.calibrate(lines=lines, demand=od((1, 2, 1)))
    with pytest.raises(logitflow.InputError, match="θ cannot be estimated: no counted flow depends on it"):
        logitflow.calibrate(lines=lines.assign(observed=1), demand=od((1, 2, 1)))
    with pytest.raises(logitflow.InputError, match="needs observed ROUTES, or else counts"):
        logitflow.calibrate(lines=lines)


def test_hwangs_cost_models_give_his_utilities():
    lines = links([(1, 2, 600, "a"), (2, 3, 300, "b")], "line", load=1000)
    published = {
        "time": 0.0017 * 900 + 0.0039 * 300,
        "time_and_crowding": 0.004 * 900 + 0.0058 * 300 + 0.0019 * 2 * np.log(1000) / 12,
    }
    for name, disutility in published.items():
        path = ROOT / "resources" / "examples" / f"hwang_2015_{name}.csv"
        cost = logitflow.dial(lines=lines, demand=od((1, 3, 1)), time_unit="seconds", cost_model=path).skims.least_cost[
            0
        ]
        assert cost * pd.read_csv(path).value[0] == pytest.approx(disutility, rel=1e-6)
