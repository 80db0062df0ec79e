"""Strategies beside AequilibraE's hyperpaths: the same flows, and the time."""

from __future__ import annotations

import subprocess
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np
import pandas as pd
from measure import ROOT, Row, against, assign, timed

import inputs
import logitflow

Problem = dict[str, np.ndarray]  # tail, head, trav_time and freq by edge; origin, destination and trips by pair
NETWORKS = 50
RULES = ("optimal", "logit")
PEER = "AequilibraE hyperpaths, one assignment"


def hyperpaths(problems: list[Problem], repeats: int = 1) -> list[tuple[float, np.ndarray]]:
    """For each problem, the time of the peer's assignment alone, and its flow on each edge."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"{k}.npz" for k in range(len(problems))]
        for file, problem in zip(files, problems):
            np.savez(file, **problem)
        command = [ROOT / ".venv-peer" / "bin" / "python", ROOT / "benchmarks" / "peer_hyperpaths.py", str(repeats)]
        subprocess.run([*command, *files], check=True, cwd=folder)
        return [(float(found["seconds"]), found["flow"]) for found in map(np.load, files)]


def problem_of(services: pd.DataFrame, od: pd.DataFrame, walk: float = 5.0) -> tuple[Problem, np.ndarray]:
    """The peer's graph, built from the table alone; and for each edge the call that it rides to, or -1.

    The peer waits a whole headway, so frequencies are doubled.
    """
    calls = services.reset_index(drop=True).assign(call=range(len(services)))
    calls["stop"] = len(calls) + calls.groupby(["station", "platform"]).ngroup()
    stations = np.union1d(calls.station, np.union1d(od.origin, od.destination))
    source = pd.Series(calls.stop.max() + 1 + np.arange(len(stations)), stations)
    sink = source + len(stations)
    calls["onward"] = calls.groupby("service").time.shift(-1)
    leaving, arriving = calls.dropna(subset=["onward"]), calls[calls.service.duplicated()]
    staying, stops = leaving.loc[leaving.index.intersection(arriving.index)], leaving.drop_duplicates("stop")
    changes = arriving[["call", "station"]].merge(stops[["stop", "station"]])
    groups = [
        (leaving.stop, leaving.call + 1, leaving.onward, 2 / leaving.headway, leaving.call + 1),
        (staying.call, staying.call + 1, staying.onward, np.inf, staying.call + 1),
        (changes.call, changes.stop, walk, np.inf, -1),
        (source[stops.station], stops.stop, 0.0, np.inf, -1),
        (arriving.call, sink[arriving.station], 0.0, np.inf, -1),
    ]
    *edges, ridden = map(np.concatenate, zip(*(np.broadcast_arrays(*map(np.asarray, group)) for group in groups)))
    od = od[od.origin != od.destination]
    pairs = {"origin": source[od.origin].values, "destination": sink[od.destination].values, "trips": od.trips.values}
    return {**dict(zip(("tail", "head", "trav_time", "freq"), edges)), **pairs}, ridden


def _synthetic(seed: int, stations: int = 25) -> dict[str, pd.DataFrame]:
    """Two-way services along random stretches of a ring and its chords, with real-valued times so that none tie."""
    random, rows = np.random.default_rng(seed), []
    for k in range(12):
        stops = (2 * k + np.cumsum([0, *random.choice([1, 1, 1, 2, 7], 6)])) % stations if k > 0 else range(stations)
        stops, headway = list(dict.fromkeys(stops)), random.uniform(3, 20)
        for way, calls in enumerate((stops, stops[::-1])):
            rows += [(f"{k}.{way}", k, n, s, way, random.uniform(1, 5), headway) for n, s in enumerate(calls)]
    services = pd.DataFrame(rows, columns=["service", "line", "sequence", "station", "platform", "time", "headway"])
    hops = services.assign(from_station=services.station.shift(fill_value=0), to_station=services.station)
    origin, destination = np.nonzero(~np.eye(stations, dtype=bool))
    return {
        "services": services,
        "lines": hops.query("sequence > 0")[["from_station", "to_station", "line", "time"]].assign(direction=1),
        "od": pd.DataFrame({"origin": origin, "destination": destination, "trips": random.uniform(0, 9, len(origin))}),
    }


def _agreement() -> Row:
    networks = [_synthetic(seed) for seed in range(NETWORKS)]
    problems = [problem_of(network["services"], network["od"]) for network in networks]
    worst = 0.0
    for network, (_, ridden), (_, flow) in zip(networks, problems, hyperpaths([problem for problem, _ in problems])):
        ours = logitflow.strategies(network=network, rule="optimal").output.flow.to_numpy()
        theirs = np.bincount(ridden[ridden >= 0], flow[ridden >= 0])[network["services"].sequence > 0]
        worst = max(worst, np.abs(ours - theirs).max() / theirs.max())
    return Row(
        f"optimal on {NETWORKS} synthetic networks: largest difference, over the top flow", f"{worst:.1g}", "the same"
    )


def _peak_megabytes(**options: object) -> float:
    tracemalloc.start()
    logitflow.strategies(**options, _wanted=["output"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def _beside_the_peer(*runs: Callable[[], object], repeats: int = 1) -> np.ndarray:
    """The time of the peer's one assignment of London, and of each run. They take turns, so a busy spell slows all."""
    city = inputs.london_services()
    problem = problem_of(city["services"], city["od"])[0]
    return np.min([(hyperpaths([problem], 5)[0][0], *(timed(run, repeats)[0] for run in runs)) for _ in range(3)], 0)


def strategies() -> Iterator[Row]:
    city = inputs.london_services()
    runs = {
        f"London's services, {rule}{', with all skims' * skims}": partial(
            assign, "strategies", skims, network=city, rule=rule
        )
        for rule in RULES
        for skims in (False, True)
    }
    theirs, *times = _beside_the_peer(*runs.values(), repeats=7)
    for work, ours in zip(runs, times):
        yield against(work, ours, theirs, PEER)
    theirs, ours = _beside_the_peer(partial(assign, "criticality", network=city, loading="strategies"))
    yield against(f"… Rank closures, all {len(city['lines'])} segments, logit", ours, theirs, PEER)
    yield _agreement()
    few, every = (_peak_megabytes(network=city, demand=city["od"][::step], threads=2) for step in (10, 1))
    yield Row("… memory for London's pairs", f"{every:.1f} MB", f"a tenth of them, {few:.1f} MB", f"{every / few:.2g}×")


def full_vehicles() -> Iterator[Row]:
    """London with a synthetic 700 a train."""
    options = {"network": inputs.london_services(), "period": inputs.PEAK_MINUTES, "vehicle_capacity": 700}
    runs = [partial(assign, "transitequilibrium", **options, rule=rule, gap=1e-3) for rule in RULES]
    theirs, *times = _beside_the_peer(*runs)
    for rule, run, ours in zip(RULES, runs, times):
        full, free = run(), assign("strategies", **options, rule=rule)
        work = f"London, transit equilibrium to {full.gap:.0e}, {rule}: {full.iterations} iterations"
        yield against(work, ours, theirs, PEER)
        highest = (result.output.load_factor.max() for result in (full, free))
        yield Row("… the highest load factor", *(f"{value:.2f}" for value in highest))
