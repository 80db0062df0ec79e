"""Running on a Dask cluster."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable, TypeVar

import numpy as np

from .. import __version__
from ..common.errors import InputError, LogitflowError, require
from ..common.feedback import Feedback
from .assignment.loader import Loader
from .assignment.method import Loaded
from .network.costs import Costs

T = TypeVar("T")

TASKS = 32  # fixed, so that the sums do not depend on the cluster
_CONNECT_SECONDS = 10
_IDLE_SECONDS = 60  # how long to wait for a cluster that has no workers
_POLL_SECONDS = 0.05


def load_on_cluster(
    address: str,
    loader: Loader,
    classes: Sequence[Costs],
    selected: np.ndarray | None,
    measures: np.ndarray | None,
    feedback: Feedback,
) -> Loaded:
    """As `Loader.load_or_advise`."""
    demand = loader.demand
    station = demand.destination if loader.method.loading.by_destination else demand.origin
    task = np.unique(station, return_inverse=True)[1] % TASKS
    parts = [np.flatnonzero(task == k) for k in np.unique(task)]
    loaders = (replace(loader, demand=demand.take(pairs), threads=1) for pairs in parts)
    tasks = [partial(own.load_or_advise, classes, selected=selected, measures=measures) for own in loaders]
    total = Loaded.zeros(loader.graph, demand, loader.prices(1.0, classes[0].base, selected, measures))
    for position, loaded in enumerate(run_on_cluster(address, tasks, feedback)):
        total.add_flows(loaded)
        total.skims[parts[position]] = loaded.skims
    return total


def run_on_cluster(address: str, tasks: Sequence[Callable[[Feedback], T]], feedback: Feedback) -> Iterator[T]:
    """Yield each task's result in order. A task holds all that it needs, so the scheduler can redo a lost one."""
    distributed = require("distributed", "Running on a Dask cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"SCHEDULER: no Dask scheduler answers at {address} ({error}).") from None
    with client:
        futures = [client.submit(_run, __version__, task, pure=False) for task in tasks]
        for done, future in enumerate(futures):
            yield _result(client, future, feedback.part(done / len(tasks), (done + 1) / len(tasks)))


def _run(version: str, task: Callable[[Feedback], T]) -> T:
    if version != __version__:
        raise InputError(f"The cluster has Logitflow {__version__}, not {version}. Install the same version there.")
    return task(Feedback())


def _result(client: Any, future: Any, feedback: Feedback) -> Any:
    staffed = time.monotonic()
    try:
        feedback.step(0.0)
        while not future.done():
            feedback.step()
            time.sleep(_POLL_SECONDS)
            if client.nthreads():
                staffed = time.monotonic()
            elif time.monotonic() > staffed + _IDLE_SECONDS:
                raise InputError(f"SCHEDULER: the cluster has had no workers for {_IDLE_SECONDS} seconds.")
        return future.result()
    except LogitflowError:
        raise
    except Exception as error:
        need = f"Its scheduler and workers need Logitflow {__version__}."
        raise LogitflowError(f"The cluster failed: {error!r}. {need}") from None
