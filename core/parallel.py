"""Running a kernel over fixed blocks of work on several threads."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Callable, TypeVar

from ..common.feedback import Feedback

Block = TypeVar("Block")
Value = TypeVar("Value")

_POLL_SECONDS = 0.1


def thread_count(threads: int = 0) -> int:
    """``threads``, or if that is 0, the cores that this process may use."""
    if threads > 0:
        return threads
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """0 to ``count`` cut into (start, stop) blocks of at most ``size``."""
    size = max(size, 1)
    return [(start, min(start + size, count)) for start in range(0, count, size)]


def once_a_thread(make: Callable[[], Value]) -> Callable[[], Value]:
    """For scratch space, since touching fresh memory can take longer than a small block's work."""
    own = threading.local()

    def get() -> Value:
        if not hasattr(own, "value"):
            own.value = make()
        return own.value

    return get


def map_blocks(
    work: Callable[[Block], Value], blocks: Sequence[Block], threads: int, feedback: Feedback
) -> Iterator[Value]:
    """Yield ``work(block)`` in the order of ``blocks``, with progress and a chance to cancel after each.

    Blocks must not depend on the thread count. Sums taken in this order are then the same to the last bit.
    """
    threads = min(thread_count(threads), len(blocks))
    if threads <= 1:
        for done, block in enumerate(blocks):
            feedback.step(done / len(blocks))
            yield work(block)
        return
    pending: deque[Future[Value]] = deque()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="logitflow")
    try:
        for done in range(len(blocks)):
            ahead = blocks[done + len(pending) : done + 4 * threads]  # bounds the results held at once
            pending.extend(pool.submit(work, block) for block in ahead)
            feedback.step(done / len(blocks))
            while not pending[0].done() and not wait([pending[0]], _POLL_SECONDS).done:
                feedback.step()
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
