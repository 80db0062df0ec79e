"""Flows, skims and their reports."""
