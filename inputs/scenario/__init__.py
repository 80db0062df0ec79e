"""Scenarios, as edits of the tables."""
