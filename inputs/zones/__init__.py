"""Zones, their connectors and what they hold."""
