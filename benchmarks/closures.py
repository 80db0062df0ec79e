"""Rank closures against a full run for each closure, and a closure in the explorer, on London."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import geopandas
import numpy as np
import pandas as pd
from measure import THREADS, Row, against, seconds_text, timed

import inputs
import logitflow
from logitflow.engine import explorer
from logitflow.spec.common import LOADING
from logitflow.spec.loadings import LOADINGS

CLICKED = {"origin": "Warren Street", "destination": "Oxford Circus"}
EVERY = 50  # one in so many closures is also run in full
_QUICK = ("double-pass", "single-pass", "route-extension", "markov", "strategies")  # the others take minutes


def _london() -> dict[str, Any]:
    layers = {"stations": "stations", "lines": "lines", "demand": "od"}
    return {key: geopandas.read_file(inputs.LONDON, layer=name) for key, name in layers.items()}


def _options(loading: str) -> dict[str, Any]:
    services = pd.read_csv(inputs.DATA / "london" / "services.csv") if LOADINGS[loading].platforms else None
    return {**_london(), "loading": loading, "services": services, "threads": THREADS}


def closures(loadings: tuple[str, ...] = _QUICK) -> Iterator[Row]:
    """A full run is one assignment through to its skims. Those of the check are scenarios, which redo every pair."""
    for loading in loadings:
        options = _options(loading)
        plain = {**options, "demands": {"": options["demand"]}}
        del plain["demand"]
        full, _ = timed(lambda plain=plain: logitflow.batch(**plain, _wanted=["skims"]).skims)
        ours, ranked = timed(lambda options=options: logitflow.criticality(**options).output, repeats=1)
        yield against(f"{len(ranked)} closures, {loading}", ours, full * len(ranked), "as many full runs")
        rows = [*range(0, len(ranked), EVERY), ranked.minutes_lost.idxmax()]
        runs = (logitflow.scenario(**options, closed=options["lines"].iloc[[row]]) for row in rows)
        exact = np.array([(-run.minutes_saved, run.trips_stranded) for run in runs])
        minutes, trips = np.abs(ranked[["minutes_lost", "trips_stranded"]].to_numpy()[rows] - exact).max(axis=0)
        largest = f"losses of up to {exact[:, 0].max():,.0f} minutes"
        yield Row(f"Largest error in {len(rows)} of them", f"{minutes:.2g} minutes, {trips:.2g} trips", largest)


def explorer_click(loadings: tuple[str, ...] = LOADING.options) -> Iterator[Row]:
    """The engine's answer when a busy segment in the centre is closed."""
    for loading in loadings:
        tables, quiet = (
            {k: v for k, v in _options(loading).items() if isinstance(v, pd.DataFrame)},
            logitflow.Feedback(),
        )
        network = explorer.open_network(quiet, "london", tables)
        setting = {"key": "london", "rule": loading, "theta": 1.0, "transfer_weight": 1.0, "extension": 0.15}
        ends = {name: network["names"].index(station) for name, station in CLICKED.items()}
        busiest = int(np.argmax(explorer.pair(quiet, **ends, **setting)["flow"]))
        seconds, _ = timed(lambda s=setting, k=busiest, q=quiet: explorer.closure(q, closed=[k], **s))
        yield Row(f"A closure in the explorer, {loading}", seconds_text(seconds))
