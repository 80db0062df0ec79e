"""The QGIS end of the worker: starting it, calling it, cancelling it and replacing it."""

from __future__ import annotations

import atexit
import math
import queue
import subprocess  # nosec B404: starts the worker; see docs/architecture.md
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Callable

from ..common.errors import Cancelled, LogitflowError, MissingDependency
from ..common.feedback import Feedback
from ..engine.worker import GREETING
from . import settings
from .compat import tr

NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 0.3  # after this, a call says that it is waiting for its turn
_GRACE_SECONDS = 1.5  # a call that has not stopped by then, as while compiling, is ended with its process
EXPLORER = "explore"  # its name for a warm-up, and the start of its services' names


class _WarmUp(Feedback):
    """Compiling ahead for an algorithm whose dialog is open. It stops as soon as anything else wants the worker."""

    def __init__(self, name: str, choices: dict[str, str]) -> None:
        self.name, self.choices = name, choices
        self.displaced = self.useless = self.abandoned = False
        self.ended = threading.Event()
        self.compiling = ""  # the engine's word of it, which is all that a warm-up says

    def info(self, message: str) -> None:
        self.compiling = message

    def is_cancelled(self) -> bool:
        return self.displaced or self.abandoned

    def give_way(self, name: str, arguments: dict[str, Any]) -> None:
        self.useless |= name != self.name or any(arguments.get(key, v) != v for key, v in self.choices.items())
        self.displaced = True

    @property
    def grace(self) -> float:
        """Imports are worth waiting for, and so is a kernel that the next call needs. Any other is not."""
        return 0.0 if self.abandoned or (self.compiling and self.useless) else math.inf


class _Process:
    """One life of the worker. Threads do its reading and writing, so that the caller can always cancel."""

    def __init__(self, command: list[str], environment: dict[str, str]) -> None:
        self.command = command
        self.errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `end`)
        self.last_words = ""
        self.replies: queue.Queue[dict[str, Any] | None] = queue.Queue()
        self.requests: queue.Queue[dict[str, Any] | None] = queue.Queue()
        pipe = subprocess.PIPE
        try:
            self.process: Any = subprocess.Popen(  # nosec B603: no shell, and only the configured Python
                command, stdin=pipe, stdout=pipe, stderr=self.errors, env=environment, creationflags=NO_WINDOW
            )
        except OSError as error:
            message = tr("The engine's Python, {0}, could not be started: {1}. See Plugins > Logitflow > Engine setup.")
            raise LogitflowError(message.format(command[0], error.strerror)) from None
        for task in (self._read, self._write):
            threading.Thread(target=task, daemon=True).start()

    def _read(self) -> None:
        from ..engine.protocol import receive

        with suppress(EOFError, OSError, ValueError), self.process.stdout as stream:
            while stream.readline() not in (GREETING, b""):
                pass
            while True:
                self.replies.put(receive(stream))
        self.replies.put(None)

    def _write(self) -> None:
        from ..engine.protocol import send

        with suppress(OSError, ValueError), self.process.stdin as stream:
            for message in iter(self.requests.get, None):
                send(stream, message)

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.requests.put(None)
        with suppress(ValueError), self.errors as file:  # it may have been ended before
            file.seek(0)
            self.last_words = file.read()[-2000:].decode(errors="replace").strip()


class Worker:
    """Calls take turns, so two algorithms started at once both finish, and cancelling one spares the other."""

    def __init__(self, packages: Path | None = None) -> None:
        self._packages = packages
        self._turn = threading.Lock()
        self._running: _Process | None = None
        self._warm_ups: list[_WarmUp] = []
        self._prepared: list[tuple[str, dict[str, str]]] = []  # in this life of the process
        self.equip: Callable[[Feedback], None] | None = None  # where there is a user to ask, it installs the libraries

    @property
    def pid(self) -> int | None:
        running = self._running
        return running.process.pid if running and running.process.poll() is None else None

    def call(self, service: str, feedback: Feedback, **arguments: Any) -> Any:
        answer = self._ask(service, feedback, arguments)
        if "lacks" in answer and self.equip and not settings.chosen_python():
            self.equip(feedback)
            answer = self._ask(service, feedback, arguments)
        if "lacks" in answer:
            message = tr("The engine needs {0} or later. In QGIS, open Plugins > Logitflow > Engine setup.")
            raise MissingDependency(message.format(answer["lacks"]))
        if "error" in answer:
            raise LogitflowError(answer["error"])
        if "cancelled" in answer:
            raise Cancelled
        return answer["result"]

    def prepare(self, name: str, **choices: str) -> None:
        """Start the engine and compile for an algorithm, in the background. Faults are left for the run to report."""
        for earlier in self._warm_ups[:]:
            earlier.give_way(name, choices)
        if self.pid is not None and (name, choices) in self._prepared:
            return
        warm_up = _WarmUp(name, choices)
        self._warm_ups.append(warm_up)

        def work() -> None:
            try:
                with suppress(Cancelled, LogitflowError):
                    if "result" in self._ask("prepare", warm_up, {"name": name, "arguments": choices}):
                        self._prepared.append((name, choices))
            finally:
                self._warm_ups.remove(warm_up)
                warm_up.ended.set()

        threading.Thread(target=work, daemon=True).start()

    def _ask(self, service: str, feedback: Feedback, arguments: dict[str, Any]) -> dict[str, Any]:
        name = EXPLORER if service.startswith(EXPLORER) else arguments.get("name", "")
        with self._turn_for(feedback, name, arguments.get("arguments", arguments)):
            if isinstance(feedback, _WarmUp):
                feedback.step()
            command, environment = settings.worker_launch(self._packages)
            running = self._running
            if running is None or self.pid is None or running.command != command:
                self.stop()
                running = self._running = _Process(command, environment)
            running.requests.put({"service": service, "arguments": arguments})
            try:
                return self._follow(running, feedback)
            except BaseException:
                self.stop()  # it is dead, or still busy with this call
                raise

    @contextmanager
    def paused(self, feedback: Feedback) -> Iterator[None]:
        """Wait for the running call, and keep the process stopped for a while."""
        with self._turn_for(feedback, "", {}):
            self.stop()
            yield

    @contextmanager
    def _turn_for(self, feedback: Feedback, name: str, arguments: dict[str, Any]) -> Iterator[None]:
        real, told, since = not isinstance(feedback, _WarmUp), False, time.monotonic()
        while True:
            if real and not (told or self._warm_ups) and time.monotonic() - since > _PATIENCE_SECONDS:
                told = True
                feedback.info(tr("Waiting for another run to finish."))
            for warm_up in self._warm_ups[:] if real else ():
                warm_up.give_way(name, arguments)
                if warm_up.compiling and not (warm_up.useless or told):
                    told = True
                    feedback.info(warm_up.compiling)
            if self._turn.acquire(timeout=_POLL_SECONDS):
                break
            feedback.step()
        try:
            yield
        finally:
            self._turn.release()

    def close(self) -> None:
        """As the plugin goes. A warm-up left waiting would start the process again, and call a QGIS that has quit."""
        warm_ups = self._warm_ups[:]
        for warm_up in warm_ups:
            warm_up.abandoned = True
        for warm_up in warm_ups:
            warm_up.ended.wait()
        self.stop()

    def stop(self) -> None:
        running, self._running, self._prepared = self._running, None, []
        if running:
            running.end()

    def _follow(self, running: _Process, feedback: Feedback) -> dict[str, Any]:
        asked = math.inf  # when it was asked to stop
        while time.monotonic() - asked < (feedback.grace if isinstance(feedback, _WarmUp) else _GRACE_SECONDS):
            if asked == math.inf and feedback.is_cancelled():
                running.requests.put({"cancel": True})
                asked = time.monotonic()
            try:
                message = running.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if message is None:
                running.end()
                text = tr("The engine stopped unexpectedly (exit code {0}). The next run starts it afresh.")
                raise LogitflowError(f"{text.format(running.process.returncode)}\n{running.last_words}".strip())
            ((kind, content),) = message.items()
            if kind not in ("info", "warn", "progress"):
                return message
            getattr(feedback, kind)(content)
        raise Cancelled


WORKER = Worker()
atexit.register(WORKER.close)
