"""The route explorer's questions. The network is read once and kept, so that an answer takes milliseconds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, Callable

import numpy as np

from ..api.scenario import assign_side
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..core.assignment.loader import Loader
from ..core.assignment.method import SELECTED, Method, clock_time
from ..core.assignment.rule import RULES
from ..core.network.arrays import Demand, Network
from ..core.routes.generate import Generation
from ..core.routes.match import station_sequences
from ..inputs.assignment.cost_model import read_classes
from ..inputs.assignment.study import Study
from ..inputs.network.geometry import place_positions, segment_shapes, station_positions
from ..inputs.run import Run
from ..inputs.scenario.draft import Draft, quiet
from ..inputs.scenario.edits import close_segments
from ..inputs.scenario.scheme import Scenario, same_pairs
from ..results.assignment.flows import Assignment
from ..results.assignment.strategy_steps import strategy_steps
from ..results.scenario.trips import Trips
from ..spec.algorithms.scenario import SCENARIO
from ..spec.loadings import LOADINGS
from .ahead import meanwhile

MOST_ROUTES = 12
MOST_PLACES = 12  # listed at each end of a segment's trips

_SPEC = replace(SCENARIO, inputs=tuple(p.but(optional=True) if p.name == "DEMAND" else p for p in SCENARIO.inputs))
_SLIDERS = {"theta": "theta", "transfer_weight": "transfer"}  # and the term of each

Answer = dict[str, Any]


class Reading:
    """The tables as some loadings read them: with their services, or without."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.kept: dict[str, Any] = {}  # what the questions have worked out that no slider changes

    @cached_property
    def draft(self) -> Draft:
        return Draft(self.study)


class Base:
    """The network at one setting of the sliders."""

    def __init__(self, reading: Reading, tables: dict[str, Any], setting: dict[str, Any]) -> None:
        self.reading, self.tables, self.setting = reading, tables, setting
        self.kept: dict[str, Any] = {}
        read, run = reading.study, quiet(reading.study.run.replaced(**setting))
        self.study = replace(read, run=run, classes=read_classes(run, read.tables), loading=setting["loading"])
        self.study.graph = read.graph

    def with_demand(self, purpose: str) -> Study:
        if not self.study.run.has("demand"):
            raise InputError(f"Choose an O-D table as the demand, to see {purpose}.")
        self.study.pairs = self.reading.study.pairs
        return self.study

    @cached_property
    def assignment(self) -> Assignment:
        return assign_side(self.study, self.study.pairs, self.study.run)

    def draft(self, **values: Any) -> Draft:
        """One to edit, whose run has these values too, and keeps its own warnings."""
        draft = self.reading.draft.copy()
        draft.base, draft.run = self.study, quiet(self.study.run.replaced(**values))
        return draft

    def without(self, closed: Sequence[int]) -> tuple[Study, np.ndarray]:
        """``closed`` are segments, each standing for all between its stations. Also gives [segment] the base's."""
        if not len(closed):
            return self.study, np.arange(self.study.tables.network.segment_count)
        if self.kept.get("closed") != list(closed):
            draft, key = self.draft(), _between(self.study.tables.network)
            close_segments(draft, np.isin(key, key[list(closed)]))
            self.kept.update(closed=list(closed), scenario=Scenario.of(draft))
        scenario = self.kept["scenario"]
        if self.study.run.has("demand"):
            scenario.study.pairs = same_pairs(self.reading.study.pairs, scenario.study.tables.places.index)
        return scenario.study, scenario.old_segment

    def on_tracks(self, flow: np.ndarray, segment: np.ndarray) -> np.ndarray:
        """[segment] the flows of some, summed onto the first between the same stations, since they are drawn as one."""
        network = self.study.tables.network
        key = network.tail * network.station_count + network.head
        return np.bincount(np.searchsorted(key, key[segment]), flow, network.segment_count)


@dataclass
class _Explored:
    run: Run
    tables: dict[str, Any]
    readings: dict[bool, Reading] = field(default_factory=dict)
    last: Base | None = None

    def reading(self, rule: str) -> Reading:
        platforms = LOADINGS[rule].platforms
        if platforms not in self.readings:
            self.readings[platforms] = Reading(Study.read(self.run, rule))
        return self.readings[platforms]

    def at(self, setting: dict[str, Any]) -> Base:
        if self.last is None or self.last.setting != setting:
            self.last = Base(self.reading(setting["loading"]), self.tables, setting)
        return self.last


_open: dict[str, _Explored] = {}


def question(answer: Callable[..., Answer]) -> Callable[..., Answer | None]:
    """Give it the `Base` for a network's key and the sliders. The answer is None if that network is not open."""

    @wraps(answer)
    def ask(
        feedback: Feedback, key: str, rule: str, theta: float, transfer_weight: float, extension: float, **own: Any
    ) -> Answer | None:
        setting = {"loading": rule, "theta": theta, "transfer_weight": transfer_weight, "extension": extension}
        return answer(_open[key].at(setting), feedback, **own) if key in _open else None

    return ask


def open_network(feedback: Feedback, key: str, tables: dict[str, Any]) -> Answer:
    """Read the tables and keep them under ``key``. Returns what the map needs."""
    explored = _Explored(Run(_SPEC, tables, feedback), tables)
    network = explored.reading("double-pass").study.tables
    (xy, station_crs), (shapes, crs) = station_positions(network), segment_shapes(network)
    if shapes is None:
        raise InputError("The explorer needs a network with geometry: lines, or stations with positions.")
    _open.clear()
    _open[key] = explored
    unset = read_classes(quiet(explored.run.replaced(**dict.fromkeys(_SLIDERS, np.nan))), network)
    return {
        "names": network.places.names.tolist(),
        "place_xy": place_positions(network)[0].ravel(),
        "station_xy": xy.ravel(),
        "station_crs": station_crs,
        "shapes": shapes.tolist(),
        "crs": crs,
        "tracks": _between(network.network),
        "fixed": [name for name, term in _SLIDERS.items() if not np.isnan([w.of(term) for w in unset]).any()],
    }


def _between(network: Network) -> np.ndarray:
    """[segment] a number that it shares with all that join the same two stations, on any line and either way."""
    return np.minimum(network.tail, network.head) * network.station_count + np.maximum(network.tail, network.head)


@question
def pair(base: Base, feedback: Feedback, origin: int, destination: int, closed: Sequence[int] = ()) -> Answer:
    """A pair's strategy or likeliest routes, and each segment's share of its trips."""
    study, old = base.without(closed)
    loader = study.loader(study.loading, Demand(np.array([origin]), np.array([destination]), np.ones((1, 1))))
    with meanwhile(study.loading, study.graph.arc_count):
        loaded = loader.load_or_advise(study.costs, feedback, measures=study.graph.measures())
        flow, by_steps = loaded.flow[:, 0], study.graph.platforms
        parts = strategy_steps(study, flow) if by_steps else _routes(study, loader, flow, feedback)
    return {
        "flow": base.on_tracks(study.graph.on_segments(flow), old),
        "time": clock_time(loaded.means)[0],
        "steps" if by_steps else "routes": [{**part, "segments": old[part["segments"]]} for part in parts],
    }


def _routes(study: Study, loader: Loader, flow: np.ndarray, feedback: Feedback) -> list[dict[str, Any]]:
    """A rule that cannot list its routes shows the cheapest, with the shares that its flows give them."""
    graph, names, lines = study.graph, study.tables.stations.names, study.tables.line_names
    lister = loader if loader.method.name in RULES else replace(loader, method=Method("k-shortest"))
    routes, _ = Generation(lister, MOST_ROUTES).generate(study.costs, feedback)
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


@question
def segment(base: Base, feedback: Feedback, position: int, closed: Sequence[int] = ()) -> Answer:
    """Who rides from one station to the next, on any line: their flows, origins and destinations."""
    tables = base.with_demand("who rides a segment").tables
    (study, old), network = base.without(closed), tables.network
    tail, head, demand = network.tail[position], network.head[position], study.pairs.demand
    selected = ((network.tail == tail) & (network.head == head))[old]
    loaded = study.loader(study.loading).load_or_advise(study.costs, feedback, selected)
    trips = np.nan_to_num(loaded.skims[:, SELECTED]) * demand.trips[:, 0]
    ends = {}
    for name, place in (("origins", demand.origin), ("destinations", demand.destination)):
        totals = np.bincount(place, trips)
        ends[name] = [(k, totals[k]) for k in np.argsort(-totals, kind="stable")[:MOST_PLACES] if totals[k] > 0]
    return {
        "from": tables.stations.names[tail],
        "to": tables.stations.names[head],
        "trips": trips.sum(),
        "flow": base.on_tracks(study.graph.on_segments(loaded.selected_flow[:, 0]), old),
        **ends,
    }


@question
def closure(base: Base, feedback: Feedback, closed: Sequence[int]) -> Answer:
    """How the flows move when some tracks are closed."""
    tables = base.with_demand("what a closure does").tables
    (study, old), network, names = base.without(closed), tables.network, tables.stations.names
    trips = Trips(base.assignment, assign_side(study, study.pairs, feedback))
    hours, stranded = (np.bincount(trips.origin, v) for v in (-trips.kept * trips.saving / 60, trips.stranded))
    worst = np.argsort(-(hours + stranded), kind="stable")[:MOST_PLACES]
    return {
        "tracks": [(names[network.tail[k]], names[network.head[k]]) for k in closed],
        "change": base.on_tracks(trips.new.flow, old) - base.on_tracks(trips.base.flow, base.without(())[1]),
        "hours": hours.sum(),
        "stranded": stranded.sum(),
        "origins": [(k, hours[k], stranded[k]) for k in worst if hours[k] + stranded[k] >= 0.05],
    }
