"""The walk itself, which runs inside the QGIS desktop. Each ``yield`` waits for a condition, or some seconds."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

from qgis import core as q
from qgis import utils
from qgis.PyQt import QtWidgets as w
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest

WALK = json.loads(os.environ["WALK"])
SCRATCH = Path(WALK["scratch"])
iface, project, registry = utils.iface, q.QgsProject.instance(), q.QgsApplication.processingRegistry()
window, canvas = iface.mainWindow(), iface.mapCanvas()
found = {"errors": []}


def picture(widget, name):
    iface.messageBar().clearWidgets()
    for dock in window.findChildren(w.QDockWidget):
        dock.setVisible(
            dock.isVisible() and dock.objectName() in ("Layers", "LogitflowExplorer", "Temporal Controller")
        )
    yield 0.7
    yield lambda: not canvas.isDrawing()
    yield 0.3
    widget.grab().save(f"{WALK['pictures']}/{name}.png")


def layer(name):
    return project.mapLayersByName(name)[0]


def show_only(*names):
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.name() in names)
        node.setExpanded(node.name() == names[0])


def menu(text):
    actions = utils.plugins["logitflow"].menu.menu.findChildren(w.QAction)
    next(action for action in actions if action.text().startswith(text)).trigger()


def dialog_of(name, values=None):
    import processing

    dialog = processing.createAlgorithmDialog(f"logitflow:{name}", values or {})
    dialog.resize(900, 780)
    dialog.show()
    return dialog


def close(dialog):
    """QGIS handles events while it logs the end of a run, and crashes if the dialog is deleted in one of them."""
    yield dialog.runButton().isEnabled
    dialog.close()


def run(dialog):
    outcome = []
    dialog.algorithmFinished.connect(lambda ok, results: outcome.append(ok))
    dialog.runButton().click()
    yield lambda: outcome
    if not outcome[0]:
        found["errors"].append(dialog.findChild(w.QTextEdit, "txtLog").toPlainText()[-1500:])
    yield 0.3
    yield from close(dialog)


def click(*names, down=0):
    points = [f.geometry().asPoint() for f in layer("stations").getFeatures() if f["name"] in names]
    click_at(q.QgsGeometry.fromMultiPointXY(points).centroid().asPoint(), down)


def click_at(point, down=0):
    at = canvas.getCoordinateTransform().transform(point)
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(round(at.x()), round(at.y()) + down))


def install():
    import pyplugin_installer

    window.setGeometry(0, 0, 1440, 900)
    for bar in window.findChildren(w.QToolBar):
        bar.setVisible(
            bar.isVisible() and bar.objectName() not in ("mDigitizeToolBar", "mLabelToolBar", "mHelpToolBar")
        )
    before = set(sys.modules)
    pyplugin_installer.instance().installFromZipFile(WALK["zip"])
    found["heavy"] = sorted({"numba", "pandas", "scipy"} & set(sys.modules) - before)
    found["algorithms"] = len(registry.providerById("logitflow").algorithms())
    found["menu"] = [action.text() for action in utils.plugins["logitflow"].menu.menu.findChildren(w.QAction)]
    menu("Engine setup")
    panel = utils.plugins["logitflow"].menu.setup
    yield lambda: not panel.background.busy
    panel.where.setText(panel.where.text().partition(",")[0])  # a path of this machine is of no use in a manual
    panel.python.setFilePath("")
    panel.install_button.setEnabled(True)
    yield from picture(panel, "setup")
    panel.hide()


def assign():
    menu("Open the sample city")
    window.resizeDocks([window.findChild(w.QDockWidget, "Layers")], [260], Qt.Orientation.Horizontal)
    dialog = dialog_of("dial")
    yield from picture(dialog, "dial")
    values = dialog.createProcessingParameters()
    found["chosen"] = [project.mapLayer(values[key]).name() for key in ("STATIONS", "LINES", "TRANSFERS", "DEMAND")]
    boxes = dialog.mainWidget().wrappers
    found["fields"] = [boxes[key].wrappedWidget().lineEdit().placeholderText() for key in ("TIME_FIELD", "COUNT_FIELD")]
    yield from run(dialog)
    found["flows"] = [layer("Flows").featureCount(), layer("Flows").renderer().type()]
    show_only("Flows", "stations")
    yield from picture(window, "flows")


def transit():
    dialog = dialog_of("strategies")
    found["services"] = project.mapLayer(dialog.createProcessingParameters()["SERVICES"]).name()
    dialog.close()
    project.removeMapLayer(layer("Flows"))
    dialog = dialog_of("transitequilibrium")
    dialog.mainWidget().setParameters({**dialog.createProcessingParameters(), "PERIOD": 180, "GAP": 1e-3})
    yield from run(dialog)
    found["load_factors"] = any("of capacity" in item.label() for item in layer("Flows").renderer().legendSymbolItems())
    show_only("Flows", "stations")
    yield from picture(window, "load_factors")


def explore():
    show_only("lines", "stations")
    menu("Route explorer")
    dock = utils.plugins["logitflow"].menu.explorer
    yield lambda: dock.overlay is not None
    canvas.setExtent(layer("lines").extent().buffered(-3200))
    canvas.refresh()
    yield 1
    dock.theta.slider.setValue(30)
    dock.rule.setCurrentText("route-extension")
    dock.extension.slider.setValue(50)
    click("College")
    click("Glassworks")
    yield lambda: dock.table.rowCount() > 1
    dock.table.selectRow(1)
    yield from picture(window, "explorer")
    dock.rule.setCurrentText("strategies")
    yield lambda: "It takes" in dock.status.text()
    dock.table.selectRow(0)
    yield from picture(window, "strategy")
    dock.pick_segment.click()
    click("Central", "Exchange", down=4)
    yield lambda: "trips ride" in dock.status.text()
    yield from picture(window, "passengers")
    dock.close()


def sketch():
    """The tutorial's eight actions."""
    before = set(project.mapLayers())
    show_only("lines", "stations", "newlands")
    canvas.setExtent(q.QgsRectangle(495_500, 190_000, 511_000, 204_000))
    menu("Sketch a line")
    dock = utils.plugins["logitflow"].menu.explorer
    yield dock.sketcher.isEnabled
    dock.theta.slider.setValue(100)
    demand = dock.layers["demand"]
    demand.setLayer(layer("newlands_od"))
    demand.activated.emit(demand.currentIndex())
    yield dock.sketcher.isEnabled
    for stop in next(layer("newlands_line").getFeatures()).geometry().asPolyline():
        click_at(stop)
    yield lambda: not dock.background.busy
    yield from picture(window, "sketch")
    dock.sketcher.appraise_button.click()
    yield from run(dock.dialog)
    found["new_stations"] = [
        f["entries"] > 0 for f in layer("Change at stations").getFeatures() if f["status"] == "new"
    ]
    dock.close()
    project.removeMapLayers(list(set(project.mapLayers()) - before))


def zones():
    dialog = dialog_of("GTFS and zones to flow map", {"DEMAND": layer("od_zones")})
    yield from picture(dialog, "zones_model")
    dialog.close()
    yield from run(dialog_of("connectzones"))
    show_only("Connectors", "stations", "lines", "zones")
    canvas.zoomToFeatureExtent(layer("zones").extent())
    yield from picture(window, "connectors")
    yield from run(dialog_of("skim", {"OPPORTUNITIES": layer("zones")}))
    show_only("Access", "stations", "lines")
    yield from picture(window, "access")


def models():
    city = {"STATIONS": layer("stations"), "TRANSFERS": layer("transfers"), "DEMAND": layer("od")}
    yield from run(
        dialog_of(
            "Calibrate, assign and compare with counts", {**city, "LINES": layer("lines"), "COUNT_FIELD": "observed"}
        )
    )
    yield from run(
        dialog_of("Base against scenario", {**city, "BASE": layer("lines"), "SCENARIO": layer("lines_scenario")})
    )
    show_only("Change", "stations")
    yield from picture(window, "scenario")
    canvas.zoomToFeatureExtent(layer("lines").extent().buffered(1000))
    yield from picture(window, "scenario")
    yield from run(
        dialog_of("GTFS to flow map", {"FEED": str(SCRATCH / "feed.zip"), "DEMAND": str(SCRATCH / "feed_od.csv")})
    )
    found["layers"] = sorted({item.name() for item in project.mapLayers().values()})
    menu("Calibrate, assign")
    designer = utils.plugins["logitflow"].menu.designers[-1]
    designer.resize(1440, 760)
    yield 0.5
    designer.findChild(w.QAction, "mActionZoomToItems").trigger()
    yield from picture(designer, "model")
    designer.close()


def batch():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(registry.createAlgorithmById("logitflow:dial"), window)
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow(3 - panel.batchRowCount())
    for row, name in enumerate(("od", "od_midday", "od_evening")):
        wrappers = {wrapper.parameterDefinition().name(): wrapper for wrapper in panel.wrappers[row] if wrapper}
        for key, source in (("LINES", "lines"), ("DEMAND", name)):
            wrappers[key].setParameterValue(source, panel.context_generator.processingContext())
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(f"{name}_flows.gpkg")
    dialog.runAlgorithm()
    yield lambda: "Batch execution completed" in dialog.findChild(w.QTextEdit, "txtLog").toPlainText()
    outputs = [q.QgsVectorLayer(str(path)) for path in SCRATCH.glob("od*_flows.gpkg")]
    found["batch"] = len({round(sum(f["flow"] for f in output.getFeatures())) for output in outputs})
    if found["batch"] != 3:
        found["errors"].append(dialog.findChild(w.QTextEdit, "txtLog").toPlainText()[-1500:])
    yield from close(dialog)


def region():
    project.clear()
    menu("Open the sample region")
    yield from run(dialog_of("combined"))
    show_only("Road flows", "stations")
    canvas.zoomToFeatureExtent(layer("lines").extent().buffered(20_000))
    yield from picture(window, "region")


def disable_and_enable():
    def worker():
        return sys.modules["logitflow.host.client"].WORKER.pid

    first = worker()
    utils.unloadPlugin("logitflow")
    yield 0.5
    menus = [action.text() for action in iface.pluginMenu().actions()]
    found["unloaded"] = [registry.providerById("logitflow"), os.path.exists(f"/proc/{first}"), "Logitflow" in menus]
    started = time.perf_counter()
    utils.loadPlugin("logitflow")
    utils.startPlugin("logitflow")
    found["load_seconds"] = time.perf_counter() - started
    yield from run(dialog_of("checknetwork"))
    dialog_of("userequilibrium")  # QGIS is to quit with dialogs open, the engine compiling and a warm-up waiting
    dialog_of("calibrate")
    found["last_worker"] = worker()


def timetable():
    dialog = dialog_of("timetable")
    yield from run(dialog)
    controller = canvas.temporalController()
    found["frames"] = controller.totalFrameCount()
    controller.setCurrentFrameNumber(70)
    show_only("Loads by vehicle", "lines")
    window.resizeDocks([window.findChild(w.QDockWidget, "Temporal Controller")], [100], Qt.Orientation.Vertical)
    yield 1
    yield from picture(window, "timetable")
    controller.setNavigationMode(controller.NavigationMode.NavigationOff)
    window.findChild(w.QDockWidget, "Temporal Controller").hide()
    show_only("stations", "lines")


def steps():
    yield 1
    for part in (
        install,
        assign,
        transit,
        timetable,
        explore,
        sketch,
        zones,
        models,
        batch,
        region,
        disable_and_enable,
    ):
        yield from part()
    found["finished"] = True


def advance(script, ready=lambda: True, since=None):
    try:
        if not ready():
            assert time.monotonic() < since + 200, f"stuck at line {script.gi_yieldfrom.gi_frame.f_lineno}"
            return QTimer.singleShot(30, lambda: advance(script, ready, since))
        wait, now = next(script), time.monotonic()
        return QTimer.singleShot(
            0, lambda: advance(script, wait if callable(wait) else lambda: time.monotonic() > now + wait, now)
        )
    except StopIteration:
        pass
    except Exception:
        found["errors"].append(traceback.format_exc())
    (SCRATCH / "found.json").write_text(json.dumps(found, default=str))
    project.setDirty(False)
    return iface.actionExit().trigger()


sys.excepthook = lambda *error: found["errors"].append("".join(traceback.format_exception(*error)))
q.QgsApplication.messageLog().messageReceived.connect(
    lambda text, tag, level: "Traceback" in text and found["errors"].append(text)
)
advance(steps())
