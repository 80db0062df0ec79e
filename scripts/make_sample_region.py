"""Write resources/sample_region.gpkg: a synthetic country for the combined model, with two scenarios."""

from __future__ import annotations

import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
from scipy.spatial import Delaunay
from shapely import LineString, Point

from logitflow.formats.table import Table
from logitflow.formats.write import write_all

SEED = 2002
CRS = "EPSG:32631"
RESOURCES = Path(__file__).parents[1] / "resources"

# Name: km east, km north, thousands of people. Hills between the west and the east make the roads wind.
TOWNS = {
    "Alder": (60, 330, 900), "Birch": (20, 280, 160), "Cedar": (125, 345, 120), "Damson": (210, 320, 150),
    "Elder": (95, 255, 260), "Fir": (175, 250, 70), "Gorse": (255, 245, 110), "Hazel": (45, 195, 140),
    "Ivy": (120, 175, 330), "Juniper": (200, 165, 90), "Kapok": (275, 160, 180), "Larch": (25, 110, 120),
    "Maple": (100, 95, 100), "Nutmeg": (195, 90, 380), "Oak": (270, 45, 620), "Pine": (55, 25, 280),
    "Quince": (150, 20, 130),
}  # fmt: skip
MOTORWAYS = ["Alder Elder Ivy Nutmeg Oak"]
NEW_ROAD = ["Alder Birch Hazel Larch Pine Quince Oak"]
RAILWAYS = ["Alder Elder Ivy Nutmeg Oak", "Ivy Maple Pine", "Alder Birch"]
NEW_RAILWAY = ["Alder Cedar Damson Gorse Kapok Oak"]


def links(
    pairs: list[tuple[str, str]], winding: np.ndarray | float, speed: float, **columns: float
) -> geopandas.GeoDataFrame:
    """Both directions of each pair."""
    ids = {name: k for k, name in enumerate(TOWNS, 1)}
    rows = []
    for (a, b), factor in zip(pairs, np.broadcast_to(winding, len(pairs))):
        for start, end in ((a, b), (b, a)):
            shape = LineString([place(start), place(end)])
            length = round(shape.length / 1000 * factor, 1)
            rows.append((ids[start], ids[end], 1, round(60 * length / speed, 1), length, shape))
    names = ["from_station", "to_station", "direction", "time", "length", "geometry"]
    return geopandas.GeoDataFrame(rows, columns=names, crs=CRS).assign(**columns)


def place(town: str) -> Point:
    return Point(350_000 + 1000 * TOWNS[town][0], 20_000 + 1000 * TOWNS[town][1])


def along(routes: list[str]) -> list[tuple[str, str]]:
    return [pair for route in routes for pair in zip(route.split(), route.split()[1:])]


def numbered(*parts: geopandas.GeoDataFrame) -> geopandas.GeoDataFrame:
    whole = pd.concat(parts, ignore_index=True)
    whole.insert(0, "link_id", range(1, len(whole) + 1))
    return whole


def build() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(SEED)
    names, figures = list(TOWNS), np.array(list(TOWNS.values()), dtype=float)
    sides = {tuple(sorted(side)) for a, b, c in Delaunay(figures[:, :2]).simplices for side in ((a, b), (b, c), (a, c))}
    near = [(names[a], names[b]) for a, b in sorted(sides) if np.hypot(*(figures[a, :2] - figures[b, :2])) < 125]
    roads = [
        links(near, random.uniform(1.2, 1.4, len(near)), 60, capacity=5000.0),
        links(along(MOTORWAYS), 1.05, 100, capacity=14000.0),
    ]
    rail = links(along(RAILWAYS), 1.1, 110)
    ids = np.arange(1, len(names) + 1)
    zones = []
    for group, rate in (("passengers", 42), ("cargo", 9)):
        produced, attracted = (np.round(figures[:, 2] * rate * random.lognormal(0, 0.1, len(ids))) for _ in range(2))
        attracted = np.round(attracted * produced.sum() / attracted.sum())
        attracted[0] += produced.sum() - attracted.sum()
        zones.append(
            pd.DataFrame(
                {
                    "zone": ids,
                    "class": group,
                    "productions": produced,
                    "attractions": attracted,
                }
            )
        )
    return {
        "stations": geopandas.GeoDataFrame(
            {"station_id": ids, "name": names}, geometry=[place(n) for n in names], crs=CRS
        ),
        "lines": numbered(*roads),
        "lines_new_road": numbered(*roads, links(along(NEW_ROAD), 1.05, 100, capacity=14000.0)),
        "rail": numbered(rail),
        "rail_new_railway": numbered(rail, links(along(NEW_RAILWAY), 1.05, 160)),
        "zones": pd.concat(zones, ignore_index=True),
        "modes": pd.read_csv(RESOURCES / "examples" / "park_2002_modes.csv"),
    }


if __name__ == "__main__":
    target = sys.argv[1] if len(sys.argv) > 1 else RESOURCES / "sample_region.gpkg"
    write_all([(target, {name: Table.from_pandas(frame) for name, frame in build().items()})])
