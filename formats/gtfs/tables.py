"""One feed's part of the network, as tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..crs import DEGREES, path_lengths
from .feed import unused
from .lines import Segments
from .places import RouteList, Stops
from .services import Service
from .transfers import End


def name_services(services: Sequence[Service], stops: Stops, routes: RouteList, taken: set[str]) -> None:
    """A line takes its route's name, with its ends if the route has several. Its services are numbered."""
    per_route = Counter(line.route for line in {service.line for service in services})
    numbers: Counter[str] = Counter()
    for service in services:
        line = service.line
        if not line.name:
            first, last = stops.names[stops.station[service.stop[[0, -1]]]]
            ends = f" ({first} - {last})" if per_route[line.route] > 1 else ""
            line.name = unused(routes.names[line.route] + ends, taken)
        numbers[line.name] += 1
        service.name = f"{line.name} #{numbers[line.name]}"


def stations_table(stops: Stops, used: np.ndarray, prefix: str) -> pd.DataFrame:
    """``prefix`` goes before the ids of one feed among several, to make another id for each stop."""
    others: dict[int, list[str]] = {station: [] for station in used.tolist()}
    for station, own in zip(stops.station.tolist(), stops.ids.tolist()):
        if station in others:
            others[station] += [text for text in {own: 0, prefix + own: 0} if text != stops.labels[station]]
    lists = [">".join(text for text in own if ">" not in text) or None for own in others.values()]
    frame = pd.DataFrame({"station_id": stops.labels[used], "name": stops.names[used]})
    return frame.assign(other_ids=np.array(lists, dtype=object))


def lines_table(
    segments: Segments, paths: list[np.ndarray], stops: Stops, routes: RouteList, minutes: float, first_id: int
) -> pd.DataFrame:
    frame, platforms = segments.frame, np.array([*stops.ids, None], dtype=object)
    onward = [None if own is None else ">".join(str(first_id + k) for k in own) or "-" for own in segments.onward]
    return pd.DataFrame(
        {
            "link_id": first_id + np.arange(len(frame)),
            "from_station": stops.labels[frame.start],
            "to_station": stops.labels[frame.end],
            "line": [line.name for line in segments.lines],
            "direction": 1,
            "time": frame.time.round(4),
            "headway": _headways(frame.departures.to_numpy(), minutes),
            "dwell": frame.dwell.round(4),
            "length": np.round(path_lengths(paths, DEGREES) / 1000, 4),
            "route_id": routes.labels[frame.route],
            "route_type": routes.types[frame.route],
            "color": np.array(routes.colours, dtype=object)[frame.route],
            "route": np.array(routes.names, dtype=object)[frame.route],
            "board": frame.board.astype(np.int64),
            "alight": frame.alight.astype(np.int64),
            "from_platform": platforms[frame.from_platform],
            "to_platform": platforms[frame.to_platform],
            "next_link": np.array(onward, dtype=object),
        }
    )


def services_table(
    services: Sequence[Service], link_ids: np.ndarray, stops: Stops, routes: RouteList, minutes: float
) -> pd.DataFrame:
    """``link_ids`` is by hop of all services."""
    sizes = np.array([len(service.stop) for service in services])
    ends = np.cumsum(sizes)
    sequence = np.arange(ends[-1]) - np.repeat(ends - sizes, sizes) + 1
    stop, board, alight, dwell, time, departures = (
        np.concatenate([getattr(service, name) for service in services])
        for name in ("stop", "board", "alight", "dwell", "time", "departures")
    )
    hop_ends = np.cumsum(sizes - 1)
    hop_starts = hop_ends - sizes + 1
    onward = np.full(ends[-1], None)
    onward[ends - 1] = [">".join(after.name for after in service.onward) or None for service in services]
    names = np.array([(s.name, s.line.name, routes.names[s.line.route]) for s in services], dtype=object)
    service, line, route = np.repeat(names, sizes, axis=0).T
    return pd.DataFrame(
        {
            "service": service,
            "line": line,
            "sequence": sequence,
            "station": stops.labels[stops.station[stop]],
            "platform": stops.ids[stop],
            "headway": np.insert(_headways(departures, minutes), hop_ends, np.nan),
            "time": np.insert(time.round(4), hop_starts, np.nan),
            "dwell": dwell.round(4),
            "board": (board | np.isin(np.arange(len(board)), ends - 1)).astype(np.int64),  # a last call may be extended
            "alight": alight.astype(np.int64),
            "next_service": onward,
            "link_id": pd.arrays.IntegerArray(np.insert(link_ids, hop_starts, 0), sequence == 1),
            "route": route,
        }
    )


def _headways(departures: np.ndarray, minutes: float) -> np.ndarray:
    """Where nothing leaves in the window nobody boards, and its length stands in."""
    return (minutes / np.where(departures > 0, departures, 1.0)).round(4)


def stated_table(stated: Sequence[tuple[End, End, float]], stops: Stops) -> pd.DataFrame:
    *ends, minutes = list(zip(*stated)) or [(), (), ()]
    platforms = np.array([*stops.ids, None], dtype=object)
    columns = {}
    for side, own in zip(("from", "to"), ends):
        columns[f"{side}_line"] = np.array([end.line.name if end.line else None for end in own], dtype=object)
        columns[f"{side}_platform"] = platforms[[end.platform for end in own]]
    start, end = (stops.labels[[end.station for end in own]] for own in ends)
    return transfers_table(start, end, np.array(minutes), **columns)


def transfers_table(start: np.ndarray, end: np.ndarray, minutes: np.ndarray, **named: np.ndarray) -> pd.DataFrame:
    """``minutes`` is infinite for a ban."""
    blank, allowed = np.full(len(start), None), np.isfinite(minutes)
    return pd.DataFrame(
        {
            "station": start,
            "to_station": end,
            **{name: named.get(name, blank) for name in ("from_line", "to_line")},
            "time": np.where(allowed, minutes, np.nan).round(2),
            "allowed": allowed.astype(np.int64),
            **{name: named.get(name, blank) for name in ("from_platform", "to_platform")},
        }
    )


def both_uses(headways: pd.DataFrame, timetable: pd.DataFrame) -> pd.DataFrame:
    """One table of transfers from two. A row that only one of them has says so in ``used_by``."""
    rows = pd.concat([headways.assign(used_by="headways"), timetable.assign(used_by="timetable")], ignore_index=True)
    rules = [*headways.columns, "from_trip", "to_trip"]
    for name in rules[-2:]:
        rows[name] = rows[name].astype(object).where(rows[name].notna(), None) if name in rows else None
    rows = rows[~rows.duplicated()]
    rows = rows.assign(used_by=rows.used_by.astype(object).where(~rows.duplicated(rules, keep=False), None))
    return rows[~rows.duplicated(rules)].reset_index(drop=True)[[*rules, "used_by"]]
