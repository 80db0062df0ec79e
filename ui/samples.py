"""Opening the synthetic samples, styled and ready to run."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsPalLayerSettings,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ..host import settings
from ..host.compat import RESOURCES
from ..maps import styles

# Each sample's layers from the top of the legend down: the name, the style, and whether it is shown.
_LAYERS = {
    "sample_city": [
        ("stations", "nodes", True),
        ("lines", "network", True),
        ("lines_scenario", "network", False),
        ("newlands", "zones", True),
        ("zones", "zones", False),
        *((name, "", True) for name in ("od", "od_midday", "od_evening", "od_late", "od_zones")),
        *((name, "", True) for name in ("transfers", "services", "timetable", "observed_routes")),
        ("newlands_line", "network", False),
        ("newlands_connectors", "connectors", False),
        ("newlands_zones", "zones", False),
        ("newlands_od", "", True),
    ],
    "sample_region": [
        ("stations", "nodes", True),
        ("lines", "network", True),
        *((name, "network", False) for name in ("rail", "lines_new_road", "rail_new_railway")),
        *((name, "", True) for name in ("zones", "modes")),
    ],
}


def open_sample(name: str, title: str, canvas: Any) -> dict[str, QgsVectorLayer]:
    """Add a fresh copy to the project, so that edits reach neither the plugin's file nor an earlier copy."""
    home = settings.profile_folder() / "samples"
    home.mkdir(parents=True, exist_ok=True)
    path = shutil.copyfile(RESOURCES / f"{name}.gpkg", Path(tempfile.mkdtemp(dir=home)) / f"{name}.gpkg")
    project = QgsProject.instance()
    was_empty, group, layers = not project.mapLayers(), project.layerTreeRoot().insertGroup(0, title), {}
    for layer_name, style, shown in _LAYERS[name]:
        layer = layers[layer_name] = QgsVectorLayer(f"{path}|layername={layer_name}", layer_name, "ogr")
        styles.apply(layer, style, {})
        node = group.addLayer(project.addMapLayer(layer, False))
        node.setItemVisibilityChecked(shown)
        node.setExpanded(False)
    lines, extent = layers["lines"], layers["lines"].extent()
    if "newlands" in layers:
        _name_district(layers["newlands"])
        extent.combineExtentWith(layers["newlands"].extent())
    if was_empty:
        project.setCrs(lines.crs())
        canvas.setDestinationCrs(lines.crs())
    to_map = QgsCoordinateTransform(lines.crs(), canvas.mapSettings().destinationCrs(), project)
    extent = to_map.transformBoundingBox(extent)
    extent.scale(1.15)
    canvas.setExtent(extent)
    canvas.refresh()
    return layers


def _name_district(layer: QgsVectorLayer) -> None:
    label = QgsPalLayerSettings()
    label.fieldName = "district"
    layer.setLabeling(QgsVectorLayerSimpleLabeling(label))
    layer.setLabelsEnabled(True)
