"""The services table, and the columns of the lines that say where riders may board, alight and stay seated."""

import pandas as pd
import pyogrio
import pytest

import logitflow
from support import flows, links, od

LINES = links([("A", "B", 5), ("B", "C", 5), ("B", "D", 10)], line="R", headway=60, link_id=[1, 2, 3])
LINK_BASED = [logitflow.dial, logitflow.topological, logitflow.markov, logitflow.allornothing, logitflow.strategies]


def service(stations, name="s", **columns):
    rows = {"service": name, "line": "R", "sequence": range(len(stations)), "station": list(stations), "headway": 10}
    return pd.DataFrame({**rows, **columns})


BAD = [
    (service("AC", "fast"), 'no segment from the previous call in service "fast", in 1 row .row 6.', "service gap"),
    (
        service("ABC", "odd", sequence=[1, 2, 2]),
        '"sequence" is repeated in service "odd", .*rows 6, 7',
        "service order",
    ),
    (service("ABZ", "far"), 'unknown station in service "far", in 1 row .row 7.: "Z"', "service station"),
    (service("AB", "new", line="Q"), '"line" is not in the lines table in service "new"', "service line"),
    (service("A", "short"), 'only one call in service "short"', "service calls"),
    (service("AB", "on", next_service=[None, "x"]), 'unknown service in service "on"', "next service"),
    (
        service("AB", "on", next_service=[None, "s"]),
        'does not start where this one ends in service "on"',
        "next service",
    ),
]


@pytest.mark.parametrize(("bad", "message", "problem"), BAD)
def test_a_bad_service_is_named_with_its_rows(bad, message, problem):
    services = pd.concat([service("ABCB"), bad])
    with pytest.raises(logitflow.InputError, match=message):
        logitflow.strategies(lines=LINES, services=services, demand=od(("A", "B", 1)))
    found = logitflow.checknetwork(lines=LINES, services=services).output.query("problem == @problem")
    assert len(found)
    assert all(bad.service[0] in detail for detail in found.detail)


def test_check_network_lists_segments_that_no_service_runs_on():
    found = logitflow.checknetwork(lines=LINES, services=pd.concat([service("ABC"), service("CBA", "back")])).output
    assert found[["problem", "link_id"]].to_numpy().tolist() == [["no service", "3"]]


def test_a_spur_is_ridden_or_waited_for_again():
    result = logitflow.strategies(lines=LINES, services=service("ABCBD", headway=60), demand=od(("A", "D", 1)))
    assert result.skims.iloc[0][["least_cost", "wait"]].tolist() == pytest.approx([55, 30])
    assert flows(result)["C", "B"] == pytest.approx(1)


def test_a_loop_runs_on_only_where_it_says_so():
    ring = links([("A", "B", 1), ("B", "C", 1), ("C", "A", 1)], line="R", direction=1)
    for onward, transfers in ((None, 1), ("s", 0)):
        services = service("ABCA", next_service=[None, None, None, onward], dwell=[0, 0, 0, 2])
        skim = logitflow.strategies(lines=ring, services=services, demand=od(("C", "B", 1))).skims.iloc[0]
        assert (skim.transfers, skim.ride) == (transfers, 2 if transfers else 4)


def test_load_factors_and_oversights():
    lines = pd.concat([LINES, links([("A", "D", 1)], line="New", link_id=9)])
    services = service("ABC", capacity=50, headway=[10, None, None])
    result = logitflow.strategies(lines=lines, services=services, demand=od(("A", "C", 450)), period=120)
    assert result.service_flows.load_factor[0] == pytest.approx(450 / (50 * 12))
    assert "no service on line New" in " ".join(result.warnings)
    assert '"headway" is empty in service "s", in 1 row (row 2)' in " ".join(result.warnings)


def test_a_hop_takes_the_row_that_it_names_or_that_fits_its_time():
    lines = links([("A", "B", 5), ("A", "B", 9)], line="R", direction=1, link_id=["near", "far"])
    for columns in ({"link_id": [None, "far"]}, {"time": [None, 8]}):
        result = logitflow.strategies(lines=lines, services=service("AB", **columns), demand=od(("A", "B", 1)))
        assert list(result.output.flow) == [0, 1]


def test_a_networks_layer_that_does_not_fit_is_passed_over(tmp_path):
    path, other = tmp_path / "net.gpkg", pd.DataFrame({"kind": ["toilets"]})
    for name, table in {
        "lines": LINES,
        "od": od(("A", "C", 1)),
        "services": other,
        "turns": other,
        "connectors": other,
    }.items():
        pyogrio.write_dataframe(table, path, layer=name)
    result = logitflow.strategies(network=path)
    assert result.trips_assigned == 1
    assert sum("layer is passed over" in warning for warning in result.warnings) == 3
    with pytest.raises(logitflow.InputError, match='no "service" column'):
        logitflow.strategies(network=path, services=other)


@pytest.mark.parametrize("assign", LINK_BASED)
def test_next_link_says_where_riders_stay_seated(assign):
    rows = [("A", "B", 5, "R", 2), ("B", "C", 5, "R", 3), ("C", "B", 5, "R", "4>5"), ("B", "D", 10, "S", "-")]
    lines = links([*rows, ("B", "E", 10, "R", "-")], "line", "next_link", headway=60, direction=1)
    skims = assign(lines=lines, demand=od(("A", "D", 1), ("A", "E", 1))).skims
    assert list(skims.least_cost) == pytest.approx([55, 55])
    assert list(skims.transfers) == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("assign", LINK_BASED)
def test_no_boarding_and_no_alighting(assign):
    rows = [("A", "B", 1, "X", 1, 0), ("B", "C", 1, "X", 0, 1), ("A", "B", 30, "L", 1, 1), ("B", "C", 30, "L", 1, 1)]
    lines = links(rows, "line", "board", "alight", direction=1)
    skims = assign(lines=lines, demand=od(("A", "B", 1), ("A", "C", 1), ("B", "C", 1))).skims
    assert list(skims.time) == pytest.approx([30, 2, 30])


@pytest.mark.parametrize("assign", LINK_BASED)
def test_a_rule_holds_at_the_platforms_that_it_names(assign):
    rows = [("A", "B", 1, "R", None, "1"), ("B", "C", 1, "S", "2", None), ("B", "D", 1, "S", "3", None)]
    lines = links(rows, "line", "from_platform", "to_platform", direction=1)
    transfers = pd.DataFrame({"station": "B", "to_platform": [None, "2", "3"], "time": [9, 2, 0], "allowed": [1, 1, 0]})
    skims = assign(lines=lines, transfers=transfers, demand=od(("A", "C", 1), ("A", "D", 1))).skims
    assert list(skims.walk.fillna(-1)) == [2, -1]


def test_a_field_called_board_that_holds_counts_changes_nothing():
    result = logitflow.dial(lines=LINES.assign(board=[120, 0, 7]), demand=od(("B", "C", 1)))
    assert result.trips_assigned == 1
    assert "riders may board everywhere" in result.warnings[0]
