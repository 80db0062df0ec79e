"""Journeys on imported feeds take what the timetable says, with or without the services."""

import random
from functools import partial

import feeds
import pytest
from feeds import hourly, imported, rules, trip


@pytest.fixture(params=["allornothing", "strategies"])
def journey(request):
    return partial(feeds.journey, loading=request.param)


def test_a_spur_is_ridden_or_waited_out(tmp_path, journey):
    assert journey(imported(tmp_path, [trip("R", "A:0 B:3 C:7 B:11 D:15", every=30)]), "A", "D") == (30, 0)
    assert journey(imported(tmp_path, [trip("R", "A:0 B:3 C:23 B:43 D:47", every=10)]), "A", "D") == (22, 1)


def test_nobody_rides_further_than_a_vehicle_goes(tmp_path, journey):
    network = imported(tmp_path, [trip("R", "A:0 B:3 C:6", every=10), trip("R", "B:0 C:3 D:6", every=10)])
    assert journey(network, "A", "C") == (11, 0)
    assert journey(network, "A", "D")[1] == 1


def test_branches_and_common_lines_have_their_own_waits(tmp_path):
    trips = [trip("R", "A:0 B:4 C:9", every=12), trip("R", "A:0 B:4 D:9", every=12), trip("Q", "A:0 B:4", every=6)]
    network = imported(tmp_path, trips)
    assert feeds.journey(network, "A", "C", "strategies") == (6 + 9, 0)
    assert feeds.journey(network, "A", "B", "strategies") == (1.5 + 4, 0)


@pytest.mark.parametrize("slow", ["R", "Q"])
def test_pickup_and_drop_off(tmp_path, journey, slow):
    trips = [trip("R", "A:0 E:1:-a B:2:-b F:3:-b C:4", every=4), trip(slow, "A:0 E:9 B:19 G:25 C:39", every=20)]
    network = imported(tmp_path, trips)
    assert journey(network, "B", "C") == (10 + 20, 0)
    assert journey(network, "A", "E") == (10 + 9, 0)
    assert journey(network, "A", "C") == (pytest.approx(2 + 4, abs=0.35), 0)  # lines count the slow one's departures
    assert journey(network, "F", "C") is None


MEETING = [trip("P", "A:0 X1:4", every=8), trip("Q", "X2:0 B:4", every=8), trip("S", "X3:0 C:4", every=8)]


@pytest.mark.parametrize(
    ("rows", "walks"),
    [
        (["X,X,2,420", "X1,X2,2,60"], (1, 7)),
        (["X1,X2,2,540", "X,X,2,180,P"], (3, 3)),
        (["X,X,2,540,P", "X,X,2,120,P,Q"], (2, 9)),
        (["X,X,2,540,P,Q", "X,X,2,60,,,t0"], (1, 1)),
        (["X,X,2,540,,,t0", "X,X,2,60,,S,t0", "X,X,2,240,,,t0,t1"], (4, 1)),
        (["X1,X2,2,60", "X1,X2,3,,P,Q"], (None, 5)),
        (["X1,X3,3", "X2,X1,3"], (5, None)),
        (["X,X,3", "X,X,2,180,,Q"], (3, None)),
        (["X,X,3", "X,X,0,,P,S"], (None, 2)),
        (["X,X,3,,,,t0,t2", "X1,X2,1"], (1, None)),
    ],
)
def test_the_most_specific_rule_holds(tmp_path, journey, rows, walks):
    network = imported(tmp_path, MEETING, transfers=rules(*rows))
    assert [journey(network, "A", end) for end in "BC"] == [walk and (16 + walk, 1) for walk in walks]


def test_a_ban_at_one_platform_spares_the_routes_other_direction(tmp_path, journey):
    trips = [trip("P", "A:0 X1:4 D:8", every=8), trip("P", "D:0 X3:4", every=80), trip("Q", "X2:0 B:4", every=8)]
    network = imported(tmp_path, trips, transfers=rules("X1,X2,3"))
    assert journey(network, "D", "B") == (40 + 4 + 5 + 4 + 4, 1)
    assert journey(network, "A", "B") in (None, (4 + 8 + 5 + 40 + 4 + 5 + 4 + 4, 2))


@pytest.mark.parametrize("row", ["X,X,3,,P',Q", "X,X,3,,,,t3,t1"])
def test_a_ban_on_part_of_a_line_spares_the_rest(tmp_path, journey, row):
    network = imported(tmp_path, [*MEETING, trip("P'", "D:0 X1:4", every=8)], transfers=rules(row))
    assert [journey(network, start, "B") for start in "AD"] == [(21, 1), None]


def test_rules_for_single_trips(tmp_path, journey):
    trips = [*hourly("P", "A:0 X:4"), *hourly("Q", "X:0 B:4", 10)]
    each = [f"X,X,2,{60 * k + 60},,,t{k},t{k + 3}" for k in range(3)]
    assert journey(imported(tmp_path, trips, transfers=rules(*each)), "A", "B") == (68 + 2, 1)
    network = imported(tmp_path, trips, transfers=rules(each[0]))
    assert journey(network, "A", "B") == (68 + 5, 1)
    assert "only some of a line's trips" in network.warnings[0]


def test_staying_seated(tmp_path, journey):
    blocks = [*hourly("P", "A:0 B:6", block="v"), *hourly("Q", "B:0 C:6", 8, block="v")]
    apart = [*hourly("P", "A:0 B:6"), *hourly("Q", "B:0 C:6", 8)]
    seated, not_seated = (rules(*(f",,{kind},,,,t{k},t{k + 3}" for k in range(3))) for kind in (4, 5))
    assert journey(imported(tmp_path, blocks), "A", "C") == (30 + 14, 0)
    assert journey(imported(tmp_path, apart, transfers=seated), "A", "C") == (30 + 14, 0)
    assert journey(imported(tmp_path, blocks, transfers=not_seated), "A", "C") == (30 + 6 + 35 + 6, 1)


def test_staying_seated_while_the_vehicle_moves_to_the_next_bay(tmp_path, journey):
    blocks = [*hourly("P", "A:0 M:6", block="v"), *hourly("Q", "N:0 C:6", 8, block="v")]
    assert journey(imported(tmp_path, blocks, {"M": 50, "N": 50.001}), "A", "C") == (30 + 14, 0)
    assert journey(imported(tmp_path, blocks), "A", "C") is None
    seated = rules(*(f",,4,,,,t{k},t{k + 3}" for k in range(3)))
    assert journey(imported(tmp_path, blocks, transfers=seated), "A", "C") == (30 + 14, 0)


def test_a_train_divides_and_a_circle_goes_round(tmp_path, journey):
    trips = [trip("P", "A:0 B:6", every=20), trip("Q", "B:6 C:9", every=20), trip("S", "B:6 D:9", every=20)]
    network = imported(tmp_path / "a", trips, transfers=rules(",,4,,,,t0,t1", ",,4,,,,t0,t2"))
    assert [journey(network, "A", end)[1] for end in "CD"] == [0, 0]
    circle = [trip("O", "A:0 B:6 C:12 A:18", 20 * k, block_id="v") for k in range(10)]
    assert journey(imported(tmp_path / "b", circle), "C", "B") == (10 + 6 + 2 + 6, 0)


def test_only_the_trips_that_run_on_carry_riders_through(tmp_path):
    trips = [*hourly("P", "A:0 B:6", block="v"), *hourly("Q", "B:0 C:6", 8, block="v"), *hourly("P", "A:0 B:6", 30)]
    services = imported(tmp_path, trips).output["services"]
    assert services.query("station == 'A'").headway.tolist() == [60, 60]
    assert services.next_service.dropna().tolist() == ["Q #1"]


def test_turning_round_is_not_running_on(tmp_path):
    network = imported(tmp_path, [*hourly("P", "A:0 B:6", block="v"), *hourly("P", "B:0 A:6", 8, block="v")]).output
    assert network["services"].next_service.isna().all()


def test_pathways(tmp_path, journey):
    trips = [*MEETING, trip("T", "X4:0 X5:1", 999)]
    paths = "from_stop_id,to_stop_id,is_bidirectional,traversal_time,length\n"
    paths += "X1,X4,1,90,\nX2,X4,1,,140\nX3,X1,0,6,\nX2,X3,0,30,"
    network = imported(tmp_path, trips, pathways=paths)
    assert [journey(network, "A", end) for end in "BC"] == [(16 + 3.5, 1), (16 + 4, 1)]
    network = imported(tmp_path, trips, pathways=paths, transfers=rules("X,X3,2,480", "X,X,0"))
    assert [journey(network, "A", end) for end in "BC"] == [(16 + 3.5, 1), (16 + 8, 1)]


def test_walks_are_inferred_for_each_pair_that_the_feed_leaves_open(tmp_path, journey):
    trips = [trip("P", "A:0 M:4 B:30", every=8), trip("P", "B:0 N:30 A:34", every=8), trip("Q", "N:0 C:4", every=8)]
    places = {"M": 50, "N": 50 + 140 / 111_195}
    assert journey(imported(tmp_path, trips, places, transfers=rules("B,C,2,9000")), "A", "C") == (16 + 4, 1)
    network = imported(tmp_path, trips, places, transfers=rules("M,N,3"))
    assert [journey(network, "N", "M"), journey(network, "A", "C")[0] > 60] == [(4, 0), True]
    network = imported(tmp_path, trips, places, transfers=rules("M,N,3,,P,Q"))
    assert [journey(network, "M", "C"), journey(network, "A", "C")[0] > 60] == [(4 + 8, 0), True]


def test_a_platforms_id_finds_its_station(tmp_path, journey):
    assert journey(imported(tmp_path, MEETING), "X1", "B") == (8, 0)


@pytest.mark.parametrize("seed", range(8))
def test_seated_rides_are_those_of_the_trips_each_once(tmp_path, seed):
    chance, patterns = random.Random(seed), []
    for _ in range(7):
        stops = [chance.choice("ABCDE")]
        while len(stops) < chance.randint(2, 9):
            stops.append(chance.choice([s for s in "ABCDE" if s != stops[-1]][:2]))
        patterns.append([(stop, chance.choice(["", "", "", "-b"]) if k else "") for k, stop in enumerate(stops)])
    trips = [trip("R", " ".join(f"{s}:{k}:{ban}" for k, (s, ban) in enumerate(own)), every=10) for own in patterns]
    expected = {
        "".join(stop for stop, _ in own[i : j + 1])
        for own in patterns
        for j in range(len(own))
        for i in range(j)
        if not own[i][1]
    }
    lines = list(imported(tmp_path, trips).output["lines"].fillna({"next_link": ""}).itertuples())

    def rides(link, so_far):
        yield so_far + link.to_station
        for after in lines:
            usual = after.from_station == link.to_station and after.to_station != link.from_station
            if str(after.link_id) in link.next_link.split(">") if link.next_link else usual:
                yield from rides(after, so_far + link.to_station)

    assert sorted(ride for link in lines if link.board for ride in rides(link, link.from_station)) == sorted(expected)
