"""A slow, plain restatement of the model that lists every route. It shares no code with the engine."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd

EPSILON = 2.0**-20  # what a zero cost counts as; sums of it and of halves are exact
END = ("end",)


def random_network(seed, lines, stations=7, zeros=True):
    """Synthetic tables with whole-number times, so that ties are common."""
    random = np.random.default_rng(seed)
    low = 0 if zeros and seed % 2 else 1
    rows = []
    if lines:
        for line in "ABC":
            stops = random.permutation(stations)[: random.integers(3, 6)].tolist()
            stops += stops[:1] * int(random.random() < 0.3)
            headway, both = int(random.integers(0, 3)) * 2, random.random() < 0.75
            for a, b in zip(stops, stops[1:]):
                for ends in [(a, b), (b, a)][: 1 + both]:
                    rows.append((*ends, int(random.integers(low, 5)), line, headway, int(random.integers(0, 2))))
    else:
        for _ in range(stations * 3):
            rows.append((*random.permutation(stations)[:2].tolist(), int(random.integers(low, 5))))
    names = ["from_station", "to_station", "time", "line", "headway", "dwell"]
    links = pd.DataFrame(rows, columns=names[: len(rows[0])]).assign(direction=1)
    links = links.sort_values([c for c in ("from_station", "to_station", "line", "time") if c in links])
    links = links.reset_index(drop=True).assign(link_id=range(len(links)), load=random.integers(0, 900, len(links)))
    nodes = pd.DataFrame({"station_id": range(stations), "through": [1] * (stations - 1) + [seed % 3 > 0]})
    pairs = [(o, d, float(random.integers(1, 50))) for o in range(stations) for d in range(stations) if o != d]
    od = pd.DataFrame(pairs, columns=["origin", "destination", "trips"])
    return {"stations": nodes.astype(int), "lines": links, "od": od}


def pair_graph(tables, o, d, walk=5.0, weight=1.0, extra=None):
    """Arcs (i, j, cost, link), the start, the end, and each node's station. ``extra`` adds a cost by link."""
    links = list(tables["lines"].itertuples())
    closed = set(tables["stations"].query("through == 0").station_id)
    ride = {f.link_id: f.time + (extra[f.link_id] if extra is not None else 0) for f in links}
    if "line" not in tables["lines"]:
        arcs = [
            (f.from_station, f.to_station, ride[f.link_id], f.link_id)
            for f in links
            if f.from_station not in closed - {o} and f.to_station not in closed - {d}
        ]
        return arcs, o, d, {s: s for s in tables["stations"].station_id}
    arcs = [(-1, f.link_id, f.headway / 2 + ride[f.link_id], f.link_id) for f in links if f.from_station == o]
    arcs += [(e.link_id, END, 0.0, None) for e in links if e.to_station == d]
    for e in links:
        for f in links:
            if f.from_station == e.to_station not in closed and f.to_station != e.from_station:
                before = f.dwell if e.line == f.line else weight * (walk + f.headway / 2)
                arcs.append((e.link_id, f.link_id, before + ride[f.link_id], f.link_id))
    return arcs, -1, END, {-1: o, END: d, **{f.link_id: f.to_station for f in links}}


def _distances(arcs, start, floor, backward=False):
    graph = nx.MultiDiGraph()
    graph.add_node(start)
    graph.add_weighted_edges_from((j, i, c or floor) if backward else (i, j, c or floor) for i, j, c, _ in arcs)
    return defaultdict(lambda: math.inf, nx.single_source_dijkstra_path_length(graph, start))


def rule_arcs(rule, arcs, start, end, station, slack):
    r, s = _distances(arcs, start, EPSILON), _distances(arcs, end, EPSILON, backward=True)
    r0, s0 = _distances(arcs, start, 0), _distances(arcs, end, 0, backward=True)
    if rule == "single-pass":
        return [a for a in arcs if a[1] == END or r[a[0]] < r[a[1]]]
    arcs = [a for a in arcs if a[1] == END or (station[a[1]] != station[start] and station[a[0]] != station[end])]
    tests = {
        "double-pass": lambda i, j, c: r[i] < r[j] and s[i] > s[j],
        "cycle-breaking": lambda i, j, c: True,
        "route-extension": lambda i, j, c: r0[i] + c + s0[j] <= (1 + slack) * r0[end] + 1e-9,
        "tobin": lambda i, j, c: r0[i] + c - r0[j] <= slack * r0[end] + 1e-9 and r[i] <= r[j],
    }
    arcs = [a for a in arcs if a[1] == END or (r[a[0]] + s[a[1]] < math.inf and tests[rule](*a[:3]))]
    reached = _distances(arcs, start, 1)
    waiting, kept, frontier = [a for a in arcs if reached[a[0]] < math.inf], [], {start}
    while frontier:  # Li's steps 1 to 3
        free = [i for i in frontier if all(a[1] != i for a in waiting)]
        i = free[0] if free else min(frontier, key=lambda i: (-s[i], r[i], i))
        leaving = [a for a in waiting if a[0] == i]
        waiting = [a for a in waiting if i not in a[:2]]
        kept += leaving
        frontier = (frontier | {a[1] for a in leaving}) - {i}
    return kept


def routes(arcs, start, end, limit=math.inf):
    """Every (cost, links) from start to end. ``limit`` on cost ends the search where there are cycles."""
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc[0]].append(arc)
    found, stack = [], [(start, 0.0, ())]
    while stack:
        i, cost, links = stack.pop()
        if i == end:
            found.append((cost, links))
            continue
        for _, j, c, link in leaving[i]:
            if cost + c <= limit:
                stack.append((j, cost + c, links if link is None else (*links, link)))
    return found


def rule_routes(tables, rule, o, d, slack=0.15, **costs):
    arcs, start, end, station = pair_graph(tables, o, d, **costs)
    return routes(rule_arcs(rule, arcs, start, end, station, slack), start, end)


def shares(costs, theta):
    weights = np.exp(-theta * (np.array(costs) - min(costs)))
    return weights / weights.sum()


def logit_flows(tables, routes_of, theta, relative=False, selected=()):
    """The flow and selected flow by link_id, and the logsum by pair."""
    flow, chosen, logsums = np.zeros(len(tables["lines"])), np.zeros(len(tables["lines"])), {}
    for o, d, trips in tables["od"].itertuples(index=False):
        listed = routes_of(o, d)
        if listed:
            costs = [cost for cost, _ in listed]
            scale = theta / max(min(costs), 1e-12) if relative else theta
            split = shares(costs, scale)
            logsums[o, d] = min(costs) + math.log(split.max()) / scale if scale else math.nan
            for (_, links), share in zip(listed, split):
                np.add.at(flow, list(links), trips * share)
                np.add.at(chosen, list(links), trips * share * bool(set(links) & set(selected)))
    return flow, chosen, logsums
