"""Synthetic towns for the forecasts, whose trips come from a rule that is not the model's."""

from dataclasses import dataclass, replace

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

import logitflow

CRS = 32631
_CENTRE = np.array([500_000.0, 5_000_000.0])


@dataclass(frozen=True)
class Town:
    """Positions are in units of the stops' spacing, from the centre."""

    km: float  # from one stop to the next
    speed: float
    access: tuple[float, float]  # minutes for a km to the station, at home and at work
    cells: np.ndarray  # [zone, 2]
    people: np.ndarray
    jobs: np.ndarray
    routes: dict  # by name, its stops' positions and its headway

    def plus(self, name, stops, headway=6.0):
        return replace(self, routes={**self.routes, name: (stops, headway)})

    def metres(self, xy):
        return _CENTRE + 1000 * self.km * np.asarray(xy, dtype=float)

    @property
    def stops(self):
        return {stop_id(xy): xy for stops, _ in self.routes.values() for xy in stops}

    @property
    def network(self):
        rows = [
            (stop_id(a), stop_id(b), name, 60 * self.km * np.hypot(*np.subtract(a, b)) / self.speed, headway)
            for name, (stops, headway) in self.routes.items()
            for a, b in zip(stops, stops[1:])
        ]
        points = shapely.points(self.metres(list(self.stops.values())))
        return {
            "stations": geopandas.GeoDataFrame({"station_id": list(self.stops)}, geometry=points, crs=CRS),
            "lines": pd.DataFrame(rows, columns=["from_station", "to_station", "line", "time", "headway"]),
        }

    @property
    def scenario(self):
        return {f"scenario_{name}": table for name, table in self.network.items()}

    @property
    def zones(self):
        squares = shapely.box(*self.metres(self.cells - 0.5).T, *self.metres(self.cells + 0.5).T)
        columns = {"zone": np.arange(1, len(squares) + 1), "people": self.people, "jobs": self.jobs}
        return geopandas.GeoDataFrame(columns, geometry=squares, crs=CRS)

    def today(self, known, from_home=0.5):
        """A forecast's parameters, with today's trips known between "stations" or "zones", as "counts" or a "total"."""
        trips = self.trips(from_home, "zones" if known == "zones" else "stations")
        counts = trips.groupby("origin").trips.sum().rename_axis("station_id").reset_index(name="entries")
        given = {"counts": {"station_counts": counts}, "total": {"total_trips": trips.trips.sum()}}
        return {**self.network, "zones": self.zones, **given.get(known, {"demand": trips})}

    def trips(self, from_home=0.5, between="stations"):
        """Everyone takes the quickest way from door to door, and trips fall by 4% for each of its minutes."""
        ids, count, (km, ride) = list(self.stops), len(self.stops), self._legs()
        onward = ride[None] + self.access[1] * km[:, None, :]  # [work, first station, last station]
        minutes = self.access[0] * km[:, None, :] + onward.min(axis=2)[None]  # [home, work, first station]
        start = minutes.argmin(axis=2)
        end = onward.argmin(axis=2)[np.arange(len(km))[None], start]
        apart = 1 - np.exp(-((cdist(self.cells, self.cells) / 3) ** 2))  # short trips are walked
        trips = np.outer(self.people, self.jobs / self.jobs.sum()) * apart * np.exp(-0.04 * minutes.min(axis=2))
        if between == "stations":
            trips = np.bincount((start * count + end).ravel(), trips.ravel(), count**2).reshape(count, count)
        else:
            ids = np.arange(1, len(trips) + 1)
        return _listed(ids, from_home * trips + (1 - from_home) * trips.T)

    def trips_by_catchment(self):
        """Another rule: stations share the people and jobs around them by distance alone, with gravity between."""
        (km, ride), reached = self._legs(), []
        for amounts, minutes in zip((self.people, self.jobs / self.jobs.sum()), self.access):
            pull = np.exp(-0.04 * minutes * km / 0.3)
            reached.append((amounts * pull.sum(axis=1) ** (0.3 - 1)) @ pull)
        trips = np.outer(*reached) * np.minimum(ride / 20, 1e3) * np.exp(-0.05 * ride)
        return _listed(list(self.stops), (trips + trips.T) / 2)

    def _legs(self):
        """The km from each zone to each stop, and the minutes between stops."""
        ids, skim = list(self.stops), logitflow.skim(**self.network, loading="optimal-strategies").output
        ride = skim.pivot(index="origin", columns="destination", values="least_cost").loc[ids, ids].fillna(np.inf)
        return self.km * np.hypot(cdist(self.cells, list(self.stops.values())), 0.4), ride.to_numpy()


def _listed(ids, trips):
    origin, destination = np.nonzero(trips)
    ends = {"origin": np.array(ids)[origin], "destination": np.array(ids)[destination]}
    return pd.DataFrame({**ends, "trips": trips[origin, destination]})


def stop_id(xy):
    return "{:+g}{:+g}".format(*xy).replace("+", "p").replace("-", "m")


def town(seed, kind="rail"):
    """A railway that people drive to, or buses that they walk to. No line serves the north-east."""
    random, span = np.random.default_rng(seed), range(-5, 6)
    cells = np.array([(x, y) for x in span for y in span]) + random.uniform(-0.1, 0.1, (len(span) ** 2, 2))
    out = np.hypot(*cells.T)
    people = np.round(1500 * np.exp(-out / 9) * random.lognormal(0, 0.4, len(out)))
    jobs = np.round((6000 * np.exp(-out / 1.2) + 200) * random.lognormal(0, 0.4, len(out)))
    routes = {
        "Across": ([(x, 0) for x in span], 6.0),
        "Up": ([(0, y) for y in span], 8.0),
        "Slant": ([(-k, -k) for k in range(5)], 10.0),
    }
    if kind == "rail":
        return Town(2.5, 50.0, (4.0, 14.0), cells, people, jobs, routes)
    routes.update(West=([(-3, y) for y in span], 12.0), South=([(x, -3) for x in span], 12.0))
    return Town(0.4, 16.0, (30.0, 30.0), cells, people, jobs, routes)


NORTH_EAST = [(k, k) for k in range(5)]
