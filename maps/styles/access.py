"""What each place reaches within the cutoff, in even steps from light to dark."""

from __future__ import annotations

import math

from qgis.core import QgsFillSymbol, QgsRuleBasedRenderer, QgsVectorLayer, QgsWkbTypes

from ...common.figures import round_down
from ...common.palette import PALE, RAMP
from ...host.compat import tr
from ..fields import Hints, largest, need_field, quoted
from ..symbols import Rule, legend_text, marker, note, ranges


def draw(layer: QgsVectorLayer, hints: Hints) -> None:
    field = need_field(layer, "opportunities")
    top = largest(layer, field) or 1.0
    step = max(round_down(top / 4), float(top >= 1))
    count = min(max(math.ceil(top / step), 2), len(RAMP))
    colours = [RAMP[round(k * (len(RAMP) - 1) / (count - 1))] for k in range(count)]
    bounds = [*(step * k for k in range(1, count)), None]
    title = tr("{0} within {1:g} min").format(hints.get("counted") or tr("places"), hints.get("cutoff", 0))
    root = Rule(None)
    root.appendChild(note(title))
    for entry in ranges(quoted(field), list(zip(bounds, colours)), "{:,.0f}" if step >= 1 else "{:g}"):
        colour = entry.colour if isinstance(entry.colour, str) else entry.colour.name()
        if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
            symbol = QgsFillSymbol.createSimple({"color": colour, "outline_color": PALE, "outline_width": "0.1"})
        else:
            symbol = marker(colour, 3 if layer.featureCount() < 1000 else 1.6)
        root.appendChild(Rule(symbol, filterExp=entry.filter, label=legend_text(entry.label)))
    layer.setRenderer(QgsRuleBasedRenderer(root))
