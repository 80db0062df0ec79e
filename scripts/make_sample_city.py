"""Write resources/sample_city.gpkg: Linden, a synthetic metro. The same seed gives the same tables."""

from __future__ import annotations

import re
import sys
import warnings
from collections import Counter
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
from shapely import LineString, Point, Polygon

import logitflow
from logitflow.formats.clock import clock_texts
from logitflow.formats.table import Table
from logitflow.formats.write import write_all

SEED = 2015
GRID_METRES = 700
CRS = "EPSG:32631"
CENTRE = (500_000, 200_000)  # open sea, so that nobody takes the city for a real one

# Each stop is "name x y" on a schematic grid, or a bare "x y" for a bend. A name is placed once.
LOOP = (
    "Westgate -4 0, Observatory -4 2, Botanic Garden -2 4, Northgate 0 4, Museum 2 4, Old Mint 4 2, "
    "Eastgate 4 0, Fish Market 4 -2, Customs House 2 -4, Southgate 0 -4, Tanneries -2 -4, Priory -4 -2, Westgate"
)
RUNS = (  # line, colour, headway, km/h, stops
    ("Circle", "#f2b705", 5, 33, LOOP),
    (
        "Red",
        "#d7263d",
        3,
        38,
        "Heathfield -16 2, Windmill -14 0, Brickworks -12 0, Elm Park -10 0, Kingsmead -8 0, West Junction -6 0, "
        "Westgate, "
        "Theatre -2 0, Central 0 0, Exchange 2 0, Eastgate, Foundry 6 0, Mill Cross 8 0",
    ),
    ("Red", "#d7263d", 6, 44, "Mill Cross, Orchard Hill 10 2, Highfield 12 4, Airport 15 4"),
    ("Red", "#d7263d", 6, 44, "Mill Cross, Saltmarsh 10 -2, Dry Dock 12 -2, Lighthouse 14 -2"),
    (
        "Blue",
        "#1b6ca8",
        3,
        40,
        "Pinewood 0 12, Reservoir 0 10, University 0 8, Hospital 0 6, Northgate, Cathedral 0 2, Central, "
        "Town Hall 0 -2, Southgate, Stadium 0 -6, Willow Bank 0 -8, 0 -9, Ferry Quay 1 -10, Sandy Bay 3.5 -10, "
        "Pier Head 6 -10",
    ),
    (
        "Green",
        "#2a9d55",
        4,
        38,
        "High Moor -13 9, Foxhollow -11 7, Quarry -9 7, Larch Avenue -7 5, College -5.5 3.5, Observatory, Library "
        "-2 2, Cathedral, "
        "Exchange, Fish Market, Ropewalk 6 -4, Gasworks 8 -6, Cranemoor 10 -8, Seaview 12.5 -8",
    ),
    (
        "Violet",
        "#7b4fa3",
        5,
        36,
        "Riverside -14 -9, Meadowbrook -12 -7, Clay Lane -9.5 -7, Abbey Fields -7.5 -7, -7 -7, Weavers -5.5 -5.5, "
        "-4 -4, Tanneries, "
        "Southgate, Customs House, Fish Market, Eastgate, Old Mint, Glassworks 5.5 3.5, Science Park 7 5, "
        "Beacon Hill 7 7.5, Northwood 7 10, Deer Park 9 12",
    ),
)
JOBS = {"Central": 9, "Exchange": 8, "Town Hall": 5, "Cathedral": 4, "Theatre": 4, "University": 5, "Airport": 4}
JOBS |= {"Science Park": 4, "Hospital": 3, "Dry Dock": 2.5, "Eastgate": 3, "Museum": 3}
PERIODS = {"od": (210_000, 0.85), "od_midday": (120_000, 0.5), "od_evening": (190_000, 0.2), "od_late": (45_000, 0.3)}
ORBITAL = ("Elm Park", "Larch Avenue", "University", "Science Park", "Orchard Hill")
PLATFORMS = {"Circle": "12", "Violet": "21", "Red": "34", "Blue": "56", "Green": "78"}  # there, and back
TRAIN_CAPACITY = 450
PEAK_MINUTES = 180
ZONE_METRES = 500  # from a hexagon's centre to its corners
# A district that no line serves: the middle and half-axes of an ellipse, and the extension of Blue that would serve it.
NEWLANDS = (10.6, -11.8), (3.9, 1.7)
NEWLANDS_STOPS = ((6, -10), (8.2, -11.6), (10.6, -11.8), (13, -11.8))
NEWLANDS_RIDING = 0.5  # its trips for each person or job, as a share of the city's
SURVEYED = 0.5  # the share of trips whose route is observed
TRUE_COSTS = {"theta": 0.4, "transfer_weight": 1.8, "crowding_weight": 3.0}  # behind the routes and counts


def network(random: np.random.Generator) -> tuple[geopandas.GeoDataFrame, geopandas.GeoDataFrame]:
    places: dict[str, np.ndarray] = {}
    rows = []
    for line, colour, headway, speed, stops in RUNS:
        previous, bends = "", []
        for stop in stops.split(", "):
            words = stop.split()
            placed = words[-1][-1].isdigit()
            name = " ".join(words[:-2] if placed else words)
            xy = np.array(words[-2:], dtype=float) * GRID_METRES + CENTRE if placed else places[name]
            if not name:
                bends.append(xy)
                continue
            places[name] = xy
            if previous:
                shape = LineString([places[previous], *bends, xy])
                time = round(0.3 + shape.length / 1000 / speed * 60 * random.uniform(0.92, 1.08), 1)
                ends = list(places).index(previous) + 1, list(places).index(name) + 1
                rows.append((*ends, line, time, float(headway), 0.5, colour, shape))
                rows.append((*ends[::-1], line, time, float(headway), 0.5, colour, shape.reverse()))
            previous, bends = name, []
    columns = ["from_station", "to_station", "line", "time", "headway", "dwell", "color", "geometry"]
    lines = geopandas.GeoDataFrame(rows, columns=columns, crs=CRS)
    lines.insert(0, "link_id", range(1, len(lines) + 1))
    lines.insert(4, "direction", 1)
    names = {"station_id": range(1, len(places) + 1), "name": list(places)}
    return geopandas.GeoDataFrame(names, geometry=[Point(xy) for xy in places.values()], crs=CRS), lines


def demand(stations: geopandas.GeoDataFrame, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """A gravity model between homes and jobs. The second number of a period is its share of trips to work."""
    xy = stations.get_coordinates().to_numpy()
    homes = random.lognormal(0, 0.3, len(xy)) * (0.6 + np.hypot(*(xy - CENTRE).T) / 6000)
    jobs = stations.name.map(JOBS).fillna(0.8).to_numpy() * random.lognormal(0, 0.2, len(xy))
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    to_work = np.outer(homes, jobs) * np.exp(-distance / 9000) * (distance > 0)
    periods = {}
    for name, (total, outward) in PERIODS.items():
        trips = random.poisson((outward * to_work + (1 - outward) * to_work.T) * total / to_work.sum())
        o, d = np.nonzero(trips)
        periods[name] = pd.DataFrame({"origin": o + 1, "destination": d + 1, "trips": trips[o, d].astype(float)})
    return periods


def with_new_line(lines: geopandas.GeoDataFrame, stations: geopandas.GeoDataFrame) -> geopandas.GeoDataFrame:
    """The network with a northern orbital line."""
    stops = stations.set_index("name").loc[list(ORBITAL)]
    rows = []
    for a, b in zip(stops.itertuples(), stops.iloc[1:].itertuples()):
        for start, end in ((a, b), (b, a)):
            shape = LineString([start.geometry, end.geometry])
            time = round(0.3 + shape.length / 1000 / 45 * 60, 1)
            rows.append(
                (
                    len(lines) + len(rows) + 1,
                    start.station_id,
                    end.station_id,
                    "Orbital",
                    1,
                    time,
                    5.0,
                    0.5,
                    "#ef7d1a",
                    shape,
                )
            )
    kept = lines.drop(columns=["load", "observed"])
    return pd.concat([kept, geopandas.GeoDataFrame(rows, columns=kept.columns, crs=CRS)], ignore_index=True)


def services(stations: geopandas.GeoDataFrame) -> pd.DataFrame:
    """Each line both ways. Red's two branches share its trunk, and Circle and Violet share their platforms."""
    ids, runs = stations.set_index("name").station_id, []
    for line, _, headway, _, stops in RUNS:
        names = [re.sub(r"( ?-?[0-9.]+)+$", "", stop) for stop in stops.split(", ")]
        runs.append((line, float(headway), [name for name in names if name]))
    trunk = runs.pop(1)[2]
    rows = []
    for line, headway, names in runs:
        names = trunk + names[1:] if line == "Red" else names
        for way, calls in enumerate((names, names[::-1])):
            loops = calls[0] == calls[-1]
            name = f"{line} {'anti' * way}clockwise" if loops else f"{line} {calls[0]} to {calls[-1]}"
            for k, call in enumerate(calls, 1):
                last = k == len(calls)
                onward = name if loops and last else None
                rows.append(
                    (name, line, k, ids[call], None if last else headway, PLATFORMS[line][way], TRAIN_CAPACITY, onward)
                )
    columns = ["service", "line", "sequence", "station", "headway", "platform", "capacity", "next_service"]
    return pd.DataFrame(rows, columns=columns)


def timetable(calls: pd.DataFrame, lines: pd.DataFrame, centre: int) -> pd.DataFrame:
    """The services as trains that set out from 06:15 to 11:00. Red's two branches take turns at ``centre``."""
    segments, trips, numbers = lines.set_index(["line", "from_station", "to_station"]), [], Counter()
    for k, (_, own) in enumerate(calls.groupby("service", sort=False)):
        line, headway, stations = own.line.iloc[0], own.headway.iloc[0], own.station.tolist()
        hops = segments.loc[[(line, *ends) for ends in zip(stations, stations[1:])]]
        leaves = np.append(0, np.cumsum(hops.time + hops.dwell))
        arrives = leaves - np.append(0, hops.dwell)
        leaves[-1] = arrives[-1]
        at_centre = leaves[stations.index(centre)] if centre in stations else 0
        starts = np.arange(375 + (k // 2 * headway / 2 - at_centre) % headway, 660, headway)
        names = [f"{line} {numbers[line] + n}" for n in range(1, len(starts) + 1)]
        numbers[line] += len(starts)
        for name, start in zip(names, starts):
            later = [other for other, time in zip(names, starts) if time >= start + arrives[-1]]
            times = {"arrival": clock_texts(start + arrives), "departure": clock_texts(start + leaves)}
            onward = np.where(own.next_service.notna() & bool(later), later[0] if later else None, None)
            trips.append(own.assign(trip=name, **times, next_trip=onward, color=hops.color.iloc[0]))
    columns = ["trip", "line", "sequence", "station", "arrival", "departure", "capacity", "next_trip", "color"]
    return pd.concat(trips, ignore_index=True)[columns]


def honeycomb(stations: geopandas.GeoDataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centres of hexagons all over the map, their metres to each station, and whether one is near."""
    column, row = np.mgrid[-18:19, -12:13].reshape(2, -1)
    centres = np.column_stack([1.5 * column, 3**0.5 * (row + column % 2 / 2)]) * ZONE_METRES + CENTRE
    distance = np.linalg.norm(centres[:, None] - stations.get_coordinates().to_numpy(), axis=2)
    return centres, distance, distance.min(axis=1) <= 750


def hexagons(centres: np.ndarray, first_id: int, people: np.ndarray, jobs: np.ndarray) -> geopandas.GeoDataFrame:
    corners = ZONE_METRES * np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(6) * np.pi / 3])
    fields = {"zone": first_id + np.arange(len(centres)), "people": people.astype(int), "jobs": jobs.astype(int)}
    return geopandas.GeoDataFrame(fields, geometry=[Polygon((xy + corners).round(1)) for xy in centres], crs=CRS)


def zones(stations: geopandas.GeoDataFrame, random: np.random.Generator) -> geopandas.GeoDataFrame:
    """Hexagons along the lines, with people, and with jobs around the stations that have most."""
    centres, distance, near = honeycomb(stations)
    people = random.lognormal(7.8, 0.3, near.sum())
    jobs = 800 * np.exp(-distance[near] / 700) @ stations.name.map(JOBS).fillna(0.8).to_numpy()
    return hexagons(centres[near], 101, people, jobs)


def zone_demand(areas: geopandas.GeoDataFrame, random: np.random.Generator) -> pd.DataFrame:
    """The morning's trips from homes to jobs."""
    xy = areas.centroid.get_coordinates().to_numpy()
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    to_work = np.outer(areas.people, areas.jobs) * np.exp(-distance / 9000) * (distance > 0)
    trips = random.poisson(to_work * PERIODS["od"][0] / to_work.sum())
    (o, d), ids = np.nonzero(trips), areas.zone.to_numpy()
    return pd.DataFrame({"origin": ids[o], "destination": ids[d], "trips": trips[o, d].astype(float)})


def newlands(city: dict[str, pd.DataFrame], random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The district, and the city's zones, trips and connectors with it. Its people walk far to a station."""
    centres, _, near = honeycomb(city["stations"])
    middle, axes = np.array(NEWLANDS) * GRID_METRES
    centres = centres[~near & (np.linalg.norm((centres - CENTRE - middle) / axes, axis=1) <= 1)]
    own = hexagons(centres, 901, *(random.lognormal(mean, 0.3, len(centres)) for mean in (8.0, 6.3)))
    areas = pd.concat([city["zones"], own], ignore_index=True)
    trips = zone_demand(areas, random)
    trips = trips[trips.origin.isin(own.zone) != trips.destination.isin(own.zone)]
    trips = trips.assign(trips=random.binomial(trips.trips.astype(int), NEWLANDS_RIDING).astype(float))
    with warnings.catch_warnings():  # that the district has no station in reach
        warnings.simplefilter("ignore")
        connectors = logitflow.connectzones(zones=areas, stations=city["stations"], lines=city["lines"]).output
    extension = LineString(np.array(NEWLANDS_STOPS) * GRID_METRES + CENTRE)
    outline = own.buffer(1, join_style="mitre").union_all().buffer(-1, join_style="mitre").simplify(1)
    return {
        "newlands": geopandas.GeoDataFrame({"district": ["Newlands"]}, geometry=[outline], crs=CRS),
        "newlands_zones": areas,
        "newlands_od": pd.concat([city["od_zones"], trips[trips.trips > 0]], ignore_index=True),
        "newlands_connectors": connectors,
        "newlands_line": geopandas.GeoDataFrame({"line": ["Blue"], "headway": [3.0]}, geometry=[extension], crs=CRS),
    }


def build() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(SEED)
    stations, lines = network(random)
    ids = stations.set_index("name").station_id
    walks = {"Central": 4, "Exchange": 3, "Cathedral": 2.5, "Eastgate": 2, "Fish Market": 2, "Southgate": 2.5}
    walks |= dict.fromkeys(("Westgate", "Northgate", "Observatory"), 3) | dict.fromkeys(
        ("Tanneries", "Old Mint", "Customs House"), 1
    )
    transfers = pd.DataFrame(
        {"station": ids[list(walks)].to_numpy(), "time": np.array(list(walks.values()), dtype=float)}
    )
    layers = {"stations": stations, "lines": lines, "transfers": transfers, **demand(stations, random)}
    lines["load"] = (logitflow.dial(network=layers).output.flow * lines.headway / PEAK_MINUTES).round()
    truth = logitflow.dial(network=layers, **TRUE_COSTS).output.flow
    lines["observed"] = (truth * random.normal(1, 0.03, len(lines))).round()
    routes = logitflow.routesets(network=layers, method="cycle-breaking", max_routes=50, **TRUE_COSTS).output
    routes["trips"] = random.poisson(routes.trips * SURVEYED).astype(float)
    seen = pd.DataFrame(routes.loc[routes.trips > 0, ["origin", "destination", "route", "lines", "trips"]])
    layers["observed_routes"] = seen.reset_index(drop=True)
    layers["lines_scenario"] = with_new_line(lines, stations)
    layers["services"] = services(stations)
    layers["timetable"] = timetable(layers["services"], lines, ids["Central"])
    random = np.random.default_rng(SEED + 1)
    layers["zones"] = zones(stations, random)
    layers["od_zones"] = zone_demand(layers["zones"], random)
    return layers | newlands(layers, np.random.default_rng(SEED + 2))


if __name__ == "__main__":
    target = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "resources" / "sample_city.gpkg"
    write_all([(target, {name: Table.from_pandas(frame) for name, frame in build().items()})])
