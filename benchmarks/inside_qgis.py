"""Time the plugin's start and the explorer's sliders in a QGIS of their own. Prints JSON."""

from __future__ import annotations

import json
import sys
import tempfile
import time
from importlib import import_module
from types import SimpleNamespace

from qgis import core as q
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QMenu


def main(application: q.QgsApplication, london: str) -> dict:
    menu = QMenu()
    started = time.perf_counter()
    plugin = import_module("logitflow").classFactory(SimpleNamespace(pluginMenu=lambda: menu))
    plugin.initGui()
    found = {"load": time.perf_counter() - started, "heavy": sorted({"numba", "pandas"} & set(sys.modules))}

    for name in ("stations", "lines", "od"):
        q.QgsProject.instance().addMapLayer(q.QgsVectorLayer(f"{london}|layername={name}", name))
    canvas = QgsMapCanvas()
    dock = import_module("logitflow.ui.explorer").Explorer(canvas)

    def settle() -> None:
        while dock.background.busy:
            application.processEvents()
            time.sleep(0.0005)

    dock.show()
    dock.start()
    settle()
    dock.origin.setCurrentText("Ealing Broadway")
    dock.destination.setCurrentText("Stratford")
    dock.ask()
    settle()
    seconds = []
    for rule in range(dock.rule.count()):
        dock.rule.setCurrentIndex(rule)
        settle()
        for value in range(20, 120, 5):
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
        print(json.dumps(main(qgis, sys.argv[1])))
        qgis.exitQgis()
