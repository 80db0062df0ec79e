"""Moved to stations.py."""

from .stations import warn_of_misplaced_stations  # noqa: F401
