"""The explorer answers while its kernels are being compiled."""

import threading

import numpy as np
import pytest

from logitflow import Feedback
from logitflow.core import jit
from logitflow.engine import ahead, explorer
from support import SAMPLE


@pytest.mark.parametrize("rule", ["double-pass", "strategies"])
def test_plain_python_gives_the_same_answer_meanwhile(rule, monkeypatch):
    compiled, plain_runs = threading.Event(), []
    monkeypatch.setattr(ahead.warmup, "prepare", lambda *_: compiled.wait(60))
    monkeypatch.setattr(ahead, "uncompiled", lambda: plain_runs.append(rule) or jit.uncompiled())
    monkeypatch.setattr(ahead, "_by_rule", {})
    explorer.open_network(Feedback(), "city", {name: f"{SAMPLE}|layername={name}" for name in ("stations", "lines")})
    question = {"key": "city", "rule": rule, "theta": 0.3, "transfer_weight": 1.0, "extension": 0.15}
    ahead.prepare(Feedback(), "explore", {"rule": rule})
    early = explorer.pair(Feedback(), **question, origin=0, destination=20)
    compiled.set()
    ahead._by_rule[rule][0].result()
    late = explorer.pair(Feedback(), **question, origin=0, destination=20)
    assert plain_runs == [rule]
    assert early["time"] == pytest.approx(late["time"])
    np.testing.assert_allclose(early["flow"], late["flow"], atol=1e-12)
    assert late["flow"].max() > 0.5
