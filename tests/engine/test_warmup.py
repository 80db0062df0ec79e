"""Compiling ahead, and compiling no more than a run needs."""

import json
import os
import subprocess
import sys

import pytest

from logitflow.engine import warmup
from logitflow.spec.catalogue import ALGORITHMS
from support import SAMPLE

FIRST_RUN = """
import json, sys, logitflow
from numba.core import event
from logitflow.engine.warmup import prepare

def compiled(work):
    with event.install_recorder("numba:compile") as record:
        work()
    return sorted({e.data["dispatcher"].py_func.__name__ for _, e in record.buffer})

ahead = compiled(lambda: prepare(logitflow.Feedback(), "dial", {"rule": "double-pass"}))
print(json.dumps([ahead, compiled(lambda: logitflow.dial(network=sys.argv[1]).skims)]))
"""


def python(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_dial_compiles_its_own_rule_alone_and_a_real_run_then_nothing(tmp_path):
    pytest.importorskip("numba")
    ahead, later = json.loads(python(FIRST_RUN, SAMPLE, LOGITFLOW_CACHE=str(tmp_path), LOGITFLOW_NO_NUMBA="0").stdout)
    assert "sum_lanes" in ahead
    assert not {"_break_cycles", "sum_pairs", "sum_origins", "forward", "by_heap"} & set(ahead)
    assert later == []


def test_every_example_runs_and_says_nothing():
    script = """
import logitflow
from logitflow.engine.warmup import prepare, warm_up
from logitflow.spec.catalogue import ALGORITHMS
from logitflow.spec.common import LOADING

feedback = logitflow.Feedback()
feedback.info = feedback.warn = print
warm_up(feedback)
for rule in LOADING.options:
    prepare(feedback, "explore", {"rule": rule})
for name, spec in ALGORITHMS.items():
    for key in {"RULE", "METHOD"} & set(spec.parameters):
        for option in spec.parameters[key].options:
            prepare(feedback, name, {key.lower(): option})
"""
    assert python(script, LOGITFLOW_NO_NUMBA="1").stdout == ""


def test_every_algorithm_that_loads_has_an_example():
    loading = {name for name, spec in ALGORITHMS.items() if {"LOADING", "RULE", "THETA"} & set(spec.parameters)}
    assert loading - set(warmup._EXAMPLES) == set()
