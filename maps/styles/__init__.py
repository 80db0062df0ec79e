"""The map style of each kind of output: a function of the layer and its hints, and an entry in `STYLES`."""

from __future__ import annotations

import json
from typing import Callable

from qgis.core import QgsMapLayerStyle, QgsVectorLayer

from ...host.compat import tr
from ..fields import Hints
from ..stored import store_style
from . import access, connectors, difference, flow, network, problems, routes, scenario, stations, trips

__all__ = ["STYLES", "apply", "forget_views", "offer_views", "store_style"]

STYLES: dict[str, Callable[[QgsVectorLayer, Hints], None]] = {
    "flow": flow.draw,
    "congestion": flow.draw_congestion,
    "difference": difference.draw,
    "unmatched": difference.draw_unmatched,
    "change": difference.draw_change,
    "gains": scenario.draw_gains,
    "station_changes": scenario.draw_stations,
    "closures": scenario.draw_closures,
    "routes": routes.draw,
    "network": network.draw_lines,
    "nodes": network.draw_nodes,
    "stations": stations.draw,
    "problems": problems.draw,
    "connectors": connectors.draw,
    "zones": connectors.draw_zones,
    "access": access.draw,
    "trips": trips.draw,
}
# Styles that may have several views, each offered under the layer's Styles: their hints by name, the default first.
_VIEWS: dict[str, Callable[[QgsVectorLayer, Hints], dict[str, Hints]]] = {
    "flow": flow.views,
    "congestion": flow.selected_first,
}
_RECIPE = "logitflow/views"  # a custom property, which QGIS keeps with the style


def apply(layer: QgsVectorLayer, style: str, hints: Hints, *, store: bool = False) -> None:
    """Style a layer; with ``store``, also in its file."""
    if not style or not layer.isSpatial():
        return
    views = _VIEWS[style](layer, hints) if style in _VIEWS else {}
    forget_views(layer)
    if not views:
        STYLES[style](layer, hints)
        if store:
            store_style(layer)
        return
    layer.setCustomProperty(_RECIPE, json.dumps([style, hints, views]))
    default = next(iter(views))
    _name_current(layer, default)
    for name in reversed(views):
        STYLES[style](layer, {**hints, **views[name]})
        layer.styleManager().addStyleFromLayer(name)
        if store:
            store_style(layer, name, default=name == default)


def offer_views(layer: QgsVectorLayer) -> None:
    """List a saved layer's other views under its Styles: QGIS loads only the default one from a file."""
    manager = layer.styleManager()
    if not layer.customProperty(_RECIPE):
        return
    style, hints, views = json.loads(layer.customProperty(_RECIPE))
    default, *others = views
    if any(name in manager.styles() for name in others):
        return
    shown = QgsMapLayerStyle()
    shown.readFromLayer(layer)
    try:
        for name in others:
            STYLES[style](layer, {**hints, **views[name]})
            manager.addStyleFromLayer(name)
    finally:
        shown.writeToLayer(layer)
    _name_current(layer, default)


def forget_views(layer: QgsVectorLayer) -> None:
    """Take the views that were made here off the layer's Styles, and leave the user's own."""
    if layer.customProperty(_RECIPE):
        manager = layer.styleManager()
        for name in json.loads(layer.customProperty(_RECIPE))[2]:
            if name == manager.currentStyle():
                manager.renameStyle(name, tr("default"))
            else:
                manager.removeStyle(name)
        layer.removeCustomProperty(_RECIPE)


def _name_current(layer: QgsVectorLayer, name: str) -> None:
    manager = layer.styleManager()
    if manager.currentStyle() != name:
        manager.renameStyle(manager.currentStyle(), name)
