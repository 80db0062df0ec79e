"""A loading rule is one file and one declaration."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import logitflow

RULE = """
from ...jit import lean_kernel
from ..cycles import without_cycles
from ..rule import Rule


@lean_kernel
def _admits(trip, i, j, cost):
    return trip.r[i] + cost + trip.s[j] <= trip.least + 2


RULE = Rule(without_cycles(_admits), target_costs=True)
"""
DECLARATION = '    Loading("near", "near", "routes within two minutes of the least cost", acyclic=True),\n'
SCRIPT = """
import json, logitflow, pandas as pd

lines = pd.DataFrame({"from": [1, 2, 1, 3, 1, 4], "to": [2, 5, 3, 5, 4, 5], "time": [5, 5, 5, 6, 6, 7], "direction": 1})
demand = pd.DataFrame({"origin": [1], "destination": [5], "trips": [100]})
given = {"lines": lines.assign(capacity=1e9), "loading": "near", "theta": 0.5}
flow = logitflow.batch(demands=[demand], **given).output.flow
fitted = logitflow.calibrate(lines=lines.assign(count=flow), demand=demand, loading="near")
print(json.dumps({
    "batch": flow.tolist(),
    "equilibrium": logitflow.stochasticequilibrium(demand=demand, **given).output.flow.tolist(),
    "routes": logitflow.routesets(lines=lines, demand=demand, method="near", theta=0.5).output.trips.tolist(),
    "theta": fitted.output.query("term == 'theta'").value.item(),
}))
"""


def test_a_new_rule_is_picked_up_with_no_other_edit(tmp_path):
    source, copy = Path(logitflow.__file__).parent, tmp_path / "logitflow"
    for folder in ("api", "common", "core", "formats", "inputs", "results", "spec"):
        shutil.copytree(source / folder, copy / folder)
    shutil.copy(source / "__init__.py", copy)
    (copy / "core" / "assignment" / "rules" / "near.py").write_text(RULE, encoding="utf-8")
    before, last, after = (copy / "spec" / "loadings.py").read_text(encoding="utf-8").rpartition(")\nLOADINGS")
    (copy / "spec" / "loadings.py").write_text(before + DECLARATION + last + after, encoding="utf-8")
    environment = {**os.environ, "LOGITFLOW_NO_NUMBA": "1"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found, first = json.loads(done.stdout), 100 / (1 + np.exp(-0.5))
    for name in ("batch", "equilibrium"):
        assert found[name] == pytest.approx([first, first, 100 - first, 100 - first, 0, 0])
    assert found["routes"] == pytest.approx([first, 100 - first])
    assert found["theta"] == pytest.approx(0.5, rel=1e-3)
