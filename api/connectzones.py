"""Moved to networks.py."""

from .networks import connectzones  # noqa: F401
