"""What a network takes to run: the vehicles and vehicle-km of each line, and how many more a scenario needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from ...common.errors import LogitflowError
from ...core.network.arrays import NONE, Network, Services
from ...core.network.topology.segments import Moves
from ...inputs.assignment.study import Study
from ...inputs.network.geometry import segment_lengths
from ...inputs.network.lines import NetworkTables
from ...inputs.network.services import Calls
from ...inputs.scenario.scheme import Scenario

_ROUNDING = 1e-9


def line_supply(study: Study, tables: NetworkTables) -> pd.DataFrame:
    """Indexed by line: vehicles, and vehicle_km an hour, which are NaN unless known for the whole line.

    ``tables`` are the study's with their services. Each figure also has known_, the sum over the segments where it is
    known, and unknown_, a size of the others that tells whether a scenario has changed them.
    """
    network = tables.network
    trains, busy = _by_own_headways(network)
    if network.services is not None:
        hops, segment = network.services.hops, network.services.segment
        each = 1 / _hop_headways(tables)
        summed = (np.bincount(segment, v, network.segment_count) for v in (each, each * _minutes(hops)))
        idle = ~network.on_track(np.bincount(segment, minlength=network.segment_count) > 0) & (not study.platforms)
        trains, busy = (np.where(idle, own, served) for own, served in zip((trains, busy), summed))
    try:
        km = np.where(trains == 0, 0.0, 60 * trains * segment_lengths(tables))
    except LogitflowError as error:
        study.run.warn(f"There are no vehicle-km. {error}")
        km = np.full(len(trains), np.nan)
    columns = {"vehicles": busy * (1 + study.run["layover"]), "vehicle_km": km}
    for name, size in (("vehicles", network.time + 1), ("vehicle_km", np.nan_to_num(trains, nan=1.0))):
        columns[f"known_{name}"] = np.nan_to_num(columns[name])
        columns[f"unknown_{name}"] = size * np.isnan(columns[name])
    count = network.line_count
    sums = {name: np.bincount(network.line, values, count)[:count] for name, values in columns.items()}
    return pd.DataFrame(sums, index=pd.Index(tables.lines.texts, dtype=object))


def _by_own_headways(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """[segment] trains a minute, and those times their minutes; NaN without a headway. A track counts once."""
    headway = network.train_headway if network.services is None else network.headway
    trains = np.where(network.twin, 0.0, 1 / np.where(headway > 0, headway, np.nan))
    return trains, trains * _minutes(network)


def _minutes(net: Network) -> np.ndarray:
    """[segment] its run, and the dwell before it unless vehicles start there."""
    if not net.dwell.any():
        return net.time
    moves = Moves(net, np.arange(net.segment_count))
    position, f = moves.at(net.tail, net.head[moves.usable])
    through = moves.seated(moves.usable[position], f, np.full(len(f), NONE))
    return net.time + net.dwell * (np.bincount(f, through, net.segment_count) > 0)


def _hop_headways(tables: NetworkTables) -> np.ndarray:
    """[hop] NaN if its service has none. Vehicles also run where nobody may board, and no headway is given."""
    calls = cast(Calls, tables.calls)
    headway, service = cast(Services, tables.network.services).hops.headway, calls.service[calls.leaving != NONE]
    known = pd.Series(np.where(headway > 0, headway, np.nan)).groupby(service)
    return known.ffill().fillna(known.bfill()).to_numpy()


@dataclass
class Price:
    scenario: Scenario

    @cached_property
    def sides(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`line_supply` before and after, for the lines of either."""
        draft, study = self.scenario.draft, self.scenario.study
        after = line_supply(study, study.tables if study.platforms or not draft.has("services") else draft.tables)
        before = line_supply(draft.base, draft.before)
        lines = before.index.append(after.index).unique()
        return before.reindex(lines, fill_value=0.0), after.reindex(lines, fill_value=0.0)

    def change(self, column: str) -> pd.Series:
        """By line. It is known unless the scenario changes a part that is not."""
        more = self.sides[1] - self.sides[0]
        change = more[f"known_{column}"].where(more[f"unknown_{column}"].abs() < _ROUNDING)
        return change.mask(change.abs() < _ROUNDING, 0.0)

    def increase(self, column: str) -> float:
        """NaN in a network without lines."""
        return float(self.change(column).sum(skipna=False, min_count=1))
