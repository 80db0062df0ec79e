"""Scenarios on roads that congest, against closed forms and against two runs of User equilibrium."""

import numpy as np
import pandas as pd
import pytest

import logitflow
from road_files import warned
from support import links, od, street_grid

ROADS = {"loading": "user-equilibrium"}
# Braess (1968): 10x, 50 + x, 50 + x and 10x minutes, and across them 10 + x.
ROWS = [(1, 2, 1e-6, 1e7), (2, 4, 50, 0.02), (1, 3, 50, 0.02), (3, 4, 1e-6, 1e7), (2, 3, 10, 0.1)]
BRAESS = links(ROWS, "alpha", beta=1, capacity=1, direction=1)


@pytest.mark.parametrize("method", ["bush", "frank-wolfe"])
def test_braesss_extra_link_loses_time(method):
    run = {"demand": od((1, 4, 6)), "method": method, **ROADS}
    result = logitflow.scenario(lines=BRAESS[:4], scenario_lines=BRAESS, **run)
    assert (result.minutes_saved, result.benefit) == pytest.approx((6 * (83 - 92),) * 2, abs=0.01)
    assert result.output.flow.tolist() == pytest.approx([4, 2, 2, 4, 2], abs=1e-3)
    assert result.output.base_congested_time[:4].tolist() == pytest.approx([30, 53, 53, 30], abs=0.01)
    assert result.converged
    assert not result.warnings
    assert "loses 54 minutes" in result.report
    assert logitflow.scenario(lines=BRAESS, closed=BRAESS[4:], **run).minutes_saved == pytest.approx(54, abs=0.01)


def test_with_classes_and_turns():
    lines, trips, random = street_grid(3)
    lines = lines.assign(toll=random.uniform(0, 2, len(lines)), lorries=(lines.link_id != 2).astype(int))
    moves = lines.merge(lines, left_on="to_station", right_on="from_station").query("from_station_x != to_station_y")
    turns = pd.DataFrame({"from_link": moves.link_id_x, "to_link": moves.link_id_y, "time": 0.7})[::5]
    classes = pd.DataFrame(
        {"class": ["car", "lorry"], "pce": [1, 2.5], "cost_field": [None, "toll"], "allowed_field": [None, "lorries"]}
    )
    demand = pd.concat([trips.assign(**{"class": "car"}), trips[::7].assign(**{"class": "lorry"})])
    run = {"lines": lines, "turns": turns, "classes": classes, "demand": demand, "gap": 1e-11}
    gone = [4, 11]  # lorries can then not reach 0
    left = turns[~turns.from_link.isin(gone) & ~turns.to_link.isin(gone)]
    before = logitflow.userequilibrium(**run)
    after = logitflow.userequilibrium(**{**run, "lines": lines[~lines.link_id.isin(gone)], "turns": left})
    result = logitflow.scenario(**run, **ROADS, closed=pd.DataFrame({"link_id": gone}))
    trips, stranded = before.skims.trips, after.skims.time.isna()
    assert result.minutes_saved == pytest.approx((trips * (before.skims.time - after.skims.time)).sum(), rel=1e-6)
    assert result.trips_stranded == pytest.approx(trips[stranded].sum())
    assert set(result.stranded["class"]) == {"lorry"}
    kept = result.output[result.output.status != "closed"]
    np.testing.assert_allclose(
        kept[["pce_flow", "load_factor"]], after.output[["pce_flow", "flow_capacity"]], atol=1e-3
    )
    assert "<td>lorry</td>" in result.report


@pytest.mark.parametrize("seed", range(3))
def test_a_gap_that_is_too_loose_for_the_effect_says_so(seed):
    lines, trips, _ = street_grid(seed)
    table = pd.DataFrame({"action": ["multiply"], "link_id": 20, "field": "capacity", "value": 1.2})
    run = {"lines": lines, "demand": trips, "changes": table, **ROADS}
    right = logitflow.scenario(**run, gap=1e-12)
    assert not right.warnings
    assert warned(logitflow.scenario(**run, gap=0.05), "too loose")
    for gap in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        result = logitflow.scenario(**run, gap=gap)
        assert warned(result, "too loose") or result.minutes_saved == pytest.approx(right.minutes_saved, rel=0.15)
