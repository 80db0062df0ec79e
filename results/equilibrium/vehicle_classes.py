"""The outputs of a user equilibrium with classes: all vehicles together, and a column or a row for each class."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Callable

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.figures import measure, whole
from ...core.assignment.method import Loaded
from ...formats.table import Table
from ...inputs.assignment.study import Study
from ...inputs.demand.pairs import ASSIGNED
from ...inputs.equilibrium.vehicle_classes import VehicleClasses
from ..assignment.batch import flow_columns
from ..assignment.flows import Assignment
from ..report.page import section, table


class AllClasses(Assignment):
    """``loaded`` has each class's loading, in which its own layer is filled."""

    def __init__(
        self,
        study: Study,
        classes: VehicleClasses,
        loaded: list[Loaded],
        cost: np.ndarray,
        extra: dict[str, np.ndarray],
    ) -> None:
        self.classes = classes
        self.parts = [Assignment(study, classes.pairs, own, cost, layer) for layer, own in enumerate(loaded)]
        self.columns = flow_columns(classes.names, taken=extra)
        flows = [part.flow for part in self.parts]
        extra = {**extra, "pce_flow": classes.vehicles.pce @ np.array(flows), **dict(zip(self.columns, flows))}
        summed = (sum(own[kind][:, [layer]] for layer, own in enumerate(loaded)) for kind in range(3))
        pairs = replace(classes.pairs, trips=classes.pairs.trips.sum(axis=1, keepdims=True))
        super().__init__(study, pairs, Loaded._make([*summed, loaded[0].skims]), cost, extra=extra)

    @cached_property
    def totals(self) -> np.ndarray:
        return np.sum([part.totals for part in self.parts], axis=0)

    @property
    def mean_time(self) -> float:
        minutes = sum(part.mean_time * part.totals[ASSIGNED] for part in self.parts if part.totals[ASSIGNED])
        return float(minutes / self.totals[ASSIGNED])

    @cached_property
    def at_stations(self) -> dict[str, np.ndarray]:
        parts = [part.at_stations for part in self.parts]
        return {name: np.sum([part[name] for part in parts], axis=0) for name in parts[0]}

    @property
    def selected_trips(self) -> np.ndarray:
        return np.nansum([part.selected_trips for part in self.parts], axis=0)

    def check(self, name: str) -> None:
        """A class that is wholly cut off does not stop the others."""
        for own, part in zip(self.classes.names, self.parts):
            try:
                if part.totals.any():
                    part.check(f"{name}, class {own}")
            except InputError as error:
                if not self.totals[ASSIGNED]:
                    raise
                self.study.run.warn(f"{error} Check too which links are open to it.")
        if not self.totals.any():
            super().check(name)

    def turn_flows(self) -> Table:
        table = super().turn_flows()
        for column, part in zip(self.columns, self.parts):
            table.frame[column] = part.turn_flows().frame["flow"] if len(table) else 0.0
        return table

    def skims(self) -> Table:
        return self._stacked(lambda part: part.skims().take(self.classes.listed[:, part.layer]))

    def unassigned(self) -> Table:
        return self._stacked(Assignment.unassigned)

    def section(self) -> str:
        """Of the report."""
        rows = [
            (name, pce, whole(part.totals[1:].sum()), measure(part.mean_time) if trips else None, whole(trips))
            for name, pce, part in zip(self.classes.names, self.classes.vehicles.pce, self.parts)
            for trips in [part.totals[ASSIGNED]]
        ]
        return section(
            "Classes", table(("Class", "PCE", "Not assigned", "Mean minutes", "Trips assigned"), rows, bars=4)
        )

    def _stacked(self, table_of: Callable[[Assignment], Table]) -> Table:
        tables = [table_of(part) for part in self.parts]
        frame = pd.concat([own.frame for own in tables], ignore_index=True)
        frame.insert(2, "class", np.repeat(np.array(self.classes.names, dtype=object), list(map(len, tables))))
        return Table(frame, name=tables[0].name)
