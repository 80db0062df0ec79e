"""Synthetic timetables, and a list of all their journeys that shares no code with the engine."""

import math
from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd
from feeds import clock

_COLUMNS = ["trip", "line", "sequence", "station", "arrival", "departure"]


def calls(*trips):
    """Each trip is like "t1 Red A@7:00 B@7:10-7:12 C@7:20", and may end in ">t2" for the trip that it runs on as."""
    rows = []
    for text in trips:
        trip, line, *stops = text.split()
        onward = stops.pop()[1:] if stops[-1].startswith(">") else None
        for sequence, (station, times) in enumerate(stop.split("@") for stop in stops):
            rows.append((trip, line, sequence + 1, station, times.split("-")[0], times.split("-")[-1], onward))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "next_trip"])


def random_case(seed, zoned=False):
    """Tables in whole minutes, so that there are ties: with hops of no time, loops, overtaking, walks and bans."""
    random, stations, rows = np.random.default_rng(seed), list("ABCDEF"), []
    steps = [0, 0, 0, 1, 3] if seed % 3 == 0 else [0, 1, 2, 4, 9]
    for line in range(4):
        stops = list(random.permutation(stations)[: random.integers(2, 5)])
        stops += stops[:1] * (random.random() < 0.3)
        board, alight = random.random((2, len(stops))) > 0.1
        for run in range(3):
            time = 420 + int(random.integers(0, 4 if seed % 3 == 0 else 30))
            for k, stop in enumerate(stops):
                arrival = time = time + int(random.choice(steps)) * (k > 0)
                time += int(random.random() < 0.2)
                rows.append([f"t{line}{run}", f"L{line}", k, stop, arrival, time, board[k], alight[k], None])
    frame = pd.DataFrame(rows, columns=[*_COLUMNS, "board", "alight", "next_trip"])
    firsts = frame.groupby("trip").first()
    for trip, last in frame.groupby("trip").last().iterrows():
        later = firsts[(firsts.station == last.station) & (firsts.departure >= last.arrival) & (firsts.index > trip)]
        if len(later) and random.random() < 0.5:
            frame.loc[frame.trip == trip, "next_trip"] = ">".join(later.index[:2])
    pairs = {tuple(random.choice(stations, 2)) for _ in range(5)}
    rules = [(a, b, int(random.integers(0, 4)), int(a != b or random.random() > 0.3)) for a, b in sorted(pairs)]
    case = {
        "stations": pd.DataFrame({"station_id": stations}),
        "timetable": frame,
        "transfers": pd.DataFrame(rules, columns=["station", "to_station", "time", "allowed"]),
    }
    places = list("wxyz") if zoned else stations
    if zoned:
        rows = [(zone, stop, random.integers(1, 6)) for zone in places for stop in random.permutation(stations)[:2]]
        case["connectors"] = pd.DataFrame(rows, columns=["zone", "station", "time"])
    rows = [(a, b, random.uniform(1, 9), 410 + random.integers(0, 12)) for a in places for b in places if a != b]
    demand = pd.DataFrame(rows, columns=["origin", "destination", "trips", "start"])
    return {**case, "demand": demand.assign(end=demand.start + random.integers(1, 30, len(rows)))}


def with_clocks(case):
    """The tables of `random_case` as a user has them."""
    times = {"timetable": ("arrival", "departure"), "demand": ("start", "end")}
    return {key: own.assign(**{c: own[c].map(clock) for c in times.get(key, ())}) for key, own in case.items()}


class Journeys:
    """A hop is (trip, position of its first call)."""

    def __init__(self, case, rule, theta, transfer_time, change_penalty, transfer_weight, wait_weight):
        self.optimal, self.theta, self.penalty = rule == "optimal", theta, change_penalty
        self.weight, self.wait = transfer_weight, wait_weight
        self.trips = {trip: list(own.itertuples()) for trip, own in case["timetable"].groupby("trip")}
        self.walks = {(station, station): transfer_time for station in case["stations"].station_id}
        self.walks.update({(a, b): t if ok else math.inf for a, b, t, ok in case["transfers"].itertuples(index=False)})
        self.zoned = "connectors" in case
        own = case["connectors"].to_numpy() if self.zoned else [(s, s, 0) for s in case["stations"].station_id]
        self.connectors = list(map(tuple, own))
        self.slots = [[(t, k) for t in file] for file in self._files() for k in range(len(self.trips[file[0]]) - 1)]
        for name in ("options", "least", "listed"):
            setattr(self, name, cache(getattr(self, name)))

    def _onward(self, trip):
        named = self.trips[trip][0].next_trip
        return named.split(">") if isinstance(named, str) else []

    def _files(self):
        files = defaultdict(list)
        for trip, own in sorted(self.trips.items(), key=lambda item: (item[1][0].departure, item[1][-1].arrival)):
            alike = files[own[0].line, frozenset(self.trips[after][0].line for after in self._onward(trip))]
            for file in alike:
                both = list(zip(own, self.trips[file[-1]]))
                if all(a.departure > b.departure for a, b in both[:-1]) and all(
                    a.arrival >= b.arrival for a, b in both[1:]
                ):
                    file.append(trip)
                    break
            else:
                alike.append([trip])
        return [file for alike in files.values() for file in alike]

    def ends(self, hop):
        return self.trips[hop[0]][hop[1] : hop[1] + 2]

    def ride(self, hop):
        start, end = self.ends(hop)
        return end.arrival - start.departure

    def on_foot(self, a, b):
        return 0 if a == b else self.walks.get((a, b), math.inf)

    def walk(self, origin=None, destination=None, start=None, end=None):
        """The minutes and cost of the quickest walk, from a place or station to a place or station."""
        heads = [(s, t) for place, s, t in self.connectors if place == origin] or [(start, 0)]
        tails = [(s, t) for place, s, t in self.connectors if place == destination] or [(end, 0)]
        minutes, between = min((t + u + self.on_foot(a, b), self.on_foot(a, b)) for a, t in heads for b, u in tails)
        return minutes, minutes + (self.weight - 1) * between if minutes < math.inf else math.inf

    def options(self, hop, destination):
        """(next hop or None, cost, minutes, changes)"""
        (trip, k), (left, here), found = hop, self.ends(hop), []
        minutes, cost = self.walk(start=here.station, destination=destination)
        if here.alight and cost < math.inf:
            found.append((None, cost, minutes, 0))
            if cost == 0:
                return found
        stays = [(trip, k + 1)] if k + 2 < len(self.trips[trip]) else [(after, 0) for after in self._onward(trip)]
        found += [(stay, *[self.ends(stay)[0].departure - here.arrival] * 2, 0) for stay in stays]
        for slot in self.slots if here.alight else ():
            there = self.ends(slot[0])[0]
            ready = here.arrival + self.walks.get((here.station, there.station), math.inf)
            caught = [on for on in slot if self.ends(on)[0].departure >= ready]
            if caught and there.board and not set(stays) & set(slot):
                gap = self.ends(caught[0])[0].departure - here.arrival
                instant = 1e-6 * (self.ends(caught[0])[1].arrival == left.departure)
                found.append((caught[0], max(self.weight * gap + self.penalty, instant), gap, 1))
        return found

    def least(self, destination):
        u = defaultdict(lambda: math.inf, {None: 0})
        for _ in range(99):
            before = dict(u)
            for hop in (hop for slot in self.slots for hop in slot):
                costs = [cost + u[on] for on, cost, *_ in self.options(hop, destination)]
                u[hop] = self.ride(hop) + min(costs, default=math.inf)
            if before == u:
                return u

    def listed(self, hop, destination):
        """Every journey from a hop on: (hops, cost, minutes, changes, its share if ties split evenly)."""
        if hop is None:
            return [((), 0, 0, 0, 1)]
        u, ride = self.least(destination), self.ride(hop)
        m = u[hop] - ride
        kept = [
            option
            for option in self.options(hop, destination)
            if m < math.inf and (u[option[0]] + option[1] < m + 1e-9 or (not self.optimal and u[option[0]] < m - 1e-9))
        ]
        return [
            ((hop, *rest[0]), ride + cost + rest[1], ride + minutes + rest[2], changes + rest[3], rest[4] / len(kept))
            for on, cost, minutes, changes in kept
            for rest in self.listed(on, destination)
        ]

    def assign(self, origin, destination, start, end):
        """The share of the riders on each hop, the share served, and their means."""
        entries = []
        for slot in self.slots:
            first = self.ends(slot[0])[0]
            minutes, cost = self.walk(origin=origin, end=first.station)
            if first.board and minutes < math.inf and first.station != destination:
                entries.append([(self.ends(hop)[0].departure - minutes, hop, minutes, cost) for hop in slot])
        edges = sorted({start, end, *(own[0] for slot in entries for own in slot if start < own[0] < end)})
        walk_minutes, walk_cost = self.walk(origin, destination)
        points = 1 if walk_cost == math.inf else 2000  # only against a walk do the shares change between departures
        flows, sums = defaultdict(float), defaultdict(float)
        for a, b in zip(edges, edges[1:]):
            firsts = [next((own for own in slot if own[0] >= b), None) for slot in entries]
            ways = [
                (hops, cost + rest + self.wait * leaves, leaves + minutes + time, changes, share, 1)
                for leaves, hop, minutes, cost in filter(None, firsts)
                for hops, rest, time, changes, share in self.listed(hop, destination)
            ] + [((), walk_cost, walk_minutes, 0, 1, 0)] * (walk_cost < math.inf)
            if not ways:
                continue
            cost, time, changes, even, rides = np.array([way[1:] for way in ways], dtype=float).T[:, :, None]
            now = a + (b - a) * (np.arange(points) + 0.5) / points
            cost, time = cost - self.wait * rides * now, time - rides * now
            least = cost.min(axis=0)
            weight = even * (cost < least + 1e-9) if self.optimal else np.exp(-self.theta * (cost - least))
            share, part = weight / weight.sum(axis=0), (b - a) / (end - start)
            for way, own in zip(ways, share.mean(axis=1)):
                for hop in way[0]:
                    flows[hop] += part * own
            logsum = least if self.optimal else least - np.log(weight.sum(axis=0)) / self.theta
            means = {"least_cost": least, "logsum": logsum, "time": (share * time).sum(axis=0)}
            for name, values in {**means, "transfers": (share * changes).sum(axis=0), "served": 1.0}.items():
                sums[name] += part * np.mean(values)
        served = sums.pop("served", 0.0)
        return flows, served, {name: value / served for name, value in sums.items()}
