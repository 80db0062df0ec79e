"""Bands widen in steps as one zooms in. The legend has samples for each step, which hold at its scales."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsRuleBasedRenderer, QgsUnitTypes, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ..common.figures import round_down, round_values
from ..common.palette import SLATE
from ..host.compat import tr
from ..spec.algorithms.maps import MAX_WIDTH
from .symbols import line_symbol, note

_MAP_WIDTH = 250  # millimetres, on a usual screen or page
_ROOM = 3.5  # bands first widen when a typical segment is this many times as long as the widest band is wide
_STEP = 4  # each further step is this many times closer, and doubles the widths
_STEPS = 2
_NARROWEST = 2.2  # millimetres of the widest band, in the densest network
_LABEL_ROOM = 35  # millimetres of a typical segment, from which flows are labelled


def widest(layer: QgsVectorLayer, busiest: Sequence[Any]) -> float:
    """The millimetres of the widest band: fewer than usual where the ``busiest`` features are too short for it."""
    box, lengths = layer.extent(), [feature.geometry().length() for feature in busiest]
    if not lengths or not max(box.width(), box.height()) > 0:
        return float(MAX_WIDTH.default)
    room = statistics.median(lengths) * _MAP_WIDTH / max(box.width(), 1.4 * box.height())
    return float(min(max(round(room / 2.5, 1), _NARROWEST), MAX_WIDTH.default))


def close_ups(layer: QgsVectorLayer, features: Sequence[Any], max_width: float) -> tuple[float, float]:
    """The scales within which bands first widen, and are labelled; 0 if the size on the ground is not known."""
    lengths = [length for feature in features if (length := feature.geometry().length()) > 0]
    if not lengths or not layer.crs().isValid():
        return 0.0, 0.0
    box = layer.extent()
    unit = QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMillimeters)
    half, typical = max(box.width(), box.height()) * unit / _MAP_WIDTH / 2, statistics.median(lengths) * unit
    wider = min(half, typical / (_ROOM * max_width))
    return (round_down(wider), round(min(half, typical / _LABEL_ROOM))) if 1 <= wider < math.inf else (0.0, 0.0)


def factor(first: float) -> str:
    """An expression for how many times wider bands are than on the whole map."""
    cases = [f"WHEN @map_scale < {first / _STEP**k!r} THEN {2 ** (k + 1)}" for k in reversed(range(_STEPS))]
    return f"(CASE {' '.join(cases)} ELSE 1 END)" if first else "1"


def legend(title: str, top: float, max_width: float, first: float) -> list[QgsRuleBasedRenderer.Rule]:
    """QGIS draws no legend for data-defined widths. So these rules only show them, each at its step's scales."""
    limits = [0.0, *(first / _STEP**k for k in range(_STEPS) if first), 0.0]
    headings = title, tr("{0}, close up").format(title), tr("{0}, very close up").format(title)
    rules = []
    for k, (far, near) in enumerate(zip(limits, limits[1:])):
        step = [note(headings[k])]
        for flow, label in round_values(top if k < 2 else top / 2):
            step.append(note(label, line_symbol(QColor(SLATE), flow * 2**k * max_width / top, cap="flat")))
        for rule in step:
            rule.setMinimumScale(far)
            rule.setMaximumScale(near)
        rules += step
    return rules
