"""Calibration of link costs."""

from __future__ import annotations

from .kinds import Algorithm

ALGORITHMS: tuple[Algorithm, ...] = ()
