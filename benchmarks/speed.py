"""The engine's speed and memory. Each function yields rows for the table in docs/speed.md."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import THREADS, Row, against, alone, assign, peer, timed

import inputs
import logitflow
from inputs import london, r2, tntp
from logitflow.core.assignment import acyclic

PEER = "AequilibraE"


def _dial_seconds() -> float:
    return timed(lambda: assign("dial", network=london()), 7)[0]


def metro() -> Iterator[Row]:
    network = london()
    lines = network["lines"]
    theirs, flow = peer("route_choice", inputs.platform_graph(lines), network["od"])
    for name, rule in (("dial", "double-pass"), ("topological", "route-extension"), ("topological", "cycle-breaking")):
        ours, _ = timed(lambda name=name, rule=rule: assign(name, network=network, rule=rule), 9)
        yield against(f"London, {rule}", ours, theirs, f"{PEER} route choice")
        ours, _ = timed(lambda name=name, rule=rule: assign(name, skims=True, network=network, rule=rule), 9)
        yield against("… with all skims", ours, theirs, "the same")
    yield against("London, markov", timed(lambda: assign("markov", network=network), 5)[0], theirs, "the same")
    listed = {"network": network, "method": "k-shortest", "max_routes": 5, "path_size": 1}
    ours, _ = timed(lambda: assign("routelogit", **listed))
    yield against("London, routelogit: 5 shortest routes, path size 1", ours, theirs, "the same")
    by_platform = lines.assign(headway=lines.groupby(["from_station", "line"]).headway.transform("mean"))
    their_fit = f"the same, {r2(flow[: len(lines)], lines.observed):.4f}"
    for headways, table in (("the peer's headways, one for each platform", by_platform), ("each segment's own", lines)):
        fit = r2(assign("routelogit", **listed, lines=table).output.flow, lines.observed)
        yield Row(f"… its R² with {headways}", f"{fit:.4f}", their_fit)


def _double_pass_on_regional() -> None:
    assign("dial", network=inputs.regional())


def regional() -> Iterator[Row]:
    network = inputs.regional()
    settings = {"zones": inputs.REGIONAL_ZONES, "blocked": True, "algorithm": "all-or-nothing"}
    runs = {
        "Chicago Regional, 3.2 million pairs, single-pass": {"name": "dial", "rule": "single-pass"},
        "… with all skims": {"name": "dial", "rule": "single-pass", "skims": True},
        "Chicago Regional, double-pass": {"name": "dial"},
        "… with all its skims": {"name": "dial", "skims": True},
        "Chicago Regional, allornothing": {"name": "allornothing"},
    }
    rounds = [  # the times are close, so the sides take turns, and a busy spell slows both
        (
            peer("assignment", network["lines"], network["od"], **settings)[0],
            *(timed(lambda run=run: assign(**run, network=network), 1)[0] for run in runs.values()),
        )
        for _ in range(3)
    ]
    theirs, *ours = np.min(rounds, axis=0)
    for title, seconds in zip(runs, ours):
        yield against(title, seconds, theirs, f"{PEER} all-or-nothing")
    yield Row("… the memory of double-pass", f"{alone(_double_pass_on_regional)[1]:.2f} GB")


def lanes() -> Iterator[Row]:
    """The rules that have two forms, in each."""
    for title, network, name, rule, repeats in (
        ("London", london(), "dial", "double-pass", 7),
        ("London", london(), "topological", "cycle-breaking", 3),
        ("Chicago Regional", inputs.regional(), "dial", "single-pass", 2),
        ("Chicago Regional", inputs.regional(), "dial", "double-pass", 1),
    ):
        work = partial(assign, name, network=network, rule=rule)
        ours, _ = timed(work, repeats)
        with patch.object(acyclic, "COMPILED", False):
            yield against(f"{title}, {rule} in lanes", ours, timed(work, repeats)[0], "by lists")


def calibration() -> Iterator[Row]:
    one, network = _dial_seconds(), inputs.loaded_london()
    yield against(
        "London, dial with crowding",
        timed(lambda: assign("dial", network=network, crowding_weight=3))[0],
        one,
        "one dial run",
    )
    ours, _ = timed(lambda: logitflow.calibrate(network=london(), per_line=True, threads=THREADS).output, 2)
    yield against("London, counts with PER_LINE, and its held-out fit", ours, one, "the same")
    routes = logitflow.routesets(
        network=network, theta=0.5, transfer_weight=1.8, crowding_weight=3, max_routes=6
    ).output
    routes = pd.DataFrame(routes.nlargest(76_000, "trips")[["origin", "destination", "route", "lines", "trips"]])
    ours, _ = timed(
        lambda: logitflow.calibrate(network=network, routes=routes, method="log-ratio", threads=THREADS).output
    )
    yield against(f"London, log-ratio on {len(routes):,} synthetic routes", ours, one, "the same")


def equilibrium() -> Iterator[Row]:
    network = tntp("ChicagoSketch")
    theirs, _ = peer(
        "assignment",
        network["lines"],
        network["od"],
        zones=inputs.SKETCH_ZONES,
        blocked=False,
        algorithm="bfw",
        gap=1e-4,
    )
    ours, _ = timed(lambda: assign("userequilibrium", network=network, gap=1e-10))
    yield against("Chicago Sketch, user equilibrium to 1e-10", ours, theirs, f"{PEER} bfw to 1e-4")

    region = inputs.sketch_region()
    evans, result = timed(lambda: logitflow.combined(network=region, gap=1e-4, threads=THREADS), 2)
    yield against(
        f"Chicago Sketch, combined by evans to 1e-4 ({result.iterations} iterations)", evans, theirs, "the same"
    )
    stop = _Deadline(10 * evans)
    try:
        slow = logitflow.combined(network=region, gap=1e-4, method="frank-wolfe", threads=THREADS, feedback=stop)
        yield against(
            "… the same", evans, time.perf_counter() - stop.started, f"frank-wolfe (converged: {slow.converged})"
        )
    except logitflow.Cancelled:
        spent = time.perf_counter() - stop.started
        yield against("… the same", evans, spent, f"frank-wolfe, cut off at gap {stop.gap}")


class _Deadline(logitflow.Feedback):
    def __init__(self, seconds: float) -> None:
        self.started, self.seconds, self.gap = time.perf_counter(), seconds, ""

    def info(self, message: str) -> None:
        self.gap = f"{float(message.split()[-1]):.1g}" if message.startswith("Iteration") else self.gap

    def is_cancelled(self) -> bool:
        return time.perf_counter() > self.started + self.seconds


def stochastic() -> Iterator[Row]:
    cases: dict[str, tuple[dict[str, Any], int]] = {
        "Sioux Falls": ({"network": tntp("SiouxFalls")}, 20_000),
        "London with crowding weight 5": (
            {"network": london(), "crowding_weight": 5, "period": inputs.PEAK_MINUTES},
            100,
        ),
    }
    for name, (options, most) in cases.items():
        quick = assign("stochasticequilibrium", **options)
        slow = assign("stochasticequilibrium", **options, step="successive-averages", max_iterations=most)
        averages = f"successive averages: gap {slow.gap:.1g} after {slow.iterations + 1:,}"
        yield Row(f"{name}, stochastic equilibrium to 1e-6", f"{quick.iterations + 1} loadings", averages)


def batch() -> Iterator[Row]:
    network, random = london(), np.random.default_rng(0)
    periods = [network[name] for name in ("od", "od_early", "od_midday", "od_late")]
    demands = [od.assign(trips=random.poisson(od.trips).astype(float)) for _ in range(6) for od in periods]
    ours, _ = timed(lambda: logitflow.batch(network=network, demands=demands, threads=THREADS).output, 5)
    apart, _ = timed(lambda: [logitflow.dial(network=network, demand=od, threads=THREADS).output for od in demands])
    yield against("London, batch of 24 demands", ours, apart, "24 dial calls")
