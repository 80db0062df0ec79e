"""Telling the user that a run is slow because its kernels are being compiled."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..common.feedback import Feedback

MESSAGE = "Compiling the engine for this computer. That can take a minute, and only a first run needs it."
UNANNOUNCED = "logitflow-ahead"  # starts the name of a thread that compiles while nobody waits for it


@contextmanager
def announced(feedback: Feedback) -> Iterator[None]:
    """Says so once, when numba starts on a kernel that is not in its cache. That may be on any thread."""
    event: Any = sys.modules.get("numba.core.event")  # importing numba would slow a command that has no kernels
    if event is None:
        yield
        return

    class Listener(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: Any) -> None:
            if not (self.said or threading.current_thread().name.startswith(UNANNOUNCED)):
                self.said = True
                feedback.info(MESSAGE)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
