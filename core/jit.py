"""Compiling kernels with numba, or leaving them as plain Python where it is missing.

``LOGITFLOW_NO_NUMBA=1`` forces the plain path. ``LOGITFLOW_CACHE`` names the folder for compiled code.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from types import ModuleType
from typing import Any, Callable, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])


def _import_numba() -> Any:
    if os.environ.get("LOGITFLOW_NO_NUMBA", "0") not in ("", "0"):
        return None
    try:
        import numba
        import numba.extending
    except Exception:  # a numba built for another numpy fails in many ways
        return None
    return numba


_numba = _import_numba()
COMPILED = _numba is not None
SLOW_PATH_ADVICE = (
    "numba is not available, so the engine runs as plain Python: the same results, but far slower. For the "
    "fast path, open Plugins > Logitflow > Engine setup in QGIS and press Install, or run: pip install numba"
)
_PACKAGE = __name__.rpartition(".")[0]
_thread = threading.local()


def kernel(function: F) -> F:
    """Compile a hot loop. It releases the GIL, so a thread pool runs it on all cores."""
    return _compile(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """Compile a hot loop that neither creates nor returns arrays.

    Without reference counting, threads that share an array do not contend for its counter on each call.
    """
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """A `lean_kernel` that always becomes part of its caller, so that lanes stay in registers across the call."""
    return _compile(function, _nrt=False, forceinline=True)


def lane_kernel(function: F) -> F:
    """A `lean_kernel` on lanes that Python calls. Idle lanes may overflow or divide by 0, of which numpy would warn."""
    compiled = lean_kernel(function)
    return compiled if COMPILED else cast(F, wraps(function)(lambda *arguments: _quietly(function, arguments)))


@contextmanager
def uncompiled() -> Iterator[None]:
    """Run this thread's kernels as plain Python, which for a small job is quicker than compiling them."""
    before, _thread.plain = getattr(_thread, "plain", False), True
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _thread.plain = before


def _quietly(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with np.errstate(all="ignore"):
        return function(*arguments)


def _compile(function: F, **options: Any) -> F:
    """A function that Python calls compiled, and that other kernels take in as part of themselves.

    The code that unpacks Python's arguments takes longer to compile than most kernels, so a kernel gets it only if
    Python calls it.
    """
    if _numba is None:
        return function
    options.update(error_model="numpy", no_cfunc_wrapper=True)
    parts = [cell.cell_contents for cell in function.__closure__ or ()]  # a kernel may be made around other kernels
    for part in parts:
        function.__qualname__ = f"{part.__module__.rpartition('.')[2]}.{function.__name__}"
    folder, previous = _cache_folder(), _numba.config.CACHE_DIR
    if folder is not None:
        folder = folder.joinpath(*(_fingerprint(f.__module__) for f in (function, *parts)))
        _numba.config.CACHE_DIR = str(folder)
    try:
        compiled = _numba.njit(nogil=True, cache=folder is not None, **options)(function)
    finally:
        _numba.config.CACHE_DIR = previous
    if folder is not None:
        compiled._cache._cache_file = _Shelf(folder, function.__qualname__, compiled._cache._cache_file)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (function if getattr(_thread, "plain", False) else compiled)(*arguments)

    _numba.extending.overload(call, jit_options=options, strict=False)(lambda *arguments: function)
    return cast(F, call)


class _Shelf:
    """A kernel's compiled forms on disk. numba's own store trusts an index, and runs whatever bytes that points to.

    Here a file is named and sealed by all that its code depends on, the CPU included. One from another machine is never
    opened, and a damaged one is compiled again. A sound one is read by numba's ``store``.
    """

    def __init__(self, folder: Path, name: str, store: Any) -> None:
        self.folder, self.name, self.store = folder.absolute(), name, store

    def load(self, key: Any) -> Any:
        path = self._path(key)
        try:
            content, _, seal = path.read_bytes().rpartition(b"\n")
            return self.store._load_data(str(path)) if seal == self._seal(path, content) else None
        except Exception:  # reading it back fails in many ways
            return None

    def save(self, key: Any, compiled: Any) -> None:
        path, content = self._path(key), _numba.core.serialize.dumps(compiled)
        draft = path.with_suffix(f".{os.getpid()}")
        with suppress(OSError):  # a full disk only costs the next run its head start
            draft.write_bytes(content + b"\n" + self._seal(path, content))  # numba stops before the seal
            draft.replace(path)

    def _path(self, key: Any) -> Path:
        """``key`` has the types of the arguments, the CPU's name and its features."""
        versions = sys.version, _numba.__version__, sys.modules["llvmlite"].__version__, np.__version__
        made_for = repr((key, versions, _numba.config.BOUNDSCHECK))
        name = self.name.rpartition(">.")[2]
        return self.folder / f"{name}-{hashlib.sha256((self.name + made_for).encode()).hexdigest()[:16]}.nbc"

    @staticmethod
    def _seal(path: Path, content: bytes) -> bytes:
        return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


@cache
def _fingerprint(name: str) -> str:
    """A hash of a module and of the modules of ``core`` that it uses.

    numba notices changes to a kernel's own file only, and would run stale copies of those it calls.
    """
    module = sys.modules[name]
    digest = hashlib.sha256(name.encode() + Path(str(module.__file__)).read_bytes())
    used = {
        value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", ""))
        for value in vars(module).values()
    }
    for other in sorted(used):
        if other.startswith(_PACKAGE + ".") and other != name and not hasattr(sys.modules[other], "__path__"):
            digest.update(_fingerprint(other).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> Path | None:
    """The first writable place for compiled kernels; None if they must be compiled on each start."""
    home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (os.environ.get("LOGITFLOW_CACHE"), os.path.join(home, "logitflow")):
        if folder:
            try:
                os.makedirs(folder, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return Path(folder)
    return None
