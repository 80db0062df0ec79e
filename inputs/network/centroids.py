"""Rows of the lines table that seem to be connectors, which would be ridden as lines of their own."""

from __future__ import annotations

import re

import numpy as np

from ...common.feedback import Feedback
from ...spec.schema import plain_name
from .lines import NetworkTables

_WORDS = re.compile(r"(centroid|zone|taz|conn(ectors?)?|access|egress|walk(ing)?|foot|dummy|links?)*\d*")
CURE = (
    "As a line, each adds a transfer to the trip. Move them into a table of zone, station and time, and give that as "
    "CONNECTORS; or run Connect zones."
)


def seeming_connectors(tables: NetworkTables) -> np.ndarray:
    """[segment] whether its line does nothing but hang places on other lines, and does not look like a service.

    Without lines there are no transfers, and connectors do no harm.
    """
    net = tables.network
    if net.line_count < 2:
        return np.zeros(net.segment_count, dtype=bool)

    def per_line(segments: np.ndarray) -> np.ndarray:
        return np.bincount(net.line[segments], minlength=net.line_count)

    def distinct(*keys: np.ndarray) -> np.ndarray:
        combined = (keys[0] * net.station_count + keys[1]) * net.line_count + keys[2]
        return np.bincount(np.unique(combined) % net.line_count, minlength=net.line_count)

    names = [plain_name(text) for text in tables.lines.texts]
    named = np.array([not name.isdigit() and bool(_WORDS.fullmatch(name)) for name in names])
    untimed, at_centroid = per_line(net.headway > 0) == 0, ~net.through[net.tail] | ~net.through[net.head]
    marked = per_line(~at_centroid) == 0
    suspect = named | marked
    if untimed.all():  # a line in several pieces has at least two more stations than stretches
        stretches = distinct(np.minimum(net.tail, net.head), np.maximum(net.tail, net.head), net.line)
        ends = np.concatenate([net.tail, net.head])
        suspect |= distinct(ends, 0 * ends, np.tile(net.line, 2)) > stretches + 1
    else:
        suspect |= untimed
    real = np.zeros(net.station_count, dtype=bool)
    real[net.tail[~suspect[net.line]]] = real[net.head[~suspect[net.line]]] = True
    found = (suspect & (per_line(real[net.tail] == real[net.head]) == 0))[net.line]
    zones = np.unique(np.where(real[net.tail], net.head, net.tail)[found])
    return found if len(zones) > 1 else found & (marked | (named & untimed))[net.line]  # one may be a shuttle's end


def warn_of_connectors_in_lines(tables: NetworkTables, feedback: Feedback) -> None:
    rows = tables.by_row(seeming_connectors(tables)) > 0
    if rows.any():
        feedback.warn(f"{tables.columns.name}: there seem to be connectors in {tables.columns.rows(rows)}. {CURE}")
