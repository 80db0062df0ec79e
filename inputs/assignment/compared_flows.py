"""Flows and their reference, matched segment by segment."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ..columns import Columns, check_all, counted, listing
from ..labels import Index
from ..network.counts import without_repeats
from ..network.lines import BOTH_WAYS, stated_directions
from ..network.tracks import flow_tracks
from ..run import Run


@dataclass
class Side:
    """One of the two tables. Rows that are compared with each other share a key."""

    columns: Columns
    field: str  # the one that holds its values
    key: np.ndarray  # [row]
    first: np.ndarray  # [key] its first row that has a value, or -1
    total: np.ndarray  # [key] the sum of its values

    @property
    def title(self) -> str:
        return f'"{self.field}" of {self.columns.table.name or self.columns.name}'

    def rows(self, keys: np.ndarray) -> np.ndarray:
        """The first row of each key where ``keys`` is true, in the table's order."""
        return np.sort(self.first[keys & (self.first >= 0)])


def read_sides(run: Run) -> tuple[Side, Side]:
    """The flows and the reference. Without a reference table, that is another field of the flows."""
    flows = run.table("flows")
    if run.has("reference"):
        reference = run.table("reference")
        keys = _keys(flows, reference, run)
    else:
        reference = run.read(
            "reference", replace(flows.table, frame=flows.table.frame.drop(columns=flows.fields["flow"]))
        )
        keys = (np.arange(len(flows)),) * 2
    size = max(key.max(initial=0) for key in keys) + 1
    same_track = np.arange(size)
    same_track[keys[0]] = keys[0][flow_tracks(flows)]
    flow = flows.numbers("flow", empty=np.nan, signed=True)
    values = reference.numbers("reference", empty=np.nan, signed=True)
    if holds_counts(reference):
        values = without_repeats(reference, "reference", values, flow_tracks(reference), run)
    mine = _side(flows, "flow", flow, same_track[keys[0]], size)
    theirs = _side(reference, "reference", values, same_track[keys[1]], size)
    check_all(flows, reference)
    run.info(f"Comparing {mine.title} with {theirs.title}.")
    if not len(mine.rows(theirs.first >= 0)):
        raise InputError(
            f"No segment of {flows.name} matches one of {reference.name} that has a value. Check "
            f'"{theirs.field}", and that both use the same station ids or link_ids.'
        )
    extra, missing = len(mine.rows(theirs.first < 0)), len(theirs.rows(mine.first < 0))
    if extra or missing:
        (run.warn if missing else run.info)(
            f"{counted(extra, 'segment')} of the flows and {missing:,} of the reference have no match. "
            "The UNMATCHED output shows them."
        )
    return mine, theirs


def holds_counts(reference: Columns) -> bool:
    """Rather than the flows of another run, whose total may well differ, and in which each row has its own."""
    field = reference.fields["reference"].lower()
    return "flow" not in field or "count" in field or "obs" in field


def _side(columns: Columns, name: str, values: np.ndarray, key: np.ndarray, size: int) -> Side:
    rows = np.flatnonzero(~np.isnan(values))
    first = np.full(size, -1)
    first[key[rows[::-1]]] = rows[::-1]
    return Side(columns, columns.fields[name], key, first, np.bincount(key[rows], values[rows], size).astype(float))


def _keys(flows: Columns, reference: Columns, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """[row] for each side, a number that rows to be compared have in common."""

    def shared(*names: str) -> bool:
        return all(
            side.has(name) and not side.labels(name).blank.all() for side in (flows, reference) for name in names
        )

    def codes(*names: str) -> list[np.ndarray]:
        """The columns as numbers, the flows' rows and then the reference's."""
        own = Index(text for name in names for text in flows.labels(name).texts)
        foreign = Index(text for name in names for text in reference.labels(name).texts)
        found = []
        for name in names:
            theirs = own.locate(reference.labels(name))
            theirs = np.where(theirs < 0, len(own) + foreign.locate(reference.labels(name)), theirs)
            found.append(np.concatenate([own.locate(flows.labels(name)), theirs]))
        return found

    def numbered(*parts: np.ndarray) -> np.ndarray:
        return np.unique(np.column_stack(parts), axis=0, return_inverse=True)[1].ravel()

    mine = len(flows)
    if shared("from_station", "to_station"):
        start, end = codes("from_station", "to_station")
        line = codes("line")[0] if shared("line") else np.zeros_like(start)
        direction = np.concatenate([np.ones(mine, dtype=np.int64), stated_directions(reference)])
        track = numbered(np.minimum(start, end), np.maximum(start, end), line)
        way = np.where(
            np.isin(track, track[direction == BOTH_WAYS]), 0, np.where(direction < 0, -1, 1) * np.sign(end - start)
        )
        key = numbered(track, way)
        if shared("link_id"):  # parallel segments, where both sides have them
            parallel = np.all(
                [np.bincount(part, minlength=len(key))[key] > 1 for part in (key[:mine], key[mine:])], axis=0
            )
            key = numbered(key, np.where(parallel, codes("link_id")[0], -1))
        run.info("Segments are matched by their stations" + (" and line." if shared("line") else "."))
    elif shared("link_id") and reference.fields["link_id"].lower() != "fid":
        key = codes("link_id")[0]
        run.info("Segments are matched by link_id, so a two-way link is the sum of its directions.")
    else:
        raise InputError(
            "To be matched, both tables need from_station and to_station, or link_id. "
            + " ".join(f"{side.name} has: {listing(side.table.frame.columns, most=30)}." for side in (flows, reference))
        )
    return key[:mine], key[mine:]
