import shutil

import pytest
from dialog_support import PATIENCE, add, log_of
from qgis import core as q
from qgis.PyQt.QtWidgets import QGroupBox

from logitflow.host.client import WORKER
from support import SAMPLE


@pytest.fixture
def opened(qtbot):
    """Shows a dialog, and closes it when the test is over."""
    dialogs = []

    def opened(dialog):
        dialog.show()
        dialogs.append(dialog)
        return dialog

    yield opened
    qtbot.waitUntil(lambda: not q.QgsApplication.taskManager().count(), timeout=10_000)
    for dialog in dialogs:
        for group in dialog.findChildren(QGroupBox, "grpAdvanced"):  # QGIS remembers that it was opened
            group.setProperty("collapsed", True)
        dialog.deleteLater()
    qtbot.wait(10)


def algorithm(name):
    return q.QgsApplication.processingRegistry().createAlgorithmById(f"logitflow:{name}")


@pytest.fixture
def dialog_of(opened):
    def dialog_of(name, **values):
        dialog = algorithm(name).createCustomParametersWidget(None)
        dialog.setParameters(values)
        return opened(dialog)

    return dialog_of


@pytest.fixture
def batch_of(opened):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    return lambda name: opened(BatchAlgorithmDialog(algorithm(name)))


@pytest.fixture
def step_of(opened):
    """The dialog of a new step of a model, or of its step ``child``."""
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    def step_of(name, model=None, child=None):
        return opened(ModelerParametersDialog(algorithm(name), model or q.QgsProcessingModelAlgorithm(), child))

    return step_of


@pytest.fixture(params=["dialog_of", "batch_of", "step_of"])
def any_dialog_of(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(autouse=True)
def _no_compiling_ahead(request, monkeypatch):
    """It would keep a core busy for dialogs that never run."""
    if "cold" not in request.fixturenames:
        monkeypatch.setattr(WORKER, "prepare", lambda *_, **__: None)


@pytest.fixture
def press_run(qtbot):
    def press_run(dialog, meanwhile=lambda: None):
        dialog.runButton().click()
        meanwhile()
        qtbot.waitUntil(dialog.runButton().isEnabled, timeout=PATIENCE)
        assert "Execution failed" not in log_of(dialog), log_of(dialog)
        assert "not correctly generated" not in log_of(dialog)
        return dialog.results()

    return press_run


@pytest.fixture
def linden(tmp_path):
    return add(shutil.copyfile(SAMPLE, tmp_path / "city.gpkg"), "od_late", "od", "transfers", "lines", "stations")
