"""Logitflow: logit route choice for metro and road networks.

Every algorithm is a function of this package, for example ``logitflow.dial(lines=..., demand=...)``.
They load on first use, because QGIS imports this file at start-up.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# When QGIS disables or upgrades a plugin it forgets only some of its modules, and the rest would go stale.
for _stale in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]

# Scripts import the exceptions and Feedback from these two modules.
errors = sys.modules[f"{__name__}.errors"] = import_module(".common.errors", __name__)
feedback = sys.modules[f"{__name__}.feedback"] = import_module(".common.feedback", __name__)

# Public names other than the algorithms, and the module that holds each.
_EXPORTS = {
    "Cancelled": "common.errors",
    "InputError": "common.errors",
    "LogitflowError": "common.errors",
    "LogitflowWarning": "common.errors",
    "Feedback": "common.feedback",
    "from_networkx": "api.networkx_graphs",
    "to_networkx": "api.networkx_graphs",
}


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin import LogitflowPlugin

    return LogitflowPlugin(iface)


def _modules() -> dict[str, str]:
    catalogue = import_module(".spec.catalogue", __name__).ALGORITHMS
    return {**_EXPORTS, **{a.id: f"api.{a.module}" for a in catalogue.values() if a.module}}


def __getattr__(name: str) -> Any:
    module = None if name.startswith("_") else _modules().get(name)
    if module is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{module}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_modules()})
