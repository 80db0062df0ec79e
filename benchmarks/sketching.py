"""Sketch a line on London: the engine's answer to one change, against one assignment."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import geopandas
import pandas as pd
from measure import Row, against, assign, timed

import inputs
import logitflow
from logitflow.engine import explorer, sketch

# A stop is a station's name, or a new station halfway between two.
SKETCHES = {
    "a new line": (
        "New line",
        ["Wimbledon", ("Fulham Broadway", "Stockwell"), "Victoria", "Angel", ("Manor House", "Mile End")],
    ),
    "an extension": ("Bakerloo", ["Elephant & Castle", ("Brixton", "Canada Water"), ("Brixton", "North Greenwich")]),
    "an infill stop": ("New line", [("Caledonian Road", "King's Cross St. Pancras")]),
}


def sketch_answer() -> Iterator[Row]:
    """One assignment takes tables in memory through to its four tables."""
    layers, quiet = {"stations": "stations", "lines": "lines", "demand": "od"}, logitflow.Feedback()
    plain = {key: geopandas.read_file(inputs.LONDON, layer=name) for key, name in layers.items()}
    served = {**plain, "services": pd.read_csv(inputs.DATA / "london" / "services.csv")}
    for name, loading, tables in (("dial", "double-pass", plain), ("strategies", "strategies", served)):
        one, _ = timed(lambda name=name, tables=tables: assign(name, **tables), repeats=7)
        network = explorer.open_network(quiet, "london", tables)
        xy = dict(zip(network["names"], network["station_xy"].reshape(-1, 2)))
        setting = {"key": "london", "rule": loading, "theta": 1.0, "transfer_weight": 1.0, "extension": 0.15}
        for kind, (line, places) in SKETCHES.items():
            stops = [
                (*xy[p], "") if isinstance(p, str) else (*(xy[p[0]] + xy[p[1]]) / 2, " / ".join(p)) for p in places
            ]
            drawn = ({"stops": stops, "line": line, "headway": 4.0, "speed": speed} for speed in count(35))
            seconds, _ = timed(lambda d=drawn, s=setting, q=quiet: sketch.appraised(q, sketch=next(d), **s), repeats=7)
            yield against(f"London, the answer to {kind}, {loading}", seconds, one, "one assignment")
