"""The engine compiles while a dialog is open."""

import pytest
from dialog_support import PATIENCE
from qgis import core as q

from logitflow.common.feedback import Feedback
from logitflow.host.client import WORKER


def compiling():
    return [warm_up for warm_up in WORKER._warm_ups if warm_up.compiling]


@pytest.fixture
def cold(monkeypatch, tmp_path):
    """An engine that has compiled nothing."""
    with WORKER.paused(Feedback()):
        monkeypatch.setenv("LOGITFLOW_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("LOGITFLOW_NO_NUMBA", "0")
    yield
    with WORKER.paused(Feedback()):
        pass


def test_a_dialog_compiles_its_rule_and_the_run_carries_on_from_there(cold, dialog_of, run, city, qtbot):
    dialog = dialog_of("dial")
    dialog.mainWidget().wrappers["RULE"].setParameterValue("single-pass", q.QgsProcessingContext())
    qtbot.waitUntil(lambda: [w.choices for w in compiling()] == [{"rule": "single-pass"}], timeout=PATIENCE)
    pid = WORKER.pid
    assert run("dial", **city, RULE="single-pass", OUTPUT="TEMPORARY_OUTPUT")["TRIPS_ASSIGNED"] > 0
    assert pid == WORKER.pid


def test_compiling_for_something_else_is_cut_off(cold, dialog_of, run, city, qtbot):
    dialog_of("userequilibrium")
    qtbot.waitUntil(lambda: bool(compiling()), timeout=PATIENCE)
    pid = WORKER.pid
    assert "libraries" in WORKER.call("status", Feedback())
    assert WORKER.pid not in (pid, None)
