"""Time the plugin's start and the explorer's sliders in a QGIS of their own. Prints JSON."""

from __future__ import annotations

import json
import sys
import tempfile
import time
from importlib import import_module
from types import SimpleNamespace

from qgis import core as q
from qgis.gui import QgsLayerTreeView, QgsMapCanvas
from qgis.PyQt.QtWidgets import QMenu


def main(application: q.QgsApplication, london: str, pause: float) -> dict:
    """``pause`` is how long the user takes to pick two stations."""
    menu, canvas, tree = QMenu(), QgsMapCanvas(), QgsLayerTreeView()
    model = q.QgsLayerTreeModel(q.QgsProject.instance().layerTreeRoot())
    tree.setModel(model)
    iface = SimpleNamespace(
        pluginMenu=lambda: menu, mainWindow=lambda: None, mapCanvas=lambda: canvas, layerTreeView=lambda: tree
    )
    started = time.perf_counter()
    plugin = import_module("logitflow").classFactory(iface)
    plugin.initGui()
    found = {"load": time.perf_counter() - started, "heavy": sorted({"numba", "pandas"} & set(sys.modules))}

    for name in ("stations", "lines", "od"):
        q.QgsProject.instance().addMapLayer(q.QgsVectorLayer(f"{london}|layername={name}", name))
    dock = import_module("logitflow.ui.explorer").Explorer(canvas)

    def settle() -> None:
        while dock.background.busy:
            application.processEvents()
            time.sleep(0.0005)

    dock.show()
    dock.start()
    settle()
    until = time.perf_counter() + pause
    while time.perf_counter() < until:
        application.processEvents()
        time.sleep(0.01)
    started = time.perf_counter()
    dock.origin.setCurrentText("Ealing Broadway")
    dock.destination.setCurrentText("Stratford")
    dock.ask()
    settle()
    found["first"], seconds = time.perf_counter() - started, [0.0]
    for rule in range(0 if pause else dock.rule.count()):
        dock.rule.setCurrentIndex(rule)
        settle()
        for value in range(40, 140, 5):
            started = time.perf_counter()
            dock.theta.slider.setValue(value)
            settle()
            seconds.append(time.perf_counter() - started)
    if not dock.table.rowCount():
        raise SystemExit(dock.status.text())
    dock.close()
    plugin.unload()
    return {**found, "slider": max(seconds)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        qgis = q.QgsApplication([], True, profile)
        qgis.initQgis()
        print(json.dumps(main(qgis, sys.argv[1], float(sys.argv[2]))))
        qgis.exitQgis()
