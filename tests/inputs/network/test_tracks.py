"""Rows that an import writes for one piece of track or street count as one."""

import numpy as np
import pandas as pd
import pytest
from feeds import hourly, imported
from scipy.optimize import brentq

import logitflow
from road_files import warned
from support import links, od, street_grid

# Riders from F can only go as far as R, so they ride a twin of Q to R, beside the 35 others.
TRIPS = od(("P", "R", 5), ("F", "R", 25), ("Q", "R", 30))


@pytest.fixture(scope="module")
def trains(tmp_path_factory):
    trips = [*hourly("T", "P:0 Q:10 R:20 S:30"), *hourly("T", "F:0 Q:10 R:20", 30)]
    network = imported(tmp_path_factory.mktemp("feed"), trips).output
    lines = pd.DataFrame(network["lines"].drop(columns="geometry"))
    trunk = lines[(lines.from_station == "Q")].sort_values("board", ascending=False).link_id.tolist()
    assert len(trunk) == 2
    return lines, trunk, network["services"]


def on(lines, values):
    return lines.link_id.map(values)


@pytest.mark.parametrize("counts", [(60, None), (None, 60), (35, 25), (60, 60)])
def test_a_count_is_of_the_whole_track(trains, counts):
    lines, trunk, _ = trains
    lines = lines.assign(count=on(lines, dict(zip(trunk, counts))))
    result = logitflow.estimatedemand(lines=lines, demand=TRIPS)
    assert result.output.trips.sum() == pytest.approx(60)
    assert bool(warned(result, "taken once")) == (counts == (60, 60))
    flows = logitflow.dial(lines=lines, demand=TRIPS).output
    for reference in ({}, {"reference": lines}, {"reference": lines[["link_id", "count"]].dropna().head(1)}):
        if len(reference.get("reference", lines)) > 1 or None in counts:
            compared = logitflow.compare(flows=flows, **reference).output
            assert compared[["flow", "reference"]].to_numpy().tolist() == [[60, 60]]


def test_calibration_sees_the_riders_of_a_twin(trains):
    lines, trunk, _ = trains
    bus = links([("Q", "R", 24)], line="Bus", headway=10, direction=1, link_id=99, board=1, alight=1)
    lines = pd.concat([lines, bus], ignore_index=True)
    flow = logitflow.markov(lines=lines, demand=TRIPS, theta=0.3).output.set_index("link_id").flow
    lines["count"] = on(lines, {trunk[0]: flow[trunk].sum(), 99: flow[99]})
    model = logitflow.calibrate(lines=lines, demand=TRIPS, terms=["theta"], theta=0.5).output
    assert model.set_index("term").value["theta"] == pytest.approx(0.3, rel=1e-2)


def test_selecting_one_row_selects_its_track(trains):
    lines, trunk, _ = trains
    for link in trunk:
        assert logitflow.dial(lines=lines, demand=TRIPS, select_links=[link]).skims.selected_trips.sum() == 60


def test_a_train_has_one_load(trains):
    lines, trunk, _ = trains
    crowded = logitflow.stochasticequilibrium(lines=lines, demand=TRIPS, crowding_weight=1, period=60, uncrowded_load=1)
    flows = crowded.output.set_index("link_id").loc[trunk]
    assert flows.load.tolist() == [30, 30]  # 60 riders on two trains
    assert flows.cost.nunique() == 1
    assert flows.cost.min() > 10
    stated = lines.assign(load=on(lines, {trunk[0]: 30}))
    fixed = logitflow.dial(lines=stated, demand=TRIPS, crowding_weight=1).output.set_index("link_id").loc[trunk]
    assert fixed.cost.tolist() == pytest.approx(flows.cost.tolist())


def test_a_train_has_one_load_factor(trains):
    lines, trunk, services = trains
    by_lines = logitflow.dial(lines=lines.assign(capacity=on(lines, {trunk[0]: 80})), demand=TRIPS)
    by_services = logitflow.strategies(lines=lines, services=services.assign(capacity=40), demand=TRIPS, period=60)
    for result in (by_lines, by_services):
        assert result.output.set_index("link_id").load_factor[trunk].tolist() == [0.75, 0.75]


def test_riders_of_a_twin_take_up_room(trains):
    given = {"lines": trains[0], "demand": TRIPS, "vehicle_capacity": 28, "period": 60}
    assert logitflow.transitequilibrium(**given).trips_over_capacity == pytest.approx(60 - 2 * 28)


def test_the_report_sets_a_count_against_its_whole_track(trains):
    lines, trunk, _ = trains
    counts = {trunk[0]: 60, lines.link_id[lines.from_station == "P"].item(): 5}
    right = logitflow.dial(lines=lines.assign(count=on(lines, counts)), demand=TRIPS)
    assert "R²" in right.report
    assert not right.warnings
    stray = logitflow.dial(lines=lines.assign(count=3 * on(lines, counts)), demand=TRIPS)
    assert warned(stray, "The flows add up to 65", "same period")


def test_the_lines_of_a_split_route_share_their_track():
    """As the first release wrote a route with two branches. The copied row is a line of the user's own."""
    rows = [("A", "B", "7 (A - C)"), ("B", "C", "7 (A - C)"), ("A", "B", "7 (A - D)"), ("B", "D", "7 (A - D)")]
    rows = [(a, b, 5, line) for a, b, line in [*rows, ("A", "B", "Express")]]
    lines = links(rows, "line", direction=1, headway=6, route_id="r7", route_type=1, link_id=range(1, 6), capacity=100)
    flows = logitflow.allornothing(lines=lines, demand=od(("A", "C", 30), ("A", "D", 20))).output
    assert flows.load_factor.tolist() == [0.5, 0.3, 0.5, 0.2, 0]


@pytest.mark.parametrize("fields", [{}, {"line": "L", "next_link": None}, {"line": "L", "route_type": 3}])
def test_parallel_rows_stay_apart(fields):
    lines = links([("A", "B", 5), ("A", "B", 5.001)], direction=1, link_id=[1, 2], **fields)
    result = logitflow.dial(lines=lines, demand=od(("A", "B", 10)), select_links=[2])
    assert result.skims.selected_trips[0] == pytest.approx(5, abs=0.01)


# Traffic from W takes link 9, a copy of the street X to Y, and may not turn to Z. Both W and N have a bypass to Y.
STREETS = pd.DataFrame(
    [
        (1, "W", "X", 1, 1e9, None),
        (2, "N", "X", 1, 1e9, None),
        (3, "X", "Y", 10, 100, None),
        (4, "Y", "Z", 1, 1e9, None),
        (5, "W", "Y", 15, 200, None),
        (9, "X", "Y", 10, 100, 3),
    ],
    columns=["link_id", "from_station", "to_station", "time", "capacity", "copy_of"],
).assign(direction=1)
BANS = pd.DataFrame([(1, 3, 0), (2, 9, 0), (9, 4, 0)], columns=["from_link", "to_link", "allowed"])
CARS = od(("W", "Y", 150), ("N", "Y", 80))


def bpr(time, flow, capacity):
    return time * (1 + 0.15 * (flow / capacity) ** 4)


@pytest.mark.parametrize(("algorithm", "method"), [("user", "bush"), ("user", "frank-wolfe"), ("stochastic", None)])
def test_a_street_and_its_copy_share_their_delay(algorithm, method):
    def saving(x):
        return bpr(15, 150 - x, 200) - 1 - bpr(10, 80 + x, 100)

    options = {"method": method} if method else {"theta": 0.5, "loading": "markov"}
    x = brentq(saving if method else lambda x: x - 150 / (1 + np.exp(-0.5 * saving(x))), 0, 150)
    solve = getattr(logitflow, algorithm + "equilibrium")
    result = solve(lines=STREETS, turns=BANS, demand=CARS, gap=1e-9, **options)
    flows = result.output.set_index("link_id")
    assert flows.flow[[3, 9]].tolist() == pytest.approx([80, x], rel=1e-5)
    assert flows.flow_capacity[[3, 9]].tolist() == pytest.approx([(80 + x) / 100] * 2, rel=1e-5)
    assert flows.congested_time[[3, 9]].tolist() == pytest.approx([bpr(10, 80 + x, 100)] * 2, rel=1e-5)
    single = solve(lines=STREETS[:-1], demand=CARS, gap=1e-9, **options)
    assert result.objective == pytest.approx(single.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_copies_that_ban_nothing_change_no_equilibrium(seed):
    lines, trips, _ = street_grid(seed)
    moves = lines.merge(lines, left_on="to_station", right_on="from_station")
    moves = moves[moves.from_station_x != moves.to_station_y].sample(15, random_state=seed).drop_duplicates("link_id_y")
    moves = moves[~moves.link_id_x.isin(moves.link_id_y)]
    copies = lines.set_index("link_id").loc[moves.link_id_y].rename_axis("copy_of").reset_index()
    copies["link_id"] = copies.copy_of + 100
    both = pd.concat([lines, copies], ignore_index=True)
    entries = both.merge(copies, left_on="to_station", right_on="from_station", suffixes=("", "_to"))
    led = entries.link_id == entries.copy_of_to.map(moves.set_index("link_id_y").link_id_x)
    bans = {"from_link": entries.link_id, "to_link": entries.copy_of_to.where(led, entries.link_id_to), "allowed": 0}
    turns = pd.DataFrame(bans)
    found = logitflow.userequilibrium(lines=both, turns=turns, demand=trips, gap=1e-8)
    right = logitflow.userequilibrium(lines=lines, turns=turns[:0], demand=trips, gap=1e-8)
    assert found.converged
    assert found.iterations <= 2 * right.iterations
    assert found.output.flow[len(lines) :].sum() > 100
    streets = found.output.groupby(found.output.copy_of.fillna(found.output.link_id)).flow.sum()
    np.testing.assert_allclose(streets, right.output.flow, rtol=1e-4)


def test_the_combined_model_delays_a_street_and_its_copy_alike():
    zones = pd.DataFrame({"zone": ["W", "N", "Y"], "productions": [150, 80, 0], "attractions": [0, 0, 230]})
    modes = pd.DataFrame({"mode": ["car"], "network": "road", "theta": 0.1})
    x = brentq(lambda x: bpr(15, 150 - x, 200) - 1 - bpr(10, 80 + x, 100), 0, 150)
    for method in ("evans", "frank-wolfe"):
        flows = logitflow.combined(lines=STREETS, turns=BANS, zones=zones, modes=modes, method=method, gap=1e-8).output
        assert flows.set_index("link_id").flow[9] == pytest.approx(x, rel=1e-4)


@pytest.mark.parametrize("turns", [BANS, None])
def test_a_copy_is_no_second_route(turns):
    lines = pd.concat([STREETS, links([("X", "Y", 10)], link_id=6, direction=1)])
    flows = logitflow.markov(lines=lines, turns=turns, demand=od(("X", "Y", 10))).output.set_index("link_id").flow
    assert flows[[3, 6, 9]].tolist() == [5, 5, 0]


def test_a_copy_has_the_values_of_its_original():
    tolled = STREETS.assign(fixed_cost=[0, 0, 7, 0, 0, 0])
    assert logitflow.allornothing(lines=tolled, turns=BANS, demand=CARS).skims.least_cost.tolist() == [18, 15]
    slower = logitflow.allornothing(lines=STREETS.assign(time=[1, 1, 10, 1, 15, 12]), turns=BANS, demand=CARS)
    assert slower.skims.time.tolist() == [11, 11]
    assert warned(slower, "link_id 9", "original's value holds")


def test_an_observed_route_may_name_the_original():
    routes = pd.DataFrame({"origin": ["W"], "destination": "Y", "links": "1>3", "trips": 4})
    assert logitflow.routelogit(lines=STREETS, turns=BANS, routes=routes).output.set_index("link_id").flow[9] == 4
