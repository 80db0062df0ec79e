"""Moved to routes.py."""

from .routes import coverage  # noqa: F401
