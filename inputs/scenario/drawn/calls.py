"""Putting more calls into the services that a network has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...network.services import Calls
from ..sheet import Sheet


class NewCall(NamedTuple):
    beside: int  # an old call, whose other fields it takes
    step: int  # how many calls after that one it comes; negative for before
    values: dict[str, Any]


def set_calls(sheet: Sheet, rows: Any, **values: Any) -> None:
    """A column that the table lacks is left out, since the lines then tell."""
    sheet.set(rows, **{column: value for column, value in values.items() if sheet.columns.has(column)})


def insert_calls(sheet: Sheet, calls: Calls, new: Sequence[NewCall]) -> None:
    """The services that gain calls are numbered anew. ``calls`` no longer fits the table afterwards."""
    if not new:
        return
    beside, step = np.array([call[:2] for call in new]).T
    rows = sheet.add({}, like=calls.row[beside])
    values = pd.DataFrame([call.values for call in new])
    set_calls(sheet, rows, **{column: cells.to_numpy() for column, cells in values.items()})
    old = np.flatnonzero(pd.Series(calls.service).isin(calls.service[beside]))
    call, steps, changed = np.append(old, beside), np.append(0 * old, step), np.append(calls.row[old], rows)
    order = np.lexsort((steps, call))
    sheet.set(changed[order], sequence=pd.Series(order).groupby(calls.service[call[order]]).cumcount().to_numpy() + 1)
    place = np.append(np.arange(rows[0]), calls.row[beside])
    sheet.take(np.lexsort((np.append(np.zeros(rows[0]), step), place)))
