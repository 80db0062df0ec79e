"""A real QGIS, without a screen, with this checkout's provider."""

import atexit
import gc
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["LOGITFLOW_PYTHON"] = sys.executable

from qgis import core as q
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QThreadPool

import support

# QGIS writes to the header of a GeoPackage that it opens, and the engine's tests read the samples at the same time.
_SCRATCH = tempfile.TemporaryDirectory()
SAMPLE = support.SAMPLE = Path(shutil.copy(support.SAMPLE, _SCRATCH.name))
support.REGION = Path(shutil.copy(support.REGION, _SCRATCH.name))


@cache
def _started():
    """QGIS can start only once in a process, however many folders of tests ask for it."""
    profile = tempfile.TemporaryDirectory()
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = os.environ["XDG_RUNTIME_DIR"] = profile.name
    application = q.QgsApplication([], True, profile.name)
    application.initQgis()
    sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))
    from processing.core.Processing import Processing

    import logitflow

    Processing.initialize()
    plugin = logitflow.classFactory(None)
    plugin.initProcessing()
    atexit.register(_quit, application, plugin, profile)
    return application


def _quit(application, plugin, profile):
    """As the desktop does it, once pytest has let go of what it holds.

    Without exitQgis(), QGIS's cache of transforms outlives PROJ, and the process crashes if a thread that drew a map
    is still there: Qt keeps one for 30 seconds. Whatever holds a layer must go before the providers do.
    """
    application.taskManager().cancelAll()
    plugin.unload()
    QThreadPool.globalInstance().waitForDone()
    for widget in application.topLevelWidgets():
        if sip.ispyowned(widget):
            widget.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    for held in gc.get_objects():
        if issubclass(type(held), (q.QgsMapLayer, q.QgsProcessingContext)) and sip.ispyowned(held):
            sip.isdeleted(held) or sip.delete(held)
    application.exitQgis()
    profile.cleanup()


@pytest.fixture(scope="session")
def qapp():
    return _started()


@pytest.fixture(autouse=True)
def project(qapp):
    yield q.QgsProject.instance()
    q.QgsProject.instance().clear()


class Log(q.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def pushWarning(self, message):
        self.warnings.append(message)


@pytest.fixture
def run():
    """Run an algorithm of the provider as a script would."""
    import processing

    def run(name, feedback=None, **values):
        run.log = feedback or Log()
        return processing.run(f"logitflow:{name}", values, feedback=run.log)

    return run


@pytest.fixture
def city():
    layers = {"STATIONS": "stations", "LINES": "lines", "TRANSFERS": "transfers", "DEMAND": "od"}
    return {name: f"{SAMPLE}|layername={layer}" for name, layer in layers.items()}
