"""The route explorer's questions. The network is read once and kept, so that an answer takes milliseconds."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..core.assignment.loader import Loader
from ..core.assignment.method import SELECTED, Method, clock_time
from ..core.assignment.rule import RULES
from ..core.network.arrays import Demand, run_starts
from ..core.network.costs import Costs, price
from ..core.network.graph import CHANGES
from ..core.routes.generate import Generation
from ..core.routes.match import station_sequences
from ..core.scenario.closures import Closure
from ..inputs.assignment.study import Study
from ..inputs.network.geometry import place_positions, segment_shapes
from ..inputs.run import Run
from ..results.assignment.strategy_steps import strategy_steps
from ..spec.algorithms.strategies import STRATEGIES
from ..spec.loadings import LOADINGS

MOST_ROUTES = 12
MOST_PLACES = 12  # listed at each end of a segment's trips

_SPEC = replace(STRATEGIES, inputs=tuple(p.but(optional=True) if p.name == "DEMAND" else p for p in STRATEGIES.inputs))
_SLIDERS = {"theta": "theta", "transfer_weight": "transfer"}  # and the term of each


@dataclass
class _Network:
    """The sliders' terms are NaN in the run, and stay so in each class unless the cost model gives them."""

    run: Run
    _studies: dict[bool, Study] = field(default_factory=dict)
    unclosed: dict[tuple, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)  # at the last setting

    def study(self, rule: str, closed: Sequence[int] = ()) -> Study:
        """``closed`` are segments, each standing for its track."""
        platforms = LOADINGS[rule].platforms
        if platforms not in self._studies:
            self._studies[platforms] = Study.read(self.run, rule)
        study = self._studies[platforms]
        if not len(closed):
            return study
        without, track = copy(study), _tracks(study)
        without.graph = Closure.of_segments(np.isin(track, track[list(closed)])).applied(study.graph)
        return without


def _tracks(study: Study) -> np.ndarray:
    """[segment] a number that it shares with all that join the same two stations, on any line and either way."""
    network = study.tables.network
    return np.minimum(network.tail, network.head) * network.station_count + np.maximum(network.tail, network.head)


@dataclass
class _Setting:
    """What the sliders say."""

    rule: str
    theta: float
    transfer_weight: float
    extension: float

    def on(self, study: Study, demand: Demand) -> tuple[Loader, list[Costs]]:
        classes = [
            weights.but({term: getattr(self, name) for name, term in _SLIDERS.items() if np.isnan(weights.of(term))})
            for weights in study.classes
        ]
        loader = Loader(study.graph, demand, Method(self.rule, extension=self.extension))
        return loader, study.checked([price(study.graph, weights) for weights in classes])


_open: dict[str, _Network] = {}


def open_network(feedback: Feedback, key: str, tables: dict[str, Any]) -> dict[str, Any]:
    """Read the tables and keep them under ``key``. Returns what the map needs."""
    network = _Network(Run(_SPEC, tables, feedback))
    network.run.values.update(dict.fromkeys(_SLIDERS, np.nan))
    study = network.study("double-pass")
    (xy, station_crs), (shapes, crs) = place_positions(study.tables), segment_shapes(study.tables)
    if shapes is None:
        raise InputError("The explorer needs a network with geometry: lines, or stations with positions.")
    _open.clear()
    _open[key] = network
    return {
        "names": study.tables.places.names.tolist(),
        "xy": xy.ravel(),
        "station_crs": station_crs,
        "shapes": shapes.tolist(),
        "crs": crs,
        "tracks": _tracks(study),
        "fixed": [name for name, term in _SLIDERS.items() if not np.isnan([w.of(term) for w in study.classes]).any()],
    }


def pair(
    feedback: Feedback, key: str, origin: int, destination: int, closed: Sequence[int] = (), **setting: Any
) -> dict[str, Any] | None:
    """A pair's strategy or likeliest routes, and each segment's share of its trips. None if the network is not open."""
    if key not in _open:
        return None
    study = _open[key].study(setting["rule"], closed)
    loader, costs = _Setting(**setting).on(study, Demand(np.array([origin]), np.array([destination]), np.ones((1, 1))))
    loaded = loader.load_or_advise(costs, feedback, measures=study.graph.measures())
    answer = {"flow": _on_tracks(study, loaded.flow), "time": clock_time(loaded.means)[0]}
    if study.graph.platforms:
        return {**answer, "steps": strategy_steps(study, loaded.flow[:, 0])}
    return {**answer, "routes": _routes(study, loader, costs, loaded.flow[:, 0], feedback)}


def _routes(
    study: Study, loader: Loader, costs: list[Costs], flow: np.ndarray, feedback: Feedback
) -> list[dict[str, Any]]:
    """A rule that cannot list its routes shows the cheapest, with the shares that its flows give them."""
    graph, names, lines = study.graph, study.tables.stations.names, study.tables.line_names
    lister = loader if loader.method.name in RULES else replace(loader, method=Method("k-shortest"))
    routes, _ = Generation(lister, MOST_ROUTES).generate(costs, feedback)
    through = np.bincount(graph.arcs.tail, flow, graph.node_count)[graph.arcs.tail]
    chance = np.divide(flow, through, out=np.zeros(len(flow)), where=through > 0)
    stops, listed = station_sequences(graph, routes.arcs, interchanges_only=graph.network.line_count > 0), []
    for k in range(len(routes)):
        arcs = routes.arcs[k]
        segments = graph.segment[arcs]
        listed.append(
            {
                "share": routes.weight[k] if lister is loader else chance[arcs].prod(),
                "time": graph.time[arcs].sum(),
                "transfers": graph.change[arcs].sum(),
                "lines": " > ".join(str(line) for line in lines[segments[graph.boarding[arcs] > 0]]),
                "via": ", ".join(names[stops[k][1:-1]]),
                "segments": segments[segments >= 0],
            }
        )
    return listed if lister is loader else [route for route in listed if route["share"] > 0]


def segment(
    feedback: Feedback, key: str, position: int, closed: Sequence[int] = (), **setting: Any
) -> dict[str, Any] | None:
    """Who rides from one station to the next, on any line: their flows, origins and destinations."""
    if key not in _open:
        return None
    study = _open[key].study(setting["rule"], closed)
    if not study.run.has("demand"):
        raise InputError("Choose an O-D table under Layers, to see who rides a segment.")
    network, names, demand = study.graph.network, study.tables.stations.names, study.pairs.demand
    tail, head = network.tail[position], network.head[position]
    loader, costs = _Setting(**setting).on(study, demand)
    loaded = loader.load_or_advise(costs, feedback, (network.tail == tail) & (network.head == head))
    trips = np.nan_to_num(loaded.skims[:, SELECTED]) * demand.trips[:, 0]
    ends = {}
    for name, place in (("origins", demand.origin), ("destinations", demand.destination)):
        totals = np.bincount(place, trips)
        ends[name] = [(k, totals[k]) for k in np.argsort(-totals, kind="stable")[:MOST_PLACES] if totals[k] > 0]
    return {
        "from": names[tail],
        "to": names[head],
        "trips": trips.sum(),
        "flow": _on_tracks(study, loaded.selected_flow),
        **ends,
    }


def closure(feedback: Feedback, key: str, closed: Sequence[int], **setting: Any) -> dict[str, Any] | None:
    """How the flows move when some tracks are closed."""
    if key not in _open:
        return None
    explored, study = _open[key], _open[key].study(setting["rule"])
    if not study.run.has("demand"):
        raise InputError("Choose an O-D table under Layers, to see what a closure does.")
    demand, network, names = study.pairs.demand, study.tables.network, study.tables.stations.names

    def loaded(own: Study) -> tuple[np.ndarray, np.ndarray]:
        loader, costs = _Setting(**setting).on(own, demand)
        found = loader.load_or_advise(costs, feedback, measures=own.graph.measures()[:, :CHANGES])
        return _on_tracks(own, found.flow), clock_time(found.means)

    sliders, trips = tuple(setting.items()), demand.trips[:, 0]
    if sliders not in explored.unclosed:
        explored.unclosed = {sliders: loaded(study)}
    (base, before), (flow, after) = explored.unclosed[sliders], loaded(explored.study(setting["rule"], closed))
    hours = np.bincount(demand.origin, trips * np.nan_to_num(after - before) / 60)
    stranded = np.bincount(demand.origin, trips * (np.isnan(after) & ~np.isnan(before)))
    worst = np.argsort(-(hours + stranded), kind="stable")[:MOST_PLACES]
    return {
        "tracks": [(names[network.tail[k]], names[network.head[k]]) for k in closed],
        "change": flow - base,
        "hours": hours.sum(),
        "stranded": stranded.sum(),
        "origins": [(k, hours[k], stranded[k]) for k in worst if hours[k] + stranded[k] >= 0.05],
    }


def _on_tracks(study: Study, arc_flow: np.ndarray) -> np.ndarray:
    """[segment] the flow of all lines between two stations, put on the first of them, since they are drawn as one."""
    network, flow = study.graph.network, study.graph.on_segments(arc_flow[:, 0])
    first = run_starts(network.tail * network.station_count + network.head)[:-1]
    return np.bincount(first, np.add.reduceat(flow, first), len(flow))
