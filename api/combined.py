"""Moved to equilibrium.py."""

from .equilibrium import combined  # noqa: F401
