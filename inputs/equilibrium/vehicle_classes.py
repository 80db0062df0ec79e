"""The classes table: vehicles that share the congestion, and the demand of each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...common.errors import InputError
from ...common.wording import listing
from ...core.equilibrium.user import Vehicles
from ..assignment.study import Study
from ..columns import Columns, check_all, repeats
from ..demand.pairs import Pairs, pairs_of, read_trips, stack_pairs
from ..labels import Index, Labels


@dataclass
class VehicleClasses:
    names: list[str]
    vehicles: Vehicles
    pairs: Pairs  # a layer for each class
    listed: np.ndarray  # [pair, class] whether the demand has a row for it


def read_vehicle_classes(study: Study) -> VehicleClasses | None:
    """None without CLASSES."""
    run = study.run
    demand = run.table("demand")
    if not run.has("classes"):
        if len(set(demand.labels("class").texts)) > 2:
            run.warn(f'{demand.name}: the classes in "{demand.fields["class"]}" all count as cars. Give CLASSES.')
        return None
    columns = run.table("classes")
    if not len(columns):
        raise InputError(f"{columns.name} has no rows.")
    index, position = columns.indexed("class", filled=True)
    pce = columns.numbers("pce", empty=1.0)
    columns.fault(repeats(position), "class", "is repeated", "Keep one row for each.")
    columns.fault(pce == 0, "pce", "is 0", "Give a number above 0.")
    costs, flags = (_fields(columns, column, study.tables.columns) for column in ("cost_field", "allowed_field"))
    extra = np.array([study.tables.by_segment(partial(_extra, *own)) for own in zip(costs, flags)])
    check_all(columns, study.tables.columns)
    order = np.argsort(position)
    return VehicleClasses(index.texts, Vehicles(pce[order], extra[order]), *_demand(study, demand, index))


def _fields(columns: Columns, column: str, lines: Columns) -> list[str]:
    """[row] the column of ``lines`` that it names; empty for none."""
    names = columns.labels(column).text()
    keys = [name and f"{column}:{name}" for name in names]
    missing = np.array([bool(name) and not lines.find(key, name) for key, name in zip(keys, names)])
    cure = f"{lines.name} has: {listing(lines.table.frame.columns, most=40)}."
    columns.fault(missing, column, "is not a field of the lines", cure, show=True)
    return keys


def _extra(cost: str, allowed: str, lines: Columns) -> np.ndarray:
    return np.where(lines.flags(allowed, empty=True), lines.numbers(cost, empty=0.0), np.inf)


def _demand(study: Study, demand: Columns, classes: Index) -> tuple[Pairs, np.ndarray]:
    if not demand.has("class") and len(classes) > 1:
        raise InputError(demand.missing("class", "CLASSES"))
    own = classes.locate(demand.labels("class")) if demand.has("class") else np.zeros(len(demand), dtype=np.int64)
    demand.fault(own < 0, "class", "is not one of CLASSES", f"Use {listing(classes.texts, most=20)}.", show=True)
    origin, destination = (demand.labels(name, filled=True) for name in ("origin", "destination"))
    trips, places = read_trips(demand, study.run), study.tables.places.index

    def stacked(values: np.ndarray) -> Pairs:
        rows = (np.flatnonzero(own == k) for k in range(len(classes)))
        return stack_pairs([pairs_of(places, _some(origin, r), _some(destination, r), values[r]) for r in rows])

    return stacked(trips), stacked(np.ones(len(trips))).trips > 0


def _some(ids: Labels, rows: np.ndarray) -> Labels:
    return ids._replace(codes=ids.codes[rows])
