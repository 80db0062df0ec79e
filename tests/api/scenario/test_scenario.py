"""Scenarios, against closed forms and against plain assignments of tables that were edited by hand."""

import geopandas
import numpy as np
import pandas as pd
import pytest

import logitflow
from logitflow.spec.common import LOADING
from strategy_oracle import random_services
from support import SAMPLE, data, example, links, london, od

pytestmark = pytest.mark.filterwarnings("ignore::logitflow.LogitflowWarning")

# Red runs A-B-C-D. Blue joins A to C, slowly.
RED = [("A", "B", 2, "Red"), ("B", "C", 3, "Red"), ("C", "D", 4, "Red")]
LINES = links([*RED, ("A", "C", 20, "Blue")], "line", headway=10.0, dwell=1.0)
STATIONS = pd.DataFrame(
    {"station_id": list("ABCD"), "name": ["Ash", "Birch", "Cedar <b>", "Date"], "x": range(4), "y": 0}
)
TOWN = {"stations": STATIONS, "lines": LINES, "demand": od(("A", "C", 60), ("A", "D", 30), ("B", "A", 7)), "theta": 50}
SERVICES = pd.DataFrame(
    [
        (service, line, k, station, headway, None if k == 0 else time)
        for service, line, stops, headway, time in (
            ("long", "Red", "ABCD", 10.0, 3.0),
            ("short", "Red", "ABC", 10.0, 3.0),
            ("back", "Red", "DCBA", 10.0, 3.0),
            ("blue", "Blue", "AC", 10.0, 20.0),
        )
        for k, station in enumerate(stops)
    ],
    columns=["service", "line", "sequence", "station", "headway", "time"],
)


def changes(*rows):
    padded = [(*row, *[None] * (6 - len(row))) for row in rows]
    return pd.DataFrame(padded, columns=["action", "line", "station", "to_station", "field", "value"])


def city(*names):
    return {name: geopandas.read_file(SAMPLE, layer=name) for name in ("stations", "lines", "transfers", "od", *names)}


def assigned(**options):
    return logitflow.batch(demands={"": options.pop("demand")}, **options)


def check_against_two_runs(result, base, edited):
    before, after = assigned(**base), assigned(**{**base, **edited})
    both = before.skims.merge(after.skims, on=["origin", "destination", "trips"], suffixes=("", "_new"))
    assert result.minutes_saved == pytest.approx((both.trips * (both.time - both.time_new)).sum(), abs=1e-5)
    assert result.benefit == pytest.approx((both.trips * (both.logsum - both.logsum_new)).sum(), abs=1e-5)
    assert result.trips_stranded == pytest.approx(both.trips[both.time.notna() & both.time_new.isna()].sum())
    assert result.places.minutes_saved.sum() == pytest.approx(result.minutes_saved, abs=1e-5)
    keys = ["from_station", "to_station", "line"]
    for column, run in (("base", before), ("flow", after)):
        mine, theirs = (
            t.groupby(keys, dropna=False)[c].sum() for t, c in ((result.output, column), (run.output, "flow"))
        )
        np.testing.assert_allclose(mine, theirs.reindex(mine.index, fill_value=0), atol=1e-6)


def test_a_closed_stretch_delays_some_and_strands_others():
    result = logitflow.scenario(**TOWN, changes=changes(("close", None, "birch", "Ash")))
    # A to C goes from 5 + 2 + 1 + 3 to 5 + 20 minutes; A to D from 16 to 25 + 5 + 5 + 4; B to A from 7 to 8 + 10 + 20.
    assert result.minutes_saved == pytest.approx(-(60 * 14 + 30 * 23 + 7 * 31))
    assert result.benefit == pytest.approx(result.minutes_saved)
    assert result.output.status.fillna("").tolist()[:3] == ["closed", "closed", ""]
    assert result.output.change.tolist()[:2] == pytest.approx([-90, -7])
    result = logitflow.scenario(**TOWN, changes=changes(("close", "red", "B", "D")))
    assert result.stranded[["origin", "destination", "trips"]].to_numpy().tolist() == [["A", "D", 30]]
    assert list(result.numbers.values())[:4] == pytest.approx([-840, -840, 30, 0])
    assert any("strands 30 trips (Ash to Date)" in warning for warning in result.warnings)
    opening = result.report.split("</h1>")[1].split('<div class="tiles">')[0]
    assert "loses 14 hours of travel, and strands 30 trips" in opening
    assert "lost from Ash (14 hours)" in opening
    assert "gains most is Blue (60 boardings)" in opening
    assert "Cedar <b>" not in result.report
    assert "Cedar &lt;b&gt;" in result.report


@pytest.mark.parametrize("loading", LOADING.options)
def test_a_closed_station_is_passed_without_stopping(loading):
    result = logitflow.scenario(**TOWN, loading=loading, changes=changes(("close", None, "B")))
    assert (result.minutes_saved, result.trips_stranded) == pytest.approx((90, 7))  # a minute's dwell each
    plain = {**TOWN, "lines": LINES.drop(columns=["line", "headway", "dwell"]), "loading": loading}
    turns = pd.DataFrame(columns=["from_link", "to_link"])
    zones = pd.DataFrame({"zone": list("ABCD"), "station": list("ABCD"), "time": 1.0})
    for more in ({}, {"turns": turns}, {"connectors": zones}):
        result = logitflow.scenario(**plain, **more, changes=changes(("close", None, "B")))
        assert (result.minutes_saved, result.trips_stranded) == pytest.approx((0, 7))
        assert result.output.flow.tolist()[:3] == pytest.approx([90, 0, 90])


@pytest.mark.parametrize("loading", LOADING.options)
def test_changes_and_selections_give_what_edited_tables_do(loading):
    layers = city()
    lines, few = layers["lines"], layers["od"].iloc[::23]
    model = pd.DataFrame({"term": ["transfer", "crowding", "field:fare"], "value": [1.8, 3, 0.5]})
    lines = lines.assign(fare=lines.link_id % 3)
    base = {"network": {**layers, "lines": lines}, "demand": few, "loading": loading, "cost_model": model}
    closed, edited = lines[lines.line == "Red"].iloc[4:6], lines.astype({"fare": float})
    edited.loc[edited.line == "Blue", "headway"] *= 0.5
    edited.loc[edited.line == "Green", "time"] = 1.7
    edited["fare"] *= 1.5
    edited = edited.drop(closed.index)
    table = changes(
        ("multiply", "Blue", None, None, "headway", 0.5),
        ("Set", "Green", None, None, "time", "1:42"),
        ("multiply", None, None, None, "fare", 1.5),
    )
    check_against_two_runs(logitflow.scenario(**base, changes=table, closed=closed), base, {"lines": edited})
    check_against_two_runs(logitflow.scenario(**base, scenario_lines=edited[::-1]), base, {"lines": edited})


@pytest.mark.parametrize("seed", range(4))
def test_closures_cut_services_also_between_zones(seed):
    tables = random_services(seed, rules=False)
    services, lines = tables["services"].assign(next_service=None), tables["lines"]
    stations = np.unique(services.station)
    connectors = pd.DataFrame({"zone": np.arange(2 * len(stations)) % 5, "station": np.tile(stations, 2)})
    base = {"lines": lines, "services": services, "loading": "strategies"}
    base["connectors"] = connectors.assign(time=np.random.default_rng(seed).uniform(1, 30, len(connectors)))
    base["demand"] = od(*((a, b, 1 + a) for a in range(5) for b in range(5) if a != b))
    gone = lines.iloc[[seed]]
    a, b, line = gone[["from_station", "to_station", "line"]].iloc[0]
    after_gap = (services.station == b) & (services.station.shift() == a) & (services.line == line)
    cut = services.assign(service=services.service + after_gap.cumsum().astype(str))
    cut = cut[cut.groupby("service").service.transform("size") > 1]
    for scenario in ({"closed": gone}, {"scenario_lines": lines.drop(gone.index)}):
        check_against_two_runs(logitflow.scenario(**base, **scenario), base, {"services": cut})
    passing = services.copy()
    passing.loc[passing.station == a, ["board", "alight", "dwell"]] = False, False, 0.0
    result = logitflow.scenario(**base, changes=changes(("close", None, a)))
    check_against_two_runs(result, base, {"services": passing})


def test_a_change_to_a_line_reaches_its_services():
    base = {**TOWN, "services": SERVICES, "loading": "optimal-strategies", "demand": od(("A", "C", 60))}

    def saved(**scenario):
        return logitflow.scenario(**base, **scenario).minutes_saved / 60

    red = LINES.line == "Red"
    assert saved(changes=changes(("multiply", "Red", None, None, "headway", 0.5))) == pytest.approx(2.5 - 1.25)
    assert saved(scenario_lines=LINES.assign(headway=np.where(red, 5, 10))) == pytest.approx(2.5 - 1.25)
    assert saved(changes=changes(("set", "Red", None, None, "headway", 2))) == pytest.approx(2.5 - 1)
    assert saved(changes=changes(("set", "Red", "B", "A", "time", 1))) == pytest.approx(2)
    assert saved(scenario_lines=LINES.assign(time=LINES.time / 2)) == pytest.approx(3)
    assert saved(scenario_services=SERVICES[SERVICES.service != "short"]) == pytest.approx(2.5 - 5)
    longer = pd.concat([LINES, links([("D", "A", 1, "Red")], "line")])
    assert "Give SCENARIO_SERVICES" in " ".join(logitflow.scenario(**base, scenario_lines=longer).warnings)


def test_full_buses_with_more_room_or_a_line_closed():
    services = pd.read_csv(data("examples/full_buses/services.csv"))
    base = {**example("full_buses"), "wait_weight": 2, "beta": 0.2, "transfer_time": 0, "gap": 1e-4}
    base["lines"] = lines = pd.read_csv(base["lines"]).eval("capacity = 20 * 60 / headway")

    def minutes(**tables):
        skims = logitflow.transitequilibrium(**{**base, **tables}, rule="optimal").skims
        return skims.trips @ skims.time

    def appraised(**more):
        return logitflow.scenario(**{**base, **more}, loading="optimal-strategies", full_vehicles=True)

    before, express = minutes(services=services), services.line == "express"
    larger = before - minutes(services=services.assign(capacity=np.where(express, 40, 20)))
    assert larger > 50
    doubled = changes(("multiply", "express", None, None, "capacity", 2))
    for way in (
        {"services": services, "changes": changes(("set", "express", None, None, "capacity", 40))},
        {"services": services.drop(columns="capacity"), "vehicle_capacity": 20, "changes": doubled},
        {"services": services, "scenario_lines": lines.assign(capacity=lines.capacity * [2, 1, 1])},
        {"changes": doubled},
        {"lines": lines.drop(columns="capacity"), "vehicle_capacity": 20, "changes": doubled},
    ):
        result = appraised(**way)
        assert result.minutes_saved == pytest.approx(larger, rel=1e-3)
        assert result.output.base[0] == pytest.approx(84.3, abs=0.3)
        assert result.output.load_factor[0] == pytest.approx(result.output.flow[0] / 640)
    oftener = before - minutes(services=services.assign(headway=np.where(express, 3.75, 5)))
    for tables in ({"services": services}, {}):
        result = appraised(**tables, changes=changes(("multiply", "local", None, None, "headway", 0.5)))
        assert result.minutes_saved == pytest.approx(oftener, rel=1e-3)
    result = appraised(services=services, changes=changes(("close", "local")))
    assert (result.trips_stranded, result.converged) == (20, True)
    assert result.benefit == pytest.approx(100 * (40.02 - 24.01 - 3.75 / (1 - (100 / 320) ** 0.2)), abs=5)
    assert "The stranded leave room" in result.report
    assert "Boardings over capacity" in result.report
    result = appraised(services=services, changes=changes(("set", None, None, None, "capacity", 2)), max_iterations=2)
    assert not result.converged
    assert "does not fit in the scenario" in " ".join(result.warnings)
    assert "A on express" in result.report
    with pytest.raises(logitflow.InputError, match="needs LOADING to be strategies or optimal-strategies"):
        logitflow.scenario(**base, changes=doubled, full_vehicles=True)


def test_a_copy_may_add_and_drop_stations_and_segments():
    stations = pd.concat([STATIONS[1:], pd.DataFrame({"station_id": ["0"], "name": "Elm", "x": 9, "y": 1})])
    lines = links([*RED[1:], ("D", "0", 1, "Red")], "line", headway=10.0, dwell=1.0)
    demand = od(("A", "C", 60), ("B", "D", 5), ("0", "C", 11), ("Z", "C", 2))
    result = logitflow.scenario(**{**TOWN, "demand": demand}, scenario_stations=stations, scenario_lines=lines)
    assert list(result.numbers.values())[:4] == pytest.approx([0, 0, 60, 11])
    assert result.output.status.fillna("").tolist() == [""] * 4 + ["new"] * 2 + ["closed"] * 4
    assert result.output.geometry.notna().all()
    elm = result.places.set_index("name").loc["Elm"]
    assert (elm.trips_newly_served, elm.geometry.x) == (11, 9)
    assert "newly serves 11 trips" in result.report


def test_a_copy_takes_the_chosen_fields_that_it_has():
    lines = LINES.rename(columns={"headway": "every"}).assign(load=100)
    chosen = {**TOWN, "lines": lines, "headway_field": "every", "load_field": "load", "dwell_field": "dwell"}
    result = logitflow.scenario(**chosen, scenario_lines=lines.drop(columns=["load", "dwell"]))
    assert result.minutes_saved == pytest.approx(60 + 2 * 30)
    assert result.warnings == ['scenario lines has no "dwell", unlike the base. That alone may change the results.']
    assert logitflow.scenario(**chosen, scenario_lines=lines.drop(columns="load")).output.status.isna().all()


def test_a_loss_by_the_rule_alone_is_told_apart():
    # With the short cut from 1 to 3, the step from 2 to 3 leads back towards the origin. Nobody rides 3 to 4 by choice.
    roads = [(1, 2, 2), (2, 3, 1), (1, 3, 3), (3, 4, 5), (2, 4, 6), (5, 6, 1)]
    base = {"lines": links(roads, direction=1), "demand": od((1, 4, 100), (5, 6, 10)), "theta": 0.1}
    table = changes(("set", None, 1, 3, "time", 1.9), ("set", None, 5, 6, "time", 2))
    result = logitflow.scenario(**base, changes=table)
    lost = 100 * 10 * np.log(3 * np.exp(-0.8) / (np.exp(-0.8) + np.exp(-0.69)))
    assert result.benefit == pytest.approx(-lost - 10)
    assert result.places.lost_to_rule.tolist() == pytest.approx([lost, 0])
    assert any("picks its routes anew (1 to 4)" in warning for warning in result.warnings)
    assert not logitflow.scenario(**base, changes=table, loading="markov").places.lost_to_rule.any()


def test_a_stretch_of_a_loop_is_the_short_way():
    ring = links([(k, (k + 1) % 8, 1, "Loop") for k in range(8)], "line", direction=1)
    result = logitflow.scenario(lines=ring, demand=od((4, 7, 1)), changes=changes(("close", None, 2, 0)))
    assert result.output.query("status == 'closed'").from_station.tolist() == [0, 1]
    both = ring.assign(direction=0)
    result = logitflow.scenario(lines=both, demand=od((4, 7, 1)), changes=changes(("close", None, 0, 3)))
    assert (result.output.status == "closed").sum() == 6
    assert "a second way between 0 and 3" in result.warnings[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("close", "Green"), r'"line" matches nothing in the network in 1 row \(row 2\): "Green"'),
        (("close", None, "Elm"), '"station" matches nothing'),
        (("close", "Blue", "B"), r"matches nothing in 1 row \(row 2\)"),
        (("close", "Blue", "A", "D"), "matches nothing"),
        (("close",), "would close the whole network"),
        (("close", "Red", None, "B"), "needs both of its ends"),
        (("open", "Red"), "is not known"),
        (("set", "Red", None, None, "colour", 1), "nothing that can be changed"),
        (("set", "Red", None, None, "time", "soon"), "is not a number"),
        (("multiply", "Red", None, None, "time", -1), "is negative"),
        (("multiply", "Red", None, None, "headway", 0), "use close"),
    ],
)
def test_a_wrong_change_is_named(row, message):
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.scenario(**TOWN, changes=changes(("close", "Blue"), row))


def test_a_column_that_is_not_understood_cannot_widen_a_change_unsaid():
    table = pd.DataFrame({"action": ["close"], "station": "B", "as far as": "C"})
    assert '"as far as" is not used' in logitflow.scenario(**TOWN, changes=table).warnings[0]


def test_segments_to_close_must_be_some_of_the_lines():
    for closed, message in (
        (LINES, "Selected features only"),
        (logitflow.dial(**TOWN).output, "Selected features only"),
        (LINES[:0], "has no rows"),
        (LINES[:1].assign(line="Blue"), "matches nothing"),
        (pd.DataFrame({"link_id": [9]}), "matches nothing"),
        (None, "There is no scenario"),
    ):
        with pytest.raises(logitflow.InputError, match=message):
            logitflow.scenario(**TOWN, closed=closed)
    for closed in (pd.DataFrame({"link_id": [3]}), LINES[2:3].assign(link_id=1), links([("D", "C", 0)])):
        assert logitflow.scenario(**TOWN, closed=closed).trips_stranded == 30
    twins = links([(1, 2, 1), (1, 2, 5), (2, 1, 1)], link_id=[7, 8, 9])
    result = logitflow.scenario(lines=twins, demand=od((1, 2, 1)), closed=twins[:1], theta=50)
    assert result.minutes_saved == pytest.approx(-4)
    result = logitflow.scenario(lines=twins, demand=od((1, 2, 1)), closed=twins[:2])
    assert "the way back stays open" in result.warnings[0]
    result = logitflow.scenario(lines=twins[1:], demand=od((1, 2, 1)), scenario_lines=twins[2:])
    assert "the way back stays open" in result.warnings[0]
    assert result.trips_stranded == 1


def test_closing_stockwell_to_clapham_north():
    table = changes(("close", None, "Stockwell", "Clapham North"))
    for more in ({}, {"loading": "strategies", "services": data("london/services.csv")}):
        result = logitflow.scenario(network=london(), changes=table, **more)
        assert result.trips_stranded == pytest.approx(67_584, abs=0.5)
        assert "strands 67,584 trips" in result.report


def test_turns_and_transfers_may_be_edited_too():
    roads = links([(1, 2, 1), (2, 3, 1), (2, 4, 2), (4, 3, 2), (1, 3, 9)], direction=1)
    turns = pd.DataFrame({"from_link": [1], "to_link": 2, "allowed": 0})
    base = {"lines": roads, "demand": od((1, 3, 10)), "turns": turns, "theta": 50}
    assert logitflow.scenario(**base, scenario_turns=turns.assign(allowed=1)).minutes_saved == pytest.approx(30)
    assert logitflow.scenario(**base, changes=changes(("close", None, 4, 3))).minutes_saved == pytest.approx(-40)
    assert logitflow.criticality(**base).output.minutes_lost.tolist() == pytest.approx([40, 0, 40, 40, 0])
    town = {**TOWN, "lines": LINES.drop(0)}
    result = logitflow.scenario(**town, scenario_transfers=pd.DataFrame({"station": ["C"], "time": 1}))
    assert result.minutes_saved == pytest.approx(4 * (30 + 7))


def test_without_a_logsum_or_anybody_left_there_is_still_an_answer():
    result = logitflow.scenario(**{**TOWN, "theta": 0}, changes=changes(("close", "Blue")))
    assert result.numbers["BENEFIT"] is None
    assert "strands no trips" in result.report
    result = logitflow.scenario(**TOWN, changes=changes(("close", "Blue"), ("close", "Red")))
    assert (result.trips_stranded, result.output.flow.sum(), len(result.places)) == (97, 0, 2)
    assert "strands 97 trips" in result.report
