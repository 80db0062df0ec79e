"""Nothing is left behind when the plugin is unloaded, or QGIS ends."""

import os
import subprocess
import sys
import threading
from pathlib import Path

from logitflow.host.client import Worker
from support import ROOT

# glibc then spoils whatever is freed, so that a use of it crashes every time.
STRICT = {"MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
STARTED = "import qgis_fixtures as f; f._started(); q = f.q\n"


def python(code, **environment):
    paths = os.pathsep.join([str(ROOT / "tests"), *sys.path])
    environment = {**os.environ, "PYTHONPATH": paths, **environment}
    return subprocess.run([sys.executable, "-c", STARTED + code], env=environment, capture_output=True, text=True)


def test_no_warm_up_outlasts_the_plugin(qtbot):
    worker, before = Worker(), set(threading.enumerate())
    for name in ("dial", "strategies", "calibrate"):
        worker.prepare(name)
    worker.close()
    qtbot.waitUntil(lambda: set(threading.enumerate()) <= before)
    assert worker.pid is None


def test_the_process_ends_cleanly_while_a_thread_that_transformed_lives():
    code = """
import threading
layer, done = q.QgsVectorLayer(f"{f.SAMPLE}|layername=lines"), threading.Event()
def draw():
    crs = q.QgsCoordinateReferenceSystem
    q.QgsCoordinateTransform(crs("EPSG:4326"), crs("EPSG:27700"), q.QgsProject.instance()).transform(0, 51)
    done.set()
    threading.Event().wait()
threading.Thread(target=draw, daemon=True).start()
done.wait()
"""
    ended = python(code, **STRICT)
    assert ended.returncode == 0, ended.stderr
    assert "Traceback" not in ended.stderr


def test_the_worker_does_not_outlive_a_crash_of_qgis(qtbot):
    code = """
from logitflow import Feedback
from logitflow.host.client import WORKER
WORKER.call("status", Feedback())
print(WORKER.pid, flush=True)
f.os._exit(1)
"""
    status = Path(f"/proc/{int(python(code).stdout)}/status")
    qtbot.waitUntil(lambda: not status.exists() or "zombie" in status.read_text())
