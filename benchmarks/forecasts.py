"""Forecast ridership: the back-test on three BART openings, and its time and memory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely
from measure import THREADS, Row, against, alone, markdown, seconds_text, timed
from scipy.spatial.distance import cdist
from zones import ZONES, squares

import inputs
import logitflow

BAY_AREA = inputs.DATA / "bay_area"
# By folder: the opening's name, and the nearest old station.
OPENINGS = {
    "west_dublin": ("West Dublin, 2010 to 2012", "DUBL"),
    "warm_springs": ("Warm Springs, 2016 to 2017", "FRMT"),
    "berryessa": ("Milpitas and Berryessa, 2019 to 2023", "WARM"),
}
_UNAFFECTED = 15_000  # metres from every new station
_CITY_TRIPS = 3e6
_TABLES = ("stations", "lines", "services")


def _network(opening: str, after: bool = False) -> dict[str, Any]:
    return {"scenario_" * after + name: BAY_AREA / opening / f"{name}{'_after' * after}.csv" for name in _TABLES}


def _forecast(opening: str, **today: Any) -> Any:
    networks = {**_network(opening), **_network(opening, after=True)}
    return logitflow.forecast(**networks, zones=BAY_AREA / "zones.gpkg", threads=THREADS, **today)


def _entries(opening: str, file: str) -> pd.Series:
    return pd.read_csv(BAY_AREA / opening / file).groupby("origin").trips.sum()


def _scored(opening: str, **today: Any) -> tuple[pd.Series, pd.Series]:
    """The new stations together, and the nearest old one. Growth with other causes is scaled out."""
    stations = _forecast(opening, **today).station_changes.set_index("station_id").to_crs(32610)
    real, new = _entries(opening, "od_after.csv").reindex(stations.index), stations.status == "new"
    far = stations.distance(stations[new].union_all()) > _UNAFFECTED
    scaled = (stations[["low", "entries", "high"]] * real[far].sum() / stations.entries[far].sum()).assign(real=real)
    return scaled[new].sum(), scaled.loc[OPENINGS[opening][1]]


def openings() -> str:
    rows = []
    for opening, (name, _) in OPENINGS.items():
        entries = _entries(opening, "od.csv")
        new, old = _scored(opening, demand=BAY_AREA / opening / "od.csv")
        with_less = (
            _scored(opening, station_counts=entries.rename_axis("station_id").reset_index(name="entries"))[0],
            _scored(opening, total_trips=entries.sum())[0],
        )
        rows.append(
            (
                name,
                f"{new.real:,.0f}",
                f"{new.entries:,.0f} ({new.low:,.0f} to {new.high:,.0f})",
                *(f"{found.entries / found.real:.2f}" for found in (new, old, *with_less)),
            )
        )
    header = ("Opening", "Real entries", "Forecast (low to high)", "Forecast / real", "At the nearest old station")
    return markdown((*header, "From entries alone", "From a total alone"), rows)


def peopled_squares() -> geopandas.GeoDataFrame:
    """Mexico City's synthetic zones, with synthetic people and jobs that thin out from the middle."""
    zones, random = squares(ZONES), np.random.default_rng(0)
    km = zones.centroid.distance(zones.centroid.union_all().centroid) / 1000
    people, jobs = (top * np.exp(-km / reach) * random.lognormal(0, 0.5, ZONES) for top, reach in ((6e3, 25), (9e3, 6)))
    return zones.assign(people=people.round(), jobs=jobs.round())


def _gravity(zones: geopandas.GeoDataFrame) -> pd.DataFrame:
    """Synthetic trips between every two zones."""
    xy, ids = zones.centroid.get_coordinates().to_numpy() / 1000, zones.zone.to_numpy()
    trips = np.outer(zones.people, zones.jobs) * np.exp(-cdist(xy, xy) / 8)
    ends = {"origin": np.repeat(ids, len(ids)), "destination": np.tile(ids, len(ids))}
    return pd.DataFrame({**ends, "trips": (trips + trips.T).ravel() * (_CITY_TRIPS / 2 / trips.sum())})


def _mexico_city(with_table: bool) -> float:
    """The seconds for a new line across the middle."""
    network, zones = logitflow.importgtfs(input=inputs.DATA / "gtfs" / "cdmx.zip").output, peopled_squares()
    x, y = zones.centroid.union_all().centroid.coords[0]
    stops = shapely.LineString([(x + 1200 * k, y + 700 * k) for k in range(-6, 7)])
    line = geopandas.GeoDataFrame({"line": ["New"], "headway": [4.0]}, geometry=[stops], crs=zones.crs)
    known: dict[str, Any] = {"total_trips": _CITY_TRIPS}
    if with_table:
        known = {"demand": _gravity(zones), "scenario_zones": zones.assign(people=1.1 * zones.people)}

    def run() -> None:
        result = logitflow.forecast(network=network, zones=zones, new_lines=line, threads=THREADS, **known)
        _ = result.output, result.station_changes, result.forecast_demand, result.report

    return timed(run, 1)[0]


def forecast_cost() -> Iterator[Row]:
    opening, zones = "warm_springs", BAY_AREA / "zones.gpkg"
    network = _network(opening)
    connectors = logitflow.connectzones(zones=zones, stations=network["stations"], lines=network["lines"]).output
    skim, _ = timed(lambda: logitflow.skim(**network, connectors=connectors, threads=THREADS).output)
    ours, _ = timed(lambda: _forecast(opening, demand=BAY_AREA / opening / "od.csv").station_changes)
    yield against("The Bay Area, 1,454 zones: fit and forecast", ours, skim, "one skim between its zones")
    first = f"Mexico City's feed, {ZONES:,} synthetic zones: a new line, from a total"
    for work, with_table in ((first, False), ("… from trips between every two zones, with future people", True)):
        seconds, memory = alone(_mexico_city, with_table)
        yield Row(work, f"{seconds_text(seconds)}, {memory:.2f} GB")
