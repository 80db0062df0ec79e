"""What every assignment starts from: the network, its graph, the demand and the weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Callable

import numpy as np

from ...common.errors import InputError, LogitflowError
from ...core import jit
from ...core.assignment.loader import Loader
from ...core.assignment.method import Method
from ...core.network.arrays import Demand, Network
from ...core.network.costs import FIELD, Costs, Weights, price
from ...core.network.graph import Graph, build_graph
from ...spec.loadings import LOADINGS
from ..demand.matrix import demand_table
from ..demand.pairs import Pairs, read_pairs
from ..network.centroids import warn_of_connectors_in_lines
from ..network.fields import with_fields
from ..network.geometry import segment_lengths
from ..network.lines import NetworkTables, read_network
from ..run import Run
from .cost_model import read_classes, warn_of_missing_loads

_TO_USE_SERVICES = "To use them, set LOADING to strategies."


@dataclass
class Study:
    run: Run
    tables: NetworkTables
    classes: list[Weights]
    selected: np.ndarray | None  # [segment]
    platforms: bool = False  # whether riders choose platforms rather than lines
    loading: str = ""

    @classmethod
    def read(cls, run: Run, loading: str = "", *, needs_loads: bool = True, fields: Sequence[str] = ()) -> Study:
        """``loading`` is by default the run's LOADING. ``needs_loads`` is False where the run works out its own.

        ``fields`` are read beside those of the cost model and the skims.
        """
        if not jit.COMPILED:
            run.info(jit.SLOW_PATH_ADVICE)
        loading = loading or run.get("loading", "")
        declared = LOADINGS.get(loading)
        platforms = declared is not None and declared.platforms
        tables = read_network(run, services=platforms)
        warn_of_connectors_in_lines(tables, run)
        if run.has("services") and not platforms:
            run.warn(f"The services are not used, since under {loading} riders choose a line. {_TO_USE_SERVICES}")
        classes = read_classes(run, tables, platforms)
        if needs_loads:
            warn_of_missing_loads(classes, tables, run)
        askers = {term[len(FIELD) :]: "The cost model" for weights in classes for term in weights.field_terms}
        askers.update({**dict.fromkeys(fields, "ATTRIBUTES"), **dict.fromkeys(_skim_fields(run), "SKIM_FIELDS")})
        tables.network = with_fields(tables, askers, run)
        return cls(run, tables, classes, tables.select(run.get("select_links")), platforms, loading)

    @property
    def builder(self) -> Callable[[Network], Graph]:
        """What makes a network's graph, with the run's settings."""
        apart = any(term == "transfer" for weights in self.classes for term, _ in weights.by_line)
        walk = self.run.get("transfer_time", 0.0)
        return partial(build_graph, transfer_time=walk, platforms=self.platforms, lines_apart=apart)

    @cached_property
    def graph(self) -> Graph:
        return self.builder(self.tables.network)

    @cached_property
    def pairs(self) -> Pairs:
        return read_pairs(demand_table(self.run), self.tables.places.index, self.run)

    @cached_property
    def costs(self) -> list[Costs]:
        return self.checked([price(self.graph, weights) for weights in self.classes])

    def checked(self, classes: list[Costs]) -> list[Costs]:
        for costs in classes:
            if costs.base.min(initial=0.0) < 0:
                rows = np.bincount(self.tables.row, self.graph.on_segments(costs.base < 0), len(self.tables.columns))
                raise InputError(
                    f"{self.tables.columns.name}: the field terms of the cost model make the cost negative in "
                    f"{self.tables.columns.rows(rows > 0)}. No cost may be below 0: correct the fields or their values."
                )
        return classes

    @cached_property
    def summed(self) -> dict[str, np.ndarray]:
        """[arc] by name, what skims add up beside the minutes and transfers. An unknown length is NaN."""
        try:
            lengths = segment_lengths(self.tables)
        except LogitflowError as error:  # nobody asked for them
            self.run.warn(f"The skims have no lengths. {error}")
            lengths = np.full(self.tables.network.segment_count, np.nan)
        fields = {name: self.graph.field_values(name) for name in _skim_fields(self.run)}
        return {"length": self.graph.on_arcs(lengths), **{FIELD + name: values for name, values in fields.items()}}

    @cached_property
    def measures(self) -> np.ndarray:
        return self.graph.measures(list(self.summed.values()))

    def loader(self, method: str, demand: Demand | None = None) -> Loader:
        """With those of the method's settings that the run has."""
        names = ("extension", "tolerance", "variance", "draws", "seed")
        settings = {key: self.run[key] for key in names if self.run.has(key)}
        chosen = Method(method, self.run.get("relative_theta", False), **settings)
        demand = self.pairs.demand if demand is None else demand
        offset = self.run.get("crowding_offset", 10.0)
        return Loader(self.graph, demand, chosen, offset, self.run.get("threads", 0))


def _skim_fields(run: Run) -> list[str]:
    return list(map(str, run.get("skim_fields", ())))
