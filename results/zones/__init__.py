"""Connectors and access."""
