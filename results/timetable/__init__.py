"""The load on every vehicle."""
