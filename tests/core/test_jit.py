"""Compiled code for any CPU, and a cache that cannot be trusted."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import logitflow
from support import SAMPLE

pytest.importorskip("numba")

GENERIC = {"NUMBA_CPU_NAME": "generic"}
TINY = """
import numpy as np
from numba.core import event
from logitflow.core.equilibrium.transit import _waits

with event.install_recorder("numba:compile") as record:
    print([_waits(np.array([0, 2]), np.array([2.0, 4.0]), np.full((2, 16), 3.0)), len(record.buffer)])
"""
FLOWS = """
import sys, logitflow
print([f(network=sys.argv[1]).output.flow.tolist() for f in (logitflow.strategies, logitflow.dial)])
"""


def python(script, **environment):
    environment = {**os.environ, "LOGITFLOW_NO_NUMBA": "0", **{key: str(value) for key, value in environment.items()}}
    done = subprocess.run([sys.executable, "-c", script, SAMPLE], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def compiles(cache, **environment):
    answer, compiled = python(TINY, LOGITFLOW_CACHE=cache, **environment)
    assert answer == 24.0
    return compiled > 0


@pytest.mark.parametrize("environment", [GENERIC, {"LOGITFLOW_NO_NUMBA": 1}])
def test_a_generic_cpu_and_plain_python_give_the_same_flows(environment):
    here = [f(network=SAMPLE).output.flow for f in (logitflow.strategies, logitflow.dial)]
    np.testing.assert_allclose(python(FLOWS, **environment), here, rtol=1e-9, atol=1e-9)


def test_code_from_another_cpu_or_damaged_on_the_way_is_never_run(tmp_path):
    assert compiles(tmp_path / "theirs", **GENERIC)
    cache = shutil.copytree(tmp_path / "theirs", tmp_path / "ours")
    (foreign,) = cache.rglob("*.nbc")
    assert compiles(cache)
    assert not compiles(cache)
    (own,) = set(cache.rglob("*.nbc")) - {foreign}
    damaged = bytearray(own.read_bytes())
    damaged[damaged.index(b"\x7fELF" if sys.platform == "linux" else b"text") + 200] ^= 0xFF
    for content in (foreign.read_bytes(), damaged):
        own.write_bytes(content)
        assert compiles(cache)
