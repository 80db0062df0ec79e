"""A small synthetic network on the map, and ways to draw on it. Coordinates are in km from a point on the equator."""

import geopandas
import numpy as np
import pandas as pd
from shapely import LineString, MultiLineString, Point, box

CRS, ORIGIN = "EPSG:32631", np.array([500_000.0, 100_000.0])
UTM_SCALE = 0.9996  # of the map against the ground, on its middle meridian
PLACES = {"A": (0, 0), "B": (2, 0), "C": (4, 0), "D": (6, 0), "E": (2, 3), "F": (2, -3)}
RUNS = {"Red": ("ABCD", 6.0), "Blue": ("EBF", 10.0)}


def at(place):
    return np.array(PLACES.get(place, place) if isinstance(place, str) else place, dtype=float) * 1000 + ORIGIN


def minutes(a, b, speed=35.0):
    return np.hypot(*(at(a) - at(b))) / UTM_SCALE / 1000 / speed * 60


def drawn(*places, parts=None, **fields):
    shape = MultiLineString([[at(p) for p in part] for part in parts]) if parts else LineString(map(at, places))
    return geopandas.GeoDataFrame({name: [value] for name, value in fields.items()}, geometry=[shape], crs=CRS)


def points(**places):
    ids = {"station_id": list(places), "name": [f"{name} Street" for name in places]}
    return geopandas.GeoDataFrame(ids, geometry=[Point(at(p)) for p in places.values()], crs=CRS)


def squares(**centres):
    shapes = [box(*(at(p) - 400), *(at(p) + 400)) for p in centres.values()]
    return geopandas.GeoDataFrame({"zone": list(centres)}, geometry=shapes, crs=CRS)


def rows(line, stops, times, headway, dwell=0.5, both=True):
    hops = [(a, b, time) for a, b, time in zip(stops, stops[1:], times)]
    hops += [(b, a, time) for a, b, time in hops] * both
    frame = pd.DataFrame(hops, columns=["from_station", "to_station", "time"])
    return frame.assign(line=line, headway=headway, dwell=dwell, direction=1)


def calls(line, stops, headway, name="", both=True, loop=False):
    frames = []
    for k, way in enumerate([stops, stops[::-1]][: 1 + both]):
        service = f"{name or line} {k}"
        frame = pd.DataFrame(
            {"service": service, "line": line, "sequence": range(1, len(way) + 1), "station": list(way)}
        )
        frames.append(frame.assign(headway=headway, next_service=[None] * (len(way) - 1) + [service if loop else None]))
    return pd.concat(frames, ignore_index=True)


def stacked(*frames):
    return pd.concat(frames, ignore_index=True)


def all_pairs(places, seed=1):
    pairs = pd.DataFrame([(a, b) for a in places for b in places if a != b], columns=["origin", "destination"])
    return pairs.assign(trips=np.random.default_rng(seed).integers(5, 50, len(pairs)).astype(float))


def town(services=True):
    """Red runs A-B-C-D and Blue E-B-F, three minutes a hop."""
    tables = {
        "stations": points(**PLACES),
        "lines": stacked(*(rows(line, stops, [3.0] * 3, headway) for line, (stops, headway) in RUNS.items())),
    }
    if services:
        tables["services"] = stacked(*(calls(line, stops, headway) for line, (stops, headway) in RUNS.items()))
    return tables
