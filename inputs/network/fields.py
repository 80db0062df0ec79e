"""Numeric fields of the lines and turns that a cost model or a skim names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.arrays import Network
from ...core.network.costs import FIELD
from ..columns import Columns, listing
from .lines import NetworkTables


def with_fields(tables: NetworkTables, askers: Mapping[str, str], feedback: Feedback) -> Network:
    """The network with some fields. ``askers`` gives for each name what asked for it, in case it is missing."""
    network, turns = tables.network, tables.turns
    on_lines, on_turns = {}, {}
    for name, asker in askers.items():
        read = partial(_numbers, column=FIELD + name, feedback=feedback)
        if tables.columns.find(FIELD + name, name):
            on_lines[name] = tables.by_segment(read)
        if turns and turns.columns.find(FIELD + name, name):
            on_turns[name] = read(turns.columns)[turns.row]
        if name not in on_lines and name not in on_turns:
            looked = [tables.columns, *([turns.columns] if turns else [])]
            found = " ".join(f"{c.name} has: {listing(c.table.frame.columns, most=40)}." for c in looked)
            raise InputError(f'{asker} names the field "{name}", which is not there. {found}')
    return replace(network, fields=on_lines, turns=network.turns and replace(network.turns, fields=on_turns))


def _numbers(columns: Columns, column: str, feedback: Feedback) -> np.ndarray:
    values = columns.numbers(column, empty=np.nan, signed=True)
    columns.check()
    columns.warn(feedback, np.isnan(values), column, "is empty", "They count as 0.")
    return np.nan_to_num(values)
