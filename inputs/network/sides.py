"""Fields of the lines table that differ by direction, such as time_ab and time_ba."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from typing import Callable

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...spec.schema import SIDES, plain_name, side_of
from ..columns import Columns
from ..labels import Labels


def pair_of(field: str, fields: Iterable[str]) -> tuple[str, str] | None:
    """The _ab and _ba fields, if ``field`` is one of such a pair."""
    name, fields = plain_name(field), list(fields)
    for stem in (name[:-2] * name.endswith(SIDES), name[2:] * name.startswith(SIDES)):
        ahead, back = (side_of(stem, side, fields) for side in SIDES)
        if stem and ahead and back and field in (ahead, back):
            return ahead, back
    return None


def _plain(pair: tuple[str, str], fields: list[str]) -> str | None:
    """The field without a side, such as capacity, which fills the gaps of its pair."""
    return next((field for field in fields for side in SIDES if side_of(field, side, pair)), None)


def sided_fields(columns: Columns) -> dict[str, tuple[str, str]]:
    """By column, its field for each direction. Beside capacity_ba alone, capacity is the first."""
    fields, pairs = list(columns.table.frame.columns), {}
    one_sided = {column.name for column in columns.parameter.schema.columns if not column.two_sided}
    for column, field in columns.fields.items():
        beside = [side_of(field, side, fields) for side in SIDES]
        pair = pair_of(field, fields) or (beside[0] or field, beside[1] or field)
        if column not in one_sided and pair[0] != pair[1] and not all(beside):
            pairs[column] = pair
    return pairs


def by_segment(
    columns: Columns, row: np.ndarray, backward: np.ndarray, read: Callable[[Columns], np.ndarray]
) -> np.ndarray:
    """[..., segment] what ``read`` gives by row, from the fields of each segment's direction.

    It sees only the rows that run that way, so a one-way row may leave the other field empty.
    """
    pairs = sided_fields(columns)
    if not pairs:
        return read(columns)[..., row]
    parts, segments = [], []
    for side in range(len(SIDES)):
        own = np.flatnonzero(backward == side)
        segments.append(own[np.argsort(row[own])])
        view = copy(columns)  # it shares the list of faults
        view.table = columns.table.take(row[segments[-1]])
        view.fields = {**columns.fields, **{column: pair[side] for column, pair in pairs.items()}}
        for column, pair in pairs.items():
            plain, cells, frame = _plain(pair, list(view.table.frame.columns)), view.cells(column), view.table.frame
            if plain:
                frame[pair[side]] = cells.astype(object).mask(Labels.of(cells).blank, frame[plain].astype(object))
        parts.append(read(view))
    return np.concatenate(parts, axis=-1)[..., np.argsort(np.concatenate(segments))]


def warn_of_sides(columns: Columns, two_way: np.ndarray, feedback: Feedback) -> None:
    """Say which pairs are used, and warn where a value for one direction is taken for both or passed over."""
    fields, pairs = list(columns.table.frame.columns), sided_fields(columns)
    if pairs:
        feedback.info(f"{columns.name}: by direction, {', '.join(' and '.join(pair) for pair in pairs.values())}.")
    for column in columns.parameter.schema.columns:
        field = columns.fields.get(column.name)
        if field is None or column.name in pairs or not two_way.any():
            continue
        stems = (column.name, *column.aliases) if column.two_sided else ()
        sided = [found for stem in stems for side in SIDES for found in [side_of(stem, side, fields)] if found]
        if field in sided or (column.name == "count" and pair_of(field, fields)):
            problem = "is for one direction, but is taken for both"
            cure = "Give their sum." if column.name == "count" else "Add the field for the other direction."
            feedback.warn(columns.describe(two_way, column.name, problem, cure))
        elif sided:
            parameter = columns.parameter.field_name(column)
            feedback.warn(f'{columns.name}: "{field}" is used both ways, not "{sided[0]}". Choose with {parameter}.')


def turned(frame: pd.DataFrame, backward: np.ndarray) -> pd.DataFrame:
    """With the fields of each pair exchanged in the rows that are turned round."""
    pairs = {pair_of(field, frame.columns) for field in frame.columns}
    exchanged = {a: frame[a].mask(backward, frame[b]) for pair in pairs if pair for a, b in (pair, pair[::-1])}
    for field in frame.columns:  # capacity beside capacity_ba alone
        ahead, back = (side_of(field, side, frame.columns) for side in SIDES)
        if back and not ahead:
            filled = backward & ~Labels.of(frame[back]).blank
            exchanged.update({a: frame[a].mask(filled, frame[b]) for a, b in ((field, back), (back, field))})
    return frame.assign(**exchanged)
