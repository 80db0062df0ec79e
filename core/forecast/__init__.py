"""Trips from people and jobs."""
