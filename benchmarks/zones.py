"""A whole city between zones: Mexico City's feed, with synthetic zones and a trip between every two."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
from measure import THREADS, Row, against, alone, assign, seconds_text, timed
from scipy.spatial import cKDTree
from strategies import PEER, RULES, Problem, hyperpaths

import inputs
import logitflow
from logitflow.api.function import with_network
from logitflow.inputs.assignment.study import Study
from logitflow.inputs.run import Run
from logitflow.spec.algorithms.strategies import STRATEGIES

ZONES = 2000
_SIDE = 570.0  # metres, at which about so many squares lie within a short walk of a stop


@cache
def _feed() -> inputs.Tables:
    return logitflow.importgtfs(input=inputs.DATA / "gtfs" / "cdmx.zip").output


def squares(count: int) -> geopandas.GeoDataFrame:
    """The squares of a grid that are nearest to a stop. They cover the same area whatever their number."""
    stops, side = _feed()["stations"].to_crs(32614).get_coordinates().to_numpy(), _SIDE * (ZONES / count) ** 0.5
    axes = (np.arange(low - 1000, high + 1000, side) for low, high in zip(stops.min(axis=0), stops.max(axis=0)))
    centres = np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2)
    centres = centres[np.sort(np.argsort(cKDTree(stops).query(centres)[0], kind="stable")[:count])]
    shapes = shapely.box(*(centres - side / 2).T, *(centres + side / 2).T)
    return geopandas.GeoDataFrame({"zone": np.arange(1, count + 1)}, geometry=shapes, crs=32614)


def city(count: int) -> inputs.Tables:
    origin, destination = np.nonzero(~np.eye(count, dtype=bool))
    return {
        **_feed(),
        "connectors": logitflow.connectzones(network=_feed(), zones=squares(count)).output,
        "od": pd.DataFrame({"origin": origin + 1, "destination": destination + 1, "trips": 1.0}),
    }


def same_graph(network: inputs.Tables) -> tuple[Problem, np.ndarray]:
    """The engine's own nodes and arcs for the peer, and each arc's row of the lines, or -1.

    The peer waits a whole headway, so frequencies are doubled.
    """
    run = Run(STRATEGIES, with_network(STRATEGIES, {"network": network}), logitflow.Feedback())
    study = Study.read(run, "optimal-strategies")
    graph, demand = study.graph, study.pairs.demand
    problem = {
        "tail": graph.arcs.tail,
        "head": graph.arcs.head,
        "trav_time": study.costs[0].base,
        "freq": 2 * graph.frequency,
        "origin": graph.arcs.source[demand.origin],
        "destination": graph.arcs.sink[demand.destination],
        "trips": demand.trips[:, 0],
    }
    return problem, graph.on_arcs(study.tables.row, -1)


def _assigned(count: int, name: str, rule: str, skims: bool = False) -> tuple[float, float, np.ndarray]:
    """The time, that of all CPUs together, and the flows."""
    network = city(count)
    assign(name, skims, network=network, demand=network["od"][:1], rule=rule)
    started = time.process_time()
    seconds, result = timed(lambda: assign(name, skims, network=network, rule=rule), 1)
    return seconds, time.process_time() - started, result.output.flow.to_numpy()


def _skim(loading: str) -> float:
    network = {**city(ZONES), "od": None}
    with tempfile.TemporaryDirectory() as folder:
        options = {"loading": loading, "threads": THREADS, "skims_omx": Path(folder) / "skims.omx"}
        return timed(lambda: logitflow.skim(network=network, **options).access, 1)[0]


def zones() -> Iterator[Row]:
    network, areas = city(ZONES), squares(ZONES)
    seconds, made = timed(lambda: logitflow.connectzones(network=network, zones=areas))
    yield Row(f"Mexico City, {ZONES:,} synthetic zones: {made.connector_count:,} connectors", seconds_text(seconds))
    problem, row = same_graph(network)
    ((theirs, flow),) = hyperpaths([problem])
    runs = {
        (rule, skims): alone(_assigned, ZONES, "strategies", rule, skims) for rule in RULES for skims in (False, True)
    }
    for (rule, skims), ((seconds, _, _), memory) in runs.items():
        work = "… with all skims" if skims else f"… strategies, {rule}, {len(network['od']):,} pairs, {len(row):,} arcs"
        result = against(work, seconds, theirs, PEER)
        yield result._replace(ours=f"{result.ours}, {memory:.2f} GB")
    ours, flow = runs["optimal", False][0][2], np.bincount(row[row >= 0], flow[row >= 0], len(network["lines"]))
    worst = np.abs(ours - flow).max() / flow.max()
    yield Row("… optimal: largest difference, over the top flow", f"{worst:.1g}", "the same")
    (seconds, _, _), memory = runs["logit", False]
    (few, _, _), little = alone(_assigned, round(ZONES / 10**0.5), "strategies", "logit")
    tenth = f"fewer zones with a tenth of the pairs, {seconds_text(few)}, {little:.2f} GB"
    ratio = f"{seconds / few:.2g}× the time, {memory / little:.2g}× the memory"
    yield Row("… logit", f"{seconds_text(seconds)}, {memory:.2f} GB", tenth, ratio)
    for skims in (False, True):
        (seconds, cpu, _), memory = alone(_assigned, ZONES, "dial", "double-pass", skims)
        ours = f"{seconds_text(seconds)}, {seconds_text(cpu)} of CPU, {memory:.2f} GB"
        yield Row("… with all skims" if skims else "… dial, double-pass", ours)
    for loading in ("all-or-nothing", "optimal-strategies"):
        seconds, memory = alone(_skim, loading)
        yield Row(f"… skim, {loading}, written as OMX", f"{seconds_text(seconds)}, {memory:.2f} GB")
