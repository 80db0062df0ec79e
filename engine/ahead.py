"""Compiling for the explorer on a thread of its own. Until that is done, plain Python answers for single pairs."""

from __future__ import annotations

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext

from ..common.feedback import Feedback
from ..core.compiling import UNANNOUNCED
from ..core.jit import uncompiled
from . import warmup

_MOST_ARCS = 50_000  # beyond this, a pair in plain Python is no quicker than the wait
_LOADING_SECONDS = 0.5  # in which kernels that are in the cache are ready

_thread = ThreadPoolExecutor(1, UNANNOUNCED)
_by_rule: dict[str, tuple[Future[None], float]] = {}  # and when it started


def prepare(feedback: Feedback, name: str, arguments: dict[str, str]) -> None:
    """As `warmup.prepare`, but for the explorer it returns at once. Faults are left for a question to report."""
    if name != "explore":
        warmup.prepare(feedback, name, arguments)
    elif arguments["rule"] not in _by_rule:
        _by_rule[arguments["rule"]] = _thread.submit(warmup.prepare, Feedback(), name, arguments), time.monotonic()


def meanwhile(rule: str, arcs: int) -> AbstractContextManager[None]:
    """For a question about one pair, on a graph of so many arcs."""
    if rule not in _by_rule or arcs > _MOST_ARCS:
        return nullcontext()
    compiling, started = _by_rule[rule]
    return nullcontext() if wait([compiling], started + _LOADING_SECONDS - time.monotonic()).done else uncompiled()
