"""What the combined model starts from: zones, modes, how each network joins the zones, and each class's market."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.errors import InputError
from ...core.assignment.loader import Loader
from ...core.assignment.method import ALL_OR_NOTHING
from ...core.equilibrium.balancing import shortfall
from ...core.equilibrium.combined import Combined, Market
from ...core.equilibrium.delay import Delay
from ...core.equilibrium.user import Roads
from ...core.network.arrays import Demand
from ...core.network.costs import Weights, price
from ...core.network.graph import Graph, build_graph
from ..assignment.study import Study
from ..columns import listing
from ..labels import Index
from ..network.geometry import segment_lengths
from ..network.lines import NetworkTables, read_network
from ..run import Run
from .modes import Mode, Zones, read_modes, read_zones

MAX_CELLS = 100_000_000  # zones² × modes; each takes about 100 bytes


@dataclass
class Access:
    """How one network joins the zones. Matrices are [origin, destination], and NaN where it does not."""

    run: Run
    tables: NetworkTables
    graph: Graph
    station: np.ndarray  # [zone] or −1

    def __post_init__(self) -> None:
        served, count = self.station >= 0, self.graph.network.station_count
        i, j = np.nonzero(np.outer(served, served) & (self.station[:, None] != self.station))
        keys, self._pair = np.unique(self.station[i] * count + self.station[j], return_inverse=True)
        self.cell = i, j
        self.costs = price(self.graph, Weights())
        self.loader = self.with_demand(Demand(*np.divmod(keys, count), np.zeros((len(keys), 1))))
        self.time = self._least(self.costs.base)

    @cached_property
    def distance(self) -> np.ndarray:
        """Along the shortest route; NaN throughout if the lengths are not known."""
        lengths = segment_lengths(self.tables)
        return self.time * np.nan if np.isnan(lengths).any() else self._least(self.graph.on_arcs(lengths))

    def flows(self, trips: np.ndarray) -> np.ndarray:
        """[arc, layer] of trips [layer, origin, destination], on the least-cost routes."""
        layers = np.column_stack(
            [np.bincount(self._pair, layer[self.cell], len(self.loader.demand)).astype(float) for layer in trips]
        )
        return self.with_demand(self.loader.demand.with_trips(layers)).load([self.costs], self.run.part(1, 1)).flow

    def with_demand(self, demand: Demand) -> Loader:
        return Loader(self.graph, demand, ALL_OR_NOTHING, threads=self.run["threads"])

    def _least(self, cost: np.ndarray) -> np.ndarray:
        matrix = np.full((len(self.station),) * 2, np.nan)
        matrix[self.cell] = self.loader.least_costs(cost, self.run.part(0, 0))[self._pair]
        return matrix


@dataclass
class Region:
    classes: Index
    modes: list[Mode]
    zones: Zones
    ids: np.ndarray  # [zone]
    road: Access
    rail: Access | None
    markets: list[Market]  # [class]

    def problem(self, delay: Delay) -> Combined:
        road, node = self.road, self.zones.node
        origin, destination = np.nonzero(~np.isnan(road.time))
        demand = Demand(node[origin], node[destination], np.zeros((len(origin), 1)))
        roads = Roads(road.with_demand(demand), road.costs.base, delay, np.ones(road.graph.network.segment_count))
        return Combined(roads, (origin, destination), self.markets)


def read_region(study: Study) -> Region:
    run = study.run
    railways = read_network(run, "rail") if run.has("rail") else None
    classes, modes = read_modes(run.table("modes"))
    zones = read_zones(
        run.table("zones"), classes, study.tables.stations.index, railways.stations.index if railways else None, run
    )
    if len(zones.node) ** 2 * len(modes) > MAX_CELLS:
        raise InputError(
            f"{len(zones.node):,} zones and {len(modes)} modes are past the limit of {MAX_CELLS:,} for zones² × modes."
        )
    road = Access(run, study.tables, study.graph, zones.node)
    rail = None
    if railways:
        rail = Access(run, railways, build_graph(railways.network, run["transfer_time"]), zones.rail_station)
    if rail is None and not all(mode.on_road for mode in modes):
        run.warn(f"There is no RAIL network, so {listing(m.name for m in modes if not m.on_road)} has no trips.")
    ids = study.tables.stations.index.values[zones.node]
    markets = [_market(k, name, zones, ids, modes, road, rail) for k, name in enumerate(classes.texts)]
    if not all(market.has_objective for market in markets):
        why = "vehicles_per_trip differs between the road modes of a class, so the model has no objective"
        if run["method"] == "frank-wolfe":
            raise InputError(f"{why}, which frank-wolfe needs. Use evans.")
        run.info(f"{why}. It is solved as a fixed point; see RESIDUAL.")
    return Region(classes, modes, zones, ids, road, rail, markets)


def _market(
    group: int, name: str, zones: Zones, ids: np.ndarray, modes: list[Mode], road: Access, rail: Access | None
) -> Market:
    own = [mode for mode in modes if mode.group == group]
    fixed = np.full((len(own), *road.time.shape), -np.inf)
    for layer, mode in zip(fixed, own):
        access = road if mode.on_road else rail
        if access is not None:
            served = ~np.isnan(access.time)
            if mode.needs_distance and np.isnan(access.distance[served]).any():
                columns = access.tables.columns
                columns.numbers("length")  # names the rows, if there is such a column
                columns.check()
                raise InputError(columns.missing("length", f"the cost per km of {mode.name}"))
            xi = mode.xi(access.distance if mode.needs_distance else 0 * access.time)
            layer[served] = (xi if mode.on_road else xi - mode.theta * access.time)[served]
    productions, attractions = zones.productions[group], zones.attractions[group]
    open_ = (fixed > -np.inf).any(axis=0) & np.outer(productions > 0, attractions > 0)
    _check_margins(f"zones{name and ', class ' + name}", open_, productions, attractions, ids)
    on_road, vehicles = np.array([mode.on_road for mode in own]), np.array([mode.vehicles for mode in own])
    return Market(own[0].theta, productions, attractions, fixed, on_road, vehicles)


def _check_margins(
    where: str, open_: np.ndarray, productions: np.ndarray, attractions: np.ndarray, ids: np.ndarray
) -> None:
    cut_off = {
        "productions but reaches no other zone with attractions": (productions > 0) & ~open_.any(axis=1),
        "attractions but is reached from no other zone with productions": (attractions > 0) & ~open_.any(axis=0),
    }
    faults = [f"{where}: zone {listing(ids[mask])} has {what}." for what, mask in cut_off.items() if mask.any()]
    if faults:
        raise InputError(" ".join(faults) + " Check the links and their directions.")
    # The usual case needs no maximum flow: only trips within a zone are ruled out, and no zone is too large.
    complete = (open_ | np.eye(len(ids), dtype=bool))[np.ix_(productions > 0, attractions > 0)].all()
    if complete and (productions + attractions <= productions.sum()).all():
        return
    origins, destinations = shortfall(open_, productions, attractions)
    if len(origins):
        raise InputError(
            f"{where}: the margins cannot be met. Zone {listing(ids[origins], most=10)} produces "
            f"{productions[origins].sum():,.10g} trips, but the other zones within reach "
            f"({listing(ids[destinations], most=10)}) "
            f"attract only {attractions[destinations].sum():,.10g}. Trips within a zone are left out."
        )
