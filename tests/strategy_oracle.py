"""Strategies restated slowly, by value iteration over each rider's situation. It shares no code with the engine."""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd


def random_services(seed, stations=7, rules=True):
    """Synthetic services that loop, call twice, forbid boarding or alighting and run on; with real-valued times."""
    random = np.random.default_rng(seed)
    calls, last = [], None
    for k in range(7):
        stops = [last if last is not None and k % 3 == 1 else int(random.integers(stations))]
        for _ in range(random.integers(2, 6)):
            stops.append(int(random.choice([s for s in range(stations) if s != stops[-1]])))
        last = stops[-1]
        for n, station in enumerate(stops):
            runs_on = f"s{k + 1}" if k in (0, 3) and n == len(stops) - 1 else None
            numbers = (*random.uniform((1, 2, 0), (6, 15, 1)), *(random.random(2) > 0.12))
            calls.append((f"s{k}", "ABC"[k % 3], n, station, "xy"[random.integers(2)], runs_on, *numbers))
    names = ["service", "line", "sequence", "station", "platform", "next_service", "time", "headway", "dwell"]
    services = pd.DataFrame(calls, columns=[*names, "board", "alight"])
    services.loc[services.next_service.notna(), "dwell"] = 0.0
    hops = services.assign(from_station=services.station.shift(), to_station=services.station).query("sequence > 0")
    lines = hops.drop_duplicates(["line", "from_station", "to_station"])[["from_station", "to_station", "line", "time"]]
    lines = lines.astype({"from_station": int}).assign(direction=1, link_id=range(len(lines))).reset_index(drop=True)
    rows = []
    for _ in range(12 if rules else 0):
        here = int(random.integers(stations))
        walk = random.random() < 0.3
        details = [
            None if walk or random.random() < 0.6 else random.choice(list(c)) for c in ("ABC", "ABC", "xy", "xy")
        ]
        there = int(random.integers(stations)) if walk else here
        rows.append((here, there, *details, random.uniform(0.5, 8), int(walk or random.random() > 0.3)))
    names = ["station", "to_station", "from_line", "to_line", "from_platform", "to_platform", "time", "allowed"]
    pairs = [(o, d, float(random.integers(1, 50))) for o in range(stations) for d in range(stations) if o != d]
    return {
        "stations": pd.DataFrame({"station_id": range(stations)}),
        "lines": lines,
        "services": services,
        "transfers": pd.DataFrame(rows, columns=names) if rules else None,
        "demand": pd.DataFrame(pairs, columns=["origin", "destination", "trips"]),
    }


def waiting_value(offers, wait):
    """The best of all subsets of (c, f), and that subset."""
    subsets = (some for size in range(1, len(offers) + 1) for some in combinations(offers, size))
    values = (((wait / 2 + sum(c * f for c, f in some)) / sum(f for _, f in some), some) for some in subsets)
    return min(values, default=(math.inf, ()))


class Strategies:
    """A node is ("aboard", call), ("platform", ...), ("start", station) or "end". A call is a row of the services."""

    def __init__(self, tables, walk=5.0, weight=1.0, wait=1.0, crossing=0.0, line_weights=None):
        self.wait, self.calls = wait, list(tables["services"].itertuples())
        self.rules = [] if tables["transfers"] is None else list(tables["transfers"].itertuples())
        self.link = {(r.line, r.from_station, r.to_station): r.link_id for r in tables["lines"].itertuples()}
        self.arcs = defaultdict(list)  # node -> (head, cost, frequency, link, ride, walk)
        calls, weights = self.calls, defaultdict(lambda: weight, line_weights or {})
        leaves = [k for k, call in enumerate(calls[:-1]) if calls[k + 1].service == call.service]
        platforms = defaultdict(list)
        for k in leaves:
            if calls[k].board:
                platforms[calls[k].station, calls[k].platform].append(k)

        def approach(tail, platform, minutes):
            minutes = {k: m for k, m in minutes.items() if m < math.inf}
            if minutes:
                changing = tail[0] == "aboard"
                costs = {k: m * (weights[calls[k].line] if changing else weight) for k, m in minutes.items()}
                least, node = min(costs.values()), ("platform", tail, platform)
                self.arcs[tail].append((node, least, None, None, 0.0, 0.0))
                for k, m in minutes.items():
                    time = calls[k + 1].time
                    offer = (costs[k] - least + time, 1 / calls[k].headway, self.link_of(k), time, m)
                    self.arcs[node].append((("aboard", k + 1), *offer))

        for k in (k + 1 for k in leaves):
            call = calls[k]
            for n in [k] if k in leaves else [n for n in leaves if calls[n].service == call.next_service][:1]:
                time = calls[n].dwell + calls[n + 1].time
                self.arcs["aboard", k].append((("aboard", n + 1), time, None, self.link_of(n), time, 0.0))
            for (station, platform), offers in platforms.items() if call.alight else ():
                same = station == call.station
                extra = crossing * (same and platform != call.platform)
                rule = (call.station, station, call.line, call.platform, platform, walk if same else math.inf)
                approach(
                    ("aboard", k), (station, platform), {n: self.rule(calls[n].line, *rule) + extra for n in offers}
                )
        for origin in tables["stations"].station_id:
            for (station, platform), offers in platforms.items():
                approach(("start", origin), (station, platform), dict.fromkeys(offers, self.on_foot(origin, station)))
        self.weight = weight

    def link_of(self, k):
        return self.link[self.calls[k].line, self.calls[k].station, self.calls[k + 1].station]

    def rule(self, to_line, here, there, from_line, from_platform, to_platform, otherwise):
        found = []
        for r in self.rules:
            stated = (r.from_line, r.to_line, r.from_platform, r.to_platform)
            named = [isinstance(value, str) for value in stated]
            wanted = (from_line, to_line, from_platform, to_platform)
            if (r.station, r.to_station) == (here, there) and all(
                a == b for a, b, n in zip(stated, wanted, named) if n
            ):
                found.append((sum(named[:2]), sum(named[2:]), r.time if r.allowed else math.inf))
        return max(found)[2] if found else otherwise

    def on_foot(self, here, there):
        return 0.0 if here == there else self.rule(None, here, there, None, None, None, math.inf)

    def could_have_left(self, k):
        """The station before a call, to which nobody walks back; None if the line took some past it without a stop."""
        calls = self.calls
        hops = [n for n in range(1, len(calls)) if calls[n].service == calls[n - 1].service]
        stopping = {self.link_of(n - 1) for n in hops if calls[n].alight}
        feeding = [n for n in hops if any(arc[0] == ("aboard", k) for arc in self.arcs.get(("aboard", n), ()))]
        return calls[k - 1].station if all(self.link_of(n - 1) in stopping for n in feeding) else None

    def towards(self, d):
        """The arcs, with those that end a trip at d."""
        arcs = {node: list(out) for node, out in self.arcs.items() if not (node[0] == "platform" and node[2][0] == d)}
        ends = [(("start", s), s, None) for s in {r.station for r in self.rules} - {d}]
        ends += [(("aboard", k), c.station, self.could_have_left(k)) for k, c in enumerate(self.calls) if c.alight]
        for node, station, before in ends:
            minutes = self.on_foot(station, d)
            if minutes < math.inf and before != d:
                arcs.setdefault(node, []).append(("end", self.weight * minutes + 1e-9, None, None, 0.0, minutes))
        return arcs

    def solve(self, d, theta):
        """The labels; and a function that gives a node's value, its arcs' shares and its wait. θ None is optimal."""
        arcs, u = self.towards(d), defaultdict(lambda: math.inf, end=0.0)
        before = None
        while before != dict(u):
            before = dict(u)
            for node, out in arcs.items():
                offers = [(a[1] + u[a[0]], a[2]) for a in out if u[a[0]] < math.inf]
                best = min((c for c, _ in offers), default=math.inf)
                u[node] = waiting_value(offers, self.wait)[0] if node[0] == "platform" else best

        @cache
        def split(node):
            if node == "end":
                return 0.0, [], 0.0
            out = [a for a in arcs[node] if u[a[0]] < (math.inf if node[0] == "start" else u[node])]
            costs = [a[1] + split(a[0])[0] for a in out]
            if node[0] == "platform":
                v = waiting_value([(c, a[2]) for c, a in zip(costs, out)], self.wait)[0]
                weights = [a[2] * (min(1, math.exp(theta * (v - c))) if theta else c < v) for c, a in zip(costs, out)]
            else:
                v = min(costs)
                weights = [math.exp(theta * (v - c)) if theta else c < v + 1e-7 for c in costs]
                v -= math.log(sum(weights)) / theta if theta else 0.0
            shares = [(a, w / sum(weights)) for a, w in zip(out, weights) if w]
            return v, shares, 0.5 / sum(weights) if node[0] == "platform" else 0.0

        return u, split

    def assign(self, demand, theta, selected=()):
        """By following every path: flows and selected flows by link, transfers, and each pair's skims."""
        flow, chosen, transfers, skims = defaultdict(float), defaultdict(float), defaultdict(float), {}
        for d, rows in demand.groupby("destination"):
            u, split = self.solve(d, theta)
            for o, trips in zip(rows.origin, rows.trips):
                if u["start", o] == math.inf:
                    continue
                means, stack = np.zeros(5), [(("start", o), 1.0, (), np.zeros(4))]
                while stack:
                    node, share, links, sums = stack.pop()
                    if node == "end":
                        used = bool(set(links) & set(selected))
                        means += share * np.append(sums, used)
                        for link in links:
                            flow[link] += trips * share
                            chosen[link] += trips * share * used
                    for (head, _, _, link, ride, walk), part in split(node)[1]:
                        changes = node[0] == "platform" and node[1][0] == "aboard"
                        if changes:
                            left = self.calls[node[1][1]]
                            transfers[left.station, left.line, self.calls[head[1]].line] += trips * share * part
                        step = np.array([ride, split(node)[2], walk, changes])
                        stack.append((head, share * part, links + (link,) * (link is not None), sums + step))
                skims[o, d] = (u["start", o], split(("start", o))[0], *means[:4], means[4] * trips)
        return flow, chosen, transfers, skims
