"""Listing what may be wrong with a network. What would stop an assignment is listed too, not raised."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...common.errors import InputError
from ...formats.crs import local_metres, transform
from ..columns import Columns, counted, listing
from ..demand.matrix import demand_table
from ..demand.pairs import read_pairs
from ..labels import Index
from ..run import Run
from .centroids import CURE, seeming_connectors
from .geometry import segment_lengths, segment_paths, station_positions
from .lines import NetworkTables, network_of
from .sides import by_segment, pair_of
from .stations import Stations, read_stations

NOWHERE = -1
_MOST_NEAR_MISSES = 1_000_000


class Problem(NamedTuple):
    problem: str
    detail: str
    station: int = NOWHERE  # where to put the point; for a segment, between it and ``other``
    other: int = NOWHERE
    link_id: Any = None
    station_id: Any = None  # if it is not that of ``station``


def find_problems(run: Run) -> tuple[NetworkTables, list[Problem]]:
    """The sound part of the run's network, and what is wrong with the whole."""
    stations, problems = _sound_stations(run)
    tables, unsound = _sound_network(run, stations)
    return tables, [
        *problems,
        *unsound,
        *_connections(tables),
        *_duplicates(tables),
        *_speeds(run, tables),
        *_near_misses(run, tables),
        *_services(run, tables),
        *_connectors(run, tables),
        *_stray_demand(run, tables),
    ]


def _only(run: Run, columns: Columns, rows: np.ndarray) -> Columns:
    return run.read(columns.parameter.keyword, columns.table.take(rows))


def _sound_stations(run: Run) -> tuple[Stations | None, list[Problem]]:
    if not run.has("stations"):
        return None, []
    columns = run.table("stations")
    ids = pd.Series(columns.labels("station_id").text())
    stations = read_stations(_only(run, columns, (~ids.duplicated() & (ids != "")).to_numpy()))
    counts = ids.value_counts()
    problems = [
        Problem("duplicate station", f"{n} stations have this id.", stations.index.find(text))
        for text, n in counts[counts > 1].items()
        if text
    ]
    return stations, problems + [Problem("station without id", columns.rows((ids == "").to_numpy()))] * ("" in counts)


def _is_timed(columns: Columns) -> np.ndarray:
    time = columns.minutes("time", empty=np.nan)
    return np.isfinite(time) & (time >= 0)


def _with_sound_times(columns: Columns, run: Run) -> pd.DataFrame:
    """With 0 for each faulty time, in either direction."""
    field, frame, side = columns.fields["time"], columns.table.frame.copy(), copy(columns)
    for own in pair_of(field, frame.columns) or (field,):
        side.fields = {**columns.fields, "time": own}
        frame[own] = np.where(_is_timed(side), frame[own].astype(object), 0)
    columns.forgive(run, "")
    return frame


def _sound_network(run: Run, stations: Stations | None) -> tuple[NetworkTables, list[Problem]]:
    """The network without its segments to unknown stations, and with 0 for a faulty time."""
    columns = run.table("lines")
    names = columns.labels("link_id").text() if columns.has("link_id") else np.arange(1, len(columns) + 1)
    ends = [columns.labels(name) for name in ("from_station", "to_station")]
    index = stations.index if stations else Index(text for ids in ends for text in ids.texts if text)
    start, end = (index.locate(ids) for ids in ends)
    known = (start >= 0) & (end >= 0)
    if not known.any():
        raise InputError(f"{columns.name}: no segment joins two of the stations ({listing(index.texts)}).")
    frame = _with_sound_times(columns, run)
    table = replace(columns.table, frame=frame if columns.has("link_id") else frame.assign(link_id=names))
    transfers = run.table("transfers") if run.has("transfers") else None
    tables = network_of(run.read("lines", table.take(known)), stations, transfers, run, run.fitting("services"))
    start, end = (tables.stations.index.locate(ids) for ids in ends)
    untimed = np.zeros(len(columns), dtype=bool)
    untimed[~known] = ~_is_timed(_only(run, columns, ~known))
    timed = by_segment(_only(run, columns, known), tables.row, tables.backward, _is_timed)
    untimed[np.flatnonzero(known)[tables.row[~timed]]] = True
    texts = [ids.text() for ids in ends]
    problems = []
    for k in np.flatnonzero(~known):
        detail, unknown = f'It runs from "{texts[0][k]}" to "{texts[1][k]}".', texts[int(start[k] >= 0)][k]
        problems.append(Problem("unknown station", detail, start[k], end[k], names[k], unknown))
    for k in np.flatnonzero(untimed):
        detail = "Its time is empty, negative or not a number."
        problems.append(Problem("missing time", detail, start[k], end[k], names[k]))
    return tables, problems


def _joined(tables: NetworkTables) -> tuple[np.ndarray, np.ndarray]:
    """From and to, of segments and walks."""
    network, rules = tables.network, tables.network.transfers
    walks = np.isfinite(rules.time) & (rules.station != rules.to_station)
    return np.concatenate([network.tail, rules.station[walks]]), np.concatenate([network.head, rules.to_station[walks]])


def _connections(tables: NetworkTables) -> Iterator[Problem]:
    (tail, head), count, names = _joined(tables), tables.network.station_count, tables.stations.names
    graph = coo_matrix((np.ones(len(tail)), (tail, head)), shape=(count, count)).tocsr()
    island, part = (connected_components(graph, connection=kind)[1] for kind in ("weak", "strong"))
    sizes, mainland = np.bincount(island), island == np.argmax(np.bincount(island))
    for k in np.flatnonzero(~mainland):
        size = sizes[island[k]]
        why = "on no line" if size == 1 else f"one of {size:,} stations cut off from the rest"
        yield Problem("island", f"{names[k]} is {why}.", k)
    leaves, arrives = (np.bincount(end, minlength=count) > 0 for end in (tail, head))
    for k in np.flatnonzero(mainland & ((part != np.argmax(np.bincount(part[mainland]))) | ~leaves | ~arrives)):
        if not leaves[k]:
            yield Problem("dead end", f"Nothing leaves {names[k]}.", k)
        elif not arrives[k]:
            yield Problem("dead end", f"Nothing arrives at {names[k]}.", k)
        else:
            yield Problem("dead end", f"There is no way both to and from {names[k]}.", k)


def _at_rows(tables: NetworkTables, mask: np.ndarray) -> Iterator[tuple[int, tuple[int, int, Any]]]:
    """One marked segment of each row, and where it is."""
    marked = np.flatnonzero(mask)
    for k in marked[np.unique(tables.row[marked], return_index=True)[1]]:
        yield k, (tables.network.tail[k], tables.network.head[k], tables.link_ids[tables.row[k]])


def _duplicates(tables: NetworkTables) -> Iterator[Problem]:
    """A twin that nobody boards carries through riders, and is no duplicate. Nor is one at other platforms."""
    network, stops = tables.network, tables.network.stops
    offer = stops.board, stops.alight, stops.from_platform, stops.to_platform
    traits = pd.DataFrame(np.column_stack([network.tail, network.head, network.line, *offer]))
    repeated = traits.duplicated().to_numpy() & stops.board
    for k, place in _at_rows(tables, repeated):
        yield Problem(
            "duplicate segment", f"It joins the same stations as link_id {tables.link_ids[tables.row[k - 1]]}.", *place
        )
    for _, place in _at_rows(tables, network.tail == network.head):
        yield Problem("loop", "It ends where it starts.", *place)


def _speeds(run: Run, tables: NetworkTables) -> Iterator[Problem]:
    """A time of 0 is how connectors are written, and is let pass."""
    time, length = tables.network.time, segment_lengths(tables)
    speed = 60 * length / np.where(time > 0, time, np.nan)
    for k, place in _at_rows(tables, (speed < run["min_speed"]) | (speed > run["max_speed"])):
        yield Problem(
            "implausible speed", f"{length[k]:.3g} km in {time[k]:.3g} minutes is {speed[k]:.3g} km/h.", *place
        )


def _near_misses(run: Run, tables: NetworkTables) -> Iterator[Problem]:
    xy, crs = station_positions(tables)
    metres, reach, names = local_metres(xy, crs), run["near_distance"], tables.stations.names
    if metres is None:
        run.info(
            "The network has no coordinate system, so near misses are not looked for, nor speeds without a length."
        )
        return
    points = transform(xy, crs, metres)
    placed = np.flatnonzero(~np.isnan(points).any(axis=1))
    tree, joined = cKDTree(points[placed]), set(zip(*_joined(tables)))
    if tree.count_neighbors(tree, reach) > 2 * _MOST_NEAR_MISSES + len(placed):
        raise InputError(
            f"Over {_MOST_NEAR_MISSES:,} pairs of stations are within NEAR_DISTANCE. Lower it, or check the CRS."
        )
    for a, b in sorted(placed[tree.query_pairs(reach, output_type="ndarray")].tolist()):
        if (a, b) not in joined and (b, a) not in joined:
            gap = np.hypot(*(points[a] - points[b]))
            yield Problem("near miss", f"{names[a]} is {gap:.0f} m from {names[b]}, but nothing joins them.", a, b)
    paths, drawn_crs = segment_paths(tables)
    ends = np.array([path[[0, -1]] if len(path) else np.full((2, 2), np.nan) for path in paths])
    stations = np.stack([points[tables.network.tail], points[tables.network.head]], axis=1)
    gap = np.linalg.norm(
        transform(ends.reshape(-1, 2), drawn_crs or crs, metres).reshape(-1, 2, 2) - stations, axis=2
    ).max(axis=1)
    for k, place in _at_rows(tables, gap > reach):
        yield Problem("line misses its station", f"It is drawn to end {gap[k]:.0f} m from its station.", *place)


def _services(run: Run, tables: NetworkTables) -> Iterator[Problem]:
    if not run.has("services"):
        return
    services = tables.match_services(run.table("services"))
    for fault in services.faults():
        for call in fault.calls:
            detail = services.describe(fault._replace(calls=np.array([call])))
            yield Problem(fault.kind, detail, services.station[call])
    served = np.bincount(tables.row[services.segment[services.segment >= 0]], minlength=len(tables.columns))
    for _, place in _at_rows(tables, (served[tables.row] == 0) & tables.network.stops.board):
        yield Problem("no service", "No service runs on it, so under strategies nobody rides it.", *place)


def _connectors(run: Run, tables: NetworkTables) -> Iterator[Problem]:
    for _, place in _at_rows(tables, seeming_connectors(tables)):
        yield Problem("connector", f"It seems to be a connector. {CURE}", *place)
    columns = run.fitting("connectors")
    if columns is None:
        return
    zones, ends = (columns.labels(name) for name in ("zone", "station"))
    zone, text, station = zones.text(), ends.text(), tables.stations.index.locate(ends)
    timed = _is_timed(columns)
    columns.forgive(run, "")
    for k in np.flatnonzero(station < 0):
        yield Problem("unknown station", f'Zone {zone[k]} is connected to "{text[k]}".', station_id=text[k])
    for k in np.flatnonzero(~timed):
        yield Problem("missing time", f"The time from zone {zone[k]} is empty, negative or not a number.", station[k])
    for k in np.flatnonzero(zones.blank):
        yield Problem("connector without zone", "Its zone is empty.", station[k])
    linked = np.isin(station, np.concatenate(_joined(tables)))
    for k in np.flatnonzero((station >= 0) & ~pd.Series(zone).isin(zone[linked]).to_numpy()):
        yield Problem("island", f"Zone {zone[k]} is connected only to stations that are on no line.", station[k])


def _stray_demand(run: Run, tables: NetworkTables) -> Iterator[Problem]:
    if not run.has("demand"):
        return
    connectors = run.fitting("connectors")
    places = tables.stations.index if connectors is None else connectors.indexed("zone")[0]
    pairs = read_pairs(demand_table(run), places, run)
    kind = "station" if connectors is None else "zone"
    ends = (pairs.origin, pairs.destination)
    trips = np.sum([np.bincount(end, pairs.trips[:, 0], len(pairs.ids)) for end in ends], axis=0)
    for text, total in zip(pairs.unknown, trips[len(pairs.stations) :]):
        yield Problem(f"demand at unknown {kind}", f"{counted(total, 'trip')} start or end there.", station_id=text)
