"""What is known of today's trips: a table between stations or zones, counts at the stations, or a total."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError
from ...common.wording import counted, listing
from ...core.forecast.today import Known
from ..columns import Columns
from ..demand.matrix import demand_table
from ..demand.pairs import Pairs, read_pairs
from ..estimation.station_counts import read_station_counts
from ..labels import Index
from ..network.stations import Stations
from ..run import Run
from .zones import Zones

_AGREE = 0.05  # the share by which two totals may differ without a warning


@dataclass
class Trips:
    known: Known
    pairs: Pairs | None  # of the table
    source: str  # the name of what decides


def read_todays_trips(run: Run, stations: Stations, zones: Zones) -> Trips:
    """A network file's own table of trips gives way to counts or a total that were named."""
    others = run.has("station_counts") or run.has("total_trips")
    entries, exits = _counts(run, stations)
    known = Known(None, False, entries, exits, run["total_trips"] or None, run["from_home"])
    if run.has("demand") and not (others and "demand" in run.implied):
        trips = _from_table(run, demand_table(run), stations.index, zones.index, known)
    elif np.nansum(entries) + np.nansum(exits) > 0:
        trips = Trips(known, None, run.table("station_counts").name)
    elif known.total is not None:
        trips = Trips(known, None, "the total that was given")
    else:
        raise InputError("Nothing is known of today's trips. Give DEMAND, STATION_COUNTS or TOTAL_TRIPS, above 0.")
    return trips


def _counts(run: Run, stations: Stations) -> tuple[np.ndarray, np.ndarray]:
    """[station] entries and exits; NaN where not counted."""
    if not run.has("station_counts"):
        return np.full(len(stations), np.nan), np.full(len(stations), np.nan)
    columns = run.table("station_counts")
    starts = "boardings" if columns.has("boardings") and not columns.has("entries") else "entries"
    if starts == "boardings":
        run.warn(f"{columns.name} has boardings, which are taken as entries. A trip with a transfer then counts twice.")
    counts = read_station_counts(columns, stations.index, run, (starts, "exits"))
    return counts[starts], counts["exits"]


def _from_table(run: Run, columns: Columns, stations: Index, zones: Index, known: Known) -> Trips:
    zonal = _between_zones(run, columns, stations, zones)
    places = zones if zonal else stations
    pairs = read_pairs(columns, places, run)
    inside = np.maximum(pairs.origin, pairs.destination) < len(places)
    between = np.zeros((len(places), len(places)))
    between[pairs.origin[inside], pairs.destination[inside]] = pairs.trips[inside, 0]
    if not between.sum() > (0.0 if zonal else between.trace()):
        raise InputError(
            f"{columns.name} has no trips between the stations ({listing(stations.texts, most=3)}) or between the "
            f"zones ({listing(zones.texts, most=3)}). Check its ids."
        )
    if not inside.all():
        run.warn(
            f"{columns.name}: {counted(pairs.trips[~inside].sum(), 'trip')} have an unknown "
            f"{'zone' if zonal else 'station'} ({listing(pairs.unknown)}). They stay in FORECAST_DEMAND as they are."
        )
    return Trips(known._replace(between=between, zonal=zonal), pairs, columns.name)


def _between_zones(run: Run, columns: Columns, stations: Index, zones: Index) -> bool:
    """The kind that has more of the table's ids; and if both have as many, that of which the table lacks fewer."""
    if run["demand_between"] != "auto":
        return bool(run["demand_between"] == "zones")
    ids = list({text for end in ("origin", "destination") for text in columns.labels(end).texts if text})
    as_stations, as_zones = (np.count_nonzero(places.positions(ids) >= 0) for places in (stations, zones))
    zonal = bool((as_zones, -len(zones)) > (as_stations, -len(stations)))
    taken, other = ("zones", "stations") if zonal else ("stations", "zones")
    if as_stations == as_zones > 0:
        run.warn(f"{columns.name}: the ids are taken as {taken}. They would fit the {other} too: see DEMAND_BETWEEN.")
    run.info(f"Today's trips run between {taken}.")
    return zonal


def contradictions(run: Run, trips: Trips, usable: np.ndarray) -> list[str]:
    """Of totals that cannot all be true. A sum over only some of the ``usable`` stations may be the smaller."""
    known, totals = trips.known, []
    if trips.pairs is not None:
        totals.append((f"the trips of {trips.source}", trips.pairs.trips.sum(), True))
    for kind, counts in (("entries", known.entries), ("exits", known.exits)):
        if np.isfinite(counts).any():
            name = f"the {kind} of {run.table('station_counts').name}"
            totals.append((name, np.nansum(counts), np.isfinite(counts[usable]).all()))
    if known.total is not None:
        totals.append(("TOTAL_TRIPS", known.total, True))
    return [
        f"The totals contradict each other: {a:,.0f} for {first}, but {b:,.0f} for {second}. The first is followed."
        for k, (first, a, a_whole) in enumerate(totals)
        for second, b, b_whole in totals[k + 1 :]
        if (a_whole and b > (1 + _AGREE) * a) or (b_whole and a > (1 + _AGREE) * b)
    ]
