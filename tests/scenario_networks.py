"""Seeded synthetic networks of every kind that a scenario must edit. Each is given as the keywords of a run."""

from itertools import permutations

import numpy as np
import pandas as pd
from feeds import imported, trip

import logitflow
from strategy_oracle import random_services
from support import links, od


def metro(random, _folder):
    """Two-way rows without ids, and walks between stations."""
    rows = []
    for line in "ABCD":
        stops, headway = random.choice(10, 5, replace=False), random.uniform(2, 10)
        rows += [(a, b, *random.uniform((1, 0), (12, 1)), headway, line) for a, b in zip(stops, stops[1:])]
    lines = links(rows, "dwell", "headway", "line").sample(frac=1, random_state=1).reset_index(drop=True)
    a, b = random.choice(np.union1d(lines.from_station, lines.to_station), (2, 2), replace=False)
    walks = pd.DataFrame({"station": [*a, *b], "to_station": [*b, *a], "time": random.uniform(2, 9, 4)})
    return {"lines": lines, "transfers": walks}


def services(random, _folder):
    tables = random_services(int(random.integers(1000)))
    tables["lines"]["headway"] = 6.0
    return {name: tables[name] for name in ("stations", "lines", "services", "transfers")}


def streets(random, _folder):
    """A grid in seconds, with a time for each direction, parallel streets, and turns that name the rows' numbers."""
    ends = [(k, k + step) for k in range(12) for step in (1, 4) if k + step < 12 and (step == 4 or k % 4 < 3)]
    ends += [ends[k] for k in random.choice(len(ends), 3, replace=False)]
    lines = pd.DataFrame(ends, columns=["from_station", "to_station"])
    for field, low, high in (("time_ab", 60, 300), ("time_ba", 60, 300), ("capacity", 100, 300)):
        lines[field] = random.uniform(low, high, len(lines))
    lines["direction"] = random.choice([0, 0, 0, 1, -1], len(lines))
    runs = [
        (k, *way)
        for k, (a, b) in enumerate(ends)
        for way, no in (((a, b), -1), ((b, a), 1))
        if lines.direction[k] != no
    ]
    moves = [(j + 1, k + 1, b) for j, a, b in runs for k, c, d in runs if b == c and a != d]
    turns = pd.DataFrame(moves, columns=["from_link", "to_link", "node"]).sample(16, random_state=1)
    turns = turns.assign(time=random.uniform(5, 90, len(turns)), allowed=np.arange(len(turns)) % 2)
    return {"lines": lines, "turns": turns, "time_unit": "seconds"}


def gtfs(random, folder):
    """Routes that fork and join, and so have twin rows; with calls where nobody may board or alight."""
    trips = []
    for route in "RST":
        stops = random.choice(list("ABCDEFGHI"), 7, replace=False)
        for pattern in ([0, 1, 2, 3, 4], [5, 1, 2, 3], [1, 2, 3, 6]):
            for way in (pattern, pattern[::-1]):
                minutes = np.cumsum(random.uniform(2, 9, len(way))).round(1)
                bans = random.choice(["", "-b", "-a"], len(way), p=[0.9, 0.05, 0.05])
                calls = " ".join(f"{stops[k]}:{at}:{ban}" for k, at, ban in zip(way, minutes, bans))
                trips.append(trip(route, calls, every=int(random.choice([6, 10, 15]))))
    return imported(folder / "feed", trips).output


def osm(random, folder):
    """A grid whose restrictions run over whole streets, which the import therefore copies."""
    places = {k + 1: (0.01 * (k % 4), 0.01 * (k // 4)) for k in range(12)}
    ends = [(k, k + step) for k in places for step in (1, 4) if k + step <= 12 and (step == 4 or k % 4)]
    parts = [f'<node id="{k}" lon="{x}" lat="{y}"/>' for k, (x, y) in places.items()]
    for k, (a, b) in enumerate(ends, 1):
        tags = f'<tag k="highway" v="residential"/><tag k="maxspeed" v="{random.uniform(20, 70):.2f}"/>'
        parts.append(f'<way id="{k}"><nd ref="{a}"/><nd ref="{b}"/>{tags}</way>')
    for k, walk in enumerate(((2, 6, 7, 11), (5, 6, 7, 8), (8, 7, 6, 10), (3, 2, 6, 5)), 1):
        ways = (ends.index(tuple(sorted(step))) + 1 for step in zip(walk, walk[1:]))
        members = "".join(f'<member role="{r}" type="way" ref="{w}"/>' for r, w in zip(("from", "via", "to"), ways))
        tags = '<tag k="type" v="restriction"/><tag k="restriction" v="no_straight_on"/>'
        parts.append(f'<relation id="{k}">{members}{tags}</relation>')
    (folder / "grid.osm").write_text(f'<osm version="0.6">{"".join(parts)}</osm>')
    return logitflow.importosm(input=folder / "grid.osm").output


KINDS = {kind.__name__: kind for kind in (metro, services, streets, gtfs, osm)}


def network_of(kind, seed, folder, *, zones=False):
    """The keywords, with a demand between the stations or between zones; and the generator that made them."""
    random = np.random.default_rng(seed)
    run = {name: table for name, table in KINDS[kind](random, folder).items() if table is not None and len(table)}
    places = np.union1d(run["lines"].from_station, run["lines"].to_station)
    if zones:
        stations, places = random.choice(places, 12), np.array(list("uvwxyz"))
        walks = random.uniform(1, 12, 12) * (60 if "time_unit" in run else 1)
        run["connectors"] = pd.DataFrame({"zone": np.tile(places, 2), "station": stations, "time": walks})
    run["demand"] = od(*((a, b, random.uniform(1, 30)) for a, b in permutations(places, 2)))
    return run, random
