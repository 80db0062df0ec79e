"""Whatever makes a scenario's headline less than it seems. Each is a warning, which a report puts above it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ...common.figures import measure, some
from ...common.wording import counted, listing
from ...core.network.graph import Graph
from ...inputs.demand.pairs import ASSIGNED
from ...inputs.scenario.differences import segment_names
from ...inputs.scenario.scheme import Scenario
from ..assignment.flows import Assignment, balance_message
from .trips import Trips, parts_of

_SLIGHT = 1e-4  # of all gains and losses; a smaller loss to the rule is left to the report
_NOBODY = 0.005  # trips


def unused_stations(new: Assignment, scenario: Scenario) -> Iterator[str]:
    """New stations where nobody enters or leaves, and why. A new node of a road need have no trips."""
    tables, run = new.study.tables, new.study.run
    if not (tables.network.line_count and scenario.new_stations.any()):
        return
    at, connectors, demand = new.at_stations, tables.network.connectors, new.pairs.demand
    unused = scenario.new_stations & (at["entries"] + at["exits"] < _NOBODY)
    if connectors is None:
        made = demand.trips[:, new.layer] > 0
        cut_off = ~np.isin(np.arange(len(unused)), np.append(demand.origin[made], demand.destination[made]))
        why = (
            "The demand has no trips for {them}, and there are no connectors, so the figures leave out whoever would "
            "start or end there. Add their trips to the demand, give trips between zones with CONNECTORS, or run "
            "Forecast ridership."
        )
        otherwise = "The trips for {them} have no route."
    else:
        cut_off = ~np.isin(np.arange(len(unused)), connectors.station)
        why = "No zone can reach {them}: there are no connectors, and so no trips. Connect the zones to {them}."
        why += " With ZONES, their polygons are used." * (run.has("new_lines") and not run.has("zones"))
        otherwise = "The zones that are connected to {them} have no trips, or better ways."
    for stations, reason in ((unused & cut_off, why), (unused & ~cut_off, otherwise)):
        if stations.any():
            count, names = np.count_nonzero(stations), listing(tables.stations.names[stations])
            yield (
                f"Nobody starts or ends a trip at {counted(count, 'new station')} ({names}). "
                + reason.format(them="it" if count == 1 else "them")
            )


def unused_segments(new: Assignment, scenario: Scenario) -> Iterator[str]:
    """New segments that nobody can ride, and new lines that nobody does."""
    tables, added = new.study.tables, scenario.added
    network = tables.network
    empty = added & (network.on_track(new.flow) < _NOBODY)
    if not (added.any() and network.line_count):
        return
    graph, idle = new.study.graph, np.zeros_like(added)
    if network.services is not None:
        idle = added & ~network.on_track(np.isin(np.arange(len(added)), network.services.segment))
    barred = added & ~idle & ~network.on_track(graph.on_segments(graph.boarding) > 0)
    cut_off = empty & ~idle & ~barred
    if cut_off.any():
        cut_off &= ~network.on_track(_ridable(graph))
    unchosen = empty & ~(idle | barred | cut_off) & ~np.isin(network.line, network.line[added & ~empty])
    for segments, message in (
        (idle, "Nobody can board {}: no service runs there. Give SCENARIO_SERVICES, or draw it in NEW_LINES."),
        (barred, 'Nobody can board {} where it starts. If people should, set "board" to 1 there.'),
        (cut_off, "Nobody can ride {}: no trip can both reach and leave it. Check where it meets the rest."),
        (unchosen, "Nobody rides {}: it is open, but on no route that the trips of the demand choose."),
    ):
        if segments.any():
            yield message.format(segment_names(tables, segments))


def _ridable(graph: Graph) -> np.ndarray:
    """[segment] whether some way from the start of a trip to the end of one rides it."""
    arcs, size = graph.arcs, graph.node_count
    matrix = csr_matrix(
        (np.ones(graph.arc_count), (arcs.tail.astype(np.int32), arcs.head.astype(np.int32))), (size, size)
    )
    reached, leading = (
        np.isfinite(dijkstra(m, indices=np.unique(ends), min_only=True))
        for m, ends in ((matrix, arcs.source), (matrix.T, arcs.sink))
    )
    return graph.on_segments(reached[arcs.tail] & leading[arcs.head]) > 0


def unseen_changes(scenario: Scenario, *, congested: bool, to_congest: str) -> Iterator[str]:
    """Fields that the scenario changes but that no cost depends on, and loads that it lacks.

    ``to_congest`` is what the user must do for capacities to count.
    """
    study, changed = scenario.study, scenario.draft.changed
    lined, crowded = study.tables.network.line_count, any(weights.crowding for weights in study.classes)
    for fields, seen, cure in (
        (("capacity", "alpha", "beta"), congested or "headway" in changed, f"For congestion, {to_congest}."),
        (("headway", "dwell"), lined, "They need a line column."),
        (("load",), crowded, "It needs CROWDING_WEIGHT."),
    ):
        unseen = [name for name in fields if name in changed and name not in study.tables.network.fields]
        if unseen and not seen:
            yield f"The change of {' and '.join(unseen)} changes nobody's route or time in this run. {cure}"
    had = np.append(scenario.draft.base.tables.network.load > 1, True)
    lacking = had[scenario.old_segment] & (study.tables.network.load == 0) & had[:-1].any()
    if crowded and lacking.any():
        names = segment_names(study.tables, lacking)
        yield f"The scenario has no load for {names}, so crowding costs nothing there. That flatters it."


def left_out(trips: Trips) -> Iterator[str]:
    """One account of the trips that are not in the minutes saved. Raises if neither side has a route for any."""
    name = trips.base.study.run.table("demand").name if trips.base.study.run.has("demand") else "demand"
    demand, routed = trips.demand.max(axis=0), (trips.reason == ASSIGNED).any(axis=0)
    if not (demand * routed).any():
        trips.base.check(name)
    if (demand * ~routed).any():
        lost = (demand * ~routed).reshape(len(parts_of(trips.base)), -1)
        pairs = replace(trips.pairs, trips=lost.sum(axis=0)[:, None])
        reason = trips.reason.max(axis=0).reshape(lost.shape).max(axis=0)
        yield (
            f"{name}: {some(lost.sum(), 'trip')} of {demand.sum():,.0f} could not be assigned in the base or in the "
            f"scenario: {balance_message(pairs, reason)}."
        )
    stranded, new, far = trips.stranded, trips.newly_served, trips.far
    for values, message in (
        (stranded, "The scenario strands {trips} ({pairs}){far}. They are not in the minutes saved."),
        (
            new * far[0],
            "{trips} ({pairs}) count as newly served, since in the base their zones have no station in reach (in_reach "
            "0). The long walks that they are spared are not in the minutes saved.",
        ),
        (
            demand * routed * ~trips.served.any(axis=0),
            "{trips} ({pairs}) have no station in reach (in_reach 0) in the base or in the scenario. The change in "
            "their long walks is not in the minutes saved.",
        ),
    ):
        if values.any():
            remote = f", of which {some(stranded @ far[1], 'trip')} are left with no station in reach"
            told = {"trips": some(values.sum(), "trip"), "pairs": _worst(trips, values)}
            yield message.format(**told, far=remote * bool(stranded @ far[1]))


def lost_to_rule(trips: Trips, lost: np.ndarray) -> Iterator[str]:
    if lost.sum() > _SLIGHT * trips.kept @ np.abs(trips.gain):
        yield (
            f"{some(trips.kept[lost > 0].sum(), 'trip')} get worse although none of their routes does, only because "
            f"the rule picks its routes anew ({_worst(trips, lost)}). That takes {some(measure(lost.sum()), 'minute')} "
            "from the benefit; lost_to_rule in PLACES says where."
        )


def _worst(trips: Trips, values: np.ndarray) -> str:
    worst = np.argsort(-values, kind="stable")[: np.count_nonzero(values)]
    return listing(map(trips.pair_name, worst[:3]), len(worst))
