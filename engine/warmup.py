"""Compiling the kernels ahead of the first real run, by running each on a tiny network."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any, Callable

import pandas as pd

from ..common.feedback import Feedback, Stage
from ..spec.catalogue import ALGORITHMS
from ..spec.common import LOADING, RULES
from ..spec.loadings import LOADINGS

Step = Callable[[Feedback], Any]

_LINES = {"from": [1, 1, 2], "to": [3, 2, 3], "time": [2, 1, 2], "length": 1, "capacity": 9, "count": [7, 3, 3]}
_TRANSIT = {**_LINES, "line": ["a", "b", "b"], "headway": 4}
_DEMAND = {"origin": [1], "destination": [3], "trips": [10]}
_ROUTES = {"origin": 1, "destination": 3, "route": ["1>3", "1>2>3"], "trips": [7, 3]}
_ZONES = {"zone": [1, 3], "productions": 10, "attractions": 10}
_PLACES = {"id": [1, 2, 3], "x": [1e3, 2e3, 3e3], "y": 0.0}  # in metres, since degrees would need pyproj
_MODES = {"mode": ["car"], "network": "road", "theta": 0.1}
_CHANGES = {"action": ["close"], "line": "a"}
_CALLS = {"trip": 1, "line": "a", "sequence": [1, 2], "station": [1, 3], "arrival": ["10:00", "10:05"]}
_BASIC = {"lines": _TRANSIT, "demand": _DEMAND}

# The arguments of each algorithm that has kernels. A dict is a table.
_EXAMPLES: dict[str, dict[str, Any]] = {
    **dict.fromkeys(("dial", "topological", "markov", "allornothing", "strategies", "routesets"), _BASIC),
    **dict.fromkeys(("routelogit", "stochasticequilibrium", "calibrate", "estimatedemand", "criticality"), _BASIC),
    "probit": {**_BASIC, "draws": 2},
    "batch": {"lines": _TRANSIT, "demands": [_DEMAND]},
    "skim": {"lines": _TRANSIT},
    "transitequilibrium": {**_BASIC, "period": 60},
    "timetable": {"timetable": _CALLS, "demand": _DEMAND},
    "userequilibrium": {"lines": _LINES, "demand": _DEMAND},
    "combined": {"lines": _LINES, "zones": _ZONES, "modes": _MODES},
    "scenario": {**_BASIC, "changes": _CHANGES},
    "forecast": {
        "lines": _TRANSIT,
        "stations": _PLACES,
        "zones": {**_PLACES, "people": 9, "jobs": 9},
        "total_trips": 9,
    },
}


class _Quiet(Stage):
    """What a run has to say about the tiny network is of no use to anyone."""

    def info(self, message: str) -> None:
        pass

    warn = info


def _tables(value: Any) -> Any:
    if isinstance(value, list):
        return [_tables(item) for item in value]
    return pd.DataFrame(value) if isinstance(value, dict) else value


def _run(name: str, **options: Any) -> Step:
    def step(feedback: Feedback) -> None:
        function = getattr(import_module(f"..api.{ALGORITHMS[name].module}", __package__), name)
        arguments = {key: _tables(value) for key, value in {**_EXAMPLES[name], **options}.items()}
        function(feedback=feedback, _wanted=["skims", "transfer_flows"], **arguments)  # some kernels serve only these

    return step


def _exploring(rule: str) -> list[Step]:
    """A pair's flows, its routes, and the passengers of a segment."""
    load = partial(_run, "batch", loading=rule)
    listing = [_run("routesets", method=rule if rule in RULES else "k-shortest")]
    return [load(), *([] if LOADINGS[rule].platforms else listing), load(select_links="1")]


def _take(steps: Sequence[Step], feedback: Feedback) -> None:
    for done, step in enumerate(steps):
        step(_Quiet(feedback, done / len(steps), (done + 1) / len(steps)))


def prepare(feedback: Feedback, name: str, arguments: dict[str, str]) -> None:
    """For one algorithm with these choices, or for the explorer. Any other name needs only the engine's imports."""
    if name == "explore":
        _take(_exploring(**arguments), feedback)
    elif name in _EXAMPLES:
        by_routes = name == "calibrate" and arguments.get("method", "auto") not in ("auto", "counts")
        _take([_run(name, **arguments, **({"routes": _ROUTES} if by_routes else {}))], feedback)


def warm_up(feedback: Feedback) -> None:
    """For every algorithm, and every loading."""
    loadings = [_run("batch", loading=name) for name in LOADING.options]
    likelihood = _run("calibrate", routes=_ROUTES, method="likelihood")
    _take([*map(_run, _EXAMPLES), *loadings, *_exploring("double-pass"), likelihood], feedback)
