"""Importing OpenStreetMap."""

from __future__ import annotations

from .kinds import Algorithm

ALGORITHMS: tuple[Algorithm, ...] = ()
