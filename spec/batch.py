"""Many O-D layers on one network."""

from __future__ import annotations

from .kinds import Algorithm

ALGORITHMS: tuple[Algorithm, ...] = ()
