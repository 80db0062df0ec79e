"""Walks between zones and stations."""
