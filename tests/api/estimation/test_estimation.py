"""Estimating a demand from counts, against the problem solved with a table of every pair by every count."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import logitflow
from logitflow import InputError
from logitflow.core.estimation import entropy
from logitflow.inputs.estimation import counted_demand
from logitflow.spec.common import LOADING
from oracle import random_network
from strategy_oracle import random_services
from support import links, london, od, r2

ENDS = ["origin", "destination"]
CHAIN = [("A", "B", 2), ("B", "C", 3), ("C", "D", 4)]


def chain(*counts, direction=1):
    return links(CHAIN, direction=direction, count=list(counts) or np.nan)


def gates(*rows):
    return pd.DataFrame(rows, columns=["station_id", "entries", "exits"])


def cells(table, column="trips"):
    return table.set_index(ENDS)[column]


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def seen_by_counts(tables, pairs):
    """[count, pair] from assigning one trip of each pair: rows of the lines, then entries, then exits."""
    names = [f"p{k}" for k in range(len(pairs))]
    found = logitflow.batch(**tables, demands=[pairs.assign(trips=1.0, period=names)])
    columns = found.summary.dropna(subset="total_flow").set_index(found.summary.columns[0])
    shares = np.zeros((len(tables["lines"]) + 2 * len(tables["stations"]), len(pairs)))
    on_rows, at_gates = found.output.groupby("link_id").sum(numeric_only=True), found.station_flows.groupby("layer")
    for name, column in columns["column"].items():
        own = at_gates.get_group(name)
        shares[:, int(name.rpartition("p")[2])] = np.concatenate([on_rows[column], own.entries, own.exits])
    return shares


def check_against_the_whole_table(tables, pairs, seed):
    random, rows = np.random.default_rng(seed), len(tables["lines"])
    shares, prior = seen_by_counts(tables, pairs), pairs.trips.to_numpy()
    count = shares @ (prior * random.lognormal(0.3, 0.6, len(prior))) * random.uniform(0.9, 1.1, len(shares))
    count[(random.random(len(count)) < 0.3) | (count < 1e-6)] = np.nan
    entries, exits = count[rows:].reshape(2, -1)
    result = logitflow.estimatedemand(
        **{**tables, "lines": tables["lines"].assign(count=count[:rows])},
        demand=pairs,
        station_counts=tables["stations"][["station_id"]].assign(entries=entries, exits=exits),
        segment_trust=2,
        gate_trust=30,
        holdout=0,
        max_iterations=200,
    )
    gate_floor = 0.04 * np.nanmean(count[rows:]) * ("connectors" in tables)
    variance = np.concatenate([(count[:rows] + 0.04 * np.nanmean(count[:rows])) / 2, (count[rows:] + gate_floor) / 30])
    shares, count, variance = (values[~np.isnan(count)] for values in (shares, count, variance))

    def objective(x):
        error = shares @ x - count
        return x @ np.log(x / prior) - x.sum() + error @ (error / variance) / 2, np.log(
            x / prior
        ) + error / variance @ shares

    best = minimize(objective, prior, jac=True, bounds=[(1e-9, None)] * len(prior), options={"ftol": 1e-15}).x
    assert result.converged
    assert np.abs(best / prior - 1).max() > 0.3
    assert cells(result.output)[cells(pairs).index].to_numpy() == pytest.approx(best, rel=1e-3)


@pytest.fixture
def exactly(monkeypatch):
    monkeypatch.setattr(entropy, "_CLOSE", 1e-6)


@pytest.mark.parametrize("zoned", [False, True])
@pytest.mark.parametrize("loading", LOADING.options)
def test_every_loading_reaches_the_least_objective(exactly, loading, zoned):
    tables = random_services(3)
    pairs = tables.pop("demand")
    if zoned:
        walks = [(z, (z + k) % 7, 2.0 + 1.3 * k) for z in range(5) for k in (0, 2)]
        tables["connectors"] = pd.DataFrame(walks, columns=["zone", "station", "time"])
        pairs = pairs.query("origin < 5 and destination < 5")
    tables["lines"] = tables["lines"].assign(headway=6.0)
    check_against_the_whole_table({**tables, "loading": loading, "platform_time": 1.0}, pairs, 1)


def test_roads_with_turns_and_two_way_counts(exactly):
    rows = [(0, 1, 2.0), (1, 2, 2.5), (3, 4, 2.2), (4, 5, 2.0), (0, 3, 1.0), (1, 4, 1.1), (2, 5, 1.3)]
    tables = {
        "stations": pd.DataFrame({"station_id": range(6)}),
        "lines": links(rows, link_id=range(7)),
        "turns": pd.DataFrame({"from_link": [0, 5], "to_link": [5, 3], "time": [0, 2], "allowed": [0, 1]}),
    }
    check_against_the_whole_table(tables, od(*((o, d, 10.0 + o * d) for o in range(6) for d in range(6) if o != d)), 2)


def test_classes_crowding_and_fields(exactly):
    tables = random_network(4, lines=True)
    pairs = tables.pop("od")
    tables["lines"]["fare"] = np.arange(len(tables["lines"])) % 3
    terms = [("a", 0.3, "theta", 0.2), ("a", 0.3, "crowding", 9), ("b", 0.7, "field:fare", 2)]
    tables["cost_model"] = pd.DataFrame(terms, columns=["class", "share", "term", "value"])
    check_against_the_whole_table(tables, pairs, 3)


def test_gates_alone_give_furness_and_a_zero_closes_its_station():
    random = np.random.default_rng(0)
    prior, truth = (random.lognormal(3, 1.5, (4, 4)) * (1 - np.eye(4)) for _ in range(2))
    truth[2] = 0
    scaled = prior.copy()
    for _ in range(2000):
        scaled *= (truth.sum(1) / np.maximum(scaled.sum(1), 1e-300))[:, None]
        scaled *= truth.sum(0) / scaled.sum(0)
    pairs = od(*(("ABCD"[o], "ABCD"[d], prior[o, d] / 1000) for o, d in zip(*prior.nonzero())))
    counts = gates(*zip("ABCD", truth.sum(1), truth.sum(0)))
    result = logitflow.estimatedemand(lines=links(CHAIN), demand=pairs, station_counts=counts, gate_trust=1e6)
    assert result.output.trips.to_numpy() == pytest.approx(scaled[prior > 0], rel=1e-3, abs=0)


def gravity_city(beta):
    """Six stations on a line, with trips that fall off as exp(−β × minutes)."""
    at = np.cumsum([0, 2, 5, 3, 6, 4])
    minutes = np.abs(at[:, None] - at)
    trips = np.outer([9, 2, 5, 1, 4, 7], [30, 80, 20, 60, 90, 10]) * np.exp(-beta * minutes) * (minutes > 0)
    count = [trips[: k + 1, k + 1 :].sum() + trips[k + 1 :, : k + 1].sum() for k in range(5)]
    lines = links([(k, k + 1, at[k + 1] - at[k]) for k in range(5)], count=count)
    return lines, gates(*zip(range(6), trips.sum(1), trips.sum(0))), trips[minutes > 0], minutes[minutes > 0]


@pytest.mark.parametrize("beta", [0.02, 0.15, 0.5])
def test_without_a_prior_beta_comes_from_counts_or_from_the_mean_time(beta):
    lines, counts, truth, minutes = gravity_city(beta)
    by_counts = logitflow.estimatedemand(lines=lines, station_counts=counts)
    mean_time = np.average(minutes, weights=truth)
    by_time = logitflow.estimatedemand(lines=lines, count_field="-", station_counts=counts, mean_time=mean_time)
    for result in (by_counts, by_time):
        assert result.beta == pytest.approx(beta, rel=0.02)
        assert r2(result.output.trips, truth) > 0.9999
        assert not result.warnings


def test_without_a_prior_what_is_guessed_is_said():
    lines, counts, truth, _ = gravity_city(0.15)
    result = logitflow.estimatedemand(lines=lines, count_field="-", station_counts=counts)
    assert warned(result, "β is assumed")
    assert result.trips_assigned == pytest.approx(truth.sum(), rel=1e-4)
    result = logitflow.estimatedemand(lines=lines, segment_trust=1000)
    assert warned(result, "not counted at 6 stations")
    assert result.flows.groupby("link_id").flow.sum().to_numpy() == pytest.approx(lines["count"], rel=0.01)
    with pytest.raises(InputError, match="the mean trip takes between"):
        logitflow.estimatedemand(lines=lines, station_counts=counts, mean_time=60)


def test_two_odd_counts_do_not_flood_the_uncounted_pairs():
    lines = links([("A", "B", 30, 0.0), ("B", "C", 20, 100.0), ("C", "D", 0.1, None)], "count")
    result = logitflow.estimatedemand(lines=lines)
    assert warned(result, "β is assumed")
    assert result.trips_assigned < 2000


def test_without_a_prior_trips_run_between_centroids_or_zones():
    stations = pd.DataFrame({"station_id": list("ABCD"), "through": [0, 1, 1, 0]})
    result = logitflow.estimatedemand(stations=stations, lines=chain(70, 70, 70))
    assert cells(result.output).to_dict() == pytest.approx({("A", "D"): 70})
    assert warned(result, "no route, and so no trip, for 1 pair (D to A)")
    walks = pd.DataFrame({"zone": ["x", "y", "y"], "station": ["A", "C", "D"], "time": [1, 9, 4]})
    counts = gates(("A", 80, 20), ("C", 20 / (1 + np.e), 80 / (1 + np.e)), ("D", 20 / (1 + 1 / np.e), None))
    result = logitflow.estimatedemand(
        lines=links(CHAIN), connectors=walks, station_counts=counts, loading="markov", theta=1
    )
    assert cells(result.output).to_dict() == pytest.approx({("x", "y"): 80, ("y", "x"): 20}, rel=0.02)


def test_no_trip_of_the_prior_vanishes():
    prior = od(("A", "B", 10), ("A", "A", 3), ("A", "Z", 4), ("D", "A", 5), ("C", "D", 0), ("B", "C", 7))
    result = logitflow.estimatedemand(lines=chain(20, None, 50), demand=prior, segment_trust=1e6)
    kept = {("A", "A"): 3, ("A", "Z"): 4, ("D", "A"): 5}
    assert cells(result.output).to_dict() == pytest.approx({**kept, ("A", "B"): 20, ("B", "C"): 7}, rel=2e-3)
    assert cells(result.unassigned).to_dict() == kept
    assert list(result.unassigned.reason) == ["same station", "unknown station", "unreachable"]
    assert result.trips_assigned + result.trips_unassigned == pytest.approx(result.output.trips.sum())
    assert warned(result, "12 trips of 29 could not be assigned")
    assert warned(result, "cannot meet: link_id 3 (C to D)")
    assert "it has no trips for" in result.report
    opened = logitflow.estimatedemand(lines=chain(20, None, 50), demand=prior, segment_trust=1e6, empty_pairs=0.1)
    assert opened.flows.flow[2] == pytest.approx(50, rel=0.01)
    assert cells(opened.output, "prior")["C", "D"] == cells(opened.output, "prior")["A", "C"] == 0.1


def test_a_prior_of_another_size_is_noticed_and_can_be_scaled():
    prior = od(("A", "B", 1), ("A", "D", 2), ("C", "D", 3))
    assert warned(logitflow.estimatedemand(lines=chain(30, 20, 50), demand=prior), "10 times the prior's flows")
    result = logitflow.estimatedemand(lines=chain(30, 20, 50), demand=prior, scale_prior=True)
    assert list(result.output.trips) == pytest.approx([10, 20, 30])


def test_counts_that_contradict_each_other_are_named():
    counts = gates(("A", 1000, 0), ("B", 100, 300), ("C", 0, 200), ("D", 0, 600))
    prior = od(*((o, d, 100) for o in "ABC" for d in "BCD" if o < d))

    def warnings(lines, counts):
        return " ".join(logitflow.estimatedemand(lines=lines, station_counts=counts, demand=prior).warnings)

    assert not warnings(chain(1000, 800, 600), counts)
    assert not warnings(chain(1000, 800, 600, direction=0), counts)
    assert "at 2 stations (B, C)" in warnings(chain(1000, 300, 600), counts)
    assert "at 1 station (A)" in warnings(chain(700, None, None, direction=0), counts)
    assert "at 1 station (B)" in warnings(chain(1000, 2000, None, direction=0), counts)
    more = counts.assign(exits=counts.exits * 1.5)
    assert "exits add up to 1,650 and the entries to 1,100" in warnings(chain(), more)
    junction = logitflow.estimatedemand(lines=chain(900, 500, None), demand=od(("A", "D", 600)))
    assert "more arrive and enter than leave and exit" in junction.report


def test_held_out_counts_are_not_seen_and_leave_the_estimate_alone():
    lines = links([(k, k + 1, 1.0) for k in range(20)], direction=1, count=100.0 + 10 * np.arange(20))
    prior = od(*((k, k + 1, 150.0) for k in range(20)))
    scored, plain = (
        logitflow.estimatedemand(lines=lines, demand=prior, segment_trust=100, holdout=share) for share in (0.2, 0)
    )
    assert scored.r2 > 0.999
    assert scored.r2_held_out <= 0  # no count tells of another here
    assert plain.numbers["R2_HELD_OUT"] is None
    assert scored.output.trips.to_numpy() == pytest.approx(plain.output.trips, rel=0.01)
    shuffled = logitflow.estimatedemand(lines=lines[::-1], demand=prior[::-1], segment_trust=100, threads=1)
    assert shuffled.output.equals(scored.output)


def test_names_stay_text_in_the_report():
    stations = pd.DataFrame({"station_id": list("ABCD"), "name": "<script>"})
    report = logitflow.estimatedemand(stations=stations, lines=chain(900, 500, 9), demand=od(("A", "D", 600))).report
    assert "<script>" not in report
    assert "&lt;script&gt;" in report
    assert "Counts cannot determine a matrix" in report


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"lines": links(CHAIN)}, 'needs counts on segments, or STATION_COUNTS. lines: there is no "count" column'),
        ({"lines": chain()}, "is empty in every row"),
        ({"lines": chain(5, -1, 2)}, "is negative in 1 row"),
        ({"lines": chain(0, 0, None)}, "every count is 0"),
        ({"lines": chain(5, 5, 5), "segment_trust": 0}, "No count is trusted"),
        ({"lines": chain(5, 5, 5), "demand": od(("X", "Y", 1))}, "no trip can be assigned"),
        ({"lines": chain(), "station_counts": gates(("D", 5, 0), *((s, 0, 5) for s in "ABC"))}, "No route joins"),
        ({"lines": chain(), "station_counts": gates(*((s, 5, 0) for s in "ABCD"))}, "no two places"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        logitflow.estimatedemand(**given)


def test_too_many_pairs_are_refused():
    size = int(counted_demand.MAX_PAIRS**0.5) + 1
    with pytest.raises(InputError, match="more pairs than the limit"):
        logitflow.estimatedemand(lines=links([(k, k + 1, 1.0) for k in range(size)], count=5))


def test_a_fit_that_is_cut_short_says_so_and_can_be_cancelled():
    lines, counts, *_ = gravity_city(0.15)
    given = {"lines": lines.assign(count=lines["count"] * [1, 2, 1, 0.5, 1]), "station_counts": counts}
    result = logitflow.estimatedemand(**given, segment_trust=100, max_iterations=1)
    assert not result.converged
    assert warned(result, "did not converge")

    class Impatient(logitflow.Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0.4

    with pytest.raises(logitflow.Cancelled):
        logitflow.estimatedemand(**given, feedback=Impatient())


def test_london_from_gates_and_four_fifths_of_the_loads():
    tables = london("od_midday")
    truth, lines = tables["od"], tables["lines"]
    sums = {name: truth.groupby(end).trips.sum() for name, end in zip(("entries", "exits"), ENDS)}
    counts = pd.DataFrame(sums).reindex(tables["stations"].station_id).fillna(0).reset_index()
    hidden = np.arange(len(lines)) % 5 == 0
    given = {"lines": lines.assign(count=lines.observed.mask(hidden)), "station_counts": counts, "holdout": 0}

    def scores(**options):
        result = logitflow.estimatedemand(**given, **options)
        both = pd.concat([cells(result.output), cells(truth)], axis=1).fillna(0).to_numpy()
        assert result.loadings < 40
        return r2(*both.T), r2(result.flows.flow[hidden], lines.observed[hidden])

    matrix, loads = scores(demand=tables["od_midday"])
    assert matrix > scores(demand=tables["od_midday"], segment_trust=0)[0]
    assert loads > 0.97
    matrix, loads = scores()
    assert matrix > 0.55
    assert loads > 0.95
